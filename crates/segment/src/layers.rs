//! The labels, laid from the inside out so that each layer encloses the one before.

use crate::Tissue;
use crate::atlas::Atlas;
use crate::brain::Brain;

use crate::face::{Cavities, Eye};
use crate::outline::Outline;
use crate::scan::Scan;
use crate::zones::{PETROUS_BONE, under_the_cap};

pub(crate) const AIR: u8 = 0;
/// The least thickness of skull and of scalp. It covers all 26 neighbours of a voxel, so no mesh finds a way through.
const THINNEST_MM: f32 = 2.0;

/// The inside of the skull, in which at least one voxel of CSF covers the brain.
pub(crate) fn cranial_cavity(
    scan: &Scan,
    atlas: &Atlas,
    brain: &Brain,
    outline: &Outline,
    mut beneath: Vec<bool>,
) -> Vec<bool> {
    let lattice = &scan.lattice;
    // The petrous ridge is too sharp for a smooth surface to follow.
    let black = |at: usize| {
        let mean = lattice.neighbours(at).iter().map(|&other| outline.brightness[other]).sum::<f32>() / 6.0;
        outline.darker_than_csf(mean) > 0.1
    };
    for at in lattice.select(|at| beneath[at] && PETROUS_BONE.holds(atlas.mni[at]) && black(at)) {
        beneath[at] = false;
    }
    let covered = |at: usize| brain.whole[at] || lattice.neighbours(at).iter().any(|&other| brain.whole[other]);
    let cavity = lattice.main_parts(&lattice.image(|at| beneath[at] || covered(at)), 1.0);
    lattice.not(&lattice.main_parts(&lattice.not(&cavity), 1.0))
}

pub(crate) fn labels(
    scan: &Scan,
    atlas: &Atlas,
    brain: &Brain,
    outline: &Outline,
    cranial: &[bool],
    beneath_scalp: &[bool],
    eyes: &[Eye],
) -> Vec<u8> {
    let lattice = &scan.lattice;
    let shell = lattice.dilate(cranial, THINNEST_MM);
    // Where bright marrow or a suture hides the outer table, the surface is dented. A real vault is not.
    let undented = lattice.wrap(beneath_scalp, 12.0);
    let in_vault = |at: usize| undented[at] && (under_the_cap(atlas.mni[at]) || atlas.mni[at][1] < -85.0);
    let cover = lattice.dilate(&shell, THINNEST_MM);
    let skin = lattice.around(|at| scan.seen[at] && !outline.head[at], THINNEST_MM);
    let cavities = Cavities::find(lattice, outline, atlas, cranial, beneath_scalp);
    let in_eye = |at: usize, margin_mm: f64| {
        let point = lattice.world(lattice.place(at));
        eyes.iter().any(|eye| eye.centre.distance(point) < eye.radius_mm + margin_mm)
    };
    lattice.image(|at| {
        let tissue = if !scan.seen[at] {
            return AIR;
        } else if cranial[at] {
            match (brain.white[at], brain.whole[at]) {
                (true, _) => Tissue::White,
                (_, true) => Tissue::Grey,
                _ => Tissue::Csf,
            }
        } else if shell[at] {
            Tissue::Skull
        } else if !outline.head[at] && !cover[at] {
            return AIR;
        } else if in_eye(at, 2.0) {
            if in_eye(at, 0.0) { Tissue::Eyes } else { Tissue::Scalp }
        } else if skin[at] {
            Tissue::Scalp
        } else if cavities.air[at] {
            return AIR;
        } else if beneath_scalp[at] || in_vault(at) || cavities.bone[at] {
            Tissue::Skull
        } else {
            Tissue::Scalp
        };
        tissue.label()
    })
}
