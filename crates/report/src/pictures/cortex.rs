//! A tissue's surface, made small enough to turn in a browser: simplified, and without what no viewpoint shows.

use aldini_model::{BoundaryFace, Bounds, Components, TetMesh, Triangle, Vec3, WorldPoint};
use rayon::prelude::*;
use serde::Serialize;

use super::FieldPoint;
use super::raster::Raster;
use crate::packed::Packed;

/// How many directions the surface is looked at from, to find what is hidden and how open each vertex is.
const VIEWPOINTS: usize = 28;

/// How many pixels span the surface in each of those views.
const VIEW_PIXELS: f64 = 220.0;

const NONE: u32 = u32::MAX;

/// A surface within the cortex, which a page shows in place of the tissue's boundary.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct MiddleSurface<'a> {
    /// Its vertices.
    pub vertices: &'a [WorldPoint],
    /// Its triangles, anticlockwise when seen from the pial side.
    pub triangles: &'a [[u32; 3]],
    /// Where each vertex takes its field. One that has none is not drawn.
    pub probes: &'a [Option<FieldPoint>],
}

impl<'a> MiddleSurface<'a> {
    /// A surface with an entry of `probes` for each vertex.
    pub fn new(vertices: &'a [WorldPoint], triangles: &'a [[u32; 3]], probes: &'a [Option<FieldPoint>]) -> Self {
        Self { vertices, triangles, probes }
    }
}

pub(super) struct Cortex {
    pub vertices: Vec<Vertex>,
    triangles: Vec<[u32; 3]>,
}

#[derive(Clone, Copy)]
pub(super) struct Vertex {
    /// A node of the true surface, where the field is taken.
    pub probe: FieldPoint,
    /// Where it is drawn: the mean of the nodes that it stands for.
    position: WorldPoint,
    /// The unit normal out of the tissue.
    pub outward: Vec3,
    /// Its share of the surface.
    pub area_mm2: f64,
    /// From how many viewpoints it shows.
    views: u8,
}

/// The surface as the page holds it.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(super) struct PackedCortex {
    /// Every x, then every y, then every z.
    positions: Packed,
    triangles: Packed,
    /// 255 for a vertex that shows from half of all directions.
    openness: Packed,
}

impl PackedCortex {
    pub fn len(&self) -> usize {
        self.positions.len() + self.triangles.len() + self.openness.len()
    }
}

impl Cortex {
    /// The visible part of some faces, once the whole has been simplified to about `vertices`.
    pub fn new(mesh: &TetMesh, faces: &[BoundaryFace], vertices: f64) -> Self {
        let probe = |face: usize, corner: usize| {
            let BoundaryFace { nodes, element } = faces[face];
            FieldPoint { element, position: mesh.nodes()[nodes[corner] as usize] }
        };
        let faces: Vec<[u32; 3]> = faces.iter().map(|face| face.nodes).collect();
        Self::simplified(mesh.nodes(), &faces, probe, vertices)
    }

    /// The same of a middle surface, where it has a field.
    pub fn of_middle(MiddleSurface { vertices: nodes, triangles, probes }: MiddleSurface, vertices: f64) -> Self {
        let probe = |node: u32| probes.get(node as usize).copied().flatten().filter(|_| (node as usize) < nodes.len());
        let with_probes = |&[a, b, c]: &[u32; 3]| Some(([a, b, c], [probe(a)?, probe(b)?, probe(c)?]));
        let (faces, probes): (Vec<_>, Vec<_>) = triangles.iter().filter_map(with_probes).unzip();
        Self::simplified(nodes, &faces, |face, corner| probes[face][corner], vertices)
    }

    /// `probe(face, corner)` says where a corner takes its field.
    fn simplified(
        nodes: &[WorldPoint],
        faces: &[[u32; 3]],
        probe: impl Fn(usize, usize) -> FieldPoint,
        vertices: f64,
    ) -> Self {
        let area_mm2: f64 = faces.iter().map(|face| area_vector(nodes, face).norm()).sum();
        // A surface at a random slant crosses 1.5 cubes for each square of their side.
        let mut cortex = Self::clustered(nodes, faces, probe, (1.5 * area_mm2 / vertices).sqrt());
        cortex.count_views();
        cortex.without_hidden()
    }

    /// Merges the nodes that the surface joins within one cube, so that the two banks of a sulcus stay apart.
    fn clustered(
        nodes: &[WorldPoint],
        faces: &[[u32; 3]],
        probe: impl Fn(usize, usize) -> FieldPoint,
        cube_mm: f64,
    ) -> Self {
        let cube = |node: u32| nodes[node as usize].0.map(|mm| (mm / cube_mm + 1e6) as i64);
        let mut clusters = Components::new(nodes.len());
        for face in faces {
            let cubes = face.map(cube);
            for [from, to] in [[0, 1], [1, 2], [2, 0]].into_iter().filter(|&[from, to]| cubes[from] == cubes[to]) {
                clusters.join(face[from], face[to]);
            }
        }

        let mut numbers = vec![NONE; nodes.len()];
        let (mut vertices, mut counts, mut triangles) = (Vec::<Vertex>::new(), Vec::new(), Vec::new());
        for (index, face) in faces.iter().enumerate() {
            let area = area_vector(nodes, face);
            let [a, b, c] = [0, 1, 2].map(|corner| {
                let node = face[corner];
                let (position, number) = (nodes[node as usize], &mut numbers[clusters.root(node) as usize]);
                if *number == NONE {
                    *number = vertices.len() as u32;
                    let probe = probe(index, corner);
                    vertices.push(Vertex { probe, position, outward: Vec3::ZERO, area_mm2: 0.0, views: 0 });
                    counts.push(0.0);
                }
                let (vertex, count) = (&mut vertices[*number as usize], &mut counts[*number as usize]);
                *count += 1.0;
                vertex.position = vertex.position.lerp(position, 1.0 / *count);
                vertex.outward += area;
                vertex.area_mm2 += area.norm() / 3.0;
                *number
            });
            if a != b && b != c && c != a {
                triangles.push([a, b, c]);
            }
        }
        for vertex in &mut vertices {
            vertex.outward = vertex.outward.direction().map_or(Vec3::ZERO, |direction| direction.vector());
        }
        Self { vertices, triangles }
    }

    fn count_views(&mut self) {
        let Some(bounds) = Bounds::around(self.vertices.iter().map(|vertex| vertex.position)) else { return };
        let views: Vec<Vec<bool>> = (0..VIEWPOINTS).into_par_iter().map(|view| self.seen_from(view, bounds)).collect();
        for (index, vertex) in self.vertices.iter_mut().enumerate() {
            vertex.views = views.iter().filter(|seen| seen[index]).count() as u8;
        }
    }

    /// Which vertices show from one point of a Fibonacci spiral around the surface.
    fn seen_from(&self, view: usize, bounds: Bounds) -> Vec<bool> {
        let height = 1.0 - (2 * view + 1) as f64 / VIEWPOINTS as f64;
        let (sin, cos) = (view as f64 * std::f64::consts::PI * (3.0 - 5_f64.sqrt())).sin_cos();
        let towards = Vec3::new(cos, sin, 0.0) * (1.0 - height * height).sqrt() + Vec3::new(0.0, 0.0, height);
        let right = Vec3::new(-sin, cos, 0.0);
        let up = towards.cross(right);

        let (centre, radius) = (bounds.min.lerp(bounds.max, 0.5), bounds.size().norm() / 2.0);
        let raster = Raster::covering([-radius; 2], [radius; 2], 2.0 * radius / VIEW_PIXELS);
        let project = |offset: Vec3| ([offset.dot(right), offset.dot(up)], offset.dot(towards));
        let projected: Vec<_> = self.vertices.iter().map(|vertex| project(vertex.position - centre)).collect();
        let mut nearest = vec![f64::MIN; raster.len()];
        for &[a, b, c] in &self.triangles {
            let (a, b, c) = (projected[a as usize], projected[b as usize], projected[c as usize]);
            let faces_us = (b.0[0] - a.0[0]) * (c.0[1] - a.0[1]) > (b.0[1] - a.0[1]) * (c.0[0] - a.0[0]);
            if faces_us {
                raster.fill([a.0, b.0, c.0], |pixel, [u, v, w]| {
                    nearest[pixel] = nearest[pixel].max(u * a.1 + v * b.1 + w * c.1);
                });
            }
        }
        let shows = |(vertex, &(point, depth)): (&Vertex, &([f64; 2], f64))| {
            vertex.outward.dot(towards) > 0.0 && depth + raster.pixel_mm >= nearest[raster.pixel_at(point)]
        };
        self.vertices.iter().zip(&projected).map(shows).collect()
    }

    fn without_hidden(self) -> Self {
        let mut numbers = vec![NONE; self.vertices.len()];
        let mut kept = Self { vertices: Vec::new(), triangles: Vec::new() };
        for corners in self.triangles {
            if corners.iter().any(|&corner| self.vertices[corner as usize].views > 0) {
                kept.triangles.push(corners.map(|corner| {
                    if numbers[corner as usize] == NONE {
                        numbers[corner as usize] = kept.vertices.len() as u32;
                        kept.vertices.push(self.vertices[corner as usize]);
                    }
                    numbers[corner as usize]
                }));
            }
        }
        kept
    }

    pub fn pack(&self) -> PackedCortex {
        let along = |axis: usize| self.vertices.iter().map(move |vertex| vertex.position[axis]);
        let openness = |vertex: &Vertex| (usize::from(vertex.views) * 2 * 255 / VIEWPOINTS).min(255) as u8;
        PackedCortex {
            positions: Packed::lengths((0..3).flat_map(along)),
            triangles: Packed::integers(self.triangles.as_flattened().iter().map(|&corner| corner as i32)),
            openness: Packed::bytes(self.vertices.iter().map(openness)),
        }
    }
}

fn area_vector(nodes: &[WorldPoint], face: &[u32; 3]) -> Vec3 {
    Triangle(face.map(|node| nodes[node as usize])).area_vector_mm2()
}
