//! The cohort's page: failures, outliers, each measure's spread, the group's maps, and a link to every report.

use aldini_fault::{Blame, Result};
use minijinja::value::Serde;
use serde_json::{Value, json};

use crate::group_map::GroupMap;
use crate::outliers::FEWEST_SUBJECTS;
use crate::request::LOGS;
use crate::roll::{Measure, Outcome};
use crate::series::{Place, Series};
use crate::strip::{figure, strip};

const TEMPLATE: &str = include_str!("overview.html");

pub(crate) fn page(
    rows: &[Outcome],
    measures: &[Measure],
    series: &[Series],
    maps: &[Option<GroupMap>],
) -> Result<String> {
    // The page leads with currents and V/m, whatever the order of the table's columns.
    let leading = ["_current_ma", ".mean_v_per_m", ".field_v_m", ".theta"];
    let mut measures: Vec<&Measure> = measures.iter().collect();
    measures.sort_by_key(|measure| leading.iter().position(|end| measure.key.ends_with(end)).unwrap_or(leading.len()));
    let subject = |(at, row): (usize, &Outcome)| {
        let cell = |measure: &Measure| {
            let text = measure.values[at].map(figure);
            match measure.usual.filter(|_| measure.is_outlier(at)) {
                Some(usual) => {
                    json!({ "text": text, "outlier": true, "title": measure.title, "median": figure(usual.median) })
                }
                None => json!({ "text": text }),
            }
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
        "montages": series.iter().zip(maps).map(|(series, map)| section(series, map.as_ref(), rows)).collect::<Value>(),
    });
    minijinja::Environment::new().render_named_str("overview.html", TEMPLATE, Serde(context)).failed("the overview")
}

/// One montage's part of the page.
fn section(series: &Series, map: Option<&GroupMap>, rows: &[Outcome]) -> Value {
    let strips = |measures: &[Measure]| measures.iter().map(|measure| strip(measure, rows)).collect::<Value>();
    let place = |place: &Place| json!({ "name": place.name, "kind": place.kind, "strips": strips(&place.measures) });
    let map = map.map(|GroupMap { files, slices }| {
        json!({ "count": series.images.len(), "files": files.each_ref().map(|file| url_part(file)), "slices": slices })
    });
    json!({
        "name": series.label,
        "kind": series.kind,
        "count": series.rows.len(),
        "short": series.short.iter().map(|row| &*rows[*row].subject).collect::<Value>(),
        "currents": strips(&series.currents),
        "places": series.places.iter().map(place).collect::<Value>(),
        "map": map,
    })
}

fn url_part(name: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte);
    name.bytes()
        .map(|byte| if is_plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") })
        .collect()
}
