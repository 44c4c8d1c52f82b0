//! What a simulated montage does: the content of `simulation.json`, and its tables.

use std::fmt::Write;

use aldini_formats::table::{Separator, text_cell};
use aldini_leadfield::{NodalField, Reading, Share, Statistics};
use aldini_model::atlas::Atlas;
use aldini_model::montage::{Figures, MemberFigures};
use aldini_model::{TissueId, WorldPoint};
use aldini_report::{Table, fixed, significant};
use rayon::prelude::*;
use serde::Serialize;

use super::Driven;
use crate::Result;
use crate::error::Blame;
use crate::fields::{Head, Source};
use crate::settings::simulate::Worn;
use crate::study::Study;

#[derive(Serialize)]
pub(super) struct Summary {
    pub format: u32,
    pub electrodes: Vec<ActiveElectrode>,
    /// The setting `simulate.electrodes`, and the electrodes that it left on the head with no current.
    worn: Worn,
    idle_electrodes: Vec<String>,
    pub targets: Vec<AtTarget>,
    pub tissues: Vec<Named<Statistics>>,
    /// The atlas's regions within the sampled tissue, the strongest mean field first.
    pub regions: Vec<Named<Statistics>>,
}

#[derive(Serialize)]
pub(super) struct Named<T> {
    pub name: String,
    #[serde(flatten)]
    pub figures: T,
}

#[derive(Serialize)]
pub(super) struct AtTarget {
    pub name: String,
    #[serde(flatten)]
    pub figures: Figures,
    /// Γ as an electric field.
    pub field_v_m: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<MemberFigures>,
}

#[derive(Serialize)]
pub(super) struct ActiveElectrode {
    name: String,
    position_mm: WorldPoint,
    current_ma: f64,
    area_mm2: f64,
    density_a_per_m2: f64,
    voltage_v: f64,
}

fn active_electrodes(driven: &Driven) -> Vec<ActiveElectrode> {
    let all = driven.electrodes.iter().zip(&driven.currents_a).enumerate();
    let active = all.filter(|(_, (_, amps))| **amps != 0.0).map(|(index, (electrode, amps))| ActiveElectrode {
        name: electrode.name.clone(),
        position_mm: electrode.centre,
        current_ma: amps * 1e3,
        area_mm2: electrode.area_mm2(),
        density_a_per_m2: amps.abs() * 1e6 / electrode.area_mm2(),
        voltage_v: driven.voltage_v(index),
    });
    active.collect()
}

impl Summary {
    /// With the electrodes alone.
    pub fn of(driven: &Driven) -> Self {
        let idle = driven.electrodes.iter().zip(&driven.currents_a).filter(|(_, amps)| **amps == 0.0);
        Self {
            format: 1,
            electrodes: active_electrodes(driven),
            worn: driven.study.settings().simulate.clone().unwrap_or_default().electrodes,
            idle_electrodes: idle.map(|(electrode, _)| electrode.name.clone()).collect(),
            targets: Vec::new(),
            tissues: Vec::new(),
            regions: Vec::new(),
        }
    }

    pub fn warn_of_loads(&self, study: &Study, notices: &crate::event::Notices) {
        let volts = || self.electrodes.iter().map(|electrode| electrode.voltage_v);
        let range = volts().fold(f64::MIN, f64::max) - volts().fold(f64::MAX, f64::min);
        let densities = self.electrodes.iter().map(|electrode| (&*electrode.name, electrode.density_a_per_m2));
        let warnings = crate::stages::optimize::load_warnings(&study.settings().optimize, densities, Some(range));
        warnings.iter().for_each(|warning| notices.warn(warning));
    }

    /// Adds each tissue's and each region's statistics, from a head whose one column is the montage's potential.
    pub fn add_statistics(&mut self, study: &Study, head: &Head, atlas: Option<&Atlas>) -> Result<()> {
        let tissues = study.settings().tissues()?;
        let factors = crate::stages::resistivity::field_factors(study)?;
        study.progress().begin("summing up the field", tissues.len() as u64);
        for (tissue, id) in tissues.into_iter().zip((0..=u8::MAX).map(TissueId)) {
            let nodes =
                aldini_leadfield::nodal_fields(&head.mesh, id, &*head.potentials).failed("recovering the field")?;
            let normals = (id == head.tissue).then(|| head.normals(study)).transpose()?;
            let places = || nodes.par_iter().map(|node| head.mesh.nodes()[node.node as usize]);
            let reading = |(node, place): (&NodalField, WorldPoint)| Reading {
                volume_mm3: node.volume_mm3,
                strength: factors[id.index()] * node.field.norm(),
                normal: normals
                    .as_ref()
                    .and_then(|normals| Some(normals.at(place)?.direction.vector().dot(node.field))),
            };
            let readings: Vec<Reading> = nodes.par_iter().zip(places()).map(reading).collect();
            if let Some(atlas) = atlas.filter(|_| id == head.tissue) {
                let source = Source::of(study, id)?;
                let region_at = |point| atlas.region_at(source.place_of(point)).map(|region| region as u32);
                self.regions =
                    by_region(atlas, &aldini_leadfield::shares(&head.mesh, id, region_at), &nodes, &readings);
            }
            self.tissues.extend(Statistics::of(readings).map(|figures| Named { name: tissue.name, figures }));
            study.progress().advance(1);
        }
        Ok(())
    }

    /// The tables that have rows, with at most this many regions.
    pub fn tables(&self, regions: usize) -> Vec<Table> {
        let row = |name: String, numbers: [Option<f64>; 4]| {
            let cells = numbers.map(|number| number.map_or(String::new(), |number| significant(number, 3)));
            [name].into_iter().chain(cells).collect::<Vec<_>>()
        };
        let electrodes = self.electrodes.iter().map(|one| {
            let [current, area] = [fixed(one.current_ma, 3), fixed(one.area_mm2, 1)];
            vec![one.name.clone(), current, area, significant(one.density_a_per_m2, 3), fixed(one.voltage_v, 2)]
        });
        let targets = self.targets.iter().flat_map(|target| {
            let (own, field) = (target.figures, |gamma: f64| Some(target.field_v_m? * (gamma / target.figures.gamma)));
            let member = move |at: &MemberFigures| {
                row(
                    format!("{}: {}", target.name, at.name),
                    [field(at.gamma), Some(at.gamma), None, Some(at.angle_deg)],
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
                &["Current, mA", "Area, mm²", "Density, A/m²", "Voltage, V"],
                electrodes,
            ),
            Table::new("Targets", &["Target"], &["Intensity, V/m", "Γ, A/m²", "Focality Θ", "Angle, °"], targets)
                .with_caption("Intensity is the field's component along the target's direction, and Γ the same as a current density."),
            statistics_table("Field by tissue", "Tissue", &self.tissues),
            statistics_table(&format!("Field by region{part}"), "Region", shown),
        ];
        tables.into_iter().filter(|table| !table.rows.is_empty()).collect()
    }
}

/// `readings` are those at the `nodes`, which are in ascending order.
fn by_region(atlas: &Atlas, shares: &[Share], nodes: &[NodalField], readings: &[Reading]) -> Vec<Named<Statistics>> {
    let reading = |share: &Share| Reading {
        volume_mm3: share.volume_mm3,
        ..readings[nodes.partition_point(|at| at.node < share.node)]
    };
    let region = |own: &[Share]| {
        let name = atlas.regions()[own[0].region as usize].name.clone();
        Some(Named { name, figures: Statistics::of(own.iter().map(reading).collect())? })
    };
    let mut found: Vec<_> = shares.par_chunk_by(|a, b| a.region == b.region).filter_map(region).collect();
    found.sort_by(|a, b| b.figures.mean_v_per_m.total_cmp(&a.figures.mean_v_per_m));
    found
}

fn statistics_table(title: &str, kind: &str, rows: &[Named<Statistics>]) -> Table {
    let heads = ["Volume, cm³", "Mean, V/m", "99.9%, V/m", "Normal, V/m", "|Normal|, V/m", "Focality, cm³"];
    let row = |Named { name, figures }: &Named<Statistics>| {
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
pub(super) fn tsv(rows: &[Named<Statistics>]) -> Result<String> {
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
