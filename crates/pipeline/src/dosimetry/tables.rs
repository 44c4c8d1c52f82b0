//! The main figures, for a page or a terminal.

use aldini_model::Waveform;
use aldini_report::{Table, fixed};

use super::record::{Dosimetry, MontageKind, MontageStatus, RegionFigures, RegionKind};
use crate::currents::Entry;

/// The protocols' currents, and the field of the protocols and recommended montages in all places but the atlas's.
pub fn tables(montages: &[Dosimetry]) -> Vec<Table> {
    let is_protocol = |montage: &&Dosimetry| montage.kind == MontageKind::Protocol;
    let currents = montages.iter().filter(is_protocol).map(|montage| {
        let item = |entry: Entry| match (entry.is_second, entry.phase_deg) {
            (Some(is_second), _) => format!("{} {:+} ({})", entry.name, entry.ma as f32, 1 + u8::from(is_second)),
            (_, Some(degrees)) => format!("{} {} at {}°", entry.name, entry.ma as f32, degrees as f32),
            _ => format!("{} {:+}", entry.name, entry.ma as f32),
        };
        let each: Vec<_> = montage.entries().into_iter().map(item).collect();
        let status = if montage.status == MontageStatus::Limited { "held at the limit" } else { "ok" };
        let needed = montage.needed_current_ma.map_or(String::new(), |ma| fixed(ma, 3));
        vec![montage.name.clone(), each.join(", "), status.to_owned(), fixed(montage.total_current_ma, 3), needed]
    });
    let shown = montages.iter().filter(|montage| is_protocol(montage) || montage.recommended_for.is_some());
    let errors = shown.clone().flat_map(|montage| {
        let named = montage.regions.iter().filter(|region| region.kind != RegionKind::Atlas);
        named.map(|region| ([&*montage.name, &*region.name], region.estimated_error))
    });
    let fields = shown.flat_map(|montage| {
        let named = montage.regions.iter().filter(|region| region.kind != RegionKind::Atlas);
        let name = match montage.waveform() {
            Waveform::Interference => format!("{} (envelope)", montage.name),
            Waveform::Phased => format!("{} (amplitude)", montage.name),
            _ => montage.name.clone(),
        };
        named.map(move |region| [vec![name.clone()], row(region)].concat())
    });
    let tables = [
        Table::new("Protocols", &["Protocol", "Currents, mA", "Status"], &["In, mA", "Needed, mA"], currents),
        Table::new("Field by montage and place", &["Montage", "Place"], &HEADS, fields).with_caption(CAPTION),
        super::errors::table(["Montage", "Place"], errors),
    ];
    tables.into_iter().filter(|table| !table.rows.is_empty()).collect()
}

/// Says in a table about the field that its figures are those of an "envelope" or an "amplitude".
pub(crate) fn restate(table: &mut Table, figure: &str) {
    table.title = match table.title.strip_prefix("Field") {
        Some(rest) => format!("{}{}{rest}", figure[..1].to_uppercase(), &figure[1..]),
        None => format!("{}: the {figure}", table.title),
    };
    table.caption += &format!(" Here a strength is the greatest {figure}, and a component is the {figure} along it.");
}

const HEADS: [&str; 8] =
    ["Volume, cm³", "Mean, V/m", "Median, V/m", "5%, V/m", "95%, V/m", "99.9%, V/m", "Normal, V/m", "Focality, cm³"];
const CAPTION: &str = "The electric field's strength, weighted by volume, or at a point. Normal is its mean component into \
    the cortex, and focality the volume where it is at least half of its 99.9th percentile.";

impl RegionFigures {
    /// The places of one montage.
    pub(crate) fn table(places: &[Self]) -> Table {
        Table::new("Field by place", &["Place"], &HEADS, places.iter().map(row)).with_caption(CAPTION)
    }
}

fn row(RegionFigures { name, figures, .. }: &RegionFigures) -> Vec<String> {
    let volume = |mm3: f64| if figures.volume_mm3 > 0.0 { fixed(mm3 / 1e3, 1) } else { String::new() };
    let strengths =
        [figures.mean_v_per_m, figures.median_v_per_m, figures.p5_v_per_m, figures.p95_v_per_m, figures.peak_v_per_m];
    let normal = figures.normal_mean_v_per_m.map_or(String::new(), |field| fixed(field, 3));
    let cells = [name.clone(), volume(figures.volume_mm3)].into_iter().chain(strengths.map(|field| fixed(field, 3)));
    cells.chain([normal, volume(figures.focality_50_mm3)]).collect()
}
