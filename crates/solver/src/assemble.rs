//! Assembly straight into compressed rows.

use std::ops::Range;

use crate::Matrix;
use crate::sparse::{RowSum, Rows, TASK_ROWS};

/// [`assemble`] asks for this many rows at a time, starting at its multiples.
pub const ASSEMBLY_ROWS: usize = TASK_ROWS;

/// What has been added to a few rows of a matrix.
#[derive(Debug)]
pub struct Entries {
    first: usize,
    rows: Vec<Vec<(u32, f64)>>,
}

impl Entries {
    /// Adds to an entry. Rows other than those asked for are ignored.
    #[inline(always)]
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        self.add_all(row, [column], [value]);
    }

    /// Adds to several entries of one row.
    #[inline(always)]
    pub fn add_all<const N: usize>(&mut self, row: usize, columns: [usize; N], values: [f64; N]) {
        if let Some(entries) = self.rows.get_mut(row.wrapping_sub(self.first)) {
            entries.extend((0..N).map(|term| (columns[term] as u32, values[term])));
        }
    }
}

/// A square matrix whose rows `fill` supplies, a range at a time and on all threads.
/// The terms of an entry are summed in the order in which they came.
///
/// # Panics
/// If a column is not below `size`.
pub fn assemble(size: usize, fill: impl Fn(Range<usize>, &mut Entries) + Sync) -> Matrix {
    let scratch = || (Entries { first: 0, rows: Vec::new() }, RowSum::new(size));
    let rows = Rows::build([size; 2], 16 * size, scratch, |(entries, sum), rows, writer| {
        entries.first = rows.start;
        entries.rows.resize_with(rows.len(), Vec::new);
        fill(rows, entries);
        for terms in &mut entries.rows {
            sum.add_all(terms);
            terms.clear();
            sum.sort();
            sum.finish(writer);
        }
    });
    rows.into_matrix()
}
