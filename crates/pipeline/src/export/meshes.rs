//! The mesh, with each element's own field.

use std::collections::BTreeSet;

use aldini_fault::Result;
use aldini_formats::export::{MeshData, MeshField, write_gmsh, write_vtu};
use aldini_model::{BoundaryFace, Progress, TetMesh};

use super::folder::{ExportFolder, tags};
use super::montages::{Exported, quantities};
use super::request::ExportFormat;
use crate::chain::Chain;
use crate::stages::mesh;

/// In SimNIBS, a triangle between two tissues belongs to the one that comes first here.
const PRECEDENCE: [u16; 12] = [1, 2, 9, 3, 4, 8, 7, 6, 11, 10, 12, 5];

/// A file for each montage, or one of the bare mesh when there is none.
pub(super) fn write(
    chain: &Chain,
    format: ExportFormat,
    montages: &[Exported],
    folder: &mut ExportFolder,
) -> Result<()> {
    let (mesh, tags, progress) = (mesh::load(&chain.done)?, tags(&chain.inputs.head()?.spec), &chain.reporter);
    progress.begin(&format!("writing {}", format.name()), montages.len().max(1) as u64);
    let surfaces = if format == ExportFormat::Gmsh { surfaces(&mesh, &tags) } else { Vec::new() };
    let mut write = |name: &str, fields: &[MeshField]| {
        let data = MeshData::new(&mesh, &tags, &surfaces, fields);
        match format {
            ExportFormat::Gmsh => folder.write(&format!("{name}.msh"), |out| write_gmsh(out, &data)),
            _ => folder.write(&format!("{name}.vtu"), |out| write_vtu(out, &data)),
        }
        .inspect(|()| progress.advance(1))
    };
    if montages.is_empty() {
        return write("head", &[]);
    }
    for Exported { name, field, .. } in montages {
        let in_element = field.by_element(0)?;
        if let Some([(first, _), (second, _), (strength, _)]) = quantities(field.waveform) {
            let other = field.by_element(1)?;
            let size = |element: usize| field.waveform.strength([in_element(element), other(element)]);
            let (one, two) = (|element: usize| in_element(element).0, |element: usize| other(element).0);
            let [first, second] = [MeshField::ElementVector(first, &one), MeshField::ElementVector(second, &two)];
            write(name, &[first, second, MeshField::ElementScalar(strength, &size)])?;
            continue;
        }
        let vector = |element: usize| in_element(element).0;
        let strength = |element: usize| in_element(element).norm();
        let density = |element: usize| {
            field
                .head
                .conduction
                .density_at(mesh.tissues()[element], mesh.tetrahedron(element).centroid(), in_element(element))
                .0
        };
        let volts = |node: usize| f64::from(field.potential.values()[node]);
        let fields = [
            MeshField::NodeScalar("v", &volts),
            MeshField::ElementVector("E", &vector),
            MeshField::ElementScalar("magnE", &strength),
            MeshField::ElementScalar("magnJ", &density),
        ];
        write(name, &fields)?;
    }
    Ok(())
}

/// Each triangle on the surface of a tissue, once. Tissues that SimNIBS does not know come last.
fn surfaces(mesh: &TetMesh, tags: &[u16]) -> Vec<BoundaryFace> {
    let rank = |tag: u16| (PRECEDENCE.iter().position(|&known| known == tag).unwrap_or(PRECEDENCE.len()), tag);
    let ranks: Vec<_> = tags.iter().copied().map(rank).collect();
    let ranks = &ranks;
    let outside = |own| {
        let faces = aldini_mesh::tissue_boundary(mesh, |tissue| ranks[tissue.index()] <= own);
        faces.into_iter().filter(move |face| ranks[mesh.tissues()[face.element as usize].index()] == own)
    };
    ranks.iter().copied().collect::<BTreeSet<_>>().into_iter().flat_map(outside).collect()
}
