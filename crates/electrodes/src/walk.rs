//! Finding one place on the scalp from another, or from a place under it.

use aldini_model::{Vec3, WorldPoint};

use crate::ElectrodeError;
use crate::chart::Chart;
use crate::position::check_position;
use crate::scalp::{Foot, Scalp};
use crate::tape::Tape;

/// A stride passes over a mesh's facets, and on a head is within 0.05% of the arc that it spans.
const STRIDE_MM: f64 = 10.0;

/// Directions at a place follow the scalp's mean normal within this radius.
const BEARING_MM: f64 = 15.0;

/// The scalp that is no more than this further from a target than its nearest point says where "over" it is.
const NEARLY_NEAREST_MM: f64 = 2.0;
/// Of that, what lies further from the nearest point is another part of the head.
const SAME_PATCH_MM: f64 = 35.0;

impl Scalp {
    /// The place at an offset along the scalp, in the directions of an unturned pad's width and height: on top of the
    /// head, to the right and to the front. Errors name the electrode `name`.
    pub fn walk(&self, name: &str, from: WorldPoint, offset_mm: [f64; 2]) -> Result<WorldPoint, ElectrodeError> {
        check_position(name, from.0)?;
        let on_scalp = |point: WorldPoint| {
            let foot = self.project(point)?;
            if self.is_cut(foot.face) { Err(ElectrodeError::OnTheCut(vec![name.into()])) } else { Ok(foot) }
        };
        let start = on_scalp(from)?;
        let chart = Chart::new(self, start, BEARING_MM);
        let Some(heading) = (chart.on_tangent_plane(offset_mm) - start.point).direction() else {
            return Ok(start.point);
        };
        let (length, across) = (offset_mm[0].hypot(offset_mm[1]), heading.vector().cross(chart.normal));
        let strides = (length / STRIDE_MM).ceil();
        let (mut at, mut heading, stride) = (start.point, heading.vector(), length / strides);
        for _ in 0..strides as usize {
            // The heading turns, within the plane of the walk, until a stride along it ends on the scalp.
            for _ in 0..4 {
                let step = on_scalp(at + heading * stride)?.point - at;
                heading = (step - across * step.dot(across)).direction().map_or(heading, |turned| turned.vector());
            }
            at = at + heading * stride;
        }
        let end = on_scalp(at)?.point;
        if end.distance(at) > STRIDE_MM / 4.0 {
            let fault = "its offset leads over an ear or another fold, where no tape can follow the scalp".into();
            return Err(ElectrodeError::Invalid { name: name.into(), fault });
        }
        Ok(end)
    }

    /// The offset by which [`Self::walk`] leads from one place to another, and whose length is a tape's between them.
    pub fn offset_mm(&self, from: WorldPoint, to: WorldPoint) -> Option<[f64; 2]> {
        let start = self.project(from).ok()?;
        let [right, front] = Chart::new(self, start, BEARING_MM).shadow(to - start.point);
        let scale = self.tape_mm(start.point, to) / right.hypot(front).max(1e-9);
        Some([right * scale, front * scale])
    }

    /// The length of a taut tape between two places on the scalp.
    pub fn tape_mm(&self, from: WorldPoint, to: WorldPoint) -> f64 {
        let outwards = |point: WorldPoint| {
            self.project(point).map_or(Vec3::ZERO, |foot| Chart::new(self, foot, BEARING_MM).normal)
        };
        let above = from.lerp(to, 0.5) + (outwards(from) + outwards(to));
        Tape::between(self, from, to, above).map_or(from.distance(to), |tape| tape.length_mm())
    }

    /// The place on the scalp that is over a point in the head: the middle of the skin that is nearest to it. The
    /// very nearest point would hang on a bump of a fraction of a millimetre.
    pub fn over(&self, point: WorldPoint) -> Result<WorldPoint, ElectrodeError> {
        let off_cut = |foot: &Foot| !self.is_cut(foot.face);
        let nearest = self.feet(point).find(off_cut).ok_or(ElectrodeError::NoScalp)?.point;
        let reach_mm = nearest.distance(point) + NEARLY_NEAREST_MM;
        let (mut moment, mut total) = (Vec3::ZERO, 0.0);
        for foot in self.feet(point).take_while(|foot| foot.point.distance(point) < reach_mm).filter(off_cut) {
            let face = &self.faces()[foot.face];
            let middle = face.triangle.centroid();
            if middle.distance(nearest) < SAME_PATCH_MM {
                let weight = face.area_mm2 * (reach_mm - middle.distance(point)).max(0.0);
                moment += (middle - nearest) * weight;
                total += weight;
            }
        }
        let middle = if total > 0.0 { nearest + moment / total } else { nearest };
        Ok(self.feet(middle).find(off_cut).map_or(nearest, |foot| foot.point))
    }
}
