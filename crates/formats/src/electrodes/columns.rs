//! What the columns of an electrode table mean.

use aldini_model::cap::{CapPoint, CapSite, Frame, LengthUnit, Shape};
use aldini_model::{Millimetres, Ohms};

use super::sites::length_unit;
use super::space;
use crate::error::{Result, invalid, listed, quoted};
use crate::table::{Header, Row, TextTable, key};

const NAME: &[&str] = &[
    "name",
    "label",
    "labels",
    "electrode",
    "electrode_name",
    "electrode_label",
    "channel",
    "channel_name",
    "ch_name",
    "chan",
    "site",
    "names",
    "sensor",
    "id",
];

/// The optional columns, in the order of [`Columns::optional`].
const OPTIONAL: [&str; 7] =
    ["radius_mm", "diameter_mm", "inner_radius_mm", "width_mm", "height_mm", "rotation_deg", "impedance_ohm"];

#[derive(Default)]
pub(super) struct Columns {
    pub(super) name: Option<usize>,
    pub(super) position: [usize; 3],
    /// Tells electrodes from landmarks.
    pub(super) kind: Option<usize>,
    pub(super) unit: Option<LengthUnit>,
    /// The frame that the headings name.
    pub(super) frame: Option<Frame>,
    /// The number of headings.
    width: Option<usize>,
    shape: Option<usize>,
    optional: [Option<usize>; 7],
}

/// The ways to head one coordinate: `x`, `x_mm`, `pos_x` and so on.
fn axis_headings(axis: &str) -> Vec<String> {
    let forms = [
        "?",
        "pos_?",
        "?_pos",
        "position_?",
        "?_position",
        "coord_?",
        "?_coord",
        "?_coordinate",
        "loc_?",
        "mni_?",
        "?_mni",
    ];
    let with_units = |form: &&str| ["", "_mm", "_cm", "_m"].map(|unit| form.replace('?', axis) + unit);
    forms.iter().flat_map(with_units).collect()
}

/// The column of the names. Under a heading of the user's own, it is the first that holds text in a row of numbers.
pub(super) fn name_column(table: &TextTable, header: &Header, number: usize) -> Result<Option<usize>> {
    let first_row = table.rows_below(header).find(|row| row.is_number(number));
    let text = first_row
        .and_then(|row| (0..row.cells().len()).find(|&column| row.value(column).is_some() && !row.is_number(column)));
    let is_free =
        |&column: &usize| !header.keys().get(column).is_some_and(|key| ["type", "kind", "shape"].contains(&&**key));
    Ok(header.only_column(NAME)?.or(text.filter(is_free)))
}

/// Unquoted decimal commas, or a name split in two, would shift every number after them.
pub(super) fn check_width(row: &Row, headings: usize) -> Result<()> {
    if row.cells().len() <= headings {
        return Ok(());
    }
    let cause = format!("the row has {} cells under {headings} headings", row.cells().len());
    let remedy = "write numbers with a decimal point, head every column, and quote any cell that holds the separator";
    Err(invalid(cause, remedy).at_line(row.line()))
}

impl Columns {
    pub(super) fn at(name: Option<usize>, x: usize) -> Self {
        Self { name, position: [x, x + 1, x + 2], ..Self::default() }
    }

    /// The header that names three coordinates, if there is one, and its columns.
    pub(super) fn find(table: &TextTable) -> Result<Option<(Header, Self)>> {
        let headings = ["x", "y", "z"].map(axis_headings);
        let [x, y, z] = headings.each_ref().map(|forms| forms.iter().map(String::as_str).collect::<Vec<_>>());
        let Some(header) = table.header(&[&x, &y, &z]) else { return Ok(None) };
        let (Some(x), Some(y), Some(z)) = (header.only_column(&x)?, header.only_column(&y)?, header.only_column(&z)?)
        else {
            return Ok(None);
        };
        let mut units =
            [x, y, z].into_iter().filter_map(|column| length_unit(header.keys()[column].rsplit('_').next()?));
        let unit = units.next();
        if units.any(|other| Some(other) != unit) {
            return Err(invalid("x, y and z are headed with different units", "give all three in one unit"));
        }
        let mut optional = [None; 7];
        for (column, heading) in optional.iter_mut().zip(OPTIONAL) {
            *column = header.only_column(&[heading])?;
        }
        let (kind, shape) = (header.column(&["type", "kind"]), header.column(&["shape"]));
        let (name, width) = (name_column(table, &header, x)?, Some(header.keys().len()));
        let frame = space::template(&header.keys()[x]);
        Ok(Some((header, Self { name, position: [x, y, z], kind, unit, frame, width, shape, optional })))
    }

    /// Whether any column gives sizes or impedances.
    pub(super) fn describes(&self) -> bool {
        self.optional.iter().any(Option::is_some)
    }

    /// A warning for columns that look like sizes or impedances but lack the unit that would make them safe to use.
    pub(super) fn unused(header: &Header) -> Option<String> {
        // Beside angles, a radius is the head's.
        if header.column(&["theta"]).is_some() {
            return None;
        }
        let stems = ["radius", "diameter", "inner_", "outer_", "width", "height", "rotation", "impedance"];
        let resembles =
            |key: &&String| !OPTIONAL.contains(&key.as_str()) && stems.iter().any(|stem| key.starts_with(stem));
        let unused: Vec<_> = header.keys().iter().filter(resembles).collect();
        (!unused.is_empty())
            .then(|| format!("the column {} was not used; those that are: {}", listed(&unused), OPTIONAL.join(", ")))
    }

    /// A row's coordinates, or `None` if it has none of the three.
    pub(super) fn position(&self, table: &TextTable, row: &Row) -> Result<Option<CapPoint>> {
        self.width.map_or(Ok(()), |headings| check_width(row, headings))?;
        let [x, y, z] = self.position.map(|column| table.number(row, column));
        // A row typed with another separator is one cell that holds all its numbers.
        let words = row.text(0).split([' ', '\t', ',', ';']);
        let is_unsplit = row.cells().len() == 1 && words.filter(|word| word.parse::<f64>().is_ok()).count() >= 3;
        match (x?, y?, z?) {
            (Some(x), Some(y), Some(z)) => Ok(Some([x, y, z])),
            (None, None, None) if !is_unsplit => Ok(None),
            _ => {
                let remedy = "give x, y and z, with the same separator as in the other rows";
                Err(invalid(format!("{} lacks a coordinate", quoted(row.cells().join(" "))), remedy)
                    .at_line(row.line()))
            }
        }
    }

    /// Gives a site its row's outline and impedance.
    pub(super) fn describe(&self, table: &TextTable, row: &Row, site: &mut CapSite) -> Result<()> {
        let mut values = [None; 7];
        for (value, column) in values.iter_mut().zip(self.optional) {
            *value = column.map_or(Ok(None), |column| table.number(row, column))?;
        }
        let [sizes @ .., impedance] = values;
        let stated = self.shape.and_then(|column| row.value(column));
        site.shape = shape(sizes, stated).map_err(|error| error.at_line(row.line()))?;
        site.impedance = impedance.map(Ohms);
        Ok(())
    }
}

fn shape(
    [radius, diameter, inner, width, height, rotation]: [Option<f64>; 6],
    stated: Option<&str>,
) -> Result<Option<Shape>> {
    let remedy = "give radius_mm for a disc, radius_mm and inner_radius_mm for a ring, or width_mm and height_mm for a rectangle";
    if radius.zip(diameter).is_some_and(|(radius, diameter)| 2.0 * radius != diameter) {
        return Err(invalid("the radius is not half the diameter", remedy));
    }
    // Spreadsheets fill the sizes that do not apply with zeros. A radius of 0 alone is passed on, to be refused.
    let given = |size: Option<f64>| size.filter(|&mm| mm != 0.0).map(Millimetres);
    let radius = radius.or(diameter.map(|diameter| diameter / 2.0));
    let (shape, words): (_, &[&str]) = match (given(radius), given(inner), given(width), given(height)) {
        (None, None, None, None) if radius.is_none() => (None, &["disc", "disk", "circle"]),
        (outer, None, None, None) => {
            (Some(Shape::Disc { radius: outer.unwrap_or_default() }), &["disc", "disk", "circle"])
        }
        (Some(outer_radius), Some(inner_radius), None, None) => {
            (Some(Shape::Ring { inner_radius, outer_radius }), &["ring"])
        }
        (None, None, Some(width), Some(height)) => {
            let rotation_deg = rotation.unwrap_or(0.0);
            (Some(Shape::Rectangle { width, height, rotation_deg }), &["rectangle", "rect", "pad", "square"])
        }
        _ => return Err(invalid("the sizes describe no one shape", remedy)),
    };
    match stated {
        Some(word) if !words.contains(&key(word).as_str()) => {
            Err(invalid(format!("the sizes are not those of a {}", quoted(word)), remedy))
        }
        _ => Ok(shape),
    }
}
