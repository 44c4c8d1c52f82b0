//! The page's picture of the tissues that have tensors.

use aldini_fault::{Blame, Result};
use aldini_fields::MeshedHead;
use aldini_leadfield::Site;
use aldini_model::{Vec3, WorldPoint};
use aldini_report::{DirectionSlices, Grain, Overlay, significant};
use aldini_settings::spec::HeadSpec;

use super::pictures::MAKING;

/// From the middle of the brain to where each slice cuts the corpus callosum.
const TO_THE_CALLOSUM_MM: Vec3 = Vec3([-2.3, 0.3, 10.3]);

pub(super) fn overlay(spec: &HeadSpec, head: &MeshedHead, centre: WorldPoint) -> Result<Option<Overlay>> {
    let (mesh, anisotropy) = (&*head.mesh, head.conduction.anisotropy());
    if anisotropy.tissues().is_empty() {
        return Ok(None);
    }
    let Some(bounds) = mesh.bounds() else { return Ok(None) };
    let slices = DirectionSlices::new(bounds, centre + TO_THE_CALLOSUM_MM);
    let grain = |site: Option<Site>| {
        let Some(Site { element, position }) = site else { return Grain::Plain(0.0) };
        let tissue = mesh.tissues()[element as usize];
        match anisotropy.of(tissue).map(|mapped| mapped.image.at(position)) {
            Some(Some(tensor)) => Grain::Axis(tensor.fibre().0 * tensor.fractional_anisotropy()),
            Some(None) => Grain::Plain(0.9),
            None => Grain::Plain((0.4 + 0.1 * spec.tissues[tissue.index()].conductivity.0.log10()).clamp(0.15, 0.5)),
        }
    };
    let grains: Vec<Grain> = aldini_leadfield::locate(mesh, None, slices.points()).into_iter().map(grain).collect();
    let mut overlay = Overlay::new("The tensors' main directions", slices.to_png(&grains).failed(MAKING)?);
    overlay.caption = "Red is left to right, green back to front and blue up and down; the brighter, the more \
        anisotropic. The corpus callosum should be red, and the brainstem blue. White is tissue for which the image \
        has no tensor, and the greys are the other tissues."
        .into();
    let mappings = anisotropy.tissues().iter().map(|mapped| {
        (format!("Mapping in {}", spec.tissues[mapped.tissue.index()].name), mapped.mapping.name().replace('_', " "))
    });
    // 1 S/m for each mm²/s is 0.001 S·s/mm³.
    let scale =
        anisotropy.scale().map(|scale| ("Fitted scale".into(), format!("{} S·s/mm³", significant(scale / 1e3, 3))));
    overlay.facts = mappings.chain(scale).collect();
    Ok(Some(overlay))
}
