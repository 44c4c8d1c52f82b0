//! The `leadfield` stage: the current density at the sample points, from R or from a stored lead field.

mod points;
pub(crate) mod stored;

use aldini_formats::electrodes::{PlacedRow, read_placed, write_placed};
use aldini_formats::npy;
use aldini_model::{Direction, FieldMatrix, LeadField, PlacedElectrode, Vec3, WorldPoint};

pub(crate) use points::preflight as check_points;

use crate::error::Blame;
use crate::event::Notices;
use crate::fields::Head;
use crate::job::Job;
use crate::recipe::Recipe;
use crate::stage::{Cost, Size, Stage};
use crate::stages::electrodes::{self, TABLE};
use crate::study::Study;
use crate::{Result, StageName};

const FIELD: &str = "current_density.npy";
const POINTS: &str = "points.npy";
const NORMALS: &str = "normals.npy";

/// A lead field and the electrodes of its columns.
pub(crate) struct Sampled {
    pub lead_field: LeadField,
    pub electrodes: Vec<PlacedRow>,
    /// The direction into the cortex at each point, if the points lie on a surface.
    pub normals: Option<Vec<Direction>>,
}

pub(crate) struct LeadFieldStage;

impl Stage for LeadFieldStage {
    fn version(&self) -> u32 {
        2
    }

    fn recipe(&self, study: &Study, recipe: &mut Recipe) -> Result<()> {
        if let Some(path) = &study.settings().leadfield.stored {
            return stored::declare(study, path, recipe);
        }
        [StageName::Mesh, StageName::Electrodes, StageName::Resistivity]
            .into_iter()
            .for_each(|stage| recipe.after(stage));
        points::declare(study, recipe)
    }

    fn preflight(&self, study: &Study, notices: &Notices) -> Result<()> {
        match &study.settings().leadfield.stored {
            Some(path) => stored::read(study, path)?.tell(notices),
            None => check_points(study)?,
        }
        Ok(())
    }

    fn estimate(&self, study: &Study, size: &mut Size) -> Result<Cost> {
        if let Some(path) = &study.settings().leadfield.stored {
            let stored = stored::read(study, path)?;
            size.electrodes = stored.sampled.electrodes.len() as u64;
            size.points = stored.sampled.lead_field.points().len() as u64;
        } else {
            size.points = points::count(study)? as u64;
        }
        let disk_bytes = 24 * size.points * (size.electrodes + 1);
        let core_seconds = 3e-8 * size.elements as f64 + 3e-7 * (size.points * size.electrodes) as f64;
        Ok(Cost { core_seconds, peak_bytes: 28 * size.nodes + 23 * size.elements + 4 * disk_bytes, disk_bytes })
    }

    fn run(&self, job: &Job) -> Result<()> {
        if let Some(path) = &job.settings().leadfield.stored {
            return write(job, &stored::read(job, path)?.sampled);
        }
        write(job, &sample(job, &Head::solved(job)?, &electrodes::load(job)?, job.notices)?)
    }
}

/// The lead field of a head whose columns are these electrodes.
pub(crate) fn sample(study: &Study, head: &Head, electrodes: &[PlacedElectrode], notices: &Notices) -> Result<Sampled> {
    let (points, sites) = points::sites(study, &head.mesh, notices)?;
    let lead_field = LeadField::new(points, head.current_density(&sites)?).failed("the lead field")?;
    Ok(Sampled { lead_field, electrodes: electrodes.iter().map(PlacedRow::from).collect(), normals: None })
}

fn write(job: &Job, Sampled { lead_field, electrodes, normals }: &Sampled) -> Result<()> {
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
pub(crate) fn load(study: &Study) -> Result<Sampled> {
    let read = |file| study.read_output(StageName::Leadfield, file);
    let electrodes = read_placed(&read(TABLE)?).failed(TABLE)?.value;
    let points = positions(&npy::read(&read(POINTS)?).failed(POINTS)?.values);
    let values = npy::read(&read(FIELD)?).failed(FIELD)?.values;
    let field = FieldMatrix::new(points.len(), electrodes.len(), values).failed(FIELD)?;
    let read_normals = || directions(&npy::read(&read(NORMALS)?).failed(NORMALS)?.values).failed(NORMALS);
    let normals = study.has_output(StageName::Leadfield, NORMALS).then(read_normals).transpose()?;
    Ok(Sampled { lead_field: LeadField::new(points, field).failed(FIELD)?, electrodes, normals })
}

fn components(directions: &[Direction]) -> Vec<f64> {
    directions.iter().flat_map(|direction| direction.vector().0).collect()
}

fn directions(components: &[f64]) -> Result<Vec<Direction>, &'static str> {
    components.as_chunks().0.iter().map(|&vector| Vec3(vector).try_into()).collect()
}

fn positions(coordinates: &[f64]) -> Vec<WorldPoint> {
    coordinates.as_chunks().0.iter().copied().map(WorldPoint).collect()
}
