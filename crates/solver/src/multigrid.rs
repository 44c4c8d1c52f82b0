//! The multigrid preconditioner.
//!
//! Split A = L + D + U by the order of the sweep, and let M = D + L and G = −PᵀU. A forward Gauss–Seidel sweep, a coarse
//! correction by P and a backward sweep together apply
//!
//! ```text
//! M⁻ᵀ (D + Gᵀ A_c⁻¹ G) M⁻¹,    A_c = PᵀAP.
//! ```
//!
//! In this form a cycle reads L, U, G and Gᵀ once each, and never forms a residual or a prolonged vector.
//! It is also symmetric and positive definite for any G and L, so both may drop their small entries.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;

use crate::coarsen::{Coarsening, prolongation};
use crate::kernels::{Level, Product};
use crate::schedule::Schedule;
use crate::simd::{narrow, total, widen};
use crate::sparse::{Rows, thinned};
use crate::{Cholesky, InstructionSet, SolverError};

/// How a level is built. The values give the least product of iterations and bytes read on a real head.
#[derive(Clone, Copy)]
struct Tuning {
    coarsening: Coarsening,
    /// A row of Gᵀ drops the entries below this share of its largest.
    cut: f64,
    /// M drops a coupling below this share of the diagonal at both its ends.
    faint: f64,
}

const FINEST: Tuning = Tuning {
    coarsening: Coarsening { strength: 0.09, rivalry: 0.42, firmness: 0.7, damping: 0.84, cut: 0.23 },
    cut: 0.025,
    faint: 0.01,
};
/// The rows of the other levels have more and smaller entries.
const COARSER: Tuning = Tuning {
    coarsening: Coarsening { strength: 0.022, rivalry: 0.37, firmness: 0.55, damping: 0.9, cut: 0.03 },
    cut: 0.02,
    faint: 0.008,
};
/// A level with no more rows than this is solved exactly.
const COARSEST_ROWS: usize = 300;

#[derive(Debug)]
pub(crate) struct Multigrid {
    /// From the finest to the last one that is smoothed; never empty.
    levels: Vec<Level>,
    product: Product,
    coarsest: Cholesky,
}

impl Multigrid {
    pub fn new(matrix: &Rows<f64>) -> Result<Self, SolverError> {
        let diagonal = diagonal_of(matrix).map_err(SolverError::BadRow)?;
        let schedule = Schedule::of(matrix);
        let (levels, product) =
            rayon::join(|| levels_from(matrix, &diagonal, &schedule, FINEST), || Product::new(matrix, &schedule));
        let (mut levels, coarsest) = levels?;
        levels.reverse();
        Ok(Self { levels, product, coarsest })
    }

    pub fn finest(&self) -> (&Level, &Product) {
        (&self.levels[0], &self.product)
    }

    /// The rows of all levels but the finest.
    pub fn coarse_rows(&self) -> usize {
        self.levels.iter().map(Level::coarse_rows).sum()
    }

    /// The memory that the matrices and the coarse levels' vectors take in a cycle, if each pass reads them once.
    pub fn traffic_bytes(&self, width: usize) -> usize {
        // A coarse level's two vectors are written three times and read four times.
        self.levels.iter().map(Level::bytes).sum::<usize>() + self.product.bytes() + 7 * 4 * width * self.coarse_rows()
    }

    /// Solves roughly on the level at `depth` and those below. Their vectors follow one another in `z`, and their
    /// right-hand sides in `sides`, which starts with this level's. Returns the product of that with its solution.
    pub fn cycle<const W: usize>(
        &self,
        simd: InstructionSet,
        depth: usize,
        sides: &mut [[f32; W]],
        z: &mut [[f32; W]],
    ) -> [f64; W] {
        if let Some(level) = self.levels.get(depth) {
            let (rhs, coarse) = sides.split_at_mut(level.rows());
            let own = level.forward(simd, rhs, z, coarse);
            let below = self.cycle(simd, depth + 1, coarse, &mut z[level.rows()..]);
            level.backward(simd, z);
            total([own, below])
        } else {
            let mut x: Vec<_> = sides.iter().copied().map(widen).collect();
            simd.run(
                #[inline(always)]
                || self.coarsest.solve(&mut x),
            );
            z.iter_mut().zip(&x).for_each(|(z, &x)| *z = narrow(x));
            total(sides.iter().zip(x).map(|(side, x)| from_fn(|lane| f64::from(side[lane]) * x[lane])))
        }
    }
}

/// The levels from the last that is smoothed up to this one, and the factors of the coarsest.
fn levels_from(
    a: &Rows<f64>,
    diagonal: &[f64],
    schedule: &Schedule,
    Tuning { coarsening, cut, faint }: Tuning,
) -> Result<(Vec<Level>, Cholesky), SolverError> {
    let p = prolongation(a, diagonal, coarsening);
    let lp = Rows::from_sums([a.len(), p.width()], a.entries(), |row, sum| {
        let own = schedule.turn(row);
        for (column, value) in a.row(row).filter(|&(column, _)| schedule.turn(column) < own) {
            sum.add_row(&p, column, value);
        }
    });
    // They are freed by whichever of the two halves below is last done with them.
    let products = Arc::new((p, lp));
    let shared = products.clone();
    let below = move || {
        let coarse = coarse_matrix(diagonal, &shared.0, &shared.1);
        drop(shared);
        if coarse.len() <= COARSEST_ROWS {
            return Ok((Vec::new(), factor(&coarse)?));
        }
        let diagonal = diagonal_of(&coarse).map_err(|_| SolverError::NotPositiveDefinite)?;
        levels_from(&coarse, &diagonal, &Schedule::of(&coarse), COARSER)
    };
    let is_swept = |row: usize, column: usize, value: f64| value.abs() >= faint * diagonal[row].min(diagonal[column]);
    let level = move || {
        let (p, lp) = &*products;
        // Gᵀ = (Mᵀ − A) P also has what M dropped of U. Its sum goes to the row's own aggregate, whose potential is the
        // row's: that of another may lie across a jump in conductivity.
        let extension = Rows::from_fn([a.len(), lp.width()], lp.entries(), |row, writer| {
            let own = schedule.turn(row);
            let is_lost = |column: usize, value: f64| (schedule.turn(column) > own) & !is_swept(row, column, value);
            let lost: f64 = a.row(row).map(|(column, value)| value * f64::from(is_lost(column, value))).sum();
            let home = p.row(row).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(column, _)| column);
            let entries = thinned(lp.row_and(row, home.map(|column| (column, lost))), cut);
            writer.extend_where(entries.map(|(kept, column, value)| (kept, column, -value as f32)));
        });
        drop(products);
        Level::new((a, diagonal, is_swept), schedule.clone(), &extension)
    };
    let (below, level) = rayon::join(below, level);
    let (mut levels, coarsest) = below?;
    levels.push(level);
    Ok((levels, coarsest))
}

/// PᵀAP = H + Hᵀ, with H = Pᵀ (L + D/2) P.
fn coarse_matrix(diagonal: &[f64], p: &Rows<f64>, lp: &Rows<f64>) -> Rows<'static, f64> {
    let (shape, pt) = ([p.width(); 2], p.transposed());
    let half = Rows::from_sums(shape, lp.entries(), |coarse, sum| {
        for (row, weight) in pt.row(coarse) {
            sum.add_row(lp, row, weight);
            sum.add_row(p, row, 0.5 * weight * diagonal[row]);
        }
        // Thinning can empty a column of P. Its unknown then stands alone.
        if pt.row(coarse).next().is_none() {
            sum.add([(coarse, 1.0)]);
        }
    });
    let other = half.transposed();
    Rows::from_sums(shape, 2 * half.entries(), |row, sum| {
        sum.add(other.row(row));
        sum.add(half.row(row));
    })
}

/// The diagonal, or the first row that is not finite or whose diagonal is not positive.
fn diagonal_of(a: &Rows<f64>) -> Result<Vec<f64>, usize> {
    let entry = |row| a.row(row).map(|(column, value)| value * f64::from(column == row)).sum();
    let diagonal: Vec<f64> = (0..a.len()).into_par_iter().map(entry).collect();
    diagonal.iter().position(|&value| !(value > 0.0 && value.is_finite())).map_or(Ok(diagonal), Err)
}

fn factor(a: &Rows<f64>) -> Result<Cholesky, SolverError> {
    let mut dense = vec![vec![0.0; a.len()]; a.len()];
    for (row, values) in dense.iter_mut().enumerate() {
        a.row(row).for_each(|(column, value)| values[column] = value);
        // P's columns need not be independent.
        values[row] *= 1.0 + 1e-13;
    }
    Cholesky::new(a.len(), |row, column| dense[row][column])
}
