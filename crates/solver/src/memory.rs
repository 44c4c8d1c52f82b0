//! Large allocations.

use rayon::prelude::*;

/// An empty vector on huge pages, whichever allocator the program has.
pub(crate) fn reserve<T>(capacity: usize) -> Vec<T> {
    let vector = Vec::<T>::with_capacity(capacity);
    if capacity * size_of::<T>() >= 4 << 20 {
        aldini_memory::prefer_huge_pages(vector.as_ptr().cast(), capacity * size_of::<T>());
    }
    vector
}

/// A vector for each column of a batch, interleaved by row and aligned to cache lines.
#[derive(Debug, Default)]
pub(crate) struct Interleaved<T>(Vec<T>);

impl<T: Copy + Default + Send> Interleaved<T> {
    const CACHE_LINE: usize = 64;

    /// Room for `rows` rows of `W` columns. It holds zeros or what an earlier batch left.
    pub fn rows<const W: usize>(&mut self, rows: usize) -> &mut [[T; W]] {
        let wanted = rows * W + Self::CACHE_LINE;
        if self.0.len() < wanted {
            self.0 = Vec::new();
            self.0 = reserve(wanted);
            self.0.par_extend(rayon::iter::repeat_n(T::default(), wanted).with_min_len(1 << 20));
        }
        let start = self.start();
        self.0[start..][..rows * W].as_chunks_mut().0
    }

    /// The values, from the first row on.
    pub fn values(&self) -> &[T] {
        &self.0[self.start()..]
    }

    fn start(&self) -> usize {
        self.0.as_ptr().addr().wrapping_neg() % Self::CACHE_LINE / size_of::<T>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_on_huge_pages_are_zeroed_and_aligned() {
        let mut vector = Interleaved::<f64>::default();
        let rows = vector.rows::<8>(1 << 16);
        assert_eq!((rows.len(), rows.as_ptr().addr() % 64), (1 << 16, 0));
        assert!(rows.iter().all(|row| *row == [0.0; 8]));
    }
}
