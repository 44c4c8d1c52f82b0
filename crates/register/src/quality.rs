//! How plausible a map is for a head.

use aldini_model::Affine;
use rayon::prelude::*;

use crate::image::{Image, Quad};
use crate::linear::{Correlation, degrees_between};
use crate::survey::Survey;
use crate::template::{self, LATTICE, Likeness, Template};
use crate::{Doubt, MniMap, Place, RegisterError};

/// Below the first fit a head is refused, and below the second it is doubted.
const LEAST_FITS: [f64; 2] = [0.5, 0.75];
/// A head lies within this angle of upright in a scanner.
const UPRIGHT_DEGREES: f64 = 45.0;
/// The template is larger than most brains: adults have about 0.8 to 1.0 of its size along each axis.
const ADULT_SCALES: std::ops::RangeInclusive<f64> = 0.72..=1.12;
/// The greatest of an adult's three scales over the least.
const ADULT_PROPORTION: f64 = 1.3;
/// The share of the brain that may be unknown without a word.
const NEGLIGIBLE_SHARE: f64 = 0.01;
/// With more of it unknown, a head is refused.
const GREATEST_UNKNOWN_SHARE: f64 = 0.6;
/// Differences from the template are averaged by a Gaussian of this width, and doubted above this share.
const NEIGHBOURHOOD_MM: f64 = 6.0;
const GREATEST_MISMATCH: f32 = 0.5;
/// The greatest local growth or shrinkage of volume that is not doubted.
const GREATEST_DISTORTION: f64 = 10.0;
const GREATEST_ROUND_TRIP_MM: f64 = 2.0;

/// Measures of a map, taken at points 2 mm apart in the template's brain.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Quality {
    /// The correlation of the mapped head's tissues with the template's, in and just around the brain.
    pub fit: f64,
    /// Dice's overlap of the mapped brain with the template's.
    pub overlap: f64,
    /// The brain's width, length and height relative to the template's.
    pub scales: [f64; 3],
    /// The angle between the head's axes and those of MNI space.
    pub turn_degrees: f64,
    /// The share of the template's brain where the head is cut off or unknown.
    pub unknown_share: f64,
    /// The least and the greatest local change of volume, beyond that of the whole brain. At 0 the map folds.
    pub volume_change: [f64; 2],
    /// The volume of the template's brain in which the map folds.
    pub folded_mm3: f64,
    /// The distance within which 99% of positions come back from the head to MNI space.
    pub round_trip_mm: f64,
}

/// Measures a map, and refuses it if the head is not like the template under it.
pub(crate) fn assess(
    map: &MniMap,
    survey: &Survey,
    template: Template,
) -> Result<(Quality, Vec<Doubt>), RegisterError> {
    let (fit, form) = (Fit::measure(map, survey, template)?, Form::measure(map));
    if fit.correlation < LEAST_FITS[0] {
        return Err(RegisterError::NotAHead { fit: fit.correlation });
    }
    if fit.unknown_share > GREATEST_UNKNOWN_SHARE {
        return Err(RegisterError::MostlyMissing { share: fit.unknown_share });
    }
    let quality = Quality {
        fit: fit.correlation,
        overlap: fit.overlap,
        scales: map.affine().scales(),
        turn_degrees: degrees_between(map.affine(), &Affine::IDENTITY),
        unknown_share: fit.unknown_share,
        volume_change: [form.squeezed.value, form.swollen.value],
        folded_mm3: form.folded_mm3,
        round_trip_mm: form.round_trip_mm,
    };
    let Quality { scales, turn_degrees: degrees, unknown_share: share, folded_mm3: volume_mm3, .. } = quality;
    let adult =
        |scale: &f64| ADULT_SCALES.contains(scale) && scales.iter().all(|other| *scale < ADULT_PROPORTION * other);
    let place = |extreme: Extreme| Place::new(map, extreme.mni);
    let distorted = if form.squeezed.value * form.swollen.value < 1.0 { form.squeezed } else { form.swollen };
    let doubts = [
        (degrees > UPRIGHT_DEGREES).then_some(Doubt::Turned { degrees }),
        (template.likeness == Likeness::Cavity).then_some(Doubt::OutlineOnly),
        (!template.hindbrain).then_some(Doubt::NoCerebellum),
        (!template.deep).then_some(Doubt::NoDeepNuclei),
        (share > NEGLIGIBLE_SHARE).then(|| Doubt::Incomplete { share, place: place(fit.least_known) }),
        (!scales.iter().all(adult)).then_some(Doubt::UnusualShape { scales }),
        (quality.fit < LEAST_FITS[1]).then_some(Doubt::WeakFit { fit: quality.fit }),
        (fit.worst.value > GREATEST_MISMATCH.into()).then(|| Doubt::Mismatch { place: place(fit.worst) }),
        (volume_mm3 > 0.0).then(|| Doubt::Folded { volume_mm3, place: place(form.squeezed) }),
        (volume_mm3 == 0.0 && distorted.value.max(distorted.value.recip()) > GREATEST_DISTORTION)
            .then(|| Doubt::Distorted { factor: distorted.value, place: place(distorted) }),
        (form.worst_trip.value > GREATEST_ROUND_TRIP_MM)
            .then(|| Doubt::PoorInverse { error_mm: form.worst_trip.value, place: place(form.worst_trip) }),
    ];
    Ok((quality, doubts.into_iter().flatten().collect()))
}

/// The greatest or least value of a measure, and where it is.
#[derive(Debug, Clone, Copy)]
struct Extreme {
    value: f64,
    mni: [f64; 3],
}

impl Extreme {
    fn greatest(points: &[[f64; 3]], value_of: impl Fn(usize) -> f64) -> Self {
        let all = points.iter().enumerate().map(|(index, &mni)| Self { value: value_of(index), mni });
        all.max_by(|one, other| one.value.total_cmp(&other.value)).expect("the template has a brain")
    }
}

/// How like the template the mapped head is.
struct Fit {
    correlation: f64,
    overlap: f64,
    unknown_share: f64,
    least_known: Extreme,
    worst: Extreme,
}

impl Fit {
    fn measure(map: &MniMap, survey: &Survey, template: Template) -> Result<Self, RegisterError> {
        let (read, tissues) = (survey.reader(map.affine())?, template.tissues());
        let mapped =
            Image::new(LATTICE, |mni| if template.counts(mni, 0.0) { read(map.forward.at(mni)) } else { Quad::ZERO });
        let (mut correlation, mut shared, mut both) = (Correlation::default(), 0.0, 0.0);
        // `[difference in white, difference in brain, known, 0]`
        let mut differences = mapped.clone();
        for (value, &Quad([white, brain, ..])) in differences.values.iter_mut().zip(&tissues.values) {
            let Quad([own_white, own_brain, known, _]) = *value;
            if known > 0.5 {
                correlation.add(((own_white + own_brain) / known).into(), (white + brain).into(), 1.0);
                let inside = [own_brain / known, brain].map(|share| f64::from(share > 0.5));
                shared += 2.0 * inside[0] * inside[1];
                both += inside[0] + inside[1];
            }
            *value = Quad([own_white - known * white, own_brain - known * brain, known, 0.0]);
        }
        let differences = differences.blurred(NEIGHBOURHOOD_MM);

        let points: Vec<_> = template::brain_points().filter(|&mni| template.counts(mni, 0.0)).collect();
        let unknown: f64 = points.iter().map(|&mni| 1.0 - f64::from(mapped.at(mni).0[2])).sum();
        let gaps = Image::new(LATTICE, |mni| {
            let in_brain = template::outside_mm(mni) == 0.0 && template.counts(mni, 0.0);
            Quad([f32::from(in_brain) * (1.0 - mapped.values[LATTICE.nearest(mni)].0[2]), 0.0, 0.0, 0.0])
        });
        let gaps = gaps.blurred(NEIGHBOURHOOD_MM);
        let mismatch = |index: usize| {
            let Quad([white, brain, ..]) = differences.at(points[index]);
            // Segmentations differ in whether the deep nuclei and the brainstem are white or grey.
            let disputed = template::is_deep(points[index]) || template::in_hindbrain(points[index]);
            f64::from(if disputed { brain.abs() } else { brain.abs().max(white.abs()) })
        };
        Ok(Self {
            correlation: correlation.coefficient(),
            overlap: shared / f64::max(both, 1.0),
            unknown_share: unknown / points.len() as f64,
            least_known: Extreme::greatest(&points, |index| gaps.at(points[index]).0[0].into()),
            worst: Extreme::greatest(&points, mismatch),
        })
    }
}

/// How well formed a map is, whatever the head.
struct Form {
    squeezed: Extreme,
    swollen: Extreme,
    folded_mm3: f64,
    round_trip_mm: f64,
    worst_trip: Extreme,
}

impl Form {
    fn measure(map: &MniMap) -> Self {
        let nodes = template::every(1).map(|node| LATTICE.position(node));
        let points: Vec<_> = nodes.filter(|&mni| template::outside_mm(mni) == 0.0).collect();
        let whole = map.affine().determinant();
        let changes: Vec<_> =
            points.par_iter().map(|&mni| map.forward.jacobian(mni, 0.5).determinant() / whole).collect();
        let mut trips: Vec<_> = points.par_iter().map(|&mni| map.round_trip_mm(mni)).collect();
        let least = Extreme::greatest(&points, |index| -changes[index]);
        Self {
            squeezed: Extreme { value: -least.value, ..least },
            swollen: Extreme::greatest(&points, |index| changes[index]),
            folded_mm3: changes.iter().filter(|&&change| change <= 0.0).count() as f64 * LATTICE.step_mm.powi(3),
            worst_trip: Extreme::greatest(&points, |index| trips[index]),
            round_trip_mm: *trips.select_nth_unstable_by(points.len() * 99 / 100, f64::total_cmp).1,
        }
    }
}
