//! The forward model's matrices, for other solvers.

use aldini_fault::Result;
use aldini_fem::LinearSystem;
use sprs::io::write_matrix_market_to_bufwrite;

use super::folder::ExportFolder;
use crate::chain::Chain;
use crate::stage_name::StageName;
use crate::stages::{electrodes, mesh, resistivity};

/// Rows are the mesh's nodes and B's columns the electrodes, each in the order of the results.
pub(super) fn write(chain: &mut Chain, folder: &mut ExportFolder) -> Result<()> {
    chain.advance(StageName::Electrodes)?;
    chain.forecast(&[StageName::Resistivity])?;
    let (mesh, electrodes) = (mesh::load(&chain.done)?, electrodes::load(&chain.done)?);
    let system = LinearSystem::assemble(&mesh, chain.inputs.head()?.conduction().solved(), &electrodes)
        .map_err(resistivity::explain)?;
    let [a, b] = system.in_mesh_order();
    folder.write("A.mtx", |out| write_matrix_market_to_bufwrite(out, &a))?;
    folder.write("B.mtx", |out| write_matrix_market_to_bufwrite(out, &b))
}
