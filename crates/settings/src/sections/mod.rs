//! The sections of a pipeline file. Each has `deny_unknown_fields`, and its doc comments are its entry in the schema.

pub(crate) mod anatomy;
pub(crate) mod common;
pub(crate) mod electrodes;
pub(crate) mod layers;
pub(crate) mod leadfield;
pub(crate) mod mesh;
pub(crate) mod optimize;
pub(crate) mod protocol;
pub(crate) mod simulate;
pub(crate) mod target;
pub(crate) mod uncertainty;
