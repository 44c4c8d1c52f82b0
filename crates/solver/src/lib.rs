//! Multigrid-preconditioned conjugate gradients for many right-hand sides.
//!
//! The matrix is symmetric and positive definite, with the constant vector near its null space, as a diffusion
//! problem gives. Rows that are close in number should be close in its graph: any order is right, and that one is fast.
//!
//! Each right-hand side has its own SIMD lane, and each sum a fixed order. A solution therefore has the same bits
//! whatever the thread count, the instruction set and the other columns of its batch.
//!
//! ```
//! use aldini_solver::{Column, InstructionSet, Solver, assemble};
//!
//! // A chain of 1 Ω resistors, earthed through one more at node 0. 1 A enters at the far end.
//! let nodes = 1000;
//! let matrix = assemble(nodes, |rows, entries| {
//!     for row in rows {
//!         entries.add(row, row, if row + 1 < nodes { 2.0 } else { 1.0 });
//!         for neighbour in [row.wrapping_sub(1), row + 1].into_iter().filter(|&node| node < nodes) {
//!             entries.add(row, neighbour, -1.0);
//!         }
//!     }
//! });
//! let current = Column::new(nodes, [(999, 1.0)])?;
//!
//! let mut solver = Solver::new(&matrix, InstructionSet::best())?;
//! let solution = solver.solve(&[current], 1e-8)?;
//! assert!((solution.row(999)[0] - 1000.0).abs() < 1e-4);
//! assert!(solution.convergence()[0].residual <= 1e-8);
//! # Ok::<(), aldini_solver::SolverError>(())
//! ```

mod assemble;
mod cg;
mod coarsen;
mod dense;
mod error;
mod kernels;
mod memory;
mod multigrid;
mod schedule;
mod simd;
mod solver;
mod sparse;
mod split;
mod system;

pub use assemble::{Entries, assemble};
pub use cg::Convergence;
pub use error::SolverError;
pub use simd::InstructionSet;
pub use solver::{Solution, Solver};
pub use sprs;
pub use system::{Column, Matrix};
// What `fem` is tuned by and its small dense kernels, which must stay free to change with the solver.
#[doc(hidden)]
pub use {
    assemble::ASSEMBLY_ROWS,
    dense::{Cholesky, Multiplier},
    solver::BATCH_WIDTHS,
};
