//! One of several heads, with no more of it than the optimisers need, so that only one mesh is in memory at a time.

use aldini_fault::Result;
use aldini_fields::Cover;
use aldini_model::{AmperesPerSquareMetre, WorldPoint};
use aldini_optimize::{Limits, Nuisance, OptimizeError, Problem};

use crate::gauge::Gauge;

/// A head that is to share its montages. Its columns are in the order of the first head's electrodes.
pub struct Head {
    pub(crate) name: String,
    /// Each target or group with no limits, and where it is.
    pub(crate) goals: Vec<(Posed, WorldPoint)>,
    /// Each region to avoid, and its ceiling in this head.
    pub(crate) avoided: Vec<(Cover<'static>, Option<AmperesPerSquareMetre>)>,
    /// 1/σ of the sampled tissue, if it is known.
    pub(crate) v_m_per_a_m2: Option<f64>,
    /// In its place if the tissue has tensors: the field in V/m at each goal that is one target.
    pub(crate) electric: Vec<Option<Gauge>>,
    pub(crate) areas_mm2: Vec<Option<f64>>,
    /// As [`aldini_fields::Fields::voltages`].
    pub(crate) voltages: Option<Vec<f64>>,
}

impl Head {
    /// The share of its ceiling that some currents use in each region to avoid.
    pub(crate) fn shares_of_ceilings(&self, currents_a: &[f64]) -> Result<Vec<Option<f64>>> {
        let share = |cover: &Cover, ceiling: AmperesPerSquareMetre| {
            Ok(cover.densities(&[currents_a.to_vec()])?.concat().into_iter().fold(0.0, f64::max) / ceiling.0)
        };
        self.avoided.iter().map(|(cover, ceiling)| ceiling.map(|ceiling| share(cover, ceiling)).transpose()).collect()
    }
}

/// A target or group as the optimisers see it.
pub(crate) struct Posed {
    pub problem: Problem,
    /// The plain nuisance field at the sample points, and over the volume.
    pub at_points: Nuisance,
    pub by_volume: Option<Nuisance>,
}

/// One goal in all of some heads at once.
pub(crate) fn for_all(heads: &[&Head], goal: usize, limits: Limits) -> Result<Problem, OptimizeError> {
    Problem::for_all(&Vec::from_iter(heads.iter().map(|head| &head.goals[goal].0.problem)), limits)
}

impl Posed {
    pub fn for_all(heads: &[Head], goal: usize, limits: Limits) -> Result<Self, OptimizeError> {
        let each = || heads.iter().map(|head| &head.goals[goal].0);
        let by_volume: Option<Vec<_>> = each().map(|own| own.by_volume.as_ref()).collect();
        Ok(Self {
            problem: for_all(&Vec::from_iter(heads), goal, limits)?,
            at_points: Nuisance::pooled(&Vec::from_iter(each().map(|own| &own.at_points)))?,
            by_volume: by_volume.map(|each| Nuisance::pooled(&each)).transpose()?,
        })
    }
}
