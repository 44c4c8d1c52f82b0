//! Where a mesh meets the three planes through a point.

use std::ops::Range;

use aldini_model::{Bounds, TetMesh, WorldPoint};
use rayon::prelude::*;
use serde::Serialize;

use super::raster::Raster;

/// A plane across one of the world's axes. Its own two axes are the others, in order.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Plane {
    pub axis: usize,
    pub level_mm: f64,
}

impl Plane {
    pub fn flatten(&self, point: WorldPoint) -> [f64; 2] {
        [[1, 2], [0, 2], [0, 1]][self.axis].map(|axis| point[axis])
    }

    pub fn lift(&self, [u, v]: [f64; 2]) -> WorldPoint {
        WorldPoint([[self.level_mm, u, v], [u, self.level_mm, v], [u, v, self.level_mm]][self.axis])
    }

    /// Pixels over all that a box shows in this plane.
    pub fn raster(&self, bounds: Bounds, pixel_mm: f64) -> Raster {
        Raster::covering(self.flatten(bounds.min), self.flatten(bounds.max), pixel_mm)
    }
}

/// The elements that a plane cuts.
pub(crate) struct Section<'a> {
    pub mesh: &'a TetMesh,
    pub plane: Plane,
    pub elements: Vec<u32>,
}

/// Where the plane crosses an edge of the mesh.
#[derive(Clone, Copy)]
pub(crate) struct Crossing {
    /// The edge's nodes: the one below the plane, then the other.
    pub edge: [u32; 2],
    pub point: [f64; 2],
}

impl<'a> Section<'a> {
    /// The sagittal, coronal and axial sections through a point, from one pass over the elements.
    pub fn through(mesh: &'a TetMesh, point: WorldPoint) -> [Self; 3] {
        let side = |node: &WorldPoint, axis: usize| u8::from(node[axis] >= point[axis]) << axis;
        let sides: Vec<u8> =
            mesh.nodes().par_iter().map(|node| side(node, 0) | side(node, 1) | side(node, 2)).collect();
        let in_run = |run: Range<usize>| {
            (run.start as u32..).zip(&mesh.elements()[run]).filter_map(|(element, &[a, b, c, d])| {
                let (a, b, c, d) = (sides[a as usize], sides[b as usize], sides[c as usize], sides[d as usize]);
                let planes = (a | b | c | d) ^ (a & b & c & d);
                (planes != 0).then_some((element, planes))
            })
        };
        let changes =
            Vec::from_iter(sides.iter().zip(sides.iter().skip(1)).map(|(own, next)| own != next).chain([false]));
        let cut: Vec<(u32, u8)> = mesh.runs_at(&changes).into_par_iter().flat_map_iter(in_run).collect();
        [0, 1, 2].map(|axis| Self {
            mesh,
            plane: Plane { axis, level_mm: point[axis] },
            elements: cut.iter().filter(|(_, planes)| planes >> axis & 1 == 1).map(|&(element, _)| element).collect(),
        })
    }

    /// The corners, in order, of the polygon that the plane cuts from an element. A triangle repeats one.
    pub fn polygon(&self, element: u32) -> [Crossing; 4] {
        let node = |index: u32| self.mesh.nodes()[index as usize];
        let height = |index: u32| node(index)[self.plane.axis] - self.plane.level_mm;
        let mut corners = self.mesh.elements()[element as usize];
        corners.sort_unstable_by(|&a, &b| height(a).total_cmp(&height(b)));
        let [a, b, c, d] = corners;
        let edges = if height(b) >= 0.0 {
            [[a, b], [a, c], [a, d], [a, d]]
        } else if height(c) >= 0.0 {
            [[a, c], [a, d], [b, d], [b, c]]
        } else {
            [[a, d], [b, d], [c, d], [c, d]]
        };
        edges.map(|edge @ [below, above]| {
            let fraction = height(below) / (height(below) - height(above));
            Crossing { edge, point: self.plane.flatten(node(below).lerp(node(above), fraction)) }
        })
    }

    /// The element under each pixel.
    pub fn paint(&self, raster: &Raster) -> Vec<Option<u32>> {
        let mut owners = vec![None; raster.len()];
        for &element in &self.elements {
            let [a, b, c, d] = self.polygon(element).map(|crossing| crossing.point);
            raster.fill([a, b, c], |pixel, _| owners[pixel] = Some(element));
            raster.fill([a, c, d], |pixel, _| owners[pixel] = Some(element));
        }
        owners
    }

    /// Each side of the polygons once, and whether it parts two tissues or a tissue and the air.
    pub fn sides(&self) -> Vec<([[f64; 2]; 2], bool)> {
        let mut sides = Vec::new();
        for &element in &self.elements {
            let polygon = self.polygon(element);
            for (from, to) in polygon.iter().zip(polygon.iter().cycle().skip(1)).filter(|(a, b)| a.edge != b.edge) {
                let face = [from.edge.min(to.edge), from.edge.max(to.edge)];
                sides.push((face, self.mesh.tissues()[element as usize], [from.point, to.point]));
            }
        }
        sides.sort_by_key(|&(face, ..)| face);
        let shared = sides.chunk_by(|a, b| a.0 == b.0);
        shared.map(|same| (same[0].2, same.len() == 1 || same[0].1 != same[1].1)).collect()
    }
}
