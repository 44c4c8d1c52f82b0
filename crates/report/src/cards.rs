//! The words and tables about montages.

use std::collections::BTreeMap;

use aldini_model::montage::{Case, Method, Montage, Status, Target};
use serde::Serialize;

use crate::{Electrode, Table, fixed, significant};

/// A montage as it is shown beside its scalp map.
#[derive(Debug, Serialize)]
pub(crate) struct Card {
    /// A name, a value and a unit each.
    tiles: Vec<(&'static str, String, &'static str)>,
    facts: Vec<(String, String)>,
    currents: Table,
    warnings: Vec<String>,
}

impl Card {
    pub fn of_optimised(montage: &Montage) -> Self {
        let figures = montage.figures;
        let mut tiles = vec![
            ("Intensity Γ", significant(figures.gamma, 3), "A/m²"),
            ("Focality Θ", significant(figures.theta, 3), ""),
            ("Angle error", format!("{}°", fixed(figures.angle_deg, 1)), ""),
        ];
        let bounded = if montage.case == Case::A { "Θ of its bound" } else { "Γ of its bound" };
        tiles.extend(montage.share_of_bound.map(|share| (bounded, percent(share), "%")));

        let currents = match &montage.rounded {
            Some(rounded) => currents(&rounded.currents_ma, rounded.decimals(), &montage.electrode_density_a_m2),
            None => currents(&montage.currents_ma, 6, &montage.electrode_density_a_m2),
        };
        Self { tiles, facts: facts(montage), currents, warnings: montage.warnings.clone() }
    }

    pub fn of_given(electrodes: &[Electrode], currents_a: &[f64]) -> Self {
        let active = electrodes.iter().zip(currents_a).filter(|&(_, &current)| current != 0.0);
        let currents_ma: BTreeMap<_, _> = active.map(|(at, current)| (at.name.clone(), current * 1000.0)).collect();
        let sizes = || currents_ma.values().map(|current| current.abs());
        let tiles = vec![
            ("Channels", currents_ma.len().to_string(), ""),
            ("Current in", significant(sizes().sum::<f64>() / 2.0, 3), "mA"),
            ("Largest current", significant(sizes().fold(0.0, f64::max), 3), "mA"),
        ];
        let exact = |decimals: &usize| sizes().all(|size| ((size * 10_f64.powi(*decimals as i32) + 1e-6) % 1.0) < 2e-6);
        let currents = currents(&currents_ma, (2..6).find(exact).unwrap_or(6), &BTreeMap::new());
        Self { tiles, facts: Vec::new(), currents, warnings: Vec::new() }
    }
}

/// Rounded down, so that only a montage at its bound shows 100.
fn percent(share: f64) -> String {
    fixed((1000.0 * share + 1e-3).floor() / 10.0, 1)
}

fn currents(currents_ma: &BTreeMap<String, f64>, decimals: usize, densities: &BTreeMap<String, f64>) -> Table {
    let mut sorted: Vec<_> = currents_ma.iter().collect();
    sorted.sort_by(|a, b| b.1.total_cmp(a.1));
    let rows = sorted.into_iter().map(|(name, &current)| {
        let signed = format!("{}{}", if current > 0.0 { "+" } else { "" }, fixed(current, decimals));
        let density = densities.get(name).map(|density| fixed(density.abs(), 1));
        [name.clone(), signed].into_iter().chain(density).collect()
    });
    let heads = ["Current (mA)", "Density (A/m²)"];
    Table::new("Currents", &["Electrode"], &heads[..if densities.is_empty() { 1 } else { 2 }], rows)
}

fn facts(montage: &Montage) -> Vec<(String, String)> {
    let three = |value| significant(value, 3);
    let rounded = montage
        .rounded
        .as_ref()
        .map(|rounded| format!("Γ {} A/m², Θ {}", three(rounded.figures.gamma), three(rounded.figures.theta)));
    let bound = match (montage.theta_bound, montage.gamma_bound) {
        (Some(theta), _) => Some(format!("Θ ≤ {}", three(theta))),
        (None, gamma) => gamma.map(|gamma| format!("Γ ≤ {} A/m²", three(gamma))),
    };
    let cell = montage.run.zip(montage.alpha_db.zip(montage.weight_db)).map(|(run, (alpha, weight))| {
        format!("α {}, {} {} dB; run {run}", fixed(alpha, 0), weight_symbol(montage.method), fixed(weight, 0))
    });
    let general = [
        ("After rounding".into(), rounded),
        ("Field at the target".into(), montage.field_v_m.map(|field| format!("{} V/m", three(field)))),
        ("Θ over the sample points".into(), Some(three(montage.theta_points))),
        ("Θ over the whole tissue".into(), montage.theta_volume.map(three)),
        (format!("Bound for {} channels", montage.channels), bound),
        ("Winning cell".into(), cell),
        ("Voltage needed".into(), montage.voltage_v.map(|volts| format!("{} V", fixed(volts, 1)))),
    ];
    let members = montage.members.iter().map(|member| {
        (format!("At {}", member.name), format!("Γ {} A/m², {}°", three(member.gamma), fixed(member.angle_deg, 1)))
    });
    let avoided = montage
        .avoided_peak_a_m2
        .iter()
        .map(|(name, &peak)| (format!("Peak in {name}"), format!("{} A/m²", three(peak))));
    general.into_iter().filter_map(|(name, value)| Some((name, value?))).chain(members).chain(avoided).collect()
}

pub(crate) fn method_label(method: Method) -> String {
    if method == Method::Optimal { method.to_string() } else { method.name().to_uppercase() }
}

pub(crate) fn weight_symbol(method: Method) -> &'static str {
    if method == Method::Tls { "δ" } else { "ε" }
}

/// Such as "L1L1, case A, 8 channels".
pub(crate) fn search_label(montage: &Montage) -> String {
    format!("{}, case {}, {} channels", method_label(montage.method), montage.case, montage.channels)
}

pub(crate) fn describe(target: &Target) -> String {
    let place = |of: &Target| format!("({}) mm", of.position_mm.0.map(|mm| fixed(mm, 0)).join(", "));
    let members: Vec<String> = target.members.iter().map(place).collect();
    let places = if members.is_empty() { place(target) } else { members.join(" and ") };
    let mut parts = vec![places, target.description.clone()];
    parts.retain(|part| !part.is_empty());
    parts.join(" · ")
}

/// A row for each of a target's montages.
pub(crate) fn comparison<'a>(target: &str, montages: impl Iterator<Item = &'a Montage>) -> Table {
    let rows = montages.map(|montage| {
        let figures = montage.figures;
        let short = if montage.status == Status::Ok { "" } else { " (short)" };
        vec![
            method_label(montage.method),
            format!("{}{short}", montage.case),
            montage.channels.to_string(),
            significant(figures.gamma, 3),
            significant(figures.theta, 3),
            fixed(figures.angle_deg, 1),
            fixed(figures.max_current_ma, 2),
            montage.share_of_bound.map_or("–".into(), percent),
        ]
    });
    let numbers = ["Channels", "Γ (A/m²)", "Θ", "AD (°)", "‖y‖∞ (mA)", "Of the bound (%)"];
    Table::new(&format!("Every montage for {target}"), &["Method", "Case"], &numbers, rows).with_caption(
        "The bound is on Θ in case A and on Γ in case B. “Short” marks a montage that does not reach the threshold.",
    )
}
