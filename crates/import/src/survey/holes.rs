//! Places where the scalp touches what the skull should enclose.

use std::collections::BTreeMap;

use aldini_model::{Components, Grid, Vec3, Volume, WorldPoint};

use super::neighbourhood;
use crate::sources::{Paint, Palette};
use crate::summary::SkullHoles;
use crate::{Inspection, Role};

/// The holes, and the voxels on their inner side in ascending order. The foramen magnum is not among them.
pub(super) fn find(
    paints: &Volume<Paint>,
    palette: &Palette,
    inspection: &Inspection,
    is_sealed: impl Fn(WorldPoint, WorldPoint) -> bool,
) -> (SkullHoles, Vec<usize>) {
    let (grid, values) = (paints.grid(), paints.values());
    let side = |axis: usize| grid.voxel_to_world().column(axis % 3);
    let steps = [1, grid.offset([0, 1, 0]), grid.offset([0, 0, 1])];
    let mut areas = BTreeMap::<usize, f64>::new();
    for (axis, step) in steps.into_iter().enumerate() {
        let face_mm2 = side(axis + 1).cross(side(axis + 2)).norm();
        for (voxel, (&a, &b)) in values.iter().zip(&values[step..]).enumerate().filter(|(_, (a, b))| a != b) {
            let inner = match (palette.role(a), palette.role(b)) {
                (Role::Brain, Role::Scalp) => voxel,
                (Role::Scalp, Role::Brain) => voxel + step,
                _ => continue,
            };
            if !is_sealed(grid.centre(voxel), grid.centre(voxel + step)) {
                *areas.entry(inner).or_default() += face_mm2;
            }
        }
    }

    let (foramen, holes): (BTreeMap<_, _>, _) =
        areas.into_iter().partition(|&(voxel, _)| inspection.is_at_foramen_magnum(grid.centre(voxel)));
    (SkullHoles::of(patches(grid, &holes)).beside_foramen_magnum(patches(grid, &foramen)), holes.into_keys().collect())
}

/// The area in mm² and a place of each connected patch, given the area at each voxel.
fn patches(grid: &Grid, areas: &BTreeMap<usize, f64>) -> Vec<(f64, WorldPoint)> {
    let contacts: Vec<usize> = areas.keys().copied().collect();
    let touching = (0..).zip(&contacts).flat_map(|(index, &voxel)| {
        neighbourhood(grid, voxel)
            .filter_map(|near| contacts.binary_search(&near).ok())
            .map(move |other| [index, other as u32])
    });
    let mut members = BTreeMap::<u32, Vec<usize>>::new();
    for (hole, &voxel) in Components::roots(contacts.len(), touching).into_iter().zip(&contacts) {
        members.entry(hole).or_default().push(voxel);
    }
    let hole = |voxels: &Vec<usize>| {
        let places = || voxels.iter().map(|&voxel| grid.centre(voxel));
        let mean =
            WorldPoint::ORIGIN + places().fold(Vec3::ZERO, |sum, place| sum + Vec3(place.0)) / voxels.len() as f64;
        let place_mm = places().min_by(|a, b| a.distance(mean).total_cmp(&b.distance(mean))).unwrap_or(mean);
        (voxels.iter().map(|voxel| areas[voxel]).sum(), place_mm)
    };
    members.values().map(hole).collect()
}
