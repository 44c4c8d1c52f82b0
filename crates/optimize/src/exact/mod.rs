//! The best montage of K channels, with a proof of how close to the best it is.

mod active_set;
mod branch;
mod budget;
mod ellipsoid;
mod focal;
mod intense;
mod inverse;
mod pairs;
mod patch;
mod sieve;
mod subset;
mod sweep;
mod tree;

use aldini_model::Direction;
use aldini_model::montage::{Case, TradeOff};
use rayon::prelude::*;

use self::budget::Budget;
use self::focal::Focal;
use self::intense::Intense;
use self::subset::MOST_ELECTRODES;
use self::sweep::Sweep;
use self::tree::{Proof, Shortcut, Tree};
use crate::dense::{gather, scatter};
use crate::error::require;
use crate::{OptimizeError, Problem};

/// The number of points on a trade-off curve.
const CURVE_POINTS: usize = 20;
/// A gap so wide that the first montage found ends the search.
const ANY_MONTAGE: f64 = 1e50;
/// A threshold within this share of the best Γ so far is as hard to rule out as that Γ itself.
const NEARLY: f64 = 0.01;
/// With no montage so far, any is sought that reaches this share of the bound on Γ.
const FAINT: f64 = 1e-3;

/// The optimum for one case and channel count.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Optimum {
    /// What was asked.
    pub case: Case,
    /// The current of each electrode.
    pub currents_a: Vec<f64>,
    /// In case A, when the threshold is reached: no montage that reaches it has a greater Θ.
    pub theta_bound: Option<f64>,
    /// Otherwise: no montage has a greater Γ.
    pub gamma_bound: Option<f64>,
    /// The nodes that were spent.
    pub nodes: u64,
}

/// What any number of channels allows, with no least current.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Frontier {
    /// The bound on Θ at the threshold, if that is within reach.
    pub theta_bound: Option<f64>,
    /// The bound on Γ.
    pub gamma_bound: Option<f64>,
    /// The greatest Θ at each Γ, from the most focal montage to the most intense.
    pub curve: Vec<TradeOff>,
    /// Where the most intense montage's field points at the first target.
    pub strongest: Option<Direction>,
}

/// Branch and bound, and when it stops.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Exact {
    gap: f64,
    budget: Budget,
}

impl Default for Exact {
    fn default() -> Self {
        Self { gap: Self::GAP, budget: Budget::fixed(Self::NODES) }.with_overtime(Self::OVERTIME)
    }
}

impl Exact {
    /// The default gap.
    pub const GAP: f64 = 1e-4;
    /// The default budget.
    pub const NODES: u64 = 100_000;
    /// The default factor of [`with_overtime`](Self::with_overtime).
    pub const OVERTIME: u64 = 20;

    /// A search that stops once the bound is within the share `gap` of its best montage, or after about
    /// `nodes` nodes. A node with many active electrodes or constraints counts as several.
    pub fn new(gap: f64, nodes: u64) -> Result<Self, OptimizeError> {
        require((1e-5..=1.0).contains(&gap), "the gap must be from 1e-5 to 1")?;
        Ok(Self { gap, budget: Budget::fixed(nodes) })
    }

    /// While its gap is between about 1% and 60%, a search for up to 12 channels may spend `factor` times its nodes.
    #[must_use]
    pub fn with_overtime(self, factor: u64) -> Self {
        Self { budget: Budget { most: self.budget.usual.saturating_mul(factor.max(1)), ..self.budget }, ..self }
    }

    /// The optimum of each case with at most so many channels. It is never worse than one of the `known`
    /// montages that keeps the limits, even when the budget runs out.
    pub fn solve(
        &self,
        whole: &Problem,
        cases: &[Case],
        channels: usize,
        known: &[Vec<f64>],
    ) -> Result<Vec<Optimum>, OptimizeError> {
        require(channels >= 2, "a montage needs two channels")?;
        require(known.iter().all(|known| known.len() == whole.electrodes()), "a montage needs every electrode")?;
        let (usable, part) = usable_part(whole)?;
        let channels = usable_channels(&part, channels);
        let known: Vec<Vec<f64>> = known.iter().map(|currents| gather(currents, &usable)).collect();
        let mut hints: Vec<&[f64]> = known.iter().map(Vec::as_slice).collect();
        let enough = if cases.contains(&Case::B) { f64::INFINITY } else { part.min_gamma() };
        // Overtime pays only where the last channels can be sieved.
        let search = if channels <= MOST_ELECTRODES { *self } else { self.with_overtime(1) };
        let mut intense = search.intense(&part, channels, &hints, enough);
        hints.extend(intense.best.as_deref());
        let wanted = cases.contains(&Case::A) && intense.bound >= part.min_gamma();
        let focal = wanted.then(|| search.focal(&part, channels, part.min_gamma(), &hints));
        // Where case B's gap is open, case A's search may have learnt more about Γ.
        match &focal {
            Some(Proof { best: Some(best), .. }) if part.gamma(best) > intense.merit => {
                (intense.merit, intense.best) = (part.gamma(best), Some(best.clone()));
                intense.bound = intense.bound.max(intense.merit);
            }
            Some(Proof { best: None, bound: 0.0, .. }) => intense.bound = part.min_gamma(),
            _ => {}
        }
        let solve = |&case: &Case| {
            let focal = focal.as_ref().filter(|focal| case == Case::A && focal.best.is_some());
            let proof = focal.unwrap_or(&intense);
            let best = proof.best.as_ref().ok_or(OptimizeError::NoMontage)?;
            let bound = Some(proof.bound).filter(|bound| bound.is_finite());
            let (theta_bound, gamma_bound) = if focal.is_some() { (bound, None) } else { (None, bound) };
            let currents_a = scatter(&part.foci[0].anodal(best), &usable, whole.electrodes());
            Ok(Optimum { case, currents_a, theta_bound, gamma_bound, nodes: proof.nodes })
        };
        cases.iter().map(solve).collect()
    }

    /// The bounds and the trade-off between Γ and Θ.
    pub fn frontier(&self, whole: &Problem) -> Result<Frontier, OptimizeError> {
        let mut part = usable_part(whole)?.1;
        part.limits.least = 0.0;
        let (part, channels) = (&part, part.electrodes());
        let search = self.with_overtime(1);
        let intense = search.intense(part, channels, &[], f64::INFINITY);
        let most_intense = intense.best.as_ref().ok_or(OptimizeError::NoMontage)?;
        let point = |currents: &Vec<f64>| TradeOff::from(part.figures(currents));
        let coarse = Self { gap: self.gap.max(1e-3), budget: Budget::fixed(self.budget.usual / CURVE_POINTS as u64) };
        let at = |gamma: f64| coarse.focal(part, channels, gamma, &[most_intense]).best.as_ref().map(point);
        let (last, first) = (point(most_intense), at(1e-3 * intense.merit));
        let low = first.map_or(last.gamma, |first| first.gamma);
        let between = (1..CURVE_POINTS - 1).map(|i| low + (last.gamma - low) * i as f64 / (CURVE_POINTS - 1) as f64);
        let between: Vec<_> = between.collect::<Vec<_>>().into_par_iter().map(at).collect();
        let mut curve: Vec<TradeOff> = [first].into_iter().chain(between).flatten().chain([last]).collect();
        curve.sort_by(|a, b| a.gamma.total_cmp(&b.gamma));
        curve.dedup_by(|next, kept| next.gamma <= kept.gamma * (1.0 + 1e-6));

        let focal = (intense.bound >= part.min_gamma())
            .then(|| search.focal(part, channels, part.min_gamma(), &[most_intense]));
        Ok(Frontier {
            theta_bound: focal.map(|focal| focal.bound).filter(|&bound| bound > 0.0 && bound.is_finite()),
            gamma_bound: Some(intense.bound).filter(|bound| bound.is_finite()),
            curve,
            strongest: part.foci[0].density(&part.foci[0].anodal(most_intense)).direction(),
        })
    }

    /// The search for the greatest Γ, which may stop once it has `enough`.
    fn intense(&self, problem: &Problem, channels: usize, hints: &[&[f64]], enough: f64) -> Proof {
        let relaxation = Intense { problem, dose: usable_dose(problem, channels), channels };
        let tree = || Tree::new(&relaxation, problem, channels, self.gap);
        let first = self.budget.usual / if channels <= MOST_ELECTRODES { 40 } else { 4 };
        let mut proof = tree().search(hints, Budget::fixed(first), None);
        // Case A's nodes cost a hundredth of Clarabel's. So what is still open is narrowed by asking, for one
        // threshold after another, whether any montage reaches it. A short search just above the best Γ finds better
        // montages, and often the proof too. It takes turns with a whole one at half the gap.
        let (overrun, mut is_short) = (proof.nodes.saturating_sub(first), true);
        while proof.bound.is_finite() && proof.bound > proof.merit * (1.0 + self.gap) && proof.merit < enough {
            let allowed = self.budget.at(proof.bound, proof.merit).saturating_add(overrun);
            let left = allowed.saturating_sub(proof.nodes);
            if left == 0 {
                break;
            }
            is_short &= proof.best.is_some();
            let (nearest, halfway) = (proof.merit * (1.0 + self.gap), (proof.merit + proof.bound) / 2.0);
            let is_halved = halfway > (1.0 + NEARLY.max(self.gap)) * proof.merit;
            let (threshold, nodes) = match (is_halved, is_short) {
                (true, true) => (nearest, left.min(proof.nodes.max(self.budget.usual) / 5)),
                (true, false) if proof.best.is_none() => (FAINT * proof.bound, left),
                (true, false) => (halfway, left),
                (false, _) => (nearest, left),
            };
            let any = Self { gap: ANY_MONTAGE, budget: Budget::fixed(nodes) };
            let answer = any.focal(problem, channels, threshold, &Vec::from_iter(proof.best.as_deref()));
            proof.nodes += answer.nodes;
            match answer.best.map(|currents| tree().polished(&currents)) {
                Some(better) if better.merit > proof.merit => {
                    proof = Proof { bound: proof.bound.max(better.merit), nodes: proof.nodes + better.nodes, ..better };
                    is_short = true;
                }
                None if answer.bound == 0.0 && proof.best.is_some() => {
                    (proof.bound, is_short) = (threshold, 2 * answer.nodes > self.budget.usual);
                }
                None if is_halved && is_short => is_short = false,
                _ => break,
            }
        }
        proof
    }

    fn focal(&self, problem: &Problem, channels: usize, threshold: f64, hints: &[&[f64]]) -> Proof {
        let relaxation = Focal::new(problem, channels, threshold);
        let mut sweep = Sweep::new(&relaxation);
        let shortcut = sweep.as_mut().map(|sweep| sweep as &mut dyn Shortcut<_>);
        Tree::new(&&relaxation, problem, channels, self.gap).search(hints, self.budget, shortcut)
    }
}

#[cfg(test)]
impl Exact {
    /// Case A's Θ and its bound, from a search that takes the shortcut and from one that only splits.
    pub(crate) fn with_and_without_sieve(&self, problem: &Problem, channels: usize) -> [(f64, f64); 2] {
        let relaxation = Focal::new(problem, channels, problem.min_gamma());
        let plain = Tree::new(&&relaxation, problem, channels, self.gap).search(&[], self.budget, None);
        [self.focal(problem, channels, problem.min_gamma(), &[]), plain].map(|proof| (proof.merit, proof.bound))
    }
}

fn usable_part(whole: &Problem) -> Result<(Vec<usize>, Problem), OptimizeError> {
    let usable = whole.limits.usable();
    require(usable.len() <= usize::from(u16::MAX), "there are too many electrodes")?;
    let part = whole.restricted(&usable);
    Ok((usable, part))
}

/// The anodes carry half of the dose at most, and so do the cathodes, so a least current leaves room for only so many.
fn usable_channels(problem: &Problem, channels: usize) -> usize {
    let on_a_side = (problem.limits.dose / 2.0 / problem.limits.least * (1.0 + 1e-9)) as usize;
    channels.min(on_a_side.saturating_mul(2)).max(2)
}

/// The anodes or the cathodes have at most half of the channels, and the two sides carry the same.
fn usable_dose(problem: &Problem, channels: usize) -> f64 {
    let mut limits = problem.limits.channel.clone();
    limits.sort_by(|a, b| b.total_cmp(a));
    problem.limits.dose.min(2.0 * limits.iter().take(channels.min(limits.len()) / 2).sum::<f64>())
}
