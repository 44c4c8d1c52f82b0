//! Caps that are given as angles: tables of theta and phi, and BESA's `.elp`.

use aldini_model::Vec3;
use aldini_model::cap::{CapPoint, CapSite, Frame};

use super::columns::{check_width, name_column};
use super::rows;
use super::sites::{Sites, from_nose_first, move_points};
use crate::error::{Result, invalid, quoted};
use crate::table::{Header, Row, TextTable, key};

/// No more than a few sites of any cap are further from the vertex, but a fifth of all azimuths are.
const LOWEST_THETA_DEG: f64 = 145.0;

/// What a pair of angles means.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Convention {
    /// Theta from the vertex, negative on the left, and phi from the line of the ears, anticlockwise from above.
    Besa,
    /// EEGLAB's `sph_theta` from the nose to the left, and `sph_phi` up from the horizontal.
    Spherical,
    /// EEGLAB's `theta` from the nose to the right, and a `radius` that is 0.5 at 90° from the vertex.
    Polar,
}

impl Convention {
    /// The direction, with x to the right and y to the front.
    pub(super) fn direction(self, first: f64, second: f64) -> CapPoint {
        let (sin, cos) = first.to_radians().sin_cos();
        match self {
            Self::Besa => {
                let (front, right) = second.to_radians().sin_cos();
                [sin * right, sin * front, cos]
            }
            Self::Spherical => {
                let (up, out) = second.to_radians().sin_cos();
                from_nose_first([out * cos, out * sin, up])
            }
            Self::Polar => {
                let (out, up) = (second * std::f64::consts::PI).sin_cos();
                [out * sin, out * cos, up]
            }
        }
    }
}

/// The header of a table of angles.
pub(super) struct Columns {
    header: Header,
    convention: Convention,
    angles: [usize; 2],
}

/// The ways to head one angle: `theta`, `θ (Inclination)`, `Inclination, deg` and so on.
fn angle_headings(symbols: &[&str], word: &str) -> Vec<String> {
    let names =
        symbols.iter().flat_map(|symbol| [(*symbol).into(), format!("{symbol}_{word}"), format!("{word}_{symbol}")]);
    names.chain([word.into()]).flat_map(|name| ["", "_deg", "_degrees"].map(|unit| format!("{name}{unit}"))).collect()
}

impl Columns {
    pub(super) fn find(table: &TextTable) -> Result<Option<Self>> {
        let forms =
            [angle_headings(&["theta", "θ", "ϑ"], "inclination"), angle_headings(&["phi", "φ", "ϕ"], "azimuth")];
        let [theta, phi] = forms.each_ref().map(|forms| forms.iter().map(String::as_str).collect::<Vec<_>>());
        let headings: [(_, [&[&str]; 2]); 3] = [
            (Convention::Spherical, [&["sph_theta"], &["sph_phi"]]),
            (Convention::Besa, [&theta, &phi]),
            (Convention::Polar, [&["theta"], &["radius"]]),
        ];
        for (convention, groups) in headings {
            let Some(header) = table.header(&groups) else { continue };
            if let (Some(first), Some(second)) = (header.only_column(groups[0])?, header.only_column(groups[1])?) {
                return Ok(Some(Self { header, convention, angles: [first, second] }));
            }
        }
        Ok(None)
    }
}

pub(super) fn read_table(table: &TextTable, columns: &Columns, sites: &mut Sites) -> Result<()> {
    let Columns { header, convention, angles } = columns;
    let name = name_column(table, header, angles[0])?;
    let radius = header.column(&["radius", "r"]).filter(|_| *convention == Convention::Besa);
    let mut points = Vec::new();
    for row in table.rows_below(header) {
        check_width(row, header.keys().len())?;
        let name = name.map_or_else(|| format!("E{}", points.len() + 1), |column| row.text(column).to_owned());
        let radius = radius.map_or(Ok(None), |column| table.number(row, column))?;
        match pair(table, row, *angles)? {
            Some(_) if name.is_empty() => {
                return Err(invalid("the electrode has no name", "name it, or remove the row").at_line(row.line()));
            }
            Some(angles) => points.push(Point { name, angles, radius }),
            None => sites.leave_out(&name),
        }
    }
    add(points, *convention, sites)
}

/// A row's two angles, or `None` if it has neither.
fn pair(table: &TextTable, row: &Row, columns: [usize; 2]) -> Result<Option<[f64; 2]>> {
    match (table.number(row, columns[0])?, table.number(row, columns[1])?) {
        (Some(first), Some(second)) => Ok(Some([first, second])),
        (None, None) if row.cells().len() > 1 || !row.text(0).contains([' ', '\t', ',', ';']) => Ok(None),
        _ => {
            let cause = format!("{} lacks an angle", quoted(row.cells().join(" ")));
            Err(invalid(cause, "give both, with the same separator as in the other rows").at_line(row.line()))
        }
    }
}

/// BESA's kinds of channel, and whether each is on the scalp.
fn is_on_scalp(kind: &str) -> Option<bool> {
    match key(kind).as_str() {
        "eeg" | "scp" | "ref" | "com" | "fid" => Some(true),
        "pol" | "pgr" | "icr" | "meg" => Some(false),
        _ => None,
    }
}

/// The column of theta in `[kind] name theta phi [radius]`.
fn theta_column(row: &Row) -> usize {
    let has_kind = is_on_scalp(row.text(0)).is_some() && (row.cells().len() > 3 || !row.is_number(1));
    1 + usize::from(has_kind)
}

/// Whether the rows are a name and two angles. A third number is a radius, and not z, only if it is always the same.
pub(super) fn is_besa(words: &TextTable, is_elp: bool) -> bool {
    let rows: Vec<_> = words.rows().filter(|row| row.count_numbers() >= 2).collect();
    let is_numbered = is_elp && rows::is_numbered(&rows);
    let radius = |row: &Row| row.text(theta_column(row) + 2).to_owned();
    let fits = |row: &&Row| {
        let theta = theta_column(row);
        let has_radius = row.cells().len() == theta + 3 && (is_elp || theta == 2) && radius(row) == radius(rows[0]);
        let is_labelled = is_numbered || !row.is_number(0);
        is_labelled
            && row.is_number(theta)
            && row.is_number(theta + 1)
            && (row.cells().len() == theta + 2 || has_radius)
    };
    rows.len() > 1 && rows.iter().all(fits)
}

pub(super) fn read_besa(words: &TextTable, is_elp: bool, sites: &mut Sites) -> Result<()> {
    let (mut points, mut is_sure) = (Vec::new(), is_elp);
    // The number of channels may stand above them.
    for row in words.rows().skip_while(|row| row.count_numbers() < 2) {
        let theta = theta_column(row);
        is_sure |= theta == 2;
        let name = row.text(theta - 1).to_owned();
        match pair(words, row, [theta, theta + 1])? {
            Some(angles) if theta == 1 || is_on_scalp(row.text(0)) == Some(true) => {
                points.push(Point { name, angles, radius: None });
            }
            _ => sites.leave_out(&name),
        }
    }
    if !is_sure {
        if points.iter().all(|point| point.angles[0].abs() < 45.0) {
            let remedy = "give x, y and z, or head the columns with name, theta and phi";
            return Err(invalid("each row has two numbers, which seem to be a flat layout", remedy));
        }
        sites.warnings.push("the two numbers of each row were taken as theta and phi; head them so if they are".into());
    }
    add(points, Convention::Besa, sites)
}

/// A site or a landmark, by its angles.
pub(super) struct Point {
    pub(super) name: String,
    pub(super) angles: [f64; 2],
    pub(super) radius: Option<f64>,
}

/// An elevation reaches much further up than down. BESA's phi is as often negative, in a cap with two sides.
fn is_azimuth_and_elevation(points: &[Point]) -> bool {
    let [(first_least, first_most), (least, most)] = [0, 1].map(|angle| {
        let values = || points.iter().map(|point| point.angles[angle]);
        (values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max))
    });
    points.len() >= 12 && first_most - first_least > 250.0 && (40.0..=90.5).contains(&most) && least > -0.6 * most
}

/// Adds directions, or measured positions if the radii differ. A radius of 0 marks a channel with no place.
pub(super) fn add(mut points: Vec<Point>, convention: Convention, sites: &mut Sites) -> Result<()> {
    points.iter().filter(|point| point.radius == Some(0.0)).for_each(|point| sites.leave_out(&point.name));
    points.retain(|point| point.radius != Some(0.0));
    let largest = |points: &[Point], angle: usize| points.iter().map(|p| p.angles[angle].abs()).fold(0.0, f64::max);
    let is_small = |angle| largest(&points, angle) <= std::f64::consts::TAU + 0.01;
    if convention != Convention::Polar && points.len() > 1 && is_small(0) && is_small(1) {
        sites.warnings.push("the angles are all small, and were taken in radians".into());
        points.iter_mut().for_each(|point| point.angles = point.angles.map(f64::to_degrees));
    }
    let [first, second] = [0, 1].map(|angle| largest(&points, angle));
    let (is_possible, remedy) = match convention {
        Convention::Besa if is_azimuth_and_elevation(&points) => {
            return Err(invalid(
                "theta and phi seem to be an azimuth and an elevation, not the angles from the vertex and the ears",
                "head them sph_theta and sph_phi if the azimuth runs from the nose to the left; or give x, y and z",
            ));
        }
        Convention::Besa => {
            let low = points.iter().filter(|point| point.angles[0].abs() > LOWEST_THETA_DEG).count();
            let is_swapped = first <= 90.0 && second > 90.5 && points.iter().any(|point| point.angles[0] < 0.0);
            (
                first <= 180.0 && second <= 360.0 && 8 * low <= points.len().max(8) && !is_swapped,
                "give theta in degrees from the vertex, negative on the left, and phi from the line of the ears; or \
                 give x, y and z",
            )
        }
        Convention::Spherical => {
            (first <= 360.0 && second <= 90.5, "give sph_theta in degrees from the nose, and sph_phi up to 90")
        }
        Convention::Polar => (first <= 360.0 && second <= 1.0, "give theta in degrees, and a radius of at most 1"),
    };
    if !is_possible {
        return Err(invalid("the angles do not describe a cap on a head", remedy));
    }
    for Point { name, angles: [first, second], radius } in &points {
        sites.add(CapSite::new(name, convention.direction(*first, *second).map(|x| x * radius.unwrap_or(1.0))))?;
    }
    let radii = || points.iter().map(|point| point.radius.unwrap_or(1.0));
    let (least, greatest) = (radii().fold(f64::INFINITY, f64::min), radii().fold(0.0, f64::max));
    if least > 0.0 && greatest < 1.01 * least {
        sites.cap.frame = Frame::UnitSphere;
        move_points(&mut sites.cap, |point| (Vec3(point) / Vec3(point).norm()).0);
    } else {
        sites.cap.frame = Frame::Head;
    }
    Ok(())
}
