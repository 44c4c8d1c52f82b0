//! The settings that decide or estimate a field's accuracy.

use aldini_fault::{Fault, Result};

use crate::file::Settings;
use crate::sections::leadfield::RecoveryName;

/// Refuses those that need a mesh, or a second one, in a study that cannot have it.
pub(super) fn require_own_mesh(settings: &Settings) -> Result<()> {
    const KEY: &str = "mesh.estimate_error";
    let is_stored = settings.leadfield.stored.is_some();
    let is_ready = settings.anatomy.as_ref().is_some_and(|anatomy| anatomy.mesh.is_some());
    let in_its_study = "remove this key, and set it in the study that makes the lead field";
    if is_stored && settings.leadfield.recovery != RecoveryName::Fit {
        Err(Fault::input("leadfield.recovery", "a stored lead field has no potentials").remedy(in_its_study))
    } else if is_stored && settings.mesh.estimate_error {
        Err(Fault::input(KEY, "a stored lead field has no head to solve on a coarser mesh").remedy(in_its_study))
    } else if is_ready && settings.mesh.estimate_error {
        Err(Fault::input(KEY, "the estimate needs a second, coarser mesh, and anatomy.mesh is used as it is")
            .remedy("remove this key, or give the head's label image as anatomy.volume"))
    } else {
        Ok(())
    }
}
