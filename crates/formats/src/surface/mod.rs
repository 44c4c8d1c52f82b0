//! Surfaces: STL, FreeSurfer (binary and ASCII), GIFTI, `.tri`, OBJ, PLY and OFF, told by content and perhaps gzipped.
//!
//! Nothing is repaired here. Polygons are cut into triangles, and an STL file's equal corners become one vertex.

mod axes;
mod freesurfer;
mod gifti;
mod obj;
mod off;
mod ply;
mod stl;
mod tri;

use aldini_model::{Affine, Grid, Surface, WorldPoint};

use crate::cursor::Cursor;
use crate::error::{Result, damaged, invalid};
use crate::image::mgh::Geometry;
use crate::{Input, Parsed, Space, gzip, limits, text, words};

/// The warning for a file in FreeSurfer's surface frame that does not say where that frame lies.
const NO_GEOMETRY: &str = "the surface does not say which volume it was made from, so it was left in FreeSurfer's \
    surface frame, which is offset from the scanner's; to use it with images, give the subject's mri/orig.mgz or mri/T1.mgz \
    as anatomy.surface_reference";

/// Reads a surface into world mm.
///
/// FreeSurfer's formats (binary, ASCII and `.tri`) hold coordinates about the centre of the subject's volume. They are
/// moved by the geometry in their own footer, or else by that of `reference`, the grid of that volume as it is stored.
/// With neither they stay as they are, with a warning. `reference` also moves a GIFTI surface that
/// says nothing of its frame. STL, OBJ, PLY and OFF files that say `SPACE=LPS` are turned to RAS.
pub fn read(input: &Input, reference: Option<&Grid>) -> Result<Parsed<Surface>> {
    let Parsed { value: (polygons, frame), mut warnings } = parse(&gzip::unpacked(input.bytes)?)?;
    let to_world = match (frame, reference) {
        (SurfaceFrame::World, _) | (SurfaceFrame::Unstated, None) => None,
        (SurfaceFrame::Mapped(to_world), _) => Some(to_world),
        (frame @ (SurfaceFrame::FreeSurfer | SurfaceFrame::Unstated), Some(grid)) => {
            let to_world = Geometry::of(grid).surface_to_world();
            if matches!(frame, SurfaceFrame::Unstated) {
                warnings.extend(gifti::moved_by("the reference volume's geometry", &to_world));
            }
            if (0..3).any(|axis| to_world.0[axis][axis] < 0.7) {
                warnings.push(
                    "the reference volume is not stored in FreeSurfer's order (LIA), so the surface was turned to its axes; \
                     if recon-all made the surface, give the subject's mri/orig.mgz instead"
                        .into(),
                );
            }
            Some(to_world)
        }
        (SurfaceFrame::FreeSurfer, None) => {
            warnings.push(NO_GEOMETRY.into());
            None
        }
    };
    if polygons.triangles.is_empty() {
        return Err(invalid("the file holds no triangle", "export the surface with its faces, not only its points"));
    }
    if to_world.is_some_and(|to_world| to_world.inverse().is_none()) {
        return Err(damaged("the surface's volume geometry is flat or not finite"));
    }
    let vertices =
        polygons.vertices.into_iter().map(|vertex| WorldPoint(to_world.map_or(vertex, |map| map.apply(vertex))));
    Ok(Parsed { value: Surface::new(vertices.collect(), polygons.triangles)?, warnings })
}

/// Reads a surface with the coordinates that its file stores, whatever frame it names. A `sphere.reg` is read so.
pub fn read_as_stored(input: &Input) -> Result<Parsed<Surface>> {
    let (polygons, _) = parse(&gzip::unpacked(input.bytes)?)?.value;
    Ok(Surface::new(polygons.vertices.into_iter().map(WorldPoint).collect(), polygons.triangles)?.into())
}

/// Reads only the space of a surface. It is unknown for a GIFTI file that says nothing of its frame, and the scanner's
/// for every other format.
pub fn read_space(input: &Input) -> Result<Space> {
    let bytes = gzip::unpacked(input.bytes)?;
    match text::unmarked(&bytes) {
        Ok(text) if crate::gifti::is_gifti(&text) => gifti::read_space(&text),
        _ => Ok(Space::Scanner),
    }
}

/// The frame of a file's coordinates.
enum SurfaceFrame {
    World,
    /// The file gives the map to the world.
    Mapped(Affine),
    /// FreeSurfer's surface frame, of a volume that the file does not describe.
    FreeSurfer,
    /// Either the world or FreeSurfer's surface frame.
    Unstated,
}

fn parse(bytes: &[u8]) -> Result<Parsed<(Polygons, SurfaceFrame)>> {
    let placed = |polygons, Parsed { value: frame, warnings }| Parsed { value: (polygons, frame), warnings };
    let binary_stl = || Ok(placed(stl::read_binary(bytes)?, axes::frame(bytes.get(..stl::COMMENT_BYTES))?));
    if stl::has_binary_length(bytes) {
        return binary_stl();
    }
    if bytes.starts_with(&[0xff, 0xff]) {
        return Ok(freesurfer::read_binary(bytes)?.into());
    }
    let text = &*text::unmarked(bytes)?;
    if crate::gifti::is_gifti(text) {
        return gifti::read(text);
    }
    let first_row: Vec<_> = Cursor::text(text).row().into_iter().flatten().take(3).collect();
    let is_count = |word: &[u8]| words::parse::<u64>(word).is_ok();
    let commented = |polygons| Ok(placed(polygons, axes::frame(axes::comments(text))?));
    match first_row[..] {
        [b"ply"] => commented(ply::read(text)?),
        [word, ..] if word.len() <= 7 && word.ends_with(b"OFF") => commented(off::read(text)?),
        // Binary STL has no signature, but the high byte of its count is zero or nearly so.
        _ if text.get(83).is_some_and(|&byte| byte < 4) && text.len() == bytes.len() => binary_stl(),
        [word, ..] if word.eq_ignore_ascii_case(b"solid") => commented(stl::read_text(text)?),
        [vertices, triangles] if is_count(vertices) && is_count(triangles) => {
            Ok((freesurfer::read_text(text)?, SurfaceFrame::FreeSurfer).into())
        }
        [count] | [b"-", count] if is_count(count) => Ok((tri::read(text)?, SurfaceFrame::FreeSurfer).into()),
        [word, ..] if obj::is_keyword(word) => commented(obj::read(text)?),
        _ => Err(invalid("this is not a surface in a known format", FORMATS)),
    }
}

const FORMATS: &str = "give an STL, FreeSurfer, GIFTI, .tri, Wavefront OBJ, PLY or OFF file";

#[derive(Default)]
struct Polygons {
    vertices: Vec<[f64; 3]>,
    triangles: Vec<[u32; 3]>,
}

impl Polygons {
    fn add_vertex(&mut self, vertex: [f64; 3]) -> Result<()> {
        limits::VERTICES.check(self.vertices.len() as u64 + 1)?;
        self.vertices.push(vertex);
        Ok(())
    }

    /// Adds a polygon as a fan. That encloses the same volume as the polygon does, even if it is not convex.
    fn add_face(&mut self, corners: &[u32]) -> Result<()> {
        let [first, others @ ..] = corners else { return Ok(()) };
        limits::TRIANGLES.check((self.triangles.len() + others.len().saturating_sub(1)) as u64)?;
        self.triangles.extend(others.windows(2).map(|edge| [*first, edge[0], edge[1]]));
        Ok(())
    }
}

/// A vertex's position in its list, from a number of any type.
fn index(value: f64) -> Result<u32> {
    Some(value as u32)
        .filter(|&index| f64::from(index) == value)
        .ok_or_else(|| damaged(format!("a face uses vertex {value}")))
}
