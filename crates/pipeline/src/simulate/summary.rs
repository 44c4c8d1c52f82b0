//! What a simulated montage does: the content of `simulation.json`, and its tables.

use std::fmt::Write;

use aldini_design::Measured;
use aldini_fault::{Blame, Notices, Result};
use aldini_fields::MontageField;
use aldini_formats::table::{Separator, text_cell};
use aldini_leadfield::Statistics;
use aldini_model::montage::MemberFigures;
use aldini_model::uncertainty::Uncertainty;
use aldini_model::{Progress, TissueId, Waveform, WorldPoint};
use aldini_report::{Table, fixed, significant};
use aldini_settings::spec::{TissueSpec, Worn, find_electrode};
use rayon::prelude::*;
use serde::Serialize;

use super::cortex::OnCortex;
use super::drive::Driven;
use crate::currents::{Currents, Entry};
use crate::dosimetry::{RegionFigures, RegionKind};
use crate::stages::electrodes;

#[derive(Serialize)]
pub(crate) struct SimulationFile {
    format: u32,
    /// With two components, every figure of the field is that of their envelope or amplitude.
    #[serde(skip_serializing_if = "Waveform::is_direct")]
    waveform: Waveform,
    electrodes: Vec<ActiveElectrode>,
    /// The setting `simulate.electrodes`, and the electrodes that it left on the head with no current.
    worn: Worn,
    idle_electrodes: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scaling: Option<Scaling>,
    pub targets: Vec<Measured>,
    /// Each target, named region and region to avoid.
    pub(super) places: Vec<RegionFigures>,
    pub tissues: Vec<FieldRow>,
    /// For interference: each circuit's own field by tissue.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    carriers: Vec<Vec<FieldRow>>,
    /// The atlas's regions within the sampled tissue, the strongest mean field first.
    pub regions: Vec<FieldRow>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) cortex: Option<OnCortex>,
    /// With `mesh.estimate_error`: the relative error of the field at the sampled tissue's median point.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) median_point_error: Option<f64>,
}

/// How a protocol's currents were scaled for this head.
#[derive(Serialize)]
pub(crate) struct Scaling {
    pub target: String,
    /// The key of the figure that was wanted.
    pub measure: &'static str,
    pub wanted_v_per_m: f64,
    /// The current into the head that would give it.
    pub needed_current_ma: f64,
    /// The settings that forbid that current, if any do.
    pub limited_by: Option<Vec<String>>,
}

#[derive(Serialize)]
pub(crate) struct FieldRow {
    pub(super) name: String,
    #[serde(flatten)]
    pub(super) figures: Statistics,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) estimated_error: Option<Statistics>,
}

#[derive(Serialize)]
pub(super) struct ActiveElectrode {
    name: String,
    position_mm: WorldPoint,
    current_ma: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    circuit: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    phase_deg: Option<f64>,
    area_mm2: f64,
    density_a_per_m2: f64,
    voltage_v: f64,
    shape: aldini_model::cap::Shape,
    impedance_ohm: aldini_model::Ohms,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    layers: Vec<aldini_model::Layer>,
}

/// The electrodes that carry current, with the warnings about what that asks of them.
pub(super) fn active_electrodes(driven: &Driven, notices: &Notices) -> Result<Vec<ActiveElectrode>> {
    let (placed, (volts, range)) = (electrodes::load(&driven.chain.done)?, driven.voltages_v()?);
    let all =
        placed.iter().zip(driven.currents.feeds()).zip(volts.into_iter().zip(electrodes::fits(&driven.chain.done)?));
    let active =
        all.filter(|((_, feed), _)| feed.current != 0.0).map(|((electrode, feed), (voltage_v, fit))| ActiveElectrode {
            name: electrode.name.clone(),
            position_mm: electrode.centre,
            current_ma: feed.current * 1e3,
            circuit: feed.circuit,
            phase_deg: feed.phase_deg,
            area_mm2: electrode.area_mm2(),
            density_a_per_m2: feed.current.abs() * 1e6 / electrode.area_mm2(),
            voltage_v,
            shape: fit.shape,
            impedance_ohm: electrode.impedance,
            layers: fit.layers,
        });
    let active: Vec<_> = active.collect();
    let densities = active.iter().map(|electrode| (&*electrode.name, electrode.density_a_per_m2));
    let warnings = aldini_design::load_warnings(driven.chain.spec.aims()?.usual, densities, Some(range));
    warnings.iter().for_each(|warning| notices.warn(warning));
    Ok(active)
}

impl SimulationFile {
    /// With the electrodes alone.
    pub fn of(driven: &Driven, notices: &Notices) -> Result<Self> {
        let placed = electrodes::load(&driven.chain.done)?;
        let idle = placed.iter().zip(driven.currents.feeds()).filter(|(_, feed)| feed.current == 0.0);
        Ok(Self {
            format: 1,
            waveform: driven.currents.waveform,
            carriers: Vec::new(),
            electrodes: active_electrodes(driven, notices)?,
            worn: driven.chain.spec.worn,
            idle_electrodes: idle.map(|(electrode, _)| electrode.name.clone()).collect(),
            scaling: None,
            targets: Vec::new(),
            places: Vec::new(),
            tissues: Vec::new(),
            regions: Vec::new(),
            cortex: None,
            median_point_error: None,
        })
    }

    /// The currents of an earlier file, as `--currents` takes them, unless they are this one's.
    pub fn other_currents(&self, json: &[u8]) -> Option<String> {
        let earlier: serde_json::Value = serde_json::from_slice(json).ok()?;
        let circuits = |listed: &serde_json::Value| {
            let mut circuits = [Vec::new(), Vec::new()];
            for one in listed.as_array()? {
                let phase = one["phase_deg"].as_f64().map(|degrees| format!("@{}", degrees as f32)).unwrap_or_default();
                let item = format!("{}={}{phase}", one["name"].as_str()?, one["current_ma"].as_f64()? as f32);
                circuits[usize::from(one["circuit"] == 2)].push(item);
            }
            Some(circuits)
        };
        let (theirs, ours) = (circuits(&earlier["electrodes"])?, circuits(&serde_json::json!(self.electrodes))?);
        let agree = |(a, b): (&Vec<String>, &Vec<String>)| a.len() == b.len() && a.iter().all(|item| b.contains(item));
        let listed = theirs.iter().filter(|items| !items.is_empty()).map(|items| items.join(","));
        (!theirs.iter().zip(&ours).all(agree)).then(|| Vec::from_iter(listed).join("/"))
    }

    /// The currents that were simulated, by the cap's own names for their electrodes.
    pub fn currents(&self, given: &Currents) -> Result<Vec<Entry>> {
        let names = || self.electrodes.iter().map(|electrode| electrode.name.as_str());
        let own = |name: &str| find_electrode(name, names(), &given.subject).map(|at| self.electrodes[at].name.clone());
        let renamed = |entry: Entry| Ok(Entry { name: own(&entry.name)?, ..entry });
        given.entries_with(&given.milliamperes).into_iter().map(renamed).collect()
    }

    /// Call it once the targets are there.
    pub fn add_places(&mut self, places: Vec<RegionFigures>) {
        for target in &mut self.targets {
            let own = places.iter().find(|place| place.kind == RegionKind::Target && place.name == target.name);
            target.statistics = own.map(|place| place.figures);
        }
        self.places = places;
    }

    /// The places, then the tissue of this name, then the atlas's regions by name.
    pub fn into_regions(mut self, tissue: &str) -> impl Iterator<Item = RegionFigures> {
        let of = |kind| {
            move |FieldRow { name, figures, estimated_error }| RegionFigures { name, kind, figures, estimated_error }
        };
        let tissue = self.tissues.into_iter().find(|row| row.name == tissue).map(of(RegionKind::Tissue));
        self.regions.sort_by(|a, b| a.name.cmp(&b.name));
        self.places.into_iter().chain(tissue).chain(self.regions.into_iter().map(of(RegionKind::Atlas)))
    }

    pub fn add_tissues(&mut self, tissues: &[TissueSpec], field: &MontageField, progress: &dyn Progress) -> Result<()> {
        progress.begin("summing up the field", tissues.len() as u64);
        let carriers = (0..2).filter(|_| field.waveform == Waveform::Interference).map(|own| field.component(own));
        let carriers = carriers.collect::<Result<Vec<_>>>()?;
        self.carriers.resize_with(carriers.len(), Vec::new);
        let in_tissue = |id: usize| {
            let each = [field].into_iter().chain(&carriers).map(|field| field.in_tissue(TissueId(id as u8)));
            each.collect::<Result<Vec<_>>>().inspect(|_| progress.advance(1))
        };
        let found: Vec<_> = (0..tissues.len()).into_par_iter().with_max_len(1).map(in_tissue).collect();
        for (tissue, found) in tissues.iter().zip(found) {
            for (rows, figures) in [&mut self.tissues].into_iter().chain(&mut self.carriers).zip(found?) {
                rows.extend(figures.map(|figures| FieldRow {
                    name: tissue.name.clone(),
                    figures,
                    estimated_error: None,
                }));
            }
        }
        Ok(())
    }

    pub fn add_regions(&mut self, regions: Vec<(String, Statistics)>) {
        self.regions =
            regions.into_iter().map(|(name, figures)| FieldRow { name, figures, estimated_error: None }).collect();
    }

    /// The targets that have a spread, by name.
    pub fn spreads(&self) -> impl Iterator<Item = (&str, &Uncertainty)> {
        self.targets.iter().filter_map(|target| Some((target.name.as_str(), target.uncertainty.as_ref()?)))
    }

    /// The tables that have rows, with at most this many regions.
    pub fn tables(&self, regions: usize) -> Vec<Table> {
        let row = |name: String, numbers: [Option<f64>; 4]| {
            let cells = numbers.map(|number| number.map_or(String::new(), |number| significant(number, 3)));
            [name].into_iter().chain(cells).collect::<Vec<_>>()
        };
        let electrodes = self.electrodes.iter().map(|one| {
            let [current, area] = [fixed(one.current_ma, 3), fixed(one.area_mm2, 1)];
            let timing = one.circuit.map(|circuit| circuit.to_string()).or(one.phase_deg.map(|phase| fixed(phase, 1)));
            let loads = [area, significant(one.density_a_per_m2, 3), fixed(one.voltage_v, 2)];
            [one.name.clone(), current].into_iter().chain(timing).chain(loads).collect()
        });
        let (timing, figure): (&[&str], _) = match self.waveform {
            Waveform::Interference => (&["Circuit"], Some("envelope")),
            Waveform::Phased => (&["Phase, °"], Some("amplitude")),
            _ => (&[], None),
        };
        let targets = self.targets.iter().flat_map(|target| {
            let (own, field) = (target.figures, |gamma: f64| Some(target.field_v_m? * (gamma / target.figures.gamma)));
            let member = move |at: &MemberFigures| {
                row(
                    format!("{}: {}", target.name, at.name),
                    [at.field_v_m.or(field(at.gamma)), Some(at.gamma), None, Some(at.angle_deg)],
                )
            };
            let whole =
                row(target.name.clone(), [target.field_v_m, Some(own.gamma), Some(own.theta), Some(own.angle_deg)]);
            [whole].into_iter().chain(target.members.iter().map(member))
        });
        let shown = &self.regions[..regions.min(self.regions.len())];
        let part = if shown.len() < self.regions.len() {
            format!(": the {regions} strongest of {}", self.regions.len())
        } else {
            String::new()
        };
        let title = match self.idle_electrodes.len() {
            0 => "Electrodes, with no others on the head".to_owned(),
            idle => format!("Electrodes, with {idle} idle ones on the head"),
        };
        let tables = [
            Table::new(
                &title,
                &["Electrode"],
                &[&["Current, mA"], timing, &["Area, mm²", "Density, A/m²", "Voltage, V"]].concat(),
                electrodes,
            ),
            Table::new("Targets", &["Target"], &["Intensity, V/m", "Γ, A/m²", "Focality Θ", "Angle, °"], targets)
                .with_caption("Intensity is the field's component along the target's direction, and Γ the same as a current density."),
            RegionFigures::table(&self.places),
            self.cortex.as_ref().map(|cortex| cortex.table(regions)).unwrap_or_default(),
            statistics_table("Field by tissue", "Tissue", &self.tissues),
            statistics_table(&format!("Field by region{part}"), "Region", shown),
        ];
        let mut tables = Vec::from(tables);
        if let Some(figure) = figure {
            tables[1..].iter_mut().for_each(|table| crate::dosimetry::restate(table, figure));
        }
        let carrier = |(rows, number): (&Vec<FieldRow>, usize)| {
            statistics_table(&format!("Carrier {number} by tissue"), "Tissue", rows)
        };
        tables.extend(self.carriers.iter().zip(1..).map(carrier));
        tables.splice(2..2, aldini_report::spread_tables(self.spreads().map(|(name, own)| (name.to_owned(), own))));
        tables.into_iter().filter(|table| !table.rows.is_empty()).collect()
    }
}

fn statistics_table(title: &str, kind: &str, rows: &[FieldRow]) -> Table {
    let heads = ["Volume, cm³", "Mean, V/m", "99.9%, V/m", "Normal, V/m", "|Normal|, V/m", "Focality, cm³"];
    let row = |FieldRow { name, figures, .. }: &FieldRow| {
        let Statistics { mean_v_per_m, peak_v_per_m, normal_mean_v_per_m, normal_mean_abs_v_per_m, .. } = *figures;
        let fields = [Some(mean_v_per_m), Some(peak_v_per_m), normal_mean_v_per_m, normal_mean_abs_v_per_m];
        let fields = fields.map(|field| field.map_or(String::new(), |field| fixed(field, 3)));
        let [volume, focality] = [figures.volume_mm3, figures.focality_50_mm3].map(|mm3| fixed(mm3 / 1e3, 1));
        [name.clone(), volume].into_iter().chain(fields).chain([focality]).collect::<Vec<_>>()
    };
    Table::new(title, &[kind], &heads, rows.iter().map(row)).with_caption(
        "The electric field, weighted by volume. Normal is its mean component into the cortex, and focality the volume \
         where it is at least half of its 99.9th percentile.",
    )
}

/// Statistics as a TSV file with the keys of `simulation.json` as its columns.
pub(super) fn tsv(rows: &[FieldRow]) -> Result<String> {
    let mut text = String::new();
    for row in rows {
        let fields: serde_json::Map<_, _> =
            serde_json::to_value(row.figures).and_then(serde_json::from_value).failed("writing a table")?;
        if text.is_empty() {
            text = fields.keys().fold("name".to_owned(), |header, key| header + "\t" + key) + "\n";
        }
        let cells = fields.values().map(|value| value.as_f64().map_or("n/a".to_owned(), |number| number.to_string()));
        let _ = writeln!(text, "{}\t{}", text_cell(&row.name, Separator::Tab), cells.collect::<Vec<_>>().join("\t"));
    }
    Ok(text)
}
