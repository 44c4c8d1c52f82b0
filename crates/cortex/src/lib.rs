//! The middle surface of the cortex, and fields on it. This crate knows of no file and no conductivity.
//!
//! A [`Ribbon`] is the grey matter of a head. It gives its own [middle surface](Ribbon::middle), or tests another
//! tool's. Such surfaces make a [`Cortex`], and a vector at each of its vertices a [`CortexField`].
//!
//! ```
//! use aldini_cortex::{Cortex, CortexField, Piece};
//! use aldini_model::{Surface, Vec3, WorldPoint};
//! use std::sync::Arc;
//!
//! let corners = [[0., 0., 70.], [2., 0., 70.], [0., 3., 70.]].map(WorldPoint::from);
//! let patch = Surface::new(corners.to_vec(), vec![[0, 1, 2]])?;
//! let cortex = Arc::new(Cortex::new(vec![Piece::new("patch", patch)])?);
//!
//! let field = CortexField::new(cortex, vec![Some(Vec3::new(0.3, 0.0, -0.4)); 3])?;
//! assert_eq!(field.normal(), [0.4; 3]); // downwards is into this cortex
//! assert_eq!(field.figures(|_| true).unwrap().area_mm2, 3.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod draw;
mod error;
mod field;
mod fsaverage;
mod given;
mod middle;
mod nearest;
mod ribbon;
mod sheet;

pub use error::CortexError;
pub use field::{CortexField, CortexFigures};
pub use fsaverage::Registration;
pub use given::halfway;
pub use middle::Middle;
pub use ribbon::{Ribbon, Source};
pub use sheet::{Cortex, Foot, Part, Piece};
