//! Solutions of the model, in single precision.

use std::array::from_fn;
use std::io;

use aldini_leadfield::Potentials;
use aldini_solver::Solution;
use rayon::prelude::*;

use crate::LANES;

/// A value for each row of the model in each lane.
pub(crate) type Block = Vec<[f32; LANES]>;

/// Some vectors. As [`Potentials`] they are the columns, and a lane that holds none is zero.
#[derive(Debug)]
pub struct Vectors<'a> {
    pub(crate) row_of_node: &'a [u32],
    pub(crate) blocks: Vec<Block>,
}

impl Vectors<'_> {
    /// Each is counted from a level typical of it, so that the digits of single precision go to the differences.
    pub(crate) fn push(&mut self, solution: &Solution, rows: usize) {
        let at = |row: usize| -> [f64; LANES] { from_fn(|lane| solution.row(row).get(lane).copied().unwrap_or(0.0)) };
        let sample = (0..rows).step_by(rows.div_ceil(4096));
        let level: [f64; LANES] =
            from_fn(|lane| sample.clone().map(|row| at(row)[lane]).sum::<f64>() / sample.len() as f64);
        let lowered = |values: [f64; LANES]| from_fn(|lane| (values[lane] - level[lane]) as f32);
        self.blocks.push((0..rows).into_par_iter().map(at).map(lowered).collect());
    }
}

impl Potentials for Vectors<'_> {
    fn nodes(&self) -> usize {
        self.row_of_node.len()
    }

    fn columns(&self) -> usize {
        LANES * self.blocks.len()
    }

    fn read_rows(&self, first: usize, rows: &mut [f32]) -> io::Result<()> {
        let wanted =
            self.row_of_node.get(first..first + rows.len() / self.columns()).ok_or(io::ErrorKind::UnexpectedEof)?;
        for (values, &row) in rows.chunks_mut(self.columns()).zip(wanted) {
            values
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(&self.blocks)
                .for_each(|(lanes, block)| *lanes = block[row as usize]);
        }
        Ok(())
    }
}
