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
mod feeds;
mod intensity;
mod overlay;
mod packed;
mod page;
mod pictures;
mod report;
mod scalp_map;
mod table;

pub use overlay::{Overlay, outlines};
pub use pictures::{FieldPictures, FieldPoint, MeshSlices, Scene};
pub use report::{Electrode, HeadModel, Optimisation, Provenance, Report, ReportError, ShownTissue, Solve, Subject};
pub use table::{Table, fixed, significant, table_controls};
