//! Lines that stand on the brain's envelope. A height on each makes a closed surface around the brain.

use rayon::prelude::*;

use crate::lattice::Lattice;
use crate::smooth::{Observation, SmoothField};

/// The heights that are tried: from `LOWEST_MM` above the envelope, `STEP_MM` apart.
pub(crate) const HEIGHTS: usize = 64;
pub(crate) const STEP_MM: f32 = 0.5;
const LOWEST_MM: f32 = -3.0;
/// How far from the envelope its distance is known.
const REACH_MM: f32 = 30.0;
/// Columns stand on every `PITCH`th voxel.
const PITCH: usize = 2;
/// The envelope is where a ball of this radius touches as it rolls over the brain.
const BALL_MM: f32 = 10.0;
/// The cost of each mm² by which a column departs from its neighbours.
const STIFFNESS: f32 = 0.05;

/// One number for each height of a column.
pub(crate) type Profile = [f32; HEIGHTS];

pub(crate) fn height_mm(index: usize) -> f32 {
    LOWEST_MM + STEP_MM * index as f32
}

pub(crate) struct Column {
    pub foot: [f32; 3],
    pub normal: [f32; 3],
    neighbours: Vec<usize>,
}

pub(crate) struct Columns<'a> {
    lattice: &'a Lattice,
    depth: &'a [f32],
    pub all: Vec<Column>,
}

/// The signed distance from the brain's envelope: a smooth surface that rests on the gyri and bridges the sulci.
pub(crate) fn envelope_depth(lattice: &Lattice, brain: &[bool]) -> Vec<f32> {
    let distance = lattice.signed_distance(&lattice.wrap(brain, BALL_MM), 8.0, REACH_MM + 2.0);
    // Measured from the far value, so that the blur sees no edge at the lattice's rim.
    let far = REACH_MM + 1.5;
    let blurred = lattice.blur(&lattice.image(|at| distance[at] - far), 2.0);
    lattice.image(|at| blurred[at] + far)
}

impl<'a> Columns<'a> {
    pub fn new(lattice: &'a Lattice, depth: &'a [f32]) -> Self {
        let coarse = lattice.coarser(PITCH);
        let fine = |cell: usize| lattice.nearest(coarse.place(cell).map(|index| index * PITCH as f32));
        let cells = coarse.select(|cell| depth[fine(cell)].abs() < 0.5 * PITCH as f32);
        let mut index = vec![None; coarse.len()];
        cells.iter().enumerate().for_each(|(column, &cell)| index[cell] = Some(column));
        let [_, row, slice] = coarse.strides();
        let column = |&cell: &usize| {
            let (at, normal) = (fine(cell), lattice.uphill(depth, fine(cell)));
            let around =
                (0..27).map(|n| (cell + n % 3 + n / 3 % 3 * row + n / 9 * slice).wrapping_sub(1 + row + slice));
            let neighbours = around.filter_map(|other| *index.get(other)?).collect();
            Column { foot: lattice.along(lattice.place(at), normal, -depth[at]), normal, neighbours }
        };
        Self { lattice, depth, all: cells.par_iter().map(column).collect() }
    }

    pub fn each<T: Send>(&self, value: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
        (0..self.all.len()).into_par_iter().map(value).collect()
    }

    /// The voxel at some height on a column.
    pub fn voxel(&self, column: usize, height_mm: f32) -> usize {
        self.lattice.nearest(self.place(column, height_mm))
    }

    fn place(&self, column: usize, height_mm: f32) -> [f32; 3] {
        self.lattice.along(self.all[column].foot, self.all[column].normal, height_mm)
    }

    /// An image along a column.
    pub fn profile(&self, column: usize, image: &[f32]) -> Profile {
        std::array::from_fn(|index| self.lattice.sample(image, self.place(column, height_mm(index))))
    }

    /// Averages over neighbouring columns. Each round adds about 1.5² mm² to the variance.
    pub fn spread<const N: usize>(&self, mut values: Vec<[f32; N]>, rounds: usize) -> Vec<[f32; N]> {
        for _ in 0..rounds {
            values = self.each(|column| {
                let (neighbours, mut sum) = (&self.all[column].neighbours, [0.0; N]);
                for &other in neighbours {
                    sum.iter_mut().zip(&values[other]).for_each(|(sum, value)| *sum += value);
                }
                sum.map(|sum| sum / neighbours.len() as f32)
            });
        }
        values
    }

    pub fn smooth(&self, values: &[f32], rounds: usize) -> Vec<f32> {
        self.spread(values.iter().map(|&value| [value]).collect(), rounds).into_flattened()
    }

    /// The heights of a smooth surface of low cost. Wide patches first choose between the edges in their columns; then each
    /// column settles near its neighbours.
    pub fn cheapest_surface(&self, costs: Vec<Profile>) -> Vec<f32> {
        let local = self.spread(costs, 1);
        let wide = self.spread(local.clone(), 12);
        let mut heights = self.each(|column| cheapest(|index| wide[column][index]));
        for rounds in [8, 4, 4, 2, 2, 2] {
            let around = self.smooth(&heights, rounds);
            heights = self.each(|column| {
                cheapest(|index| local[column][index] + STIFFNESS * (height_mm(index) - around[column]).powi(2))
            });
        }
        self.smooth(&heights, 1)
    }

    /// The voxels beneath a surface.
    pub fn beneath(&self, heights: &[f32]) -> Vec<bool> {
        let observe = |(column, &value): (&Column, _)| Observation { place: column.foot, value, weight: 1.0 };
        let observations: Vec<_> = self.all.iter().zip(heights).map(observe).collect();
        let field =
            SmoothField::constant(self.lattice, PITCH, 0.0).refined(&observations, 5.0).refined(&observations, 1.8);
        let (lattice, depth) = (self.lattice, self.depth);
        lattice.image(|at| match depth[at] {
            depth if depth < LOWEST_MM => true,
            depth if depth > REACH_MM - 3.0 => false,
            above => above < field.at(lattice.along(lattice.place(at), lattice.uphill(depth, at), -above)),
        })
    }
}

/// The height of least cost, between the heights tried.
fn cheapest(cost: impl Fn(usize) -> f32) -> f32 {
    let costs: Profile = std::array::from_fn(cost);
    let best = (1..HEIGHTS - 1).min_by(|&one, &other| costs[one].total_cmp(&costs[other])).unwrap_or(1);
    let (slope, bend) =
        ((costs[best + 1] - costs[best - 1]) / 2.0, costs[best + 1] + costs[best - 1] - 2.0 * costs[best]);
    height_mm(best) - STEP_MM * if bend > 0.0 { (slope / bend).clamp(-0.5, 0.5) } else { 0.0 }
}
