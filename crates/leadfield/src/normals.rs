//! The direction into the cortex.
//!
//! Depth is 0 outside the cortex, 1 in it and 2 in the tissues that it encloses. The normal is the gradient of the
//! smoothed depth: a weighted mean of the inward normals of the pial and white surfaces nearby. No face has to be
//! found, because Σₑ Vₑ ∇ψₙ over a tissue's elements is ∮ ψₙ n dS, the outward area at the node n, and zero inside.

use aldini_model::{Bounds, Direction, TetMesh, TissueId, Vec3, WorldPoint};
use rayon::prelude::*;

use crate::FieldError;
use crate::average::weighted_gradients;

/// The finest grid, whose kernel has a standard deviation of 1.15 times this: about half the cortex's thickness.
const FINEST_SPACING_MM: f64 = 1.3;

/// The most cells along a grid's side.
const MOST_CELLS: f64 = 200.0;

/// Each wider kernel, as (spacing, weight) relative to the finest. They decide only where no surface is near.
const SCALES: [(f64, f64); 3] = [(1.0, 1.0), (3.0, 0.1), (9.0, 0.01)];

/// A neighbour lies inside the cortex when their interface wraps this share of the cortex's volume.
const LEAST_ENCLOSED_SHARE: f64 = 0.02;

/// The direction into the cortex at one place.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Normal {
    /// From the pial surface towards the white matter.
    pub direction: Direction,
    /// 1 where all surface nearby faces the same way, and near 0 where opposite banks cancel.
    pub agreement: f64,
    /// The tissue's volume nearby for each mm² that it shares with the enclosed tissues, over the same for all of it.
    /// About 1 in a sheet, and twice that or more in a mass whose folds are not resolved, such as the cerebellum.
    pub relative_thickness: f64,
}

/// The normals of a tissue, as a smooth function of place.
#[derive(Debug, Clone)]
pub struct Normals {
    enclosed: Vec<TissueId>,
    scales: Vec<(Smoothed<4>, f64)>,
    /// Shares of the cortex's volume and of its inner surface, if it has one.
    bulk: Option<Smoothed<2>>,
}

impl Normals {
    /// The normals of a tissue. What lies inside it is told from the geometry, not from names.
    pub fn new(mesh: &TetMesh, cortex: TissueId) -> Result<Self, FieldError> {
        let mut areas = vec![Vec3::ZERO; mesh.nodes().len()];
        let own_areas = || add_outward_areas(mesh, |tissue| tissue == cortex, &mut areas);
        let (volume, neighbours) = rayon::join(own_areas, || neighbours(mesh, cortex));
        let bounds = Bounds::around(on_surface(mesh, &areas).map(|(place, _)| place)).ok_or(FieldError::EmptyTissue)?;
        let enclosed = enclosed_tissues(mesh, cortex, (&areas, &neighbours), bounds.min.lerp(bounds.max, 0.5), volume);
        let mut inner = vec![Vec3::ZERO; areas.len()];
        add_outward_areas(mesh, |tissue| enclosed.contains(&tissue), &mut inner);
        let shared = mesh
            .nodes()
            .iter()
            .zip(areas.iter().zip(&inner))
            .filter(|(_, (own, inner))| is_area(own) && is_area(inner));
        let shared: Vec<(WorldPoint, f64)> = shared.map(|(&place, (_, inner))| (place, inner.norm())).collect();
        areas.iter_mut().zip(inner).for_each(|(area, inner)| *area += inner);

        let surface: Vec<(WorldPoint, Vec3)> = on_surface(mesh, &areas).collect();
        // A kernel narrower than the nodes' spacing would show single nodes.
        let node_spacing = (surface.iter().map(|(_, area)| area.norm()).sum::<f64>() / surface.len() as f64).sqrt();
        let size = bounds.size();
        let finest = FINEST_SPACING_MM.max(0.5 * node_spacing).max(size[0].max(size[1]).max(size[2]) / MOST_CELLS);
        let sized = || surface.iter().map(|&(place, area)| (place, [area[0], area[1], area[2], area.norm()]));
        let scales = SCALES.par_iter().map(|&(wider, weight)| (Smoothed::new(sized(), bounds, wider * finest), weight));

        let inner_area: f64 = shared.iter().map(|(_, area)| area).sum();
        let bulk = || {
            let elements = (0..mesh.elements().len()).filter(|&element| mesh.tissues()[element] == cortex);
            let volumes = elements.map(|element| {
                let shape = mesh.tetrahedron(element);
                let [a, b, c, d] = shape.0;
                (a.lerp(b, 0.5).lerp(c.lerp(d, 0.5), 0.5), [weighted_gradients(&shape).1 / volume, 0.0])
            });
            let areas = shared.iter().map(|&(place, area)| (place, [0.0, area / inner_area]));
            // A kernel wider than the mean thickness sees the inner surface from anywhere in a folded sheet.
            Smoothed::new(volumes.chain(areas), bounds, finest.max(1.5 * volume / inner_area))
        };
        let (bulk, scales) = rayon::join(|| (inner_area > 0.0).then(bulk), || scales.collect());
        Ok(Self { enclosed, scales, bulk })
    }

    /// The tissues that the cortex encloses. With none, normals point inwards from its own surface.
    pub fn enclosed(&self) -> &[TissueId] {
        &self.enclosed
    }

    /// The normal at a place, unless no surface is near it.
    pub fn at(&self, point: WorldPoint) -> Option<Normal> {
        let (mut outward, mut area) = (Vec3::ZERO, 0.0);
        for (smoothed, weight) in &self.scales {
            let [x, y, z, size] = smoothed.at(point);
            outward += Vec3::new(x, y, z) * *weight;
            area += size * weight;
        }
        let [volume, inner_area] = self.bulk.as_ref().map_or([1.0; 2], |bulk| bulk.at(point));
        let relative_thickness = volume / inner_area.max(f64::MIN_POSITIVE);
        Some(Normal { direction: (-outward).direction()?, agreement: outward.norm() / area, relative_thickness })
    }
}

/// Adds ∮ ψₙ n dS over the boundary of some tissues to each node, and gives their volume.
fn add_outward_areas(mesh: &TetMesh, chosen: impl Fn(TissueId) -> bool, areas: &mut [Vec3]) -> f64 {
    let mut total = 0.0;
    for element in (0..mesh.elements().len()).filter(|&element| chosen(mesh.tissues()[element])) {
        let (gradients, volume) = weighted_gradients(&mesh.tetrahedron(element));
        total += volume;
        for (node, gradient) in mesh.elements()[element].into_iter().zip(gradients) {
            areas[node as usize] += gradient;
        }
    }
    total
}

/// Whether a node's area is more than rounding error.
fn is_area(area: &Vec3) -> bool {
    area.norm_squared() > 1e-16
}

fn on_surface<'a>(mesh: &'a TetMesh, areas: &'a [Vec3]) -> impl Iterator<Item = (WorldPoint, Vec3)> + 'a {
    mesh.nodes().iter().copied().zip(areas.iter().copied()).filter(|(_, area)| is_area(area))
}

/// Another tissue at each node, if it has one.
fn neighbours(mesh: &TetMesh, cortex: TissueId) -> Vec<TissueId> {
    let mut neighbours = vec![cortex; mesh.nodes().len()];
    for (corners, &tissue) in mesh.elements().iter().zip(mesh.tissues()).filter(|&(_, &tissue)| tissue != cortex) {
        corners.iter().for_each(|&node| neighbours[node as usize] = tissue);
    }
    neighbours
}

/// By Gauss's theorem, −⅓ ∮ x·n dS over an interface is the volume that the cortex wraps there. It is negative
/// for a neighbour on the outside.
fn enclosed_tissues(
    mesh: &TetMesh,
    cortex: TissueId,
    (areas, neighbours): (&[Vec3], &[TissueId]),
    centre: WorldPoint,
    volume: f64,
) -> Vec<TissueId> {
    let mut wrapped = [0.0; 256];
    for ((&place, &area), neighbour) in mesh.nodes().iter().zip(areas).zip(neighbours) {
        wrapped[neighbour.index()] -= (place - centre).dot(area) / 3.0;
    }
    let inside = |tissue: &TissueId| *tissue != cortex && wrapped[tissue.index()] > LEAST_ENCLOSED_SHARE * volume;
    (0..=u8::MAX).map(TissueId).filter(inside).collect()
}

/// Some amounts for each mm³, spread over a grid and blurred.
#[derive(Debug, Clone)]
struct Smoothed<const N: usize> {
    origin: WorldPoint,
    spacing: f64,
    shape: [usize; 3],
    cells: Vec<[f32; N]>,
}

impl<const N: usize> Smoothed<N> {
    const BINOMIAL: [f32; 5] = [1. / 16., 4. / 16., 6. / 16., 4. / 16., 1. / 16.];
    /// Cells around the tissue: the blur's reach and the two interpolations'.
    const MARGIN: usize = 4;

    fn new(amounts: impl Iterator<Item = (WorldPoint, [f64; N])>, bounds: Bounds, spacing: f64) -> Self {
        let shape = bounds.size().0.map(|side| (side / spacing) as usize + 2 + 2 * Self::MARGIN);
        let origin = bounds.min + Vec3([-spacing * Self::MARGIN as f64; 3]);
        let mut grid = Self { origin, spacing, shape, cells: vec![[0.0; N]; shape.iter().product()] };
        for (place, amount) in amounts {
            let density = amount.map(|part| part / spacing.powi(3));
            for (cell, weight) in grid.corners(place).into_iter().flatten() {
                grid.cells[cell].iter_mut().zip(density).for_each(|(sum, part)| *sum += (weight * part) as f32);
            }
        }
        for stride in [1, shape[0], shape[0] * shape[1]] {
            grid.blur(stride);
        }
        grid
    }

    /// Blurs along the axis whose cells are `stride` apart. What wraps into the next row lands in its margin.
    fn blur(&mut self, stride: usize) {
        let blurred = (0..self.cells.len()).into_par_iter().with_min_len(1 << 12).map(|cell| {
            let mut sum = [0.0; N];
            for (tap, weight) in Self::BINOMIAL.into_iter().enumerate() {
                if let Some(source) = self.cells.get((cell + tap * stride).wrapping_sub(2 * stride)) {
                    sum.iter_mut().zip(source).for_each(|(sum, part)| *sum += weight * part);
                }
            }
            sum
        });
        self.cells = blurred.collect();
    }

    /// The eight cells around a place and their trilinear weights, unless the grid ends before it.
    #[inline(always)]
    fn corners(&self, place: WorldPoint) -> Option<[(usize, f64); 8]> {
        let at = (place - self.origin) / self.spacing;
        (0..3).all(|axis| at[axis] >= 0.0 && at[axis] < (self.shape[axis] - 1) as f64).then(|| {
            let [i, j, k] = at.0.map(|along| along as u32);
            let [x, y, z] =
                [at[0] - f64::from(i), at[1] - f64::from(j), at[2] - f64::from(k)].map(|past| [1.0 - past, past]);
            let cell = |i: u32, j: u32, k: u32| (k as usize * self.shape[1] + j as usize) * self.shape[0] + i as usize;
            std::array::from_fn(|corner| {
                let [a, b, c] = [corner & 1, corner >> 1 & 1, corner >> 2];
                (cell(i + a as u32, j + b as u32, k + c as u32), z[c] * y[b] * x[a])
            })
        })
    }

    fn at(&self, place: WorldPoint) -> [f64; N] {
        let mut sum = [0.0; N];
        for (cell, weight) in self.corners(place).into_iter().flatten() {
            sum.iter_mut().zip(self.cells[cell]).for_each(|(sum, part)| *sum += weight * f64::from(part));
        }
        sum
    }
}
