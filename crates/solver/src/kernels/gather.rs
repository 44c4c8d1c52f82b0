//! The inner loop of every sparse pass, and the vector that threads share during a sweep.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;

use super::packed::{GROUP, Group, Head, Packed};
use crate::simd::Lanes;

/// A pass asks for its vectors this many rows ahead.
pub(super) const AHEAD: usize = 16;
/// It asks for its matrix this many groups ahead.
const GROUPS_AHEAD: usize = 48;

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

    /// Where a row would be.
    #[inline(always)]
    pub fn address(self, row: usize) -> *const T {
        self.start.wrapping_add(row)
    }

    /// # Safety
    /// No other thread may be writing this row.
    #[inline(always)]
    pub unsafe fn read(self, row: usize) -> T {
        assert!(row < self.len);
        // SAFETY: the row is in bounds, and nothing writes it.
        unsafe { *self.start.add(row) }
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
    for line in (0..size_of::<T>()).step_by(64).map(|offset| value.cast::<i8>().wrapping_add(offset)) {
        cfg_select! {
            target_arch = "x86_64" => {
                // SAFETY: every x86-64 processor has this instruction, which never faults.
                unsafe { std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(line) };
            }
            target_arch = "aarch64" => {
                // SAFETY: this instruction is a hint, which never faults.
                unsafe { std::arch::asm!("prfm pldl1keep, [{}]", in(reg) line, options(nostack, preserves_flags, readonly)) };
            }
            _ => {
                let _ = line;
            }
        }
    }
}

/// A matrix together with a vector that is long enough for all its columns, so that no index needs checking.
#[derive(Clone, Copy)]
pub(super) struct Gather<'a, const W: usize> {
    heads: &'a [Head],
    groups: &'a [Group],
    vector: *const [f32; W],
    len: usize,
}

impl<'a, const W: usize> Gather<'a, W> {
    #[cfg(test)]
    fn new(matrix: &'a Packed, vector: &'a [[f32; W]]) -> Self {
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
        let (heads, groups, width) = matrix.parts();
        assert!(width <= len);
        Self { heads, groups, vector, len }
    }

    /// A row's target and factor.
    #[inline(always)]
    pub fn head(&self, row: usize) -> (usize, f32) {
        (self.heads[row].target as usize, self.heads[row].factor)
    }

    /// The target of the row that is [`AHEAD`] of this one.
    #[inline(always)]
    pub fn later_target(&self, row: usize) -> usize {
        self.heads[(row + AHEAD).min(self.heads.len() - 1)].target as usize
    }

    /// `sum` + Σ aᵢⱼ xⱼ over a row.
    #[inline(always)]
    pub fn sum(&self, simd: impl Lanes, row: usize, sum: [f32; W]) -> [f32; W] {
        self.fold(simd, row, sum, None)
    }

    /// `sum` + Σ aᵢⱼ (xⱼ − own) over a row.
    #[inline(always)]
    pub fn sum_of_differences(&self, simd: impl Lanes, row: usize, sum: [f32; W], own: [f32; W]) -> [f32; W] {
        self.fold(simd, row, sum, Some(own))
    }

    /// It finishes one register of a group before the next, so that sixteen are enough.
    #[inline(always)]
    fn fold<S: Lanes>(&self, simd: S, row: usize, mut sum: [f32; W], own: Option<[f32; W]>) -> [f32; W] {
        let (x, sums) = (self.vector, S::as_mut_simd_f32s(&mut sum).0);
        prefetch(self.heads.as_ptr().wrapping_add(row + 3 * AHEAD));
        for group in &self.groups[self.heads[row].start as usize..self.heads[row + 1].start as usize] {
            debug_assert!(group.columns.iter().all(|&column| (column as usize) < self.len), "past the vector");
            prefetch((&raw const *group).wrapping_add(GROUPS_AHEAD));
            prefetch(x.wrapping_add(group.upcoming as usize));
            let ([a, b, c, d], values) = (group.columns, &group.values);
            // SAFETY: `Packed` keeps its columns below its width, which x covers.
            let rows = unsafe { [&*x.add(a as usize), &*x.add(b as usize), &*x.add(c as usize), &*x.add(d as usize)] };
            for (part, sum) in sums.iter_mut().enumerate() {
                let mut terms = [*sum; GROUP];
                for entry in 0..GROUP {
                    let mut x = S::as_simd_f32s(rows[entry]).0[part];
                    if let Some(own) = &own {
                        x = simd.sub_f32s(x, S::as_simd_f32s(own).0[part]);
                    }
                    terms[entry] = simd.mul_f32s(x, simd.splat_f32s(values[entry]));
                }
                let [a, b, c, d] = terms;
                *sum = simd.add_f32s(*sum, simd.add_f32s(simd.add_f32s(a, b), simd.add_f32s(c, d)));
            }
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One row, with a 2 in the last of three columns.
    fn matrix() -> Packed {
        Packed::new([1, 3, 1], |row| (row, 0.0), |_, writer| writer.push(2, 2.0))
    }

    #[test]
    #[should_panic(expected = "rows.end <= self.len")]
    fn a_row_past_a_shared_vector_is_refused() {
        // SAFETY: nothing else uses the vector.
        unsafe { Shared::new(&mut [0; 3]).row(3) };
    }

    #[test]
    #[should_panic(expected = "width <= len")]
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
