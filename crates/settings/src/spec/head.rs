//! The head: its files, its tissues and how finely it is meshed.

use aldini_fault::{Fault, Message, Notices, Result, nearest};
use aldini_import::Preset;
use aldini_model::target::Place;
use aldini_model::{Millimetres, TissueId};

use super::cortex::CortexSpec;
use super::plausible;
use super::tissues::{self, TissueSpec};
use super::uncertainty::UncertaintySpec;
use crate::file::Settings;
use crate::path::InputPath;
use crate::sections::anatomy::{AnatomySettings, AtlasSettings, PresetName, SpaceName};
use crate::sections::leadfield::RecoveryName;

/// The fields that `[anatomy]` has too mean what they do there.
#[derive(Debug, Clone)]
pub struct HeadSpec {
    pub t1: Option<InputPath>,
    pub prior: Option<InputPath>,
    pub warps: Option<InputPath>,
    pub volume: Option<InputPath>,
    pub probabilities: Option<Vec<InputPath>>,
    pub mesh: Option<InputPath>,
    pub preset: Option<Preset>,
    pub ignore_labels: Option<Vec<i64>>,
    pub trust_tissues: bool,
    pub close_skull_holes: bool,
    pub surface_reference: Option<InputPath>,
    pub space: Option<SpaceName>,
    pub atlas: Option<AtlasSettings>,
    /// What `leadfield.surface` says.
    pub cortex: Option<CortexSpec>,
    pub tissues: Vec<TissueSpec>,
    pub uncertainty: UncertaintySpec,
    pub resolution: Millimetres,
    pub estimates_error: bool,
    pub recovery: RecoveryName,
    /// The first setting for which the head is mapped to MNI space, if any.
    pub mapped_for: Option<String>,
    /// The doubts about its conductivities.
    pub messages: Vec<Message>,
    sampled: Result<SampledSpec>,
}

/// The tissue in which the field is sampled, and in which targets lie.
#[derive(Debug, Clone)]
pub struct SampledSpec {
    pub id: TissueId,
    pub name: String,
}

impl HeadSpec {
    pub(super) fn resolve(settings: &Settings) -> Result<Self> {
        let mut anatomy = settings.anatomy.clone().unwrap_or_default();
        imply_preset(&mut anatomy)?;
        let has_mni_atlas = anatomy.atlas.as_ref().is_some_and(|atlas| atlas.space == Some(SpaceName::Mni));
        let reasons = [
            (anatomy.t1.is_some(), "anatomy.t1"),
            (anatomy.warps.is_some(), "anatomy.warps"),
            (has_mni_atlas, "anatomy.atlas"),
        ];
        let tissues = tissues::resolve(&anatomy, &settings.tissue)?;
        require_one_kind(&anatomy, &tissues)?;
        let resolution = Millimetres(settings.mesh.resolution_mm);
        if !(resolution.0 > 0.0 && resolution.0.is_finite()) {
            let refusal = Fault::input("mesh.resolution_mm", format!("{resolution} is no resolution"));
            return Err(refusal.remedy("a head is usually meshed at 1 to 3 mm"));
        }
        let notices = Notices::unheard();
        let doubts = tissues.iter().filter_map(plausible::doubt).chain(plausible::nothing_like_bone(&tissues));
        doubts.for_each(|doubt| notices.warn(doubt));
        Ok(Self {
            mapped_for: reasons.iter().find(|(holds, _)| *holds).map(|(_, key)| key.to_string()),
            t1: anatomy.t1,
            prior: anatomy.prior,
            warps: anatomy.warps,
            volume: anatomy.volume,
            probabilities: anatomy.probabilities,
            mesh: anatomy.mesh,
            preset: anatomy.preset.map(Preset::from),
            ignore_labels: anatomy.ignore_labels,
            trust_tissues: anatomy.trust_tissues == Some(true),
            close_skull_holes: anatomy.close_skull_holes,
            surface_reference: anatomy.surface_reference,
            space: anatomy.space,
            atlas: anatomy.atlas,
            cortex: settings.leadfield.surface.as_ref().map(CortexSpec::resolve).transpose()?,
            sampled: sampled(&tissues, &settings.leadfield.tissue),
            uncertainty: UncertaintySpec::resolve(settings, &tissues, &notices)?,
            tissues,
            resolution,
            estimates_error: settings.mesh.estimate_error,
            recovery: settings.leadfield.recovery,
            messages: notices.to_vec(),
        })
    }

    /// Whether a place is given in MNI space, or is a region of an atlas that is.
    pub fn needs_map_for(&self, place: &Place) -> bool {
        matches!(place, Place::Mni(_)) || (matches!(place, Place::Regions(_)) && self.atlas.is_none())
    }

    pub fn sampled(&self) -> Result<&SampledSpec> {
        self.sampled.as_ref().map_err(Fault::clone)
    }

    /// A tissue by its name, in any letter case. `subject` is where the user wrote it.
    pub fn find_tissue(&self, name: &str, subject: &str) -> Result<TissueId> {
        find(&self.tissues, name, subject)
    }
}

/// A segmented scan has SimNIBS's numbering.
fn imply_preset(anatomy: &mut AnatomySettings) -> Result<()> {
    match (&anatomy.t1, &anatomy.prior, anatomy.preset) {
        (None, Some(_), _) => {
            Err(Fault::input("anatomy.prior", "there is no scan to segment").remedy("give `t1`, or remove this key"))
        }
        (None, ..) => Ok(()),
        (Some(_), _, None | Some(PresetName::Simnibs)) => {
            anatomy.preset = Some(PresetName::Simnibs);
            Ok(())
        }
        (Some(_), ..) => Err(Fault::input("anatomy.preset", "a segmented scan has the labels of \"simnibs\"")
            .remedy("remove this key; a [[tissue]] changes a conductivity")),
    }
}

fn find(tissues: &[TissueSpec], name: &str, subject: &str) -> Result<TissueId> {
    let names = || tissues.iter().map(|tissue| tissue.name.as_str());
    let found = names().zip((0..=u8::MAX).map(TissueId)).find(|(known, _)| known.to_lowercase() == name.to_lowercase());
    found.map(|(_, id)| id).ok_or_else(|| {
        let guess = nearest(name, names()).map(|near| format!("did you mean `{near}`? ")).unwrap_or_default();
        let remedy = format!("{guess}name one of {}", names().collect::<Vec<_>>().join(", "));
        Fault::input(subject, format!("there is no tissue `{name}`")).remedy(remedy)
    })
}

fn sampled(tissues: &[TissueSpec], name: &str) -> Result<SampledSpec> {
    const KEY: &str = "leadfield.tissue";
    let id = find(tissues, name, KEY)?;
    if !tissues[id.index()].source.conducts {
        let cause = format!("`{name}` is an insulator, and carries no current");
        return Err(Fault::input(KEY, cause).remedy("sample a tissue that conducts"));
    }
    Ok(SampledSpec { id, name: name.to_owned() })
}

fn require_one_kind(anatomy: &AnatomySettings, tissues: &[TissueSpec]) -> Result<()> {
    let kinds =
        [anatomy.t1.is_some(), anatomy.volume.is_some(), anatomy.probabilities.is_some(), anatomy.mesh.is_some()];
    if kinds.into_iter().filter(|&given| given).count() > 1 {
        return Err(Fault::input(
            "anatomy",
            "`labels` can refer to only one of `t1`, `volume`, `probabilities` and `mesh`",
        )
        .remedy("keep one of these keys"));
    }
    let reshapes = |tissue: &TissueSpec| !tissue.source.surfaces.is_empty() || !tissue.source.probabilities.is_empty();
    if anatomy.mesh.is_some() && (anatomy.close_skull_holes || tissues.iter().any(reshapes)) {
        return Err(Fault::input("anatomy.mesh", "a ready mesh is used as it is")
            .remedy("remove `close_skull_holes`, and the tissues' `surfaces` and `probability`"));
    }
    Ok(())
}
