//! The figure of a montage's mean field in MNI space, and of its deviation.

use aldini_figure::{Figure, Scale, Slice};
use aldini_model::WorldPoint;

use crate::slices::{BOX_MM, Covered};

/// The mean is on `scale`, if one is given.
pub(super) fn draw(figure: &mut Figure, covered: &Covered, through: WorldPoint, scale: Option<Scale>) {
    let ([means, deviations, _], subjects) = (covered.images, covered.subjects);
    let slices = [0, 1, 2].map(|axis| Slice { axis, level_mm: through[axis] });
    let corners = [0, 1].map(|end| WorldPoint(BOX_MM.map(|ends| f64::from(ends[end]))));
    let parts = [("Mean", means, scale), ("Standard deviation", deviations, None)];
    for (name, values, scale) in parts.into_iter().take(subjects) {
        let scale = scale.unwrap_or_else(|| Scale::up_to(covered.top(values).into(), false));
        let shown = values.iter().enumerate().map(|(voxel, &value)| if covered.has(voxel) { value } else { f32::NAN });
        figure.image_slices(&slices, corners, (covered.grid, &Vec::from_iter(shown)), aldini_templates::t1(), &scale);
        figure.colour_bar(
            &scale,
            &format!("{name} of the electric field's magnitude in MNI space (V/m), n = {subjects}"),
        );
    }
}
