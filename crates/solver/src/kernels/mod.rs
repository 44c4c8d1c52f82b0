//! The passes over a batch's vectors, in which nearly all the time goes.

mod follower;
mod gather;
mod packed;
mod product;
mod sweep;

use std::ops::Range;

use rayon::prelude::*;

pub(crate) use product::{Product, Source, true_residual};
pub(crate) use sweep::Level;

use crate::InstructionSet;
use crate::simd::{Lanes, total, widen, with_simd};

/// Rows in one task of a pass that needs no order. Sums are taken over these, so it must not depend on the threads.
const TASK_ROWS: usize = 2048;

/// Runs `visit` on each task's rows of a vector, and adds up its results in order.
fn for_tasks<T: Send, const W: usize>(
    vector: &mut [T],
    visit: impl Fn(Range<usize>, &mut [T]) -> [f64; W] + Sync,
) -> [f64; W] {
    let task = |(task, part): (usize, &mut [T])| visit(task * TASK_ROWS..task * TASK_ROWS + part.len(), part);
    total(vector.par_chunks_mut(TASK_ROWS).enumerate().map(task).collect::<Vec<_>>())
}

/// x ← x + step v, for each step and vector in turn.
pub(crate) fn advance<const W: usize, const N: usize>(
    set: InstructionSet,
    x: &mut [[f64; W]],
    steps: [([f64; W], &[[f32; W]]); N],
) {
    for_tasks(x, |rows, x| {
        with_simd!(set, W, |simd| {
            for (x, row) in x.iter_mut().zip(rows) {
                for (step, vector) in &steps {
                    *x = simd.plus(*x, simd.times(*step, widen(vector[row])));
                }
            }
            []
        })
    });
}
