//! `SPACE=LPS` and `SPACE=RAS`, by which 3D Slicer names the axes in formats that have no field for them.

use aldini_model::Affine;

use super::SurfaceFrame;
use crate::Parsed;
use crate::cursor::Cursor;
use crate::error::{Result, invalid, quoted};

const KEY: &[u8] = b"SPACE=";

/// Half a turn about z, which keeps the triangles' winding.
const LPS_TO_RAS: Affine = Affine([[-1., 0., 0., 0.], [0., -1., 0., 0.], [0., 0., 1., 0.]]);

/// The lines of a text STL, OBJ, PLY or OFF file that hold free text.
pub(super) fn comments(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut file = Cursor::text(text);
    let lines = std::iter::from_fn(move || file.line()).map(<[u8]>::trim_ascii);
    lines.take_while(|line| *line != b"end_header").filter(|line| {
        let starts_with =
            |word: &str| line.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()));
        ["#", "solid", "comment", "obj_info"].into_iter().any(starts_with)
    })
}

/// The frame that a file's comments name.
pub(super) fn frame<'a>(comments: impl IntoIterator<Item = &'a [u8]>) -> Result<Parsed<SurfaceFrame>> {
    let mut named: Vec<Vec<u8>> = comments.into_iter().filter_map(named_space).collect();
    named.dedup();
    let remedy = "export the surface again in RAS or LPS, and in the head's own frame";
    match named.iter().map(Vec::as_slice).collect::<Vec<_>>()[..] {
        [] | [b"RAS"] => Ok(SurfaceFrame::World.into()),
        [b"LPS"] => {
            let told = "its header says SPACE=LPS, so x and y were reversed to give RAS";
            Ok(Parsed { value: SurfaceFrame::Mapped(LPS_TO_RAS), warnings: vec![told.into()] })
        }
        [other] => Err(invalid(format!("the header gives its SPACE as {}", quoted(other)), remedy)),
        [one, other, ..] => {
            Err(invalid(format!("the file gives its SPACE as both {} and {}", quoted(one), quoted(other)), remedy))
        }
    }
}

fn named_space(comment: &[u8]) -> Option<Vec<u8>> {
    let comment = comment.to_ascii_uppercase();
    let starts_word = |at: usize| !comment[..at].last().is_some_and(u8::is_ascii_alphanumeric);
    let at = (0..comment.len()).find(|&at| comment[at..].starts_with(KEY) && starts_word(at))?;
    let value = comment[at + KEY.len()..].trim_ascii_start().iter().copied();
    Some(value.take_while(u8::is_ascii_alphanumeric).collect())
}
