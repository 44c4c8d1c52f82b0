//! STL. `stl_io` parses the facets; telling binary from text, and welding, are done here.

use std::collections::HashMap;
use std::io;

use super::Polygons;
use crate::cursor::Cursor;
use crate::error::{FormatError, Result, damaged, relayed};
use crate::limits;
use crate::words::Words;

pub(super) const COMMENT_BYTES: usize = 80;
const FACET_BYTES: u64 = 50;

/// How many facets a binary file claims, and the bytes after that count.
fn claim(bytes: &[u8]) -> Option<(u64, &[u8])> {
    let (&count, facets) = bytes.get(COMMENT_BYTES..)?.split_first_chunk()?;
    Some((u32::from_le_bytes(count).into(), facets))
}

/// The length is the one sure sign of a binary file, since its comment may start with "solid" like a text one.
pub(super) fn has_binary_length(bytes: &[u8]) -> bool {
    claim(bytes).is_some_and(|(count, facets)| count > 0 && count * FACET_BYTES == facets.len() as u64)
}

pub(super) fn read_binary(bytes: &[u8]) -> Result<Polygons> {
    let (count, facets) = claim(bytes).ok_or(FormatError::Truncated("header"))?;
    limits::TRIANGLES.check(count)?;
    // A few bytes of padding are harmless, but room for another facet means that the count is wrong.
    if (facets.len() as u64).checked_sub(count * FACET_BYTES).is_none_or(|spare| spare >= FACET_BYTES) {
        let held = facets.len() as u64 / FACET_BYTES;
        return Err(damaged(format!("as binary STL, the file claims {count} triangles but has room for {held}")));
    }
    welded([&[0; COMMENT_BYTES], &bytes[COMMENT_BYTES..]].concat())
}

/// Rewrites the text as the one lower-case solid that `stl_io` takes, without the normals, which may be NaN.
pub(super) fn read_text(bytes: &[u8]) -> Result<Polygons> {
    let mut plain = Vec::with_capacity(bytes.len());
    plain.extend(b"solid all\n");
    let (mut lines, mut is_open) = (Cursor::text(bytes), false);
    while let Some(line) = lines.line() {
        let Some(keyword) = Words::new(line).next().filter(|word| !matches!(word[0], 0 | 0x1a | b'#')) else {
            continue;
        };
        let is = |name: &str| keyword.eq_ignore_ascii_case(name.as_bytes());
        is_open = !is("endsolid") && !is("end");
        if is("facet") {
            plain.extend(b"facet normal 0 0 0\n");
        } else if is_open && !is("solid") {
            plain.extend(line.iter().map(u8::to_ascii_lowercase).chain(*b"\n"));
        }
    }
    if is_open {
        return Err(FormatError::Truncated("triangles"));
    }
    plain.extend(b"endsolid\n");
    welded(plain)
}

fn welded(bytes: Vec<u8>) -> Result<Polygons> {
    let mut source = io::Cursor::new(bytes);
    let facets = stl_io::create_stl_reader(&mut source).map_err(|error| FormatError::reading("header", error))?;
    let (mut polygons, mut known) = (Polygons::default(), HashMap::new());
    for (number, facet) in (1..).zip(facets) {
        let facet = facet.map_err(|error| damaged(format!("triangle {number} is broken: {}", relayed(error))))?;
        let mut corners = [0; 3];
        for (corner, vertex) in corners.iter_mut().zip(facet.vertices) {
            // Adding zero turns −0 into 0, so that equal points have equal bits.
            let vertex = vertex.0.map(|coordinate| coordinate + 0.0);
            let next = polygons.vertices.len() as u32;
            *corner = *known.entry(vertex.map(f32::to_bits)).or_insert(next);
            if *corner == next {
                polygons.add_vertex(vertex.map(f64::from))?;
            }
        }
        polygons.add_face(&corners)?;
    }
    Ok(polygons)
}
