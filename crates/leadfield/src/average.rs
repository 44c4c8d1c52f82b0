//! The field at the nodes of one tissue: Eₙ = −Σₑ Vₑ ∇uₑ / Σₑ Vₑ over the tissue's elements e around the node n.

use std::sync::{Mutex, PoisonError};

use aldini_model::{TetMesh, Tetrahedron, TissueId, Vec3};
use rayon::prelude::*;

use crate::error::require_count;
use crate::potentials::{gather, require_shape};
use crate::stars::Stars;
use crate::stencils::Stencils;
use crate::{FieldError, MM_PER_M, Potentials};

/// How many nodes are recovered together. Their neighbours' rows should fit in a core's cache.
pub(crate) const NODE_BLOCK: usize = 1024;
const RUN_BLOCKS: usize = 4;

/// V ∇ψ for each corner, in mm², and V in mm³. It needs no division, so a flat element adds nothing.
#[inline]
pub(crate) fn weighted_gradients(element: &Tetrahedron) -> ([Vec3; 4], f64) {
    let [a, b, c, d] = element.0;
    let (u, v, w) = (b - a, c - a, d - a);
    let determinant = u.dot(v.cross(w));
    let scale = (1.0_f64 / 6.0).copysign(determinant);
    let (b, c, d) = (v.cross(w) * scale, w.cross(u) * scale, u.cross(v) * scale);
    ([-(b + c + d), b, c, d], determinant * scale)
}

/// The averaged field at consecutive nodes of some [`Stars`].
pub(crate) struct Block<'a> {
    pub nodes: &'a [u32],
    /// Each node's share of the tissue: a quarter of the elements around it.
    pub volumes_mm3: Vec<f64>,
    /// V/m, in the shape (nodes, 3, columns).
    pub fields: Vec<f64>,
}

/// Averages at every node. Each run of [`RUN_BLOCKS`] blocks is digested into one value, and those are in the nodes' order.
pub(crate) fn fold_blocks<T: Send>(
    stars: &Stars,
    potentials: &dyn Potentials,
    start: impl Fn() -> T + Sync,
    digest: impl Fn(&mut T, Block) + Sync,
) -> Result<Vec<T>, FieldError> {
    require_shape(potentials, stars.mesh)?;
    let idle = Mutex::new(Vec::new());
    let idle = || idle.lock().unwrap_or_else(PoisonError::into_inner);
    let run = |nodes: &[u32]| {
        let kept = idle().pop();
        let (mut stencils, mut value) = (kept.unwrap_or_else(|| Stencils::new(stars.mesh.nodes().len())), start());
        for nodes in nodes.chunks(NODE_BLOCK) {
            let volumes_mm3 = nodes.iter().map(|&node| stencil(stars, node, &mut stencils) / 4.0).collect();
            digest(&mut value, Block { nodes, volumes_mm3, fields: stencils.apply(potentials)? });
        }
        idle().push(stencils);
        Ok(value)
    };
    stars.nodes.par_chunks(RUN_BLOCKS * NODE_BLOCK).with_max_len(1).map(run).collect()
}

/// Adds a node's sum, and gives the volume around it.
fn stencil(stars: &Stars, node: u32, stencils: &mut Stencils) -> f64 {
    let (first, around) = (stencils.terms.len(), stars.around(node));
    stencils.terms.resize(first + 3 * around.len() + 2, (0, Vec3::ZERO));
    let (terms, slots) = (&mut stencils.terms[first..], &mut stencils.slots[..]);
    let (mut count, mut volume) = (0, 0.0);
    for &element in around {
        let (gradients, size) = weighted_gradients(&stars.mesh.tetrahedron(element as usize));
        volume += size;
        // Whether a corner is new cannot be foreseen, so no branch depends on it.
        let corners = stars.mesh.elements()[element as usize];
        let last = corners.map(|node| (slots[node as usize] as usize).min(count));
        let is_known = [0, 1, 2, 3].map(|at| (last[at] < count) & (terms[last[at]].0 == corners[at]));
        let own = [0, 1, 2, 3].map(|at| {
            count += usize::from(!is_known[at]);
            std::hint::select_unpredictable(is_known[at], last[at], count.wrapping_sub(1))
        });
        for at in 0..4 {
            terms[own[at]] = (corners[at], terms[own[at]].1 + gradients[at]);
            slots[corners[at] as usize] = own[at] as u32;
        }
    }
    let scale = -MM_PER_M / volume;
    terms[..count].iter_mut().for_each(|term| term.1 = term.1 * scale);
    stencils.terms.truncate(first + count);
    stencils.close();
    volume
}

/// The averaged field at one node of a tissue.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct NodalField {
    /// The node.
    pub node: u32,
    /// Its share of the tissue's volume.
    pub volume_mm3: f64,
    /// E in V/m.
    pub field: Vec3,
}

/// E at every node of a tissue, for potentials of one column.
pub fn nodal_fields(
    mesh: &TetMesh,
    tissue: TissueId,
    potential: &dyn Potentials,
) -> Result<Vec<NodalField>, FieldError> {
    require_count("column of potentials", 1, potential.columns())?;
    require_shape(potential, mesh)?;
    // For one column it is quicker to go by the elements than by the stars.
    let elements = || (0..mesh.elements().len()).filter(|&element| mesh.tissues()[element] == tissue);
    let mut slots = vec![0_u32; mesh.nodes().len()];
    elements().for_each(|element| mesh.elements()[element].iter().for_each(|&node| slots[node as usize] = 1));
    let nodes = Vec::from_iter((0..).zip(&slots).filter(|(_, slot)| **slot != 0).map(|(node, _)| node));
    (0..).zip(&nodes).for_each(|(slot, &node)| slots[node as usize] = slot);
    let volts = gather(potential, &nodes)?;
    let mut sums =
        Vec::from_iter(nodes.into_iter().map(|node| NodalField { node, volume_mm3: 0.0, field: Vec3::ZERO }));
    for element in elements() {
        let (gradients, volume_mm3) = weighted_gradients(&mesh.tetrahedron(element));
        let corners = mesh.elements()[element].map(|node| slots[node as usize]);
        let rise = |corner: usize| f64::from(volts[corners[corner] as usize]) - f64::from(volts[corners[0] as usize]);
        let slope = gradients[1] * rise(1) + gradients[2] * rise(2) + gradients[3] * rise(3);
        for slot in corners {
            sums[slot as usize].field += slope;
            sums[slot as usize].volume_mm3 += volume_mm3;
        }
    }
    for sum in &mut sums {
        (sum.field, sum.volume_mm3) = (sum.field * (-MM_PER_M / sum.volume_mm3), sum.volume_mm3 / 4.0);
    }
    Ok(sums)
}
