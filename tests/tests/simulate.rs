//! `aldini simulate`.

use aldini_tests::{Outcome, Study};
use serde_json::Value;

fn try_simulate(study: &Study, currents: &str, flags: &[&str]) -> Outcome {
    study.aldini(&[&["simulate", "study.toml", "--name", "it", "--currents", currents], flags].concat())
}

fn simulate(study: &Study, currents: &str, flags: &[&str]) -> Value {
    try_simulate(study, currents, flags).succeeded().prints(&["Field by tissue", "grey"]);
    serde_json::from_str(&study.text("out/study/simulate/it/simulation.json")).unwrap()
}

#[track_caller]
fn assert_near(found: &Value, right: f64, share: f64) {
    assert!((found.as_f64().unwrap() / right - 1.0).abs() <= share, "{found} is not within {share} of {right}");
}

#[test]
fn an_exported_montage_gives_back_its_figures_whatever_the_cache_holds() {
    let study = Study::sphere();
    let run = study.run(&["--until", "optimize"]);
    let montage = &run.json("optimize/results.json")["montages"][0];
    let file = format!("out/study/optimize/{}", montage["file"].as_str().unwrap());
    // Idle electrodes shunt a little current.
    for (worn, share) in [("all", 1e-9), ("active", 0.01)] {
        let simulated = simulate(&study, &file, &["--electrodes", worn]);
        assert_eq!(simulated, simulate(&study, &file, &["--electrodes", worn, "--cache", worn]));
        let count = |key: &str| simulated[key].as_array().unwrap().len();
        assert_eq!(simulated["worn"], worn);
        assert_eq!(count("idle_electrodes"), if worn == "all" { 9 - count("electrodes") } else { 0 });
        for key in ["gamma", "theta", "angle_deg", "max_current_ma"] {
            assert_near(&simulated["targets"][0][key], montage["rounded"][key].as_f64().unwrap(), share);
        }
        let volts = simulated["electrodes"].as_array().unwrap().iter().map(|one| one["voltage_v"].as_f64().unwrap());
        let range = volts.clone().fold(0.0, f64::max) - volts.fold(0.0, f64::min);
        assert_near(&montage["voltage_v"], range, share + 1e-3);
    }
    assert!(study.run(&["--until", "optimize"]).ran().is_empty());
}

#[test]
fn between_two_pads_the_field_uses_the_power_that_they_supply() {
    let study = Study::sphere();
    study.write("names.tsv", "index\tname\n1\tSkin\n2\tBone\n3\t=Rind\n4\tCore\n");
    study.edit("study.toml", "[anatomy]", "[anatomy]\natlas = { volume = \"head.nii.gz\", names = \"names.tsv\" }");
    // Pads of this size would overlap the cap's other electrodes, which are left off.
    let pads = [
        "--set",
        "electrodes.pad_mm=[70, 50]",
        "--set",
        "mesh.resolution_mm=3.5",
        "--set",
        "tissue.skull.conductivity=0.1",
    ];
    let simulated = simulate(&study, "t7=1, T8=-1, Cz=0", &pads);

    let [anode, cathode] = &simulated["electrodes"].as_array().unwrap()[..] else { panic!("{simulated}") };
    assert_near(&anode["area_mm2"], 3500.0, 1e-6);
    assert_near(&cathode["density_a_per_m2"], 1.0 / 3.5, 1e-6);
    let number = |value: &Value| value.as_f64().unwrap();
    let supplied_w = (number(&anode["voltage_v"]) - number(&cathode["voltage_v"]) - 2.0 * 2000.0 * 1e-3) * 1e-3;
    let tissues = simulated["tissues"].as_array().unwrap();
    let heat = |(tissue, sigma): (&Value, f64)| {
        sigma * number(&tissue["rms_v_per_m"]).powi(2) * number(&tissue["volume_mm3"]) * 1e-9
    };
    assert_near(&tissues.iter().zip([0.33, 0.1, 0.33, 0.14]).map(heat).sum::<f64>().into(), supplied_w, 0.04);

    // As much current leaves the cortex on one side as enters it on the other.
    let grey = &tissues[2];
    assert!(number(&grey["normal_mean_v_per_m"]).abs() < 0.02 * number(&grey["normal_mean_abs_v_per_m"]));
    assert!(study.text("out/study/simulate/it/regions.tsv").contains("\n'=Rind\t"));
    assert!(study.text("out/study/simulate/it/index.html").contains("Field by region"));
}

#[test]
fn a_region_that_is_a_tissue_has_its_figures() {
    let study = Study::sphere();
    study.write("names.tsv", "index\tname\n1\tSkin\n2\tBone\n3\tRind\n4\tCore\n");
    study.edit("study.toml", "[anatomy]", "[anatomy]\natlas = { volume = \"head.nii.gz\", names = \"names.tsv\" }");
    let simulated = simulate(&study, "C3=1,T8=-1", &[]);
    let [region] = &simulated["regions"].as_array().unwrap()[..] else { panic!("{simulated}") };
    for (key, figure) in simulated["tissues"][2].as_object().unwrap().iter().skip(1) {
        assert_near(&region[key], figure.as_f64().unwrap(), 1e-9);
    }
    study.edit("study.toml", "position_mm = [-16, 3, 26]", "region = \"Rind\"");
    try_simulate(&study, "C3=1,T8=-1", &["--set", "optimize.nuisance=volume"]).refused(&["fill the whole"]);
}

#[test]
fn a_simulation_warns_as_a_run_does() {
    let study = Study::sphere();
    study.edit("study.toml", "[anatomy]", "[anatomy]\npreset = \"paper\"");
    let flags = ["--set", "tissue.csf.conductivity=1.5", "--set", "electrodes.impedance_ohm=1e4"];
    for _cold_and_warm in 0..2 {
        let outcome = try_simulate(&study, "C3=2,C4=-2", &flags).succeeded().says(&["changes nothing", "must supply"]);
        let density: Vec<_> = outcome.stderr.lines().filter(|line| line.contains("current density")).collect();
        assert!(matches!(density[..], [line] if line.contains("C3") && line.contains("C4")), "{density:?}");
    }
}

#[test]
fn a_group_keeps_its_members() {
    let study = Study::sphere();
    let member = "[[target]]\nname = \"right\"\nposition_mm = [16, 3, 26]\ndirection = \"normal\"\n\n[optimize]";
    study.edit("study.toml", "[optimize]", member);
    let alone = simulate(&study, "C3=1,C4=-1", &[]);
    let grouped = simulate(&study, "C3=1,C4=-1", &["--set", "target.0.group=both", "--set", "target.1.group=both"]);
    for index in 0..2 {
        let (member, target) = (&grouped["targets"][0]["members"][index], &alone["targets"][index]);
        assert_eq!(member["name"], target["name"]);
        assert_near(&member["gamma"], target["gamma"].as_f64().unwrap(), 1e-9);
    }
}

#[test]
fn currents_must_be_known_and_balanced() {
    let study = Study::sphere();
    study.write("bad.csv", "electrode,current_ma\nC3,1\nC4,\n");
    study.write("commas.csv", "electrode,current_ma\nC3,1,5\nC4,-1,5\n");
    study.write("hidden.csv", "electrode,current_ma,note\nC3,1,5\nC4,-1,5\n");
    study.write("fenced.csv", "```csv\nelectrode,current_ma\nC3,1\nC4,-2\n```\n");
    for (currents, words) in [
        ("commas.csv", "3 cells under 2 headings"),
        ("hidden.csv", "-1.5 mA with a decimal comma"),
        ("fenced.csv", "sum to -1 mA"),
        ("C3=1,C4=-0.9", "sum to 0.1 mA"),
        ("C3=1,Fzz=-1", "did you mean `Fz`"),
        ("C3=1,c3=-1", "more than one electrode is named"),
        ("C3=0,C4=0", "amount to 0"),
        ("C3=1,C4=nan", "`C4=nan` is not"),
        ("C3=1,5,C4=-1,5", "`5` is not"),
        ("none.csv", "no such file"),
        ("bad.csv", "line 3"),
    ] {
        let outcome = try_simulate(&study, currents, &[]).refused(&[words]);
        assert!(!outcome.stderr.contains("started"), "{}", outcome.stderr);
    }
    let accepted = study.aldini(&["simulate", "study.toml", "--currents", "C3=1.1,Cz=2.2,C4=-3.3", "--name", "../x"]);
    accepted.succeeded().says(&["3.3 mA enter the head"]);
    assert!(study.path("out/study/simulate/___x/tissues.tsv").is_file());
}

#[test]
fn other_currents_do_not_replace_a_simulation_in_silence() {
    let study = Study::sphere();
    let unnamed = |currents| study.aldini(&["simulate", "study.toml", "--currents", currents]).succeeded();
    for _ in 0..2 {
        assert!(!unnamed("C3=1,C4=-1").stderr.contains("--name"));
    }
    unnamed("C3=-2,C4=2").says(&["warning", "C3=1,C4=-1", "--name"]);
    assert!(!study.text("out/study/simulate/C3_C4/index.html").contains("--name"));
}
