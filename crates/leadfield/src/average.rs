//! The field at the nodes of one tissue: Eₙ = −Σₑ Vₑ ∇uₑ / Σₑ Vₑ over the tissue's elements e around the node n.

use aldini_model::{Tetrahedron, Vec3};
use rayon::prelude::*;

use crate::potentials::require_shape;
use crate::stars::Stars;
use crate::stencils::Stencils;
use crate::{FieldError, MM_PER_M, Potentials};

/// How many nodes are recovered together. Their neighbours' rows should fit in a core's cache.
const NODE_BLOCK: usize = 1024;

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

/// Averages at every node, and gives what `digest` makes of each block, in the nodes' order.
pub(crate) fn map_blocks<T: Send>(
    stars: &Stars,
    potentials: &dyn Potentials,
    digest: impl Fn(Block) -> T + Sync,
) -> Result<Vec<T>, FieldError> {
    require_shape(potentials, stars.mesh)?;
    let block = |nodes: &[u32]| {
        let mut stencils = Stencils::default();
        let volumes_mm3 = nodes.iter().map(|&node| stencil(stars, node, &mut stencils) / 4.0).collect();
        Ok(digest(Block { nodes, volumes_mm3, fields: stencils.apply(potentials)? }))
    };
    stars.nodes.par_chunks(NODE_BLOCK).map(block).collect()
}

/// Adds a node's sum, and gives the volume around it.
fn stencil(stars: &Stars, node: u32, stencils: &mut Stencils) -> f64 {
    let terms = &mut stencils.terms;
    let (first, mut volume) = (terms.len(), 0.0);
    for &element in stars.around(node) {
        let (gradients, size) = weighted_gradients(&stars.mesh.tetrahedron(element as usize));
        volume += size;
        for (node, gradient) in stars.mesh.elements()[element as usize].into_iter().zip(gradients) {
            match terms[first..].iter_mut().find(|term| term.0 == node) {
                Some(term) => term.1 += gradient,
                None => terms.push((node, gradient)),
            }
        }
    }
    let scale = -MM_PER_M / volume;
    terms[first..].iter_mut().for_each(|term| term.1 = term.1 * scale);
    stencils.close();
    volume
}
