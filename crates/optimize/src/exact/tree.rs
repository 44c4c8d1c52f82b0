//! Best-first branch and bound over which electrodes carry current.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::patch::Patch;
use crate::Problem;
use crate::dense::support;

/// The share by which a polished montage stays inside its limits, and a wider one for a second try.
const MARGINS: [f64; 2] = [1e-5, 1e-3];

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
    fn with(&self, electrode: usize, choice: Choice) -> Self {
        let mut branch = self.clone();
        branch.choices[electrode] = choice;
        branch
    }

    fn channels_taken(&self) -> usize {
        self.choices.iter().filter(|choice| matches!(choice, Choice::Kept | Choice::Signed(_))).count()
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

    /// Whether a solve on every electrode is too dear for a guess.
    fn is_dear(&self) -> bool {
        false
    }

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

struct Node<S> {
    bound: f64,
    branch: Branch,
    stored: S,
}

impl<S> Ord for Node<S> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound)
    }
}

impl<S> PartialOrd for Node<S> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<S> PartialEq for Node<S> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<S> Eq for Node<S> {}

/// The outcome of a search.
#[derive(Debug, Clone, Default)]
pub(super) struct Proof {
    /// The best finished montage.
    pub best: Option<Vec<f64>>,
    pub merit: f64,
    /// No montage has a greater merit.
    pub bound: f64,
    pub nodes: u64,
}

pub(super) struct Tree<'a, R: Relaxation> {
    relaxation: &'a R,
    problem: &'a Problem,
    channels: usize,
    gap: f64,
    open: BinaryHeap<Node<R::Stored>>,
    /// Its bound covers the branches that are closed.
    proof: Proof,
}

impl<'a, R: Relaxation> Tree<'a, R> {
    pub fn new(relaxation: &'a R, problem: &'a Problem, channels: usize, gap: f64) -> Self {
        Self { relaxation, problem, channels, gap, open: BinaryHeap::new(), proof: Proof::default() }
    }

    /// Searches until the gap is closed or the budget is spent, starting from the best of some montages.
    pub fn search(mut self, hints: &[&[f64]], budget: u64) -> Proof {
        hints.iter().for_each(|hint| _ = self.offer(hint));
        let patches = match self.problem.is_undirected() {
            true => Patch::hemisphere().map(|patch| Some(Box::new(patch))).collect(),
            false => vec![None],
        };
        for patch in patches {
            let branch = Branch { choices: vec![Choice::Open; self.problem.electrodes()], patch };
            self.grow(None, branch, f64::INFINITY);
        }
        let mut next_dive = 0;
        while let Some(node) = self.open.pop() {
            if node.bound <= self.cutoff() || (self.proof.nodes >= budget && next_dive > 0) {
                self.close(node.bound);
                break;
            }
            let Some((warm, currents, cost)) = self.relaxation.resume(&node.stored) else {
                self.close(node.bound);
                continue;
            };
            self.proof.nodes += cost;
            if self.proof.nodes >= next_dive {
                self.dive(&warm, &currents, &node.branch);
                next_dive = 2 * self.proof.nodes + 1;
            }
            self.split(&warm, &currents, &node);
        }
        self.close(self.proof.merit);
        self.proof
    }

    /// The best montage on the electrodes of another. Its bound means nothing.
    pub fn polished(mut self, currents: &[f64]) -> Proof {
        self.offer(currents);
        self.polish(currents);
        self.proof
    }

    fn cutoff(&self) -> f64 {
        self.proof.merit * (1.0 + self.gap)
    }

    fn close(&mut self, bound: f64) {
        self.proof.bound = self.proof.bound.max(bound);
    }

    fn solve(&mut self, start: Option<&R::Warm>, branch: &Branch, cutoff: f64, margin: f64) -> Relaxed<R::Stored> {
        let relaxed = self.relaxation.solve(start, branch, cutoff, margin);
        self.proof.nodes += relaxed.cost;
        relaxed
    }

    /// Keeps some currents if, once finished, they beat the best so far. Says whether they keep every limit.
    fn offer(&mut self, raw: &[f64]) -> bool {
        let levelled = (self.problem.limits.least > 0.0).then(|| self.problem.level(raw, self.channels)).flatten();
        let is_kept = self.offer_finished(self.problem.finish(raw, self.channels));
        // Levelling keeps the channels that rounding error left just under the least current.
        if levelled.is_some() { self.offer_finished(levelled) } else { is_kept }
    }

    fn offer_finished(&mut self, finished: Option<Vec<f64>>) -> bool {
        let Some(currents) = finished.filter(|currents| self.problem.check(currents, self.channels).is_ok()) else {
            return false;
        };
        let Some(merit) = self.relaxation.merit(&currents) else { return false };
        if merit > self.proof.merit {
            (self.proof.best, self.proof.merit) = (Some(currents), merit);
        }
        true
    }

    /// Solves again on the electrodes of some currents, just inside the limits, and offers the result.
    fn polish(&mut self, currents: &[f64]) {
        let has_least = self.problem.limits.least > 0.0;
        if has_least {
            // No currents may fit these signs, as with two anodes and one cathode that must all carry the same.
            self.offer(currents);
        }
        let choose = |current: &f64| match *current {
            0.0 => Choice::Banned,
            _ if has_least => Choice::Signed(current.signum() as i8),
            _ => Choice::Kept,
        };
        let field = self.problem.is_undirected().then(|| self.problem.foci[0].density(currents));
        let patch = field.map(|field| Box::new(Patch::only(field)));
        let branch = Branch { choices: currents.iter().map(choose).collect(), patch };
        for margin in MARGINS {
            let solution = self.solve(None, &branch, self.proof.merit, margin).solution;
            if solution.is_none_or(|(polished, _)| self.offer(&polished)) {
                break;
            }
        }
    }

    /// Bans the weakest electrodes until few enough are left, to find a good montage early.
    fn dive(&mut self, warm: &R::Warm, currents: &[f64], branch: &Branch) {
        let (mut currents, mut branch, mut latest) = (currents.to_vec(), branch.clone(), None);
        if self.relaxation.is_dear() {
            (0..currents.len()).filter(|&j| currents[j] == 0.0).for_each(|j| branch.choices[j] = Choice::Banned);
        }
        loop {
            let active = by_strength(&currents);
            let surplus = active.len().saturating_sub(self.channels);
            if surplus == 0 && self.too_weak(&currents, &branch).is_none() {
                break;
            }
            active.iter().rev().take(1 + surplus / 8).for_each(|&j| branch.choices[j] = Choice::Banned);
            let solution = self.solve(Some(latest.as_ref().unwrap_or(warm)), &branch, self.proof.merit, 0.0).solution;
            let Some((warm, fewer, cost)) = solution.and_then(|(_, stored)| self.relaxation.resume(&stored)) else {
                break;
            };
            (latest, currents) = (Some(warm), fewer);
            self.proof.nodes += cost;
        }
        by_strength(&currents).into_iter().skip(self.channels).for_each(|j| currents[j] = 0.0);
        self.polish(&currents);
    }

    fn grow(&mut self, start: Option<&R::Warm>, branch: Branch, parent_bound: f64) {
        let relaxed = self.solve(start, &branch, self.cutoff(), 0.0);
        self.plant(relaxed, branch, parent_bound);
    }

    fn plant(&mut self, relaxed: Relaxed<R::Stored>, branch: Branch, parent_bound: f64) {
        let bound = relaxed.bound.min(parent_bound);
        let Some((currents, stored)) = relaxed.solution.filter(|_| bound > self.cutoff()) else {
            return self.close(bound);
        };
        if currents.iter().filter(|&&current| current != 0.0).count() <= self.channels {
            self.polish(&currents);
        }
        if bound > self.cutoff() { self.open.push(Node { bound, branch, stored }) } else { self.close(bound) }
    }

    /// The least current, at the scale of some currents.
    fn least(&self, currents: &[f64]) -> f64 {
        let limits = &self.problem.limits;
        if limits.least > 0.0 { limits.least * limits.load(currents) } else { 0.0 }
    }

    /// The strongest undecided channel that would be under the least current.
    fn too_weak(&self, currents: &[f64], branch: &Branch) -> Option<usize> {
        let least = Some(self.least(currents)).filter(|&least| least > 0.0)?;
        let is_weak = |&j: &usize| currents[j].abs() < least && !matches!(branch.choices[j], Choice::Signed(_));
        by_strength(currents).into_iter().find(is_weak)
    }

    /// Divides a branch into parts, none of which holds its relaxed solution.
    fn split(&mut self, warm: &R::Warm, currents: &[f64], node: &Node<R::Stored>) {
        let (branch, bound) = (&node.branch, node.bound);
        let (mut active, weak) = (by_strength(currents), self.too_weak(currents, branch));
        let spare = self.channels - branch.channels_taken();
        active.retain(|&j| branch.choices[j] == Choice::Open);
        let is_complete = active.len() <= spare && weak.is_none();
        // Where the least current would remove the surplus channels anyway, deciding on it lowers the bound faster.
        let is_crowded =
            active.get(spare).is_some_and(|&j| weak.is_none() || currents[j].abs() >= self.least(currents));

        let gap = bound / self.proof.merit - 1.0;
        let is_coarse = |patch: &&Patch| 1.0 - patch.cosine() > if is_complete { 1e-9 } else { (gap / 8.0).min(0.01) };
        if let Some(patch) = branch.patch.as_deref().filter(is_coarse) {
            for quarter in patch.quarters() {
                self.grow(Some(warm), Branch { patch: Some(Box::new(quarter)), ..branch.clone() }, bound);
            }
        } else if is_crowded {
            self.split_channels(warm, &active[..spare], node);
        } else if let Some(j) = weak {
            // The montages in which a kept electrode is idle belong to another branch.
            let idle = (branch.choices[j] == Choice::Open).then_some(Choice::Banned);
            for choice in idle.into_iter().chain([Choice::Signed(1), Choice::Signed(-1)]) {
                self.grow(Some(warm), self.closed_if_full(branch.with(j, choice)), bound);
            }
        } else {
            self.close(bound);
        }
    }

    /// Either one of the strongest electrodes is the first to be idle, or they take every spare channel.
    fn split_channels(&mut self, warm: &R::Warm, strongest: &[usize], node: &Node<R::Stored>) {
        let mut rest = node.branch.clone();
        let solve = |&j: &usize| (j, self.solve(Some(warm), &rest.with(j, Choice::Banned), self.cutoff(), 0.0));
        let mut without: Vec<_> = strongest.iter().map(solve).collect();
        // The ban that costs most goes first, where the branch is largest.
        without.sort_by(|a, b| a.1.bound.total_cmp(&b.1.bound));
        for (j, relaxed) in without {
            self.plant(relaxed, rest.with(j, Choice::Banned), node.bound);
            rest.choices[j] = Choice::Kept;
        }
        self.grow(Some(warm), self.closed_if_full(rest), node.bound);
    }

    fn closed_if_full(&self, mut branch: Branch) -> Branch {
        if branch.channels_taken() == self.channels {
            branch
                .choices
                .iter_mut()
                .filter(|choice| **choice == Choice::Open)
                .for_each(|choice| *choice = Choice::Banned);
        }
        branch
    }
}

/// The active electrodes, strongest first.
fn by_strength(currents: &[f64]) -> Vec<usize> {
    let mut active = support(currents);
    active.sort_by(|&a, &b| currents[b].abs().total_cmp(&currents[a].abs()));
    active
}
