//! The two sides of A x = b.

use std::collections::BTreeMap;
use std::ops::Deref;

use sprs::{CsMatI, CsVecI};

use crate::SolverError;

/// A square sparse matrix, from [`crate::assemble`]. It is read as the [`sprs`] matrix in compressed rows that it
/// holds, with no copy. It cannot be changed, because the solver relies on what assembly has checked.
///
/// ```
/// use aldini_solver::{assemble, sprs};
///
/// let matrix = assemble(3, |rows, entries| rows.for_each(|row| entries.add(row, row, 2.0)));
/// let view: sprs::CsMatViewI<f64, u32, usize> = matrix.view();
/// assert_eq!((view.nnz(), view.get(1, 1)), (3, Some(&2.0)));
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Matrix(pub(crate) CsMatI<f64, u32, usize>);

/// A sparse right-hand side. It is read as the [`sprs`] vector that it holds.
#[derive(Debug, Clone, PartialEq)]
pub struct Column(CsVecI<f64, u32>);

impl Column {
    /// A column of `size` rows, from (row, value) terms in any order. The terms of one row are added up.
    pub fn new(size: usize, terms: impl IntoIterator<Item = (usize, f64)>) -> Result<Self, SolverError> {
        let mut sums = BTreeMap::new();
        terms.into_iter().for_each(|(row, value)| *sums.entry(row).or_insert(0.0) += value);
        if size > i32::MAX as usize || sums.keys().any(|&row| row >= size) {
            return Err(SolverError::Shape("rows below the column's size, and fewer than 2³¹ of them"));
        }
        let (rows, values) = sums.into_iter().map(|(row, value)| (row as u32, value)).unzip();
        Ok(Self(CsVecI::new(size, rows, values)))
    }
}

impl Deref for Matrix {
    type Target = CsMatI<f64, u32, usize>;
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl Deref for Column {
    type Target = CsVecI<f64, u32>;
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
