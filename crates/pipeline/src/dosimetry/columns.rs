//! The long table: a row for each montage and place.

use aldini_formats::table::{Separator, text_cell};

use super::record::{Dosimetry, RegionFigures, word};

/// A cell with no value. R and pandas both know this mark; R would take BIDS's `n/a` for text.
pub const MISSING: &str = "NA";

/// A column of the long table.
#[derive(Debug, Clone, Copy)]
pub struct Column {
    /// Its heading.
    pub name: &'static str,
    /// Its name for people.
    pub title: &'static str,
    /// The unit of a column of numbers.
    pub unit: Option<&'static str>,
    /// What it holds.
    pub description: &'static str,
    /// The words that it may hold, each with its meaning, if they are a fixed set.
    pub levels: &'static [(&'static str, &'static str)],
    cell: Cell,
}

#[derive(Debug, Clone, Copy)]
enum Cell {
    Text(fn(&Dosimetry, &RegionFigures) -> Option<String>),
    OfMontage(fn(&Dosimetry) -> Option<f64>),
    OfRegion(fn(&RegionFigures) -> Option<f64>),
}

impl Column {
    const fn new(name: &'static str, title: &'static str, description: &'static str, cell: Cell) -> Self {
        Self { name, title, unit: None, description, levels: &[], cell }
    }

    const fn of(self, levels: &'static [(&'static str, &'static str)]) -> Self {
        Self { levels, ..self }
    }

    const fn in_unit(self, unit: &'static str) -> Self {
        Self { unit: Some(unit), ..self }
    }

    /// Its number for a place of a montage or, with no place, for the montage as a whole. A column has only one of these.
    pub fn number(&self, montage: &Dosimetry, region: Option<&RegionFigures>) -> Option<f64> {
        match (self.cell, region) {
            (Cell::OfMontage(number), None) => number(montage),
            (Cell::OfRegion(number), Some(region)) => number(region),
            _ => None,
        }
    }

    /// Its cell in a TSV file, with six digits of a number.
    pub fn cell(&self, montage: &Dosimetry, region: &RegionFigures) -> String {
        let digits = |number: f64| format!("{number:.5e}").parse::<f64>().ok().map(|number| number.to_string());
        let cell = match self.cell {
            Cell::Text(text) => text(montage, region).map(|text| text_cell(&text, Separator::Tab)),
            Cell::OfMontage(number) => number(montage).and_then(digits),
            Cell::OfRegion(number) => number(region).and_then(digits),
        };
        cell.unwrap_or_else(|| MISSING.to_owned())
    }
}

/// A column that is a field of the statistics. A point has none of those that are volumes.
macro_rules! figure {
    ($name:ident, $unit:literal, $title:literal, $description:literal) => {{
        let number = |region: &RegionFigures| {
            Option::from(region.figures.$name).filter(|_| $unit == "V/m" || region.figures.volume_mm3 > 0.0)
        };
        Column::new(stringify!($name), $title, $description, Cell::OfRegion(number)).in_unit($unit)
    }};
}

/// The columns of `dosimetry.tsv`, in order. A cohort's has `subject` in front of them.
pub const COLUMNS: &[Column] = &[
    Column::new(
        "montage",
        "Montage",
        "A protocol's name, or an optimised montage's target, method, case and number of channels.",
        Cell::Text(|montage, _| Some(montage.name.clone())),
    ),
    Column::new(
        "montage_kind",
        "Kind of montage",
        "Where the montage comes from.",
        Cell::Text(|of, _| Some(word(of.kind))),
    )
    .of(&[("protocol", "A fixed montage of the pipeline file"), ("optimised", "A montage found for this head")]),
    Column::new(
        "recommended_for",
        "Recommended for",
        "The target for which this is the head's recommended montage, if any.",
        Cell::Text(|montage, _| montage.recommended_for.clone()),
    ),
    Column::new(
        "status",
        "Status",
        "Whether the montage does what was asked.",
        Cell::Text(|of, _| Some(word(of.status))),
    )
    .of(&[
        ("ok", "It does"),
        ("limited", "The stimulator's limits hold the current under the one that gives the wanted field"),
        ("threshold_not_reached", "An optimised montage falls short of its target's threshold"),
    ]),
    Column::new(
        "total_current_ma",
        "Current",
        "The current that enters the head, as it is typed in. The row's fields are those of this current.",
        Cell::OfMontage(|montage| Some(montage.total_current_ma)),
    )
    .in_unit("mA"),
    Column::new(
        "needed_current_ma",
        "Current needed",
        "For a protocol with scale_to: the current that would give the wanted field, whatever the limits.",
        Cell::OfMontage(|montage| montage.needed_current_ma),
    )
    .in_unit("mA"),
    Column::new(
        "region",
        "Region",
        "The place's name. Only its part in the sampled tissue counts.",
        Cell::Text(|_, region| Some(region.name.clone())),
    ),
    Column::new("region_kind", "Kind of region", "What sort of place it is.", Cell::Text(|_, of| Some(word(of.kind))))
        .of(&[
            ("target", "A target of the pipeline file"),
            ("region", "A named region of the pipeline file"),
            ("avoided", "A region that the optimiser avoids"),
            ("tissue", "The whole of the sampled tissue"),
            ("atlas", "A region of the atlas"),
        ]),
    figure!(
        volume_mm3,
        "mm^3",
        "Volume",
        "The place's volume. A point has none, and each of its figures is its own field."
    ),
    figure!(mean_v_per_m, "V/m", "Mean", "The mean of the electric field's strength, by volume."),
    figure!(median_v_per_m, "V/m", "Median", "The median of the strength, by volume."),
    figure!(rms_v_per_m, "V/m", "RMS", "The root mean square of the strength, by volume."),
    figure!(p5_v_per_m, "V/m", "5th percentile", "The 5th percentile of the strength, by volume."),
    figure!(p25_v_per_m, "V/m", "25th percentile", "The 25th percentile of the strength, by volume."),
    figure!(p75_v_per_m, "V/m", "75th percentile", "The 75th percentile of the strength, by volume."),
    figure!(p95_v_per_m, "V/m", "95th percentile", "The 95th percentile of the strength, by volume."),
    figure!(p99_v_per_m, "V/m", "99th percentile", "The 99th percentile of the strength, by volume."),
    figure!(peak_v_per_m, "V/m", "Peak", "The 99.9th percentile of the strength, by volume."),
    figure!(
        normal_mean_v_per_m,
        "V/m",
        "Normal component",
        "The mean of the field's component into the cortex. Positive is anodal."
    ),
    figure!(normal_mean_abs_v_per_m, "V/m", "Size of the normal component", "The mean of that component's size."),
    figure!(
        focality_50_mm3,
        "mm^3",
        "Focality at 50%",
        "The volume in which the strength is at least half of this row's peak."
    ),
    figure!(
        focality_75_mm3,
        "mm^3",
        "Focality at 75%",
        "The volume in which the strength is at least 75% of this row's peak."
    ),
    Column::new(
        "waveform",
        "Waveform",
        "How the currents run in time, and so what the figures of the field are.",
        Cell::Text(|of, _| Some(word(of.waveform()))),
    )
    .of(&[
        ("direct", "One set of currents: the field itself"),
        ("interference", "Two circuits: the amplitude of their envelope"),
        ("phased", "One frequency with phases: the field's amplitude"),
    ]),
];

/// One head's table.
pub(crate) fn tsv(montages: &[Dosimetry]) -> String {
    let line = |cell: &dyn Fn(&Column) -> String| Vec::from_iter(COLUMNS.iter().map(cell)).join("\t") + "\n";
    let mut text = line(&|column| column.name.to_owned());
    for montage in montages {
        text.extend(montage.regions.iter().map(|region| line(&|column| column.cell(montage, region))));
    }
    text
}
