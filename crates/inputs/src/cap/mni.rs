//! Electrodes that are given in MNI space, and fiducials that are found through it.

use aldini_fault::{Blame, Fault, Notices, Result};
use aldini_model::cap::{Cap, Fiducials, Frame, LengthUnit};
use aldini_model::{Vec3, upper_median};
use aldini_register::{Layer, MniMap, MniPoint, find_fiducials};

use crate::head::{HeadInput, Layered};

/// How far the template's scalp is from its origin, with a margin.
const SCALP_MM: std::ops::Range<f64> = 55.0..140.0;

/// A cap in MNI space as one in the head's frame. `subject` is its file.
pub(super) fn to_head(mut cap: Cap, map: Option<&MniMap>, subject: &str, notices: &Notices) -> Result<Cap> {
    let radius = upper_median(cap.sites.iter().map(|site| Vec3(site.position).norm()));
    let fits = |unit: &LengthUnit| radius.is_some_and(|radius| SCALP_MM.contains(&(radius * unit.in_mm())));
    let units =
        cap.unit.map_or(vec![LengthUnit::Millimetre, LengthUnit::Centimetre, LengthUnit::Metre], |stated| vec![stated]);
    let unit = units.into_iter().find(fits).ok_or_else(|| {
        Fault::input(subject, "its positions are not on the scalp of MNI space")
            .remedy("correct electrodes.unit, or remove electrodes.space")
    })?;
    notices.note(format!("the cap's positions were taken in {} in MNI space, and mapped to the head", unit.symbol()));
    let in_head = |position: [f64; 3]| {
        let mni = position.map(|part| part * unit.in_mm());
        map.map_or(mni, |map| map.to_subject(MniPoint(mni)).0)
    };
    for site in &mut cap.sites {
        (site.position, site.towards) = (in_head(site.position), site.towards.map(in_head));
    }
    (cap.fiducials, cap.unit, cap.frame) = (Fiducials::default(), Some(LengthUnit::Millimetre), Frame::Anatomy);
    Ok(cap)
}

pub(super) fn fiducials(head: &HeadInput, map: &MniMap, notices: &Notices) -> Result<Fiducials> {
    let imported = head.imported()?;
    let layered = Layered::new(&imported, &head.spec.tissues);
    let found = find_fiducials(map, |point| layered.at(point) != Layer::Outside).blame("electrodes.fiducials")?;
    found.doubts.iter().for_each(|doubt| notices.warn(doubt));
    let Fiducials { nasion, inion, lpa, rpa, .. } = found.fiducials;
    let named = [("nasion", nasion), ("inion", inion), ("lpa", lpa), ("rpa", rpa)];
    let each = named.iter().filter_map(|(name, at)| Some(format!("{name} {}", aldini_model::WorldPoint((*at)?))));
    notices.note(format!("the fiducials were found at {}", each.collect::<Vec<_>>().join(", ")));
    Ok(found.fiducials)
}
