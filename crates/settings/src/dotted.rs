//! A tree of settings by its dotted keys.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::path::InputPath;

/// Single values by their dotted keys.
pub type Leaves = BTreeMap<String, Value>;

/// The dotted key of a part of `key`.
pub fn below(key: &str, part: impl std::fmt::Display) -> String {
    if key.is_empty() { part.to_string() } else { format!("{key}.{part}") }
}

/// The single values in a tree, by their dotted keys. A list of plain values, or an input's path, is one value.
pub fn leaves(key: String, value: Value) -> Vec<(String, Value)> {
    let parts: Vec<_> = match value {
        // An absent setting leaves no trace, so that a new optional one keeps the keys that exist.
        Value::Null => Vec::new(),
        path if InputPath::marked_by(&path).is_some() => return vec![(key, path)],
        Value::Object(fields) if !fields.is_empty() => fields.into_iter().collect(),
        Value::Array(items) if items.iter().any(|item| item.is_object() || item.is_array()) => {
            items.into_iter().enumerate().map(|(index, item)| (index.to_string(), item)).collect()
        }
        leaf => return vec![(key, leaf)],
    };
    parts.into_iter().flat_map(|(name, part)| leaves(below(&key, name), part)).collect()
}

/// Splits at dots and brackets, but not within double quotes.
pub(crate) fn parts(key: &str) -> Vec<String> {
    let (mut parts, mut part, mut quoted) = (Vec::new(), String::new(), false);
    for letter in key.chars() {
        match letter {
            '"' => quoted = !quoted,
            '.' | '[' if !quoted => parts.push(std::mem::take(&mut part)),
            ']' if !quoted => {}
            _ => part.push(letter),
        }
    }
    parts.push(part);
    parts
}
