//! The figure of a montage's mean field in MNI space, and of its deviation.

use aldini_figure::{Figure, Look, Scale, Slice};
use aldini_model::{Grid, WorldPoint};

use crate::slices::{BOX_MM, Covered};

/// The mean is on `scale`, if one is given.
pub(super) fn draw(figure: &mut Figure, covered: &Covered, through: WorldPoint, scale: Option<Scale>) {
    let ([means, deviations, _], subjects) = (covered.images, covered.subjects);
    let slices = [0, 1, 2].map(|axis| Slice { axis, level_mm: through[axis] });
    let corners = [0, 1].map(|end| WorldPoint(BOX_MM.map(|ends| f64::from(ends[end]))));
    let parts = [("Mean", means, scale), ("Standard deviation", deviations, None)];
    for (name, values, scale) in parts.into_iter().take(subjects) {
        let scale = scale.unwrap_or_else(|| Scale::up_to(covered.top(values).into(), false));
        let look = |point| {
            let value = blend(covered.grid, point, |voxel| covered.has(voxel).then(|| f64::from(values[voxel])));
            let template = aldini_templates::t1();
            let grey = || {
                blend(template.grid(), point, |voxel| {
                    Some(f64::from(template.values()[voxel])).filter(|grey| *grey > 0.0)
                })
            };
            value.map(Look::Value).or_else(|| Some(Look::Grey(175 + (grey()? / 4.0) as u8)))
        };
        figure.image_slices(&slices, corners, &look, &scale);
        figure.colour_bar(
            &scale,
            &format!("{name} of the electric field's magnitude in MNI space (V/m), n = {subjects}"),
        );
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
