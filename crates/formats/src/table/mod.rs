//! Tables as people save them: any common encoding, separator and decimal mark, with titles, comments, rules and fences.

mod decoration;
mod number;
mod split;
mod write;

pub use write::{Separator, text_cell};

use crate::error::{Result, invalid, quoted};
use crate::{Parsed, text};
use number::DecimalMark;

/// The rows of a CSV, TSV or space-separated file, without the blank ones.
#[derive(Debug, Clone, PartialEq)]
pub struct TextTable {
    rows: Vec<Row>,
    separator: u8,
    decimal_mark: DecimalMark,
}

/// One row of a [`TextTable`].
#[derive(Debug, Clone, PartialEq)]
pub struct Row {
    line: usize,
    cells: Vec<String>,
    is_comment: bool,
}

/// The row that names a [`TextTable`]'s columns.
#[derive(Debug, Clone, PartialEq)]
pub struct Header {
    line: usize,
    keys: Vec<String>,
}

impl TextTable {
    /// Reads a table whose data rows hold at least `numbers_per_row` numbers, which is how the separator is told.
    pub fn read(bytes: &[u8], numbers_per_row: usize) -> Result<Parsed<Self>> {
        let Parsed { value: text, warnings } = text::decode(bytes)?;
        Ok(Parsed { value: Self::from_text(&text, numbers_per_row)?, warnings })
    }

    pub(crate) fn from_text(text: &str, numbers_per_row: usize) -> Result<Self> {
        let text = decoration::without_postscript(text);
        Self::split(text, split::separator(text, numbers_per_row))
    }

    /// For formats that line up their columns with any mixture of tabs and spaces.
    pub(crate) fn from_words(text: &str) -> Result<Self> {
        Self::split(decoration::without_postscript(text), b' ')
    }

    fn split(text: &str, separator: u8) -> Result<Self> {
        let rows = split::rows(text, separator)?;
        let cells = rows.iter().filter(|row| !row.is_comment).flat_map(|row| &row.cells);
        Ok(Self { decimal_mark: DecimalMark::of(cells, separator), rows, separator })
    }

    pub(crate) fn is_split_at_blanks(&self) -> bool {
        self.separator == b' '
    }

    /// The first row that has one of the headings of each group. It may be a comment, as numpy writes it.
    ///
    /// Headings are compared in lower case with `_` between their words, so `X (mm)` is `x_mm`.
    pub fn header(&self, groups: &[&[&str]]) -> Option<Header> {
        let heads = |header: &Header| groups.iter().all(|headings| header.column(headings).is_some());
        // A comment that describes the columns in words must not be preferred to a real header.
        let first =
            |is_comment| self.rows.iter().filter(|row| row.is_comment == is_comment).map(Row::as_header).find(heads);
        first(false).or_else(|| first(true))
    }

    /// The rows that are not comments.
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| !row.is_comment)
    }

    /// The rows below a header, without comments and without repeats of that header.
    pub fn rows_below<'a>(&'a self, header: &'a Header) -> impl Iterator<Item = &'a Row> {
        self.rows().filter(|row| row.line > header.line && row.as_header().keys != header.keys)
    }

    /// Refuses a row that has more cells than there are headings, as a decimal comma in a CSV file gives it.
    pub fn require_fit(&self, header: &Header, row: &Row) -> Result<()> {
        if row.cells.len() <= header.keys.len() {
            return Ok(());
        }
        let cause = format!("the row has {} cells under {} headings", row.cells.len(), header.keys.len());
        let remedy = if self.separator == b',' { "write decimals with a point, as 1.5" } else { "head every column" };
        Err(invalid(cause, remedy).at_line(row.line))
    }

    /// Whether a cell and the next may be the two halves of a number with a decimal comma.
    pub fn may_be_split(&self, row: &Row, column: usize) -> bool {
        let is_digits = |cell: &str| !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
        let whole = row.text(column).trim_start_matches(['-', '+', '−']);
        self.separator == b',' && is_digits(whole) && is_digits(row.text(column + 1))
    }

    /// The finite number in a cell, or `None` for a cell that is empty, absent or marked as missing.
    pub fn number(&self, row: &Row, column: usize) -> Result<Option<f64>> {
        let Some(cell) = row.value(column) else { return Ok(None) };
        self.decimal_mark.parse(cell).map(Some).map_err(|error| error.at_line(row.line))
    }
}

impl Row {
    /// The line of the file on which the row starts, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The trimmed cells, up to the last that is not empty.
    pub fn cells(&self) -> &[String] {
        &self.cells
    }

    /// A cell's text, which is empty past the row's end.
    pub fn text(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// A cell's text, unless it is empty or a mark for a missing value such as `n/a`.
    pub fn value(&self, column: usize) -> Option<&str> {
        const MISSING: [&str; 10] = ["", "n/a", "na", "n.a.", "#n/a", "nan", "null", "none", "-", "–"];
        Some(self.text(column)).filter(|cell| !MISSING.iter().any(|mark| cell.eq_ignore_ascii_case(mark)))
    }

    pub(crate) fn is_number(&self, column: usize) -> bool {
        number::is_number(self.text(column))
    }

    pub(crate) fn count_numbers(&self) -> usize {
        self.cells.iter().filter(|cell| number::is_number(cell)).count()
    }

    fn as_header(&self) -> Header {
        Header { line: self.line, keys: self.cells.iter().map(|cell| key(cell)).collect() }
    }
}

impl Header {
    pub(crate) fn line(&self) -> usize {
        self.line
    }

    /// The column with the earliest of these headings.
    pub fn column(&self, headings: &[&str]) -> Option<usize> {
        headings.iter().find_map(|heading| self.keys.iter().position(|key| key == heading))
    }

    /// The headings, in the form in which they are compared.
    pub fn keys(&self) -> &[String] {
        &self.keys
    }

    /// As [`column`](Self::column), but refuses a heading that stands over two columns.
    pub fn only_column(&self, headings: &[&str]) -> Result<Option<usize>> {
        let Some(column) = self.column(headings) else { return Ok(None) };
        if self.keys[column + 1..].contains(&self.keys[column]) {
            let cause = format!("two columns are headed {}", quoted(&self.keys[column]));
            return Err(invalid(cause, "remove or rename one of them").at_line(self.line));
        }
        Ok(Some(column))
    }
}

/// Text in lower case, with `_` between its words.
pub(crate) fn key(text: &str) -> String {
    let words = text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase()
}
