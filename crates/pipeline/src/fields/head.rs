//! A mesh with its potentials.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use aldini_formats::npy;
use aldini_leadfield::{Gram, Normals, Potentials, Site};
use aldini_model::{FieldMatrix, SiemensPerMetre, TetMesh, TissueId, WorldPoint};

use crate::error::{AtPath, Blame};
use crate::stages::mesh;
use crate::stages::resistivity::{POTENTIALS, conductivities};
use crate::study::Study;
use crate::{Error, Result, StageName};

const EVALUATING: &str = "evaluating the field";

pub(crate) struct Head {
    pub mesh: Arc<TetMesh>,
    pub potentials: Box<dyn Potentials>,
    /// The sampled tissue.
    pub tissue: TissueId,
    conductivities: Vec<SiemensPerMetre>,
    whole_gram: OnceLock<Gram>,
}

impl Head {
    /// The head of a study whose `resistivity` stage has finished, with a column for each electrode.
    pub fn solved(study: &Study) -> Result<Self> {
        Self::new(study, Box::new(resistivity(study)?))
    }

    pub fn new(study: &Study, potentials: Box<dyn Potentials>) -> Result<Self> {
        let (tissue, conductivities) = (super::sampled_tissue(study)?, conductivities(study)?);
        Ok(Self { mesh: mesh::load(study)?, potentials, tissue, conductivities, whole_gram: OnceLock::new() })
    }

    /// The sampled tissue's conductivity.
    pub fn conductivity(&self) -> SiemensPerMetre {
        self.conductivities[self.tissue.index()]
    }

    /// J for each column. Those of R sum to zero, and so do these, without R's rounding to 32 bits.
    pub fn current_density(&self, sites: &[Site]) -> Result<FieldMatrix> {
        let field = aldini_leadfield::current_density(&self.mesh, &self.conductivities, sites, &*self.potentials);
        let (mut values, columns) = (field.failed(EVALUATING)?.values().to_vec(), self.potentials.columns());
        if columns > 1 {
            aldini_leadfield::remove_reference(&mut values, columns);
        }
        FieldMatrix::new(sites.len(), columns, values).failed(EVALUATING)
    }

    pub fn normals(&self, study: &Study) -> Result<Arc<Normals>> {
        study.shared(|| Normals::new(&self.mesh, self.tissue).failed("finding the cortex's normals"))
    }

    /// The mean of JᵀJ over the sampled tissue outside a part of it.
    pub(super) fn mean_gram(&self, left_out: Option<&(dyn Fn(WorldPoint) -> bool + Sync)>) -> Result<Vec<f64>> {
        let gram =
            |within| aldini_leadfield::gram(&self.mesh, self.tissue, &*self.potentials, within).failed(EVALUATING);
        let mut rest = match self.whole_gram.get() {
            Some(whole) => whole,
            None => gram(None).map(|whole| self.whole_gram.get_or_init(|| whole))?,
        }
        .clone();
        if left_out.is_some() {
            let part = gram(left_out)?;
            if part.volume_mm3 > 0.999 * rest.volume_mm3 {
                return Err(
                    Error::input("target", "the targets fill the whole sampled tissue").remedy("make them smaller")
                );
            }
            rest.volume_mm3 -= part.volume_mm3;
            rest.values.iter_mut().zip(part.values).for_each(|(whole, part)| *whole -= part);
        }
        let scale = self.conductivity().0.powi(2) / rest.volume_mm3;
        Ok(rest.values.into_iter().map(|entry| entry * scale).collect())
    }
}

/// R as the `resistivity` stage left it, read a few rows at a time.
pub(crate) fn resistivity(study: &Study) -> Result<impl Potentials + use<>> {
    let path = study.output(StageName::Resistivity, POTENTIALS)?;
    let header = npy::Reader::<_, f32>::new(File::open(&path).at(&path)?).failed(path.display())?;
    let &[nodes, columns] = header.shape() else { return Err(Error::failure(path.display(), "this is not a matrix")) };
    Ok(PotentialFile { nodes, columns, offset: header.data_offset(), path, idle: Mutex::default() })
}

struct PotentialFile {
    path: PathBuf,
    nodes: usize,
    columns: usize,
    offset: u64,
    /// Open handles, so that each thread can seek in one of its own.
    idle: Mutex<Vec<File>>,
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
