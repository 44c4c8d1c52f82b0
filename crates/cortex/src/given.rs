//! Another tool's surfaces: whether they lie in the head's grey matter, and which side is out.

use aldini_model::{Pieces, Surface, Vec3, WorldPoint};

use crate::draw::draw;
use crate::error::CortexError;
use crate::nearest::triangle;
use crate::ribbon::Ribbon;

/// Enough to know a share of the area to half a percent.
const POINTS_TRIED: usize = 10_000;

/// How far to each side of an open surface the white matter is looked for.
const SOUNDINGS_MM: [f64; 3] = [2.0, 4.0, 8.0];

/// The surface halfway between a white and a pial surface, which have the same triangles.
pub fn halfway(white: &Surface, pial: &Surface) -> Result<Surface, CortexError> {
    let sorted = |corners: &[u32; 3]| {
        let mut corners = *corners;
        corners.sort_unstable();
        corners
    };
    let counts = [white, pial].map(|surface| surface.vertices().len());
    if counts[0] != counts[1] || !white.triangles().iter().map(sorted).eq(pial.triangles().iter().map(sorted)) {
        return Err(CortexError::Unmatched(counts));
    }
    let vertices = white.vertices().iter().zip(pial.vertices()).map(|(&inner, &outer)| inner.lerp(outer, 0.5));
    Ok(Surface::new(vertices.collect(), white.triangles().to_vec())?)
}

impl Ribbon<'_> {
    /// The share of a surface's area that lies in the grey matter, once it is moved by each of some shifts.
    pub fn shares_of(&self, surface: &Surface, shifts_mm: &[Vec3]) -> Vec<f64> {
        let points = draw(surface, POINTS_TRIED, 0);
        let moved = shifts_mm.iter().flat_map(|&shift| points.iter().map(move |&point| point + shift));
        let tissues = self.source.tissues_at(&moved.collect::<Vec<_>>());
        let inside = |shift: usize| {
            tissues[shift * points.len()..][..points.len()].iter().filter(|&&tissue| tissue == Some(self.grey)).count()
        };
        (0..shifts_mm.len()).map(|shift| inside(shift) as f64 / POINTS_TRIED as f64).collect()
    }

    /// A surface with its triangles anticlockwise from the pial side. A closed piece shows its own outside, and an
    /// open one has the white matter on its inner side.
    pub fn wound_outwards(&self, surface: &Surface) -> Result<Surface, CortexError> {
        let (vertices, triangles) = (surface.vertices(), surface.triangles());
        let pieces = Pieces::new(vertices.len(), triangles.iter().copied())
            .map_err(|vertex| CortexError::MixedWinding(vertices[vertex as usize]))?;

        // For each piece, the evidence that it is wound outwards, and all the evidence that there is.
        let mut votes = vec![[0.0; 2]; vertices.len()];
        let (mut voters, mut soundings): (Vec<(usize, f64)>, Vec<WorldPoint>) = Default::default();
        for &corners in triangles {
            let (own, shape) = (pieces.of(corners[0]), triangle(surface, corners));
            let area = shape.area_vector_mm2();
            if !pieces.is_open(own) {
                votes[own][0] += area.dot(shape.0[0] - vertices[own]);
            } else if let Some(outward) = area.direction() {
                for mm in SOUNDINGS_MM.into_iter().flat_map(|mm| [mm, -mm]) {
                    soundings.push(shape.centroid() + outward.vector() * mm);
                    voters.push((own, -area.norm() / mm));
                }
            }
        }
        for ((own, vote), tissue) in voters.into_iter().zip(self.source.tissues_at(&soundings)) {
            if self.is_white(tissue) {
                votes[own] = [votes[own][0] + vote, votes[own][1] + vote.abs()];
            }
        }
        let wound = |&[a, b, c]: &[u32; 3]| match votes[pieces.of(a)] {
            [lead, all] if pieces.is_open(pieces.of(a)) && lead.abs() <= 0.1 * all => {
                Err(CortexError::NoSide(vertices[a as usize]))
            }
            [lead, _] => Ok(if lead < 0.0 { [a, c, b] } else { [a, b, c] }),
        };
        Ok(Surface::new(vertices.to_vec(), triangles.iter().map(wound).collect::<Result<_, _>>()?)?)
    }
}
