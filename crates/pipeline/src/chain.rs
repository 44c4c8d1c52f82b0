//! Taking a study through its stages.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use aldini_cortex::Cortex;
use aldini_fault::{Fault, Notices, Result};
use aldini_inputs::Inputs;
use aldini_register::MniMap;
use aldini_settings::{Leaves, StudySpec};
use aldini_store::cache::{Cache, Entry, Lookup};

use crate::companion::Companion;
use crate::done::{Done, Finished, Kept};
use crate::event::{Event, Reporter};
use crate::forecast::{self, Forecast};
use crate::options::Options;
use crate::recipe::Recipe;
use crate::stage::{Job, Stage};
use crate::stage_name::{StageName, StageStatus};
use crate::stages;

/// A study on its way through the stages. The results folder is none of its business.
#[derive(Clone)]
pub(crate) struct Chain {
    pub options: Arc<Options>,
    pub spec: Arc<StudySpec>,
    pub inputs: Inputs,
    pub reporter: Reporter,
    pub done: Done,
    /// The one stage that drives chains of its own, and so cannot be known here.
    pub protocols: fn(&Chain) -> Box<dyn Stage + '_>,
}

/// A stage on its way.
struct Link {
    recipe: Recipe,
    /// The notices that are cached with the outputs.
    notices: Notices,
    spent: Duration,
}

impl Chain {
    /// The stages that this study has, in order: a stored lead field takes the place of those before it.
    pub fn stages(&self) -> impl Iterator<Item = StageName> + use<> {
        let head = self.inputs.head().ok().map(|head| &head.spec);
        let is_asked = self.options.until == Some(StageName::Register);
        let (has_head, has_scan) = (head.is_some(), head.is_some_and(|head| head.t1.is_some()));
        let is_mapped = head.is_some_and(|head| head.mapped_for.is_some() || is_asked);
        let (optimises, has_protocols) = (self.spec.optimises(), !self.spec.protocols.is_empty());
        StageName::ALL.iter().copied().filter(move |stage| match stage {
            StageName::Segment => has_scan,
            StageName::Register => is_mapped,
            StageName::Optimize => optimises,
            StageName::Protocols => has_protocols,
            _ => has_head || *stage >= StageName::Leadfield,
        })
    }

    pub fn stage(&self, name: StageName) -> Result<Box<dyn Stage + '_>> {
        match name {
            StageName::Protocols => Ok((self.protocols)(self)),
            _ => stages::of(name, &self.spec, &self.inputs, &self.options, self),
        }
    }

    pub fn cache(&self) -> Cache {
        Cache::new(self.options.cache_folder())
    }

    pub fn recipe(&self, name: StageName, notices: Notices) -> Result<Recipe> {
        let stage = self.stage(name)?;
        let mut recipe = Recipe::new(name, stage.version(), notices);
        stage.recipe(&mut recipe).map(|()| recipe)
    }

    /// The recipes of the unfinished stages up to `until`.
    pub fn recipes(&self, until: StageName) -> Result<Vec<Recipe>> {
        if self.inputs.has_head() && self.stages().all(|stage| stage > until) {
            return Err(
                Fault::input("anatomy.t1", "there is no scan to segment").remedy("give one, or stop at a later stage")
            );
        }
        if self.stages().all(|stage| stage > until) {
            let cause = format!("a study with a stored lead field has no {until} stage");
            return Err(Fault::input("leadfield.stored", cause).remedy("use a pipeline file that has the anatomy"));
        }
        if until == StageName::Protocols && self.spec.protocols.is_empty() {
            let remedy = "add a [[protocol]], or stop at another stage";
            return Err(Fault::input("protocol", "there is none to simulate").remedy(remedy));
        }
        if until == StageName::Optimize && !self.spec.optimises() {
            let remedy = "add a [[target]] and leave optimize.methods out, or stop at another stage";
            return Err(Fault::input("optimize", "this study has protocols, and nothing to optimise").remedy(remedy));
        }
        let unfinished = self.stages().filter(|stage| *stage <= until && self.done.get(*stage).is_none());
        unfinished.map(|stage| self.recipe(stage, self.reporter.notices(Some(stage)))).collect()
    }

    /// Foresees some stages, and refuses them if they cannot fit in memory.
    pub fn forecast(&self, wanted: &[StageName]) -> Result<Forecast> {
        let needed = self.stages().filter(|stage| wanted.last().is_some_and(|last| stage <= last));
        // A simulation has a page too, though its study may have no target.
        let needed = needed.filter(|name| wanted.contains(name) || self.stage(*name).is_ok());
        let stages = needed.map(|name| Ok((name, self.stage(name)?))).collect::<Result<Vec<_>>>()?;
        let resolution = self.inputs.head().ok().map(|head| head.spec.resolution);
        forecast::within_memory(&stages, wanted, &self.options, resolution)
    }

    /// The same study with just these of the cap's electrodes left off the head, from its mesh on.
    pub fn without(&self, electrodes: Vec<String>) -> Self {
        Self { inputs: self.inputs.without(electrodes), done: self.done.until(StageName::Mesh), ..self.clone() }
    }

    /// The pipeline file, and every file or folder that it names.
    pub fn input_files(&self) -> Vec<PathBuf> {
        let named = self.spec.paths.iter().map(|(_, path)| self.inputs.files.locate(path));
        named.chain([self.options.pipeline.clone()]).collect()
    }

    /// Finishes every stage up to `until`, from the cache where it can.
    pub fn advance(&mut self, until: StageName) -> Result<()> {
        let mut links = self.restore(until)?;
        while !links.is_empty() {
            for link in &mut links {
                let start = Instant::now();
                self.stage(link.recipe.stage)?.preflight(&self.done, &link.notices)?;
                link.spent += start.elapsed();
            }
            self.forecast(&links.iter().map(|link| link.recipe.stage).collect::<Vec<_>>())?;
            // More can be checked of the later stages once the head has its labels, and again once it has its map.
            let gate =
                links.iter().position(|link| matches!(link.recipe.stage, StageName::Segment | StageName::Register));
            let later = links.split_off(gate.map_or(links.len(), |gate| gate + 1));
            std::mem::replace(&mut links, later).into_iter().try_for_each(|link| self.take(link))?;
        }
        Ok(())
    }

    /// Makes some checks, and makes them again if the head had first to be segmented or registered.
    pub fn prepare(&mut self, check: impl Fn(&Self) -> Result<()>) -> Result<()> {
        check(self)?;
        if self.inputs.head().is_ok_and(|head| !head.is_ready()) {
            self.advance(StageName::Register)?;
            check(self)?;
        }
        Ok(())
    }

    /// The head's map to MNI space, whether or not the pipeline file needs one. The study's own stages stay as they are.
    pub fn map(&mut self) -> Result<MniMap> {
        if self.inputs.head()?.map()?.is_none() {
            let mut options = (*self.options).clone();
            options.until = Some(StageName::Register);
            let mut asked =
                Self { options: Arc::new(options), done: self.done.until(StageName::Import), ..self.clone() };
            asked.advance(StageName::Register)?;
            // It is read while its entry in the cache is held.
            self.inputs.head()?.map()?;
        }
        self.inputs.head()?.map()?.ok_or_else(|| Fault::failure(StageName::Register, "this stage has not finished"))
    }

    /// The surface that `leadfield.surface` names, or else the extracted one. It needs no mesh.
    pub fn find_cortex(&mut self) -> Result<Arc<Cortex>> {
        self.inputs.head()?;
        self.advance(StageName::Import)?;
        self.inputs.head()?.cortex(&self.reporter.notices(None))
    }

    /// Finishes the stages that the cache has, and returns those from the first that it lacks.
    fn restore(&mut self, until: StageName) -> Result<Vec<Link>> {
        self.cache().check()?;
        let mut left = Vec::new();
        for recipe in self.recipes(until)? {
            let stage = recipe.stage;
            let link = Link { recipe, notices: self.reporter.notices(Some(stage)), spent: Duration::ZERO };
            if left.is_empty() && !self.options.force.contains(&stage) {
                let start = Instant::now();
                let (ingredients, key) = link.recipe.ingredients(&self.done)?;
                if let Lookup::Found(entry) = self.cache().look_up(stage.as_str(), key)? {
                    self.record(link, ingredients, entry, None, start)?;
                    continue;
                }
            }
            left.push(link);
        }
        Ok(left)
    }

    fn take(&mut self, link: Link) -> Result<()> {
        let stage = link.recipe.stage;
        let (ingredients, key) = link.recipe.ingredients(&self.done)?;
        let cache = self.cache();
        let build = cache.build(stage.as_str(), key, || self.reporter.event(Event::Waiting { stage }))?;
        let start = Instant::now();
        if !self.options.force.contains(&stage) {
            match cache.look_up(stage.as_str(), key)? {
                Lookup::Found(entry) => return self.record(link, ingredients, entry, None, start),
                Lookup::Damaged(file) => {
                    let warning = format!("the cached {file} is damaged, so the stage runs again");
                    self.reporter.notices(Some(stage)).warn(warning);
                }
                Lookup::Missing => {}
            }
        }
        self.reporter.event(Event::StageStarted { stage });
        let (kept, reporter) = (Kept::default(), &self.reporter);
        let job = Job { stage, done: &self.done, notices: &link.notices, kept: &kept, reporter, build: &build };
        self.stage(stage)?.run(&job)?;
        let entry = build.commit(link.notices.to_vec())?;
        self.record(link, ingredients, entry, Some(kept), start)
    }

    /// Only a stage that ran has `kept` anything.
    fn record(
        &mut self,
        link: Link,
        ingredients: Leaves,
        entry: Entry,
        kept: Option<Kept>,
        start: Instant,
    ) -> Result<()> {
        link.notices.extend(entry.notices());
        let (stage, seconds) = (link.recipe.stage, (link.spent + start.elapsed()).as_secs_f64());
        let status = if kept.is_some() { StageStatus::Ran } else { StageStatus::Cached };
        self.reporter.event(Event::StageFinished { stage, status, seconds });
        let finished = self.found(link.recipe, ingredients, entry)?;
        self.done.push(Finished { status, seconds, kept: kept.unwrap_or_default(), ..finished });
        if stage == StageName::Resistivity && self.inputs.head()?.spec.estimates_error {
            self.offer_companion()?;
        }
        self.stage(stage)?.hand_over(&self.done)
    }

    /// The companion goes through the same stages, and so gets all that the real head does.
    fn offer_companion(&self) -> Result<()> {
        let start =
            Self { done: self.done.until(StageName::Register), reporter: self.reporter.within_stage(), ..self.clone() };
        Companion::offer(&self.done, move || {
            let mut chain = Self { inputs: start.inputs.coarser(), ..start.clone() };
            chain.advance(StageName::Resistivity)?;
            Ok(Companion { inputs: chain.inputs, done: chain.done })
        })
    }

    /// A stage that was found in the cache.
    pub fn found(&self, recipe: Recipe, ingredients: Leaves, entry: Entry) -> Result<Finished> {
        Ok(Finished {
            stage: recipe.stage,
            status: StageStatus::Cached,
            seconds: 0.0,
            ingredients,
            notices: [&recipe.notices.to_vec(), entry.notices()].concat(),
            inputs: recipe.listing.inputs,
            cache_only: self.stage(recipe.stage)?.cache_only(),
            entry,
            kept: Kept::default(),
        })
    }
}
