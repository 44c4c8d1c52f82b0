//! The solver on networks of resistors, judged by residuals that the tests compute for themselves.

use aldini_solver::{Cholesky, Column, InstructionSet, Matrix, Multiplier, Solver, SolverError, assemble};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// A network with these conductances between nodes, and from some nodes to earth.
fn network(nodes: usize, links: &[(usize, usize, f64)], earths: &[(usize, f64)]) -> Matrix {
    assemble(nodes, |_, entries| {
        for &(i, j, conductance) in links {
            entries.add_all(i, [i, j], [conductance, -conductance]);
            entries.add_all(j, [j, i], [conductance, -conductance]);
        }
        earths.iter().for_each(|&(node, conductance)| entries.add(node, node, conductance));
    })
}

/// A cube of nodes with a layer that conducts 300 times less, barely earthed at one corner.
fn cube(side: usize) -> Matrix {
    let link = |(node, step): (usize, usize)| {
        let conductance = if node / side / side == side / 2 { 1.0 / 300.0 } else { 1.0 };
        (node / step % side + 1 < side).then_some((node, node + step, conductance))
    };
    let pairs = (0..side.pow(3)).flat_map(|node| [1, side, side * side].map(|step| (node, step)));
    network(side.pow(3), &pairs.filter_map(link).collect::<Vec<_>>(), &[(0, 0.01)])
}

fn source(a: &Matrix, node: usize, current: f64) -> Column {
    Column::new(a.rows(), [(node, current)]).unwrap()
}

/// Solves, checks each reported residual against the true one, and returns the solutions and the most iterations.
fn check(a: &Matrix, columns: &[Column], tolerance: f64, set: InstructionSet) -> (Vec<Vec<f64>>, u32) {
    let mut solver = Solver::new(a, set).unwrap();
    let solution = solver.solve(columns, tolerance).unwrap();
    let mut solutions = Vec::new();
    for (lane, (b, outcome)) in columns.iter().zip(solution.convergence()).enumerate() {
        let x: Vec<f64> = (0..a.rows()).map(|row| solution.row(row)[lane]).collect();
        let rows = a.outer_iterator().enumerate();
        let square: f64 = rows.map(|(row, entries)| (b.get(row).unwrap_or(&0.0) - entries.dot_dense(&x)).powi(2)).sum();
        assert!(square.sqrt() <= 1.001 * tolerance * b.l2_norm(), "column {lane}: {}", square.sqrt());
        assert!((square.sqrt() - outcome.residual * b.l2_norm()).abs() <= 0.01 * tolerance * b.l2_norm());
        solutions.push(x);
    }
    (solutions, solution.convergence().iter().map(|outcome| outcome.iterations).max().unwrap())
}

#[test]
fn iterations_hardly_grow_with_the_size() {
    let [small, large] =
        [12, 36].map(cube).map(|a| check(&a, &[source(&a, a.rows() - 1, 1.0)], 1e-8, InstructionSet::best()).1);
    assert!(large <= 25 && large <= small + 6, "{small} and {large}");
}

#[test]
fn tolerances_far_below_single_precision_are_reached_at_any_scale() {
    let a = cube(14);
    let columns = [1e-60, 1.0, 0.0, -1e60].map(|current| source(&a, 900, current));
    let (solutions, _) = check(&a, &columns, 1e-10, InstructionSet::best());
    assert!(solutions[2].iter().all(|&value| value == 0.0));
    // All the current leaves through the one path to earth.
    assert!((solutions[1][0] - 100.0).abs() < 1e-5);
}

#[test]
fn a_column_has_the_same_bits_in_any_batch_on_any_threads_and_instruction_set() {
    let a = cube(22);
    let columns: Vec<_> = (0..32).map(|index| source(&a, 331 * index, 1.0)).collect();
    let (expected, _) = check(&a, &columns, 1e-8, InstructionSet::best());
    for set in InstructionSet::available() {
        for (threads, part) in [(1, 30..32), (4, 3..16), (3, 0..32)] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let (found, _) = pool.install(|| check(&a, &columns[part.clone()], 1e-8, set));
            assert!(found == expected[part], "{} on {threads} threads", set.name());
        }
    }
}

#[test]
fn what_cannot_be_solved_is_an_error() {
    let solve =
        |a: &Matrix, b: Column, tolerance| Solver::new(a, InstructionSet::best())?.solve(&[b], tolerance).map(drop);
    let a = cube(8);
    assert!(matches!(solve(&a, source(&a, 7, 1.0), 1e-30), Err(SolverError::NotConverged { column: 0, .. })));
    assert!(matches!(solve(&a, source(&a, 7, f64::NAN), 1e-8), Err(SolverError::Shape(_))));
    assert!(matches!(solve(&a, source(&cube(2), 7, 1.0), 1e-8), Err(SolverError::Shape(_))));
    assert!(matches!(Column::new(8, [(8, 1.0)]), Err(SolverError::Shape(_))));

    let chain = [(0, 1, 1.0), (1, 2, 1.0)];
    let outcome = |a: Matrix| solve(&a, source(&a, 0, 1.0), 1e-8);
    assert_eq!(outcome(network(4, &chain, &[(0, 1.0)])), Err(SolverError::BadRow(3)));
    assert_eq!(outcome(network(3, &chain, &[(1, f64::INFINITY)])), Err(SolverError::BadRow(1)));
    assert_eq!(outcome(network(3, &chain, &[(1, -1.5)])), Err(SolverError::NotPositiveDefinite));
    assert!(outcome(network(3, &chain, &[])).is_err());
}

#[test]
fn dense_factors_and_products_invert_each_other() {
    const SIZE: usize = 37;
    let entry = |i: usize, j: usize| 0.5_f64.powi(i.abs_diff(j) as i32);
    let mut inverse: [[f64; SIZE]; SIZE] = std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j)));
    Cholesky::new(SIZE, entry).unwrap().solve(&mut inverse);
    for set in InstructionSet::available() {
        let mut rows: Vec<f32> = inverse.as_flattened().iter().map(|&value| value as f32).collect();
        Multiplier::new(SIZE, entry, set).multiply(&mut rows);
        assert!(rows.iter().enumerate().all(|(at, value)| (value - f32::from(at / SIZE == at % SIZE)).abs() < 1e-6));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_earthed_network_is_solved(
        branches in prop::collection::vec((0.0..1.0, -2.0..2.0), 0..2500),
        loops in prop::collection::vec((0_usize..2500, 0_usize..2500), 0..300),
    ) {
        let nodes = branches.len() + 1;
        let branch = |(node, &(back, decades)): (usize, &(f64, f64))| {
            (node + 1, node.saturating_sub((40.0 * back * back) as usize), 10_f64.powf(decades))
        };
        let mut links: Vec<_> = branches.iter().enumerate().map(branch).collect();
        links.extend(loops.iter().map(|(i, j)| (i % nodes, j % nodes, 1.0)));
        let a = network(nodes, &links, &[(0, 1.0)]);
        let (solutions, _) = check(&a, &[source(&a, nodes - 1, 1.0)], 1e-8, InstructionSet::best());
        prop_assert!((solutions[0][0] - 1.0).abs() < 1e-6);
    }
}
