//! `manifest.json`: what a results folder holds, and what it follows from.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use aldini_fault::{AtPath, Blame, Fault, Message, Result};
use aldini_inputs::InputRecord;
use aldini_settings::{Leaves, Settings};
use aldini_store::{Digest, files};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::done::{Done, Finished};
use crate::options::Options;
use crate::recipe::VERSION_KEY;
use crate::stage_name::{StageName, StageStatus};

#[doc(hidden)]
pub const FILE: &str = "manifest.json";
const FORMAT: u64 = 1;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub format: u64,
    pub version: String,
    pub name: String,
    pub pipeline: PipelinePlace,
    pub settings: Value,
    pub inputs: Vec<InputRecord>,
    pub stages: Vec<StageRecord>,
}

/// Where the pipeline file was, to whose folder the inputs' paths are relative.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PipelinePlace {
    /// From the results folder; this holds when both are moved together.
    pub relative: String,
    /// This holds when the results alone are moved.
    pub absolute: String,
    /// The overrides that were applied to it.
    pub set: Vec<String>,
}

impl PipelinePlace {
    /// Where the file is now, or most likely would be.
    pub fn find(&self, results: &Path) -> PathBuf {
        let beside = results.join(&self.relative);
        if beside.exists() || !Path::new(&self.absolute).exists() { beside } else { PathBuf::from(&self.absolute) }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct StageRecord {
    pub name: StageName,
    pub key: Digest,
    pub status: StageStatus,
    pub seconds: f64,
    pub cpu: String,
    /// By path from the results folder.
    pub outputs: BTreeMap<String, Digest>,
    /// The outputs that are not copied to the results folder.
    pub cache_only: BTreeMap<String, Digest>,
    pub notices: Vec<Message>,
    /// What the key is the digest of.
    pub ingredients: Leaves,
}

impl StageRecord {
    pub fn version(&self) -> Option<&Value> {
        self.ingredients.get(VERSION_KEY)
    }

    pub fn of(done: &Finished) -> Self {
        let name = done.stage;
        let stays = |file: &str| {
            done.cache_only.iter().any(|rule| file == *rule || rule.ends_with('/') && file.starts_with(rule))
        };
        let files = |cache_only: bool| {
            let chosen = done.entry.files().iter().filter(|(file, _)| stays(file) == cache_only);
            chosen.map(|(file, digest)| (format!("{name}/{file}"), *digest)).collect()
        };
        Self {
            name,
            key: done.entry.key(),
            status: done.status,
            seconds: done.seconds,
            cpu: done.entry.cpu().to_owned(),
            outputs: files(false),
            cache_only: files(true),
            notices: done.notices.clone(),
            ingredients: done.ingredients.clone(),
        }
    }
}

impl Manifest {
    /// The manifest of a study's finished stages, for a results folder that exists.
    pub fn of(done: &Done, settings: &Value, options: &Options, results: &Path) -> Result<Self> {
        let absolute = files::in_canonical_folder(&options.pipeline)?;
        let relative = files::relative_path(&results.canonicalize().at(results)?, &absolute);
        let lineage = done.lineage(settings);
        debug_assert_eq!(
            Settings::from_document(lineage.settings.clone(), &[], FILE).map(|settings| settings.resolved()).as_ref(),
            Ok(&lineage.settings),
            "`aldini verify` must be able to read the settings back"
        );
        Ok(Self {
            format: FORMAT,
            version: lineage.version.to_owned(),
            name: options.study_name(),
            pipeline: PipelinePlace {
                relative: relative.display().to_string(),
                absolute: absolute.display().to_string(),
                set: options.set.clone(),
            },
            settings: lineage.settings,
            inputs: lineage.inputs,
            stages: done.iter().map(StageRecord::of).collect(),
        })
    }

    pub fn read(results: &Path) -> Result<Self> {
        let path = results.join(FILE);
        let not_results = |error: Fault| {
            error.remedy("give a results folder that `aldini run` wrote, or that of one subject of a cohort")
        };
        let bytes = fs::read(&path).blame(path.display()).map_err(not_results)?;
        Self::refuse_newer(results)?;
        let manifest: Self = serde_json::from_slice(&bytes).blame(path.display()).map_err(not_results)?;
        if let Some((name, _)) = manifest.outputs().find(|(name, _)| !files::stays_inside(name)) {
            return Err(not_results(Fault::input(path.display(), format!("{name} is outside the results folder"))));
        }
        if manifest.stages.is_empty() {
            return Err(not_results(Fault::input(path.display(), "it lists no stage")));
        }
        Ok(manifest)
    }

    /// Fails if the folder has a manifest of a later format than this release knows.
    pub fn refuse_newer(results: &Path) -> Result<()> {
        files::refuse_newer(&results.join(FILE), FORMAT)
    }

    pub fn stage(&self, name: StageName) -> Option<&StageRecord> {
        self.stages.iter().find(|stage| stage.name == name)
    }

    /// Every file of the results folder.
    pub fn outputs(&self) -> impl Iterator<Item = (&String, &Digest)> {
        self.stages.iter().flat_map(|stage| &stage.outputs)
    }
}

/// The name that a stage gave to an output, from its path in the results folder.
pub(crate) fn within_stage(name: &str) -> &str {
    name.split_once('/').map_or(name, |(_stage, file)| file)
}
