//! Which coordinates can be a head's at all.

use crate::ElectrodeError;

/// No coordinate of a head is larger, in any frame.
pub(crate) const LARGEST_COORDINATE: f64 = 1e9;

pub(crate) fn check_position(name: &str, position: [f64; 3]) -> Result<(), ElectrodeError> {
    if position.iter().all(|coordinate| coordinate.abs() < LARGEST_COORDINATE) {
        return Ok(());
    }
    Err(ElectrodeError::Invalid { name: name.into(), fault: format!("{position:?} is not a position on a head") })
}
