//! MSH 4.1, where nodes and elements come in one block for each geometric entity. `size` is the type of its counts.

use std::collections::BTreeMap;

use super::{Builder, Kind, skip};
use crate::cursor::Cursor;
use crate::error::{Result, damaged};
use crate::limits;
use crate::scalar::Scalar::{self, F64, I32};
use crate::words::array_of;

/// The physical tags of each volume that has any.
pub(super) type PhysicalTags = BTreeMap<i32, Vec<i32>>;

pub(super) fn read_entities(file: &mut Cursor, size: Scalar) -> Result<PhysicalTags> {
    file.part = "entities";
    let mut volumes = PhysicalTags::new();
    for (dimension, count) in array_of::<_, 4>(|| file.whole(size))?.into_iter().enumerate() {
        for _ in 0..count {
            let entity = file.i32()?;
            // A point has a position. The others have a box, and end with the entities that bound them.
            skip(file, F64, if dimension == 0 { 3 } else { 6 })?;
            let tags = (0..file.whole(size)?).map(|_| file.i32()).collect::<Result<Vec<_>>>()?;
            let bounding = if dimension == 0 { 0 } else { file.whole(size)? };
            skip(file, I32, bounding)?;
            if dimension == 3 && !tags.is_empty() {
                volumes.insert(entity, tags);
            }
        }
    }
    Ok(volumes)
}

pub(super) fn read_nodes(file: &mut Cursor, size: Scalar, builder: &mut Builder) -> Result<()> {
    file.part = "nodes";
    let [blocks, count, _least, _greatest] = array_of(|| file.whole(size))?;
    file.plausible(count, limits::VERTICES, 8)?;
    for _ in 0..blocks {
        let [dimension, _entity, is_parametric] = array_of(|| file.i32())?;
        let count = file.whole(size)?;
        let numbers =
            (0..file.plausible(count, limits::VERTICES, 8)?).map(|_| file.whole(size)).collect::<Result<Vec<_>>>()?;
        for number in numbers {
            builder.add_node(number, file.values(F64)?)?;
            skip(file, F64, if is_parametric == 0 { 0 } else { dimension as u64 })?;
        }
    }
    builder.end_nodes()
}

pub(super) fn read_elements(
    file: &mut Cursor,
    size: Scalar,
    volumes: &PhysicalTags,
    builder: &mut Builder,
) -> Result<()> {
    file.part = "elements";
    let [blocks, count, _least, _greatest] = array_of(|| file.whole(size))?;
    let mut left = file.plausible(count, limits::ELEMENTS, 4)? as u64;
    for _ in 0..blocks {
        let [_dimension, entity, code] = array_of(|| file.i32())?;
        let (kind, count) = (Kind::of(code)?, file.whole(size)?);
        left =
            left.checked_sub(count).ok_or_else(|| damaged("the blocks hold more elements than the section claims"))?;
        let tag = match volumes.get(&entity).map(Vec::as_slice) {
            Some([first, others @ ..]) => {
                if kind.is_tetrahedron && !others.is_empty() {
                    builder
                        .warnings
                        .push(format!("volume {entity} is in several physical groups; the first, {first}, was used"));
                }
                *first
            }
            _ if volumes.is_empty() => entity,
            // Its own number might be another volume's physical tag.
            _ => 0,
        };
        for _ in 0..count {
            skip(file, size, 1)?;
            kind.read(file, size, tag, builder)?;
        }
    }
    Ok(())
}
