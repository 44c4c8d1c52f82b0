//! What a cohort hands to its workers, and what they hand back. It passes through files, so that no name or setting
//! is ever read by a shell.

use std::fs::{self, File};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use aldini_fault::{AtPath, Blame, Fault, Result};
use aldini_pipeline::figure::Figures;
use aldini_pipeline::{Bytes, Observer, Options, StageName};
use aldini_store::files;
use serde::{Deserialize, Serialize};

use crate::portraits;
use crate::request::{Fate, LOGS};

const PLAN: &str = "plan.json";
const BATCH_PREFIX: &str = ".batch-";

/// One subject to run.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Task {
    pub subject: String,
    pub set: Vec<String>,
    /// With any, the subject has been run, and these are drawn.
    #[serde(default)]
    pub figures: Vec<Figures>,
}

impl Task {
    pub fn options(&self, shared: &Options, out: &Path) -> Options {
        let mut options = shared.clone();
        (options.name, options.out) = (Some(self.subject.clone()), Some(out.join(&self.subject)));
        options.set.clone_from(&self.set);
        options
    }
}

#[derive(Debug, Serialize, Deserialize)]
struct Agenda {
    /// The program's version, for a plan is read only by the release that wrote it.
    version: String,
    pipeline: PathBuf,
    out: PathBuf,
    cache: PathBuf,
    until: StageName,
    tasks: Vec<Task>,
}

#[derive(Serialize, Deserialize)]
struct Failure {
    reason: String,
    bad_input: bool,
}

/// The tasks of one call, in a folder of their own under the logs.
pub(crate) struct Batch {
    folder: PathBuf,
    plan: Agenda,
    /// Shows other calls that this one attends to the batch.
    _claim: Option<File>,
}

impl Batch {
    /// All paths must be absolute.
    pub fn create(shared: &Options, out: &Path, tasks: Vec<Task>) -> Result<Self> {
        let logs = out.join(LOGS);
        // Jobs in a queue outlive an interrupted call, and still need the folder then.
        let folder = tempfile::TempDir::with_prefix_in(BATCH_PREFIX, &logs).at(&logs)?.keep();
        let (pipeline, cache, until) = (shared.pipeline.clone(), shared.cache_folder(), shared.last_stage());
        let plan =
            Agenda { version: aldini_pipeline::VERSION.to_owned(), pipeline, out: out.to_owned(), cache, until, tasks };
        files::replace(&folder.join(PLAN), files::json(&plan)?)?;
        Ok(Self { _claim: claim(&folder), folder, plan })
    }

    /// The batches of earlier calls that were interrupted.
    pub fn abandoned(out: &Path) -> impl Iterator<Item = Self> {
        let found = fs::read_dir(out.join(LOGS)).into_iter().flatten().flatten();
        let batches = found.filter(|found| found.file_name().to_string_lossy().starts_with(BATCH_PREFIX));
        batches.map(|found| found.path()).filter_map(|folder| {
            let _claim = Some(claim(&folder)?);
            let plan: Agenda = serde_json::from_slice(&fs::read(folder.join(PLAN)).ok()?).ok()?;
            Some(Self { folder, plan: Agenda { out: out.to_owned(), ..plan }, _claim })
        })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn task_count(&self) -> usize {
        self.plan.tasks.len()
    }

    /// Where a task's standard error goes, after that of earlier calls.
    pub fn log(&self, task: usize) -> Result<File> {
        let path = self.plan.out.join(LOGS).join(format!("{}.log", self.plan.tasks[task].subject));
        File::options().append(true).create(true).open(&path).at(&path)
    }

    /// What a task said as it ended, if it lived to say it.
    pub fn fate(&self, task: usize) -> Option<Fate> {
        let outcome: Option<Failure> =
            serde_json::from_slice(&fs::read(outcome_file(&self.folder, task)).ok()?).ok()?;
        Some(outcome.map_or(Fate::Ran, |Failure { reason, bad_input }| Fate::Failed { reason, bad_input }))
    }

    pub fn remove(self) -> Result<()> {
        // NFS cannot remove a folder while a file in it is open.
        drop(self._claim);
        files::remove(&self.folder)
    }
}

/// None if another call has the batch, or if the file system has no locks.
fn claim(batch: &Path) -> Option<File> {
    File::options().write(true).open(batch.join(PLAN)).ok().filter(|plan| plan.try_lock().is_ok())
}

fn outcome_file(batch: &Path, task: usize) -> PathBuf {
    batch.join(format!("{task}.json"))
}

/// Runs one task of the batch in a folder, and leaves word of how it ended.
pub fn run_task(
    batch: &Path,
    task: usize,
    threads: Option<NonZeroUsize>,
    memory: Option<Bytes>,
    observer: Arc<dyn Observer>,
) -> Result<()> {
    let path = batch.join(PLAN);
    let plan: Agenda = serde_json::from_slice(&fs::read(&path).blame(path.display())?).blame(path.display())?;
    let mut shared = Options::new(plan.pipeline);
    (shared.cache, shared.until, shared.threads, shared.memory) = (Some(plan.cache), Some(plan.until), threads, memory);
    let outcome = match plan.tasks.get(task) {
        Some(task) if plan.version == aldini_pipeline::VERSION => {
            let options = task.options(&shared, &plan.out);
            match &task.figures[..] {
                [] => aldini_pipeline::run(&options, observer).map_err(Fault::from),
                figures => portraits::draw(&options, figures, observer),
            }
        }
        Some(_) => {
            Err(Fault::failure(path.display(), "Aldini was replaced while this task waited").remedy("run again"))
        }
        None => Err(Fault::input(path.display(), format!("there is no task {task}"))),
    };
    let failure =
        outcome.as_ref().err().map(|error| Failure { reason: error.in_one_line(), bad_input: error.is_bad_input() });
    let told = files::replace(&outcome_file(batch, task), files::json(&failure)?);
    outcome.and(told)
}
