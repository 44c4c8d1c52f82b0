//! The `resistivity` stage: the potential at every node for each ampere through each electrode.

mod batches;
mod potentials;

use std::sync::Arc;

use aldini_fault::{Blame, Fault, Notices, Result};
use aldini_fem::{Batch, ColumnSolver, FemError, Options, Schur, TOLERANCE};
use aldini_fields::SolvedHead;
use aldini_formats::npy;
use aldini_inputs::HeadInput;
use aldini_model::{PlacedElectrode, TetMesh};
use serde::{Deserialize, Serialize};

use self::batches::Batches;
use super::{electrodes, import, mesh};
use crate::done::Done;
use crate::recipe::Recipe;
use crate::stage::{Cost, Job, Size, Stage};
use crate::stage_name::StageName;

/// (C − BᵀA⁻¹B)⁺ in V for each A: (electrodes, electrodes), float64.
const VOLTAGES: &str = "electrode_voltages.npy";
/// A [`Convergence`].
pub(crate) const CONVERGENCE: &str = "convergence.json";

/// Time on one core for each node: to assemble and set up, and then for each electrode.
const NODE_SECONDS: [f64; 2] = [4.5e-6, 1e-7];
/// So many times as long with tensors in the brain.
const WITH_TENSORS: f64 = 1.2;

/// With more electrodes, the solve sets the peak of memory, and the mesh is read again after it.
const MOST_BESIDE_THE_MESH: usize = 16;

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

pub(crate) struct ResistivityStage<'a> {
    pub head: &'a HeadInput,
    /// What the solve may take of the memory.
    pub working_bytes: u64,
}

impl Stage for ResistivityStage<'_> {
    fn version(&self) -> u32 {
        7
    }

    fn cache_only(&self) -> &'static [&'static str] {
        &[potentials::PIECES, potentials::INDEX]
    }

    fn recipe(&self, recipe: &mut Recipe) -> Result<()> {
        recipe.after(StageName::Mesh);
        recipe.output(StageName::Electrodes, electrodes::CONTACTS);
        let solved = self.head.conduction().solved().to_vec();
        for (tissue, solved) in self.head.spec.tissues.iter().zip(&solved) {
            if tissue.conductivity != *solved {
                recipe.notices.note(format!(
                    "tissue.{}.conductivity: a metal is solved with {solved}, which makes a plate or a screw a perfect \
                     conductor; a long, thin wire keeps some resistance",
                    tissue.name
                ));
            }
        }
        self.head.list_tensors(&mut recipe.listing)?;
        recipe.listing.setting("tissue.conductivity", &solved)
    }

    fn preflight(&self, done: &Done, notices: &Notices) -> Result<()> {
        // A new conductivity does not rerun the import, so this stage speaks of it.
        match done.get(StageName::Import) {
            Some(_) => self.head.warn_of_absent_tissues(&*import::summary(done)?, notices),
            None if !self.head.has_labels() => {}
            None => self.head.warn_of_absent_tissues(&self.head.imported()?.summary, notices),
        }
        self.head.check_tensors(notices)
    }

    fn estimate(&self, size: &mut Size) -> Result<Cost> {
        let slower = if self.head.has_tensors() { WITH_TENSORS } else { 1.0 };
        Ok(Cost {
            core_seconds: slower * size.nodes as f64 * (NODE_SECONDS[0] + NODE_SECONDS[1] * size.electrodes as f64),
            peak_bytes: self.options().peak_bytes(size.nodes as usize, size.electrodes as usize)
                + self.head.tensor_bytes()?,
            // The batches go only when R is whole.
            disk_bytes: size_of::<f32>() as u64 * size.nodes * size.electrodes + potentials::expected_bytes(size),
        })
    }

    /// It solves for the electrodes that no earlier run finished.
    fn run(&self, job: &Job) -> Result<()> {
        let (electrodes, mesh) = (&electrodes::load(job.done)?, mesh::load(job.done)?);
        let mut batches = Batches::new(job.checkpoints()?, mesh.nodes().len());
        let resumed = batches.resume();
        if resumed > 0 {
            let notice =
                format!("going on from an earlier run, which solved {resumed} of {} electrodes", electrodes.len());
            job.mention(notice);
        }
        if resumed < electrodes.len() {
            job.progress().begin("assembling", 2);
            let system = mesh::conduction(self.head, job.done)?.assemble(&mesh, electrodes).map_err(explain)?;
            if electrodes.len() > MOST_BESIDE_THE_MESH {
                drop(mesh);
                job.done.forget::<TetMesh>(StageName::Mesh);
            }
            job.progress().advance(1);
            let mut solver = ColumnSolver::new(&system, &self.options()).map_err(explain)?;
            job.progress().advance(1);

            job.progress().begin("solving", (electrodes.len() - resumed) as u64);
            while let Some(batch) = solver.solve_from(batches.responses().len()).map_err(explain)? {
                if batch.electrodes().end == electrodes.len() {
                    job.progress().advance(batch.responses().len() as u64);
                    return self.write(job, electrodes, (&batches, Some(&batch)));
                }
                batches.push(&batch)?;
                job.progress().advance((batch.responses().len() + batches.resume()) as u64);
            }
        }
        self.write(job, electrodes, (&batches, None))
    }
}

impl ResistivityStage<'_> {
    fn options(&self) -> Options {
        Options::default().with_memory_bytes(Some(self.working_bytes))
    }

    /// The last batch need not go to the disk first.
    fn write(&self, job: &Job, electrodes: &[PlacedElectrode], solved: (&Batches, Option<&Batch>)) -> Result<()> {
        let responses = [solved.0.responses(), solved.1.map_or(&[], Batch::responses)].concat();
        let names = || electrodes.iter().map(|electrode| electrode.name.as_str());
        let schur = Schur::new(names(), &responses, &self.options()).map_err(explain)?;
        potentials::write(job, solved, &schur)?;
        job.write(VOLTAGES, |file| npy::write(file, &[electrodes.len(); 2], schur.electrode_voltages()))?;

        let each = names().zip(&responses).map(|(name, response)| ElectrodeConvergence {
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

/// The head of a study whose `resistivity` stage has finished, with a column for each electrode.
pub(crate) fn solved(head: &HeadInput, done: &Done) -> Result<Arc<SolvedHead>> {
    done.shared(StageName::Resistivity, || {
        Ok(SolvedHead::new(mesh::meshed(head, done)?, Arc::new(potentials::open(done)?)))
    })
}

/// V at each electrode for each A through each, of the shape (electrodes, electrodes).
pub(crate) fn voltages(done: &Done) -> Result<Arc<Vec<f64>>> {
    let stage = StageName::Resistivity;
    done.shared(stage, || Ok(npy::read(&done.read(stage, VOLTAGES)?).failed(VOLTAGES)?.values))
}

/// Names the setting that is at fault.
pub(crate) fn explain(error: FemError) -> Fault {
    match error {
        FemError::TooFewElectrodes(_) | FemError::BadElectrode(_) => Fault::input("electrodes", error),
        FemError::BadConductivity(_) => Fault::input("tissue.conductivity", error),
        FemError::FlatElement(_) | FemError::Disconnected(..) => Fault::input("anatomy", error),
        _ => Fault::failure("resistivity", error),
    }
}
