//! Every cell of an L1L1 or L1L2 lattice, with few of them solved.
//!
//! Until the dose or the wanted density is reached, the currents are proportional to ε. Once the
//! dose binds, they no longer depend on α. A neighbour's solution is taken over only if its duality
//! gap in the new cell is as small as it was in its own.

use std::rc::Rc;

use super::fit::{Cell, Fit, Norm, Solution};
use super::simplex::Basis;
use super::{Cells, Grid, from_db, general, interior, simplex};
use crate::OptimizeError;
use crate::dense::scaled;

/// The largest relative duality gap of a cell that our own solvers may keep.
const OWN_GAP: f64 = 1e-6;
/// The same for Clarabel.
pub(super) const GENERAL_GAP: f64 = 1e-5;

#[derive(Clone)]
struct Solved {
    solution: Rc<Solution>,
    /// The gap in the cell where it was found.
    gap: f64,
    basis: Option<Rc<Basis>>,
    /// The λ and the unit of current of the cell that holds it now.
    penalty: f64,
    ampere: f64,
}

pub(super) fn cells(fit: &Fit, grid: &Grid) -> Result<Cells, OptimizeError> {
    let mut cells = Cells::empty(grid, fit.nuisance.width());
    let mut above: Vec<Solved> = Vec::new();
    for (row, &alpha_db) in grid.alpha_db.iter().enumerate().rev() {
        let mut done: Vec<Solved> = Vec::new();
        for (column, &weight_db) in grid.weight_db.iter().enumerate() {
            let cell = fit.cell(from_db(alpha_db), from_db(weight_db));
            if cell.is_empty() {
                break;
            }
            let (left, above) = (done.last(), above.get(column));
            let (solved, gap) = match reuse(&cell, left, above).or_else(|| solve(&cell, left, above)) {
                Some(found) => found,
                None => {
                    cells.fallbacks += 1;
                    let place = || OptimizeError::Unsolved(format!("the cell at {alpha_db:.1} and {weight_db:.1} dB"));
                    general::solve(&cell, GENERAL_GAP)
                        .and_then(|found| accept(&cell, found, None, GENERAL_GAP))
                        .ok_or_else(place)?
                }
            };
            cells.worst_gap = cells.worst_gap.max(gap);
            let currents = scaled(&solved.solution.x, 1.0 / cell.ampere);
            cells.currents.row_mut(row * grid.weight_db.len() + column).copy_from_slice(&currents);
            done.push(solved);
        }
        above = done;
    }
    Ok(cells)
}

fn reuse(cell: &Cell, left: Option<&Solved>, above: Option<&Solved>) -> Option<(Solved, f64)> {
    let test = |source: &Solved, solution: Rc<Solution>| {
        let gap = cell.gap(&solution);
        let moved = || Solved { solution, penalty: cell.penalty, ampere: cell.ampere, ..source.clone() };
        (gap <= (2.0 * source.gap + 1e-12).min(OWN_GAP.max(source.gap))).then(|| (moved(), gap))
    };
    let unchanged = |source: &Solved| test(source, source.solution.clone());
    let same_amperes =
        |source: &Solved| test(source, cell.shrunk(&source.solution, cell.ampere / source.ampere).into());
    let relaxed = |source: &Solved| test(source, source.solution.relaxed(cell.penalty / source.penalty).into());
    (left.and_then(unchanged).or_else(|| above.and_then(unchanged)))
        .or_else(|| left.and_then(same_amperes))
        .or_else(|| above.and_then(relaxed))
}

fn solve(cell: &Cell, left: Option<&Solved>, above: Option<&Solved>) -> Option<(Solved, f64)> {
    let near = above.or(left);
    let basis = near.and_then(|near| near.basis.clone());
    let by_simplex = || {
        let (solution, basis) = simplex::solve(cell, &basis.clone().unwrap_or_else(|| Basis::first(cell).into()))?;
        accept(cell, solution, Some(basis.into()), OWN_GAP)
    };
    let attempt =
        |size, guess: Option<&[f64]>| accept(cell, interior::solve(cell, size, guess), basis.clone(), OWN_GAP);
    let by_interior_point = || {
        // Once the target outweighs the whole dead zone, the currents no longer scale with it.
        let whole_zone = (cell.fit.nuisance.height() as f64).sqrt();
        let is_outgrown = |near: &&Solved| cell.fit.targets.times(&near.solution.x)[0] > whole_zone;
        let in_amperes = |near: &Solved| cell.shrunk(&near.solution, cell.ampere / near.ampere);
        let outgrown = [above, left].into_iter().flatten().filter(is_outgrown).map(in_amperes);
        let outgrown = outgrown.min_by(|a, b| cell.cost(a).total_cmp(&cell.cost(b)));
        let large = cell.sizes().nth(1);
        let guessed = large.zip(outgrown).and_then(|(size, guess)| attempt(size, Some(&guess.x)));
        guessed.or_else(|| attempt(1.0, near.map(|near| &near.solution.x[..]))).or_else(|| attempt(large?, None))
    };
    (cell.fit.norm == Norm::One).then(by_simplex).flatten().or_else(by_interior_point)
}

fn accept(cell: &Cell, solution: Solution, basis: Option<Rc<Basis>>, most: f64) -> Option<(Solved, f64)> {
    let gap = cell.gap(&solution);
    (gap <= most)
        .then(|| (Solved { solution: solution.into(), gap, basis, penalty: cell.penalty, ampere: cell.ampere }, gap))
}
