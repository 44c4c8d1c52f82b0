//! Keeping a displacement one to one between its knots, where the elastic energy does not look.

use rayon::prelude::*;

use crate::image::{Image, Lattice, Quad};
use crate::spline;

/// No corner of a cell may be left with less of its volume.
const LEAST_VOLUME: f32 = 0.05;
/// After so many rounds of local smoothing, the whole displacement is lessened too, which must end.
const PATIENCE: usize = 20;

/// Smooths the spline `u` wherever x + u(x), interpolated linearly between the nodes of `cells`, comes near to folding.
pub(crate) fn unfold(u: &mut Image, cells: Lattice) {
    for round in 0.. {
        let crushed = crushed(&spline::evaluate(u, cells));
        if crushed.is_empty() {
            return;
        }
        let mut near = Image::new(u.lattice, |_| Quad::ZERO);
        for position in crushed {
            near.values[u.lattice.nearest(position)] = Quad([1.0; 4]);
        }
        let [near, smooth] = [&near, u].map(|image| image.blurred(u.lattice.step_mm));
        for ((value, near), smooth) in u.values.iter_mut().zip(near.values).zip(smooth.values) {
            *value += (smooth - *value) * (8.0 * near.0[0]).min(0.5);
            *value = *value * if round < PATIENCE { 1.0 } else { 0.95 };
        }
    }
}

/// The centres of the cells that have a corner with too little volume.
fn crushed(u: &Image) -> Vec<[f64; 3]> {
    let Image { lattice, values } = u;
    let ([nx, ny, nz], step) = (lattice.shape, lattice.step_mm);
    let is_crushed = |&cell: &[usize; 3]| {
        let first = lattice.offset(cell);
        let corners =
            [0, 1, nx, nx + 1, nx * ny, nx * ny + 1, nx * ny + nx, nx * ny + nx + 1].map(|to| values[first + to]);
        (0..8).any(|corner| {
            let edge = |bit: usize, along| {
                (corners[corner | bit] - corners[corner & !bit]) * (1.0 / step as f32) + Quad(along)
            };
            edge(1, [1., 0., 0., 0.]).dot(edge(2, [0., 1., 0., 0.]).cross(edge(4, [0., 0., 1., 0.]))) < LEAST_VOLUME
        })
    };
    let plane = |k| (0..ny - 1).flat_map(move |j| (0..nx - 1).map(move |i| [i, j, k])).filter(is_crushed);
    (0..nz - 1)
        .into_par_iter()
        .flat_map_iter(plane)
        .map(|cell| lattice.position(cell).map(|mm| mm + step / 2.0))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fold_is_smoothed_away_and_the_rest_stays() {
        let knots = Lattice::covering([-20.0; 3], [60.0, 20.0, 20.0], 4.0);
        let cells = Lattice::covering([-20.0; 3], [60.0, 20.0, 20.0], 2.0);
        let spike = |at: [f64; 3]| Quad::vector([if at == [0.0; 3] { 30.0 } else { 0.0 }, (at[0] / 9.0).sin(), 0.0]);
        let mut u = Image::new(knots, spike);
        assert!(!crushed(&spline::evaluate(&u, cells)).is_empty());
        unfold(&mut u, cells);
        let moved = spline::evaluate(&u, cells);
        let along: Vec<f32> =
            (-10..10).map(|i| 2.0 * i as f32 + moved.at([2.0 * f64::from(i), 0.0, 0.0]).0[0]).collect();
        assert!(along.is_sorted() && along[10] > 1.0, "{along:?}");
        assert_eq!(u.at([40.0, 0.0, 0.0]), spike([40.0, 0.0, 0.0]));
    }
}
