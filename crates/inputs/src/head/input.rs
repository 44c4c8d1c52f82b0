use std::sync::Arc;

use aldini_formats::{Parsed, Space};
use aldini_model::Grid;
use aldini_model::atlas::Atlas;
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
    pub(super) declared: Memo<Declared>,
}

/// Where a file says that it lies.
#[derive(Clone, Copy)]
pub(super) struct Declared {
    pub space: Space,
    /// An image's grid.
    pub grid: Option<Grid>,
}

impl HeadInput {
    pub(crate) fn new(spec: HeadSpec, files: Arc<InputFiles>) -> Self {
        Self { spec, files, imported: Memo::default(), atlas: Memo::default(), declared: Memo::default() }
    }
}
