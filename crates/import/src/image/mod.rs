//! Tissues from images.

mod cells;
mod crop;
mod label_field;
mod labels;
mod net;
mod plane;
mod probability;
mod smooth;

pub(crate) use crop::{Crop, bounds, voxel_size};
pub(crate) use label_field::LabelField;
pub(crate) use labels::{for_each_run, paint_labels};
pub(crate) use probability::ProbabilityField;
