//! Aldini's settings, chain of stages and cache: everything that `aldini run` does, without the terminal.
//!
//! What is documented here is stable. The hidden modules serve the other commands of the `aldini` program of the same
//! version, and may change with any release.
//!
//! ```
//! use aldini_pipeline::{Options, StageName, Unobserved};
//! use std::sync::Arc;
//!
//! let mut options = Options::new("no such study.toml");
//! options.set.push("mesh.resolution_mm=3".into());
//! options.until = Some(StageName::Mesh);
//! let error = aldini_pipeline::run(&options, Arc::new(Unobserved)).unwrap_err();
//! assert!(error.is_bad_input() && error.to_string().contains("no such study.toml"));
//! ```

mod cache;
mod chain;
#[doc(hidden)]
pub mod check;
#[doc(hidden)]
pub mod cohort;
mod digest;
mod error;
mod event;
#[doc(hidden)]
pub mod export;
mod fields;
mod files;
#[doc(hidden)]
pub mod init;
mod input;
mod janitor;
mod job;
mod manifest;
mod memory;
mod options;
mod recipe;
mod results;
mod settings;
#[doc(hidden)]
pub mod simulate;
mod stage;
mod stages;
#[doc(hidden)]
pub mod status;
mod study;
#[doc(hidden)]
pub mod verify;

#[doc(hidden)]
pub use cache::upkeep;
pub use chain::run;
pub use error::{Error, Result};
pub use event::{Event, Level, Notice, Observer, Unobserved};
pub use memory::Bytes;
pub use options::Options;
#[doc(hidden)]
pub use settings::schema;
pub use stage::{StageName, StageStatus};

/// The release of Aldini that this is.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
