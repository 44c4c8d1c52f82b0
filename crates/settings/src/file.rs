//! The pipeline file as it is written.

use std::path::Path;

use aldini_fault::{Fault, Result};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::dotted::leaves;
use crate::path::InputPath;
use crate::sections::uncertainty::UncertaintySettings;
use crate::sections::{anatomy, common, electrodes, leadfield, mesh, optimize, protocol, simulate, target};
use crate::{document, keys, overrides};

const FORMAT: u64 = 1;

/// A study for Aldini: a head, its electrodes, and the targets to find montages for. Paths are relative to this file.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "Aldini pipeline file")]
pub struct Settings {
    /// The version of this file's format.
    #[schemars(range(min = 1, max = FORMAT))]
    pub(crate) format: u64,
    /// The images or the mesh that tissues and regions refer to.
    pub(crate) anatomy: Option<anatomy::AnatomySettings>,
    /// The tissues; a later one paints over earlier ones.
    #[serde(default)]
    pub(crate) tissue: Vec<anatomy::TissueSettings>,
    /// Asks for the spread of the targets' fields over the tissues' `conductivity_range`.
    pub(crate) uncertainty: Option<UncertaintySettings>,
    /// How fine the mesh is.
    #[serde(default)]
    pub(crate) mesh: mesh::MeshSettings,
    /// The cap.
    pub(crate) electrodes: Option<electrodes::ElectrodeSettings>,
    /// Where the field is sampled.
    #[serde(default)]
    pub(crate) leadfield: leadfield::LeadFieldSettings,
    /// The places to stimulate.
    #[serde(default)]
    pub(crate) target: Vec<target::TargetSettings>,
    /// The methods and the stimulator's limits.
    #[serde(default)]
    pub(crate) optimize: optimize::OptimizeSettings,
    /// Fixed montages, which `run` and `cohort` simulate. With these, a study needs no target.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) protocol: Vec<protocol::ProtocolSettings>,
    /// More places in which every montage's field is summed up. Adding one needs no new solve.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) region: Vec<target::RegionSettings>,
    /// The other heads that each montage must serve.
    pub(crate) common: Option<common::CommonSettings>,
    /// How given montages are simulated.
    pub(crate) simulate: Option<simulate::SimulateSettings>,
}

/// The JSON Schema of a pipeline file, for editors.
pub fn schema() -> Value {
    let mut generator = schemars::generate::SchemaSettings::draft07().into_generator();
    let mut schema = generator.root_schema_for::<Settings>().to_value();
    drop_null_defaults(&mut schema);
    schema
}

/// Refuses a dotted key that no pipeline file can have.
pub fn check_key(key: &str) -> Result<()> {
    keys::check(key, &schema())
}

/// TOML has no null: such a key is simply left out.
fn drop_null_defaults(schema: &mut Value) {
    match schema {
        Value::Object(fields) => {
            if let Some(default) = fields.get_mut("default") {
                *default = plain(default.take());
            }
            fields.retain(|_, field| !field.is_null());
            fields.values_mut().for_each(drop_null_defaults);
        }
        Value::Array(items) => items.iter_mut().for_each(drop_null_defaults),
        _ => {}
    }
}

impl Settings {
    /// Reads a pipeline file and applies `KEY=VALUE` overrides to it.
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self> {
        Self::from_document(document::read(path)?, overrides, &path.display().to_string())
    }

    /// The same from the text that such a file would hold.
    pub fn parse(text: &str, overrides: &[String]) -> Result<Self> {
        const ORIGIN: &str = "the settings";
        Self::from_document(document::parse(text).map_err(|error| error.within(ORIGIN))?, overrides, ORIGIN)
    }

    /// The settings in a parsed file, which errors call `origin`.
    pub fn from_document(mut document: Value, overrides: &[String], origin: &str) -> Result<Self> {
        let schema = schema();
        check_format(&document).map_err(|error| error.within(origin))?;
        keys::normalise(&mut document, &schema).map_err(|error| error.within(origin))?;
        for assignment in overrides {
            overrides::apply(&mut document, assignment)
                .and_then(|()| check_format(&document))
                .and_then(|()| keys::normalise(&mut document, &schema))
                .map_err(|error| error.within("--set"))?;
        }
        let origin = if overrides.is_empty() { origin.to_owned() } else { format!("{origin} with --set") };
        let mut settings: Self = serde_path_to_error::deserialize(&document)
            .map_err(|error| keys::explain(&error, &schema).within(&origin))?;
        settings.electrodes.iter_mut().for_each(electrodes::ElectrodeSettings::fill_in);
        let head_section =
            ["anatomy", "tissue", "mesh", "electrodes"].into_iter().find(|key| document.get(key).is_some());
        if let (Some(section), Some(_)) = (head_section, &settings.leadfield.stored) {
            let cause = "a stored lead field takes the place of the anatomy, tissues, mesh and electrodes";
            return Err(Fault::input(section, cause).within(origin).remedy("remove this section, or leadfield.stored"));
        }
        if settings.uncertainty.is_some() && settings.leadfield.stored.is_some() {
            let refusal = Fault::input("uncertainty", "a stored lead field cannot be solved with other conductivities");
            return Err(refusal
                .within(origin)
                .remedy("remove this section, or use a pipeline file that has the anatomy"));
        }
        Ok(settings)
    }

    /// Every path, with its dotted key.
    pub fn paths(&self) -> Vec<(String, InputPath)> {
        let leaves = leaves(String::new(), serde_json::to_value(self).unwrap_or_default());
        leaves.into_iter().filter_map(|(key, leaf)| Some((key, InputPath::marked_by(&leaf)?))).collect()
    }

    /// Every setting with its default filled in, in a form that [`Self::from_document`] reads back.
    pub fn resolved(&self) -> Value {
        let mut document = plain(serde_json::to_value(self).unwrap_or_default());
        if let (Some(sections), Some(_)) = (document.as_object_mut(), &self.leadfield.stored) {
            sections.retain(|name, _| !matches!(name.as_str(), "tissue" | "mesh"));
        }
        document
    }
}

fn check_format(document: &Value) -> Result<()> {
    let format = document.as_object().into_iter().flatten().find(|(key, _)| key.eq_ignore_ascii_case("format"));
    let remedy = format!("start the file with the line `format = {FORMAT}`");
    match format.map(|(_, value)| value.as_u64()) {
        Some(Some(1..=FORMAT)) => Ok(()),
        Some(Some(newer)) if newer > FORMAT => Err(Fault::newer_format("format", newer, FORMAT)),
        Some(_) => Err(Fault::input("format", "there is no such format").remedy(remedy)),
        None => Err(Fault::input("format", "this key is missing").remedy(remedy)),
    }
}

/// Writes paths as text, and leaves out what is absent.
fn plain(value: Value) -> Value {
    match (InputPath::marked_by(&value), value) {
        (Some(path), _) => path.to_string().into(),
        (_, Value::Array(items)) => items.into_iter().map(plain).collect(),
        (_, Value::Object(fields)) => {
            fields.into_iter().filter(|(_, field)| !field.is_null()).map(|(key, field)| (key, plain(field))).collect()
        }
        (_, leaf) => leaf,
    }
}
