//! The field of a given montage.

mod cortex;
mod drive;
mod folder;
mod placed;
mod save;
mod simulation;
mod spread;
mod summary;

pub(crate) use drive::{Driven, Driver, left_off};
pub(crate) use folder::Folder;
pub use save::SavedSimulation;
pub(crate) use save::{require_inputs, save, write};
pub use simulation::Simulation;
pub(crate) use spread::{of_driven as spread_of, require_room};
pub(crate) use summary::Scaling;
