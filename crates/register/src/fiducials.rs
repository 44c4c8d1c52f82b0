//! The four fiducials of a head, from its map and its scalp.

use aldini_model::cap::Fiducials;
use aldini_model::{Vec3, WorldPoint, upper_median};
use aldini_templates::FIDUCIALS;

use crate::{Doubt, MniMap, MniPoint, RegisterError};

/// The scalp is looked for this far on either side of a fiducial's expected place.
const REACH_MM: f64 = 30.0;
const STEP_MM: f64 = 0.25;
/// A scalp that is further from the expected place is doubted.
const USUAL_MM: f64 = 12.0;

/// Fiducials that were found on a head.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FoundFiducials {
    /// All four, on the scalp, in mm in the head's frame.
    pub fiducials: Fiducials,
    /// What to warn the user of.
    pub doubts: Vec<Doubt>,
}

/// Carries the template's nasion, pre-auricular points and inion to a head, and puts them on its scalp.
///
/// `in_head` says whether any tissue lies at a point.
pub fn find_fiducials(map: &MniMap, in_head: impl Fn(WorldPoint) -> bool) -> Result<FoundFiducials, RegisterError> {
    let mut doubts = Vec::new();
    let mut find = |name, mni: Option<[f64; 3]>, outwards: [f64; 3]| {
        let Some(mni) = mni.map(MniPoint) else { return Ok(None) };
        let expected = map.to_subject(mni);
        let [out, up] = [outwards, [0.0, 0.0, 1.0]].map(|axis| map.vector_to_subject(mni, Vec3(axis)));
        let height = scalp_height(&in_head, expected, out, up).ok_or(RegisterError::NoFiducial { name, expected })?;
        let position = expected + out * height;
        if height.abs() > USUAL_MM {
            doubts.push(Doubt::Fiducial { name, position, distance_mm: height.abs() });
        }
        Ok(Some(position.0))
    };
    let fiducials = Fiducials::new([
        find("nasion", FIDUCIALS.nasion, [0.0, 1.0, 0.0])?,
        find("left pre-auricular point", FIDUCIALS.lpa, [-1.0, 0.0, 0.0])?,
        find("right pre-auricular point", FIDUCIALS.rpa, [1.0, 0.0, 0.0])?,
        find("inion", FIDUCIALS.inion, [0.0, -1.0, 0.0])?,
    ]);
    Ok(FoundFiducials { fiducials, doubts })
}

/// How far along `out` the scalp lies from `centre`: the median of nine rays, so that one down the ear canal or
/// through the auricle does not count.
fn scalp_height(in_head: &impl Fn(WorldPoint) -> bool, centre: WorldPoint, out: Vec3, up: Vec3) -> Option<f64> {
    let ray = |index: usize| {
        let start = centre + (up * ((index % 3) as f64 - 1.0) + out.cross(up) * ((index / 3) as f64 - 1.0)) * 3.0;
        let solid = |height: f64| (0..3).all(|depth| in_head(start + out * (height - f64::from(depth))));
        let mut heights = (0..=(2.0 * REACH_MM / STEP_MM) as usize).map(|step| REACH_MM - step as f64 * STEP_MM);
        heights.find(|&height| solid(height)).filter(|&height| height < REACH_MM)
    };
    let heights: Vec<f64> = (0..9).filter_map(ray).collect();
    if heights.len() > 4 { upper_median(heights) } else { None }
}
