//! The rules that every montage obeys, whatever made it.

use aldini_model::montage::{Case, Method, Status};
use aldini_model::{Amperes, Vec3};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{DOSE, Phantom, assert_close, field_of};
use crate::dense::{norm_1, scaled};
use crate::{Exact, Grid, Limits, OptimizeError, Problem, Search, WANTED_DENSITY};

const CASES: [Case; 2] = [Case::A, Case::B];

fn four_electrodes(dose_ma: f64, channel_ma: f64) -> Problem {
    let limits = Limits::new(Amperes(dose_ma / 1e3), [Amperes(channel_ma / 1e3); 4]).unwrap();
    Phantom::new(1, 4, 10).problem(1, 10.0, limits)
}

#[test]
fn finishing_keeps_the_strongest_balances_and_scales() {
    let raw = [6.0, -3.0, 0.5, 3.0];
    let finished = four_electrodes(4.0, 2.0).finish(&raw, 3).unwrap();
    finished.iter().zip([1.6e-3, -2e-3, 0.0, 0.4e-3]).for_each(|(&found, right)| assert_close(found, right, 1e-12));
    assert_close(norm_1(&four_electrodes(4.0, 1.0).finish(&raw, 3).unwrap()), 2e-3, 1e-12);

    let mut demanding = four_electrodes(4.0, 2.0);
    demanding.limits.least = 5e-4;
    assert_eq!(demanding.finish(&raw, 3), Some(vec![2e-3, -2e-3, 0.0, 0.0]));
    assert_eq!(demanding.finish(&[0.0; 4], 3), None);
    assert_eq!(demanding.finish(&[1.0, 1.0, -0.9, -0.9], 2), None);
}

#[test]
fn the_check_refuses_each_fault() {
    let mut problem = four_electrodes(8.0, 3.5);
    problem.limits.least = 5e-4;
    let check = |milliamperes: [f64; 4], channels| problem.check(&scaled(&milliamperes, 1e-3), channels);
    assert_eq!(check([1.1, 2.2, -3.3, 0.0], 3), Ok(()));
    let faulty = [
        [1.1, 2.2, -3.2, 0.],
        [3.6, -1.8, -1.8, 0.],
        [2.1, 2., -2., -2.1],
        [0.4, 1., -1.4, 0.],
        [0.; 4],
        [f64::NAN; 4],
    ];
    for currents in faulty {
        assert!(matches!(check(currents, 4), Err(OptimizeError::Unsafe(_))), "{currents:?}");
    }
    assert!(check([1.1, 2.2, -3.3, 0.0], 2).is_err());
}

#[test]
fn thirds_round_to_a_zero_sum_within_the_limits() {
    let currents = [2e-3 / 3.0, 2e-3 / 3.0, 2e-3 / 3.0, -2e-3];
    let round = |step_ma: f64| four_electrodes(4.0, 2.0).round(&currents, Amperes(step_ma / 1e3));
    assert_eq!(round(0.01), Some(vec![67, 67, 66, -200]));
    assert_eq!(round(0.3), Some(vec![2, 2, 2, -6]));
    assert_eq!(round(2.0), Some(vec![1, 0, 0, -1]));
    assert_eq!(round(2.5), None);
}

/// The winners of the three lattice methods, on coarse lattices.
fn searched(problem: &Problem, channels: usize) -> Vec<(Case, Vec<f64>)> {
    let winners = Method::ALL[..3].iter().flat_map(|&method| {
        let grid = Grid::new(Grid::paper_ranges_db(method).unwrap(), 10).unwrap();
        match Search::new(method, grid, WANTED_DENSITY).unwrap().run(problem, &CASES, &[channels]) {
            Err(OptimizeError::Unsupported { .. }) => Vec::new(),
            found => found.unwrap().winners,
        }
    });
    winners.map(|winner| (winner.case, winner.currents_a)).collect()
}

/// No method breaks a limit or beats the bound, before or after rounding.
fn check_every_method(problem: &Problem, channels: usize, step: f64) {
    let mut montages = searched(problem, channels);
    let optima = match Exact::default().solve(problem, &CASES, channels, &[]) {
        Err(OptimizeError::NoMontage) => return assert_eq!(montages, []),
        optima => optima.unwrap(),
    };
    montages.extend(optima.iter().map(|optimum| (optimum.case, optimum.currents_a.clone())));
    let rounded = montages.iter().filter_map(|(case, currents)| {
        let steps = problem.round_for(*case, currents, Amperes(step))?;
        assert_eq!(steps.iter().sum::<i64>(), 0);
        Some((*case, steps.iter().map(|&count| count as f64 * step).collect()))
    });
    let limits = &problem.limits;
    for (_, currents) in rounded.collect::<Vec<_>>().iter().chain(&montages) {
        let active = || currents.iter().zip(&limits.channel).filter(|(current, _)| **current != 0.0);
        assert!(currents.iter().sum::<f64>().abs() < 1e-15 && norm_1(currents) <= DOSE * (1.0 + 1e-11));
        assert!(active().count() <= channels);
        assert!(active().all(|(current, most)| (limits.least - 1e-14..=most + 1e-14).contains(&current.abs())));
        problem.check(currents, channels).unwrap();

        let figures = problem.figures(currents);
        assert!(figures.gamma <= optima[1].gamma_bound.unwrap() * (1.0 + 1e-6), "{figures:?} beats {optima:?}");
        if problem.status(Case::A, figures.gamma) == Status::Ok {
            assert!(figures.theta <= optima[0].theta_bound.unwrap() * (1.0 + 1e-6), "{figures:?} beats {optima:?}");
        }
    }
    for optimum in &optima {
        let figures = problem.figures(&optimum.currents_a);
        let ratio =
            optimum.theta_bound.map_or_else(|| optimum.gamma_bound.unwrap() / figures.gamma, |b| b / figures.theta);
        assert!(ratio < 1.001, "the gap is still open: {optimum:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(5), failure_persistence: None, max_shrink_iters: 0, ..Default::default() })]

    #[test]
    fn no_method_breaks_a_limit_or_beats_the_bound(
        (seed, electrodes, channels) in (any::<u64>(), 3..12usize, 2..7usize),
        (targets, share) in (prop::sample::select(vec![1, 1, 2]), 0.02..1.1),
        most in prop::option::of(prop::collection::vec(prop::sample::select(vec![5e-4, 1e-3, 1.3e-3, 2e-3]), 12)),
        least in prop::option::weighted(0.3, 1e-4..5e-4),
        ceiling in prop::option::weighted(0.3, 0.05..0.5),
        angle in prop::option::weighted(0.2, 5.0..60.0),
        step in prop::sample::select(vec![1e-6, 1e-5, 7e-5, 2.5e-4]),
    ) {
        let head = Phantom::new(seed, electrodes, 25);
        let limits = head.limits(|j| if j == 4 { 0.0 } else { most.as_ref().map_or(2e-3, |most| most[j]) });
        let limits = limits.with_least_current(Amperes(least.unwrap_or(0.0))).unwrap();
        let limits = ceiling.into_iter().fold(limits, |limits, share| head.under_ceiling(limits, share));
        let limits = angle.into_iter().fold(limits, |limits, degrees| limits.with_max_angle_deg(degrees).unwrap());
        check_every_method(&head.problem(targets, share, limits), channels, step);
    }
}

#[test]
fn a_symmetric_head_with_repeated_points_is_no_trouble() {
    let ring = |radius: f64, z: f64| {
        (0..8)
            .map(move |i| (f64::from(i) * std::f64::consts::FRAC_PI_4).sin_cos())
            .map(move |(x, y)| Vec3::new(radius * x, radius * y, z))
    };
    let sources: Vec<Vec3> = ring(0.09, 0.0).chain(ring(0.06, 0.067)).chain([Vec3::new(0.0, 0.0, 0.09)]).collect();
    let places: Vec<Vec3> = [Vec3::new(0.0, 0.0, 0.06)]
        .into_iter()
        .chain(ring(0.05, 0.04))
        .chain(ring(0.05, 0.04))
        .chain(ring(0.06, 0.01))
        .collect();
    for direction in [Vec3::new(0.0, 0.0, -1.0), Vec3::new(1.0, 0.0, 0.0)] {
        let head = Phantom { field: field_of(&sources, &places), directions: vec![direction.direction().unwrap()] };
        for most in [2e-3, 1e-3] {
            check_every_method(&head.problem(1, 0.4, head.limits(|_| most)), 4, 1e-5);
        }
    }
}

#[test]
fn fewer_rows_than_electrodes_still_give_safe_montages() {
    let head = Phantom::new(3, 16, 3);
    let problem = head.problem(1, 0.3, head.limits(|_| 2e-3));
    let optima = Exact::new(1e-4, 2000).unwrap().solve(&problem, &CASES, 12, &[]).unwrap();
    for (_, currents) in searched(&problem, 12).into_iter().chain(optima.into_iter().map(|o| (o.case, o.currents_a))) {
        problem.check(&currents, 12).unwrap();
        assert!(problem.figures(&currents).theta.is_finite());
    }
}
