//! What every method is given, and the rules that every montage obeys.

use aldini_model::montage::{Case, Figures, Status};

use crate::dense::{Dense, norm_1, norm_max, scaled, support};
use crate::error::require;
use crate::focus::Projection;
use crate::{Focus, Limits, Nuisance, OptimizeError};

/// A current under this share of the largest is solver noise.
pub(crate) const NEGLIGIBLE: f64 = 1e-6;
/// Dropping weak channels must leave this share of the current that levelling them would.
const MOST_OF_THE_CURRENT: f64 = 0.75;
/// The share by which floating-point arithmetic may carry a montage past a limit.
pub(crate) const ROUNDING: f64 = 1e-12;

/// Targets, the field to keep low, and limits. Currents are in A, one for each electrode.
///
/// Several targets count as one. Its threshold is the mean of theirs, and its Γ is that mean times
/// the least share of its own threshold that any of them reaches.
#[derive(Debug, Clone)]
pub struct Problem {
    pub(crate) foci: Vec<Focus>,
    pub(crate) nuisance: Nuisance,
    pub(crate) limits: Limits,
}

impl Problem {
    /// A problem whose parts all have the same electrodes.
    pub fn new(foci: Vec<Focus>, nuisance: Nuisance, limits: Limits) -> Result<Self, OptimizeError> {
        let width = nuisance.gram.width();
        let agree = limits.channel.len() == width && foci.iter().all(|focus| focus.mean.width() == width);
        require(agree, "the targets, the nuisance field and the limits must have the same electrodes")?;
        require(!foci.is_empty(), "there is no target")?;
        require(limits.usable().len() >= 2, "fewer than two electrodes may carry current")?;
        let aimed = foci.iter().all(|focus| focus.row().is_some());
        require(aimed || foci.len() == 1, "each of several targets needs a direction")?;
        let straight = foci.iter().all(|focus| matches!(focus.projection, Projection::Along { .. }));
        require(straight || limits.max_angle_deg.is_none(), "a limit on the angle needs one direction for the target")?;
        Ok(Self { foci, nuisance, limits })
    }

    /// The targets of several heads as one group, with their nuisance fields [pooled](Nuisance::pooled). `limits` takes
    /// the place of theirs, so it needs every head's ceilings.
    pub fn for_all(heads: &[&Self], limits: Limits) -> Result<Self, OptimizeError> {
        let nuisance = Nuisance::pooled(&Vec::from_iter(heads.iter().map(|head| &head.nuisance)))?;
        Self::new(heads.iter().flat_map(|head| head.foci.clone()).collect(), nuisance, limits)
    }

    /// The number of electrodes.
    pub fn electrodes(&self) -> usize {
        self.limits.channel.len()
    }

    /// The targets.
    pub fn foci(&self) -> &[Focus] {
        &self.foci
    }

    /// Case A's threshold on Γ in A/m².
    pub fn min_gamma(&self) -> f64 {
        self.foci.iter().map(|focus| focus.min_gamma).sum::<f64>() / self.foci.len() as f64
    }

    /// Γ in A/m².
    pub(crate) fn gamma(&self, currents_a: &[f64]) -> f64 {
        let each = self.foci.iter().map(|focus| focus.gamma(currents_a) * (self.min_gamma() / focus.min_gamma));
        each.fold(f64::INFINITY, f64::min)
    }

    pub(crate) fn angle_deg(&self, currents_a: &[f64]) -> f64 {
        self.foci.iter().map(|focus| focus.angle_deg(currents_a)).fold(0.0, f64::max)
    }

    /// The measures of some currents. The angle of several targets is the worst of theirs.
    pub fn figures(&self, currents_a: &[f64]) -> Figures {
        let gamma = self.gamma(currents_a);
        [gamma, gamma / self.nuisance.rms(currents_a), self.angle_deg(currents_a), norm_max(currents_a) * 1e3].into()
    }

    /// Whether a Γ does what a case asks.
    pub fn status(&self, case: Case, gamma: f64) -> Status {
        let short = case == Case::A && gamma < self.min_gamma() * (1.0 - ROUNDING);
        if short { Status::ThresholdNotReached } else { Status::Ok }
    }

    /// Refuses currents that are unbalanced, use too many channels or break a limit.
    pub fn check(&self, currents_a: &[f64], channels: usize) -> Result<(), OptimizeError> {
        require(currents_a.len() == self.electrodes(), "there must be one current for each electrode")?;
        let (limits, active) = (&self.limits, support(currents_a));
        let rules = [
            (currents_a.iter().all(|current| current.is_finite()), "a current is not a number"),
            (active.len() >= 2, "no current flows"),
            (active.len() <= channels, "it has too many channels"),
            (currents_a.iter().sum::<f64>().abs() <= ROUNDING * norm_1(currents_a), "its currents do not sum to zero"),
            (limits.load(currents_a) <= 1.0 + ROUNDING, "it exceeds the dose, a channel's limit or a ceiling"),
            (active.iter().all(|&j| self.is_enough(currents_a[j])), "a channel is under the least current"),
            (limits.max_angle_deg.is_none_or(|most| self.angle_deg(currents_a) <= most), "its angle is too wide"),
        ];
        rules.iter().find(|(holds, _)| !holds).map_or(Ok(()), |(_, fault)| Err(OptimizeError::Unsafe(fault)))
    }

    pub(crate) fn is_enough(&self, current_a: f64) -> bool {
        current_a.abs() >= self.limits.least * (1.0 - ROUNDING)
    }

    /// Keeps the strongest channels, balances them and scales them as far up as the limits allow.
    /// While a channel is then under the least current, the weakest one goes too. Where that gives up much of the
    /// current, as when the least current is near the greatest, weak channels are raised instead.
    pub fn finish(&self, raw: &[f64], channels: usize) -> Option<Vec<f64>> {
        let largest = (raw.len() == self.electrodes()).then(|| norm_max(raw))?;
        let mut kept: Vec<usize> = (0..raw.len()).filter(|&j| raw[j].abs() > NEGLIGIBLE * largest).collect();
        kept.sort_by(|&a, &b| raw[b].abs().total_cmp(&raw[a].abs()));
        kept.truncate(channels);
        let (mut finished, whole) = (self.balanced(raw, &kept), kept.len());
        while let Some(currents) =
            finished.as_ref().filter(|currents| !kept.iter().all(|&j| self.is_enough(currents[j])))
        {
            let weakest = (0..kept.len()).min_by(|&a, &b| currents[kept[a]].abs().total_cmp(&currents[kept[b]].abs()));
            kept.remove(weakest?);
            finished = self.balanced(raw, &kept);
        }
        let total = finished.as_deref().map_or(0.0, norm_1);
        let may_gain = kept.len() < whole && total < MOST_OF_THE_CURRENT * self.limits.dose;
        let levelled = may_gain.then(|| self.level(raw, channels)).flatten();
        levelled.filter(|levelled| total < MOST_OF_THE_CURRENT * norm_1(levelled)).or(finished)
    }

    /// Some of the currents, less their mean and scaled as far as the limits allow, unless nothing is left.
    fn balanced(&self, raw: &[f64], kept: &[usize]) -> Option<Vec<f64>> {
        let (largest, mut currents) = (norm_max(raw), vec![0.0; raw.len()]);
        kept.iter().for_each(|&j| currents[j] = raw[j] / largest);
        // The second pass takes out the rounding error of the first, which matters when little is left.
        for _ in 0..2 {
            let mean = currents.iter().sum::<f64>() / kept.len() as f64;
            kept.iter().for_each(|&j| currents[j] -= mean);
        }
        (norm_max(&currents) > NEGLIGIBLE).then(|| scaled(&currents, 1.0 / self.limits.load(&currents)))
    }

    /// L₁: a row for each target with a direction, scaled so that all share one threshold.
    pub(crate) fn target_rows(&self) -> Dense {
        let scale = |focus: &Focus| focus.row().map(|row| scaled(row, self.min_gamma() / focus.min_gamma));
        Dense::from_rows(self.electrodes(), self.foci.iter().filter_map(scale))
    }

    /// Whether the target takes any direction.
    pub(crate) fn is_undirected(&self) -> bool {
        self.foci[0].row().is_none()
    }

    /// The same problem on some of the electrodes.
    pub(crate) fn restricted(&self, kept: &[usize]) -> Self {
        Self {
            foci: self.foci.iter().map(|focus| focus.restricted(kept)).collect(),
            nuisance: self.nuisance.restricted(kept),
            limits: self.limits.restricted(kept),
        }
    }
}
