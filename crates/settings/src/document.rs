//! A TOML file as a tree of values.

use std::fs;
use std::path::Path;

use aldini_fault::{Blame, Fault, Result};
use aldini_formats::{limits, text};
use serde_json::Value;

use crate::dotted::below;

pub fn read(path: &Path) -> Result<Value> {
    let text = text::decode(&read_small_file(path)?).blame(path.display())?.value;
    parse(&without_title(&text)).map_err(|error| error.within(path.display()))
}

/// The bytes of a text file that is named on the command line.
pub fn read_small_file(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error| Fault::input(path.display(), error).remedy("check the path");
    limits::TABLE_BYTES.check(path.metadata().map_err(unreadable)?.len()).blame(path.display())?;
    fs::read(path).map_err(unreadable)
}

/// Blanks the lines of prose that stand above the first key or section.
fn without_title(text: &str) -> String {
    let is_prose = |line: &&str| line.trim_start().starts_with('#') || !line.contains(['=', '[']);
    let title = text.lines().take_while(is_prose).count();
    let lines = text.lines().enumerate().map(|(number, line)| if number < title { "" } else { line });
    lines.collect::<Vec<_>>().join("\n")
}

pub(crate) fn parse(text: &str) -> Result<Value> {
    let table: toml::Table = text.parse().map_err(|error: toml::de::Error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        let number = before.matches('\n').count();
        let line: String = text.lines().nth(number).unwrap_or_default().trim().chars().take(100).collect();
        let remedy = if line.contains('\\') {
            "write paths with / or in single quotes"
        } else if line.contains(['“', '”', '‘', '’']) {
            "use straight quotes"
        } else if line.contains(|letter: char| letter.is_whitespace() && !letter.is_ascii()) {
            "the line has a no-break or other special space: type plain spaces"
        } else {
            "write it as TOML: `key = value`, with text in quotes and a point in decimals"
        };
        Fault::input(format!("line {}", number + 1), format!("{}, in `{line}`", error.message().trim())).remedy(remedy)
    })?;
    convert(table.into(), "")
}

pub(super) fn convert(value: toml::Value, key: &str) -> Result<Value> {
    Ok(match value {
        toml::Value::String(text) => text.into(),
        toml::Value::Integer(number) => number.into(),
        toml::Value::Float(number) if number.is_finite() => number.into(),
        toml::Value::Float(number) => {
            return Err(Fault::input(key, format!("{number} is not a usable number")).remedy("give a finite one"));
        }
        toml::Value::Boolean(flag) => flag.into(),
        toml::Value::Datetime(date) => date.to_string().into(),
        toml::Value::Array(items) => {
            let items = items.into_iter().enumerate().map(|(index, item)| convert(item, &below(key, index)));
            Value::Array(items.collect::<Result<_>>()?)
        }
        toml::Value::Table(fields) => {
            let fields = fields.into_iter().map(|(name, field)| Ok((name.clone(), convert(field, &below(key, name))?)));
            Value::Object(fields.collect::<Result<_>>()?)
        }
    })
}
