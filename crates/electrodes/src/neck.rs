//! A return on the shoulder, which no image of a head reaches, as a contact over the neck's cut.

use std::f64::consts::{PI, TAU};

use aldini_model::cap::Shape;
use aldini_model::{ContactTriangle, Millimetres, Ohms, PlacedElectrode, Vec3, WorldPoint};

use crate::face::Face;
use crate::{ElectrodeError, Fit, Remark, Scalp};

/// The cut is all but an equipotential, so that each tissue takes the share of the current that it would in a long
/// neck. A high impedance would force as much through bone as through muscle.
const IMPEDANCE: Ohms = Ohms(0.1);

/// How far the cut is below the top of the head, in radii of the cranium. An adult's brain ends at about 1.7.
const LEAST_DEPTH: f64 = 1.6;
const GOOD_DEPTH: f64 = 2.2;

const OUTLINE_CORNERS: usize = 48;

/// An electrode of this name over the whole of the cut through the neck, with what that assumes.
pub fn place_on_neck(scalp: &Scalp, name: &str) -> Result<(PlacedElectrode, Fit, Vec<Remark>), ElectrodeError> {
    let refuse = |fault: String| ElectrodeError::NoNeck { name: name.into(), fault };
    let plane = scalp.lowest_cut().ok_or_else(|| refuse("the head does not end in a flat cut below".into()))?;
    let corners = || scalp.faces().iter().flat_map(|face| face.triangle.0);
    let depth_mm = corners().map(|corner| -plane.height(corner)).fold(0.0, f64::max);
    if depth_mm < LEAST_DEPTH * scalp.radius_mm() {
        return Err(refuse(format!("the head is cut {depth_mm:.0} mm below its top, which is above the neck")));
    }

    let faces: Vec<&Face> = scalp.faces().iter().filter(|face| plane.holds(face)).collect();
    let area_mm2: f64 = faces.iter().map(|face| face.area_mm2).sum();
    let moment = faces.iter().fold(Vec3::ZERO, |sum, face| sum + Vec3(face.triangle.centroid().0) * face.area_mm2);
    let centre = WorldPoint((moment / area_mm2).0);
    let whole = |face: &&Face| ContactTriangle {
        nodes: face.nodes,
        mass_mm2: [0, 1, 2].map(|i| [0, 1, 2].map(|j| face.area_mm2 / if i == j { 6.0 } else { 12.0 })),
    };
    let electrode = PlacedElectrode::new(name.into(), centre, IMPEDANCE, faces.iter().map(whole).collect());
    let fit = Fit {
        from: centre,
        moved_mm: 0.0,
        normal: plane.normal.direction(),
        shape: Shape::Disc { radius: Millimetres((area_mm2 / PI).sqrt()) },
        outline: vec![outline(&faces, centre, plane.normal)],
        layers: Vec::new(),
    };

    let mut remarks = vec![Remark::Notice(format!(
        "{name} stands for a return on the shoulder, as a perfect contact over the {:.0} cm² of the neck's cut, \
         {depth_mm:.0} mm below the top of the head. That takes the current to have spread through the whole neck, so \
         left and right are alike; its voltage and current density leave out the body and the real pad",
        area_mm2 / 100.0
    ))];
    if depth_mm < GOOD_DEPTH * scalp.radius_mm() {
        remarks.push(Remark::Warning(format!(
            "the cut that {name} lies on is close under the brain, and draws current straight down that a neck would \
             gather first; distrust the field in the cerebellum, the brainstem and the base of the brain, or use an \
             image that reaches {:.0} mm below the top of the head",
            GOOD_DEPTH * scalp.radius_mm()
        )));
    }
    Ok((electrode, fit, remarks))
}

/// The cut's outermost corner in each of some directions.
fn outline(faces: &[&Face], centre: WorldPoint, normal: Vec3) -> Vec<WorldPoint> {
    let front = normal.cross(Vec3::new(1.0, 0.0, 0.0));
    let outermost = |index: usize| {
        let (sin, cos) = (TAU * index as f64 / OUTLINE_CORNERS as f64).sin_cos();
        let along = |corner: &WorldPoint| (*corner - centre).dot(front * cos + normal.cross(front) * sin);
        faces.iter().flat_map(|face| face.triangle.0).max_by(|a, b| along(a).total_cmp(&along(b)))
    };
    let mut corners: Vec<WorldPoint> = (0..OUTLINE_CORNERS).filter_map(outermost).collect();
    corners.dedup();
    corners
}
