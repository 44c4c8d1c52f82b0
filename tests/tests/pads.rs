//! Real electrodes and free placement, through the program.

use std::collections::BTreeMap;

use aldini_model::WorldPoint;
use aldini_tests::{HEAD_RADIUS_MM, Outcome, Study};
use serde_json::Value;

/// The ball, with more keys of `[electrodes]`.
fn with_electrodes(keys: &str) -> Study {
    let study = Study::sphere();
    study.edit("study.toml", "file = \"cap.tsv\"", &format!("file = \"cap.tsv\"\n{keys}"));
    study
}

fn try_simulate(study: &Study, currents: &str, sets: &[&str]) -> Outcome {
    let sets: Vec<&str> = sets.iter().flat_map(|set| ["--set", set]).collect();
    study.aldini(&[&["simulate", "study.toml", "--name", "it", "--currents", currents], &sets[..]].concat())
}

fn simulated(study: &Study) -> Value {
    serde_json::from_str(&study.text("out/study/simulate/it/simulation.json")).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn point(value: &Value) -> WorldPoint {
    serde_json::from_value(value.clone()).unwrap()
}

fn positions(simulation: &Value) -> BTreeMap<String, WorldPoint> {
    let each = simulation["electrodes"].as_array().unwrap().iter();
    each.map(|one| (one["name"].as_str().unwrap().to_owned(), point(&one["position_mm"]))).collect()
}

fn arc_mm(one: WorldPoint, other: WorldPoint) -> f64 {
    2.0 * HEAD_RADIUS_MM * (one.distance(other) / (2.0 * HEAD_RADIUS_MM)).asin()
}

#[track_caller]
fn assert_near(found: f64, right: f64, tolerance: f64) {
    assert!((found - right).abs() <= tolerance, "{found} is not within {tolerance} of {right}");
}

#[test]
fn a_thin_poor_layer_is_a_contact_impedance_even_under_a_disc_smaller_than_a_triangle() {
    for radius_mm in [1.0, 5.0, 20.0] {
        let study = with_electrodes(&format!("radius_mm = {radius_mm}"));
        let figures = |set: &str| {
            try_simulate(&study, "C3=1,T8=-1", &[set]).succeeded();
            let found = simulated(&study);
            [&found["targets"][0]["gamma"], &found["electrodes"][0]["voltage_v"]].map(number)
        };
        // The contact on its top face adds 1%.
        let ohms = 1.01 * 1e3 * 0.05 / (1e-3 * std::f64::consts::PI * radius_mm * radius_mm);
        let bare = figures(&format!("electrodes.impedance_ohm={ohms}"));
        let layered = figures("electrodes.layers=[{thickness_mm = 0.05, conductivity = 1e-3}]");
        bare.into_iter().zip(layered).for_each(|(bare, layered)| assert_near(layered / bare, 1.0, 2e-3));
    }
}

#[test]
fn the_impedance_on_layers_is_never_taken_in_silence() {
    let study = with_electrodes("each.C3.layers = 'sponge'");
    let run = study.run(&["--until", "resistivity"]);
    run.outcome.succeeded().says(&["no impedance_ohm is given", "layers of C3 is"]);
    let table = study.text("out/study/electrodes/electrodes.tsv");
    let ohms = |name| table.lines().find(|row| row.starts_with(name)).unwrap().rsplit('\t').next().unwrap().parse();
    assert_near(ohms("C3").unwrap(), 0.01 * (7.0 + 1.0 / 29.4) * 1e3 / 78.54, 1e-3);
    assert_eq!(ohms("C4"), Ok(2000.0));
    // The settings that the results keep must not turn the default into a given impedance.
    study.aldini(&["verify", "out/study"]).succeeded();

    let given = study.try_run(&["--until", "electrodes", "--set", "electrodes.impedance_ohm=2000"]);
    given.succeeded().says(&["warning", "the impedance of C3 is above the resistance"]);
}

#[test]
fn offsets_targets_and_rings_are_placed_without_the_electrodes_that_they_start_from() {
    let study = with_electrodes(
        "each.ahead = { from = 'Cz', offset_mm = [0, 20] }\n\
         each.Oz.offset_mm = [0, 15]\n\
         each.hub = { over = 'motor', radius_mm = 3, ring = { radius_mm = 16 } }\n\
         each.hub_2.radius_mm = 2",
    );
    try_simulate(&study, "ahead=1,Oz=1,hub_1=-0.5,hub_2=-0.5,hub_3=-0.5,hub_4=-0.5", &[]).succeeded();
    let (found, on_ball) = (simulated(&study), |at: [f64; 3]| WorldPoint(at.map(|part| HEAD_RADIUS_MM * part)));
    let at = positions(&found);
    assert_near(at["ahead"].distance(on_ball([0.0, 0.4_f64.sin(), 0.4_f64.cos()])), 0.0, 1.0);
    assert_near(at["Oz"].distance(on_ball([0.0, -0.3_f64.cos(), 0.3_f64.sin()])), 0.0, 1.0);
    let hub = on_ball([-16.0, 3.0, 26.0].map(|mm| mm / 941_f64.sqrt()));
    (1..=4).for_each(|index| assert_near(arc_mm(hub, at[&format!("hub_{index}")]), 16.0, 1.5));
    assert_near(arc_mm(at["hub_1"], at["hub_3"]), 32.0, 0.5);
    assert!(at["hub_1"][1] > hub[1] + 10.0 && at["hub_2"][0] < hub[0] - 5.0);
    let areas = found["electrodes"].as_array().unwrap().iter().map(|one| number(&one["area_mm2"]).round());
    assert_eq!(areas.skip(2).collect::<Vec<_>>(), [28.0, 13.0, 28.0, 28.0]);

    // The electrode follows its target.
    study.edit("study.toml", "[-16, 3, 26]", "[16, 3, 26]");
    try_simulate(&study, "hub=1,Oz=-1", &[]).succeeded().says(&["the scalp over the target motor"]);
    assert!(positions(&simulated(&study))["hub"][0] > 24.0);
}

#[test]
fn electrodes_that_cannot_be_made_or_placed_are_refused_before_the_mesh() {
    for (keys, words) in [
        ("layers = 'foam'", &["electrodes.layers", "gel_rubber"][..]),
        ("layers = [{ thickness_mm = 0, conductivity = 1 }]", &["electrodes.layers", "thickness of layer 1"]),
        ("each.C3.layers = [{ thickness_mm = 1, conductivity = 6e7 }]", &["each.C3.layers", "metal"]),
        ("each.A.offset_mm = [0, 10]", &["no electrode `A`"]),
        ("each.C3.offset_mm = [0, 900]", &["each.C3.offset_mm"]),
        ("each.A = { from = 'B' }\neach.B = { from = 'A' }", &["in a circle"]),
        ("each.A = { from = 'FC3' }", &["each.A.from", "fiducials"]),
        ("each.A = { from = 'C3', over = 'motor' }", &["both from and over"]),
        ("each.A = { position_mm = [0, 0, 500], offset_mm = [5, 0] }", &["from the scalp"]),
        ("each.A.over = 'motr'", &["each.A.over", "did you mean `motor`"]),
        ("each.C3.ring = { radius_mm = 6 }", &["overlap", "C3 with C3_1"]),
        ("each.C3.ring = { radius_mm = 20, count = 0 }", &["ring.count"]),
        ("each.S.shoulder = true", &["shoulder", "flat cut"]),
        ("each.S = { shoulder = true, pad_mm = [50, 70] }", &["each.S.shoulder", "whole cut"]),
    ] {
        let refused = with_electrodes(keys).try_run(&[]).refused(words);
        assert!(!refused.stderr.contains("mesh         started"), "{keys}");
    }
}

#[test]
fn init_writes_electrodes_that_carry_their_current_on_any_cap() {
    let study = Study::sphere();
    std::fs::remove_file(study.path("study.toml")).unwrap();
    study.write("head.tsv", "index\tname\n1\tscalp\n2\tskull\n3\tgrey\n4\twhite\n");
    // The second cap has two sites 11 mm apart.
    for (more, written) in [("", "\nradius_mm = 6.0"), ("Cz2\t11\t0\t48.8\n", "\nmax_channel_ma = 1.5")] {
        study.write("electrodes.tsv", study.text("cap.tsv") + more);
        study.aldini(&["init", ".", "--out", "study.toml", "--force"]).succeeded();
        assert!(study.text("study.toml").contains(written), "{}", study.text("study.toml"));
        let sets = ["mesh.resolution_mm=7", "optimize.methods=['optimal']", "leadfield.points=40"];
        let run =
            study.run(&Vec::from_iter(sets.into_iter().flat_map(|set| ["--set", set]).chain(["--until", "optimize"])));
        assert!(!run.outcome.stderr.contains("current density"), "{}", run.outcome.stderr);
    }
}

/// The ball's study with `optimal` and more keys of `[optimize]`.
fn optimising(keys: &str) -> Study {
    let study = Study::sphere();
    study.edit("study.toml", "methods = [\"tls\"]\nchannels = [4]", &format!("methods = ['optimal']\n{keys}"));
    study
}

/// The montages on the cap, and the same when they are placed freely.
fn both_ways(study: &Study, until: &str) -> Vec<(Value, Value)> {
    let montages =
        |flags: &[&str]| study.run(flags).json("optimize/results.json")["montages"].as_array().unwrap().clone();
    let on_cap = montages(&["--until", "optimize", "--set", "optimize.placement=cap"]);
    on_cap.into_iter().zip(montages(&["--until", until, "--set", "optimize.placement=free"])).collect()
}

#[test]
fn free_montages_beat_the_cap_and_every_command_takes_their_places() {
    let study = optimising("channels = [2, 4]\nmin_gamma = 0.2\nstep_ma = 0.05");
    for (on_cap, free) in both_ways(&study, "report") {
        let measure = if free["case"] == "A" { "theta" } else { "gamma" };
        assert!(number(&free["rounded"][measure]) > 1.01 * number(&on_cap["rounded"][measure]), "{free}");
        assert_eq!((&free["rounded"]["status"], &free["file"]), (&"ok".into(), &on_cap["file"]));
        assert_eq!(free["placement"]["theta_on_cap"], on_cap["rounded"]["theta"]);
        assert!(free.get("gap").is_none() && free.get("share_of_bound").is_none());

        let places: Vec<_> = free["positions_mm"].as_object().unwrap().iter().collect();
        for (index, (name, place)) in places.iter().enumerate() {
            assert!(places[..index].iter().all(|(_, other)| point(other).distance(point(place)) >= 20.0));
            for tape in free["placement"]["routes"][name]["tape_mm"].as_array().unwrap() {
                let (_, way) = aldini_tests::ELECTRODES.into_iter().find(|(site, _)| tape[0] == *site).unwrap();
                let site = aldini_model::Vec3(way).direction().unwrap().vector() * HEAD_RADIUS_MM;
                assert_near(number(&tape[1]), arc_mm(WorldPoint(site.0), point(place)), 0.7);
            }
        }

        let file = format!("out/study/optimize/{}", free["file"].as_str().unwrap());
        try_simulate(&study, &file, &["simulate.electrodes=all"]).succeeded().says(&["without the cap"]);
        let again = simulated(&study);
        assert_near(number(&again["targets"][0][measure]) / number(&free["rounded"][measure]), 1.0, 1e-5);
        positions(&again)
            .iter()
            .for_each(|(name, at)| assert_near(at.distance(point(&free["positions_mm"][name])), 0.0, 1e-6));
    }
    try_simulate(&study, "free1=1,free2=-1", &[]).refused(&["no electrode `free1`"]);
    assert!(study.text("out/study/report/index.html").contains("free1, by tape"));

    let export = |more: &[&str]| {
        let flags = ["export", "study.toml", "--set", "optimize.placement=free", "nifti"];
        study.aldini(&[&flags, more].concat()).succeeded();
        let bytes = std::fs::read(study.path("out/study/export/motor_optimal_B_2_magnE.nii.gz")).unwrap();
        aldini_formats::image::read(&aldini_formats::Input::new("field.nii.gz", &bytes)).unwrap().value
    };
    let (stored, solved) = (
        export(&["--montage", "motor_optimal_B_2"]),
        export(&["--currents", "out/study/optimize/montages/motor_optimal_B_2.csv"]),
    );
    assert!(stored.values().iter().any(|&field| field > 0.1));
    assert!(stored.values().iter().zip(solved.values()).all(|(a, b)| (a - b).abs() <= 1e-4 * b.max(1.0)));
    assert!(study.text("out/study/export/motor_optimal_B_2_electrodes.tsv").contains("\nfree"));
}

#[test]
fn free_montages_keep_every_limit_for_regions_and_groups() {
    let study = optimising(
        "channels = [5]\nmin_gamma = 0.05\nmax_channel_ma = 1.2\nmin_channel_ma = 0.2\nexclude = ['C3']\nmin_gap_mm = 15\n\
         [[optimize.avoid]]\nname = 'top'\nposition_mm = [0, 0, 30]\nradius_mm = 5\nmax_density_a_m2 = 0.1\nweight = 1\n\
         [[target]]\nname = 'back'\nposition_mm = [0, -28, 10]\nradius_mm = 8\ndirection = 'any'\n\
         [[target]]\nname = 'front'\ngroup = 'both'\nposition_mm = [0, 28, 10]\nradius_mm = 8\n\
         [[target]]\nname = 'side'\ngroup = 'both'\nposition_mm = [28, 0, 10]\ndirection = [0, 1, 0]",
    );
    let c3 = WorldPoint::new(-35.36, 0.0, 35.36);
    for (on_cap, free) in both_ways(&study, "optimize") {
        let measure = if free["case"] == "A" { "theta" } else { "gamma" };
        assert!(number(&free[measure]) > number(&on_cap[measure]), "{free}");
        assert!(number(&free["rounded"]["avoided_peak_a_m2"]["top"]) <= 0.1 * (1.0 + 1e-9));
        let currents = free["rounded"]["currents_ma"].as_object().unwrap();
        assert!(currents.len() <= 5 && currents.values().all(|ma| (0.2..=1.2).contains(&number(ma).abs())));
        let places: Vec<_> = free["positions_mm"].as_object().unwrap().values().map(point).collect();
        for (index, place) in places.iter().enumerate() {
            assert!(place.distance(c3) > 19.0 && places[..index].iter().all(|other| other.distance(*place) >= 25.0));
        }
    }
}

#[test]
fn a_montage_stays_on_the_cap_when_nothing_free_beats_it_and_impossible_studies_are_refused() {
    // A field along the cortex is most focal between two close electrodes, which this gap rules out.
    let study = optimising("channels = [2]\ncases = ['A']\nmin_gamma = 0.01\nplacement = 'free'\nmin_gap_mm = 80");
    study.edit("study.toml", "\"normal\"", "[1, 0, 0.5]");
    let run = study.run(&["--until", "optimize"]);
    let montage = &run.json("optimize/results.json")["montages"][0];
    assert!(montage.get("placement").is_none() && montage["positions_mm"].get("C3").is_some(), "{montage}");
    run.outcome.says(&["no free places were found"]);

    study.try_run(&["--set", "optimize.methods=['tls']"]).refused(&["optimize.placement", "optimal"]);
    optimising("min_gap_mm = 5").try_run(&[]).refused(&["optimize.min_gap_mm"]);
    study.try_run(&["--set", "common.slip_mm=3"]).refused(&["optimize.placement", "several"]);
    let target = "[[target]]\nname = 't'\nposition_mm = [0, 0, 30]\ndirection = [0, 0, 1]";
    study.write(
        "stored.toml",
        format!("format = 1\nleadfield.stored = 'out/study/leadfield'\noptimize.placement = 'free'\n{target}"),
    );
    study.aldini(&["run", "stored.toml"]).refused(&["optimize.placement", "no scalp"]);
}

#[test]
fn the_error_the_spread_and_the_regions_of_a_free_montage_are_those_of_its_own_layered_electrodes() {
    let study = optimising("channels = [2]\ncases = ['B']\nplacement = 'free'\n[uncertainty]");
    study.edit("study.toml", "conductivity = 0.01", "conductivity = 0.01\nconductivity_range = [0.005, 0.02]");
    study.edit("study.toml", "resolution_mm = 7.0", "resolution_mm = 5.0\nestimate_error = true");
    study.edit("study.toml", "[electrodes]", "[electrodes]\nlayers = 'gel'\npad_mm = [12, 20]");
    let run = study.run(&[]);
    let free = &run.json("optimize/results.json")["montages"][0];
    try_simulate(&study, "out/study/optimize/montages/motor_optimal_B_2.csv", &[]).succeeded();
    let again = &simulated(&study)["targets"][0];
    let dosimetry = &run.json("report/dosimetry.json")["montages"][0]["regions"][0];
    assert!(free["placement"].is_object());
    assert!((1e-3..0.2).contains(&(number(&free["estimated_error"]["gamma"]) / number(&free["gamma"]))), "{free}");
    for (stated, solved) in [
        (&free["gamma"], &again["gamma"]),
        (&free["uncertainty"]["sd"], &again["uncertainty"]["sd"]),
        (&dosimetry["mean_v_per_m"], &again["mean_v_per_m"]),
    ] {
        assert_near(number(stated) / number(solved), 1.0, 0.01);
    }
    study.aldini(&["figure", "study.toml"]).succeeded();
}
