//! Free placement within the `optimize` stage, and its electrodes and fields for those who read that stage.

use std::io;
use std::sync::Arc;

use aldini_design::{Bench, CapSite, Design, FREE_ELECTRODES, FreeElectrode, free_column, free_potential};
use aldini_fault::{Blame, Notices, Result};
use aldini_fem::Options;
use aldini_fields::{Fields, MontageField, SolvedHead, Spot};
use aldini_formats::npy;
use aldini_inputs::{HeadInput, Inputs, scalp_of};
use aldini_leadfield::{PotentialTable, Potentials};
use aldini_model::montage::{Montage, Results};
use aldini_model::{FieldMatrix, LeadField, PlacedElectrode, Progress};
use aldini_settings::spec::DesignSpec;

use super::mesh;
use crate::done::Done;
use crate::stage::{Cost, Size};
use crate::stage_name::StageName;

/// About so many places are solved all over the scalp, if the field outside the targets counts.
const FIRST_PROBES: f64 = 110.0;

/// Time on one core for each node: to assemble and set up, and then for each column.
const NODE_SECONDS: [f64; 2] = [4e-6, 1e-7];

/// The search's time on one core for each channel of a montage.
const CHANNEL_SECONDS: f64 = 0.15;

/// What free placement adds to the cost of a design.
pub(crate) fn with_cost(spec: &DesignSpec, size: &Size, working_bytes: u64, on_cap: Cost) -> Cost {
    if spec.placement.is_none() {
        return on_cap;
    }
    let (search, nodes) = (&spec.search, size.nodes);
    let each = (spec.aims.targets.len() * search.cases.len()) as u64;
    let counts = || search.channels.iter().map(|&count| count.min(64) as u64);
    let (montages, channels, most) = (each * counts().len() as u64, each * counts().sum::<u64>(), counts().max());
    let solving = (1 + montages) as f64 * NODE_SECONDS[0] + (FIRST_PROBES + 3.0 * channels as f64) * NODE_SECONDS[1];
    let solver_bytes = options(working_bytes).peak_bytes(nodes as usize, 32);
    Cost {
        core_seconds: on_cap.core_seconds + nodes as f64 * solving + CHANNEL_SECONDS * channels as f64,
        peak_bytes: on_cap.peak_bytes + solver_bytes + 8 * nodes * (montages + most.unwrap_or(0).max(32)),
        disk_bytes: on_cap.disk_bytes + 8 * nodes * montages + 24 * size.points * channels,
    }
}

/// The solver takes half of the memory, and leaves the rest to the potentials that it gives.
fn options(working_bytes: u64) -> Options {
    Options::default().with_memory_bytes(Some(working_bytes / 2))
}

/// A study whose `leadfield` stage has finished.
pub(crate) struct Placer<'a> {
    pub spec: &'a DesignSpec,
    pub inputs: &'a Inputs,
    pub done: &'a Done,
    pub working_bytes: u64,
}

impl Placer<'_> {
    /// Moves the electrodes of a design on the cap, if the study asks for that.
    pub fn place(
        &self,
        design: &mut Design,
        on_cap: (&Fields, &[Spot]),
        progress: &dyn Progress,
        notices: &Notices,
    ) -> Result<()> {
        let Some(placement) = self.spec.placement else { return Ok(()) };
        let (head, plan) =
            (mesh::meshed(self.inputs.head()?, self.done)?, self.inputs.cap()?.plan(&Notices::unheard())?);
        let (scalp, points) = (scalp_of(&head.mesh)?, self.inputs.points()?.read()?);
        let each = || on_cap.0.electrodes().iter().zip(plan.likeness());
        let unlike: Vec<&str> = each().filter(|(_, [_, is_usual])| !is_usual).map(|(row, _)| &*row.name).collect();
        if !unlike.is_empty() {
            notices.note(format!(
                "freely placed electrodes are all like the most of the cap, so their montages have none like {}",
                unlike.join(", ")
            ));
        }
        let on_scalp = each().filter(|(_, [is_on_scalp, _])| *is_on_scalp);
        let sample = |head: &SolvedHead, placed: &[PlacedElectrode]| points.sample(head, placed, &Notices::unheard());
        let bench = Bench {
            landmarks: plan.landmarks(&scalp)?,
            sites: on_scalp.map(|(row, _)| CapSite { name: row.name.clone(), centre: row.centre }).collect(),
            electrode: plan.usual_electrode(),
            options: options(self.working_bytes),
            scalp: &scalp,
            sample: &sample,
            head,
        };
        aldini_design::place_freely(design, (self.spec, placement), on_cap, &bench, progress, notices)
    }
}

/// The electrodes of the finished stage's freely placed montages.
pub(crate) fn electrodes(done: &Done) -> Result<Vec<FreeElectrode>> {
    let stage = StageName::Optimize;
    if done.has(stage, FREE_ELECTRODES) { done.read_json(stage, FREE_ELECTRODES) } else { Ok(Vec::new()) }
}

fn values(done: &Done, file: &str) -> Result<Vec<f64>> {
    Ok(npy::read(&done.read(StageName::Optimize, file)?).failed(file)?.values)
}

/// The cap's lead field, with a column after it for each of these. Only those of one montage go together.
pub(crate) fn lead_field(on_cap: &Arc<LeadField>, free: &[FreeElectrode], done: &Done) -> Result<Arc<LeadField>> {
    if free.is_empty() {
        return Ok(on_cap.clone());
    }
    let columns = free.iter().map(|of| values(done, &free_column(&of.name))).collect::<Result<Vec<_>>>()?;
    let (field, points) = (on_cap.field(), on_cap.points().to_vec());
    let rows = field.values().chunks(field.electrodes()).enumerate();
    let all = rows.flat_map(|(row, own)| own.iter().copied().chain(columns.iter().map(move |column| column[row])));
    let field =
        FieldMatrix::new(points.len(), field.electrodes() + free.len(), all.collect()).failed(FREE_ELECTRODES)?;
    Ok(Arc::new(LeadField::new(points, field).failed(FREE_ELECTRODES)?))
}

/// The potential of a montage's currents to type in, if it is freely placed.
fn potential(montage: &Montage, done: &Done) -> Result<Option<Vec<f32>>> {
    let read = |file: String| Ok(values(done, &file)?.into_iter().map(|volts| volts as f32).collect());
    free_potential(montage).map(read).transpose()
}

/// The field of the same.
pub(crate) fn field(montage: &Montage, head: &HeadInput, done: &Done) -> Result<Option<MontageField>> {
    let Some(volts) = potential(montage, done)? else { return Ok(None) };
    let table = PotentialTable::new(volts.len(), 1, volts).failed(&montage.file)?;
    MontageField::new(&SolvedHead::new(mesh::meshed(head, done)?, Arc::new(table)), &[1.0]).map(Some)
}

/// The potentials of the cap's electrodes, with a column after them for each freely placed montage.
pub(crate) struct WithFree<'a> {
    on_cap: &'a dyn Potentials,
    /// Each with its file.
    free: Vec<(Option<String>, Vec<f32>)>,
}

impl<'a> WithFree<'a> {
    pub fn new(on_cap: &'a dyn Potentials, results: &Results, done: &Done) -> Result<Self> {
        let mut free: Vec<(Option<String>, Vec<f32>)> = Vec::new();
        for montage in &results.montages {
            let file = free_potential(montage);
            if free.iter().all(|(known, _)| *known != file) {
                free.extend(potential(montage, done)?.map(|volts| (file, volts)));
            }
        }
        Ok(Self { on_cap, free })
    }

    /// From a montage's currents through the cap's electrodes and the free ones, to its factors on these columns.
    pub fn restate(&self, montage: &Montage, currents_a: &mut Vec<f64>) {
        let file = free_potential(montage);
        currents_a.truncate(self.on_cap.columns());
        currents_a.extend(self.free.iter().map(|(known, _)| f64::from(*known == file)));
    }
}

impl Potentials for WithFree<'_> {
    fn nodes(&self) -> usize {
        self.on_cap.nodes()
    }

    fn columns(&self) -> usize {
        self.on_cap.columns() + self.free.len()
    }

    fn read_rows(&self, first: usize, rows: &mut [f32]) -> io::Result<()> {
        if self.free.is_empty() {
            return self.on_cap.read_rows(first, rows);
        }
        let width = self.on_cap.columns();
        let mut on_cap = vec![0.0; rows.len() / self.columns() * width];
        self.on_cap.read_rows(first, &mut on_cap)?;
        for ((row, own), node) in rows.chunks_exact_mut(self.columns()).zip(on_cap.chunks_exact(width)).zip(first..) {
            row[..width].copy_from_slice(own);
            row[width..].iter_mut().zip(&self.free).for_each(|(value, (_, volts))| *value = volts[node]);
        }
        Ok(())
    }
}
