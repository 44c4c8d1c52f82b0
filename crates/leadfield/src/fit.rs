//! The field at a site x as −∇p(x), where the quadratic p fits the potential u of its tissue nearby.
//!
//! Finite elements are at their best in the energy norm, so the fit is in that norm too. With Ip the linear interpolant
//! of p and c its coefficients of second order, p minimises
//!
//! ```text
//! Σₑ wₑVₑ |∇Ip − ∇u|² / Σₑ wₑVₑ + λ|c|²        wₑ = min(1, 8 Σᵢ ψᵢ(x)) (1 + 0.8 |xₑ − x|² / h²)⁻⁴
//! ```
//!
//! over the tissue's elements e that share some corners i with the site's element, where xₑ is the centroid and h the
//! size of the elements there. The fit thus never reaches across a sulcus, and its first factor fades an element out
//! as x leaves it behind, which makes the field continuous. The constants did best in subject01's cortex.

use std::array;
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use aldini_model::{Tetrahedron, Vec3};
use rayon::prelude::*;

use crate::average::weighted_gradients;
use crate::potentials::require_shape;
use crate::stars::Stars;
use crate::stencils::Stencils;
use crate::{FieldError, MM_PER_M, Potentials, Site};

/// How many sites are fitted together.
const BLOCK: usize = 256;

const FADING: f64 = 8.0;
const FALLING: f64 = 0.8;

/// λ of the five harmonic terms, with lengths in h. Where a thin patch cannot show a curvature, this sets it to zero
/// and leaves a linear fit, which the site's own element always determines.
const RIDGE: f64 = 0.01;
/// λ of the term in |x|², which only nodes at three depths can tell from the slope across a layer.
const TRACE_RIDGE: f64 = 0.03;

/// The terms of p besides the constant: three linear ones, five harmonic ones, and |x|².
pub(crate) const HARMONIC: usize = 8;
pub(crate) const GENERAL: usize = 9;

/// E in V/m at some sites of one tissue, in the shape (sites, 3, columns). The stars are those of their elements'
/// corners, and p has `TERMS` terms.
pub(crate) fn fields<const TERMS: usize>(
    stars: &Stars,
    sites: &[Site],
    potentials: &dyn Potentials,
) -> Result<Vec<f64>, FieldError> {
    require_shape(potentials, stars.mesh)?;
    let block = |(patch, stencils): &mut (Patch<TERMS>, Stencils), sites: &[Site]| {
        for site in sites {
            patch.gather(stars, site);
            patch.fit(stencils);
        }
        stencils.apply(potentials)
    };
    let nodes = stars.mesh.nodes().len();
    let blocks = sites.par_chunks(BLOCK).map_init(|| (Patch::new(nodes), Stencils::new(nodes)), block);
    Ok(blocks.collect::<Result<Vec<_>, _>>()?.concat())
}

/// The elements around one site after another.
struct Patch<const TERMS: usize> {
    /// Each node, and the step to it from the site.
    nodes: Vec<(u32, Vec3)>,
    /// Where each node of the mesh last was among them.
    slots: Vec<u32>,
    members: Vec<Member>,
    /// A, the terms of p at each node, and KA, where K is the members' stiffness matrix with their weights.
    rows: Vec<[f64; TERMS]>,
    loads: Vec<[f64; TERMS]>,
}

struct Member {
    slots: [usize; 4],
    /// V ∇ψᵢ·∇ψⱼ along each edge.
    stiffness: [f64; 6],
    volume_mm3: f64,
    distance_squared: f64,
    /// Σᵢ ψᵢ(x).
    share: f64,
}

impl<const TERMS: usize> Patch<TERMS> {
    fn new(nodes: usize) -> Self {
        Self { nodes: Vec::new(), slots: vec![0; nodes], members: Vec::new(), rows: Vec::new(), loads: Vec::new() }
    }

    fn gather(&mut self, stars: &Stars, site: &Site) {
        let (mesh, own) = (stars.mesh, site.element as usize);
        // A site may lie a little outside its element.
        let shares = mesh.tetrahedron(own).barycentric(site.position).map(|share| share.max(0.0));
        let corners = mesh.elements()[own];
        self.nodes.clear();
        self.members.clear();
        for (turn, &corner) in corners.iter().enumerate() {
            for &element in stars.around(corner) {
                let nodes = mesh.elements()[element as usize];
                let has = corners.map(|at| (nodes[0] == at) | (nodes[1] == at) | (nodes[2] == at) | (nodes[3] == at));
                let share: f64 = has.iter().zip(shares).map(|(&has, share)| if has { share } else { 0.0 }).sum();
                if share == 0.0 || has[..turn].contains(&true) {
                    continue;
                }
                let tetrahedron = mesh.tetrahedron(element as usize);
                let (gradients, volume_mm3) = weighted_gradients(&tetrahedron);
                if volume_mm3 > 0.0 {
                    let slots = array::from_fn(|at| self.slot(nodes[at], tetrahedron.0[at] - site.position));
                    let per_volume = 1.0 / volume_mm3;
                    let stiffness = Tetrahedron::EDGES.map(|[i, j]| gradients[i].dot(gradients[j]) * per_volume);
                    let distance_squared = (tetrahedron.centroid() - site.position).norm_squared();
                    self.members.push(Member { slots, stiffness, volume_mm3, distance_squared, share });
                }
            }
        }
    }

    #[inline]
    fn slot(&mut self, node: u32, step: Vec3) -> usize {
        let slot = &mut self.slots[node as usize];
        if self.nodes.get(*slot as usize).is_none_or(|known| known.0 != node) {
            *slot = self.nodes.len() as u32;
            self.nodes.push((node, step));
        }
        *slot as usize
    }

    /// h in mm: the side of a cube that twelve of the members fill, as they do a cell of a body-centred lattice.
    fn size_mm(&self) -> f64 {
        let moment = |power| self.members.iter().map(|of| of.share * of.volume_mm3.powi(power)).sum::<f64>();
        (12.0 * moment(2) / moment(1)).cbrt()
    }

    /// Adds the site's sum: the first three rows of −(AᵀKA + Λ)⁻¹AᵀK / h.
    fn fit(&mut self, stencils: &mut Stencils) {
        let per_mm = 1.0 / self.size_mm();
        let Self { nodes, members, rows, loads, .. } = self;
        rows.clear();
        rows.extend(nodes.iter().map(|&(_, step)| terms::<TERMS>(step * per_mm)));
        loads.clear();
        loads.resize(nodes.len(), [0.0; TERMS]);
        let mut volume_mm3 = 0.0;
        for member in members.iter() {
            let spread = 1.0 + FALLING * member.distance_squared * per_mm * per_mm;
            let weight = (FADING * member.share).min(1.0) / ((spread * spread) * (spread * spread));
            volume_mm3 += weight * member.volume_mm3;
            for ([i, j], stiffness) in Tetrahedron::EDGES.into_iter().zip(member.stiffness) {
                let (i, j, stiffness) = (member.slots[i], member.slots[j], weight * stiffness);
                let flow: [f64; TERMS] = array::from_fn(|term| stiffness * (rows[j][term] - rows[i][term]));
                loads[i].iter_mut().zip(flow).for_each(|(load, flow)| *load += flow);
                loads[j].iter_mut().zip(flow).for_each(|(load, flow)| *load -= flow);
            }
        }
        let mut normal = [[0.0; TERMS]; TERMS];
        for (row, load) in rows.iter().zip(&*loads) {
            for (line, term) in normal.iter_mut().zip(row) {
                line.iter_mut().zip(load).for_each(|(sum, load)| *sum += term * load);
            }
        }
        for (term, line) in normal.iter_mut().enumerate().skip(3) {
            line[term] += volume_mm3 * per_mm * per_mm * if term < HARMONIC { RIDGE } else { TRACE_RIDGE };
        }
        let slopes = first_rows_of_inverse(normal).map(|slope| slope * (-MM_PER_M * per_mm));
        let along =
            |load: &[f64; TERMS]| load.iter().zip(&slopes).fold(Vec3::ZERO, |sum, (&of, &slope)| sum + slope * of);
        stencils.terms.extend(nodes.iter().zip(&*loads).map(|(&(node, _), load)| (node, along(load))));
        stencils.close();
    }
}

/// The terms of second order are orthonormal, so that the ridge favours no direction.
#[inline]
fn terms<const TERMS: usize>(step: Vec3) -> [f64; TERMS] {
    let Vec3([x, y, z]) = step;
    let (xx, yy, zz) = (x * x, y * y, z * z);
    let [mixed, flat, axial] = [SQRT_2, FRAC_1_SQRT_2, 1.0 / 6_f64.sqrt()];
    let trace = (xx + yy + zz) / 3_f64.sqrt();
    let all =
        [x, y, z, mixed * x * y, mixed * x * z, mixed * y * z, flat * (xx - yy), axial * (2.0 * zz - xx - yy), trace];
    array::from_fn(|term| all[term])
}

/// The first three entries of each column of a positive definite matrix's inverse, by elimination without pivoting.
fn first_rows_of_inverse<const N: usize>(mut matrix: [[f64; N]; N]) -> [Vec3; N] {
    let mut right: [Vec3; N] = array::from_fn(|row| Vec3(array::from_fn(|axis| f64::from(row == axis))));
    for pivot in 0..N {
        let scale = 1.0 / matrix[pivot][pivot];
        let (line, side) = (matrix[pivot].map(|entry| entry * scale), right[pivot] * scale);
        for (row, right) in matrix.iter_mut().zip(&mut right) {
            let factor = row[pivot];
            row.iter_mut().zip(line).for_each(|(entry, above)| *entry -= factor * above);
            *right = *right - side * factor;
        }
        (matrix[pivot], right[pivot]) = (line, side);
    }
    right
}
