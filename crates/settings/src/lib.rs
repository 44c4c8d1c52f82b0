//! A pipeline file, as it is written ([`Settings`]) and as every command uses it ([`StudySpec`]).
//!
//! Only this crate sees the sections as they are written. Resolving them makes every check and gives every warning
//! that needs no other file.
//!
//! This crate serves the other crates of its own release, and may change with the next.

#![allow(missing_docs, reason = "its items are no public API")]

mod document;
mod dotted;
mod file;
mod keys;
mod overrides;
mod path;
mod sections;
pub mod spec;
#[cfg(test)]
mod tests;

pub use document::{read as read_document, read_small_file};
pub use dotted::{Leaves, leaves};
pub use file::{Settings, check_key, schema};
pub use path::InputPath;
pub use spec::StudySpec;
