//! Polhemus digitisers: the `.pos` of Brainstorm and CTF, and the probe file, `.elp`. In both, x points to the nose.

use aldini_model::cap::{CapSite, Fiducials, Frame};

use super::columns::Columns;
use super::sites::{Sites, landmark, point};
use crate::error::{Result, damaged, invalid, quoted};
use crate::table::{Row, TextTable, key};

fn count(words: &TextTable) -> Option<usize> {
    words.rows().next().filter(|first| first.cells().len() == 1)?.text(0).parse().ok()
}

fn is_numbered(row: &Row) -> bool {
    row.text(0).parse::<u32>().is_ok()
}

/// `number name x y z`.
fn is_electrode(row: &Row) -> bool {
    is_numbered(row) && row.cells().len() == 5 && (2..5).all(|column| row.is_number(column))
}

fn landmark_name(row: &Row) -> Option<&str> {
    match key(row.text(0)).as_str() {
        "na" => Some("nasion"),
        "left" | "og" => Some("lpa"),
        "right" | "od" => Some("rpa"),
        _ => landmark(&mut Fiducials::default(), row.text(0)).map(|_| row.text(0)),
    }
}

/// Numbered points are followed by landmarks that have no number.
pub(super) fn is_pos(words: &TextTable, ends_in_pos: bool) -> bool {
    let has_landmarks = words.rows().any(|row| row.cells().len() == 4 && landmark_name(row).is_some());
    let (is_counted, has_electrodes) = (count(words).is_some(), words.rows().any(is_electrode));
    let has_points = words.rows().any(|row| is_numbered(row) && row.cells().len() == 4);
    (has_electrodes && has_landmarks)
        || (is_counted && has_electrodes && (ends_in_pos || has_points))
        || (is_counted && ends_in_pos && has_points)
}

pub(super) fn read_pos(words: &TextTable, sites: &mut Sites) -> Result<()> {
    // Without names, only the count on the first line tells the electrodes from the points of the head's shape.
    let nameless = if words.rows().any(is_electrode) { 0 } else { count(words).unwrap_or(0) };
    if nameless > 0 {
        sites.warnings.push(format!("no point has a name, so the first {nameless} were taken as electrodes"));
    }
    for row in words.rows().skip_while(|row| row.count_numbers() < 2) {
        let remedy = "each line is a number, a name and x, y and z, or a landmark's name and x, y and z";
        let unknown = || invalid("this is not a digitised point", remedy).at_line(row.line());
        let x = match row.cells().len() {
            3 if row.is_number(0) => continue,
            4 | 7 => 1,
            5 if is_numbered(row) => 2,
            _ => return Err(unknown()),
        };
        let position = Columns::at(None, x).position(words, row)?.ok_or_else(unknown)?;
        let is_shape_or_coil = ["extra", "hpi", "hlc"].iter().any(|start| key(row.text(x - 1)).starts_with(start));
        match landmark_name(row) {
            Some(name) => sites.add_touch(name, position),
            None if is_shape_or_coil => {}
            None if x == 2 => sites.add(CapSite::new(row.text(1), position))?,
            None if !is_numbered(row) => sites.add_landmark(row.text(0), position)?,
            None if sites.cap.sites.len() < nameless => {
                sites.add(CapSite::new(format!("E{}", row.text(0)), position))?
            }
            None => {}
        }
    }
    finish(sites)
}

/// The key of a probe file's line, and the rest.
fn keyed(line: &str) -> Option<(&str, &str)> {
    line.trim().strip_prefix('%')?.split_once([' ', '\t']).map(|(key, rest)| (key, rest.trim()))
}

pub(super) fn is_probe(text: &str) -> bool {
    text.lines().filter_map(keyed).any(|(key, rest)| key == "F" && point(rest.split_whitespace()).is_some())
}

/// `%F` gives the nasion, the left and the right ear. `%S` opens a sensor, `%N` names it, and its position follows.
pub(super) fn read_probe(text: &str, sites: &mut Sites) -> Result<()> {
    let (mut landmarks, mut sensor) = (["nasion", "lpa", "rpa"].into_iter(), None);
    for (line, row) in (1..).zip(text.lines().map(str::trim)) {
        let broken = || damaged(format!("{} is not a position", quoted(row))).at_line(line);
        match keyed(row) {
            Some(("F", numbers)) => {
                let name = landmarks.next().ok_or_else(|| damaged("there are more than three fiducials"))?;
                sites.add_touch(name, point(numbers.split_whitespace()).ok_or_else(broken)?);
            }
            Some(("S", _)) => sensor = Some(format!("E{}", sites.cap.sites.len() + 1)),
            // The name above the fiducials is that of the whole probe.
            Some(("N", name)) if landmarks.len() < 3 => sensor = Some(name.to_owned()),
            _ if row.is_empty() || row.starts_with(['/', '%']) => {}
            _ => {
                let Some(name) = sensor.take() else { continue };
                // The sensor's direction may follow.
                let position = point(row.split_whitespace().take(3)).ok_or_else(broken)?;
                sites.add(CapSite::new(name, position))?;
            }
        }
    }
    finish(sites)
}

fn finish(sites: &mut Sites) -> Result<()> {
    sites.average_touches()?;
    sites.cap.frame = Frame::Head;
    sites.turn_from_nose_first();
    Ok(())
}
