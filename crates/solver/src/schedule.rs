//! The order of a Gauss–Seidel sweep, and how threads share it.
//!
//! Rows are cut into blocks, and blocks are coloured so that no two of one colour are coupled. A sweep takes the
//! colours in turn and the rows of each block in turn. That is true Gauss–Seidel in an order that the matrix alone fixes.

use std::ops::Range;

use rayon::prelude::*;

use crate::sparse::Rows;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Way {
    Forward,
    Backward,
}

#[derive(Debug, Clone)]
pub(crate) struct Schedule {
    rows: usize,
    /// A block has 2 to this power rows.
    shift: u32,
    colour_of_block: Vec<u32>,
    blocks_of_colour: Vec<Vec<usize>>,
}

impl Schedule {
    pub fn of(matrix: &Rows<f64>) -> Self {
        let rows = matrix.len();
        // Large blocks are kind to the cache, and many blocks keep many threads busy.
        let shift = (rows / 64).max(1).ilog2().clamp(10, 15);
        let mut schedule = Self { rows, shift, colour_of_block: Vec::new(), blocks_of_colour: Vec::new() };

        let count = schedule.blocks();
        let reads: Vec<Vec<bool>> = (0..count)
            .into_par_iter()
            .map(|block| {
                let mut reads = vec![false; count];
                for row in schedule.block(block) {
                    matrix.row(row).for_each(|(column, _)| reads[column >> shift] = true);
                }
                reads
            })
            .collect();
        for (block, own) in reads.iter().enumerate() {
            let apart = |blocks: &Vec<usize>| blocks.iter().all(|&other| !own[other] && !reads[other][block]);
            let colour = schedule.blocks_of_colour.iter().position(apart).unwrap_or_else(|| {
                schedule.blocks_of_colour.push(Vec::new());
                schedule.blocks_of_colour.len() - 1
            });
            schedule.blocks_of_colour[colour].push(block);
            schedule.colour_of_block.push(colour as u32);
        }
        schedule
    }

    fn blocks(&self) -> usize {
        self.rows.div_ceil(1 << self.shift)
    }

    fn block(&self, block: usize) -> Range<usize> {
        block << self.shift..self.rows.min((block + 1) << self.shift)
    }

    /// Of two coupled rows, a forward sweep first reaches the one with the lower turn.
    #[inline(always)]
    pub fn turn(&self, row: usize) -> u64 {
        u64::from(self.colour_of_block[row >> self.shift]) << 32 | row as u64
    }

    /// The one of some rows that a sweep is sure to reach after all the others, if there is one.
    #[inline]
    pub fn last_of(&self, way: Way, rows: impl Iterator<Item = usize> + Clone) -> Option<usize> {
        let flip = if way == Way::Forward { 0 } else { u64::MAX };
        let last = rows.clone().map(|row| self.turn(row) ^ flip).max()? ^ flip;
        // Blocks of one colour may run at the same time.
        let is_rival =
            |row| ((self.turn(row) ^ last) >> self.shift).wrapping_sub(1) < u64::from(u32::MAX >> self.shift);
        (!rows.fold(false, |any, row| any | is_rival(row))).then_some(last as u32 as usize)
    }

    /// Visits each block after the coupled blocks that the sweep reaches before it. The results are in a fixed order.
    pub fn sweep<T: Send>(&self, way: Way, visit: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
        let (mut results, colours) = (Vec::with_capacity(self.blocks()), self.blocks_of_colour.len());
        for turn in 0..colours {
            let blocks = &self.blocks_of_colour[if way == Way::Forward { turn } else { colours - 1 - turn }];
            results.par_extend(blocks.par_iter().with_max_len(1).map(|&block| visit(self.block(block))));
        }
        results
    }
}
