//! One cell of L1L1 or L1L2, and the proof that a solution of it is optimal.
//!
//! ```text
//! minimise    Σₜ |fₜ·x − ν| + ‖max(|Ax|, 1)‖ₚ + λ‖x‖₁
//! subject to  Σx = 0,  ‖x‖₁ ≤ μ,  |xⱼ| ≤ γⱼ
//! ```
//!
//! Fields are in units of the dead zone εν, and currents in units that make A's entries about one,
//! so that a cell at −160 dB is as well scaled as one at 0 dB.

use crate::Problem;
use crate::dense::{Dense, add_scaled, dot, norm_1, scaled, support};

/// The norm of the nuisance term.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Norm {
    One,
    Two,
}

/// What the cells of one lattice share.
pub(crate) struct Fitting<'a> {
    pub problem: &'a Problem,
    pub norm: Norm,
    /// A
    pub nuisance: Dense,
    /// The rows fₜ.
    pub targets: Dense,
    /// ν in A/m².
    wanted: f64,
    /// The size of a typical entry of L₂.
    entry: f64,
}

impl<'a> Fitting<'a> {
    pub fn new(problem: &'a Problem, rows: &Dense, norm: Norm, wanted: f64) -> Self {
        let entry = (dot(rows.values(), rows.values()) / rows.values().len() as f64).sqrt().max(1e-100);
        let (nuisance, targets) = (rows.scaled(1.0 / entry), problem.target_rows().scaled(1.0 / entry));
        Self { problem, norm, nuisance, targets, wanted, entry }
    }

    pub fn cell(&self, alpha: f64, epsilon: f64) -> CellProblem<'_> {
        let ampere = self.entry / (epsilon * self.wanted);
        let penalty = alpha * self.problem.nuisance.zeta / self.entry;
        CellProblem { fit: self, penalty, wanted: 1.0 / epsilon, dose: self.problem.limits.dose * ampere, ampere }
    }

    /// Σₜ fₜ: how fast each electrode lowers the objective at x = 0.
    pub fn slopes(&self) -> Vec<f64> {
        self.targets.combine(&vec![1.0; self.targets.height()])
    }
}

/// One choice of α and ε.
#[derive(Clone, Copy)]
pub(crate) struct CellProblem<'a> {
    pub fit: &'a Fitting<'a>,
    /// λ
    pub penalty: f64,
    /// ν
    pub wanted: f64,
    /// μ
    pub dose: f64,
    /// One ampere in the units of x.
    pub ampere: f64,
}

/// Currents, and the multipliers that vouch for them.
#[derive(Debug, Clone)]
pub(crate) struct CellSolution {
    pub x: Vec<f64>,
    /// The nuisance term, less its value at x = 0.
    excess: f64,
    /// The nuisance rows' multipliers, and the sizes of those that are not zero in descending order.
    u: Vec<f64>,
    sizes: Vec<f64>,
    /// Aᵀu
    pull: Vec<f64>,
    /// The targets' multipliers τ, from −1 (short of ν) to 1 (past it).
    tau: Vec<f64>,
}

impl CellSolution {
    /// The same currents with smaller multipliers.
    pub fn relaxed(&self, factor: f64) -> Self {
        let [u, sizes, pull, tau] = [&self.u, &self.sizes, &self.pull, &self.tau].map(|values| scaled(values, factor));
        Self { x: self.x.clone(), excess: self.excess, u, sizes, pull, tau }
    }
}

impl CellProblem<'_> {
    pub fn electrodes(&self) -> usize {
        self.fit.nuisance.width()
    }

    /// γⱼ
    pub fn limit(&self, electrode: usize) -> f64 {
        self.fit.problem.limits.channel[electrode] * self.ampere
    }

    /// Whether x = 0 is optimal.
    pub fn is_empty(&self) -> bool {
        let slopes = self.fit.slopes();
        let [highest, lowest] = [f64::max, f64::min].map(|pick| slopes.iter().copied().reduce(pick).unwrap_or(0.0));
        self.penalty >= (highest - lowest) / 2.0
    }

    /// The largest share of the dose or of a channel's limit that x uses.
    fn load(&self, x: &[f64]) -> f64 {
        (0..x.len()).map(|j| x[j].abs() / self.limit(j)).fold(norm_1(x) / self.dose, f64::max)
    }

    /// A solver's answer, moved onto the constraints that it meets only roughly. Currents under
    /// `noise` times their total become zero.
    pub fn solution(&self, mut x: Vec<f64>, mut u: Vec<f64>, mut tau: Vec<f64>, noise: f64) -> CellSolution {
        let total = norm_1(&x);
        x.iter_mut().filter(|entry| entry.abs() <= noise * total).for_each(|entry| *entry = 0.0);
        let active = support(&x);
        let mean = x.iter().sum::<f64>() / active.len() as f64;
        active.iter().for_each(|&j| x[j] -= mean);
        let x = scaled(&x, 1.0 / self.load(&x).max(1.0));

        // ν may be 1e8 here, so noise in a multiplier that must be −1 would swamp the bound.
        for (tau, reached) in tau.iter_mut().zip(self.fit.targets.times(&x)) {
            *tau = if reached < 0.99 * self.wanted { -1.0 } else { tau.clamp(-1.0, 1.0) };
        }
        let fields = self.fit.nuisance.times(&x);
        let outside = fields.iter().map(|field| field.abs()).filter(|&field| field > 1.0);
        let excess = match self.fit.norm {
            Norm::One => {
                u.iter_mut().for_each(|u| *u = u.clamp(-1.0, 1.0));
                outside.map(|field| field - 1.0).sum()
            }
            Norm::Two => {
                u = scaled(&u, 1.0 / dot(&u, &u).sqrt().max(1.0));
                let (added, count) = (outside.map(|field| field * field - 1.0).sum::<f64>(), fields.len() as f64);
                added / ((count + added).sqrt() + count.sqrt())
            }
        };
        let mut sizes: Vec<f64> = u.iter().filter(|u| **u != 0.0).map(|u| u.abs()).collect();
        sizes.sort_by(|a, b| b.total_cmp(a));
        CellSolution { pull: self.fit.nuisance.combine(&u), x, excess, u, sizes, tau }
    }

    /// Another cell's solution, with its currents multiplied by a factor below one.
    pub fn shrunk(&self, other: &CellSolution, factor: f64) -> CellSolution {
        let x = scaled(&other.x, factor);
        if other.excess == 0.0 {
            CellSolution { x, ..other.clone() }
        } else {
            self.solution(x, other.u.clone(), other.tau.clone(), 0.0)
        }
    }

    /// The two sizes that a solution's field may have. It is usually that of the dead zone. If the
    /// target gains more than the nuisance costs, it grows until the dose or ν stops it.
    pub fn sizes(&self) -> impl Iterator<Item = f64> {
        [1.0].into_iter().chain(Some(self.dose.min(self.wanted)).filter(|&size| size > 1.0))
    }

    /// The objective less its value at x = 0.
    pub fn cost(&self, solution: &CellSolution) -> f64 {
        let misfit = |reached: f64| (-reached).max(reached - 2.0 * self.wanted);
        let misfits: f64 = self.fit.targets.times(&solution.x).into_iter().map(misfit).sum();
        misfits + solution.excess + self.penalty * norm_1(&solution.x)
    }

    /// The duality gap as a share of the field at the targets; infinite if a limit is broken.
    ///
    /// The dual bound covers all currents of up to twice the solution's total. By convexity nothing
    /// further away does better for its size, and the whole dose, which may be 1e8 times larger,
    /// would only magnify rounding error.
    pub fn gap(&self, solution: &CellSolution) -> f64 {
        let reached = self.fit.targets.times(&solution.x);
        let scale: f64 = reached.iter().map(|reached| reached.abs().min(self.wanted)).sum();
        let mut slopes = solution.pull.clone();
        self.fit.targets.rows().zip(&solution.tau).for_each(|(row, &tau)| add_scaled(&mut slopes, tau, row));
        let overshoot: f64 = solution.tau.iter().map(|tau| (tau + 1.0) * self.wanted).sum();
        let reach = self.dose.min(2.0 * norm_1(&solution.x));
        let bound = self.least_linear_cost(&slopes, reach) - overshoot - self.price(&solution.sizes);
        let gap = (self.cost(solution) - bound) / scale;
        if gap.is_finite() && self.load(&solution.x) <= 1.0 + 1e-12 { gap.max(0.0) } else { f64::INFINITY }
    }

    /// The least C for which excess(x) ≥ uᵀAx − C everywhere.
    fn price(&self, sizes: &[f64]) -> f64 {
        let total: f64 = sizes.iter().sum();
        if self.fit.norm == Norm::One || sizes.is_empty() {
            return total;
        }
        // ‖max(|r|, 1)‖₂ ≥ u·r + Σ(w − |u|) for every unit vector w ≥ |u|. The best w is max(|u|, level).
        let count = self.fit.nuisance.height() as f64;
        let (mut rest, mut squares, mut above) = (count, 0.0, 0.0);
        for &size in sizes {
            if size * size * rest <= 1.0 - squares {
                break;
            }
            (rest, squares, above) = (rest - 1.0, squares + size * size, above + size);
        }
        count.sqrt() - (rest * (1.0 - squares).max(0.0)).sqrt() - above + total
    }

    /// The least slopes·x + λ‖x‖₁ over balanced x within the limits and ‖x‖₁ ≤ reach: current enters
    /// at the lowest slopes and leaves at the highest for as long as that pays.
    fn least_linear_cost(&self, slopes: &[f64], reach: f64) -> f64 {
        let mut order: Vec<(f64, f64)> = slopes.iter().enumerate().map(|(j, &slope)| (slope, self.limit(j))).collect();
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let (mut low, mut high, mut left, mut cost) = (0, order.len() - 1, reach / 2.0, 0.0);
        while low < high && left > 0.0 {
            let rate = order[low].0 - order[high].0 + 2.0 * self.penalty;
            if rate >= 0.0 {
                break;
            }
            let flow = left.min(order[low].1).min(order[high].1);
            (cost, left) = (cost + rate * flow, left - flow);
            order[low].1 -= flow;
            order[high].1 -= flow;
            low += usize::from(order[low].1 <= 0.0);
            high -= usize::from(order[high].1 <= 0.0);
        }
        cost
    }
}
