//! Eyes, air and the bones of the face and neck.

use aldini_model::WorldPoint;
use rayon::prelude::*;

use crate::atlas::Atlas;
use crate::lattice::Lattice;
use crate::outline::Outline;
use crate::scan::Scan;
use crate::zones::{AIRWAYS, SPINAL_CANAL};

/// The least by which an eye's surroundings are brighter than it, on the scale from bone to soft tissue.
const EYE_CONTRAST: f32 = 0.2;

#[derive(Clone, Copy)]
pub(crate) struct Eye {
    pub centre: WorldPoint,
    pub radius_mm: f64,
}

/// What is dark outside the cranial cavity.
pub(crate) struct Cavities {
    pub air: Vec<bool>,
    pub bone: Vec<bool>,
}

impl Cavities {
    pub fn find(lattice: &Lattice, outline: &Outline, atlas: &Atlas, cranial: &[bool], skull: &[bool]) -> Self {
        let smooth = lattice.blur(&outline.brightness, 0.7);
        let (near_skin, near_brain) = (lattice.dilate(&lattice.not(&outline.head), 3.0), lattice.dilate(cranial, 2.0));
        let in_airway = |at: usize| match atlas.outer(at) {
            Some(outer) => outer.air > 0.2,
            None => AIRWAYS.iter().any(|zone| zone.holds(atlas.mni[at])),
        };
        let black = lattice.image(|at| outline.head[at] && !near_brain[at] && smooth[at] < 0.15 && in_airway(at));
        let air = lattice.dilate(&lattice.erode(&black, 2.3), 1.8);

        // Tendons, fasciae and vessels are dark too, but thin or apart from the skeleton.
        let bony = |at: usize| match atlas.outer(at) {
            Some(outer) => smooth[at] < 0.15 + outer.bone,
            None => smooth[at] < 0.3 && !SPINAL_CANAL.holds(atlas.mni[at]),
        };
        let dark = lattice.image(|at| outline.head[at] && !near_skin[at] && !cranial[at] && bony(at));
        let thick = lattice.open(&lattice.image(|at| dark[at] || skull[at]), 1.5);
        Self { air, bone: lattice.main_parts(&thick, 0.001) }
    }
}

/// The dark ball in brighter surroundings that lies nearest to where an eye is expected, if there is one.
pub(crate) fn find_eye(
    scan: &Scan,
    outline: &Outline,
    atlas: &Atlas,
    cranial: &[bool],
    expected: [f32; 3],
) -> Option<Eye> {
    let lattice = &scan.lattice;
    let astray = |at: usize| (0..3).map(|axis| (atlas.mni[at][axis] - expected[axis]).powi(2)).sum::<f32>();
    let candidates = lattice.select(|at| astray(at) < 12.0 * 12.0 && outline.head[at]);
    let directions = spiral(60);
    let fit = |at: usize, radius: f32| {
        let place = lattice.place(at);
        let shell = |mm: f32| {
            let value =
                |&direction| lattice.sample(&outline.brightness, lattice.along(place, direction, mm)).clamp(0.0, 1.0);
            directions.iter().map(value).sum::<f32>() / directions.len() as f32
        };
        let enclosed = |&direction: &[f32; 3]| {
            let at = lattice.nearest(lattice.along(place, direction, radius - 2.0));
            !cranial[at] && (outline.head[at] || !scan.seen[at])
        };
        let contrast = shell(radius + 1.0) - (2.0 * shell(radius - 2.0) + shell(radius / 2.0)) / 3.0;
        (contrast > EYE_CONTRAST && directions.iter().all(enclosed))
            .then(|| (contrast - 0.0005 * astray(at), at, radius))
    };
    let fits: Vec<_> = (candidates.par_iter())
        .flat_map_iter(|&at| [10.5, 11.5, 12.5].into_iter().filter_map(move |radius| fit(at, radius)))
        .collect();
    let (_, at, radius) = fits.into_iter().max_by(|one, other| one.0.total_cmp(&other.0))?;
    Some(Eye { centre: lattice.world(lattice.place(at)), radius_mm: radius.into() })
}

/// Directions spread evenly over the sphere.
fn spiral(count: usize) -> Vec<[f32; 3]> {
    let golden_angle = std::f32::consts::PI * (3.0 - 5.0_f32.sqrt());
    let direction = |index: usize| {
        let z = 1.0 - (2 * index + 1) as f32 / count as f32;
        let (sine, cosine) = (golden_angle * index as f32).sin_cos();
        [(1.0 - z * z).sqrt() * cosine, (1.0 - z * z).sqrt() * sine, z]
    };
    (0..count).map(direction).collect()
}
