//! The head: its files, its tissues and how finely it is meshed.

use aldini_fault::{Fault, Message, Notices, Result, nearest};
use aldini_import::Preset;
use aldini_model::{Millimetres, TissueId};

use super::plausible;
use super::tissues::{self, TissueSpec};
use crate::file::Settings;
use crate::path::InputPath;
use crate::sections::anatomy::{AnatomySettings, AtlasSettings, SpaceName};

/// The fields that `[anatomy]` has too mean what they do there.
#[derive(Debug, Clone)]
pub struct HeadSpec {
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
    pub tissues: Vec<TissueSpec>,
    pub resolution: Millimetres,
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
        let anatomy = settings.anatomy.clone().unwrap_or_default();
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
            sampled: sampled(&tissues, &settings.leadfield.tissue),
            tissues,
            resolution,
            messages: notices.to_vec(),
        })
    }

    pub fn sampled(&self) -> Result<&SampledSpec> {
        self.sampled.as_ref().map_err(Fault::clone)
    }

    /// A tissue by its name, in any letter case. `subject` is where the user wrote it.
    pub fn find_tissue(&self, name: &str, subject: &str) -> Result<TissueId> {
        find(&self.tissues, name, subject)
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
    let kinds = [anatomy.volume.is_some(), anatomy.probabilities.is_some(), anatomy.mesh.is_some()];
    if kinds.into_iter().filter(|&given| given).count() > 1 {
        return Err(Fault::input("anatomy", "`labels` can refer to only one of `volume`, `probabilities` and `mesh`")
            .remedy("keep one of these keys"));
    }
    let reshapes = |tissue: &TissueSpec| !tissue.source.surfaces.is_empty() || !tissue.source.probabilities.is_empty();
    if anatomy.mesh.is_some() && (anatomy.close_skull_holes || tissues.iter().any(reshapes)) {
        return Err(Fault::input("anatomy.mesh", "a ready mesh is used as it is")
            .remedy("remove `close_skull_holes`, and the tissues' `surfaces` and `probability`"));
    }
    Ok(())
}
