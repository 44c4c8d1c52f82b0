//! The `report` stage, and the same page for a simulated montage.

mod dosimetry;
mod head;
pub(crate) mod pictures;
mod provenance;
mod tensors;

use aldini_fault::{Blame, Result};
use aldini_fields::MontageField;
use aldini_formats::npy;
use aldini_inputs::{HeadInput, Inputs};
use aldini_model::{Bounds, FieldMatrix, WorldPoint};
use aldini_report::{Electrode, FieldPictures, Optimisation, Report, Subject, Table};
use aldini_settings::StudySpec;

pub(crate) use self::dosimetry::require_regions;
use self::pictures::{Cortex, MAKING};
use super::accuracy::Accuracy;
use super::{electrodes, leadfield, optimize, placement, register, resistivity, segment};
use crate::done::Done;
use crate::dosimetry::Dosimetry;
use crate::recipe::Recipe;
use crate::stage::{Cost, Job, Size, Stage};
use crate::stage_name::StageName;

pub(crate) struct ReportStage<'a> {
    pub name: String,
    /// The page shows all of it.
    pub spec: &'a StudySpec,
    pub inputs: &'a Inputs,
}

/// The time on one core for a page with slices through so many places.
pub(crate) fn page_seconds(size: &Size, centres: usize) -> f64 {
    let elements = size.elements as f64;
    0.3 + 1.6e-7 * elements + centres.max(1) as f64 * (0.5 + 2e-8 * elements)
}

impl Stage for ReportStage<'_> {
    fn version(&self) -> u32 {
        10
    }

    fn recipe(&self, recipe: &mut Recipe) -> Result<()> {
        recipe.lineage(&self.spec.written);
        // The page lists the atlas even if no stage has asked it.
        self.inputs.head().map_or(Ok(()), |head| head.list_atlas(&mut recipe.listing))?;
        self.inputs.list_places(self.spec, &mut recipe.listing)?;
        recipe.listing.setting("name", &self.name)
    }

    fn preflight(&self, done: &Done, _notices: &aldini_fault::Notices) -> Result<()> {
        require_regions(self.spec, self.inputs, done)
    }

    fn estimate(&self, size: &mut Size) -> Result<Cost> {
        Ok(Cost {
            core_seconds: page_seconds(size, self.spec.aims().map_or(0, |aims| aims.targets.len())),
            // The mesh, and either a few batches of fields at the cortex's nodes or the fields in the volume.
            peak_bytes: 40 * size.elements
                + (2000 * size.nodes.min(300_000)).max((600 * size.elements).min(80_000_000)),
            disk_bytes: 15_000_000,
        })
    }

    fn run(&self, job: &Job) -> Result<()> {
        let measured = dosimetry::write(self.spec, self.inputs, job)?;
        if let Some(first) = measured.first().filter(|_| !self.spec.optimises()) {
            return job.write_bytes("index.html", self.of_protocols(first, &measured, job.done)?);
        }
        let (done, results) = (job.done, optimize::load(job.done)?);
        let sampled = leadfield::load(done)?;
        let values = |file: &str| Ok(npy::read(&done.read(StageName::Optimize, file)?).failed(file)?.values);
        let at_target = |file: &str| FieldMatrix::new(1, sampled.electrodes.len(), values(file)?).failed(file);
        let fields = results.targets.iter().map(|target| at_target(&target.file)).collect::<Result<Vec<_>>>()?;
        let charts = results.lattices.iter().map(|of| values(&of.charts)).collect::<Result<Vec<_>>>()?;
        let free = placement::electrodes(done)?;
        let lead_field = placement::lead_field(&sampled.lead_field, &free, done)?;
        let optimisation = Optimisation::new(&results, &lead_field, &fields, &charts);
        let sites = sampled.electrodes.iter().map(|row| Electrode::new(&row.name, row.centre)).collect();
        let centre = Bounds::middle_of(sampled.lead_field.points().iter().copied());
        let mut report = Report::new(self.name.clone(), centre, sites, Subject::Optimised(optimisation));
        report.electrodes.extend(free.into_iter().map(|of| Electrode::free(of.name, of.centre, of.fit.outline)));
        if let Ok(head) = self.inputs.head() {
            let solved = resistivity::solved(head, done)?;
            let potentials = placement::WithFree::new(&solved, &results, done)?;
            let cortex = Cortex::of(&solved.meshed, &potentials);
            let centres: Vec<WorldPoint> = results.targets.iter().map(|target| target.position_mm).collect();
            let mut montages = optimisation.montages(&report.electrodes).failed(MAKING)?;
            for (of, (_, currents)) in results.montages.iter().zip(&mut montages) {
                let mut components = Vec::from_iter(currents.chunks(report.electrodes.len()).map(<[f64]>::to_vec));
                components.iter_mut().for_each(|currents| potentials.restate(of, currents));
                *currents = components.concat();
            }
            let waveforms: Vec<_> = results.montages.iter().map(|montage| montage.waveform()).collect();
            let spread = results.montages.iter().filter_map(|of| {
                let name = format!("{} ({}, case {}, {} channels)", of.target, of.method, of.case, of.channels);
                Some((name, of.uncertainty.as_ref()?))
            });
            report.statistics.extend(aldini_report::spread_tables(spread));
            add_head(&mut report, head, done, &cortex, || {
                cortex.pictures(&head.spec, &centres, &montages, &waveforms)
            })?;
        }
        report.statistics.splice(..0, crate::dosimetry::tables(&measured));
        report.pages = dosimetry::pages(self.spec);
        report.statistics.extend(Accuracy::load(done)?.as_ref().map(Accuracy::table));
        provenance::add(&mut report, self.spec, self.inputs, done)?;
        job.write_bytes("index.html", report.to_html().failed(MAKING)?)
    }
}

impl ReportStage<'_> {
    /// The page of a study with nothing to optimise: the pictures of its first protocol, and the figures of all.
    fn of_protocols(&self, first: &Dosimetry, all: &[Dosimetry], done: &Done) -> Result<String> {
        let currents = first.excitation(&electrodes::load(done)?);
        let field = MontageField::of(&*resistivity::solved(self.inputs.head()?, done)?, &currents)?;
        let mut tables = crate::dosimetry::tables(all);
        tables.extend(Accuracy::load(done)?.as_ref().map(Accuracy::table));
        let others = if all.len() > 1 { format!(", the first of {}", all.len()) } else { String::new() };
        let stage = Self { name: format!("{}: protocol {}{others}", self.name, first.name), ..*self };
        let currents_a = currents.components_a.concat();
        stage.page(stage.of_simulation(&field, &currents_a, done)?, tables, Vec::new(), done)
    }

    /// The pictures of a simulation, in a study whose `resistivity` stage has finished.
    pub fn of_simulation<'c>(&self, field: &MontageField, currents_a: &'c [f64], done: &Done) -> Result<Report<'c>> {
        let (head, waveform) = (self.inputs.head()?, field.waveform);
        let sites =
            electrodes::load(done)?.iter().map(|electrode| Electrode::new(&electrode.name, electrode.centre)).collect();
        let subject = if waveform.is_direct() {
            Subject::Simulated { currents_a }
        } else {
            Subject::Alternating { waveform, currents_a }
        };
        let mut report = Report::new(self.name.clone(), WorldPoint::ORIGIN, sites, subject);
        if done.get(StageName::Protocols).is_some() {
            report.pages = dosimetry::pages(self.spec);
        }
        let cortex = Cortex::of(&field.head, &field.potential);
        add_head(&mut report, head, done, &cortex, || {
            let (centre, own) = (cortex.strongest_place(waveform)?, pictures::columns(waveform).concat());
            cortex.pictures(&head.spec, &[centre], &[(0, own)], &[waveform])
        })?;
        Ok(report)
    }

    /// Their page, with the tables that follow them, and the warnings that no stage gave.
    pub fn page(&self, mut report: Report, tables: Vec<Table>, warnings: Vec<String>, done: &Done) -> Result<String> {
        (report.statistics, report.warnings) = (tables, warnings);
        provenance::add(&mut report, self.spec, self.inputs, done)?;
        report.to_html().failed(MAKING)
    }
}

fn add_head(
    report: &mut Report,
    input: &HeadInput,
    done: &Done,
    cortex: &Cortex,
    field: impl FnOnce() -> Result<FieldPictures> + Send,
) -> Result<()> {
    report.centre = Bounds::middle_of(cortex.corners());
    let (field, model) = rayon::join(field, || head::model(input, done, report.centre));
    (report.field, report.head) = (Some(field?), Some(model?));
    for (electrode, fit) in report.electrodes.iter_mut().zip(electrodes::fits(done)?) {
        (electrode.outline, electrode.moved_mm) = (fit.outline, Some(fit.moved_mm));
    }
    let overlays = [(StageName::Segment, segment::overlay as fn(&Done) -> _), (StageName::Register, register::overlay)];
    for (_, overlay) in overlays.into_iter().filter(|(stage, _)| done.get(*stage).is_some()) {
        report.overlays.push(overlay(done)?);
    }
    report.overlays.extend(tensors::overlay(&input.spec, &*super::mesh::meshed(input, done)?, report.centre)?);
    report.tissues = head::tissues(&input.spec);
    Ok(())
}
