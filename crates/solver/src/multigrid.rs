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
//! It is also symmetric and positive definite for any G, so G may drop its small entries.

use std::array::from_fn;

use rayon::prelude::*;

use crate::coarsen::{Coarsening, prolongation};
use crate::kernels::{Level, Product};
use crate::schedule::Schedule;
use crate::simd::{narrow, total, widen};
use crate::sparse::{Rows, thinned};
use crate::{Cholesky, InstructionSet, SolverError};

/// How the finest level is coarsened, and the share of a row's largest entry below which Gᵀ is thinned.
/// The values give the least product of iterations and bytes read on a real head.
const FINEST: (Coarsening, f64) =
    (Coarsening { strength: 0.07, rivalry: 0.46, firmness: Some(0.68), damping: 0.86, cut: 0.27 }, 0.033);
/// The same for the other levels, whose rows have more and smaller entries.
const COARSER: (Coarsening, f64) =
    (Coarsening { strength: 0.02, rivalry: 0.36, firmness: None, damping: 0.89, cut: 0.04 }, 0.02);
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
    (how, cut): (Coarsening, f64),
) -> Result<(Vec<Level>, Cholesky), SolverError> {
    let p = prolongation(a, diagonal, how);
    let lp = Rows::from_sums([a.len(), p.width()], a.entries(), |row, sum| {
        let own = schedule.turn(row);
        for (column, value) in a.row(row).filter(|&(column, _)| schedule.turn(column) < own) {
            sum.add_row(&p, column, value);
        }
    });
    let extension = || {
        Rows::from_fn([a.len(), lp.width()], lp.entries(), |row, writer| {
            writer.extend_where(thinned(lp.row(row), cut).map(|(kept, column, value)| (kept, column, -value as f32)));
        })
    };
    let (coarse, extension) = rayon::join(|| coarse_matrix(diagonal, &p, &lp), extension);
    drop((p, lp));
    let below = move || {
        if coarse.len() <= COARSEST_ROWS {
            return Ok((Vec::new(), factor(&coarse)?));
        }
        let diagonal = diagonal_of(&coarse).map_err(|_| SolverError::NotPositiveDefinite)?;
        levels_from(&coarse, &diagonal, &Schedule::of(&coarse), COARSER)
    };
    let (below, level) = rayon::join(below, move || Level::new(a, diagonal, schedule.clone(), &extension));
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
