//! Potentials of currents that are fed straight into the mesh's nodes.
//!
//! A is symmetric. So if some figure of the field is w·u, the potential A⁻¹w of the load w gives that figure for a
//! current into any node at once: that is reciprocity.

use aldini_solver::{Column, Solver};
use rayon::prelude::*;

use crate::{FemError, LinearSystem, Options};

/// The current in A into each of some nodes. They should sum to zero, or the rest leaves through the electrodes.
pub type Load = Vec<(u32, f64)>;

/// Solves for loads, with every electrode at 0 V.
#[derive(Debug)]
pub struct LoadSolver<'a> {
    system: &'a LinearSystem,
    solver: Solver<'a>,
    width: usize,
}

impl<'a> LoadSolver<'a> {
    /// Builds the multigrid hierarchy.
    pub fn new(system: &'a LinearSystem, options: &Options) -> Result<Self, FemError> {
        let solver = Solver::new(system.matrix(), options.instruction_set)?;
        Ok(Self { system, solver, width: options.batch_width(system.row_of_node.len()) })
    }

    /// The most loads that one call of [`Self::solve`] takes.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The potentials in V at the first `nodes` nodes, in the shape (nodes, loads), to this relative residual.
    ///
    /// # Panics
    /// If there is no load, or the mesh lacks one of the nodes.
    pub fn solve(&mut self, loads: &[Load], nodes: usize, tolerance: f64) -> Result<Vec<f32>, FemError> {
        let rows = &self.system.row_of_node;
        let column = |load: &Load| {
            Column::new(rows.len(), load.iter().map(|&(node, amps)| (rows[node as usize] as usize, amps)))
        };
        let solution = self.solver.solve(&loads.iter().map(column).collect::<Result<Vec<_>, _>>()?, tolerance)?;
        let mut values = vec![0.0; nodes * loads.len()];
        values.par_chunks_mut(loads.len()).zip(&rows[..nodes]).with_min_len(1024).for_each(|(values, &row)| {
            values.iter_mut().zip(solution.row(row as usize)).for_each(|(value, &volts)| *value = volts as f32);
        });
        Ok(values)
    }
}
