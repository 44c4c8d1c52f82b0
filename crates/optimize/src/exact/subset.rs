//! Ruling out one small set of electrodes in well under a microsecond.
//!
//! Every montage that counts lies in an ellipsoid. In coordinates y that make it the unit ball, the limits are cuts
//! c·y ≥ b, and any multipliers z ≥ 0 with Σzb − ½‖Σzc‖² > ½ prove that no montage is left. A dual active-set method
//! looks for them, so rounding error can only make it miss a proof.

use aldini_model::Vec3;

use crate::Problem;
use crate::dense::Dense;
use crate::focus::Projection;

/// The share by which the ellipsoid is widened against rounding error.
pub(super) const SLACK: f64 = 1e-5;
/// A constraint that is broken by less than this share holds.
const TOLERANCE: f64 = 1e-6;
/// The cuts that one choice of signs may take.
const MOST_CUTS: usize = 40;

/// What a montage must do to count. Currents x are in units of `dose`.
pub(super) struct Demands<'a> {
    pub problem: &'a Problem,
    pub dose: f64,
    /// row · x ≥ 1 for each.
    pub targets: &'a Dense,
    /// xᵀHx ≤ `most_square`
    pub hessian: &'a Dense,
    pub most_square: f64,
    /// xᵀEx ≤ 1, which follows from the others.
    pub ellipsoid: &'a Dense,
}

/// What is known of a channel, where there is a least current.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Free,
    Active,
    Signed(f64),
    Idle,
}

type Vector<const N: usize> = [f64; N];

#[inline(always)]
fn dot<const N: usize>(left: &Vector<N>, right: &Vector<N>) -> f64 {
    let mut sums = [0.0; 4];
    for (left, right) in left.as_chunks::<4>().0.iter().zip(right.as_chunks::<4>().0) {
        sums = std::array::from_fn(|lane| sums[lane] + left[lane] * right[lane]);
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

/// sum + factor × term
#[inline(always)]
fn plus<const N: usize>(sum: Vector<N>, factor: f64, term: &Vector<N>) -> Vector<N> {
    std::array::from_fn(|at| sum[at] + factor * term[at])
}

#[inline(always)]
fn times<const N: usize>(factor: f64, vector: Vector<N>) -> Vector<N> {
    std::array::from_fn(|at| factor * vector[at])
}

fn unit<const N: usize>(at: usize, value: f64) -> Vector<N> {
    std::array::from_fn(|other| if other == at { value } else { 0.0 })
}

/// The cuts that bind, with normals of unit length, and an orthonormal basis of their span.
#[derive(Clone)]
struct Binding<const N: usize> {
    count: usize,
    normals: [Vector<N>; N],
    levels: Vector<N>,
    multipliers: Vector<N>,
    axes: [Vector<N>; N],
    /// The inverse of each normal's part along its own axis.
    scales: Vector<N>,
    /// The point nearest to the centre that keeps them.
    point: Vector<N>,
}

enum Step {
    Imposed,
    RuledOut,
    Stuck,
}

impl<const N: usize> Binding<N> {
    fn new() -> Self {
        let (rows, row) = ([[0.0; N]; N], [0.0; N]);
        Self { count: 0, normals: rows, levels: row, multipliers: row, axes: rows, scales: row, point: row }
    }

    /// The part of a normal that the first axes do not span.
    fn across(&self, normal: &Vector<N>, axes: usize) -> Vector<N> {
        self.axes[..axes].iter().fold(*normal, |rest, axis| plus(rest, -dot(axis, &rest), axis))
    }

    fn set_axis(&mut self, at: usize, across: Vector<N>) {
        self.scales[at] = 1.0 / dot(&across, &across).sqrt();
        self.axes[at] = times(self.scales[at], across);
    }

    fn impose(&mut self, normal: Vector<N>, level: f64) -> Step {
        let mut own = 0.0;
        loop {
            // The new multiplier rises, and the others fall at these rates so that their cuts stay tight.
            let (mut rates, mut rest) = ([0.0; N], normal);
            for at in (0..self.count).rev() {
                rates[at] = dot(&self.axes[at], &rest) * self.scales[at];
                rest = plus(rest, -rates[at], &self.normals[at]);
            }
            let (breach, square) = (level - dot(&normal, &self.point), dot(&rest, &rest));
            // A step of 4 / breach proves all that there is to prove.
            let (whole, mut released) = (breach / square, None);
            let mut step = whole.min(4.0 / breach.max(1e-9));
            for (at, rate) in rates[..self.count].iter().enumerate() {
                if rate * step > self.multipliers[at] {
                    (step, released) = (self.multipliers[at] / rate, Some(at));
                }
            }
            own = (own + step).max(0.0);
            let (mut point, mut value) = (times(own, normal), own * level);
            for (at, rate) in rates[..self.count].iter().enumerate() {
                self.multipliers[at] = (self.multipliers[at] - step * rate).max(0.0);
                point = plus(point, self.multipliers[at], &self.normals[at]);
                value += self.multipliers[at] * self.levels[at];
            }
            self.point = point;
            if 2.0 * value - dot(&point, &point) > 1.0 + SLACK {
                return Step::RuledOut;
            }
            match released {
                Some(at) => self.release(at),
                None if step == whole && square > 1e-14 && self.count < N => {
                    let at = self.count;
                    (self.normals[at], self.levels[at], self.multipliers[at]) = (normal, level, own);
                    self.set_axis(at, rest);
                    self.count += 1;
                    return Step::Imposed;
                }
                None => return Step::Stuck,
            }
        }
    }

    fn release(&mut self, first: usize) {
        self.count -= 1;
        for at in first..self.count {
            (self.normals[at], self.levels[at], self.multipliers[at]) =
                (self.normals[at + 1], self.levels[at + 1], self.multipliers[at + 1]);
            self.set_axis(at, self.across(&self.normals[at], at));
        }
    }
}

/// At most N electrodes, where N is a multiple of four.
struct Subset<'a, const N: usize> {
    demands: &'a Demands<'a>,
    electrodes: &'a [usize],
    /// The same, with the first repeated up to N. No current flows in those places.
    places: [usize; N],
    /// Balanced currents that are orthonormal under the ellipsoid's matrix: x = Σ yₖ basisₖ.
    basis: [Vector<N>; N],
    /// Multiplications so far, roughly.
    work: u64,
}

/// Currents at these electrodes that may meet the demands, unless it is proven that none do.
pub(super) fn try_subset(demands: &Demands, electrodes: &[usize], roles: &[Role], work: &mut u64) -> Option<Vec<f64>> {
    match electrodes.len() {
        ..=4 => Subset::<4>::examine(demands, electrodes, roles, work),
        5..=8 => Subset::<8>::examine(demands, electrodes, roles, work),
        _ => Subset::<MOST_ELECTRODES>::examine(demands, electrodes, roles, work),
    }
}

/// The largest set that can be tried.
pub(super) const MOST_ELECTRODES: usize = 12;

impl<'a, const N: usize> Subset<'a, N> {
    fn examine(demands: &'a Demands, electrodes: &'a [usize], roles: &[Role], work: &mut u64) -> Option<Vec<f64>> {
        let places = std::array::from_fn(|at| *electrodes.get(at).unwrap_or(&electrodes[0]));
        let mut subset = Self { demands, electrodes, places, basis: [[0.0; N]; N], work: (6 * N * N) as u64 };
        let (first, mut images) = (subset.gather(demands.ellipsoid.row(electrodes[0])), [[0.0; N]; N]);
        for (at, &j) in electrodes.iter().enumerate().skip(1) {
            let mut vector = plus(unit(at, 1.0), -1.0, &unit(0, 1.0));
            let mut image = plus(subset.gather(demands.ellipsoid.row(j)), -1.0, &first);
            for (earlier, its_image) in subset.basis[..at - 1].iter().zip(&images) {
                let part = its_image[0] - its_image[at];
                (vector, image) = (plus(vector, part, earlier), plus(image, part, its_image));
            }
            let scale = 1.0 / (image[at] - image[0]).sqrt();
            (subset.basis[at - 1], images[at - 1]) = (times(scale, vector), times(scale, image));
        }
        let roles = std::array::from_fn(|at| roles.get(at).copied().unwrap_or(Role::Free));
        let found = subset.search(Binding::new(), roles);
        *work += subset.work;
        found.map(|x| x[..electrodes.len()].to_vec())
    }

    #[inline(always)]
    fn gather(&self, row: &[f64]) -> Vector<N> {
        let mut entries = [0.0; N];
        for (entry, &j) in entries.iter_mut().zip(&self.places) {
            *entry = row[j];
        }
        entries
    }

    fn search(&mut self, mut binding: Binding<N>, roles: [Role; N]) -> Option<Vector<N>> {
        let mut x = [0.0; N];
        for _ in 0..MOST_CUTS {
            x = self.basis.iter().zip(binding.point).fold([0.0; N], |x, (vector, y)| plus(x, y, vector));
            self.work += (N * (20 + self.demands.targets.height())) as u64;
            let (row, level) = match self.broken(&x, &roles) {
                Ok(cut) => cut,
                Err(least) => return self.decide_weakest(binding, roles, x, least),
            };
            let mut normal = [0.0; N];
            for (part, vector) in normal.iter_mut().zip(&self.basis).take(self.electrodes.len() - 1) {
                *part = dot(vector, &row);
            }
            let scale = 1.0 / dot(&normal, &normal).sqrt().max(1e-100);
            match binding.impose(times(scale, normal), scale * level) {
                Step::Imposed => {}
                Step::RuledOut => return None,
                Step::Stuck => break,
            }
        }
        Some(x)
    }

    /// Tries each way in which a channel under the least current can keep it.
    fn decide_weakest(&mut self, binding: Binding<N>, roles: [Role; N], x: Vector<N>, least: f64) -> Option<Vector<N>> {
        let is_undecided = |&at: &usize| matches!(roles[at], Role::Free | Role::Active);
        let weak = (0..self.electrodes.len()).filter(is_undecided).filter(|&at| x[at].abs() < least);
        let lack = |&at: &usize| {
            if roles[at] == Role::Free { x[at].abs().min(least - x[at].abs()) } else { least - x[at].abs() }
        };
        let Some(at) = weak.max_by(|a, b| lack(a).total_cmp(&lack(b))) else { return Some(x) };
        let signed = [x[at].signum(), -x[at].signum()].map(Role::Signed);
        signed.into_iter().chain((roles[at] == Role::Free).then_some(Role::Idle)).find_map(|role| {
            let mut roles = roles;
            roles[at] = role;
            self.search(binding.clone(), roles)
        })
    }

    /// A cut row · x ≥ level that x breaks, cheapest to find first; or else the least current at x's scale.
    fn broken(&mut self, x: &Vector<N>, roles: &[Role; N]) -> Result<(Vector<N>, f64), f64> {
        let &Demands { problem, dose, targets, hessian, most_square, .. } = self.demands;
        let (limits, count) = (&problem.limits, self.electrodes.len());
        let reached = targets.rows().map(|row| self.gather(row)).map(|row| (dot(&row, x), row));
        if let Some((_, row)) = reached.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|(own, _)| *own < 1.0 - TOLERANCE) {
            return Ok((row, 1.0));
        }
        // The row whose product with x is its load, the largest share of a limit that it uses.
        let signs: Vector<N> = std::array::from_fn(|at| if at < count { x[at].signum() } else { 0.0 });
        let total = dot(&signs, x);
        let mut load = (total * dose / limits.dose, times(dose / limits.dose, signs));
        for (at, &j) in self.electrodes.iter().enumerate() {
            if x[at].abs() * dose > load.0 * limits.channel[j] {
                let entry = signs[at] * dose / limits.channel[j];
                load = (entry * x[at], unit(at, entry));
            }
        }
        if total.max(load.0) > 1.0 + TOLERANCE {
            return Ok((times(-1.0, if total > load.0 { signs } else { load.1 }), -1.0));
        }
        if most_square.is_finite() {
            let rows = self.electrodes.iter().map(|&j| self.gather(hessian.row(j)));
            let slopes = rows.zip(x).fold([0.0; N], |sum, (row, &own)| plus(sum, own, &row));
            let square = dot(&slopes, x);
            if square > most_square * (1.0 + 2.0 * SLACK) {
                return Ok((times(-1.0, slopes), -(square * most_square).sqrt()));
            }
        }
        if let Some(row) = self.too_wide(x) {
            return Ok((row, 0.0));
        }
        load = self.most_loaded_ceiling(x).filter(|ceiling| ceiling.0 > load.0).unwrap_or(load);
        if load.0 > 1.0 + SLACK {
            return Ok((times(-1.0, load.1), -1.0));
        }
        let least = limits.least / dose;
        let floors = roles.iter().enumerate().filter_map(|(at, role)| match *role {
            Role::Signed(sign) => Some(plus(unit(at, sign), -least, &load.1)),
            Role::Idle => Some(unit(at, -signs[at])),
            _ => None,
        });
        let worst = floors.map(|row| (dot(&row, x), row)).min_by(|a, b| a.0.total_cmp(&b.0));
        let worst = worst.filter(|(value, _)| *value < -SLACK * total);
        worst.map(|(_, row)| (row, 0.0)).ok_or(least * load.0 * (1.0 - SLACK))
    }

    /// A row with row · x ≥ 0 wherever the angles keep their limit, if x breaks it.
    fn too_wide(&self, x: &Vector<N>) -> Option<Vector<N>> {
        let problem = self.demands.problem;
        let tangent = problem.limits.tangent(0.0)?;
        problem.foci.iter().find_map(|focus| {
            let Projection::Along { direction, .. } = focus.projection else { return None };
            let rows = [0, 1, 2].map(|axis| self.gather(focus.mean.row(axis)));
            let (field, wanted) = (Vec3(rows.each_ref().map(|row| dot(row, x))), direction.vector());
            let across = field - wanted * field.dot(wanted);
            let is_broken = across.norm() > tangent * field.dot(wanted) * (1.0 + SLACK);
            let normal = wanted * tangent - across.direction().filter(|_| is_broken)?.vector();
            Some(rows.iter().zip(normal.0).fold([0.0; N], |sum, (row, part)| plus(sum, part, row)))
        })
    }

    /// The largest share of a ceiling that x uses, and a row whose product with x is that share.
    fn most_loaded_ceiling(&mut self, x: &Vector<N>) -> Option<(f64, Vector<N>)> {
        let Demands { problem, dose, .. } = self.demands;
        let mut worst: Option<(f64, Vector<N>)> = None;
        for ceiling in &problem.limits.ceilings {
            self.work += (100 + ceiling.rows() * (self.electrodes.len() + 4) / 4) as u64;
            let (place, field) = ceiling.peak_of(self.electrodes.iter().copied().zip(x.iter().copied()));
            let share = field.norm() * dose / ceiling.most;
            if share > worst.map_or(0.0, |worst| worst.0) {
                let along = field * (share / field.norm_squared());
                let entry = |&j: &usize| ceiling.density(j, place).dot(along);
                worst = Some((share, std::array::from_fn(|at| self.electrodes.get(at).map_or(0.0, entry))));
            }
        }
        worst
    }
}
