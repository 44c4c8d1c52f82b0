//! Marching cubes: the closed surface between the inner and the outer points of a lattice.

use aldini_model::Grid;
use rayon::prelude::*;

use crate::ribbon::strides;

/// From a point of the lattice to the next along an axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    pub start: usize,
    pub axis: usize,
}

/// The edges whose ends differ, in order. The lattice's outermost points must all be alike.
pub(super) fn changes(grid: &Grid, holds: impl Fn(usize) -> bool + Sync) -> Vec<Edge> {
    let (strides, holds) = (strides(grid), &holds);
    let from = |start: usize| {
        let differs = move |&axis: &usize| holds(start) != holds(start + strides[axis]);
        (0..3).filter(differs).map(move |axis| Edge { start, axis })
    };
    (0..grid.voxel_count() - strides[2]).into_par_iter().flat_map_iter(from).collect()
}

/// The edges that the surface crosses, and its triangles between them, anticlockwise from the outer side.
pub(super) fn of(grid: &Grid, is_inner: impl Fn(usize) -> bool + Sync) -> (Vec<Edge>, Vec<[u32; 3]>) {
    let (edges, strides) = (changes(grid, &is_inner), strides(grid));
    let steps: [usize; 8] = std::array::from_fn(|corner| (0..3).map(|axis| (corner >> axis & 1) * strides[axis]).sum());
    let cases: Vec<Vec<[Edge; 3]>> = (0..256).map(in_cube).collect();
    let triangles = (0..grid.voxel_count() - steps[7]).into_par_iter().flat_map_iter(|cube| {
        let case: usize = (0..8).map(|corner| usize::from(is_inner(cube + steps[corner])) << corner).sum();
        let edges = &edges;
        let number = move |Edge { start, axis }| {
            edges.partition_point(|&other| other < Edge { start: cube + steps[start], axis }) as u32
        };
        cases[case].iter().map(move |triangle| triangle.map(number))
    });
    let triangles = triangles.collect();
    (edges, triangles)
}

/// The triangles in a cube whose inner corners are the bits of `inner`. A corner's own bits are its coordinates.
///
/// On each face a line cuts off each run of inner corners, so two cubes agree on the face between them. The lines
/// join into loops, and each loop is filled with a fan.
fn in_cube(inner: usize) -> Vec<[Edge; 3]> {
    let is_inner = |corner: usize| inner >> corner & 1 == 1;
    let between = |a: usize, b: usize| Edge { start: a.min(b), axis: (a ^ b).trailing_zeros() as usize };
    let mut lines: Vec<[Edge; 2]> = Vec::new();
    for (axis, side) in (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]) {
        let (u, v) = (1 << ((axis + 1) % 3), 1 << ((axis + 2) % 3));
        let anticlockwise = if side == 1 { [0, u, u | v, v] } else { [0, v, u | v, u] };
        let corner = |at: usize| anticlockwise[at % 4] | side << axis;
        for entry in (0..4).filter(|&at| !is_inner(corner(at)) && is_inner(corner(at + 1))) {
            let exit = (entry + 1..entry + 4).find(|&at| !is_inner(corner(at + 1)));
            lines.extend(exit.map(|exit| [entry, exit].map(|at| between(corner(at), corner(at + 1)))));
        }
    }
    let mut triangles = Vec::new();
    while let Some([first, mut last]) = lines.pop() {
        while let Some(line) = lines.iter().position(|line| line[0] == last) {
            let next = lines.swap_remove(line)[1];
            triangles.extend((next != first).then_some([first, last, next]));
            last = next;
        }
    }
    triangles
}
