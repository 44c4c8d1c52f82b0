//! Whether the fibres of the corpus callosum run from left to right, which tests the tensors against the head.
//!
//! The midline is the plane near the middle that cuts the least white matter. What it does cut above the brainstem is
//! mostly corpus callosum.

use aldini_model::{Bounds, Vec3, WorldPoint};
use rayon::prelude::*;

use crate::TensorImage;
use crate::image::lattice;

const SPACING_MM: f64 = 2.0;
/// The plane is sought this many spacings to each side of the white matter's centroid,
const SHIFTS: usize = 5;
/// turned by up to this many steps of yaw and of roll,
const TURNS: i32 = 6;
const TURN_DEG: f64 = 4.0;
/// and within this depth under the centroid.
const DEPTH_MM: f64 = 12.0;
/// Between hemispheres it cuts less than this share of what planes at [`BESIDE`] spacings to each side do.
const MOST_CUT: f64 = 0.5;
const BESIDE: usize = 10;
/// Fewer points with fibres are no corpus callosum.
const FEWEST_POINTS: usize = 20;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Callosum {
    /// The mean square of the main axes' component from left to right: 1 if all run so, and ⅓ for random ones.
    pub across: f64,
}

impl Callosum {
    pub fn runs_across(self) -> bool {
        self.across > 0.5
    }
}

/// None if the white matter has no two hemispheres, as in a sphere, or the image no fibres between them.
pub fn corpus_callosum(
    image: &TensorImage,
    bounds: Bounds,
    is_white: impl Fn(WorldPoint) -> bool + Sync,
) -> Option<Callosum> {
    let mut white = lattice(bounds, SPACING_MM, is_white);
    let first = *white.first()?;
    let centroid = first + white.iter().fold(Vec3::ZERO, |sum, &point| sum + (point - first)) / white.len() as f64;
    white.retain(|point| point[2] > centroid[2] - DEPTH_MM);

    let reach = SHIFTS + BESIDE;
    // The lattice's own planes would fall on the slabs' edges if these were counted from the centroid alone.
    let origin = centroid + Vec3([(first[0] - centroid[0]).rem_euclid(SPACING_MM), 0.0, 0.0]);
    let slab = |point: WorldPoint, normal: Vec3| {
        let slab = (point - origin).dot(normal) / SPACING_MM + reach as f64 + 0.5;
        (slab >= 0.0 && slab < (2 * reach + 1) as f64).then_some(slab as usize)
    };
    let slopes = || (-TURNS..=TURNS).map(|turn| (f64::from(turn) * TURN_DEG).to_radians().tan());
    let normals: Vec<Vec3> = slopes().flat_map(|yaw| slopes().map(move |roll| Vec3([1.0, yaw, roll]))).collect();
    let emptiest = |&normal: &Vec3| {
        let mut counts = vec![0_usize; 2 * reach + 1];
        white.iter().filter_map(|&point| slab(point, normal)).for_each(|slab| counts[slab] += 1);
        let cut = |slab: usize| counts[slab] as f64 / counts[slab - BESIDE].min(counts[slab + BESIDE]).max(1) as f64;
        let filled = (BESIDE..=BESIDE + 2 * SHIFTS).filter(|&slab| counts[slab] > 0);
        filled.map(|slab| (cut(slab), normal, slab)).min_by(|a, b| a.0.total_cmp(&b.0))
    };
    let planes: Vec<_> = normals.par_iter().filter_map(emptiest).collect();
    let (_, normal, midline) =
        planes.into_iter().filter(|plane| plane.0 < MOST_CUT).min_by(|a, b| a.0.total_cmp(&b.0))?;

    let cut = white.iter().filter(|&&point| slab(point, normal) == Some(midline));
    let fibres: Vec<(Vec3, f64)> =
        cut.filter_map(|&point| Some(image.at(point)?.fibre())).filter(|(_, fibre)| *fibre > 0.1).collect();
    let weight: f64 = fibres.iter().map(|(_, fibre)| fibre * fibre).sum();
    let across: f64 = fibres.iter().map(|(axis, fibre)| (fibre * axis.dot(normal) / normal.norm()).powi(2)).sum();
    (fibres.len() >= FEWEST_POINTS).then(|| Callosum { across: across / weight })
}
