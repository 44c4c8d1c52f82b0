//! One pipeline file for many subjects.
//!
//! Each subject is a process of its own, here or on a cluster, so that no fault of one can stop another.

mod local;
mod outliers;
mod overview;
mod slurm;
mod subjects;
mod summary;
mod task;

use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use task::run_task;

use crate::check::Forecast;
use crate::error::AtPath;
use crate::event::{Notices, Reporter};
use crate::manifest::Manifest;
use crate::recipe;
use crate::results::Extras;
use crate::study::Study;
use crate::{Bytes, Event, Observer, Options, Result, StageName, Unobserved, files};
use task::{Batch, Task};

const LOGS: &str = "logs";
/// The table with a row for each subject.
pub const SUMMARY: &str = "summary.tsv";
/// The page that links the reports.
pub const OVERVIEW: &str = "index.html";

/// Where the subjects are run.
#[derive(Debug, Clone)]
pub enum Executor {
    /// On this machine, as many at once as its memory and cores allow.
    Local,
    /// As a Slurm job array. The options go to `sbatch` after Aldini's own, which they override.
    Slurm(Vec<String>),
}

/// A cohort to run.
#[derive(Debug, Clone)]
pub struct Cohort {
    /// The table of subjects.
    pub table: PathBuf,
    /// The template, and the overrides that every subject gets. The results folder is that of the whole cohort.
    pub options: Options,
    /// Where to run.
    pub executor: Executor,
    /// The program that runs one subject.
    pub program: PathBuf,
    /// The arguments that make it call [`run_task`] with those that follow: `BATCH TASK --threads=N --memory=SIZE`.
    /// With `--attached` it must also end as soon as its standard input closes.
    pub arguments: Vec<String>,
}

/// How a subject fared.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Fate {
    /// Its results were there already.
    UpToDate,
    /// This call brought its results up to date.
    Ran,
    /// It has no results that follow from its inputs.
    Failed {
        /// Why.
        reason: String,
        /// Whether its files or settings are at fault.
        bad_input: bool,
    },
}

impl Fate {
    fn of(outcome: Result<()>) -> Self {
        outcome.map_or_else(
            |error| Self::Failed { reason: error.in_one_line(), bad_input: error.is_bad_input() },
            |()| Self::Ran,
        )
    }

    fn interrupted(reason: String) -> Self {
        Self::Failed { reason, bad_input: false }
    }
}

/// Runs every subject whose results are not up to date, and writes the summary and the overview.
pub fn run(cohort: &Cohort, observer: Arc<dyn Observer>) -> Result<Vec<(String, Fate)>> {
    let reporter = Reporter(observer);
    let site = match &cohort.executor {
        Executor::Local => None,
        Executor::Slurm(options) => Some(slurm::Site::of(options)?),
    };
    let subjects = subjects::read(&cohort.table, &cohort.options, &Notices::new(None, reporter.clone()))?;
    let out = cohort.options.results_folder();
    let inputs = vec![cohort.table.clone(), cohort.options.pipeline.clone()];
    let extras = Extras::check(out.clone(), inputs, Notices::new(None, reporter.clone()))?;
    fs::create_dir_all(out.join(LOGS)).at(&out)?;
    let out = out.canonicalize().at(&out)?;

    let mut shared = cohort.options.clone();
    shared.pipeline = files::in_canonical_folder(&shared.pipeline)?;
    shared.out = Some(out.join(LOGS));
    shared.cache = Some(std::path::absolute(shared.cache_folder()).at(&out)?);
    let notices = Notices::new(None, reporter.clone());
    if site.is_some() {
        slurm::await_earlier(&out, &notices)?;
        // The node that submits says nothing about the nodes that compute.
        shared.memory = shared.memory.or(Some(Bytes(1 << 50)));
        shared.threads = shared.threads.or(NonZeroUsize::new(shared.thread_count().min(slurm::MOST_CORES)));
    }

    let mut fates = Vec::new();
    let (mut tasks, mut forecasts, mut rows) = (Vec::new(), Vec::new(), Vec::new());
    reporter.event(Event::TaskStarted { task: "checking subjects", steps: subjects.len() as u64 });
    for (row, subject) in subjects.into_iter().enumerate() {
        let task = subject.overrides.map(|set| Task { subject: subject.name.clone(), set });
        let fate = match task.and_then(|task| Ok((work_left(&task.options(&shared, &out))?, task))) {
            Ok((Some(forecast), task)) => {
                tasks.push(task);
                forecasts.push(forecast);
                rows.push(row);
                None
            }
            Ok((None, _)) => Some(Fate::UpToDate),
            Err(error) => Some(Fate::of(Err(error))),
        };
        fate.iter().for_each(|fate| announce(&reporter, &subject.name, fate));
        fates.push((subject.name, fate.unwrap_or(Fate::Ran)));
        reporter.event(Event::Advanced { steps: 1 });
    }

    if !tasks.is_empty() {
        reporter.event(Event::TaskStarted { task: "running subjects", steps: tasks.len() as u64 });
        let batch = Batch::create(&shared, &out, tasks)?;
        let mut finish = |task: usize, fate: Fate| {
            let (name, slot) = &mut fates[rows[task]];
            announce(&reporter, name, &fate);
            reporter.event(Event::Advanced { steps: 1 });
            *slot = fate;
        };
        match &site {
            None => local::run(cohort, &batch, &forecasts, &mut finish),
            Some(site) => slurm::run(cohort, site, &batch, &forecasts, &notices, &mut finish)?,
        }
        batch.remove()?;
    }
    summary::write(&out, extras, &fates)?;
    Ok(fates)
}

fn announce(reporter: &Reporter, subject: &str, fate: &Fate) {
    let (status, reason) = match fate {
        Fate::UpToDate => ("up_to_date", None),
        Fate::Ran => ("ran", None),
        Fate::Failed { reason, .. } => ("failed", Some(reason.as_str())),
    };
    reporter.event(Event::SubjectFinished { subject, status, reason });
}

/// What a subject would cost, or nothing if its results follow from its present inputs, whatever the cache holds.
fn work_left(options: &Options) -> Result<Option<Forecast>> {
    Study::open(options, Arc::new(Unobserved), |study| {
        let recipes = study.recipes(options.last_stage())?;
        let results = options.results_folder();
        if Manifest::read(&results).is_ok_and(|manifest| is_current(&manifest, study, &recipes, &results)) {
            return Ok(None);
        }
        let stages: Vec<StageName> = recipes.iter().map(recipe::Recipe::stage).collect();
        study.forecast_within_memory(&stages).map(Some)
    })
}

fn is_current(manifest: &Manifest, study: &Study, recipes: &[recipe::Recipe], results: &Path) -> bool {
    let follows = |recipe: &recipe::Recipe| {
        manifest.stage(recipe.stage()).is_some_and(|record| {
            record.ingredients.iter().filter(|(name, _)| !recipe::is_upstream(name)).eq(recipe.settings())
        })
    };
    manifest.settings == study.settings().resolved()
        && manifest.stages.len() == recipes.len()
        && recipes.iter().all(follows)
        && manifest.outputs().all(|(name, digest)| digest.matches(&results.join(name)))
}
