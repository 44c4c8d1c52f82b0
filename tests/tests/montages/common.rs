//! One montage for several heads, against each head on its own.

use std::f64::consts::TAU;

use aldini_formats::npy;
use aldini_model::Vec3;
use aldini_model::montage::{Case, Method, Montage, Results, Status};
use aldini_tests::{PIPELINE, Study};

use crate::stored::spiral;
use crate::{MOTOR, assert_close, find, finish, set};

const ELECTRODES: usize = 14;

/// The current density in A/m² of an ampere into a homogeneous half space.
fn density(source: Vec3, point: Vec3) -> Vec3 {
    (point - source) * (1e6 / (TAU * (point - source).norm().powi(3)))
}

/// Each head's electrodes lie a little differently.
fn sources(head: usize) -> Vec<Vec3> {
    spiral(ELECTRODES, 90.0 + head as f64)
        .into_iter()
        .map(|source| source + Vec3::new(3.0, -2.0, 0.0) * head as f64)
        .collect()
}

/// Each head has its own number of points and order of electrodes, and shares the target's position and that to avoid.
fn points(head: usize) -> Vec<Vec3> {
    [spiral(60, 65.0)[40], spiral(60, 65.0)[5]].into_iter().chain(spiral(30 + 17 * head, 55.0)).collect()
}

fn stored_heads() -> Study {
    let study = Study::empty();
    for (head, name) in ["ada", "ben", "=cy"].into_iter().enumerate() {
        let (order, sources, points) =
            (Vec::from_iter((0..ELECTRODES).map(|at| (at + 5 * head) % ELECTRODES)), sources(head), points(head));
        let mut field = Vec::new();
        for (&point, axis) in points.iter().flat_map(|point| (0..3).map(move |axis| (point, axis))) {
            field.extend(order.iter().map(|&at| density(sources[at], point)[axis]));
        }
        let write = |file: &str, bytes: Vec<u8>| study.write(format!("{name}/leadfield/{file}"), bytes);
        write("current_density.npy", npy::to_bytes(&[points.len(), 3, ELECTRODES], &field));
        write(
            "points.npy",
            npy::to_bytes(&[points.len(), 3], &Vec::from_iter(points.iter().flat_map(|point| point.0))),
        );
        let rows = order.iter().map(|&at| format!("E{at}\t{}\n", sources[at].0.map(|mm| mm.to_string()).join("\t")));
        write("electrodes.tsv", ("name\tx\ty\tz\n".to_owned() + &rows.collect::<String>()).into());
    }
    study
}

fn set_stored(study: &Study, heads: &[&str], more: &str) {
    let stored = Vec::from_iter(heads.iter().map(|head| format!("{head}/leadfield")));
    let target = format!("[[target]]\nname = 't'\nposition_mm = {:?}\ndirection = [1, 0, -1]", points(0)[0].0);
    let optimize = "[optimize]\nchannels = [5]\nmin_gamma = 0.04\nlattice.levels = 8";
    study.write("study.toml", format!("format = 1\nleadfield.stored = {stored:?}\n{target}\n{optimize}\n{more}"));
}

fn ceiling(most: f64) -> String {
    format!("[[optimize.avoid]]\nname = 'a'\nposition_mm = {:?}\nmax_density_a_m2 = {most}", points(0)[1].0)
}

/// Γ, the mean square nuisance field and |J| in the place to avoid, from the formula.
fn truth(head: usize, montage: &Montage) -> [f64; 3] {
    let field = |&point: &Vec3| {
        let part = |(name, ma): (&String, &f64)| {
            density(sources(head)[name[1..].parse::<usize>().unwrap()], point) * (ma / 1e3)
        };
        montage.currents_ma.iter().map(part).fold(Vec3::ZERO, |sum, part| sum + part)
    };
    let fields = Vec::from_iter(points(head).iter().map(field));
    let square = fields[1..].iter().map(|field| field.norm_squared()).sum::<f64>() / (3 * (fields.len() - 1)) as f64;
    [fields[0].dot(Vec3::new(1.0, 0.0, -1.0)) / 2f64.sqrt(), square, fields[1].norm()]
}

#[test]
fn stored_heads_share_a_montage_that_is_true_to_each() {
    let study = stored_heads();
    let best = |heads: &[&str]| {
        set_stored(&study, heads, &ceiling(0.01));
        finish(&study)
    };
    let (run, results) = best(&["ada", "ben", "=cy"]);
    assert_eq!(results.montages.len(), 8);
    for montage in results.montages.iter().flat_map(|montage| [montage.clone(), montage.as_typed()]) {
        let each = [0, 1, 2].map(|head| truth(head, &montage));
        let least = each.iter().map(|own| own[0]).fold(f64::INFINITY, f64::min);
        assert_close(montage.figures.gamma, least, 1e-9);
        assert_close(montage.figures.theta, least / (each.iter().map(|own| own[1]).sum::<f64>() / 3.0).sqrt(), 1e-9);
        assert_close(montage.avoided_peak_a_m2["a"], each.iter().map(|own| own[2]).fold(0.0, f64::max), 1e-9);
        assert_eq!(montage.heads.len(), 3);
        for (head, [gamma, square, peak]) in montage.heads.iter().zip(each) {
            assert_close(head.common.theta, gamma / square.sqrt(), 1e-9);
            assert!(peak <= 0.01 * (1.0 + 1e-9) && head.common.share_of_own_best.unwrap() <= 1.0 + 2e-4, "{head:?}");
            assert_eq!(head.left_out.is_some(), montage.method == Method::Optimal);
        }
    }
    run.outcome.prints(&["in 3 heads", "=cy", "left out"]);
    assert!(study.text("out/study/optimize/heads/t_optimal_A_5.csv").contains("\n'=cy,"));

    let common = find(&results, Method::Optimal, Case::A);
    assert!(common.status == Status::Ok && common.gap.unwrap() < 2e-4);
    let (alone, without) = (best(&["ben"]).1, best(&["=cy", "ada"]).1);
    assert_close(common.heads[1].own_best.unwrap().theta, find(&alone, Method::Optimal, Case::A).figures.theta, 3e-4);
    assert_close(common.heads[1].left_out.unwrap().gamma, truth(1, find(&without, Method::Optimal, Case::A))[0], 1e-3);
}

#[test]
fn heads_that_cannot_share_a_montage_are_refused() {
    let study = stored_heads();
    let refused = |heads: &[&str], more: &str, words: &[&str]| {
        set_stored(&study, heads, more);
        study.try_run(&["--until", "optimize"]).refused(words);
    };
    refused(&[], "", &["leadfield.stored", "empty"]);
    refused(&["ada", "./ada"], "", &["listed twice"]);
    refused(&["ada", "nobody"], "", &["head `nobody`", "no such file"]);
    refused(&["ada"], "[common]\nslip_mm = 5", &["common.slip_mm", "no head"]);
    refused(&["ada"], "[common]\nstudies = ['ben']", &["head `ben`", "manifest.json"]);
    study.edit("ben/leadfield/electrodes.tsv", "E7\t", "X\t");
    refused(&["ada", "ben"], "", &["head `ben`", "lacks E7", "only it has X"]);
    set_stored(&study, &["ada", "=cy"], "");
    study.try_run(&["--set", "target.t.direction=any"]).refused(&["target t", "needs a direction"]);
}

#[test]
fn a_problem_with_no_answer_names_the_limit_in_its_way() {
    let study = stored_heads();
    let limits = |heads: &[&str], more: &str| {
        set_stored(&study, heads, &format!("methods = ['optimal']\n{more}"));
        let run = study.run(&["--until", "optimize", "--set", "optimize.min_gamma=5"]);
        let results: Results = serde_json::from_value(run.json("optimize/results.json")).unwrap();
        let keys = find(&results, Method::Optimal, Case::A).limited_by.clone();
        run.outcome.says(&["no montage reaches", &format!("held back by {}", keys[0])]);
        keys
    };
    assert_eq!(limits(&["ada"], ""), ["optimize.dose_ma"]);
    assert_eq!(limits(&["ada"], "max_channel_ma = 0.3"), ["optimize.max_channel_ma", "optimize.channels"]);
    assert!(limits(&["ada", "ben"], &ceiling(1e-4)).contains(&"the ceiling of the avoided region a".to_owned()));

    set_stored(&study, &["ada", "ben"], &format!("methods = ['optimal']\nmin_channel_ma = 2\n{}", ceiling(1e-4)));
    let said = study.try_run(&["--until", "optimize"]).refused(&["optimize.min_channel_ma stands in the way: "]).stderr;
    let least = said.split_once("stands in the way: ").unwrap().1.split(' ').next().unwrap();
    assert!(least.parse::<f64>().unwrap() > 0.0, "{said}");
    study.run(&["--until", "optimize", "--set", &format!("optimize.min_channel_ma={least}")]);
}

/// Γ of a run's recommended montage, simulated with other settings and the whole cap on the head.
fn simulated(study: &Study, montage: &Montage, set: &[&str]) -> f64 {
    let currents =
        Vec::from_iter(montage.as_typed().currents_ma.iter().map(|(name, ma)| format!("{name}={ma}"))).join(",");
    let sets = ["simulate.electrodes=all"].iter().chain(set).flat_map(|set| ["--set", set]);
    let start = ["simulate", "study.toml", "--out", "out/other", "--name", "s", "--currents", &currents];
    study.aldini(&Vec::from_iter(start.into_iter().chain(sets))).succeeded();
    let summary: serde_json::Value = serde_json::from_str(&study.text("out/other/simulate/s/simulation.json")).unwrap();
    summary["targets"][0]["gamma"].as_f64().unwrap()
}

#[test]
fn one_head_is_varied_by_its_ranges_and_by_a_slip() {
    let study = Study::sphere();
    let optimize = "methods = ['optimal']\nchannels = [4]\nmin_field_v_m = 0.15\n[common]";
    set(&study, MOTOR, &format!("{optimize}\nconductivity_ranges = true"));
    study.try_run(&[]).refused(&["common.conductivity_ranges", "0 tissues"]);
    study.edit("study.toml", "conductivity = 0.01", "conductivity = 0.01\nconductivity_range = [0.005, 0.02]");
    study.edit("study.toml", "labels = [3]", "labels = [3]\nconductivity_range = [0.2, 0.5]");
    let (_, results) = finish(&study);
    let montage = find(&results, Method::Optimal, Case::A);
    let heads = montage.as_typed().heads;
    assert_eq!((heads.len(), heads[3].name.as_str()), (5, "skull 0.005, grey 0.5 S/m"));
    assert!(
        montage.field_v_m.is_none()
            && heads
                .iter()
                .all(|head| head.common.field_v_m.unwrap() >= 0.15 * (1.0 - 1e-9) && head.left_out.is_none())
    );
    let ends = ["tissue.skull.conductivity=0.005", "tissue.grey.conductivity=0.5"];
    assert_close(heads[3].common.gamma, simulated(&study, montage, &ends), 1e-4);

    // A turn about the vertical keeps the cap's shape on a ball, so the cap can as well be written turned.
    set(&study, MOTOR, &format!("{optimize}\nslip_mm = 6"));
    let (_, results) = finish(&study);
    let montage = find(&results, Method::Optimal, Case::A);
    let heads = montage.as_typed().heads;
    assert_eq!((heads.len(), heads[5].name.as_str()), (7, "cap turned left 6 mm"));
    let (sine, cosine) = (6.0f64 / aldini_tests::HEAD_RADIUS_MM).sin_cos();
    let rows = aldini_tests::ELECTRODES.map(|(name, way)| {
        let [x, y, z] = (Vec3(way) * (aldini_tests::HEAD_RADIUS_MM / Vec3(way).norm())).0;
        format!("{name}\t{}\t{}\t{z}\n", cosine * x - sine * y, sine * x + cosine * y)
    });
    study.write("turned.tsv", "name\tx\ty\tz\n".to_owned() + &rows.concat());
    let turned = simulated(&study, montage, &["electrodes.file=turned.tsv"]);
    assert!(
        (heads[5].common.gamma - turned).abs() < 0.3 * (heads[6].common.gamma - turned).abs(),
        "{turned} {heads:?}"
    );
    let again = study.run(&["--until", "optimize", "--set", "common.slip_mm=5"]);
    assert_eq!(again.ran(), ["optimize"]);
}

#[test]
fn a_cohort_gets_its_common_montage_by_one_command() {
    let study = Study::sphere();
    let head = PIPELINE.split("[[target]]").next().unwrap();
    study.write(
        "study.toml",
        format!("{head}{MOTOR}[optimize]\nmethods = ['optimal']\nchannels = [4]\nmin_gamma = 0.08"),
    );
    let rows = "subject\ttissue.skull.conductivity\ttarget.motor.position_mm\n\
                ada\t0.01\t[-16, 3, 26]\n=ben <b>\t0.02\t[-19, 3, 24]\nbroken\t-1\t[-16, 3, 26]\ncy\t0.007\t[-15, 0, 27]\n";
    study.write("subjects.tsv", rows);
    study
        .aldini(&["cohort", "subjects.tsv", "--pipeline", "study.toml", "--out", "cohort", "--until", "optimize"])
        .exited(2);
    let solves = || {
        let files = aldini_tests::tree(&study.path("cohort/.aldini-cache"));
        files.into_keys().filter(|file| file.ends_with("potentials.bin")).count()
    };
    let solved = solves();
    study.aldini(&["common", "cohort"]).succeeded().says(&["broken failed"]).prints(&["=ben <b>", "left out"]);

    assert!(solved == 3 && solves() == solved && !study.path(".aldini-cache").exists());

    let read = |folder: &str| -> Results {
        serde_json::from_str(&study.text(&format!("cohort/{folder}/optimize/results.json"))).unwrap()
    };
    let common = read("common");
    let heads = &find(&common, Method::Optimal, Case::A).heads;
    assert_eq!(Vec::from_iter(heads.iter().map(|head| head.name.as_str())), ["ada", "=ben <b>", "cy"]);
    for head in heads {
        let own = read(&head.name);
        assert_eq!(head.position_mm, own.targets[0].position_mm);
        assert_close(head.own_best.unwrap().theta, find(&own, Method::Optimal, Case::A).figures.theta, 3e-4);
        assert!(head.common.reaches_threshold && head.left_out.is_some());
    }
    let page = study.text("cohort/common/report/index.html");
    assert!(page.contains("<td>=ben &lt;b&gt;</td>") && page.contains("Left out: Focality"));
    study.aldini(&["verify", "cohort/common"]).succeeded();

    let refused =
        |arguments: &[&str], words: &[&str]| _ = study.aldini(&[&["common"], arguments].concat()).refused(words);
    refused(&["cohort", "--set", "target.motor.position_mm=[-15,3,26]"], &["first head's frame"]);
    refused(&["cohort", "--out", "cohort/cy"], &["other results"]);
    refused(&["cohort/ada"], &["fewer than two"]);
    refused(&["cohort/ada", "cohort/./ada"], &["listed twice"]);
}
