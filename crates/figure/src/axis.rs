//! Round numbers for scales.

use aldini_report::fixed;

/// The least of 1, 2 or 5 times a power of ten that cuts a span into at most so many parts.
pub(crate) fn step(span: f64, parts: f64) -> f64 {
    let least = span / parts.max(1.0);
    let power = 10_f64.powi(least.log10().floor() as i32);
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|digit| digit * power)
        .find(|step| *step >= least * (1.0 - 1e-9))
        .unwrap_or(10.0 * power)
}

/// The multiples of a step within a range, each with its text.
pub(crate) fn ticks([low, high]: [f64; 2], step: f64) -> Vec<(f64, String)> {
    let decimals = (-(step.log10() + 1e-9).floor()).max(0.0) as usize;
    let (first, last) = ((low / step - 1e-6).ceil() as i64, (high / step + 1e-6).floor() as i64);
    let text = |count: i64| if count == 0 { "0".to_owned() } else { fixed(count as f64 * step, decimals) };
    (first..=last).map(|count| (count as f64 * step, text(count))).collect()
}

/// The next round number at or above a positive one, which is at most a third greater.
pub(crate) fn round_up(value: f64) -> f64 {
    let exponent = value.log10().floor() as i32 - 1;
    // Parsing gives the number that the user would type.
    let numbers = [10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100].map(|digits| format!("{digits}e{exponent}").parse());
    numbers.into_iter().flatten().find(|round: &f64| *round >= value).unwrap_or(value)
}
