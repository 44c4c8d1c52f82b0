//! What a displacement u costs, from differences of its coefficients:
//!
//! ```text
//! ∫ stretching (‖F‖² + ‖F⁻¹‖² − 6) + bending ‖Δu‖²,    F = I + ∇u
//! ```
//!
//! The first term is zero for a rotation, the same for shrinking as for growing, and infinite before a cell folds.
//! Where no image pulls, in the skull and the scalp, these terms alone continue the displacement.

use rayon::prelude::*;

use crate::image::{Lattice, Quad};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Stiffness {
    pub stretching: f32,
    pub bending_mm2: f32,
}

/// The energy on one lattice of knots, with room to work in.
pub(crate) struct Elastic {
    knots: Lattice,
    stiffness: Stiffness,
    /// The derivative by each column of F, in the cell that starts at each knot.
    stress: Vec<[Quad; 3]>,
    laplacian: Vec<Quad>,
}

impl Elastic {
    pub fn new(knots: Lattice, stiffness: Stiffness) -> Self {
        Self { knots, stiffness, stress: vec![[Quad::ZERO; 3]; knots.len()], laplacian: vec![Quad::ZERO; knots.len()] }
    }

    /// The energy of `u`, whose gradient replaces `gradient`. It is infinite if a cell is folded.
    pub fn energy(&mut self, u: &[Quad], gradient: &mut [Quad]) -> f64 {
        let (knots, [nx, ny, nz]) = (self.knots, self.knots.shape);
        let step = knots.step_mm as f32;
        let (stretching, bending) = (self.stiffness.stretching * step.powi(3), self.stiffness.bending_mm2 / step);
        let planes = self.stress.par_chunks_mut(nx * ny).zip(self.laplacian.par_chunks_mut(nx * ny)).enumerate();
        let energy_of = |(k, (stress, laplacian)): (usize, (&mut [[Quad; 3]], &mut [Quad]))| {
            let mut energy = 0.0;
            for (j, (stress, laplacian)) in stress.chunks_mut(nx).zip(laplacian.chunks_mut(nx)).enumerate() {
                let (mut bent, mut stretched) = (0.0, 0.0);
                second_differences(&knots, u, j, k, |i, value| {
                    laplacian[i] = value;
                    bent += value.dot(value);
                });
                if j + 1 < ny && k + 1 < nz {
                    let [a, b, c, d] = [0, 1, 2, 3].map(|edge| row(&knots, u, j + edge % 2, k + edge / 2));
                    let face = |i: usize| {
                        let (low, high) = (a[i] + b[i], c[i] + d[i]);
                        [low + high, (b[i] + d[i]) - (a[i] + c[i]), high - low]
                    };
                    let mut near = face(0);
                    for (i, stress) in stress[..nx - 1].iter_mut().enumerate() {
                        let far = face(i + 1);
                        let density;
                        (density, *stress) =
                            strain([far[0] - near[0], far[1] + near[1], far[2] + near[2]], 0.25 / step);
                        stretched += density;
                        near = far;
                    }
                }
                energy += f64::from(stretching * stretched + bending * bent);
            }
            energy
        };
        let energy = planes.map(energy_of).collect::<Vec<f64>>().iter().sum();

        let none = vec![[Quad::ZERO; 3]; nx];
        gradient.par_chunks_mut(nx).enumerate().for_each(|(index, gradient)| {
            let (j, k) = (index % ny, index / ny);
            // The four rows of cells around this row of knots. The last cell along each axis is empty.
            let [a, b, c, d] = [0, 1, 2, 3].map(|edge| match (j + edge % 2, k + edge / 2) {
                (0, _) | (_, 0) => &none[..],
                (j, k) => row(&knots, &self.stress, j - 1, k - 1),
            });
            let mut from_before = Quad::ZERO;
            second_differences(&knots, &self.laplacian, j, k, |i, value| {
                let along = (a[i][0] + b[i][0]) + (c[i][0] + d[i][0]);
                let across = (a[i][1] + c[i][1]) - (b[i][1] + d[i][1]) + (a[i][2] + b[i][2]) - (c[i][2] + d[i][2]);
                gradient[i] = (from_before + across - along) * (stretching * 0.25 / step) + value * (2.0 * bending);
                from_before = across + along;
            });
        });
        energy
    }
}

#[inline]
fn row<'a, T>(knots: &Lattice, values: &'a [T], j: usize, k: usize) -> &'a [T] {
    &values[knots.offset([0, j, k])..][..knots.shape[0]]
}

/// Hands over the sum of the three second differences at each knot of a row, in order.
#[inline(always)]
fn second_differences(knots: &Lattice, values: &[Quad], j: usize, k: usize, mut take: impl FnMut(usize, Quad)) {
    let [nx, ny, nz] = knots.shape;
    let own = row(knots, values, j, k);
    let beside =
        [(j.saturating_sub(1), k), ((j + 1).min(ny - 1), k), (j, k.saturating_sub(1)), (j, (k + 1).min(nz - 1))];
    let [a, b, c, d] = beside.map(|(j, k)| row(knots, values, j, k));
    for i in 0..nx {
        let along = own[i.saturating_sub(1)] + own[(i + 1).min(nx - 1)];
        take(i, (a[i] + b[i]) + (c[i] + d[i]) + along - own[i] * 6.0);
    }
}

/// ‖F‖² + ‖F⁻¹‖² − 6 and its derivative 2 (F − F⁻ᵀF⁻¹F⁻ᵀ), where ∇u is `differences` times `scale`.
#[inline(always)]
fn strain(differences: [Quad; 3], scale: f32) -> (f32, [Quad; 3]) {
    let a = differences[0] * scale + Quad([1.0, 0.0, 0.0, 0.0]);
    let b = differences[1] * scale + Quad([0.0, 1.0, 0.0, 0.0]);
    let c = differences[2] * scale + Quad([0.0, 0.0, 1.0, 0.0]);
    let determinant = a.dot(b.cross(c));
    if determinant < 1e-3 {
        return (f32::INFINITY, [Quad::ZERO; 3]);
    }
    // The columns of F⁻ᵀ.
    let shrink = 1.0 / determinant;
    let (p, q, r) = (b.cross(c) * shrink, c.cross(a) * shrink, a.cross(b) * shrink);
    let (pp, qq, rr, pq, pr, qr) = (p.dot(p), q.dot(q), r.dot(r), p.dot(q), p.dot(r), q.dot(r));
    let density = (a.times(a) + b.times(b) + c.times(c)).sum() + (pp + qq + rr) - 6.0;
    let stress = [
        (a - (p * pp + q * pq + r * pr)) * 2.0,
        (b - (p * pq + q * qq + r * qr)) * 2.0,
        (c - (p * pr + q * qr + r * rr)) * 2.0,
    ];
    (density, stress)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn energy(bending_mm2: f32, u: impl Fn([f64; 3]) -> Quad + Sync) -> (f64, Vec<Quad>) {
        let knots = Lattice::covering([0.0; 3], [8.0, 12.0, 16.0], 4.0);
        let mut gradient = vec![Quad::ZERO; knots.len()];
        (
            Elastic::new(knots, Stiffness { stretching: 1.0, bending_mm2 }).energy(&knots.fill(u), &mut gradient),
            gradient,
        )
    }

    #[test]
    fn a_rotation_is_free_a_stretch_has_its_price_and_a_fold_has_none() {
        assert!(energy(0.0, |[x, y, _]| Quad::vector([-0.4 * x - 0.8 * y, 0.8 * x - 0.4 * y, 5.0])).0.abs() < 1e-2);
        assert_eq!(energy(0.0, |[_, y, _]| Quad::vector([0.0, y, 0.0])).0, 8.0 * 12.0 * 16.0 * (4.0 + 0.25 - 2.0));
        assert_eq!(energy(0.0, |[x, ..]| Quad::vector([-1.5 * x, 0.0, 0.0])).0, f64::INFINITY);
    }

    #[test]
    fn the_gradient_is_that_of_the_energy_at_every_knot() {
        let knots = Lattice::covering([0.0; 3], [8.0, 12.0, 16.0], 4.0);
        let u = |[x, y, z]: [f64; 3]| Quad::vector([(x + y).sin(), (y * z).cos(), (z - 2.0 * x).sin()]) * 0.7;
        let direction = Quad([0.6, -0.5, 0.8, 0.0]);
        for (knot, gradient) in energy(2.0, u).1.into_iter().enumerate() {
            let nudged = |by: f32| energy(2.0, |at| u(at) + direction * (by * f32::from(knots.nearest(at) == knot))).0;
            let slope = (nudged(0.02) - nudged(-0.02)) / 0.04;
            assert!((slope - f64::from(gradient.dot(direction))).abs() < 0.05, "{slope} at knot {knot}");
        }
    }
}
