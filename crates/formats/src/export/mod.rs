//! Files for other tools: NIfTI, Gmsh, VTU and BIDS, and the lead fields of SimNIBS and Zeffiro, which are read too.
//!
//! Writers stream to any [`std::io::Write`], which should be buffered, and give the same bytes every time.
//!
//! ```
//! use aldini_formats::export::{LeadFieldFile, StoredElectrode, read_lead_field, write_zeffiro};
//! use aldini_model::{FieldMatrix, LeadField, WorldPoint};
//!
//! let field = FieldMatrix::new(1, 2, vec![5.0, -5.0, 0.0, 0.0, 1.0, -1.0])?;
//! let lead_field = LeadField::new(vec![WorldPoint::new(0.0, 10.0, 60.0)], field)?;
//! let electrodes = vec![StoredElectrode::new("C3", [-65.0, -12.0, 64.0].into()), StoredElectrode::new("C4", [67.0, -11.0, 64.0].into())];
//! let written = LeadFieldFile::new(lead_field, electrodes)?;
//!
//! let mut bytes = Vec::new();
//! write_zeffiro(&mut bytes, &written)?;
//! assert_eq!(read_lead_field(bytes)?, written);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bids;
mod cortex;
mod gmsh;
mod hdf5_header;
mod hdf5_matrix;
mod lead_field;
mod matlab;
mod mesh_data;
mod nifti;
mod overlay;
mod read;
mod simnibs;
mod tags;
#[cfg(test)]
mod tests;
mod vtu;
mod zeffiro;

pub use bids::{write_bids_coordinate_system, write_bids_electrodes};
pub use gmsh::write_gmsh;
pub use lead_field::{LeadFieldError, LeadFieldFile, StoredElectrode};
pub use mesh_data::{MeshData, MeshField};
pub use nifti::{Voxels, write_nifti, write_nifti_in};
pub use overlay::{Hemisphere, write_curv, write_gifti_surface, write_gifti_values};
pub use read::read_lead_field;
pub use simnibs::{SampledTissue, write_simnibs};
pub use tags::{is_outside_brain, simnibs_tags};
pub use vtu::write_vtu;
pub use zeffiro::write_zeffiro;

/// The error of a writer that was handed something its format cannot hold.
fn unfit(reason: impl Into<String>) -> std::io::Error {
    std::io::Error::new(std::io::ErrorKind::InvalidInput, reason.into())
}
