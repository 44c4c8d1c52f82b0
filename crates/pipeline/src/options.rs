use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use crate::memory::{self, Bytes};
use crate::stage_name::StageName;

/// Which study to work on, where, and with how much of the machine.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// The pipeline file.
    pub pipeline: PathBuf,
    /// The settings as TOML, in place of that file's. It need then not exist, but paths still start from its folder.
    pub text: Option<String>,
    /// What the report calls the study; by default the pipeline file's name.
    pub name: Option<String>,
    /// `KEY=VALUE` overrides of its settings, applied in order.
    pub set: Vec<String>,
    /// The results folder; by default `out/<pipeline name>`.
    pub out: Option<PathBuf>,
    /// The cache; by default `.aldini-cache` beside the results folder.
    pub cache: Option<PathBuf>,
    /// The last stage to run; by default the report.
    pub until: Option<StageName>,
    /// Stages to run even if they are cached.
    pub force: Vec<StageName>,
    /// By default, the cores that this process may use.
    pub threads: Option<NonZeroUsize>,
    /// The limit on peak memory; by default the machine's memory or the cgroup's limit.
    pub memory: Option<Bytes>,
}

impl Options {
    /// The defaults for a pipeline file.
    pub fn new(pipeline: impl Into<PathBuf>) -> Self {
        Self {
            pipeline: pipeline.into(),
            text: None,
            name: None,
            set: Vec::new(),
            out: None,
            cache: None,
            until: None,
            force: Vec::new(),
            threads: None,
            memory: None,
        }
    }

    /// The results folder.
    pub fn results_folder(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| Path::new("out").join(self.pipeline.file_stem().unwrap_or_default()))
    }

    /// The cache's folder.
    pub fn cache_folder(&self) -> PathBuf {
        const NAME: &str = ".aldini-cache";
        self.cache.clone().unwrap_or_else(|| match self.results_folder() {
            results if results.file_name().is_some() => results.with_file_name(NAME),
            results => results.join("..").join(NAME),
        })
    }

    /// The last stage to run.
    pub fn last_stage(&self) -> StageName {
        self.until.unwrap_or(StageName::Report)
    }

    /// The number of threads.
    pub fn thread_count(&self) -> usize {
        self.threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
    }

    /// The limit on peak memory.
    pub fn memory_limit(&self) -> Bytes {
        self.memory.unwrap_or_else(memory::limit)
    }

    /// What a stage's data may take of that limit. It may change how a stage works, but never its outputs.
    pub(crate) fn working_bytes(&self) -> u64 {
        self.memory_limit().0.saturating_sub(memory::overhead_bytes(self.thread_count()))
    }

    pub(crate) fn study_name(&self) -> String {
        let stem = || self.pipeline.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        self.name.clone().unwrap_or_else(stem)
    }
}
