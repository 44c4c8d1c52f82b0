//! A cell by Mehrotra's interior-point method on a working set of nuisance rows.
//!
//! Each term of the objective is a hinge: a size t with t ≥ r − shift, t ≥ −r and one bound of its
//! own, where r is a nuisance row's field, a target's field or an electrode's current. Every t is
//! eliminated, which leaves one Cholesky factorisation of electrodes × electrodes for each step.

use faer::linalg::solvers::{Llt, Solve};
use faer::{ColRef, Side};

use super::fit::{CellProblem, CellSolution, Norm};
use super::working_set::WorkingSet;
use crate::dense::{Dense, add_scaled, dot, norm_1, scaled};

/// The relative gap at which the rows left out are first looked at.
const ROUGH_GAP: f64 = 1e-2;
/// The relative gap at which they are looked at again, and the solution is good enough.
const GOOD_GAP: f64 = 1e-8;
/// Further gaps to try for. Rounding error spoils the multipliers somewhere among them.
const FINE_GAPS: [f64; 3] = [3e-10, 1e-11, 3e-13];
const STEPS: usize = 100;

/// The solution of a cell, given the likely size of its field and a guess at its currents.
pub(crate) fn solve(cell: &CellProblem, size: f64, guess: Option<&[f64]>) -> CellSolution {
    let mut set = WorkingSet::new(cell, size, guess);
    loop {
        let rows = set.watched();
        let mut iterate = Iterate::new(cell, &set, &rows, size);
        let missed = [ROUGH_GAP, GOOD_GAP].into_iter().any(|gap| {
            iterate.converge(gap);
            set.misjudges(&iterate.x)
        });
        if !missed {
            return iterate.refined(&rows);
        }
        let x = iterate.x;
        set.watch_more(&x, rows.len() + 2 * cell.electrodes() + 100);
    }
}

/// A strictly feasible point. Hinges are in the order nuisance rows, targets, electrodes. Each has
/// three slacks (t − r + shift, t + r, its own bound), and the dose's slack comes last.
struct Iterate<'a> {
    cell: &'a CellProblem<'a>,
    set: &'a WorkingSet<'a>,
    /// The rows of the nuisance and target hinges.
    rows: Dense,
    nuisance: usize,
    x: Vec<f64>,
    /// The multiplier of Σx = 0.
    eta: f64,
    slacks: Vec<f64>,
    multipliers: Vec<f64>,
    /// The share of the first dual residual that is left.
    infeasibility: f64,
}

/// A change of an [`Iterate`].
struct Step {
    x: Vec<f64>,
    eta: f64,
    slacks: Vec<f64>,
    multipliers: Vec<f64>,
}

/// A term κ(p·t)² of the Hessian that ties the sizes of several hinges together.
struct Tie {
    first: usize,
    /// pᵢ over the hinge's stiffness in t.
    shares: Vec<f64>,
    /// Its effect on x.
    pull: Vec<f64>,
    /// 1/κ + Σ pᵢ² / stiffnessᵢ
    compliance: f64,
}

/// The Newton system at one iterate.
struct NewtonSystem {
    /// The objective's slope in each t.
    slopes: Vec<f64>,
    /// Its slope in x from the rows beyond the dead zone; empty if there are none.
    drag: Vec<f64>,
    /// Multiplier over slack.
    ratios: Vec<f64>,
    /// Each hinge's second derivative in t, and its mixed derivative over that.
    stiffness: Vec<f64>,
    lean: Vec<f64>,
    ties: Vec<Tie>,
    factor: Llt<f64>,
    /// The solution for a right-hand side of ones.
    level: Vec<f64>,
}

impl NewtonSystem {
    fn solve(&self, right: &[f64]) -> Vec<f64> {
        self.factor.solve(ColRef::from_slice(right)).iter().copied().collect()
    }
}

impl<'a> Iterate<'a> {
    fn new(cell: &'a CellProblem<'a>, set: &'a WorkingSet<'a>, watched: &[usize], size: f64) -> Self {
        let (fit, electrodes) = (cell.fit, cell.electrodes());
        let rows = Dense::from_rows(electrodes, watched.iter().map(|&i| fit.nuisance.row(i)).chain(fit.targets.rows()));
        let mut slacks = [1.0 + size / 2.0, 1.0 + size / 2.0, size / 2.0].repeat(watched.len());
        let size = cell.dose.min(cell.wanted).min(size);
        slacks.extend([size + 2.0 * cell.wanted, size, size + 2.0 * cell.wanted].repeat(fit.targets.height()));
        let mut spare_dose = cell.dose;
        for j in 0..electrodes {
            let limit = if fit.problem.limits.is_bounded(j) { cell.limit(j) } else { cell.dose };
            let t = size.min(limit / 2.0).min(cell.dose / (2 * electrodes) as f64);
            slacks.extend([t, t, limit - t]);
            spare_dose -= t;
        }
        slacks.push(spare_dose);
        let multipliers = slacks.iter().map(|slack| 0.1 * size / slack).collect();
        let x = vec![0.0; electrodes];
        Self { cell, set, rows, nuisance: watched.len(), x, eta: 0.0, slacks, multipliers, infeasibility: 1.0 }
    }

    /// Σ weightᵢ × (the row of hinge i), for the hinges from `first` on.
    fn spread(&self, first: usize, weights: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut sum = vec![0.0; self.x.len()];
        for (hinge, weight) in (first..).zip(weights) {
            match hinge.checked_sub(self.rows.height()) {
                Some(electrode) => sum[electrode] += weight,
                None => add_scaled(&mut sum, weight, self.rows.row(hinge)),
            }
        }
        sum
    }

    /// The watched rows' t, and the L2 norm N of the sizes of all rows.
    fn sizes(&self) -> (Vec<f64>, f64) {
        let sizes: Vec<f64> = (0..self.nuisance).map(|i| 1.0 + self.slacks[3 * i + 2]).collect();
        let norm = (dot(&sizes, &sizes) + self.set.squares(&self.x)).sqrt();
        (sizes, norm)
    }

    fn system(&self) -> Option<NewtonSystem> {
        let (dense, electrodes) = (self.rows.height(), self.x.len());
        let ratios: Vec<f64> = self.multipliers.iter().zip(&self.slacks).map(|(z, s)| z / s).collect();
        // The norm's Hessian in the sizes is I/N − ttᵀ/N³.
        let (sizes, norm) = self.sizes();
        let drag = self.set.gram().map_or(Vec::new(), |gram| scaled(&gram.times(&self.x), 1.0 / norm));
        let (mut slopes, curvature) = match self.cell.fit.norm {
            Norm::One => (vec![1.0; self.nuisance], 0.0),
            Norm::Two => (scaled(&sizes, 1.0 / norm), 1.0 / norm),
        };
        slopes.resize(dense, 1.0);
        slopes.resize(dense + electrodes, self.cell.penalty);

        let (mut stiffness, mut lean, mut weights) = (Vec::new(), Vec::new(), Vec::new());
        for (hinge, &[above, below, own]) in ratios.as_chunks().0.iter().enumerate() {
            let own = own + if hinge < self.nuisance { curvature } else { 0.0 };
            let total = above + below + own;
            stiffness.push(total);
            lean.push((below - above) / total);
            weights.push((4.0 * above * below + (above + below) * own) / total);
        }
        let tie = |first: usize, p: &[f64], kappa: f64| {
            let shares: Vec<f64> = p.iter().zip(&stiffness[first..]).map(|(p, stiffness)| p / stiffness).collect();
            let pull = self.spread(first, p.iter().zip(&lean[first..]).map(|(p, lean)| p * lean));
            Tie { first, pull, compliance: 1.0 / kappa + dot(p, &shares), shares }
        };
        let mut ties = vec![tie(dense, &vec![1.0; electrodes], ratios[ratios.len() - 1])];
        if self.cell.fit.norm == Norm::Two {
            ties.push(tie(0, &sizes, -norm.powi(-3)));
            add_scaled(&mut ties[1].pull, -norm, &drag);
        }

        let mut weighted = self.rows.clone();
        for (row, root) in weighted.rows_mut().zip(weights.iter().map(|weight| weight.sqrt())) {
            row.iter_mut().for_each(|entry| *entry *= root);
        }
        let mut matrix = weighted.lower_gram();
        (0..electrodes).for_each(|j| matrix[(j, j)] += weights[dense + j]);
        for (j, row) in self.set.gram().into_iter().flat_map(Dense::rows).enumerate() {
            add_scaled(&mut matrix.col_as_slice_mut(j)[j..], 1.0 / norm, &row[j..]);
        }
        // Adding a multiple of 11ᵀ changes nothing where Σx = 0, and removes the rows' common null vector.
        let offset = (0..electrodes).map(|j| matrix[(j, j)]).fold(f64::INFINITY, f64::min) / electrodes as f64;
        for j in 0..electrodes {
            let column = &mut matrix.col_as_slice_mut(j)[j..];
            column.iter_mut().for_each(|entry| *entry += offset);
            ties.iter().for_each(|tie| add_scaled(column, tie.pull[j] / tie.compliance, &tie.pull[j..]));
        }
        let factor = matrix.llt(Side::Lower).ok()?;
        let mut system = NewtonSystem { slopes, drag, ratios, stiffness, lean, ties, factor, level: Vec::new() };
        system.level = system.solve(&vec![1.0; electrodes]);
        Some(system)
    }

    /// The Newton step towards slack × multiplier = slack × `aims`.
    fn step(&self, system: &NewtonSystem, aims: &[f64]) -> Step {
        let (dense, last) = (self.rows.height(), aims.len() - 1);
        let hinges = aims.as_chunks::<3>().0;
        let in_t: Vec<f64> = (hinges.iter().zip(&system.slopes).enumerate())
            .map(|(i, ([above, below, own], slope))| {
                above + below - slope + if i < dense { *own } else { -own - aims[last] }
            })
            .collect();
        let in_r = (0..hinges.len()).map(|i| hinges[i][1] - hinges[i][0] - system.lean[i] * in_t[i]);
        let mut right = self.spread(0, in_r);
        right.iter_mut().for_each(|entry| *entry -= self.eta);
        add_scaled(&mut right, -1.0, &system.drag);
        let loads: Vec<f64> =
            system.ties.iter().map(|tie| dot(&tie.shares, &in_t[tie.first..][..tie.shares.len()])).collect();
        system.ties.iter().zip(&loads).for_each(|(tie, load)| add_scaled(&mut right, load / tie.compliance, &tie.pull));
        let mut x = system.solve(&right);
        let eta = x.iter().sum::<f64>() / system.level.iter().sum::<f64>();
        add_scaled(&mut x, -eta, &system.level);

        let mut r = self.rows.times(&x);
        r.extend_from_slice(&x);
        let mut t: Vec<f64> = (0..r.len()).map(|i| in_t[i] / system.stiffness[i] - system.lean[i] * r[i]).collect();
        let forces = system.ties.iter().zip(&loads).map(|(tie, load)| (load - dot(&tie.pull, &x)) / tie.compliance);
        let forces: Vec<f64> = forces.collect();
        system.ties.iter().zip(&forces).for_each(|(tie, force)| add_scaled(&mut t[tie.first..], -force, &tie.shares));
        let mut slacks = Vec::with_capacity(aims.len());
        (0..r.len()).for_each(|i| slacks.extend([t[i] - r[i], t[i] + r[i], if i < dense { t[i] } else { -t[i] }]));
        // This is −Σt over the electrodes, without the cancellation.
        slacks.push(-forces[0] / system.ratios[last]);
        let multipliers =
            (0..aims.len()).map(|k| aims[k] - self.multipliers[k] - system.ratios[k] * slacks[k]).collect();
        Step { x, eta, slacks, multipliers }
    }

    /// The share of a step at which a slack or a multiplier reaches zero.
    fn room(&self, step: &Step) -> f64 {
        let pairs = self.slacks.iter().zip(&step.slacks).chain(self.multipliers.iter().zip(&step.multipliers));
        1.0 / pairs.map(|(value, change)| -change / value).fold(0.0, f64::max)
    }

    /// Iterates until the gap is small or rounding error stops the progress.
    fn converge(&mut self, relative_gap: f64) {
        for _ in 0..STEPS {
            let gap = dot(&self.slacks, &self.multipliers);
            let goal = relative_gap * norm_1(&self.cell.fit.targets.times(&self.x));
            if gap <= goal && self.infeasibility <= relative_gap {
                return;
            }
            let Some(system) = self.system() else { return };
            let count = self.slacks.len();
            let affine = self.step(&system, &vec![0.0; count]);
            let share = self.room(&affine).min(1.0);
            let predicted = (1.0 - share) * gap + share * share * dot(&affine.slacks, &affine.multipliers);
            let centre = ((predicted / gap).clamp(1e-2, 1.0).powi(3) * gap).max(0.1 * goal.min(gap)) / count as f64;
            let aim = |k: usize| (centre - share * affine.slacks[k] * affine.multipliers[k]) / self.slacks[k];
            let step = self.step(&system, &(0..count).map(aim).collect::<Vec<_>>());
            let share = (0.995 * self.room(&step)).min(1.0);
            if !(share > 1e-8 && norm_1(&step.multipliers).is_finite()) {
                return;
            }
            add_scaled(&mut self.x, share, &step.x);
            add_scaled(&mut self.slacks, share, &step.slacks);
            add_scaled(&mut self.multipliers, share, &step.multipliers);
            self.eta += share * step.eta;
            self.infeasibility *= 1.0 - share;
        }
    }

    /// The solution with the smallest proven gap among this iterate and a few more.
    fn refined(mut self, watched: &[usize]) -> CellSolution {
        let mut best = self.solution(watched);
        for gap in FINE_GAPS {
            self.converge(gap);
            let next = self.solution(watched);
            if self.cell.gap(&next) > self.cell.gap(&best) {
                break;
            }
            best = next;
        }
        best
    }

    fn solution(&self, watched: &[usize]) -> CellSolution {
        let net = |hinge: usize| self.multipliers[3 * hinge] - self.multipliers[3 * hinge + 1];
        let mut u = scaled(&self.set.fields_beyond(&self.x), 1.0 / self.sizes().1);
        for (hinge, (&i, field)) in watched.iter().zip(self.rows.times(&self.x)).enumerate() {
            u[i] = if field.abs() < 0.99 { 0.0 } else { net(hinge) };
        }
        let tau = (self.nuisance..self.rows.height()).map(net).collect();
        self.cell.solution(self.x.clone(), u, tau, 1e-9)
    }
}
