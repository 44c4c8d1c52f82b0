use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;
use serde_json::{Value, json};

use crate::digest::Digest;
use crate::error::Blame;
use crate::event::Notices;
use crate::input::{InputPath, InputRecord, Inputs};
use crate::study::Study;
use crate::{Result, StageName, settings};

/// Everything that a stage's outputs depend on, by name. Its digest is the stage's key.
pub(crate) type Ingredients = BTreeMap<String, Value>;

/// The ingredient that is the version of the stage's code.
pub(crate) const VERSION_KEY: &str = "version";
/// What an ingredient that is an input file starts with.
pub(crate) const DIGEST_PREFIX: &str = "blake3:";

/// Whether an ingredient stands for an earlier stage rather than a setting.
pub(crate) fn is_upstream(name: &str) -> bool {
    name.starts_with('<')
}

/// A stage's list of what it reads.
pub(crate) struct Recipe {
    /// For warnings about the settings, which are given anew on every run.
    pub notices: Notices,
    stage: StageName,
    files: Arc<Inputs>,
    settings: Ingredients,
    inputs: Vec<InputRecord>,
    upstream: Vec<Upstream>,
}

enum Upstream {
    Stage(StageName),
    Output(StageName, String),
    Provenance,
}

impl Recipe {
    /// Asks a stage for its recipe.
    pub fn of(stage: StageName, study: &Study) -> Result<Self> {
        Self::told_to(study.notices(Some(stage)), stage, study)
    }

    /// The same, for a look at the settings that gives no warning.
    pub fn unheard(stage: StageName, study: &Study) -> Result<Self> {
        Self::told_to(Notices::unheard(), stage, study)
    }

    fn told_to(notices: Notices, stage: StageName, study: &Study) -> Result<Self> {
        let mut recipe = Self {
            notices,
            stage,
            files: study.inputs().clone(),
            settings: Ingredients::from([(VERSION_KEY.to_owned(), stage.code().version().into())]),
            inputs: Vec::new(),
            upstream: Vec::new(),
        };
        stage.code().recipe(study, &mut recipe)?;
        Ok(recipe)
    }

    /// The stage reads this value, which the user knows by the dotted `key`. It may be a whole section.
    /// Every [`InputPath`] in it counts by the file's bytes, never by its name.
    pub fn setting(&mut self, key: &str, value: &(impl Serialize + ?Sized)) -> Result<()> {
        for (key, mut leaf) in leaves(key.to_owned(), serde_json::to_value(value).blame(key)?) {
            if let Some(input) = InputPath::marked_by(&leaf) {
                let digest = self.files.digest(&input).map_err(|error| error.within(&key))?;
                self.inputs.push(InputRecord { key: key.clone(), path: input.as_written().to_owned(), digest });
                leaf = format!("{DIGEST_PREFIX}{digest}").into();
            }
            // A key that is given twice keeps both values.
            self.settings.entry(key).and_modify(|earlier| *earlier = json!([earlier, leaf])).or_insert(leaf);
        }
        Ok(())
    }

    /// The stage depends on all that an earlier stage read and wrote. A stage that the study lacks is ignored.
    pub fn after(&mut self, stage: StageName) {
        self.upstream.push(Upstream::Stage(stage));
    }

    /// The stage reads only this output of an earlier one, and stays cached as long as its bytes are the same.
    pub fn output(&mut self, stage: StageName, file: &str) {
        self.upstream.push(Upstream::Output(stage, file.to_owned()));
    }

    /// The stage shows [`Study::provenance`], and so depends on every setting, path and earlier stage.
    pub fn provenance(&mut self) {
        self.upstream.push(Upstream::Provenance);
    }

    pub fn stage(&self) -> StageName {
        self.stage
    }

    pub fn inputs(&self) -> &[InputRecord] {
        &self.inputs
    }

    /// The ingredients that are known before any stage has run.
    pub fn settings(&self) -> &Ingredients {
        &self.settings
    }

    /// The last stage that this one depends on and that has not finished.
    pub fn awaited(&self, study: &Study) -> Option<StageName> {
        let depends_on = |earlier: StageName| {
            self.upstream.iter().any(|upstream| match upstream {
                Upstream::Stage(stage) | Upstream::Output(stage, _) => *stage == earlier,
                Upstream::Provenance => earlier < self.stage,
            })
        };
        study.stages().filter(|stage| depends_on(*stage) && study.finished(*stage).is_none()).last()
    }

    /// All ingredients, once the earlier stages have finished.
    pub fn ingredients(&self, study: &Study) -> Result<Ingredients> {
        let mut ingredients = self.settings.clone();
        for upstream in &self.upstream {
            let (name, digest) = match upstream {
                Upstream::Stage(stage) => {
                    (format!("<{stage}>"), study.finished(*stage).map(|done| done.entry.identity()))
                }
                Upstream::Output(stage, file) => {
                    let digest = study.finished(*stage).and_then(|done| done.entry.files().get(file).copied());
                    (format!("<{stage}/{file}>"), digest)
                }
                Upstream::Provenance => {
                    let provenance = serde_json::to_value(study.provenance()).failed("provenance")?;
                    ("<provenance>".to_owned(), Some(Digest::of_json(&provenance)))
                }
            };
            ingredients.extend(digest.map(|digest| (name, json!(digest))));
        }
        Ok(ingredients)
    }
}

/// The single values in a tree, by their dotted keys. A list of plain values, or an input's path, is one value.
pub(crate) fn leaves(key: String, value: Value) -> Vec<(String, Value)> {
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
    parts.into_iter().flat_map(|(name, part)| leaves(settings::below(&key, name), part)).collect()
}

/// The name under which the cache keeps a stage's outputs.
pub(crate) fn key(stage: StageName, ingredients: &Ingredients) -> Digest {
    Digest::of_json(&json!([stage, ingredients]))
}
