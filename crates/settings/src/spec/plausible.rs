//! Conductivities that are probably slips.

use aldini_import::Role;
use aldini_model::TissueKind;

use super::tissues::TissueSpec;

/// A warning if a conductivity lies well outside the published range for a tissue of its kind.
pub(super) fn doubt(TissueSpec { name, conductivity, source, .. }: &TissueSpec) -> Option<String> {
    let kind = TissueKind::from_name(name);
    let is_fluid = matches!(kind, Some(TissueKind::Csf | TissueKind::Ventricles | TissueKind::Eyes));
    let (least, most) = match source.role {
        // It may be anything from plastic to metal.
        _ if kind == Some(TissueKind::Implant) => return None,
        _ if kind == Some(TissueKind::Lesion) && source.conducts => (0.001, 3.0),
        Role::Skull => (0.001, 0.2),
        Role::Scalp | Role::Brain if is_fluid => (0.1, 2.6),
        Role::Scalp => (0.01, 2.1),
        Role::Brain => (0.02, 1.0),
        _ if !source.conducts => return None,
        _ => (0.001, 3.0),
    };
    (!(least..=most).contains(&conductivity.0)).then(|| {
        format!("tissue.{name}.conductivity: {conductivity} is implausible; such tissue has {least} to {most} S/m")
    })
}

/// A warning if names do not tell which tissue is the skull, and the conductivities show that none is.
pub(super) fn nothing_like_bone(tissues: &[TissueSpec]) -> Option<String> {
    const MOST_S_PER_M: f64 = 0.1;
    let conducting = || tissues.iter().filter(|tissue| tissue.source.conducts);
    let is_unknown =
        |tissue: &TissueSpec| tissue.source.role == Role::Other && TissueKind::from_name(&tissue.name).is_none();
    let may_be_bone = |tissue: &TissueSpec| tissue.source.role == Role::Skull || tissue.conductivity.0 <= MOST_S_PER_M;
    (conducting().any(is_unknown) && !conducting().any(may_be_bone)).then(|| {
        format!(
            "tissue: none is named like the skull or has under {MOST_S_PER_M} S/m, so the head seems to have no skull"
        )
    })
}
