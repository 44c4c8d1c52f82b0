//! The field at a site x as −∇p(x), where the quadratic p fits the potentials of its tissue nearby.
//!
//! p minimises Σₘ wₘ (p(xₘ) − uₘ)² + c²λ over the nodes m that share an element of the tissue with a corner of the
//! site's element, where c are its coefficients of second order. The weights, which sum to 1, are
//!
//! ```text
//! wₘ ∝ (1 + |xₘ − x|² / 2h²)⁻⁴ Σᵢ ψᵢ(x) Vᵢₘ
//! ```
//!
//! over the corners i, with Vᵢₘ the volume around the edge from i to m, and h the length of the edges there. So the
//! field is continuous within a tissue, and the fit never reaches across a sulcus.

use std::array;
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use aldini_model::{TetMesh, Vec3};
use rayon::prelude::*;

use crate::potentials::require_shape;
use crate::stars::Stars;
use crate::stencils::Stencils;
use crate::{FieldError, MM_PER_M, Potentials, Site};

/// How many nodes find their rings together, and how many sites are fitted together.
const BLOCK: usize = 256;

/// λ of the five harmonic terms, with lengths in h. Where a thin patch cannot show a curvature, this sets it to zero
/// and leaves a linear fit, which the site's own element always determines.
const RIDGE: f64 = 1e-3;
/// λ of the term in |x|², which only nodes at three depths can tell from the slope across a layer.
const TRACE_RIDGE: f64 = 1e-2;

/// The terms of p besides the constant: three linear ones, five harmonic ones, and |x|².
pub(crate) const HARMONIC: usize = 8;
pub(crate) const GENERAL: usize = 9;

/// The nodes around each of a block of nodes, and the node itself.
#[derive(Default)]
struct Rings {
    /// m and Vᵢₘ. The node itself has the mean of the others.
    members: Vec<(u32, f32)>,
    /// Where each ring ends, and its h² in mm².
    ends: Vec<(usize, f64)>,
}

impl Rings {
    fn of(stars: &Stars, nodes: &[u32]) -> Self {
        let (mesh, mut rings) = (stars.mesh, Self::default());
        for &node in nodes {
            let first = rings.members.len();
            for &element in stars.around(node) {
                let volume = mesh.tetrahedron(element as usize).volume_mm3().abs() as f32;
                for other in mesh.elements()[element as usize].into_iter().filter(|&other| other != node) {
                    add(&mut rings.members, first, other, volume);
                }
            }
            let others = &rings.members[first..];
            let own = others.iter().map(|member| member.1).sum::<f32>() / others.len() as f32;
            let square = |other: u32| (mesh.nodes()[other as usize] - mesh.nodes()[node as usize]).norm_squared();
            let moment: f64 = others.iter().map(|&(other, volume)| f64::from(volume) * square(other)).sum();
            let size = moment / (f64::from(own) * (others.len() + 1) as f64);
            rings.members.push((node, own));
            rings.ends.push((rings.members.len(), size));
        }
        rings
    }

    fn get(&self, index: usize) -> (&[(u32, f32)], f64) {
        let (start, (end, size)) = (index.checked_sub(1).map_or(0, |before| self.ends[before].0), self.ends[index]);
        (&self.members[start..end], size)
    }
}

#[inline]
fn add<T: std::ops::AddAssign>(members: &mut Vec<(u32, T)>, first: usize, node: u32, weight: T) {
    match members[first..].iter_mut().find(|member| member.0 == node) {
        Some(member) => member.1 += weight,
        None => members.push((node, weight)),
    }
}

/// E in V/m at some sites of one tissue, in the shape (sites, 3, columns). `slots` has the position of each of their
/// corners among the stars, and p has `TERMS` terms.
pub(crate) fn fields<const TERMS: usize>(
    stars: &Stars,
    slots: &[u32],
    sites: &[Site],
    potentials: &dyn Potentials,
) -> Result<Vec<f64>, FieldError> {
    require_shape(potentials, stars.mesh)?;
    let rings: Vec<Rings> = stars.nodes.par_chunks(BLOCK).map(|nodes| Rings::of(stars, nodes)).collect();
    let block = |sites: &[Site]| {
        let (mut stencils, mut patch, mut rows) = (Stencils::default(), Vec::new(), Vec::new());
        for site in sites {
            // A site may lie a little outside its element.
            let shares = stars.mesh.tetrahedron(site.element as usize).barycentric(site.position).map(|at| at.max(0.0));
            let (total, mut size) = (shares.iter().sum::<f64>(), 0.0);
            patch.clear();
            for (node, share) in stars.mesh.elements()[site.element as usize].into_iter().zip(shares) {
                let slot = slots[node as usize] as usize;
                let (members, own_size) = rings[slot / BLOCK].get(slot % BLOCK);
                size += own_size * share / total;
                members.iter().for_each(|&(member, volume)| add(&mut patch, 0, member, share * f64::from(volume)));
            }
            stencil::<TERMS>(stars.mesh, site, size.sqrt(), &mut patch, &mut rows, &mut stencils);
        }
        stencils.apply(potentials)
    };
    Ok(sites.par_chunks(BLOCK).map(block).collect::<Result<Vec<_>, _>>()?.concat())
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

/// Adds a site's sum. With A the terms at the patch's nodes less their mean, it is the first three rows of
/// −(AᵀWA + Λ)⁻¹AᵀW / h.
fn stencil<const TERMS: usize>(
    mesh: &TetMesh,
    site: &Site,
    size_mm: f64,
    patch: &mut [(u32, f64)],
    rows: &mut Vec<[f64; TERMS]>,
    stencils: &mut Stencils,
) {
    let (mut total, mut mean, per_mm) = (0.0, [0.0; TERMS], 1.0 / size_mm);
    rows.clear();
    for (node, weight) in patch.iter_mut() {
        let step = (mesh.nodes()[*node as usize] - site.position) * per_mm;
        let (row, spread) = (terms::<TERMS>(step), 1.0 + 0.5 * step.norm_squared());
        *weight /= (spread * spread) * (spread * spread);
        total += *weight;
        mean.iter_mut().zip(row).for_each(|(sum, term)| *sum += *weight * term);
        rows.push(row);
    }
    let mean = mean.map(|sum| sum / total);
    let mut normal = [[0.0; TERMS]; TERMS];
    for (row, &(_, weight)) in rows.iter_mut().zip(&*patch) {
        *row = array::from_fn(|term| row[term] - mean[term]);
        for (line, &term) in normal.iter_mut().zip(&*row) {
            line.iter_mut().zip(&*row).for_each(|(sum, other)| *sum += weight * term * other);
        }
    }
    for (term, line) in normal.iter_mut().enumerate().skip(3) {
        line[term] += total * if term < HARMONIC { RIDGE } else { TRACE_RIDGE };
    }
    let slopes = first_rows_of_inverse(normal);
    stencils.terms.extend(rows.iter().zip(&*patch).map(|(row, &(node, weight))| {
        let along = row.iter().zip(&slopes).fold(Vec3::ZERO, |sum, (&term, &slope)| sum + slope * term);
        (node, along * (-MM_PER_M * per_mm * weight))
    }));
    stencils.close();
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
