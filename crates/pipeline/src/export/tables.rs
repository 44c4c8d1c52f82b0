//! The lead field, the electrodes and the list of tissues.

use std::io::Write;

use aldini_fault::{Blame, Result};
use aldini_formats::electrodes::read_placed;
use aldini_formats::export::{self, LeadFieldFile, SampledTissue, StoredElectrode};
use aldini_formats::table::{Separator, text_cell};
use aldini_inputs::HeadInput;
use aldini_inputs::stored::TABLE;
use aldini_model::{LeadField, Millimetres};
use aldini_settings::spec::HeadSpec;

use super::folder::{ExportFolder, tags};
use super::montages::Exported;
use super::request::ExportFormat;
use crate::chain::Chain;
use crate::done::Done;
use crate::stage_name::StageName;
use crate::stages::uncertainty;
use crate::stages::{leadfield, mesh};

pub(super) fn write_lead_field(chain: &mut Chain, format: ExportFormat, folder: &mut ExportFolder) -> Result<()> {
    chain.advance(StageName::Leadfield)?;
    let sampled = leadfield::load(&chain.done)?;
    let electrodes = sampled.electrodes.iter().map(|row| StoredElectrode::new(&row.name, row.centre)).collect();
    let mut lead_field = (*sampled.lead_field).clone();
    if let (ExportFormat::Simnibs, Ok(head)) = (format, chain.inputs.head()) {
        lead_field = without_tensors(head, &chain.done, lead_field)?;
    }
    let file = LeadFieldFile::new(lead_field, electrodes).blame("leadfield")?;
    if format == ExportFormat::Zeffiro {
        return folder.write("leadfield.mat", |out| export::write_zeffiro(out, &file));
    }
    let tissue = chain.inputs.head().ok().map(|head| tissue(&head.spec, &chain.done)).transpose()?;
    folder.write("leadfield.hdf5", |out| export::write_simnibs(out, &file, tissue))
}

/// SimNIBS's file holds E, which its writer finds by dividing by the tissue's σ.
fn without_tensors(input: &HeadInput, done: &Done, lead_field: LeadField) -> Result<LeadField> {
    if input.spec.tissues[input.spec.sampled()?.id.index()].tensors.is_none() {
        return Ok(lead_field);
    }
    let (head, points) = (mesh::meshed(input, done)?, lead_field.points());
    let sites = aldini_leadfield::nearest(&head.mesh, Some(head.tissue), points, Millimetres(f64::INFINITY));
    let sites = sites.into_iter().collect::<Option<Vec<_>>>().ok_or("a point has no place").failed("leadfield")?;
    let plain = head.conduction.without_tensors(&head.mesh, &sites, lead_field.field().clone())?;
    LeadField::new(points.to_vec(), plain).failed("leadfield")
}

fn tissue(head: &HeadSpec, done: &Done) -> Result<SampledTissue> {
    let tissue = head.sampled()?.id.index();
    let volume_mm3 = mesh::quality(done)?.tissue_volumes_mm3.get(tissue).copied().unwrap_or_default();
    Ok(SampledTissue::new(tags(head)[tissue], head.tissues[tissue].conductivity, volume_mm3))
}

/// It says which stage's electrodes those are.
pub(super) fn write_electrodes(chain: &mut Chain, folder: &mut ExportFolder) -> Result<StageName> {
    let stage = if chain.inputs.has_head() { StageName::Electrodes } else { StageName::Leadfield };
    chain.advance(stage)?;
    let electrodes = read_placed(&chain.done.read(stage, TABLE)?).failed(TABLE)?.value;
    folder.write("space-Other_electrodes.tsv", |out| export::write_bids_electrodes(out, &electrodes))?;
    folder.write("space-Other_coordsystem.json", |out| export::write_bids_coordinate_system(out)).map(|()| stage)
}

/// The spread of a montage's field, in place of any that an earlier export left.
pub(super) fn write_spread(Exported { name, spread, .. }: &Exported, folder: &mut ExportFolder) -> Result<()> {
    let file = format!("{name}_{}", uncertainty::TABLE);
    match uncertainty::tsv(spread.iter().map(|(target, own)| (target.as_str(), own))) {
        text if text.is_empty() => folder.extras.write_text(&file, ""),
        text => folder.write(&file, |out| out.write_all(text.as_bytes())),
    }
}

/// What the tags in images and meshes mean, as a BIDS look-up table.
pub(super) fn write_tissues(head: &HeadSpec, folder: &mut ExportFolder) -> Result<()> {
    let (tissues, tags) = (&head.tissues, tags(head));
    folder.write("head_tissues.tsv", |out| {
        let has_tensors = tissues.iter().any(|tissue| tissue.tensors.is_some());
        writeln!(out, "index\tname\tconductivity_s_per_m{}", if has_tensors { "\tanisotropy" } else { "" })?;
        for (tissue, tag) in tissues.iter().zip(tags).filter(|(tissue, _)| tissue.source.conducts) {
            let mapping = tissue.tensors.as_ref().map_or("n/a", |tensors| tensors.mapping.name());
            let mapping = if has_tensors { format!("\t{mapping}") } else { String::new() };
            writeln!(out, "{tag}\t{}\t{}{mapping}", text_cell(&tissue.name, Separator::Tab), tissue.conductivity.0)?;
        }
        Ok(())
    })
}
