//! Whether two files hold the same numbers, but for rounding.

use std::fs;
use std::path::Path;

use aldini_fault::{AtPath, Result};
use aldini_formats::npy;

use super::finding::{Finding, Verdict};

/// How far two numbers may differ: relative to the largest value in an array, and to the number itself in a text.
pub const TOLERANCE: f64 = 1e-4;
/// In a text, a smaller number is held to the tolerance of this one, for it may be the rounding error of a zero.
const SMALL: f64 = 0.1;
const RESULTS: &str = "optimize/results.json";
/// The keys of [`RESULTS`] that count a search's steps. Rounding may take it another way to the same montage.
const EFFORT: [&str; 2] = ["\"nodes\":", "\"fallbacks\":"];
/// How many differing files are named before the rest are counted.
const MOST_NAMED: usize = 3;

/// What comparing one stage's files has found.
#[derive(Default)]
pub(super) struct Tally {
    pub differing: Vec<String>,
    pub uncompared: Vec<String>,
    /// The greatest difference within the tolerance.
    greatest: Option<f64>,
}

impl Tally {
    pub fn add(&mut self, name: &str, recorded: &Path, recomputed: &Path) -> Result<()> {
        match difference(name, &fs::read(recorded).at(recorded)?, &fs::read(recomputed).at(recomputed)?) {
            Some(found) if found <= TOLERANCE => self.greatest = Some(self.greatest.unwrap_or(0.0).max(found)),
            Some(found) => self.differing.push(format!("{name} differs by {found:.1e}")),
            None => self.differing.push(format!("{name} differs")),
        }
        Ok(())
    }

    /// The uncompared files may differ if that is `excused`, or if the others show that the stage rounds otherwise now.
    pub fn conclude(mut self, finding: &mut Finding, excused: bool) {
        if !excused && self.greatest.is_none() {
            self.differing.extend(self.uncompared.drain(..).map(|name| format!("{name} has other bytes")));
        }
        if self.differing.len() > MOST_NAMED + 1 {
            let rest = self.differing.split_off(MOST_NAMED).len();
            self.differing.push(format!("{rest} more files differ"));
        }
        if !self.differing.is_empty() {
            return self.differing.into_iter().for_each(|detail| finding.add(Verdict::Different, detail));
        }
        if let Some(greatest) = self.greatest {
            finding.add(Verdict::Equal, format!("the greatest relative difference is {greatest:.1e}"));
        }
        for name in self.uncompared {
            finding.add(Verdict::Equal, format!("{name} has other bytes, and is judged by the other results"));
        }
    }
}

/// The greatest relative difference, unless the files differ in more than their real numbers.
fn difference(name: &str, a: &[u8], b: &[u8]) -> Option<f64> {
    if name.ends_with(".npy") {
        return array_difference(a, b);
    }
    let text = |bytes| {
        let is_effort = |line: &&str| name == RESULTS && EFFORT.iter().any(|key| line.trim_start().starts_with(key));
        Some(str::from_utf8(bytes).ok()?.split_inclusive('\n').filter(|line| !is_effort(line)).collect::<String>())
    };
    text_difference(&text(a)?, &text(b)?, !name.ends_with(".json"))
}

fn array_difference(a: &[u8], b: &[u8]) -> Option<f64> {
    // Indices and labels have no rounding error.
    let is_real = |bytes: &[u8]| bytes.windows(3).take(32).any(|descr| descr == b"'<f");
    if !is_real(a) || !is_real(b) {
        return None;
    }
    let (a, b) = (npy::read::<f64>(a).ok()?, npy::read::<f64>(b).ok()?);
    let (mut largest, mut greatest) = (f64::MIN_POSITIVE, 0.0_f64);
    for (a, b) in a.values.iter().zip(&b.values).filter(|(a, b)| !(a.is_nan() && b.is_nan())) {
        largest = largest.max(a.abs());
        greatest = greatest.max(Some((a - b).abs()).filter(|step| step.is_finite())?);
    }
    (a.shape == b.shape).then_some(greatest / largest)
}

/// In a `rounded` text, a number with three decimals or more may also be off by one in the last.
fn text_difference(a: &str, b: &str, rounded: bool) -> Option<f64> {
    let is_separator = |letter: char| letter.is_whitespace() || ",;:[]{}()".contains(letter);
    let (a, b): (Vec<_>, Vec<_>) = (a.split(is_separator).collect(), b.split(is_separator).collect());
    let decimals = |word: &str| word.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
    let mut greatest = 0.0_f64;
    for (a, b) in a.iter().zip(&b).filter(|(a, b)| a != b) {
        // A real number may come out whole, and is then written as `2`. Two whole ones are counts.
        let is_real = [a, b].iter().any(|word| word.contains(['.', 'e']));
        let real = |word: &str| word.parse::<f64>().ok().filter(|value| value.is_finite() && is_real);
        let (x, y) = (real(a)?, real(b)?);
        let last_digit = rounded && decimals(a) >= 3 && (x - y).abs() < 1.5 * 0.1_f64.powi(decimals(a));
        let relative = (x - y).abs() / x.abs().max(y.abs()).max(SMALL);
        greatest = greatest.max(if last_digit { relative.min(TOLERANCE) } else { relative });
    }
    (a.len() == b.len()).then_some(greatest)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn agree(name: &str, a: impl AsRef<[u8]>, b: impl AsRef<[u8]>) -> bool {
        difference(name, a.as_ref(), b.as_ref()).is_some_and(|found| found <= TOLERANCE)
    }

    #[test]
    fn only_real_numbers_in_a_text_may_differ_and_only_a_little() {
        assert!(agree("a.json", r#"{"C3": 1.9999999, "d": 1e-17}"#, r#"{"C3": 2.0, "d": 0.0}"#));
        assert!(agree("a.csv", "C3,0.334\n", "C3,0.333\n"));
        assert!(agree("a.csv", "C3,-2.000,-2\n", "C3,-2.000,-1.9999999999999996\n"));
        assert!(!agree("a.csv", "C3,-2\n", "C3,-1.99\n"));
        assert!(agree(RESULTS, "{\n  \"nodes\": 7,\n}", "{\n  \"nodes\": 9,\n}"));
        assert!(!agree("mesh/quality.json", "{\n  \"nodes\": 7,\n}", "{\n  \"nodes\": 9,\n}"));
        assert!(!agree("a.json", "[0.334]", "[0.333]"));
        assert!(!agree("a.csv", "C3,0.335\n", "C3,0.333\n"));
        assert!(!agree("a.csv", "C3,0.333\n", "C4,0.333\n"));
        assert!(!agree("a.json", "[100000]", "[100001]"));
        assert!(!agree("a.csv", "C3,2.0", "C3,2.0\nC4,1.0"));
    }

    #[test]
    fn only_real_arrays_of_one_shape_may_differ_and_only_a_little() {
        fn bytes<T: npy::Element>(shape: &[usize], values: &[T]) -> Vec<u8> {
            let mut bytes = Vec::new();
            npy::write(&mut bytes, shape, values).unwrap();
            bytes
        }
        let recorded = bytes(&[2], &[100.0, 0.0]);
        assert!(agree("a.npy", &recorded, bytes(&[2], &[100.0, 0.001])));
        assert!(!agree("a.npy", &recorded, bytes(&[2], &[100.0, 0.1])));
        assert!(!agree("a.npy", &recorded, bytes(&[2], &[100.0, f64::NAN])));
        assert!(!agree("a.npy", &recorded, bytes(&[2, 1], &[100.0, 0.0])));
        assert!(!agree("a.npy", bytes(&[2], &[1_000_000_u32, 1]), bytes(&[2], &[1_000_000_u32, 2])));
    }
}
