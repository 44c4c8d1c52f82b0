//! The head's outline, and the intensities of what lies between it and the brain.

use crate::lattice::Lattice;
use crate::mixture::Corrected;
use crate::scan::Scan;
use crate::smooth::{Observation, SmoothField};
use crate::statistics::{quantile, ramp};

/// A ball of this radius enters neither nostril nor ear, nor the skull where a scan is cut.
const BALL_MM: f32 = 8.0;
/// The brightness at the surface of the skin.
const SKIN: f32 = 0.36;
/// The intensity of the scalp, with grey matter at 1.
const TYPICAL_SOFT: f32 = 0.85;

pub(crate) struct Outline {
    /// The intensity on a scale from 0 for bone and air to 1 for the soft tissue nearby. The bias field is known only in
    /// the brain, and fat is bright in one scan and suppressed in the next.
    pub brightness: Vec<f32>,
    /// The head, with all its cavities.
    pub head: Vec<bool>,
    /// The brightness of CSF, which some sequences leave as black as bone.
    pub csf: f32,
}

impl Outline {
    /// `depth` is the distance outward from the brain's envelope.
    pub fn find(scan: &Scan, corrected: &Corrected, depth: &[f32]) -> Self {
        let (lattice, image) = (&scan.lattice, &corrected.image);
        let around_brain = lattice.select(|at| (2.0..7.0).contains(&depth[at]) && scan.seen[at]);
        let dark = quantile(around_brain.iter().map(|&at| image[at]), 0.1).unwrap_or(0.0).min(0.5);
        let soft = soft_tissue(lattice, image, depth, dark);
        let brightness = lattice.image(|at| {
            if image[at] > 0.0 {
                (image[at] - dark) / (soft.at(lattice.place(at)) - dark)
            } else {
                -dark / (1.0 - dark)
            }
        });

        let smooth = lattice.blur(&brightness, 0.7);
        let signal = lattice.image(|at| scan.seen[at] && (smooth[at] > SKIN || depth[at] < 0.0));
        // Ghosts and specks of noise are thin or stand apart.
        let mut solid = lattice.main_parts(&lattice.open(&signal, 1.5), 0.03);
        lattice.grow(&mut solid, 1, |at| signal[at]);
        let mut outside = lattice.not(&lattice.wrap(&solid, BALL_MM));
        // The air is let back into the folds that the ball bridged, but not in by a cut face.
        let cut = lattice.around(|at| !scan.seen[at], 2.0);
        lattice.grow(&mut outside, 6, |at| !solid[at] && depth[at] > 10.0 && !cut[at]);
        let head = lattice.main_parts(&lattice.image(|at| !outside[at] && scan.seen[at]), 1.0);
        Self { brightness, head, csf: (corrected.mixture.csf - dark) / (TYPICAL_SOFT - dark) }
    }

    /// How surely a brightness is too dark for CSF, from 0 to 1.
    pub fn darker_than_csf(&self, brightness: f32) -> f32 {
        ramp(self.csf, 0.08, 0.2) * ramp(brightness, 0.6 * self.csf.max(0.08), 0.0)
    }
}

/// The local level of muscle and skin. Fat counts as no brighter than grey matter.
fn soft_tissue(lattice: &Lattice, image: &[f32], depth: &[f32], dark: f32) -> SmoothField {
    let candidates = lattice.select(|at| {
        depth[at] > 4.0 && image[at] > dark + 0.1 && lattice.grid.voxel(at).iter().all(|index| index % 2 == 0)
    });
    let mut level = SmoothField::constant(lattice, 6, TYPICAL_SOFT);
    for width_mm in [25.0, 15.0] {
        let observe = |&at: &usize| {
            let place = lattice.place(at);
            (image[at] > dark + 0.4 * (level.at(place) - dark)).then(|| Observation {
                place,
                value: image[at].clamp(dark + 0.25, 1.0),
                weight: 1.0,
            })
        };
        let observations: Vec<_> = candidates.iter().filter_map(observe).collect();
        level = level.refined(&observations, width_mm);
    }
    level
}
