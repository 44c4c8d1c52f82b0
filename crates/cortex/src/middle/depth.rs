//! How far each point of the grey matter is from its two sides, in steps of the lattice.

use std::collections::VecDeque;

use aldini_model::{Grid, TissueId, Vec3, Volume, WorldPoint};
use rayon::prelude::*;

use super::contour::{Edge, changes};
use super::net::Knot;
use crate::ribbon::{Ribbon, strides};

/// They find an interface to 1/32 of a step.
const BISECTIONS: usize = 4;

/// Two banks touch where the ways to their white matter part by more than 107°, whose cosine this is.
const OPPOSED: f64 = -0.3;

/// Nearer to the white matter than this, the ways to neighbouring points of one bank part as widely.
const THINNEST_BANK: f64 = 1.0;

/// Places on the white matter that are nearer to each other than this may be neighbours on one bank.
const NARROWEST_SULCUS: f64 = 2.5;

const NONE: u32 = u32::MAX;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Matter {
    White,
    Grey,
    Other,
}

/// Where an edge leaves the grey matter.
struct Crossing {
    edge: Edge,
    /// The edge's end in the grey matter, and what lies at the other.
    grey: usize,
    beyond: Matter,
    place: Vec3,
}

pub(super) struct Depth {
    pub grid: Grid,
    matter: Vec<Matter>,
    /// In the order of their edges.
    crossings: Vec<Crossing>,
    white: Side,
    outer: Side,
}

impl Depth {
    pub fn of(ribbon: &Ribbon, tissues: &Volume<Option<TissueId>>) -> Self {
        let grid = *tissues.grid();
        let classify = |(offset, &tissue): (usize, &Option<TissueId>)| {
            let is_within = || grid.voxel(offset).iter().zip(grid.shape()).all(|(&at, side)| at > 0 && at + 1 < side);
            match (tissue == Some(ribbon.grey), ribbon.is_white(tissue)) {
                (true, _) if is_within() => Matter::Grey,
                (_, true) if is_within() => Matter::White,
                _ => Matter::Other,
            }
        };
        let matter: Vec<Matter> = tissues.values().par_iter().enumerate().map(classify).collect();
        let crossings = crossings(ribbon, &grid, &matter);
        let towards = |beyond| {
            crossings.iter().filter(move |at| at.beyond == beyond).map(|crossing| (crossing.grey, crossing.place))
        };
        let white = Side::spread(&grid, &matter, towards(Matter::White));
        let outer = Side::spread(&grid, &matter, towards(Matter::Other).chain(closed_sulci(&grid, &white)));
        Self { grid, matter, crossings, white, outer }
    }

    /// Whether a point is on the white matter's side of the middle.
    pub fn is_inner(&self, offset: usize) -> bool {
        match self.matter[offset] {
            Matter::Grey => self.white.distances[offset] < self.outer.distances[offset],
            matter => matter == Matter::White,
        }
    }

    /// The middle's place on an edge that crosses it: where the difference of the two distances is zero.
    pub fn knot(&self, edge: Edge) -> Knot {
        let ends = [edge.start, edge.start + strides(&self.grid)[edge.axis]];
        let grey = |offset: usize| {
            let [white, outer] = [&self.white, &self.outer].map(|side| f64::from(side.distances[offset]));
            (self.matter[offset] == Matter::Grey).then(|| (place(&self.grid, offset), white - outer, white + outer))
        };
        let [from, to] = match ends.map(grey) {
            [Some(from), Some(to)] => [from, to],
            [Some(from @ (_, _, thickness)), None] | [None, Some(from @ (_, _, thickness))] => {
                let crossing = &self.crossings[self.crossings.partition_point(|other| other.edge < edge)];
                [from, (crossing.place, thickness, thickness)]
            }
            [None, None] => {
                let [from, to] = ends.map(|offset| place(&self.grid, offset));
                return Knot { place: (from + to) * 0.5, thickness: None };
            }
        };
        let share = from.1.abs() / (from.1.abs() + to.1.abs());
        Knot { place: from.0 + (to.0 - from.0) * share, thickness: Some(from.2 + (to.2 - from.2) * share) }
    }

    pub fn unattached_share(&self) -> f64 {
        let grey = || self.matter.iter().zip(&self.white.nearest).filter(|(matter, _)| **matter == Matter::Grey);
        grey().filter(|(_, nearest)| **nearest == NONE).count() as f64 / grey().count() as f64
    }
}

fn place(grid: &Grid, offset: usize) -> Vec3 {
    Vec3(grid.voxel(offset).map(|index| index as f64))
}

fn crossings(ribbon: &Ribbon, grid: &Grid, matter: &[Matter]) -> Vec<Crossing> {
    let edges = changes(grid, |offset| matter[offset] == Matter::Grey);
    let grey_first = |edge: &Edge| {
        let end = edge.start + strides(grid)[edge.axis];
        if matter[end] == Matter::Grey { [end, edge.start] } else { [edge.start, end] }
    };
    let mut spans: Vec<[Vec3; 2]> = edges.par_iter().map(|edge| grey_first(edge).map(|end| place(grid, end))).collect();
    let middle = |&[inside, outside]: &[Vec3; 2]| (inside + outside) * 0.5;
    for _ in 0..BISECTIONS {
        let points: Vec<WorldPoint> = spans.par_iter().map(|span| grid.to_world(middle(span).0)).collect();
        for (span, tissue) in spans.iter_mut().zip(ribbon.source.tissues_at(&points)) {
            span[usize::from(tissue != Some(ribbon.grey))] = middle(span);
        }
    }
    let crossing = |(edge, span): (Edge, &[Vec3; 2])| {
        let [grey, other] = grey_first(&edge);
        Crossing { edge, grey, beyond: matter[other], place: middle(span) }
    };
    edges.into_iter().zip(&spans).map(crossing).collect()
}

/// The places in the grey matter that are equally far from white matter on opposite sides, each with a point beside it.
fn closed_sulci(grid: &Grid, white: &Side) -> Vec<(usize, Vec3)> {
    let parting = |start: usize, stride: usize| {
        let (own, other) = (white.foot(start)?, white.foot(start + stride)?);
        if (own - other).norm_squared() < NARROWEST_SULCUS * NARROWEST_SULCUS {
            return None;
        }
        let (from, to) = (place(grid, start), place(grid, start + stride));
        let lead = |at: Vec3| ((at - own).norm_squared() - (at - other).norm_squared()).abs();
        let at = from + (to - from) * (lead(from) / (lead(from) + lead(to)));
        let (one, two) = (at - own, at - other);
        let is_sulcus = one.norm() > THINNEST_BANK && one.dot(two) < OPPOSED * one.norm() * two.norm();
        is_sulcus.then_some([(start, at), (start + stride, at)])
    };
    let from = |start: usize| strides(grid).into_iter().filter_map(move |stride| parting(start, stride)).flatten();
    (0..grid.voxel_count()).into_par_iter().flat_map_iter(from).collect()
}

/// Places on one side of the grey matter, and for each point in it the nearest of them.
struct Side {
    places: Vec<Vec3>,
    nearest: Vec<u32>,
    distances: Vec<f32>,
}

impl Side {
    /// Each point offers its nearest place to its neighbours, until none finds a nearer one. Offers pass only through
    /// grey matter, so none crosses an open sulcus.
    fn spread(grid: &Grid, matter: &[Matter], seeds: impl Iterator<Item = (usize, Vec3)>) -> Self {
        let (mut places, mut nearest, mut squares) =
            (Vec::new(), vec![NONE; matter.len()], vec![f32::INFINITY; matter.len()]);
        for (offset, seed) in seeds {
            let square = (place(grid, offset) - seed).norm_squared() as f32;
            if square < squares[offset] {
                (nearest[offset], squares[offset]) = (places.len() as u32, square);
                places.push(seed);
            }
        }
        let mut is_queued: Vec<bool> = nearest.iter().map(|&found| found != NONE).collect();
        let mut queue: VecDeque<usize> = (0..matter.len()).filter(|&offset| is_queued[offset]).collect();
        while let Some(offset) = queue.pop_front() {
            is_queued[offset] = false;
            let away = place(grid, offset) - places[nearest[offset] as usize];
            for (axis, stride) in strides(grid).into_iter().enumerate() {
                for (neighbour, sign) in [(offset + stride, 1.0), (offset - stride, -1.0)] {
                    let square = (away.norm_squared() + 2.0 * sign * away[axis] + 1.0) as f32;
                    if matter[neighbour] == Matter::Grey && square < squares[neighbour] {
                        (nearest[neighbour], squares[neighbour]) = (nearest[offset], square);
                        if !std::mem::replace(&mut is_queued[neighbour], true) {
                            queue.push_back(neighbour);
                        }
                    }
                }
            }
        }
        Self { places, nearest, distances: squares.into_iter().map(|square| square.max(0.0).sqrt()).collect() }
    }

    fn foot(&self, offset: usize) -> Option<Vec3> {
        self.places.get(self.nearest[offset] as usize).copied()
    }
}
