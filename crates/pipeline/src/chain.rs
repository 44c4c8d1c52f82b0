//! Taking a study through its stages.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::cache::{Entry, Lookup};
use crate::event::Notices;
use crate::job::Job;
use crate::recipe::{self, Ingredients, Recipe};
use crate::results::ResultsFolder;
use crate::study::{Finished, Study};
use crate::{Error, Event, Observer, Options, Result, StageName, StageStatus};

/// Runs the stages that are not cached, and brings the results folder up to date.
///
/// After an error the results folder is as it was, and the stages that finished are in the cache.
pub fn run(options: &Options, observer: Arc<dyn Observer>) -> Result<()> {
    Study::open(options, observer, |study| {
        let results = ResultsFolder::check(options.results_folder(), study.input_files())?;
        results.try_writing()?;
        study.advance(options.last_stage())?;
        results.publish(study)
    })
}

/// A stage on its way.
struct Step {
    recipe: Recipe,
    /// The notices that are cached with the outputs.
    notices: Notices,
    spent: Duration,
}

impl Study {
    /// Finishes every stage up to `until`, from the cache where it can. The results folder is left alone.
    pub fn advance(&mut self, until: StageName) -> Result<()> {
        let mut steps = self.restore_steps(until)?;
        for step in &mut steps {
            let start = Instant::now();
            step.recipe.stage().code().preflight(self, &step.notices)?;
            step.spent += start.elapsed();
        }
        self.forecast_within_memory(&steps.iter().map(|step| step.recipe.stage()).collect::<Vec<_>>())?;
        steps.into_iter().try_for_each(|step| self.take(step))
    }

    /// Refuses a stage that a stored lead field takes the place of.
    pub fn require_head(&self, until: StageName) -> Result<()> {
        if self.stages().all(|stage| stage > until) {
            return Err(Error::input(
                "leadfield.stored",
                format!("a study with a stored lead field has no {until} stage"),
            )
            .remedy("use a pipeline file that has the anatomy"));
        }
        Ok(())
    }

    /// The recipes of the unfinished stages up to `until`.
    pub fn recipes(&self, until: StageName) -> Result<Vec<Recipe>> {
        self.require_head(until)?;
        let unfinished = self.stages().filter(|stage| *stage <= until && self.finished(*stage).is_none());
        unfinished.map(|stage| Recipe::of(stage, self)).collect()
    }

    /// Returns the steps from the first that is not cached.
    fn restore_steps(&mut self, until: StageName) -> Result<Vec<Step>> {
        self.cache().check()?;
        let mut left = Vec::new();
        for recipe in self.recipes(until)? {
            let stage = recipe.stage();
            let step = Step { recipe, notices: self.notices(Some(stage)), spent: Duration::ZERO };
            if left.is_empty() && !self.options().force.contains(&stage) {
                let start = Instant::now();
                let ingredients = step.recipe.ingredients(self)?;
                if let Lookup::Found(entry) = self.cache().look_up(stage, recipe::key(stage, &ingredients))? {
                    self.record(step, ingredients, entry, StageStatus::Cached, start);
                    continue;
                }
            }
            left.push(step);
        }
        Ok(left)
    }

    fn take(&mut self, step: Step) -> Result<()> {
        let stage = step.recipe.stage();
        let ingredients = step.recipe.ingredients(self)?;
        let key = recipe::key(stage, &ingredients);
        let cache = self.cache();
        let build = cache.build(stage, key, || self.reporter().event(Event::Waiting { stage }))?;
        let start = Instant::now();
        if !self.options().force.contains(&stage) {
            match cache.look_up(stage, key)? {
                Lookup::Found(entry) => {
                    self.record(step, ingredients, entry, StageStatus::Cached, start);
                    return Ok(());
                }
                Lookup::Damaged(file) => {
                    self.notices(Some(stage)).warn(format!("the cached {file} is damaged, so the stage runs again"));
                }
                Lookup::Missing => {}
            }
        }
        self.reporter().event(Event::StageStarted { stage });
        let job = Job::new(self, &build, &step.notices);
        stage.code().run(&job)?;
        let outputs = job.into_outputs();
        let entry = build.commit(outputs, step.notices.to_vec())?;
        self.record(step, ingredients, entry, StageStatus::Ran, start);
        Ok(())
    }

    fn record(&mut self, step: Step, ingredients: Ingredients, entry: Entry, status: StageStatus, start: Instant) {
        entry.notices().iter().cloned().for_each(|notice| step.notices.add(notice));
        let seconds = (step.spent + start.elapsed()).as_secs_f64();
        self.reporter().event(Event::StageFinished { stage: entry.stage(), status, seconds });
        self.finish(Finished::new(&step.recipe, ingredients, entry, status, seconds));
    }
}
