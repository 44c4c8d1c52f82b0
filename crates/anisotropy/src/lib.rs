//! Diffusion tensors to conductivity tensors.
//!
//! A tissue's conductivity at a point is σ K: its own σ times a tensor K that has no unit. K is worked out from the
//! image wherever it is asked for, so no tensor is kept for any element.
//!
//! This crate serves the other crates of its own release, and may change with the next.

#![allow(missing_docs, reason = "its items are no public API")]

mod callosum;
mod convention;
mod error;
mod frame;
mod image;
mod mapping;
mod tensor;

pub use callosum::{Callosum, corpus_callosum};
pub use convention::Convention;
pub use error::TensorError;
pub use image::{Census, TensorImage};
pub use mapping::{Anisotropy, MOST_CONDUCTIVITY, MappedTissue, Mapping};
pub use tensor::Tensor;
