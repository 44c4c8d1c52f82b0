//! Where the brain leaves the skull.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use aldini_model::{Vec3, Volume, WorldPoint};

use crate::Role;
use crate::sources::{Paint, Palette};

/// The cranial cavity ends where its section falls to this share of the widest: about 50 mm across in an
/// adult, whose foramen magnum is about 35.
const FLOOR_SECTION: f64 = 0.12;

/// The cavity lies within this many radii of a ball of its volume. Only the spinal canal reaches further.
const CAVITY_REACH: f64 = 1.6;

/// How far the cavity's long axis rises towards the forehead in an upright head.
const USUAL_RISE_DEG: f64 = 14.0;

/// How far the line from the spinal canal to the cavity's centre leans forwards in an upright head.
const USUAL_LEAN_DEG: f64 = 5.0;

/// Upright heads differ by this much in their own axis, so within it the z axis is the better guide.
const UPRIGHT_DEG: f64 = 7.0;

const Z: Vec3 = Vec3([0.0, 0.0, 1.0]);

/// A cone that widens downwards from the floor of the cranial cavity, so as to hold a slanting spinal canal.
#[derive(Debug, Clone, Copy)]
pub(super) struct ForamenMagnum {
    top: WorldPoint,
    up: Vec3,
    radius_mm: f64,
}

impl ForamenMagnum {
    /// There is none in a head that is cut off above that floor.
    pub fn find(paints: &Volume<Paint>, palette: &Palette) -> Option<Self> {
        let grid = paints.grid();
        let within = paints.values().iter().enumerate().filter(|&(_, &paint)| palette.role(paint) == Role::Brain);
        let cavity = within.map(|(voxel, _)| Vec3(grid.centre(voxel).0));
        let own_axis = own_axis(cavity.clone(), grid.voxel_volume_mm3());
        let up = own_axis.filter(|up| up.dot(Z) < UPRIGHT_DEG.to_radians().cos()).unwrap_or(Z);
        // No level is thinner than a voxel, or some would hold none.
        let level_mm = (0..3).map(|axis| grid.voxel_to_world().column(axis).dot(up).abs()).fold(0.0, f64::max);
        let lowest_mm = Vec3(grid.to_world([0.0; 3]).0).dot(up);
        let mut levels = BTreeMap::<i64, (usize, Vec3)>::new();
        for centre in cavity {
            let level =
                levels.entry(((centre.dot(up) - lowest_mm) / level_mm).round() as i64).or_insert((0, Vec3::ZERO));
            *level = (level.0 + 1, level.1 + centre);
        }
        let floor_voxels = FLOOR_SECTION * levels.values().map(|level| level.0).max()? as f64;
        let floor = levels.values().position(|level| level.0 as f64 >= floor_voxels).filter(|&floor| floor > 0)?;
        let &(voxels, sum) = levels.values().nth(floor)?;
        let section_mm2 = floor_voxels * grid.voxel_volume_mm3() / level_mm;
        Some(Self {
            top: WorldPoint::ORIGIN + sum / voxels as f64 + up * (-0.5 * level_mm),
            up,
            radius_mm: (section_mm2 / PI).sqrt(),
        })
    }

    pub fn contains(self, point: WorldPoint) -> bool {
        let (height, aside) = ((point - self.top).dot(self.up), (point - self.top).cross(self.up).norm());
        height < 0.0 && aside < self.radius_mm - height
    }
}

/// The head's own way up: from the spinal canal to the cavity's centre, or else across the cavity's long axis.
fn own_axis(cavity: impl Iterator<Item = Vec3> + Clone, voxel_mm3: f64) -> Option<Vec3> {
    let (count, sum) = cavity.clone().fold((0.0, Vec3::ZERO), |(count, sum), point| (count + 1.0, sum + point));
    let (centre, reach_mm) = (sum / count, CAVITY_REACH * (0.75 * count * voxel_mm3 / PI).cbrt());
    let (mut far, mut inwards, mut moments) = (0.0, Vec3::ZERO, Vec3::ZERO);
    for step in cavity.map(|point| centre - point) {
        let Vec3([_, y, z]) = step;
        if step.norm() > reach_mm {
            (far, inwards) = (far + 1.0, inwards + step / step.norm());
        } else {
            moments += Vec3::new(y * y - z * z, 2.0 * y * z, y * y + z * z);
        }
    }
    // Specks, and eyes that are labelled as fluid, are too few or do not lie one way.
    if far > 3e-4 * count && inwards.norm() > 0.97 * far {
        let (Vec3([x, y, z]), (sin, cos)) = (inwards / inwards.norm(), USUAL_LEAN_DEG.to_radians().sin_cos());
        return Some(Vec3::new(x, y * cos - z * sin, y * sin + z * cos));
    }
    let Vec3([along, across, all]) = moments;
    let rise = 0.5 * across.atan2(along);
    let pitch = rise - USUAL_RISE_DEG.to_radians();
    // A ball has no long axis, a level one is an upright ellipsoid's, and one that stands on end is no head's.
    (along.hypot(across) > 0.12 * all && rise.abs() > 0.005 && pitch.abs() < PI / 3.0)
        .then(|| Vec3::new(0.0, -pitch.sin(), pitch.cos()))
}
