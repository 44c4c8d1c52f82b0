//! The `mesh` stage.

mod files;

use std::sync::Arc;

use aldini_mesh::{MeshError, MeshOptions, Quality};
use aldini_model::{Millimetres, TetMesh};
use serde::{Deserialize, Serialize};

use super::import::{self, Form};
use crate::job::Job;
use crate::recipe::Recipe;
use crate::stage::{Cost, Size, Stage};
use crate::study::Study;
use crate::{Error, Result, StageName};

const QUALITY: &str = "quality.json";
const RESOLUTION: &str = "mesh.resolution_mm";

/// The mesher aims at 10°. Far below that, fields near the element deserve less trust.
const DOUBTFUL_ANGLE_DEG: f64 = 2.0;

#[derive(Serialize, Deserialize)]
struct QualityFile {
    format: u32,
    #[serde(flatten)]
    quality: Quality,
}

/// The mesh of the finished stage, from memory or from the cache.
pub(crate) fn load(study: &Study) -> Result<Arc<TetMesh>> {
    study.shared(|| files::read(study))
}

/// The summary that the finished stage wrote.
pub(crate) fn quality(study: &Study) -> Result<Quality> {
    study.read_json(StageName::Mesh, QUALITY).map(|file: QualityFile| file.quality)
}

pub(crate) struct MeshStage;

impl Stage for MeshStage {
    fn version(&self) -> u32 {
        4
    }

    fn recipe(&self, study: &Study, recipe: &mut Recipe) -> Result<()> {
        recipe.after(StageName::Import);
        let resolution = options(study).resolution;
        if !(resolution.0 > 0.0 && resolution.0.is_finite()) {
            return Err(explain(MeshError::BadResolution(resolution)));
        }
        match study.settings().anatomy().mesh {
            Some(_) => Ok(()),
            None => recipe.setting(RESOLUTION, &resolution),
        }
    }

    fn estimate(&self, study: &Study, size: &mut Size) -> Result<Cost> {
        let (peak_bytes, seconds_each);
        (size.nodes, size.elements, peak_bytes, seconds_each) = match &import::load(study)?.form {
            Form::Mesh(mesh) => {
                let elements = mesh.elements().len() as u64;
                (mesh.nodes().len() as u64, elements, 40 * elements, 1e-7)
            }
            Form::Anatomy(checked) => {
                let expected = aldini_mesh::estimate_size(&**checked, &options(study));
                (expected.nodes, expected.elements, expected.peak_bytes, 3e-6)
            }
        };
        let disk_bytes = size.nodes.saturating_mul(24).saturating_add(size.elements.saturating_mul(17));
        Ok(Cost { core_seconds: size.elements as f64 * seconds_each, peak_bytes, disk_bytes })
    }

    fn run(&self, job: &Job) -> Result<()> {
        let imported = import::take(job)?;
        let mesh = match imported.form {
            Form::Mesh(mesh) => mesh,
            Form::Anatomy(checked) => {
                job.progress().begin("preparing the anatomy", 1);
                aldini_mesh::generate(&checked.into_head(), &options(job), job.progress()).map_err(explain)?
            }
        };
        let mut quality = Quality::of(&mesh);
        quality.tissue_volumes_mm3.resize(imported.summary.tissues.len(), 0.0);
        let Quality { nodes, elements, min_dihedral_deg, worst_element_mm, .. } = quality;
        job.notices
            .note(format!("{nodes} nodes and {elements} elements; the smallest angle is {min_dihedral_deg:.1}°"));
        if min_dihedral_deg < DOUBTFUL_ANGLE_DEG {
            job.notices
                .warn(format!("the element at {worst_element_mm} is nearly flat, so fields there are less accurate"));
        }
        for loss in imported.summary.about_losses(&quality.tissue_volumes_mm3) {
            job.notices.warn(loss);
        }
        files::write(job, &mesh)?;
        job.keep(mesh);
        job.write_json(QUALITY, &QualityFile { format: 1, quality })
    }
}

fn options(study: &Study) -> MeshOptions {
    MeshOptions::new(Millimetres(study.settings().mesh.resolution_mm))
}

fn explain(error: MeshError) -> Error {
    match error {
        MeshError::BadResolution(_) | MeshError::TooFine(_) => {
            Error::input(RESOLUTION, error).remedy("a head is usually meshed at 1 to 3 mm")
        }
        MeshError::Empty(_) => Error::input(RESOLUTION, error).remedy("lower it, and check that the anatomy is in mm"),
        MeshError::Detached { .. } => Error::input("anatomy", error).remedy(format!(
            "give the tissue in between a conductivity above 0, or lower `{RESOLUTION}` to keep a thin link"
        )),
        _ => Error::failure("mesh", error).remedy(format!("change `{RESOLUTION}` a little, and report this")),
    }
}
