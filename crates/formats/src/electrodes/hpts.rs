//! MNE's `.hpts`: a category, a name and a position on each line.

use aldini_model::cap::CapSite;

use super::columns::Columns;
use super::sites::Sites;
use crate::error::{Result, invalid, quoted};
use crate::table::{Row, TextTable, key};

pub(super) fn is_hpts(words: &TextTable) -> bool {
    let is_point = |row: &Row| {
        row.cells().len() == 5 && ["cardinal", "fiducial", "eeg", "hpi", "extra"].contains(&&*key(row.text(0)))
    };
    let mut rows = words.rows().filter(|row| row.count_numbers() >= 3).peekable();
    rows.peek().is_some() && rows.all(is_point)
}

pub(super) fn read(table: &TextTable, sites: &mut Sites) -> Result<()> {
    const LAYOUT: &str = "each line is cardinal, eeg, hpi or extra, then a name, x, y and z";
    let columns = Columns::at(Some(1), 2);
    for row in table.rows().skip_while(|row| row.count_numbers() < 2) {
        let unknown = || invalid(format!("{} is not a digitised point", quoted(row.cells().join(" "))), LAYOUT);
        let position = columns.position(table, row)?.filter(|_| row.cells().len() == 5);
        let added = match (key(row.text(0)).as_str(), row.text(1), position) {
            ("eeg", name, Some(position)) => sites.add(CapSite::new(name, position)),
            ("cardinal" | "fiducial", name, Some(position)) => {
                let numbered = name
                    .parse::<usize>()
                    .ok()
                    .and_then(|number| ["lpa", "nasion", "rpa", "inion"].get(number.checked_sub(1)?));
                sites.add_landmark(numbered.unwrap_or(&name), position)
            }
            ("hpi" | "extra", ..) => Ok(()),
            _ => Err(unknown()),
        };
        added.map_err(|error| error.at_line(row.line()))?;
    }
    Ok(())
}
