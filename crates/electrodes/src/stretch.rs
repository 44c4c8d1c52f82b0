//! Fitting an aligned cap to a head of another shape.

use aldini_model::{Affine, WorldPoint};

use crate::{Aligned, Landmarks, Remark, Scalp, median};

/// A cap was made for this head, or near enough, if all its sites are this close to the scalp, or if four in five are
/// as close as a fit must bring them.
const SNUG_MM: f64 = 12.5;

/// Fewer sites do not show a head's shape.
const ENOUGH_SITES: usize = 10;

/// Sites further below the fiducials are on the face and the neck, which differ most between people.
const LOWEST_MM: f64 = -10.0;

/// Heads of one size at the fiducials differ by no more than this on the whole, and heads of one size on the whole by
/// no more than the second along any axis.
const MOST_GROWTH: f64 = 1.3;
const MOST_STRETCH: f64 = 1.2;

/// Nor in the ratio of length to width by more than this. A cap that is turned by 90° would need about 1.5.
const MOST_ELONGATION: f64 = 1.25;

/// A fit that leaves the median site further from the scalp is none.
const FITTED_MM: f64 = 6.0;

const ROUNDS: usize = 40;

/// A point in the frame of the head's landmarks, and where it should be.
type Pair = ([f64; 3], [f64; 3]);

/// Factors along the landmarks' axes, and a shift to the front. The sites stay on their side of the midline and of
/// the plane of the fiducials.
#[derive(Clone, Copy)]
struct Stretch {
    factors: [f64; 3],
    shift_mm: f64,
}

impl Stretch {
    fn apply(self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        [x * self.factors[0], y * self.factors[1] + self.shift_mm, z * self.factors[2]]
    }

    fn least_squares(pairs: &[Pair]) -> Self {
        let mean = |value: &dyn Fn(&Pair) -> f64| pairs.iter().map(value).sum::<f64>() / pairs.len() as f64;
        let (from, to) = ([0.0, mean(&|pair| pair.0[1]), 0.0], [0.0, mean(&|pair| pair.1[1]), 0.0]);
        let factors = [0, 1, 2].map(|axis| {
            let mixed = mean(&|(a, b)| (a[axis] - from[axis]) * (b[axis] - to[axis]));
            mixed / mean(&|(a, _)| (a[axis] - from[axis]).powi(2))
        });
        Self { factors, shift_mm: to[1] - factors[1] * from[1] }
    }

    fn is_between_heads(self) -> bool {
        let within = |factor: f64, most: f64| factor.ln().abs() <= most.ln();
        let growth = self.factors.iter().product::<f64>().cbrt();
        within(growth, MOST_GROWTH)
            && self.factors.iter().all(|&factor| within(factor / growth, MOST_STRETCH))
            && within(self.factors[0] / self.factors[1], MOST_ELONGATION)
    }
}

/// Stretches a loose cap onto the scalp, by iterated closest points. `own` are its fiducials, aligned like its sites.
/// A cap that no plausible stretch fits is left as it is, to be judged by its distances.
pub(crate) fn to_head(aligned: Aligned, own: Option<[WorldPoint; 3]>, scalp: &Scalp, head: &Landmarks) -> Aligned {
    let to_world = head.frame();
    let Some(to_local) = to_world.inverse() else { return aligned };
    let on_head = aligned.positions.iter().filter(|&&site| !scalp.is_beyond_cut(site));
    let sites: Vec<_> = on_head.map(|site| to_local.apply(site.0)).filter(|site| site[2] > LOWEST_MM).collect();
    let distances = |stretch: Stretch| -> Vec<f64> {
        sites.iter().map(|&site| scalp.distance_mm(WorldPoint(to_world.apply(stretch.apply(site))))).collect()
    };
    let mut stretch = Stretch { factors: [1.0; 3], shift_mm: 0.0 };
    let before = distances(stretch);
    let beyond = |limit_mm: f64| before.iter().filter(|&&mm| mm > limit_mm).count();
    let is_snug = beyond(SNUG_MM) == 0 || 5 * beyond(FITTED_MM) <= sites.len();
    let surrounds = |axis: usize| {
        [-1.0, 1.0].iter().all(|side| sites.iter().any(|site| side * site[axis] > scalp.radius_mm() / 3.0))
    };
    if is_snug || sites.len() < ENOUGH_SITES.max(aligned.positions.len() / 2) || !surrounds(0) || !surrounds(1) {
        return aligned;
    }
    let pairs = own.into_iter().flatten().zip(head.three());
    let fiducials: Vec<Pair> = pairs.map(|(own, goal)| (to_local.apply(own.0), to_local.apply(goal.0))).collect();
    for _ in 0..ROUNDS {
        let pairs = closest(&sites, stretch, scalp, [&to_world, &to_local]);
        stretch = Stretch::least_squares(&[pairs, fiducials.clone()].concat());
        if !stretch.factors.iter().all(|factor| (0.1..10.0).contains(factor)) {
            return aligned;
        }
    }
    let (before, after) = (median(before), median(distances(stretch)));
    if !stretch.is_between_heads() || after > FITTED_MM {
        return aligned;
    }
    let [width, length, height] = stretch.factors;
    let mut fitted = aligned.moved(|point| WorldPoint(to_world.apply(stretch.apply(to_local.apply(point.0)))));
    fitted.remarks.push(Remark::Notice(format!(
        "the cap was fitted to this head's shape, by factors of {width:.2} in width, {length:.2} in length and \
         {height:.2} in height; its median distance from the scalp went from {before:.1} to {after:.1} mm"
    )));
    fitted
}

/// Each site with the place on the scalp that is nearest to it when stretched, but for those that lie far out.
fn closest(sites: &[[f64; 3]], stretch: Stretch, scalp: &Scalp, [to_world, to_local]: [&Affine; 2]) -> Vec<Pair> {
    let pair = |&site: &[f64; 3]| {
        let moved = WorldPoint(to_world.apply(stretch.apply(site)));
        let foot = scalp.project(moved).ok()?.point;
        Some((moved.distance(foot), (site, to_local.apply(foot.0))))
    };
    let pairs: Vec<_> = sites.iter().filter_map(pair).collect();
    let furthest = 3.0 * median(pairs.iter().map(|pair| pair.0)) + SNUG_MM;
    pairs.into_iter().filter(|pair| pair.0 <= furthest).map(|pair| pair.1).collect()
}
