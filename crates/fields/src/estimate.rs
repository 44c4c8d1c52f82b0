//! The error that a mesh leaves, told from how the results change on a coarser one.
//!
//! With 1.5 times the resolution the change is about as large as the error itself, both where the field converges to
//! first order, as in a folded cortex, and where it does to second, as in a sphere.

use std::sync::Arc;

use aldini_fault::{Blame, Result};
use aldini_leadfield::Site;
use aldini_model::{FieldMatrix, LeadField, Millimetres, WorldPoint, median};

use crate::EVALUATING;
use crate::excitation::Excitation;
use crate::head::{MeshedHead, SolvedHead};
use crate::montage::MontageField;
use crate::points::SampledField;

/// A place of one mesh's tissue is nearly always this close to the other's.
const USUAL_REACH: Millimetres = Millimetres(3.0);

/// So many points give a median to a few percent.
const PROBES: usize = 1000;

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
fn sites_for(head: &MeshedHead, points: &[WorldPoint]) -> Result<Vec<Site>> {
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

impl SolvedHead {
    /// δ of each of some montages, against the same head on its coarser mesh. Of two components, the greater counts.
    pub fn changes_on(&self, coarse: &Self, montages: &[Excitation]) -> Result<Vec<f64>> {
        let [own_sites, coarse_sites] = probes(&self.meshed, &coarse.meshed)?;
        let (own, coarse) = (self.current_density(&own_sites)?, coarse.current_density(&coarse_sites)?);
        let change = |currents_a: &Vec<f64>| Change { own: &own, coarse: &coarse }.of_montage(currents_a);
        Ok(montages.iter().map(|montage| montage.components_a.iter().map(change).fold(0.0, f64::max)).collect())
    }
}

impl MontageField {
    /// δ, against the same currents on the coarser mesh.
    pub fn change_on(&self, coarse: &Self) -> Result<f64> {
        let [own_sites, coarse_sites] = probes(&self.head, &coarse.head)?;
        let both = self.at_sites(&own_sites)?.into_iter().zip(coarse.at_sites(&coarse_sites)?);
        Ok(median(both.map(|(own, coarse)| share((own - coarse).norm(), own.norm()))))
    }
}

/// The same random points of the sampled tissue in both meshes.
fn probes(own: &MeshedHead, coarse: &MeshedHead) -> Result<[Vec<Site>; 2]> {
    let sites = aldini_leadfield::sample(&own.mesh, own.tissue, PROBES, 1).map_err(|_| own.finder().no_tissue())?;
    let others = sites_for(coarse, &Vec::from_iter(sites.iter().map(|site| site.position)))?;
    Ok([sites, others])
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

/// The usual relative error of each kind of figure, as a multiple of δ. They were measured on subject01 at 1 and 2.5 mm.
pub mod usual {
    /// One component of the field at a point.
    pub const AT_A_POINT: f64 = 0.5;
    /// A mean, a median or a root mean square over a region or tissue.
    pub const MEAN: f64 = 0.35;
    /// The mean normal component, as a share of the mean strength: its parts cancel, though their errors do not.
    pub const NORMAL_MEAN: f64 = 0.2;

    /// A statistic by volume or by area, by its key in the results. The further out in the tail, the greater it is.
    pub fn of_statistic(key: &str) -> f64 {
        match key {
            "volume_mm3" | "area_mm2" => 0.1,
            "normal_mean_abs_v_per_m" | "p5_v_per_m" | "p95_v_per_m" => 0.4,
            "p99_v_per_m" => 1.0,
            _ if key.ends_with("peak_v_per_m") => 2.5,
            _ if key.starts_with("focality_50") => 4.0,
            _ if key.starts_with("focality_75") => 12.0,
            _ => MEAN,
        }
    }
}
