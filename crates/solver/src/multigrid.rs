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

use rayon::prelude::*;

use crate::coarsen::{Coarsening, prolongation};
use crate::kernels::{Level, Product};
use crate::schedule::Schedule;
use crate::simd::{narrow, widen};
use crate::sparse::Rows;
use crate::{Cholesky, InstructionSet, SolverError};

/// How the finest level is coarsened, and the share of a row's largest entry below which Gᵀ is thinned.
/// The values were tuned on a real head.
const FINEST: (Coarsening, f64) = (Coarsening { strength: 0.05, damping: 0.67, cut: 0.12 }, 0.02);
/// The same for the other levels, whose rows have more and smaller entries.
const COARSER: (Coarsening, f64) = (Coarsening { strength: 0.03, damping: 0.9, cut: 0.02 }, 0.005);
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
        let ((finest, mut a), product) = rayon::join(|| coarsen(matrix, diagonal, FINEST), || Product::new(matrix));
        let mut levels = vec![finest];
        while a.len() > COARSEST_ROWS {
            let diagonal = diagonal_of(&a).map_err(|_| SolverError::NotPositiveDefinite)?;
            let (level, coarser) = coarsen(&a, diagonal, COARSER);
            levels.push(level);
            a = coarser;
        }
        Ok(Self { levels, product, coarsest: factor(&a)? })
    }

    pub fn finest(&self) -> (&Level, &Product) {
        (&self.levels[0], &self.product)
    }

    /// The rows of all levels but the finest.
    pub fn coarse_rows(&self) -> usize {
        self.levels.iter().map(Level::coarse_rows).sum()
    }

    /// The memory that one cycle and one product read and write, if nothing stays in the cache between passes.
    pub fn traffic_bytes(&self, width: usize) -> usize {
        self.levels.iter().map(|level| level.bytes() + 7 * 4 * width * level.rows()).sum::<usize>()
            + self.product.bytes()
    }

    /// Restricts the swept vector of the level at `depth`, which starts `z`, and solves for the coarse correction,
    /// which follows it there. The coarse right-hand side is left at the start of `scratch`.
    pub fn correct<const W: usize>(
        &self,
        simd: InstructionSet,
        depth: usize,
        z: &mut [[f32; W]],
        scratch: &mut [[f32; W]],
    ) {
        let level = &self.levels[depth];
        let (swept, coarse) = z.split_at_mut(level.rows());
        let (rhs, scratch) = scratch.split_at_mut(level.coarse_rows());
        level.restrict(simd, swept, rhs);
        self.cycle(simd, depth + 1, rhs, coarse, scratch);
    }

    fn cycle<const W: usize>(
        &self,
        simd: InstructionSet,
        depth: usize,
        rhs: &[[f32; W]],
        z: &mut [[f32; W]],
        scratch: &mut [[f32; W]],
    ) {
        if let Some(level) = self.levels.get(depth) {
            level.forward(simd, rhs, z);
            self.correct(simd, depth, z, scratch);
            level.backward(simd, z);
        } else {
            let mut x: Vec<_> = rhs.iter().copied().map(widen).collect();
            simd.run(
                #[inline(always)]
                || self.coarsest.solve(&mut x),
            );
            z.iter_mut().zip(x).for_each(|(z, x)| *z = narrow(x));
        }
    }
}

/// A level, and the next one's matrix.
fn coarsen(a: &Rows<f64>, diagonal: Vec<f64>, (how, cut): (Coarsening, f64)) -> (Level, Rows<'static, f64>) {
    let (p, schedule) = rayon::join(|| prolongation(a, &diagonal, how), || Schedule::of(a));
    let lp = Rows::from_sums([a.len(), p.width()], a.entries(), |row, sum| {
        for (column, value) in a.row(row).filter(|&(column, _)| schedule.precedes(column, row)) {
            sum.add_row(&p, column, value);
        }
    });
    let coarse = coarse_matrix(&diagonal, &p, &lp);
    drop(p);
    (Level::new(a, &diagonal, schedule, lp, cut), coarse)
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
