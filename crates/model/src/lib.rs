//! The types that Aldini's stages pass on, and the few helpers that they share. This crate knows of no file.
//!
//! Every position is a [`WorldPoint`]: millimetres in the anatomy's right-anterior-superior frame.
//!
//! ```
//! use aldini_model::{TetMesh, TissueId, WorldPoint};
//!
//! let corners = [[0., 0., 0.], [6., 0., 0.], [0., 1., 0.], [0., 0., 1.]].map(WorldPoint::from);
//! let mesh = TetMesh::new(corners.to_vec(), vec![[0, 1, 2, 3]], vec![TissueId(0)])?;
//! assert_eq!(mesh.tetrahedron(0).volume_mm3(), 1.0);
//! # Ok::<(), aldini_model::ModelError>(())
//! ```

mod anatomy;
pub mod atlas;
pub mod cap;
mod components;
mod electrode;
mod error;
mod geometry;
pub mod heads;
mod leadfield;
mod median;
mod mesh;
pub mod montage;
mod morton;
mod pieces;
pub mod placement;
mod progress;
mod surface;
pub mod target;
mod tetrahedron;
mod tissue_kind;
mod triangle;
pub mod uncertainty;
mod units;
mod vectors;
mod volume;
mod waveform;

pub use anatomy::{Anatomy, TissueId};
pub use components::Components;
pub use electrode::{ContactTriangle, Layer, PlacedElectrode};
pub use error::ModelError;
pub use geometry::{Affine, Bounds, Direction, Vec3, WorldPoint};
pub use leadfield::{FieldMatrix, LeadField};
#[doc(hidden)]
pub use median::{median, upper_median};
pub use mesh::{BoundaryFace, TetMesh};
pub use morton::MortonCurve;
#[doc(hidden)]
pub use pieces::Pieces;
pub use progress::{Progress, Silent};
pub use surface::Surface;
pub use tetrahedron::Tetrahedron;
pub use tissue_kind::TissueKind;
pub use triangle::Triangle;
pub use units::{Amperes, AmperesPerSquareMetre, Millimetres, Ohms, SiemensPerMetre, VoltsPerMetre};
#[doc(hidden)]
pub use vectors::vectorised;
pub use volume::{Grid, Volume};
pub use waveform::{Feed, Waveform};
