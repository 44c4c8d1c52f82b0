//! Dense rows, and the two vector kernels that the solvers spend their time in.
//!
//! The kernels are compiled for each instruction set, but add in one fixed order.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use pulp::Arch;

const LANES: usize = 16;

#[inline(always)]
fn dot_inline(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<LANES>(), right.as_chunks::<LANES>());
    let rest: f64 = left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum();
    if left.is_empty() {
        return rest;
    }
    let mut sums = [0.0; LANES];
    for (a, b) in left.iter().zip(right) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    rest + fold(&sums)
}

/// Kept apart so that the compiler gives the loop above whole vectors.
#[inline(never)]
fn fold(sums: &[f64; LANES]) -> f64 {
    let quarter: [f64; 4] = std::array::from_fn(|i| (sums[i] + sums[i + 8]) + (sums[i + 4] + sums[i + 12]));
    (quarter[0] + quarter[2]) + (quarter[1] + quarter[3])
}

/// Σ leftᵢ rightᵢ
pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    Arch::new().dispatch(
        #[inline(always)]
        || dot_inline(left, right),
    )
}

/// sum += factor × term
pub(crate) fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    if factor != 0.0 {
        Arch::new().dispatch(
            #[inline(always)]
            || sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term),
        );
    }
}

/// Σ |valueᵢ|
pub(crate) fn norm_1(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).sum()
}

/// max |valueᵢ|
pub(crate) fn norm_max(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// factor × values
pub(crate) fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| value * factor).collect()
}

/// The values at some positions.
pub(crate) fn gather(values: &[f64], positions: &[usize]) -> Vec<f64> {
    positions.iter().map(|&position| values[position]).collect()
}

/// The inverse of [`gather`], with zeros elsewhere.
pub(crate) fn scatter(values: &[f64], positions: &[usize], length: usize) -> Vec<f64> {
    let mut whole = vec![0.0; length];
    positions.iter().zip(values).for_each(|(&position, &value)| whole[position] = value);
    whole
}

/// The positions of the values that are not zero.
pub(crate) fn support(values: &[f64]) -> Vec<usize> {
    (0..values.len()).filter(|&position| values[position] != 0.0).collect()
}

/// A matrix stored by rows, with at least one column.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Dense {
    width: usize,
    values: Vec<f64>,
}

impl Dense {
    pub fn new(width: usize, values: Vec<f64>) -> Self {
        debug_assert!(width > 0 && values.len().is_multiple_of(width));
        Self { width, values }
    }

    pub fn zeros(height: usize, width: usize) -> Self {
        Self::new(width, vec![0.0; height * width])
    }

    pub fn from_rows<R: AsRef<[f64]>>(width: usize, rows: impl IntoIterator<Item = R>) -> Self {
        let mut matrix = Self::zeros(0, width);
        rows.into_iter().for_each(|row| matrix.push(row.as_ref()));
        matrix
    }

    pub fn from_view(view: MatRef<f64>) -> Self {
        let mut matrix = Self::zeros(view.nrows(), view.ncols());
        matrix.view_mut().copy_from(view);
        matrix
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn height(&self) -> usize {
        self.values.len() / self.width
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.width..][..self.width]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.width..][..self.width]
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.values.chunks_exact(self.width)
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        self.values.chunks_exact_mut(self.width)
    }

    pub fn push(&mut self, row: &[f64]) {
        debug_assert_eq!(row.len(), self.width);
        self.values.extend_from_slice(row);
    }

    pub fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.values, self.height(), self.width)
    }

    fn view_mut(&mut self) -> MatMut<'_, f64> {
        let height = self.height();
        MatMut::from_row_major_slice_mut(&mut self.values, height, self.width)
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self::new(self.width, scaled(&self.values, factor))
    }

    /// Some of the columns.
    pub fn columns(&self, kept: &[usize]) -> Self {
        Self::new(kept.len(), self.rows().flat_map(|row| kept.iter().map(|&column| row[column])).collect())
    }

    /// Some of the rows, and the same columns.
    pub fn principal(&self, kept: &[usize]) -> Self {
        Self::from_rows(kept.len(), kept.iter().map(|&row| gather(self.row(row), kept)))
    }

    /// A x
    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.height()];
        Arch::new().dispatch(
            #[inline(always)]
            || {
                for (entry, row) in product.iter_mut().zip(self.rows()) {
                    *entry = dot_inline(row, x);
                }
            },
        );
        product
    }

    /// Aᵀ weights, which is quick when most weights are zero.
    pub fn combine(&self, weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.width];
        self.rows().zip(weights).for_each(|(row, &weight)| add_scaled(&mut sum, weight, row));
        sum
    }

    /// xᵀ A x, which is quick when most of x is zero.
    pub fn quadratic(&self, x: &[f64]) -> f64 {
        self.rows().zip(x).filter(|(_, x)| **x != 0.0).map(|(row, entry)| entry * dot(row, x)).sum()
    }

    /// The lower triangle of AᵀA.
    pub fn lower_gram(&self) -> Mat<f64> {
        let mut lower = Mat::zeros(self.width, self.width);
        let (half, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        matmul(&mut lower, half, Accum::Replace, self.view().transpose(), whole, self.view(), whole, 1.0, Par::Seq);
        lower
    }

    /// AᵀA
    pub fn gram(&self) -> Self {
        let (lower, width) = (self.lower_gram(), self.width);
        let entry = |row: usize, column: usize| lower[(row.max(column), row.min(column))];
        Self::new(width, (0..width * width).map(|index| entry(index / width, index % width)).collect())
    }

    /// self += factor × other
    pub fn add(&mut self, factor: f64, other: &Self) {
        add_scaled(&mut self.values, factor, &other.values);
    }
}
