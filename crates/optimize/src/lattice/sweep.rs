//! Every cell of an L1L1 or L1L2 lattice, with few of them solved.
//!
//! Until the dose or the wanted density is reached, the currents are proportional to ε. Once the
//! dose binds, they no longer depend on α. A neighbour's solution is taken over only if its duality
//! gap in the new cell is as small as it was in its own.

use std::rc::Rc;

use super::fit::{CellProblem, CellSolution, Fitting, Norm};
use super::simplex::Basis;
use super::{Cells, Grid, from_db, general, interior, simplex};
use crate::dense::scaled;

/// The largest relative duality gap of a cell that our own solvers may keep.
const OWN_GAP: f64 = 1e-6;
/// The same for Clarabel.
pub(super) const GENERAL_GAP: f64 = 1e-5;
/// After so many setbacks of one kind the lead field is to blame, as when its columns nearly repeat, and
/// more of the same would only take long.
const SETBACKS: usize = 4;

#[derive(Clone)]
struct Solved {
    solution: Rc<CellSolution>,
    /// The gap in the cell where it was found.
    gap: f64,
    basis: Option<Rc<Basis>>,
    /// The λ and the unit of current of the cell that holds it now.
    penalty: f64,
    ampere: f64,
}

pub(super) fn cells(fit: &Fitting, grid: &Grid) -> Cells {
    let mut cells = Cells::empty(grid, fit.nuisance.width());
    let (mut above, mut stalls): (Vec<Option<Solved>>, _) = (Vec::new(), 0);
    for (row, &alpha_db) in grid.alpha_db.iter().enumerate().rev() {
        let mut done: Vec<Option<Solved>> = Vec::new();
        for (column, &weight_db) in grid.weight_db.iter().enumerate() {
            let cell = fit.cell(from_db(alpha_db), from_db(weight_db));
            if cell.is_empty() {
                break;
            }
            let (left, above) = (done.iter().flatten().last(), above.get(column).and_then(Option::as_ref));
            let own_gap = if cells.fallbacks < SETBACKS { OWN_GAP } else { GENERAL_GAP };
            let mut found = reuse(&cell, left, above).or_else(|| solve(&cell, left, above, own_gap, &mut stalls));
            if found.is_none() && cells.unsolved < SETBACKS {
                cells.fallbacks += 1;
                found = general::solve(&cell, GENERAL_GAP).and_then(|found| accept(&cell, found, None, GENERAL_GAP));
            }
            let Some((solved, gap)) = found else {
                cells.unsolved += 1;
                done.push(None);
                continue;
            };
            cells.worst_gap = cells.worst_gap.max(gap);
            let currents = scaled(&solved.solution.x, 1.0 / cell.ampere);
            cells.currents.row_mut(row * grid.weight_db.len() + column).copy_from_slice(&currents);
            done.push(Some(solved));
        }
        above = done;
    }
    cells
}

fn reuse(cell: &CellProblem, left: Option<&Solved>, above: Option<&Solved>) -> Option<(Solved, f64)> {
    let test = |source: &Solved, solution: Rc<CellSolution>| {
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

/// A solution whose gap is within `most`. `stalls` counts the cells in a row that the simplex method has failed on.
fn solve(
    cell: &CellProblem,
    left: Option<&Solved>,
    above: Option<&Solved>,
    most: f64,
    stalls: &mut usize,
) -> Option<(Solved, f64)> {
    let near = above.or(left);
    let basis = near.and_then(|near| near.basis.clone());
    let by_simplex = || {
        let (solution, basis) = simplex::solve(cell, &basis.clone().unwrap_or_else(|| Basis::first(cell).into()))?;
        accept(cell, solution, Some(basis.into()), most)
    };
    let attempt = |size, guess: Option<&[f64]>| accept(cell, interior::solve(cell, size, guess), basis.clone(), most);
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
    let vertex = (cell.fit.norm == Norm::One && *stalls < SETBACKS).then(by_simplex).flatten();
    *stalls = if vertex.is_some() { 0 } else { *stalls + 1 };
    vertex.or_else(by_interior_point)
}

fn accept(cell: &CellProblem, solution: CellSolution, basis: Option<Rc<Basis>>, most: f64) -> Option<(Solved, f64)> {
    let gap = cell.gap(&solution);
    (gap <= most)
        .then(|| (Solved { solution: solution.into(), gap, basis, penalty: cell.penalty, ampere: cell.ampere }, gap))
}
