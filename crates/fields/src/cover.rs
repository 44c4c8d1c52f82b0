//! Where a region's field can be strongest.
//!
//! The recovered field is linear within an element, so |J| is greatest at one of its corners. The corners of every
//! element that a region touches therefore bound the whole region, which no sample of its inside does.

use aldini_fault::{Blame, Result};
use aldini_leadfield::Site;
use aldini_model::{Bounds, FieldMatrix};
use rayon::prelude::*;

use crate::head::{MeshedHead, SolvedHead};
use crate::spot::Zone;
use crate::spot_field::SpotField;

/// The entries of the lead field that are held at once.
const VALUES_AT_ONCE: usize = 1 << 23;

/// Places that bound the field of a point or region. There may be too many to hold their lead field.
pub struct Cover<'a>(Places<'a>);

enum Places<'a> {
    /// With whether the spot is judged by σE.
    Corners(&'a SolvedHead, Vec<Site>, bool),
    /// A point, or the points of a stored lead field.
    Given(FieldMatrix),
}

impl From<FieldMatrix> for Cover<'_> {
    fn from(field: FieldMatrix) -> Self {
        Self(Places::Given(field))
    }
}

impl<'a> Cover<'a> {
    pub(crate) fn new(head: Option<&'a SolvedHead>, place: &SpotField) -> Self {
        Self(match head.zip(place.zone.as_ref()) {
            Some((head, region)) => Places::Corners(head, corners(&head.meshed, region, &place.sites), place.is_plain),
            None => Places::Given(place.field.clone()),
        })
    }

    pub fn places(&self) -> usize {
        match &self.0 {
            Places::Corners(_, sites, _) => sites.len(),
            Places::Given(field) => field.places(),
        }
    }

    /// The lead field at some of the places.
    pub fn field(&self, places: &[usize]) -> Result<FieldMatrix> {
        match &self.0 {
            Places::Corners(head, sites, is_plain) => {
                let (sites, MeshedHead { mesh, conduction, .. }) =
                    (Vec::from_iter(places.iter().map(|&at| sites[at])), &*head.meshed);
                let density = head.current_density(&sites)?;
                if *is_plain { conduction.without_tensors(mesh, &sites, density) } else { Ok(density) }
            }
            Places::Given(field) => {
                let rows = places.iter().flat_map(|&at| field.rows_at(at)).copied().collect();
                FieldMatrix::new(places.len(), field.electrodes(), rows).failed("a region to avoid")
            }
        }
    }

    /// For each of some montages in A, |J| at every place.
    pub fn densities(&self, montages: &[Vec<f64>]) -> Result<Vec<Vec<f64>>> {
        let Some(electrodes) = montages.first().map(Vec::len) else { return Ok(Vec::new()) };
        let mut densities = vec![Vec::new(); montages.len()];
        for places in Vec::from_iter(0..self.places()).chunks(VALUES_AT_ONCE.div_ceil(3 * electrodes)) {
            let field = self.field(places)?;
            densities.par_iter_mut().zip(montages).for_each(|(own, currents)| {
                own.extend((0..places.len()).map(|at| field.density_at(at, currents).norm()));
            });
        }
        Ok(densities)
    }
}

/// The corners of the tissue's elements that hold one of the region's sample points, or that have a corner,
/// an edge's middle or their centre in it.
fn corners(head: &MeshedHead, region: &Zone, samples: &[Site]) -> Vec<Site> {
    let mesh = &*head.mesh;
    let touches = |&element: &usize| {
        let corners = mesh.tetrahedron(element).0;
        let is_near = |own: Bounds| {
            (0..3).all(|axis| {
                own.min.0[axis] <= region.bounds.max.0[axis] && region.bounds.min.0[axis] <= own.max.0[axis]
            })
        };
        let middle = |a: usize, b: usize| corners[a].lerp(corners[b], 0.5);
        let points = (0..4).flat_map(|a| (a..4).map(move |b| middle(a, b)));
        Bounds::around(corners).is_some_and(is_near)
            && points.chain([middle(0, 1).lerp(middle(2, 3), 0.5)]).any(|point| region.holds_in_tissue(point))
    };
    let elements = (0..mesh.elements().len()).into_par_iter().filter(|&element| mesh.tissues()[element] == head.tissue);
    let touched: Vec<u32> = elements.filter(touches).map(|element| element as u32).collect();
    let touched = touched.into_iter().chain(samples.iter().map(|site| site.element));
    let mut corners: Vec<(u32, u32)> =
        touched.flat_map(|element| mesh.elements()[element as usize].map(|node| (node, element))).collect();
    corners.par_sort_unstable();
    corners.dedup_by_key(|&mut (node, _)| node);
    corners.into_iter().map(|(node, element)| Site { element, position: mesh.nodes()[node as usize] }).collect()
}
