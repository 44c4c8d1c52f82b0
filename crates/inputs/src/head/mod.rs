//! The head's files.

mod atlas;
mod cortex;
mod doubts;
mod import;
mod imported;
mod input;
mod mni;
mod reader;
mod ready;
mod space;
mod tensors;

use std::sync::Arc;

use aldini_fault::{Notices, Result};
use aldini_fields::{Conduction, Rim};
use aldini_formats::{Parsed, Space};
use aldini_import::Summary;
use aldini_model::Anatomy;
use aldini_model::atlas::Atlas;
use aldini_settings::spec::{RecoveryName, SpaceName};
pub use imported::{Form, Imported};
pub use input::HeadInput;
pub use mni::{Layered, WARPS};
pub(crate) use space::{read_mask, read_mni_mask};

use crate::listing::Listing;

impl HeadInput {
    /// Lists all that the imported head depends on.
    pub fn list(&self, listing: &mut Listing) -> Result<()> {
        import::list(self, listing)
    }

    /// The head, from its files or from memory.
    pub fn imported(&self) -> Result<Arc<Imported>> {
        self.imported.get_or_load(|| import::read(self))
    }

    /// The head to consume, which frees its memory afterwards unless that is little.
    pub fn take(&self) -> Result<Imported> {
        if let Some(copy) = self.imported()?.copied() {
            return Ok(copy);
        }
        self.imported.take().and_then(Arc::into_inner).map_or_else(|| import::read(self), Ok)
    }

    /// The atlas shapes no mesh, so only what asks it lists it.
    pub fn list_atlas(&self, listing: &mut Listing) -> Result<()> {
        atlas::list(self, listing)
    }

    /// The atlas, with the warnings about its files: the study's own, or else the one that Aldini ships if
    /// `or_shipped`. One in MNI space is mapped to the head once that is registered.
    pub fn atlas(&self, or_shipped: bool) -> Result<Option<Parsed<Atlas>>> {
        let (atlas, is_in_mni) = match &self.spec.atlas {
            Some(files) => {
                ((*self.atlas.get_or_load(|| atlas::load(self, files))?).clone(), files.space == Some(SpaceName::Mni))
            }
            None if or_shipped => (aldini_templates::atlas().into(), true),
            None => return Ok(None),
        };
        Ok(Some(match is_in_mni.then(|| self.map()).transpose()?.flatten() {
            Some(map) => Parsed::new(map.atlas_to_subject(&atlas.value), atlas.warnings),
            None => atlas,
        }))
    }

    /// What `anatomy.space` says, or else the head's files.
    pub fn space(&self) -> Result<Space> {
        space::of_head(self)
    }

    /// Each tissue's own conductivity. A solve or a field needs [`Self::conduction_on`], which has the tensors too.
    pub fn conduction(&self) -> Conduction {
        Conduction::new(self.spec.tissues.iter().map(|tissue| tissue.conductivity).collect())
            .averaged(self.spec.recovery == RecoveryName::Average)
    }

    /// The way from the meshed sampled tissue back to its voxels. A ready mesh has none.
    pub fn rim(&self) -> Result<Option<Rim>> {
        let imported = (self.spec.mesh.is_none() && self.has_labels()).then(|| self.imported()).transpose()?;
        let Some(Form::Anatomy(anatomy)) = imported.as_ref().map(|imported| &imported.form) else { return Ok(None) };
        let (detail, tissue) = (anatomy.detail(), self.spec.sampled()?.id);
        let is_tissue = move |point| imported.as_ref().and_then(|imported| imported.label_at(point)) == Some(tissue);
        Ok(Some(Rim::new(is_tissue, detail, self.spec.resolution)))
    }

    /// Warns of a conductivity that was set for a preset's tissue which this head lacks.
    pub fn warn_of_absent_tissues(&self, summary: &Summary, notices: &Notices) {
        for (tissue, found) in self.spec.tissues.iter().zip(&summary.tissues) {
            if tissue.entry.is_some() && found.conducts && found.volume_mm3 == 0.0 {
                notices.warn(format!(
                    "tissue.{}: this head has none of it, so its conductivity changes nothing",
                    found.name
                ));
            }
        }
    }
}
