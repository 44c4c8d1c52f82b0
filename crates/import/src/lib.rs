//! Images and surfaces to one checked anatomy. This crate knows of no tetrahedron and no file.
//!
//! [`Sources`] says where each tissue comes from. [`Sources::check`] refuses what is broken, repairs
//! what can be repaired and describes the result. [`Checked::into_head`] gives the [`Head`] that
//! answers "which tissue is at this point?".
//!
//! ```
//! use aldini_import::{Named, Sources, Tissue};
//! use aldini_model::{Affine, Anatomy, Grid, TissueId, Volume, WorldPoint};
//!
//! let image = Volume::new(Grid::new([2, 1, 1], Affine::IDENTITY)?, vec![5.0, 7.0])?;
//! let tissues = vec![Tissue::new("scalp").with_labels([5]), Tissue::new("skull").with_labels([7])];
//! let head = Sources::new(tissues).with_label_image(Named::new("head.nii", image)).check()?.into_head();
//! assert_eq!(head.tissue_at(WorldPoint::new(1.0, 0.0, 0.0)), Some(TissueId(1)));
//! assert_eq!(head.tissue_at(WorldPoint::new(2.0, 0.0, 0.0)), None);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod atlas;
mod claims;
mod error;
mod evidence;
mod head;
mod image;
mod layers;
mod preset;
mod sources;
mod summary;
mod surface;
mod survey;

pub use error::ImportError;
use error::require_head_size;
pub use evidence::{Census, Doubt, Inspection, Numbering};
pub use head::{Checked, Head};
pub use preset::Preset;
pub use sources::{Named, Role, Sources, Tissue};
pub use summary::{Hole, Island, Islands, SkullHoles, Summary, TissueVolume};
