//! The cells against plain Clarabel and against their definitions, and the rules of the search.

use super::*;
use crate::dense::{add_scaled, dot, norm_1, norm_max, scaled};
use crate::tests::{DOSE, Phantom, assert_close, best_pair};

const NU: f64 = WANTED_DENSITY.0;

fn problems() -> [Problem; 4] {
    let head = Phantom::new(1, 14, 40);
    let uneven = head.limits(|j| [5e-4, 1e-3, 0.0, 2e-3][j % 4]);
    let plain = head.limits(|_| 2e-3);
    // With so few points the target gains more than the nuisance costs, however small the dead zone.
    let sparse = Phantom::new(2, 14, 8).problem(1, 0.5, plain.clone());
    [head.problem(1, 0.6, plain.clone()), head.problem(1, 0.3, uneven), head.problem(2, 0.2, plain), sparse]
}

/// The paper's objective, less its value at y = 0.
fn objective(problem: &Problem, method: Method, cell: Cell, y: &[f64]) -> f64 {
    let floor = from_db(cell.weight_db) * NU;
    let sizes: Vec<f64> =
        problem.nuisance.rows.as_ref().unwrap().rows().map(|row| dot(row, y).abs().max(floor)).collect();
    let nuisance = match method {
        Method::L1L1 => sizes.iter().map(|size| size - floor).sum(),
        _ => dot(&sizes, &sizes).sqrt() - floor * (sizes.len() as f64).sqrt(),
    };
    let misfit: f64 = problem.target_rows().times(y).iter().map(|field| (field - 2.0 * NU).max(-field)).sum();
    misfit + nuisance + from_db(cell.alpha_db) * problem.nuisance.zeta * norm_1(y)
}

fn by_clarabel(search: &Search, whole: &Problem, at: Cell) -> Vec<f64> {
    let electrodes = whole.limits.usable();
    let part = whole.restricted(&electrodes);
    let fit = search.fit(&part).unwrap().unwrap();
    let cell = fit.cell(from_db(at.alpha_db), from_db(at.weight_db));
    let solution = general::solve(&cell, sweep::GENERAL_GAP).unwrap();
    scaled(&scatter(&solution.x, &electrodes, whole.electrodes()), 1.0 / cell.ampere)
}

#[test]
fn cells_are_as_good_as_clarabels() {
    for (problem, method) in problems().iter().flat_map(|problem| [(problem, Method::L1L1), (problem, Method::L1L2)]) {
        let search = Search::paper(method).unwrap();
        let found = search.run(problem, &[Case::A], &[4]).unwrap();
        assert!(found.fallbacks == 0 && found.worst_gap <= 1e-6, "{method}: {}", found.fallbacks);
        let cells = found.cells_a.chunks(14).enumerate().filter(|(_, y)| norm_1(y) > 0.0);
        for (index, y) in cells.step_by(17) {
            let cell = search.grid.cell(index);
            let theirs = by_clarabel(&search, problem, cell);
            let [ours, theirs] = [y, &theirs].map(|y| objective(problem, method, cell, y));
            let scale = norm_1(&problem.target_rows().times(y)).min(NU);
            assert!((-1e-5..1e-6).contains(&((ours - theirs) / scale)), "{method} {cell:?}: {ours} and {theirs}");
            assert!(y.iter().sum::<f64>().abs() < 1e-13 * norm_1(y) && problem.limits.load(y) < 1.0 + 1e-12);
        }
    }
}

#[test]
fn rows_beyond_the_dead_zone_may_be_summed() {
    let head = Phantom::new(3, 30, 60);
    let mut problem = head.problem(1, 0.5, head.limits(|_| 2e-3));
    // As right under an electrode, the target gains more than all the nuisance costs.
    problem.nuisance.rows = problem.nuisance.rows.map(|rows| rows.scaled(0.05));
    let fit = Search::paper(Method::L1L2).unwrap().fit(&problem).unwrap().unwrap();
    for epsilon in [1e-6, 1e-3, 1e-2] {
        let (cell, neighbour) = (fit.cell(1e-4, epsilon), fit.cell(1e-3, epsilon));
        let size = cell.sizes().nth(1).unwrap();
        let guess = interior::solve(&neighbour, size, None).x;
        assert!(working_set::WorkingSet::new(&cell, size, Some(&guess)).gram().is_some());
        let [summed, plain] = [Some(&guess[..]), None].map(|guess| interior::solve(&cell, size, guess));
        assert!(cell.gap(&summed) < 1e-6, "{epsilon}: {}", cell.gap(&summed));
        assert_close(cell.cost(&summed), cell.cost(&plain), 1e-6);
    }
}

#[test]
fn exactly_the_cells_past_the_formula_are_empty() {
    let problem = &problems()[0];
    let critical = best_pair(problem.foci[0].row().unwrap()) / DOSE / problem.nuisance.zeta;
    let around = [-0.001, 0.001].map(|offset| 20.0 * critical.log10() + offset);
    for method in [Method::L1L1, Method::L1L2] {
        let search = Search::new(method, Grid::new([around, [-160.0, 20.0]], 2).unwrap(), WANTED_DENSITY).unwrap();
        let cells = search.run(problem, &[Case::B], &[4]).unwrap().cells_a;
        assert_eq!(Vec::from_iter(cells.chunks(14).map(|y| support(y).len())), [2, 2, 0, 0]);
    }
}

#[test]
fn the_gap_is_never_less_than_the_true_loss() {
    let problem = &problems()[0];
    for method in [Method::L1L1, Method::L1L2] {
        let fit = Search::paper(method).unwrap().fit(problem).unwrap().unwrap();
        let cells = [(1e-5, 1e-3), (2e-5, 1e-3), (1e-3, 1e-3), (1e-5, 0.3), (1e-5, 0.6)].map(|(a, e)| fit.cell(a, e));
        let solutions = cells.map(|cell| interior::solve(&cell, 1.0, None));
        for (own, cell) in cells.iter().enumerate() {
            assert!(cell.gap(&solutions[own]) < 1e-8 && general::solve(cell, 1e-5).is_some());
            for other in &solutions {
                let loss = (cell.cost(other) - cell.cost(&solutions[own])) / fit.targets.times(&other.x)[0];
                assert!(cell.gap(other) >= loss.min(0.01) - 1e-9, "{method}: {} hides {loss}", cell.gap(other));
            }
        }
        assert!(cells[0].gap(&solutions[2]) > 1e-3);
    }
}

#[test]
fn tls_cells_solve_the_normal_equations() {
    for problem in [&problems()[0], &problems()[2]] {
        let search =
            Search::new(Method::Tls, Grid::new([[-90.0, -30.0], [-20.0, 40.0]], 3).unwrap(), WANTED_DENSITY).unwrap();
        let (targets, rows) = (problem.target_rows(), problem.nuisance.rows.as_ref().unwrap());
        for (index, y) in search.run(problem, &[Case::B], &[4]).unwrap().cells_a.chunks(14).enumerate() {
            let cell = search.grid.cell(index);
            let (alpha, delta) = (from_db(cell.alpha_db), from_db(cell.weight_db));
            let pull = targets.combine(&Vec::from_iter(targets.times(y).iter().map(|field| field - NU)));
            let mut gradient = scaled(y, (alpha * problem.nuisance.sigma).powi(2));
            add_scaled(&mut gradient, (alpha * delta).powi(2), &rows.combine(&rows.times(y)));
            add_scaled(&mut gradient, 1.0, &pull);
            assert!(norm_max(&gradient) < 1e-7 * norm_max(&pull), "{cell:?}");
        }
    }
}

#[test]
fn ties_go_to_the_lowest_alpha() {
    let search = Search::paper(Method::Tls).unwrap();
    let winners = search.run(&problems()[0], &[Case::A, Case::B], &[4, 14]).unwrap().winners;
    assert!(winners.iter().all(|winner| winner.cell.alpha_db == -240.0));
    // With every electrode active, the second run only repeats the first.
    assert_eq!([winners[2].run, winners[3].run], [1, 1]);
}

#[test]
fn each_case_selects_by_its_own_rule() {
    let problem = &problems()[0];
    let at = |share: f64, theta: f64| Some(Figures::from([share * problem.min_gamma(), theta, 0.0, 0.0]));
    let candidates = [None, at(0.9, 9.0), at(1.0, 5.0), at(1.1, 5.0 + 1e-9), at(1.5, 4.0)];
    assert_eq!([Case::A, Case::B].map(|case| select(problem, case, &candidates)), [Some(2), Some(4)]);
    assert_eq!(select(problem, Case::A, &[at(0.5, 9.0), at(0.9, 1.0)]), Some(1));
    assert_eq!(select(problem, Case::B, &[None, at(-0.5, -9.0)]), None);
}

#[test]
fn the_order_of_the_electrodes_changes_nothing() {
    let problem = &problems()[0];
    let order: Vec<usize> = (0..14).map(|j| (5 * j + 3) % 14).collect();
    for method in [Method::L1L1, Method::L1L2, Method::Tls] {
        let winner = |problem| Search::paper(method).unwrap().run(problem, &[Case::A], &[5]).unwrap().winners.remove(0);
        let shuffled = problem.restricted(&order);
        for (found, right) in winner(&shuffled).currents_a.into_iter().zip(gather(&winner(problem).currents_a, &order))
        {
            assert_close(found, right, 1e-6);
        }
    }
}
