//! Files that stay whole: a content-addressed [`cache`], and folders whose files change all at once.
//!
//! This crate serves the other crates of its own release, and may change with the next.

#![allow(missing_docs, reason = "its items are no public API")]

pub mod cache;
mod digest;
mod extras;
pub mod files;
mod janitor;
mod staging;

pub use digest::Digest;
pub use extras::{Changes, Extras};
pub use janitor::Janitor;
pub use staging::{Staging, Step, check_folder, spare};
