//! Asking about currents that enter the scalp anywhere, and not through a cap's electrodes.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use aldini_fault::{Blame, Result};
use aldini_fem::Load;
use aldini_leadfield::{PotentialTable, Site};
use aldini_model::{Vec3, WorldPoint};
use rayon::prelude::*;

use crate::EVALUATING;
use crate::head::{MeshedHead, SolvedHead};
use crate::spot::REACH;
use crate::spot_field::SpotField;

const MM_PER_M: f64 = 1e3;

impl SpotField {
    /// For each way of giving the spot's points a direction d, the load w for which w·u is the mean of d·J there.
    /// The field is averaged at the nodes, so this is a little off where the study recovers it in another way.
    pub fn loads(&self, head: &MeshedHead, directions: &[&dyn Fn(usize) -> Vec3]) -> Vec<Load> {
        let mesh = &*head.mesh;
        // What each node's field counts for, and the volume around the node.
        let mut nodes: BTreeMap<u32, (Vec<Vec3>, f64)> = BTreeMap::new();
        for (index, (site, weight)) in self.sites.iter().zip(&self.weights).enumerate() {
            let shares = mesh.tetrahedron(site.element as usize).barycentric(site.position);
            for (node, share) in mesh.elements()[site.element as usize].into_iter().zip(shares) {
                let (counts, _) = nodes.entry(node).or_insert_with(|| (vec![Vec3::ZERO; directions.len()], 0.0));
                counts.iter_mut().zip(directions).for_each(|(count, way)| *count += way(index) * (weight * share));
            }
        }
        let mut is_wanted = vec![false; mesh.nodes().len()];
        nodes.keys().for_each(|&node| is_wanted[node as usize] = true);
        let is_around = |&element: &usize| {
            mesh.tissues()[element] == head.tissue
                && mesh.elements()[element].iter().any(|&node| is_wanted[node as usize])
        };
        let around: Vec<usize> = (0..mesh.elements().len()).into_par_iter().filter(is_around).collect();
        for &element in &around {
            for node in mesh.elements()[element] {
                nodes.entry(node).and_modify(|(_, volume)| *volume += mesh.tetrahedron(element).volume_mm3().abs());
            }
        }

        // J = σ K E, and K is symmetric.
        let (sigma, tensors) = (head.conduction.square_factor(head.tissue).sqrt(), head.conduction.in_elements(mesh));
        let load = |way: usize| {
            let mut load = Load::new();
            for &element in &around {
                let (corners, shape) = (mesh.elements()[element], mesh.tetrahedron(element));
                let counted = corners.iter().filter_map(|node| nodes.get(node));
                let count = counted.fold(Vec3::ZERO, |sum, (counts, volume)| sum + counts[way] / *volume);
                let tensor = tensors(element).filter(|_| !self.is_plain);
                let count = tensor.map_or(count, |rows| Vec3(rows.map(|row| row.dot(count))));
                let density = count * (sigma * shape.volume_mm3().abs());
                load.extend(
                    corners.into_iter().zip(shape.gradients_per_mm().map(|slope| -MM_PER_M * slope.dot(density))),
                );
            }
            load
        };
        (0..directions.len()).map(load).collect()
    }

    /// Whether a point of the sampled tissue lies in the spot.
    pub fn holds(&self, point: WorldPoint) -> bool {
        self.zone.as_ref().is_some_and(|zone| zone.holds_in_tissue(point))
    }
}

/// Places in the sampled tissue at which the fields of many solves are read.
#[derive(Default)]
pub struct Sensors {
    sites: Vec<Site>,
    /// Those of the spots that are judged by σE.
    plain: Vec<Range<usize>>,
}

impl Sensors {
    /// Adds the places nearest to some points.
    pub fn add_points(&mut self, head: &MeshedHead, points: &[WorldPoint]) {
        self.sites
            .extend(aldini_leadfield::nearest(&head.mesh, Some(head.tissue), points, REACH).into_iter().flatten());
    }

    /// Adds every so many of a spot's points.
    pub fn add_spot(&mut self, spot: &SpotField, stride: usize) {
        let first = self.sites.len();
        self.sites.extend(spot.sites.iter().step_by(stride));
        self.plain.extend(spot.is_plain.then_some(first..self.sites.len()));
    }

    pub fn positions(&self) -> impl ExactSizeIterator<Item = WorldPoint> {
        self.sites.iter().map(|site| site.position)
    }

    /// J at each place for each column of some potentials of the shape (nodes, columns).
    pub fn read(&self, head: &Arc<MeshedHead>, potentials: &[f32]) -> Result<Vec<Vec<Vec3>>> {
        // A solved head gives its fields less their mean, so a column of zeros goes with them to be counted from.
        let nodes = head.mesh.nodes().len();
        let columns = potentials.len() / nodes;
        let mut padded = vec![0.0; nodes * (columns + 1)];
        let rows = padded.chunks_exact_mut(columns + 1).zip(potentials.chunks_exact(columns));
        rows.for_each(|(padded, row)| padded[..columns].copy_from_slice(row));
        let table = PotentialTable::new(nodes, columns + 1, padded).failed(EVALUATING)?;
        let field = SolvedHead::new(head.clone(), Arc::new(table)).current_density(&self.sites)?;
        let plain = head.conduction.without_tensors(&head.mesh, &self.sites, field.clone())?;
        let at = |place: usize, column: usize| {
            let rows = if self.plain.iter().any(|own| own.contains(&place)) { &plain } else { &field }.rows_at(place);
            Vec3([0, 1, 2].map(|axis| rows[axis * (columns + 1) + column] - rows[axis * (columns + 1) + columns]))
        };
        Ok((0..columns).map(|column| (0..self.sites.len()).map(|place| at(place, column)).collect()).collect())
    }
}
