//! The affine map under which a subject correlates best with the template, near a given one.
//!
//! With the subject S at the present map, and J its derivatives by a small change δ of the map, the regression
//! T ≈ a S + b + J (a δ) gives the δ that maximises the linearised correlation with the template T.

use std::array::from_fn;

use aldini_model::{Affine, Vec3};

use crate::image::Image;
use crate::linear::{Correlation, LeastSquares};
use crate::survey::{blur_known, trust};
use crate::template::{self, CENTRE, LATTICE, Template};

/// The brain's radius: a change of the linear part moves its surface by this much for each unit.
const RADIUS_MM: f64 = 70.0;

/// A map from MNI space to the subject, and how well it fits.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pose {
    pub to_subject: Affine,
    /// The correlation, lessened for the part of the template that falls where nothing is known.
    pub score: f64,
}

/// A subject and the template at one blur.
pub(crate) struct Comparison {
    subject: Image,
    /// Positions relative to the template's centre, and its values there.
    points: Vec<(Vec3, f64)>,
    blur_mm: f64,
}

impl Comparison {
    /// Compares at every `stride`th node of the template's lattice.
    pub fn new(subject: &Image, template: Template, blur_mm: f64, stride: usize) -> Self {
        let appearance = template.appearance().blurred(blur_mm);
        let counted = template::every(stride).filter(|&node| template.counts(LATTICE.position(node), blur_mm));
        let point =
            |node| (Vec3(LATTICE.position(node)) - Vec3(CENTRE), appearance.values[LATTICE.offset(node)].sum().into());
        // Cells and interpolation have blurred the subject already.
        let further_mm = (blur_mm.powi(2) - 0.25 * subject.lattice.step_mm.powi(2)).max(0.0).sqrt();
        Self { subject: blur_known(subject, further_mm), points: counted.map(point).collect(), blur_mm }
    }

    /// Improves the position, the rotation and the size.
    pub fn fit_similarity(&self, start: Affine, steps: usize) -> Pose {
        let features = |x: Vec3, slope: Vec3| {
            let spin = x.cross(slope);
            [slope[0], slope[1], slope[2], spin[0], spin[1], spin[2], x.dot(slope), 0.0, 0.0]
        };
        self.fit(start, steps, features, |[x, y, z, a, b, c, size, ..]| {
            Affine([[size, -c, b, x], [c, size, -a, y], [-b, a, size, z]])
        })
    }

    /// Improves all twelve parameters.
    pub fn fit_affine(&self, start: Affine, steps: usize) -> Pose {
        let features = |x: Vec3, slope: Vec3| {
            let x = [x[0], x[1], x[2], 1.0];
            from_fn::<_, 14, _>(|index| if index < 12 { slope[index / 4] * x[index % 4] } else { 0.0 })
        };
        self.fit(start, steps, features, |change| Affine(from_fn(|row| from_fn(|column| change[4 * row + column]))))
    }

    /// `features` gives J, with two places left for S and 1. `motion` makes δ a displacement of positions in radii.
    fn fit<const N: usize>(
        &self,
        start: Affine,
        steps: usize,
        features: impl Fn(Vec3, Vec3) -> [f64; N],
        motion: impl Fn([f64; N]) -> Affine,
    ) -> Pose {
        let (score, mut change) = self.regress(&start, &features);
        let mut best = Pose { to_subject: start, score };
        let mut longest_mm = 2.0 * self.blur_mm;
        for _ in 0..steps {
            let Some(motion) = change.map(&motion) else { break };
            let length_mm = motion.0.as_flattened().iter().map(|entry| entry * entry).sum::<f64>().sqrt();
            if length_mm.min(longest_mm) < 0.01 * self.blur_mm {
                break;
            }
            let trial = moved(&best.to_subject, &motion, (longest_mm / length_mm).min(1.0));
            let (score, next) = if could_be_a_head(&trial) { self.regress(&trial, &features) } else { (-1.0, None) };
            if score > best.score {
                (best, change) = (Pose { to_subject: trial, score }, next);
            } else {
                longest_mm = 0.4 * longest_mm.min(length_mm);
            }
        }
        best
    }

    /// A map's score, and the δ that should improve it.
    fn regress<const N: usize>(
        &self,
        to_subject: &Affine,
        features: impl Fn(Vec3, Vec3) -> [f64; N],
    ) -> (f64, Option<[f64; N]>) {
        let lattice = &self.subject.lattice;
        let columns = from_fn(|axis| to_subject.column(axis) / lattice.step_mm);
        let to_steps = Affine::from_columns(columns, lattice.coordinates(to_subject.apply(CENTRE)));
        let (mut regression, mut correlation) = (LeastSquares::new(), Correlation::default());
        for &(x, wanted) in &self.points {
            let (value, slopes) = self.subject.value_and_slopes(to_steps.apply(x.0).map(|at| at as f32));
            let (shade, weight) = (f64::from(value.0[0] + value.0[1]), f64::from(trust(value)));
            let slope = Vec3(slopes.map(|slope| f64::from(slope.0[0] + slope.0[1])));
            let mut row = features(x * (1.0 / RADIUS_MM), Vec3(columns.map(|column| column.dot(slope))));
            (row[N - 2], row[N - 1]) = (shade, 1.0);
            regression.add(&row, wanted, weight);
            correlation.add(shade, wanted, weight);
        }
        let change = regression.solve().filter(|fit| fit[N - 2] > 0.0).map(|fit| fit.map(|entry| entry / fit[N - 2]));
        // A brain may lack a third for nothing; a fit to less is too easily had.
        let seen = (1.5 * correlation.weight() / self.points.len() as f64).min(1.0);
        (correlation.coefficient() * seen, change)
    }
}

/// The map after a `share` of `motion`.
fn moved(to_subject: &Affine, motion: &Affine, share: f64) -> Affine {
    let columns = from_fn(|axis| Affine::IDENTITY.column(axis) + motion.column(axis) * (share / RADIUS_MM));
    to_subject.after(&centred(columns, (Vec3(CENTRE) + motion.column(3) * share).0))
}

/// The map with these columns that takes the template's centre to `centre`.
pub(crate) fn centred(columns: [Vec3; 3], centre: [f64; 3]) -> Affine {
    Affine::from_columns(columns, (Vec3(centre) - Vec3(Affine::from_columns(columns, [0.0; 3]).apply(CENTRE))).0)
}

/// Whether the map's size and shape are within what any human head, a newborn's too, could need.
pub(crate) fn could_be_a_head(to_subject: &Affine) -> bool {
    let scales = to_subject.scales();
    let (least, most) = (scales.into_iter().fold(f64::MAX, f64::min), scales.into_iter().fold(0.0, f64::max));
    let square = to_subject.determinant() > 0.85 * scales.iter().product::<f64>();
    least > 0.4 && most < 1.5 && most < 1.6 * least && square && to_subject.inverse().is_some()
}
