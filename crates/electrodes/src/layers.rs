//! The gel, sponge and rubber between an electrode's lead and the skin.

use std::ops::RangeInclusive;

use aldini_model::cap::Shape;
use aldini_model::{Layer, Ohms, Vec3, WorldPoint};

use crate::outline::Outline;
use crate::scalp::Scalp;

const MOST_LAYERS: usize = 8;
const THICKNESSES_MM: RangeInclusive<f64> = 0.05..=20.0;
/// From dry skin to more than any rubber. What conducts better is the perfect conductor above the top face.
const CONDUCTIVITIES: RangeInclusive<f64> = 1e-5..=100.0;

/// A contact with this share of the layers' own resistance is as good as perfect.
const NEGLIGIBLE_SHARE: f64 = 0.01;
/// The least impedance that the solver's accuracy is good for.
const LEAST_OHMS: f64 = 0.01;

/// The scalp's curvature is fitted over at least this radius, so that a mesh's facets do not show in it.
const LEAST_FITTED_MM: f64 = 15.0;
/// No layer follows a sharper hollow or bulge than these.
const CURVATURES_PER_MM: [f64; 2] = [-1.0 / 400.0, 1.0 / 20.0];

/// Refuses layers that are not an electrode's, with the reason.
pub fn check_layers(layers: &[Layer]) -> Result<(), String> {
    if layers.len() > MOST_LAYERS {
        return Err(format!("there are {} layers, and may be {MOST_LAYERS}", layers.len()));
    }
    for (number, layer) in (1..).zip(layers) {
        let values = [
            ("thickness", layer.thickness.0, THICKNESSES_MM, "mm"),
            ("conductivity", layer.conductivity.0, CONDUCTIVITIES, "S/m"),
        ];
        if let Some((what, value, range, unit)) = values.into_iter().find(|(_, value, range, _)| !range.contains(value))
        {
            let (least, most) = range.into_inner();
            return Err(format!("the {what} of layer {number} must be from {least} to {most} {unit}, not {value}"));
        }
    }
    Ok(())
}

/// Σ t/(σA): what some layers of this shape oppose to a current that goes straight through them.
///
/// # Panics
/// If [`check_shape`](crate::check_shape) refuses the shape.
pub fn layer_resistance(layers: &[Layer], shape: Shape) -> Ohms {
    let ohm_mm2: f64 = layers.iter().map(|layer| 1e3 * layer.thickness.0 / layer.conductivity.0).sum();
    Ohms(ohm_mm2 / Outline::of(shape).area_mm2())
}

/// An impedance that makes the top face of layers with this resistance all but an equipotential.
pub fn perfect_contact(layers: Ohms) -> Ohms {
    Ohms((NEGLIGIBLE_SHARE * layers.0).max(LEAST_OHMS))
}

/// The mean curvature κ around a place: the least-squares fit of n − n̄ = κ (x − x̄) over the faces there.
pub(crate) fn curvature_per_mm(scalp: &Scalp, centre: WorldPoint, normal: Vec3, reach_mm: f64) -> f64 {
    let (mut area, mut steps, mut normals, mut turning, mut spread) = (0.0, Vec3::ZERO, Vec3::ZERO, 0.0, 0.0);
    for index in scalp.faces_near(centre, reach_mm.max(LEAST_FITTED_MM)) {
        let face = &scalp.faces()[index];
        if face.normal.dot(normal) > 0.2 && !scalp.is_cut(index) {
            let step = face.triangle.centroid() - centre;
            area += face.area_mm2;
            steps += step * face.area_mm2;
            normals += face.normal * face.area_mm2;
            turning += face.normal.dot(step) * face.area_mm2;
            spread += step.norm_squared() * face.area_mm2;
        }
    }
    let (turning, spread) = (turning - normals.dot(steps) / area, spread - steps.norm_squared() / area);
    if spread > 1e-6 * area { (turning / spread).clamp(CURVATURES_PER_MM[0], CURVATURES_PER_MM[1]) } else { 0.0 }
}
