//! Fields from potentials.

use std::collections::BTreeSet;

use aldini_model::{FieldMatrix, SiemensPerMetre, TetMesh, TissueId, Vec3, VoltsPerMetre};
use rayon::prelude::*;

use crate::average::NODE_BLOCK;
use crate::error::require_count;
use crate::stars::Stars;
use crate::{FieldError, MM_PER_M, PotentialTable, Potentials, Site, average, fit};

/// How many sites × columns are evaluated together, which bounds the memory beside the result.
const VALUES_AT_ONCE: usize = 1 << 21;

/// How far a site may lie outside its element, as a share of the element's height.
const OUTSIDE: f64 = 0.5;

/// How the field at a site follows from the potentials of its tissue. Each gives a field that is continuous there.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recovery {
    /// Element values are averaged by volume at the nodes and interpolated linearly. Beside an interface, where the
    /// elements lie on one side only, this is of first order.
    Average,
    /// The slope of a harmonic quadratic that fits the potentials nearby. The tissue must conduct equally everywhere
    /// and in every direction.
    Harmonic,
    /// The same with any quadratic, for a tissue whose conductivity varies or has a direction.
    Quadratic,
}

/// E = −∇u in V/m at each site, recovered within the site's own tissue, for each column of the potentials.
///
/// Only the rows of nodes near the sites are read.
pub fn recovered_field(
    mesh: &TetMesh,
    sites: &[Site],
    potentials: &dyn Potentials,
    recovery: impl Fn(TissueId) -> Recovery,
) -> Result<FieldMatrix, FieldError> {
    check_sites(mesh, sites)?;
    evaluate(mesh, sites, potentials, |tissue| (recovery(tissue), 1.0))
}

/// The [`recovered_field`] by [`Recovery::Average`].
pub fn electric_field(mesh: &TetMesh, sites: &[Site], potentials: &dyn Potentials) -> Result<FieldMatrix, FieldError> {
    recovered_field(mesh, sites, potentials, |_| Recovery::Average)
}

/// J = σE in A/m², as [`electric_field`] gives E. There is one conductivity for each tissue.
pub fn current_density(
    mesh: &TetMesh,
    conductivities: &[SiemensPerMetre],
    sites: &[Site],
    potentials: &dyn Potentials,
) -> Result<FieldMatrix, FieldError> {
    recovered_density(mesh, conductivities, sites, potentials, |_| Recovery::Average)
}

/// J = σE in A/m², as [`recovered_field`] gives E. There is one conductivity for each tissue.
pub fn recovered_density(
    mesh: &TetMesh,
    conductivities: &[SiemensPerMetre],
    sites: &[Site],
    potentials: &dyn Potentials,
    recovery: impl Fn(TissueId) -> Recovery,
) -> Result<FieldMatrix, FieldError> {
    check_sites(mesh, sites)?;
    let needed = sites.iter().map(|site| tissue_of(mesh, site).index() + 1).max().unwrap_or(0);
    require_count("conductivities", needed.max(conductivities.len()), conductivities.len())?;
    // The density of a unit field scales each weight, which costs less than converting each value.
    let factor = |tissue: TissueId| conductivities[tissue.index()].density(VoltsPerMetre(1.0)).0;
    evaluate(mesh, sites, potentials, |tissue| (recovery(tissue), factor(tissue)))
}

/// Takes the mean over the electrodes out of each row, so that none of them is a reference.
pub fn remove_reference(rows: &mut [f64], electrodes: usize) {
    for row in rows.chunks_mut(electrodes.max(1)) {
        let mean = row.iter().sum::<f64>() / row.len() as f64;
        row.iter_mut().for_each(|entry| *entry -= mean);
    }
}

fn check_sites(mesh: &TetMesh, sites: &[Site]) -> Result<(), FieldError> {
    let is_bad = |&Site { element, position }: &Site| {
        let weights = || mesh.tetrahedron(element as usize).barycentric(position);
        element as usize >= mesh.elements().len() || !position.is_finite() || weights().iter().any(|w| *w < -OUTSIDE)
    };
    sites.par_iter().position_first(is_bad).map_or(Ok(()), |index| Err(FieldError::BadSite { index }))
}

fn tissue_of(mesh: &TetMesh, site: &Site) -> TissueId {
    mesh.tissues()[site.element as usize]
}

fn evaluate(
    mesh: &TetMesh,
    sites: &[Site],
    potentials: &dyn Potentials,
    way: impl Fn(TissueId) -> (Recovery, f64),
) -> Result<FieldMatrix, FieldError> {
    let width = 3 * potentials.columns().max(1);
    let mut values = vec![0.0; sites.len() * width];
    let batch = (3 * VALUES_AT_ONCE).div_ceil(width);
    for (sites, values) in sites.chunks(batch).zip(values.chunks_mut(batch * width)) {
        let mut tissues = BTreeSet::new();
        tissues.extend(sites.iter().map(|site| tissue_of(mesh, site)));
        for tissue in tissues {
            fill(mesh, tissue, way(tissue), sites, potentials, values)?;
        }
    }
    Ok(FieldMatrix::new(sites.len(), potentials.columns(), values)?)
}

/// Fills in the values of the sites that lie in one tissue, times a factor.
fn fill(
    mesh: &TetMesh,
    tissue: TissueId,
    (recovery, factor): (Recovery, f64),
    sites: &[Site],
    potentials: &dyn Potentials,
    values: &mut [f64],
) -> Result<(), FieldError> {
    let width = 3 * potentials.columns().max(1);
    let corners = |site: &Site| mesh.elements()[site.element as usize];
    let mut own: Vec<_> = sites.iter().zip(values.chunks_mut(width)).collect();
    own.retain(|(site, _)| tissue_of(mesh, site) == tissue);
    let mut wanted = vec![false; mesh.nodes().len()];
    // The average at a node, where pictures of a surface ask for it, needs no other corner.
    let at_node = |site: &Site| {
        corners(site)
            .into_iter()
            .find(|&node| recovery == Recovery::Average && mesh.nodes()[node as usize] == site.position)
    };
    for (site, _) in &own {
        at_node(site)
            .map_or_else(|| corners(site), |node| [node; 4])
            .into_iter()
            .for_each(|node| wanted[node as usize] = true);
    }
    let stars = Stars::new(mesh, tissue, &wanted);

    let fit = match recovery {
        Recovery::Harmonic => fit::fields::<{ fit::HARMONIC }>,
        Recovery::Quadratic => fit::fields::<{ fit::GENERAL }>,
        Recovery::Average => {
            let runs = average::fold_blocks(&stars, potentials, Vec::new, |run, block| run.push(block.fields))?;
            let nodal = Vec::from_iter(runs.into_iter().flatten());
            own.into_par_iter().for_each(|(site, field)| {
                let between = || (corners(site), mesh.tetrahedron(site.element as usize).barycentric(site.position));
                let (nodes, weights) = at_node(site).map_or_else(between, |node| ([node; 4], [1.0, 0.0, 0.0, 0.0]));
                for (node, weight) in nodes.into_iter().zip(weights) {
                    let place = stars.place_of(node);
                    let own = &nodal[place / NODE_BLOCK][place % NODE_BLOCK * width..][..width];
                    field.iter_mut().zip(own).for_each(|(sum, value)| *sum += factor * weight * value);
                }
            });
            return Ok(());
        }
    };
    // Nodes that are near in order are near in space, so a block of sites then shares its rows.
    own.par_sort_by_cached_key(|(site, _)| corners(site)[0]);
    let fitted = fit(&stars, &Vec::from_iter(own.iter().map(|(site, _)| **site)), potentials)?;
    for ((_, field), found) in own.into_iter().zip(fitted.chunks_exact(width)) {
        field.iter_mut().zip(found).for_each(|(value, found)| *value = factor * found);
    }
    Ok(())
}

/// Each element's own, constant E in V/m for one column of the potentials.
pub fn element_fields(mesh: &TetMesh, potentials: &PotentialTable, column: usize) -> Result<Vec<[f32; 3]>, FieldError> {
    let width = potentials.columns();
    require_count("rows of potentials", mesh.nodes().len(), potentials.nodes())?;
    require_count("columns of potentials", width.max(column + 1), width)?;
    let field = |(element, corners): (usize, &[u32; 4])| {
        let mut gradient = Vec3::ZERO;
        for (&node, slope) in corners.iter().zip(mesh.tetrahedron(element).gradients_per_mm()) {
            gradient += slope * f64::from(potentials.values()[node as usize * width + column]);
        }
        gradient.0.map(|per_mm| (-MM_PER_M * per_mm) as f32)
    };
    Ok(mesh.elements().par_iter().enumerate().map(field).collect())
}
