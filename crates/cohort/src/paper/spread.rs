//! The figure of one measure's spread between the subjects.

use aldini_fault::{Fault, Result, nearest};
use aldini_figure::Figure;
use aldini_pipeline::dosimetry::{COLUMNS, Column};
use aldini_pipeline::figure::Quantity;

use crate::roll::Measure;
use crate::series::Series;

/// The columns of the long table that were named, or else the field's mean and the currents that differ.
pub(super) fn columns(named: &[String], quantity: Quantity, all: &[Series]) -> Result<Vec<&'static Column>> {
    let numbers = || COLUMNS.iter().filter(|column| column.unit.is_some());
    let find = |name: &str| {
        let refuse = |cause: String| Fault::input("--measure", cause);
        let column = numbers().find(|column| column.name == name).ok_or_else(|| {
            let example = nearest(name, numbers().map(|column| column.name)).unwrap_or("median_v_per_m");
            refuse(format!("`{name}` is no column of numbers"))
                .remedy(format!("name one of dosimetry.tsv, such as {example}"))
        })?;
        if rows(column, all).is_empty() {
            return Err(refuse(format!("no subject has a value of {name}")).remedy("name another column"));
        }
        Ok(column)
    };
    if !named.is_empty() {
        return named.iter().map(|name| find(name)).collect();
    }
    let varies =
        |column: &&Column| rows(column, all).iter().any(|(_, values)| values.iter().any(|value| *value != values[0]));
    let mean = find(if quantity == Quantity::Normal { "normal_mean_v_per_m" } else { "mean_v_per_m" });
    let (needed, total) = (find("needed_current_ma").ok(), find("total_current_ma").ok().filter(varies));
    Ok(mean.into_iter().chain(needed).chain(total).collect())
}

pub(super) fn draw(figure: &mut Figure, column: &Column, all: &[Series]) {
    let unit = column.unit.unwrap_or_default().replace("^3", "³");
    let of = if unit == "V/m" { " of the electric field" } else { "" };
    figure.spread(&rows(column, all), &format!("{}{of} ({unit})", column.title));
}

/// A row for each montage, or for each of its places.
fn rows(column: &Column, all: &[Series]) -> Vec<(String, Vec<f64>)> {
    let row = |name: String, measures: &[Measure]| {
        let measure = measures.iter().find(|measure| measure.key == column.name)?;
        Some((name, measure.values.iter().flatten().copied().collect()))
    };
    let of_series = |series: &Series| {
        let places =
            series.places.iter().map(|place| row(format!("{}: {}", series.label, place.name), &place.measures));
        places.chain([row(series.name.clone(), &series.currents)]).flatten().collect::<Vec<_>>()
    };
    all.iter().flat_map(of_series).collect()
}
