//! The working grid, and filters of the images on it. An image is a slice with the first axis running fastest.

use aldini_model::{Affine, Grid, WorldPoint};
use rayon::prelude::*;

/// A grid whose axes are at right angles.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lattice {
    pub grid: Grid,
    pub shape: [usize; 3],
    pub spacing_mm: [f32; 3],
}

impl Lattice {
    pub fn new(grid: Grid) -> Self {
        let spacing_mm = grid.voxel_to_world().scales().map(|mm| mm as f32);
        Self { grid, shape: grid.shape(), spacing_mm }
    }

    /// The lattice of every `step`th voxel. It starts at the same voxel and reaches at least as far.
    pub fn coarser(&self, step: usize) -> Self {
        let scale = step as f64;
        let scale = Affine([[scale, 0., 0., 0.], [0., scale, 0., 0.], [0., 0., scale, 0.]]);
        let shape = self.shape.map(|side| (side - 1).div_ceil(step) + 1);
        Self::new(Grid::new(shape, self.grid.voxel_to_world().after(&scale)).expect("a scaled grid is a grid"))
    }

    pub fn len(&self) -> usize {
        self.grid.voxel_count()
    }

    pub fn strides(&self) -> [usize; 3] {
        [1, self.shape[0], self.shape[0] * self.shape[1]]
    }

    /// A voxel's coordinates.
    #[inline]
    pub fn place(&self, at: usize) -> [f32; 3] {
        self.grid.voxel(at).map(|index| index as f32)
    }

    #[inline]
    pub fn world(&self, place: [f32; 3]) -> WorldPoint {
        self.grid.to_world(place.map(f64::from))
    }

    /// The voxel nearest to some coordinates.
    #[inline]
    pub fn nearest(&self, place: [f32; 3]) -> usize {
        self.grid.offset([0, 1, 2].map(|axis| ((place[axis] + 0.5) as usize).min(self.shape[axis] - 1)))
    }

    /// The coordinates that lie `mm` from `place` in a direction of unit length.
    #[inline]
    pub fn along(&self, place: [f32; 3], direction: [f32; 3], mm: f32) -> [f32; 3] {
        [0, 1, 2].map(|axis| place[axis] + direction[axis] * mm / self.spacing_mm[axis])
    }

    pub fn volume_ml(&self, voxels: usize) -> f64 {
        voxels as f64 * self.grid.voxel_volume_mm3() / 1000.0
    }

    /// An image from a function of each voxel's offset.
    pub fn image<T: Send>(&self, value: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
        (0..self.len()).into_par_iter().with_min_len(1 << 14).map(value).collect()
    }

    /// The offsets of the voxels that pass a test, in order.
    pub fn select(&self, test: impl Fn(usize) -> bool + Sync + Send) -> Vec<usize> {
        (0..self.len()).into_par_iter().with_min_len(1 << 14).filter(|&at| test(at)).collect()
    }

    /// The six voxels that share a face with one. On the lattice's rim, which holds no tissue, some are wrong.
    #[inline]
    pub fn neighbours(&self, at: usize) -> [usize; 6] {
        let ([x, y, z], last) = (self.strides(), self.shape[0] * self.shape[1] * self.shape[2] - 1);
        let (back, on) = (|step| at.saturating_sub(step), |step: usize| (at + step).min(last));
        [back(x), on(x), back(y), on(y), back(z), on(z)]
    }

    /// An image's value between its voxels.
    #[inline]
    pub fn sample(&self, image: &[f32], place: [f32; 3]) -> f32 {
        trilinear(self.shape, image, place)
    }

    /// The direction in which an image rises, and zero where it is flat.
    #[inline]
    pub fn uphill(&self, image: &[f32], at: usize) -> [f32; 3] {
        let around = self.neighbours(at);
        let slope =
            [0, 1, 2].map(|axis| (image[around[2 * axis + 1]] - image[around[2 * axis]]) / self.spacing_mm[axis]);
        let length = slope.iter().map(|part| part * part).sum::<f32>().sqrt().max(1e-6);
        slope.map(|part| part / length)
    }

    /// The convolution with a Gaussian, with zeros beyond the lattice.
    pub fn blur(&self, image: &[f32], sigma_mm: f32) -> Vec<f32> {
        let kernels = self.spacing_mm.map(|spacing| {
            let reach = (2.7 * sigma_mm / spacing).ceil() as i32;
            let bell = (-reach..=reach).map(|step| (-0.5 * (step as f32 * spacing / sigma_mm).powi(2)).exp());
            let total: f32 = bell.clone().sum();
            bell.map(|weight| weight / total).collect()
        });
        self.separable(image, &kernels, 0.0, |sum, value, weight| sum + value * weight)
    }

    /// Each voxel's distance in mm from the nearest voxel of a mask, or `limit_mm` if that is less.
    pub fn distance(&self, mask: &[bool], limit_mm: f32) -> Vec<f32> {
        let kernels = self.spacing_mm.map(|spacing| {
            let reach = (limit_mm / spacing) as i32;
            (-reach..=reach).map(|step| (step as f32 * spacing).powi(2)).collect()
        });
        let far = limit_mm * limit_mm;
        let start = self.image(|at| if mask[at] { 0.0 } else { far });
        let mut distances =
            self.separable(
                &start,
                &kernels,
                far,
                |least, value, square| {
                    if value + square < least { value + square } else { least }
                },
            );
        distances.par_iter_mut().for_each(|square| *square = square.sqrt());
        distances
    }

    /// The voxels within `radius_mm` of one that passes a test. Squared distances fit in bytes here, which is much faster.
    pub fn around(&self, test: impl Fn(usize) -> bool + Sync + Send, radius_mm: f32) -> Vec<bool> {
        const AT_RADIUS: u8 = 250;
        let kernels = self.spacing_mm.map(|spacing| {
            let reach = (radius_mm / spacing) as i32;
            (-reach..=reach)
                .map(|step| (f32::from(AT_RADIUS) * (step as f32 * spacing / radius_mm).powi(2)) as u8)
                .collect()
        });
        let start = self.image(|at| if test(at) { 0 } else { u8::MAX });
        let squares =
            self.separable(&start, &kernels, u8::MAX, |least, value, square| least.min(value.saturating_add(square)));
        self.image(|at| squares[at] <= AT_RADIUS)
    }

    /// Folds each voxel's neighbours along each axis in turn. Whole rows are folded at once, so that the compiler uses
    /// vector instructions, and rows that hold only `neutral` are passed over.
    fn separable<T: Copy + Default + PartialEq + Send + Sync>(
        &self,
        image: &[T],
        kernels: &[Vec<T>; 3],
        neutral: T,
        fold: impl Fn(T, T, T) -> T + Sync,
    ) -> Vec<T> {
        let [width, height, depth] = self.shape;
        let fold_row = |into: &mut [T], from: &[T], weight: T| {
            into.iter_mut().zip(from).for_each(|(into, &from)| *into = fold(*into, from, weight));
        };
        let taps = |axis: usize, centre: usize, side: usize| {
            let reach = kernels[axis].len() / 2;
            (centre.saturating_sub(reach)..(centre + reach + 1).min(side))
                .map(move |index| (index, kernels[axis][index + reach - centre]))
        };
        let used: Vec<bool> = image.par_chunks(width).map(|row| row.iter().any(|&value| value != neutral)).collect();
        let mut result = vec![T::default(); image.len()];
        result.par_chunks_mut(width * height).enumerate().for_each(|(k, slice)| {
            slice.fill(neutral);
            let reach = kernels[0].len() / 2;
            let (mut padded, mut row) = (vec![neutral; width + 2 * reach], vec![neutral; width]);
            for j in 0..height {
                if !taps(2, k, depth).any(|(other, _)| used[j + height * other]) {
                    continue;
                }
                padded.fill(neutral);
                for (other, weight) in taps(2, k, depth).filter(|(other, _)| used[j + height * other]) {
                    fold_row(&mut padded[reach..], &image[width * (j + height * other)..][..width], weight);
                }
                row.fill(neutral);
                for (shift, &weight) in kernels[0].iter().enumerate() {
                    fold_row(&mut row, &padded[shift..], weight);
                }
                for (other, weight) in taps(1, j, height) {
                    fold_row(&mut slice[width * other..][..width], &row, weight);
                }
            }
        });
        result
    }
}

/// An image's value at some voxel coordinates. Beyond the image it is that of the nearest edge.
#[inline]
pub(crate) fn trilinear(shape: [usize; 3], image: &[f32], place: [f32; 3]) -> f32 {
    let split = |axis: usize, stride: usize| {
        let last = shape[axis] - 1;
        let coordinate = place[axis].clamp(0.0, last as f32);
        let low = coordinate as u32 as usize;
        (low * stride, if low < last { stride } else { 0 }, coordinate - low as f32)
    };
    let ((x, dx, u), (y, dy, v), (z, dz, w)) = (split(0, 1), split(1, shape[0]), split(2, shape[0] * shape[1]));
    let mix = |from: f32, to: f32, share: f32| from + (to - from) * share;
    let line = |at: usize| mix(image[at], image[at + dx], u);
    let plane = |at: usize| mix(line(at), line(at + dy), v);
    mix(plane(x + y + z), plane(x + y + z + dz), w)
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub fn lattice(shape: [usize; 3], [x, y, z]: [f64; 3]) -> Lattice {
        Lattice::new(Grid::new(shape, Affine([[x, 0., 0., 0.], [0., y, 0., 0.], [0., 0., z, 0.]])).unwrap())
    }

    #[test]
    fn distances_are_those_of_a_full_search() {
        let lattice = lattice([13, 11, 9], [0.9, 1.0, 1.15]);
        let mask = lattice.image(|at| at % 211 == 17);
        let point = |at| lattice.world(lattice.place(at));
        for (at, found) in lattice.distance(&mask, 4.5).into_iter().enumerate() {
            let nearest = lattice.select(|at| mask[at]).into_iter().map(|other| point(at).distance(point(other)));
            assert!((f64::from(found) - nearest.fold(4.5, f64::min)).abs() < 1e-4);
        }
    }

    #[test]
    fn a_blurred_point_keeps_its_mass_and_has_the_width_asked_for() {
        let lattice = lattice([21, 21, 21], [0.9, 1.0, 1.15]);
        let blurred = lattice.blur(&lattice.image(|at| f32::from(at == lattice.len() / 2)), 2.0);
        assert!((blurred.iter().sum::<f32>() - 1.0).abs() < 1e-4);
        for axis in 0..3 {
            let square = |at| ((lattice.place(at)[axis] - 10.0) * lattice.spacing_mm[axis]).powi(2);
            let variance: f32 = blurred.iter().enumerate().map(|(at, mass)| mass * square(at)).sum();
            assert!((variance.sqrt() - 2.0).abs() < 0.05, "{variance}");
        }
    }
}
