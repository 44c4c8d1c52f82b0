//! Where a place in the meshed tissue lies in the image that the mesh was made from.
//!
//! A mesh's smooth interfaces stray from the voxels by up to its resolution. An atlas or a mask that follows the
//! voxels would lose that rim of the meshed tissue, so the rim takes the label of the nearest voxel of its own tissue.

use aldini_model::{Millimetres, Vec3, WorldPoint};

/// The search looks at most this many steps along each axis.
const MOST_STEPS: i32 = 8;

pub struct Rim {
    is_tissue: Box<dyn Fn(WorldPoint) -> bool + Send + Sync>,
    /// From the shortest to the longest.
    steps: Vec<Vec3>,
}

impl Rim {
    /// `is_tissue` says where the source, whose voxels have this size, has the sampled tissue.
    pub fn new(
        is_tissue: impl Fn(WorldPoint) -> bool + Send + Sync + 'static,
        Millimetres(voxel_mm): Millimetres,
        resolution: Millimetres,
    ) -> Self {
        let reach_mm = resolution.0.max(voxel_mm);
        let step_mm = (voxel_mm / 2.0).max(reach_mm / f64::from(MOST_STEPS));
        let along = || (-MOST_STEPS..=MOST_STEPS).map(|count| f64::from(count) * step_mm);
        let cube = along().flat_map(|x| along().flat_map(move |y| along().map(move |z| Vec3::new(x, y, z))));
        let mut steps: Vec<Vec3> = cube.filter(|step| step.norm() <= reach_mm).collect();
        steps.sort_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()));
        Self { is_tissue: Box::new(is_tissue), steps }
    }

    /// The nearest place to a point of the meshed tissue at which the source has that tissue too.
    pub(crate) fn place_of(rim: Option<&Self>, point: WorldPoint) -> WorldPoint {
        let nearest = |rim: &Self| rim.steps.iter().map(|&step| point + step).find(|&place| (rim.is_tissue)(place));
        rim.and_then(nearest).unwrap_or(point)
    }
}
