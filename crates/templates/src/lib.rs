//! The data that Aldini ships: the brain of MNI space, a parcellation of its cortex and its fiducials.
//!
//! Here the "world" of every grid and point is MNI space, that of the ICBM 152 nonlinear 2009 template. Each image is
//! unpacked when it is first asked for. [`SOURCES`] says where the data come from.
//!
//! ```
//! use aldini_model::WorldPoint;
//!
//! let callosum = WorldPoint::new(0.0, 0.0, 25.0);
//! assert!(aldini_templates::white().at(callosum) > Some(&200));
//!
//! let parcel = aldini_templates::search("left lateral prefrontal")[0];
//! let atlas = aldini_templates::atlas();
//! assert_eq!(atlas.region_at(parcel.centre), atlas.find(parcel.name));
//! ```

mod brain;
mod packed;
mod parcels;
mod sources;

pub use brain::{FIDUCIALS, grey, t1, white};
pub use parcels::{Parcel, atlas, parcel_labels, parcels, search};
pub use sources::{SOURCES, Source};
