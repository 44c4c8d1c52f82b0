use aldini_model::WorldPoint;
use aldini_solver::SolverError;

/// Why a model was not assembled or solved.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FemError {
    /// Current needs a way in and a way out.
    #[error("at least two electrodes are needed, found {0}")]
    TooFewElectrodes(usize),
    /// A meshed tissue has no positive conductivity.
    #[error("tissue {0} (counted from 0) is in the mesh, so it needs a positive conductivity")]
    BadConductivity(usize),
    /// An electrode's impedance or area is not positive, or its contact is not on this mesh.
    #[error("electrode {0} needs a positive impedance and a contact with the mesh")]
    BadElectrode(String),
    /// An element has no volume.
    #[error("the mesh has a flat element at {0}; repair the mesh there")]
    FlatElement(WorldPoint),
    /// No current can reach a part of the mesh.
    #[error("the mesh is in more than one piece: nothing joins {0} to {1}; remove or join the loose piece")]
    Disconnected(WorldPoint, WorldPoint),
    /// A solve did not reach the tolerance.
    #[error(
        "the solve for electrode {electrode} did not converge: its relative residual is {residual:.1e} after \
         {iterations} iterations; look for extreme conductivities or impedances, and for nearly flat elements"
    )]
    #[non_exhaustive]
    NotConverged {
        /// The electrode's name.
        electrode: String,
        /// The iterations spent on it.
        iterations: u32,
        /// ‖b − Ax‖ / ‖b‖ at the end.
        residual: f64,
    },
    /// The solutions lose a noticeable part of the current.
    #[error(
        "{lost:.1e} of the current through electrode {electrode} is lost to rounding; \
         bring the impedances nearer to the head's own resistance"
    )]
    #[non_exhaustive]
    NotConserved {
        /// The electrode's name.
        electrode: String,
        /// The share of its current that leaves through no electrode.
        lost: f64,
    },
    /// The solver refused the system.
    #[error("the model cannot be solved: {0}; look for extreme conductivities or impedances")]
    Solver(#[from] SolverError),
}
