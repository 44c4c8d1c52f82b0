//! Two circuits and phases through the program, against the fields of their components as direct currents.

use std::f64::consts::TAU;
use std::fs;
use std::sync::Arc;

use aldini_formats::{Input, image};
use aldini_model::{Vec3, WorldPoint};
use aldini_pipeline::{Currents, Options, Unobserved};
use aldini_tests::Study;
use serde_json::Value;

const TWO_PAIRS: &str = "C3=1,Oz=-1/T7=0.6,Fz=-0.6";
const THREE_PHASES: &str = "C3=1@0,Cz=1@120,T7=-1@60";

/// The layered ball with the whole cap on it and these sections.
fn ball(sections: &str) -> Study {
    let study = Study::sphere();
    study.edit("study.toml", "[\"tls\"]", "[\"ti\"]\nmin_gamma = 0.05\nstep_ma = 0.01");
    study.write("study.toml", study.text("study.toml") + "[simulate]\nelectrodes = \"all\"\n" + sections);
    study
}

fn simulate(study: &Study, currents: &str) -> Value {
    study.aldini(&["simulate", "study.toml", "--currents", currents, "--name", "given"]).succeeded();
    json(study, "simulate/given/simulation.json")
}

fn json(study: &Study, file: &str) -> Value {
    serde_json::from_str(&study.text(&format!("out/study/{file}"))).unwrap()
}

#[track_caller]
fn assert_near(found: &Value, right: &Value, share: f64) {
    let [found, right] = [found, right].map(|value| value.as_f64().unwrap());
    assert!((found - right).abs() <= share * right.abs(), "{found} is not {right}");
}

#[test]
fn envelopes_and_amplitudes_are_those_of_the_field_in_time() {
    let study = ball("");
    let mut open = aldini_pipeline::Study::open(&Options::new(study.path("study.toml")), Arc::new(Unobserved)).unwrap();
    let points = [[-16., 3., 26.], [5., -20., 20.], [0., 0., 0.]].map(WorldPoint);
    let way = Vec3::new(1.0, -2.0, 2.0).direction().unwrap();
    let mut along = |currents: &str| {
        let found = open.simulate(&Currents::read(currents).unwrap()).unwrap().along(&points, way).unwrap();
        Vec::from_iter(found.into_iter().flatten())
    };
    let times = || (0..3600).map(|tick| TAU * f64::from(tick) / 3600.0);
    let (first, second) = (along("C3=1,Oz=-1"), along("T7=0.6,Fz=-0.6"));
    for (at, envelope) in along(TWO_PAIRS).into_iter().enumerate() {
        // The carrier's amplitude as the circuits drift through every phase.
        let sizes = || times().map(|phase| (first[at] + second[at] * phase.cos()).hypot(second[at] * phase.sin()));
        assert_near(&envelope.into(), &(sizes().fold(0.0, f64::max) - sizes().fold(f64::MAX, f64::min)).into(), 1e-4);
    }
    let (first, second) = (along("C3=1,T7=-1"), along("Cz=1,T7=-1"));
    for (at, amplitude) in along(THREE_PHASES).into_iter().enumerate() {
        let fields = times().map(|time| first[at] * time.cos() + second[at] * (time + TAU / 3.0).cos());
        assert_near(&amplitude.into(), &fields.fold(0.0, f64::max).into(), 1e-4);
    }
}

#[test]
fn an_optimised_montage_keeps_its_circuits_in_every_output() {
    let study = ball("[[optimize.avoid]]\nname = \"far\"\nposition_mm = [16, 3, 26]\nradius_mm = 9\nweight = 1\n");
    study.edit("study.toml", "channels = [4]", "channels = [4, 7]");
    study.edit("study.toml", "direction = \"normal\"", "direction = \"normal\"\nradius_mm = 9");
    let run = study.run(&["--threads", "2"]);
    assert!(run.outcome.stdout.contains("circuit 2, mA:") && run.outcome.stdout.contains("not proven to be the best"));
    let results = run.json("optimize/results.json");
    let (pairs, typed) = (&results["montages"][0], &results["montages"][0]["rounded"]);
    assert!(pairs["gap"].as_f64().unwrap() <= 1.1e-4 && results["montages"][2]["gap"].is_null());
    study.aldini(&["verify", "out/study", "--threads", "1"]).succeeded();

    let simulated = simulate(&study, "out/study/optimize/montages/motor_ti_A_4.csv");
    let (target, measured) = (&simulated["targets"][0], run.json("report/dosimetry.json"));
    assert_eq!(simulated["waveform"], "interference");
    ["gamma", "theta", "field_v_m"].iter().for_each(|key| assert_near(&target[key], &typed[key], 1e-5));
    assert_near(&target["normal_mean_v_per_m"], &typed["field_v_m"], 0.05);
    assert_near(&measured["montages"][0]["regions"][0]["mean_v_per_m"], &target["mean_v_per_m"], 0.05);
    assert_eq!(measured["montages"][0]["circuits_ma"], typed["circuits_ma"]);

    let first = typed["circuits_ma"][0].as_object().unwrap().iter().map(|(name, ma)| format!("{name}={ma}"));
    let alone = simulate(&study, &Vec::from_iter(first).join(","));
    assert_near(&simulated["carriers"][0][2]["mean_v_per_m"], &alone["tissues"][2]["mean_v_per_m"], 1e-5);

    study.aldini(&["export", "study.toml", "nifti", "vtu"]).succeeded();
    assert!(!run.out.join("export/motor_ti_A_4_magnE.nii.gz").exists());
    let read = |name: &str| {
        let bytes = fs::read(run.out.join("export").join(name)).unwrap();
        image::read(&Input::new(name, &bytes)).unwrap().value
    };
    let (envelope, tissues) = (read("motor_ti_A_4_envelope.nii.gz"), read("head_tissues.nii.gz"));
    let grey = envelope.values().iter().zip(tissues.values()).filter(|(_, tag)| **tag == 2.0);
    let grey: Vec<f64> = grey.map(|(size, _)| f64::from(*size)).collect();
    assert_near(&(grey.iter().sum::<f64>() / grey.len() as f64).into(), &simulated["tissues"][2]["mean_v_per_m"], 0.05);
}

#[test]
fn protocols_scale_their_circuits_and_phases() {
    let scale = "scale_to = { target = \"motor\", mean_v_per_m = 0.15 }\n";
    let beat = "[[protocol]]\nname = \"beat\"\ncircuits_ma = [{ c3 = 1.0, Oz = -1.0 }, { T7 = 0.6, Fz = -0.6 }]\n";
    let wave = "[[protocol]]\nname = \"wave\"\ncurrents_ma = { C3 = 1.0, Cz = 1.0, T7 = 1.0 }\n\
                phases_deg = { Cz = 120, T7 = -120 }\n";
    let study = ball(&[beat, scale, wave, scale].concat());
    study.run(&["--set", "optimize.methods=[]"]);
    for (name, waveform, given) in [("beat", "interference", TWO_PAIRS), ("wave", "phased", THREE_PHASES)] {
        let own = json(&study, &format!("protocols/{name}/simulation.json"));
        assert_eq!(own["waveform"], waveform);
        assert_near(&own["targets"][0]["mean_v_per_m"], &0.15.into(), 0.1);
        assert_near(&own["targets"][0]["theta"], &simulate(&study, given)["targets"][0]["theta"], 0.1);
        assert_eq!(own["tissues"], simulate(&study, &format!("out/study/protocols/{name}/currents.csv"))["tissues"]);
    }
}

#[test]
fn currents_in_step_have_the_figures_and_the_spread_of_direct_ones() {
    let study = ball("[uncertainty]\ndistribution = \"uniform\"\n");
    study.edit("study.toml", "conductivity = 0.01", "conductivity = 0.01\nconductivity_range = [0.005, 0.02]");
    let direct = simulate(&study, "C3=1,T8=-1");
    for currents in ["C3=1@0,T8=1@180", "C3=1@50,T8=-1@50"] {
        let phased = simulate(&study, currents);
        for key in ["/targets/0/gamma", "/targets/0/theta", "/targets/0/uncertainty/sd", "/tissues/2/peak_v_per_m"] {
            assert_near(phased.pointer(key).unwrap(), direct.pointer(key).unwrap(), 1e-3);
        }
    }
    // The weaker circuit alone sets the envelope.
    let beat = simulate(&study, "Cz=1.9,Oz=-1.9/C3=0.01,T8=-0.01");
    let [found, right] = [beat, direct].map(|of| of["targets"][0]["uncertainty"]["p95"].as_f64().unwrap());
    assert_near(&found.into(), &(0.02 * right).into(), 1e-3);
}

#[test]
fn what_cannot_interfere_is_refused_and_a_missed_threshold_names_its_limit() {
    let study = ball("");
    for (currents, words) in [
        ("C3=1,Oz=-0.5/T7=0.5,Fz=-1", "circuit 1 sum to 0.5"),
        ("C3=1,Oz=-1/C3=1,Fz=-1", "in one circuit"),
        ("C3=1,Oz=-1/", "no currents of circuit 2"),
        ("C3=1,Oz=-1/T7=1,Fz=-1/Cz=1,Pz=-1", "more than two circuits"),
        ("C3=1@0,Oz=1@90", "1.4142 mA at 225.00°"),
        ("C3=1@0,Oz=1@180/T7=1,Fz=-1", "both circuits and phases"),
    ] {
        study.aldini(&["simulate", "study.toml", "--currents", currents]).refused(&[words]);
    }
    for (setting, words) in [
        ("optimize.channels=[3]", "too few"),
        ("optimize.min_channel_ma=1.5", "lower it to 1 or less"),
        ("optimize.nuisance=\"volume\"", "single points"),
        ("optimize.exclude=[\"Cz\",\"C3\",\"C4\",\"Fz\",\"Pz\",\"T7\"]", "four electrodes"),
    ] {
        study.try_run(&["--set", setting]).refused(&[words]);
    }
    let weak = ["--until", "optimize", "--set", "optimize.min_gamma=9.0", "--set", "optimize.max_channel_ma=0.3"];
    let short = &study.run(&weak).json("optimize/results.json")["montages"][0];
    assert_eq!(short["status"], "threshold_not_reached");
    assert_eq!(short["limited_by"][0], "optimize.max_channel_ma");
}
