//! The best montage of K channels, with a proof of how close to the best it is.

mod active_set;
mod focal;
mod intense;
mod inverse;
mod patch;
mod tree;

use aldini_model::Direction;
use aldini_model::montage::{Case, TradeOff};
use rayon::prelude::*;

use self::focal::Focal;
use self::intense::Intense;
use self::tree::{Proof, Tree};
use crate::dense::{gather, scatter};
use crate::error::require;
use crate::{OptimizeError, Problem};

/// The number of points on a trade-off curve.
const CURVE_POINTS: usize = 20;
/// A gap so wide that the first montage found ends the search.
const ANY_MONTAGE: f64 = 1e50;
/// A threshold within this share of the best Γ so far is as hard to rule out as that Γ itself.
const NEARLY: f64 = 0.01;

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
    nodes: u64,
}

impl Default for Exact {
    fn default() -> Self {
        Self { gap: Self::GAP, nodes: Self::NODES }
    }
}

impl Exact {
    /// The default gap.
    pub const GAP: f64 = 1e-4;
    /// The default budget.
    pub const NODES: u64 = 100_000;

    /// A search that stops once the bound is within the share `gap` of its best montage, or after about
    /// `nodes` nodes. A node with many active electrodes or constraints counts as several.
    pub fn new(gap: f64, nodes: u64) -> Result<Self, OptimizeError> {
        require((1e-5..=1.0).contains(&gap), "the gap must be from 1e-5 to 1")?;
        Ok(Self { gap, nodes })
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
        let known: Vec<Vec<f64>> = known.iter().map(|currents| gather(currents, &usable)).collect();
        let mut hints: Vec<&[f64]> = known.iter().map(Vec::as_slice).collect();
        let mut intense = self.intense(&part, channels, &hints);
        hints.extend(intense.best.as_deref());
        let wanted = cases.contains(&Case::A) && intense.bound >= part.min_gamma();
        let focal = wanted.then(|| self.focal(&part, channels, part.min_gamma(), &hints));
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
        let intense = self.intense(part, channels, &[]);
        let most_intense = intense.best.as_ref().ok_or(OptimizeError::NoMontage)?;
        let point = |currents: &Vec<f64>| TradeOff::from(part.figures(currents));
        let coarse = Self { gap: self.gap.max(1e-3), nodes: self.nodes / CURVE_POINTS as u64 };
        let at = |gamma: f64| coarse.focal(part, channels, gamma, &[most_intense]).best.as_ref().map(point);
        let (last, first) = (point(most_intense), at(1e-3 * intense.merit));
        let low = first.map_or(last.gamma, |first| first.gamma);
        let between = (1..CURVE_POINTS - 1).map(|i| low + (last.gamma - low) * i as f64 / (CURVE_POINTS - 1) as f64);
        let between: Vec<_> = between.collect::<Vec<_>>().into_par_iter().map(at).collect();
        let mut curve: Vec<TradeOff> = [first].into_iter().chain(between).flatten().chain([last]).collect();
        curve.sort_by(|a, b| a.gamma.total_cmp(&b.gamma));
        curve.dedup_by(|next, kept| next.gamma <= kept.gamma * (1.0 + 1e-6));

        let focal =
            (intense.bound >= part.min_gamma()).then(|| self.focal(part, channels, part.min_gamma(), &[most_intense]));
        Ok(Frontier {
            theta_bound: focal.map(|focal| focal.bound).filter(|&bound| bound > 0.0 && bound.is_finite()),
            gamma_bound: Some(intense.bound).filter(|bound| bound.is_finite()),
            curve,
            strongest: part.foci[0].density(&part.foci[0].anodal(most_intense)).direction(),
        })
    }

    fn intense(&self, problem: &Problem, channels: usize, hints: &[&[f64]]) -> Proof {
        let relaxation = Intense { problem, dose: usable_dose(problem, channels) };
        let tree = || Tree::new(&relaxation, problem, channels, self.gap);
        let mut proof = tree().search(hints, self.nodes / 4);
        // Case A's nodes cost a hundredth of Clarabel's. So what is still open is narrowed by asking, for one
        // threshold after another, whether any montage reaches it.
        let budget = proof.nodes + self.nodes - self.nodes / 4;
        while proof.nodes < budget && proof.bound.is_finite() && proof.bound > proof.merit * (1.0 + self.gap) {
            let halfway = (proof.merit + proof.bound) / 2.0;
            let threshold = if halfway > (1.0 + NEARLY.max(self.gap)) * proof.merit {
                halfway
            } else {
                proof.merit * (1.0 + self.gap)
            };
            let any = Self { gap: ANY_MONTAGE, nodes: budget - proof.nodes };
            let answer = any.focal(problem, channels, threshold, &[]);
            proof.nodes += answer.nodes;
            match answer.best.map(|currents| tree().polished(&currents)) {
                Some(better) if better.merit > proof.merit => {
                    proof = Proof { bound: proof.bound.max(better.merit), nodes: proof.nodes + better.nodes, ..better };
                }
                // With no montage so far, halving would never end.
                None if answer.bound == 0.0 && proof.best.is_some() => proof.bound = threshold,
                _ => break,
            }
        }
        proof
    }

    fn focal(&self, problem: &Problem, channels: usize, threshold: f64, hints: &[&[f64]]) -> Proof {
        let relaxation = Focal::new(problem, channels, threshold);
        Tree::new(&&relaxation, problem, channels, self.gap).search(hints, self.nodes)
    }
}

fn usable_part(whole: &Problem) -> Result<(Vec<usize>, Problem), OptimizeError> {
    let usable = whole.limits.usable();
    require(usable.len() <= usize::from(u16::MAX), "there are too many electrodes")?;
    let part = whole.restricted(&usable);
    Ok((usable, part))
}

/// The anodes or the cathodes have at most half of the channels, and the two sides carry the same.
fn usable_dose(problem: &Problem, channels: usize) -> f64 {
    let mut limits = problem.limits.channel.clone();
    limits.sort_by(|a, b| b.total_cmp(a));
    problem.limits.dose.min(2.0 * limits.iter().take(channels.min(limits.len()) / 2).sum::<f64>())
}
