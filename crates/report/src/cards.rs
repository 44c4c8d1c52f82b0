//! The words and tables about montages.

use std::collections::BTreeMap;

use aldini_model::montage::{Case, InterferenceFigures, Method, Montage, Results, Status, Target};
use aldini_model::{Feed, Waveform};
use serde::Serialize;

use crate::feeds::feeds;
use crate::intensity::IntensityUnit;
use crate::{Electrode, Table, fixed, significant};

/// A montage of up to this many electrodes is named by its currents.
const NAMED_CURRENTS: usize = 5;

/// A montage as it is shown beside its scalp map.
#[derive(Debug, Serialize)]
pub(crate) struct Card {
    tiles: Vec<Tile>,
    facts: Vec<(String, String)>,
    currents: Table,
    /// For a montage that serves several.
    heads: Option<Table>,
    warnings: Vec<String>,
    proof: Option<String>,
}

/// One of a montage's main figures.
#[derive(Debug, Serialize)]
struct Tile {
    name: &'static str,
    value: String,
    unit: &'static str,
    remark: String,
}

impl Card {
    pub fn of_optimised(montage: &Montage, target: &Target, unit: IntensityUnit) -> Self {
        let heads = crate::heads::table(montage);
        let montage = &montage.as_typed();
        let (currents_ma, figures) = (&montage.currents_ma, montage.figures);
        let tile = |name, value, unit, remark: &str| Tile { name, value, unit, remark: remark.into() };
        let gamma = format!("along the wanted direction; Γ\u{a0}=\u{a0}{}\u{a0}A/m²", significant(figures.gamma, 3));
        let own = unit.or_of(montage.field_v_m, figures.gamma);
        let (intensity, theta) = match montage.waveform() {
            Waveform::Interference => ("Envelope at the target", "Θ: that over the greatest envelope elsewhere"),
            _ => ("Intensity at the target", "Θ: the intensity over the field elsewhere"),
        };
        let tiles = vec![
            tile(intensity, own.number(figures.gamma), own.symbol(), &gamma),
            tile("Focality", significant(figures.theta, 3), "", theta),
            Tile::of_current(currents_ma),
            tile("Angle error", format!("{}°", fixed(figures.angle_deg, 1)), "", "from the wanted direction"),
        ];
        let decimals = montage.rounded.as_ref().map_or(6, |rounded| rounded.decimals());
        let mut currents = currents(currents_ma, decimals, &montage.electrode_density_a_m2);
        if let Some([first, _]) = &montage.circuits_ma {
            add_circuits(&mut currents, |name| if first.contains_key(name) { 1 } else { 2 });
        }
        Self {
            tiles,
            facts: facts(montage, target, unit),
            currents,
            heads,
            warnings: montage.warnings.clone(),
            proof: montage.proof.clone(),
        }
    }

    pub fn of_given(electrodes: &[Electrode], waveform: Waveform, currents_a: &[f64]) -> Self {
        let named = |(at, feed): (usize, Feed)| (electrodes[at].name.clone(), feed);
        let feeds: BTreeMap<_, _> = feeds(waveform, currents_a).into_iter().map(named).collect();
        let currents_ma: BTreeMap<_, _> = feeds.iter().map(|(name, feed)| (name.clone(), feed.current)).collect();
        let sizes = || currents_ma.values().map(|current| current.abs());
        let exact = |decimals: &usize| sizes().all(|size| ((size * 10_f64.powi(*decimals as i32) + 1e-6) % 1.0) < 2e-6);
        let mut currents = currents(&currents_ma, (2..6).find(exact).unwrap_or(6), &BTreeMap::new());
        if waveform == Waveform::Interference {
            add_circuits(&mut currents, |name| feeds[name].circuit.unwrap_or(1));
        } else if waveform == Waveform::Phased {
            currents.numbers.push("Phase (°)".into());
            currents.rows.iter_mut().for_each(|row| row.extend(feeds[&row[0]].phase_deg.map(|phase| fixed(phase, 1))));
        }
        Self {
            tiles: vec![Tile::of_current(&currents_ma)],
            facts: Vec::new(),
            currents,
            heads: None,
            warnings: Vec::new(),
            proof: None,
        }
    }

    /// Such as "C3 +1.00, Fp2 −1.00 mA".
    pub fn name_by_currents(&self) -> String {
        let rows = &self.currents.rows;
        // A further column is a circuit or a phase, without which the currents would mislead.
        if !(1..=NAMED_CURRENTS).contains(&rows.len()) || rows[0].len() > 2 {
            return format!("The given montage of {} electrodes", rows.len());
        }
        format!("{} mA", rows.iter().map(|row| row[..2].join(" ")).collect::<Vec<_>>().join(", "))
    }
}

impl Tile {
    fn of_current(currents_ma: &BTreeMap<String, f64>) -> Self {
        let sizes = || currents_ma.values().map(|current| current.abs());
        let largest = milliamperes(sizes().fold(0.0, f64::max));
        let remark = format!("{} electrodes, up to {largest}\u{a0}mA each", currents_ma.len());
        Self { name: "Current", value: milliamperes(sizes().sum::<f64>() / 2.0), unit: "mA in", remark }
    }
}

/// To the microampere, without zeros at the end.
pub(crate) fn milliamperes(current_ma: f64) -> String {
    fixed(current_ma, 3).trim_end_matches('0').trim_end_matches('.').to_owned()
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

/// Gives a table of currents a column of circuits, and sorts it by that.
fn add_circuits(currents: &mut Table, circuit_of: impl Fn(&str) -> usize) {
    currents.numbers.insert(0, "Circuit".into());
    currents.rows.sort_by_key(|row| circuit_of(&row[0]));
    currents.rows.iter_mut().for_each(|row| row.insert(1, circuit_of(&row[0]).to_string()));
}

fn carriers(of: InterferenceFigures, unit: IntensityUnit) -> [(String, String); 4] {
    let both =
        |[first, second]: [f64; 2]| format!("{} and {} {}", unit.number(first), unit.number(second), unit.symbol());
    [
        ("Greatest envelope elsewhere, RMS", unit.both(of.elsewhere_a_m2)),
        ("Carriers 1 and 2 at the target", both(of.carriers_a_m2)),
        ("Carriers elsewhere, RMS", both(of.carriers_elsewhere_a_m2)),
        ("Carriers' peaks at the sample points", both(of.carriers_peak_a_m2)),
    ]
    .map(|(name, value)| (name.into(), value))
}

/// Whether Γ is at the threshold, but for the last digits.
fn reaches(montage: &Montage, target: &Target) -> bool {
    montage.figures.gamma >= target.min_gamma * (1.0 - 1e-12)
}

fn facts(montage: &Montage, target: &Target, unit: IntensityUnit) -> Vec<(String, String)> {
    let three = |value| significant(value, 3);
    let verdict = if reaches(montage, target) { "Threshold, reached" } else { "Threshold, not reached" };
    let threshold = (target.min_gamma > 0.0).then(|| unit.both(target.min_gamma));
    // A group's Γ and angle are not those of one field.
    let strength = Some(montage.figures.gamma / montage.figures.angle_deg.to_radians().cos())
        .filter(|&strength| strength > 0.0 && target.members.is_empty() && montage.heads.is_empty());
    let bound = match (montage.theta_bound, montage.gamma_bound) {
        (Some(theta), _) => Some(format!("focality {}", three(theta))),
        (None, gamma) => gamma.map(|gamma| unit.both(gamma)),
    };
    let bounded = if montage.case == Case::A { "Focality" } else { "Intensity" };
    let cell = montage.run.zip(montage.alpha_db.zip(montage.weight_db)).map(|(run, (alpha, weight))| {
        format!("α {}, {} {} dB; run {run}", fixed(alpha, 0), weight_symbol(montage.method), fixed(weight, 0))
    });
    let whole =
        if montage.interference.is_some() { "Greatest envelope at the target" } else { "Whole field at the target" };
    let general = [
        (verdict.into(), threshold),
        (
            "Error of the intensity from the mesh".into(),
            montage
                .estimated_error
                .map(|of| format!("±{}", unit.or_of(montage.field_v_m, montage.figures.gamma).both(of.gamma))),
        ),
        (
            "Error of the focality from the mesh".into(),
            montage.estimated_error.map(|of| format!("±{}", significant(of.theta, 2))),
        ),
        (
            "Intensity, 5% to 95%".into(),
            montage
                .uncertainty
                .as_ref()
                .map(|own| format!("{} to {} V/m", three(own.field_v_m.p5), three(own.field_v_m.p95))),
        ),
        (whole.into(), strength.map(|strength| unit.both(strength))),
        ("Voltage in the model".into(), montage.voltage_v.map(|volts| format!("{} V", fixed(volts, 1)))),
        ("Focality over the sample points".into(), Some(three(montage.theta_points))),
        ("Focality over the whole tissue".into(), montage.theta_volume.map(three)),
        (format!("Best possible with {} channels", montage.channels), bound),
        (format!("{bounded}, share of the best"), montage.share_of_bound.map(|of| format!("{}%", percent(of)))),
        ("Winning cell".into(), cell),
    ];
    let members = montage.members.iter().map(|member| {
        (
            format!("Intensity at {}", member.name),
            format!(
                "{}, {}°",
                unit.or_of(member.field_v_m, member.gamma).both(member.gamma),
                fixed(member.angle_deg, 1)
            ),
        )
    });
    let avoided = montage.avoided_peak_a_m2.iter().map(|(name, &peak)| (format!("Peak in {name}"), unit.both(peak)));
    let avoided = avoided.chain(montage.interference.into_iter().flat_map(|of| carriers(of, unit)));
    let own = general.into_iter().filter_map(|(name, value)| Some((name, value?)));
    own.chain(members).chain(avoided).chain(places(montage, unit)).collect()
}

/// For a freely placed montage: what the cap's sites give, and how to find each electrode's place.
fn places(montage: &Montage, unit: IntensityUnit) -> Vec<(String, String)> {
    let Some(placement) = &montage.placement else { return Vec::new() };
    let on_cap = format!("{}, focality {}", unit.both(placement.gamma_on_cap), significant(placement.theta_on_cap, 3));
    let routes = placement.in_order().map(|(name, route)| (format!("{name}, by tape"), route.to_string()));
    [("Best on the cap's sites".to_owned(), on_cap)].into_iter().chain(routes).collect()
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
    let place = |of: &Target| {
        let in_mni = of.position_mni.map(|mni| format!(", MNI ({})", mni.map(|mm| fixed(mm, 0)).join(", ")));
        format!("({}) mm{}", of.position_mm.0.map(|mm| fixed(mm, 0)).join(", "), in_mni.unwrap_or_default())
    };
    let members: Vec<String> = target.members.iter().map(place).collect();
    let places = if members.is_empty() { place(target) } else { members.join(" and ") };
    let mut parts = vec![places, target.description.clone()];
    parts.retain(|part| !part.is_empty());
    parts.join(" · ")
}

/// A row for each of a target's montages.
pub(crate) fn comparison<'a>(
    target: &Target,
    unit: IntensityUnit,
    montages: impl Iterator<Item = &'a Montage>,
) -> Table {
    let mut montages = montages.peekable();
    let is_electric = montages.peek().is_some_and(|montage| montage.field_v_m.is_some());
    let rows = montages.map(|montage| {
        let montage = &montage.as_typed();
        let figures = montage.figures;
        let is_short = montage.status != Status::Ok || (montage.case == Case::A && !reaches(montage, target));
        let short = if is_short { " (short)" } else { "" };
        let mut row =
            vec![method_label(montage.method), format!("{}{short}", montage.case), montage.channels.to_string()];
        row.extend(is_electric.then(|| unit.or_of(montage.field_v_m, figures.gamma).number(figures.gamma)));
        row.extend([
            significant(figures.gamma, 3),
            significant(figures.theta, 3),
            fixed(figures.angle_deg, 1),
            fixed(figures.max_current_ma, 2),
            montage.share_of_bound.map_or("–".into(), percent),
            montage.warnings.len().to_string(),
        ]);
        row
    });
    let intensities: &[&str] = if is_electric { &["Intensity (V/m)", "Γ (A/m²)"] } else { &["Intensity Γ (A/m²)"] };
    let others = ["Focality Θ", "Angle error (°)", "Largest current (mA)", "Of the best possible (%)", "Warnings"];
    let numbers = [&["Channels"], intensities, &others].concat();
    Table::new(&format!("Every montage for {}", target.name), &["Method", "Case"], &numbers, rows).with_caption(format!(
        "“Short” marks a montage that does not reach the threshold of {}. The best possible is a focality in case A and \
         an intensity in case B.",
        unit.both(target.min_gamma)
    ))
}

/// A row for each warning of each montage, and the number of each row's montage.
pub(crate) fn warnings(results: &Results) -> (Table, Vec<usize>) {
    let each = results.montages.iter().enumerate().flat_map(|(index, montage)| {
        let row = move |warning: &String| (vec![montage.target.clone(), search_label(montage), warning.clone()], index);
        montage.warnings.iter().map(row)
    });
    let (rows, montages): (Vec<_>, _) = each.unzip();
    (Table::new("Warnings of every montage", &["Target", "Montage", "Warning"], &[], rows), montages)
}
