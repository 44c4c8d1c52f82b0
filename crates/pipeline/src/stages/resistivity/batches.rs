//! Finished batches of A⁻¹B on disk. They keep R out of memory, and let an interrupted solve go on.

use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::Range;

use aldini_fault::{AtPath, Blame, Result};
use aldini_fem::{Batch, Response, Schur};
use aldini_formats::npy;
use aldini_store::cache::Checkpoints;
use aldini_store::files;
use rayon::prelude::*;

use crate::stage::Job;

/// Files are written and read in pieces of this many values, which stay in the processor's cache.
const PIECE_VALUES: usize = 1 << 19;

/// The batches that cover the first electrodes. Their widths may differ, as a run may resume with other memory.
pub(super) struct Batches {
    store: Checkpoints,
    nodes: usize,
    electrodes: Vec<Range<usize>>,
    responses: Vec<Response>,
}

fn responses_name(first: usize) -> String {
    format!("from-{first}.json")
}

fn potentials_name(electrodes: &Range<usize>) -> String {
    format!("from-{}-to-{}.npy", electrodes.start, electrodes.end)
}

impl Batches {
    pub fn new(store: Checkpoints, nodes: usize) -> Self {
        Self { store, nodes, electrodes: Vec::new(), responses: Vec::new() }
    }

    /// A response for each electrode so far.
    pub fn responses(&self) -> &[Response] {
        &self.responses
    }

    /// Takes up the next batches for as long as an earlier run left them whole. Returns the electrodes gained.
    pub fn resume(&mut self) -> usize {
        let before = self.responses.len();
        while let Some((electrodes, responses)) = self.left_from(self.responses.len()) {
            self.electrodes.push(electrodes);
            self.responses.extend(responses);
        }
        self.responses.len() - before
    }

    fn left_from(&self, first: usize) -> Option<(Range<usize>, Vec<Response>)> {
        let name = Some(responses_name(first)).filter(|name| self.store.is_committed(name))?;
        let responses: Vec<Response> = serde_json::from_slice(&fs::read(self.store.path(&name)).ok()?).ok()?;
        let electrodes = first..first + responses.len();
        self.store.is_committed(&potentials_name(&electrodes)).then_some((electrodes, responses))
    }

    /// Stores the next batch.
    pub fn push(&mut self, batch: &Batch) -> Result<()> {
        let electrodes = batch.electrodes();
        self.commit(&potentials_name(&electrodes), |file| {
            npy::write_header::<f32>(file, &[self.nodes, electrodes.len()])?;
            let mut values = Vec::new();
            self.pieces(electrodes.len()).try_for_each(|nodes| {
                batch.potentials(nodes, &mut values);
                npy::write_values(file, &values)
            })
        })?;
        let responses = files::json(batch.responses())?;
        self.commit(&responses_name(electrodes.start), |file| file.write_all(responses.as_ref()))?;
        self.electrodes.push(electrodes);
        self.responses.extend_from_slice(batch.responses());
        Ok(())
    }

    fn commit(&self, name: &str, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
        let path = self.store.path(name);
        File::create(&path).and_then(|mut file| write(&mut file)).at(&path)?;
        self.store.commit(name)
    }

    fn pieces(&self, width: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
        let step = PIECE_VALUES.div_ceil(width);
        (0..self.nodes).step_by(step).map(move |start| start..self.nodes.min(start + step))
    }

    /// Streams the batches through S⁺ into an output that holds R.
    pub fn write_resistivity(&self, job: &Job, name: &str, schur: &Schur) -> Result<()> {
        let mut sources = Vec::new();
        for electrodes in &self.electrodes {
            let path = self.store.path(&potentials_name(electrodes));
            let reader = npy::Reader::<_, f32>::new(File::open(&path).at(&path)?).failed(path.display())?;
            sources.push((reader, electrodes.len(), path));
        }
        let (path, count) = (job.path(name)?, self.responses.len());
        let mut file = File::create(&path).at(&path)?;
        npy::write_header::<f32>(&mut file, &[self.nodes, count]).at(&path)?;

        job.progress().begin("writing potentials", self.pieces(count).len() as u64);
        let mut parts = vec![Vec::new(); sources.len()];
        let (mut next, mut ready) = (Vec::new(), Vec::new());
        for nodes in self.pieces(count) {
            let compute = || {
                parts.par_iter_mut().zip(&mut sources).try_for_each(|(part, (reader, width, path))| {
                    part.resize(nodes.len() * *width, 0.0);
                    reader.read_into(part).failed(path.display())
                })?;
                next.resize(nodes.len() * count, 0.0);
                schur.combine(&parts, &mut next);
                Ok(())
            };
            let (written, computed): (_, Result<()>) = rayon::join(|| npy::write_values(&mut file, &ready), compute);
            written.at(&path).and(computed)?;
            std::mem::swap(&mut next, &mut ready);
            job.progress().advance(1);
        }
        npy::write_values(&mut file, &ready).at(&path)
    }
}
