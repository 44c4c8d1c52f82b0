//! Tables of text, and numbers as they are written in them.

use serde::Serialize;

/// A table whose first columns hold words and whose others hold numbers.
#[derive(Debug, Clone, PartialEq, Default, Serialize)]
#[non_exhaustive]
pub struct Table {
    /// Its heading.
    pub title: String,
    /// A sentence or two under the heading.
    pub caption: String,
    /// The heads of the columns of words.
    pub words: Vec<String>,
    /// The heads of the columns of numbers, with their units.
    pub numbers: Vec<String>,
    /// A cell for each column in each row.
    pub rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with these heads and rows.
    pub fn new(title: &str, words: &[&str], numbers: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        let [words, numbers] = [words, numbers].map(|heads| heads.iter().map(|head| head.to_string()).collect());
        Self { title: title.into(), caption: String::new(), words, numbers, rows: rows.into_iter().collect() }
    }

    /// The same table with a caption.
    pub fn with_caption(self, caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..self }
    }
}

/// HTML for the end of a page's body, which lets the reader sort each table by any column and filter the long ones.
///
/// A table needs a `thead`, and an element around it that holds nothing else.
pub fn table_controls() -> &'static str {
    concat!(
        "<style>",
        include_str!("../web/tables.css"),
        r#"</style><script type="module">"#,
        include_str!("../web/tables.js"),
        "</script>"
    )
}

/// A number to some decimals, with a true minus sign and never a negative zero.
pub fn fixed(value: f64, decimals: usize) -> String {
    let size = format!("{:.decimals$}", value.abs());
    if value < 0.0 && size.contains(|digit| digit > '0') { format!("−{size}") } else { size }
}

/// A number to some significant digits, or to all those before the point.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded = format!("{value:.*e}", digits.saturating_sub(1));
    let exponent = rounded.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok()).unwrap_or(0);
    fixed(value, (digits as i32 - 1 - exponent).clamp(0, 6) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_digits_and_their_sign() {
        let written = [0.11, 0.099_97, -12.345, 1234.5678, 0.0, -1e-12].map(|value| significant(value, 3));
        assert_eq!(written, ["0.110", "0.100", "−12.3", "1235", "0.00", "0.000000"]);
        assert_eq!([-0.0, -0.04, -0.06].map(|value| fixed(value, 1)), ["0.0", "0.0", "−0.1"]);
    }
}
