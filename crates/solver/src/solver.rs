//! The solver as its callers see it.

use crate::cg::{Iteration, Workspace};
use crate::multigrid::Multigrid;
use crate::sparse::Rows;
use crate::{Column, Convergence, InstructionSet, Matrix, SolverError};

/// A batch takes the time and memory of the narrowest of these that holds it. The widest is the fastest by the column.
pub const BATCH_WIDTHS: [usize; 3] = [8, 16, 32];

/// A matrix with its multigrid hierarchy, ready to solve batch after batch.
#[derive(Debug)]
pub struct Solver<'a> {
    simd: InstructionSet,
    matrix: Rows<'a, f64>,
    multigrid: Multigrid,
    workspace: Workspace,
}

impl<'a> Solver<'a> {
    /// Builds the hierarchy.
    pub fn new(matrix: &'a Matrix, simd: InstructionSet) -> Result<Self, SolverError> {
        if matrix.rows() > i32::MAX as usize {
            return Err(SolverError::Shape("a matrix of fewer than 2³¹ rows"));
        }
        let matrix = Rows::borrowing(matrix);
        // On a thread of the pool, the many short parallel passes need not wake one.
        let multigrid = rayon::scope(|_| Multigrid::new(&matrix))?;
        Ok(Self { simd, matrix, multigrid, workspace: Workspace::default() })
    }

    /// Solves A x = b for each column of a batch, on all threads, until ‖b − A x‖₂ ≤ tolerance ‖b‖₂.
    /// A batch may hold 32 columns, which is the fastest by the column.
    pub fn solve(&mut self, columns: &[Column], tolerance: f64) -> Result<Solution<'_>, SolverError> {
        if columns.iter().any(|b| b.dim() != self.matrix.len() || !b.data().iter().all(|value| value.is_finite())) {
            return Err(SolverError::Shape("finite right-hand sides as long as the matrix"));
        }
        let width = BATCH_WIDTHS.into_iter().find(|&width| width >= columns.len());
        let width = width.ok_or(SolverError::Shape("no more columns than the widest batch"))?;
        let outcome = rayon::scope(|_| match width {
            8 => self.solve_in_lanes::<8>(columns, tolerance),
            16 => self.solve_in_lanes::<16>(columns, tolerance),
            _ => self.solve_in_lanes::<32>(columns, tolerance),
        });
        // A failure may leave NaN behind.
        let convergence = outcome.inspect_err(|_| self.workspace = Workspace::default())?;
        Ok(Solution { width, values: &self.workspace.x.values()[..width * self.matrix.len()], convergence })
    }

    fn solve_in_lanes<const W: usize>(
        &mut self,
        columns: &[Column],
        tolerance: f64,
    ) -> Result<Vec<Convergence>, SolverError> {
        let batch = Iteration::<W>::new(self.simd, (&self.matrix, &self.multigrid), columns, &mut self.workspace);
        Ok(batch.solve(tolerance)?[..columns.len()].to_vec())
    }

    /// The bytes that one iteration on a batch of this width reads and writes, counting each array once a pass.
    #[doc(hidden)] // For the benchmarks.
    pub fn iteration_bytes(&self, width: usize) -> usize {
        // Each is read and written: r and z by the forward sweep, and z, p and the wider x by the backward one.
        self.multigrid.traffic_bytes(width) + 2 * (1 + 1 + 1 + 1 + 2) * size_of::<f32>() * width * self.matrix.len()
    }
}

/// The solutions of one batch.
#[derive(Debug)]
pub struct Solution<'a> {
    width: usize,
    values: &'a [f64],
    convergence: Vec<Convergence>,
}

impl Solution<'_> {
    /// One row of every column's solution.
    #[inline]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.width..][..self.convergence.len()]
    }

    /// How each column's solve went.
    pub fn convergence(&self) -> &[Convergence] {
        &self.convergence
    }
}
