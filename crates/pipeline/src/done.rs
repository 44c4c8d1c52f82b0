//! The stages that have finished, and their outputs in the cache.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use aldini_fault::{AtPath, Blame, Fault, Message, Result};
use aldini_inputs::InputRecord;
use aldini_settings::Leaves;
use aldini_store::Digest;
use aldini_store::cache::Entry;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::stage_name::{StageName, StageStatus};

/// A stage whose outputs are in the cache, where they stay for as long as this lives.
pub(crate) struct Finished {
    pub stage: StageName,
    pub entry: Entry,
    pub status: StageStatus,
    pub seconds: f64,
    pub ingredients: Leaves,
    pub inputs: Vec<InputRecord>,
    pub notices: Vec<Message>,
    /// The outputs that are not copied to the results folder.
    pub cache_only: &'static [&'static str],
    pub kept: Kept,
}

/// What is in memory of one stage's outputs: at most one value of each type.
#[derive(Default)]
pub(crate) struct Kept(Mutex<HashMap<TypeId, Arc<dyn Any + Send + Sync>>>);

impl Kept {
    /// The value must equal what loading would give.
    pub fn keep<T: Any + Send + Sync>(&self, value: T) -> Arc<T> {
        let value = Arc::new(value);
        self.values().insert(TypeId::of::<T>(), value.clone());
        value
    }

    fn values(&self) -> MutexGuard<'_, HashMap<TypeId, Arc<dyn Any + Send + Sync>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What the results so far follow from. It holds no date, timing or path of the machine.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Lineage {
    pub version: &'static str,
    /// Every setting, with its default filled in.
    pub settings: Value,
    pub inputs: Vec<InputRecord>,
    pub stages: Vec<StageLineage>,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct StageLineage {
    pub name: StageName,
    pub key: Digest,
    pub notices: Vec<Message>,
    pub outputs: Digest,
}

/// The finished stages, in order. Its copies share what is in memory.
#[derive(Clone, Default)]
pub(crate) struct Done(Vec<Arc<Finished>>);

impl Done {
    pub fn get(&self, stage: StageName) -> Option<&Finished> {
        self.iter().find(|done| done.stage == stage)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Finished> {
        self.0.iter().map(Arc::as_ref)
    }

    pub fn push(&mut self, stage: Finished) {
        self.0.push(Arc::new(stage));
    }

    /// The stages up to this one.
    pub fn until(&self, last: StageName) -> Self {
        Self(self.0.iter().filter(|done| done.stage <= last).cloned().collect())
    }

    /// Whether a finished stage wrote this file.
    pub fn has(&self, stage: StageName, file: &str) -> bool {
        self.get(stage).is_some_and(|done| done.entry.files().contains_key(file))
    }

    /// Where an output lies in the cache. Its digest has been checked.
    pub fn path(&self, stage: StageName, file: &str) -> Result<PathBuf> {
        let done = self.get(stage).filter(|_| self.has(stage, file));
        done.map(|done| done.entry.path(file))
            .ok_or_else(|| Fault::failure(format!("{stage}/{file}"), "no finished stage wrote this file"))
    }

    pub fn read(&self, stage: StageName, file: &str) -> Result<Vec<u8>> {
        let path = self.path(stage, file)?;
        fs::read(&path).at(&path)
    }

    pub fn read_json<T: DeserializeOwned>(&self, stage: StageName, file: &str) -> Result<T> {
        serde_json::from_slice(&self.read(stage, file)?).failed(format!("{stage}/{file}"))
    }

    /// A stage's one value of this type, such as its mesh, loaded on first use.
    pub fn shared<T: Any + Send + Sync>(&self, stage: StageName, load: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let kept = &self.get(stage).ok_or_else(|| Fault::failure(stage, "this stage has not finished"))?.kept;
        let known = kept.values().get(&TypeId::of::<T>()).cloned();
        known.and_then(|value| value.downcast().ok()).map_or_else(|| Ok(kept.keep(load()?)), Ok)
    }

    /// Frees the memory of a shared value.
    pub fn forget<T: Any>(&self, stage: StageName) {
        if let Some(done) = self.get(stage) {
            done.kept.values().remove(&TypeId::of::<T>());
        }
    }

    pub fn lineage(&self, settings: &Value) -> Lineage {
        let mut inputs: Vec<InputRecord> = Vec::new();
        for input in self.iter().flat_map(|done| &done.inputs) {
            if !inputs.contains(input) {
                inputs.push(input.clone());
            }
        }
        let stages = self.iter().map(|done| StageLineage {
            name: done.stage,
            key: done.entry.key(),
            notices: done.notices.clone(),
            outputs: done.entry.identity(),
        });
        Lineage { version: crate::VERSION, settings: settings.clone(), inputs, stages: stages.collect() }
    }
}
