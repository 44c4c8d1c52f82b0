//! EEGLAB's `.locs`, `.sph` and channel table, `.ced`.

use aldini_model::Vec3;
use aldini_model::cap::{CapSite, Frame};

use super::angles::{self, Convention, Point};
use super::columns::Columns;
use super::rows;
use super::sites::{Sites, move_points};
use crate::error::{Result, invalid};
use crate::table::{Header, Row, TextTable};

/// How far `theta` may be from the bearing of X and Y. All are saved to three digits.
const SAME_BEARING_DEG: f64 = 5.0;

pub(super) fn is_locs(words: &TextTable) -> bool {
    let rows: Vec<_> = words.rows().filter(|row| row.count_numbers() >= 3).collect();
    let is_polar = |row: &&Row| row.cells().len() == 4 && matches!(words.number(row, 2), Ok(Some(0.0..=1.0)));
    rows.len() > 2 && rows::is_numbered(&rows) && rows.iter().all(is_polar)
}

/// `number angle radius label`.
pub(super) fn read_locs(words: &TextTable, sites: &mut Sites) -> Result<()> {
    sites.cap.frame = Frame::UnitSphere;
    for row in rows::data_rows(words)? {
        let (Some(angle), Some(radius @ -1.0..=1.0), 4) =
            (words.number(row, 1)?, words.number(row, 2)?, row.cells().len())
        else {
            let remedy = "each line is a number, an angle in degrees, a radius of at most 1 and a label";
            return Err(invalid("this is not a polar position", remedy).at_line(row.line()));
        };
        let site = CapSite::new(label(row), Convention::Polar.direction(angle, radius));
        sites.add(site).map_err(|error| error.at_line(row.line()))?;
    }
    Ok(())
}

/// `number sph_theta sph_phi label`.
pub(super) fn read_sph(words: &TextTable, sites: &mut Sites) -> Result<()> {
    let point = |row: &Row| match (words.number(row, 1)?, words.number(row, 2)?, row.cells().len()) {
        (Some(theta), Some(phi), 4) => Ok(Point { name: label(row).into(), angles: [theta, phi], radius: None }),
        _ => {
            let remedy = "each line is a number, two angles in degrees and a label";
            Err(invalid("this is not a spherical position", remedy).at_line(row.line()))
        }
    };
    angles::add(rows::data_rows(words)?.into_iter().map(point).collect::<Result<_>>()?, Convention::Spherical, sites)
}

/// Labels are padded to four letters with dots.
fn label(row: &Row) -> &str {
    row.text(3).trim_end_matches('.')
}

/// Whether a header with X, Y and Z has EEGLAB's angles too. Other programs' theta comes with a phi.
pub(super) fn is_channel_table(header: &Header) -> bool {
    let has = |heading| header.column(&[heading]).is_some();
    has("sph_theta") || has("sph_theta_besa") || (has("theta") && has("radius") && !has("phi"))
}

/// A table whose X points to the nose and whose Y to the left, unless its own angles show that they were turned.
pub(super) fn read_ced(table: &TextTable, sites: &mut Sites) -> Result<()> {
    let unheaded = || invalid("no row is a header with X, Y and Z", "save the channel locations from EEGLAB again");
    let (header, columns) = Columns::find(table)?.ok_or_else(unheaded)?;
    for row in table.rows_below(&header) {
        // With blanks for separators, the numbers after an empty cell would move into the wrong columns.
        if table.is_split_at_blanks() && (3..=columns.position[2]).contains(&row.cells().len()) {
            return Err(invalid("some cells are empty", "separate the cells with tabs").at_line(row.line()));
        }
        rows::add(table, row, &columns, sites)?;
    }
    let [nose_first, right_first, neither] = bearings(table, &header, &columns);
    if right_first > nose_first + neither {
        sites.warnings.push("by its angles, X points to the right and not to the nose, and was taken so".into());
    } else {
        if neither > nose_first {
            sites.warnings.push("its angles disagree with its X and Y, which were used, with X to the nose".into());
        }
        sites.turn_from_nose_first();
    }
    let cap = &mut sites.cap;
    let radii = cap.sites.iter().map(|site| Vec3(site.position).norm());
    let (least, greatest) =
        radii.fold((f64::INFINITY, 0.0_f64), |(least, greatest), radius| (least.min(radius), greatest.max(radius)));
    // Templates lie on a sphere, of radius 1 or 85, to the three digits that are saved.
    if cap.sites.len() > 3 && greatest < 1.01 * least {
        cap.frame = Frame::UnitSphere;
        move_points(cap, |point| Vec3(point).direction().map_or(point, |direction| direction.vector().0));
    } else {
        cap.may_be_in_head_frame = true;
    }
    Ok(())
}

/// The numbers of rows whose own angle agrees with an X to the nose, with an X to the right, and with neither.
fn bearings(table: &TextTable, header: &Header, columns: &Columns) -> [usize; 3] {
    let mut counts = [0; 3];
    for row in table.rows_below(header) {
        let number = |heading| table.number(row, header.column(&[heading])?).ok()?;
        let to_the_right = number("theta").or_else(|| number("sph_theta").map(|to_the_left| -to_the_left));
        let (Some(stated), Ok(Some([x, y, _]))) = (to_the_right, columns.position(table, row)) else { continue };
        let agrees = |bearing: f64| (bearing - stated.to_radians()).cos() > SAME_BEARING_DEG.to_radians().cos();
        counts[[(-y).atan2(x), x.atan2(y)].into_iter().position(agrees).unwrap_or(2)] += 1;
    }
    counts
}
