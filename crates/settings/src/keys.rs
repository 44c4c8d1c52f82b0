//! Holding a file's keys against the schema.

use aldini_fault::{Fault, Result, nearest};
use serde_json::{Map, Value};
use serde_path_to_error::Segment;

use crate::dotted::{below, parts};

/// The words by which a key claims a template's space.
const TEMPLATES: [&str; 7] = ["mni", "mni152", "mni305", "icbm", "tal", "talairach", "fsaverage"];

/// The endings that give a key's unit. Longer ones come first.
const UNITS: [&str; 22] = [
    "_ma_cm2", "_a_m2", "_mv_mm", "_v_cm", "_v_m", "_s_m", "_mm", "_cm", "_um", "_m", "_vox", "_voxel", "_voxels",
    "_ijk", "_ma", "_ua", "_a", "_kohm", "_ohm", "_deg", "_rad", "_mv",
];

/// Whether renaming a key to a known one would change what its value means.
fn has_other_unit(name: &str, known: &str) -> bool {
    let unit = |key: &str| UNITS.into_iter().find(|unit| key.to_lowercase().ends_with(unit));
    unit(name).is_some() && unit(name) != unit(known)
}

/// Gives keys and fixed words the schema's letter case, and refuses an unknown key.
pub(super) fn normalise(document: &mut Value, schema: &Value) -> Result<()> {
    Forms::of(schema, [schema]).normalise(document, "")
}

/// Refuses a dotted key that no pipeline file can have.
pub(super) fn check(key: &str, schema: &Value) -> Result<()> {
    let (mut forms, mut above) = (Forms::of(schema, [schema]), String::new());
    for part in parts(key) {
        forms = if forms.all("items").next().is_some() && forms.keys().is_empty() {
            forms.item()
        } else {
            forms.field(&forms.spell(part.clone(), &above)?)
        };
        above = below(&above, part);
    }
    Ok(())
}

/// Says which key a value of the wrong kind stands under, and what that key is for.
pub(super) fn explain(error: &serde_path_to_error::Error<serde_json::Error>, schema: &Value) -> Fault {
    let (mut forms, mut key) = (Forms::of(schema, [schema]), String::new());
    for segment in error.path() {
        (forms, key) = match segment {
            Segment::Seq { index } => (forms.item(), below(&key, index)),
            Segment::Map { key: name } | Segment::Enum { variant: name } => (forms.field(name), below(&key, name)),
            Segment::Unknown => break,
        };
    }
    let mut cause = error.inner().to_string();
    if let Some(name) = cause.strip_prefix("missing field `").and_then(|rest| rest.strip_suffix('`')) {
        (forms, key, cause) = (forms.field(name), below(&key, name), "this key is missing".to_owned());
    }
    if cause.contains("untagged enum") {
        cause = "the value has none of the forms that this key takes".to_owned();
    }
    let words = [
        ("f64", "a number"),
        ("f32", "a number"),
        ("usize", "a whole number from 0"),
        ("u64", "a whole number from 0"),
        ("u32", "a whole number from 0"),
        ("i64", "a whole number"),
        ("i32", "a whole number"),
        ("a sequence", "a list in [ ]"),
    ];
    for (rust, plain) in words {
        cause = cause.replace(&format!("expected {rust}"), &format!("expected {plain}"));
    }
    if let Some((found, _)) = cause.split_once("expected struct ") {
        cause = format!("{found}expected a table");
    }
    if cause.contains("map, expected a list") {
        return Fault::input(&key, "this is a list of tables").remedy(format!("head each of them [[{key}]]"));
    }
    let purpose = forms.schemas.iter().find_map(|form| form.get("description")?.as_str());
    let remedy = purpose.map_or("`aldini schema` describes every key".to_owned(), |text| text.replace('\n', " "));
    Fault::input(key, cause).remedy(remedy)
}

/// Every form that the schema allows for one value.
struct Forms<'a> {
    root: &'a Value,
    schemas: Vec<&'a Value>,
}

impl<'a> Forms<'a> {
    fn of(root: &'a Value, schemas: impl IntoIterator<Item = &'a Value>) -> Self {
        let mut forms = Vec::from_iter(schemas);
        let mut next = 0;
        while let Some(&form) = forms.get(next) {
            let target = form.get("$ref").and_then(|to| root.pointer(to.as_str()?.strip_prefix('#')?));
            let choices = ["allOf", "anyOf", "oneOf"].into_iter().filter_map(|word| form.get(word)?.as_array());
            forms.extend(target.into_iter().chain(choices.flatten()));
            next += 1;
        }
        Self { root, schemas: forms }
    }

    fn all(&self, word: &'static str) -> impl Iterator<Item = &'a Value> {
        self.schemas.iter().filter_map(move |form| form.get(word))
    }

    fn keys(&self) -> Vec<&'a str> {
        self.all("properties").filter_map(Value::as_object).flat_map(Map::keys).map(String::as_str).collect()
    }

    /// The schemas of values under keys of the user's choosing, such as electrodes' names.
    fn free_fields(&self) -> impl Iterator<Item = &'a Value> {
        let patterns = self.all("patternProperties").filter_map(Value::as_object).flat_map(Map::values);
        self.all("additionalProperties").filter(|schema| **schema != false).chain(patterns)
    }

    fn field(&self, name: &str) -> Self {
        Self::of(self.root, self.all("properties").filter_map(|fields| fields.get(name)).chain(self.free_fields()))
    }

    fn item(&self) -> Self {
        Self::of(self.root, self.all("items"))
    }

    fn normalise(&self, value: &mut Value, key: &str) -> Result<()> {
        match value {
            Value::Object(fields) => {
                for (name, mut field) in std::mem::take(fields) {
                    let name = self.spell(name, key)?;
                    self.field(&name).normalise(&mut field, &below(key, &name))?;
                    if fields.insert(name.clone(), field).is_some() {
                        return Err(Fault::input(below(key, name), "this key is given twice").remedy("keep one"));
                    }
                }
            }
            Value::Array(items) => {
                let forms = self.item();
                for (index, item) in items.iter_mut().enumerate() {
                    forms.normalise(item, &below(key, index))?;
                }
            }
            Value::String(text) => {
                let words = self.all("enum").filter_map(Value::as_array).flatten().chain(self.all("const"));
                if let Some(word) = words.filter_map(Value::as_str).find(|word| word.eq_ignore_ascii_case(text)) {
                    word.clone_into(text);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn spell(&self, name: String, parent: &str) -> Result<String> {
        let known = self.keys();
        if let Some(spelling) = known.iter().find(|known| known.eq_ignore_ascii_case(&name)) {
            return Ok((*spelling).to_owned());
        }
        if known.is_empty() || self.free_fields().next().is_some() {
            return Ok(name);
        }
        let root = Self::of(self.root, [self.root]);
        let home = root.keys().into_iter().find(|section| {
            let forms = root.field(section);
            forms.keys().into_iter().chain(forms.item().keys()).any(|known| known.eq_ignore_ascii_case(&name))
        });
        let near = nearest(&name, known.iter().copied());
        let remedy = match (near, home) {
            _ if TEMPLATES.iter().any(|space| name.to_lowercase().split('_').any(|word| word == *space)) => {
                "give places in MNI space as position_mni or mask_mni. Convert those of any other template first: \
                 under another key they would land centimetres off"
                    .to_owned()
            }
            (Some(near), None) if has_other_unit(&name, near) => {
                format!("this takes `{near}`, in another unit: convert the value as you rename the key")
            }
            (Some(near), None) => format!("did you mean `{near}`?"),
            (Some(near), Some(section)) => format!("did you mean `{near}`, or `{name}` in the section `{section}`?"),
            (None, Some(section)) => format!("`{name}` belongs in the section `{section}`"),
            (None, None) => format!("the keys here are {}", known.join(", ")),
        };
        Err(Fault::input(below(parent, name), "unknown key").remedy(remedy))
    }
}
