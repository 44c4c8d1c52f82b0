//! The spread of targets' fields, as tables.

use aldini_model::uncertainty::{Spread, Uncertainty};

use crate::{Table, fixed, significant};

/// The spread of each figure at some targets, each with its name, and the share that each tissue has in it.
/// There is no table for no targets.
pub fn spread_tables<'a>(targets: impl IntoIterator<Item = (String, &'a Uncertainty)>) -> Vec<Table> {
    let with_members = |(name, own): (String, &'a Uncertainty)| {
        let members = Vec::from_iter(own.members.iter().map(|(member, own)| (format!("{name}: {member}"), own)));
        [(name, own)].into_iter().chain(members)
    };
    let targets: Vec<(String, &Uncertainty)> = targets.into_iter().flat_map(with_members).collect();
    let Some((_, first)) = targets.first() else { return Vec::new() };
    let rows = |numbers: fn(&Spread) -> Vec<String>| {
        let of_target = |(name, own): &(String, &Uncertainty)| {
            let figures = [
                ("Intensity, V/m", Some(&own.field_v_m)),
                ("Γ, A/m²", Some(&own.gamma)),
                ("Mean |E|, V/m", own.mean_v_per_m.as_ref()),
            ];
            figures.map(|(figure, spread)| Some([vec![name.clone(), figure.to_owned()], numbers(spread?)].concat()))
        };
        Vec::from_iter(targets.iter().flat_map(of_target).flatten())
    };
    let sizes =
        rows(|spread| [spread.mean, spread.sd, spread.p5, spread.p95].map(|value| significant(value, 3)).into());
    let shares = rows(|spread| spread.sobol.values().map(|share| fixed(100.0 * share, 0)).collect());
    let tissues: Vec<&str> = first.gamma.sobol.keys().map(String::as_str).collect();
    let error = targets.iter().map(|(_, own)| own.surrogate_error).fold(0.0, f64::max);
    vec![
        Table::new(
            "Spread over the conductivities' ranges",
            &["Target", "Figure"],
            &["Mean", "SD", "5%", "95%"],
            sizes,
        )
        .with_caption(format!(
            "From a surrogate of the model, which is within {}% of {} true solves.",
            fixed((1e4 * error).ceil() / 100.0, 2),
            first.true_solves
        )),
        Table::new("Each tissue's share of the variance, %", &["Target", "Figure"], &tissues, shares)
            .with_caption("First-order Sobol indices. What is left to 100 comes from tissues acting together."),
    ]
}
