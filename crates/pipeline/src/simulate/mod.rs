//! The field of a given montage.

mod drive;
mod save;
mod simulation;
mod summary;

pub(crate) use drive::{Driven, Driver};
pub use save::SavedSimulation;
pub(crate) use save::save;
pub use simulation::Simulation;
