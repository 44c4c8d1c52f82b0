//! Head-modelling file formats, to and from Aldini's types.
//!
//! Readers take bytes and never open a file. Each refuses what is broken or ambiguous with a [`FormatError`] that gives
//! the cause and the remedy, and returns its doubts as the warnings of a [`Parsed`]. The caller adds the file's name.
//!
//! ```
//! use aldini_formats::{Input, electrodes};
//!
//! let saved = "Our cap\r\nLabel;X;Y;Z\r\nCz;0,4;-9,2;100,2\r\n";
//! let cap = electrodes::read(&Input::new("cap.csv", saved.as_bytes()))?.value;
//! assert_eq!(cap.sites[0].position, [0.4, -9.2, 100.2]);
//! # Ok::<(), aldini_formats::FormatError>(())
//! ```

mod cursor;
pub mod electrodes;
mod error;
pub mod export;
mod gifti;
mod gzip;
pub mod image;
mod input;
pub mod labels;
pub mod limits;
pub mod mesh;
pub mod names;
pub mod npy;
mod scalar;
mod space;
pub mod surface;
pub mod table;
pub mod text;
mod words;
mod xml;
pub mod zeffiro;

pub use error::FormatError;
pub use input::{Companion, Input, Parsed};
pub use space::Space;
