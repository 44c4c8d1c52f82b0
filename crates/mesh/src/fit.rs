//! Setting interface nodes so that the flat triangles, not their corners, lie on the anatomy.
//!
//! Chords cut inside every convex tissue. The three-point rule, with weights ⅔, ⅙, ⅙, is exact for
//! a quadratic surface, so a zero mean gap at the points nearest to each node keeps the volume.

use aldini_model::{Progress, Vec3};

use crate::centre::step_to_centroid;
use crate::draft::{Draft, Sides};
use crate::patch::{Patch, opposite};
use crate::probe::Probe;
use crate::shape::shape_at;
use crate::sweep::{Reach, sweep};

/// A node's move closes ⅔ of its gap, and the moves of its neighbours, half of which come later, the rest.
const OVER_RELAXATION: f64 = 1.2;
/// The worst angle that a move may leave.
const FLOOR_DEG: f64 = 12.0;
/// The same for a move inside a tissue, which gains less.
const INNER_FLOOR_DEG: f64 = 20.0;

/// Fits the interfaces, and in the same pass centres the nodes between them.
pub(crate) fn nodes(draft: &mut Draft, probe: &Probe, progress: &dyn Progress) {
    let floors = [FLOOR_DEG, INNER_FLOOR_DEG].map(shape_at);
    sweep(draft, "fitting interfaces", Reach::Ball(None), progress, |patch| {
        let mut rim = Vec::new();
        patch.visit_due(|patch, node| {
            let (step, floor) = match two_sides(patch, node) {
                Some(sides) => {
                    interface_around(patch, node, sides, &mut rim);
                    (step_to_fit(patch, probe, node, sides, &rim), floors[0])
                }
                None => (step_to_centroid(patch, node), floors[1]),
            };
            let Some(step) = step else { return };
            let from = patch.point(node);
            for share in [1.0, 0.5, 0.25] {
                if patch.try_move(node, from + step * share, floor) {
                    break;
                }
            }
        });
    });
}

/// The labels around a node, if there are exactly two.
fn two_sides(patch: &Patch, node: u32) -> Option<Sides> {
    let mut labels = patch.ball(node).iter().map(|&element| patch.element(element).1);
    let first = labels.next()?;
    let sides = Sides([first, labels.find(|&label| label != first)?]);
    labels.all(|label| sides.has(label)).then_some(sides)
}

/// Lists the far edge of each interface triangle at a node, anticlockwise when seen from the second side.
fn interface_around(patch: &Patch, node: u32, sides: Sides, rim: &mut Vec<[u32; 2]>) {
    rim.clear();
    for (nodes, _) in patch.ball(node).iter().map(|&element| patch.element(element)).filter(|e| e.1 == sides.0[0]) {
        let [a, b, c] = opposite(nodes, node);
        for [from, to] in [[b, a], [c, b], [a, c]] {
            match rim.iter().position(|&edge| edge == [to, from]) {
                Some(inner) => drop(rim.swap_remove(inner)),
                None => rim.push([from, to]),
            }
        }
    }
}

fn step_to_fit(patch: &Patch, probe: &Probe, node: u32, sides: Sides, rim: &[[u32; 2]]) -> Option<Vec3> {
    let centre = patch.point(node);
    let (mut gap_by_area, mut area, mut area_vector) = (0.0, 0.0, Vec3::ZERO);
    for edge in rim {
        let [u, v] = edge.map(|end| patch.point(end) - centre);
        let normal = u.cross(v);
        let size = normal.norm();
        gap_by_area += size * probe.offset_mm(centre + (u + v) / 6.0, normal / size, sides);
        area += size;
        area_vector += normal;
    }
    // Where two sheets pinch, their normals cancel and no one direction helps. At a sharp ridge
    // they partly cancel, and the full step would be too long.
    let net_area = area_vector.norm();
    (net_area > 0.25 * area)
        .then(|| area_vector * (OVER_RELAXATION * gap_by_area / (net_area * net_area.max(0.6 * area))))
}
