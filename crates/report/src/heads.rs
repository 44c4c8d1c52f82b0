//! What a montage for several heads does in each.

use aldini_model::heads::{HeadFigures, InHead};
use aldini_model::montage::{Case, Montage, Status};

use crate::{Table, fixed, significant};

/// A row for each head, if the montage has several.
pub(crate) fn table(montage: &Montage) -> Option<Table> {
    let heads = Some(montage.as_typed().heads).filter(|heads| !heads.is_empty())?;
    let is_electric = heads.iter().all(|head| head.common.field_v_m.is_some());
    let has_ceilings = heads.iter().any(|head| head.common.share_of_ceiling.is_some());
    let leaves_out = heads.iter().any(|head| head.left_out.is_some());
    let percent = |share: Option<f64>| share.map_or("–".into(), |share| fixed(100.0 * share, 1));
    let cells = |of: Option<InHead>| {
        let intensity = of.map_or("–".into(), |of| {
            let short = if montage.case == Case::A && !of.reaches_threshold { " (short)" } else { "" };
            format!("{}{short}", significant(of.field_v_m.filter(|_| is_electric).unwrap_or(of.gamma), 3))
        });
        let focality = of.map_or("–".into(), |of| significant(of.theta, 3));
        let ceiling = has_ceilings.then(|| percent(of.and_then(|of| of.share_of_ceiling)));
        [intensity, focality, percent(of.and_then(|of| of.share_of_own_best))].into_iter().chain(ceiling)
    };
    let row = |head: &HeadFigures| {
        let left_out = leaves_out.then(|| cells(head.left_out)).into_iter().flatten();
        [head.name.clone()].into_iter().chain(cells(Some(head.common))).chain(left_out).collect()
    };

    let intensity = if is_electric { "Intensity (V/m)" } else { "Intensity (A/m²)" };
    let columns =
        &[intensity, "Focality Θ", "Of its own best (%)", "Of the ceiling (%)"][..3 + usize::from(has_ceilings)];
    let again = Vec::from_iter(columns.iter().filter(|_| leaves_out).map(|column| format!("Left out: {column}")));
    let columns = Vec::from_iter(columns.iter().copied().chain(again.iter().map(String::as_str)));
    let measure = if (montage.case, montage.status) == (Case::A, Status::Ok) { "focality" } else { "intensity" };
    let mut caption = format!(
        "The montage's intensity is the least of these, and its pictures show the first head. “Of its own best” sets \
         the {measure} against that of the best montage for that head alone."
    );
    if leaves_out {
        caption += " “Left out” is what the best montage for all the other heads does in that one, as it might in a new \
                    person.";
    }
    Some(Table::new("In each head", &["Head"], &columns, heads.iter().map(row)).with_caption(caption))
}
