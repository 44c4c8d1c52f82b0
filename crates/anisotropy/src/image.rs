//! An image of diffusion tensors: checked, mended and turned to the world's axes.

use std::array::from_fn;

use aldini_model::{Affine, Bounds, Grid, Vec3, Volume, WorldPoint, upper_median};
use rayon::prelude::*;

use crate::{Convention, Tensor, TensorError, frame};

/// No eigenvalue is less than the largest over this.
const MOST_RATIO: f64 = 10.0;
/// The order and frame are tested on at most about so many voxels.
const VOXELS_TRIED: usize = 150_000;
/// Another order is the right one if it leaves under half as many tensors that are not positive definite, and a share
/// of all that is smaller by this.
const LEAST_ORDER_GAIN: f64 = 0.05;
/// Unmasked noise around a head leaves more of the tensors positive definite than this.
const LEAST_DEFINITE: f64 = 0.2;
/// The brain's mean diffusivity in mm²/s, by which the unit is told.
const USUAL_DIFFUSIVITY: f64 = 8e-4;
/// The spacing of the points at which a tissue is searched for tensors.
const CENSUS_MM: f64 = 3.0;

/// Positive definite tensors in mm²/s along the world's axes, on the part of the grid that has any.
#[derive(Debug)]
pub struct TensorImage {
    /// Zero where there is none.
    tensors: Volume<[f32; 6]>,
    /// The centres of the voxels whose tensors were not positive definite, or not numbers.
    mended: Vec<WorldPoint>,
    /// What is odd about its frame.
    pub doubt: Option<String>,
}

/// What an image holds in one tissue.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Census {
    /// The voxels that have a tensor, mended or not.
    pub voxels: usize,
    pub mended: usize,
    /// The share of the tissue's volume that has a tensor; none if the head lacks the tissue.
    pub covered: Option<f64>,
}

/// The six volumes as they are stored.
struct Stored<'a>([&'a [f32]; 6]);

impl Stored<'_> {
    #[inline]
    fn at(&self, voxel: usize) -> [f32; 6] {
        self.0.map(|volume| volume[voxel])
    }

    fn has_tensor(&self, voxel: usize) -> bool {
        let parts = self.at(voxel);
        parts.iter().all(|part| part.is_finite()) && parts != [0.0; 6]
    }

    /// Some voxels, evenly among those that have a tensor.
    fn sample(&self) -> Vec<usize> {
        let all = || (0..self.0[0].len()).filter(|&voxel| self.has_tensor(voxel));
        all().step_by(all().count() / VOXELS_TRIED + 1).collect()
    }

    fn definite(&self, voxel: usize, order: Convention) -> Option<Tensor> {
        Some(order.unpack(self.at(voxel))).filter(|tensor| self.has_tensor(voxel) && tensor.exceeds(0.0))
    }

    /// In a wrong order, components from off the diagonal land on it.
    fn require_order(&self, sample: &[usize], read: Convention) -> Result<(), TensorError> {
        let share =
            |order| sample.iter().filter_map(|&voxel| self.definite(voxel, order)).count() as f64 / sample.len() as f64;
        let own = share(read);
        let others = Convention::ALL.into_iter().map(|order| (order, share(order)));
        let (better, most) = others.fold((read, own), |best, next| if next.1 > best.1 { next } else { best });
        if most < LEAST_DEFINITE {
            Err(TensorError::NotTensors(most))
        } else if most > own + LEAST_ORDER_GAIN && (1.0 - most < (1.0 - own) / 2.0 || most > 2.0 * own) {
            Err(TensorError::Order { read, better, shares: [own, most] })
        } else {
            Ok(())
        }
    }

    /// The power of 1000 that gives mm²/s.
    fn unit(&self, sample: &[usize], order: Convention) -> f64 {
        let means = sample.iter().filter_map(|&voxel| Some(self.definite(voxel, order)?.trace() / 3.0));
        upper_median(means).map_or(1.0, |median| 1e3_f64.powf((USUAL_DIFFUSIVITY / median).log(1e3).round()))
    }

    /// The first voxel and the shape of the box around those that have a tensor.
    fn extent(&self, grid: &Grid) -> ([usize; 3], [usize; 3]) {
        let (mut first, mut last) = (grid.shape(), [0; 3]);
        for voxel in (0..grid.voxel_count()).filter(|&voxel| self.has_tensor(voxel)).map(|voxel| grid.voxel(voxel)) {
            (first, last) = (from_fn(|axis| first[axis].min(voxel[axis])), from_fn(|axis| last[axis].max(voxel[axis])));
        }
        (first, from_fn(|axis| last[axis] + 1 - first[axis]))
    }
}

impl TensorImage {
    /// Refuses tensors that are plainly in another order or, unless `is_trusted`, in another frame.
    pub fn new(volumes: &[Volume<f32>], read: Convention, is_trusted: bool) -> Result<Self, TensorError> {
        let volumes: &[_; 6] = volumes.try_into().map_err(|_| TensorError::Volumes(volumes.len()))?;
        let (stored, whole) = (Stored(volumes.each_ref().map(Volume::values)), volumes[0].grid());
        let sample = stored.sample();
        if sample.is_empty() {
            return Err(TensorError::Empty);
        }
        stored.require_order(&sample, read)?;
        let rival = frame::rival(whole, read, &sample, |voxel| stored.definite(voxel, read));
        let doubt = match rival.map(|rival| (TensorError::Frame { read, otherwise: rival.words }, rival.is_usual)) {
            Some((error, true)) if !is_trusted => return Err(error),
            other => other.map(|(error, _)| error.to_string()),
        };

        let (first, shape) = stored.extent(whole);
        let mut shift = Affine::IDENTITY;
        (0..3).for_each(|axis| shift.0[axis][3] = first[axis] as f64);
        let grid = Grid::new(shape, whole.voxel_to_world().after(&shift)).map_err(|_| TensorError::Empty)?;
        let source = |offset: usize| whole.offset(from_fn(|axis| grid.voxel(offset)[axis] + first[axis]));
        let (axes, unit) = (read.axes(whole), stored.unit(&sample, read));
        let in_world = |voxel: usize| {
            let tensor =
                stored.has_tensor(voxel).then(|| mend(read.unpack(stored.at(voxel)).turned(axes).scaled(unit)));
            let parts = tensor.flatten().map(|tensor| tensor.0.map(|part| part as f32));
            parts.filter(|parts| parts[0].is_normal() && parts.iter().all(|part| part.is_finite())).unwrap_or_default()
        };
        let voxels = || (0..grid.voxel_count()).into_par_iter().map(source);
        let tensors = Volume::new(grid, voxels().map(in_world).collect()).map_err(|_| TensorError::Empty)?;
        let is_mended = |&voxel: &usize| stored.at(voxel) != [0.0; 6] && stored.definite(voxel, read).is_none();
        let mended = voxels().filter(is_mended).map(|voxel| whole.centre(voxel)).collect();
        Ok(Self { tensors, mended, doubt })
    }

    /// The tensor at a point whose voxel has one, interpolated linearly among the voxels around it that have.
    #[inline]
    pub fn at(&self, point: WorldPoint) -> Option<Tensor> {
        let (grid, values) = (self.tensors.grid(), self.tensors.values());
        self.tensors.at(point).filter(|own| own[0] > 0.0)?;
        let place = grid.to_voxel(point);
        let sides: [[(usize, f32); 2]; 3] = from_fn(|axis| {
            let below = place[axis].max(0.0) as usize;
            let share = (place[axis] - below as f64).max(0.0) as f32;
            [(below, 1.0 - share), ((below + 1).min(grid.shape()[axis] - 1), share)]
        });
        let (mut sum, mut total) = ([0.0_f32; 6], 0.0);
        for corner in 0..8 {
            let [(i, a), (j, b), (k, c)] = from_fn(|axis| sides[axis][corner >> axis & 1]);
            let (tensor, weight) = (&values[grid.offset([i, j, k])], a * b * c);
            sum = from_fn(|part| sum[part] + weight * tensor[part]);
            total += if tensor[0] > 0.0 { weight } else { 0.0 };
        }
        Some(Tensor(sum.map(f64::from)).scaled(1.0 / f64::from(total)))
    }

    /// What it holds in a tissue that lies within some bounds.
    pub fn census(&self, bounds: Bounds, is_tissue: impl Fn(WorldPoint) -> bool + Sync) -> Census {
        let filled = self.tensors.values().par_iter().enumerate().filter(|(_, tensor)| tensor[0] > 0.0);
        let voxels = filled.filter(|&(voxel, _)| is_tissue(self.tensors.grid().centre(voxel))).count();
        let mended = || self.mended.iter().filter(|&&point| is_tissue(point));
        let lost = mended().filter(|&&point| self.at(point).is_none()).count();
        let inside = lattice(bounds, CENSUS_MM, &is_tissue);
        let covered = inside.iter().filter(|&&point| self.at(point).is_some()).count() as f64 / inside.len() as f64;
        Census { voxels: voxels + lost, mended: mended().count(), covered: (!inside.is_empty()).then_some(covered) }
    }
}

/// The points of a cubic lattice in a box at which something holds. A box far larger than a head gets a wider one.
pub(crate) fn lattice(bounds: Bounds, spacing_mm: f64, holds: impl Fn(WorldPoint) -> bool + Sync) -> Vec<WorldPoint> {
    let spacing_mm = spacing_mm * (bounds.longest_side_mm() / 400.0).max(1.0);
    let [nx, ny, nz] = bounds.size().0.map(|side| (side / spacing_mm).ceil() as usize);
    let point = |index: usize| {
        bounds.min + Vec3([index % nx, index / nx % ny, index / (nx * ny)].map(|at| (at as f64 + 0.5) * spacing_mm))
    };
    (0..nx * ny * nz).into_par_iter().map(point).filter(|&point| holds(point)).collect()
}

/// Raises the eigenvalues that are too small or negative. With no positive one, nothing is known of the tensor.
fn mend(tensor: Tensor) -> Option<Tensor> {
    // With each eigenvalue above this share of their sum, the largest is under `MOST_RATIO` shares.
    if tensor.trace() > 0.0 && tensor.exceeds(tensor.trace() / (MOST_RATIO + 2.0)) {
        return Some(tensor);
    }
    let axes = tensor.axes();
    let least = axes[0].0 / MOST_RATIO;
    (least > 0.0).then(|| Tensor::from_axes(axes.map(|(value, axis)| (value.max(least), axis))))
}
