//! The columns of A⁻¹B: the potential when one electrode is at 1 V and the others are at 0 V.

use std::ops::Range;

use aldini_solver::{Solution, Solver, SolverError};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{FemError, Options, System};

/// No column's true relative residual, ‖b − Ax‖₂ / ‖b‖₂, is above this.
pub const TOLERANCE: f64 = 1e-8;

/// The least tolerance that double precision can be trusted to reach.
const LEAST_TOLERANCE: f64 = 1e-13;
/// About the resistance of a head between two small electrodes.
const HEAD_OHMS: f64 = 200.0;

/// What is kept of a column beside its potentials.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Response {
    /// Iterations of conjugate gradients.
    pub iterations: u32,
    /// The true relative residual.
    pub residual: f64,
    /// The current that enters through each electrode: a column of C − BᵀA⁻¹B.
    pub currents_a: Vec<f64>,
    /// The potential that is typical of the nodes, from which theirs are counted.
    #[doc(hidden)]
    pub level_v: f64,
}

/// Solves for the electrodes, a batch at a time.
#[derive(Debug)]
pub struct ColumnSolver<'a> {
    system: &'a System,
    solver: Solver<'a>,
    width: usize,
}

impl<'a> ColumnSolver<'a> {
    /// Builds the multigrid hierarchy.
    pub fn new(system: &'a System, options: &Options) -> Result<Self, FemError> {
        let solver = Solver::new(system.matrix(), options.instruction_set)?;
        Ok(Self { system, solver, width: options.batch_width(system.row_of_node.len()) })
    }

    /// The next batch, when the electrodes before `first` are done; `None` when all are.
    pub fn solve_from(&mut self, first: usize) -> Result<Option<Batch<'_>>, FemError> {
        let (system, b) = (self.system, self.system.right_hand_sides());
        let electrodes = first..b.len().min(first + self.width);
        if electrodes.is_empty() {
            return Ok(None);
        }
        let solution =
            self.solver.solve(&b[electrodes.clone()], tolerance(&system.c)).map_err(|error| match error {
                SolverError::NotConverged { column, iterations, residual, .. } => {
                    FemError::NotConverged { electrode: system.names[first + column].clone(), iterations, residual }
                }
                other => other.into(),
            })?;

        let sample = (0..system.row_of_node.len()).step_by(system.row_of_node.len().div_ceil(4096));
        let respond = |(lane, electrode): (usize, usize)| {
            let x = |row: usize| solution.row(row)[lane];
            let mut currents_a: Vec<f64> =
                b.iter().map(|b| -b.iter().map(|(row, value)| value * x(row)).sum::<f64>()).collect();
            currents_a[electrode] += system.c[electrode];
            let level_v = sample.clone().map(x).sum::<f64>() / sample.len() as f64;
            let convergence = solution.convergence()[lane];
            Response { iterations: convergence.iterations, residual: convergence.residual, currents_a, level_v }
        };
        let responses = electrodes.clone().into_par_iter().enumerate().map(respond).collect();
        Ok(Some(Batch { electrodes, responses, solution, row_of_node: &system.row_of_node }))
    }
}

/// A residual is a stray current, and is measured against the 1/Z that 1 V would drive through the contact alone.
/// Where the rest of the circuit lets less than a twentieth of that through, the tolerance tightens in step.
fn tolerance(admittances: &[f64]) -> f64 {
    let total: f64 = admittances.iter().sum();
    let share = |&own: &f64| 1.0 / (1.0 + own * (HEAD_OHMS + 1.0 / (total - own)));
    let least = admittances.iter().map(share).fold(1.0, f64::min);
    (TOLERANCE * 20.0 * least).clamp(LEAST_TOLERANCE, TOLERANCE)
}

/// Some consecutive columns of A⁻¹B.
#[derive(Debug)]
pub struct Batch<'a> {
    electrodes: Range<usize>,
    responses: Vec<Response>,
    solution: Solution<'a>,
    row_of_node: &'a [u32],
}

impl Batch<'_> {
    /// The electrodes that it covers.
    pub fn electrodes(&self) -> Range<usize> {
        self.electrodes.clone()
    }

    /// A response for each of them.
    pub fn responses(&self) -> &[Response] {
        &self.responses
    }

    /// The potentials at some of the mesh's nodes, in the shape (nodes, electrodes of the batch). Each is counted from
    /// its column's [`Response::level_v`], so that the digits of single precision go to the differences.
    pub fn potentials(&self, nodes: Range<usize>, values: &mut Vec<f32>) {
        let levels: Vec<f64> = self.responses.iter().map(|response| response.level_v).collect();
        values.resize(nodes.len() * levels.len(), 0.0);
        values.par_chunks_mut(levels.len()).zip(&self.row_of_node[nodes]).with_min_len(1024).for_each(
            |(values, &row)| {
                for ((value, x), level) in values.iter_mut().zip(self.solution.row(row as usize)).zip(&levels) {
                    *value = (x - level) as f32;
                }
            },
        );
    }
}
