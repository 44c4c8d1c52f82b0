//! The cortex as a sheet of triangles.

use std::ops::Range;
use std::sync::OnceLock;

use aldini_model::{Direction, Millimetres, Surface, Vec3, WorldPoint};

use crate::draw::draw;
use crate::error::{CortexError, require_count};
use crate::fsaverage::Registration;
use crate::nearest::{Triangles, triangle};

/// A surface that is to become a [`Part`] of a cortex.
#[derive(Debug)]
#[non_exhaustive]
pub struct Piece {
    /// Its name.
    pub name: String,
    /// Its triangles run anticlockwise when seen from the pial side.
    pub surface: Surface,
    /// Where its vertices lie on fsaverage, if that is known.
    pub registration: Option<Registration>,
}

impl Piece {
    /// One with no registration.
    pub fn new(name: impl Into<String>, surface: Surface) -> Self {
        Self { name: name.into(), surface, registration: None }
    }
}

/// A hemisphere, or whatever else came as one surface. Its vertices keep their order.
#[derive(Debug)]
#[non_exhaustive]
pub struct Part {
    /// In a study, `lh` and `rh` for hemispheres and `middle` for an extracted surface.
    pub name: String,
    /// Its vertices among those of the whole.
    pub vertices: Range<usize>,
    /// Likewise its triangles.
    pub triangles: Range<usize>,
    /// Where its vertices lie on fsaverage, if that is known.
    pub registration: Option<Registration>,
}

/// The place on the cortex that is nearest to a point.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Foot {
    /// How far it is from the point.
    pub distance: Millimetres,
    /// The normal there, towards the white matter.
    pub normal: Direction,
}

/// The surface halfway through the grey matter, in the head's frame.
#[derive(Debug)]
pub struct Cortex {
    surface: Surface,
    normals: Vec<Vec3>,
    areas_mm2: Vec<f64>,
    parts: Vec<Part>,
    index: OnceLock<Triangles>,
}

impl Cortex {
    /// Some surfaces as one, with their vertices one after another.
    pub fn new(pieces: Vec<Piece>) -> Result<Self, CortexError> {
        let (mut vertices, mut triangles, mut parts) = (Vec::new(), Vec::new(), Vec::new());
        for Piece { name, surface, registration } in pieces {
            let (vertex, triangle, count) = (vertices.len(), triangles.len(), surface.vertices().len());
            require_count(registration.as_ref().map_or(count, Registration::vertices), count)?;
            vertices.extend(surface.vertices());
            triangles.extend(surface.triangles().iter().map(|corners| corners.map(|corner| corner + vertex as u32)));
            let (vertices, triangles) = (vertex..vertices.len(), triangle..triangles.len());
            parts.push(Part { name, vertices, triangles, registration });
        }
        let (mut normals, mut areas_mm2) = (vec![Vec3::ZERO; vertices.len()], vec![0.0; vertices.len()]);
        let surface = Surface::new(vertices, triangles)?;
        for &corners in surface.triangles() {
            let outward = triangle(&surface, corners).area_vector_mm2();
            for corner in corners {
                normals[corner as usize] += -outward;
                areas_mm2[corner as usize] += outward.norm() / 3.0;
            }
        }
        normals.iter_mut().for_each(|normal| *normal = normal.direction().map_or(Vec3::ZERO, Direction::vector));
        let cortex = Self { surface, normals, areas_mm2, parts, index: OnceLock::new() };
        if cortex.area_mm2().is_normal() { Ok(cortex) } else { Err(CortexError::NoArea) }
    }

    /// The vertices.
    pub fn vertices(&self) -> &[WorldPoint] {
        self.surface.vertices()
    }

    /// Each triangle's vertices, counted from 0, anticlockwise when seen from the pial side.
    pub fn triangles(&self) -> &[[u32; 3]] {
        self.surface.triangles()
    }

    /// The unit normal towards the white matter at each vertex. It is zero at one that no triangle uses.
    pub fn normals(&self) -> &[Vec3] {
        &self.normals
    }

    /// Each vertex's share of the area: a third of the triangles around it.
    pub fn areas_mm2(&self) -> &[f64] {
        &self.areas_mm2
    }

    /// The whole area.
    pub fn area_mm2(&self) -> f64 {
        self.areas_mm2.iter().sum()
    }

    /// The surfaces that it was made of, in order.
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// Points that are spread evenly by area. A larger count with the same seed starts with the same points.
    pub fn draw(&self, count: usize, seed: u64) -> Vec<WorldPoint> {
        draw(&self.surface, count, seed)
    }

    /// The nearest place on it. The first call builds an index of the triangles.
    pub fn foot_of(&self, point: WorldPoint) -> Option<Foot> {
        let found = self.index.get_or_init(|| Triangles::of(&self.surface)).nearest(point)?;
        let weighted = found.corners.into_iter().zip(found.weights);
        let normal = weighted.fold(Vec3::ZERO, |sum, (corner, weight)| sum + self.normals[corner as usize] * weight);
        Some(Foot { distance: Millimetres(found.distance), normal: normal.direction()? })
    }
}
