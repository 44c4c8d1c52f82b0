//! Currents that can take only a few values, against trying them all.

use aldini_model::Amperes;
use aldini_model::montage::{Case, Method, Status};

use super::{Phantom, assert_close};
use crate::dense::{norm_1, support};
use crate::{Exact, Grid, Limits, Problem, Search, WANTED_DENSITY};

fn merit(problem: &Problem, case: Case, currents: &[f64]) -> f64 {
    let figures = problem.figures(currents);
    match (case, problem.status(case, figures.gamma)) {
        (Case::A, Status::Ok) => figures.theta,
        (Case::A, _) => 0.0,
        _ => figures.gamma,
    }
}

/// The greatest merit within the limits, when each electrode carries one of its own values.
fn by_enumeration(problem: &Problem, case: Case, channels: usize, values: &[Vec<f64>]) -> f64 {
    let currents = |mut code: usize| -> Vec<f64> {
        let digit = |own: &Vec<f64>| {
            let value = own[code % own.len()];
            code /= own.len();
            value
        };
        values.iter().map(digit).collect()
    };
    let all = (0..values.iter().map(Vec::len).product()).map(currents);
    let safe =
        all.filter(|currents| currents.iter().sum::<f64>().abs() < 1e-9 && problem.check(currents, channels).is_ok());
    safe.map(|currents| merit(problem, case, &currents)).fold(0.0, f64::max)
}

#[test]
fn coarse_steps_are_the_best_that_the_montages_electrodes_allow() {
    let (step, mut gains) = (4e-4, 0);
    for (seed, case) in (0..10).flat_map(|seed| [(seed, Case::A), (seed, Case::B)]) {
        let head = Phantom::new(seed, 14, 30);
        let problem = head.problem(1 + usize::from(case == Case::B), 0.1, head.limits(|_| 2e-3));
        let exact = Exact::default().solve(&problem, &[case], 6, &[]).unwrap().remove(0).currents_a;
        let multiples = |&current: &f64| {
            (0..=if current == 0.0 { 0 } else { 5 }).map(|count| f64::from(count) * step * current.signum()).collect()
        };
        let best = by_enumeration(&problem, case, 6, &exact.iter().map(multiples).collect::<Vec<_>>());
        let [found, nearest] = [problem.round_for(case, &exact, Amperes(step)), problem.round(&exact, Amperes(step))]
            .map(|steps| {
                merit(&problem, case, &Vec::from_iter(steps.unwrap().iter().map(|&count| count as f64 * step)))
            });
        assert_close(found, best, 0.01);
        gains += usize::from(found > 1.02 * nearest);
    }
    assert!(gains >= 5, "{gains}");
}

#[test]
fn fine_steps_leave_a_poor_montage_as_it_is() {
    let head = Phantom::new(1, 4, 10);
    let exact = Exact::default().solve(&head.problem(1, 0.01, head.limits(|_| 2e-3)), &[Case::B], 2, &[]).unwrap();
    let mut poor = [0.0; 4];
    let mut idle = [2.0004e-4, -2.0004e-4].into_iter();
    for (own, current) in poor.iter_mut().zip(&exact[0].currents_a) {
        *own = if *current == 0.0 { idle.next().unwrap() } else { 0.8 * current };
    }
    for case in [Case::A, Case::B] {
        let steps = head.problem(1, 0.01, head.limits(|_| 2e-3)).round_for(case, &poor, Amperes(1e-6)).unwrap();
        assert!(steps.iter().zip(poor).all(|(&count, exact)| (count as f64 - exact / 1e-6).abs() < 1.0), "{steps:?}");
    }
}

#[test]
fn limits_that_leave_one_current_are_met_by_every_method() {
    // The dose, the least and the most current in mA, and the channels. In the last two it is the dose that is tight.
    let limits = [
        (4., 2., 2., 3),
        (4., 1., 1., 4),
        (4., 1., 1., 5),
        (4., 0.6, 0.6, 6),
        (4., 0.7, 0.7, 7),
        (3., 1.5, 2., 4),
        (2., 1., 2., 2),
    ];
    for (seed, (dose, least, most, channels)) in limits.into_iter().cycle().take(21).enumerate() {
        let head = Phantom::new(seed as u64, 7, 20);
        let limits = Limits::new(Amperes(dose / 1e3), [Amperes(most / 1e3); 7]).unwrap();
        let limits = limits.with_least_current(Amperes(least / 1e3)).unwrap();
        let problem = head.problem(1, 0.15, if seed < 14 { limits } else { head.under_ceiling(limits, 0.7) });
        let values = vec![vec![-least / 1e3, 0.0, least / 1e3]; 7];
        let cases = [Case::A, Case::B];
        for optimum in Exact::default().solve(&problem, &cases, channels, &[]).unwrap() {
            problem.check(&optimum.currents_a, channels).unwrap();
            let right = by_enumeration(&problem, optimum.case, channels, &values);
            assert_close(merit(&problem, optimum.case, &optimum.currents_a), right, 2e-4);
            assert!(right == 0.0 || optimum.theta_bound.or(optimum.gamma_bound).unwrap() >= right * (1.0 - 1e-7));
            let steps = problem.round_for(optimum.case, &optimum.currents_a, Amperes(1e-4)).unwrap();
            assert_eq!(steps.iter().filter(|&&count| count != 0).count(), support(&optimum.currents_a).len());
        }
        for &method in Method::ALL[..3].iter().filter(|_| seed < 14) {
            let grid = Grid::new(Grid::paper_ranges_db(method).unwrap(), 10).unwrap();
            let found = Search::new(method, grid, WANTED_DENSITY).unwrap().run(&problem, &cases, &[channels]).unwrap();
            found.winners.iter().for_each(|winner| problem.check(&winner.currents_a, channels).unwrap());
            let most = by_enumeration(&problem, Case::B, channels, &values);
            assert!(problem.gamma(&found.winners[1].currents_a) > 0.7 * most, "{method}, {seed}");
        }
    }
}

#[test]
fn a_narrow_range_raises_weak_channels_rather_than_halve_the_current() {
    let head = Phantom::new(1, 5, 10);
    let problem = head.problem(1, 0.1, head.limits(|_| 1e-3).with_least_current(Amperes(9e-4)).unwrap());
    let finished = problem.finish(&[5.0, 3.0, 2.5, -8.5, -2.0], 4).unwrap();
    problem.check(&finished, 4).unwrap();
    assert!(support(&finished) == [0, 1, 3, 4] && norm_1(&finished) >= 3.6e-3, "{finished:?}");
}
