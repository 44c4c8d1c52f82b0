//! A flat map of the scalp around an electrode.

use aldini_model::{Vec3, WorldPoint};

use crate::scalp::{Foot, Scalp};

/// A position on a chart, in mm.
pub(crate) type Flat = [f64; 2];

/// Twice the signed area of a flat triangle.
pub(crate) fn double_area([a, b, c]: [Flat; 3]) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

/// Lambert's azimuthal map: a point keeps its bearing in the tangent plane and its straight distance from the centre.
/// It is true to area on a plane and on a sphere of any radius, where a plain projection enlarges a 7 × 5 cm pad by 4%.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Chart {
    centre: WorldPoint,
    axes: [Vec3; 2],
    pub normal: Vec3,
}

impl Chart {
    /// The chart for an electrode that reaches this far from its foot.
    pub fn new(scalp: &Scalp, foot: Foot, reach_mm: f64) -> Self {
        let own = scalp.faces()[foot.face].normal;
        let mut sum = Vec3::ZERO;
        for index in scalp.faces_near(foot.point, reach_mm) {
            let face = &scalp.faces()[index];
            if face.normal.dot(own) > 0.2 && !scalp.is_cut(index) {
                sum += face.normal * face.area_mm2;
            }
        }
        let normal = sum.direction().map_or(own, |direction| direction.vector());
        // The x axis, slid from the top of the head along the shortest way: it turns smoothly everywhere but underneath.
        let slid = Vec3::new(1.0, 0.0, 0.0) * (1.0 + normal[2]) - (normal + Vec3::new(0.0, 0.0, 1.0)) * normal[0];
        let across = if normal[2] > -0.99 { slid } else { Vec3::new(1.0, 0.0, 0.0) - normal * normal[0] };
        let across = across / across.norm();
        Self { centre: foot.point, axes: [across, normal.cross(across)], normal }
    }

    /// The part of a step that lies in the tangent plane.
    pub fn shadow(&self, step: Vec3) -> Flat {
        self.axes.map(|axis| axis.dot(step))
    }

    pub fn flatten(&self, point: WorldPoint) -> Flat {
        let step = point - self.centre;
        let [u, v] = self.shadow(step);
        let shadow = (u * u + v * v).sqrt();
        let stretch = if shadow > 1e-9 { step.norm() / shadow } else { 1.0 };
        [u * stretch, v * stretch]
    }

    /// The point of the tangent plane at a position on the chart.
    pub fn on_tangent_plane(&self, [u, v]: Flat) -> WorldPoint {
        self.centre + self.axes[0] * u + self.axes[1] * v
    }
}
