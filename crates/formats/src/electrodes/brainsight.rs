//! Brainsight's text export: comments that describe the file, then sections under commented headers.

use aldini_model::cap::{CapPoint, CapSite, Fiducials, Frame, LengthUnit};

use super::sites::{Sites, landmark, point};
use super::space;
use crate::error::{Result, invalid, quoted};
use crate::table::key;

/// The sections that may hold the electrodes. The first that the file has is taken.
const SITES: [&str; 3] = ["electrode_name", "sample_name", "target_name"];

/// A line of a section.
struct Entry<'a> {
    section: String,
    name: &'a str,
    /// What kind of electrode it is, which may be a landmark.
    kind: &'a str,
    position: Option<CapPoint>,
}

/// The headings of a line that opens a section.
fn headings(line: &str) -> Option<Vec<String>> {
    let headings: Vec<_> = line.strip_prefix('#')?.split('\t').map(key).collect();
    headings[0].ends_with("_name").then_some(headings)
}

pub(super) fn is_export(text: &str) -> bool {
    text.lines().filter_map(headings).any(|headings| headings.iter().any(|heading| heading == "loc_x"))
}

pub(super) fn read(text: &str, sites: &mut Sites) -> Result<()> {
    sites.cap.unit = Some(LengthUnit::Millimetre);
    // "World" is the scanner's LPS or RAS, as the image was, and "Brainsight" starts at a corner of the image.
    sites.cap.frame = space::commented(text).map_or(Frame::Unstated, |system| {
        let is_nifti = key(system).starts_with("nifti");
        space::template(system).unwrap_or(if is_nifti { Frame::Anatomy } else { Frame::Foreign })
    });
    let entries = entries(text)?;
    let chosen = SITES.into_iter().find(|&section| entries.iter().any(|entry| entry.section == section));
    let is_landmark = |name: &&str| !["nz", "iz"].contains(&&*key(name)) && is_known(name);
    for Entry { name, kind, position, .. } in entries.iter().filter(|entry| Some(&*entry.section) == chosen) {
        match (*position, [*kind, *name].into_iter().find(is_landmark)) {
            _ if key(name).replace('_', "").starts_with("headpoint") => {}
            (None, _) => sites.leave_out(name),
            (Some(position), Some(landmark)) => sites.add_touch(landmark, position),
            (Some(position), None) => sites.add(CapSite::new(*name, position))?,
        }
    }
    sites.average_touches()?;
    // The landmarks that were marked on the image stand in for those that were not touched on the head.
    for entry in entries.iter().filter(|entry| entry.section == "planned_landmark_name") {
        if let Some(slot) = landmark(&mut sites.cap.fiducials, entry.name) {
            *slot = slot.or(entry.position);
        }
    }
    Ok(())
}

fn is_known(name: &str) -> bool {
    landmark(&mut Fiducials::default(), name).is_some()
}

fn entries(text: &str) -> Result<Vec<Entry<'_>>> {
    let (mut header, mut entries) = (Vec::new(), Vec::new());
    for (line, row) in (1..).zip(text.lines()).filter(|(_, row)| !row.trim().is_empty()) {
        if row.starts_with('#') {
            header = headings(row).unwrap_or(header);
            continue;
        }
        let cells: Vec<_> = row.trim_end().split('\t').map(str::trim).collect();
        let column = |heading: &str| header.iter().position(|own| own == heading);
        if column("loc_x").is_none() {
            continue;
        }
        let cell = |heading| column(heading).and_then(|column| cells.get(column).copied()).unwrap_or_default();
        let numbers = ["loc_x", "loc_y", "loc_z"].map(cell);
        let position = point(numbers);
        if (position.is_none() && numbers != ["(null)"; 3]) || cells[0].is_empty() || cells.len() > header.len() {
            let cause = format!("{} is not a name and a position under its section's headings", quoted(row));
            return Err(invalid(cause, "export the file from Brainsight again").at_line(line));
        }
        entries.push(Entry { section: header[0].clone(), name: cells[0], kind: cell("electrode_type"), position });
    }
    Ok(entries)
}
