//! Stored lead fields of point sources on a hemisphere.

use std::f64::consts::TAU;

use aldini_formats::npy;
use aldini_model::Vec3;
use aldini_model::montage::{Case, Method, Results, Status};
use aldini_tests::{Run, Study};

use crate::{assert_close, find, finish, methods};

/// Points spread evenly over the upper half of a sphere.
pub fn spiral(count: usize, radius_mm: f64) -> Vec<Vec3> {
    let point = |at: usize| {
        let (z, turn) = ((at as f64 + 0.5) / count as f64, 2.399_963 * at as f64);
        Vec3::new((1.0 - z * z).sqrt() * turn.cos(), (1.0 - z * z).sqrt() * turn.sin(), z) * radius_mm
    };
    (0..count).map(point).collect()
}

fn study(sources: &[Vec3]) -> Study {
    let (study, points) = (Study::empty(), spiral(60, 65.0));
    let row = |point: Vec3, axis: usize| {
        sources.iter().map(move |&source| 1e6 * (point - source)[axis] / (TAU * (point - source).norm().powi(3)))
    };
    let field: Vec<f64> = points.iter().flat_map(|&point| (0..3).flat_map(move |axis| row(point, axis))).collect();
    study.write("stored/current_density.npy", npy::to_bytes(&[points.len(), 3, sources.len()], &field));
    study.write(
        "stored/points.npy",
        npy::to_bytes(&[points.len(), 3], &Vec::from_iter(points.iter().flat_map(|point| point.0))),
    );
    let rows = sources.iter().enumerate().map(|(at, Vec3([x, y, z]))| format!("E{at}\t{x}\t{y}\t{z}\n"));
    study.write("stored/electrodes.tsv", "name\tx\ty\tz\n".to_owned() + &rows.collect::<String>());
    study
}

fn run(study: &Study, point: usize, direction: &str, optimize: &str) -> (Run, Results) {
    let target = format!("name = 't'\nposition_mm = {:?}\ndirection = {direction}", spiral(60, 65.0)[point].0);
    let settings = format!("[leadfield]\nstored = 'stored'\n[[target]]\n{target}\n[optimize]\n{optimize}");
    study.write("study.toml", format!("format = 1\n{settings}"));
    finish(study)
}

#[test]
fn any_direction_drives_current_towards_the_middle() {
    let study = study(&spiral(24, 90.0));
    for point in [20, 31, 42, 53] {
        let (run, results) = run(&study, point, "'any'", "channels = [4]");
        let focal = find(&results, Method::Optimal, Case::A);
        let inwards = Vec3::new(0.0, 0.0, 45.0) - spiral(60, 65.0)[point];
        assert!(focal.direction.unwrap().vector().dot(inwards) > 0.0, "{focal:?}");
        run.outcome.says(&["target t takes the polarity", "no cortex"]);
    }
}

#[test]
fn costly_rounding_is_named_and_decides_the_recommendation() {
    let study = study(&spiral(40, 90.0));
    let settings = |step_ma| {
        format!("channels = [12]\nmin_gamma = 0.02\nlattice.levels = 12\nnode_budget = 200\nstep_ma = {step_ma}")
    };
    let (fine, _) = run(&study, 40, "[0, 0, -1]", &settings(0.001));
    assert!(!fine.outcome.stderr.contains("round"), "{}", fine.outcome.stderr);

    let (coarse, results) = run(&study, 40, "[0, 0, -1]", &settings(1.0));
    let best = results.recommended("t").unwrap();
    let theta = best.as_typed().figures.theta;
    let focal = results.montages.iter().filter(|montage| montage.case == Case::A);
    assert_close(focal.map(|montage| montage.as_typed().figures.theta).fold(0.0, f64::max), theta, 2e-6);
    coarse.outcome.says(&[&format!("rounding to steps of 1 mA lowers Θ from {:.2} to {theta:.2}", best.figures.theta)]);

    // Steps of 0.3 mA carry 1.8 of the 2 mA that this threshold nearly needs.
    let most = find(&results, Method::Optimal, Case::B).figures.gamma;
    let settings =
        format!("channels = [2]\nmethods = ['optimal']\ncases = ['A']\nstep_ma = 0.3\nmin_gamma = {}", 0.99 * most);
    let (short, results) = run(&study, 40, "[0, 0, -1]", &settings);
    assert_eq!(
        (results.montages[0].status, results.montages[0].as_typed().status),
        (Status::Ok, Status::ThresholdNotReached)
    );
    short.outcome.says(&["rounding", "under the threshold"]).prints(&["threshold not reached"]);
}

#[test]
fn a_fixed_current_is_met_by_every_method() {
    let study = study(&spiral(16, 90.0));
    for (current, channels, used) in [(2.0, 3, 2), (1.0, 5, 4), (0.5, 8, 8)] {
        let limits = format!("min_channel_ma = {current}\nmax_channel_ma = {current}\nchannels = [{channels}]");
        let (_, results) = run(&study, 40, "[1, 0, -1]", &format!("{limits}\nmin_gamma = 0.02\nlattice.levels = 12"));
        assert_eq!(results.montages.len(), 8);
        for montage in &results.montages {
            assert!(
                montage.rounded.as_ref().unwrap().currents_ma.values().all(|ma| ma.abs() == current),
                "{montage:?}"
            );
        }
        assert_eq!(find(&results, Method::Optimal, Case::B).currents_ma.len(), used);
    }
}

#[test]
fn columns_that_nearly_repeat_change_nothing() {
    let (sources, settings) = (spiral(12, 90.0), "channels = [6]\nmin_gamma = 0.05\nlattice.levels = 12");
    let (_, plain) = run(&study(&sources), 40, "[1, 0, -1]", settings);
    for apart_mm in [0.0, 1e-9, 1e-7, 1e-5, 1e-3, 0.03] {
        let twins = sources.iter().zip(spiral(12, apart_mm).into_iter().rev()).map(|(&source, shift)| source + shift);
        let (_, results) = run(&study(&Vec::from_iter(twins.chain(sources.clone()))), 40, "[1, 0, -1]", settings);
        assert_eq!((methods(&results), results.montages.len()), (Method::ALL.to_vec(), 8));
        let [own, right] = [&results, &plain].map(|results| find(results, Method::Optimal, Case::B).figures.gamma);
        assert_close(own, right, 2e-4 + 0.1 * apart_mm);
    }
}

#[test]
fn a_method_that_a_cap_rules_out_is_named_for_each_case() {
    // A fixed current cannot be scaled down, so only a pair far from the target keeps this cap on it.
    let cap =
        format!("[[optimize.avoid]]\nname = 'a'\nposition_mm = {:?}\nmax_density_a_m2 = 0.02", spiral(60, 65.0)[40].0);
    let settings =
        format!("methods = ['tls', 'optimal']\nchannels = [2]\nmin_channel_ma = 2\nlattice.levels = 6\n{cap}");
    let (run, results) = run(&study(&spiral(16, 90.0)), 40, "[1, 0, -1]", &settings);
    assert_eq!(methods(&results), [Method::Optimal]);
    run.outcome.says(&["tls, case A, 2 channels: no montage", "tls, case B, 2 channels: no montage"]);
}
