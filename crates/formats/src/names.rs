//! Tables that name the labels of an atlas: CSV or TSV with or without a header, FreeSurfer's and ITK-SNAP's colour
//! tables, and lists such as `8: Plate`.

use std::collections::{BTreeMap, BTreeSet};

use crate::error::{Result, invalid, quoted};
use crate::table::{Header, Row, TextTable};
use crate::{Parsed, text};

const LABEL_HEADINGS: &[&str] =
    &["index", "id", "idx", "label_id", "roi_id", "region_id", "value", "number", "no", "code", "label"];
const NAME_HEADINGS: &[&str] =
    &["name", "label_name", "region_name", "roi_name", "region", "structure", "roi", "area", "label", "description"];

/// Each label with its name, in rising order of the labels.
pub fn read(bytes: &[u8]) -> Result<Parsed<Vec<(u32, String)>>> {
    let Parsed { value: text, mut warnings } = text::decode(bytes)?;
    let entries = match [freesurfer_row, itk_snap_row, pair].into_iter().find_map(|row| every_row(&text, row)) {
        Some(entries) => entries,
        None => entries(&TextTable::from_text(&text, 1)?, &mut warnings)?,
    };
    let mut names = BTreeMap::new();
    for Entry { line, label, name } in entries {
        let first = names.entry(label).or_insert_with(|| name.clone());
        if *first != name {
            let cause = format!("label {label} is named both {} and {}", quoted(first), quoted(name));
            return Err(invalid(cause, "keep one row for each label").at_line(line));
        }
    }
    if names.is_empty() {
        return Err(invalid("no row holds a label and a name", "give two columns headed index and name"));
    }
    Ok(Parsed { value: names.into_iter().collect(), warnings })
}

struct Entry {
    line: usize,
    label: u32,
    name: String,
}

/// The entries, if every row has one layout.
fn every_row(text: &str, read: fn(&str) -> Option<(u32, String)>) -> Option<Vec<Entry>> {
    let rows = (1..).zip(text.lines().map(str::trim)).filter(|(_, row)| !row.is_empty() && !row.starts_with('#'));
    rows.map(|(line, row)| read(row).map(|(label, name)| Entry { line, label, name })).collect()
}

fn is_number(word: &str) -> bool {
    word.parse::<f64>().is_ok()
}

/// `label name R G B A`. Such files line up their columns with both tabs and spaces.
fn freesurfer_row(row: &str) -> Option<(u32, String)> {
    match row.split_whitespace().collect::<Vec<_>>()[..] {
        [label, ref name @ .., red, green, blue, alpha] if name.first().is_some_and(|word| !is_number(word)) => {
            let is_colour = [red, green, blue, alpha].iter().all(|part| part.parse::<u8>().is_ok());
            is_colour.then_some((label.parse().ok()?, name.join(" ")))
        }
        _ => None,
    }
}

/// `label R G B A visible meshed "name"`.
fn itk_snap_row(row: &str) -> Option<(u32, String)> {
    let (numbers, name) = row.strip_suffix('"')?.split_once('"')?;
    let numbers: Vec<_> = numbers.split_whitespace().collect();
    let label = numbers.first()?.parse().ok()?;
    (numbers.len() == 7 && numbers.into_iter().all(is_number)).then(|| (label, name.trim().to_owned()))
}

/// A label and a name in either order, with `:` or `=` between them.
fn pair(row: &str) -> Option<(u32, String)> {
    let [label_first, name_first] = [row.split_once([':', '=']), row.rsplit_once([':', '='])];
    // A row of a table, such as `1,Area: 4`, has its label elsewhere.
    let is_whole_name = |(name, _): &(&str, &str)| !name.split([',', ';', '\t', ' ']).next().is_some_and(is_number);
    let orders = [label_first, name_first.filter(is_whole_name).map(|(name, label)| (label, name))];
    orders.into_iter().flatten().find_map(|sides| {
        let [label, name] = <[_; 2]>::from(sides).map(|side| side.trim_matches([' ', '\t', '"', '\'', ',', ';']));
        (!name.is_empty()).then_some((label.parse().ok()?, name.to_owned()))
    })
}

fn entries(table: &TextTable, warnings: &mut Vec<String>) -> Result<Vec<Entry>> {
    let header = table.header(&[LABEL_HEADINGS, NAME_HEADINGS]);
    let layout =
        header.as_ref().and_then(|header| Layout::headed(table, header)).unwrap_or_else(|| Layout::unheaded(table));
    let mut entries = Vec::new();
    for row in &layout.rows {
        let name = layout.name_in(row);
        let Some(number) = table.number(row, layout.label)?.filter(|_| !name.is_empty()) else {
            warnings.push(format!("line {} lacks a label or a name, and was left out", row.line()));
            continue;
        };
        if number != f64::from(number as u32) {
            let cause = format!("the label of {} is {number}", quoted(name));
            return Err(invalid(cause, "a label is a whole number from 0 up").at_line(row.line()));
        }
        entries.push(Entry { line: row.line(), label: number as u32, name });
    }
    Ok(entries)
}

struct Layout<'a> {
    rows: Vec<&'a Row>,
    label: usize,
    name: usize,
    /// Where blanks separate the cells they also split a name, which then runs on to this many cells from the end.
    after_name: Option<usize>,
}

impl<'a> Layout<'a> {
    fn headed(table: &'a TextTable, header: &'a Header) -> Option<Self> {
        let label = header.column(LABEL_HEADINGS)?;
        let name = NAME_HEADINGS.iter().filter_map(|heading| header.column(&[heading])).find(|&name| name != label)?;
        let after_name = table.is_split_at_blanks().then(|| header.keys().len() - name - 1);
        Some(Self { rows: table.rows_below(header).collect(), label, name, after_name })
    }

    /// The first number is the label, and the first text is the name.
    fn unheaded(table: &'a TextTable) -> Self {
        const SEARCHED_COLUMNS: usize = 8;
        let numeric = |column| 2 * table.rows().filter(|row| row.is_number(column)).count() >= table.rows().count();
        let label = usize::from(!numeric(0) && numeric(1));
        let name = (0..SEARCHED_COLUMNS).find(|&column| column != label && !numeric(column)).unwrap_or(usize::MAX);
        let rows: Vec<_> = table.rows().skip_while(|row| !row.is_number(label)).collect();
        let last_numbers =
            |row: &&Row| (0..row.cells().len()).rev().take_while(|&column| row.is_number(column)).count();
        let after_name = rows.iter().map(last_numbers).min().filter(|_| table.is_split_at_blanks());
        let mut layout = Self { rows, label, name, after_name };
        // Numbers that end every row are further columns, unless they are all that tells the names apart.
        let distinct: BTreeSet<_> = layout.rows.iter().map(|row| layout.name_in(row)).collect();
        if distinct.len() < layout.rows.len() && label < name {
            layout.after_name = after_name.and(Some(0));
        }
        layout
    }

    fn name_in(&self, row: &Row) -> String {
        let Some(after) = self.after_name else { return row.text(self.name).to_owned() };
        row.cells().get(self.name..row.cells().len().saturating_sub(after)).unwrap_or_default().join(" ")
    }
}
