//! The forward model's matrices, for other solvers.

use aldini_fault::Result;
use sprs::io::write_matrix_market_to_bufwrite;

use super::folder::ExportFolder;
use crate::chain::Chain;
use crate::stage_name::StageName;
use crate::stages::{electrodes, mesh, resistivity};

/// Rows are the mesh's nodes and B's columns the electrodes, each in the order of the results.
pub(super) fn write(chain: &mut Chain, folder: &mut ExportFolder) -> Result<()> {
    chain.inputs.head()?.check_tensors(&chain.reporter.notices(None))?;
    chain.advance(StageName::Electrodes)?;
    chain.forecast(&[StageName::Resistivity])?;
    let (mesh, electrodes) = (mesh::load(&chain.done)?, electrodes::load(&chain.done)?);
    let system = mesh::conduction(chain.inputs.head()?, &chain.done)?
        .assemble(&mesh, &electrodes)
        .map_err(resistivity::explain)?;
    let [a, b] = system.in_mesh_order();
    folder.write("A.mtx", |out| write_matrix_market_to_bufwrite(out, &a))?;
    folder.write("B.mtx", |out| write_matrix_market_to_bufwrite(out, &b))
}
