//! Asking where the sampled tissue is, with or without a mesh.

use aldini_fault::{Fault, Result};
use aldini_model::{Anatomy, Bounds, Millimetres, TetMesh, TissueId, Vec3, WorldPoint};
use rayon::prelude::*;

/// The spacings at which a box is scanned: the second only if the first finds nothing.
const SCANS_MM: [f64; 2] = [2.0, 1.0];

#[derive(Clone, Copy)]
pub struct TissueFinder<'a> {
    pub body: Body<'a>,
    pub tissue: TissueId,
    pub name: &'a str,
}

#[derive(Clone, Copy)]
pub enum Body<'a> {
    Mesh(&'a TetMesh),
    /// With the resolution at which it will be meshed.
    Anatomy(&'a dyn Anatomy, Millimetres),
}

impl TissueFinder<'_> {
    pub(crate) fn no_tissue(&self) -> Fault {
        Fault::input("leadfield.tissue", format!("the head holds no `{}`", self.name))
            .remedy("sample a tissue that is there, or use a finer mesh.resolution_mm if it is thin")
    }

    pub fn require_tissue(&self) -> Result<()> {
        let is_there = match self.body {
            Body::Mesh(mesh) => mesh.tissues().contains(&self.tissue),
            Body::Anatomy(..) => self.meets(self.bounds(), |_| true),
        };
        if is_there { Ok(()) } else { Err(self.no_tissue()) }
    }

    /// A box around the head.
    pub(crate) fn bounds(&self) -> Bounds {
        match self.body {
            Body::Anatomy(anatomy, _) => anatomy.bounds(),
            Body::Mesh(mesh) => mesh.bounds().unwrap_or(Bounds { min: WorldPoint::ORIGIN, max: WorldPoint::ORIGIN }),
        }
    }

    /// Whether each point is within reach of the tissue, or may be so once there is a mesh.
    pub(crate) fn within(&self, points: &[WorldPoint], reach_mm: f64) -> Vec<bool> {
        match self.body {
            Body::Mesh(mesh) => {
                let sites = aldini_leadfield::nearest(mesh, Some(self.tissue), points, Millimetres(reach_mm));
                sites.iter().map(Option::is_some).collect()
            }
            Body::Anatomy(anatomy, resolution) => {
                // A mesh may stray this far from its anatomy.
                let reach_mm = reach_mm + (0.5 + resolution.0 / 2.0);
                let around = lattice(ball_bounds(WorldPoint::ORIGIN, reach_mm), 4.0 * reach_mm.clamp(2.0, 25.0));
                let mut steps: Vec<Vec3> =
                    around.map(|point| Vec3(point.0)).filter(|step| step.norm() <= reach_mm).collect();
                steps.push(Vec3::ZERO);
                steps.sort_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()));
                let is_near = |&point: &WorldPoint| {
                    steps.iter().any(|&step| anatomy.tissue_at(point + step) == Some(self.tissue))
                };
                points.par_iter().map(is_near).collect()
            }
        }
    }

    /// The distance to the tissue, to about a millimetre.
    pub(crate) fn distance_mm(&self, point: WorldPoint) -> Result<f64> {
        let distance = match self.body {
            Body::Mesh(mesh) => {
                aldini_leadfield::nearest(mesh, Some(self.tissue), &[point], Millimetres(f64::INFINITY))[0]
                    .map(|site| site.position.distance(point))
            }
            Body::Anatomy(anatomy, _) => {
                let inside = lattice(anatomy.bounds(), scans(anatomy.bounds())[1])
                    .filter(|&at| anatomy.tissue_at(at) == Some(self.tissue));
                inside.map(|at| at.distance(point)).min_by(f64::total_cmp)
            }
        };
        distance.ok_or_else(|| self.no_tissue())
    }

    /// Whether any of the tissue lies in a region.
    pub(crate) fn meets(&self, bounds: Bounds, holds: impl Fn(WorldPoint) -> bool + Sync) -> bool {
        match self.body {
            Body::Mesh(mesh) => {
                !aldini_leadfield::sample_region(mesh, self.tissue, bounds, holds, |_| true, 1000).sites.is_empty()
            }
            Body::Anatomy(anatomy, _) => scans(bounds)
                .into_iter()
                .any(|count| lattice(bounds, count).any(|at| anatomy.tissue_at(at) == Some(self.tissue) && holds(at))),
        }
    }

    /// The centroid of the tissue in a region, if it has any.
    pub(crate) fn centroid(&self, bounds: Bounds, holds: impl Fn(WorldPoint) -> bool + Sync) -> Option<WorldPoint> {
        let points: Vec<WorldPoint> = match self.body {
            Body::Mesh(mesh) => {
                let sample = aldini_leadfield::sample_region(mesh, self.tissue, bounds, holds, |_| true, 10_000);
                sample.sites.iter().map(|site| site.position).collect()
            }
            Body::Anatomy(anatomy, _) => lattice(bounds, scans(bounds)[1])
                .filter(|&at| anatomy.tissue_at(at) == Some(self.tissue) && holds(at))
                .collect(),
        };
        let first = *points.first()?;
        Some(first + points.iter().fold(Vec3::ZERO, |sum, &point| sum + (point - first)) / points.len() as f64)
    }

    /// A box around the part of the head where something holds, if there is any.
    pub(crate) fn bounds_of(&self, holds: impl Fn(WorldPoint) -> bool + Sync) -> Option<Bounds> {
        let head = self.bounds();
        scans(head).into_iter().find_map(|count| {
            let margin = 2.0 * head.longest_side_mm() / count;
            lattice(head, count).filter(|&at| holds(at)).map(|at| ball_bounds(at, margin)).reduce_with(Bounds::union)
        })
    }
}

pub(crate) fn ball_bounds(centre: WorldPoint, radius_mm: f64) -> Bounds {
    Bounds { min: centre + Vec3([-radius_mm; 3]), max: centre + Vec3([radius_mm; 3]) }
}

/// How many points lie along a box's longest side in each scan. A small box is scanned more finely.
fn scans(bounds: Bounds) -> [f64; 2] {
    SCANS_MM.map(|mm| bounds.longest_side_mm().clamp(50.0, 300.0) / mm)
}

/// The centres of cubes that fill a box, with `count` along its longest side.
fn lattice(bounds: Bounds, count: f64) -> impl ParallelIterator<Item = WorldPoint> {
    let spacing = bounds.longest_side_mm() / count;
    let [nx, ny, nz] = bounds.size().0.map(|side| ((side / spacing).ceil() as usize).max(1));
    (0..ny * nz).into_par_iter().flat_map_iter(move |row| {
        (0..nx).map(move |i| bounds.min + Vec3([i, row % ny, row / ny].map(|index| (index as f64 + 0.5) * spacing)))
    })
}
