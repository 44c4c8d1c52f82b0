//! A multi-tissue tetrahedral mesher whose elements follow the interfaces.
//!
//! [`generate`] lays a graded lattice over the anatomy, moves nodes onto nearby interfaces, cuts the
//! edges that still cross one, mends badly shaped elements, and fits the interfaces so that each
//! tissue keeps its volume. The result is the same at any thread count.
//!
//! ```
//! use aldini_mesh::{MeshOptions, Quality, generate};
//! use aldini_model::{Anatomy, Bounds, Millimetres, Silent, TissueId, WorldPoint};
//!
//! struct Ball;
//! impl Anatomy for Ball {
//!     fn tissue_at(&self, point: WorldPoint) -> Option<TissueId> {
//!         (point.distance(WorldPoint::ORIGIN) < 10.0).then_some(TissueId(0))
//!     }
//!     fn bounds(&self) -> Bounds {
//!         Bounds { min: WorldPoint([-10.0; 3]), max: WorldPoint([10.0; 3]) }
//!     }
//!     fn detail(&self) -> Millimetres {
//!         Millimetres(1.0)
//!     }
//! }
//!
//! let mesh = generate(&Ball, &MeshOptions::new(Millimetres(2.0)), &Silent)?;
//! let quality = Quality::of(&mesh);
//! assert!((quality.tissue_volumes_mm3[0] / 4188.8 - 1.0).abs() < 0.005);
//! assert!(quality.min_dihedral_deg > 8.0);
//! # Ok::<(), aldini_mesh::MeshError>(())
//! ```

mod balls;
mod boundary;
mod centre;
mod cleave;
mod contacts;
mod draft;
mod error;
mod finish;
mod fit;
mod generate;
mod grading;
mod improve;
mod label;
mod lattice;
mod patch;
mod probe;
mod quality;
pub mod ready;
mod region;
mod shape;
mod sweep;
mod warp;

pub use boundary::{outer_surface, tissue_boundary};
pub use error::MeshError;
pub use generate::{MeshOptions, MeshSize, estimate_size, generate};
pub use quality::Quality;
