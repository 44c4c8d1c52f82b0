//! What the whole-program tests share: a small study in a folder of its own, and the program to run on it.

mod head;
mod program;
pub mod scan;
pub mod sphere;
mod study;

pub use head::{ELECTRODES, HEAD_RADIUS_MM, PIPELINE, SHELLS, electrode_table, write_head};
pub use program::{Outcome, aldini, program};
pub use study::{Run, Study, tree};
