//! Plain tables for the terminal.

/// Pads each column to its widest cell. The columns listed in `right` are aligned to the right.
pub fn align(rows: &[Vec<String>], right: &[usize]) -> String {
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let pad = |(column, (cell, &width)): (usize, (&String, &usize))| {
            let cell = cell.replace(char::is_control, " ");
            if right.contains(&column) { format!("{cell:>width$}") } else { format!("{cell:<width$}") }
        };
        row.iter().zip(&widths).enumerate().map(pad).collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// A row of cells from anything that can be shown.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}
pub(crate) use row;

/// The rows for a stage and its verdict, with one remark on each.
pub fn with_remarks(stage: impl ToString, verdict: &str, remarks: &[String]) -> Vec<Vec<String>> {
    let first = row![stage, verdict, remarks.first().map_or("", String::as_str)];
    [first].into_iter().chain(remarks.iter().skip(1).map(|remark| row!["", "", remark])).collect()
}

/// Tables under their titles, with a blank line between them.
pub fn tables(tables: &[aldini_report::Table]) -> String {
    let each = tables.iter().map(|table| {
        let heads = [&table.words[..], &table.numbers[..]].concat();
        let numbers: Vec<usize> = (table.words.len()..heads.len()).collect();
        let rows = align(&[&[heads], &table.rows[..]].concat(), &numbers);
        rows.lines().fold(format!("{}\n", table.title), |text, row| format!("{text}  {row}\n"))
    });
    each.collect::<Vec<_>>().join("\n")
}
