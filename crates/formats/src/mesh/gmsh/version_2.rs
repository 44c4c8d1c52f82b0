//! MSH 2.2, which SimNIBS writes.

use super::{Builder, Kind, skip};
use crate::cursor::Cursor;
use crate::error::Result;
use crate::limits;
use crate::scalar::Scalar::{F64, I32};
use crate::words::{Words, array_of};

/// A parametric node goes on with its entity's dimension and tag, and with its place on a curve or a surface.
pub(super) fn read_nodes(file: &mut Cursor, are_parametric: bool, builder: &mut Builder) -> Result<()> {
    file.part = "nodes";
    let count = file.with_row(Words::number)?;
    for _ in 0..file.plausible(count, limits::VERTICES, 8)? {
        builder.add_node(file.whole(I32)?, file.values(F64)?)?;
        if are_parametric && file.is_text {
            file.line();
        } else if are_parametric {
            let [dimension, _entity] = array_of(|| file.whole(I32))?;
            skip(file, F64, if dimension < 3 { dimension } else { 0 })?;
        }
    }
    builder.end_nodes()
}

/// Text gives each element its type and number of tags. Binary gives them once for a run of elements.
pub(super) fn read_elements(file: &mut Cursor, builder: &mut Builder) -> Result<()> {
    file.part = "elements";
    let count = file.with_row(Words::number)?;
    let mut left = file.plausible(count, limits::ELEMENTS, 8)? as u64;
    let mut elementary_tags = Vec::new();
    while left > 0 {
        skip(file, I32, file.is_text.into())?;
        let kind = Kind::of(file.i32()?)?;
        let run = if file.is_text { 1 } else { file.whole(I32)?.min(left) };
        let tags = file.whole(I32)?;
        for _ in 0..run {
            skip(file, I32, (!file.is_text).into())?;
            let physical = if tags > 0 { file.i32()? } else { 0 };
            let elementary = if tags > 1 { file.i32()? } else { 0 };
            skip(file, I32, tags.saturating_sub(2))?;
            kind.read(file, I32, physical, builder)?;
            if kind.is_tetrahedron && physical == 0 {
                elementary_tags.push(elementary);
            }
        }
        left -= run;
    }
    if elementary_tags.len() == builder.mesh.tags.len() {
        builder.mesh.tags = elementary_tags;
    }
    Ok(())
}
