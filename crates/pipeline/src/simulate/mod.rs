//! The field of a given montage.

mod drive;
mod save;
mod simulation;
mod spread;
mod summary;

pub(crate) use drive::Driver;
pub use save::SavedSimulation;
pub(crate) use save::save;
pub use simulation::Simulation;
pub(crate) use spread::{of_driven as spread_of, require_room};
