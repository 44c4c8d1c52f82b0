//! `--set KEY=VALUE`.

use aldini_fault::{Fault, Result, nearest};
use serde_json::{Map, Value, json};

use crate::document;
use crate::dotted::parts;

/// Sets one dotted key. An entry of a list is chosen by its `name` or by its position from 0, as in
/// `tissue.skull.conductivity` or `tissue[1].conductivity`. A value that is not TOML is taken as text.
pub(super) fn apply(document: &mut Value, assignment: &str) -> Result<()> {
    let usage = "write KEY=VALUE, as in mesh.resolution_mm=3";
    let Some((key, text)) = assignment.split_once('=').map(|(key, text)| (key.trim(), text.trim())) else {
        return Err(Fault::input(assignment, "there is no value").remedy(usage));
    };
    let value = match text.parse::<toml::Value>() {
        Ok(value) => document::convert(value, key)?,
        Err(error) if text.starts_with(['[', '{', '"', '\'']) => {
            return Err(Fault::input(key, error.message().trim()).remedy("write a TOML value, with text in quotes"));
        }
        Err(_) => text.into(),
    };
    let parts = parts(key);
    if let [section, name, _, ..] = &parts[..]
        && section.eq_ignore_ascii_case("tissue")
        && name.parse::<usize>().is_err()
    {
        list_tissue(descend(document, section)?, name);
    }
    let mut place = document;
    for part in parts {
        if part.is_empty() {
            return Err(Fault::input(assignment, "a part of the key is empty").remedy(usage));
        }
        place = descend(place, &part).map_err(|error| error.within(key))?;
    }
    *place = value;
    Ok(())
}

/// A preset's tissues are not in the file, and are changed by an entry of the same name.
fn list_tissue(tissues: &mut Value, name: &str) {
    if tissues.is_null() {
        *tissues = json!([]);
    }
    if let Some(tissues) = tissues.as_array_mut().filter(|tissues| position(tissues, name).is_none()) {
        tissues.push(json!({ "name": name }));
    }
}

fn names(items: &[Value]) -> impl Iterator<Item = &str> {
    items.iter().map(|item| item["name"].as_str().unwrap_or_default())
}

fn position(items: &[Value], name: &str) -> Option<usize> {
    let exact = names(items).position(|known| known == name);
    exact.or_else(|| names(items).position(|known| known.eq_ignore_ascii_case(name)))
}

fn descend<'a>(place: &'a mut Value, part: &str) -> Result<&'a mut Value> {
    if place.is_null() {
        *place = Map::new().into();
    }
    match place {
        Value::Object(fields) => {
            let known = fields.keys().find(|known| known.eq_ignore_ascii_case(part)).cloned();
            Ok(fields.entry(known.unwrap_or_else(|| part.to_owned())).or_insert(Value::Null))
        }
        Value::Array(items) => {
            match position(items, part).or_else(|| part.parse().ok()).filter(|index| *index < items.len()) {
                Some(index) => Ok(&mut items[index]),
                None => {
                    Err(Fault::input(part, "the list has no such entry").remedy(match nearest(part, names(items)) {
                        Some(near) => format!("did you mean `{near}`?"),
                        None => format!("give an entry's name, or a position from 0 and below {}", items.len()),
                    }))
                }
            }
        }
        _ => Err(Fault::input(part, "the key above this is a single value").remedy("set that key as a whole")),
    }
}
