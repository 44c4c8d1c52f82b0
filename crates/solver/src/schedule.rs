//! The order of a Gauss–Seidel sweep, and how threads share it.
//!
//! Rows are cut into blocks, and blocks are coloured so that no two of one colour are coupled. Of two coupled blocks, a
//! sweep ends the one of the earlier colour before it starts the other, and it takes the rows of each block in turn.
//! That is true Gauss–Seidel in an order that the matrix alone fixes.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};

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
    colours: Vec<u32>,
    /// For each two blocks, whether they are coupled or the same.
    touch: Vec<bool>,
    /// For each way, the blocks in the order in which they are best taken.
    tasks: [Vec<Task>; 2],
    /// The most blocks of one colour. More threads than that would mostly wait.
    most_threads: usize,
}

#[derive(Debug, Clone)]
struct Task {
    block: usize,
    /// The blocks that wait for it.
    holds_up: Vec<usize>,
}

impl Schedule {
    pub fn of(matrix: &Rows<f64>) -> Self {
        let rows = matrix.len();
        // Large blocks are kind to the cache, and many blocks keep many threads busy.
        let shift = (rows / 64).max(1).ilog2().clamp(10, 15);
        let count = rows.div_ceil(1 << shift);
        let mut touch = vec![false; count * count];
        touch.par_chunks_mut(count.max(1)).enumerate().for_each(|(block, reads)| {
            for row in rows_of(block, shift, rows) {
                matrix.row(row).for_each(|(column, _)| reads[column >> shift] = true);
            }
        });
        let (mut colours, mut sizes) = (Vec::new(), vec![0; count]);
        for block in 0..count {
            let mut is_taken = vec![false; block + 1];
            for other in 0..=block {
                let either = touch[block * count + other] | touch[other * count + block] | (other == block);
                (touch[block * count + other], touch[other * count + block]) = (either, either);
                colours.get(other).into_iter().for_each(|&colour| is_taken[colour as usize] |= either);
            }
            let colour = is_taken.iter().take_while(|&&is_taken| is_taken).count();
            colours.push(colour as u32);
            sizes[colour] += 1;
        }
        let tasks = [0, u32::MAX].map(|flip| tasks(&touch, &Vec::from_iter(colours.iter().map(|own| own ^ flip))));
        Self { rows, shift, colours, touch, tasks, most_threads: sizes.into_iter().max().unwrap_or(0) }
    }

    /// Of two coupled rows, a forward sweep first reaches the one with the lower turn.
    #[inline(always)]
    pub fn turn(&self, row: usize) -> u64 {
        u64::from(self.colours[row >> self.shift]) << 32 | row as u64
    }

    /// The one of some rows that a sweep is sure to reach after all the others, if there is one.
    #[inline]
    pub fn last_of(&self, way: Way, rows: impl Iterator<Item = usize> + Clone) -> Option<usize> {
        let flip = if way == Way::Forward { 0 } else { u64::MAX };
        let last = (rows.clone().map(|row| self.turn(row) ^ flip).max()? ^ flip) as u32 as usize;
        let touch = &self.touch[(last >> self.shift) * self.colours.len()..];
        rows.fold(true, |all, row| all & touch[row >> self.shift]).then_some(last)
    }

    /// Visits each block after the coupled blocks that the sweep reaches before it. The results are in a fixed order.
    /// `visit` must not wait for the pool of threads.
    pub fn sweep<T: Send>(&self, way: Way, visit: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
        let tasks = &self.tasks[way as usize];
        let (mut waits, mut is_taken) = (Vec::new(), Vec::new());
        waits.resize_with(tasks.len(), || AtomicUsize::new(0));
        is_taken.resize_with(tasks.len(), || AtomicBool::new(false));
        tasks.iter().flat_map(|task| &task.holds_up).for_each(|&block| *waits[block].get_mut() += 1);
        let work = |_| {
            let (mut results, mut left) = (Vec::new(), &tasks[..]);
            while let [first, later @ ..] = left {
                let is_open = |task: &Task| !is_taken[task.block].load(Relaxed);
                let takes = |task: &&Task| {
                    is_open(task) && waits[task.block].load(Acquire) == 0 && !is_taken[task.block].swap(true, Relaxed)
                };
                if !is_open(first) {
                    left = later;
                } else if let Some(task) = left.iter().find(takes) {
                    let _ending = Ending(task, &waits);
                    results.push((task.block, visit(rows_of(task.block, self.shift, self.rows))));
                } else {
                    std::thread::yield_now();
                }
            }
            results
        };
        let threads = 0..self.most_threads.min(rayon::current_num_threads());
        let mut results: Vec<_> = threads.into_par_iter().with_max_len(1).flat_map_iter(work).collect();
        results.sort_unstable_by_key(|&(block, _)| block);
        results.into_iter().map(|(_, result)| result).collect()
    }
}

/// Lets the blocks go that wait for a task, even if it panics.
struct Ending<'a>(&'a Task, &'a [AtomicUsize]);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        for &block in &self.0.holds_up {
            self.1[block].fetch_sub(1, Release);
        }
    }
}

fn rows_of(block: usize, shift: u32, rows: usize) -> Range<usize> {
    block << shift..rows.min((block + 1) << shift)
}

/// A task for each block, for a sweep by ascending rank. Those that head the longest chains of waiting blocks are first.
fn tasks(touch: &[bool], ranks: &[u32]) -> Vec<Task> {
    let blocks = || 0..ranks.len();
    let holds_up =
        |own: usize| blocks().filter(move |&other| touch[own * ranks.len() + other] && ranks[other] > ranks[own]);
    let mut tasks = Vec::from_iter(blocks().map(|block| Task { block, holds_up: holds_up(block).collect() }));
    tasks.sort_by_key(|task| Reverse(ranks[task.block]));
    let mut chains = vec![0; ranks.len()];
    for task in &tasks {
        chains[task.block] = 1 + task.holds_up.iter().map(|&block| chains[block]).max().unwrap_or(0);
    }
    tasks.sort_by_key(|task| (Reverse(chains[task.block]), task.block));
    tasks
}
