//! A T1-weighted scan to white matter, grey matter, CSF, skull, scalp and eyes. This crate knows of no file and no mesh.
//!
//! [`segment`] finds the brain, removes the bias field and classifies the brain's voxels under priors from MNI space. It
//! then lays CSF, skull and scalp around it as closed layers. The labels come with [`Measures`] of their plausibility
//! and with [`Doubt`]s that the user should be shown. What is no T1 of a whole head is refused by name.
//!
//! ```
//! use aldini_model::{Silent, Volume};
//! use aldini_segment::{Options, SegmentError, Tissue, segment};
//!
//! fn skull_ml(t1: &Volume<f32>) -> Result<f64, SegmentError> {
//!     let found = segment(t1, &Options::default(), &Silent)?;
//!     found.doubts.iter().for_each(|doubt| eprintln!("warning: {doubt}"));
//!     let voxels = found.labels.values().iter().filter(|&&label| label == Tissue::Skull.label()).count();
//!     Ok(voxels as f64 * found.labels.grid().voxel_volume_mm3() / 1000.0)
//! }
//!
//! let mask = aldini_templates::white().map(|&probability| f32::from(probability > 127));
//! assert_eq!(skull_ml(&mask), Err(SegmentError::LabelImage));
//! ```

mod atlas;
mod brain;
mod columns;
mod doubt;
mod error;
mod face;
mod lattice;
mod layers;
mod mixture;
mod morphology;
mod outline;
mod plausibility;
mod priors;
mod scan;
mod screen;
mod segmentation;
mod skull;
mod smooth;
mod statistics;
#[cfg(test)]
mod tests;
mod tissue;
mod zones;

pub use doubt::{Doubt, Place};
pub use error::SegmentError;
pub use plausibility::Measures;
pub use priors::Priors;
pub use segmentation::{Options, Segmentation, segment};
pub use tissue::Tissue;
