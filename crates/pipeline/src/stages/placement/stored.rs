//! The electrodes and fields of the freely placed montages, as the finished `optimize` stage holds them.

use std::io;
use std::sync::Arc;

use aldini_design::{FREE_ELECTRODES, FreeElectrode, free_column, free_potential};
use aldini_fault::{Blame, Result};
use aldini_fields::{MontageField, SolvedHead};
use aldini_formats::npy;
use aldini_inputs::HeadInput;
use aldini_leadfield::{Mix, PotentialTable, Potentials};
use aldini_model::montage::{Montage, Results};
use aldini_model::{FieldMatrix, LeadField};

use crate::done::Done;
use crate::stage_name::StageName;
use crate::stages::mesh;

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
pub(crate) struct WithFree {
    on_cap: Arc<dyn Potentials + Send>,
    /// Each with its file.
    free: Vec<(Option<String>, Vec<f32>)>,
}

impl WithFree {
    pub fn new(on_cap: &SolvedHead, results: &Results, done: &Done) -> Result<Self> {
        let mut free: Vec<(Option<String>, Vec<f32>)> = Vec::new();
        for montage in &results.montages {
            let file = free_potential(montage);
            if free.iter().all(|(known, _)| *known != file) {
                free.extend(potential(montage, done)?.map(|volts| (file, volts)));
            }
        }
        Ok(Self { on_cap: on_cap.potentials.clone(), free })
    }

    /// From a montage's currents through the cap's electrodes and the free ones, to its factors on these columns.
    pub fn restate(&self, montage: &Montage, currents_a: &mut Vec<f64>) {
        let file = free_potential(montage);
        currents_a.truncate(self.on_cap.columns());
        currents_a.extend(self.free.iter().map(|(known, _)| f64::from(*known == file)));
    }
}

impl Potentials for WithFree {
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

    fn mix_at(&self, nodes: &[u32], mixes: &[Mix], rows: &mut [f32]) -> io::Result<()> {
        let width = self.on_cap.columns();
        self.on_cap.mix_at(
            nodes,
            &Vec::from_iter(mixes.iter().map(|mix| Mix(mix.0.iter().copied().filter(|term| term.0 < width).collect()))),
            rows,
        )?;
        for (own, mix) in mixes.iter().enumerate() {
            for &(column, amps) in mix.0.iter().filter(|term| term.0 >= width) {
                let (volts, values) = (&self.free[column - width].1, rows.iter_mut().skip(own).step_by(mixes.len()));
                values.zip(nodes).for_each(|(value, &node)| *value += (f64::from(volts[node as usize]) * amps) as f32);
            }
        }
        Ok(())
    }
}
