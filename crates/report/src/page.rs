//! Filling in the page.

use aldini_model::Waveform;
use minijinja::syntax::SyntaxConfig;
use minijinja::value::Serde;
use minijinja::{Environment, UndefinedBehavior, Value, context};
use serde::Serialize;

use crate::cards::{self, Card};
use crate::charts::MontageChart;
use crate::intensity::IntensityUnit;
use crate::scalp_map::ScalpMap;
use crate::{Electrode, Optimisation, Report, ReportError, Subject, Table, fixed, table_controls};

macro_rules! web_files {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../web/", $name)))),*] };
}

/// Names that end in `.html` are escaped.
const TEMPLATES: &[(&str, &str)] =
    web_files!("page.html", "parts.html", "montages.html", "methods.html", "head.html", "provenance.html");

const STYLES: &[(&str, &str)] = web_files!("page.css", "parts.css", "media.css");

/// Each module follows those whose values it uses as it loads.
const MODULES: &[(&str, &str)] = web_files!(
    "data.js",
    "svg.js",
    "axes.js",
    "colour.js",
    "labels.js",
    "save.js",
    "scalp.js",
    "field.js",
    "voxels.js",
    "slices.js",
    "render.js",
    "cortex.js",
    "methods.js",
    "checks.js",
    "controls.js",
    "main.js"
);

/// A target's part of the page.
#[derive(Serialize)]
struct TargetSection {
    name: String,
    description: String,
    /// The recommended montage's number.
    recommended: Option<usize>,
    comparison: Table,
    /// The montage in each row of that table.
    rows: Vec<usize>,
}

impl Report<'_> {
    /// The page.
    pub fn to_html(&self) -> Result<String, ReportError> {
        render(self)
    }
}

fn render(report: &Report) -> Result<String, ReportError> {
    let (mut targets, mut backdrops) = (Vec::new(), Vec::new());
    let given = |waveform: Waveform, currents_a: &[f64]| {
        if currents_a.len() != waveform.components() * report.electrodes.len() {
            return Err(ReportError::Mismatch("the number of electrodes"));
        }
        let card = Card::of_given(&report.electrodes, waveform, currents_a);
        Ok((vec![MontageChart::new(card.name_by_currents(), waveform, currents_a)], vec![card], None))
    };
    let (mut montages, cards, optimisation) = match report.subject {
        Subject::Optimised(optimisation) => {
            optimisation.check(&report.electrodes)?;
            let montages;
            (montages, backdrops) = optimisation.montage_charts(&report.electrodes)?;
            targets = optimisation.target_charts();
            let (results, unit) = (optimisation.results, IntensityUnit::of(optimisation.results));
            let each = results.montages.iter().zip(optimisation.montages(&report.electrodes)?);
            let cards = each.map(|(of, (target, _))| Card::of_optimised(of, &results.targets[target], unit)).collect();
            (montages, cards, Some(optimisation))
        }
        Subject::Simulated { currents_a } => given(Waveform::Direct, currents_a)?,
        Subject::Alternating { waveform, currents_a } => given(waveform, currents_a)?,
    };
    if montages.is_empty() || report.field.as_ref().is_some_and(|field| field.picture_of.len() != montages.len()) {
        return Err(ReportError::Mismatch("the number of montages"));
    }
    for (index, montage) in montages.iter_mut().enumerate() {
        montage.picture = report.field.as_ref().map(|field| field.picture_of[index]);
    }

    let study = serde_json::json!({
        "title": report.title,
        "centre": report.centre,
        "electrodes": report.electrodes.iter().map(with_rounded_outline).collect::<Vec<_>>(),
        "targets": targets,
        "v_m_per_a_m2": optimisation.and_then(|of| IntensityUnit::of(of.results).v_m_per_a_m2),
        "montages": montages,
        "scalp_map": ScalpMap::new(report.centre, &report.electrodes, &backdrops),
        "tissues": report.tissues,
        "field": report.field,
        "head": report.head,
        "solves": report.provenance.solves,
    });
    let head = report.head.as_ref().map(|head| {
        let (facts, volumes, defects) = (Serde(&head.facts), Serde(&head.volumes), Serde(&head.defects));
        context! { facts, volumes, defects, moves => Serde(moves(report)) }
    });
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    let syntax = SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).build();
    environment.set_syntax(syntax.map_err(ReportError::template)?);
    TEMPLATES
        .iter()
        .try_for_each(|&(name, source)| environment.add_template(name, source))
        .map_err(ReportError::template)?;
    let page = environment.get_template("page.html").map_err(ReportError::template)?;
    page.render(context! {
        title => &report.title,
        electrodes => report.electrodes.iter().filter(|electrode| !electrode.is_free).count(),
        placed_freely => report.electrodes.iter().any(|electrode| electrode.is_free),
        warnings => Serde(&report.warnings),
        results => optimisation.map(|of| context! {
            dose_ma => cards::milliamperes(of.results.dose_ma),
            in_ma => cards::milliamperes(of.results.dose_ma / 2.0),
            rounded => of.results.montages.iter().any(|montage| montage.rounded.is_some()),
            warnings => Serde(cards::warnings(of.results)),
            groups => of.results.targets.iter().any(|target| !target.members.is_empty()),
            avoids => of.results.montages.iter().any(|montage| !montage.avoided_peak_a_m2.is_empty()),
        }),
        targets => Serde(optimisation.map(target_sections).unwrap_or_default()),
        lattices => optimisation.is_some_and(|of| !of.results.lattices.is_empty()),
        montages => Serde(&montages),
        cards => Serde(&cards),
        field => report.field.is_some(),
        on_middle => report.field.as_ref().is_some_and(|field| field.is_middle),
        statistics => Serde(&report.statistics),
        pages => Serde(&report.pages),
        head,
        overlays => Serde(report.overlays.iter().map(|overlay| overlay.to_value()).collect::<Vec<_>>()),
        provenance => Serde(&report.provenance),
        style => Value::from_safe_string(STYLES.iter().map(|(_, source)| *source).collect()),
        // With no "<" in it, no name can end the element that holds it.
        study => Value::from_safe_string(study.to_string().replace('<', "\\u003c")),
        script => Value::from_safe_string(script()),
        table_controls => Value::from_safe_string(table_controls().into()),
    })
    .map_err(ReportError::template)
}

/// The modules as one. They then share a scope, so their imports go.
fn script() -> String {
    let lines = MODULES.iter().flat_map(|(_, source)| source.split_inclusive('\n'));
    lines.filter(|line| !line.starts_with("import ")).collect()
}

fn with_rounded_outline(electrode: &Electrode) -> Electrode {
    let mut rounded = electrode.clone();
    rounded.outline.iter_mut().flatten().for_each(|point| point.0 = point.0.map(|mm| (mm * 10.0).round() / 10.0));
    rounded
}

fn target_sections(optimisation: Optimisation) -> Vec<TargetSection> {
    let results = optimisation.results;
    let sections = results.targets.iter().map(|target| {
        let own = || results.montages.iter().enumerate().filter(|(_, montage)| montage.target == target.name);
        let recommended = own().find(|&(_, montage)| Some(montage) == results.recommended(&target.name));
        TargetSection {
            name: target.name.clone(),
            description: cards::describe(target),
            recommended: recommended.map(|(index, _)| index),
            comparison: cards::comparison(target, IntensityUnit::of(results), own().map(|(_, montage)| montage)),
            rows: own().map(|(index, _)| index).collect(),
        }
    });
    sections.collect()
}

fn moves(report: &Report) -> Table {
    let rows = report.electrodes.iter().filter_map(|electrode| {
        let [x, y, z] = electrode.position.0.map(|mm| fixed(mm, 1));
        Some(vec![electrode.name.clone(), x, y, z, fixed(electrode.moved_mm?, 1)])
    });
    Table::new("Electrodes on the scalp", &["Electrode"], &["x (mm)", "y (mm)", "z (mm)", "Moved (mm)"], rows)
}

#[cfg(test)]
mod tests {
    use aldini_model::{FieldMatrix, LeadField, WorldPoint};
    use serde_json::json;

    use super::*;

    fn page_with(currents_ma: serde_json::Value) -> Result<String, ReportError> {
        page_of(results_with(currents_ma))
    }

    fn results_with(currents_ma: serde_json::Value) -> serde_json::Value {
        json!({
            "format": 1,
            "targets": [{ "name": "a & b", "position_mm": [0, 0, 60], "direction": [0, 0, -1] }],
            "montages": [{
                "target": "a & b", "method": "optimal", "case": "A", "channels": 2, "status": "ok", "file": "",
                "currents_ma": currents_ma, "gamma": 0.11, "theta": 5, "angle_deg": 12, "max_current_ma": 1.5,
                "theta_points": 5, "share_of_bound": 0.99996, "warnings": ["it is <hot>"],
            }],
        })
    }

    fn page_of(results: serde_json::Value) -> Result<String, ReportError> {
        let field = FieldMatrix::new(1, 2, vec![0., 0., 0., 0., -1., 1.]).unwrap();
        let optimisation = Optimisation {
            results: &serde_json::from_value(results).unwrap(),
            lead_field: &LeadField::new(vec![WorldPoint::ORIGIN], field.clone()).unwrap(),
            target_fields: &[field],
            lattice_charts: &[],
        };
        let electrodes =
            [("Cz", [0., 0., 90.]), ("Oz", [0., -90., 0.])].map(|(name, at)| Electrode::new(name, at.into()));
        Report::new("study", WorldPoint::ORIGIN, electrodes.to_vec(), Subject::Optimised(optimisation)).to_html()
    }

    #[test]
    fn a_recommendation_has_its_currents_its_warnings_and_a_share_of_the_bound_that_is_never_rounded_up() {
        let page = page_with(json!({ "Oz": -1.5, "Cz": 1.5 })).unwrap();
        let (card, _) = page.split_once(r#"id="explorer""#).unwrap();
        for text in ["<h3>a &amp; b</h3>", r#"Cz</td><td class="number">+1.500000<"#, "it is &lt;hot&gt;", "<dd>99.9%<"]
        {
            assert!(card.contains(text), "{text}");
        }
    }

    #[test]
    fn only_the_currents_to_type_in_and_their_figures_are_shown() {
        let mut results = results_with(json!({ "Oz": -1.5, "Cz": 1.5 }));
        results["targets"][0]["min_gamma"] = json!(0.1);
        let montage = &mut results["montages"][0];
        (montage["theta"], montage["theta_points"], montage["field_v_m"]) = (json!(18.7), json!(18.7), json!(0.44));
        montage["rounded"] = json!({
            "step_ma": 0.2, "currents_ma": { "Oz": -1.4, "Cz": 1.4 },
            "gamma": 0.08, "theta": 8.7, "angle_deg": 60, "max_current_ma": 1.4,
            "status": "threshold_not_reached", "theta_points": 8.7, "field_v_m": 0.32, "share_of_bound": 0.4652,
        });
        let page = page_of(results).unwrap();
        let (words, _) = page.split_once(r#"id="study""#).unwrap();
        let words = words.split_once("<body").unwrap().1.replace("&#x2f;", "/");
        for text in [
            "0.320 <small>V/m<",
            "8.70 <",
            "1.4 <small>mA in<",
            "not reached</dt><dd>0.400 V/m (0.100 A/m²)",
            "0.640 V/m (0.160 A/m²)",
            "46.5%",
            "A (short)",
        ] {
            assert!(words.contains(text), "{text}");
        }
        for text in ["18.7", "0.110", "0.440", "1.50", "12.0"] {
            assert!(!words.contains(text), "{text}");
        }
        let shown = &study_in(&page)["montages"][0];
        assert_eq!(shown["currents_ma"], json!([[0, 1.4], [1, -1.4]]));
        assert_eq!(shown["search"]["measures"]["theta"], 8.7);
        // The one sample point gets 2 A/m² for each ampere from Cz to Oz.
        assert!((shown["search"]["profile"][1][1].as_f64().unwrap() - 2.8e-3).abs() < 1e-9);
    }

    #[test]
    fn a_montage_that_is_not_recommended_has_its_warnings_listed() {
        let mut results = results_with(json!({ "Oz": -1.5, "Cz": 1.5 }));
        let mut other = results["montages"][0].clone();
        (other["case"], other["warnings"]) = (json!("B"), json!(["it is hotter"]));
        results["montages"] = json!([results["montages"][0], other]);
        let page = page_of(results).unwrap();
        let (_, list) = page.split_once(r#"id="montage-warnings""#).unwrap();
        assert!(list.contains("<td>optimal, case B, 2 channels</td><td>it is hotter</td>"));
    }

    /// What the page's scripts are given.
    fn study_in(page: &str) -> serde_json::Value {
        let start = page.find(r#"{"centre""#).or(page.find(r#"{"title""#)).unwrap();
        serde_json::Deserializer::from_str(&page[start..]).into_iter().next().unwrap().unwrap()
    }

    #[test]
    fn a_montage_that_chose_its_direction_is_drawn_with_that_one() {
        let mut results = results_with(json!({ "Oz": -1.5, "Cz": 1.5 }));
        let listed = results["montages"][0].clone();
        let mut reversed = listed.clone();
        reversed["direction"] = json!([0, 0, 1]);
        results["montages"] = json!([listed, reversed, listed]);
        let study = study_in(&page_of(results).unwrap());
        for (montage, (up, backdrop)) in [(-1.0, 0), (1.0, 1), (-1.0, 0)].into_iter().enumerate() {
            let search = &study["montages"][montage]["search"];
            assert_eq!((&search["aims"][0]["direction"][2], &search["backdrop"]), (&json!(up), &json!(backdrop)));
        }
    }

    #[test]
    fn every_member_of_a_group_is_placed_and_marked() {
        let mut results = results_with(json!({ "Oz": -1.5, "Cz": 1.5 }));
        let back = json!({ "name": "back", "position_mm": [0, -60, 0], "direction": [0, 1, 0] });
        results["targets"][0]["members"] = json!([results["targets"][0], back]);
        let page = page_of(results).unwrap();
        assert!(page.contains("(0, 0, 60) mm and (0, −60, 0) mm"));
        let study = study_in(&page);
        assert_eq!(study["scalp_map"]["targets"], json!([[[0.0, 0.0], [0.0, -0.75]]]));
        assert_eq!(study["montages"][0]["search"]["aims"][1]["direction"], json!([0.0, 1.0, 0.0]));
    }

    #[test]
    fn a_montage_of_other_electrodes_is_refused() {
        assert!(matches!(page_with(json!({ "C3": 1.5, "Cz": -1.5 })), Err(ReportError::Mismatch(_))));
    }
}
