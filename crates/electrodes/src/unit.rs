//! The unit of a cap's positions.

use aldini_model::Vec3;
use aldini_model::cap::{Cap, LengthUnit};

use crate::{ElectrodeError, Remark, Scalp, median};

pub(crate) const UNITS: [LengthUnit; 3] = [LengthUnit::Millimetre, LengthUnit::Centimetre, LengthUnit::Metre];

/// The spread of a cap, as a share of the head's radius. Ten times more or less than a whole cap's is outside it.
const SPREADS: std::ops::Range<f64> = 0.2..2.0;

/// The median distance of a cap's sites from their middle, in its own unit. A whole cap's is near the head's radius.
pub(crate) fn spread(cap: &Cap) -> f64 {
    let middle = Vec3([0, 1, 2].map(|axis| median(cap.sites.iter().map(|site| site.position[axis]))));
    median(cap.sites.iter().map(|site| (Vec3(site.position) - middle).norm()))
}

pub(crate) fn is_on_unit_sphere(cap: &Cap) -> bool {
    cap.sites.iter().all(|site| (Vec3(site.position).norm() - 1.0).abs() < 0.02)
}

/// For a cap that does not fit: refuses its stated unit, if only another gives it the size of a head.
pub(crate) fn check_stated(cap: &Cap, scalp: &Scalp) -> Result<(), ElectrodeError> {
    let Some(stated) = cap.unit.filter(|_| cap.sites.len() > 1) else { return Ok(()) };
    let is_head_sized = |unit: &LengthUnit| SPREADS.contains(&(spread(cap) * unit.in_mm() / scalp.radius_mm()));
    let fitting = UNITS.into_iter().find(is_head_sized).filter(|_| !is_on_unit_sphere(cap));
    if is_on_unit_sphere(cap) || (fitting.is_some() && !is_head_sized(&stated)) {
        return Err(ElectrodeError::WrongUnit { stated, fitting });
    }
    Ok(())
}

pub(crate) fn remark(cap: &Cap, unit: LengthUnit) -> Option<Remark> {
    cap.unit
        .is_none()
        .then(|| Remark::Notice(format!("the cap states no unit; its positions were taken in {}", unit.symbol())))
}
