//! Fixed montages, the figures in a region, and a cohort's answer.

use std::collections::BTreeMap;
use std::fs;
use std::sync::Arc;

use aldini_formats::{Input, image};
use aldini_model::{Affine, Grid, Volume, WorldPoint};
use aldini_pipeline::{Options, Unobserved};
use aldini_tests::scan::write_image;
use aldini_tests::{PIPELINE, Study, tree};
use serde_json::Value;

const BALL: &str = "[[region]]\nname = \"ball\"\nposition_mm = [-18, 0, 22]\nradius_mm = 12\n";
const PAIR: &str = "[[protocol]]\nname = \"pair\"\ncurrents_ma = { c3 = 1.0, T8 = -1.0 }\n";
const RING: &str = "[[protocol]]\nname = \"=<b>ring\"\ncurrents_ma = { C3 = 0.9, Cz = -0.3, T7 = -0.3, Fz = -0.3 }\n";

type Row = BTreeMap<String, String>;

/// The layered ball with no target, and with these sections.
fn without_target(sections: &[&str]) -> Study {
    let study = Study::sphere();
    study.write("study.toml", PIPELINE.split_once("[[target]]").unwrap().0.to_owned() + &sections.concat());
    study
}

fn table(study: &Study, file: &str) -> Vec<Row> {
    let text = study.text(file);
    let lines: Vec<Vec<_>> = text.lines().map(|line| line.split('\t').map(str::to_owned).collect()).collect();
    assert!(lines.iter().all(|cells| cells.len() == lines[0].len()));
    lines[1..].iter().map(|cells| lines[0].iter().cloned().zip(cells.clone()).collect()).collect()
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

fn json(study: &Study, file: &str) -> Value {
    serde_json::from_str(&study.text(file)).unwrap()
}

fn read_image(study: &Study, file: &str) -> Volume<f32> {
    image::read(&Input::new(file, &fs::read(study.path(file)).unwrap())).unwrap().value
}

fn solves(study: &Study) -> usize {
    tree(&study.path("out/.aldini-cache")).into_keys().filter(|name| name.ends_with("/potentials.bin")).count()
}

#[track_caller]
fn assert_near(found: f64, right: f64, share: f64) {
    assert!((found - right).abs() <= share * right.abs(), "{found} is not {right}");
}

#[test]
fn a_protocol_is_a_simulation_that_is_cached_and_verified_and_needs_no_target() {
    let study = without_target(&[PAIR, RING]);
    study.aldini(&["check", "study.toml"]).succeeded().prints(&["protocols"]);
    let run = study.run(&["--threads", "2"]);
    assert_eq!(run.ran(), ["import", "mesh", "electrodes", "resistivity", "leadfield", "protocols", "report"]);
    assert_eq!(run.json("resistivity/convergence.json")["electrodes"].as_array().unwrap().len(), 2);
    assert!(run.outcome.stdout.contains("C3 +1, T8 -1"), "{}", run.outcome.stdout);
    let page = study.text("out/study/report/index.html").replace("&#x2f;", "/");
    assert!(page.contains("../protocols/__b_ring/index.html") && !page.contains("<b>ring"));

    for name in ["pair", "__b_ring"] {
        let currents = format!("out/study/protocols/{name}/currents.csv");
        study.aldini(&["simulate", "study.toml", "--currents", &currents, "--name", name]).succeeded();
        let [mut own, mut simulated] = ["protocols", "simulate"].map(|folder| tree(&run.out.join(folder).join(name)));
        assert!(own.remove("currents.csv").is_some() && simulated.remove(".aldini-files.json").is_some());
        // The pages have other titles.
        assert!(own.remove("index.html").is_some() && simulated.remove("index.html").is_some());
        assert_eq!(own, simulated);
    }
    assert_eq!(solves(&study), 2);
    assert_eq!(study.run(&[]).ran(), [""; 0]);
    study.aldini(&["verify", "out/study", "--threads", "1"]).succeeded();
    study.aldini(&["export", "study.toml", "vtu"]).succeeded().prints(&["pair", "__b_ring"]);

    study.write("study.toml", study.text("study.toml") + BALL);
    study.aldini(&["status", "study.toml"]).succeeded().prints(&["region.0.name was set"]);
    assert_eq!(study.run(&[]).ran(), ["protocols", "report"]);
    assert_eq!(solves(&study), 2);
    assert!(study.text("out/study/simulate/pair/STALE.txt").contains("region.0"));
    let rows = table(&study, "out/study/report/dosimetry.tsv");
    let names: Vec<_> = rows.iter().map(|row| format!("{} {}", row["montage"], row["region"])).collect();
    assert_eq!(names, ["pair ball", "pair grey", "'=<b>ring ball", "'=<b>ring grey"]);

    study.edit("out/study/protocols/pair/currents.csv", "1.0", "1.5");
    study.aldini(&["verify", "out/study"]).exited(1).prints(&["protocols/pair/currents.csv"]);
}

#[test]
fn scaled_currents_give_the_wanted_field_or_stop_at_a_limit_and_say_so() {
    let study = without_target(&[BALL, PAIR, "scale_to = { target = \"Ball\", mean_v_per_m = 0.4 }\n"]);
    let with = |settings: &[&str]| {
        let flags = settings.iter().flat_map(|setting| ["--set", setting]).chain(["--until", "protocols"]);
        let run = study.run(&Vec::from_iter(flags));
        let found = run.json("protocols/pair/simulation.json");
        let [current, field] = [&found["electrodes"][0]["current_ma"], &found["places"][0]["mean_v_per_m"]];
        (current.as_f64().unwrap(), field.as_f64().unwrap(), found["scaling"].clone(), run.outcome.stderr)
    };
    let (needed, field, scaling, said) = with(&[]);
    assert_near(field, 0.4, 0.0006 / needed);
    assert!(scaling["limited_by"].is_null() && !said.contains("forbidden"), "{said}");
    assert!((0.3..2.0).contains(&needed), "{needed}");

    for (limit, most, key) in [
        ("optimize.dose_ma=0.5", 0.25, "optimize.dose_ma"),
        ("optimize.max_channel_ma=0.2006", 0.2, "optimize.max_channel_ma"),
        ("optimize.limits_ma.t8=0.1", 0.1, "optimize.limits_ma.t8"),
    ] {
        let (current, held, scaling, said) = with(&[limit]);
        assert_near(current, most, 1e-12);
        assert_near(held, field * most / needed, 1e-4);
        assert_near(scaling["needed_current_ma"].as_f64().unwrap(), needed, 0.0006 / needed);
        assert!(scaling["limited_by"][0] == key && said.contains(&format!("forbidden by {key}")), "{said}");
        assert_eq!(json(&study, "out/study/protocols/dosimetry.json")["montages"][0]["status"], "limited");
    }
    // The warning outlives the run that gave it.
    assert!(with(&["optimize.dose_ma=0.5"]).3.contains("forbidden"));

    let cathodal = "protocol.pair.scale_to={ target = 'ball', normal_mean_v_per_m = -0.1 }";
    study.try_run(&["--set", cathodal]).refused(&["protocol pair", "polarity"]);
    study.try_run(&["--set", "optimize.exclude=['C3']"]).refused(&["protocol pair", "optimize.exclude"]);
    study.try_run(&["--set", "optimize.dose_ma=6"]).refused(&["allow_high_dose"]);
    study.edit("study.toml", "scale_to = ", "total_current_ma = 3 # ");
    let (current, _, _, said) = with(&[]);
    assert!(current == 3.0 && said.contains("3 mA enter the head"), "{said}");
}

#[test]
fn an_optimised_montage_has_the_figures_of_its_simulation_in_every_place() {
    let study = Study::sphere();
    let all = "[[region]]\nname = \"all\"\nposition_mm = [0, 0, 0]\nradius_mm = 60\n";
    study.edit("study.toml", "resolution_mm = 7.0", "resolution_mm = 5.0");
    assert!(!study.run(&[]).out.join("protocols").exists());
    study.write("study.toml", study.text("study.toml") + BALL + all);
    let run = study.run(&[]);
    assert_eq!(run.ran(), ["report"]);

    let (rows, results) = (table(&study, "out/study/report/dosimetry.tsv"), run.json("optimize/results.json"));
    assert_eq!(rows.iter().filter(|row| row["recommended_for"] == "motor").count(), 3);
    for (montage, rows) in results["montages"].as_array().unwrap().iter().zip(rows.chunks(3)) {
        let file = format!("out/study/optimize/montages/{}.csv", rows[0]["montage"]);
        study
            .aldini(&["simulate", "study.toml", "--currents", &file, "--electrodes", "all", "--name", "m"])
            .succeeded();
        let simulated = json(&study, "out/study/simulate/m/simulation.json");
        for (row, place) in rows.iter().zip(simulated["places"].as_array().unwrap()) {
            for (key, right) in place.as_object().unwrap().iter().filter(|(key, _)| key.ends_with("_v_per_m")) {
                let scale = number(row, "mean_v_per_m");
                assert!((number(row, key) - right.as_f64().unwrap()).abs() < 1e-3 * scale, "{key} {row:?}");
            }
        }
        assert_eq!(simulated["targets"][0]["mean_v_per_m"], simulated["places"][0]["mean_v_per_m"]);
        assert_near(number(&rows[0], "normal_mean_v_per_m"), montage["rounded"]["field_v_m"].as_f64().unwrap(), 1e-4);
        assert_near(number(&rows[2], "mean_v_per_m"), simulated["tissues"][2]["mean_v_per_m"].as_f64().unwrap(), 1e-4);
        assert_eq!(rows[0]["volume_mm3"], "NA");
    }

    study.write("study.toml", study.text("study.toml") + PAIR);
    assert_eq!(study.run(&[]).ran(), ["protocols", "report"]);
    let run = study.run(&["--set", "optimize.methods=[]"]);
    assert!(!run.out.join("optimize").exists());
    assert!(run.json("protocols/pair/simulation.json")["targets"][0]["gamma"].as_f64().unwrap() > 0.0);
    assert_eq!(solves(&study), 2);
}

#[test]
fn a_freely_placed_montage_is_measured_with_its_electrodes_where_they_went() {
    let study = Study::sphere();
    study.edit(
        "study.toml",
        "[\"tls\"]\nchannels = [4]",
        "['optimal']\nchannels = [2]\ncases = ['B']\nplacement = 'free'",
    );
    let results = study.run(&[]).json("optimize/results.json");
    let (rows, montages) = (table(&study, "out/study/report/dosimetry.tsv"), results["montages"].as_array().unwrap());
    assert!(rows.len() == montages.len() && montages.iter().any(|montage| montage["positions_mm"].is_object()));
    for (row, montage) in rows.iter().zip(montages) {
        assert_near(number(row, "normal_mean_v_per_m"), montage["rounded"]["field_v_m"].as_f64().unwrap(), 1e-3);
    }
}

#[test]
fn percentiles_are_those_of_the_field_on_a_fine_grid() {
    let study = without_target(&[BALL, PAIR]);
    let mut options = Options::new(study.path("study.toml"));
    options.out = Some(study.path("out/study"));
    let mut open = aldini_pipeline::Study::open(&options, Arc::new(Unobserved)).unwrap();
    let currents = open.protocol_currents("pair").unwrap();
    let simulation = open.simulate(&currents).unwrap();
    let found = simulation.in_named_places().unwrap().remove(0);
    assert_eq!(found, open.protocols().unwrap()[0].regions[0]);

    let centre = WorldPoint::new(-18.0, 0.0, 22.0);
    let steps = || (-12..=12).map(f64::from);
    let grid = steps().flat_map(|x| steps().flat_map(move |y| steps().map(move |z| [x - 18.0, y, z + 22.0])));
    let mut points: Vec<WorldPoint> = grid.map(WorldPoint).filter(|point| point.distance(centre) <= 12.0).collect();
    let mesh = open.mesh().unwrap();
    let mut is_grey = aldini_leadfield::locate(&mesh, Some(aldini_model::TissueId(2)), &points).into_iter();
    points.retain(|_| is_grey.next().unwrap().is_some());
    let mut strengths: Vec<f64> = simulation.field_at(&points).unwrap().iter().map(|at| at.unwrap().norm()).collect();
    strengths.sort_by(f64::total_cmp);
    let of = found.figures;
    let all = [of.p5_v_per_m, of.p25_v_per_m, of.median_v_per_m, of.p75_v_per_m, of.p95_v_per_m, of.p99_v_per_m];
    for (found, percent) in all.into_iter().zip([5, 25, 50, 75, 95, 99]) {
        assert_near(found, strengths[strengths.len() * percent / 100], 0.015);
    }

    // A search in the same study has the whole cap.
    let target = aldini_model::target::TargetSpec::new("t", aldini_model::target::Place::Point(centre));
    assert!(open.optimize(&[target]).unwrap().montages.iter().any(|montage| montage.currents_ma.len() > 2));
}

#[test]
fn a_bad_protocol_or_region_is_refused_before_any_work() {
    let study = without_target(&[BALL, PAIR, RING]);
    let faults: [(&str, &[&str]); 10] = [
        ("protocol.1.currents_ma.C3=1", &["protocol =<b>ring", "sum to 0.1"]),
        ("protocol.1.currents_ma={ C3 = 1, Fp2 = -1 }", &["protocol =<b>ring", "Fp2"]),
        ("protocol.pair.currents_ma={ C3 = 1, Fp2 = -1 }", &["protocol pair", "Fp2"]),
        ("protocol.1.currents_ma={}", &["no electrode carries current"]),
        ("protocol.1.name=PAIR", &["used twice"]),
        ("protocol.0.name='??b?ring'", &["folder __b_ring"]),
        ("protocol.pair.scale_to={ target = 'bal', mean_v_per_m = 0.2 }", &["did you mean `ball`"]),
        ("protocol.pair.scale_to={ target = 'ball' }", &["exactly one wanted field"]),
        ("protocol.pair.total_current_ma=-1", &["total_current_ma", "out of range"]),
        ("region.ball.position_mm=[200, 0, 0]", &["region ball", "empty"]),
    ];
    for (setting, words) in faults {
        study.try_run(&["--set", setting]).refused(words);
    }
    study.try_run(&["--set", "common.name=a"]).refused(&["common", "nothing to optimise"]);
    study.try_run(&["--until", "optimize"]).refused(&["nothing to optimise"]);
    assert!(!study.path("out").exists());
}

#[test]
fn a_cohort_has_one_long_table_and_the_mean_and_deviation_of_its_fields() {
    let study = without_target(&["[[region]]\nname = \"ball\"\nposition_mni = [-6, 0, 10]\nradius_mm = 2.5\n", PAIR]);
    // At this size the ball is a phantom, which is taken to be in MNI space with no test of that.
    let labels = read_image(&study, "head.nii.gz");
    let affine = Affine(labels.grid().voxel_to_world().0.map(|row| row.map(|mm| mm * 0.4)));
    let grid = Grid::new(labels.grid().shape(), affine).unwrap();
    write_image(&study.path("head.nii.gz"), &Volume::new(grid, labels.values().to_vec()).unwrap());
    study.write("cap.tsv", "name\tx\ty\tz\nC3\t-14.1\t0\t14.1\nT8\t20\t0\t0\n");
    study.edit("study.toml", "[anatomy]", "[anatomy]\nspace = \"mni\"");
    study.edit("study.toml", "resolution_mm = 7.0", "resolution_mm = 2.8");
    study.write("all.tsv", "subject\tprotocol.pair.total_current_ma\na\t\n=b\t2\nbad\t-1\nc\t1.5\n");
    let cohort = |flags: &[&str]| {
        study.aldini(
            &[
                &["cohort", "all.tsv", "--pipeline", "study.toml", "--out", "out/all", "--cache=out/.aldini-cache"],
                flags,
            ]
            .concat(),
        )
    };
    cohort(&[]).refused(&["1 of 4 subjects failed"]);
    assert_eq!(solves(&study), 1);

    let (rows, sidecar) = (table(&study, "out/all/dosimetry.tsv"), json(&study, "out/all/dosimetry.json"));
    assert!(rows[0].keys().eq(BTreeMap::from_iter(sidecar.as_object().unwrap()).into_keys()));
    assert_eq!(sidecar["mean_v_per_m"]["Units"], "V/m");
    assert!(rows.iter().all(|row| sidecar["status"]["Levels"][&row["status"]].is_string()));
    let failed: Vec<_> = rows.iter().filter(|row| row["subject"] == "bad").collect();
    assert!(matches!(failed[..], [row] if row["status"] == "failed" && row["mean_v_per_m"] == "NA"));
    let balls: Vec<_> = rows.iter().filter(|row| row["region"] == "ball").collect();
    assert_eq!(Vec::from_iter(balls.iter().map(|row| &*row["subject"])), ["a", "'=b", "c"]);
    for (row, current) in balls.iter().zip([1.0, 2.0, 1.5]) {
        assert_eq!(number(row, "total_current_ma"), current);
        assert_near(number(row, "mean_v_per_m"), current * number(balls[0], "mean_v_per_m"), 1e-4);
    }
    assert_eq!(table(&study, "out/all/summary.tsv")[3]["pair.total_current_ma"], "1.50000");

    let [own, mean, deviation, count] =
        ["a/protocols/pair/magnE_mni", "group_pair_mean", "group_pair_sd", "group_pair_count"]
            .map(|name| read_image(&study, &format!("out/all/{name}.nii.gz")));
    for (voxel, &own) in own.values().iter().enumerate() {
        assert_near(mean.values()[voxel].into(), 1.5 * f64::from(own), 1e-3);
        assert_near(deviation.values()[voxel].into(), 0.5 * f64::from(own), 1e-3);
        assert_eq!(count.values()[voxel], if own > 0.0 { 3.0 } else { 0.0 });
    }
    let centre = |voxel: usize| own.grid().centre(voxel);
    let in_ball =
        (0..own.values().len()).filter(|&voxel| centre(voxel).distance(WorldPoint::new(-6.0, 0.0, 10.0)) < 2.5);
    let strengths: Vec<f64> = in_ball.map(|voxel| own.values()[voxel].into()).filter(|&field| field > 0.0).collect();
    assert_near(strengths.iter().sum::<f64>() / strengths.len() as f64, number(balls[0], "mean_v_per_m"), 0.02);
    assert_eq!(own.at(WorldPoint::new(-16.0, 0.0, 0.0)), Some(&0.0), "the skull is no brain");
    let page = study.text("out/all/index.html");
    assert!(page.contains("of 3 of the 4 subjects") && page.contains("group_pair_sd.nii.gz"));

    study.write("all.tsv", "subject\toptimize.max_channel_ma\na\t\nc\t0.01\n");
    let scaled = cohort(&["--set", "protocol.pair.scale_to={ target = 'ball', mean_v_per_m = 0.5 }"]);
    scaled.succeeded().says(&["1 of 2 subjects need (c)"]);
    let rows = table(&study, "out/all/dosimetry.tsv");
    let held = rows.iter().find(|row| row["subject"] == "c").unwrap();
    assert_eq!((&*rows[0]["status"], &*held["status"], &*held["total_current_ma"]), ("ok", "limited", "0.01"));
    assert_eq!(held["needed_current_ma"], rows[0]["needed_current_ma"]);

    cohort(&["--until", "mesh"]).succeeded();
    let left = fs::read_dir(study.path("out/all")).unwrap().map(|found| found.unwrap().file_name());
    assert!(
        left.into_iter().all(|name| !["group", "dosimetry"].iter().any(|own| name.to_string_lossy().starts_with(own)))
    );
}
