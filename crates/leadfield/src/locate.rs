//! Finding the element that holds a point.
//!
//! The points are sorted into cells and the elements swept past them once, so that a mesh needs no index.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use aldini_model::{Bounds, Millimetres, TetMesh, Tetrahedron, TissueId, Triangle, Vec3, WorldPoint};
use rayon::prelude::*;

use crate::ELEMENT_CHUNK;

/// A point on a face belongs to the element, in spite of rounding.
const ON_FACE: f64 = 1e-9;

/// A place inside a mesh.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Site {
    /// The element that holds it.
    pub element: u32,
    /// Where it is.
    pub position: WorldPoint,
}

/// Where each point lies in one tissue, or in any for `None`. A call sweeps the whole mesh, so pass all points at once.
pub fn locate(mesh: &TetMesh, tissue: Option<TissueId>, points: &[WorldPoint]) -> Vec<Option<Site>> {
    let found = sweep(mesh, tissue, points, ON_FACE, |element, point| holds(element, point).then_some(0.0));
    found.zip(points).map(|(element, &position)| Some(Site { element: element?, position })).collect()
}

/// Like [`locate`], but a point up to `reach` outside moves to the nearest place inside. The reach may be infinite.
pub fn nearest(
    mesh: &TetMesh,
    tissue: Option<TissueId>,
    points: &[WorldPoint],
    reach: Millimetres,
) -> Vec<Option<Site>> {
    let mut sites = locate(mesh, tissue, points);
    let outside: Vec<usize> = (0..points.len()).filter(|&index| sites[index].is_none()).collect();
    let strays: Vec<WorldPoint> = outside.iter().map(|&index| points[index]).collect();
    let found = sweep(mesh, tissue, &strays, reach.0, |element, point| {
        Some(onto(element, point).distance(point)).filter(|&distance| distance <= reach.0)
    });
    for (element, index) in found.zip(outside) {
        sites[index] =
            element.map(|element| Site { element, position: onto(&mesh.tetrahedron(element as usize), points[index]) });
    }
    sites
}

fn holds(element: &Tetrahedron, point: WorldPoint) -> bool {
    element.barycentric(point).iter().all(|&weight| weight >= -ON_FACE)
}

/// The nearest point on an element's faces.
fn onto(element: &Tetrahedron, point: WorldPoint) -> WorldPoint {
    let mut on_faces = Tetrahedron::FACES.map(|face| Triangle(face.map(|corner| element.0[corner])).nearest(point));
    on_faces.sort_by(|a, b| a.distance(point).total_cmp(&b.distance(point)));
    on_faces[0]
}

/// For each point, the element within `reach` at the least `distance`; of equals, the first.
fn sweep(
    mesh: &TetMesh,
    tissue: Option<TissueId>,
    points: &[WorldPoint],
    reach: f64,
    distance: impl Fn(&Tetrahedron, WorldPoint) -> Option<f64> + Sync,
) -> impl Iterator<Item = Option<u32>> {
    // A distance's bits above an element's number: the least such word is the answer, in any order of work.
    let best: Vec<AtomicU64> = points.iter().map(|_| AtomicU64::new(u64::MAX)).collect();
    if let Some(cells) = Cells::new(mesh, points, reach) {
        let beyond = sides_beyond(mesh, points, reach);
        let try_element = |index: usize| {
            let element = mesh.tetrahedron(index);
            let bounds = box_of(&element);
            cells.visit(widened(bounds, reach), |member| {
                let (point, best) = (points[member], &best[member]);
                let gap = gap_squared(bounds, point);
                // Before the first hit these bits are NaN, which `min` passes over.
                let limit = (f64::from(f32::from_bits((best.load(Relaxed) >> 32) as u32)) * 1.001 + ON_FACE).min(reach);
                if gap <= limit * limit
                    && let Some(distance) = distance(&element, point)
                {
                    best.fetch_min(u64::from((distance as f32).to_bits()) << 32 | index as u64, Relaxed);
                }
            });
        };
        // An element is aside if its nodes, and all between them in the order, lie beyond one side.
        let changes = beyond.iter().zip(&beyond[1..]).map(|(&own, &next)| (own == 0) | (own != next));
        mesh.runs_at(&Vec::from_iter(changes.chain([true]))).into_par_iter().for_each(|run| {
            let (elements, tissues) = (&mesh.elements()[run.clone()], &mesh.tissues()[run.clone()]);
            for ((index, nodes), &own) in run.zip(elements).zip(tissues) {
                let is_aside = || nodes.iter().fold(u8::MAX, |all, &node| all & beyond[node as usize]) != 0;
                if tissue.is_none_or(|tissue| tissue == own) && !is_aside() {
                    try_element(index);
                }
            }
        });
    }
    best.into_iter().map(AtomicU64::into_inner).map(|word| (word != u64::MAX).then_some(word as u32))
}

/// For each node, a bit for each side of the box within reach of the points that it lies beyond.
fn sides_beyond(mesh: &TetMesh, points: &[WorldPoint], reach: f64) -> Vec<u8> {
    let around = Bounds::around(points.iter().copied().filter(|point| point.is_finite()));
    let Some(Bounds { min, max }) = around.map(|bounds| widened(bounds, 1.001 * reach + ON_FACE)) else {
        return vec![u8::MAX; mesh.nodes().len()];
    };
    let along =
        |node: &WorldPoint, axis: usize| u8::from(node[axis] < min[axis]) | u8::from(node[axis] > max[axis]) << 1;
    let sides = |node| along(node, 0) | along(node, 1) << 2 | along(node, 2) << 4;
    mesh.nodes().par_iter().with_min_len(ELEMENT_CHUNK).map(sides).collect()
}

#[inline]
fn box_of(element: &Tetrahedron) -> Bounds {
    let [a, b, c, d] = element.0.map(|corner| Bounds { min: corner, max: corner });
    a.union(b).union(c.union(d))
}

#[inline]
fn widened(bounds: Bounds, margin: f64) -> Bounds {
    Bounds { min: bounds.min + Vec3([-margin; 3]), max: bounds.max + Vec3([margin; 3]) }
}

#[inline]
fn gap_squared(bounds: Bounds, point: WorldPoint) -> f64 {
    let gap = |axis: usize| (bounds.min[axis] - point[axis]).max(point[axis] - bounds.max[axis]).max(0.0);
    Vec3::new(gap(0), gap(1), gap(2)).norm_squared()
}

/// Points sorted into the cubes of a grid over the mesh. Those beyond it are in its outermost cubes.
struct Cells {
    origin: WorldPoint,
    per_mm: f64,
    shape: [usize; 3],
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Cells {
    /// `None` when there is nothing to sweep.
    fn new(mesh: &TetMesh, points: &[WorldPoint], reach: f64) -> Option<Self> {
        points.first()?;
        let bounds = mesh.bounds()?;
        let size = bounds.size();
        let along_longest = (points.len().max((mesh.elements().len() / 16).min(1000 * points.len())) as f64).cbrt();
        let per_mm = 1.0 / (size[0].max(size[1]).max(size[2]) / along_longest).max(reach);
        let shape = size.0.map(|side| (side * per_mm) as usize + 1);
        let mut cells = Self { origin: bounds.min, per_mm, shape, starts: Vec::new(), members: Vec::new() };

        let within = widened(bounds, reach);
        let mut keyed: Vec<(u32, u32)> = (points.par_iter().enumerate())
            .filter(|(_, point)| point.is_finite() && within.contains(**point))
            .map(|(member, &point)| (cells.offset(cells.cell(point)) as u32, member as u32))
            .collect();
        keyed.par_sort_unstable();
        cells.starts = vec![0; shape.iter().product::<usize>() + 1];
        for &(cell, _) in &keyed {
            cells.starts[cell as usize + 1] += 1;
        }
        for cell in 1..cells.starts.len() {
            cells.starts[cell] += cells.starts[cell - 1];
        }
        cells.members = keyed.into_iter().map(|(_, member)| member).collect();
        Some(cells)
    }

    #[inline]
    fn cell(&self, point: WorldPoint) -> [usize; 3] {
        let along = |axis: usize| ((point[axis] - self.origin[axis]) * self.per_mm) as u32 as usize;
        [along(0).min(self.shape[0] - 1), along(1).min(self.shape[1] - 1), along(2).min(self.shape[2] - 1)]
    }

    #[inline]
    fn offset(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.shape[0] * (j + self.shape[1] * k)
    }

    /// Visits the points of every cube that meets a box.
    #[inline]
    fn visit(&self, bounds: Bounds, mut visit: impl FnMut(usize)) {
        let (low, high) = (self.cell(bounds.min), self.cell(bounds.max));
        for k in low[2]..high[2] + 1 {
            for j in low[1]..high[1] + 1 {
                let (from, to) =
                    (self.starts[self.offset([low[0], j, k])], self.starts[self.offset([high[0], j, k]) + 1]);
                self.members[from as usize..to as usize].iter().for_each(|&member| visit(member as usize));
            }
        }
    }
}
