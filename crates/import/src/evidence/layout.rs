//! The volumes, contacts and nesting of the classes in an image.
//!
//! Nesting is read along every row of voxels, from both ends and along all three axes. That needs no centre and no
//! "up", and a spinal cord or a neck counts only for the few rows that cross it.

use std::collections::BTreeMap;

use aldini_model::Volume;

const CLASSES: usize = 256;

/// Voxel faces exceed the smooth surface that they follow by half, on average over its directions.
const SMOOTH_PER_STEPPED_AREA: f64 = 2.0 / 3.0;

/// Some of the classes. Class 0 is the background.
pub(super) type Group = [u8];

#[derive(Debug, Clone)]
pub(super) struct Layout {
    volumes_mm3: Vec<f64>,
    /// For each two classes, the area between them.
    contacts_mm2: Vec<[f64; CLASSES]>,
    /// Each order in which a row first meets its classes, and how many rows do so.
    orders: BTreeMap<Vec<u8>, usize>,
}

impl Layout {
    pub fn of(image: &Volume<u8>) -> Self {
        let (grid, values) = (image.grid(), image.values());
        let shape = grid.shape();
        let strides = [1, shape[0], shape[0] * shape[1]];
        let mut voxels = [0_usize; CLASSES];
        values.chunk_by(|a, b| a == b).for_each(|run| voxels[usize::from(run[0])] += run.len());
        let mut layout = Self {
            volumes_mm3: voxels.iter().map(|&count| count as f64 * grid.voxel_volume_mm3()).collect(),
            contacts_mm2: vec![[0.0; CLASSES]; CLASSES],
            orders: BTreeMap::new(),
        };
        let mut runs = Vec::new();
        for (along, [near, far]) in [[1, 2], [0, 2], [0, 1]].into_iter().enumerate() {
            let side = |axis| grid.voxel_to_world().column(axis);
            let face_mm2 = side(near).cross(side(far)).norm() * SMOOTH_PER_STEPPED_AREA;
            for row in 0..shape[near] * shape[far] {
                let start = row % shape[near] * strides[near] + row / shape[near] * strides[far];
                runs.clear();
                runs.push(0);
                runs.extend(values[start..].iter().step_by(strides[along]).take(shape[along]));
                runs.push(0);
                runs.dedup();
                layout.add_row(&runs, face_mm2);
            }
        }
        layout
    }

    fn add_row(&mut self, runs: &[u8], face_mm2: f64) {
        for pair in runs.windows(2) {
            let (a, b) = (usize::from(pair[0]), usize::from(pair[1]));
            self.contacts_mm2[a][b] += face_mm2;
            self.contacts_mm2[b][a] += face_mm2;
        }
        for order in [first_met(runs.iter()), first_met(runs.iter().rev())] {
            *self.orders.entry(order).or_default() += 1;
        }
    }

    pub fn volume_mm3(&self, group: &Group) -> f64 {
        group.iter().fold(0.0, |sum, &class| sum + self.volumes_mm3[usize::from(class)])
    }

    /// The area between a group and the chosen classes outside it.
    fn area_mm2(&self, group: &Group, is_chosen: impl Fn(u8) -> bool) -> f64 {
        let others = (0..=u8::MAX).filter(|other| !group.contains(other) && is_chosen(*other));
        others
            .flat_map(|other| group.iter().map(move |&own| self.contacts_mm2[usize::from(own)][usize::from(other)]))
            .sum()
    }

    /// 2 V / S, which is the thickness of a sheet and two thirds of the radius of a ball.
    pub fn thickness_mm(&self, group: &Group) -> f64 {
        share(2.0 * self.volume_mm3(group), self.area_mm2(group, |_| true))
    }

    /// The share of a group's surface that lies against another group.
    pub fn touching(&self, group: &Group, other: &Group) -> f64 {
        share(self.area_mm2(group, |class| other.contains(&class)), self.area_mm2(group, |_| true))
    }

    /// Of the rows that reach `inner`, the share that pass through `outer` first.
    pub fn covering(&self, outer: &Group, inner: &Group) -> f64 {
        let (mut covered, mut all) = (0, 0);
        for (order, rows) in &self.orders {
            if let Some(reached) = order.iter().position(|class| inner.contains(class)) {
                all += rows;
                covered += rows * usize::from(order[..reached].iter().any(|class| outer.contains(class)));
            }
        }
        share(covered as f64, all as f64)
    }
}

fn first_met<'a>(runs: impl Iterator<Item = &'a u8>) -> Vec<u8> {
    let mut order = Vec::new();
    for &class in runs {
        if class != 0 && !order.contains(&class) {
            order.push(class);
        }
    }
    order
}

/// A quotient that is 0 where there is nothing to divide by.
pub(super) fn share(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}
