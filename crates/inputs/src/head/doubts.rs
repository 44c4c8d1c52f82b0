//! What becomes of the evidence that the tissues are not what the settings say.

use std::collections::BTreeMap;

use aldini_fault::{Fault, Result};
use aldini_import::{Doubt, Preset};
use aldini_model::TissueKind;
use aldini_settings::spec::TissueSpec;

use super::input::HeadInput;
use crate::label_names;

/// A label whose name does not suit its tissue. It matters only if the head has that label.
pub(super) type Dispute = (i64, Doubt);

/// The disputes with the table beside the label image or the mesh.
pub(super) fn of_table(head: &HeadInput, tissues: &[TissueSpec]) -> Vec<Dispute> {
    let anatomy = &head.spec;
    let Some(file) = anatomy.volume.as_ref().or(anatomy.mesh.as_ref()) else { return Vec::new() };
    let of_atlas = anatomy.atlas.as_ref().and_then(|atlas| atlas.names.as_ref()).map(|names| head.files.locate(names));
    let table = label_names::beside(&head.files.locate(file), of_atlas.as_deref());
    table.map(|table| of_names(head, tissues, &table.file, &table.names)).unwrap_or_default()
}

/// The disputes with the names that `table` gives.
pub(super) fn of_names(
    head: &HeadInput,
    tissues: &[TissueSpec],
    table: &str,
    names: &BTreeMap<i64, String>,
) -> Vec<Dispute> {
    // That preset merges many small structures on purpose.
    let merges = head.spec.preset == Some(Preset::Freesurfer);
    let mut disputes = Vec::new();
    for TissueSpec { name: tissue, source, .. } in tissues {
        let named = || source.labels.iter().filter_map(|label| Some((*label, names.get(label)?)));
        let is_borne_out = named().any(|(label, name)| Doubt::about_name(label, name, tissue).is_none());
        for (label, name) in named() {
            let Some(mut doubt) = Doubt::about_name(label, name, tissue) else { continue };
            let is_listed = tissues.iter().flat_map(|tissue| tissue.entry.iter().flatten()).any(|&own| own == label);
            let is_foreign = matches!(TissueKind::from_name(name), Some(TissueKind::Lesion | TissueKind::Implant));
            let is_merged = merges || (is_listed && (is_borne_out || !doubt.is_contradiction));
            if is_foreign || !is_merged {
                doubt.is_contradiction &= !is_listed && !merges;
                doubt.message = format!("in {table}, {}", doubt.message);
                disputes.push((label, doubt));
            }
        }
    }
    disputes
}

/// The warnings to give, or the refusal if something is contradicted and the settings do not insist.
pub(super) fn judge(head: &HeadInput, disputes: Vec<Dispute>, of_shapes: &[Doubt]) -> Result<Vec<String>> {
    let anatomy = &head.spec;
    let doubts: Vec<_> = disputes.into_iter().map(|(_, doubt)| doubt).chain(of_shapes.iter().cloned()).collect();
    let faults: Vec<_> = doubts.iter().filter(|doubt| doubt.is_contradiction).map(|doubt| &*doubt.message).collect();
    if faults.is_empty() || anatomy.trust_tissues {
        return Ok(doubts.into_iter().map(|doubt| doubt.message).collect());
    }
    let (subject, remedy) = match (anatomy.volume.as_ref().or(anatomy.mesh.as_ref()), &anatomy.probabilities) {
        (Some(file), _) => (
            head.files.locate(file).display().to_string(),
            "correct `anatomy.preset`, or give the labels to a [[tissue]] that suits them; `aldini init` on this file \
             shows what each label is like",
        ),
        (None, Some(_)) => ("anatomy.probabilities".into(), "list the maps in the order of the tissues' labels"),
        (None, None) => ("tissue".into(), "give each tissue its own `surfaces` or `probability`, from the outside in"),
    };
    Err(Fault::input(subject, format!("the tissues are not what the settings say: {}", faults.join("; ")))
        .remedy(format!("{remedy}. If the head is meant to be so, set `anatomy.trust_tissues = true`")))
}
