//! Gmsh's MSH: sections between `$Name` and `$EndName`, whose numbers are text or binary throughout.

mod version_2;
mod version_4;

use super::Builder;
use crate::cursor::Cursor;
use crate::error::{FormatError, Result, damaged, invalid, quoted};
use crate::scalar::{ByteOrder, Scalar};
use crate::words::{Words, array_of};

const RESAVE: &str = "save it from Gmsh in format 2.2 or 4.1";

pub(super) fn read(bytes: &[u8]) -> Result<Builder> {
    let (mut file, mut builder) = (Cursor::text(bytes), Builder::default());
    let (mut version, mut physical_tags) = (None, version_4::PhysicalTags::new());
    while let Some(heading) = file.word() {
        let name = heading
            .strip_prefix(b"$")
            .ok_or_else(|| file.placed(damaged(format!("{} is not a section", quoted(heading)))))?;
        file.line();
        match (name, version) {
            (b"MeshFormat", None) => version = Some(read_format(&mut file)?),
            (b"PhysicalNames", _) => read_names(&mut file, &mut builder)?,
            (b"Entities", Some(Version::Four(size))) => physical_tags = version_4::read_entities(&mut file, size)?,
            (b"PartitionedEntities", _) => return Err(invalid("the mesh is partitioned", "save it in one partition")),
            (b"Nodes" | b"ParametricNodes" | b"Elements" | b"NOD", None) => {
                return Err(invalid("the mesh does not state its format", RESAVE));
            }
            (b"Nodes" | b"ParametricNodes", _) if !builder.numbers.is_empty() => {
                return Err(invalid("the mesh has two sections of nodes", RESAVE));
            }
            // Fields on the mesh come last, and can be far larger than it.
            (b"NodeData" | b"ElementData" | b"ElementNodeData", _) if !builder.mesh.elements.is_empty() => break,
            (b"Nodes" | b"ParametricNodes", Some(Version::Two)) => {
                version_2::read_nodes(&mut file, name == b"ParametricNodes", &mut builder)?
            }
            (b"Nodes" | b"ParametricNodes", Some(Version::Four(size))) => {
                version_4::read_nodes(&mut file, size, &mut builder)?
            }
            (b"Elements", Some(Version::Two)) => version_2::read_elements(&mut file, &mut builder)?,
            (b"Elements", Some(Version::Four(size))) => {
                version_4::read_elements(&mut file, size, &physical_tags, &mut builder)?
            }
            _ => {
                file.part = "last section";
                let end = file.rest().windows(4).position(|window| window == b"$End");
                file.take(end.unwrap_or(usize::MAX))?;
            }
        }
        match file.word() {
            Some(end) if end.strip_prefix(b"$End") == Some(name) => {}
            Some(_) => {
                return Err(file.placed(damaged(format!("{} does not end where its counts say", quoted(heading)))));
            }
            None => return Err(FormatError::Truncated(file.part)),
        }
    }
    Ok(builder)
}

#[derive(Clone, Copy)]
enum Version {
    Two,
    /// With the type of its counts and numbers.
    Four(Scalar),
}

fn read_format(file: &mut Cursor) -> Result<Version> {
    let [version, is_binary, size] = file.with_row(Words::numbers::<f64, 3>)?;
    if is_binary != 0.0 {
        file.is_text = false;
        // The number 1 shows the byte order.
        file.order = if file.take(4)?[0] == 1 { ByteOrder::Little } else { ByteOrder::Big };
    }
    match version {
        2.0..3.0 if file.is_text || size == 8.0 => Ok(Version::Two),
        4.1 => Ok(Version::Four(if size == 4.0 { Scalar::U32 } else { Scalar::U64 })),
        _ => Err(invalid(format!("the mesh is in Gmsh's format {version}, with numbers of {size} bytes"), RESAVE)),
    }
}

/// `dimension tag "name"`, as text even in a binary file.
fn read_names(file: &mut Cursor, builder: &mut Builder) -> Result<()> {
    file.part = "names";
    for _ in 0..file.with_row(Words::number::<u32>)? {
        let mut row = Words::new(file.line().ok_or(FormatError::Truncated("names"))?);
        if let [3, tag] = row.numbers().map_err(|error| file.placed(error))? {
            builder.mesh.names.push((tag, String::from_utf8_lossy(row.rest()).trim().trim_matches('"').to_owned()));
        }
    }
    Ok(())
}

/// What one of Gmsh's element types is.
#[derive(Clone, Copy)]
struct Kind {
    nodes: usize,
    is_tetrahedron: bool,
}

impl Kind {
    fn of(code: i32) -> Result<Self> {
        let (nodes, is_tetrahedron) = match code {
            4 => (4, true),
            11 => (10, true),
            29 => (20, true),
            // A point, and lines, triangles and quadrangles of the first three orders.
            15 => (1, false),
            1 => (2, false),
            2 | 8 => (3, false),
            3 | 26 => (4, false),
            9 => (6, false),
            16 => (8, false),
            10 | 20 => (9, false),
            21 => (10, false),
            _ => {
                let cause = format!("the mesh has elements of Gmsh's type {code}");
                return Err(invalid(
                    cause,
                    "mesh it with first-order tetrahedra only: no hexahedra, prisms or pyramids",
                ));
            }
        };
        Ok(Self { nodes, is_tetrahedron })
    }

    /// Reads an element's nodes, and adds it if it is a tetrahedron. Its corners come first.
    #[inline]
    fn read(self, file: &mut Cursor, scalar: Scalar, tag: i32, builder: &mut Builder) -> Result<()> {
        let mut others = self.nodes;
        if self.is_tetrahedron {
            builder.add_element(array_of(|| file.whole(scalar))?, tag).map_err(|error| file.placed(error))?;
            others -= 4;
            builder.has_curved_elements |= others > 0;
        }
        skip(file, scalar, others as u64)
    }
}

fn skip(file: &mut Cursor, scalar: Scalar, count: u64) -> Result<()> {
    (0..count).try_for_each(|_| file.value(scalar).map(drop))
}
