//! The complete electrode model on linear tetrahedra, and its resistivity matrix.
//!
//! With ψ the nodes' basis functions, and electrode ℓ touching the area |e| through the impedance Z,
//!
//! ```text
//! A = ∫ σ ∇ψi·∇ψj + Σℓ 1/(Z|e|) ∫e ψi ψj      B = 1/(Z|e|) ∫e ψi      C = diag(1/Z)
//! R = A⁻¹B (C − BᵀA⁻¹B)⁺
//! ```
//!
//! R turns electrode currents that sum to zero into node potentials. [`resistivity()`] computes it in memory.
//! A caller that keeps R out of memory takes the steps itself: [`LinearSystem`], [`ColumnSolver`], then [`Schur`].
//!
//! ```
//! use aldini_fem::{Options, resistivity};
//! use aldini_model::{ContactTriangle, Ohms, PlacedElectrode, SiemensPerMetre, Silent, TetMesh, TissueId, WorldPoint};
//!
//! // A prism 10 mm long and 2 mm² in section, with an electrode of 100 Ω over each end.
//! let nodes = [0.0, 10.0].map(|z| [[0., 0., z], [2., 0., z], [0., 2., z]].map(WorldPoint)).concat();
//! let mesh = TetMesh::new(nodes, vec![[0, 1, 2, 3], [1, 2, 3, 4], [2, 3, 4, 5]], vec![TissueId(0); 3])?;
//! let mass_mm2 = [[2., 1., 1.], [1., 2., 1.], [1., 1., 2.]].map(|row| row.map(|entry| entry * 2.0 / 12.0));
//! let electrodes = [[0, 1, 2], [3, 4, 5]].map(|nodes| {
//!     let centre = mesh.nodes()[nodes[0] as usize];
//!     PlacedElectrode::new(format!("at {centre}"), centre, Ohms(100.0), vec![ContactTriangle { nodes, mass_mm2 }])
//! });
//!
//! let r = resistivity(&mesh, &[SiemensPerMetre(2.0)], &electrodes, &Options::default(), &Silent)?;
//! let u = r.electrode_voltages();
//! assert!((u[0] - u[1] - u[2] + u[3] - (100.0 + 2500.0 + 100.0)).abs() < 1e-3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod columns;
mod error;
mod layers;
mod loads;
mod metal;
mod options;
mod order;
mod resistivity;
mod schur;
mod system;

pub use columns::{Batch, ColumnSolver, Response, TOLERANCE};
pub use error::FemError;
pub use loads::{Load, LoadSolver};
pub use metal::solved_conductivities;
pub use options::Options;
pub use resistivity::{Resistivity, resistivity, resistivity_of};
pub use schur::Schur;
pub use system::{Anisotropy, LinearSystem};
