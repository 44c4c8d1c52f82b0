//! Fields at targets and over the sampled tissue, from a solved head or a stored lead field.

mod cover;
mod head;
mod place;
mod probe;
mod resolve;
mod source;

use aldini_formats::electrodes::PlacedRow;
use aldini_formats::npy;
use aldini_model::{LeadField, PlacedElectrode, SiemensPerMetre, TissueId};

pub(crate) use cover::Cover;
pub(crate) use head::{Head, resistivity};
pub(crate) use place::{Place, Shape, preflight, recipe};
pub(crate) use probe::{Probe, longest_side};
pub(crate) use resolve::TargetField;
pub(crate) use source::Source;

use crate::error::Blame;
use crate::event::Notices;
use crate::settings::nearest;
use crate::stages::leadfield::{self, Sampled};
use crate::stages::resistivity::VOLTAGES;
use crate::study::Study;
use crate::{Error, Result, StageName};

/// The tissue that `leadfield.tissue` names.
pub(crate) fn sampled_tissue(study: &Study) -> Result<TissueId> {
    let (name, tissues) = (&study.settings().leadfield.tissue, study.settings().tissues()?);
    let refuse = |cause: String| Error::input("leadfield.tissue", cause);
    let Some(index) = tissues.iter().position(|tissue| tissue.name.to_lowercase() == name.to_lowercase()) else {
        let names = || tissues.iter().map(|tissue| tissue.name.as_str());
        let guess = nearest(name, names()).map(|near| format!("did you mean `{near}`? ")).unwrap_or_default();
        let remedy = format!("{guess}name the tissue to sample: one of {}", names().collect::<Vec<_>>().join(", "));
        return Err(refuse(format!("there is no tissue `{name}`")).remedy(remedy));
    };
    if tissues[index].conductivity.0 == 0.0 {
        return Err(
            refuse(format!("`{name}` is an insulator, and carries no current")).remedy("sample a tissue that conducts")
        );
    }
    u8::try_from(index).map(TissueId).blame("tissue")
}

/// All that an optimiser may ask about the field.
pub(crate) struct Fields<'a> {
    study: &'a Study,
    sampled: Sampled,
    head: Option<Head>,
    voltages: Option<Vec<f64>>,
}

impl<'a> Fields<'a> {
    /// The fields of a study whose `leadfield` stage has finished.
    pub fn open(study: &'a Study) -> Result<Self> {
        let read = || Ok(npy::read(&study.read_output(StageName::Resistivity, VOLTAGES)?).failed(VOLTAGES)?.values);
        let voltages = study.has_head().then(read).transpose()?;
        Ok(Self {
            study,
            voltages,
            sampled: leadfield::load(study)?,
            head: study.has_head().then(|| Head::solved(study)).transpose()?,
        })
    }

    /// The fields of a head that was solved outside the chain, for these electrodes.
    pub fn sample(study: &'a Study, head: Head, electrodes: &[PlacedElectrode], notices: &Notices) -> Result<Self> {
        Ok(Self {
            study,
            sampled: leadfield::sample(study, &head, electrodes, notices)?,
            head: Some(head),
            voltages: None,
        })
    }

    /// The field at the sample points.
    pub fn lead_field(&self) -> &LeadField {
        &self.sampled.lead_field
    }

    /// The electrodes, in the order of the columns.
    pub fn electrodes(&self) -> &[PlacedRow] {
        &self.sampled.electrodes
    }

    /// The sampled tissue's conductivity, which a stored lead field does not tell.
    pub fn conductivity(&self) -> Option<SiemensPerMetre> {
        self.head.as_ref().map(Head::conductivity)
    }

    /// The voltage at each electrode for each ampere through each, of the shape (electrodes, electrodes).
    pub fn electrode_voltages(&self) -> Option<&[f64]> {
        self.voltages.as_deref()
    }

    /// The field at each place, in their order.
    pub fn resolve(&self, places: &[Place], notices: &Notices) -> Result<Vec<TargetField>> {
        match &self.head {
            Some(head) => resolve::in_head(self.study, head, self.lead_field().points(), places, notices),
            None => places.iter().map(|place| resolve::in_stored(self.study, &self.sampled, place, notices)).collect(),
        }
    }

    /// The places at which the field in a place is strongest, whatever the currents.
    pub fn cover(&self, place: &TargetField) -> Cover<'_> {
        Cover::new(self.head.as_ref(), place)
    }

    /// G, of the shape (electrodes, electrodes), such that yᵀGy is the mean of |J|² over the volume of the sampled
    /// tissue outside some targets. A stored lead field has none.
    pub fn volume_gram(&self, left_out: &[&TargetField]) -> Result<Option<Vec<f64>>> {
        let regions: Vec<_> = left_out.iter().filter_map(|target| target.region.as_ref()).collect();
        let Some(head) = &self.head else { return Ok(None) };
        if regions.is_empty() {
            return head.mean_gram(None).map(Some);
        }
        let holds = |point| regions.iter().any(|region| region.holds_in_tissue(point));
        head.mean_gram(Some(&holds)).map(Some)
    }
}
