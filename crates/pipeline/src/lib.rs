//! Aldini as a library: open a [`Study`], and ask it for its mesh, its lead field, a montage's field or a target's
//! montages. The `aldini` program does all its work through this.
//!
//! ```
//! use aldini_model::target::{Place, TargetSpec};
//! use aldini_model::{Millimetres, WorldPoint};
//! use aldini_pipeline::{Currents, Options, Study, Unobserved};
//! use std::sync::Arc;
//!
//! # let folder = tempfile::tempdir()?;
//! # let file = folder.path().join("sphere.toml");
//! # aldini_init::init(&aldini_init::Start::Sphere, Some(&file), false)?;
//! let mut options = Options::new(file); // as `aldini init --example sphere` writes it
//! # options.out = Some(folder.path().join("out/sphere"));
//! options.set = vec!["mesh.resolution_mm=8".into(), "electrodes.cap=10-20".into(), "optimize.methods=['optimal']".into()];
//! let mut study = Study::open(&options, Arc::new(Unobserved))?;
//!
//! // What does a usual montage do under C3?
//! let centre = WorldPoint::new(-50.0, 0.0, 54.0);
//! let motor = Place::Ball { centre, radius: Millimetres(10.0) };
//! let usual = study.simulate(&Currents::new([("C3", 2.0), ("Fp2", -2.0)])?)?;
//! let mean_v_per_m = usual.in_place(&motor)?.mean_v_per_m;
//! assert!((0.05..1.0).contains(&mean_v_per_m));
//!
//! // Which montage is the most focal there?
//! let results = study.optimize(&[TargetSpec::new("motor", motor)])?;
//! let best = results.recommended("motor").unwrap().as_typed();
//! assert!(best.currents_ma["C3"] > 0.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod basis;
mod chain;
mod companion;
mod currents;
mod done;
pub mod dosimetry;
mod error;
mod event;
pub mod export;
pub mod figure;
pub mod forecast;
mod heads;
mod manifest;
mod memory;
mod methods;
mod options;
mod overlays;
mod protocols;
mod recipe;
mod results;
mod simulate;
mod stage;
mod stage_name;
mod stages;
mod status;
mod study;
pub mod verify;

#[doc(hidden)]
pub use basis::FIGURES;
pub use currents::Currents;
pub use error::{Error, Result};
pub use event::{Event, Level, Notice, Observer, Reporter, Unobserved};
#[doc(hidden)]
pub use manifest::FILE as MANIFEST;
pub use memory::Bytes;
pub use methods::Methods;
pub use options::Options;
pub use simulate::{SavedSimulation, Simulation};
pub use stage_name::{StageName, StageStatus};
pub use status::Prospect;
pub use study::{Study, run};

/// The release of Aldini that this is.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
