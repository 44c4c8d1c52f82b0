//! Slices of an image of values, over one of the anatomy.

use aldini_model::{Grid, Volume, WorldPoint};
use rayon::prelude::*;

use crate::colour::Scale;
use crate::figure::Figure;
use crate::slices::{AXES, Slice};

impl Figure {
    /// Within the box between two corners. The anatomy shows where a value is NaN, unless it is 0 there.
    pub fn image_slices(
        &mut self,
        slices: &[Slice],
        corners: [WorldPoint; 2],
        (grid, values): (&Grid, &[f32]),
        anatomy: &Volume<u8>,
        scale: &Scale,
    ) {
        let frames = self.arrange(&slices.iter().map(|slice| slice.panel(corners.into_iter())).collect::<Vec<_>>());
        for (slice, frame) in slices.iter().zip(&frames) {
            let place = |sample: usize| {
                let (mut place, [across, up]) = ([slice.level_mm; 3], AXES[slice.axis]);
                [place[across], place[up]] = frame.raster.centre_of(sample);
                WorldPoint(place)
            };
            let value = |sample| {
                blend(grid, place(sample), |voxel| Some(f64::from(values[voxel])).filter(|value| !value.is_nan()))
            };
            let grey = |sample| {
                let own = |voxel: usize| Some(f64::from(anatomy.values()[voxel])).filter(|grey| *grey > 0.0);
                Some([175 + (blend(anatomy.grid(), place(sample), own)? / 4.0) as u8; 3])
            };
            let colour = |sample| value(sample).map(|value| scale.colour(value)).or_else(|| grey(sample));
            let samples = 0..frame.raster.shape[0] * frame.raster.shape[1];
            // A voxel spans many samples.
            self.note_values(samples.clone().step_by(7).filter_map(value));
            self.marks.push(frame.develop(&samples.into_par_iter().map(colour).collect::<Vec<_>>()));
        }
    }
}

/// Trilinear interpolation between the voxels that have a value, where those have at least half of the weight.
fn blend(grid: &Grid, point: WorldPoint, value: impl Fn(usize) -> Option<f64>) -> Option<f64> {
    let (place, shape, mut sum, mut weights) = (grid.to_voxel(point), grid.shape(), 0.0, 0.0);
    for corner in 0..8 {
        let voxel = [0, 1, 2].map(|axis| place[axis].floor() + f64::from(corner >> axis & 1));
        let is_inside = (0..3).all(|axis| (0.0..shape[axis] as f64).contains(&voxel[axis]));
        if let Some(value) = is_inside.then(|| value(grid.offset(voxel.map(|index| index as usize)))).flatten() {
            let weight: f64 = (0..3).map(|axis| 1.0 - (place[axis] - voxel[axis]).abs()).product();
            (sum, weights) = (sum + weight * value, weights + weight);
        }
    }
    (weights >= 0.5).then(|| sum / weights)
}

#[test]
fn a_blend_is_exact_for_a_ramp_and_is_not_dimmed_at_the_edge() {
    let grid = Grid::new([4, 2, 2], aldini_model::Affine::IDENTITY).unwrap();
    let at = |x| blend(&grid, WorldPoint::new(x, 0.5, 0.25), |voxel| (voxel % 4 < 3).then_some((voxel % 4) as f64));
    assert_eq!([1.25, 2.25, 2.75, -1.0].map(at), [Some(1.25), Some(2.0), None, None]);
}
