//! Preconditioned conjugate gradients on a batch, one column to a lane.
//!
//! Only the solution is in double precision. The residual that the iteration updates in single precision drifts from
//! the true one by about 1e-7 of its first size, so it is replaced once on the way down (van der Vorst and Ye, SIAM
//! J. Sci. Comput. 22, 2000), and the true one decides at the end. What a column does depends on its own history alone.

use std::array::from_fn;
use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::kernels::{self, Source};
use crate::memory::Interleaved;
use crate::multigrid::Multigrid;
use crate::sparse::Rows;
use crate::{Column, InstructionSet, SolverError};

/// The residual is replaced once it has fallen by this factor,
const REPLACE_BELOW: f64 = 1e-3;
/// at an iteration that this divides, so that the columns of a batch tend to share the pass.
const REPLACE_EVERY: u32 = 4;
/// The iteration aims a little below the tolerance, so that the true residual seldom misses it.
const AIM: f64 = 0.98;
/// The forward sweep that finds a residual small enough also gives a step of Gauss–Seidel, of which x takes this share.
const LAST_STEP: f64 = 0.8;
/// On a head that leaves 0.45 to 0.6 of the residual, so a first round ends this many times short of its aim.
const LAST_GAIN: f64 = 1.6;
/// Below this, the squares of a residual would underflow in single precision.
const LEAST_AIM: f64 = 1e-15;
/// A column that misses starts again from its true residual, until it has had this many rounds
const MOST_ROUNDS: usize = 6;
/// or this many iterations.
const MOST_ITERATIONS: u32 = 1000;

/// How the solve of one column went.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Convergence {
    /// Iterations of conjugate gradients.
    pub iterations: u32,
    /// ‖b − Ax‖₂ / ‖b‖₂, computed in double precision from the solution.
    pub residual: f64,
}

/// The vectors of a batch, kept from one to the next. All their values are finite.
#[derive(Debug, Default)]
pub(crate) struct Workspace {
    pub x: Interleaved<f64>,
    r: Interleaved<f32>,
    p: Interleaved<f32>,
    z: Interleaved<f32>,
    scratch: Interleaved<f32>,
}

pub(crate) struct Iteration<'a, const W: usize> {
    simd: InstructionSet,
    a: &'a Rows<'a, f64>,
    multigrid: &'a Multigrid,
    b: Vec<Source<W>>,
    /// ‖b‖, the unit of `r`, `p` and `z`.
    size: [f64; W],
    x: &'a mut [[f64; W]],
    /// Whether `x` still holds an earlier batch, and so stands for zero. The first backward sweep clears it.
    is_stale: bool,
    r: &'a mut [[f32; W]],
    p: &'a mut [[f32; W]],
    /// In turn A p and the preconditioned residual, followed by the coarse levels' corrections.
    z: &'a mut [[f32; W]],
    scratch: &'a mut [[f32; W]],
    iterations: [u32; W],
}

impl<'a, const W: usize> Iteration<'a, W> {
    /// Starts at x = 0, with at most `W` columns.
    pub fn new(
        simd: InstructionSet,
        (a, multigrid): (&'a Rows<'a, f64>, &'a Multigrid),
        columns: &[Column],
        workspace: &'a mut Workspace,
    ) -> Self {
        let mut b = BTreeMap::new();
        for (lane, column) in columns.iter().enumerate() {
            column.iter().for_each(|(row, &value)| b.entry(row).or_insert([0.0; W])[lane] = value);
        }
        let size = from_fn(|lane| b.values().map(|row| row[lane] * row[lane]).sum::<f64>().sqrt());
        let (rows, coarse) = (a.len(), multigrid.coarse_rows());
        let Workspace { x, r, p, z, scratch } = workspace;
        let ((x, scratch), (r, (p, z))) = rayon::join(
            || (x.rows(rows), scratch.rows(coarse)),
            || (r.rows(rows), (p.rows(rows), z.rows(rows + coarse))),
        );
        r.par_chunks_mut(4096).for_each(|r| r.fill([0.0; W]));
        for (&row, values) in &b {
            r[row] = from_fn(|lane| if size[lane] > 0.0 { (values[lane] / size[lane]) as f32 } else { 0.0 });
        }
        Self {
            simd,
            a,
            multigrid,
            b: b.into_iter().collect(),
            size,
            x,
            is_stale: true,
            r,
            p,
            z,
            scratch,
            iterations: [0; W],
        }
    }

    /// Iterates until the true residual of every column is within the tolerance.
    pub fn solve(mut self, tolerance: f64) -> Result<[Convergence; W], SolverError> {
        let mut residual = self.size.map(|size| f64::from(size != 0.0));
        let unsolved = |residual: f64| residual > tolerance || residual.is_nan();
        for round in 0..MOST_ROUNDS {
            let open = residual.map(unsolved);
            if open.contains(&true) {
                self.iterate(open, residual, (AIM * tolerance).max(LEAST_AIM), round == 0)?;
                let found = self.replace_residual(open);
                residual = from_fn(|lane| if open[lane] { found[lane] } else { residual[lane] });
            }
        }
        if self.is_stale {
            self.x.fill([0.0; W]);
        }
        let outcomes = from_fn(|lane| Convergence { iterations: self.iterations[lane], residual: residual[lane] });
        match outcomes.iter().enumerate().find(|(_, outcome)| unsolved(outcome.residual)) {
            Some((column, &Convergence { iterations, residual })) => {
                Err(SolverError::NotConverged { column, iterations, residual })
            }
            None => Ok(outcomes),
        }
    }

    /// One round, for the open lanes, whose residuals are `start`. The others idle with α = β = 0.
    fn iterate(&mut self, mut open: [bool; W], start: [f64; W], aim: f64, is_first: bool) -> Result<(), SolverError> {
        let (simd, rows) = (self.simd, self.a.len());
        let (level, matrix) = self.multigrid.finest();
        let mut drifting = open;
        // The step α p reaches r in the next forward sweep, and x in the next backward one.
        let mut alpha = [0.0; W];
        let mut rho = [f64::INFINITY; W];
        for iteration in 1_u32.. {
            let [square, energy] = level.update_and_forward(simd, alpha, self.r, self.z, self.scratch);
            let residual = square.map(f64::sqrt);
            let (was_open, aim) = (open, if is_first && iteration > 1 { LAST_GAIN * aim } else { aim });
            open = from_fn(|lane| open[lane] && residual[lane] > aim && self.iterations[lane] < MOST_ITERATIONS);
            let ends = |lane: usize| is_first && was_open[lane] && !open[lane];
            let last_step = (from_fn(|lane| f64::from(ends(lane)) * LAST_STEP * self.size[lane]), &*self.z);
            if !open.contains(&true) {
                let step = self.step(alpha);
                kernels::advance(simd, self.x, [last_step, (step, self.p)]);
                break;
            } else if (0..W).any(ends) {
                kernels::advance(simd, self.x, [last_step]);
            }

            // ρ = r · (preconditioner r) is known before the backward sweep, which can therefore update p.
            let coarse = self.multigrid.cycle(simd, 1, self.scratch, &mut self.z[rows..]);
            let previous = std::mem::replace(&mut rho, from_fn(|lane| energy[lane] + coarse[lane]));
            let beta = from_fn(|lane| if open[lane] { (rho[lane] / previous[lane]) as f32 } else { 0.0 });
            let step = (!std::mem::take(&mut self.is_stale)).then(|| self.step(alpha));
            let curvature = level.backward_and_turn((simd, matrix), self.z, (self.x, step), (self.p, beta));
            if (0..W).any(|lane| open[lane] && !(curvature[lane] > 0.0 && rho[lane] > 0.0)) {
                return Err(SolverError::NotPositiveDefinite);
            }
            alpha = from_fn(|lane| if open[lane] { (rho[lane] / curvature[lane]) as f32 } else { 0.0 });
            self.iterations = from_fn(|lane| self.iterations[lane] + u32::from(open[lane]));

            let due = from_fn(|lane| open[lane] && drifting[lane] && residual[lane] < REPLACE_BELOW * start[lane]);
            if iteration.is_multiple_of(REPLACE_EVERY) && due.contains(&true) {
                // Neither x nor r has taken the step α p yet.
                self.replace_residual(due);
                drifting = from_fn(|lane| drifting[lane] && !due[lane]);
            }
        }
        Ok(())
    }

    /// α in the units of x.
    fn step(&self, alpha: [f32; W]) -> [f64; W] {
        from_fn(|lane| f64::from(alpha[lane]) * self.size[lane])
    }

    /// Puts the true residual into the chosen lanes of `r`, and returns its relative size there.
    fn replace_residual(&mut self, chosen: [bool; W]) -> [f64; W] {
        let factor = from_fn(|lane| if chosen[lane] { 1.0 / self.size[lane] } else { 0.0 });
        kernels::true_residual(self.simd, (self.a, self.x, &self.b), factor, self.r).map(f64::sqrt)
    }
}
