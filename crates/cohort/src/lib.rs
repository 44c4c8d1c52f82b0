//! One pipeline file for many subjects.
//!
//! Each subject is a process of its own, here or on a cluster, so that no fault of one can stop another.
//!
//! This crate serves the other crates of its own release, and may change with the next.

#![allow(missing_docs, reason = "its items are no public API")]

mod common;
mod crew;
mod group_map;
mod local;
mod long_table;
mod outliers;
mod overview;
mod paper;
mod portraits;
mod request;
mod roll;
mod roster;
mod series;
mod slices;
mod slurm;
mod strip;
mod subjects;
mod summary;
mod task;

use std::fs;
use std::sync::Arc;

use aldini_fault::{AtPath, Result};
use aldini_model::Progress;
use aldini_pipeline::forecast::Forecast;
use aldini_pipeline::{Observer, Options, Reporter, Study, Unobserved};
use aldini_store::Extras;
pub use common::common_study;
use crew::Crew;
pub use paper::{Paper, draw, review_figures};
use request::LOGS;
pub use request::{Cohort, DOSIMETRY, Executor, FIGURES, Fate, METHODS, OVERVIEW, SUMMARY};
pub use roster::{methods, subject_folders};
pub use task::run_task;
use task::{Batch, Task};

/// Runs every subject whose results are not up to date, and writes the tables, the maps and the overview.
pub fn run(cohort: &Cohort, observer: Arc<dyn Observer>) -> Result<Vec<(String, Fate)>> {
    let reporter = Reporter::new(observer);
    let crew = Crew::of(cohort, reporter.notices(None))?;
    let subjects = subjects::read(&cohort.table, &cohort.options, &reporter.notices(None))?;
    subjects::warn_of_shared_places(&subjects, &cohort.options, &reporter.notices(None));
    let out = cohort.options.results_folder();
    // A folder of scans may hold the results too, as a BIDS data set holds its derivatives.
    let inputs =
        [cohort.table.clone(), cohort.options.pipeline.clone()].into_iter().filter(|path| path.is_file()).collect();
    let extras = Extras::check(out.clone(), inputs, reporter.notices(None))?;
    fs::create_dir_all(out.join(LOGS)).at(&out)?;
    let out = out.canonicalize().at(&out)?;

    let shared = crew.prepare(&cohort.options.pipeline, &out)?;

    let mut fates = Vec::new();
    let (mut tasks, mut forecasts, mut rows) = (Vec::new(), Vec::new(), Vec::new());
    reporter.begin("checking subjects", subjects.len() as u64);
    for (row, subject) in subjects.into_iter().enumerate() {
        let task = subject.overrides.map(|set| Task { subject: subject.name.clone(), set, figures: Vec::new() });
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
        reporter.advance(1);
    }

    if !tasks.is_empty() {
        reporter.begin("running subjects", tasks.len() as u64);
        let batch = Batch::create(&shared, &out, tasks)?;
        let mut finish = |task: usize, fate: Fate| {
            let (name, slot) = &mut fates[rows[task]];
            announce(&reporter, name, &fate);
            reporter.advance(1);
            *slot = fate;
        };
        crew.run(batch, &forecasts, &mut finish)?;
    }
    summary::write(&out, extras, &fates, &reporter.notices(None))?;
    Ok(fates)
}

fn announce(reporter: &Reporter, subject: &str, fate: &Fate) {
    let (status, reason) = match fate {
        Fate::UpToDate => ("up_to_date", None),
        Fate::Ran => ("ran", None),
        Fate::Failed { reason, .. } => ("failed", Some(reason.as_str())),
    };
    reporter.subject_finished(subject, status, reason);
}

/// What a subject would cost, or nothing if its results follow from its present inputs, whatever the cache holds.
fn work_left(options: &Options) -> Result<Option<Forecast>> {
    let mut study = Study::open(options, Arc::new(Unobserved))?;
    Ok(if study.is_up_to_date()? { None } else { Some(study.forecast()?) })
}
