//! A first, coarse look at a subject: what it offers to match, and where it is cut.
//!
//! A subject's image has the channels `[white, brain, known, 0]`, where the first two count only what is known.

use aldini_model::{Affine, Vec3};

use crate::distance::distances_mm;
use crate::image::{Image, Lattice, Quad};
use crate::subject::Sample;
use crate::template::{self, Likeness};
use crate::{RegisterError, Subject, scan};

const STEP_MM: f64 = 4.0;
/// Room around the subject for blurring.
const MARGIN_MM: f64 = 24.0;
/// A newborn's brain holds 350 ml.
const LEAST_BRAIN_ML: f64 = 150.0;
/// White and grey matter count as told apart if each makes up this much of the brain.
const LEAST_SHARE: f64 = 0.12;

pub(crate) struct Survey<'a> {
    pub subject: &'a Subject<'a>,
    pub likeness: Likeness,
    /// The subject in its own frame. In a scan, the first two channels hold the intensity.
    pub coarse: Image,
    /// For each node, whether it lies beyond a cut through the brain.
    beyond_cut: Vec<bool>,
}

impl<'a> Survey<'a> {
    pub fn of(subject: &'a Subject<'a>) -> Result<Self, RegisterError> {
        let margin = Vec3([MARGIN_MM; 3]);
        let lattice = Lattice::covering((subject.bounds.min + -margin).0, (subject.bounds.max + margin).0, STEP_MM);
        let samples = lattice.fill(|node| Sample::mean(lattice.spread(node).map(|at| subject.at(at))));
        if subject.is_scan {
            let coarse = Image { lattice, values: scan::intensities(&samples)? };
            return Ok(Self { subject, likeness: Likeness::Scan, coarse, beyond_cut: vec![false; samples.len()] });
        }
        let millilitres = |share: fn(&Sample) -> f32| {
            samples.iter().map(|sample| f64::from(share(sample))).sum::<f64>() * STEP_MM.powi(3) / 1000.0
        };
        let (brain, cavity) = (millilitres(Sample::brain), millilitres(Sample::cavity));
        if cavity < LEAST_BRAIN_ML {
            return Err(RegisterError::NoBrain { millilitres: cavity });
        }
        let lesser = millilitres(|sample| sample.white).min(millilitres(|sample| sample.grey));
        let divided = brain >= LEAST_BRAIN_ML && lesser >= LEAST_SHARE * brain;
        let likeness = if divided { Likeness::Tissues } else { Likeness::Cavity };

        // In a head with skull and scalp, the outside is nearer to the brain than to them only beyond a cut.
        let mut beyond_cut = vec![false; samples.len()];
        if millilitres(|sample| sample.cover) > 0.15 * cavity {
            let inside = |sample: &Sample| sample.cavity() + sample.unknown;
            let to_brain = distances_mm(&lattice, |node| inside(&samples[node]) > samples[node].cover);
            let to_cover = distances_mm(&lattice, |node| samples[node].cover > inside(&samples[node]));
            beyond_cut = to_brain.iter().zip(to_cover).map(|(&brain, cover)| brain < cover).collect();
        }
        let values = samples.iter().zip(&beyond_cut).map(|(sample, &cut)| channels(likeness, sample, cut)).collect();
        Ok(Self { subject, likeness, coarse: Image { lattice, values }, beyond_cut })
    }

    /// The subject's channels at any position. A scan's classes are learnt where `to_subject` puts the brain.
    pub fn reader(&self, to_subject: &Affine) -> Result<impl Fn([f64; 3]) -> Quad + Sync, RegisterError> {
        let classes = self.subject.is_scan.then(|| scan::Classes::learn(self.subject, to_subject)).transpose()?;
        Ok(move |position| {
            let sample = self.subject.at(position);
            match &classes {
                Some(classes) => classes.channels(position, &sample),
                None => {
                    let cut = sample.outside > 0.0 && self.beyond_cut[self.coarse.lattice.nearest(position)];
                    channels(self.likeness, &sample, cut)
                }
            }
        })
    }

    /// Guesses of the brain's centre, each with a guess of its size relative to the template's.
    pub fn guesses(&self) -> Vec<([f64; 3], f64)> {
        let Image { lattice, values } = &self.coarse;
        if self.likeness == Likeness::Scan {
            return scan::thickest_places(&self.coarse);
        }
        let (mut moment, mut mass) = (Vec3::ZERO, 0.0);
        for (node, value) in values.iter().enumerate() {
            moment += Vec3(lattice.position(lattice.node(node))) * f64::from(value.0[1]);
            mass += f64::from(value.0[1]);
        }
        vec![((moment / mass).0, (mass * STEP_MM.powi(3) / template::BRAIN_MM3).cbrt())]
    }
}

fn channels(likeness: Likeness, sample: &Sample, beyond_cut: bool) -> Quad {
    let known = 1.0 - sample.unknown - if beyond_cut { sample.outside } else { 0.0 };
    match likeness {
        // An undivided part of a divided brain, often the cerebellum, is mostly grey.
        Likeness::Tissues => Quad([sample.white + 0.25 * sample.undivided, sample.brain(), known, 0.0]),
        Likeness::Cavity | Likeness::Scan => Quad([0.0, sample.cavity(), known, 0.0]),
    }
}

/// A subject's image, blurred over what is known alone, so that a cut is no edge.
pub(crate) fn blur_known(image: &Image, sigma_mm: f64) -> Image {
    let mut blurred = image.blurred(sigma_mm);
    for value in &mut blurred.values {
        let Quad([white, brain, known, _]) = *value;
        *value = Quad([white / known.max(0.01), brain / known.max(0.01), known, 0.0]);
    }
    blurred
}

/// How far to trust a value of [`blur_known`].
#[inline]
pub(crate) fn trust(value: Quad) -> f32 {
    (2.0 * value.0[2] - 1.0).max(0.0)
}
