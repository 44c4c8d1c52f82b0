//! Checking a study's inputs, and foreseeing what it costs.

use std::sync::Arc;

use crate::memory::overhead_bytes;
use crate::results::ResultsFolder;
use crate::settings::leadfield::Points;
use crate::stage::{Cost, Size};
use crate::study::Study;
use crate::{Bytes, Error, Observer, Options, Result, StageName};

/// The resolutions that a refusal may suggest, in mm.
const RESOLUTIONS_MM: [f64; 20] =
    [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0];

/// What running a study from an empty cache would take.
#[derive(Debug, Clone)]
pub struct Forecast {
    /// The mesh's nodes; 0 with a stored lead field.
    pub nodes: u64,
    /// The mesh's elements.
    pub elements: u64,
    /// The cap's electrodes.
    pub electrodes: u64,
    /// The threads that the times are for.
    pub threads: usize,
    /// The cap on memory.
    pub memory: Bytes,
    /// Each stage, in order.
    pub stages: Vec<StageForecast>,
}

/// What one stage would take.
#[derive(Debug, Clone, Copy)]
pub struct StageForecast {
    /// The stage.
    pub stage: StageName,
    /// Its time on one core.
    pub core_seconds: f64,
    /// The process's peak memory while it runs.
    pub peak: Bytes,
    /// The size of its outputs.
    pub disk: Bytes,
}

impl Forecast {
    /// The time of all stages on one core.
    pub fn core_seconds(&self) -> f64 {
        self.stages.iter().map(|stage| stage.core_seconds).sum()
    }

    /// The greatest peak of any stage.
    pub fn peak(&self) -> Bytes {
        self.stages.iter().map(|stage| stage.peak).max().unwrap_or_default()
    }
}

/// Runs every check that needs no mesh, and writes nothing.
pub fn check(options: &Options, observer: Arc<dyn Observer>) -> Result<Forecast> {
    Study::open(options, observer, |study| {
        ResultsFolder::check(options.results_folder(), study.input_files())?;
        let stages: Vec<_> = study.recipes(options.last_stage())?.iter().map(|recipe| recipe.stage()).collect();
        for &stage in &stages {
            stage.code().preflight(study, &study.notices(Some(stage)))?;
        }
        study.forecast_within_memory(&stages)
    })
}

impl Study {
    /// Foresees some stages, and refuses them if they cannot fit in memory.
    pub fn forecast_within_memory(&self, stages: &[StageName]) -> Result<Forecast> {
        let forecast = self.forecast(stages)?;
        let cap = forecast.memory;
        let Some(worst) = forecast.stages.iter().max_by_key(|stage| stage.peak).filter(|stage| stage.peak > cap) else {
            return Ok(forecast);
        };
        let source = if self.options().memory.is_some() { "--memory allows" } else { "this process may use" };
        let need = format!("the {} stage would need about {} of memory, and {source} {cap}", worst.stage, worst.peak);
        let points = self.with(|settings| settings.leadfield.points = Points::Count(1000));
        if self.has_head() && points.forecast(stages).is_ok_and(|fewer| fewer.peak() <= cap) {
            return Err(Error::input("leadfield.points", need).remedy("use fewer points, or give the run more memory"));
        }
        let resolution_mm = self.settings().mesh.resolution_mm;
        let peak_at = |mm: f64| {
            self.with(|settings| settings.mesh.resolution_mm = mm).forecast(stages).ok().map(|forecast| forecast.peak())
        };
        let coarser = &RESOLUTIONS_MM[RESOLUTIONS_MM.partition_point(|mm| *mm <= resolution_mm)..];
        let fitting = coarser.get(coarser.partition_point(|mm| peak_at(*mm).is_none_or(|peak| peak > cap)));
        Err(match fitting.and_then(|mm| Some((mm, peak_at(*mm)?))) {
            Some((mm, peak)) => Error::input("mesh.resolution_mm", format!("at {resolution_mm} mm {need}"))
                .remedy(format!("--set mesh.resolution_mm={mm} needs about {peak}; or give the run more memory")),
            None => Error::input("--memory", need).remedy("give the run more memory; no coarser mesh would do"),
        })
    }

    fn forecast(&self, wanted: &[StageName]) -> Result<Forecast> {
        let (threads, memory) = (self.options().thread_count(), self.options().memory_cap());
        let (mut size, mut stages) = (Size::default(), Vec::new());
        for stage in self.stages().filter(|stage| wanted.last().is_some_and(|last| stage <= last)) {
            let Cost { core_seconds, peak_bytes, disk_bytes } = stage.code().estimate(self, &mut size)?;
            if wanted.contains(&stage) {
                // Most stages may read the anatomy again, which on a coarse mesh takes more than they do.
                let peak = Bytes(peak_bytes.max(size.anatomy_bytes).saturating_add(overhead_bytes(threads)));
                stages.push(StageForecast { stage, core_seconds, peak, disk: Bytes(disk_bytes) });
            }
        }
        let Size { nodes, elements, electrodes, .. } = size;
        Ok(Forecast { nodes, elements, electrodes, threads, memory, stages })
    }
}
