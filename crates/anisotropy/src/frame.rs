//! Testing the frame of tensors against the image itself.
//!
//! Fibres are continuous, so a tensor changes less along its main axis than across it. The main axis depends on the
//! frame in which the components are read, and the direction of least change does not.

use aldini_model::{Grid, Vec3};
use rayon::prelude::*;

use crate::{Convention, Tensor};

/// A voxel counts if its (λ₁ − λ₂)/λ₁ is above this.
const LEAST_FIBRE: f64 = 0.3;
/// Fewer voxels decide nothing.
const FEWEST_VOXELS: usize = 500;
/// Neighbours are about this far away, so that an upsampled image is judged as its source would be.
const STEP_MM: f64 = 2.5;
/// Three scans of one head at 3 mm have a [`change_along`] of 0.76 in the right frame, and 0.88 or more in any other.
/// Another frame is believed if it is under this,
const MOST_CHANGE: f64 = 0.87;
/// and under that of the frame in use by this.
const LEAST_GAIN: f64 = 0.08;

/// Another frame, in which the tensors follow the fibres much better.
pub(crate) struct Rival {
    /// Such as "along the world's axes".
    pub words: String,
    /// Whether tools store tensors so, or a common fault in the b-vectors gives it.
    pub is_usual: bool,
}

/// A voxel's main axis along the stored axes, and Σ ∇D ∇Dᵀ in the world, scaled to a mean eigenvalue of 1.
struct Clue(Vec3, Tensor);

/// `tensor_at` gives a voxel's positive definite tensor along the stored axes, and `voxels` are those to try.
pub(crate) fn rival(
    grid: &Grid,
    read: Convention,
    voxels: &[usize],
    tensor_at: impl Fn(usize) -> Option<Tensor> + Sync,
) -> Option<Rival> {
    let clues: Vec<Clue> = voxels.par_iter().filter_map(|&voxel| clue(grid, voxel, &tensor_at)).collect();
    if clues.len() < FEWEST_VOXELS {
        return None;
    }
    let own = change_along(&clues, read.axes(grid));
    let rivals: Vec<_> =
        rivals(grid, read).into_par_iter().map(|(axes, rival)| (change_along(&clues, axes), rival)).collect();
    let least = rivals.iter().map(|(change, _)| *change).fold(own, f64::min);
    // The usual ones come first, and win over one that differs by the image's slight tilt.
    let best = rivals.into_iter().find(|(change, _)| *change <= least + LEAST_GAIN / 4.0)?;
    (least < MOST_CHANGE && least < own - LEAST_GAIN).then_some(best.1)
}

fn clue(grid: &Grid, offset: usize, tensor_at: impl Fn(usize) -> Option<Tensor>) -> Option<Clue> {
    let (axis, _) = Some(tensor_at(offset)?.fibre()).filter(|(_, fibre)| *fibre > LEAST_FIBRE)?;
    let (voxel, affine) = (grid.voxel(offset), grid.voxel_to_world());
    let mut gradients = [Vec3::ZERO; 9];
    for along in 0..3 {
        let step = (STEP_MM / affine.column(along).norm()).round().max(1.0) as usize;
        let shape_at = |index: Option<usize>| {
            let mut neighbour = voxel;
            neighbour[along] = index.filter(|&index| index < grid.shape()[along])?;
            tensor_at(grid.offset(neighbour)).map(|tensor| tensor.scaled(1.0 / tensor.trace()).rows())
        };
        let (ahead, behind) = (shape_at(voxel[along].checked_add(step))?, shape_at(voxel[along].checked_sub(step))?);
        // The gradient of this voxel coordinate in the world.
        let dual = affine.column((along + 1) % 3).cross(affine.column((along + 2) % 3)) / affine.determinant();
        for (part, gradient) in gradients.iter_mut().enumerate() {
            *gradient += dual * ((ahead[part / 3][part % 3] - behind[part / 3][part % 3]) / step as f64);
        }
    }
    let squares = gradients.as_chunks::<3>().0.iter().map(|three| Tensor::from_axes(three.map(|one| (1.0, one))));
    let change = Tensor(squares.fold([0.0; 6], |sum, square| std::array::from_fn(|part| sum[part] + square.0[part])));
    // Below this, only the rounding of single precision differs.
    (change.trace() > 1e-10).then(|| Clue(axis, change.scaled(3.0 / change.trace())))
}

/// The mean square change along the main axis, over that in any direction, if the stored axes are these.
fn change_along(clues: &[Clue], [i, j, k]: [Vec3; 3]) -> f64 {
    let along = |Clue(stored, change): &Clue| {
        let axis = i * stored[0] + j * stored[1] + k * stored[2];
        axis.dot(change.apply(axis)) / axis.norm_squared()
    };
    clues.iter().map(along).sum::<f64>() / clues.len() as f64
}

fn rivals(grid: &Grid, read: Convention) -> Vec<([Vec3; 3], Rival)> {
    let (own, [x, y, z]) = (read.axes(grid), Tensor::IDENTITY.rows());
    let reversed = |mut axes: [Vec3; 3], axis: usize| {
        axes[axis] = -axes[axis];
        axes
    };
    let usual = |words: &str| Rival { words: words.into(), is_usual: true };
    let mut all = Vec::new();
    for (axis, name) in ["first", "second", "third"].into_iter().enumerate() {
        all.push((reversed(own, axis), usual(&format!("with their {name} axis reversed"))));
    }
    all.extend([
        ([x, y, z], usual("along the world's axes")),
        ([-x, -y, z], usual("along the world's axes in LPS")),
        (Convention::Fsl.axes(grid), usual("along the voxel axes")),
        (Convention::Itk.axes(grid), usual("along the voxel axes")),
    ]);
    for order in [[1, 0, 2], [2, 1, 0], [0, 2, 1], [1, 2, 0], [2, 0, 1]] {
        let axes = order.map(|axis| own[axis]);
        let exchanged = |axes| (axes, Rival { words: "with their axes exchanged".into(), is_usual: false });
        all.extend([axes, reversed(axes, 0), reversed(axes, 1), reversed(axes, 2)].map(exchanged));
    }
    all
}
