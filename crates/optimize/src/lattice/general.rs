//! A cell as the paper states it, solved by Clarabel: slow, and independent of our own solvers.

use super::fit::{CellProblem, CellSolution, Norm};
use crate::conic::{Linear, Outcome, Programme};
use crate::dense::scaled;

/// Limits this far beyond the expected size do not bind, and larger ones cost Clarabel its accuracy.
/// Should one bind after all, the solution fails its check.
const FAR: f64 = 1e4;

/// The solution whose gap is within `most`.
pub(crate) fn solve(cell: &CellProblem, most: f64) -> Option<CellSolution> {
    cell.sizes().filter_map(|unit| solve_in(cell, unit)).find(|solution| cell.gap(solution) <= most)
}

fn solve_in(cell: &CellProblem, unit: f64) -> Option<CellSolution> {
    let near = |limit: f64| (limit / unit).min(FAR);
    let (fit, electrodes) = (cell.fit, cell.electrodes());
    let mut programme = Programme::default();
    for _ in 0..electrodes {
        programme.variable(0.0);
    }
    programme.zero(Linear::row(1.0, &vec![1.0; electrodes]));

    let mut spare_dose = Linear::constant(near(cell.dose));
    for j in 0..electrodes {
        let size = programme.variable(cell.penalty);
        programme.nonnegative(Linear::variable(size).plus(1.0, j));
        programme.nonnegative(Linear::variable(size).plus(-1.0, j));
        if fit.problem.limits.is_bounded(j) {
            programme.nonnegative(Linear::constant(near(cell.limit(j))).plus(-1.0, size));
        }
        spare_dose = spare_dose.plus(-1.0, size);
    }
    programme.nonnegative(spare_dose);

    // t ≥ row·x − shift and t ≥ −row·x. The two multipliers follow each other.
    let hinge = |programme: &mut Programme, row: &[f64], cost: f64, shift: f64| {
        let t = programme.variable(cost);
        let above = programme.nonnegative(Linear::row(-1.0, row).plus(1.0, t).offset(shift));
        programme.nonnegative(Linear::row(1.0, row).plus(1.0, t));
        (t, above)
    };
    let shift = 2.0 * near(cell.wanted);
    let targets: Vec<_> = fit.targets.rows().map(|row| hinge(&mut programme, row, 1.0, shift)).collect();
    let cost = if fit.norm == Norm::One { 1.0 } else { 0.0 };
    let nuisance: Vec<_> = fit.nuisance.rows().map(|row| hinge(&mut programme, row, cost, 0.0)).collect();
    for &(t, _) in &nuisance {
        programme.nonnegative(Linear::variable(t).offset(-1.0 / unit));
    }
    if fit.norm == Norm::Two {
        let norm = programme.variable(1.0);
        programme.norm_within(nuisance.iter().map(|&(t, _)| Linear::variable(t)), Linear::variable(norm));
    }

    let Outcome { x: Some(x), multipliers } = programme.solve() else { return None };
    let net = |hinges: &[(usize, usize)]| hinges.iter().map(|&(_, at)| multipliers[at] - multipliers[at + 1]).collect();
    Some(cell.solution(scaled(&x[..electrodes], unit), net(&nuisance), net(&targets), 1e-9))
}
