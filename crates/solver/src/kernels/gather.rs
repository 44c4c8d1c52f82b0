//! The inner loop of every sparse pass, and the vector that threads share during a sweep.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;

use super::packed::{GROUP, Packed};
use crate::simd::Lanes;

/// A pass asks for its vectors this many rows ahead.
pub(super) const AHEAD: usize = 16;

/// A vector that many threads read and write at different rows.
#[derive(Clone, Copy)]
pub(super) struct Shared<'a, T> {
    start: *mut T,
    len: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: every access is unsafe, and its caller rules out races.
unsafe impl<T: Send + Sync> Sync for Shared<'_, T> {}

impl<'a, T: Copy> Shared<'a, T> {
    pub fn new(vector: &'a mut [T]) -> Self {
        Self { start: vector.as_mut_ptr(), len: vector.len(), borrow: PhantomData }
    }

    /// # Safety
    /// No other thread may use this row while the reference lives.
    #[inline(always)]
    pub unsafe fn row(self, row: usize) -> &'a mut T {
        // SAFETY: the caller has the row to itself.
        unsafe { &mut self.part(row..row + 1)[0] }
    }

    /// # Safety
    /// Nothing else may use these rows while the slice lives.
    #[inline(always)]
    pub unsafe fn part(self, rows: Range<usize>) -> &'a mut [T] {
        assert!(rows.start <= rows.end && rows.end <= self.len);
        // SAFETY: the rows are in bounds, and the caller has them to itself.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(rows.start), rows.len()) }
    }
}

/// Asks for the cache lines of a value that will soon be needed. The address need not be valid.
#[inline(always)]
pub(super) fn prefetch<T>(value: *const T) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..size_of::<T>()).step_by(64) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has this instruction, which never faults.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(value.cast::<i8>().wrapping_add(offset)) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}

/// A matrix together with a vector that is long enough for all its columns, so that no index needs checking.
#[derive(Clone, Copy)]
pub(super) struct Gather<'a, const W: usize> {
    starts: &'a [usize],
    columns: &'a [[u32; GROUP]],
    values: &'a [[f32; GROUP]],
    upcoming: &'a [u32],
    vector: *const [f32; W],
    len: usize,
}

impl<'a, const W: usize> Gather<'a, W> {
    #[inline(always)]
    pub fn new(matrix: &'a Packed, vector: &'a [[f32; W]]) -> Self {
        Self::over(matrix, vector.as_ptr(), vector.len())
    }

    /// # Safety
    /// While a row is summed, nothing may write the vector at that row's columns.
    #[inline(always)]
    pub unsafe fn shared(matrix: &'a Packed, vector: Shared<'a, [f32; W]>) -> Self {
        Self::over(matrix, vector.start, vector.len)
    }

    #[inline(always)]
    fn over(matrix: &'a Packed, vector: *const [f32; W], len: usize) -> Self {
        let ((starts, columns, values), upcoming) = (matrix.rows.parts(), &*matrix.upcoming);
        assert!(matrix.rows.width() <= len && upcoming.len() == columns.len() / GROUP);
        Self { starts, columns: columns.as_chunks().0, values: values.as_chunks().0, upcoming, vector, len }
    }

    /// `sum` + Σ aᵢⱼ xⱼ over a row.
    #[inline(always)]
    pub fn sum(&self, simd: impl Lanes, row: usize, sum: [f32; W]) -> [f32; W] {
        self.fold(
            simd,
            row,
            sum,
            #[inline(always)]
            |x| x,
        )
    }

    /// `sum` + Σ aᵢⱼ (xⱼ − own) over a row.
    #[inline(always)]
    pub fn sum_of_differences(&self, simd: impl Lanes, row: usize, sum: [f32; W], own: [f32; W]) -> [f32; W] {
        self.fold(
            simd,
            row,
            sum,
            #[inline(always)]
            |x| simd.minus(x, own),
        )
    }

    #[inline(always)]
    fn fold(&self, simd: impl Lanes, row: usize, mut sum: [f32; W], map: impl Fn([f32; W]) -> [f32; W]) -> [f32; W] {
        let x = self.vector;
        for group in self.starts[row] / GROUP..self.starts[row + 1] / GROUP {
            debug_assert!(group < self.upcoming.len() && group < self.columns.len() && group < self.values.len());
            debug_assert!(self.columns[group].iter().all(|&column| (column as usize) < self.len), "past the vector");
            // SAFETY: `Rows` keeps its starts within its entries and its columns below its width, which x covers.
            let (values, [a, b, c, d]) = unsafe {
                prefetch(x.wrapping_add(*self.upcoming.get_unchecked(group) as usize));
                let [a, b, c, d] = *self.columns.get_unchecked(group);
                (
                    self.values.get_unchecked(group),
                    [*x.add(a as usize), *x.add(b as usize), *x.add(c as usize), *x.add(d as usize)],
                )
            };
            let first = simd.plus(simd.scale(map(a), values[0]), simd.scale(map(b), values[1]));
            let second = simd.plus(simd.scale(map(c), values[2]), simd.scale(map(d), values[3]));
            sum = simd.plus(sum, simd.plus(first, second));
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One row, with a 2 in the last of three columns.
    fn matrix() -> Packed {
        Packed::from_fn([1, 3], 1, |_, writer| writer.push(2, 2.0))
    }

    #[test]
    #[should_panic(expected = "rows.end <= self.len")]
    fn a_row_past_a_shared_vector_is_refused() {
        // SAFETY: nothing else uses the vector.
        unsafe { Shared::new(&mut [0; 3]).row(3) };
    }

    #[test]
    #[should_panic(expected = "width() <= len")]
    fn a_vector_shorter_than_the_matrix_is_wide_is_refused() {
        Gather::new(&matrix(), &[[1.0; 8]; 2]);
    }

    #[test]
    #[cfg(debug_assertions)]
    #[should_panic(expected = "past the vector")]
    fn each_unchecked_read_is_checked_in_development() {
        let (matrix, vector) = (matrix(), [[1.0; 8]; 3]);
        Gather { len: 2, ..Gather::new(&matrix, &vector) }.sum(pulp::Scalar128b, 0, [0.0; 8]);
    }
}
