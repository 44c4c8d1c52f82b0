//! Best-first branch and bound over which electrodes carry current.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::branch::{Branch, Choice, Relaxation, Relaxed};
use super::budget::Budget;
use super::pairs::{Pair, every_pair};
use super::patch::Patch;
use crate::Problem;
use crate::dense::{norm_max, scaled, scatter, support};
use crate::problem::NEGLIGIBLE;

/// The share by which a polished montage stays inside its limits, and a wider one for a second try.
const MARGINS: [f64; 2] = [1e-5, 1e-3];
/// A tree that is still open after so many nodes counts as hard, and takes the shortcut. The tests' trees are small,
/// so that they can be held against trying everything, and take it at once.
const EASY_NODES: u64 = if cfg!(test) { 0 } else { 1000 };
/// With so many channels to spare, a sweep goes straight to the end, and with one more it is worth it even where the
/// least current thins the channels out.
const FEW_SPARE: usize = 3;
/// Any other sweep takes this share off a node's gap, and at least this share off its bound.
const SWEEP_STEPS: [f64; 2] = [0.4, 0.05];
/// A node whose sweep took more than the first of these is split. A sweep is cut short at the second.
const SWEEP_NODES: [u64; 2] = [3000, 30_000];

/// A faster way than splitting through the branches of a hard tree, from a relaxation's solution `W`.
pub(super) trait Shortcut<W> {
    /// Goes through the part of a branch whose bounds are above `horizon`. What it neither rules out under the host's
    /// cutoff nor has the host examine is under the bound that it returns, unless the host halted it.
    fn sweep(&mut self, warm: &W, branch: &Branch, horizon: f64, host: &mut dyn Host) -> Option<f64>;

    /// Has the host attempt the montages that differ from one in up to two electrodes and may beat its best.
    fn exchange(&mut self, currents: &[f64], host: &mut dyn Host);
}

/// The tree as a [`Shortcut`] sees it.
pub(super) trait Host {
    /// A montage up to this merit is of no interest.
    fn cutoff(&self) -> f64;

    /// Counts some nodes, and says whether to go on.
    fn spend(&mut self, nodes: u64) -> bool;

    /// Looks for a better montage on the electrodes of some currents.
    fn attempt(&mut self, currents: &[f64]);

    /// Does the same, and takes over the branch that they are from.
    fn examine(&mut self, branch: Branch, currents: &[f64]);
}

/// A tree while a shortcut works on a node with this bound.
struct Visit<'t, 'a, R: Relaxation> {
    tree: &'t mut Tree<'a, R>,
    bound: f64,
    /// The count of nodes at which it must stop.
    until: u64,
}

impl<R: Relaxation> Host for Visit<'_, '_, R> {
    fn cutoff(&self) -> f64 {
        self.tree.cutoff()
    }

    fn spend(&mut self, nodes: u64) -> bool {
        self.tree.proof.nodes += nodes;
        self.tree.proof.nodes < self.until && self.cutoff() < self.bound
    }

    fn attempt(&mut self, currents: &[f64]) {
        let noise = NEGLIGIBLE * norm_max(currents);
        let currents = Vec::from_iter(currents.iter().map(|&own| if own.abs() > noise { own } else { 0.0 }));
        if support(&currents).len() >= 2 {
            self.tree.polish(&currents);
        }
    }

    fn examine(&mut self, branch: Branch, currents: &[f64]) {
        self.attempt(currents);
        self.tree.grow(None, self.tree.closed_if_full(branch), self.bound);
    }
}

struct Node<S> {
    bound: f64,
    branch: Branch,
    stored: S,
    /// The nodes that its last sweep took.
    swept: u64,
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
    pub fn search(
        mut self,
        hints: &[&[f64]],
        budget: Budget,
        mut shortcut: Option<&mut dyn Shortcut<R::Warm>>,
    ) -> Proof {
        hints.iter().for_each(|hint| _ = self.offer(hint));
        let patches = match self.problem.is_undirected() {
            true => Patch::hemisphere().map(|patch| Some(Box::new(patch))).collect(),
            false => vec![None],
        };
        for patch in patches {
            let branch = Branch { choices: vec![Choice::Open; self.problem.electrodes()], patch };
            self.grow(None, branch, f64::INFINITY);
        }
        let (mut next_dive, mut exchanged) = (0, None);
        while let Some(node) = self.open.pop() {
            let (spent, allowed) = (self.proof.nodes, budget.at(node.bound, self.proof.merit));
            if node.bound <= self.cutoff() || (spent >= allowed && next_dive > 0) {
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
            #[cfg_attr(test, expect(clippy::absurd_extreme_comparisons, reason = "EASY_NODES is then 0"))]
            let Some(shortcut) = shortcut.as_deref_mut().filter(|_| spent >= EASY_NODES) else {
                self.split(&warm, &currents, &node);
                continue;
            };
            if exchanged.is_none() {
                self.offer_pairs();
            }
            // Each better montage is a new start for the local search. Until there is one, a hint serves.
            while exchanged != Some(self.proof.merit) && self.proof.nodes < allowed && node.bound > self.cutoff() {
                exchanged = Some(self.proof.merit);
                let Some(best) = self.proof.best.clone().or(hints.last().map(|hint| hint.to_vec())) else { break };
                shortcut.exchange(&best, &mut Visit { tree: &mut self, bound: node.bound, until: allowed });
            }
            if node.bound <= self.cutoff() {
                self.close(node.bound);
            } else if self.suits_a_sweep(&currents, &node) {
                self.sweep(shortcut, &warm, node, allowed);
            } else {
                self.split(&warm, &currents, &node);
            }
        }
        if self.proof.bound > self.cutoff() {
            self.offer_pairs();
        }
        self.close(self.proof.merit);
        self.proof
    }

    fn suits_a_sweep(&self, currents: &[f64], node: &Node<R::Stored>) -> bool {
        let (branch, spare) = (&node.branch, self.channels - node.branch.channels_taken());
        let (open, weak) = (strongest_open(currents, branch), self.too_weak(currents, branch));
        let has_choice = branch.choices.iter().filter(|&&choice| choice == Choice::Open).count() > spare;
        // Few channels are settled at once, whatever the least current makes of them.
        let is_few = spare <= 2 && spare < self.channels || (spare <= FEW_SPARE + 1 && open.len() > spare);
        has_choice
            && node.swept < SWEEP_NODES[0]
            && self.coarse_patch(node, false).is_none()
            && (is_few || self.is_crowded(currents, &open, spare, weak))
    }

    /// Lowers a node's bound by a step, or closes it if that is cheap.
    fn sweep(&mut self, shortcut: &mut dyn Shortcut<R::Warm>, warm: &R::Warm, node: Node<R::Stored>, allowed: u64) {
        let (spent, spare) = (self.proof.nodes, self.channels - node.branch.channels_taken());
        let step = (SWEEP_STEPS[0] * (node.bound / self.proof.merit - 1.0)).max(SWEEP_STEPS[1]);
        let horizon =
            if spare <= FEW_SPARE || self.channels <= FEW_SPARE + 1 { 0.0 } else { node.bound / (1.0 + step) };
        let mut visit = Visit { tree: self, bound: node.bound, until: allowed.min(spent + SWEEP_NODES[1]) };
        let left = shortcut.sweep(warm, &node.branch, horizon, &mut visit);
        // The sieve proves only that what it ruled out is under the cutoff.
        self.close(self.cutoff().min(node.bound));
        let bound = left.unwrap_or(node.bound).min(node.bound);
        // A sweep that was cut short must not be tried again.
        let swept = if left.is_some() && bound < node.bound { self.proof.nodes - spent } else { u64::MAX };
        if bound > self.cutoff() {
            self.open.push(Node { bound, swept, ..node });
        }
    }

    /// Offers every pair that might beat the best so far.
    fn offer_pairs(&mut self) {
        let promised = every_pair(self.problem).map(|pair| (self.relaxation.promise(&pair), pair));
        let mut pairs = Vec::from_iter(promised.filter(|(promise, _)| *promise > self.proof.merit));
        pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (promise, Pair { anode, cathode, .. }) in pairs {
            if promise <= self.proof.merit {
                break;
            }
            let currents = scatter(&[1.0, -1.0], &[anode, cathode], self.problem.electrodes());
            let currents = scaled(&currents, 1.0 / self.problem.limits.load(&currents));
            if self.relaxation.merit(&currents).is_some_and(|merit| merit > self.proof.merit) {
                self.offer_finished(Some(currents));
            }
        }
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
        if bound > self.cutoff() { self.open.push(Node { bound, branch, stored, swept: 0 }) } else { self.close(bound) }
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

    /// Whether the channel count is what to decide on next. Where the least current would remove the surplus channels
    /// anyway, deciding on that lowers the bound faster.
    fn is_crowded(&self, currents: &[f64], open: &[usize], spare: usize, weak: Option<usize>) -> bool {
        open.get(spare).is_some_and(|&j| weak.is_none() || currents[j].abs() >= self.least(currents))
    }

    /// A node's directions, if they are spread too widely for its gap, or for a solution that `is_complete`.
    fn coarse_patch(&self, node: &Node<R::Stored>, is_complete: bool) -> Option<Patch> {
        let gap = node.bound / self.proof.merit - 1.0;
        let is_coarse = |patch: &Patch| 1.0 - patch.cosine() > if is_complete { 1e-9 } else { (gap / 8.0).min(0.01) };
        node.branch.patch.as_deref().copied().filter(is_coarse)
    }

    /// Divides a branch into parts, none of which holds its relaxed solution.
    fn split(&mut self, warm: &R::Warm, currents: &[f64], node: &Node<R::Stored>) {
        let (branch, bound) = (&node.branch, node.bound);
        let (active, weak) = (strongest_open(currents, branch), self.too_weak(currents, branch));
        let spare = self.channels - branch.channels_taken();
        if let Some(patch) = self.coarse_patch(node, active.len() <= spare && weak.is_none()) {
            for quarter in patch.quarters() {
                self.grow(Some(warm), Branch { patch: Some(Box::new(quarter)), ..branch.clone() }, bound);
            }
        } else if self.is_crowded(currents, &active, spare, weak) {
            let dearest = self.relaxation.dearest_first(warm, branch).filter(|dearest| dearest.len() > spare);
            self.split_channels(warm, &dearest.unwrap_or(active)[..spare], node);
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

/// Those of them that are undecided.
fn strongest_open(currents: &[f64], branch: &Branch) -> Vec<usize> {
    by_strength(currents).into_iter().filter(|&j| branch.choices[j] == Choice::Open).collect()
}
