//! Targets and places that a program gives with the keys of `[[target]]`, apart from any pipeline file.

use aldini_fault::{Fault, Result};
use aldini_model::target::{Place, TargetSpec};
use serde_json::{Value, json};

use super::aims;
use crate::document;
use crate::file::Settings;

/// From a TOML list of tables.
pub fn parse_targets(list: &str) -> Result<Vec<TargetSpec>> {
    targets(document::parse(&format!("target = {list}"))?["target"].take())
}

/// From a TOML table with the keys that say where a target is.
pub fn parse_place(table: &str) -> Result<Place> {
    let mut keys = document::parse(&format!("place = {table}"))?["place"].take();
    keys.as_object_mut().map(|keys| keys.insert("name".into(), "to sum up".into()));
    let place = targets(json!([keys]))?.pop().map(|target| target.place);
    place.ok_or_else(|| Fault::input("the place", "there is none"))
}

fn targets(list: Value) -> Result<Vec<TargetSpec>> {
    aims::targets(&Settings::from_document(json!({ "format": 1, "target": list }), &[], "the arguments")?.target)
}
