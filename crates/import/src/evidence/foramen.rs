//! Where the brain leaves the skull.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use aldini_model::{Vec3, Volume, WorldPoint};

use crate::Role;
use crate::sources::{Paint, Palette};

/// The cranial cavity ends where its horizontal section falls to this share of the widest: about 50 mm across in an
/// adult, whose foramen magnum is about 35.
const FLOOR_SECTION: f64 = 0.12;

/// A cone that widens downwards from the floor of the cranial cavity, so as to hold a slanting spinal canal.
#[derive(Debug, Clone, Copy)]
pub(super) struct ForamenMagnum {
    top: WorldPoint,
    radius_mm: f64,
}

impl ForamenMagnum {
    /// There is none in a head that is cut off above that floor.
    pub fn find(paints: &Volume<Paint>, palette: &Palette) -> Option<Self> {
        let grid = paints.grid();
        // No level is thinner than a voxel, or some would hold none.
        let level_mm = (0..3).map(|axis| grid.voxel_to_world().column(axis)[2].abs()).fold(0.0, f64::max);
        let lowest_mm = grid.to_world([0.0; 3])[2];
        let mut levels = BTreeMap::<i64, (usize, Vec3)>::new();
        for (voxel, _) in paints.values().iter().enumerate().filter(|&(_, &paint)| palette.role(paint) == Role::Brain) {
            let centre = grid.to_world(grid.voxel(voxel).map(|index| index as f64));
            let level = levels.entry(((centre[2] - lowest_mm) / level_mm).round() as i64).or_insert((0, Vec3::ZERO));
            *level = (level.0 + 1, level.1 + Vec3(centre.0));
        }
        let floor_voxels = FLOOR_SECTION * levels.values().map(|level| level.0).max()? as f64;
        let floor = levels.values().position(|level| level.0 as f64 >= floor_voxels).filter(|&floor| floor > 0)?;
        let &(voxels, sum) = levels.values().nth(floor)?;
        let section_mm2 = floor_voxels * grid.voxel_volume_mm3() / level_mm;
        Some(Self {
            top: WorldPoint::ORIGIN + sum / voxels as f64 + Vec3::new(0.0, 0.0, -0.5 * level_mm),
            radius_mm: (section_mm2 / PI).sqrt(),
        })
    }

    pub fn contains(self, point: WorldPoint) -> bool {
        let Vec3([right, front, up]) = point - self.top;
        up < 0.0 && right.hypot(front) < self.radius_mm - up
    }
}
