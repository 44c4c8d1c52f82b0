//! A solved head, asked at any place: the field of each electrode for a search, and that of one montage for its figures.
//!
//! This crate serves the other crates of its own release, and may change with the next.

#![allow(missing_docs, reason = "its items are no public API")]

mod all;
mod conduction;
mod cortex;
mod cover;
pub mod estimate;
mod excitation;
mod finder;
mod gauge;
mod head;
mod inwards;
mod montage;
mod outline;
mod points;
mod reciprocity;
mod rim;
mod spot;
mod spot_field;
mod tensor_gram;

pub use all::Fields;
pub use conduction::Conduction;
pub use cortex::cortex_in_regions;
pub use cover::Cover;
pub use excitation::Excitation;
pub use finder::{Body, TissueFinder};
pub use gauge::Gauge;
pub use head::{MeshedHead, SolvedHead};
pub use montage::MontageField;
pub use points::{SamplePoints, SampledField};
pub use reciprocity::Sensors;
pub use rim::Rim;
pub use spot::{Extent, Spot};
pub use spot_field::{Inwards, SpotField};

const EVALUATING: &str = "evaluating the field";
