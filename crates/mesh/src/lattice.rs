//! The background mesh: a body-centred cubic lattice on the graded octree, after Labelle and
//! Shewchuk's isosurface stuffing. No dihedral angle in it is under 45°.

use aldini_model::{Vec3, WorldPoint};
use rayon::prelude::*;

use crate::draft::{Draft, Label, Sides, Witness, tetrahedron};
use crate::grading::{Grading, ROOT, unravel};
use crate::probe::Probe;

const ROOTS_A_TASK: usize = 64;
/// Room for so many elements for each node of the lattice: its own six, and those that cuts add.
const ROOM_A_NODE: usize = 9;

/// A position in half cells from the box's origin.
type HalfSteps = [isize; 3];

/// A leaf of the octree, in finest cells.
#[derive(Clone, Copy)]
struct Leaf {
    corner: [isize; 3],
    side: isize,
}

impl Leaf {
    fn holding(grading: &Grading, cell: [isize; 3]) -> Option<Self> {
        grading.side_at(cell).map(|side| Self { corner: cell.map(|index| index & !(side - 1)), side })
    }

    fn centre(self) -> HalfSteps {
        self.corner.map(|index| 2 * index + self.side)
    }
}

fn leaves_of_root(grading: &Grading, root: usize) -> impl Iterator<Item = Leaf> + '_ {
    let root = unravel(root, grading.cells.map(|cells| cells / ROOT));
    (0..ROOT.pow(3)).filter_map(move |index| {
        let within = unravel(index, [ROOT; 3]);
        let cell = std::array::from_fn(|axis| (ROOT * root[axis] + within[axis]) as isize);
        Leaf::holding(grading, cell).filter(|leaf| leaf.corner == cell)
    })
}

/// The node at each corner and centre of a finest cell, where there is one.
struct NodeNumbers {
    shape: [usize; 3],
    nodes: Vec<u32>,
    sites: Vec<HalfSteps>,
    /// Whether only the coarsest leaves have the node, so that it is far from any interface.
    remote: Vec<bool>,
}

impl NodeNumbers {
    const NONE: u32 = u32::MAX;

    fn of(grading: &Grading, roots: usize) -> Self {
        let shape = grading.cells.map(|cells| cells + 1);
        let mut numbering = Self {
            shape,
            nodes: vec![Self::NONE; 2 * shape.iter().product::<usize>()],
            sites: Vec::new(),
            remote: Vec::new(),
        };
        for leaf in (0..roots).flat_map(|root| leaves_of_root(grading, root)) {
            numbering.add(leaf, leaf.centre());
            for corner in 0..8 {
                numbering
                    .add(leaf, std::array::from_fn(|axis| 2 * (leaf.corner[axis] + (corner >> axis & 1) * leaf.side)));
            }
        }
        numbering
    }

    fn slot(&self, site: HalfSteps) -> usize {
        let [x, y, z] = site.map(|index| index as usize / 2);
        2 * (x + self.shape[0] * (y + self.shape[1] * z)) + site[0] as usize % 2
    }

    fn add(&mut self, leaf: Leaf, site: HalfSteps) {
        let slot = self.slot(site);
        if self.nodes[slot] == Self::NONE {
            self.nodes[slot] = self.sites.len() as u32;
            self.sites.push(site);
            self.remote.push(true);
        }
        self.remote[self.nodes[slot] as usize] &= leaf.side == ROOT as isize;
    }

    fn node(&self, site: HalfSteps) -> u32 {
        self.nodes[self.slot(site)]
    }
}

/// The elements between a leaf's centre and the centre beyond one of its faces. Of two equal leaves
/// the lower one makes them, and otherwise the smaller one.
fn bridge(grading: &Grading, numbering: &NodeNumbers, leaf: Leaf, axis: usize, upward: bool, out: &mut Vec<[u32; 4]>) {
    let mut beyond = leaf.corner;
    beyond[axis] += if upward { leaf.side } else { -1 };
    let Some(other) = Leaf::holding(grading, beyond) else { return };
    if other.side < leaf.side || other.side == leaf.side && !upward {
        return;
    }
    let face: [HalfSteps; 4] = [[-1, -1], [1, -1], [1, 1], [-1, 1]].map(|[u, v]| {
        let mut site = leaf.centre();
        site[axis] += if upward { leaf.side } else { -leaf.side };
        site[(axis + 1) % 3] += u * leaf.side;
        site[(axis + 2) % 3] += v * leaf.side;
        site
    });
    let corners = face.map(|site| numbering.node(site));
    let centres = [leaf, other].map(|leaf| numbering.node(leaf.centre()));

    if other.side == leaf.side {
        for (from, to) in [(0, 1), (1, 2), (2, 3), (3, 0)] {
            let halfway = std::array::from_fn(|axis| (face[from][axis] + face[to][axis]) / 2);
            match if leaf.side > 1 { numbering.node(halfway) } else { NodeNumbers::NONE } {
                NodeNumbers::NONE => out.push([centres[0], centres[1], corners[from], corners[to]]),
                middle => out.extend([from, to].map(|end| [centres[0], centres[1], corners[end], middle])),
            }
        }
    } else {
        // The face is a quarter of the larger one's, and is halved through that face's centre.
        let is_central =
            |site: HalfSteps| (1..3).all(|turn| site[(axis + turn) % 3] == other.centre()[(axis + turn) % 3]);
        let first = usize::from(is_central(face[1]) || is_central(face[3]));
        for centre in centres {
            out.extend([1, 3].map(|wing| [centre, corners[first], corners[first + 2], corners[(first + wing) % 4]]));
        }
    }
}

pub(crate) fn build(grading: &Grading, probe: &Probe) -> Draft {
    let roots = grading.cells.iter().product::<usize>() / ROOT.pow(3);
    let numbering = NodeNumbers::of(grading, roots);
    let points: Vec<WorldPoint> = (numbering.sites.par_iter())
        .map(|site| grading.origin + Vec3(site.map(|index| index as f64)) * (0.5 * probe.cell_mm))
        .collect();
    let of_roots = |first: usize| {
        let mut elements = Vec::new();
        for leaf in (first..roots.min(first + ROOTS_A_TASK)).flat_map(|root| leaves_of_root(grading, root)) {
            for face in 0..6 {
                bridge(grading, &numbering, leaf, face / 2, face % 2 == 1, &mut elements);
            }
        }
        for element in &mut elements {
            let is_inverted = usize::from(tetrahedron(&points, *element).volume_mm3() < 0.0);
            (element[0], element[1]) = (element[is_inverted], element[1 - is_inverted]);
        }
        elements
    };
    // A wave's elements are put in place while the next are made, so that they are never in memory twice.
    let (mut elements, mut made) = (Vec::with_capacity(ROOM_A_NODE * points.len()), Vec::<Vec<_>>::new());
    let wave = 16 * ROOTS_A_TASK * rayon::current_num_threads();
    for first in (0..roots + wave).step_by(wave) {
        let make = || (first..roots.min(first + wave)).into_par_iter().step_by(ROOTS_A_TASK).map(of_roots).collect();
        made = rayon::join(|| made.iter().for_each(|part| elements.extend_from_slice(part)), make).1;
    }
    let near_outside = |site: &HalfSteps| {
        (0..3).any(|axis| site[axis].min(2 * grading.cells[axis] as isize - site[axis]) <= ROOT as isize)
    };
    Draft {
        cell_mm: probe.cell_mm,
        witnesses: (points.par_iter())
            .map(|&at| Witness { at, sides: Sides::inside(probe.label(at)), generation: 0 })
            .collect(),
        pinned: numbering
            .sites
            .iter()
            .zip(&numbering.remote)
            .map(|(site, &remote)| remote || near_outside(site))
            .collect(),
        // Until elements are labelled, all of them count as tissue.
        labels: vec![Label(0); elements.len()],
        points,
        elements,
    }
}
