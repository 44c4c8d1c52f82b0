//! Tables of electrodes, with a header or in one of the usual layouts without.

use aldini_model::cap::CapSite;

use super::columns::Columns;
use super::sites::Sites;
use crate::error::{Result, invalid, quoted};
use crate::table::{Row, TextTable, key};

pub(super) const LAYOUT: &str = "give one row for each electrode, under the headings name, x, y and z";

pub(super) fn read(table: &TextTable, sites: &mut Sites) -> Result<()> {
    let Some((header, columns)) = Columns::find(table)? else { return read_unheaded(table, sites) };
    (sites.cap.unit, sites.cap.frame) = (columns.unit, columns.frame.unwrap_or_default());
    sites.warnings.extend(Columns::unused(&header));
    if columns.name.is_none() {
        sites.warnings.push("no column holds names, so the electrodes were called E1, E2 and so on".into());
    }
    let is_electrode = |row: &&Row| columns.position.iter().all(|&column| row.is_number(column));
    if let Some(above) = table.rows().take_while(|row| row.line() < header.line()).find(is_electrode) {
        return Err(
            invalid("this electrode stands above the header", "move the header to the top").at_line(above.line())
        );
    }
    let mut rows = table.rows_below(&header).peekable();
    // Some tables give the units in a row of their own.
    let unit_of = |row: &Row| super::sites::length_unit(&key(row.text(columns.position[0])));
    if let Some(row) = rows.next_if(|row| unit_of(row).is_some()) {
        sites.cap.unit = unit_of(row);
    }
    for row in rows {
        add(table, row, &columns, sites)?;
    }
    Ok(())
}

/// The rows from the first that holds three numbers. A title above it is passed over, but an unknown header is not.
pub(super) fn data_rows(table: &TextTable) -> Result<Vec<&Row>> {
    let mut rows: Vec<_> = table.rows().collect();
    let first = rows.iter().position(|row| row.count_numbers() >= 3).unwrap_or(rows.len());
    let data = rows.split_off(first);
    let width = data.first().map(|first| first.cells().len());
    // Cartool's `.xyz` starts with the number of rows and a radius.
    let is_count = |above: &Row| above.cells().len() == 2 && above.text(0).parse() == Ok(data.len());
    let is_no_title = |above: &&&Row| {
        !is_count(above) && width.is_some_and(|width| above.cells().len() == width || above.count_numbers() == 2)
    };
    let Some(above) = rows.iter().find(is_no_title) else { return Ok(data) };
    let cause = format!("{} is neither an electrode nor a header with x, y and z", quoted(above.cells().join(" ")));
    Err(invalid(cause, LAYOUT).at_line(above.line()))
}

/// Whether the first column numbers the rows. Real files skip or repeat a number here and there.
pub(super) fn is_numbered(rows: &[&Row]) -> bool {
    let numbers: Option<Vec<u64>> = rows.iter().map(|row| row.text(0).parse::<u32>().ok().map(u64::from)).collect();
    numbers.is_some_and(|numbers| {
        let steps = numbers.windows(2).filter(|pair| pair[0] + 1 == pair[1]).count();
        numbers.len() > 1 && 4 * steps >= 3 * (numbers.len() - 1)
    })
}

fn read_unheaded(table: &TextTable, sites: &mut Sites) -> Result<()> {
    let rows = data_rows(table)?;
    let Some(first) = rows.first() else { return Ok(()) };
    let counts = |column| rows.iter().all(|row| row.text(column).parse::<u32>().is_ok());
    let numeric: Vec<_> = (0..first.cells().len()).map(|column| first.is_number(column)).collect();
    let columns = match numeric[..] {
        [true, true, true] => Columns::at(None, 0),
        [true, true, true, false] => Columns::at(Some(3), 0),
        [false, true, true, true] => Columns::at(Some(0), 1),
        [true, true, true, true] if counts(0) => Columns::at(Some(0), 1),
        [true, false, true, true, true] if counts(0) => Columns::at(Some(1), 2),
        // The `.xyz` of EEGLAB and Brainstorm.
        [true, true, true, true, _] if is_numbered(&rows) => {
            sites.cap.may_be_in_head_frame = true;
            Columns::at(Some(4), 1)
        }
        _ => return Err(invalid("it is not clear which columns are x, y and z", LAYOUT).at_line(first.line())),
    };
    for row in &rows {
        if row.cells().len() > numeric.len() {
            return Err(invalid("the row has more cells than the first", LAYOUT).at_line(row.line()));
        }
        add(table, row, &columns, sites)?;
    }
    Ok(())
}

pub(super) fn add(table: &TextTable, row: &Row, columns: &Columns, sites: &mut Sites) -> Result<()> {
    let name =
        columns.name.map_or_else(|| format!("E{}", sites.cap.sites.len() + 1), |column| row.text(column).to_owned());
    let Some(position) = columns.position(table, row)? else {
        sites.leave_out(if columns.name.is_some() && !name.is_empty() { &name } else { row.text(0) });
        return Ok(());
    };
    if name.is_empty() {
        return Err(invalid("the electrode has no name", "name it, or remove the row").at_line(row.line()));
    }
    let mut site = CapSite::new(name, position);
    columns.describe(table, row, &mut site)?;
    let added = match columns.kind.map(|column| key(row.text(column))).as_deref() {
        Some("fiducial" | "fid" | "landmark" | "cardinal") => sites.add_landmark(&site.name, position),
        Some("electrode" | "referenceelectrode") => sites.add_electrode(site),
        _ => sites.add(site),
    };
    added.map_err(|error| error.at_line(row.line()))
}
