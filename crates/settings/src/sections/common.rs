//! `[common]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::path::InputPath;

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CommonSettings {
    /// The results folders of other people's studies with the same electrode names. Each montage serves their heads too.
    pub studies: Vec<InputPath>,
    /// Each montage also serves this head with the tissues that have a `conductivity_range` at every mix of their ends.
    pub conductivity_ranges: bool,
    /// Each montage also serves this head with the cap slipped this far forwards, back, left and right, and turned
    /// either way.
    pub slip_mm: Option<f64>,
    /// What the results call this study's own head. By default "this head", or "as given" beside its variants.
    pub name: Option<String>,
}

/// One lead field, or those of several heads.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Stored {
    One(InputPath),
    Several(Vec<InputPath>),
}

impl Stored {
    pub fn paths(&self) -> &[InputPath] {
        match self {
            Self::One(path) => std::slice::from_ref(path),
            Self::Several(paths) => paths,
        }
    }
}
