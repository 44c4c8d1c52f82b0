//! Places in a meshed head, and the fields at them.
//!
//! [`locate`] and [`sample`] give [`Site`]s, and [`recovered_field`] evaluates [`Potentials`] there, within one tissue
//! and by the [`Recovery`] that you choose. The other functions average element values by volume at the nodes.
//!
//! ```
//! use aldini_leadfield::{PotentialTable, electric_field, sample};
//! use aldini_model::{TetMesh, TissueId, WorldPoint};
//!
//! let corners = [[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.]].map(WorldPoint::from);
//! let mesh = TetMesh::new(corners.to_vec(), vec![[0, 1, 2, 3]], vec![TissueId(0)])?;
//! let volts = PotentialTable::new(4, 1, vec![0.0, -0.5, 0.0, 0.0])?;
//!
//! let sites = sample(&mesh, TissueId(0), 10, 1)?;
//! let field = electric_field(&mesh, &sites, &volts)?;
//! assert!((field.rows_at(0)[0] - 500.0).abs() < 1e-9); // 0.5 V over 1 mm
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod average;
mod condensed;
mod error;
mod evaluate;
mod fit;
mod gram;
mod locate;
mod normals;
mod potentials;
mod sample;
mod shares;
mod stars;
mod statistics;
mod stencils;

pub use average::{NodalField, nodal_fields};
#[doc(hidden)] // The cache's own form of R.
pub use condensed::{Condensed, Index, PIECE_ROWS, Piece};
pub use error::FieldError;
pub use evaluate::{
    Recovery, current_density, electric_field, element_fields, recovered_density, recovered_field, remove_reference,
};
#[doc(hidden)]
pub use gram::rough_gram;
pub use gram::{Gram, gram};
pub use locate::{Site, locate, nearest};
pub use normals::{Normal, Normals};
#[doc(hidden)]
pub use potentials::Mix;
pub use potentials::{Combined, PotentialTable, Potentials};
pub use sample::{RegionSample, sample, sample_region, thin_out};
pub use shares::{Share, shares};
pub use statistics::{Reading, Statistics};

/// How many elements a thread takes at a time. It is fixed, so that sums do not depend on the thread count.
const ELEMENT_CHUNK: usize = 1 << 14;

const MM_PER_M: f64 = 1000.0;
