//! Nodal potentials, wherever they are kept.

use std::io;

use aldini_model::TetMesh;
use rayon::prelude::*;

use crate::FieldError;
use crate::error::require_count;

/// How many rows are read at a time in a pass over all of them.
const ROWS_AT_ONCE: usize = 2048;

/// Rows this close are read together: skipping fewer costs more than reading them.
const SMALLEST_GAP: u32 = 8;

/// Potentials in V, with a row for each node of a mesh and a column for each electrode or montage.
pub trait Potentials: Sync {
    /// The number of rows.
    fn nodes(&self) -> usize;

    /// The number of columns.
    fn columns(&self) -> usize;

    /// Fills `rows` with whole rows, from that of the node `first` on.
    fn read_rows(&self, first: usize, rows: &mut [f32]) -> io::Result<()>;

    /// Fills `rows` with those of some nodes, which ascend.
    #[doc(hidden)]
    fn read_at(&self, nodes: &[u32], rows: &mut [f32]) -> io::Result<()> {
        let (width, mut span) = (self.columns(), Vec::new());
        let mut rows = rows.chunks_exact_mut(width);
        for run in nodes.chunk_by(|a, b| b - a <= SMALLEST_GAP).flat_map(|run| run.chunks(ROWS_AT_ONCE)) {
            let first = run[0] as usize;
            let length = (run[run.len() - 1] as usize - first + 1) * width;
            span.resize(span.len().max(length), 0.0);
            self.read_rows(first, &mut span[..length])?;
            for (&node, row) in run.iter().zip(&mut rows) {
                row.copy_from_slice(&span[(node as usize - first) * width..][..width]);
            }
        }
        Ok(())
    }

    /// The same with a column for each of some sums of the columns.
    #[doc(hidden)]
    fn mix_at(&self, nodes: &[u32], mixes: &[Mix], rows: &mut [f32]) -> io::Result<()> {
        for (nodes, rows) in nodes.chunks(ROWS_AT_ONCE).zip(rows.chunks_mut(ROWS_AT_ONCE * mixes.len())) {
            for (row, source) in
                rows.chunks_exact_mut(mixes.len()).zip(gather(self, nodes)?.chunks_exact(self.columns()))
            {
                row.iter_mut().zip(mixes).for_each(|(volts, mix)| *volts = mix.of(source));
            }
        }
        Ok(())
    }
}

/// A montage's active electrodes, and their currents in A.
#[doc(hidden)]
pub struct Mix(pub Vec<(usize, f64)>);

impl Mix {
    #[inline]
    pub(crate) fn of(&self, row: &[f32]) -> f32 {
        self.0.iter().map(|&(column, amps)| f64::from(row[column]) * amps).sum::<f64>() as f32
    }
}

/// Potentials in memory.
#[derive(Debug, Clone, PartialEq)]
pub struct PotentialTable {
    columns: usize,
    values: Vec<f32>,
}

impl PotentialTable {
    /// A table from values of the shape (nodes, columns), with at least one column.
    pub fn new(nodes: usize, columns: usize, values: Vec<f32>) -> Result<Self, FieldError> {
        require_count("column of potentials", columns.max(1), columns)?;
        require_count("potentials", nodes.saturating_mul(columns), values.len())?;
        Ok(Self { columns, values })
    }

    /// Every row of a source, read in one pass.
    pub fn read(source: &dyn Potentials) -> Result<Self, FieldError> {
        let mut table = Self::new(source.nodes(), source.columns(), vec![0.0; source.nodes() * source.columns()])?;
        let blocks = table.values.par_chunks_mut(ROWS_AT_ONCE * table.columns).enumerate();
        blocks.try_for_each(|(block, rows)| source.read_rows(block * ROWS_AT_ONCE, rows))?;
        Ok(table)
    }

    /// Every value, in the shape (nodes, columns).
    pub fn values(&self) -> &[f32] {
        &self.values
    }
}

impl Potentials for PotentialTable {
    fn nodes(&self) -> usize {
        self.values.len() / self.columns
    }

    fn columns(&self) -> usize {
        self.columns
    }

    fn read_rows(&self, first: usize, rows: &mut [f32]) -> io::Result<()> {
        let stored = self.values.get(first * self.columns..first * self.columns + rows.len());
        rows.copy_from_slice(stored.ok_or(io::ErrorKind::UnexpectedEof)?);
        Ok(())
    }
}

/// The potentials of some montages, a column each, worked out from those of the electrodes as they are read.
pub struct Combined<'a> {
    electrodes: &'a dyn Potentials,
    montages: Vec<Mix>,
}

impl<'a> Combined<'a> {
    /// The montages that drive these currents, in A, through the columns of `electrodes`.
    pub fn new(electrodes: &'a dyn Potentials, currents_a: &[Vec<f64>]) -> Result<Self, FieldError> {
        require_count("montage", currents_a.len().max(1), currents_a.len())?;
        require_count("electrode", electrodes.columns().max(1), electrodes.columns())?;
        let active = |currents: &Vec<f64>| {
            require_count("currents", electrodes.columns(), currents.len())?;
            Ok(Mix(currents.iter().copied().enumerate().filter(|&(_, current)| current != 0.0).collect()))
        };
        Ok(Self { electrodes, montages: currents_a.iter().map(active).collect::<Result<_, FieldError>>()? })
    }
}

impl Potentials for Combined<'_> {
    fn nodes(&self) -> usize {
        self.electrodes.nodes()
    }

    fn columns(&self) -> usize {
        self.montages.len()
    }

    fn read_rows(&self, first: usize, rows: &mut [f32]) -> io::Result<()> {
        self.read_at(&Vec::from_iter((first as u32..).take(rows.len() / self.columns())), rows)
    }

    fn read_at(&self, nodes: &[u32], rows: &mut [f32]) -> io::Result<()> {
        self.electrodes.mix_at(nodes, &self.montages, rows)
    }
}

pub(crate) fn require_shape(potentials: &dyn Potentials, mesh: &TetMesh) -> Result<(), FieldError> {
    require_count("rows of potentials", mesh.nodes().len(), potentials.nodes())?;
    require_count("column of potentials", potentials.columns().max(1), potentials.columns())
}

/// The rows of some nodes, which are given in ascending order.
pub(crate) fn gather(source: &(impl Potentials + ?Sized), nodes: &[u32]) -> io::Result<Vec<f32>> {
    let mut rows = vec![0.0; nodes.len() * source.columns()];
    source.read_at(nodes, &mut rows).map(|()| rows)
}
