//! ASA's `.elc`: keywords, a section of positions and a section of labels.

use aldini_model::cap::CapSite;

use super::sites::{Sites, length_unit, point};
use crate::error::{Result, damaged, invalid, quoted};

#[derive(PartialEq)]
enum Section {
    Positions,
    Labels,
    Other,
}

pub(super) fn is_elc(text: &str) -> bool {
    let has = |is_keyword: fn(&str) -> bool| text.lines().any(|line| is_keyword(&line.trim().to_lowercase()));
    has(|line| line == "positions")
        && has(|line| line == "labels" || line.starts_with("numberpositions") || line.starts_with("unitposition"))
}

pub(super) fn read(text: &str, sites: &mut Sites) -> Result<()> {
    sites.cap.may_be_in_head_frame = true;
    let (mut section, mut declared) = (Section::Other, None);
    let (mut points, mut label_lines) = (Vec::new(), Vec::new());
    for (line, row) in
        (1..).zip(text.lines().map(str::trim)).filter(|(_, row)| !row.is_empty() && !row.starts_with('#'))
    {
        let (keyword, value) = row.split_once(['=', ' ', '\t']).unwrap_or((row, ""));
        let value = value.trim_start_matches(['=', ' ', '\t']);
        match keyword.to_lowercase().as_str() {
            "positions" => section = Section::Positions,
            "labels" => section = Section::Labels,
            "numberpositions" => declared = value.parse::<usize>().ok(),
            "unitposition" => {
                let unknown = || invalid(format!("the unit is {}", quoted(value)), "use m, cm or mm").at_line(line);
                sites.cap.unit = Some(length_unit(value).ok_or_else(unknown)?);
            }
            other
                if ["number", "polygons", "typepolygons", "headshape", "unit"]
                    .iter()
                    .any(|start| other.starts_with(start)) =>
            {
                section = Section::Other;
            }
            _ if section == Section::Positions => {
                // Newer files put `label :` before each position.
                let (label, numbers) =
                    row.rsplit_once(':').map_or((None, row), |(label, numbers)| (Some(label.trim()), numbers));
                let broken = || damaged(format!("{} is not a position", quoted(row))).at_line(line);
                points.push((label, point(numbers.split_whitespace()).ok_or_else(broken)?));
            }
            _ if section == Section::Labels => label_lines.push(row),
            _ => {}
        }
    }
    if let Some(declared) = declared.filter(|&declared| declared != points.len()) {
        let cause = format!("NumberPositions is {declared}, but {} positions follow", points.len());
        return Err(invalid(cause, "correct the number, or copy the file again if it was cut short"));
    }
    let labels = if label_lines.len() == points.len() {
        label_lines
    } else {
        label_lines.iter().flat_map(|row| row.split_whitespace()).collect()
    };
    for (index, &(label, position)) in points.iter().enumerate() {
        let listed = labels.get(index).copied().filter(|_| labels.len() == points.len());
        let uneven = || {
            invalid(
                format!("there are {} labels for {} positions", labels.len(), points.len()),
                "give each position one label",
            )
        };
        sites.add(CapSite::new(label.or(listed).ok_or_else(uneven)?, position))?;
    }
    Ok(())
}
