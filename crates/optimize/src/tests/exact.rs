//! Branch and bound against trying every set of electrodes with Clarabel.

use aldini_model::montage::Case;
use aldini_model::{Amperes, Vec3};

use super::{DOSE, Phantom, assert_close, best_pair};
use crate::conic::{Linear, Programme};
use crate::dense::scatter;
use crate::focus::Projection;
use crate::{Aim, Exact, Nuisance, Optimum, Problem};

/// The best currents with these signs. They are σ times a montage, in units of the dose.
fn best_with_signs(problem: &Problem, case: Case, signs: &[f64]) -> Option<Vec<f64>> {
    let (limits, mut programme) = (&problem.limits, Programme::default());
    let axes = [Vec3::new(1., 0., 0.), Vec3::new(0., 1., 0.), Vec3::new(0., 0., 1.)];
    signs.iter().for_each(|_| _ = programme.variable(0.0));
    let [sigma, nuisance] = [Case::B, Case::A].map(|own| programme.variable(f64::from(own == case)));
    programme.zero(Linear::row(1.0, &vec![1.0; signs.len()]));
    programme.nonnegative(Linear::row(-1.0, signs).plus(1.0, sigma));
    for (j, &sign) in signs.iter().enumerate() {
        programme.nonnegative(Linear::default().plus(-sign, j).plus(limits.channel[j] / DOSE, sigma));
        programme.nonnegative(Linear::default().plus(sign, j).plus(-limits.least / DOSE, sigma));
    }
    for focus in &problem.foci {
        let Projection::Along { row, direction } = &focus.projection else { unreachable!() };
        programme.nonnegative(Linear::row(DOSE / focus.min_gamma, row).offset(-1.0));
        if let Some(degrees) = limits.max_angle_deg {
            let along = Linear::row(1.0 / degrees.to_radians().cos(), &focus.mean.combine(&direction.vector().0));
            programme.norm_within(focus.mean.rows().map(|row| Linear::row(1.0, row)), along);
        }
    }
    for (ceiling, place) in
        limits.ceilings.iter().flat_map(|ceiling| (0..ceiling.rows() / 3).map(move |place| (ceiling, place)))
    {
        programme.norm_within(
            axes.map(|axis| Linear::row(DOSE / ceiling.most, &ceiling.row(place, axis))),
            Linear::variable(sigma),
        );
    }
    if case == Case::A {
        programme.nonnegative(Linear::constant(1.0).plus(-1.0, sigma));
        let rows = problem.nuisance.rows.as_ref().unwrap().rows();
        programme.norm_within(rows.map(|row| Linear::row(0.01, row)), Linear::variable(nuisance));
    }
    let x = programme.solve().x?;
    Some(x[..signs.len()].iter().map(|current| current * DOSE / x[sigma]).collect())
}

fn merit(problem: &Problem, case: Case, currents: &[f64]) -> f64 {
    let figures = problem.figures(currents);
    if case == Case::A { figures.theta } else { figures.gamma }
}

fn by_enumeration(problem: &Problem, case: Case, channels: usize) -> f64 {
    let electrodes = problem.electrodes();
    let best = |code: usize| {
        let signs: Vec<f64> = (0..electrodes).map(|j| (code / 3usize.pow(j as u32) % 3) as f64 - 1.0).collect();
        let active = crate::dense::support(&signs);
        if active.len() > channels || !signs.contains(&1.0) || !signs.contains(&-1.0) {
            return None;
        }
        let found = best_with_signs(&problem.restricted(&active), case, &crate::dense::gather(&signs, &active))?;
        Some(merit(problem, case, &scatter(&found, &active, electrodes)))
    };
    (0..3usize.pow(electrodes as u32)).filter_map(best).fold(0.0, f64::max)
}

fn solve(problem: &Problem, case: Case, channels: usize) -> Optimum {
    let optimum = Exact::default().solve(problem, &[case], channels, &[]).unwrap().remove(0);
    problem.check(&optimum.currents_a, channels).unwrap();
    optimum
}

#[track_caller]
fn check(problem: &Problem, channels: usize) {
    for case in [Case::A, Case::B] {
        let (optimum, right) = (solve(problem, case, channels), by_enumeration(problem, case, channels));
        let bound = if case == Case::A { optimum.theta_bound } else { optimum.gamma_bound }.unwrap();
        assert_close(merit(problem, case, &optimum.currents_a), right, 2e-4);
        assert_close(bound, right, 2e-4);
        assert!(bound >= right * (1.0 - 1e-7), "the bound {bound} is under {right}");
    }
}

#[test]
fn the_plain_problem() {
    for (seed, share) in [(1, 0.05), (2, 0.4), (3, 0.8)] {
        let head = Phantom::new(seed, 7, 12);
        check(&head.problem(1, share, head.limits(|_| 2e-3)), 3);
    }
}

#[test]
fn limits_for_each_electrode() {
    let head = Phantom::new(4, 7, 12);
    check(&head.problem(1, 0.25, head.limits(|j| [1e-3, 0.0, 7e-4, 2e-3][j % 4])), 4);
}

#[test]
fn a_least_current() {
    let head = Phantom::new(5, 7, 12);
    check(&head.problem(1, 0.3, head.limits(|_| 1.5e-3).with_least_current(Amperes(6e-4)).unwrap()), 4);
}

#[test]
fn a_limit_on_the_angle() {
    let head = Phantom::new(6, 7, 12);
    check(&head.problem(1, 0.1, head.limits(|_| 2e-3).with_max_angle_deg(5.0).unwrap()), 4);
}

#[test]
fn a_ceiling() {
    let head = Phantom::new(7, 7, 12);
    check(&head.problem(1, 0.1, head.under_ceiling(head.limits(|_| 2e-3), 0.1)), 3);
}

#[test]
fn case_as_search_finishes_what_case_bs_leaves_open() {
    for seed in 20..24 {
        let head = Phantom::new(seed, 8, 12);
        let problem = head.problem(1, 0.01, head.under_ceiling(head.limits(|_| 2e-3), 0.05));
        let right = by_enumeration(&problem, Case::B, 3);
        for (budget, gap) in [(1, 10.0), (600, 3e-4)] {
            let found = Exact::new(1e-4, budget).unwrap().solve(&problem, &[Case::B], 3, &[]).unwrap().remove(0);
            let (gamma, bound) = (problem.gamma(&found.currents_a), found.gamma_bound.unwrap());
            assert!(gamma <= right * (1.0 + 1e-7) && right <= bound * (1.0 + 1e-7), "{found:?} against {right}");
            assert!(bound <= gamma * (1.0 + gap), "{seed}: {found:?} against {right}");
        }
    }
}

#[test]
fn a_least_current_that_thins_out_the_channels_is_decided_first() {
    let head = Phantom::new(13, 60, 150);
    let problem = head.problem(1, 0.6, head.limits(|_| 2e-3).with_least_current(Amperes(4e-4)).unwrap());
    let [few, many] = [8, 60].map(|channels| solve(&problem, Case::A, channels));
    assert_close(few.theta_bound.unwrap(), merit(&problem, Case::A, &few.currents_a), 1.1e-4);
    assert!(few.nodes < 2 * many.nodes, "{} nodes against {}", few.nodes, many.nodes);
}

#[test]
fn groups_under_every_mix_of_limits() {
    for seed in 4..10 {
        let head = Phantom::new(100 + seed, 7, 14);
        let (most, least) = [(2e-3, 0.0), (5e-4, 2e-4), (1e-3, 1e-3), (7e-4, 0.0)][seed as usize % 4];
        let limits = head.limits(|_| most).with_least_current(Amperes(least)).unwrap();
        let limits = if seed % 3 == 0 && least < most { head.under_ceiling(limits, 0.1) } else { limits };
        check(&head.problem(1 + seed as usize % 2, 0.01, limits), 4 + seed as usize / 8);
    }
}

/// Against plain branch and bound, on more electrodes than can all be tried.
#[test]
fn the_sieve_rules_out_no_better_montage() {
    for seed in 0..18 {
        let head = Phantom::new(200 + seed, 19, 40);
        let (most, least) = [(2e-3, 0.0), (5e-4, 2e-4), (1e-3, 0.0)][seed as usize % 3];
        let limits =
            head.limits(|j| if j == 3 { 0.8 * most } else { most }).with_least_current(Amperes(least)).unwrap();
        let limits = if seed % 2 == 0 { head.under_ceiling(limits, 0.05) } else { limits };
        let (problem, channels) = (head.problem([1, 2, 5][seed as usize / 6], 0.005, limits), 3 + seed as usize % 4);
        let [sieved, plain] = Exact::default().with_and_without_sieve(&problem, channels);
        assert!(plain.1 <= plain.0 * (1.0 + 2e-4), "{seed}: the plain search is open, {plain:?}");
        assert_close(sieved.0, plain.0, 2e-4);
        assert!(
            sieved.1 >= plain.0 * (1.0 - 1e-7) && sieved.1 <= plain.0 * (1.0 + 3e-4),
            "{seed}: {sieved:?} {plain:?}"
        );
    }
}

#[test]
fn no_pair_beats_a_search_that_is_cut_short() {
    for seed in 30..40 {
        let head = Phantom::new(seed, 30, 30);
        let problem = head.problem(3, 0.01, head.limits(|_| 1e-3));
        let pairs = (0..900).filter(|pair| pair / 30 != pair % 30);
        let gammas = pairs.map(|pair| problem.gamma(&scatter(&[1e-3, -1e-3], &[pair / 30, pair % 30], 30)));
        let found = Exact::new(1e-4, 1).unwrap().solve(&problem, &[Case::B], 2, &[]);
        let gamma = found.map_or(0.0, |found| problem.gamma(&found[0].currents_a));
        assert_close(gamma, gammas.fold(0.0, f64::max), 1e-4);
    }
}

#[test]
fn several_heads_count_by_the_worst_and_share_their_nuisance() {
    // The same electrodes, with other targets and numbers of sample points.
    let heads = [Phantom::new(8, 7, 12), Phantom::new(8, 7, 30)];
    let threshold = aldini_model::AmperesPerSquareMetre(0.01);
    let alone = [0, 1].map(|at| {
        let (head, field) = (&heads[at], heads[at].at(at..at + 1));
        let region = crate::RegionField::new(&field, &[1.0]).unwrap();
        let focus = crate::Focus::new(region, Aim::Along(heads[0].directions[0]), threshold).unwrap();
        Problem::new(vec![focus], Nuisance::sampled(&head.field, &[at]).unwrap(), head.limits(|_| 1.0)).unwrap()
    });
    let both = Problem::for_all(&alone.each_ref(), heads[0].limits(|_| 1e-3)).unwrap();
    check(&both, 4);
    let currents = solve(&both, Case::A, 4).currents_a;
    let (own, common) = (alone.each_ref().map(|head| head.figures(&currents)), both.figures(&currents));
    let mean_square = own.iter().map(|head| (head.gamma / head.theta).powi(2)).sum::<f64>() / 2.0;
    assert_close(common.gamma, own[0].gamma.min(own[1].gamma), 1e-12);
    assert_close(common.theta, common.gamma / mean_square.sqrt(), 1e-12);
}

#[test]
fn two_targets() {
    let head = Phantom::new(8, 7, 12);
    check(&head.problem(2, 0.15, head.limits(|_| 2e-3)), 3);
}

#[test]
fn case_b_is_the_pair_that_reciprocity_gives() {
    let head = Phantom::new(9, 40, 30);
    let problem = head.problem(1, 1.2, head.limits(|_| 2e-3));
    let reach = best_pair(problem.foci[0].row().unwrap());
    // Case A is out of reach, and gives the same.
    for case in [Case::A, Case::B] {
        let optimum = solve(&problem, case, 8);
        assert_close(problem.gamma(&optimum.currents_a), reach, 1e-12);
        assert_close(optimum.gamma_bound.unwrap(), reach, 1e-7);
        assert_eq!(optimum.theta_bound, None);
    }
}

#[test]
fn any_direction_beats_every_given_one() {
    let head = Phantom::new(10, 9, 30);
    let aimed = |aim| {
        let nuisance = Nuisance::sampled(&head.field, &[0]).unwrap();
        Problem::new(vec![head.focus(0, aim, 0.5)], nuisance, head.limits(|_| 2e-3)).unwrap()
    };
    let free = aimed(Aim::Any);
    let pairs = (0..81).map(|pair| scatter(&[DOSE / 2.0, -DOSE / 2.0], &[pair / 9, pair % 9], 9));
    let strongest = pairs.filter(|pair| pair.contains(&(DOSE / 2.0))).map(|pair| free.gamma(&pair)).fold(0.0, f64::max);
    assert_close(free.gamma(&solve(&free, Case::B, 4).currents_a), strongest, 1e-4);

    let best = solve(&free, Case::A, 4);
    let (theta, own) = (free.figures(&best.currents_a).theta, free.foci[0].density(&best.currents_a));
    assert_close(best.theta_bound.unwrap(), theta, 2e-4);
    let along = |direction| solve(&aimed(Aim::Along(direction)), Case::A, 4).theta_bound.unwrap_or(0.0);
    assert_close(along(own.direction().unwrap()), theta, 3e-4);
    assert!(head.directions.iter().all(|&direction| along(direction) <= theta * (1.0 + 3e-4)));
}

#[test]
fn a_spent_budget_leaves_a_true_bound() {
    let head = Phantom::new(11, 24, 60);
    let problem = head.problem(1, 0.1, head.limits(|_| 2e-3));
    let best = problem.figures(&solve(&problem, Case::A, 6).currents_a).theta;
    let hasty = Exact::new(1e-4, 1).unwrap().solve(&problem, &[Case::A], 6, &[]).unwrap().remove(0);
    problem.check(&hasty.currents_a, 6).unwrap();
    assert!(hasty.theta_bound.unwrap() > best * 1.001 && hasty.nodes < 200, "{hasty:?}");
}

#[test]
fn the_trade_off_falls_from_the_most_focal_to_the_most_intense() {
    let head = Phantom::new(12, 16, 40);
    let problem = head.problem(1, 0.5, head.limits(|_| 2e-3));
    let frontier = Exact::default().frontier(&problem).unwrap();
    assert_eq!(frontier.curve.len(), 20);
    assert!(frontier.curve.windows(2).all(|pair| pair[0].gamma < pair[1].gamma && pair[0].theta > pair[1].theta));
    assert_close(frontier.curve[19].gamma, best_pair(problem.foci[0].row().unwrap()), 1e-12);
    assert_close(frontier.theta_bound.unwrap(), problem.figures(&solve(&problem, Case::A, 16).currents_a).theta, 1e-5);
}

#[test]
fn any_direction_takes_the_polarity_that_flows_inwards() {
    let head = Phantom::new(11, 7, 12);
    for place in 0..6 {
        let solve = |inwards: Vec3| {
            let focus = head.focus(place, Aim::AnyInwards(&[inwards.direction().unwrap()]), 0.3);
            let nuisance = Nuisance::sampled(&head.field, &[place]).unwrap();
            let problem =
                Problem::new(vec![focus], nuisance, head.limits(|j| if j == 2 { 0.0 } else { 2e-3 })).unwrap();
            assert!(Exact::default().frontier(&problem).unwrap().strongest.unwrap().vector().dot(inwards) > 0.0);
            [Case::A, Case::B].map(|case| solve(&problem, case, 3).currents_a)
        };
        let inwards = head.directions[place].vector();
        for (own, reverse) in solve(inwards).iter().zip(solve(-inwards)) {
            assert!(head.field.density_at(place, own).dot(inwards) > 0.0);
            assert_eq!(*own, crate::dense::scaled(&reverse, -1.0));
        }
    }
}
