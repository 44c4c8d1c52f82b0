//! BIDS's `coordsystem.json`, which gives the unit, the frame and the landmarks of an `electrodes.tsv`.

use aldini_model::cap::{Cap, CapPoint, Frame};
use serde_json::{Map, Value};

use super::sites::{from_nose_first, landmark, length_unit, move_points};
use super::space::{NamedSystem, named_space};
use crate::error::{FormatError, Result, invalid, quoted};
use crate::input::strip_suffix;
use crate::{Input, Parsed, text};

/// The entities of a BIDS name with this suffix, such as `sub-01` and `space-CTF`.
fn entities<'a>(name: &'a str, suffix: &str) -> Option<Vec<&'a str>> {
    let stem = strip_suffix(name, suffix).filter(|stem| stem.is_empty() || stem.ends_with('_'))?;
    Some(stem.split_terminator('_').collect())
}

/// Of the names in one folder, those of the sidecars that a BIDS table inherits, from the most general to the most
/// particular. A sidecar applies when the table's name has all its entities. `None` means that this is no BIDS table.
pub fn inherited_sidecars<'a>(table_name: &str, names: &'a [String]) -> Result<Option<Vec<&'a str>>> {
    let Some(own) = entities(table_name, "electrodes.tsv") else { return Ok(None) };
    let is_within = |some: &[&str], all: &[&str]| some.iter().all(|entity| all.contains(entity));
    let sidecars = names.iter().filter_map(|name| Some((entities(name, "coordsystem.json")?, name.as_str())));
    let mut found: Vec<_> = sidecars.filter(|(entities, _)| is_within(entities, &own)).collect();
    found.sort_by_key(|(entities, name)| (entities.len(), *name));
    if let Some((last, others)) = found.split_last()
        && let Some(rival) = others.iter().find(|other| !is_within(&other.0, &last.0))
    {
        let cause = format!("both {:?} and {:?} apply to it", rival.1, last.1);
        return Err(invalid(cause, "BIDS allows one in a folder, so rename or remove the other"));
    }
    Ok(Some(found.into_iter().map(|(_, name)| name).collect()))
}

fn broken(cause: String) -> FormatError {
    invalid(format!("its coordsystem.json {cause}"), "correct that file, or remove it")
}

/// The keys of all sidecars, of which the nearer wins. One that describes another frame has nothing to hand down.
fn merged(input: &Input) -> Result<Value> {
    let mut merged = Map::new();
    for sidecar in input.inherited.iter().map(Vec::as_slice).chain(input.companion) {
        let text = text::decode(sidecar).map_err(|_| broken("is not text".into()))?.value;
        let fields: Map<String, Value> =
            serde_json::from_str(&text).map_err(|error| broken(format!("is not valid JSON ({error})")))?;
        let systems = [&merged, &fields].map(|fields| fields.get("EEGCoordinateSystem"));
        if matches!(systems, [Some(above), Some(own)] if above != own) {
            merged.retain(|key, _| key == "EEGCoordinateUnits");
        }
        merged.extend(fields);
    }
    Ok(merged.into())
}

/// Applies what the file's name and its sidecars declare. `is_turned` says that the reader has turned the axes already.
pub(super) fn apply(input: &Input, is_turned: bool, Parsed { value: cap, warnings }: &mut Parsed<Cap>) -> Result<()> {
    let fields = merged(input)?;
    let stated =
        |prefix: &str, field: &str| fields[format!("{prefix}Coordinate{field}")].as_str().filter(|&text| text != "n/a");
    let unit_of = |prefix: &str| {
        let known = |symbol| {
            length_unit(symbol).ok_or_else(|| broken(format!("gives the unit {}, not m, cm or mm", quoted(symbol))))
        };
        stated(prefix, "Units").map(known).transpose()
    };
    let in_name = named_space(input.name);
    let system = stated("EEG", "System").or(stated("iEEG", "System")).or(in_name);
    cap.unit = unit_of("EEG")?.or(unit_of("iEEG")?).or(cap.unit);

    for prefix in ["AnatomicalLandmark", "Fiducials"] {
        let Some(points) = fields[format!("{prefix}Coordinates")].as_object() else { continue };
        if stated(prefix, "System").is_some_and(|own| system.is_none_or(|system| !own.eq_ignore_ascii_case(system))) {
            warnings
                .push(format!("{prefix}Coordinates in its coordsystem.json are in another frame, and were not used"));
            continue;
        }
        let scale = unit_of(prefix)?.zip(cap.unit).map_or(1.0, |(own, of_sites)| own.in_mm() / of_sites.in_mm());
        for (name, point) in points {
            let Some(slot) = landmark(&mut cap.fiducials, name) else { continue };
            let point: CapPoint = serde_json::from_value(point.clone())
                .map_err(|_| broken(format!("lacks three numbers for {}", quoted(name))))?;
            slot.get_or_insert(point.map(|coordinate| coordinate * scale));
        }
    }

    let [by_sidecar, by_name] = [system, in_name].map(|name| name.and_then(NamedSystem::named));
    if by_sidecar.zip(by_name).is_some_and(|(one, other)| one != other) {
        let [system, in_name] = [system, in_name].map(|name| quoted(name.unwrap_or_default()));
        let cause = format!("its name gives the space {in_name}, and its coordsystem.json {system}");
        return Err(invalid(cause, "give it a coordsystem.json for its own space, or correct its name"));
    }
    if let Some(system) = by_sidecar.or(by_name).filter(|_| cap.frame != Frame::UnitSphere) {
        if system.is_nose_first && !is_turned {
            move_points(cap, from_nose_first);
        }
        cap.frame = system.frame;
    }
    Ok(())
}
