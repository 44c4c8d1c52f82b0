//! The field's strength in the brain on one grid of MNI space, which a cohort averages.

use std::io::Write;

use aldini_fault::{Blame, Result};
use aldini_fields::{MeshedHead, MontageField};
use aldini_formats::Space;
use aldini_formats::export::{Voxels, is_outside_brain, write_nifti_in};
use aldini_import::Role;
use aldini_inputs::HeadInput;
use aldini_leadfield::{Site, locate};
use aldini_model::{Grid, WorldPoint};
use aldini_register::MniPoint;
use rayon::prelude::*;

/// A simulation's image, and the end of the name of an optimised montage's.
pub(crate) const FILE: &str = "magnE_mni.nii.gz";

/// Every second voxel of the template, which has them at 1 mm.
const STRIDE: usize = 2;

/// The voxels of the template's brain that fall into a head's grey or white matter.
pub(crate) struct MniBrain {
    grid: Grid,
    voxels: Vec<usize>,
    sites: Vec<Site>,
}

impl MniBrain {
    /// None unless the pipeline file has the head mapped to MNI space.
    pub fn of(input: &HeadInput, head: &MeshedHead) -> Result<Option<Self>> {
        let Some(map) = input.spec.mapped_for.is_some().then(|| input.map()).transpose()?.flatten() else {
            return Ok(None);
        };
        let template = aldini_templates::t1();
        let mut affine = *template.grid().voxel_to_world();
        affine.0.iter_mut().flat_map(|row| &mut row[..3]).for_each(|mm| *mm *= STRIDE as f64);
        let grid = Grid::new(template.grid().shape().map(|count| count.div_ceil(STRIDE)), affine).failed(FILE)?;

        let in_head = |voxel: usize| {
            let centre = grid.centre(voxel);
            (*template.at(centre)? > 0).then(|| (voxel, map.to_subject(MniPoint(centre.0))))
        };
        let (voxels, points): (Vec<usize>, Vec<WorldPoint>) =
            (0..grid.voxel_count()).into_par_iter().filter_map(in_head).unzip();
        let tissues = input.spec.tissues.iter();
        let is_brain: Vec<bool> =
            tissues.map(|tissue| tissue.source.role == Role::Brain && !is_outside_brain(&tissue.name)).collect();
        let counts = |site: &Site| {
            let tissue = head.mesh.tissues()[site.element as usize];
            tissue == head.tissue || is_brain[tissue.index()]
        };
        let found = voxels.into_iter().zip(locate(&head.mesh, None, &points));
        let (voxels, sites) = found.filter_map(|(voxel, site)| Some((voxel, site.filter(counts)?))).unzip();
        Ok(Some(Self { grid, voxels, sites }))
    }

    /// The writer of a montage's image, in which every other voxel is 0.
    pub fn image<W: Write>(&self, field: &MontageField) -> Result<impl FnOnce(&mut W) -> std::io::Result<()> + use<W>> {
        let (grid, mut strengths) = (self.grid, vec![0.0; self.grid.voxel_count()]);
        for (&voxel, vector) in self.voxels.iter().zip(field.at_sites(&self.sites)?) {
            strengths[voxel] = vector.norm() as f32;
        }
        let description = "Magnitude of the electric field in grey and white matter in V/m";
        Ok(move |out: &mut W| write_nifti_in(out, Space::Mni, &grid, Voxels::Scalars(&strengths), description))
    }
}
