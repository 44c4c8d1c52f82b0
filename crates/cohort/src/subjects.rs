//! The table of subjects, as overrides of the template.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use aldini_fault::{Blame, Fault, Notices, Result};
use aldini_formats::table::{Row, Separator, TextTable, text_cell};
use aldini_init::Visit;
use aldini_pipeline::Options;
use aldini_settings::{self as settings, Settings, StudySpec};
use aldini_store::files;
use serde_json::Value;

use crate::request::{DOSIMETRY, LOGS, OVERVIEW, SIDECAR, SUMMARY, is_group_map};

const PLACEHOLDER: &str = "{subject}";
const BIDS_COLUMN: &str = "participant_id";
/// Leaves room for an extension within the 255 bytes of a file's name.
const LONGEST_NAME: usize = 200;

pub(crate) struct Participant {
    pub name: String,
    /// Every `KEY=VALUE` that turns the template into this subject's study, or what is wrong with its row.
    pub overrides: Result<Vec<String>>,
}

/// What all rows share.
struct Template<'a> {
    document: Value,
    options: &'a Options,
    table: &'a TextTable,
    /// The keys to override, with their columns.
    keys: Vec<(usize, &'a str)>,
    columns: usize,
    /// The table's folder from the template's.
    table_folder: PathBuf,
}

pub(crate) fn read(path: &Path, options: &Options, notices: &Notices) -> Result<Vec<Participant>> {
    let refuse = |cause: String| Fault::input(path.display(), cause);
    let bytes =
        table_of_scans(path, notices)?.map_or_else(|| settings::read_small_file(path), |table| Ok(table.into()))?;
    let parsed = TextTable::read(&bytes, 0).blame(path.display())?;
    parsed.warnings.iter().for_each(|warning| notices.warn(format!("{}: {warning}", path.display())));
    let table = parsed.value;
    let column_of = |row: &Row, heading: &str| row.cells().iter().position(|cell| cell.eq_ignore_ascii_case(heading));
    let mut rows = table.rows();
    let (header, names) = rows
        .find_map(|row| Some((row, column_of(row, "subject").or_else(|| column_of(row, BIDS_COLUMN))?)))
        .ok_or_else(|| refuse("no column is headed `subject` or `participant_id`".into()).remedy("add one"))?;

    // BIDS describes people in columns such as `age`, whose headings never have a dot.
    let is_bids = column_of(header, BIDS_COLUMN).is_some();
    let headings = header.cells().iter().map(String::as_str).enumerate();
    let rows: Vec<&Row> = rows.collect();
    // The bar that starts a Markdown row leaves a column with nothing in it.
    let is_blank = |column: usize| header.text(column).is_empty() && rows.iter().all(|row| row.text(column).is_empty());
    let is_key = |column: usize, key: &str| column != names && !is_blank(column) && (!is_bids || key.contains('.'));
    let keys: Vec<_> = headings.filter(|(column, key)| is_key(*column, key)).collect();
    for (at, (_, key)) in keys.iter().enumerate() {
        settings::check_key(key).map_err(|error| error.within(path.display()))?;
        if keys[..at].iter().any(|(_, earlier)| earlier.eq_ignore_ascii_case(key)) {
            return Err(refuse(format!("two columns are headed `{key}`")).remedy("keep one"));
        }
    }
    let document = settings::read_document(&options.pipeline)?;
    let [from, to] = [&options.pipeline, path].map(files::in_canonical_folder);
    let table_folder = files::relative_path(files::folder_of(&from?), files::folder_of(&to?));
    let template = Template { document, options, table: &table, keys, columns: header.cells().len(), table_folder };

    let (mut subjects, mut lines) = (Vec::new(), BTreeMap::new());
    let summaries = summary_rows(&rows.iter().map(|row| row.text(names)).collect::<Vec<_>>());
    for (row, is_summary) in rows.into_iter().zip(summaries) {
        let name = row.text(names);
        if is_summary {
            let line = row.line();
            notices.warn(format!("{}, line {line}: `{name}` sums up the table, and is no subject", path.display()));
            continue;
        }
        if row.cells() == header.cells() {
            continue;
        }
        // Some file systems do not tell letter cases apart.
        if let Some(first) = lines.insert(name.to_lowercase(), row.line()).filter(|_| !name.is_empty()) {
            let cause = format!("`{name}` is on lines {first} and {}", row.line());
            return Err(refuse(cause).remedy("give each row a name of its own"));
        }
        let place = format!("{}, line {}", path.display(), row.line());
        let overrides = check_name(name).and_then(|()| template.overrides(name, row));
        subjects.push(Participant { name: name.to_owned(), overrides: overrides.map_err(|error| error.within(place)) });
    }
    if subjects.is_empty() {
        return Err(refuse("there is no subject".into()).remedy("add a row below the header"));
    }
    Ok(subjects)
}

/// Each scan has a frame of its own, so a place in one means nothing in another.
pub(crate) fn warn_of_shared_places(subjects: &[Participant], options: &Options, notices: &Notices) {
    let mut scans_of: BTreeMap<String, BTreeSet<PathBuf>> = BTreeMap::new();
    for set in subjects.iter().flat_map(|subject| &subject.overrides) {
        // A row that does not resolve fails in its turn.
        let spec = Settings::read(&options.pipeline, set).and_then(|settings| StudySpec::resolve(&settings));
        let Some((scan, places)) = spec.iter().find_map(StudySpec::drawn_on_scan) else { continue };
        for place in places {
            scans_of.entry(place).or_default().insert(scan.as_written().to_owned());
        }
    }
    for (place, scans) in scans_of.iter().filter(|(_, scans)| scans.len() > 1) {
        notices.warn(format!(
            "{place} is taken in the own frame of each of {} scans, and marks another place in each; give a target in \
             MNI space, or each subject its own by a column or by {PLACEHOLDER} in the path",
            scans.len()
        ));
    }
}

/// The table that a scan, a folder of scans or a BIDS data set stands for.
fn table_of_scans(path: &Path, notices: &Notices) -> Result<Option<String>> {
    let visits = aldini_init::visits(&path.canonicalize().unwrap_or(path.to_owned()));
    if visits.iter().all(|visit| visit.scans.is_empty()) {
        let remedy = "give a table of subjects, a folder of scans, or a BIDS data set with sub-*/anat/*_T1w.nii.gz";
        return if path.is_dir() {
            Err(Fault::input(path.display(), "there is no T1 here").remedy(remedy))
        } else {
            Ok(None)
        };
    }
    let mut table = String::from("subject\tanatomy.t1\n");
    for Visit { name, scans } in visits {
        let Some(scan) = scans.first() else {
            notices.warn(format!("{name} has no T1, or only a link to one that is not fetched, and is left out"));
            continue;
        };
        if scans.len() > 1 {
            notices.warn(format!(
                "{name} has {} T1s, and {} was taken; a table can name another",
                scans.len(),
                scan.display()
            ));
        }
        table += &([name, scan.display().to_string()].map(|cell| text_cell(&cell, Separator::Tab)).join("\t") + "\n");
    }
    Ok(Some(table))
}

/// Which of a column's names head a row of totals or statistics.
fn summary_rows(names: &[&str]) -> Vec<bool> {
    const TOTALS: [&str; 8] = ["total", "totals", "sum", "subtotal", "grand total", "overall", "gesamt", "summe"];
    const STATISTICS: [&str; 12] =
        ["mean", "average", "avg", "median", "sd", "std", "stdev", "min", "max", "range", "count", "mean sd"];
    // `Total (n = 12)` and `**Total:**` are totals, but `total-1` and `sum2` are names.
    let words = |name: &str| {
        let name = name.to_lowercase();
        let words = name.split(|letter: char| letter.is_whitespace() || "*:=()±".contains(letter));
        let words = words.filter(|word| !word.is_empty() && *word != "n" && word.parse::<u64>().is_err());
        words.collect::<Vec<_>>().join(" ")
    };
    let is_total = |name: &str| TOTALS.contains(&&*words(name)) || (words(name).is_empty() && name.contains('='));
    let is_statistic = |name: &str| STATISTICS.contains(&&*words(name));
    // A sweep may call its rows `min`, `mean` and `max`, so these sum up only a list of numbered people.
    let end = names.iter().rposition(|name| !is_total(name) && !is_statistic(name)).map_or(0, |last| last + 1);
    let are_people = end > 0 && names[..end].iter().all(|name| name.contains(|letter: char| letter.is_ascii_digit()));
    let has_totals = names[end..].iter().any(|name| is_total(name));
    names.iter().enumerate().map(|(at, name)| is_total(name) || (at >= end && (are_people || has_totals))).collect()
}

fn check_name(name: &str) -> Result<()> {
    let is_reserved =
        [LOGS, SUMMARY, OVERVIEW, DOSIMETRY, SIDECAR].iter().any(|reserved| name.eq_ignore_ascii_case(reserved))
            || is_group_map(&name.to_lowercase());
    let is_odd = name.contains(|letter: char| letter.is_control() || matches!(letter, '/' | '\\'));
    if name.is_empty() || name.starts_with('.') || name.len() > LONGEST_NAME || is_reserved || is_odd {
        return Err(Fault::input(format!("`{name}`"), "this cannot be the name of a subject's folder").remedy(
            format!(
                "use a short name with no slash and no dot at its start, other than {LOGS} and those of the cohort's files"
            ),
        ));
    }
    Ok(())
}

impl Template<'_> {
    fn overrides(&self, subject: &str, row: &Row) -> Result<Vec<String>> {
        if row.cells().len() > self.columns {
            return Err(
                Fault::input(subject, "the row has more cells than the header").remedy("separate cells by tabs")
            );
        }
        let mut set = self.options.set.clone();
        let mut cells = Vec::new();
        for &(column, key) in &self.keys {
            let Some(cell) = row.value(column) else { continue };
            cells.push(cell);
            set.push(match self.table.number(row, column) {
                Ok(Some(number)) if cell.contains(',') => format!("{key}={number}"),
                _ if cell.starts_with(PLACEHOLDER) => format!("{key}={}", toml::Value::from(cell)),
                _ => format!("{key}={cell}"),
            });
        }
        let origin = self.options.pipeline.display().to_string();
        for (key, path) in Settings::from_document(self.document.clone(), &set, &origin)?.paths() {
            let written = path.to_string();
            let quoted = [format!("\"{written}\""), format!("'{written}'")];
            let in_table = cells.iter().any(|cell| *cell == written || quoted.iter().any(|form| cell.contains(form)));
            let filled = written.replace(PLACEHOLDER, subject);
            let filled = if in_table { self.table_folder.join(filled).display().to_string() } else { filled };
            if filled != written {
                set.push(format!("{key}={}", toml::Value::from(filled)));
            }
        }
        Ok(set)
    }
}

#[cfg(test)]
mod tests {
    use super::summary_rows;

    #[test]
    fn totals_are_no_subjects_but_the_rows_of_a_sweep_are() {
        let subjects = |names: &[&'static str]| -> Vec<&str> {
            names.iter().zip(summary_rows(names)).filter(|(_, sums)| !sums).map(|(name, _)| *name).collect()
        };
        assert_eq!(subjects(&["ada", "Subtotal", "ben", "**Total (n = 2):**", "Mean"]), ["ada", "ben"]);
        assert_eq!(subjects(&["sub-01", "02", "Mean", "SD", "N = 2"]), ["sub-01", "02"]);
        assert_eq!(subjects(&["min", "mean", "max"]), ["min", "mean", "max"]);
        assert_eq!(subjects(&["low", "total-1", "sum2", "max"]), ["low", "total-1", "sum2", "max"]);
    }
}
