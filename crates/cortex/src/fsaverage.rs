//! From a hemisphere's vertices to those of FreeSurfer's fsaverage.
//!
//! Both hemispheres of fsaverage have the vertices of an icosahedron that is subdivided seven times. Each subdivision
//! adds its vertices after the others, so fsaverage5 and fsaverage6 are the first 10,242 and 40,962.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::OnceLock;

use aldini_model::{Bounds, Surface, Vec3, WorldPoint};
use rayon::prelude::*;

use crate::error::{CortexError, require_count};
use crate::nearest::{Blend, Triangles};

const SUBDIVISIONS: usize = 7;

/// The icosahedron's faces in FreeSurfer's order, which decides the order of every later vertex.
#[rustfmt::skip]
const FACES: [[u32; 3]; 20] = [
    [0, 3, 4], [0, 4, 5], [0, 5, 1], [0, 1, 2], [0, 2, 3], [3, 2, 8], [3, 8, 9], [3, 9, 4], [4, 9, 10], [4, 10, 5],
    [5, 10, 6], [5, 6, 1], [1, 6, 7], [1, 7, 2], [2, 7, 8], [8, 11, 9], [9, 11, 10], [10, 11, 6], [6, 11, 7], [7, 11, 8],
];

/// The radii of a sphere's vertices lie within this share of their mean.
const ROUNDNESS: f64 = 0.02;

/// A point of the unit sphere that is further than this from the triangles lies in a hole of the hemisphere.
const WIDEST_GAP: f64 = 0.03;

/// A hemisphere's `sphere.reg`: its vertices on the sphere of fsaverage.
#[derive(Debug)]
pub struct Registration {
    unit: Surface,
    blends: OnceLock<Vec<Option<Blend>>>,
}

impl Registration {
    /// The vertices of a hemisphere of fsaverage.
    pub const VERTICES: usize = 10 * 4_usize.pow(SUBDIVISIONS as u32) + 2;

    /// The triangles of a hemisphere of fsaverage.
    pub const TRIANGLES: usize = 20 * 4_usize.pow(SUBDIVISIONS as u32);

    /// From a sphere of any radius and centre, with its axes as the file stores them.
    pub fn new(sphere: &Surface) -> Result<Self, CortexError> {
        let vertices = sphere.vertices();
        let middle = Bounds::around(vertices.iter().copied()).map(Bounds::middle);
        let unevenness = |centre: WorldPoint| {
            let radii = || vertices.iter().map(|vertex| vertex.distance(centre));
            let mean = radii().sum::<f64>() / vertices.len() as f64;
            (radii().map(|radius| (radius / mean - 1.0).abs()).max_by(f64::total_cmp).unwrap_or(f64::NAN), centre)
        };
        let centres = middle.into_iter().chain([WorldPoint::ORIGIN]).map(unevenness);
        let roundest = centres.filter(|(off, _)| *off < ROUNDNESS).min_by(|a, b| a.0.total_cmp(&b.0));
        let (_, centre) = roundest.ok_or(CortexError::NoSphere)?;
        let unit = vertices.iter().map(|&vertex| on_sphere(vertex - centre)).collect();
        Ok(Self { unit: Surface::new(unit, sphere.triangles().to_vec())?, blends: OnceLock::new() })
    }

    /// How many vertices the hemisphere has.
    pub fn vertices(&self) -> usize {
        self.unit.vertices().len()
    }

    /// Values at the hemisphere's vertices, interpolated linearly at those of fsaverage.
    pub fn resample(&self, values: &[f64]) -> Result<Vec<f64>, CortexError> {
        require_count(values.len(), self.vertices())?;
        // No lock is held while they are worked out, for that may wait on the same pool of threads.
        let blends = self.blends.get().unwrap_or_else(|| {
            let triangles = Triangles::of(&self.unit);
            let blend = |point| triangles.nearest(point).filter(|blend| blend.distance < WIDEST_GAP);
            let blends = fsaverage().into_par_iter().map(blend).collect();
            self.blends.get_or_init(|| blends)
        });
        let value = |Blend { corners, weights, .. }: Blend| {
            corners.into_iter().zip(weights).map(|(corner, weight)| weight * values[corner as usize]).sum()
        };
        Ok(blends.iter().map(|blend| blend.map_or(f64::NAN, value)).collect())
    }
}

fn on_sphere(ray: Vec3) -> WorldPoint {
    WorldPoint::ORIGIN + ray / ray.norm()
}

/// The vertices of fsaverage's sphere, at unit radius.
fn fsaverage() -> Vec<WorldPoint> {
    let ring = |first_turn: f64, height: f64| {
        (0..5).map(move |step| {
            let (sin, cos) = (TAU * (first_turn + f64::from(step) / 5.0)).sin_cos();
            on_sphere(Vec3::new(2.0 * cos, 2.0 * sin, height))
        })
    };
    let pole = |height| [WorldPoint::new(0.0, 0.0, height)].into_iter();
    let mut vertices: Vec<_> = pole(1.0).chain(ring(-0.2, 1.0)).chain(ring(-0.3, -1.0)).chain(pole(-1.0)).collect();
    let mut faces = FACES.to_vec();
    for _ in 0..SUBDIVISIONS {
        let mut middles = HashMap::new();
        for face in 0..faces.len() {
            let [a, b, c] = faces[face];
            let [ca, bc, ab] = [[c, a], [b, c], [a, b]].map(|[from, to]| {
                *middles.entry([from.min(to), from.max(to)]).or_insert_with(|| {
                    vertices.push(on_sphere(Vec3(vertices[from as usize].0) + Vec3(vertices[to as usize].0)));
                    vertices.len() as u32 - 1
                })
            });
            faces[face] = [a, ab, ca];
            faces.extend([[ca, bc, c], [ab, bc, ca], [ab, b, bc]]);
        }
    }
    vertices
}
