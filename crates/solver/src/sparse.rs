//! Compressed rows, and their construction on all threads.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::Matrix;
use crate::memory::reserve;

/// Rows that one task builds.
pub(crate) const TASK_ROWS: usize = 512;
/// A wave has so many parts for each thread, so that the one which empties the last wave can take fewer.
const PARTS_A_THREAD: usize = 8;

/// Compressed rows whose entries come in any order. Every column is below `width`.
#[derive(Debug)]
pub(crate) struct Rows<'a, T: Clone> {
    width: usize,
    starts: Cow<'a, [usize]>,
    columns: Cow<'a, [u32]>,
    values: Cow<'a, [T]>,
}

impl<'a> Rows<'a, f64> {
    pub fn borrowing(matrix: &'a Matrix) -> Self {
        let (columns, values) = (matrix.indices().into(), matrix.data().into());
        Self { width: matrix.cols(), starts: matrix.proper_indptr(), columns, values }
    }

    /// The columns of each row must ascend.
    pub fn into_matrix(self) -> Matrix {
        let shape = (self.len(), self.width);
        Matrix(sprs::CsMatI::new(shape, self.starts.into_owned(), self.columns.into_owned(), self.values.into_owned()))
    }
}

impl<T: Copy + Default + Send + Sync> Rows<'_, T> {
    /// Builds a matrix of at most about `entries` entries; `fill` writes each row of a range in turn.
    /// Each thread has its own `scratch`, on whose history no row may depend.
    pub fn build<S: Send>(
        [height, width]: [usize; 2],
        entries: usize,
        scratch: impl Fn() -> S + Sync,
        fill: impl Fn(&mut S, Range<usize>, &mut RowWriter<T>) + Sync,
    ) -> Self {
        let (mut starts, mut columns, mut values) = (reserve(height + 1), reserve(entries), reserve(entries));
        starts.push(0);
        in_waves([height, width], scratch, fill, |writer| {
            starts.extend(writer.ends.iter().map(|end| columns.len() + end));
            columns.extend_from_slice(&writer.columns);
            values.extend_from_slice(&writer.values);
        });
        assert_eq!(starts.len(), height + 1);
        Self { width, starts: starts.into(), columns: columns.into(), values: values.into() }
    }

    /// Builds a matrix whose rows need no scratch space.
    pub fn from_fn(shape: [usize; 2], entries: usize, fill: impl Fn(usize, &mut RowWriter<T>) + Sync) -> Self {
        Self::build(
            shape,
            entries,
            || (),
            |(), rows, writer| {
                for row in rows {
                    fill(row, writer);
                    writer.end_row();
                }
            },
        )
    }

    /// The transpose, with the columns of each row ascending.
    pub fn transposed(&self) -> Rows<'static, T> {
        let mut starts = vec![0; self.width + 2];
        for &column in self.columns.iter() {
            starts[column as usize + 2] += 1;
        }
        for row in 2..starts.len() {
            starts[row] += starts[row - 1];
        }
        let (mut columns, mut values) = (reserve(self.entries()), reserve(self.entries()));
        columns.resize(self.entries(), 0);
        values.resize(self.entries(), T::default());
        for row in 0..self.len() {
            for (column, value) in self.row(row) {
                let next = &mut starts[column + 1];
                (columns[*next], values[*next]) = (row as u32, value);
                *next += 1;
            }
        }
        starts.pop();
        Rows { width: self.len(), starts: starts.into(), columns: columns.into(), values: values.into() }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    #[inline(always)]
    pub fn columns(&self, row: usize) -> &[u32] {
        &self.columns[self.starts[row]..self.starts[row + 1]]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, T)> + Clone {
        let span = self.starts[row]..self.starts[row + 1];
        self.columns[span.clone()].iter().zip(&self.values[span]).map(|(&column, &value)| (column as usize, value))
    }
}

/// Has all threads `fill` small buffers with rows, and hands those to `take` in order, so that a matrix is never in
/// memory twice. Every column is then below `width`.
pub(crate) fn in_waves<S: Send, T: Default + Send>(
    [height, width]: [usize; 2],
    scratch: impl Fn() -> S + Sync,
    fill: impl Fn(&mut S, Range<usize>, &mut RowWriter<T>) + Sync,
    mut take: impl FnMut(&RowWriter<T>) + Send,
) {
    let parts = PARTS_A_THREAD * rayon::current_num_threads();
    let [mut filling, mut full] = [(); 2].map(|()| Vec::from_iter((0..parts).map(|_| RowWriter::default())));
    let idle = Mutex::new(Vec::new());
    let idle = || idle.lock().unwrap_or_else(PoisonError::into_inner);
    let share = height.div_ceil(parts * TASK_ROWS).clamp(1, 4) * TASK_ROWS;
    for wave in (0..height + parts * share).step_by(parts * share) {
        let fill_part = |(part, writer): (usize, &mut RowWriter<T>)| {
            writer.ends.clear();
            writer.columns.clear();
            writer.values.clear();
            let first = wave + part * share;
            for start in (first..height.min(first + share)).step_by(TASK_ROWS) {
                let kept = idle().pop();
                let mut own = kept.unwrap_or_else(&scratch);
                fill(&mut own, start..height.min(start + TASK_ROWS), writer);
                idle().push(own);
            }
            assert!(writer.columns.iter().copied().max().is_none_or(|column| (column as usize) < width));
        };
        let take_all = || full.iter_mut().for_each(|writer| take(writer));
        rayon::join(take_all, || filling.par_iter_mut().enumerate().with_max_len(1).for_each(fill_part));
        std::mem::swap(&mut filling, &mut full);
    }
}

/// Takes rows one after another. Each has cache lines of its own, since threads write to neighbours.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct RowWriter<T> {
    pub ends: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<T>,
}

impl<T: Copy + Default> RowWriter<T> {
    #[inline]
    pub fn push(&mut self, column: usize, value: T) {
        self.columns.push(column as u32);
        self.values.push(value);
    }

    /// Adds the wanted ones of some (wanted, column, value), with no branch to mispredict.
    #[inline(always)]
    pub fn extend_where(&mut self, entries: impl ExactSizeIterator<Item = (bool, usize, T)>) {
        let (start, most) = (self.columns.len(), entries.len());
        self.columns.reserve(most);
        self.values.reserve(most);
        let (columns, values) =
            (&mut self.columns.spare_capacity_mut()[..most], &mut self.values.spare_capacity_mut()[..most]);
        let mut count = 0;
        for (wanted, column, value) in entries {
            columns[count].write(column as u32);
            values[count].write(value);
            count += usize::from(wanted);
        }
        #[allow(unsafe_code)]
        // SAFETY: both lists were as long as `start`, and the next `count` places of each have been written.
        unsafe {
            self.columns.set_len(start + count);
            self.values.set_len(start + count);
        }
    }

    /// Repeats the row's last column with zeros until its length is a multiple of `group`.
    #[inline]
    pub fn pad(&mut self, group: usize) {
        let start = self.ends.last().copied().unwrap_or(0);
        while !(self.columns.len() - start).is_multiple_of(group) {
            self.push(self.columns[self.columns.len() - 1] as usize, T::default());
        }
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.ends.push(self.columns.len());
    }
}

/// One sparse row under construction, which sums what is added to the same column.
pub(crate) struct RowSum {
    values: Vec<f64>,
    used: Vec<bool>,
    /// The first `count` are the used columns, in the order in which they came.
    columns: Vec<u32>,
    count: usize,
}

impl RowSum {
    pub fn new(width: usize) -> Self {
        Self { values: vec![0.0; width], used: vec![false; width], columns: vec![0; width + 1], count: 0 }
    }

    #[inline(always)]
    pub fn add(&mut self, terms: impl IntoIterator<Item = (usize, f64)>) {
        let (values, columns, mut count) = (&mut self.values[..], &mut self.columns[..], self.count);
        let used = &mut self.used[..values.len()];
        for (column, value) in terms {
            // Whether a column is new cannot be predicted, so there is no branch on it.
            columns[count] = column as u32;
            count += usize::from(!std::mem::replace(&mut used[column], true));
            values[column] += value;
        }
        self.count = count;
    }

    /// The same for a long list. A read may have to wait for every earlier write's address, so the writes whose places
    /// depend on reads are put off.
    #[inline(always)]
    pub fn add_all(&mut self, terms: &[(u32, f64)]) {
        let (values, columns, mut count) = (&mut self.values[..], &mut self.columns[..], self.count);
        let (used, (eights, rest)) = (&mut self.used[..values.len()], terms.as_chunks::<8>());
        for terms in eights {
            let own = terms.map(|(column, _)| column);
            let mut new = 0;
            for at in 0..8 {
                new |= u32::from(!std::mem::replace(&mut used[own[at] as usize], true)) << at;
                values[own[at] as usize] += terms[at].1;
            }
            for (at, column) in own.into_iter().enumerate() {
                columns[count] = column;
                count += (new >> at & 1) as usize;
            }
        }
        self.count = count;
        self.add(rest.iter().map(|&(column, value)| (column as usize, value)));
    }

    /// Adds a multiple of a row.
    #[inline(always)]
    pub fn add_row(&mut self, matrix: &Rows<f64>, row: usize, factor: f64) {
        self.add(matrix.row(row).map(|(column, value)| (column, factor * value)));
    }

    /// The sums so far.
    #[inline]
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        self.columns[..self.count].iter().map(|&column| (column as usize, self.values[column as usize]))
    }

    pub fn sort(&mut self) {
        const SHORT: usize = 24;
        let columns = &mut self.columns[..self.count];
        if columns.len() > SHORT {
            return columns.sort_unstable();
        }
        // Counting the columns below each one takes more comparisons than a sort, but no branch to mispredict.
        let mut unsorted = [u32::MAX; SHORT];
        unsorted[..columns.len()].copy_from_slice(columns);
        for &column in &unsorted[..columns.len()] {
            columns[unsorted.iter().map(|&other| u32::from(other < column)).sum::<u32>() as usize] = column;
        }
    }

    #[inline]
    pub fn clear(&mut self) {
        for &column in &self.columns[..std::mem::take(&mut self.count)] {
            (self.values[column as usize], self.used[column as usize]) = (0.0, false);
        }
    }

    /// Writes the sums as a whole row, and starts afresh.
    #[inline]
    pub fn finish(&mut self, writer: &mut RowWriter<f64>) {
        let columns = &self.columns[..std::mem::take(&mut self.count)];
        writer.columns.extend_from_slice(columns);
        writer.values.extend(columns.iter().map(|&column| {
            self.used[column as usize] = false;
            std::mem::take(&mut self.values[column as usize])
        }));
        writer.end_row();
    }
}

impl Rows<'_, f64> {
    /// A row with one more term, which joins the entry of its column if there is one.
    #[inline(always)]
    pub fn row_and(
        &self,
        row: usize,
        term: Option<(usize, f64)>,
    ) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        let (columns, (own, more)) = (self.columns(row), term.unwrap_or((usize::MAX, 0.0)));
        let (values, is_new) =
            (&self.values[self.starts[row]..][..columns.len()], columns.iter().all(|&column| column as usize != own));
        (0..columns.len() + usize::from(is_new && term.is_some())).map(move |at| match columns.get(at) {
            Some(&column) => (column as usize, values[at] + more * f64::from(column as usize == own)),
            None => (own, more),
        })
    }

    /// Builds a matrix of at most about `entries` entries, whose rows `fill` adds up.
    pub fn from_sums(shape: [usize; 2], entries: usize, fill: impl Fn(usize, &mut RowSum) + Sync) -> Self {
        Self::build(
            shape,
            entries,
            || RowSum::new(shape[1]),
            |sum, rows, writer| {
                for row in rows {
                    fill(row, sum);
                    sum.finish(writer);
                }
            },
        )
    }
}

/// For each entry of a row: whether it passes `cut` times the largest, its column, and its value once those that pass
/// have shared out the others, so that the sum is kept.
#[inline]
pub(crate) fn thinned(
    row: impl ExactSizeIterator<Item = (usize, f64)> + Clone,
    cut: f64,
) -> impl ExactSizeIterator<Item = (bool, usize, f64)> {
    let least =
        cut * row.clone().fold(0.0, |largest, (_, value)| if value.abs() > largest { value.abs() } else { largest });
    let (mut dropped, mut kept) = (0.0, 0.0);
    for (_, value) in row.clone() {
        let small = f64::from(value.abs() <= least);
        (dropped, kept) = (dropped + small * value, kept + (1.0 - small) * value.abs());
    }
    let share = dropped / kept;
    row.map(move |(column, value)| (value.abs() > least, column, value + share * value.abs()))
}
