//! A tape measure laid over the head.

use aldini_model::WorldPoint;

use crate::Scalp;
use crate::chart::{Flat, double_area};

/// A taut line between two points in a plane. Like a real tape it bridges hollows, and the steps of a voxel image
/// do not lengthen it.
pub(crate) struct Tape(Vec<WorldPoint>);

impl Tape {
    /// The tape in the plane through a third point, on that point's side.
    pub fn via(scalp: &Scalp, from: WorldPoint, to: WorldPoint, third: WorldPoint) -> Option<Self> {
        Self::laid(scalp, [from, to, third], f64::INFINITY)
    }

    /// The same between two places on one side of the head, where it must not run on to an ear beyond them.
    pub fn between(scalp: &Scalp, from: WorldPoint, to: WorldPoint, third: WorldPoint) -> Option<Self> {
        Self::laid(scalp, [from, to, third], from.distance(to) / 2.0)
    }

    /// Only the scalp within `span_mm` of the middle, along the line of the ends, lifts it.
    fn laid(scalp: &Scalp, [from, to, third]: [WorldPoint; 3], span_mm: f64) -> Option<Self> {
        let middle = from.lerp(to, 0.5);
        let along = (to - from).direction()?.vector();
        let normal = along.cross(third - middle).direction()?.vector();
        let outwards = normal.cross(along);

        let mut section: Vec<Flat> = Vec::new();
        for face in scalp.faces() {
            let [a, b, c] = face.triangle.0.map(|corner| (corner, (corner - middle).dot(normal)));
            // Each edge belongs to two faces, and runs downwards in one of them.
            for ((above, up), (below, down)) in
                [(a, b), (b, c), (c, a)].into_iter().filter(|(p, q)| p.1 > 0.0 && q.1 <= 0.0)
            {
                let step = above.lerp(below, up / (up - down)) - middle;
                section.push([step.dot(along), step.dot(outwards)]);
            }
        }
        section.retain(|point| point[1] > 0.0 && point[0].abs() < span_mm);
        section.sort_by(|a, b| b[1].atan2(b[0]).total_cmp(&a[1].atan2(a[0])));

        let half = from.distance(to) / 2.0;
        let mut hull = vec![[-half, 0.0]];
        for point in section.into_iter().chain([[half, 0.0]]) {
            while hull.last_chunk().is_some_and(|&[a, b]| double_area([a, b, point]) >= 0.0) {
                hull.pop();
            }
            hull.push(point);
        }
        Some(Self(hull.into_iter().map(|[u, v]| middle + along * u + outwards * v).collect()))
    }

    /// The tape in the plane through a third point, on the other side.
    pub fn away_from(scalp: &Scalp, from: WorldPoint, to: WorldPoint, third: WorldPoint) -> Option<Self> {
        Self::via(scalp, from, to, from + (from - third))
    }

    pub fn length_mm(&self) -> f64 {
        self.0.windows(2).map(|ends| ends[0].distance(ends[1])).sum()
    }

    /// The point at a fraction of the length.
    pub fn at(&self, fraction: f64) -> WorldPoint {
        let stretches = || self.0.windows(2).map(|ends| (ends[0], ends[1], ends[0].distance(ends[1])));
        let mut left = fraction * self.length_mm();
        for (from, to, length) in stretches() {
            if left < length {
                return from.lerp(to, left / length);
            }
            left -= length;
        }
        self.0[self.0.len() - 1]
    }
}
