//! A surface, lit from beside the reader.

use aldini_model::{Surface, Triangle, Vec3, WorldPoint};
use aldini_report::Raster;

use crate::colour::{Colour, NO_VALUE};
use crate::panels::{self, Panel};
use crate::view::{Camera, View};

/// Taubin's pair of steps takes the mesh's corners off a surface without shrinking it.
const SMOOTHING: [f64; 2] = [0.5, -0.53];
const SMOOTHING_ROUNDS: usize = 3;

/// The light that reaches a face whichever way it is turned, and the most that a highlight adds.
const AMBIENT: f64 = 0.5;
const GLOSS: f64 = 0.1;

/// A place is in shadow as far as it lies deeper than its surroundings within this reach.
const SHADOW_REACH_MM: f64 = 4.0;
const SHADOW_DEPTH_MM: f64 = 5.0;
const SHADOW: f64 = 0.4;

pub(crate) struct Solid<'a> {
    vertices: Vec<WorldPoint>,
    normals: Vec<Vec3>,
    triangles: &'a [[u32; 3]],
}

/// A place on a surface.
pub(crate) struct Hit {
    pub corners: [usize; 3],
    pub weights: [f64; 3],
    pub position: WorldPoint,
}

impl<'a> Solid<'a> {
    /// The triangles run anticlockwise when seen from outside.
    pub fn new(surface: &'a Surface) -> Self {
        let triangles = surface.triangles();
        let mut vertices: Vec<Vec3> = surface.vertices().iter().map(|vertex| Vec3(vertex.0)).collect();
        for step in SMOOTHING.repeat(SMOOTHING_ROUNDS) {
            vertices = towards_neighbours(&vertices, triangles, step);
        }
        let vertices: Vec<WorldPoint> = vertices.into_iter().map(|vertex| WorldPoint(vertex.0)).collect();
        let mut normals = vec![Vec3::ZERO; vertices.len()];
        for corners in triangles {
            let area = Triangle(corners.map(|corner| vertices[corner as usize])).area_vector_mm2();
            corners.iter().for_each(|&corner| normals[corner as usize] += area);
        }
        let normals = towards_neighbours(&normals, triangles, 0.5).into_iter().map(unit).collect();
        Self { vertices, normals, triangles }
    }

    /// `is_shown` picks among the vertices.
    pub fn panel(&self, view: View, is_shown: impl Fn(usize) -> bool) -> Panel {
        let (camera, shown) = (view.camera(), (0..self.vertices.len()).filter(|&vertex| is_shown(vertex)));
        let extent = panels::extent(shown.map(|vertex| camera.flatten(self.vertices[vertex])));
        Panel { extent, caption: view.caption(), sides: camera.sides() }
    }

    /// The colour of each sample, where `paint` gives that of the surface in full light.
    pub fn draw(
        &self,
        camera: Camera,
        raster: &Raster,
        is_shown: impl Fn(usize) -> bool,
        mut paint: impl FnMut(&Hit) -> Colour,
    ) -> Vec<Option<Colour>> {
        let flat: Vec<[f64; 2]> = self.vertices.iter().map(|vertex| camera.flatten(*vertex)).collect();
        let heights: Vec<f64> = self.vertices.iter().map(|vertex| camera.towards.dot(Vec3(vertex.0))).collect();
        let all = self.triangles.iter().map(|corners| corners.map(|corner| corner as usize));
        let shown = all.filter(|corners| corners.iter().all(|&corner| is_shown(corner)));
        let height =
            |[a, b, c]: [usize; 3], [u, v, w]: [f64; 3]| (u * heights[a] + v * heights[b] + w * heights[c]) as f32;

        let mut nearest = vec![f32::MIN; raster.shape[0] * raster.shape[1]];
        for corners in shown.clone() {
            raster.fill(corners.map(|corner| flat[corner]), |sample, weights| {
                nearest[sample] = nearest[sample].max(height(corners, weights));
            });
        }
        let around = surroundings(&nearest, raster.shape, (SHADOW_REACH_MM / raster.pixel_mm) as usize);

        let light = unit(camera.towards + camera.up * 0.3 - camera.right * 0.2);
        let mut colours = vec![None; nearest.len()];
        for corners in shown {
            let triangle = Triangle(corners.map(|corner| self.vertices[corner]));
            raster.fill(corners.map(|corner| flat[corner]), |sample, weights| {
                if height(corners, weights) < nearest[sample] {
                    return;
                }
                let normal = unit((0..3).fold(Vec3::ZERO, |sum, at| sum + self.normals[corners[at]] * weights[at]));
                // At an outline the smoothed normal may turn away a little.
                let is_inside =
                    normal.dot(camera.towards) < -0.3 && triangle.area_vector_mm2().dot(camera.towards) < 0.0;
                if is_inside {
                    colours[sample] = Some(NO_VALUE);
                    return;
                }
                let facing = normal.dot(light).max(0.0);
                let open =
                    1.0 - SHADOW * (f64::from(around[sample] - nearest[sample]) / SHADOW_DEPTH_MM).clamp(0.0, 1.0);
                let (lit, gloss) = (open * (AMBIENT + (1.0 - AMBIENT) * facing), open * GLOSS * facing.powi(16));
                let own = paint(&Hit { corners, weights, position: triangle.at(weights) }).map(f64::from);
                colours[sample] = Some(own.map(|part| (part * lit + (255.0 - part) * gloss + 0.5) as u8));
            });
        }
        colours
    }
}

fn unit(vector: Vec3) -> Vec3 {
    vector / vector.norm().max(1e-300)
}

/// Moves each vertex's value a share of the way to the mean of its neighbours'.
fn towards_neighbours(values: &[Vec3], triangles: &[[u32; 3]], share: f64) -> Vec<Vec3> {
    let mut pulls = vec![(Vec3::ZERO, 0.0_f64); values.len()];
    for corners in triangles {
        let sum = corners.iter().fold(Vec3::ZERO, |sum, &corner| sum + values[corner as usize]);
        for &corner in corners {
            let (pull, count) = &mut pulls[corner as usize];
            (*pull, *count) = (*pull + sum - values[corner as usize] * 3.0, *count + 2.0);
        }
    }
    values.iter().zip(pulls).map(|(&value, (pull, count))| value + pull * (share / count.max(1.0))).collect()
}

/// The mean height in a square around each sample that the surface covers.
fn surroundings(heights: &[f32], [width, rows]: [usize; 2], reach: usize) -> Vec<f32> {
    let (mut means, mut totals) = (heights.to_vec(), Vec::new());
    for (lines, line_step, count, step) in [(rows, width, width, 1), (width, 1, rows, width)] {
        for line in 0..lines {
            let sample = |at: usize| line * line_step + at * step;
            totals.clear();
            totals.push((0.0, 0));
            for at in 0..count {
                let ((sum, covered), height) = (totals[at], means[sample(at)]);
                totals.push(if height > f32::MIN { (sum + f64::from(height), covered + 1) } else { (sum, covered) });
            }
            for at in (0..count).filter(|&at| heights[sample(at)] > f32::MIN) {
                let (before, after) = (totals[at.saturating_sub(reach)], totals[(at + reach + 1).min(count)]);
                means[sample(at)] = ((after.0 - before.0) / f64::from(after.1 - before.1)) as f32;
            }
        }
    }
    means
}
