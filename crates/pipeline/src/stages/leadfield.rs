//! The `leadfield` stage: the current density at the sample points, from R or from a stored lead field.

use std::sync::Arc;

use aldini_fault::{AtPath, Blame, Notices, Result};
use aldini_fields::{Fields, SamplePoints, SampledField, Spot};
use aldini_formats::electrodes::{read_placed, write_placed};
use aldini_formats::npy;
use aldini_inputs::stored::{FIELD, NORMALS, POINTS, TABLE, components, directions};
use aldini_inputs::{HeadInput, Inputs, PointsInput, StoredInput, positions};
use aldini_model::montage::Results;
use aldini_model::{FieldMatrix, LeadField};
use aldini_settings::InputPath;
use aldini_settings::spec::{AimsSpec, CortexSpec, NuisanceOver};

use super::{accuracy, electrodes, mesh, resistivity};
use crate::done::Done;
use crate::manifest::Manifest;
use crate::overlays;
use crate::recipe::Recipe;
use crate::stage::{Cost, Job, Size, Stage};
use crate::stage_name::StageName;

const VERSION: u32 = 3;

/// The extracted surface.
const MIDDLE: &str = "middle.surf.gii";

/// So many points stand for the whole of a surface.
const DENSE_POINTS: usize = 10_000;

/// What an adult's cortex takes: extracted, or read and tested.
const EXTRACTING: Cost = Cost { core_seconds: 6.0, peak_bytes: 450_000_000, disk_bytes: 9_000_000 };
const READING: Cost = Cost { core_seconds: 2.0, peak_bytes: 150_000_000, disk_bytes: 0 };

pub(crate) struct SamplingStage<'a> {
    pub head: &'a HeadInput,
    pub points: &'a PointsInput,
}

impl Stage for SamplingStage<'_> {
    fn version(&self) -> u32 {
        VERSION
    }

    fn recipe(&self, recipe: &mut Recipe) -> Result<()> {
        [StageName::Mesh, StageName::Electrodes, StageName::Resistivity]
            .into_iter()
            .for_each(|stage| recipe.after(stage));
        let tissue = self.head.spec.sampled()?.id;
        recipe.listing.setting("leadfield.tissue", &(tissue, self.head.conduction().solved()[tissue.index()]))?;
        recipe.listing.setting("leadfield.recovery", &self.head.spec.recovery)?;
        recipe.listing.setting("mesh.estimate_error", &self.head.spec.estimates_error.then_some(true))?;
        self.head.list_cortex(&mut recipe.listing)?;
        self.points.list(&mut recipe.listing)
    }

    fn preflight(&self, done: &Done, notices: &Notices) -> Result<()> {
        mesh::with_finder(self.head, done, |finder| self.points.read()?.require_in(finder))?;
        self.head.chosen_cortex(notices).map(drop)
    }

    fn estimate(&self, size: &mut Size) -> Result<Cost> {
        let points = cost(self.points.read()?.count(), size);
        let cortex = match self.head.spec.cortex {
            None => Cost::default(),
            Some(CortexSpec::Middle) => EXTRACTING,
            Some(CortexSpec::Given(_)) => READING,
        };
        let own = Cost {
            core_seconds: points.core_seconds + cortex.core_seconds,
            peak_bytes: points.peak_bytes.max(cortex.peak_bytes),
            disk_bytes: points.disk_bytes + cortex.disk_bytes,
        };
        Ok(if self.head.spec.estimates_error { accuracy::with_companion(own, size) } else { own })
    }

    fn run(&self, job: &Job) -> Result<()> {
        if matches!(self.head.spec.cortex, Some(CortexSpec::Middle)) {
            let cortex = self.head.cortex(job.notices)?;
            cortex.parts().iter().try_for_each(|part| job.write_bytes(MIDDLE, overlays::surface(&cortex, part)?))?;
        }
        let sampled = self.sample(job.done, job.notices)?;
        write(job, &sampled).and_then(|()| accuracy::write(job, self.head, &sampled))
    }

    fn hand_over(&self, done: &Done) -> Result<()> {
        if done.has(StageName::Leadfield, MIDDLE) {
            let path = done.path(StageName::Leadfield, MIDDLE)?;
            self.head.take_middle(InputPath::new(std::path::absolute(&path).at(&path)?));
        }
        Ok(())
    }
}

impl SamplingStage<'_> {
    pub fn sample(&self, done: &Done, notices: &Notices) -> Result<SampledField> {
        self.points.read()?.sample(&*resistivity::solved(self.head, done)?, &electrodes::load(done)?, notices)
    }
}

pub(crate) struct StoredStage<'a> {
    pub stored: &'a StoredInput,
}

impl Stage for StoredStage<'_> {
    fn version(&self) -> u32 {
        VERSION
    }

    fn recipe(&self, recipe: &mut Recipe) -> Result<()> {
        // The files have the format of the results folder that they are in, if they still are.
        self.stored.folder().map_or(Ok(()), |folder| Manifest::refuse_newer(&folder.join("..")))?;
        self.stored.list(&mut recipe.listing)
    }

    fn preflight(&self, _done: &Done, notices: &Notices) -> Result<()> {
        self.stored.read(notices).map(drop)
    }

    fn estimate(&self, size: &mut Size) -> Result<Cost> {
        let stored = self.stored.read(&Notices::unheard())?;
        size.electrodes = stored.electrodes.len() as u64;
        Ok(cost(stored.lead_field.points().len(), size))
    }

    fn run(&self, job: &Job) -> Result<()> {
        write(job, &*self.stored.read(job.notices)?)
    }
}

fn cost(points: usize, size: &mut Size) -> Cost {
    size.points = size.other_points.unwrap_or(points as u64);
    let disk_bytes = 24 * size.points * (size.electrodes + 1);
    let core_seconds = 5e-8 * size.elements as f64 + 3e-7 * (size.points * size.electrodes) as f64;
    Cost { core_seconds, peak_bytes: 28 * size.nodes + 23 * size.elements + 4 * disk_bytes, disk_bytes }
}

fn write(job: &Job, SampledField { lead_field, electrodes, normals }: &SampledField) -> Result<()> {
    let (count, field) = (lead_field.points().len(), lead_field.field());
    let coordinates: Vec<f64> = lead_field.points().iter().flat_map(|point| point.0).collect();
    job.write(FIELD, |file| npy::write(file, &[count, 3, field.electrodes()], field.values()))?;
    job.write(POINTS, |file| npy::write(file, &[count, 3], &coordinates))?;
    if let Some(normals) = normals {
        job.write(NORMALS, |file| npy::write(file, &[count, 3], &components(normals)))?;
    }
    job.write_bytes(TABLE, write_placed(electrodes.iter().cloned()))
}

/// The finished stage's lead field.
pub(crate) fn load(done: &Done) -> Result<Arc<SampledField>> {
    let stage = StageName::Leadfield;
    done.shared(stage, || {
        let values = |file| npy::read(&done.read(stage, file)?).failed(file).map(|array| array.values);
        let electrodes = read_placed(&done.read(stage, TABLE)?).failed(TABLE)?.value;
        let points = positions(&values(POINTS)?);
        let field = FieldMatrix::new(points.len(), electrodes.len(), values(FIELD)?).failed(FIELD)?;
        let normals = done.has(stage, NORMALS).then(|| directions(&values(NORMALS)?).failed(NORMALS)).transpose()?;
        Ok(SampledField { lead_field: Arc::new(LeadField::new(points, field).failed(FIELD)?), electrodes, normals })
    })
}

/// Holds the montages of a study whose few points are drawn on a surface against many more.
pub(crate) fn judge_surface_draw(
    aims: &AimsSpec,
    inputs: &Inputs,
    done: &Done,
    (fields, spots): (&Fields, &[Spot]),
    results: &mut Results,
    notices: &Notices,
) -> Result<()> {
    let head =
        fields.head.as_ref().filter(|head| head.meshed.cortex.is_some() && aims.nuisance == NuisanceOver::Points);
    let (Some(head), Some(points)) = (head, inputs.points().ok().and_then(PointsInput::drawn)) else { return Ok(()) };
    if 2 * points > DENSE_POINTS {
        return Ok(());
    }
    let many = SamplePoints::Drawn { count: DENSE_POINTS, seed: 0 };
    let sampled = Arc::new(many.sample(head, &electrodes::load(done)?, &Notices::unheard())?);
    let dense =
        Fields { sampled, head: Some(head.clone()), voltages: fields.voltages.clone(), map: fields.map.clone() };
    aldini_design::warn_of_surface_draw(points, aims, (&dense, spots), results, notices)
}
