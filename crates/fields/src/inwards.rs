//! The way into the cortex at a spot, and whether it can be trusted.

use aldini_fault::{Notices, Result};
use aldini_leadfield::{Normal, Normals};
use aldini_model::{Direction, Vec3, WorldPoint};

use crate::head::MeshedHead;
use crate::spot::Spot;

/// Where the surfaces nearby agree less than this, a point's normal hangs on a fraction of a millimetre.
const LEAST_AGREEMENT: f64 = 0.2;
/// Tissue that is this many times as thick as on average is no sheet. On two real heads that holds for 66% and 95%
/// of the cerebellum, and for under 3% of the cerebral cortex.
const THICKEST_SHEET: f64 = 1.8;

/// Why the normals of a place say little about its cortex, if they do.
fn doubt(normals: &[Normal]) -> Option<&'static str> {
    if 2 * normals.iter().filter(|normal| normal.relative_thickness > THICKEST_SHEET).count() > normals.len() {
        Some(
            "the tissue there is a thick mass rather than a sheet on white matter, as in the cerebellum or a deep nucleus",
        )
    } else if matches!(normals, [point] if point.agreement < LEAST_AGREEMENT) {
        Some("the cortex around it faces several ways")
    } else {
        None
    }
}

/// The normals of a target that aims along them.
pub(crate) fn normals(
    spot: &Spot,
    normals: &Normals,
    points: &[WorldPoint],
    tissue: &str,
    notices: &Notices,
) -> Result<Vec<Direction>> {
    if normals.enclosed().is_empty() {
        notices.warn(format!(
            "the tissue {tissue} encloses no white matter, so a normal points inwards from its own surface"
        ));
    }
    let normal = |&point: &WorldPoint| {
        let cause = || format!("there is no normal at {point}, which is far from any surface of the tissue {tissue}");
        normals.at(point).ok_or_else(|| spot.refuse(cause(), "give the direction as a vector"))
    };
    let found = points.iter().map(normal).collect::<Result<Vec<_>>>()?;
    if let Some(doubt) = doubt(&found) {
        notices
            .warn(format!("the normal of {} is uncertain: {doubt}; give direction = \"any\" or a vector", spot.name));
    }
    Ok(found.iter().map(|normal| normal.direction).collect())
}

/// In a study with a surface, a point near it takes the normal of the nearest place on it in place of the tissue's.
pub(crate) fn from_surface(
    head: &MeshedHead,
    spot: &Spot,
    points: &[WorldPoint],
    mut normals: Vec<Direction>,
    notices: &Notices,
) -> Vec<Direction> {
    let Some((_, reach_mm)) = head.surface_with_reach() else { return normals };
    let mut far = 0;
    for (normal, &point) in normals.iter_mut().zip(points) {
        match head.surface_normal(point) {
            Some(own) => *normal = own,
            None => far += 1,
        }
    }
    if 4 * far > points.len() {
        let part = if far < points.len() { format!("{}% of ", 100 * far / points.len()) } else { String::new() };
        notices.warn(format!(
            "{part}{} is over {reach_mm:.1} mm from leadfield.surface, and takes its normal from the shape of the {}",
            spot.name, head.tissue_name
        ));
    }
    normals
}

/// The normals where they can be trusted, and otherwise the way to the head's middle.
pub(crate) fn for_polarity(
    spot: &Spot,
    normals: &Normals,
    points: &[WorldPoint],
    middle: WorldPoint,
    notices: &Notices,
) -> Vec<Direction> {
    match points.iter().map(|&point| normals.at(point)).collect::<Option<Vec<_>>>() {
        Some(found) if doubt(&found).is_none() => found.iter().map(|normal| normal.direction).collect(),
        _ => towards(middle, spot, points, "the cortex has no clear normal there", notices),
    }
}

/// The way from each point to the head's middle, which stands in for the normal for some reason.
pub(crate) fn towards(
    middle: WorldPoint,
    spot: &Spot,
    points: &[WorldPoint],
    reason: &str,
    notices: &Notices,
) -> Vec<Direction> {
    notices.note(format!(
        "{} takes the polarity that drives current towards the middle of the head, since {reason}",
        spot.name
    ));
    // From the middle itself, inwards is away from the top of the head.
    points.iter().filter_map(|&point| (middle - point).direction().or(Vec3::new(0.0, 0.0, -1.0).direction())).collect()
}
