//! Cells that stay text in a spreadsheet.

/// What stands between the cells of a table that is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Separator {
    /// For CSV.
    Comma,
    /// For TSV.
    Tab,
}

/// A user's text as one cell.
///
/// Text that a spreadsheet would run as a formula, or a reader would skip as a comment, gets an apostrophe in front,
/// which [`TextTable`](super::TextTable) takes off again. Write numbers as they are, not through this.
///
/// ```
/// use aldini_formats::table::{Separator, text_cell};
///
/// assert_eq!(text_cell("=1+1", Separator::Comma), "'=1+1");
/// assert_eq!(text_cell("left, \"upper\"", Separator::Comma), r#""left, ""upper""""#);
/// ```
pub fn text_cell(text: &str, separator: Separator) -> String {
    let guard = if needs_guard(text) { "'" } else { "" };
    // Spreadsheets in many countries split a CSV file at semicolons.
    let splits = text.contains(['\t', '"', '\n', '\r']) || (separator == Separator::Comma && text.contains([',', ';']));
    if splits { format!("\"{guard}{}\"", text.replace('"', "\"\"")) } else { format!("{guard}{text}") }
}

/// Text that already looks guarded is guarded again, so that reading undoes writing exactly.
fn needs_guard(text: &str) -> bool {
    let start = text.trim_start_matches('\'').trim_start();
    start.starts_with(['=', '+', '-', '@', '#', '%']) || start.starts_with("//")
}

pub(super) fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| needs_guard(text)).unwrap_or(cell)
}
