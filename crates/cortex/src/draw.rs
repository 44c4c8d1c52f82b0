//! Points that stand for a surface.

use aldini_model::{Bounds, MortonCurve, Surface, WorldPoint};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::nearest::triangle;

/// The steps of three additive sequences: the golden ratio's, which is the most even, and those of √2 and √3.
const STEPS: [f64; 3] = [0.618_033_988_749_894_9, 0.414_213_562_373_095_03, 0.732_050_807_568_877_2];

/// The triangles are laid end to end along a curve that fills space, so points that are even along it are even in space.
pub(crate) fn draw(surface: &Surface, count: usize, seed: u64) -> Vec<WorldPoint> {
    let Some(bounds) = Bounds::around(surface.vertices().iter().copied()) else { return Vec::new() };
    let curve = MortonCurve::<16>::through(bounds);
    let keyed = surface.triangles().par_iter().map(|&corners| (curve.key(triangle(surface, corners).0[0]), corners));
    let mut ordered: Vec<(u64, [u32; 3])> = keyed.collect();
    ordered.par_sort_unstable();
    let mut total = 0.0;
    let add = |&(_, corners): &(u64, [u32; 3])| {
        total += triangle(surface, corners).area_vector_mm2().norm();
        total
    };
    let running: Vec<f64> = ordered.iter().map(add).collect();

    let mut stream = ChaCha8Rng::seed_from_u64(seed);
    let starts = [(); 3].map(|()| (stream.next_u64() >> 11) as f64 / (1_u64 << 53) as f64);
    let point = |index: usize| {
        let [along, u, v] = [0, 1, 2].map(|axis| (starts[axis] + STEPS[axis] * index as f64).fract());
        let &(_, corners) = ordered.get(running.partition_point(|&sum| sum <= along * total)).or(ordered.last())?;
        // The gaps between sorted uniform numbers are uniform barycentric coordinates.
        Some(triangle(surface, corners).at([u.min(v), (u - v).abs(), 1.0 - u.max(v)]))
    };
    (0..count).filter_map(point).collect()
}
