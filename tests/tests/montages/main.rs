//! Targets, stimulators and montages, through the program.

mod common;
mod cortex;
mod regions;
mod stored;

use std::collections::BTreeSet;

use aldini_model::montage::{Case, Method, Montage, Results, Status};
use aldini_tests::{PIPELINE, Run, Study};

const MOTOR: &str = "[[target]]\nname = \"motor\"\nposition_mm = [-16, 3, 26]\ndirection = \"normal\"\n";

/// Gives the ball other targets and optimiser settings.
fn set(study: &Study, targets: &str, optimize: &str) {
    let head = PIPELINE.split("[[target]]").next().unwrap();
    study.write("study.toml", format!("{head}{targets}\n[optimize]\nlattice.levels = 12\n{optimize}"));
}

fn optimise(study: &Study, targets: &str, optimize: &str) -> (Run, Results) {
    set(study, targets, optimize);
    finish(study)
}

fn finish(study: &Study) -> (Run, Results) {
    let run = study.run(&["--until", "optimize"]);
    let results = serde_json::from_value(run.json("optimize/results.json")).unwrap();
    (run, results)
}

fn find(results: &Results, method: Method, case: Case) -> &Montage {
    results.montages.iter().find(|montage| (montage.method, montage.case) == (method, case)).unwrap()
}

fn methods(results: &Results) -> Vec<Method> {
    results.montages.iter().map(|montage| montage.method).collect::<BTreeSet<_>>().into_iter().collect()
}

#[track_caller]
fn assert_close(found: f64, right: f64, share: f64) {
    assert!((found / right - 1.0).abs() <= share, "{found} is not {right}");
}

/// One study goes through all of these, so that its head is solved once.
#[test]
fn montages_do_what_the_settings_ask() {
    let study = Study::sphere();
    let plain = every_method_stands_against_the_bound(&study);
    a_stimulators_limits_hold_before_and_after_rounding(&study);
    what_is_shown_is_what_the_typed_currents_give(&study);
    a_threshold_may_be_a_field_or_out_of_reach(&study, &plain);
    a_group_reaches_each_members_threshold(&study);
    avoided_regions_are_spared(&study);
    methods_that_cannot_handle_a_target_are_left_out(&study, &plain);
    names_stay_text(&study);
}

fn every_method_stands_against_the_bound(study: &Study) -> Results {
    let (run, results) = optimise(study, MOTOR, "channels = [4]\nwarn_voltage_v = 5");
    assert_eq!((methods(&results), results.montages.len()), (Method::ALL.to_vec(), 8));
    let best = find(&results, Method::Optimal, Case::A);
    assert!(results.recommended("motor") == Some(best) && best.gap.unwrap() <= 1.001e-4);
    for montage in results.montages.iter().filter(|montage| montage.case == Case::A) {
        assert_close(montage.share_of_bound.unwrap() * best.theta_bound.unwrap(), montage.figures.theta, 1e-12);
        assert!(montage.figures.theta <= best.figures.theta * (1.0 + 1e-9));
        assert_close(montage.theta_volume.unwrap(), montage.theta_points, 0.35);
    }
    // 2 mA through each of two discs of 5 mm and 2 kΩ, with a few hundred ohms of head between them.
    let pair = find(&results, Method::Optimal, Case::B);
    pair.electrode_density_a_m2.values().for_each(|&density| assert_close(density, 25.46, 0.02));
    assert!((8.2..11.0).contains(&pair.voltage_v.unwrap()), "{pair:?}");
    assert!(pair.currents_ma.keys().all(|name| pair.warnings[0].contains(&format!("{name} (25."))), "{pair:?}");
    assert!(pair.warnings[0].contains("current density") && pair.warnings[1].contains("above 5 V"));
    run.outcome.prints(&["motor: a point", "optimal", "100.0%", "motor_optimal_A_4.csv"]);
    results
}

fn a_stimulators_limits_hold_before_and_after_rounding(study: &Study) {
    let limits = "channels = [5]\nmax_channel_ma = 1.25\nlimits_ma = { c3 = 0.75 }\nexclude = [\"CZ\"]\n\
                  min_channel_ma = 0.2\nstep_ma = 0.1\nmin_gamma = 0.02";
    let (run, results) = optimise(study, MOTOR, limits);
    for montage in &results.montages {
        let rounded = &montage.rounded.as_ref().unwrap().currents_ma;
        for (name, current) in montage.currents_ma.iter().chain(rounded) {
            let most = if name == "C3" { 0.75 } else { 1.25 };
            assert!(name != "Cz" && (0.2 - 1e-9..most + 1e-9).contains(&current.abs()), "{montage:?}");
        }
        // The density is that of the current to type in, through a disc of 5 mm radius.
        rounded
            .iter()
            .for_each(|(name, ma)| assert_close(montage.electrode_density_a_m2[name], 12.73 * ma.abs(), 0.005));
        let text = String::from_utf8(run.bytes(&format!("optimize/{}", montage.file))).unwrap();
        let tenths = |line: &str| line.split(',').nth(1).unwrap().replace('.', "").parse::<i32>().unwrap();
        assert_eq!(text.lines().skip(1).map(tenths).sum::<i32>(), 0, "{text}");
    }
    let (_, hasty) = optimise(study, MOTOR, "channels = [3]\nmin_gamma = 0.01\nnode_budget = 1\nnode_overtime = 1");
    let open = find(&hasty, Method::Optimal, Case::A);
    assert!(open.gap.unwrap() > 0.01 && open.warnings.last().unwrap().contains("node_budget"), "{open:?}");

    let (run, results) = optimise(study, MOTOR, "dose_ma = 6\nallow_high_dose = true\nmethods = [\"optimal\"]");
    assert_close(find(&results, Method::Optimal, Case::B).currents_ma.values().map(|ma| ma.abs()).sum(), 6.0, 1e-6);
    run.outcome.says(&["above the usual 4 mA"]);
}

fn what_is_shown_is_what_the_typed_currents_give(study: &Study) {
    let member = |name, x| format!("[[target]]\nname = '{name}'\ngroup = 'both'\nposition_mm = [{x}, -0.01, 22]\n");
    let settings = "channels = [7]\nmin_gamma = 0.01\nstep_ma = 0.5\nmethods = ['optimal']\ncases = ['A']\n\
                    [[optimize.avoid]]\nname = 'motor'\nposition_mm = [-22, -0.01, 22]\nmax_density_a_m2 = 100";
    let (run, results) = optimise(study, &(member("left", -22) + &member("right", 22)), settings);
    let (exact, typed) = (&results.montages[0], results.montages[0].as_typed());
    assert!(typed.figures.theta < 0.999 * exact.figures.theta && typed.members != exact.members);

    let field = aldini_formats::npy::read::<f64>(&run.bytes("optimize/targets/left.npy")).unwrap().values;
    let currents = aldini_tests::ELECTRODES.map(|(name, _)| typed.currents_ma.get(name).unwrap_or(&0.0) / 1e3);
    let along = |axis: usize| field[9 * axis..].iter().zip(currents).map(|(entry, current)| entry * current).sum();
    let density = aldini_model::Vec3([0, 1, 2].map(along));
    assert_close(typed.members[0].gamma, density.dot(results.targets[0].members[0].direction.vector()), 1e-9);
    assert_close(typed.avoided_peak_a_m2["motor"], density.norm(), 1e-9);
    assert_close(typed.field_v_m.unwrap() * 0.33, typed.figures.gamma, 1e-9);
    assert_close(typed.theta_points, typed.figures.theta, 1e-9);
    assert_close(typed.share_of_bound.unwrap() * exact.theta_bound.unwrap(), typed.figures.theta, 1e-9);
    assert_ne!(typed.theta_volume, exact.theta_volume);
    let (used, figures, by_volume) = (typed.currents_ma.len(), typed.figures, typed.theta_volume.unwrap());
    let outcome = run.outcome.prints(&[
        &format!(
            "optimal  {used:>4}  {:>7.3}  {:>7.4}  {:>6.2}  {by_volume:>9.2}",
            typed.field_v_m.unwrap(),
            figures.gamma,
            figures.theta
        ),
        &format!("(Γ {:.4} A/m²), angle", typed.members[0].gamma),
        &format!("peak in motor: {:.3} V/m ({:.4} A/m²)", density.norm() / 0.33, density.norm()),
    ]);
    assert!(!outcome.stdout.contains("-0.0,"), "{}", outcome.stdout);
}

fn a_threshold_may_be_a_field_or_out_of_reach(study: &Study, plain: &Results) {
    let most = find(plain, Method::Optimal, Case::B).figures.gamma;
    let (_, results) = optimise(study, MOTOR, &format!("channels = [4]\nmin_field_v_m = {}", 0.95 * most / 0.33));
    assert_close(results.targets[0].min_gamma, 0.95 * most, 1e-12);
    let best = find(&results, Method::Optimal, Case::A);
    assert!(best.status == Status::Ok && best.field_v_m.unwrap() >= 0.95 * most / 0.33);

    let (run, results) = optimise(study, MOTOR, "channels = [4]\nmin_gamma = 50");
    for &method in Method::ALL {
        let (short, intense) = (find(&results, method, Case::A), find(&results, method, Case::B));
        assert_eq!((short.status, short.figures.gamma), (Status::ThresholdNotReached, intense.figures.gamma));
    }
    run.outcome
        .says(&[&format!("the most is {:.3} V/m ({most:.4} A/m²)", most / 0.33)])
        .prints(&["threshold not reached"]);
}

fn a_group_reaches_each_members_threshold(study: &Study) {
    let member = |name, x, gamma| {
        format!(
            "[[target]]\nname = '{name}'\ngroup = 'both'\nposition_mm = [{x}, 0, 22]\nradius_mm = 6\nmin_gamma = {gamma}\n"
        )
    };
    let (run, results) = optimise(study, &(member("left", -22, 0.04) + &member("right", 22, 0.02)), "channels = [5]");
    assert_eq!((results.targets.len(), results.targets[0].members.len(), methods(&results).len()), (1, 2, 4));
    let [focal, intense] = [Case::A, Case::B].map(|case| &find(&results, Method::Optimal, case).members);
    assert!(focal[0].gamma >= 0.04 && focal[1].gamma >= 0.02);
    assert_close(intense[0].gamma, 2.0 * intense[1].gamma, 1e-5);
    assert_ne!(run.bytes("optimize/targets/left.npy"), run.bytes("optimize/targets/right.npy"));
}

fn avoided_regions_are_spared(study: &Study) {
    let peaks = |how: &str| {
        let avoid =
            format!("channels = [4]\n[[optimize.avoid]]\nname = 'top'\nposition_mm = [0, 0, 30]\nradius_mm = 5\n{how}");
        optimise(study, MOTOR, &avoid).1
    };
    let peak = |results: &Results| find(results, Method::Optimal, Case::A).avoided_peak_a_m2["top"];
    let free = peak(&peaks("max_density_a_m2 = 100"));
    assert!(peak(&peaks("weight = 100")) < 0.8 * free);
    let capped = peaks(&format!("max_field_v_m = {}", 0.5 * free / 0.33));
    assert!(capped.montages.iter().all(|montage| montage.avoided_peak_a_m2["top"] <= 0.5 * free * (1.0 + 1e-9)));
}

fn methods_that_cannot_handle_a_target_are_left_out(study: &Study, plain: &Results) {
    let (run, any) = optimise(study, &MOTOR.replace("normal", "any"), "channels = [4]");
    assert_eq!(methods(&any), [Method::Optimal]);
    let [free, normal] = [&any, plain].map(|results| find(results, Method::Optimal, Case::B));
    assert!(free.figures.gamma > normal.figures.gamma && free.direction.is_some());
    run.outcome.says(&["l1l1, l1l2, tls cannot handle target motor"]);

    let (_, straight) = optimise(study, MOTOR, "channels = [4]\nmax_angle_deg = 2");
    assert!(methods(&straight).len() == 1 && straight.montages.iter().all(|montage| montage.figures.angle_deg <= 2.0));

    let (_, by_volume) = optimise(study, MOTOR, "channels = [4]\nnuisance = \"volume\"");
    assert_eq!(methods(&by_volume), [Method::Tls, Method::Optimal]);
    let [own, other] = [&by_volume, plain].map(|results| find(results, Method::Optimal, Case::A));
    assert!(Some(own.figures.theta) == own.theta_volume && own.theta_volume > other.theta_volume);
}

fn names_stay_text(study: &Study) {
    study.edit("cap.tsv", "C3", "=1+1");
    let targets = ["../x", "<b>x</b>", "=1+1", "größe 1"].map(|name| MOTOR.replace("motor", name)).concat();
    let (run, results) = optimise(study, &targets, "channels = [4]\nmethods = [\"tls\"]");
    let files: Vec<&str> = results.targets.iter().map(|target| &target.file["targets/".len()..]).collect();
    assert_eq!(files, ["%2E.%2Fx.npy", "%3Cb%3Ex%3C%2Fb%3E.npy", "%3D1+1.npy", "größe 1.npy"]);
    assert_eq!(
        (results.targets[0].name.as_str(), run.bytes("optimize/targets/%2E.%2Fx.npy").len()),
        ("../x", 128 + 216)
    );
    let text = String::from_utf8(run.bytes("optimize/montages/%3D1+1_tls_B_4.csv")).unwrap();
    assert!(text.contains("\n'=1+1,"), "{text}");
}

#[test]
fn bad_settings_are_refused_before_any_work() {
    let study = Study::sphere();
    let with = |key: &str| format!("{MOTOR}{key}\n");
    let at = |place: &str| MOTOR.replace("position_mm = [-16, 3, 26]", place);
    let cases: [(String, &str, &[&str]); 19] = [
        (at("position_mm = [0, 0, 236]"), "", &["target motor", "mm from the tissue"]),
        (at("position_mm = [0, 0, 0]\nradius_mm = 5"), "", &["target motor", "empty"]),
        (at("radius_mm = 5"), "", &["target motor", "exactly one shape"]),
        (MOTOR.replace("\"normal\"", "[0, 0, 0]"), "", &["target motor", "direction is zero"]),
        (MOTOR.to_owned() + &MOTOR.replace("motor", "Motor"), "", &["used twice"]),
        (String::new(), "", &["nothing to optimise"]),
        (with("min_gamma = 0.1\nmin_field_v_m = 0.3"), "", &["min_field_v_m", "keep one"]),
        (MOTOR.replace("normal", "any"), "methods = ['tls']", &["tls cannot handle", "optimal"]),
        (with("radius_mm = 8"), "max_angle_deg = 10", &["max_angle_deg", "no single direction"]),
        (with(""), "methods = ['l1l1']\nnuisance = 'volume'", &["l1l1 cannot handle", "volume"]),
        (with(""), "dose_ma = 4.1", &["optimize.dose_ma", "allow_high_dose"]),
        (with(""), "max_channel_ma = -2", &["optimize.max_channel_ma"]),
        (with(""), "min_channel_ma = 3", &["optimize.min_channel_ma"]),
        (with(""), "channels = [1]", &["optimize.channels"]),
        (with(""), "cases = []", &["optimize.cases"]),
        (with(""), "exclude = ['C33']", &["optimize.exclude", "`C3`"]),
        (with(""), "exclude = ['Cz', 'C3', 'C4', 'Fz', 'Pz', 'T7', 'T8', 'Oz']", &["fewer than two"]),
        (with(""), "lattice.tls.alpha_db = [0, -10]", &["optimize.lattice.tls", "ascend"]),
        (with(""), "[[optimize.avoid]]\nname = 'x'\nposition_mm = [0, 0, 30]", &["avoided region x", "weight"]),
    ];
    for (targets, optimize, words) in cases {
        set(&study, &targets, optimize);
        study.try_run(&[]).refused(words);
    }
    set(&study, MOTOR, "");
    assert_eq!(study.run(&["--until", "import"]).ran(), ["import"]);
}
