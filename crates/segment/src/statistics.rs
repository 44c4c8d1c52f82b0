//! Small statistics of intensities.

/// The value below which `share` of the values lie, or `None` if there are none.
pub(crate) fn quantile(values: impl IntoIterator<Item = f32>, share: f32) -> Option<f32> {
    let mut values: Vec<f32> = values.into_iter().collect();
    let rank = (values.len().checked_sub(1)? as f32 * share) as usize;
    let rank = rank.min(values.len() - 1);
    Some(*values.select_nth_unstable_by(rank, f32::total_cmp).1)
}

pub(crate) fn median(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    quantile(values, 0.5)
}

/// 0 at `from`, 1 at `to`, linear between them and constant beyond.
#[inline]
pub(crate) fn ramp(value: f32, from: f32, to: f32) -> f32 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}

/// Pearson's correlation, which is 0 if either side is constant.
pub(crate) fn correlation(pairs: impl IntoIterator<Item = (f32, f32)>) -> f64 {
    let mut sums = [0.0; 6];
    for (x, y) in pairs {
        let (x, y) = (f64::from(x), f64::from(y));
        sums.iter_mut().zip([1.0, x, y, x * x, y * y, x * y]).for_each(|(sum, term)| *sum += term);
    }
    let [n, x, y, xx, yy, xy] = sums;
    let spread = ((n * xx - x * x) * (n * yy - y * y)).sqrt();
    if spread > 0.0 { (n * xy - x * y) / spread } else { 0.0 }
}
