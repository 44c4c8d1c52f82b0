//! Displacements of MNI space as cubic B-splines.
//!
//! A spline's coefficients are an [`Image`]. Those at its edge repeat for ever, so it is smooth everywhere.

use std::array::from_fn;

use rayon::prelude::*;

use crate::image::{Image, Lattice, Quad, add_scaled};

/// The four coefficients that act at one place along an axis, and their weights.
pub(crate) type Taps = [(usize, f32); 4];

/// No displacement, with knots `spacing_mm` apart throughout the template's head.
pub(crate) fn at_rest(spacing_mm: f64) -> Image {
    Image::new(Lattice::covering([-96.0, -128.0, -96.0], [96.0, 96.0, 112.0], spacing_mm), |_| Quad::ZERO)
}

/// The taps of each plane of `points` along each axis.
pub(crate) fn taps(knots: &Lattice, points: &Lattice) -> [Vec<Taps>; 3] {
    from_fn(|axis| {
        let at = |index: usize| {
            let at = knots.coordinates(points.position([index; 3]))[axis];
            let (t, s) = (at - at.floor(), 1.0 - (at - at.floor()));
            let weights = [s * s * s, 4.0 - 3.0 * t * t * (1.0 + s), 4.0 - 3.0 * s * s * (1.0 + t), t * t * t];
            from_fn(|tap| {
                let knot = (at.floor() + tap as f64 - 1.0) as usize;
                (knot.min(knots.shape[axis] - 1), (weights[tap] / 6.0) as f32)
            })
        };
        (0..points.shape[axis]).map(at).collect()
    })
}

/// Combines four of the `slices`, each as long as `mixed`.
#[inline]
pub(crate) fn mix(taps: &Taps, slices: &[Quad], mixed: &mut [Quad]) {
    mixed.fill(Quad::ZERO);
    for &(knot, weight) in taps {
        add_scaled(mixed, weight, &slices[knot * mixed.len()..]);
    }
}

/// The transpose of [`mix`], added to `slices`.
#[inline]
pub(crate) fn spread(taps: &Taps, mixed: &[Quad], slices: &mut [Quad]) {
    for &(knot, weight) in taps {
        add_scaled(&mut slices[knot * mixed.len()..], weight, mixed);
    }
}

/// Combines four values of a row.
#[inline]
pub(crate) fn mix_one(taps: &Taps, row: &[Quad]) -> Quad {
    (row[taps[0].0] * taps[0].1 + row[taps[1].0] * taps[1].1)
        + (row[taps[2].0] * taps[2].1 + row[taps[3].0] * taps[3].1)
}

/// The spline's values on a lattice.
pub(crate) fn evaluate(spline: &Image, points: Lattice) -> Image {
    apply(spline, points, &taps(&spline.lattice, &points))
}

/// The same spline on knots half as far apart.
pub(crate) fn refined(spline: &Image) -> Image {
    let Lattice { origin, step_mm, shape } = spline.lattice;
    let finer = Lattice { origin, step_mm: step_mm / 2.0, shape: shape.map(|count| 2 * count - 1) };
    let taps = from_fn(|axis| {
        let halved = |knot: usize| {
            let weights = [[0.125, 0.75, 0.125, 0.0], [0.0, 0.5, 0.5, 0.0]][knot % 2];
            from_fn(|tap| ((knot / 2 + tap).saturating_sub(1).min(shape[axis] - 1), weights[tap]))
        };
        (0..finer.shape[axis]).map(halved).collect()
    });
    apply(spline, finer, &taps)
}

fn apply(spline: &Image, points: Lattice, taps: &[Vec<Taps>; 3]) -> Image {
    let mut values = vec![Quad::ZERO; points.len()];
    values.par_chunks_mut(points.plane_len()).zip(&taps[2]).for_each(|(values, along_z)| {
        let mut plane = vec![Quad::ZERO; spline.lattice.plane_len()];
        let mut row = vec![Quad::ZERO; spline.lattice.shape[0]];
        mix(along_z, &spline.values, &mut plane);
        for (values, along_y) in values.chunks_mut(points.shape[0]).zip(&taps[1]) {
            mix(along_y, &plane, &mut row);
            for (value, along_x) in values.iter_mut().zip(&taps[0]) {
                *value = mix_one(along_x, &row);
            }
        }
    });
    Image { lattice: points, values }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spline_holds_a_linear_function_and_refining_changes_nothing() {
        let points = Lattice::covering([-50.3, -61.0, -47.7], [50.0; 3], 7.1);
        let same = |one: Image, other: Image| {
            one.values.iter().zip(other.values).all(|(&one, other)| (one - other).dot(one - other) < 1e-8)
        };
        let ramp = |[x, y, z]: [f64; 3]| Quad::vector([0.1 * y, 0.2 * z - 0.1 * x, 3.0]);
        assert!(same(evaluate(&Image::new(at_rest(16.0).lattice, ramp), points), Image::new(points, ramp)));
        let wavy = Image::new(at_rest(16.0).lattice, |[x, y, z]| Quad::vector([y.sin(), (x + z).cos(), (x * y).sin()]));
        assert!(same(evaluate(&refined(&wavy), points), evaluate(&wavy, points)));
    }
}
