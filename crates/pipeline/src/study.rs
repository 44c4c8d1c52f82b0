use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use aldini_model::Progress;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::cache::{Cache, Entry};
use crate::digest::Digest;
use crate::error::{AtPath, Blame};
use crate::event::{Notices, Reporter};
use crate::input::{InputPath, InputRecord, Inputs};
use crate::recipe::{Ingredients, Recipe};
use crate::settings::Settings;
use crate::{Error, Notice, Observer, Options, Result, StageName, StageStatus, files, memory};

/// Stages run on the pool's threads, whose default stack is smaller than the main thread's.
const STACK_BYTES: usize = 16 << 20;

const MOST_THREADS: usize = 4096;

type Loaded = HashMap<TypeId, Arc<dyn Any + Send + Sync>>;

/// One pipeline file being worked on: its settings, its inputs and the outputs of the stages that have finished.
#[derive(Clone)]
pub(crate) struct Study {
    options: Options,
    settings: Settings,
    inputs: Arc<Inputs>,
    reporter: Reporter,
    memory_bytes: u64,
    loaded: Arc<Mutex<Loaded>>,
    finished: Vec<Arc<Finished>>,
}

/// A stage whose outputs are in the cache, where they stay for as long as this lives.
pub(crate) struct Finished {
    pub entry: Entry,
    pub status: StageStatus,
    pub seconds: f64,
    pub ingredients: Ingredients,
    pub inputs: Vec<InputRecord>,
    pub notices: Vec<Notice>,
}

impl Finished {
    pub fn new(recipe: &Recipe, ingredients: Ingredients, entry: Entry, status: StageStatus, seconds: f64) -> Self {
        let notices = [&recipe.notices.to_vec(), entry.notices()].concat();
        Self { entry, status, seconds, ingredients, inputs: recipe.inputs().to_vec(), notices }
    }
}

/// What the results so far follow from. It holds no date, timing or path of the machine.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Provenance {
    pub version: &'static str,
    /// Every setting, with its default filled in.
    pub settings: serde_json::Value,
    pub inputs: Vec<InputRecord>,
    pub stages: Vec<StageProvenance>,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct StageProvenance {
    pub name: StageName,
    pub key: Digest,
    pub notices: Vec<Notice>,
    pub outputs: Digest,
}

impl Study {
    /// Reads the pipeline file and does some work on its study, on the number of threads asked for.
    pub fn open<T: Send>(
        options: &Options,
        observer: Arc<dyn Observer>,
        work: impl FnOnce(&mut Self) -> Result<T> + Send,
    ) -> Result<T> {
        let settings = Settings::read(&options.pipeline, &options.set)?;
        let inputs = Inputs::new(files::folder_of(&options.pipeline).to_owned());
        Self::new(options, settings, inputs, observer).work(work)
    }

    pub fn new(options: &Options, settings: Settings, inputs: Inputs, observer: Arc<dyn Observer>) -> Self {
        Self {
            options: options.clone(),
            settings,
            inputs: Arc::new(inputs),
            reporter: Reporter(observer),
            memory_bytes: options.memory_cap().0.saturating_sub(memory::overhead_bytes(options.thread_count())),
            loaded: Arc::default(),
            finished: Vec::new(),
        }
    }

    /// Does some work on the number of threads asked for.
    pub fn work<T: Send>(mut self, work: impl FnOnce(&mut Self) -> Result<T> + Send) -> Result<T> {
        if self.options.threads.is_some_and(|threads| threads.get() > MOST_THREADS) {
            return Err(
                Error::input("--threads", format!("the limit is {MOST_THREADS}")).remedy("give the number of cores")
            );
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.options.thread_count()).stack_size(STACK_BYTES);
        pool.build().failed("starting threads")?.install(|| work(&mut self))
    }

    pub fn options(&self) -> &Options {
        &self.options
    }

    pub fn name(&self) -> String {
        let stem = || self.options.pipeline.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        self.options.name.clone().unwrap_or_else(stem)
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The same study with other settings, which must leave its finished stages as they are or serve only to estimate.
    pub fn with(&self, change: impl FnOnce(&mut Settings)) -> Self {
        let mut study = self.clone();
        change(&mut study.settings);
        study
    }

    /// The pipeline file, and every file or folder that it names.
    pub fn input_files(&self) -> Vec<PathBuf> {
        let named = self.settings.paths().into_iter().map(|(_, path)| self.locate(&path));
        named.chain([self.options.pipeline.clone()]).collect()
    }

    /// What a stage's data may take of the cap on peak memory. It may change how a stage works, but never its outputs.
    pub fn memory_bytes(&self) -> u64 {
        self.memory_bytes
    }

    pub fn progress(&self) -> &dyn Progress {
        &self.reporter
    }

    pub fn reporter(&self) -> &Reporter {
        &self.reporter
    }

    /// A new, empty list of notices.
    pub fn notices(&self, stage: Option<StageName>) -> Notices {
        Notices::new(stage, self.reporter.clone())
    }

    pub fn cache(&self) -> Cache {
        Cache::new(self.options.cache_folder())
    }

    pub fn inputs(&self) -> &Arc<Inputs> {
        &self.inputs
    }

    /// The bytes of an input file, which are those that its digest in a recipe stands for.
    pub fn read(&self, input: &InputPath) -> Result<Vec<u8>> {
        self.inputs.read(input)
    }

    /// Where an input is: to name it in an error, or to see whether a companion file exists.
    pub fn locate(&self, input: &InputPath) -> PathBuf {
        self.inputs.locate(input)
    }

    /// The stages that this study has, in order: a stored lead field takes the place of the first four.
    pub fn stages(&self) -> impl Iterator<Item = StageName> + use<> {
        let first = if self.has_head() { StageName::Import } else { StageName::Leadfield };
        StageName::ALL.iter().copied().filter(move |stage| *stage >= first)
    }

    /// Whether there is an anatomy and a mesh, rather than a stored lead field.
    pub fn has_head(&self) -> bool {
        self.settings.leadfield.stored.is_none()
    }

    pub fn finished(&self, stage: StageName) -> Option<&Finished> {
        self.all_finished().find(|done| done.entry.stage() == stage)
    }

    pub fn all_finished(&self) -> impl Iterator<Item = &Finished> {
        self.finished.iter().map(Arc::as_ref)
    }

    pub fn finish(&mut self, stage: Finished) {
        self.finished.push(Arc::new(stage));
    }

    /// Takes the stages up to `until` from a study whose settings differ only in later ones.
    pub fn take_over(&mut self, other: &Self, until: StageName) {
        self.finished = other.finished.iter().filter(|done| done.entry.stage() <= until).cloned().collect();
    }

    /// Whether a finished stage wrote this file.
    pub fn has_output(&self, stage: StageName, file: &str) -> bool {
        self.finished(stage).is_some_and(|done| done.entry.files().contains_key(file))
    }

    /// Where an output of a finished stage lies in the cache. Its digest has been checked.
    pub fn output(&self, stage: StageName, file: &str) -> Result<PathBuf> {
        let done = self.finished(stage).filter(|_| self.has_output(stage, file));
        done.map(|done| done.entry.path(file))
            .ok_or_else(|| Error::failure(format!("{stage}/{file}"), "no finished stage wrote this file"))
    }

    pub fn read_output(&self, stage: StageName, file: &str) -> Result<Vec<u8>> {
        let path = self.output(stage, file)?;
        fs::read(&path).at(&path)
    }

    pub fn read_json<T: DeserializeOwned>(&self, stage: StageName, file: &str) -> Result<T> {
        serde_json::from_slice(&self.read_output(stage, file)?).failed(format!("{stage}/{file}"))
    }

    /// The study's one value of this type, such as its mesh, loaded on first use.
    pub fn shared<T: Any + Send + Sync>(&self, load: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let known = self.loaded().get(&TypeId::of::<T>()).cloned();
        match known.and_then(|value| value.downcast().ok()) {
            Some(value) => Ok(value),
            None => load().map(|value| self.keep(value)),
        }
    }

    /// Offers a value just computed to [`Self::shared`]. It must equal what loading would give.
    pub fn keep<T: Any + Send + Sync>(&self, value: T) -> Arc<T> {
        let value = Arc::new(value);
        self.loaded().insert(TypeId::of::<T>(), value.clone());
        value
    }

    /// Frees the memory of a shared value.
    pub fn forget<T: Any>(&self) {
        self.loaded().remove(&TypeId::of::<T>());
    }

    fn loaded(&self) -> MutexGuard<'_, Loaded> {
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn provenance(&self) -> Provenance {
        let mut inputs: Vec<InputRecord> = Vec::new();
        for input in self.all_finished().flat_map(|done| &done.inputs) {
            if !inputs.contains(input) {
                inputs.push(input.clone());
            }
        }
        let stages = self.all_finished().map(|done| StageProvenance {
            name: done.entry.stage(),
            key: done.entry.key(),
            notices: done.notices.clone(),
            outputs: done.entry.identity(),
        });
        Provenance { version: crate::VERSION, settings: self.settings.resolved(), inputs, stages: stages.collect() }
    }
}
