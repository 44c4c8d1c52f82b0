//! Surfaces that pass through themselves or through each other.

use aldini_model::{Vec3, WorldPoint};
use rayon::prelude::*;

use super::solid::Solid;
use crate::Tissue;

/// Surfaces that coincide within this, as the pial and white ones do at the midline, do not pierce each other.
const COINCIDENT_MM: f64 = 0.05;

/// The most vertices of one surface that are tried against another.
const PROBES: usize = 50_000;

/// A warning if the surface winds around some place twice, or backwards.
pub(super) fn self_intersection(solid: &Solid) -> Option<String> {
    let surface = &solid.columns.surface;
    let is_buried = |&triangle: &usize| {
        let corners = surface.corners(triangle);
        corners.area_vector_mm2().direction().is_some_and(|normal| {
            let beside = [1e-6, -1e-6].map(|step_mm| corners.centroid() + normal.vector() * step_mm);
            beside.into_iter().any(|point| !matches!(solid.columns.winding(point), 0 | 1))
        })
    };
    let buried: Vec<_> = (0..surface.given).into_par_iter().filter(is_buried).collect();
    let (file, place) = (&solid.file, surface.corners(*buried.first()?).centroid());
    Some(format!(
        "{file}: the surface passes through itself at {} triangle(s), the first at {place}; \
         all that it encloses is filled",
        buried.len()
    ))
}

/// A warning for each surface that lies mostly, but not wholly, within that of an earlier tissue.
pub(super) fn piercings(solids: &[Solid], tissues: &[Tissue]) -> Vec<String> {
    let name = |solid: &Solid| &tissues[usize::from(solid.paint) - 1].name;
    let piercing = |inner: &Solid| {
        let probes = probes(inner);
        solids.iter().rev().filter(|outer| outer.paint < inner.paint).find_map(|outer| {
            let is_outside = |probe: &&WorldPoint| !(outer.columns.bounds.contains(**probe) && outer.contains(**probe));
            let outside: Vec<_> = probes.iter().filter(is_outside).collect();
            let share = outside.len() as f64 / probes.len() as f64;
            let place = outside.get(outside.len() / 2).filter(|_| share < 0.5)?;
            Some(format!(
                "{0} (\"{2}\") pierces {1} (\"{3}\") with {percent:.2}% of its vertices, as at {place}; \"{2}\" wins there",
                inner.file,
                outer.file,
                name(inner),
                name(outer),
                percent = 100.0 * share,
            ))
        })
    };
    solids.par_iter().filter_map(piercing).collect()
}

/// Vertices, moved a little inwards.
fn probes(solid: &Solid) -> Vec<WorldPoint> {
    let surface = &solid.columns.surface;
    let mut normals = vec![Vec3::ZERO; surface.vertices.len()];
    for (index, triangle) in surface.triangles.iter().enumerate() {
        let normal = surface.corners(index).area_vector_mm2();
        triangle.iter().for_each(|&vertex| normals[vertex as usize] += normal);
    }
    let sample = surface.vertices.iter().zip(&normals).step_by(normals.len().div_ceil(PROBES));
    sample.filter_map(|(&vertex, normal)| Some(vertex + normal.direction()?.vector() * -COINCIDENT_MM)).collect()
}
