//! What a cohort is asked to do, how its subjects fare, and the names of its files.

use std::path::PathBuf;

use aldini_fault::Result;
use aldini_pipeline::Options;

pub(crate) const LOGS: &str = "logs";
/// The table with a row for each subject.
pub const SUMMARY: &str = "summary.tsv";
/// The table with a row for each subject, montage and region.
pub const DOSIMETRY: &str = "dosimetry.tsv";
pub(crate) const SIDECAR: &str = "dosimetry.json";
/// The methods text of all subjects.
pub const METHODS: &str = "methods.txt";
/// The folder of figures, in the cohort's folder and in each subject's.
pub const FIGURES: &str = aldini_pipeline::FIGURES;
/// The page that links the reports.
pub const OVERVIEW: &str = "index.html";

/// The images of a montage over all subjects.
pub(crate) const MAP_KINDS: [&str; 3] = ["mean", "sd", "count"];

pub(crate) fn map_file(montage: &str, kind: &str) -> String {
    format!("group_{montage}_{kind}.nii.gz")
}

pub(crate) fn is_group_map(name: &str) -> bool {
    name.starts_with("group_") && name.ends_with(".nii.gz")
}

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
    /// The table of subjects, or a scan, a folder of scans or a BIDS data set.
    pub table: PathBuf,
    /// The template, and the overrides that every subject gets. The results folder is that of the whole cohort.
    pub options: Options,
    /// Where to run.
    pub executor: Executor,
    /// The program that runs one subject.
    pub program: PathBuf,
    /// The arguments that make it call [`run_task`](crate::run_task) with those that follow: `BATCH TASK --threads=N --memory=SIZE`.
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
    pub(crate) fn of(outcome: Result<()>) -> Self {
        outcome.map_or_else(
            |error| Self::Failed { reason: error.in_one_line(), bad_input: error.is_bad_input() },
            |()| Self::Ran,
        )
    }

    pub(crate) fn interrupted(reason: String) -> Self {
        Self::Failed { reason, bad_input: false }
    }
}
