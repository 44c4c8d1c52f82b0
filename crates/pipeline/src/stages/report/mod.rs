//! The `report` stage, and the same page for a simulated montage.

mod head;
mod pictures;
mod provenance;

use aldini_fault::{Blame, Result};
use aldini_fields::MontageField;
use aldini_formats::npy;
use aldini_inputs::{HeadInput, Inputs};
use aldini_model::{Bounds, FieldMatrix, WorldPoint};
use aldini_report::{Electrode, Optimisation, Report, Subject, Table};
use aldini_settings::StudySpec;

use self::pictures::{Cortex, MAKING};
use super::{electrodes, leadfield, optimize, register, resistivity, segment};
use crate::done::Done;
use crate::recipe::Recipe;
use crate::stage::{Cost, Job, Size, Stage};
use crate::stage_name::StageName;

pub(crate) struct ReportStage<'a> {
    pub name: String,
    /// The page shows all of it.
    pub spec: &'a StudySpec,
    pub inputs: &'a Inputs,
}

impl Stage for ReportStage<'_> {
    fn version(&self) -> u32 {
        7
    }

    fn recipe(&self, recipe: &mut Recipe) -> Result<()> {
        recipe.lineage(&self.spec.written);
        // The page lists the atlas even if no stage has asked it.
        self.inputs.head().map_or(Ok(()), |head| head.list_atlas(&mut recipe.listing))?;
        recipe.listing.setting("name", &self.name)
    }

    fn estimate(&self, size: &mut Size) -> Result<Cost> {
        Ok(Cost {
            core_seconds: 1.0 + 8e-7 * size.elements as f64,
            // The mesh, and either a few batches of fields at the cortex's nodes or the fields in the volume.
            peak_bytes: 40 * size.elements
                + (2000 * size.nodes.min(300_000)).max((600 * size.elements).min(80_000_000)),
            disk_bytes: 15_000_000,
        })
    }

    fn run(&self, job: &Job) -> Result<()> {
        let (done, results) = (job.done, optimize::load(job.done)?);
        let sampled = leadfield::load(done)?;
        let values = |file: &str| Ok(npy::read(&done.read(StageName::Optimize, file)?).failed(file)?.values);
        let at_target = |file: &str| FieldMatrix::new(1, sampled.electrodes.len(), values(file)?).failed(file);
        let fields = results.targets.iter().map(|target| at_target(&target.file)).collect::<Result<Vec<_>>>()?;
        let charts = results.lattices.iter().map(|of| values(&of.charts)).collect::<Result<Vec<_>>>()?;
        let optimisation = Optimisation::new(&results, &sampled.lead_field, &fields, &charts);
        let sites = sampled.electrodes.iter().map(|row| Electrode::new(&row.name, row.centre)).collect();
        let centre = middle_of(sampled.lead_field.points().iter().copied());
        let mut report = Report::new(self.name.clone(), centre, sites, Subject::Optimised(optimisation));
        if let Ok(head) = self.inputs.head() {
            let solved = resistivity::solved(head, done)?;
            let cortex = Cortex::of(&solved.meshed, &*solved.potentials);
            let centres: Vec<WorldPoint> = results.targets.iter().map(|target| target.position_mm).collect();
            let montages = optimisation.montages(&report.electrodes).failed(MAKING)?;
            let waveforms: Vec<_> = results.montages.iter().map(|montage| montage.waveform()).collect();
            report.field = Some(cortex.pictures(&head.spec, &centres, &montages, &waveforms)?);
            add_head(&mut report, head, done, &cortex)?;
        }
        provenance::add(&mut report, self.spec, self.inputs, done)?;
        job.write_bytes("index.html", report.to_html().failed(MAKING)?)
    }
}

/// One montage that was simulated.
pub(crate) struct SimulationPage<'a> {
    pub field: &'a MontageField,
    /// One for each electrode on the head.
    pub currents_a: &'a [f64],
    /// They follow the pictures.
    pub tables: Vec<Table>,
    /// Those that no stage gave.
    pub warnings: Vec<String>,
}

impl ReportStage<'_> {
    /// The page of a simulation, in a study whose `resistivity` stage has finished.
    pub fn of_simulation(&self, page: SimulationPage, done: &Done) -> Result<String> {
        let (SimulationPage { field, currents_a, tables, warnings }, head) = (page, self.inputs.head()?);
        let sites =
            electrodes::load(done)?.iter().map(|electrode| Electrode::new(&electrode.name, electrode.centre)).collect();
        let mut report = Report::new(self.name.clone(), WorldPoint::ORIGIN, sites, Subject::Simulated { currents_a });
        (report.statistics, report.warnings) = (tables, warnings);
        let cortex = Cortex::of(&field.head, &field.potential);
        report.field = Some(cortex.pictures(&head.spec, &[cortex.strongest_place()?], &[(0, vec![1.0])], &[])?);
        add_head(&mut report, head, done, &cortex)?;
        provenance::add(&mut report, self.spec, self.inputs, done)?;
        report.to_html().failed(MAKING)
    }
}

fn add_head(report: &mut Report, input: &HeadInput, done: &Done, cortex: &Cortex) -> Result<()> {
    report.centre = middle_of(cortex.corners());
    for (electrode, fit) in report.electrodes.iter_mut().zip(electrodes::fits(done)?) {
        (electrode.outline, electrode.moved_mm) = (fit.outline, Some(fit.moved_mm));
    }
    let overlays = [(StageName::Segment, segment::overlay as fn(&Done) -> _), (StageName::Register, register::overlay)];
    for (_, overlay) in overlays.into_iter().filter(|(stage, _)| done.get(*stage).is_some()) {
        report.overlays.push(overlay(done)?);
    }
    report.tissues = head::tissues(&input.spec);
    report.head = Some(head::model(input, done, report.centre)?);
    Ok(())
}

fn middle_of(points: impl Iterator<Item = WorldPoint>) -> WorldPoint {
    Bounds::around(points).map_or(WorldPoint::ORIGIN, |bounds| bounds.min.lerp(bounds.max, 0.5))
}
