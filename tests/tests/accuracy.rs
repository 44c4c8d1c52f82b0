//! The choice of recovery, the error estimate and the draw of points, through the program.

use aldini_tests::Study;
use serde_json::Value;

const ESTIMATE: [&str; 2] = ["--set", "mesh.estimate_error=true"];
const FIELD: &str = "leadfield/current_density.npy";

fn values(bytes: &[u8]) -> Vec<f64> {
    aldini_formats::npy::read::<f64>(bytes).unwrap().values
}

/// The relative L2 difference for the median one of the nine electrodes.
fn median_error(found: &[f64], right: &[f64]) -> f64 {
    let of = |electrode| {
        let pairs = || found.iter().zip(right).skip(electrode).step_by(9);
        (pairs().map(|(a, b)| (a - b).powi(2)).sum::<f64>() / pairs().map(|(_, b)| b * b).sum::<f64>()).sqrt()
    };
    let mut errors = Vec::from_iter((0..9).map(of));
    errors.sort_by(f64::total_cmp);
    errors[4]
}

fn simulate(study: &Study, flags: &[&str], words: &[&str]) -> Value {
    let start = ["simulate", "study.toml", "--name", "it", "--currents", "C3=1,C4=-1", "--electrodes", "all"];
    study.aldini(&[&start, flags].concat()).succeeded().prints(words);
    serde_json::from_str(&study.text("out/study/simulate/it/simulation.json")).unwrap()
}

/// One study goes through these, so that each mesh is solved once.
#[test]
fn a_run_knows_its_error() {
    let study = Study::sphere();
    study.edit("study.toml", "points = 40", "points = 600");
    let fine = ["--set", "mesh.resolution_mm=2.5"];
    let finer = study.run(&[&fine[..], &["--until", "leadfield"]].concat());
    let right = values(&finer.bytes(FIELD));
    study.write("points.npy", finer.bytes("leadfield/points.npy"));
    study.edit("study.toml", "points = 600", "points = 'points.npy'");
    let right_figures = simulate(&study, &fine, &[]);
    assert!(!right_figures.to_string().contains("estimated_error"));

    let averaged = study.run(&["--set", "leadfield.recovery='average'", "--until", "leadfield"]).bytes(FIELD);
    let plain = study.run(&["--until", "leadfield"]);
    assert_eq!(plain.ran(), ["leadfield"]);
    assert!(!plain.out.join("leadfield/accuracy.json").exists());
    let plain = plain.bytes(FIELD);
    let error = median_error(&values(&plain), &right);
    assert!(error < 0.8 * median_error(&values(&averaged), &right));

    study.edit(
        "study.toml",
        "[optimize]",
        "[[protocol]]\nname = 'pair'\ncurrents_ma = { C3 = 1, C4 = -1 }\n[optimize]",
    );
    let run = study.run(&ESTIMATE);
    assert_eq!(run.bytes(FIELD), plain);
    let stated = run.json("leadfield/accuracy.json")["relative_error"].as_f64().unwrap();
    assert!((0.5..2.0).contains(&(stated / error)), "{stated} for {error}");
    for montage in run.json("optimize/results.json")["montages"].as_array().unwrap() {
        for key in ["gamma", "theta"] {
            let share = montage["estimated_error"][key].as_f64().unwrap() / montage[key].as_f64().unwrap();
            assert!((0.05 * stated..5.0 * stated).contains(&share), "{key}: {share} beside {stated}");
        }
    }
    for montage in run.json("report/dosimetry.json")["montages"].as_array().unwrap() {
        assert!(montage["regions"][0]["estimated_error"]["mean_v_per_m"].as_f64().unwrap() > 0.0, "{montage}");
    }
    let page = study.text("out/study/report/index.html");
    assert!(page.contains("Estimated error of the lead field") && page.contains("Error of the intensity"));
    run.outcome.says(&["mesh's error in the lead field"]).prints(&["mesh's error is about ±", "Estimated error"]);
    assert!(study.run(&ESTIMATE).ran().is_empty());

    let found = simulate(&study, &ESTIMATE, &["Estimated error at the targets", "Estimated error of the field"]);
    let rows = [
        ("/targets/0", &["gamma", "theta", "mean_v_per_m"]),
        ("/tissues/2", &["mean_v_per_m", "rms_v_per_m", "peak_v_per_m"]),
    ];
    for (path, keys) in rows {
        let (row, right) = (found.pointer(path).unwrap(), right_figures.pointer(path).unwrap());
        for key in keys {
            let [value, right, stated] = [row, right, &row["estimated_error"]].map(|of| of[key].as_f64().unwrap());
            assert!(
                (value - right).abs() < 3.0 * stated && stated < 0.1 * right.abs(),
                "{key}: {value} ± {stated}, {right}"
            );
        }
    }
}

#[test]
fn a_study_that_cannot_have_a_second_mesh_is_refused() {
    let study = Study::sphere();
    study.edit("study.toml", "volume = \"head.nii.gz\"", "mesh = \"head.msh\"");
    study.try_run(&ESTIMATE).refused(&["mesh.estimate_error", "anatomy.mesh"]);
    study.write("study.toml", "format = 1\n[leadfield]\nstored = 'elsewhere'");
    study.try_run(&ESTIMATE).refused(&["mesh", "stored lead field"]);
    study.try_run(&["--set", "leadfield.recovery='average'"]).refused(&["leadfield.recovery", "stored lead field"]);
}

#[test]
fn a_montage_that_is_tuned_to_few_points_says_so_and_either_remedy_works() {
    let study = Study::sphere();
    study.edit("study.toml", "methods = [\"tls\"]", "methods = [\"optimal\"]");
    study.edit("study.toml", "points = 40", "points = 4");
    let run = |setting: &str| study.run(&["--until", "optimize", "--set", setting]).outcome;
    run("leadfield.seed=1").says(&["recommended montage: it depends on the draw of the 4", "optimize.nuisance"]);
    for remedy in ["optimize.nuisance='volume'", "leadfield.points=5000"] {
        assert!(!run(remedy).stderr.contains("the draw"));
    }
}
