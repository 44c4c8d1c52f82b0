//! The potential of one montage for any conductivities within some ranges, and the spread that they give a figure.
//!
//! With the electrodes' voltages as unknowns beside the nodes' potentials, the model is linear in the conductivities:
//!
//! ```text
//! K(σ) x = (0, y),    K(σ) = [A −B; −Bᵀ C] + Σt (σt − σ̄t) At
//! ```
//!
//! Its Galerkin projection on a few dozen vectors is then solved in microseconds for each σ.
//!
//! This crate serves the other crates of its own release, and may change with the next.

#![allow(missing_docs, reason = "its items are no public API")]

mod basis;
mod model;
mod reduced;
mod sampling;
mod vectors;

pub use basis::Reducer;
pub use model::{Model, Varied};
pub use reduced::Reduced;
pub use sampling::{Samples, mean_strengths};
pub use vectors::Vectors;

/// The vectors that are solved together.
pub const LANES: usize = 8;
