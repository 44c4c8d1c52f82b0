//! The `resistivity` stage: the potential at every node for each ampere through each electrode.

mod batches;

use aldini_fem::{ColumnSolver, FemError, Options, Schur, System, TOLERANCE};
use aldini_formats::npy;
use aldini_model::{PlacedElectrode, SiemensPerMetre, TetMesh};
use serde::{Deserialize, Serialize};

use crate::event::Notices;
use crate::job::Job;
use crate::recipe::Recipe;
use crate::stage::{Cost, Size, Stage, StageName};
use crate::stages::{electrodes, mesh};
use crate::study::Study;
use crate::{Error, Result};
use batches::Batches;

/// R in V for each A: (nodes, electrodes), float32.
pub(crate) const POTENTIALS: &str = "potentials.npy";
/// (C − BᵀA⁻¹B)⁺ in V for each A: (electrodes, electrodes), float64.
pub(crate) const VOLTAGES: &str = "electrode_voltages.npy";
/// A [`Convergence`].
pub(crate) const CONVERGENCE: &str = "convergence.json";

/// Time on one core for each node: to assemble and set up, and then for each electrode.
const NODE_SECONDS: [f64; 2] = [3e-6, 1e-7];

/// How the solves went.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Convergence {
    pub format: u32,
    /// No true relative residual is above this.
    pub tolerance: f64,
    /// The largest share of an electrode's current that left through no other.
    pub lost_current: f64,
    pub electrodes: Vec<ElectrodeConvergence>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct ElectrodeConvergence {
    pub name: String,
    pub iterations: u32,
    pub residual: f64,
}

pub(crate) struct ResistivityStage;

impl Stage for ResistivityStage {
    fn version(&self) -> u32 {
        4
    }

    fn cache_only(&self) -> &'static [&'static str] {
        &[POTENTIALS]
    }

    fn recipe(&self, study: &Study, recipe: &mut Recipe) -> Result<()> {
        recipe.after(StageName::Mesh);
        recipe.output(StageName::Electrodes, electrodes::CONTACTS);
        let solved = conductivities(study)?;
        for (tissue, solved) in study.settings().tissues()?.iter().zip(&solved) {
            if tissue.conductivity != *solved {
                recipe.notices.note(format!(
                    "tissue.{}.conductivity: a metal is solved with {solved}, which makes a plate or a screw a perfect \
                     conductor; a long, thin wire keeps some resistance",
                    tissue.name
                ));
            }
        }
        recipe.setting("tissue.conductivity", &solved)
    }

    fn preflight(&self, study: &Study, notices: &Notices) -> Result<()> {
        super::import::warn_of_absent_tissues(study, notices)
    }

    fn estimate(&self, study: &Study, size: &mut Size) -> Result<Cost> {
        Ok(Cost {
            core_seconds: size.nodes as f64 * (NODE_SECONDS[0] + NODE_SECONDS[1] * size.electrodes as f64),
            peak_bytes: options(study).peak_bytes(size.nodes as usize, size.electrodes as usize),
            // The batches are as large as R, and go only when it is whole.
            disk_bytes: 2 * size_of::<f32>() as u64 * size.nodes * size.electrodes,
        })
    }

    fn run(&self, job: &Job) -> Result<()> {
        let (mesh, electrodes) = (mesh::load(job)?, electrodes::load(job)?);
        let batches = solve(job, &mesh, &electrodes)?;

        let names = || electrodes.iter().map(|electrode| electrode.name.as_str());
        let schur = Schur::new(names(), batches.responses(), &options(job)).map_err(explain)?;
        batches.write_resistivity(job, POTENTIALS, &schur)?;
        job.write(VOLTAGES, |file| npy::write(file, &[electrodes.len(); 2], schur.electrode_voltages()))?;

        let each = names().zip(batches.responses()).map(|(name, response)| ElectrodeConvergence {
            name: name.to_owned(),
            iterations: response.iterations,
            residual: response.residual,
        });
        let lost_current = schur.lost_current();
        job.write_json(
            CONVERGENCE,
            &Convergence { format: 1, tolerance: TOLERANCE, lost_current, electrodes: each.collect() },
        )
    }
}

/// Solves for the electrodes that no earlier run finished.
fn solve(job: &Job, mesh: &TetMesh, electrodes: &[PlacedElectrode]) -> Result<Batches> {
    let mut batches = Batches::new(job.checkpoints()?, mesh.nodes().len());
    let resumed = batches.resume();
    if resumed > 0 {
        // Not among the job's notices, which are cached: the outputs do not show that the run was interrupted.
        let notice = format!("going on from an earlier run, which solved {resumed} of {} electrodes", electrodes.len());
        job.notices(Some(StageName::Resistivity)).note(notice);
    }
    if resumed < electrodes.len() {
        job.progress().begin("assembling", 2);
        let system = System::assemble(mesh, &conductivities(job)?, electrodes).map_err(explain)?;
        job.progress().advance(1);
        let mut solver = ColumnSolver::new(&system, &options(job)).map_err(explain)?;
        job.progress().advance(1);

        job.progress().begin("solving", (electrodes.len() - resumed) as u64);
        while let Some(batch) = solver.solve_from(batches.responses().len()).map_err(explain)? {
            batches.push(&batch)?;
            job.progress().advance((batch.responses().len() + batches.resume()) as u64);
        }
    }
    Ok(batches)
}

/// Each tissue's conductivity in the solve, by its number in the mesh. It turns −∇u into J.
pub(crate) fn conductivities(study: &Study) -> Result<Vec<SiemensPerMetre>> {
    let given: Vec<_> = study.settings().tissues()?.iter().map(|tissue| tissue.conductivity).collect();
    Ok(aldini_fem::solved_conductivities(&given))
}

/// For each tissue, the factor that turns −∇u into E: 1, but for a metal that conducts better than it was solved with.
pub(crate) fn field_factors(study: &Study) -> Result<Vec<f64>> {
    let both = study.settings().tissues()?.into_iter().zip(conductivities(study)?);
    Ok(both
        .map(|(tissue, solved)| if tissue.conductivity == solved { 1.0 } else { solved.0 / tissue.conductivity.0 })
        .collect())
}

/// How this study's solves run.
pub(crate) fn options(study: &Study) -> Options {
    Options::default().with_memory_bytes(Some(study.memory_bytes()))
}

/// Names the setting that is at fault.
pub(crate) fn explain(error: FemError) -> Error {
    match error {
        FemError::TooFewElectrodes(_) | FemError::BadElectrode(_) => Error::input("electrodes", error),
        FemError::BadConductivity(_) => Error::input("tissue.conductivity", error),
        FemError::FlatElement(_) | FemError::Disconnected(..) => Error::input("anatomy", error),
        _ => Error::failure("resistivity", error),
    }
}
