//! The `mesh` stage.

mod files;

use std::sync::Arc;

use aldini_fault::{Fault, Notices, Result};
use aldini_fields::{Body, Conduction, MeshedHead, TissueFinder};
use aldini_inputs::{Form, HeadInput};
use aldini_mesh::{MeshError, MeshOptions, Quality};
use aldini_model::TetMesh;
use serde::{Deserialize, Serialize};

use crate::done::Done;
use crate::recipe::Recipe;
use crate::stage::{Cost, Job, Size, Stage};
use crate::stage_name::StageName;

const QUALITY: &str = "quality.json";
const RESOLUTION: &str = "mesh.resolution_mm";

/// For a scan that is not yet segmented: an adult's head and neck.
const USUAL_NODES_AT_1_MM: f64 = 2.6e6;

/// The mesher aims at 10°. Far below that, fields near the element deserve less trust.
const DOUBTFUL_ANGLE_DEG: f64 = 2.0;

#[derive(Serialize, Deserialize)]
struct QualityFile {
    format: u32,
    #[serde(flatten)]
    quality: Quality,
}

/// The mesh of the finished stage, from memory or from the cache.
pub(crate) fn load(done: &Done) -> Result<Arc<TetMesh>> {
    done.shared(StageName::Mesh, || files::read(done))
}

/// The conductivities of its tissues, with their tensors.
pub(crate) fn conduction(head: &HeadInput, done: &Done) -> Result<Arc<Conduction>> {
    done.shared(StageName::Mesh, || head.conduction_on(&*load(done)?))
}

/// The mesh, with its tissues' conductivities and the tissue that is sampled.
pub(crate) fn meshed(head: &HeadInput, done: &Done) -> Result<Arc<MeshedHead>> {
    let sampled = head.spec.sampled()?;
    done.shared(StageName::Mesh, || {
        let cortex = head.chosen_cortex(&Notices::unheard())?;
        Ok(MeshedHead::new(load(done)?, (*conduction(head, done)?).clone(), sampled.id, sampled.name.clone())
            .with_cortex(cortex))
    })
}

/// Checks where the sampled tissue is, once the head has labels: by the mesh if there is one already, or else by the anatomy.
pub(crate) fn with_finder(head: &HeadInput, done: &Done, ask: impl FnOnce(&TissueFinder) -> Result<()>) -> Result<()> {
    if !head.has_labels() {
        return head.spec.sampled().map(drop);
    }
    if done.get(StageName::Mesh).is_some() {
        return ask(&meshed(head, done)?.finder());
    }
    let (imported, sampled) = (head.imported()?, head.spec.sampled()?);
    let body = match &imported.form {
        Form::Mesh(mesh) => Body::Mesh(mesh),
        Form::Anatomy(anatomy) => Body::Anatomy(&**anatomy, head.spec.resolution),
    };
    ask(&TissueFinder { body, tissue: sampled.id, name: &sampled.name })
}

/// The summary that the finished stage wrote.
pub(crate) fn quality(done: &Done) -> Result<Quality> {
    done.read_json(StageName::Mesh, QUALITY).map(|file: QualityFile| file.quality)
}

pub(crate) struct MeshStage<'a> {
    pub head: &'a HeadInput,
}

impl Stage for MeshStage<'_> {
    fn version(&self) -> u32 {
        5
    }

    fn recipe(&self, recipe: &mut Recipe) -> Result<()> {
        recipe.after(StageName::Import);
        match self.head.spec.mesh {
            Some(_) => Ok(()),
            None => {
                recipe.listing.setting("a finer interior for tensors", &self.head.has_tensors().then_some(true))?;
                recipe.listing.setting(RESOLUTION, &self.head.spec.resolution)
            }
        }
    }

    fn estimate(&self, size: &mut Size) -> Result<Cost> {
        let (peak_bytes, seconds_each);
        let resolution = size.other_resolution.unwrap_or(self.head.spec.resolution);
        let imported = self.head.has_labels().then(|| self.head.imported()).transpose()?;
        (size.nodes, size.elements, peak_bytes, seconds_each) = match imported.as_ref().map(|imported| &imported.form) {
            None => {
                let nodes = (USUAL_NODES_AT_1_MM / resolution.0.powi(2)) as u64;
                (nodes, nodes.saturating_mul(6), nodes.saturating_mul(600), 1.1e-6)
            }
            Some(Form::Mesh(mesh)) => {
                let elements = mesh.elements().len() as u64;
                (mesh.nodes().len() as u64, elements, 40 * elements, 1e-7)
            }
            Some(Form::Anatomy(checked)) => {
                let expected = aldini_mesh::estimate_size(&**checked, &MeshOptions::new(resolution));
                (expected.nodes, expected.elements, expected.peak_bytes, 1.1e-6)
            }
        };
        let disk_bytes = size.nodes.saturating_mul(24).saturating_add(size.elements.saturating_mul(17));
        // Smoothing an image takes a time that follows its memory, whatever the resolution.
        let smoothing = if self.head.spec.mesh.is_none() { 1.4e-8 * size.anatomy_bytes as f64 } else { 0.0 };
        Ok(Cost { core_seconds: smoothing + size.elements as f64 * seconds_each, peak_bytes, disk_bytes })
    }

    fn run(&self, job: &Job) -> Result<()> {
        let imported = self.head.take()?;
        let mesh = match imported.form {
            Form::Mesh(mesh) => mesh,
            Form::Anatomy(checked) => {
                job.progress().begin("preparing the anatomy", 1);
                aldini_mesh::generate(
                    &checked.into_head(),
                    &MeshOptions::new(self.head.spec.resolution).with_fine_interior(self.head.has_tensors()),
                    job.progress(),
                )
                .map_err(explain)?
            }
        };
        let (written, mut quality) = rayon::join(|| files::write(job, &mesh), || Quality::of(&mesh));
        written?;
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
        job.kept.keep(mesh);
        job.write_json(QUALITY, &QualityFile { format: 1, quality })
    }
}

fn explain(error: MeshError) -> Fault {
    match error {
        MeshError::BadResolution(_) | MeshError::TooFine(_) => {
            Fault::input(RESOLUTION, error).remedy("a head is usually meshed at 1 to 3 mm")
        }
        MeshError::Empty(_) => Fault::input(RESOLUTION, error).remedy("lower it, and check that the anatomy is in mm"),
        MeshError::Detached { .. } => Fault::input("anatomy", error).remedy(format!(
            "give the tissue in between a conductivity above 0, or lower `{RESOLUTION}` to keep a thin link"
        )),
        _ => Fault::failure("mesh", error).remedy(format!("change `{RESOLUTION}` a little, and report this")),
    }
}
