//! Smooth fields through scattered values, and the removal of noise.

use crate::lattice::Lattice;
use crate::statistics::median;

/// A value at some coordinates of the working lattice.
#[derive(Clone, Copy)]
pub(crate) struct Observation {
    pub place: [f32; 3],
    pub value: f32,
    pub weight: f32,
}

/// A field that varies slowly enough to be kept on every `step`th voxel.
pub(crate) struct SmoothField {
    coarse: Lattice,
    step: f32,
    values: Vec<f32>,
}

impl SmoothField {
    pub fn constant(lattice: &Lattice, step: usize, value: f32) -> Self {
        let coarse = lattice.coarser(step);
        Self { coarse, step: step as f32, values: vec![value; coarse.len()] }
    }

    #[inline]
    pub fn at(&self, place: [f32; 3]) -> f32 {
        self.coarse.sample(&self.values, place.map(|coordinate| coordinate / self.step))
    }

    /// Adds the local mean, under a Gaussian, of what the field leaves unexplained. Far from the observations the field
    /// stays as it is, so that passes from wide to narrow extrapolate gently where a polynomial would run away.
    pub fn refined(mut self, observations: &[Observation], sigma_mm: f32) -> Self {
        let (mut sums, mut weights) = (vec![0.0; self.coarse.len()], vec![0.0; self.coarse.len()]);
        for observation in observations {
            let at = self.coarse.nearest(observation.place.map(|coordinate| coordinate / self.step));
            sums[at] += observation.weight * (observation.value - self.at(observation.place));
            weights[at] += observation.weight;
        }
        let (sums, weights) = (self.coarse.blur(&sums, sigma_mm), self.coarse.blur(&weights, sigma_mm));
        let floor = 0.002 * weights.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        for ((value, sum), weight) in self.values.iter_mut().zip(sums).zip(weights) {
            *value += sum / (weight + floor);
        }
        self
    }
}

/// The noise's standard deviation at some voxels of even tissue, from how each differs from the mean of
/// those two steps away. Nearer ones share its noise if the scan has been interpolated.
pub(crate) fn noise(lattice: &Lattice, image: &[f32], voxels: impl Iterator<Item = usize>) -> f32 {
    let rough = |at: usize| {
        let around =
            lattice.neighbours(at).into_iter().enumerate().map(|(side, next)| image[lattice.neighbours(next)[side]]);
        (image[at] - around.sum::<f32>() / 6.0).abs()
    };
    // The median absolute deviation of a normal variable, and the variance that the neighbours add.
    median(voxels.map(rough)).unwrap_or(0.0) / (0.6745 * (7.0_f32 / 6.0).sqrt())
}

/// Averages each voxel with those of its 26 neighbours that differ from it by no more than noise would.
pub(crate) fn denoise(lattice: &Lattice, image: &[f32], noise: f32) -> Vec<f32> {
    let guide = lattice.blur(image, 0.6);
    let [_, row, slice] = lattice.strides();
    let (reach, tolerance) = (1 + row + slice, (1.5 * noise).max(1e-6).powi(-2));
    let shifts: Vec<usize> = (0..27).map(|index| index % 3 + index / 3 % 3 * row + index / 9 * slice).collect();
    lattice.image(|at| {
        if at < reach || at + reach >= image.len() || guide[at] == 0.0 {
            return image[at];
        }
        let (mut sum, mut total) = (0.0, 0.0);
        for other in shifts.iter().map(|shift| at - reach + shift) {
            let weight = (1.0 - (guide[other] - guide[at]).powi(2) * tolerance).max(0.0).powi(2);
            sum += weight * image[other];
            total += weight;
        }
        sum / total
    })
}
