//! Smooth maps between a head and MNI space. This crate knows of no file and of no tissue's conductivity.
//!
//! Describe the head as a [`Subject`], and [`register`] it. Its orientation is searched for, an affine map is fitted,
//! and then an elastic warp that may not fold. The [`MniMap`] comes with measures of its [`Quality`] and with
//! [`Doubt`]s that the user should be shown. What is no head is refused.
//!
//! ```
//! use aldini_model::{Bounds, Silent, WorldPoint};
//! use aldini_register::{Detail, Layer, MniPoint, Options, Subject, register};
//!
//! // The template's own brain, a tenth smaller and 30 mm further up.
//! let layer_at = |point: WorldPoint| {
//!     let mni = WorldPoint::new(point[0] / 0.9, point[1] / 0.9, (point[2] - 30.0) / 0.9);
//!     let [white, grey] = [aldini_templates::white(), aldini_templates::grey()].map(|map| map.at(mni).copied());
//!     match (white.unwrap_or(0), grey.unwrap_or(0)) {
//!         (128.., _) => Layer::White,
//!         (white, grey) if white.saturating_add(grey) >= 128 => Layer::Grey,
//!         _ => Layer::Outside,
//!     }
//! };
//! let bounds = Bounds { min: WorldPoint::new(-70., -100., -40.), max: WorldPoint::new(70., 70., 110.) };
//! let options = Options::default().with_detail(Detail::Affine);
//! let found = register(&Subject::from_layers(bounds, layer_at)?, &options, &Silent)?;
//!
//! let dlpfc = found.map.to_subject(MniPoint([-38.0, 44.0, 26.0]));
//! assert!(dlpfc.distance(WorldPoint::new(-34.2, 39.6, 53.4)) < 1.0);
//! assert!(found.doubts.is_empty());
//! # Ok::<(), aldini_register::RegisterError>(())
//! ```

mod affine;
mod distance;
mod doubt;
mod elastic;
mod error;
mod fiducials;
mod field;
mod image;
mod lbfgs;
mod linear;
mod map;
mod orient;
mod quality;
mod registration;
mod scan;
mod spline;
mod subject;
mod survey;
mod template;
mod unfold;
mod warp;

pub use doubt::{Doubt, Place};
pub use error::RegisterError;
pub use fiducials::{FoundFiducials, find_fiducials};
pub use map::{MniMap, MniPoint};
pub use quality::Quality;
pub use registration::{Options, Registration, align, register};
pub use subject::{Layer, Subject};
pub use warp::Detail;
