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
    job.write(NODES, |file| {
        npy::write_header::<f64>(file, &[mesh.nodes().len(), 3])?;
        let coordinates = |nodes: &[WorldPoint]| Vec::from_iter(nodes.iter().map(|node| node.0));
        mesh.nodes().chunks(1 << 16).try_for_each(|nodes| npy::write_values(file, coordinates(nodes).as_flattened()))
    })?;
    let tissues: Vec<u8> = mesh.tissues().iter().map(|tissue| tissue.0).collect();
    job.write(ELEMENTS, |file| npy::write(file, &[mesh.elements().len(), 4], mesh.elements().as_flattened()))?;
    job.write(TISSUES, |file| npy::write(file, &[tissues.len()], &tissues))
}

pub(super) fn read(done: &Done) -> Result<TetMesh> {
    let (elements, nodes) = rayon::join(|| rows(done, ELEMENTS), || rows::<f64, 3>(done, NODES));
    let nodes = nodes?.into_iter().map(WorldPoint).collect();
    let tissues = rows::<u8, 1>(done, TISSUES)?.into_iter().map(|[tissue]| TissueId(tissue)).collect();
    TetMesh::new(nodes, elements?, tissues).failed("the cached mesh")
}

fn rows<T: npy::Element + Default, const N: usize>(done: &Done, name: &str) -> Result<Vec<[T; N]>> {
    let path = done.path(StageName::Mesh, name)?;
    let mut reader = npy::Reader::new(BufReader::new(File::open(&path).at(&path)?)).failed(path.display())?;
    let mut rows = vec![[T::default(); N]; reader.shape().iter().product::<usize>() / N];
    reader.read_into(rows.as_flattened_mut()).failed(path.display())?;
    Ok(rows)
}
