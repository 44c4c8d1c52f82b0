//! The mesh over the anatomy that it was made from.

use aldini_model::{TetMesh, TissueId, WorldPoint};
use rayon::prelude::*;
use serde::Serialize;

use super::raster::Raster;
use super::section::{Plane, Section};
use super::{SLICE_PIXELS, longest_side, tissue_byte};
use crate::packed::Packed;

/// The side of a close-up as a share of the head's, about 30 mm.
const CLOSE_UP: f64 = 0.14;

/// Three slices of a mesh over its source, each with a close-up of the elements under the scalp.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct MeshSlices(Vec<[MeshSlice; 2]>);

#[derive(Debug, Clone, PartialEq, Serialize)]
struct MeshSlice {
    plane: Plane,
    raster: Raster,
    /// The source's tissue at each pixel.
    tissues: Packed,
    /// The two ends of each line between tissues.
    interfaces: Packed,
    /// The same of the other sides of the elements; only a close-up has them.
    edges: Packed,
}

impl MeshSlices {
    /// Slices through a point. `source` is the input's tissue at a point; without one the mesh's own is drawn.
    pub fn new(
        mesh: &TetMesh,
        through: WorldPoint,
        source: Option<&(dyn Fn(WorldPoint) -> Option<TissueId> + Sync)>,
    ) -> Self {
        let Some(bounds) = mesh.bounds() else { return Self(Vec::new()) };
        let pair = |section: &Section| {
            let sides = section.sides();
            let slice = |raster: Raster, with_edges: bool| {
                let tissues: Vec<u8> = match source {
                    Some(tissue_at) => {
                        let place = |pixel| section.plane.lift(raster.centre_of(pixel));
                        (0..raster.len()).map(|pixel| tissue_byte(tissue_at(place(pixel)))).collect()
                    }
                    None => {
                        let tissue = |owner: Option<u32>| owner.map(|element| mesh.tissues()[element as usize]);
                        section.paint(&raster).into_iter().map(tissue).map(tissue_byte).collect()
                    }
                };
                let lines = |interface: bool| {
                    let wanted = sides.iter().filter(|side| side.1 == interface && (interface || with_edges));
                    let shown = wanted.filter(|side| crosses(&raster, side.0));
                    // Every first coordinate, then every second, and so on: neighbours in a list then differ little.
                    let ends: Vec<&[f64]> = shown.map(|side| side.0.as_flattened()).collect();
                    Packed::lengths((0..4).flat_map(|part| ends.iter().map(move |ends| ends[part])))
                };
                let tissues = Packed::bytes(tissues);
                MeshSlice { plane: section.plane, raster, tissues, interfaces: lines(true), edges: lines(false) }
            };
            let whole = section.plane.raster(bounds, longest_side(bounds) / (1.5 * SLICE_PIXELS));
            let close_up = under_the_scalp(&sides, section.plane.flatten(through), CLOSE_UP * longest_side(bounds));
            [slice(whole, false), slice(close_up, true)]
        };
        Self(Section::through(mesh, through).par_iter().map(pair).collect())
    }
}

fn crosses(raster: &Raster, [from, to]: [[f64; 2]; 2]) -> bool {
    (0..2).all(|axis| {
        let end = raster.corner_mm[axis] + raster.shape[axis] as f64 * raster.pixel_mm;
        from[axis].max(to[axis]) >= raster.corner_mm[axis] && from[axis].min(to[axis]) <= end
    })
}

/// A square that reaches inwards from the outermost point to the upper left of `middle`.
fn under_the_scalp(sides: &[([[f64; 2]; 2], bool)], middle: [f64; 2], side_mm: f64) -> Raster {
    let outwards = |point: &[f64; 2]| 2.0 * point[1] - point[0];
    let outermost = sides.iter().map(|side| side.0[0]).max_by(|a, b| outwards(a).total_cmp(&outwards(b)));
    let [u, v] = outermost.unwrap_or(middle);
    let corner_mm = [u - 0.3 * side_mm, v - 0.85 * side_mm];
    Raster { corner_mm, pixel_mm: side_mm / SLICE_PIXELS, shape: [SLICE_PIXELS as usize; 2] }
}
