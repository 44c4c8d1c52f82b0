//! The table of a lead field's electrodes, in the order of its columns.

use aldini_model::{Ohms, PlacedElectrode, WorldPoint};

use super::columns::Columns;
use super::rows::LAYOUT;
use crate::error::{Result, invalid};
use crate::table::{Separator, TextTable, text_cell};
use crate::{Parsed, limits};

/// One electrode of a lead field.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PlacedRow {
    /// The user's name for it.
    pub name: String,
    /// Its centre on the scalp.
    pub centre: WorldPoint,
    /// The area of its contact, if that is known.
    pub area_mm2: Option<f64>,
    /// Its contact impedance, if that is known.
    pub impedance: Option<Ohms>,
}

impl PlacedRow {
    /// An electrode of which only the centre is known.
    pub fn new(name: impl Into<String>, centre: WorldPoint) -> Self {
        Self { name: name.into(), centre, area_mm2: None, impedance: None }
    }
}

impl From<&PlacedElectrode> for PlacedRow {
    fn from(electrode: &PlacedElectrode) -> Self {
        let PlacedElectrode { name, centre, impedance, .. } = electrode;
        Self { name: name.clone(), centre: *centre, area_mm2: Some(electrode.area_mm2()), impedance: Some(*impedance) }
    }
}

/// The TSV of some [`PlacedElectrode`]s or [`PlacedRow`]s. Every number reads back exactly.
pub fn write_placed(electrodes: impl IntoIterator<Item: Into<PlacedRow>>) -> String {
    let known = |number: Option<f64>| number.map_or_else(|| "n/a".to_owned(), |number| number.to_string());
    let rows = electrodes.into_iter().map(Into::into).map(
        |PlacedRow { name, centre: WorldPoint([x, y, z]), area_mm2, impedance }| {
            let (name, area, ohms) =
                (text_cell(&name, Separator::Tab), known(area_mm2), known(impedance.map(|ohms| ohms.0)));
            format!("{name}\t{x}\t{y}\t{z}\t{area}\t{ohms}\n")
        },
    );
    "name\tx\ty\tz\tarea_mm2\timpedance_ohm\n".to_owned() + &rows.collect::<String>()
}

/// Reads such a table. Each row is a column of the lead field, so none is left out or taken for a landmark.
pub fn read_placed(bytes: &[u8]) -> Result<Parsed<Vec<PlacedRow>>> {
    let Parsed { value: table, warnings } = TextTable::read(bytes, 3)?;
    let (header, columns) =
        Columns::find(&table)?.ok_or_else(|| invalid("no row is a header with x, y and z", LAYOUT))?;
    let mm_per_unit = columns.unit.map_or(1.0, |unit| unit.in_mm());
    let (area, impedance) = (header.column(&["area_mm2"]), header.column(&["impedance_ohm"]));
    let mut value = Vec::new();
    for row in table.rows_below(&header) {
        limits::SITES.check(value.len() as u64 + 1)?;
        let optional = |column: Option<usize>| column.map_or(Ok(None), |column| table.number(row, column));
        let name = columns.name.map(|column| row.text(column)).filter(|name| !name.is_empty());
        let (Some(name), Some(position)) = (name, columns.position(&table, row)?) else {
            return Err(invalid("the electrode lacks a name or a position", LAYOUT).at_line(row.line()));
        };
        let centre = WorldPoint(position.map(|coordinate| coordinate * mm_per_unit));
        value.push(PlacedRow {
            name: name.to_owned(),
            centre,
            area_mm2: optional(area)?,
            impedance: optional(impedance)?.map(Ohms),
        });
    }
    Ok(Parsed { value, warnings })
}
