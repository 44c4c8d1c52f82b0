//! What each montage of a study gives in each of its places, from [`Study::dosimetry`](crate::Study::dosimetry).

mod columns;
pub(crate) mod errors;
pub(crate) mod image;
pub(crate) mod places;
mod record;
mod tables;

pub(crate) use self::tables::restate;
pub(crate) use columns::tsv;
pub use columns::{COLUMNS, Column, MISSING};
pub use record::{Dosimetry, MontageKind, MontageStatus, RegionFigures, RegionKind};
pub(crate) use record::{DosimetryFile, FILE};
pub use tables::tables;
