//! An electrode's gel, sponge and rubber, as prisms on its contact.
//!
//! Each level above the skin has a node for each node of the contact. With M = ∫ ψi ψj and K = ∫ ∇ψi·∇ψj over the
//! covered part of a triangle, a slab of thickness t between two levels adds
//!
//! ```text
//! σ g/t [1 −1; −1 1] ⊗ M  +  σ t/6 [2 1; 1 2] ⊗ K
//! ```
//!
//! So the prisms end at the electrode's outline even where that cuts a triangle. On a scalp of curvature κ, areas at
//! the height h are (1 + κh)² times as large, which gives g = (1 + κh₀)(1 + κh₁) and leaves K as it is.

use std::borrow::Cow;

use aldini_model::{ContactTriangle, PlacedElectrode, TetMesh, Triangle, Vec3, WorldPoint};

const METRES_PER_MM: f64 = 1e-3;

/// A layer is cut into slabs no thicker than this share of the contact's edges, but into no more than so many.
const SLAB_SHARE: f64 = 0.6;
const MOST_SLABS: f64 = 4.0;

/// A sliver conducts sideways as this share of its triangle would, which keeps the nodes above it determined.
const LEAST_SHARE: f64 = 1e-5;

/// What the layers of all electrodes add to a mesh. Their nodes are numbered on from the mesh's.
pub(crate) struct Stacks {
    /// The place of the skin under each of those nodes.
    nodes: Vec<WorldPoint>,
    /// Their terms of A in siemens, as (node, node, value).
    pub terms: Vec<(u32, u32, f64)>,
    /// For each electrode, the face that its impedance acts on: the top of its layers, or else its contact.
    pub tops: Vec<Vec<ContactTriangle>>,
}

struct Slab {
    /// σ g/t and σ t, in S/mm² and S.
    through: f64,
    sideways: f64,
}

impl Stacks {
    pub fn on(mesh: &TetMesh, electrodes: &[PlacedElectrode]) -> Self {
        let mut stacks = Self { nodes: Vec::new(), terms: Vec::new(), tops: Vec::new() };
        electrodes.iter().for_each(|electrode| stacks.add(mesh, electrode));
        stacks
    }

    /// A mesh's nodes, and then these.
    pub fn after<'a>(&self, nodes: &'a [WorldPoint]) -> Cow<'a, [WorldPoint]> {
        if self.nodes.is_empty() { nodes.into() } else { [nodes, &self.nodes].concat().into() }
    }

    fn add(&mut self, mesh: &TetMesh, electrode: &PlacedElectrode) {
        let triangle = |of: &ContactTriangle| Triangle(of.nodes.map(|node| mesh.nodes()[node as usize]));
        let sides = electrode.contact.iter().map(triangle).map(|Triangle([a, b, _])| a.distance(b));
        let slabs = slabs(electrode, sides.sum::<f64>() / electrode.contact.len() as f64);
        let mut skin: Vec<u32> = electrode.contact.iter().flat_map(|triangle| triangle.nodes).collect();
        skin.sort_unstable();
        skin.dedup();

        let first = mesh.nodes().len() + self.nodes.len();
        self.nodes.extend(slabs.iter().flat_map(|_| &skin).map(|&node| mesh.nodes()[node as usize]));
        let at = |level: usize, node: u32| match level.checked_sub(1) {
            None => node,
            Some(below) => (first + below * skin.len() + skin.partition_point(|&other| other < node)) as u32,
        };
        for contact in electrode.contact.iter().filter(|_| !slabs.is_empty()) {
            let (mass, stiffness) = (contact.mass_mm2, stiffness(triangle(contact), contact));
            for (level, slab) in slabs.iter().enumerate() {
                for (i, j) in (0..3).flat_map(|i| (0..3).map(move |j| (i, j))) {
                    let through = slab.through * 0.5 * (mass[i][j] + mass[j][i]);
                    let sideways = slab.sideways * stiffness[i][j] / 6.0;
                    for (own, other) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                        let value = if own == other { 2.0 * sideways + through } else { sideways - through };
                        self.terms.push((
                            at(level + own, contact.nodes[i]),
                            at(level + other, contact.nodes[j]),
                            value,
                        ));
                    }
                }
            }
        }
        let lifted =
            |of: &ContactTriangle| ContactTriangle { nodes: of.nodes.map(|node| at(slabs.len(), node)), ..*of };
        self.tops.push(electrode.contact.iter().map(lifted).collect());
    }
}

fn slabs(electrode: &PlacedElectrode, edge_mm: f64) -> Vec<Slab> {
    let (mut slabs, mut height_mm) = (Vec::new(), 0.0);
    let growth = |height_mm: f64| 1.0 + electrode.curvature_per_mm * height_mm;
    for layer in &electrode.layers {
        let count = (layer.thickness.0 / (SLAB_SHARE * edge_mm)).ceil().clamp(1.0, MOST_SLABS);
        let (thickness_mm, per_mm) = (layer.thickness.0 / count, layer.conductivity.0 * METRES_PER_MM);
        for _ in 0..count as usize {
            let through = per_mm * growth(height_mm) * growth(height_mm + thickness_mm) / thickness_mm;
            slabs.push(Slab { through, sideways: per_mm * thickness_mm });
            height_mm += thickness_mm;
        }
    }
    slabs
}

/// K. A corner's gradient is the opposite side, turned by a right angle, over twice the area.
fn stiffness(triangle: Triangle, contact: &ContactTriangle) -> [[f64; 3]; 3] {
    let (Triangle([a, b, c]), area_mm2) = (triangle, triangle.area_vector_mm2().norm());
    let share = (contact.mass_mm2.as_flattened().iter().sum::<f64>() / area_mm2).max(LEAST_SHARE);
    let sides: [Vec3; 3] = [c - b, a - c, b - a];
    sides.map(|own| sides.map(|other| share * own.dot(other) / (4.0 * area_mm2)))
}

/// Whether an electrode's layers are conductors of some thickness that do not fold over.
pub(crate) fn are_sound(electrode: &PlacedElectrode) -> bool {
    let values = || electrode.layers.iter().flat_map(|layer| [layer.thickness.0, layer.conductivity.0]);
    let bend = electrode.curvature_per_mm * electrode.layers.iter().map(|layer| layer.thickness.0).sum::<f64>();
    values().all(|value| value.is_normal() && value > 0.0) && bend.is_finite() && bend > -1.0
}
