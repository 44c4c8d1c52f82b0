//! Zeffiro's `.dat`: `x y z`, then perhaps a name, then perhaps two radii and an impedance.

use aldini_model::cap::{Frame, Shape};
use aldini_model::{Millimetres, Ohms};

use super::columns::Columns;
use super::rows;
use super::sites::Sites;
use crate::error::{Result, invalid};
use crate::table::TextTable;

pub(super) fn read(table: &TextTable, sites: &mut Sites) -> Result<()> {
    const LAYOUT: &str = "each line is x, y and z, or those with two radii in mm and an impedance in Ω";
    let is_zeffiro = |row: &crate::table::Row| (0..3).all(|column| row.is_number(column));
    // Other programs end their plain tables in `.dat` too.
    if Columns::find(table)?.is_some() || !table.rows().any(is_zeffiro) {
        return rows::read(table, sites);
    }
    let data = rows::data_rows(table)?;
    let width = data.first().map_or(0, |row| row.cells().len());
    if matches!(width, 4 | 5) {
        return rows::read(table, sites);
    }
    sites.cap.frame = Frame::Anatomy;
    let columns = Columns::at((width == 7).then_some(3), 0);
    for row in data {
        if row.cells().len() != width || !matches!(width, 3 | 6 | 7) {
            return Err(invalid(format!("the row has {} cells", row.cells().len()), LAYOUT).at_line(row.line()));
        }
        let before = sites.cap.sites.len();
        rows::add(table, row, &columns, sites)?;
        let Some(site) = sites.cap.sites.get_mut(before).filter(|_| width > 3) else { continue };
        let [one, other, impedance] = [3, 2, 1].map(|from_end| table.number(row, width - from_end));
        let (one, other) = (one?.unwrap_or(0.0), other?.unwrap_or(0.0));
        // Zeffiro's versions differ in which radius comes first. Two zeros mean a point electrode.
        let (inner_radius, outer_radius) = (Millimetres(one.min(other)), Millimetres(one.max(other)));
        site.shape = match (inner_radius.0 == 0.0, outer_radius.0 == 0.0) {
            (true, true) => None,
            (true, false) => Some(Shape::Disc { radius: outer_radius }),
            (false, _) => Some(Shape::Ring { inner_radius, outer_radius }),
        };
        site.impedance = impedance?.map(Ohms);
    }
    Ok(())
}
