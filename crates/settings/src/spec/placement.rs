//! Whether electrodes may leave the cap's sites.

use aldini_fault::{Fault, Notices, Result};
use aldini_model::Millimetres;
use aldini_model::montage::Method;

use super::range::within;
use crate::file::Settings;
use crate::sections::optimize::Placement;

/// Gel that spreads from two edges does not bridge this.
const USUAL_GAP_MM: f64 = 10.0;

/// Free placement.
#[derive(Debug, Clone, Copy)]
pub struct PlacementSpec {
    /// The least skin between two electrodes' edges.
    pub gap: Millimetres,
}

impl PlacementSpec {
    /// None if the electrodes stay on the cap.
    pub(super) fn resolve(settings: &Settings, notices: &Notices) -> Result<Option<Self>> {
        let optimize = &settings.optimize;
        let refuse = |key, cause: &str, remedy: &str| Err(Fault::input(key, cause).remedy(remedy));
        if optimize.placement != Some(Placement::Free) {
            let (cause, remedy) =
                ("only freely placed electrodes keep a gap", "set placement = \"free\", or remove it");
            return optimize.min_gap_mm.map_or(Ok(None), |_| refuse("optimize.min_gap_mm", cause, remedy));
        }
        if settings.leadfield.stored.is_some() {
            let cause = "a stored lead field has no scalp to move electrodes on";
            return refuse("optimize.placement", cause, "use a pipeline file that has the anatomy, or remove this key");
        }
        within("optimize.min_gap_mm", optimize.min_gap_mm, 1.0..=100.0)?;
        match optimize.methods.as_deref() {
            Some([Method::Optimal]) => {}
            Some(methods) if !methods.contains(&Method::Optimal) => {
                let cause = "only the montages of the method \"optimal\" can leave the cap's sites";
                return refuse("optimize.placement", cause, "add it to optimize.methods, or remove this key");
            }
            _ => notices.note("only the montages of `optimal` are placed freely; the other methods keep to the cap"),
        }
        Ok(Some(Self { gap: Millimetres(optimize.min_gap_mm.unwrap_or(USUAL_GAP_MM)) }))
    }
}
