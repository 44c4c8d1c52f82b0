//! The estimated error of a field's statistics, from the same ones on the coarser mesh.

use aldini_fault::{Blame, Result};
use aldini_fields::estimate::{error_of, usual};
use aldini_leadfield::Statistics;
use aldini_report::{Table, significant};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::record::RegionFigures;
use crate::companion::KEY;

pub(crate) const CAPTION: &str = "The error that the mesh leaves in each figure, told from a coarser one. Read it as a standard \
    error. Errors in the anatomy and in the conductivities come on top, and are usually larger.";

/// The error of each figure, by volume or by area, in the figure's own field and unit. `delta` is the relative change
/// of the montage's field at the median point.
pub(crate) fn of<T: Serialize + DeserializeOwned>(own: &T, coarse: &T, delta: f64) -> Result<T> {
    let keyed = |figures| serde_json::to_value(figures).and_then(serde_json::from_value::<Map<String, Value>>);
    let (own, coarse) = (keyed(own).failed(KEY)?, keyed(coarse).failed(KEY)?);
    let number = |key: &str| own.get(key).and_then(Value::as_f64);
    let (strength, is_point) = (number("mean_v_per_m").unwrap_or(0.0), number("volume_mm3") == Some(0.0));
    let error = |key: &String| {
        let value = number(key)?;
        let least = match key.as_str() {
            key if is_point && key.ends_with("_v_per_m") => usual::AT_A_POINT * strength,
            "normal_mean_v_per_m" => usual::NORMAL_MEAN * strength,
            key => usual::of_statistic(key) * value,
        };
        Some(error_of([value, coarse.get(key).and_then(Value::as_f64).unwrap_or(value)], delta * least))
    };
    serde_json::from_value(own.keys().map(|key| (key.clone(), Value::from(error(key)))).collect()).failed(KEY)
}

/// Gives each place the error of its figures. `coarse` has those of the same places, in order.
pub(crate) fn add(places: &mut [RegionFigures], coarse: &[Statistics], delta: f64) -> Result<()> {
    for (place, coarse) in places.iter_mut().zip(coarse) {
        place.estimated_error = Some(of(&place.figures, coarse, delta)?);
    }
    Ok(())
}

pub(crate) fn cell(error: Option<f64>) -> String {
    error.map_or(String::new(), |error| significant(error, 2))
}

/// A row for each set of errors that there is, after its two words.
pub(crate) fn table<'a>(words: [&str; 2], rows: impl Iterator<Item = ([&'a str; 2], Option<Statistics>)>) -> Table {
    let heads = ["Mean, ±V/m", "Median, ±V/m", "99.9%, ±V/m", "Normal, ±V/m", "|Normal|, ±V/m", "Focality, ±cm³"];
    let row = |(words, errors): ([&str; 2], Option<Statistics>)| {
        let of = errors?;
        let fields = [of.mean_v_per_m, of.median_v_per_m, of.peak_v_per_m].map(Some);
        let focality = Some(of.focality_50_mm3 / 1e3).filter(|&cm3| cm3 > 0.0);
        let numbers = fields.into_iter().chain([of.normal_mean_v_per_m, of.normal_mean_abs_v_per_m, focality]);
        Some(words.map(str::to_owned).into_iter().chain(numbers.map(cell)).collect())
    };
    Table::new("Estimated error of the field", &words, &heads, rows.filter_map(row)).with_caption(CAPTION)
}
