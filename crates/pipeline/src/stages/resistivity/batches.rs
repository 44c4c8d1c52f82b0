//! Finished batches of A⁻¹B on disk. They keep R out of memory, and let an interrupted solve go on.

use std::fs::{self, File};
use std::ops::Range;
use std::path::PathBuf;

use aldini_fault::{AtPath, Blame, Result};
use aldini_fem::{Batch, Response};
use aldini_formats::npy;
use aldini_leadfield::PIECE_ROWS;
use aldini_store::cache::Checkpoints;
use aldini_store::files;

/// Files are written and read in parts of about this many values, which stay in the processor's cache.
const PART_VALUES: usize = 1 << 20;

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
        self.store.commit(&potentials_name(&electrodes), |mut file| {
            npy::write_header::<f32>(&mut file, &[self.nodes, electrodes.len()])?;
            let (mut next, mut ready) = (Vec::new(), Vec::new());
            for nodes in self.parts(electrodes.len()) {
                rayon::join(|| npy::write_values(&mut file, &ready), || batch.potentials(nodes, &mut next)).0?;
                std::mem::swap(&mut next, &mut ready);
            }
            npy::write_values(&mut file, &ready)
        })?;
        let responses = files::json(batch.responses())?;
        self.store.commit(&responses_name(electrodes.start), |file| file.write_all(responses.as_ref()))?;
        self.electrodes.push(electrodes);
        self.responses.extend_from_slice(batch.responses());
        Ok(())
    }

    /// The nodes in parts that stay in the processor's cache with so many columns, each a whole number of R's pieces.
    pub fn parts(&self, width: usize) -> impl ExactSizeIterator<Item = Range<usize>> + Send {
        let step = PART_VALUES.div_ceil(width).next_multiple_of(PIECE_ROWS * rayon::current_num_threads());
        (0..self.nodes).step_by(step).map(move |start| start..self.nodes.min(start + step))
    }

    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// Each batch's file, from its first node on.
    pub fn sources(&self) -> Result<Vec<Source<'static>>> {
        let open = |electrodes: &Range<usize>| {
            let path = self.store.path(&potentials_name(electrodes));
            let reader = npy::Reader::new(File::open(&path).at(&path)?).failed(path.display())?;
            Ok(Source::File { reader, path, width: electrodes.len() })
        };
        self.electrodes.iter().map(open).collect()
    }
}

/// A batch that is being read.
pub(super) enum Source<'a> {
    File { reader: npy::Reader<File, f32>, path: PathBuf, width: usize },
    Solver(&'a Batch<'a>),
}

/// Some rows of a batch.
#[derive(Default, Clone)]
pub(super) struct Part {
    pub width: usize,
    pub values: Vec<f32>,
}

impl Source<'_> {
    /// The nodes must follow those that were last read.
    pub fn read(&mut self, nodes: Range<usize>, part: &mut Part) -> Result<()> {
        match self {
            Self::File { reader, path, width } => {
                part.width = *width;
                part.values.resize(nodes.len() * *width, 0.0);
                reader.read_into(&mut part.values).failed(path.display())
            }
            Self::Solver(batch) => {
                part.width = batch.electrodes().len();
                batch.potentials(nodes, &mut part.values);
                Ok(())
            }
        }
    }
}
