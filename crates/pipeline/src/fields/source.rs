//! Where a place in the meshed tissue lies in the image that the mesh was made from.
//!
//! A mesh's smooth interfaces stray from the voxels by up to its resolution. An atlas or a mask that follows the
//! voxels would lose that rim of the meshed tissue, so the rim takes the label of the nearest voxel of its own tissue.

use std::sync::Arc;

use aldini_model::{Anatomy, TissueId, Vec3, WorldPoint};

use crate::Result;
use crate::stages::import::{self, Form, Imported};
use crate::study::Study;

/// The search looks at most this many steps along each axis.
const MOST_STEPS: i32 = 8;

pub(crate) struct Source {
    imported: Option<Arc<Imported>>,
    tissue: TissueId,
    /// From the shortest to the longest.
    steps: Vec<Vec3>,
}

impl Source {
    pub fn of(study: &Study, tissue: TissueId) -> Result<Self> {
        let imported = study.settings().anatomy().mesh.is_none().then(|| import::load(study)).transpose()?;
        let voxel_mm = match imported.as_ref().map(|imported| &imported.form) {
            Some(Form::Anatomy(anatomy)) => anatomy.detail().0,
            _ => 0.0,
        };
        let reach_mm = study.settings().mesh.resolution_mm.max(voxel_mm);
        let step_mm = (voxel_mm / 2.0).max(reach_mm / f64::from(MOST_STEPS));
        let along = || (-MOST_STEPS..=MOST_STEPS).map(|count| f64::from(count) * step_mm);
        let cube = along().flat_map(|x| along().flat_map(move |y| along().map(move |z| Vec3::new(x, y, z))));
        let mut steps: Vec<Vec3> = cube.filter(|step| step.norm() <= reach_mm).collect();
        steps.sort_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()));
        Ok(Self { imported, tissue, steps })
    }

    /// The nearest place to a point of the meshed tissue at which the source has that tissue too.
    pub fn place_of(&self, point: WorldPoint) -> WorldPoint {
        let Some(Form::Anatomy(anatomy)) = self.imported.as_ref().map(|imported| &imported.form) else { return point };
        let mut near = self.steps.iter().map(|&step| point + step);
        near.find(|&place| anatomy.label_at(place) == Some(self.tissue)).unwrap_or(point)
    }
}
