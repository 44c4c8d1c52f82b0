//! The cohort's page: failures, outliers, each measure's spread, and a link to every report.

use aldini_fault::{Blame, Result};
use serde_json::{Value, json};

use crate::outliers::FEWEST_SUBJECTS;
use crate::request::LOGS;
use crate::roll::{Measure, Outcome};

const TEMPLATE: &str = include_str!("overview.html");

pub(crate) fn page(rows: &[Outcome], measures: &[Measure]) -> Result<String> {
    // The page leads with V/m, whatever the order of the table's columns.
    let mut measures: Vec<&Measure> = measures.iter().collect();
    measures
        .sort_by_key(|measure| [".field_v_m", ".theta"].iter().position(|end| measure.key.ends_with(end)).unwrap_or(2));
    let subject = |(at, row): (usize, &Outcome)| {
        let cell = |measure: &Measure| {
            let median = measure.usual.map(|usual| figure(usual.median));
            json!({ "title": measure.title, "text": measure.values[at].map(figure), "outlier": measure.is_outlier(at), "median": median })
        };
        let folder = url_part(&row.subject);
        json!({
            "name": row.subject,
            "failure": row.failure,
            "warnings": row.warnings,
            "report": row.has_report.then(|| format!("./{folder}/report/index.html")),
            "overlays": row.overlays.iter().map(|file| format!("./{folder}/{file}")).collect::<Value>(),
            "log": row.has_log.then(|| format!("{LOGS}/{folder}.log")),
            "outlier": measures.iter().any(|measure| measure.is_outlier(at)),
            "cells": measures.iter().copied().map(cell).collect::<Value>(),
        })
    };
    let context = json!({
        "version": aldini_pipeline::VERSION,
        "table_controls": aldini_report::table_controls(),
        "fewest": FEWEST_SUBJECTS,
        "subjects": rows.iter().enumerate().map(subject).collect::<Value>(),
        "strips": measures.iter().map(|measure| strip(measure, rows)).collect::<Value>(),
    });
    minijinja::Environment::new().render_named_str("overview.html", TEMPLATE, context).failed("the overview")
}

/// One measure as dots on a line, placed in per cent of its length.
fn strip(measure: &Measure, rows: &[Outcome]) -> Value {
    let values = || measure.values.iter().enumerate().filter_map(|(at, value)| Some((at, (*value)?)));
    let least = values().map(|(_, value)| value).fold(f64::INFINITY, f64::min);
    let greatest = values().map(|(_, value)| value).fold(f64::NEG_INFINITY, f64::max);
    let place = |value: f64| (100.0 * (value - least) / (greatest - least)).round();
    let dot = |(at, value): (usize, f64)| json!({ "x": place(value), "name": rows[at].subject, "text": figure(value), "outlier": measure.is_outlier(at) });
    json!({
        "title": measure.title,
        // A spread too small to print, such as a solver's tolerance, must not fill the line.
        "varies": figure(least) != figure(greatest),
        "least": figure(least),
        "greatest": figure(greatest),
        "median": measure.usual.map(|usual| place(usual.median)),
        "dots": values().map(dot).collect::<Value>(),
    })
}

fn figure(value: f64) -> String {
    aldini_report::significant(value, 3)
}

fn url_part(name: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte);
    name.bytes()
        .map(|byte| if is_plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") })
        .collect()
}
