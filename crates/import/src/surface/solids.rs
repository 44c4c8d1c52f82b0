//! Many closed surfaces, painted in order.

use aldini_model::{Bounds, Vec3, WorldPoint};
use rayon::prelude::*;

use super::columns::{Bins, Columns};
use super::defects;
use super::repair::Closed;
use super::solid::Solid;
use crate::sources::{BARE, Paint, painted};
use crate::{ImportError, Tissue};

/// What decides the paint within a cube.
#[derive(Clone, Copy)]
enum Rule {
    All(Paint),
    /// This solid's surface passes through the cube. Outside it, the rule `otherwise` holds.
    Within {
        solid: u32,
        otherwise: u32,
    },
}

/// Surfaces under a lattice of cubes, most of which lie in one tissue and need no look at a triangle.
pub(crate) struct Solids {
    solids: Vec<Solid>,
    bounds: Bounds,
    bins: Bins,
    rules: Vec<Rule>,
    rule_of_cube: Vec<u32>,
}

impl Solids {
    /// The tissues' surfaces, if they have any.
    pub fn new(tissues: &[Tissue], warnings: &mut Vec<String>) -> Result<Option<Self>, ImportError> {
        let surfaces: Vec<_> =
            painted(tissues).flat_map(|(paint, tissue)| tissue.surfaces.iter().map(move |one| (paint, one))).collect();
        let repaired: Vec<Result<_, ImportError>> = surfaces
            .into_par_iter()
            .map(|(paint, surface)| {
                let mut warnings = Vec::new();
                let columns = Columns::new(Closed::repair(surface, &mut warnings)?);
                crate::require_head_size(&surface.name, columns.bounds)?;
                let solid = Solid { paint, file: surface.name.clone(), columns };
                warnings.extend(defects::self_intersection(&solid));
                Ok((solid, warnings))
            })
            .collect();
        let mut solids = Vec::new();
        for outcome in repaired {
            let (solid, found) = outcome?;
            solids.push(solid);
            warnings.extend(found);
        }
        warnings.extend(defects::piercings(&solids, tissues));
        let Some(bounds) = solids.iter().map(|solid| solid.columns.bounds).reduce(Bounds::union) else {
            return Ok(None);
        };
        crate::require_head_size("the surfaces together", bounds)?;

        let triangles: usize = solids.iter().map(|solid| solid.columns.surface.triangles.len()).sum();
        let cubes = (64 * triangles).clamp(1 << 15, 1 << 22);
        let side_mm = (bounds.size().0.iter().product::<f64>() / cubes as f64).cbrt();
        let bins = Bins::over(bounds, side_mm, |bins| {
            let covered: usize = solids.iter().map(|solid| bins.covered(&solid.columns.surface, 3)).sum();
            covered <= 16 * (cubes + triangles) && bins.shape.iter().product::<usize>() <= 4 * cubes
        });
        let rule_of_cube = vec![0; bins.shape.iter().product()];
        let mut all = Self { solids, bounds, bins, rules: vec![Rule::All(BARE)], rule_of_cube };
        (0..all.solids.len()).for_each(|solid| all.paint_cubes(solid));
        Ok(Some(all))
    }

    /// The box around the solids whose paint is chosen.
    pub fn bounds(&self, chosen: impl Fn(Paint) -> bool) -> Option<Bounds> {
        self.solids.iter().filter(|solid| chosen(solid.paint)).map(|solid| solid.columns.bounds).reduce(Bounds::union)
    }

    #[inline]
    pub fn paint_at(&self, point: WorldPoint) -> Paint {
        if !self.bounds.contains(point) {
            return BARE;
        }
        let [i, j, k] = [self.bins.index(point, 0), self.bins.index(point, 1), self.bins.index(point, 2)];
        let mut rule = self.rule_of_cube[i + self.bins.shape[0] * (j + self.bins.shape[1] * k)];
        loop {
            match self.rules[rule as usize] {
                Rule::All(paint) => return paint,
                Rule::Within { solid, .. } if self.solids[solid as usize].contains(point) => {
                    return self.solids[solid as usize].paint;
                }
                Rule::Within { otherwise, .. } => rule = otherwise,
            }
        }
    }

    /// Paints one solid over the earlier ones.
    fn paint_cubes(&mut self, index: usize) {
        let (solid, bins) = (&self.solids[index], self.bins);
        let touched = touched_cubes(&solid.columns.surface, &bins);
        let filled = self.rules.len() as u32;
        self.rules.push(Rule::All(solid.paint));
        let mut rule_over = vec![None; self.rules.len()];
        let [along_x, along_y, along_z] = [0, 1, 2].map(|axis| bins.range(solid.columns.bounds, axis));
        for (j, k) in along_z.flat_map(|k| along_y.clone().map(move |j| (j, k))) {
            // The answer is the same along a run of untouched cubes.
            let mut inside = None;
            for i in along_x.clone() {
                let cube = i + bins.shape[0] * (j + bins.shape[1] * k);
                let rule = &mut self.rule_of_cube[cube];
                if touched[cube] {
                    inside = None;
                    *rule = *rule_over[*rule as usize].get_or_insert_with(|| {
                        self.rules.push(Rule::Within { solid: index as u32, otherwise: *rule });
                        self.rules.len() as u32 - 1
                    });
                } else if *inside.get_or_insert_with(|| solid.contains(centre(&bins, [i, j, k]))) {
                    *rule = filled;
                }
            }
        }
    }
}

fn centre(bins: &Bins, cube: [usize; 3]) -> WorldPoint {
    bins.origin + Vec3(cube.map(|index| index as f64 + 0.5)) / bins.per_mm
}

/// The cubes that meet both the box and the plane of some triangle.
fn touched_cubes(surface: &Closed, bins: &Bins) -> Vec<bool> {
    let mut touched = vec![false; bins.shape.iter().product()];
    for triangle in 0..surface.triangles.len() {
        let (corners, bounds) = (surface.corners(triangle), surface.bounds_of(triangle));
        let normal = corners.area_vector_mm2();
        let reach = 0.501 * normal.0.iter().map(|part| part.abs()).sum::<f64>() / bins.per_mm;
        for k in bins.range(bounds, 2) {
            for j in bins.range(bounds, 1) {
                for i in bins.range(bounds, 0) {
                    touched[i + bins.shape[0] * (j + bins.shape[1] * k)] |=
                        normal.dot(centre(bins, [i, j, k]) - corners.0[0]).abs() <= reach;
                }
            }
        }
    }
    touched
}
