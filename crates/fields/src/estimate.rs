//! The error that a mesh leaves, told from how the results change on a coarser one.
//!
//! With 1.5 times the resolution the change is about as large as the error itself, both where the field converges to
//! first order, as in a folded cortex, and where it does to second, as in a sphere.

use std::sync::Arc;

use aldini_fault::{Blame, Result};
use aldini_leadfield::Site;
use aldini_model::{FieldMatrix, LeadField, Millimetres, WorldPoint};

use crate::EVALUATING;
use crate::head::{MeshedHead, SolvedHead};
use crate::points::SampledField;

/// A place of one mesh's tissue is nearly always this close to the other's.
const USUAL_REACH: Millimetres = Millimetres(3.0);

/// The resolution of the mesh that another is compared with.
pub fn coarser(resolution: Millimetres) -> Millimetres {
    Millimetres(1.5 * resolution.0)
}

/// The estimated error of a figure, from its value on both meshes. One number may stay put by chance, so its error is
/// never taken for less than what is `usual` for its kind.
pub fn error_of([own, coarse]: [f64; 2], usual: f64) -> f64 {
    (own - coarse).abs().max(usual.abs())
}

/// The nearest places in the sampled tissue, however far they are.
pub(crate) fn sites_for(head: &MeshedHead, points: &[WorldPoint]) -> Result<Vec<Site>> {
    let find = |points: &[WorldPoint], reach| aldini_leadfield::nearest(&head.mesh, Some(head.tissue), points, reach);
    let near = find(points, USUAL_REACH);
    let strays: Vec<_> = points.iter().zip(&near).filter(|(_, site)| site.is_none()).map(|(point, _)| *point).collect();
    let mut far = find(&strays, Millimetres(f64::INFINITY)).into_iter().flatten();
    near.into_iter().map(|site| site.or_else(|| far.next()).ok_or_else(|| head.finder().no_tissue())).collect()
}

impl SampledField {
    /// The lead field at the same points on another mesh of the head, with the same electrodes.
    pub fn on(&self, other: &SolvedHead) -> Result<Self> {
        let points = self.lead_field.points();
        let field = other.current_density(&sites_for(&other.meshed, points)?)?;
        let lead_field = Arc::new(LeadField::new(points.to_vec(), field).failed(EVALUATING)?);
        Ok(Self { lead_field, electrodes: self.electrodes.clone(), normals: self.normals.clone() })
    }
}

/// One field at the same places on a mesh and on its coarser companion.
#[derive(Clone, Copy)]
pub struct Change<'a> {
    pub own: &'a FieldMatrix,
    pub coarse: &'a FieldMatrix,
}

impl Change<'_> {
    /// Each column's relative L2 change over the places.
    pub fn by_column(&self) -> Vec<f64> {
        let columns = self.own.electrodes();
        let mut sums = vec![[0.0; 2]; columns];
        for (own, coarse) in self.own.values().chunks(columns).zip(self.coarse.values().chunks(columns)) {
            for (([change, size], own), coarse) in sums.iter_mut().zip(own).zip(coarse) {
                *change += (own - coarse).powi(2);
                *size += own * own;
            }
        }
        sums.into_iter().map(|[change, size]| share(change, size).sqrt()).collect()
    }

    /// The relative L2 change over the columns at the median place.
    pub fn at_median_place(&self) -> f64 {
        let at = |place| {
            let pairs = self.own.rows_at(place).iter().zip(self.coarse.rows_at(place));
            let [change, size] =
                pairs.fold([0.0; 2], |[change, size], (a, b)| [change + (a - b).powi(2), size + a * a]);
            share(change, size).sqrt()
        };
        median((0..self.own.places()).map(at))
    }

    /// δ: the relative change of one montage's field vector at the median place.
    pub fn of_montage(&self, currents: &[f64]) -> f64 {
        let at = |place| {
            let [own, coarse] = [self.own, self.coarse].map(|field| field.density_at(place, currents));
            share((own - coarse).norm(), own.norm())
        };
        median((0..self.own.places()).map(at))
    }
}

/// Where there is no field, nothing is wrong.
fn share(change: f64, size: f64) -> f64 {
    if size > 0.0 { change / size } else { 0.0 }
}

/// Zero if there are no values.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values.len().checked_sub(1).map_or(0.0, |last| (values[last / 2] + values[last.div_ceil(2)]) / 2.0)
}

/// The usual relative error of each kind of figure, as a multiple of δ. They were measured on subject01 at 1 and 2.5 mm.
pub mod usual {
    /// One component of the field at a point.
    pub const AT_A_POINT: f64 = 0.5;
    /// A mean, a median or a root mean square over a region or tissue.
    pub const MEAN: f64 = 0.25;
}
