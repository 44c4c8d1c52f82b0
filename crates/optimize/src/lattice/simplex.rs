//! L1L1 by the dual simplex method, on a dense basis of one constraint for each electrode.
//!
//! The objective is piecewise linear, and a vertex is where n kinks meet: Σx = 0, the dose, xⱼ = 0,
//! or a row at the edge of its free interval. The multipliers stay feasible throughout:
//!
//! ```text
//! Σᵢ uᵢaᵢ + η1 + ρs + z = 0     |uᵢ| ≤ 1     ρ ≥ λ     0 ≤ −sⱼzⱼ ≤ 2ρ
//! ```
//!
//! with s the signs of x. Neither ε nor a smaller λ changes that, so any basis of an earlier cell is
//! a warm start. Pivots look only at a working set of rows.

use faer::linalg::solvers::DenseSolveCore;

use super::fit::{CellProblem, CellSolution};
use crate::dense::{Dense, add_scaled, dot, norm_1, scaled};

/// A kink is on the wrong side when it is off by this share of ‖x‖₁.
const PRIMAL_TOLERANCE: f64 = 1e-13;
/// The ratio test may overstep a bound by this much to find a larger pivot.
const DUAL_TOLERANCE: f64 = 1e-14;
/// Smaller pivots are rounding error.
const LEAST_PIVOT: f64 = 1e-10;
/// Fresh factorisations before a cell counts as stalled.
const ROUNDS: usize = 200;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kink {
    Balance,
    Dose,
    Zero(usize),
    /// A row at the upper (1) or lower (−1) edge of its free interval; a target (0) has only one.
    Row(usize, i8),
}

/// A vertex with feasible multipliers.
#[derive(Debug, Clone)]
pub(crate) struct Basis {
    kinks: Vec<Kink>,
    signs: Vec<f64>,
    /// The multiplier of each row that is not among the kinks: nuisance rows, then targets, then limits.
    fixed: Vec<i8>,
    rho: f64,
}

impl Basis {
    /// The best pair of electrodes, which is optimal where the cells stop being empty.
    pub fn first(cell: &CellProblem) -> Self {
        let (slopes, electrodes) = (cell.fit.slopes(), cell.electrodes());
        let mut order: Vec<usize> = (0..electrodes).collect();
        order.sort_by(|&a, &b| slopes[a].total_cmp(&slopes[b]));
        let (cathode, anode) = (order[0], order[electrodes - 1]);
        let idle = order[1..electrodes - 1].iter().map(|&j| Kink::Zero(j));
        let kinks = [Kink::Balance, Kink::Dose].into_iter().chain(idle).collect();
        let signs = (0..electrodes).map(|j| if j == cathode { -1.0 } else { 1.0 }).collect();
        let mut fixed = vec![0; cell.fit.nuisance.height()];
        fixed.extend(cell.fit.targets.rows().map(|_| -1).chain((0..electrodes).map(|_| 0)));
        Self { kinks, signs, fixed, rho: (slopes[anode] - slopes[cathode]) / 2.0 }
    }
}

/// The optimal vertex, reached from that of a cell with the same or a larger λ.
pub(crate) fn solve(cell: &CellProblem, start: &Basis) -> Option<(CellSolution, Basis)> {
    let mut basis = start.clone();
    for _ in 0..ROUNDS {
        let mut round = Round::new(cell, &mut basis)?;
        let Some(mut entering) = round.price() else { return Some((round.solution(), basis)) };
        for _ in 0..4 * cell.electrodes() {
            round.enter(entering)?;
            let Some(next) = round.price() else { break };
            entering = next;
        }
    }
    None
}

/// A kink whose multiplier is about to move.
#[derive(Clone, Copy)]
struct Entering {
    kink: Kink,
    /// Up (1) or down (−1).
    direction: f64,
    /// Its position among the watched rows, the electrodes and the dose.
    candidate: usize,
}

/// Where the ratio test stops.
#[derive(Clone, Copy)]
struct Block {
    /// The position of the kink that leaves; none when the entering multiplier reaches its own far bound.
    slot: Option<usize>,
    /// Whether an electrode changes sign.
    flips: bool,
    slack: f64,
    rate: f64,
}

/// The pivots between two factorisations.
struct Round<'a> {
    cell: &'a CellProblem<'a>,
    basis: &'a mut Basis,
    /// The inverse of the kinks' rows: a row for each electrode and a column for each kink.
    inverse: Dense,
    x: Vec<f64>,
    multipliers: Vec<f64>,
    /// The working set, its rows and their values at x.
    watched: Vec<usize>,
    rows: Dense,
    values: Vec<f64>,
    /// Devex estimates of the squared length of each candidate's edge.
    weights: Vec<f64>,
}

/// The coefficients of a kink.
fn coefficients(cell: &CellProblem, signs: &[f64], kink: Kink) -> Vec<f64> {
    let (rows, targets) = (cell.fit.nuisance.height(), cell.fit.targets.height());
    let unit = |at: usize| (0..signs.len()).map(|j| f64::from(j == at)).collect();
    match kink {
        Kink::Balance => vec![1.0; signs.len()],
        Kink::Dose => signs.to_vec(),
        Kink::Zero(j) => unit(j),
        Kink::Row(i, _) if i < rows => cell.fit.nuisance.row(i).to_vec(),
        Kink::Row(i, _) if i < rows + targets => cell.fit.targets.row(i - rows).to_vec(),
        Kink::Row(i, _) => unit(i - rows - targets),
    }
}

/// The value of a kink's row at the kink, and the range of its multiplier.
fn level_and_range(cell: &CellProblem, kink: Kink) -> (f64, [f64; 2]) {
    let first_limit = cell.fit.nuisance.height() + cell.fit.targets.height();
    match kink {
        Kink::Balance | Kink::Zero(_) => (0.0, [f64::NEG_INFINITY, f64::INFINITY]),
        Kink::Dose => (cell.dose, [cell.penalty, f64::INFINITY]),
        Kink::Row(_, 0) => (cell.wanted, [-1.0, 1.0]),
        Kink::Row(i, side) => {
            let (edge, slope) = if i < first_limit { (1.0, 1.0) } else { (cell.limit(i - first_limit), f64::INFINITY) };
            if side > 0 { (edge, [0.0, slope]) } else { (-edge, [-slope, 0.0]) }
        }
    }
}

impl<'a> Round<'a> {
    fn new(cell: &'a CellProblem<'a>, basis: &'a mut Basis) -> Option<Self> {
        let electrodes = cell.electrodes();
        let row = |kink: Kink| coefficients(cell, &basis.signs, kink);
        let matrix = Dense::from_rows(electrodes, basis.kinks.iter().map(|&kink| row(kink)));
        let inverse = invert(&matrix, &basis.kinks);

        let levels: Vec<f64> = basis.kinks.iter().map(|&kink| level_and_range(cell, kink).0).collect();
        let mut gradient = scaled(&basis.signs, if basis.kinks.contains(&Kink::Dose) { 0.0 } else { basis.rho });
        for (i, &u) in basis.fixed.iter().enumerate().filter(|(_, u)| **u != 0) {
            add_scaled(&mut gradient, f64::from(u), &row(Kink::Row(i, u)));
        }
        let (mut x, mut multipliers) = (vec![0.0; electrodes], vec![0.0; electrodes]);
        for _ in 0..2 {
            let (mut primal, mut dual) = (matrix.times(&x), matrix.combine(&multipliers));
            add_scaled(&mut primal, -1.0, &levels);
            add_scaled(&mut dual, 1.0, &gradient);
            add_scaled(&mut x, -1.0, &inverse.times(&primal));
            add_scaled(&mut multipliers, -1.0, &inverse.combine(&dual));
        }
        if !(norm_1(&x) + norm_1(&multipliers)).is_finite() {
            return None;
        }

        let watched = working_set(cell, basis, &x);
        let rows = Dense::from_rows(electrodes, watched.iter().map(|&i| row(Kink::Row(i, 0))));
        let (values, weights) = (rows.times(&x), vec![1.0; watched.len() + electrodes + 1]);
        Some(Self { cell, basis, inverse, x, multipliers, watched, rows, values, weights })
    }

    fn dose_slot(&self) -> Option<usize> {
        self.basis.kinks.iter().position(|&kink| kink == Kink::Dose)
    }

    /// The kink that is furthest on its wrong side for the length of its edge.
    fn price(&self) -> Option<Entering> {
        let (cell, basis) = (self.cell, &*self.basis);
        let tolerance = PRIMAL_TOLERANCE * norm_1(&self.x);
        let (mut best, mut best_score) = (None, 0.0);
        let mut offer = |candidate: usize, kink: Kink, violation: f64, direction: f64| {
            if violation > tolerance {
                let score = violation * violation / self.weights[candidate];
                if score > best_score && !basis.kinks.contains(&kink) {
                    (best, best_score) = (Some(Entering { kink, direction, candidate }), score);
                }
            }
        };
        let rows = cell.fit.nuisance.height();
        let targets = rows..rows + cell.fit.targets.height();
        for (candidate, (&i, &value)) in self.watched.iter().zip(&self.values).enumerate() {
            let fixed = basis.fixed[i];
            if fixed == 0 && i < rows && value.abs() <= 1.0 {
                continue;
            }
            let nearer = if value > 0.0 { 1 } else { -1 };
            let side = if fixed == 0 { nearer } else { fixed };
            let kink = Kink::Row(i, if targets.contains(&i) { 0 } else { side });
            let direction = f64::from(if fixed == 0 { side } else { -side });
            offer(candidate, kink, direction * (value - level_and_range(cell, kink).0), direction);
        }
        for (j, (&current, &sign)) in self.x.iter().zip(&basis.signs).enumerate() {
            offer(self.watched.len() + j, Kink::Zero(j), -sign * current, -sign);
        }
        let over = dot(&basis.signs, &self.x) - cell.dose;
        let direction = if over < 0.0 && basis.rho > cell.penalty { -1.0 } else { 1.0 };
        offer(self.weights.len() - 1, Kink::Dose, direction * over, direction);
        best
    }

    /// The first multiplier to reach a bound while they move at these rates (Harris's two passes).
    fn ratio_test(&self, entering: Entering, start: f64, rates: &[f64], rho_rate: f64) -> Option<Block> {
        let mut blocks = Vec::with_capacity(2 * rates.len() + 2);
        let mut bound = |slot: Option<usize>, kink: Kink, value: f64, rate: f64| {
            let sides = if let Kink::Zero(j) = kink {
                let (value, rate) = (-self.basis.signs[j] * value, -self.basis.signs[j] * rate);
                [(false, value, -rate), (true, 2.0 * self.basis.rho - value, rate - 2.0 * rho_rate)]
            } else {
                let [low, high] = level_and_range(self.cell, kink).1;
                [(false, value - low, -rate), (false, high - value, rate)]
            };
            for (flips, slack, rate) in sides {
                if rate > LEAST_PIVOT && slack < f64::INFINITY {
                    blocks.push(Block { slot, flips, slack: slack.max(0.0), rate });
                }
            }
        };
        for (slot, &kink) in self.basis.kinks.iter().enumerate() {
            bound(Some(slot), kink, self.multipliers[slot], rates[slot]);
        }
        bound(None, entering.kink, start, entering.direction);
        let furthest = blocks.iter().map(|block| (block.slack + DUAL_TOLERANCE) / block.rate).reduce(f64::min)?;
        blocks.into_iter().filter(|block| block.slack / block.rate <= furthest).max_by(|a, b| a.rate.total_cmp(&b.rate))
    }

    /// Moves one multiplier until it or another reaches a bound.
    fn enter(&mut self, entering: Entering) -> Option<()> {
        let Entering { kink, direction, candidate } = entering;
        let dose_slot = self.dose_slot();
        // The entering row in terms of the kinks' rows.
        let mut shares = self.inverse.combine(&coefficients(self.cell, &self.basis.signs, kink));
        let rates = scaled(&shares, -direction);
        let rho_rate = if kink == Kink::Dose { direction } else { dose_slot.map_or(0.0, |slot| rates[slot]) };
        let start = match kink {
            Kink::Row(i, _) => f64::from(self.basis.fixed[i]),
            Kink::Dose => self.basis.rho,
            _ => 0.0,
        };
        let block = self.ratio_test(entering, start, &rates, rho_rate)?;
        let step = block.slack / block.rate;
        add_scaled(&mut self.multipliers, step, &rates);
        self.basis.rho += step * rho_rate;
        let reached = start + direction * step;

        let Some(slot) = block.slot else {
            match (kink, dose_slot) {
                (Kink::Row(i, _), _) => self.basis.fixed[i] = at_bound(reached)?,
                (Kink::Zero(j), None) => self.basis.signs[j] *= -1.0,
                (Kink::Zero(j), Some(slot)) => {
                    self.basis.signs[j] *= -1.0;
                    let shares = self.inverse.combine(&self.basis.signs);
                    self.pivot(slot, Kink::Dose, &shares, candidate);
                }
                _ => self.basis.rho = self.cell.penalty,
            }
            return Some(());
        };
        match self.basis.kinks[slot] {
            Kink::Row(i, _) => self.basis.fixed[i] = at_bound(self.multipliers[slot])?,
            Kink::Dose => self.basis.rho = self.cell.penalty,
            Kink::Zero(j) if block.flips => {
                // The dose's row loses 2sⱼ times the row xⱼ = 0.
                let change = 2.0 * self.basis.signs[j];
                self.basis.signs[j] *= -1.0;
                if let Some(dose) = dose_slot {
                    self.inverse.rows_mut().for_each(|row| row[slot] += change * row[dose]);
                    shares[slot] += change * shares[dose];
                } else if kink == Kink::Dose {
                    shares[slot] -= change;
                }
            }
            _ => {}
        }
        if let Kink::Row(i, _) = kink {
            self.basis.fixed[i] = 0;
        }
        self.multipliers[slot] = reached;
        self.pivot(slot, kink, &shares, candidate);
        Some(())
    }

    /// Puts a kink in a slot, and moves x onto it.
    fn pivot(&mut self, slot: usize, kink: Kink, shares: &[f64], candidate: usize) {
        let mut edge = Vec::with_capacity(self.x.len());
        for row in self.inverse.rows_mut() {
            let entry = row[slot] / shares[slot];
            add_scaled(row, -entry, shares);
            row[slot] = entry;
            edge.push(entry);
        }
        let distance =
            level_and_range(self.cell, kink).0 - dot(&coefficients(self.cell, &self.basis.signs, kink), &self.x);
        let changes = self.rows.times(&edge);
        add_scaled(&mut self.x, distance, &edge);
        add_scaled(&mut self.values, distance, &changes);
        if let Kink::Zero(j) = kink {
            // Exact zeros let later pivots skip this electrode.
            self.inverse.row_mut(j).fill(0.0);
            (self.inverse.row_mut(j)[slot], self.x[j]) = (1.0, 0.0);
        }
        self.basis.kinks[slot] = kink;

        let (reference, dose_change) = (self.weights[candidate], [dot(&self.basis.signs, &edge)]);
        for (weight, change) in self.weights.iter_mut().zip(changes.iter().chain(&edge).chain(&dose_change)) {
            *weight = weight.max(change * change * reference);
        }
        self.weights[candidate] = 1.0;
    }

    fn solution(self) -> CellSolution {
        let mut u: Vec<f64> = self.basis.fixed.iter().map(|&u| f64::from(u)).collect();
        for (&kink, &multiplier) in self.basis.kinks.iter().zip(&self.multipliers) {
            if let Kink::Row(i, _) = kink {
                u[i] = multiplier;
            }
        }
        let (u, rest) = u.split_at(self.cell.fit.nuisance.height());
        let tau = rest[..self.cell.fit.targets.height()].to_vec();
        self.cell.solution(self.x, u.to_vec(), tau, PRIMAL_TOLERANCE)
    }
}

/// A row's multiplier that has reached −1, 0 or 1, unless rounding error has taken over.
fn at_bound(multiplier: f64) -> Option<i8> {
    (multiplier.abs() < 1.5).then(|| multiplier.round() as i8)
}

/// The inverse of the kinks' rows. Only the block of the electrodes that carry current is factorised.
fn invert(matrix: &Dense, kinks: &[Kink]) -> Dense {
    let mut inverse = Dense::zeros(kinks.len(), kinks.len());
    let mut slot_of = vec![None; kinks.len()];
    let mut dense = Vec::new();
    for (slot, &kink) in kinks.iter().enumerate() {
        match kink {
            Kink::Zero(j) => (slot_of[j], inverse.row_mut(j)[slot]) = (Some(slot), 1.0),
            _ => dense.push(slot),
        }
    }
    let active: Vec<usize> = (0..kinks.len()).filter(|&j| slot_of[j].is_none()).collect();
    let rows = Dense::from_rows(kinks.len(), dense.iter().map(|&slot| matrix.row(slot)));
    let core = rows.columns(&active).view().partial_piv_lu().inverse();
    let coupling = &core * rows.view();
    for (at, &j) in active.iter().enumerate() {
        let row = inverse.row_mut(j);
        dense.iter().enumerate().for_each(|(column, &slot)| row[slot] = core[(at, column)]);
        for (other, slot) in slot_of.iter().enumerate().filter_map(|(other, slot)| Some((other, (*slot)?))) {
            row[slot] = -coupling[(at, other)];
        }
    }
    inverse
}

/// The targets, the limits that can bind, the rows outside the dead zone and the strongest of the rest.
fn working_set(cell: &CellProblem, basis: &Basis, x: &[f64]) -> Vec<usize> {
    let fields = cell.fit.nuisance.times(x);
    let (mut watched, mut inside): (Vec<usize>, Vec<usize>) = (0..fields.len()).partition(|&i| basis.fixed[i] != 0);
    let room = 3 * x.iter().filter(|&&current| current != 0.0).count() + 64;
    if inside.len() > room {
        inside.select_nth_unstable_by(room, |&a, &b| fields[b].abs().total_cmp(&fields[a].abs()));
        inside.truncate(room);
    }
    let first_limit = fields.len() + cell.fit.targets.height();
    let limits = (0..x.len()).filter(|&j| cell.fit.problem.limits.is_bounded(j)).map(|j| first_limit + j);
    watched.extend(inside.into_iter().chain(fields.len()..first_limit).chain(limits));
    watched
}
