//! A study as its users see it.

use std::path::PathBuf;
use std::sync::Arc;

use aldini_cortex::Cortex;
use aldini_fault::{Blame, Fault};
use aldini_inputs::{InputFiles, Inputs};
use aldini_model::atlas::Region;
use aldini_model::montage::Results;
use aldini_model::target::TargetSpec;
use aldini_model::{LeadField, TetMesh};
use aldini_register::MniMap;
use aldini_settings::{Settings, StudySpec};
use aldini_store::files;
use rayon::ThreadPool;

use crate::basis;
use crate::chain::Chain;
use crate::currents::Currents;
use crate::done::Done;
use crate::dosimetry::{Dosimetry, DosimetryFile};
use crate::error::Result;
use crate::event::{Observer, Reporter};
use crate::export::{self, Export};
use crate::figure::{self, Figures};
use crate::forecast::Forecast;
use crate::options::Options;
use crate::protocols;
use crate::results::{self, ResultsFolder};
use crate::simulate::{self, Driver, SavedSimulation, Simulation};
use crate::stage_name::StageName;
use crate::stages::{leadfield, mesh, optimize};
use crate::status::{self, Prospect};

/// Stages run on the pool's threads, whose default stack is smaller than the main thread's.
const STACK_BYTES: usize = 16 << 20;

const MOST_THREADS: usize = 4096;

/// Opens a study and [runs](Study::run) it, as `aldini run` does.
pub fn run(options: &Options, observer: Arc<dyn Observer>) -> Result<()> {
    Study::open(options, observer)?.run()
}

/// One pipeline file, open for questions.
///
/// A question runs the stages that it needs, or finds them in the cache. What it reads stays in memory for the next,
/// as far as [`Options::memory`] allows, so a file that changes after its first use is not seen: open the study again.
/// Only [`run`](Self::run), [`save_simulation`](Self::save_simulation) and [`export`](Self::export) write results.
pub struct Study {
    chain: Chain,
    driver: Driver,
    pool: Arc<ThreadPool>,
}

impl Study {
    /// Reads and checks the pipeline file. No other file is opened yet.
    pub fn open(options: &Options, observer: Arc<dyn Observer>) -> Result<Self> {
        let files = InputFiles::new(files::folder_of(&options.pipeline).to_owned());
        let settings = match &options.text {
            Some(text) => Settings::parse(text, &options.set)?,
            None => Settings::read(&options.pipeline, &options.set)?,
        };
        Ok(Self::of(options, &settings, files, observer)?)
    }

    pub(crate) fn of(
        options: &Options,
        settings: &Settings,
        files: InputFiles,
        observer: Arc<dyn Observer>,
    ) -> Result<Self, Fault> {
        if options.thread_count() > MOST_THREADS {
            return Err(
                Fault::input("--threads", format!("the limit is {MOST_THREADS}")).remedy("give the number of cores")
            );
        }
        let spec = Arc::new(StudySpec::resolve(settings)?);
        let (inputs, reporter) = (Inputs::new(&spec, files), Reporter::new(observer));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(options.thread_count()).stack_size(STACK_BYTES);
        Ok(Self {
            chain: Chain {
                options: Arc::new(options.clone()),
                spec,
                inputs,
                reporter,
                done: Done::default(),
                protocols: protocols::stage,
            },
            driver: Driver::default(),
            pool: Arc::new(pool.build().failed("starting threads")?),
        })
    }

    /// Does some work on the number of threads asked for.
    pub(crate) fn work<T: Send>(&mut self, work: impl FnOnce(&mut Chain) -> Result<T, Fault> + Send) -> Result<T> {
        Ok(self.pool.install(|| work(&mut self.chain))?)
    }

    /// The tissues' names. A tissue's number in the [mesh](Self::mesh) is its position here.
    pub fn tissues(&self) -> Vec<String> {
        self.chain.inputs.head().iter().flat_map(|head| &head.spec.tissues).map(|tissue| tissue.name.clone()).collect()
    }

    /// The head's tetrahedra.
    pub fn mesh(&mut self) -> Result<Arc<TetMesh>> {
        self.work(|chain| chain.advance(StageName::Mesh).and_then(|()| mesh::load(&chain.done)))
    }

    /// The middle of the cortex: the surfaces that `leadfield.surface` names, or else the one extracted from the head.
    pub fn cortex(&mut self) -> Result<Arc<Cortex>> {
        self.work(Chain::find_cortex)
    }

    /// The current density at the sample points for each ampere through each [electrode](Self::electrodes).
    pub fn lead_field(&mut self) -> Result<Arc<LeadField>> {
        self.work(|chain| {
            chain.advance(StageName::Leadfield)?;
            Ok(leadfield::load(&chain.done)?.lead_field.clone())
        })
    }

    /// The electrodes' names, in the order of the lead field's columns.
    pub fn electrodes(&mut self) -> Result<Vec<String>> {
        self.work(|chain| chain.inputs.electrode_names())
    }

    /// The head's map to MNI space and back.
    pub fn mni_map(&mut self) -> Result<MniMap> {
        self.work(Chain::map)
    }

    /// The names of the regions that a target may be: those of the study's atlas, or of the one that Aldini ships.
    pub fn regions(&mut self) -> Result<Vec<Region>> {
        self.work(|chain| {
            Ok(chain.inputs.head()?.atlas(true)?.iter().flat_map(|atlas| atlas.value.regions()).cloned().collect())
        })
    }

    /// The field of some currents, with the electrodes on the head that `simulate.electrodes` names.
    pub fn simulate(&mut self, currents: &Currents) -> Result<Simulation> {
        let Self { chain, driver, pool } = self;
        Ok(pool.install(|| Simulation::new(chain, driver, currents, pool.clone()))?)
    }

    /// Finds montages for some targets, with the methods and limits of the pipeline file. It writes no files.
    pub fn optimize(&mut self, targets: &[TargetSpec]) -> Result<Results> {
        self.work(|chain| {
            let mut with_whole_cap = chain.spec.worn_alone().map(|_| chain.without(Vec::new()));
            let chain = with_whole_cap.as_mut().unwrap_or(chain);
            let (design, notices) =
                (chain.spec.design_for(targets)?, chain.reporter.notices(Some(StageName::Optimize)));
            notices.extend(&design.messages);
            if chain.inputs.head().is_ok_and(|head| head.is_ready() && design.aims.first_in_mni(&head.spec).is_some()) {
                chain.map()?;
            }
            chain.prepare(|chain| optimize::preflight(&design, &chain.inputs, &chain.done))?;
            design.common.iter().try_for_each(|common| optimize::Heads::preflight(chain, &design, common))?;
            chain.advance(StageName::Leadfield)?;
            if let Some(common) = &design.common {
                return Ok(optimize::Heads::design(chain, &design, common, &notices)?.results);
            }
            let bytes = chain.options.working_bytes();
            Ok(optimize::design(&design, &chain.inputs, &chain.done, bytes, &chain.reporter, &notices)?.results)
        })
    }

    /// The montages for the pipeline file's own targets.
    pub fn montages(&mut self) -> Result<Arc<Results>> {
        self.work(|chain| chain.advance(StageName::Optimize).and_then(|()| optimize::load(&chain.done)))
    }

    /// The study's stages, in order. With protocols and nothing to optimise, [`StageName::Optimize`] is not among them,
    /// and the [lead field](Self::lead_field) has only the first protocol's electrodes.
    pub fn stages(&self) -> Vec<StageName> {
        self.chain.stages().collect()
    }

    /// The currents of the pipeline file's protocols in this head, and their fields in each place.
    pub fn protocols(&mut self) -> Result<Vec<Dosimetry>> {
        let stage = StageName::Protocols;
        self.work(|chain| chain.advance(stage).and_then(|()| DosimetryFile::load(&chain.done, stage)))
    }

    /// One protocol's currents in this head, to [simulate](Self::simulate) or [export](Self::export).
    pub fn protocol_currents(&mut self, name: &str) -> Result<Currents> {
        self.work(|chain| protocols::currents(chain, name))
    }

    /// The [protocols](Self::protocols), and then the same figures for each optimised montage.
    pub fn dosimetry(&mut self) -> Result<Vec<Dosimetry>> {
        self.work(|chain| {
            chain.inputs.head()?;
            chain.advance(StageName::Report).and_then(|()| DosimetryFile::load(&chain.done, StageName::Report))
        })
    }

    /// Runs the stages up to [`Options::until`] that are not cached, and brings the results folder up to date.
    ///
    /// After an error the results folder is as it was, and the stages that finished are in the cache.
    pub fn run(&mut self) -> Result<()> {
        self.work(|chain| {
            let results = ResultsFolder::check(chain.options.results_folder(), chain.input_files())?;
            results.try_writing()?;
            chain.advance(chain.options.last_stage())?;
            results.publish(&Chain { done: chain.done.until(chain.options.last_stage()), ..chain.clone() })?;
            basis::review(chain);
            Ok(())
        })
    }

    /// Simulates some currents, and writes their figures and page to `simulate/NAME` in the results folder.
    /// By default the name is that of their file or of their electrodes.
    pub fn save_simulation(&mut self, currents: &Currents, name: Option<&str>) -> Result<SavedSimulation> {
        let Self { chain, driver, pool } = self;
        Ok(pool.install(|| simulate::save(chain, driver, currents, name))?)
    }

    /// Writes the study in other tools' formats to `export/` in the results folder, and lists the files.
    pub fn export(&mut self, request: &Export) -> Result<Vec<PathBuf>> {
        let Self { chain, driver, pool } = self;
        Ok(pool.install(|| export::write(chain, driver, request))?)
    }

    /// Draws figures for a paper to `figures/` in the results folder, each as SVG and PNG, and lists the files.
    pub fn figure(&mut self, request: &Figures) -> Result<Vec<PathBuf>> {
        let Self { chain, driver, pool } = self;
        Ok(pool.install(|| figure::write(chain, driver, request))?)
    }

    /// Makes every check of the input files that needs no mesh, and then gives the [forecast](Self::forecast).
    pub fn check(&mut self) -> Result<Forecast> {
        self.work(|chain| {
            ResultsFolder::check(chain.options.results_folder(), chain.input_files())?;
            for recipe in chain.recipes(chain.options.last_stage())? {
                chain.stage(recipe.stage)?.preflight(&chain.done, &chain.reporter.notices(Some(recipe.stage)))?;
            }
            if let Some(head) = chain.inputs.head().ok().filter(|head| !head.is_ready()) {
                let rest = if head.has_labels() { "mapped the head to MNI space" } else { "segmented the scan, and checked it" };
                chain.reporter.notices(None).note(format!(
                    "the cap and the targets are not tried on the head until a run has {rest}, which it does before the mesh"
                ));
            }
            Ok(())
        })?;
        self.forecast()
    }

    /// What a run would take with an empty cache. It refuses one that cannot fit in memory.
    pub fn forecast(&mut self) -> Result<Forecast> {
        self.work(|chain| {
            chain.forecast(&Vec::from_iter(chain.stages().filter(|at| *at <= chain.options.last_stage())))
        })
    }

    /// Which stages a run would compute, and why.
    pub fn status(&mut self) -> Result<Vec<Prospect>> {
        self.work(|chain| status::of(chain))
    }

    /// Whether the results folder is whole and follows from the present inputs and settings, whatever the cache holds.
    pub fn is_up_to_date(&mut self) -> Result<bool> {
        self.work(|chain| results::are_current(chain))
    }
}
