//! Images of four channels on lattices along a frame's own axes.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Mul, Sub};

use rayon::prelude::*;

/// Four numbers that are worked on together, in one vector register.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[repr(align(16))]
pub(crate) struct Quad(pub [f32; 4]);

impl Quad {
    pub const ZERO: Self = Self([0.0; 4]);

    #[inline]
    pub fn vector([x, y, z]: [f64; 3]) -> Self {
        Self([x as f32, y as f32, z as f32, 0.0])
    }

    #[inline]
    pub fn xyz(self) -> [f64; 3] {
        from_fn(|axis| self.0[axis].into())
    }

    #[inline]
    pub fn times(self, other: Self) -> Self {
        Self(from_fn(|lane| self.0[lane] * other.0[lane]))
    }

    #[inline]
    pub fn sum(self) -> f32 {
        (self.0[0] + self.0[2]) + (self.0[1] + self.0[3])
    }

    #[inline]
    pub fn dot(self, other: Self) -> f32 {
        self.times(other).sum()
    }

    #[inline]
    pub fn cross(self, other: Self) -> Self {
        let turn = |Self([x, y, z, w]): Self| Self([y, z, x, w]);
        turn(self.times(turn(other)) - turn(self).times(other))
    }
}

impl Add for Quad {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(from_fn(|lane| self.0[lane] + other.0[lane]))
    }
}

impl AddAssign for Quad {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Quad {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(from_fn(|lane| self.0[lane] - other.0[lane]))
    }
}

impl Mul<f32> for Quad {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f32) -> Self {
        Self(from_fn(|lane| self.0[lane] * factor))
    }
}

/// `sum += factor × term`.
#[inline]
pub(crate) fn add_scaled(sum: &mut [Quad], factor: f32, term: &[Quad]) {
    for (sum, &term) in sum.iter_mut().zip(term) {
        *sum += term * factor;
    }
}

/// Evenly spaced nodes, at least two along each axis. The first axis runs fastest.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Lattice {
    pub origin: [f64; 3],
    pub step_mm: f64,
    pub shape: [usize; 3],
}

impl Lattice {
    pub fn covering(min: [f64; 3], max: [f64; 3], step_mm: f64) -> Self {
        let shape = from_fn(|axis| (((max[axis] - min[axis]) / step_mm).ceil() as usize).max(1) + 1);
        Self { origin: min, step_mm, shape }
    }

    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    pub fn plane_len(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    #[inline]
    pub fn position(&self, node: [usize; 3]) -> [f64; 3] {
        from_fn(|axis| self.origin[axis] + self.step_mm * node[axis] as f64)
    }

    #[inline]
    pub fn node(&self, offset: usize) -> [usize; 3] {
        let row = offset / self.shape[0];
        [offset % self.shape[0], row % self.shape[1], row / self.shape[1]]
    }

    #[inline]
    pub fn offset(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.shape[0] * (j + self.shape[1] * k)
    }

    /// A position in steps from the origin.
    #[inline]
    pub fn coordinates(&self, position: [f64; 3]) -> [f64; 3] {
        from_fn(|axis| (position[axis] - self.origin[axis]) / self.step_mm)
    }

    /// The offset of the node nearest to a position.
    #[inline]
    pub fn nearest(&self, position: [f64; 3]) -> usize {
        let at = self.coordinates(position);
        self.offset(from_fn(|axis| ((at[axis] + 0.5) as usize).min(self.shape[axis] - 1)))
    }

    /// A function's value at each node's position.
    pub fn fill<T: Copy + Default + Send>(&self, value_at: impl Fn([f64; 3]) -> T + Sync) -> Vec<T> {
        let mut values = vec![T::default(); self.len()];
        values.par_chunks_mut(self.shape[0]).enumerate().for_each(|(row, values)| {
            let (j, k) = (row % self.shape[1], row / self.shape[1]);
            for (i, value) in values.iter_mut().enumerate() {
                *value = value_at(self.position([i, j, k]));
            }
        });
        values
    }

    /// Eight positions spread evenly over the cell around a node's position.
    #[inline]
    pub fn spread(&self, position: [f64; 3]) -> [[f64; 3]; 8] {
        from_fn(|corner| from_fn(|axis| position[axis] + self.step_mm * [-0.25, 0.25][corner >> axis & 1]))
    }
}

/// Linear interpolation between the nodes of any grid, with the derivatives along its axes. Beyond the grid the
/// values stay as at its edge.
#[inline(always)]
pub(crate) fn interpolate(shape: [usize; 3], at: [f32; 3], value: impl Fn(usize) -> Quad) -> (Quad, [Quad; 3]) {
    let along = |axis: usize, stride: usize| {
        let last = shape[axis] as i32 - 1;
        let within = at[axis].max(0.0).min(last as f32);
        let below = within as i32;
        let to_next = if below < last && at[axis] >= 0.0 { stride } else { 0 };
        (below as usize * stride, to_next, within - below as f32)
    };
    let ((i, di, x), (j, dj, y), (k, dk, z)) = (along(0, 1), along(1, shape[0]), along(2, shape[0] * shape[1]));
    let edge = |offset: usize| {
        let start = value(offset);
        let rise = value(offset + di) - start;
        (start + rise * x, rise)
    };
    let face = |offset: usize| {
        let ((near, near_dx), (far, far_dx)) = (edge(offset), edge(offset + dj));
        (near + (far - near) * y, near_dx + (far_dx - near_dx) * y, far - near)
    };
    let ((low, low_dx, low_dy), (high, high_dx, high_dy)) = (face(i + j + k), face(i + j + k + dk));
    (low + (high - low) * z, [low_dx + (high_dx - low_dx) * z, low_dy + (high_dy - low_dy) * z, high - low])
}

/// A [`Quad`] at each node of a lattice.
#[derive(Debug, Clone)]
pub(crate) struct Image {
    pub lattice: Lattice,
    pub values: Vec<Quad>,
}

impl Image {
    pub fn new(lattice: Lattice, value_at: impl Fn([f64; 3]) -> Quad + Sync) -> Self {
        Self { lattice, values: lattice.fill(value_at) }
    }

    /// A function's mean over the cell around each node.
    pub fn of_means(lattice: Lattice, value_at: impl Fn([f64; 3]) -> Quad + Sync) -> Self {
        Self::new(lattice, |node| {
            lattice.spread(node).into_iter().fold(Quad::ZERO, |sum, at| sum + value_at(at)) * 0.125
        })
    }

    /// The value at some coordinates in steps, and its change in one step along each axis.
    #[inline(always)]
    pub fn value_and_slopes(&self, at: [f32; 3]) -> (Quad, [Quad; 3]) {
        interpolate(self.lattice.shape, at, |offset| self.values[offset])
    }

    #[inline]
    pub fn at(&self, position: [f64; 3]) -> Quad {
        self.value_and_slopes(self.lattice.coordinates(position).map(|at| at as f32)).0
    }

    /// Convolved with a Gaussian. Beyond the lattice the values stay as at its edge.
    pub fn blurred(&self, sigma_mm: f64) -> Self {
        let sigma = sigma_mm / self.lattice.step_mm;
        if sigma <= 0.0 {
            return self.clone();
        }
        let reach = (2.5 * sigma).ceil() as isize;
        let bell = |shift: isize| (-0.5 * (shift as f64 / sigma).powi(2)).exp();
        let total: f64 = (-reach..=reach).map(bell).sum();
        let taps: Vec<_> = (-reach..=reach).map(|shift| (shift, (bell(shift) / total) as f32)).collect();
        let [nx, ny, nz] = self.lattice.shape;
        let shifted = |index: usize, shift: isize, count: usize| index.saturating_add_signed(shift).min(count - 1);
        let mut values = vec![Quad::ZERO; self.values.len()];
        values.par_chunks_mut(nx * ny).enumerate().for_each(|(k, blurred)| {
            let mut plane = vec![Quad::ZERO; nx * ny];
            for &(shift, weight) in &taps {
                add_scaled(&mut plane, weight, &self.values[shifted(k, shift, nz) * nx * ny..]);
            }
            let reach = reach as usize;
            let mut padded = vec![Quad::ZERO; nx + 2 * reach];
            for (j, blurred) in blurred.chunks_mut(nx).enumerate() {
                padded.fill(Quad::ZERO);
                for &(shift, weight) in &taps {
                    add_scaled(&mut padded[reach..reach + nx], weight, &plane[shifted(j, shift, ny) * nx..]);
                }
                let (first, last) = (padded[reach], padded[reach + nx - 1]);
                padded[..reach].fill(first);
                padded[reach + nx..].fill(last);
                for (start, &(_, weight)) in taps.iter().enumerate() {
                    add_scaled(blurred, weight, &padded[start..]);
                }
            }
        });
        Self { lattice: self.lattice, values }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linear_function_survives_blurring_and_interpolation() {
        let ramp = |[x, y, z]: [f64; 3]| Quad::vector([x + 2.0 * y, z - x, 1.0]);
        let image = Image::new(Lattice::covering([-20.0; 3], [20.0, 24.0, 28.0], 2.0), ramp).blurred(3.0);
        let place = [1.3, -4.1, 7.7];
        let (value, slopes) = image.value_and_slopes(image.lattice.coordinates(place).map(|at| at as f32));
        let right = [[2., -2., 0.], [4., 0., 0.], [0., 2., 0.]].map(Quad::vector);
        for error in [value - ramp(place), slopes[0] - right[0], slopes[1] - right[1], slopes[2] - right[2]] {
            assert!(error.dot(error) < 1e-9, "{error:?}");
        }
    }
}
