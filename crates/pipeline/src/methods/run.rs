//! The record of one run, from its manifest or from its stages in the cache, and what is said about it.

use std::fs;
use std::path::{Path, PathBuf};

use aldini_fault::{Blame, Fault, Result};
use serde_json::Value;

use super::phrase::Phrase;
use crate::done::Done;
use crate::manifest::{Manifest, StageRecord};
use crate::stage_name::StageName;

pub(super) struct Run<'a> {
    pub version: String,
    pub settings: Value,
    stages: Vec<StageRecord>,
    source: Source<'a>,
}

enum Source<'a> {
    Results(PathBuf),
    Cache(&'a Done),
}

/// Sentences in order, each under a topic by which it is set beside those of other subjects.
#[derive(Default)]
pub(super) struct Account(pub Vec<(String, Phrase)>);

impl Account {
    pub fn say(&mut self, topic: impl Into<String>, sentence: Phrase) {
        self.0.push((topic.into(), sentence));
    }
}

impl<'a> Run<'a> {
    pub fn in_results(folder: &Path) -> Result<Self> {
        let Manifest { version, settings, stages, .. } = Manifest::read(folder)?;
        Ok(Self { version, settings, stages, source: Source::Results(folder.to_owned()) })
    }

    pub fn in_cache(done: &'a Done, settings: &Value) -> Self {
        let stages = done.iter().map(StageRecord::of).collect();
        Self { version: crate::VERSION.to_owned(), settings: settings.clone(), stages, source: Source::Cache(done) }
    }

    pub fn has(&self, stage: StageName) -> bool {
        self.record(stage).is_some()
    }

    /// What a stage took for a key, whether the user or a default gave it. Null if it took nothing.
    pub fn ingredient(&self, stage: StageName, key: &str) -> &Value {
        self.record(stage).and_then(|record| record.ingredients.get(key)).unwrap_or(&Value::Null)
    }

    /// None if the stage wrote no such file.
    pub fn bytes(&self, stage: StageName, file: &str) -> Result<Option<Vec<u8>>> {
        let name = format!("{stage}/{file}");
        let Some(digest) = self.record(stage).and_then(|record| record.outputs.get(&name)) else { return Ok(None) };
        let path = match &self.source {
            Source::Cache(done) => return done.read(stage, file).map(Some),
            Source::Results(folder) => folder.join(name),
        };
        if !digest.matches(&path) {
            return Err(Fault::input(path.display(), "this file is missing, or is not what the run wrote")
                .remedy("run the study again to restore it"));
        }
        fs::read(&path).blame(path.display()).map(Some)
    }

    /// Null if the stage wrote no such file.
    pub fn json(&self, stage: StageName, file: &str) -> Result<Value> {
        self.bytes(stage, file)?
            .map_or(Ok(Value::Null), |bytes| serde_json::from_slice(&bytes).blame(format!("{stage}/{file}")))
    }

    fn record(&self, stage: StageName) -> Option<&StageRecord> {
        self.stages.iter().find(|record| record.name == stage)
    }
}

/// The items of a list; a single value is a list of one.
pub(super) fn items(value: &Value) -> &[Value] {
    match value {
        Value::Array(items) => items,
        Value::Null => &[],
        one => std::slice::from_ref(one),
    }
}

/// None for a setting that is not there.
pub(super) fn given(value: &Value) -> Option<&Value> {
    Some(value).filter(|value| !value.is_null())
}
