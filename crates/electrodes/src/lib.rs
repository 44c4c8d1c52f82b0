//! Electrode caps, their placement on the scalp and their contact patches.
//!
//! A [`Scalp`] is a mesh's outer surface. [`align`] brings a file's cap to it, [`standard`] measures out the 10-05
//! system on it, and [`place`] cuts each electrode's outline against its triangles.
//!
//! ```
//! use aldini_electrodes::{Electrode, Scalp, place};
//! use aldini_model::cap::Shape;
//! use aldini_model::{BoundaryFace, Millimetres, Ohms, TetMesh, Tetrahedron, TissueId, WorldPoint};
//!
//! let corners = [[0., 0., 0.], [90., 0., 0.], [0., 90., 0.], [0., 0., 90.]].map(WorldPoint::from);
//! let mesh = TetMesh::new(corners.to_vec(), vec![[0, 1, 2, 3]], vec![TissueId(0)])?;
//! let faces = Tetrahedron::FACES.map(|face| BoundaryFace { nodes: face.map(|corner| corner as u32), element: 0 });
//! let scalp = Scalp::new(&mesh, &faces)?;
//!
//! let disc = Electrode::new("A", WorldPoint::new(31., 31., 31.), Shape::Disc { radius: Millimetres(5.0) }, Ohms(2e3));
//! let placed = place(&scalp, &[disc], Millimetres(15.0))?;
//! assert!((placed.electrodes[0].area_mm2() - 25.0 * std::f64::consts::PI).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod align;
mod aligned;
mod chart;
mod clip;
mod contact;
mod cut;
mod error;
mod face;
mod landmarks;
mod layers;
mod neck;
mod outline;
mod place;
mod position;
mod room;
mod scalp;
mod sides;
pub mod standard;
mod stray;
mod stretch;
mod tape;
mod template;
mod twins;
mod unit;
mod walk;
mod warp;
mod zone;

pub use align::align;
pub use aligned::Aligned;
pub use error::ElectrodeError;
pub use landmarks::Landmarks;
pub use layers::{check_layers, layer_resistance, perfect_contact};
pub use neck::place_on_neck;
pub use outline::check_shape;
pub use place::{Electrode, Fit, Placement, check_fit, check_names, place};
pub use room::{Room, Seat};
pub use scalp::Scalp;
pub use stray::strays;
pub use twins::twins;

/// Something that the user should know about a cap, as a sentence without a full stop.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remark {
    /// What was taken or done.
    Notice(String),
    /// What may be wrong.
    Warning(String),
}

impl std::fmt::Display for Remark {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (Self::Notice(text) | Self::Warning(text)) = self;
        f.write_str(text)
    }
}

/// The middle value; of two, the greater.
fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    aldini_model::upper_median(values).unwrap_or(f64::NAN)
}
