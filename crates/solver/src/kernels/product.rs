//! Products with the matrix.
//!
//! They take the form (A x)ᵢ = sᵢ xᵢ + Σⱼ aᵢⱼ (xⱼ − xᵢ), with sᵢ the sum of row i. A potential is a large constant plus
//! small differences, and rounding the diagonal would act on the constant like a leak to earth at every node.

use rayon::prelude::*;

use super::for_tasks;
use super::gather::{AHEAD, Gather, prefetch};
use super::packed::Packed;
use crate::InstructionSet;
use crate::simd::{Lanes, narrow, widen, with_simd};
use crate::sparse::Rows;

/// A matrix in single precision.
#[derive(Debug)]
pub(crate) struct Product {
    off_diagonal: Packed,
    row_sums: Vec<f32>,
}

impl Product {
    pub fn new(a: &Rows<f64>) -> Self {
        let off_diagonal = Packed::from_fn([a.len(); 2], a.entries(), |row, writer| {
            a.row(row)
                .filter(|&(column, _)| column != row)
                .for_each(|(column, value)| writer.push(column, value as f32));
        });
        let row_sums =
            (0..a.len()).into_par_iter().map(|row| a.row(row).map(|(_, value)| value).sum::<f64>() as f32).collect();
        Self { off_diagonal, row_sums }
    }

    pub fn bytes(&self) -> usize {
        self.off_diagonal.bytes() + size_of_val(&*self.row_sums)
    }

    /// q ← A p. Returns p · q.
    pub fn multiply<const W: usize>(&self, set: InstructionSet, p: &[[f32; W]], q: &mut [[f32; W]]) -> [f64; W] {
        for_tasks(q, |rows, q| {
            with_simd!(set, W, |simd| {
                let matrix = Gather::new(&self.off_diagonal, p);
                let mut energy = [0.0; W];
                let own = p[rows.clone()].iter().zip(&self.row_sums[rows.clone()]);
                for ((row, q), (&own, &row_sum)) in rows.zip(q).zip(own) {
                    prefetch((&raw const *q).wrapping_add(AHEAD));
                    let product = matrix.sum_of_differences(simd, row, simd.scale(own, row_sum), own);
                    *q = product;
                    energy = simd.plus(energy, widen(simd.times(own, product)));
                }
                energy
            })
        })
    }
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
                    a.row(row + AHEAD).for_each(|(column, _)| prefetch(x.as_ptr().wrapping_add(column)));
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
