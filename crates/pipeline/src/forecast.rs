//! Foreseeing what a study costs.

use aldini_fault::{Fault, Result};
use aldini_model::Millimetres;

use crate::memory::{Bytes, overhead_bytes};
use crate::options::Options;
use crate::stage::{Cost, Size, Stage};
use crate::stage_name::StageName;

/// The resolutions that a refusal may suggest, in mm.
const RESOLUTIONS_MM: [f64; 20] =
    [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0];

/// What running a study from an empty cache would take.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Forecast {
    /// The mesh's nodes; 0 with a stored lead field.
    pub nodes: u64,
    /// The mesh's elements.
    pub elements: u64,
    /// The cap's electrodes.
    pub electrodes: u64,
    /// The threads that the times are for.
    pub threads: usize,
    /// The limit on memory.
    pub memory: Bytes,
    /// Each stage, in order.
    pub stages: Vec<StageForecast>,
}

/// What one stage would take.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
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

type Stages<'a> = [(StageName, Box<dyn Stage + 'a>)];

/// Foresees the `wanted` ones of a study's first `stages`, and refuses them if they cannot fit in memory.
pub(crate) fn within_memory(
    stages: &Stages,
    wanted: &[StageName],
    options: &Options,
    resolution: Option<Millimetres>,
) -> Result<Forecast> {
    let forecast = foresee(stages, wanted, options, Size::default())?;
    let most = forecast.memory;
    let Some(worst) = forecast.stages.iter().max_by_key(|stage| stage.peak).filter(|stage| stage.peak > most) else {
        return Ok(forecast);
    };
    let source = if options.memory.is_some() { "--memory allows" } else { "this process may use" };
    let need = format!("the {} stage would need about {} of memory, and {source} {most}", worst.stage, worst.peak);
    let fitting = |size| foresee(stages, wanted, options, size).ok().map(|at| at.peak()).filter(|peak| *peak <= most);
    if fitting(Size { other_points: Some(1000), ..Size::default() }).is_some() {
        let key = if resolution.is_some() { "leadfield.points" } else { "leadfield.stored_points" };
        return Err(Fault::input(key, need).remedy("use fewer points, or give the run more memory"));
    }
    let peak_at = |mm: f64| fitting(Size { other_resolution: Some(Millimetres(mm)), ..Size::default() });
    let own_mm = resolution.map_or(f64::INFINITY, |resolution| resolution.0);
    let coarser = &RESOLUTIONS_MM[RESOLUTIONS_MM.partition_point(|mm| *mm <= own_mm)..];
    let finest = coarser.get(coarser.partition_point(|mm| peak_at(*mm).is_none()));
    Err(match finest.and_then(|mm| Some((mm, peak_at(*mm)?))) {
        Some((mm, peak)) => Fault::input("mesh.resolution_mm", format!("at {own_mm} mm {need}"))
            .remedy(format!("--set mesh.resolution_mm={mm} needs about {peak}; or give the run more memory")),
        None => Fault::input("--memory", need).remedy("give the run more memory; no coarser mesh would do"),
    })
}

fn foresee(stages: &Stages, wanted: &[StageName], options: &Options, mut size: Size) -> Result<Forecast> {
    let (threads, memory, mut each) = (options.thread_count(), options.memory_limit(), Vec::new());
    for (stage, code) in stages {
        let Cost { core_seconds, peak_bytes, disk_bytes } = code.estimate(&mut size)?;
        if wanted.contains(stage) {
            // Most stages may read the anatomy again, which on a coarse mesh takes more than they do.
            let peak = Bytes(peak_bytes.max(size.anatomy_bytes).saturating_add(overhead_bytes(threads)));
            each.push(StageForecast { stage: *stage, core_seconds, peak, disk: Bytes(disk_bytes) });
        }
    }
    let Size { nodes, elements, electrodes, .. } = size;
    Ok(Forecast { nodes, elements, electrodes, threads, memory, stages: each })
}
