//! The planes where an image's edge cuts through a head.
//!
//! They are told from the surface alone, so that ready meshes and shells are treated as images are. A cut is a large
//! flat side of the head that shows more than one tissue or faces downwards. A clip that only takes off a little
//! skin, at an ear or the nose, is still skin; and so are the sides of a phantom that is mostly flat.

use aldini_model::{Bounds, Vec3, WorldPoint};

use crate::face::{Face, commonest_tissue};

/// How far a face may lie from its plane, as a share of the head's size: 1 mm in 200.
const FLATNESS: f64 = 0.005;

/// A flat side holds at least this share of the surface. A ball has at most 1% within `FLATNESS` of a plane.
const LEAST_AREA_SHARE: f64 = 0.02;

/// How many faces' planes are tried.
const TRIALS: usize = 400;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Plane {
    /// Of length one, outwards.
    pub normal: Vec3,
    through: WorldPoint,
    tolerance_mm: f64,
}

impl Plane {
    pub fn height(&self, point: WorldPoint) -> f64 {
        (point - self.through).dot(self.normal)
    }

    pub fn holds(&self, face: &Face) -> bool {
        face.normal.dot(self.normal) > 0.8 && self.height(face.triangle.centroid()).abs() <= self.tolerance_mm
    }

    /// The mean plane of the faces that this one holds, and their area.
    fn refitted<'a>(self, faces: impl Iterator<Item = &'a Face>) -> (Self, f64) {
        let (mut normal, mut moment, mut area) = (Vec3::ZERO, Vec3::ZERO, 0.0);
        for face in faces.filter(|face| self.holds(face)) {
            normal += face.normal * face.area_mm2;
            moment += (face.triangle.centroid() - self.through) * face.area_mm2;
            area += face.area_mm2;
        }
        let fitted = normal.direction().map(|normal| Self {
            normal: normal.vector(),
            through: self.through + moment / area,
            ..self
        });
        (fitted.unwrap_or(self), area)
    }
}

pub(crate) fn find(faces: &[Face], bounds: Bounds) -> Vec<Plane> {
    let size = bounds.size();
    let tolerance_mm = FLATNESS * size[0].max(size[1]).max(size[2]);
    let total: f64 = faces.iter().map(|face| face.area_mm2).sum();
    let trials = evenly_by_area(faces, total / TRIALS as f64);

    let mut flats: Vec<(Plane, f64)> = Vec::new();
    let normals = Vec::from_iter(faces.iter().map(|face| face.normal.0.map(|part| part as f32)));
    // Reading every face for every trial would take most of the time.
    let facing = |plane: Plane| {
        let [x, y, z] = plane.normal.0.map(|part| part as f32);
        faces
            .iter()
            .zip(&normals)
            .filter(move |(_, own)| own[0] * x + own[1] * y + own[2] * z > 0.79)
            .map(|(face, _)| face)
    };
    let refitted = |plane: Plane| plane.refitted(facing(plane));
    for trial in &trials {
        let plane = Plane { normal: trial.normal, through: trial.triangle.centroid(), tolerance_mm };
        let promising = trials.iter().filter(|other| plane.holds(other)).count() as f64;
        if promising < 0.5 * LEAST_AREA_SHARE * TRIALS as f64 || flats.iter().any(|(known, _)| known.holds(trial)) {
            continue;
        }
        let (plane, area) = refitted(refitted(plane).0);
        let outermost = || faces.iter().all(|face| plane.height(face.triangle.centroid()) <= 2.0 * tolerance_mm);
        if area >= LEAST_AREA_SHARE * total && is_level(plane, faces, area) && outermost() {
            flats.push((plane, area));
        }
    }

    let rounded = flats.iter().map(|(_, area)| area).sum::<f64>() < 0.5 * total;
    flats.retain(|&(plane, area)| rounded && (plane.normal[2] < -0.5 || is_section(plane, faces, area)));
    flats.into_iter().map(|(plane, _)| plane).collect()
}

/// Whether a flat side shows several tissues and is truly plane. The temple of a coarse mesh may show bone too, but
/// most of its faces are tilted by more than 2.5°.
fn is_section(plane: Plane, faces: &[Face], area: f64) -> bool {
    let held = || faces.iter().filter(|face| plane.holds(face));
    let parallel: f64 = held().filter(|face| face.normal.dot(plane.normal) > 0.999).map(|face| face.area_mm2).sum();
    commonest_tissue(held()).1 < 0.98 * area && parallel > 0.5 * area
}

/// Whether faces gather at the plane itself. A gently curved temple has as much area in the next layer down.
fn is_level(plane: Plane, faces: &[Face], area: f64) -> bool {
    let below = Plane { through: plane.through + plane.normal * (-2.0 * plane.tolerance_mm), ..plane };
    below.refitted(faces.iter()).1 < 0.5 * area
}

/// One face for each `step` of area; a large face comes several times.
fn evenly_by_area(faces: &[Face], step: f64) -> Vec<&Face> {
    let (mut chosen, mut passed) = (Vec::new(), 0.0);
    for face in faces {
        passed += face.area_mm2 / step;
        chosen.resize(passed as usize, face);
    }
    chosen
}
