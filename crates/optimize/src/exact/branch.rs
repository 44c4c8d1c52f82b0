//! Sets of montages, and the convex problems that bound them.

use super::pairs::Pair;
use super::patch::Patch;
use crate::Problem;

/// What has been decided about an electrode.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Choice {
    Open,
    Banned,
    /// It takes up a channel.
    Kept,
    /// It takes up a channel, and carries at least the least current in (1) or out (−1).
    Signed(i8),
}

/// A set of montages.
#[derive(Debug, Clone)]
pub(super) struct Branch {
    pub choices: Vec<Choice>,
    /// Where the field points, for a target that takes any direction.
    pub patch: Option<Box<Patch>>,
}

impl Branch {
    pub fn with(&self, electrode: usize, choice: Choice) -> Self {
        let mut branch = self.clone();
        branch.choices[electrode] = choice;
        branch
    }

    pub fn channels_taken(&self) -> usize {
        self.choices.iter().filter(|choice| matches!(choice, Choice::Kept | Choice::Signed(_))).count()
    }

    /// The most current that the undecided electrodes can carry between them, in the channels that are left.
    pub fn spare_current(&self, problem: &Problem, channels: usize) -> f64 {
        let open = self.choices.iter().zip(&problem.limits.channel).filter(|(choice, _)| **choice == Choice::Open);
        open.map(|(_, &most)| most).fold(0.0, f64::max) * channels.saturating_sub(self.channels_taken()) as f64
    }

    /// L₁ on this branch.
    pub fn target_rows(&self, problem: &Problem) -> Vec<Vec<f64>> {
        match &self.patch {
            Some(patch) => vec![problem.foci[0].mean.combine(&patch.gauge().0)],
            None => problem.target_rows().rows().map(<[f64]>::to_vec).collect(),
        }
    }
}

/// The convex problem of a branch, with any number of channels.
pub(super) trait Relaxation {
    /// A solution in little memory.
    type Stored;
    /// A solution that the next solve can start from.
    type Warm;

    /// Solves a branch with its limits tightened by the share `margin`. It may stop once the bound is under `cutoff`.
    fn solve(&self, start: Option<&Self::Warm>, branch: &Branch, cutoff: f64, margin: f64) -> Relaxed<Self::Stored>;

    /// A stored solution, and the nodes that restoring it counts as.
    fn resume(&self, stored: &Self::Stored) -> Option<(Self::Warm, Vec<f64>, u64)>;

    /// The undecided electrodes that carry current, by what a ban would cost, if that is better known than by their
    /// currents.
    fn dearest_first(&self, _warm: &Self::Warm, _branch: &Branch) -> Option<Vec<usize>> {
        None
    }

    /// Whether a solve on every electrode is too dear for a guess.
    fn is_dear(&self) -> bool {
        false
    }

    /// The most that a pair's merit can be.
    fn promise(&self, pair: &Pair) -> f64;

    /// The measure of a finished montage, if it counts.
    fn merit(&self, currents_a: &[f64]) -> Option<f64>;
}

pub(super) struct Relaxed<S> {
    /// No montage of the branch has a greater merit.
    pub bound: f64,
    /// The best currents at any scale, unless the solver stopped early.
    pub solution: Option<(Vec<f64>, S)>,
    /// The nodes that this counts as.
    pub cost: u64,
}
