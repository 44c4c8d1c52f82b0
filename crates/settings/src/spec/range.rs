use std::fmt::Display;
use std::ops::RangeInclusive;

use aldini_fault::{Fault, Result};

/// The range of thresholds, ceilings and weights.
pub(super) const SIZES: RangeInclusive<f64> = 1e-6..=1e6;

pub(super) fn within(key: impl Display, value: impl Into<Option<f64>>, range: RangeInclusive<f64>) -> Result<()> {
    match value.into() {
        Some(value) if !range.contains(&value) => Err(Fault::input(key, format!("{value} is out of range"))
            .remedy(format!("give a number from {} to {}", range.start(), range.end()))),
        _ => Ok(()),
    }
}
