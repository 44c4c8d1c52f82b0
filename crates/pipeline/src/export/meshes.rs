//! The mesh, with each element's own field.

use std::collections::BTreeSet;

use aldini_formats::export::{MeshData, MeshField, write_gmsh, write_vtu};
use aldini_model::{BoundaryFace, TetMesh, Vec3};

use super::montages::Solved;
use super::{Folder, Format, tags};
use crate::Result;
use crate::error::Blame;
use crate::stages::mesh;
use crate::stages::resistivity::field_factors;
use crate::study::Study;

/// In SimNIBS, a triangle between two tissues belongs to the one that comes first here.
const PRECEDENCE: [u16; 12] = [1, 2, 9, 3, 4, 8, 7, 6, 11, 10, 12, 5];

/// A file for each montage, or one of the bare mesh when there is none.
pub(super) fn write(study: &Study, format: Format, montages: &[Solved], folder: &mut Folder) -> Result<()> {
    let (mesh, tags, factors) = (mesh::load(study)?, tags(study)?, field_factors(study)?);
    let (tissues, tissue) = (study.settings().tissues()?, |element: usize| mesh.tissues()[element].index());
    study.progress().begin(&format!("writing {}", format.name()), montages.len().max(1) as u64);
    let surfaces = if format == Format::Gmsh { surfaces(&mesh, &tags) } else { Vec::new() };
    let mut write = |name: &str, fields: &[MeshField]| {
        let data = MeshData { mesh: &mesh, tags: &tags, surfaces: &surfaces, fields };
        match format {
            Format::Gmsh => folder.write(&format!("{name}.msh"), |out| write_gmsh(out, &data)),
            _ => folder.write(&format!("{name}.vtu"), |out| write_vtu(out, &data)),
        }
        .inspect(|()| study.progress().advance(1))
    };
    if montages.is_empty() {
        return write("head", &[]);
    }
    for Solved { name, potential } in montages {
        let fields = aldini_leadfield::element_fields(&mesh, potential, 0).failed("evaluating the field")?;
        let vector = |element: usize| fields[element].map(|part| factors[tissue(element)] * f64::from(part));
        let strength = |element: usize| Vec3(vector(element)).norm();
        let density = |element: usize| strength(element) * tissues[tissue(element)].conductivity.0;
        let volts = |node: usize| f64::from(potential.values()[node]);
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
