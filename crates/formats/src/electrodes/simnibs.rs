//! SimNIBS's CSV: `Type, x, y, z, Name` in the head's own mm. Before its name, an electrode may have a second point,
//! towards which its y axis runs.

use aldini_model::Vec3;
use aldini_model::cap::{Frame, LengthUnit};

use super::columns::{Columns, check_width};
use super::rows;
use super::sites::Sites;
use crate::error::{Result, invalid, listed, quoted};
use crate::table::{Row, TextTable, key};

const LAYOUT: &str =
    "each row of a SimNIBS cap is Electrode, ReferenceElectrode, Fiducial or Generic, then x, y, z and a name";

fn kind(row: &Row) -> Option<String> {
    let known = ["electrode", "referenceelectrode", "fiducial", "generic", "coilpos"];
    Some(key(row.text(0))).filter(|kind| known.contains(&kind.as_str()) && row.is_number(1))
}

/// The rows under the header, whose words SimNIBS does not read.
fn data(table: &TextTable) -> impl Iterator<Item = &Row> {
    table.rows().skip_while(|row| row.count_numbers() < 2)
}

pub(super) fn is_cap(table: &TextTable) -> Result<bool> {
    Ok(match Columns::find(table)? {
        Some((_, columns)) => {
            let is_plain = columns.position == [1, 2, 3] && columns.name != Some(0) && !columns.describes();
            is_plain && data(table).next().is_some() && data(table).all(|row| kind(row).is_some())
        }
        None => data(table).next().and_then(kind).is_some(),
    })
}

pub(super) fn read(table: &TextTable, sites: &mut Sites) -> Result<()> {
    let (header, headed) = Columns::find(table)?.unzip();
    // Other programs head their tables in the same way, and may use any unit.
    sites.cap.unit = headed.as_ref().map_or(Some(LengthUnit::Millimetre), |columns| columns.unit);
    sites.cap.frame = headed.as_ref().and_then(|columns| columns.frame).unwrap_or(Frame::Anatomy);
    let has_electrodes = data(table).filter_map(kind).any(|kind| kind.ends_with("electrode"));
    let mut generic = Vec::new();
    for row in data(table) {
        let unknown = || invalid(format!("{} is not such a row", quoted(row.cells().join(","))), LAYOUT);
        let kind = kind(row).ok_or_else(|| unknown().at_line(row.line()))?;
        let is_turned = kind.ends_with("electrode") && (4..7).all(|column| row.is_number(column));
        // A row with no second point may be shorter than the header.
        let own = headed.as_ref().and_then(|columns| columns.name).filter(|&name| name < row.cells().len());
        let is_padded = row.cells().len() == 8 && (4..7).all(|column| row.value(column).is_none());
        let name = if is_turned || is_padded { 7 } else { own.unwrap_or(4) };
        let is_whole = |column| row.text(column).parse::<i64>().is_ok();
        // Six whole numbers under a header of three are more likely three with decimal commas.
        if let Some(header) = header.as_ref().filter(|_| kind != "coilpos" && (!is_turned || (1..7).all(is_whole))) {
            check_width(row, header.keys().len())?;
        }
        match kind.as_str() {
            "coilpos" => continue,
            "generic" if has_electrodes => {
                generic.push(row.text(name));
                continue;
            }
            _ if name == 4 && row.cells().len() > 5 && is_whole(4) && (1..4).filter(|&x| is_whole(x)).count() > 1 => {
                let cause = "the row has more numbers than x, y and z, as if one had a decimal comma";
                return Err(invalid(cause, "write numbers with a decimal point").at_line(row.line()));
            }
            _ => {}
        }
        let mut columns = Columns::at(Some(name).filter(|&name| name < row.cells().len()), 1);
        columns.kind = Some(0);
        let before = sites.cap.sites.len();
        rows::add(table, row, &columns, sites)?;
        if is_turned
            && let (Some(site), Some(second)) =
                (sites.cap.sites.get_mut(before), Columns::at(None, 4).position(table, row)?)
        {
            // A point 1 mm from the origin is deep in the head, so it was meant as a direction.
            let is_direction = (Vec3(second).norm() - 1.0).abs() < 0.01;
            site.towards = Some(if is_direction { (Vec3(site.position) + Vec3(second)).0 } else { second });
        }
    }
    if !generic.is_empty() {
        sites.warnings.push(format!("Generic rows are not electrodes, and were left out: {}", listed(&generic)));
    }
    Ok(())
}
