//! Products with the matrix.
//!
//! They take the form (A x)ᵢ = sᵢ xᵢ + Σⱼ aᵢⱼ (xⱼ − xᵢ), with sᵢ the sum of row i. A potential is a large constant plus
//! small differences, and rounding the diagonal would act on the constant like a leak to earth at every node.
#![allow(unsafe_code)]

use std::ops::Range;

use rayon::prelude::*;

use super::follower::Follower;
use super::for_tasks;
use super::gather::{AHEAD, Gather, Shared, prefetch};
use crate::InstructionSet;
use crate::schedule::{Schedule, Way};
use crate::simd::{Lanes, narrow, widen, with_simd};
use crate::sparse::Rows;

/// A matrix in single precision, which follows a backward sweep.
#[derive(Debug)]
pub(crate) struct Product {
    /// Without the diagonal, and with each row's sum as its factor.
    pub(super) rows: Follower,
}

impl Product {
    pub fn new(a: &Rows<f64>, schedule: &Schedule) -> Self {
        // A row must also wait for those that read it. They are its own columns if the pattern is symmetric, and otherwise
        // it waits for none, which puts it after the sweep.
        let is_symmetric = has_symmetric_pattern(a);
        let rows = Follower::new(
            (schedule, Way::Backward),
            [a.len(), a.len(), a.entries()],
            |row| a.row(row).map(|(column, _)| column).take(if is_symmetric { usize::MAX } else { 0 }),
            |row| a.row(row).map(|(_, value)| value).sum::<f64>() as f32,
            |row, writer| writer.extend_where(a.row(row).map(|(column, value)| (column != row, column, value as f32))),
        );
        Self { rows }
    }

    pub fn bytes(&self) -> usize {
        self.rows.bytes()
    }

    /// q ← A p for a few rows. Returns their part of p · q.
    ///
    /// # Safety
    /// Nothing else may use these rows of q, or write p at their columns.
    #[inline(always)]
    pub(super) unsafe fn multiply<const W: usize>(
        &self,
        simd: impl Lanes,
        places: Range<usize>,
        p: Shared<[f32; W]>,
        q: Shared<[f32; W]>,
    ) -> [f64; W] {
        let mut energy = [0.0; W];
        // SAFETY: as the caller promises.
        unsafe {
            let matrix = Gather::shared(&self.rows.matrix, p);
            for place in places {
                let (row, row_sum) = matrix.head(place);
                prefetch(q.address(matrix.later_target(place)));
                let own = p.read(row);
                let product = matrix.sum_of_differences(simd, place, simd.scale(own, row_sum), own);
                *q.row(row) = product;
                energy = simd.plus(energy, simd.times(own, product));
            }
        }
        widen(energy)
    }
}

/// Each entry off the diagonal has a 64-bit hash, which that of its mirror image cancels.
fn has_symmetric_pattern(a: &Rows<f64>) -> bool {
    let hash = |row: usize, column: usize| {
        let pair = ((row.min(column) as u64) << 32 | row.max(column) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (pair ^ pair >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93) * u64::from(row != column)
    };
    let of_row = |row| a.row(row).fold(0, |sum, (column, _)| sum ^ hash(row, column));
    (0..a.len()).into_par_iter().map(of_row).reduce(|| 0, |a, b| a ^ b) == 0
}

/// A row of a batch's right-hand sides that is not all zeros.
pub(crate) type Source<const W: usize> = (usize, [f64; W]);

/// In the lanes whose `factor` is not zero, r ← factor (b − A x), computed in double precision. Returns the square of
/// its norm in those lanes. The rows of `b` ascend.
pub(crate) fn true_residual<const W: usize>(
    set: InstructionSet,
    (a, x, b): (&Rows<f64>, &[[f64; W]], &[Source<W>]),
    factor: [f64; W],
    r: &mut [[f32; W]],
) -> [f64; W] {
    let keep = factor.map(|factor| f32::from(factor == 0.0));
    for_tasks(r, |rows, r| {
        with_simd!(set, W, |simd| {
            let mut sources = &b[b.partition_point(|source| source.0 < rows.start)..];
            let mut square = [0.0; W];
            for (row, r) in rows.zip(r) {
                let mut residual = [0.0; W];
                if row + AHEAD < a.len() {
                    // The columns ascend, and those in the middle are near enough to be in the cache.
                    let (later, last) = (a.columns(row + AHEAD), a.columns(row + AHEAD).len().wrapping_sub(1));
                    for at in [0, 1, last.wrapping_sub(1), last] {
                        prefetch(x.as_ptr().wrapping_add(later.get(at).map_or(row, |&column| column as usize)));
                    }
                    prefetch(x.as_ptr().wrapping_add(row + 2 * AHEAD));
                }
                for (column, value) in a.row(row) {
                    residual = simd.minus(residual, simd.scale(x[column], value));
                }
                if let [(at, source), later @ ..] = sources
                    && *at == row
                {
                    (residual, sources) = (simd.plus(residual, *source), later);
                }
                residual = simd.times(residual, factor);
                square = simd.plus(square, simd.times(residual, residual));
                *r = simd.plus(simd.times(*r, keep), narrow(residual));
            }
            square
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_with_no_mirror_image_is_noticed() {
        let chain = |extra: Option<usize>| {
            Rows::from_fn([9, 9], 30, |row, writer| {
                (row.saturating_sub(1)..9.min(row + 2))
                    .chain(extra.filter(|_| row == 2))
                    .for_each(|at| writer.push(at, 1.0));
            })
        };
        assert_eq!([None, Some(7)].map(|extra| has_symmetric_pattern(&chain(extra))), [true, false]);
    }
}
