//! What a caller may choose, and the memory that it takes. No choice changes a bit of the result.

use aldini_solver::{BATCH_WIDTHS, InstructionSet};

/// Bytes a node for the mesh, the matrix and the multigrid hierarchy, at about 6 elements a node.
const FIXED_BYTES: u64 = 1050;
/// Bytes a node for each column of a batch: a vector in double precision, three in single, and the coarse levels'.
const COLUMN_BYTES: u64 = 22;

/// How the solves run.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Options {
    /// Batches narrow until the estimated peak is within this, or they can narrow no further.
    pub memory_bytes: Option<u64>,
    /// By default the fastest that the processor has.
    pub instruction_set: InstructionSet,
}

impl Default for Options {
    fn default() -> Self {
        Self { memory_bytes: None, instruction_set: InstructionSet::best() }
    }
}

impl Options {
    /// The same options with a limit on memory.
    pub fn with_memory_bytes(self, memory_bytes: Option<u64>) -> Self {
        Self { memory_bytes, ..self }
    }

    /// The columns in a batch, for a mesh of so many nodes.
    pub(crate) fn batch_width(&self, nodes: usize) -> usize {
        let fits = |&width: &usize| self.memory_bytes.is_none_or(|limit| bytes(nodes, width) <= limit);
        BATCH_WIDTHS.into_iter().rev().find(fits).unwrap_or(BATCH_WIDTHS[0])
    }

    /// An estimate of the memory that the solves take, the mesh included and R not. It is above the limit only if
    /// the narrowest batches are.
    pub fn peak_bytes(&self, nodes: usize, electrodes: usize) -> u64 {
        let enough = BATCH_WIDTHS.into_iter().find(|&width| width >= electrodes).unwrap_or(usize::MAX);
        bytes(nodes, self.batch_width(nodes).min(enough))
    }
}

fn bytes(nodes: usize, width: usize) -> u64 {
    nodes as u64 * (FIXED_BYTES + COLUMN_BYTES * width as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_narrow_to_fit_the_memory() {
        let width = |limit| Options::default().with_memory_bytes(Some(limit)).batch_width(1_000_000);
        let enough = Options::default().peak_bytes(1_000_000, 16);
        assert_eq!([enough, enough - 1, 0].map(width), [16, 8, 8]);
    }
}
