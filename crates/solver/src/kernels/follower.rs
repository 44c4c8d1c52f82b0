//! A product with the vector that a sweep writes, taken during the sweep.
//!
//! Each row is summed as soon as the sweep has passed all of its columns, while most of them are still in the cache.
//! That saves reading the vector again, and gives the processor work while it waits for the sweep's own memory.

use std::ops::Range;

use rayon::prelude::*;

use super::gather::{AHEAD, prefetch};
use super::packed::Packed;
use crate::schedule::{Schedule, Way};
use crate::sparse::RowWriter;

/// The rows that a sweep takes between two looks at what is ready. A block is a whole number of steps.
pub(super) const STEP: usize = 16;
/// The rows that no block can take are shared out in tasks of this many.
const TASK_ROWS: usize = 256;

#[derive(Debug)]
pub(super) struct Follower {
    /// The rows in the order in which they become ready.
    pub matrix: Packed,
    /// Where those of each step start, then those that must wait for the end, then the end.
    starts: Vec<u32>,
    way: Way,
}

impl Follower {
    /// `columns` are those that a row must wait for, and `factor` and `fill` give its content.
    pub fn new<C: Iterator<Item = usize> + Clone>(
        (schedule, way): (&Schedule, Way),
        [height, width, entries]: [usize; 3],
        columns: impl Fn(usize) -> C + Sync,
        factor: impl Fn(usize) -> f32 + Sync,
        fill: impl Fn(usize, &mut RowWriter<f32>) + Sync,
    ) -> Self {
        let steps = width.div_ceil(STEP);
        let turn = |row| schedule.last_of(way, columns(row)).map_or(steps, |last| turn_of(way, steps, last)) as u32;
        let turns: Vec<u32> = (0..height).into_par_iter().map(turn).collect();
        let mut starts = vec![0_u32; steps + 3];
        turns.iter().for_each(|&turn| starts[turn as usize + 2] += 1);
        (2..starts.len()).for_each(|turn| starts[turn] += starts[turn - 1]);
        let mut targets = vec![0; height];
        for (row, &turn) in (0..).zip(&turns) {
            let next = &mut starts[turn as usize + 1];
            targets[*next as usize] = row;
            *next += 1;
        }
        starts.pop();
        let head = |place: usize| (targets[place] as usize, factor(targets[place] as usize));
        Self { matrix: Packed::new([height, width, entries], head, fill), starts, way }
    }

    /// The places in `matrix` of the rows that are ready once the sweep has done the step that starts at a row.
    #[inline(always)]
    pub fn ready_after(&self, first_row: usize) -> Range<usize> {
        self.of_turn(turn_of(self.way, self.starts.len() - 2, first_row))
    }

    /// Visits the others, after the sweep. The results are in a fixed order.
    pub fn finish<T: Send>(&self, visit: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
        let left = self.of_turn(self.starts.len() - 2);
        left.clone()
            .into_par_iter()
            .step_by(TASK_ROWS)
            .map(|first| visit(first..left.end.min(first + TASK_ROWS)))
            .collect()
    }

    #[inline(always)]
    fn of_turn(&self, turn: usize) -> Range<usize> {
        prefetch(self.starts.as_ptr().wrapping_add(turn + AHEAD));
        self.starts[turn] as usize..self.starts[turn + 1] as usize
    }

    pub fn bytes(&self) -> usize {
        self.matrix.bytes() + size_of_val(&*self.starts)
    }
}

#[inline(always)]
fn turn_of(way: Way, steps: usize, row: usize) -> usize {
    match way {
        Way::Forward => row / STEP,
        Way::Backward => steps - 1 - row / STEP,
    }
}

/// A block's steps, in ascending order.
#[inline(always)]
pub(super) fn steps(block: Range<usize>) -> impl DoubleEndedIterator<Item = Range<usize>> {
    (0..block.len().div_ceil(STEP))
        .map(move |step| block.start + step * STEP..block.end.min(block.start + (step + 1) * STEP))
}
