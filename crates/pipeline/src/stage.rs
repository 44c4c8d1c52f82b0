//! What a stage is, and what it is given.

use std::ops::Deref;

use aldini_fault::{Notices, Result};
use aldini_model::{Millimetres, Progress};
use aldini_store::cache::Build;

use crate::done::{Done, Kept};
use crate::event::Reporter;
use crate::recipe::Recipe;
use crate::stage_name::StageName;

/// One link of the chain, which holds its own part of the study and nothing else.
///
/// A run asks every stage for its recipe, then preflights those that are not cached, and only then runs them.
pub(crate) trait Stage: Sync {
    /// The version of the stage's code. It goes up whenever the same recipe gives other bytes.
    fn version(&self) -> u32;

    /// The outputs that are not copied to the results folder. A name that ends in `/` covers a folder.
    fn cache_only(&self) -> &'static [&'static str] {
        &[]
    }

    /// Lists everything that the outputs depend on. It is called on every run, so it must
    /// be instant. Its notices are never cached, and so may speak of settings that are not in the recipe.
    fn recipe(&self, recipe: &mut Recipe) -> Result<()>;

    /// Parses and checks the input files, in seconds, whether or not the earlier stages are done.
    /// It always precedes `run`, and its notices are cached with those of `run`.
    fn preflight(&self, _done: &Done, _notices: &Notices) -> Result<()> {
        Ok(())
    }

    /// Fills in the parts of `size` that this stage decides, and foresees what `run` costs, without the outputs of
    /// earlier stages.
    fn estimate(&self, _size: &mut Size) -> Result<Cost> {
        Ok(Cost::default())
    }

    /// Computes and writes the outputs.
    fn run(&self, job: &Job) -> Result<()>;

    /// Hands the finished stage's outputs to the study's inputs, if later stages read them as they would the user's files.
    fn hand_over(&self, _done: &Done) -> Result<()> {
        Ok(())
    }
}

/// A stage at work. The files that it writes become its outputs if it succeeds.
pub(crate) struct Job<'a> {
    pub stage: StageName,
    /// The earlier stages.
    pub done: &'a Done,
    /// These are cached with the outputs, so they name settings and never paths.
    pub notices: &'a Notices,
    /// For values just computed, which later stages need not read back.
    pub kept: &'a Kept,
    pub reporter: &'a Reporter,
    pub build: &'a Build,
}

impl Job<'_> {
    pub fn progress(&self) -> &dyn Progress {
        self.reporter
    }

    /// Says something about this run that does not show in the outputs, and so is not cached with them.
    pub fn mention(&self, note: String) {
        self.reporter.notices(Some(self.stage)).note(note);
    }
}

impl Deref for Job<'_> {
    type Target = Build;
    fn deref(&self) -> &Build {
        self.build
    }
}

/// How large a study is, as far as the stages so far have said.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Size {
    pub nodes: u64,
    pub elements: u64,
    pub electrodes: u64,
    pub points: u64,
    /// The peak memory of reading the anatomy or smoothing it, whatever the resolution.
    pub anatomy_bytes: u64,
    /// What to take in place of the study's own, to find settings that fit in memory.
    pub other_resolution: Option<Millimetres>,
    pub other_points: Option<u64>,
}

/// What running one stage takes.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Cost {
    /// Time on one core.
    pub core_seconds: f64,
    /// The peak of the data in memory, within the limit on it, or the least that would do if that is more.
    pub peak_bytes: u64,
    /// The size of the outputs.
    pub disk_bytes: u64,
}
