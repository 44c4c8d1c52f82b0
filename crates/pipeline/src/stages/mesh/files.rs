//! A mesh as three arrays in the stage's folder.

use std::fs::File;
use std::io::BufReader;

use aldini_fault::{AtPath, Blame, Result};
use aldini_formats::npy;
use aldini_model::{TetMesh, TissueId, WorldPoint};

use crate::done::Done;
use crate::stage::Job;
use crate::stage_name::StageName;

const NODES: &str = "nodes.npy";
const ELEMENTS: &str = "tetrahedra.npy";
const TISSUES: &str = "tissue.npy";

pub(super) fn write(job: &Job, mesh: &TetMesh) -> Result<()> {
    let coordinates: Vec<f64> = mesh.nodes().iter().flat_map(|node| node.0).collect();
    let tissues: Vec<u8> = mesh.tissues().iter().map(|tissue| tissue.0).collect();
    job.write(NODES, |file| npy::write(file, &[mesh.nodes().len(), 3], &coordinates))?;
    job.write(ELEMENTS, |file| npy::write(file, &[mesh.elements().len(), 4], mesh.elements().as_flattened()))?;
    job.write(TISSUES, |file| npy::write(file, &[tissues.len()], &tissues))
}

pub(super) fn read(done: &Done) -> Result<TetMesh> {
    let nodes = rows::<f64, 3>(done, NODES)?.into_iter().map(WorldPoint).collect();
    let tissues = rows::<u8, 1>(done, TISSUES)?.into_iter().map(|[tissue]| TissueId(tissue)).collect();
    TetMesh::new(nodes, rows(done, ELEMENTS)?, tissues).failed("the cached mesh")
}

fn rows<T: npy::Element + Default, const N: usize>(done: &Done, name: &str) -> Result<Vec<[T; N]>> {
    let path = done.path(StageName::Mesh, name)?;
    let mut reader = npy::Reader::new(BufReader::new(File::open(&path).at(&path)?)).failed(path.display())?;
    let mut rows = vec![[T::default(); N]; reader.shape().iter().product::<usize>() / N];
    reader.read_into(rows.as_flattened_mut()).failed(path.display())?;
    Ok(rows)
}
