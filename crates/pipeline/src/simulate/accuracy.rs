//! The estimated error of a simulation's figures, for `mesh.estimate_error`.

use aldini_design::MeasuredError;
use aldini_fault::{Notices, Result};
use aldini_fields::{Fields, MontageField};
use aldini_model::TissueId;
use aldini_report::Table;

use super::cortex::OnCortex;
use super::drive::Driven;
use super::summary::{FieldRow, SimulationFile};
use crate::chain::Chain;
use crate::companion::{self, Companion};
use crate::dosimetry::places::Places;
use crate::dosimetry::{RegionKind, errors};
use crate::stages::optimize;

/// Drives the same currents through the coarser mesh, if the study asks for it, and gives each row its error.
/// `fields` are those at which the targets were measured, if there are any.
pub(super) fn add(
    summary: &mut SimulationFile,
    driven: &Driven,
    (own, fields): (&MontageField, Option<&Fields>),
    notices: &Notices,
) -> Result<()> {
    let head = driven.chain.inputs.head()?;
    let Some(companion) = Companion::of(head, &driven.chain.done)? else { return Ok(()) };
    let chain = Chain { inputs: companion.inputs.clone(), done: companion.done.clone(), ..driven.chain.clone() };
    let driven_coarse = Driven { chain, currents: driven.currents.clone() };
    let (coarse, Chain { spec, inputs, .. }) = (driven_coarse.field()?, &driven_coarse.chain);
    let (delta, unheard) = (own.change_on(&coarse)?, Notices::unheard());
    summary.median_point_error = Some(delta);

    for (tissue, id) in head.spec.tissues.iter().zip((0..=u8::MAX).map(TissueId)) {
        if let Some(figures) = coarse.in_tissue(id)? {
            add_to_row(&mut summary.tissues, &tissue.name, &figures, delta)?;
        }
    }
    if let Some(atlas) = head.atlas(head.spec.mapped_for.is_some())? {
        for (name, figures) in coarse.in_regions(&atlas.value, inputs.head()?.rim()?.as_ref())? {
            add_to_row(&mut summary.regions, &name, &figures, delta)?;
        }
    }
    let mut in_places = || {
        if let (Some(own), Some(coarse)) = (&mut summary.cortex, OnCortex::of(&driven_coarse.chain, &coarse, &unheard)?)
        {
            own.add_errors(&coarse, delta)?;
        }
        errors::add(&mut summary.places, &coarse.in_spots(&Places::read(spec, inputs, &unheard)?.spots)?, delta)?;
        fields.map_or(Ok(()), |fields| add_to_targets(summary, driven, fields, &companion))
    };
    companion::unless_missed(in_places(), head, notices).map(drop)
}

fn add_to_row(rows: &mut [FieldRow], name: &str, coarse: &aldini_leadfield::Statistics, delta: f64) -> Result<()> {
    if let Some(row) = rows.iter_mut().find(|row| row.name == name && row.estimated_error.is_none()) {
        row.estimated_error = Some(errors::of(&row.figures, coarse, delta)?);
    }
    Ok(())
}

fn add_to_targets(summary: &mut SimulationFile, driven: &Driven, own: &Fields, companion: &Companion) -> Result<()> {
    let aims = driven.chain.spec.aims()?;
    let spots = driven.chain.inputs.spots(aims, &Notices::unheard())?;
    let (coarse, its_spots) = optimize::on_companion(aims, own, companion)?;
    let montages = Vec::from_iter(summary.targets.iter().map(|target| (&*target.name, driven.currents.clone())));
    let found = aldini_design::estimate_errors(aims, [(own, &spots), (&coarse, &its_spots)], &montages)?;
    for (target, figures) in summary.targets.iter_mut().zip(found) {
        let place = summary.places.iter().find(|place| place.kind == RegionKind::Target && place.name == target.name);
        let field_v_m = target.field_v_m.map(|field| (field / target.figures.gamma).abs() * figures.gamma);
        let statistics = place.and_then(|place| place.estimated_error);
        target.estimated_error =
            Some(MeasuredError { figures, field_v_m: field_v_m.filter(|of| of.is_finite()), statistics });
    }
    Ok(())
}

/// With at most this many regions. They have no rows unless the errors were estimated.
pub(super) fn tables(summary: &SimulationFile, regions: usize) -> [Table; 3] {
    let targets = summary.targets.iter().filter_map(|target| {
        let MeasuredError { figures, field_v_m, .. } = target.estimated_error?;
        let numbers = [field_v_m, Some(figures.gamma), Some(figures.theta), Some(figures.angle_deg)];
        Some([target.name.clone()].into_iter().chain(numbers.map(errors::cell)).collect())
    });
    let heads = ["Intensity, ±V/m", "Γ, ±A/m²", "Focality ±Θ", "Angle, ±°"];
    let places = summary.places.iter().map(|place| (["place", &*place.name], place.estimated_error));
    let tissues = summary.tissues.iter().map(|row| (["tissue", &*row.name], row.estimated_error));
    let in_atlas = summary.regions.iter().take(regions).map(|row| (["region", &*row.name], row.estimated_error));
    [
        Table::new("Estimated error at the targets", &["Target"], &heads, targets).with_caption(errors::CAPTION),
        errors::table(["Kind", "Name"], places.chain(tissues).chain(in_atlas)),
        summary.cortex.as_ref().map(|cortex| cortex.error_table(regions)).unwrap_or_default(),
    ]
}
