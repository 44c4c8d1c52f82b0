//! One measure's spread between the subjects, as figures and as marks on a line.

use std::collections::BTreeMap;

use aldini_model::median;
use serde_json::{Value, json};

use crate::roll::{Measure, Outcome};

/// More subjects than this are drawn as a histogram, in which only the outliers are dots.
const MOST_DOTS: usize = 50;
const BARS: usize = 25;

pub(crate) fn figure(value: f64) -> String {
    aldini_report::significant(value, 3)
}

/// Marks are placed in per cent of the line's length. Their number has a bound, whatever that of the subjects.
pub(crate) fn strip(measure: &Measure, rows: &[Outcome]) -> Value {
    let each = || measure.values.iter().enumerate().filter_map(|(at, value)| Some((at, (*value)?)));
    let values: Vec<f64> = each().map(|(_, value)| value).collect();
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    let greatest = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    // A spread too small to print, such as a solver's tolerance, must not fill the line.
    let varies = figure(least) != figure(greatest);
    let place = |value: f64| (100.0 * (value - least) / (greatest - least)).round() as usize;

    let is_crowd = values.len() > MOST_DOTS;
    let mut at_one_place: BTreeMap<(bool, usize), Vec<(usize, f64)>> = BTreeMap::new();
    for (at, value) in each().filter(|(at, _)| varies && (!is_crowd || measure.is_outlier(*at))) {
        at_one_place.entry((measure.is_outlier(at), place(value))).or_default().push((at, value));
    }
    let dot = |((outlier, x), here): ((bool, usize), Vec<(usize, f64)>)| {
        let others = if here.len() > 1 { format!(" and {} more", here.len() - 1) } else { String::new() };
        json!({ "x": x, "name": format!("{}{others}", rows[here[0].0].subject), "text": figure(here[0].1), "outlier": outlier })
    };
    let mut counts = [0_usize; BARS];
    values
        .iter()
        .filter(|_| varies && is_crowd)
        .for_each(|value| counts[(place(*value) * BARS / 100).min(BARS - 1)] += 1);
    let most = counts.iter().copied().max().unwrap_or(0);
    // The bars are one path, in a box of 100 by 100.
    let bar = |(at, count): (usize, &usize)| {
        format!("M{} 100v-{}h{}V100z", at * 100 / BARS, (100 * count).div_ceil(most), 100.0 / BARS as f64 - 0.5)
    };

    let (count, middle) = (values.len() as f64, median(values.clone()));
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    json!({
        "title": measure.title,
        "varies": varies,
        "count": values.len(),
        "mean": figure(mean),
        "deviation": (values.len() > 1).then(|| figure((squares / (count - 1.0)).sqrt())),
        "least": figure(least),
        "median": figure(middle),
        "greatest": figure(greatest),
        "middle": measure.usual.filter(|_| varies).map(|_| place(middle)),
        "dots": at_one_place.into_iter().map(dot).collect::<Value>(),
        "bars": counts.iter().enumerate().filter(|(_, count)| **count > 0).map(bar).collect::<String>(),
    })
}
