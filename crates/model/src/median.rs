//! The middle of some numbers.

/// Of an even number of values, the mean of the middle two. Zero if there are none.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let values = sorted(values);
    values.len().checked_sub(1).map_or(0.0, |last| values[last / 2].midpoint(values[last.div_ceil(2)]))
}

/// Of an even number of values, the greater of the middle two.
pub fn upper_median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let values = sorted(values);
    values.get(values.len() / 2).copied()
}

fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values
}
