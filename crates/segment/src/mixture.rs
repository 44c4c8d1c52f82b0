//! The brain's intensities: three classes under one smooth gain, fitted by expectation and maximisation.
//!
//! ```text
//! I(x) = exp(b(x)) · (μ_class + noise)
//! ```

use rayon::prelude::*;

use crate::SegmentError;
use crate::atlas::Atlas;
use crate::lattice::Lattice;
use crate::scan::Scan;
use crate::smooth::{Observation, SmoothField, denoise, noise};
use crate::statistics::{median, quantile};
use crate::zones::{DEEP_NUCLEI, VENTRICLES};

pub(crate) const WHITE: usize = 0;
pub(crate) const GREY: usize = 1;
pub(crate) const CSF: usize = 2;

/// The bias field's widths, from wide to narrow. The last is still wider than a gyrus or a nucleus.
const BIAS_WIDTHS_MM: [f32; 4] = [45.0, 25.0, 17.0, 10.0];
const BIAS_STEP: usize = 6;
const ROUNDS: usize = 10;
/// How much wider the CSF is than the others, since little of it is pure.
const CSF_SPREAD: f32 = 1.3;

/// The classes' intensities, with grey matter's at 1.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mixture {
    pub white: f32,
    pub csf: f32,
    /// The standard deviation that the classes share. Given one each, grey matter widens until it has swallowed the
    /// voxels that it shares with both its neighbours.
    pub spread: f32,
}

/// A scan without its bias and with less noise, on the scale of its mixture.
pub(crate) struct Corrected {
    pub image: Vec<f32>,
    pub mixture: Mixture,
    /// The noise's standard deviation before any was removed.
    pub noise: f32,
    /// The ratio of the highest gain in the brain to the lowest.
    pub bias_ratio: f32,
}

impl Mixture {
    /// The logarithms of the classes' likelihoods, less that of grey matter. It is as likely as white matter, and as CSF,
    /// at the `boundaries`, which are shares of the way from its mean to theirs.
    #[inline]
    pub fn evidence(&self, intensity: f32, boundaries: [f32; 2]) -> [f32; 3] {
        let against_grey = |mean: f32, boundary: f32, spread: f32| {
            (mean - 1.0) * (intensity - 1.0 - boundary * (mean - 1.0)) / spread.powi(2)
        };
        let white = against_grey(self.white, boundaries[0], self.spread);
        [white, 0.0, against_grey(self.csf, boundaries[1], CSF_SPREAD * self.spread)]
    }
}

/// The logarithms of a prior's probabilities. No class is ruled out, since no map to MNI space matches every fold.
#[inline]
pub(crate) fn log_prior(prior: [f32; 3]) -> [f32; 3] {
    prior.map(|probability| (probability + 0.03).ln())
}

#[inline]
pub(crate) fn softmax(scores: [f32; 3]) -> [f32; 3] {
    let top = scores[0].max(scores[1]).max(scores[2]);
    let odds = scores.map(|score| (score - top).exp());
    let total: f32 = odds.iter().sum();
    odds.map(|odds| odds / total)
}

/// The scan without the worst of its bias, for finding the brain in it, and NaN where it does not reach.
pub(crate) fn flatten(scan: &Scan) -> Vec<f32> {
    let lattice = &scan.lattice;
    let sampled =
        lattice.select(|at| scan.image[at] > 0.05 && lattice.grid.voxel(at).iter().all(|index| index % 3 == 0));
    let mut bias = SmoothField::constant(lattice, BIAS_STEP, 0.6_f32.ln());
    for _ in 0..3 {
        let tissue = |&at: &usize| {
            let (place, value) = (lattice.place(at), scan.image[at].ln());
            let excess = value - bias.at(place);
            (excess > -0.8).then_some(Observation { place, value: value - (excess - 0.4).max(0.0), weight: 1.0 })
        };
        bias = fit_bias(lattice, &sampled.iter().filter_map(tissue).collect::<Vec<_>>(), &[45.0, 30.0]);
    }
    lattice.image(|at| if scan.seen[at] { scan.image[at] * (-bias.at(lattice.place(at))).exp() } else { f32::NAN })
}

/// Fits the mixture and the bias field where the atlas expects brain.
pub(crate) fn correct(scan: &Scan, atlas: &Atlas) -> Result<Corrected, SegmentError> {
    let lattice = &scan.lattice;
    let sampled =
        |at: usize| scan.seen[at] && scan.image[at] > 0.0 && lattice.grid.voxel(at).iter().all(|index| index % 2 == 0);
    let brain = lattice.select(|at| atlas.brain(at) > 0.6 && sampled(at) && !DEEP_NUCLEI.holds(atlas.mni[at]));
    let ventricles = lattice.select(|at| VENTRICLES.holds(atlas.mni[at]) && atlas.brain(at) < 0.4 && scan.seen[at]);
    let deep_white = || brain.iter().copied().filter(|&at| atlas.white[at] > 0.9);
    let raw_noise = noise(lattice, &scan.image, deep_white());
    let image = denoise(lattice, &scan.image, raw_noise);

    // The first field assumes no contrast, so that the order of the classes is then read from the scan alone.
    let level = median(brain.iter().map(|&at| image[at])).filter(|&level| level > 0.0).ok_or(SegmentError::NoBrain)?;
    let flat = brain.iter().map(|&at| Observation {
        place: lattice.place(at),
        value: image[at].clamp(level / 4.0, level * 4.0).ln(),
        weight: 1.0,
    });
    let mut bias = fit_bias(lattice, &flat.collect::<Vec<_>>(), &BIAS_WIDTHS_MM[..3]);
    let unbiased = |bias: &SmoothField, at: usize| image[at] * (-bias.at(lattice.place(at))).exp();
    let typical = |share, voxels: &mut dyn Iterator<Item = usize>| {
        quantile(voxels.map(|at| unbiased(&bias, at)), share).ok_or(SegmentError::NoBrain)
    };
    let mut grey = typical(0.5, &mut brain.iter().copied().filter(|&at| atlas.grey[at] > 0.7))?;
    let (white, csf) = (typical(0.5, &mut deep_white())? / grey, typical(0.3, &mut ventricles.iter().copied())? / grey);
    if !(white > 1.03 && csf < 0.9) {
        return Err(SegmentError::NotT1);
    }

    let mut mixture = Mixture { white, csf, spread: (white - 1.0) / 2.0 };
    let priors: Vec<_> = brain.par_iter().map(|&at| log_prior(atlas.classes(at))).collect();
    for _ in 0..ROUNDS {
        let expected: Vec<_> = (brain.par_iter().zip(&priors))
            .map(|(&at, prior)| {
                let intensity = unbiased(&bias, at) / grey;
                (intensity, memberships(&mixture, intensity, *prior))
            })
            .collect();
        let (means, spread) = maximise(&expected).ok_or(SegmentError::NoBrain)?;
        let residuals: Vec<_> = (brain.par_iter().zip(&expected))
            .map(|(&at, (_, shares))| {
                // In logarithms the brighter class is the more precise.
                let [white, grey] = [WHITE, GREY].map(|class| shares[class] * means[class].powi(2));
                let predicted = white * (means[WHITE] / means[GREY]).ln() / (white + grey).max(1e-9);
                Observation {
                    place: lattice.place(at),
                    value: image[at].max(1e-6).ln() - predicted,
                    weight: white + grey,
                }
            })
            .collect();
        (bias, grey) = (fit_bias(lattice, &residuals, &BIAS_WIDTHS_MM), 1.0);
        let csf = quantile(ventricles.iter().map(|&at| unbiased(&bias, at)), 0.3).unwrap_or(csf).min(0.8);
        mixture = Mixture { white: means[WHITE] / means[GREY], csf, spread: spread / means[GREY] };
    }

    let gains = |share| quantile(brain.iter().map(|&at| bias.at(lattice.place(at))), share).unwrap_or(0.0);
    Ok(Corrected {
        image: lattice.image(|at| if image[at] > 0.0 { unbiased(&bias, at) } else { 0.0 }),
        mixture,
        noise: raw_noise / gains(0.5).exp(),
        bias_ratio: (gains(0.99) - gains(0.01)).exp(),
    })
}

/// A voxel's shares in the classes, which fade for one that is too bright for any, such as fat or an artery.
fn memberships(mixture: &Mixture, intensity: f32, log_prior: [f32; 3]) -> [f32; 3] {
    let evidence = mixture.evidence(intensity, [0.5, 0.5]);
    let shares = softmax([0, 1, 2].map(|class| evidence[class] + log_prior[class]));
    let excess = (intensity - mixture.white).max(0.0) / (3.0 * mixture.spread);
    shares.map(|share| share / (1.0 + excess.powi(4)))
}

/// The means of white and grey matter, and the standard deviation about them.
fn maximise(expected: &[(f32, [f32; 3])]) -> Option<([f32; 2], f32)> {
    let mut moments = [[0.0; 3]; 2];
    for &(intensity, shares) in expected {
        for (moments, share) in moments.iter_mut().zip(shares) {
            let (intensity, share) = (f64::from(intensity), f64::from(share));
            *moments = [moments[0] + share, moments[1] + share * intensity, moments[2] + share * intensity * intensity];
        }
    }
    let means = moments.map(|[count, sum, _]| (sum / count) as f32);
    let squares: f64 = moments.iter().map(|[count, sum, squares]| squares - sum * sum / count).sum();
    let spread = (squares / (moments[WHITE][0] + moments[GREY][0])).sqrt() as f32;
    (means[WHITE] > means[GREY] && spread > 0.0).then_some((means, spread))
}

fn fit_bias(lattice: &Lattice, observations: &[Observation], widths_mm: &[f32]) -> SmoothField {
    let level = median(observations.iter().map(|observation| observation.value)).unwrap_or(0.0);
    let start = SmoothField::constant(lattice, BIAS_STEP, level);
    widths_mm.iter().fold(start, |field, &width| field.refined(observations, width))
}
