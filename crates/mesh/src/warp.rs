//! Moving lattice nodes onto interfaces that pass close by, where a cut would leave a sliver.

use aldini_model::Progress;
use rayon::prelude::*;

use crate::draft::{Draft, Witness};
use crate::probe::Probe;
use crate::shape::shape_at;
use crate::sweep::{Reach, sweep};

/// How far a node may move, in cells.
const REACH: f64 = 0.28;
/// The worst angle that a move may leave.
const FLOOR_DEG: f64 = 15.0;

pub(crate) fn onto_interfaces(draft: &mut Draft, probe: &Probe, progress: &dyn Progress) {
    let floor = shape_at(FLOOR_DEG);
    let is_near = |(&point, &pinned): (_, &bool)| !pinned && !probe.is_clear(point, REACH * draft.cell_mm);
    let near = draft.points.par_iter().zip(&draft.pinned).map(is_near).collect();
    sweep(draft, "moving nodes onto interfaces", Reach::Ball(Some(near)), progress, |patch| {
        let (mut neighbours, mut crossings) = (Vec::new(), Vec::new());
        patch.visit_due(|patch, node| {
            let from = patch.point(node);
            let home = patch.witnesses[node as usize].sides.0[0];
            let mut reach = REACH * patch.cell_mm;
            let mut nearest = None;
            patch.neighbours(node, &mut neighbours);
            for &neighbour in &neighbours {
                let along = patch.point(neighbour) - from;
                let ends = [from, from + along * (reach / along.norm())];
                crossings.clear();
                probe.crossings(ends, (0.0, home), (1.0, probe.label(ends[1])), &mut crossings);
                if let Some(first) = crossings.first() {
                    reach *= first.fraction;
                    nearest =
                        Some(Witness { at: from.lerp(ends[1], first.fraction), sides: first.sides, generation: 0 });
                }
            }
            if let Some(witness) = nearest
                && patch.try_move(node, witness.at, floor)
            {
                patch.witnesses[node as usize] = witness;
            }
        });
    });
}
