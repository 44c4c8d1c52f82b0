//! Ceilings that hold in the whole of a region, although the optimisers watch only a few of its places.

use std::collections::BTreeSet;

use aldini_fault::{Blame, Result};
use aldini_fields::Cover;
use aldini_model::AmperesPerSquareMetre;
use aldini_optimize::{Limits, RegionField};

use crate::goal::Brief;
use crate::head::Head;

/// About so many places of a region are watched from the start.
const FIRST_PLACES: usize = 200;
/// So many more for each montage, when one breaks a ceiling.
const MORE_PLACES: usize = 40;
/// The share by which floating-point arithmetic may carry a montage past a ceiling.
const ROUNDING: f64 = 1e-9;

/// The regions to avoid, and the places at which the optimisers keep their ceilings.
#[derive(Clone)]
pub(crate) struct Watch<'a>(Vec<Watched<'a>>);

#[derive(Clone)]
struct Watched<'a> {
    /// Its position among the regions to avoid. Several heads have each of those once.
    index: usize,
    cover: &'a Cover<'a>,
    ceiling: Option<AmperesPerSquareMetre>,
    places: BTreeSet<usize>,
}

/// What one montage does in the regions to avoid.
#[derive(Clone, Default)]
pub(crate) struct Exposure {
    /// The greatest current density in each, in A/m².
    pub peaks: Vec<f64>,
    pub breaks_a_ceiling: bool,
}

impl<'a> Watched<'a> {
    /// About `count` of its places are watched.
    fn new(index: usize, cover: &'a Cover<'a>, ceiling: Option<AmperesPerSquareMetre>, count: usize) -> Self {
        Self {
            index,
            cover,
            ceiling,
            places: (0..cover.places()).step_by(cover.places().div_ceil(count).max(1)).collect(),
        }
    }
}

impl<'a> Watch<'a> {
    /// There is a cover for each of the brief's regions to avoid.
    pub fn new(brief: &Brief, covers: &'a [Cover<'a>]) -> Result<Self> {
        let watched = brief.avoided.iter().zip(covers).enumerate().map(|(index, ((avoid, _), cover))| {
            let ceiling = avoid.ceiling.map(|ceiling| brief.fields.density(ceiling)).transpose()?;
            Ok(Watched::new(index, cover, ceiling, FIRST_PLACES))
        });
        watched.collect::<Result<_>>().map(Self)
    }

    /// The regions of several heads at once.
    pub fn of_heads(heads: &[&'a Head]) -> Self {
        let count = (FIRST_PLACES / heads.len()).max(MORE_PLACES);
        let regions = heads.iter().flat_map(|head| head.avoided.iter().enumerate());
        Self(regions.map(|(index, (cover, ceiling))| Watched::new(index, cover, *ceiling, count)).collect())
    }

    /// Whether a montage within [`Self::limits`] may yet break a ceiling.
    pub fn is_partial(&self) -> bool {
        self.0.iter().any(|region| region.ceiling.is_some() && region.places.len() < region.cover.places())
    }

    /// A stimulator's limits, with the ceilings at the watched places.
    pub fn limits(&self, stimulator: &Limits) -> Result<Limits> {
        let mut limits = stimulator.clone();
        for (region, ceiling) in self.0.iter().filter_map(|region| Some((region, region.ceiling?))) {
            let field = region.cover.field(&Vec::from_iter(region.places.iter().copied()))?;
            let weights = vec![1.0 / field.places() as f64; field.places()];
            limits = RegionField::new(&field, &weights)
                .and_then(|at| limits.with_ceiling(at, ceiling))
                .failed("a ceiling")?;
        }
        Ok(limits)
    }

    /// Measures montages at every place. Where one breaks a ceiling, the worst places of each are watched from now on.
    pub fn inspect(&mut self, montages: &[Vec<f64>]) -> Result<Vec<Exposure>> {
        self.inspect_by(montages.len(), |cover| cover.densities(montages))
    }

    /// The same for so many montages, whose `strengths` at each place of a cover are what the ceilings limit.
    pub fn inspect_by(
        &mut self,
        count: usize,
        strengths: impl Fn(&Cover) -> Result<Vec<Vec<f64>>>,
    ) -> Result<Vec<Exposure>> {
        let mut exposures = vec![Exposure::default(); count];
        for region in &mut self.0 {
            let (densities, mut is_broken) = (strengths(region.cover)?, false);
            for (densities, exposure) in densities.iter().zip(&mut exposures) {
                let peak = densities.iter().copied().fold(0.0, f64::max);
                let is_over = region.ceiling.is_some_and(|ceiling| peak > ceiling.0 * (1.0 + ROUNDING));
                match exposure.peaks.get_mut(region.index) {
                    Some(in_other_heads) => *in_other_heads = peak.max(*in_other_heads),
                    None => exposure.peaks.push(peak),
                }
                exposure.breaks_a_ceiling |= is_over;
                is_broken |= is_over;
            }
            for densities in densities.iter().filter(|_| is_broken) {
                let mut order = Vec::from_iter(0..densities.len());
                order.sort_by(|&a, &b| densities[b].total_cmp(&densities[a]));
                region.places.extend(order.into_iter().take(MORE_PLACES));
            }
        }
        Ok(exposures)
    }
}
