//! Binary Gmsh 2.2 as SimNIBS writes it: triangles, then tetrahedra, with two equal tags each.

use std::io::{self, Write};

use super::{MeshData, MeshField};

const TRIANGLE: u32 = 2;
const TETRAHEDRON: u32 = 4;

/// What SimNIBS adds to a tissue's tag for its surface.
const SURFACE_OFFSET: u32 = 1000;

/// Writes a mesh in mm. A triangle takes the values of the element behind it.
pub fn write_gmsh(mut out: impl Write, data: &MeshData) -> io::Result<()> {
    data.check()?;
    out.write_all(b"$MeshFormat\n2.2 1 8\n")?;
    integers(&mut out, [1])?;
    out.write_all(b"\n$EndMeshFormat\n")?;

    writeln!(out, "$Nodes\n{}", data.mesh.nodes().len())?;
    for (number, node) in (1..).zip(data.mesh.nodes()) {
        record(&mut out, number, node.0)?;
    }
    out.write_all(b"\n$EndNodes\n")?;

    elements(&mut out, data)?;
    data.fields.iter().try_for_each(|field| values(&mut out, data, field))?;
    out.flush()
}

fn elements(out: &mut impl Write, data: &MeshData) -> io::Result<()> {
    let (triangles, tetrahedra) = (data.surfaces.len() as u32, data.mesh.elements().len() as u32);
    writeln!(out, "$Elements\n{}", triangles + tetrahedra)?;
    if triangles > 0 {
        integers(out, [TRIANGLE, triangles, 2])?;
    }
    for (number, face) in (1..).zip(data.surfaces) {
        let tag = u32::from(data.tag(face.element as usize)) + SURFACE_OFFSET;
        integers(out, [number, tag, tag])?;
        integers(out, face.nodes.map(|node| node + 1))?;
    }
    integers(out, [TETRAHEDRON, tetrahedra, 2])?;
    for (element, corners) in data.mesh.elements().iter().enumerate() {
        let tag = u32::from(data.tag(element));
        integers(out, [triangles + element as u32 + 1, tag, tag])?;
        integers(out, corners.map(|node| node + 1))?;
    }
    out.write_all(b"\n$EndElements\n")
}

fn values(out: &mut impl Write, data: &MeshData, field: &MeshField) -> io::Result<()> {
    let (section, faces, own) = match field.on_nodes() {
        true => ("NodeData", &[][..], data.mesh.nodes().len()),
        false => ("ElementData", data.surfaces, data.mesh.elements().len()),
    };
    // One string (the name), one real (the time) and four integers: step, components, count and partition.
    writeln!(out, "${section}\n1\n\"{}\"\n1\n0\n4\n0\n{}\n{}\n0", field.name(), field.components(), faces.len() + own)?;
    for (number, source) in (1..).zip(faces.iter().map(|face| face.element as usize).chain(0..own)) {
        record(out, number, field.at(source))?;
    }
    // SimNIBS takes no line break here, and Gmsh needs none.
    writeln!(out, "$End{section}")
}

fn integers<const N: usize>(out: &mut impl Write, values: [u32; N]) -> io::Result<()> {
    out.write_all(values.map(u32::to_le_bytes).as_flattened())
}

fn record(out: &mut impl Write, number: u32, values: impl IntoIterator<Item = f64>) -> io::Result<()> {
    integers(out, [number])?;
    values.into_iter().try_for_each(|value| out.write_all(&value.to_le_bytes()))
}
