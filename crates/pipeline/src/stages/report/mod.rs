//! The `report` stage, and the same page for a simulated montage.

mod head;
mod pictures;
mod provenance;

use aldini_formats::npy;
use aldini_model::montage::Results;
use aldini_model::{Bounds, FieldMatrix, WorldPoint};
use aldini_report::{Electrode, Optimisation, Report, Subject, Table};

use crate::error::Blame;
use crate::fields::Head;
use crate::job::Job;
use crate::recipe::Recipe;
use crate::stage::{Cost, Size, Stage};
use crate::stages::{electrodes, import, leadfield, optimize};
use crate::study::Study;
use crate::{Result, StageName};
use pictures::Cortex;

const MAKING: &str = "making the report";

pub(crate) struct ReportStage;

impl Stage for ReportStage {
    fn version(&self) -> u32 {
        6
    }

    fn recipe(&self, study: &Study, recipe: &mut Recipe) -> Result<()> {
        recipe.provenance();
        // The page lists the atlas even if no stage has asked it.
        import::atlas::declare(study, recipe)?;
        recipe.setting("name", &study.name())
    }

    fn estimate(&self, _study: &Study, size: &mut Size) -> Result<Cost> {
        Ok(Cost {
            core_seconds: 1.0 + 8e-7 * size.elements as f64,
            // The mesh, and either a few batches of fields at the cortex's nodes or the fields in the volume.
            peak_bytes: 40 * size.elements
                + (2000 * size.nodes.min(300_000)).max((600 * size.elements).min(80_000_000)),
            disk_bytes: 15_000_000,
        })
    }

    fn run(&self, job: &Job) -> Result<()> {
        let results: Results = job.read_json(StageName::Optimize, optimize::RESULTS)?;
        let sampled = leadfield::load(job)?;
        let values = |file: &str| Ok(npy::read(&job.read_output(StageName::Optimize, file)?).failed(file)?.values);
        let at_target = |file: &str| FieldMatrix::new(1, sampled.electrodes.len(), values(file)?).failed(file);
        let fields = results.targets.iter().map(|target| at_target(&target.file)).collect::<Result<Vec<_>>>()?;
        let charts = results.lattices.iter().map(|of| values(&of.charts)).collect::<Result<Vec<_>>>()?;
        let optimisation = Optimisation::new(&results, &sampled.lead_field, &fields, &charts);
        let sites = sampled.electrodes.iter().map(|row| Electrode::new(&row.name, row.centre)).collect();
        let centre = middle_of(sampled.lead_field.points().iter().copied());
        let mut report = Report::new(job.name(), centre, sites, Subject::Optimised(optimisation));
        if job.has_head() {
            let head = Head::solved(job)?;
            let cortex = Cortex::of(&head);
            let centres: Vec<WorldPoint> = results.targets.iter().map(|target| target.position_mm).collect();
            let montages = optimisation.montages(&report.electrodes).failed(MAKING)?;
            report.field = Some(cortex.pictures(job, &centres, &montages)?);
            add_head(&mut report, job, &cortex, &electrodes::fits(job)?)?;
        }
        provenance::add(&mut report, job)?;
        job.write_bytes("index.html", report.to_html().failed(MAKING)?)
    }
}

/// One montage that was simulated.
pub(crate) struct Simulation<'a> {
    /// Its potentials are the montage's, as one column.
    pub head: &'a Head,
    pub electrodes: &'a [aldini_model::PlacedElectrode],
    /// One for each of those electrodes.
    pub fits: &'a [aldini_electrodes::Fit],
    /// One for each of those electrodes.
    pub currents_a: &'a [f64],
    /// They follow the pictures.
    pub tables: Vec<Table>,
    /// Those that no stage gave.
    pub warnings: Vec<String>,
}

/// The page of a simulation, in a study whose `mesh` stage has finished.
pub(crate) fn simulation_page(study: &Study, simulation: Simulation) -> Result<String> {
    let Simulation { head, electrodes, fits, currents_a, tables, warnings } = simulation;
    let sites = electrodes.iter().map(|electrode| Electrode::new(&electrode.name, electrode.centre)).collect();
    let mut report = Report::new(study.name(), WorldPoint::ORIGIN, sites, Subject::Simulated { currents_a });
    (report.statistics, report.warnings) = (tables, warnings);
    let cortex = Cortex::of(head);
    report.field = Some(cortex.pictures(study, &[cortex.strongest_place()?], &[(0, vec![1.0])])?);
    add_head(&mut report, study, &cortex, fits)?;
    provenance::add(&mut report, study)?;
    report.to_html().failed(MAKING)
}

fn add_head(report: &mut Report, study: &Study, cortex: &Cortex, fits: &[aldini_electrodes::Fit]) -> Result<()> {
    report.centre = middle_of(cortex.corners());
    for (electrode, fit) in report.electrodes.iter_mut().zip(fits) {
        (electrode.outline, electrode.moved_mm) = (fit.outline.clone(), Some(fit.moved_mm));
    }
    report.tissues = head::tissues(study)?;
    report.head = Some(head::model(study, report.centre)?);
    Ok(())
}

fn middle_of(points: impl Iterator<Item = WorldPoint>) -> WorldPoint {
    Bounds::around(points).map_or(WorldPoint::ORIGIN, |bounds| bounds.min.lerp(bounds.max, 0.5))
}
