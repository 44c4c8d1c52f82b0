//! The files that a study names: read, checked, and kept in memory.
//!
//! [`Inputs`] holds each part of a [`StudySpec`](aldini_settings::StudySpec) with its files. A part lists what its
//! results depend on, and reads its files on first use.
//!
//! This crate serves the other crates of its own release, and may change with the next.

#![allow(missing_docs, reason = "its items are no public API")]

mod all;
mod cap;
mod companions;
mod files;
mod head;
pub mod label_names;
mod listing;
mod memo;
mod places;
mod points;
pub mod stored;

pub use all::Inputs;
pub use cap::{CapInput, Plan, scalp_of};
pub use companions::parse;
pub use files::InputFiles;
pub use head::{Form, HeadInput, Imported, Layered, WARPS};
pub use listing::{DIGEST_PREFIX, InputRecord, Listing};
pub use points::{PointsInput, positions};
pub use stored::StoredInput;
