//! A study's results as one self-contained page, which opens offline and is the same bytes every time.
//!
//! This crate prepares numbers and tables. The scripts in `web/`, which go into the page, draw the figures.
//!
//! ```
//! use aldini_model::WorldPoint;
//! use aldini_report::{Electrode, Report, Subject};
//!
//! let electrodes = vec![
//!     Electrode::new("C3", WorldPoint::new(-65.0, -12.0, 64.0)),
//!     Electrode::new("Fp2", WorldPoint::new(30.0, 85.0, -7.0)),
//! ];
//! let subject = Subject::Simulated { currents_a: &[1e-3, -1e-3] };
//! let page = Report::new("C3 against Fp2", WorldPoint::ORIGIN, electrodes, subject).to_html()?;
//! assert!(page.contains("<title>C3 against Fp2"));
//! # Ok::<(), aldini_report::ReportError>(())
//! ```

mod cards;
mod charts;
mod cut;
mod directions;
mod feeds;
mod heads;
mod intensity;
mod overlay;
mod packed;
mod page;
mod pictures;
mod report;
mod scalp_map;
mod spread;
mod table;

pub use cut::cut;
pub use directions::{DirectionSlices, Grain};
pub use overlay::{Overlay, outlines};
pub use pictures::raster::Raster;
pub use pictures::{FieldPictures, FieldPoint, MeshSlices, MiddleSurface, Scene};
pub use report::{Electrode, HeadModel, Optimisation, Provenance, Report, ReportError, ShownTissue, Solve, Subject};
pub use spread::spread_tables;
pub use table::{Table, fixed, significant, table_controls};
