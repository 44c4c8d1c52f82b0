//! An electrode's shape as polygons on its chart.

use std::f64::consts::TAU;

use aldini_model::Millimetres;
use aldini_model::cap::Shape;

use crate::chart::{Flat, double_area};

/// The sides of the polygon that stands for a circle. Its radius is then within 0.06% of the circle's everywhere.
const CIRCLE_SIDES: usize = 64;

/// A pad's long sides are divided, so that its outline can be drawn on a curved scalp.
const PIECES_OF_A_SIDE: usize = 8;

/// The narrowest and the widest that any part of an electrode may be.
const SIZES_MM: std::ops::RangeInclusive<f64> = 0.1..=150.0;

/// Refuses a shape that is not an electrode's, with the reason.
pub fn check_shape(shape: Shape) -> Result<(), String> {
    let (what, sizes) = match shape {
        Shape::Disc { radius } => ("a disc's diameter", [2.0 * radius.0; 2]),
        Shape::Ring { inner_radius, outer_radius } if inner_radius >= outer_radius => {
            return Err(format!(
                "a ring's inner radius, {inner_radius}, is not less than its outer one, {outer_radius}"
            ));
        }
        Shape::Ring { inner_radius, outer_radius } if outer_radius.0 - inner_radius.0 < *SIZES_MM.start() => {
            ("a ring's width", [outer_radius.0 - inner_radius.0; 2])
        }
        Shape::Ring { inner_radius, outer_radius } => {
            ("a ring's diameter", [2.0 * inner_radius.0, 2.0 * outer_radius.0])
        }
        Shape::Rectangle { rotation_deg, .. } if !rotation_deg.is_finite() => {
            return Err("a pad's rotation is not a finite number".into());
        }
        Shape::Rectangle { width, height, .. } => ("a pad's side", [width.0, height.0]),
        _ => return Err("this shape cannot be put on a scalp".into()),
    };
    match sizes.into_iter().find(|size| !SIZES_MM.contains(size)) {
        Some(size) => Err(format!("{what} must be from {} to {} mm, not {size}", SIZES_MM.start(), SIZES_MM.end())),
        None => Ok(()),
    }
}

/// The outer edge and then the edge of any hole. Each is convex and runs anticlockwise around the chart's origin.
#[derive(Debug, Clone)]
pub(crate) struct Outline(Vec<Vec<Flat>>);

impl Outline {
    /// Polygons of exactly the shape's area.
    pub fn of(shape: Shape) -> Self {
        Self(match shape {
            Shape::Disc { radius } => vec![circle(radius)],
            Shape::Ring { inner_radius, outer_radius } => vec![circle(outer_radius), circle(inner_radius)],
            Shape::Rectangle { width, height, rotation_deg } => vec![rectangle(width, height, rotation_deg)],
            _ => unreachable!("`check_shape` refuses every other shape"),
        })
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self(self.0.iter().map(|edge| edge.iter().map(|corner| corner.map(|mm| mm * factor)).collect()).collect())
    }

    pub fn edges(&self) -> &[Vec<Flat>] {
        &self.0
    }

    pub fn segments(&self) -> impl Iterator<Item = [Flat; 2]> {
        self.0.iter().flat_map(|edge| segments(edge))
    }

    pub fn area_mm2(&self) -> f64 {
        let area = |edge: &Vec<Flat>| segments(edge).map(|[a, b]| double_area([[0.0; 2], a, b]) / 2.0).sum::<f64>();
        area(&self.0[0]) - self.0[1..].iter().map(area).sum::<f64>()
    }

    /// The greatest distance from the centre.
    pub fn reach_mm(&self) -> f64 {
        self.0[0].iter().map(|[u, v]| u * u + v * v).fold(0.0, f64::max).sqrt()
    }

    pub fn contains(&self, point: Flat) -> bool {
        let inside = |edge: &Vec<Flat>| segments(edge).all(|[a, b]| double_area([a, b, point]) >= 0.0);
        inside(&self.0[0]) && !self.0[1..].iter().any(inside)
    }
}

fn segments(edge: &[Flat]) -> impl Iterator<Item = [Flat; 2]> {
    (0..edge.len()).map(|index| [edge[index], edge[(index + 1) % edge.len()]])
}

fn circle(radius: Millimetres) -> Vec<Flat> {
    let step = TAU / CIRCLE_SIDES as f64;
    let reach = radius.0 * (step / step.sin()).sqrt();
    (0..CIRCLE_SIDES)
        .map(|index| (step * index as f64).sin_cos())
        .map(|(sin, cos)| [reach * cos, reach * sin])
        .collect()
}

fn rectangle(width: Millimetres, height: Millimetres, rotation_deg: f64) -> Vec<Flat> {
    let (sin, cos) = rotation_deg.to_radians().sin_cos();
    let corners = [[1., 1.], [-1., 1.], [-1., -1.], [1., -1.]].map(|[u, v]| [u * width.0 / 2.0, v * height.0 / 2.0]);
    let turned = corners.map(|[u, v]| [u * cos - v * sin, u * sin + v * cos]);
    let pieces = |[a, b]: [Flat; 2]| {
        let fractions = (0..PIECES_OF_A_SIDE).map(|piece| piece as f64 / PIECES_OF_A_SIDE as f64);
        fractions.map(move |fraction| [0, 1].map(|axis| a[axis] + (b[axis] - a[axis]) * fraction))
    };
    segments(&turned).flat_map(pieces).collect()
}
