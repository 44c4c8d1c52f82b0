//! FreeSurfer's triangle files: big-endian binary with an optional footer, and `mris_convert`'s ASCII.

use super::{Polygons, SurfaceFrame, index};
use crate::cursor::Cursor;
use crate::error::{Result, damaged, invalid};
use crate::image::mgh::Geometry;
use crate::limits;
use crate::scalar::{ByteOrder, Scalar};
use crate::words::{Words, array_of};

const USES_SCANNER_FRAME: i32 = 2;
const VOLUME_GEOMETRY: i32 = 20;

pub(super) fn read_binary(bytes: &[u8]) -> Result<(Polygons, SurfaceFrame)> {
    let mut file = Cursor::new(bytes, ByteOrder::Big);
    if file.take(3)? != [0xff, 0xff, 0xfe] {
        let cause = "this FreeSurfer file holds a value for each vertex, or quadrangles, but not triangles";
        return Err(invalid(cause, "give a surface such as lh.pial, or convert it with mris_convert"));
    }
    // The comment ends in two newlines, or in one from some converters. No count starts with that byte.
    file.line();
    if file.rest().starts_with(b"\n") {
        file.take(1)?;
    }
    let [vertices, triangles] = array_of(|| file.whole(Scalar::U32))?;
    let mut polygons = Polygons::default();
    file.part = "vertices";
    for _ in 0..file.plausible(vertices, limits::VERTICES, 12)? {
        polygons.add_vertex(file.values(Scalar::F32)?)?;
    }
    file.part = "triangles";
    for _ in 0..file.plausible(triangles, limits::TRIANGLES, 12)? {
        polygons.add_face(&array_of::<_, 3>(|| index(file.value(Scalar::I32)?))?)?;
    }
    file.part = "footer";
    Ok((polygons, frame(&mut file)?))
}

/// Walks the footer's tags. All but the two oldest state their length.
fn frame(footer: &mut Cursor) -> Result<SurfaceFrame> {
    while footer.rest().len() >= 8 {
        match footer.i32()? {
            USES_SCANNER_FRAME => {
                if footer.i32()? != 0 {
                    return Ok(SurfaceFrame::World);
                }
            }
            VOLUME_GEOMETRY => return geometry(footer),
            _ => {
                if footer.whole(Scalar::I64).and_then(|length| footer.take(length as usize)).is_err() {
                    break;
                }
            }
        }
    }
    Ok(SurfaceFrame::FreeSurfer)
}

/// Eight lines of `key = values`.
fn geometry(footer: &mut Cursor) -> Result<SurfaceFrame> {
    let lines: Vec<_> = std::iter::from_fn(|| footer.line()).take(8).collect();
    let field = |key: &str| {
        let values =
            lines.iter().find_map(|line| line.strip_prefix(key.as_bytes())?.trim_ascii_start().strip_prefix(b"="));
        values.map(Words::before_comment).ok_or_else(|| damaged(format!("the footer's volume geometry lacks {key}")))
    };
    if field("valid")?.number::<i32>()? == 0 {
        return Ok(SurfaceFrame::FreeSurfer);
    }
    let geometry = Geometry {
        shape: field("volume")?.numbers()?,
        voxel_mm: field("voxelsize")?.numbers()?,
        directions: [field("xras")?.numbers()?, field("yras")?.numbers()?, field("zras")?.numbers()?],
        centre: field("cras").or_else(|_| field("c_ras"))?.numbers()?,
    };
    Ok(SurfaceFrame::Mapped(geometry.surface_to_world()))
}

pub(super) fn read_text(bytes: &[u8]) -> Result<Polygons> {
    let mut file = Cursor::text(bytes);
    let [vertices, triangles] = file.with_row(Words::numbers)?;
    let mut polygons = Polygons::default();
    file.part = "vertices";
    for _ in 0..file.plausible(vertices, limits::VERTICES, 6)? {
        polygons.add_vertex(file.with_row(Words::numbers)?)?;
    }
    file.part = "triangles";
    for _ in 0..file.plausible(triangles, limits::TRIANGLES, 5)? {
        polygons.add_face(&file.with_row(|row| array_of::<_, 3>(|| index(row.number()?)))?)?;
    }
    Ok(polygons)
}
