//! Figures for a paper, as SVG and PNG. They need no browser, library or font, and are the same bytes every time.
//!
//! A [`Figure`] has a width, and grows downwards with each part that is added to it.
//!
//! This crate serves the other crates of its own release, and may change with the next.

#![allow(missing_docs, reason = "its items are no public API")]

mod axis;
mod colour;
mod cortex;
mod figure;
mod font;
mod head;
mod marks;
mod panels;
mod pixels;
mod slices;
mod solid;
mod spread;
mod svg;
mod view;

pub use colour::Scale;
pub use figure::{Figure, Size};
pub use font::FONT_NOTICE;
pub use head::Patch;
pub use slices::{Facet, Look, Slice};
pub use view::View;
