//! Tissues from surfaces.

mod columns;
mod defects;
mod repair;
mod solid;
mod solids;

pub(crate) use solids::Solids;
