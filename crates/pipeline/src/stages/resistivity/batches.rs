//! Finished batches of A⁻¹B on disk. They keep R out of memory, and let an interrupted solve go on.

use std::fs::{self, File};
use std::io::{Chain, Read, Write};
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

/// Threads cannot write to one file at once, so a batch's array is cut in two.
fn potentials_names(electrodes: &Range<usize>) -> [String; 2] {
    [1, 2].map(|half| format!("from-{}-to-{}.npy.{half}", electrodes.start, electrodes.end))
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
        potentials_names(&electrodes)
            .iter()
            .all(|name| self.store.is_committed(name))
            .then_some((electrodes, responses))
    }

    /// Stores the next batch.
    pub fn push(&mut self, batch: &Batch) -> Result<()> {
        let electrodes = batch.electrodes();
        let (names, parts) = (potentials_names(&electrodes), Vec::from_iter(self.parts(4 * electrodes.len())));
        let (first, second) = parts.split_at(parts.len() / 2);
        let write = |mut file: &mut dyn Write, parts: &[Range<usize>]| {
            let mut values = Vec::new();
            parts.iter().try_for_each(|nodes| {
                batch.potentials(nodes.clone(), &mut values);
                npy::write_values(&mut file, &values)
            })
        };
        let with_header = |mut file: &mut dyn Write| {
            npy::write_header::<f32>(&mut file, &[self.nodes, electrodes.len()])?;
            write(file, first)
        };
        let written = rayon::join(
            || self.store.commit(&names[0], with_header),
            || self.store.commit(&names[1], |file| write(file, second)),
        );
        written.0.and(written.1)?;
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
            let [path, rest] = potentials_names(electrodes).map(|name| self.store.path(&name));
            let halves = File::open(&path).at(&path)?.chain(File::open(&rest).at(&rest)?);
            let reader = npy::Reader::new(halves).failed(path.display())?;
            Ok(Source::File { reader, path, width: electrodes.len() })
        };
        self.electrodes.iter().map(open).collect()
    }
}

/// A batch that is being read.
pub(super) enum Source<'a> {
    File { reader: npy::Reader<Chain<File, File>, f32>, path: PathBuf, width: usize },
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
