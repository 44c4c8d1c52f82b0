//! The table of what a montage for several heads does in each.

use aldini_model::heads::InHead;
use aldini_model::montage::{Case, Montage, Results, Status};

use crate::columns::align;

/// A table for each recommended montage that serves several heads.
pub fn tables(results: &Results) -> String {
    results.all_recommended().filter(|montage| !montage.heads.is_empty()).map(table).collect()
}

fn table(montage: &Montage) -> String {
    let heads = montage.as_typed().heads;
    let is_electric = heads.iter().all(|head| head.common.field_v_m.is_some());
    let leaves_out = heads.iter().any(|head| head.left_out.is_some());
    let cells = |of: Option<InHead>| {
        let Some(of) = of else { return ["-", "-", "-", ""].map(str::to_owned) };
        let is_short = montage.case == Case::A && !of.reaches_threshold;
        let is_over = of.share_of_ceiling.is_some_and(|share| share > 1.0 + 1e-6);
        let faults = [(is_short, "short"), (is_over, "over a ceiling")].into_iter().filter(|(holds, _)| *holds);
        [
            of.field_v_m.filter(|_| is_electric).map_or(format!("{:.4}", of.gamma), |field| format!("{field:.3}")),
            format!("{:.2}", of.theta),
            of.share_of_own_best.map_or("-".into(), |share| format!("{:.1}%", 100.0 * share)),
            Vec::from_iter(faults.map(|(_, fault)| fault)).join(", "),
        ]
    };
    let unit = if is_electric { "V/m" } else { "Γ A/m²" };
    let titles = ["  head", unit, "Θ", "of own best", "", &format!("left out: {unit}"), "Θ", "of own best", ""];
    let mut rows = vec![titles.map(str::to_owned).to_vec()];
    for head in &heads {
        rows.push(
            [format!("  {}", head.name)]
                .into_iter()
                .chain(cells(Some(head.common)))
                .chain(cells(head.left_out))
                .collect(),
        );
    }
    rows.iter_mut().filter(|_| !leaves_out).for_each(|row| row.truncate(5));
    let measure = if (montage.case, montage.status) == (Case::A, Status::Ok) { "focality" } else { "intensity" };
    format!(
        "\n{}: the recommended montage in each head\n{}\
         The montage's intensity is the least of these. \"of own best\" sets the {measure} against that of the best montage\n\
         for that head alone.{}\n",
        montage.target,
        align(&rows, &[1, 2, 3, 5, 6, 7]),
        if leaves_out {
            " \"left out\" is what the best montage for all the other heads does in that one."
        } else {
            ""
        },
    )
}
