//! R, in memory.

use aldini_model::{PlacedElectrode, Progress, SiemensPerMetre, TetMesh};

use crate::{ColumnSolver, FemError, LinearSystem, Options, Response, Schur};

/// The potentials and voltages that each ampere gives as it enters through one electrode and leaves through all evenly.
#[derive(Debug, Clone)]
pub struct Resistivity {
    potentials: Vec<f32>,
    schur: Schur,
    responses: Vec<Response>,
}

impl Resistivity {
    /// R in V for each A, in the shape (nodes, electrodes). Each row sums to zero. Each column has a constant taken
    /// out, so that it is near zero inside the head whatever the impedances; fields do not depend on it.
    pub fn potentials(&self) -> &[f32] {
        &self.potentials
    }

    /// As [`Self::potentials`], without a copy.
    pub fn into_potentials(self) -> Vec<f32> {
        self.potentials
    }

    /// (C − BᵀA⁻¹B)⁺ in V for each A, in the shape (electrodes, electrodes).
    pub fn electrode_voltages(&self) -> &[f64] {
        self.schur.electrode_voltages()
    }

    /// How each electrode's solve went.
    pub fn responses(&self) -> &[Response] {
        &self.responses
    }
}

/// Assembles and solves the model, with a conductivity for each tissue by its number.
/// A metal is solved as [`crate::solved_conductivities`] says.
pub fn resistivity(
    mesh: &TetMesh,
    conductivities: &[SiemensPerMetre],
    electrodes: &[PlacedElectrode],
    options: &Options,
    progress: &dyn Progress,
) -> Result<Resistivity, FemError> {
    resistivity_of(LinearSystem::assemble(mesh, conductivities, electrodes)?, mesh.nodes().len(), options, progress)
}

/// The same for a model that is assembled already, on a mesh of so many nodes.
pub fn resistivity_of(
    system: LinearSystem,
    nodes: usize,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Resistivity, FemError> {
    let electrodes = system.names.clone();
    progress.begin("solving", electrodes.len() as u64);
    let (mut batches, mut responses) = (Vec::new(), Vec::new());
    {
        let mut solver = ColumnSolver::new(&system, options)?;
        while let Some(batch) = solver.solve_from(responses.len())? {
            batch.potentials(0..nodes, batches.push_mut(Vec::new()));
            responses.extend_from_slice(batch.responses());
            progress.advance(batch.responses().len() as u64);
        }
    }
    drop(system);
    let schur = Schur::new(electrodes.iter().map(String::as_str), &responses, options)?;
    let mut potentials = vec![0.0; nodes * electrodes.len()];
    schur.combine(&batches, &mut potentials);
    Ok(Resistivity { potentials, schur, responses })
}
