//! The columns of A⁻¹B: the potential when one electrode is at 1 V and the others are at 0 V.

use std::ops::Range;

use aldini_solver::{Column, Convergence, Solution, Solver, SolverError};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{FemError, LinearSystem, Options};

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
    pub(crate) level_v: f64,
}

/// Solves for the electrodes, a batch at a time.
#[derive(Debug)]
pub struct ColumnSolver<'a> {
    system: &'a LinearSystem,
    solver: Solver<'a>,
    sides: Vec<Side>,
    width: usize,
}

/// The right-hand side that is solved for one electrode.
#[derive(Debug)]
struct Side {
    column: Column,
    /// The potential from which its solution is counted.
    zero_v: f64,
    /// Its norm over that of B's column, against which residuals are measured.
    growth: f64,
}

impl Side {
    /// In metal, the mere rounding of a potential leaves a residual above the tolerance unless the potential is small.
    /// With metal it is therefore counted from the level that the contacts alone would give the head.
    fn of(system: &LinearSystem, electrode: usize) -> Result<Self, FemError> {
        let b = &system.right_hand_sides()[electrode];
        if !system.has_metal {
            return Ok(Self { column: b.clone(), zero_v: 0.0, growth: 1.0 });
        }
        let zero_v = system.c[electrode] / system.c.iter().sum::<f64>();
        let column = system.lowered(electrode, zero_v)?;
        let norm = |column: &Column| column.data().iter().map(|value| value * value).sum::<f64>().sqrt();
        Ok(Self { growth: norm(&column) / norm(b), column, zero_v })
    }
}

impl<'a> ColumnSolver<'a> {
    /// Builds the multigrid hierarchy.
    pub fn new(system: &'a LinearSystem, options: &Options) -> Result<Self, FemError> {
        let solver = Solver::new(system.matrix(), options.instruction_set)?;
        let sides = (0..system.c.len()).map(|electrode| Side::of(system, electrode)).collect::<Result<_, _>>()?;
        Ok(Self { system, solver, sides, width: options.batch_width(system.row_of_node.len()) })
    }

    /// The next batch, when the electrodes before `first` are done; `None` when all are.
    pub fn solve_from(&mut self, first: usize) -> Result<Option<Batch<'_>>, FemError> {
        let (system, b) = (self.system, self.system.right_hand_sides());
        let electrodes = first..b.len().min(first + self.width);
        if electrodes.is_empty() {
            return Ok(None);
        }
        let sides = &self.sides[electrodes.clone()];
        let columns: Vec<Column> = sides.iter().map(|side| side.column.clone()).collect();
        // Taken over all electrodes, so that no column depends on its batch.
        let most_growth = self.sides.iter().map(|side| side.growth).fold(1.0, f64::max);
        let solution =
            self.solver.solve(&columns, tolerance(&system.c) / most_growth).map_err(|error| match error {
                SolverError::NotConverged { column, iterations, residual, .. } => {
                    let residual = residual * sides[column].growth;
                    FemError::NotConverged { electrode: system.names[first + column].clone(), iterations, residual }
                }
                other => other.into(),
            })?;

        let sample = (0..system.row_of_node.len()).step_by(system.row_of_node.len().div_ceil(4096));
        let respond = |(lane, electrode): (usize, usize)| {
            let (x, Side { zero_v, growth, .. }) = (|row: usize| solution.row(row)[lane], &sides[lane]);
            let drawn_a = |b: &Column| b.iter().map(|(row, value)| value * (x(row) + zero_v)).sum::<f64>();
            let mut currents_a: Vec<f64> = b.iter().map(|b| -drawn_a(b)).collect();
            currents_a[electrode] += system.c[electrode];
            let level_v = sample.clone().map(x).sum::<f64>() / sample.len() as f64;
            let Convergence { iterations, residual, .. } = solution.convergence()[lane];
            Response { iterations, residual: residual * growth, currents_a, level_v }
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
    /// a level typical of its column, so that the digits of single precision go to the differences.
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
