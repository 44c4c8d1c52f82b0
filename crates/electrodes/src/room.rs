//! Where on a scalp electrodes of one shape may lie: off the face, the ears and the cuts, and apart from each other.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::TAU;

use aldini_model::cap::Shape;
use aldini_model::{Millimetres, Vec3, WorldPoint};
use rstar::RTree;

use crate::chart::{Chart, Flat};
use crate::outline::Outline;
use crate::scalp::Scalp;
use crate::zone::Zone;
use crate::{Landmarks, Remark};

/// An electrode's edge stays this far from what is barred.
const CLEARANCE_MM: f64 = 5.0;

/// The directions along the scalp follow its mean normal within this radius.
const BEARING_MM: f64 = 8.0;

/// The side of the cubes in each of which one place is tried when seats are spread.
const CELL_MM: f64 = 4.0;

/// The part of a scalp that has room for electrodes of one shape.
#[derive(Debug)]
pub struct Room<'a> {
    scalp: &'a Scalp,
    outline: Outline,
    /// Points that each stand for an equal share of the shape.
    samples: Vec<Flat>,
    gap_mm: f64,
    is_barred: Vec<bool>,
    /// The nodes where barred faces meet others.
    border: RTree<[f64; 3]>,
    remark: Remark,
}

/// A place with room for an electrode.
#[derive(Debug, Clone)]
pub struct Seat {
    chart: Chart,
    centre: WorldPoint,
    shares: Vec<(u32, f64)>,
}

impl Seat {
    /// Its centre on the scalp.
    pub fn centre(&self) -> WorldPoint {
        self.centre
    }

    /// The mesh's nodes that an even current through it enters, each with a share. A node may come several times.
    pub fn shares(&self) -> &[(u32, f64)] {
        &self.shares
    }

    /// A step of this length in the scalp's tangent plane, on a bearing in radians.
    pub fn step(&self, length_mm: f64, bearing: f64) -> Vec3 {
        self.chart.on_tangent_plane([length_mm * bearing.cos(), length_mm * bearing.sin()]) - self.centre
    }
}

impl<'a> Room<'a> {
    /// The room for a shape whose edges keep a `gap` between them. The face and the ears are told by the head's
    /// fiducials; without them, the room is no more than the `cap`'s sites cover.
    ///
    /// # Panics
    /// If [`check_shape`](crate::check_shape) refuses the shape.
    pub fn new(scalp: &'a Scalp, head: Option<&Landmarks>, cap: &[WorldPoint], shape: Shape, gap: Millimetres) -> Self {
        let outline = Outline::of(shape);
        let zone = Zone::new(scalp, head, cap, outline.reach_mm().min(10.0) + CLEARANCE_MM);
        let is_barred = zone.barred_faces(scalp);
        let corners = |barred: bool| {
            let faces = scalp.faces().iter().zip(&is_barred).filter(move |(_, own)| **own == barred);
            faces.flat_map(|(face, _)| face.nodes.into_iter().zip(face.triangle.0))
        };
        let open: BTreeSet<u32> = corners(false).map(|(node, _)| node).collect();
        let border: BTreeMap<u32, WorldPoint> = corners(true).filter(|(node, _)| open.contains(node)).collect();
        let border = RTree::bulk_load(border.into_values().map(|point| point.0).collect());
        Self { scalp, outline, samples: samples(shape), gap_mm: gap.0, is_barred, border, remark: zone.remark() }
    }

    /// What was taken for the face and the ears.
    pub fn remark(&self) -> &Remark {
        &self.remark
    }

    /// The seat at the scalp's nearest place to a point, if there is room.
    pub fn seat(&self, near: WorldPoint) -> Option<Seat> {
        let foot = self.scalp.nearest(near).filter(|foot| !self.is_barred[foot.face])?;
        let chart = Chart::new(self.scalp, foot, BEARING_MM);
        let reach_mm = self.outline.reach_mm() + CLEARANCE_MM;
        let is_in_the_way = |point: &[f64; 3]| {
            let step = WorldPoint(*point) - foot.point;
            step.norm() < self.extent_mm(&chart, step) + CLEARANCE_MM
        };
        if self.border.locate_within_distance(foot.point.0, reach_mm * reach_mm).any(is_in_the_way)
            || !self.scalp.is_open(foot.face)
        {
            return None;
        }
        let mut shares = Vec::new();
        for &sample in &self.samples {
            let under = self.scalp.nearest(chart.on_tangent_plane(sample))?;
            let face = &self.scalp.faces()[under.face];
            let [a, b, c] = face.triangle.0.map(|corner| corner - under.point);
            let whole = 2.0 * face.area_mm2 * self.samples.len() as f64;
            shares.extend(face.nodes.into_iter().zip([b.cross(c), c.cross(a), a.cross(b)].map(|of| of.norm() / whole)));
        }
        Some(Seat { chart, centre: foot.point, shares })
    }

    /// Whether the gap lies between two seats' outlines, along the line that joins them.
    pub fn are_apart(&self, one: &Seat, other: &Seat) -> bool {
        let step = other.centre - one.centre;
        step.norm() >= 2.0 * self.outline.reach_mm() + self.gap_mm
            || step.norm() >= self.extent_mm(&one.chart, step) + self.extent_mm(&other.chart, -step) + self.gap_mm
    }

    /// Seats throughout the room, each as far as can be from those before it, down to a spacing that is this share of
    /// the cranium's radius. They need not be apart.
    pub fn spread(&self, spacing: f64) -> Vec<Seat> {
        let open = self.scalp.faces().iter().zip(&self.is_barred).filter(|(_, is_barred)| !**is_barred);
        let cell = |point: WorldPoint| [2, 1, 0].map(|axis| (point[axis] / CELL_MM).floor() as i64);
        let cells: BTreeMap<_, _> = open.map(|(face, _)| face.triangle.centroid()).map(|at| (cell(at), at)).collect();
        let mut left: Vec<(WorldPoint, f64)> = cells.into_values().map(|at| (at, f64::INFINITY)).collect();
        let mut seats = Vec::new();
        // Of equals the last is taken, so the first seat is at the top.
        while let Some(furthest) = (0..left.len()).max_by(|&a, &b| left[a].1.total_cmp(&left[b].1)) {
            let Some(seat) = self.seat(left.remove(furthest).0) else { continue };
            left.iter_mut().for_each(|(at, distance)| *distance = distance.min(at.distance(seat.centre)));
            left.retain(|&(_, distance)| distance >= spacing * self.scalp.radius_mm());
            seats.push(seat);
        }
        seats
    }

    /// How far the outline reaches in the direction of a step.
    fn extent_mm(&self, chart: &Chart, step: Vec3) -> f64 {
        let [u, v] = chart.shadow(step);
        let most = self.outline.edges()[0].iter().map(|corner| corner[0] * u + corner[1] * v).fold(0.0, f64::max);
        if most > 0.0 { most / u.hypot(v) } else { self.outline.reach_mm() }
    }
}

/// A symmetric pattern of points, with more of them in a larger shape.
fn samples(shape: Shape) -> Vec<Flat> {
    let rows = (Outline::of(shape).reach_mm() / 6.0).ceil().clamp(2.0, 5.0) as usize;
    let middles = |count: usize| (0..count).map(move |index| (index as f64 + 0.5) / count as f64);
    let (inner, outer) = match shape {
        Shape::Disc { radius } => (0.0, radius.0),
        Shape::Ring { inner_radius, outer_radius } => (inner_radius.0, outer_radius.0),
        Shape::Rectangle { width, height, rotation_deg } => {
            let (sin, cos) = rotation_deg.to_radians().sin_cos();
            let grid = middles(2 * rows).flat_map(|u| middles(2 * rows).map(move |v| [u - 0.5, v - 0.5]));
            let sized = grid.map(|[u, v]| [u * width.0, v * height.0]);
            return sized.map(|[u, v]| [u * cos - v * sin, u * sin + v * cos]).collect();
        }
        _ => unreachable!("`check_shape` refuses every other shape"),
    };
    let circle = |share: f64| {
        let radius = (inner * inner + share * (outer * outer - inner * inner)).sqrt();
        middles(3 * rows)
            .map(move |turn| (TAU * (turn + share)).sin_cos())
            .map(move |(sin, cos)| [radius * cos, radius * sin])
    };
    middles(rows).flat_map(circle).collect()
}
