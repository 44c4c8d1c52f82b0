//! White and grey matter: each voxel's class, and which of the voxels that look like brain are part of it.

use rayon::prelude::*;

use crate::atlas::Atlas;
use crate::lattice::Lattice;
use crate::mixture::{CSF, Corrected, GREY, WHITE, log_prior, softmax};
use crate::scan::Scan;
use crate::zones::DEEP_NUCLEI;

/// How far the brain may reach beyond the atlas's.
const REACH_MM: f32 = 5.0;
/// Deeper than this below the atlas's surface there is nothing to mistake for brain.
const RIND_MM: f32 = 4.0;
/// The thickest cortex.
const CORTEX_MM: f32 = 4.0;
/// Half the thickness of what is peeled off the brain.
const MEMBRANE_MM: f32 = 1.8;
/// The least dip in intensity that parts two structures, with grey matter at 1.
const VALLEY: f32 = 0.06;

/// See [`Mixture::evidence`](crate::mixture::Mixture::evidence). The fitted mean of grey matter is low, as it takes in
/// the voxels that border CSF, so both boundaries lie brighter than halfway.
const BOUNDARIES: [f32; 2] = [0.63, 0.4];
/// The prior's exponent: low in the cortex, whose folds differ between people.
const TRUST: f32 = 0.55;
const TRUST_IN_NUCLEI: f32 = 3.0;
/// What each like neighbour adds to a class's log odds. More would close the sulci.
const COUPLING: f32 = 0.15;
const SWEEPS: usize = 3;

pub(crate) struct Brain {
    pub white: Vec<bool>,
    /// White and grey matter together.
    pub whole: Vec<bool>,
}

impl Brain {
    pub fn find(scan: &Scan, atlas: &Atlas, corrected: &Corrected) -> Self {
        let lattice = &scan.lattice;
        let expected = lattice.image(|at| atlas.brain(at) > 0.5);
        let beyond = lattice.signed_distance(&lattice.wrap(&expected, 8.0), 6.0, REACH_MM + 1.0);
        let region = lattice.select(|at| beyond[at] < REACH_MM && scan.seen[at]);
        let shares = classify(lattice, &region, atlas, corrected);

        let brightest = corrected.mixture.white + 4.0 * corrected.mixture.spread;
        let mut tissue =
            lattice.image(|at| shares[at][CSF] < 0.5 && (corrected.image[at] < brightest || beyond[at] < -5.0));
        for at in behind_a_valley(lattice, &corrected.image, &tissue, &beyond) {
            tissue[at] = false;
        }
        let white = lattice.image(|at| tissue[at] && shares[at][WHITE] > shares[at][GREY]);

        // Dura, veins and marrow can be as bright as cortex, but are thin, or far from white matter and the atlas's brain.
        let tracts = lattice.main_parts(&lattice.image(|at| white[at] && beyond[at] < 1.0), 0.01);
        let from_tracts = lattice.distance(&tracts, CORTEX_MM + 0.5);
        let likely = lattice.image(|at| tissue[at] && (from_tracts[at] < CORTEX_MM || atlas.brain(at) > 0.6));
        let core = lattice.main_parts(&lattice.erode(&likely, MEMBRANE_MM), 0.01);
        let mut whole = lattice.dilate(&core, MEMBRANE_MM);
        lattice.grow(&mut whole, 1, |at| tissue[at]);
        lattice.grow(&mut whole, 6, |at| tissue[at] && beyond[at] < -RIND_MM);
        let white = lattice.image(|at| white[at] && whole[at]);
        Self { white, whole }
    }
}

/// The voxels near the surface that can be reached from within only through something darker. On the way out of a brain
/// the intensity only falls, so these are marrow, dura or vessels.
fn behind_a_valley(lattice: &Lattice, image: &[f32], tissue: &[bool], beyond: &[f32]) -> Vec<usize> {
    let mut rind = lattice.select(|at| tissue[at] && beyond[at] > -RIND_MM);
    // The darkest voxel on the brightest path from within.
    let mut pass = lattice.image(|at| if tissue[at] && beyond[at] <= -RIND_MM { image[at] } else { 0.0 });
    for _ in 0..16 {
        let best = |&at: &usize| {
            lattice.neighbours(at).iter().fold(pass[at], |best, &other| best.max(pass[other])).min(image[at])
        };
        let raised: Vec<f32> = rind.par_iter().map(best).collect();
        rind.iter().zip(raised).for_each(|(&at, raised)| pass[at] = raised);
        rind.retain(|&at| pass[at] < image[at]);
    }
    rind.retain(|&at| image[at] - pass[at] > VALLEY);
    rind
}

/// Each voxel's shares in the three classes, under a Potts model in the mean-field approximation. All voxels are updated
/// at once, so their order does not matter.
fn classify(lattice: &Lattice, region: &[usize], atlas: &Atlas, corrected: &Corrected) -> Vec<[f32; 3]> {
    let own: Vec<[f32; 3]> = (region.par_iter())
        .map(|&at| {
            let (evidence, prior) =
                (corrected.mixture.evidence(corrected.image[at], BOUNDARIES), log_prior(atlas.classes(at)));
            let trust = [if DEEP_NUCLEI.holds(atlas.mni[at]) { TRUST_IN_NUCLEI } else { TRUST }, 0.0, TRUST];
            [0, 1, 2].map(|class| evidence[class] + trust[class] * (prior[class] - prior[GREY]))
        })
        .collect();
    let mut shares = lattice.image(|_| [0.0, 0.0, 1.0]);
    for sweep in 0..=SWEEPS {
        let coupling = if sweep == 0 { 0.0 } else { COUPLING };
        let updated: Vec<_> = (region.par_iter().zip(&own))
            .map(|(&at, own)| {
                let around = lattice.neighbours(at).map(|other| shares[other]);
                softmax(
                    [0, 1, 2]
                        .map(|class| own[class] + coupling * around.iter().map(|shares| shares[class]).sum::<f32>()),
                )
            })
            .collect();
        region.iter().zip(updated).for_each(|(&at, updated)| shares[at] = updated);
    }
    shares
}
