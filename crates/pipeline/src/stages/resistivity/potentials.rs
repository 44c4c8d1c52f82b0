//! R as the stage left it, read a few rows at a time.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use aldini_fault::{AtPath, Blame, Fault, Result};
use aldini_formats::npy;
use aldini_leadfield::Potentials;

pub(super) struct PotentialFile {
    path: PathBuf,
    nodes: usize,
    columns: usize,
    offset: u64,
    /// Open handles, so that each thread can seek in one of its own.
    idle: Mutex<Vec<File>>,
}

impl PotentialFile {
    pub fn open(path: PathBuf) -> Result<Self> {
        let header = npy::Reader::<_, f32>::new(File::open(&path).at(&path)?).failed(path.display())?;
        let &[nodes, columns] = header.shape() else {
            return Err(Fault::failure(path.display(), "this is not a matrix"));
        };
        Ok(Self { nodes, columns, offset: header.data_offset(), path, idle: Mutex::default() })
    }
}

impl Potentials for PotentialFile {
    fn nodes(&self) -> usize {
        self.nodes
    }

    fn columns(&self) -> usize {
        self.columns
    }

    fn read_rows(&self, first: usize, rows: &mut [f32]) -> io::Result<()> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let handle = idle().pop();
        let mut file = handle.map_or_else(|| File::open(&self.path), Ok)?;
        file.seek(SeekFrom::Start(self.offset + (first * self.columns * size_of::<f32>()) as u64))?;
        file.read_exact(bytemuck::cast_slice_mut(rows))?;
        idle().push(file);
        if cfg!(target_endian = "big") {
            rows.iter_mut().for_each(|value| *value = f32::from_le_bytes(value.to_ne_bytes()));
        }
        Ok(())
    }
}
