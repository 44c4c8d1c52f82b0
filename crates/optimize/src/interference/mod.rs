//! Temporal interference: the best two pairs with a proof, and two arrays without one.

mod arrays;
mod local;
mod mix;
mod pairs;
mod places;
mod problem;
mod steps;

pub use problem::{Circuits, Interference, InterferenceOptimum};
