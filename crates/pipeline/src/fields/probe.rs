//! Asking where the sampled tissue is, with or without a mesh.

use std::sync::Arc;

use aldini_model::{Anatomy, Bounds, Millimetres, TetMesh, TissueId, Vec3, WorldPoint};
use rayon::prelude::*;

use crate::stages::import::{self, Form, Imported};
use crate::stages::mesh;
use crate::study::Study;
use crate::{Error, Result, StageName};

/// The spacings at which a box is scanned: the second only if the first finds nothing.
const SCANS_MM: [f64; 2] = [2.0, 1.0];

pub(crate) struct Probe {
    head: Held,
    tissue: TissueId,
    name: String,
    /// How far a mesh may stray from its anatomy.
    slack_mm: f64,
}

enum Held {
    Meshed(Arc<TetMesh>),
    Imported(Arc<Imported>),
}

enum Source<'a> {
    Mesh(&'a TetMesh),
    Anatomy(&'a dyn Anatomy),
}

impl Probe {
    /// The mesh if there is one already, or else the anatomy.
    pub fn of(study: &Study) -> Result<Self> {
        if study.finished(StageName::Mesh).is_some() {
            return Self::in_mesh(study, mesh::load(study)?);
        }
        Self::new(study, Held::Imported(import::load(study)?))
    }

    pub fn in_mesh(study: &Study, mesh: Arc<TetMesh>) -> Result<Self> {
        Self::new(study, Held::Meshed(mesh))
    }

    fn new(study: &Study, head: Held) -> Result<Self> {
        let (name, slack_mm) =
            (study.settings().leadfield.tissue.clone(), 0.5 + study.settings().mesh.resolution_mm / 2.0);
        Ok(Self { head, tissue: super::sampled_tissue(study)?, name, slack_mm })
    }

    fn source(&self) -> Source<'_> {
        match &self.head {
            Held::Meshed(mesh) => Source::Mesh(mesh),
            Held::Imported(imported) => match &imported.form {
                Form::Mesh(mesh) => Source::Mesh(mesh),
                Form::Anatomy(anatomy) => Source::Anatomy(&**anatomy),
            },
        }
    }

    pub fn no_tissue(&self) -> Error {
        Error::input("leadfield.tissue", format!("the head holds no `{}`", self.name))
            .remedy("sample a tissue that is there, or use a finer mesh.resolution_mm if it is thin")
    }

    pub fn require_tissue(&self) -> Result<()> {
        let is_there = match self.source() {
            Source::Mesh(mesh) => mesh.tissues().contains(&self.tissue),
            Source::Anatomy(..) => self.meets(self.bounds(), |_| true),
        };
        if is_there { Ok(()) } else { Err(self.no_tissue()) }
    }

    /// A box around the head.
    pub fn bounds(&self) -> Bounds {
        match self.source() {
            Source::Anatomy(anatomy) => anatomy.bounds(),
            Source::Mesh(mesh) => Bounds::around(mesh.nodes().iter().copied())
                .unwrap_or(Bounds { min: WorldPoint::ORIGIN, max: WorldPoint::ORIGIN }),
        }
    }

    /// Whether each point is within reach of the tissue, or may be so once there is a mesh.
    pub fn within(&self, points: &[WorldPoint], reach_mm: f64) -> Vec<bool> {
        match self.source() {
            Source::Mesh(mesh) => {
                let sites = aldini_leadfield::nearest(mesh, Some(self.tissue), points, Millimetres(reach_mm));
                sites.iter().map(Option::is_some).collect()
            }
            Source::Anatomy(anatomy) => {
                let reach_mm = reach_mm + self.slack_mm;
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
    pub fn distance_mm(&self, point: WorldPoint) -> Result<f64> {
        let distance = match self.source() {
            Source::Mesh(mesh) => {
                aldini_leadfield::nearest(mesh, Some(self.tissue), &[point], Millimetres(f64::INFINITY))[0]
                    .map(|site| site.position.distance(point))
            }
            Source::Anatomy(anatomy) => {
                let inside = lattice(anatomy.bounds(), scans(anatomy.bounds())[1])
                    .filter(|&at| anatomy.tissue_at(at) == Some(self.tissue));
                inside.map(|at| at.distance(point)).min_by(f64::total_cmp)
            }
        };
        distance.ok_or_else(|| self.no_tissue())
    }

    /// Whether any of the tissue lies in a region.
    pub fn meets(&self, bounds: Bounds, holds: impl Fn(WorldPoint) -> bool + Sync) -> bool {
        match self.source() {
            Source::Mesh(mesh) => {
                !aldini_leadfield::sample_region(mesh, self.tissue, bounds, holds, |_| true, 1000).sites.is_empty()
            }
            Source::Anatomy(anatomy) => scans(bounds)
                .into_iter()
                .any(|count| lattice(bounds, count).any(|at| anatomy.tissue_at(at) == Some(self.tissue) && holds(at))),
        }
    }

    /// A box around the part of the head where something holds, if there is any.
    pub fn bounds_of(&self, holds: impl Fn(WorldPoint) -> bool + Sync) -> Option<Bounds> {
        let head = self.bounds();
        scans(head).into_iter().find_map(|count| {
            let margin = 2.0 * longest_side(head) / count;
            lattice(head, count).filter(|&at| holds(at)).map(|at| ball_bounds(at, margin)).reduce_with(Bounds::union)
        })
    }
}

pub(super) fn ball_bounds(centre: WorldPoint, radius_mm: f64) -> Bounds {
    Bounds { min: centre + Vec3([-radius_mm; 3]), max: centre + Vec3([radius_mm; 3]) }
}

pub(crate) fn longest_side(bounds: Bounds) -> f64 {
    bounds.size().0.into_iter().fold(0.0, f64::max)
}

/// How many points lie along a box's longest side in each scan. A small box is scanned more finely.
fn scans(bounds: Bounds) -> [f64; 2] {
    SCANS_MM.map(|mm| longest_side(bounds).clamp(50.0, 300.0) / mm)
}

/// The centres of cubes that fill a box, with `count` along its longest side.
fn lattice(bounds: Bounds, count: f64) -> impl ParallelIterator<Item = WorldPoint> {
    let spacing = longest_side(bounds) / count;
    let [nx, ny, nz] = bounds.size().0.map(|side| ((side / spacing).ceil() as usize).max(1));
    (0..ny * nz).into_par_iter().flat_map_iter(move |row| {
        (0..nx).map(move |i| bounds.min + Vec3([i, row % ny, row / ny].map(|index| (index as f64 + 0.5) * spacing)))
    })
}
