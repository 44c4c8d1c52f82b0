use std::sync::{Arc, OnceLock};

use aldini_anisotropy::{Convention, TensorImage};
use aldini_cortex::Cortex;
use aldini_fault::Message;
use aldini_formats::{Parsed, Space};
use aldini_model::Grid;
use aldini_model::atlas::Atlas;
use aldini_register::MniMap;
use aldini_settings::InputPath;
use aldini_settings::spec::HeadSpec;

use super::imported::Imported;
use crate::files::InputFiles;
use crate::memo::Memo;

/// A head's part of the study, with its files.
pub struct HeadInput {
    pub spec: HeadSpec,
    pub(crate) files: Arc<InputFiles>,
    pub(super) imported: Memo<Imported>,
    pub(super) atlas: Memo<Parsed<Atlas>>,
    pub(super) cortex: Memo<(Arc<Cortex>, Vec<Message>)>,
    /// The middle surface that the `leadfield` stage wrote.
    pub(super) extracted: OnceLock<InputPath>,
    pub(super) declared: Memo<Declared>,
    pub(super) tensors: Memo<Vec<ReadTensors>>,
    /// The outputs of the `segment` and `register` stages, which serve as a user's own files would.
    pub(super) segmented: OnceLock<InputPath>,
    pub(super) registered: OnceLock<InputPath>,
    pub(super) map: Memo<MniMap>,
}

/// Where a file says that it lies.
#[derive(Clone, Copy)]
pub(super) struct Declared {
    pub space: Space,
    /// An image's grid.
    pub grid: Option<Grid>,
}

/// A file of tensors, with the order in which it was read.
#[derive(Clone)]
pub(super) struct ReadTensors {
    pub image: Arc<TensorImage>,
    pub order: Convention,
    pub warnings: Vec<String>,
}

impl HeadInput {
    pub(crate) fn new(spec: HeadSpec, files: Arc<InputFiles>) -> Self {
        Self {
            spec,
            files,
            imported: Memo::default(),
            atlas: Memo::default(),
            cortex: Memo::default(),
            extracted: OnceLock::new(),
            declared: Memo::default(),
            tensors: Memo::default(),
            segmented: OnceLock::new(),
            registered: OnceLock::new(),
            map: Memo::default(),
        }
    }

    /// The same head, once it is segmented and registered, to be meshed more coarsely for an estimate of the error.
    pub(crate) fn coarser(&self) -> Self {
        let mut spec = self.spec.clone();
        (spec.resolution, spec.estimates_error) = (aldini_fields::estimate::coarser(spec.resolution), false);
        let fresh = Self::new(spec, self.files.clone());
        Self { segmented: self.segmented.clone(), registered: self.registered.clone(), ..fresh }
    }

    /// The label image: the user's, or the segmented scan once there is one.
    pub(super) fn volume(&self) -> Option<&InputPath> {
        self.spec.volume.as_ref().or(self.segmented.get())
    }
}
