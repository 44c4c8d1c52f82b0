//! Two circuits, against trying every choice with the envelope of `aldini_model`.

use aldini_model::montage::Case;
use aldini_model::{Amperes, AmperesPerSquareMetre, Waveform};

use super::{DOSE, Phantom, assert_close};
use crate::dense::{scaled, scatter, support};
use crate::{Aim, Circuits, Interference, Limits, RegionField};

const TI: Waveform = Waveform::Interference;
const POINTS: usize = 70;

/// The first `places` sample points are the target, and the last five the region to avoid.
#[derive(Clone, Copy, Default)]
struct Task {
    places: usize,
    any: bool,
    /// Whether each place is a target of its own.
    group: bool,
    /// The limit at every second electrode.
    channel: Option<f64>,
    least: f64,
    ceiling: Option<f64>,
    weight: f64,
    threshold: f64,
}

impl Task {
    fn most(&self, electrode: usize) -> f64 {
        self.channel.filter(|_| electrode.is_multiple_of(2)).unwrap_or(DOSE / 2.0)
    }

    fn problem(&self, head: &Phantom) -> Interference {
        let size = if self.group { 1 } else { self.places };
        let (weights, avoided) = (vec![1.0 / size as f64; size], head.at(POINTS - 5..POINTS));
        let fields: Vec<_> = (0..self.places).step_by(size).map(|at| (at, head.at(at..at + size))).collect();
        let targets = fields.iter().map(|(at, field)| {
            let aim = if self.any { Aim::Any } else { Aim::Local(&head.directions[*at..at + size]) };
            (RegionField::new(field, &weights).unwrap(), aim, AmperesPerSquareMetre(self.threshold))
        });
        let avoided = RegionField::new(&avoided, &[0.2; 5]).unwrap();
        let limits = head.limits(|j| self.most(j)).with_least_current(Amperes(self.least)).unwrap();
        let under = |limits: Limits, most| limits.with_ceiling(avoided, AmperesPerSquareMetre(most)).unwrap();
        let (limits, inside) = (self.ceiling.into_iter().fold(limits, under), Vec::from_iter(0..self.places));
        let problem = Interference::new(&Vec::from_iter(targets), &head.field, &inside, limits).unwrap();
        if self.weight > 0.0 { problem.avoiding(avoided, self.weight).unwrap() } else { problem }
    }

    /// Γ, Θ and the load.
    fn measure(&self, head: &Phantom, circuits: &Circuits) -> [f64; 3] {
        let at = |place: usize| circuits.each_ref().map(|circuit| head.field.density_at(place, circuit));
        let wanted = (0..self.places).map(|place| match self.any {
            true => TI.strength(at(place)),
            false => TI.along(at(place).map(|field| field.dot(head.directions[place].vector()))),
        });
        let gamma = if self.group { wanted.fold(f64::MAX, f64::min) } else { wanted.sum::<f64>() / self.places as f64 };
        let envelopes: Vec<f64> = (self.places..POINTS).map(|place| TI.strength(at(place))).collect();
        let avoided = &envelopes[envelopes.len() - 5..];
        let square = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64;
        let sizes = || circuits.iter().flat_map(|circuit| circuit.iter().map(|current| current.abs()).enumerate());
        let loads = sizes().map(|(j, size)| size / self.most(j));
        let loads = loads.chain(avoided.iter().map(|peak| peak / self.ceiling.unwrap_or(f64::MAX)));
        let load = loads.fold(sizes().map(|(_, size)| size).sum::<f64>() / DOSE, f64::max);
        [gamma, gamma / (square(&envelopes) + self.weight * square(avoided)).sqrt(), load]
    }

    /// The greatest Θ and Γ of any two pairs, at the ratios that `ratios` gives for them.
    fn brute_force(&self, head: &Phantom, ratios: impl Fn(&Circuits) -> Vec<f64>) -> [f64; 2] {
        let count = head.field.electrodes();
        let pairs: Vec<[usize; 2]> = (0..count).flat_map(|to| (0..to).map(move |from| [from, to])).collect();
        let mut best = [0.0_f64; 2];
        for (at, first) in pairs.iter().enumerate() {
            for second in pairs[..at].iter().filter(|second| !second.iter().any(|j| first.contains(j))) {
                let unit = [first, second].map(|pair| scatter(&[1.0, -1.0], pair, count));
                for ratio in ratios(&unit) {
                    let [gamma, theta, load] = self.measure(head, &[unit[0].clone(), scaled(&unit[1], ratio)]);
                    if ratio.min(1.0) / load >= self.least {
                        let theta = if gamma / load >= self.threshold { theta } else { 0.0 };
                        best = [best[0].max(theta), best[1].max(gamma / load)];
                    }
                }
            }
        }
        best
    }

    /// The merit of some circuits, which must keep every limit.
    #[track_caller]
    fn merit(&self, head: &Phantom, case: Case, circuits: &Circuits, channels: usize) -> f64 {
        self.problem(head).check(circuits, channels).unwrap();
        let [gamma, theta, load] = self.measure(head, circuits);
        assert!(load <= 1.0 + 1e-9 && (case == Case::B || gamma >= self.threshold * (1.0 - 1e-9)), "{load} {gamma}");
        if case == Case::A { theta } else { gamma }
    }
}

/// Every kind of target and limit, with thresholds that can be reached.
fn tasks(head: &Phantom) -> Vec<Task> {
    let (point, region) =
        (Task { places: 1, threshold: 1.0, ..Task::default() }, Task { places: 4, threshold: 1.0, ..Task::default() });
    let strongest = |task: &Task| task.problem(head).best_pairs(Case::B, 1e-4, u64::MAX).unwrap().unwrap();
    let peak = Task { ceiling: Some(1e-9), ..point }.measure(head, &strongest(&point).circuits_a)[2] * 1e-9;
    let tasks = [
        region,
        Task { any: true, ..point },
        Task { any: true, weight: 20.0, ..region },
        Task { places: 2, group: true, ..point },
        Task { channel: Some(4e-4), ..point },
        Task { least: 9e-4, ..point },
        Task { ceiling: Some(0.4 * peak), ..point },
        Task { ceiling: Some(0.5 * peak), least: 2e-4, channel: Some(6e-4), ..region },
    ];
    tasks.map(|task| Task { threshold: 0.6 * strongest(&task).merit, ..task }).to_vec()
}

#[test]
fn the_best_pairs_for_a_point_are_those_of_the_plain_search() {
    for (seed, share) in [(1, 0.01), (2, 0.5), (3, 0.95)] {
        let head = Phantom::new(seed, 15, POINTS);
        let along = |circuit: &Vec<f64>| head.field.density_at(0, circuit).dot(head.directions[0].vector()).abs();
        let balance = |unit: &Circuits| vec![along(&unit[0]) / along(&unit[1])];
        let mut task = Task { places: 1, threshold: 1e3, ..Task::default() };
        assert_eq!(task.problem(&head).best_pairs(Case::A, 1e-4, u64::MAX), Ok(None));
        task.threshold = share * task.brute_force(&head, balance)[1];
        for (case, right) in [Case::A, Case::B].into_iter().zip(task.brute_force(&head, balance)) {
            let found = task.problem(&head).best_pairs(case, 1e-4, u64::MAX).unwrap().unwrap();
            assert_close(task.merit(&head, case, &found.circuits_a, 4), right, 1e-9);
            assert_close(found.bound.unwrap(), right, 1e-9);
            let hasty = task.problem(&head).best_pairs(case, 1e-4, 0).unwrap().unwrap();
            assert!(hasty.bound.unwrap() >= right * (1.0 - 1e-9), "a search that is cut short keeps a true bound");
        }
    }
}

#[test]
fn no_pairs_at_any_ratio_beat_the_bound() {
    let head = Phantom::new(4, 7, POINTS);
    for (at, task) in tasks(&head).into_iter().enumerate() {
        let tried = task.brute_force(&head, |_| (-60..=60).map(|tick| (f64::from(tick) / 25.0).exp()).collect());
        for (case, tried) in [Case::A, Case::B].into_iter().zip(tried) {
            let found = task.problem(&head).best_pairs(case, 1e-4, u64::MAX).unwrap().unwrap();
            let (merit, bound) = (task.merit(&head, case, &found.circuits_a, 4), found.bound.unwrap());
            assert_close(found.merit, merit, 1e-9);
            assert!(tried > 0.9 * merit && tried <= bound * (1.0 + 1e-9), "task {at}, {case}: {tried} and {bound}");
            assert!(bound <= merit * 1.000_101, "task {at}, {case}: {merit} and {bound}");
        }
    }
}

#[test]
fn arrays_improve_on_pairs_and_round_within_the_limits() {
    let head = Phantom::new(5, 20, POINTS);
    for (at, task) in tasks(&head).into_iter().enumerate() {
        let problem = task.problem(&head);
        for case in [Case::A, Case::B] {
            let pairs = problem.best_pairs(case, 1e-4, u64::MAX).unwrap().unwrap();
            let arrays = problem.best_arrays(case, 9, std::slice::from_ref(&pairs.circuits_a)).unwrap();
            let merit = task.merit(&head, case, &arrays.circuits_a, 9);
            assert_close(arrays.merit, merit, 1e-9);
            // Such a least current leaves no room for a fifth channel.
            let gain = if case == Case::A && task.least < 8e-4 { 1.01 } else { 1.0 - 1e-9 };
            assert!(merit >= gain * pairs.merit, "task {at}, {case}: {merit} against {}", pairs.merit);
            assert_eq!(arrays.bound.is_some(), case == Case::B);

            for (found, step) in [(&pairs, 5e-5), (&arrays, 1e-5)] {
                let steps = problem.round_for(case, &found.circuits_a, Amperes(step)).unwrap();
                assert!(steps.iter().all(|counts| counts.iter().sum::<i64>() == 0));
                let typed = steps.map(|counts| counts.into_iter().map(|count| count as f64 * step).collect());
                let channels = found.circuits_a.iter().map(|circuit| support(circuit).len()).sum();
                // Coarse steps leave two pairs no way back to a threshold that they only just reach.
                let task = Task { threshold: task.threshold * if channels == 4 { 0.9 } else { 1.0 }, ..task };
                assert!(task.merit(&head, case, &typed, channels) > 0.85 * found.merit, "task {at}, {case}");
            }
        }
    }
}

#[test]
fn arrays_fill_a_dose_that_pairs_cannot() {
    let head = Phantom::new(6, 20, POINTS);
    let (target, aim) = (head.at(0..1), Aim::Along(head.directions[0]));
    let targets = [(RegionField::new(&target, &[1.0]).unwrap(), aim, AmperesPerSquareMetre(1.0))];
    let problem = Interference::new(&targets, &head.field, &[0], head.limits(|_| DOSE / 16.0)).unwrap();
    let pairs = problem.best_pairs(Case::B, 1e-4, u64::MAX).unwrap().unwrap();
    let arrays = problem.best_arrays(Case::B, 16, &[pairs.circuits_a]).unwrap();
    // Every way to share the eight best anodes and cathodes between two circuits, each at its limit.
    let mut row = head.focus(0, aim, 1.0).row().unwrap().to_vec();
    row.sort_by(f64::total_cmp);
    let part = |side: &[f64], chosen: u8| (0..8).filter(|at| chosen >> at & 1 == 1).map(|at| side[at]).sum::<f64>();
    let reach = |anodes: u8, cathodes: u8| (part(&row[12..], anodes) - part(&row[..8], cathodes)) * DOSE / 16.0;
    let shares = (0..=u8::MAX).flat_map(|anodes| (0..=u8::MAX).map(move |cathodes| (anodes, cathodes)));
    let balanced = shares.filter(|(anodes, cathodes)| anodes.count_ones() == cathodes.count_ones());
    let most = balanced.map(|(a, c)| TI.along([reach(a, c), reach(!a, !c)])).fold(0.0, f64::max);
    assert!(arrays.merit > 0.9 * most, "{} of {most}", arrays.merit);
    assert!(arrays.bound.unwrap() >= most && pairs.merit < 0.8 * most);
}

#[test]
fn unsafe_circuits_are_refused() {
    let head = Phantom::new(1, 5, POINTS);
    let problem = Task { places: 1, threshold: 1.0, ..Task::default() }.problem(&head);
    let check = |second: [f64; 5], channels| {
        problem.check(&[vec![1e-3, -1e-3, 0.0, 0.0, 0.0], scaled(&second, 1e-3)], channels).is_ok()
    };
    assert!(check([0.0, 0.0, 1.0, -0.5, -0.5], 5) && !check([0.0, 0.0, 1.0, -0.5, -0.5], 4));
    for second in [[0.0; 5], [0.0, 0.5, -0.5, 0.0, 0.0], [0.0, 0.0, 1.0, -0.9, 0.0], [0.0, 0.0, 1.1, -1.1, 0.0]] {
        assert!(!check(second, 5), "{second:?}");
    }
}
