//! The part of a head's surface that is scalp, as opposed to face, ears and neck.

use std::f64::consts::TAU;

use aldini_model::{Affine, Bounds, Vec3, WorldPoint};
use rayon::prelude::*;

use crate::scalp::Scalp;
use crate::{Landmarks, Remark};

/// The lengths below are those of a cranium of this radius, and grow with the head.
const USUAL_RADIUS_MM: f64 = 90.0;

/// Heights above the plane of the nasion and the ears: that of the brows, and that at which the neck begins under
/// the ears or the inion. Between face and ears the scalp ends at the plane itself, on the cheekbone.
const BROW_MM: f64 = 20.0;
const NAPE_MM: f64 = -25.0;
/// The brows reach this far to each side of the nose, seen from between the ears.
const FACE_DEG: f64 = 50.0;
/// Seen from the side, an ear is an ellipse of these half-axes, with its middle this far behind its fiducial.
const EAR_MM: [f64; 2] = [24.0, 32.0];
const EAR_BEHIND_MM: f64 = 14.0;

/// Within this angle from the top, an upright head has neither face nor ears.
const CROWN_DEG: f64 = 70.0;
const BEARINGS: usize = 48;

/// A surface that is within this share of an ellipsoid everywhere has no face.
const PHANTOM_SHARE: f64 = 0.04;

/// Skin is steep where the cosine between its normal and the way from the head's centre is less: on an ear's rim.
const STEEP: f64 = 0.4;
/// Skin this near to steep skin is taken for a part of the same fold.
const FOLD_MM: f64 = 6.0;

pub(crate) enum Zone {
    /// Bounded by fiducials. The map leads to their frame, in which the ears are at these y and the neck starts at a z.
    Measured { into_frame: Affine, scale: f64, ears_y: [f64; 2], nape_z: f64 },
    /// Bounded by the convex hull of a cap on the map of angles from the top: its reach on each bearing, in radians.
    Covered { centre: WorldPoint, reaches: Vec<([f64; 2], f64)> },
    /// All of a ball or an ellipsoid.
    Whole,
}

impl Zone {
    /// `margin_mm` is how far the zone reaches beyond a cap's sites.
    pub fn new(scalp: &Scalp, head: Option<&Landmarks>, cap: &[WorldPoint], margin_mm: f64) -> Self {
        if let Some((head, into_frame)) = head.and_then(|head| Some((head, head.frame().inverse()?))) {
            let scale = scalp.radius_mm() / USUAL_RADIUS_MM;
            let local = |point: WorldPoint| into_frame.apply(point.0).map(|mm| mm / scale);
            let nape_z = head.inion.map_or(0.0, |inion| local(inion)[2].min(0.0)) + NAPE_MM;
            return Self::Measured { into_frame, scale, ears_y: [head.lpa, head.rpa].map(|ear| local(ear)[1]), nape_z };
        }
        if is_phantom(scalp) {
            return Self::Whole;
        }
        let centre = scalp.centre();
        let reach = |index: usize| {
            let (sin, cos) = (TAU * index as f64 / BEARINGS as f64).sin_cos();
            let along = cap.iter().map(|&site| from_top(site - centre)).map(|[u, v]| u * cos + v * sin);
            ([cos, sin], along.fold(CROWN_DEG.to_radians(), f64::max) + margin_mm / scalp.radius_mm())
        };
        Self::Covered { centre, reaches: (0..BEARINGS).map(reach).collect() }
    }

    pub fn remark(&self) -> Remark {
        let text = match self {
            Self::Measured { .. } => "keep off the face, the ears and the neck, as the fiducials mark them",
            Self::Covered { .. } => {
                "keep to the part of the head that the cap covers, and off the ears' folds; electrodes.fiducials or \
                 find_fiducials = true would mark the face and the ears, and open the rest"
            }
            Self::Whole => "may lie anywhere, since this head is a smooth ball with no face and no fiducials",
        };
        Remark::Notice(format!("freely placed electrodes {text}"))
    }

    /// For each face, whether it lies outside the zone, on a cut, in a fold or on another tissue than skin.
    pub fn barred_faces(&self, scalp: &Scalp) -> Vec<bool> {
        let faces = scalp.faces();
        let is_outside = |index: usize| scalp.is_cut(index) || !self.holds(faces[index].triangle.centroid());
        let mut barred: Vec<bool> = (0..faces.len()).into_par_iter().map(is_outside).collect();
        let spoilt = |index: usize| {
            let (face, middle) = (&faces[index], faces[index].triangle.centroid());
            let outwards = middle - scalp.centre();
            match face.tissue == scalp.skin() {
                _ if barred[index] => Vec::new(),
                true if face.normal.dot(outwards) < STEEP * outwards.norm() => scalp.faces_near(middle, FOLD_MM),
                // The walls of a sinus are under the skin, and in no electrode's way.
                false if scalp.is_open(index) => vec![index],
                _ => Vec::new(),
            }
        };
        let spoilt: Vec<usize> = (0..faces.len()).into_par_iter().flat_map_iter(spoilt).collect();
        spoilt.into_iter().for_each(|index| barred[index] = true);
        barred
    }

    fn holds(&self, point: WorldPoint) -> bool {
        match self {
            Self::Measured { into_frame, scale, ears_y, nape_z } => {
                let [x, y, z] = into_frame.apply(point.0).map(|mm| mm / scale);
                let behind = ears_y[usize::from(x > 0.0)] - y;
                let is_on_ear = ((behind - EAR_BEHIND_MM) / EAR_MM[0]).hypot(z / EAR_MM[1]) < 1.0;
                let front_z = if x.abs().atan2(y) < FACE_DEG.to_radians() { BROW_MM } else { 0.0 };
                !is_on_ear && z >= if behind > 0.0 { *nape_z } else { front_z }
            }
            Self::Covered { centre, reaches } => {
                let [u, v] = from_top(point - *centre);
                reaches.iter().all(|([cos, sin], reach)| u * cos + v * sin <= *reach)
            }
            Self::Whole => true,
        }
    }
}

/// The azimuthal equidistant map about the vertical, in radians.
fn from_top(Vec3([x, y, z]): Vec3) -> [f64; 2] {
    let (angle, bearing) = (x.hypot(y).atan2(z), y.atan2(x));
    [angle * bearing.cos(), angle * bearing.sin()]
}

fn is_phantom(scalp: &Scalp) -> bool {
    let corners = || scalp.faces().iter().flat_map(|face| face.triangle.0);
    Bounds::around(corners()).is_some_and(|bounds| {
        let (middle, size) = (bounds.middle(), bounds.size());
        let radius = |corner: WorldPoint| Vec3([0, 1, 2].map(|axis| 2.0 * (corner - middle)[axis] / size[axis])).norm();
        corners().all(|corner| (radius(corner) - 1.0).abs() < PHANTOM_SHARE)
    })
}
