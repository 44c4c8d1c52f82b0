//! Which subjects lie far from the rest in one measure.

use aldini_model::median;

/// With fewer subjects there is no rest to be far from.
pub(crate) const FEWEST_SUBJECTS: usize = 4;
/// Iglewicz and Hoaglin's limit on the modified z-score, |x − median| / (1.4826 × median absolute deviation).
const LIMIT: f64 = 3.5;
/// A value within this share of the median is usual however alike the others are.
const ALWAYS_USUAL: f64 = 0.1;

/// The middle of some values, and how far from it a usual one lies.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Usual {
    pub median: f64,
    pub reach: f64,
}

impl Usual {
    pub fn of(values: &[f64]) -> Option<Self> {
        if values.len() < FEWEST_SUBJECTS {
            return None;
        }
        let middle = median(values.iter().copied());
        let deviation = median(values.iter().map(|value| (value - middle).abs()));
        Some(Self { median: middle, reach: (LIMIT * 1.4826 * deviation).max(ALWAYS_USUAL * middle.abs()) })
    }

    pub fn excludes(self, value: f64) -> bool {
        (value - self.median).abs() > self.reach
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outliers(values: &[f64]) -> Vec<f64> {
        let usual = Usual::of(values);
        values.iter().copied().filter(|value| usual.is_some_and(|usual| usual.excludes(*value))).collect()
    }

    #[test]
    fn an_outlier_is_far_from_the_rest_by_their_spread_and_by_their_size() {
        assert_eq!(outliers(&[9.0, 10.0, 11.0, 12.0, 30.0, 1.0]), [30.0, 1.0]);
        assert_eq!(outliers(&[5.0, 10.0, 15.0, 20.0, 30.0]), [0.0; 0]);
        assert_eq!(outliers(&[10.0, 10.0, 10.0, 10.5, 12.0]), [12.0]);
        assert_eq!(outliers(&[10.0, 10.0, 99.0]), [0.0; 0]);
    }
}
