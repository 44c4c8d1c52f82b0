//! The `leadfield` stage, and the fields at targets.

use std::fs::File;

use aldini_formats::export::{Voxels, write_nifti};
use aldini_formats::npy::{self, Array};
use aldini_model::{Affine, Grid, Vec3};
use aldini_tests::{Run, Study};
use serde_json::Value;

const UNTIL: [&str; 2] = ["--until", "leadfield"];

fn array(run: &Run, name: &str) -> Array<f64> {
    npy::read(&run.bytes(name)).unwrap()
}

fn vector(value: &Value) -> Vec3 {
    serde_json::from_value(value.clone()).unwrap()
}

#[test]
fn supplied_points_get_the_same_field_as_drawn_ones_and_need_no_new_solve() {
    let study = Study::sphere();
    let drawn = study.run(&UNTIL);
    let (points, field) = (array(&drawn, "leadfield/points.npy"), array(&drawn, "leadfield/current_density.npy"));
    assert_eq!((&points.shape[..], &field.shape[..]), (&[40, 3][..], &[40, 3, 9][..]));
    assert!(field.values.chunks(9).all(|row| row.iter().sum::<f64>().abs() < 1e-9));
    assert!(points.values.as_chunks().0.iter().all(|&point| (20.0..38.0).contains(&Vec3(point).norm())));

    let supplied = ["--set", r#"leadfield.points="points.npy""#, "--until", "leadfield"];
    study.write("points.npy", npy::to_bytes(&[41, 3], &[&points.values[..], &[0.0, 0.0, 40.0]].concat()));
    let run = study.run(&supplied);
    assert_eq!(run.ran(), ["leadfield"]);
    assert_eq!(array(&run, "leadfield/current_density.npy").values[..field.values.len()], field.values);
    assert_eq!(array(&run, "leadfield/points.npy").values[120..], [0.0, 0.0, 40.0]);
    run.outcome.says(&["1 of 41 sample points", "nearest place"]);

    study.write("points.npy", npy::to_bytes(&[41, 3], &[&[0.0, 0.0, 60.0], &points.values[..]].concat()));
    study.try_run(&supplied).refused(&["1 of 41 points", "leadfield.drop_outside"]);
    let supplied = [&supplied[..], &["--set", "leadfield.drop_outside=true"]].concat();
    let run = study.run(&supplied);
    assert_eq!(array(&run, "leadfield/points.npy").values, points.values);
    assert_eq!(array(&run, "leadfield/current_density.npy").values, field.values);
    run.outcome.says(&["warning", "lacks the rows 0 "]);

    for (shape, values, words) in
        [([1, 3], [0.0, 0.0, 60.0], "which is 2"), ([3, 1], [0.0; 3], "(n, 3)"), ([1, 3], [f64::NAN; 3], "not finite")]
    {
        study.write("points.npy", npy::to_bytes(&shape, &values));
        study.try_run(&supplied).refused(&["points.npy", words]);
    }
    study.try_run(&["--set", r#"leadfield.tissue="gray""#]).refused(&["leadfield.tissue", "did you mean `grey`"]);
    study.try_run(&["--set", "leadfield.points=0"]).refused(&["leadfield.points"]);
}

#[test]
fn shuffled_rows_of_the_cap_give_the_same_montage_by_name() {
    let study = Study::sphere();
    let currents =
        || study.run(&["--until", "optimize"]).json("optimize/results.json")["montages"][0]["currents_ma"].clone();
    let first = currents();
    let cap = study.text("cap.tsv");
    let mut lines: Vec<&str> = cap.lines().collect();
    lines[1..].reverse();
    study.write("cap.tsv", lines.join("\n"));
    let second = currents();
    assert_eq!(first.as_object().unwrap().len(), second.as_object().unwrap().len());
    for (name, ma) in first.as_object().unwrap() {
        assert!((ma.as_f64().unwrap() - second[name].as_f64().unwrap()).abs() < 1e-3, "{first} and {second}");
    }
}

#[test]
fn a_stored_lead_field_is_checked_and_loses_its_reference() {
    let study = Study::empty();
    study.write("study.toml", "format = 1\n[leadfield]\nstored = \"stored\"\n");
    study.write("stored/electrodes.tsv", "name\tx\ty\tz\nA\t0\t0\t9\nB\t9\t0\t0\n");
    study.write("stored/points.npy", npy::to_bytes(&[1, 3], &[0.0; 3]));
    let store =
        |shape: &[usize], values: &[f32]| study.write("stored/current_density.npy", npy::to_bytes(shape, values));

    store(&[1, 3, 2], &[0., 2., 0., -4., 0., 0.]);
    let run = study.run(&UNTIL);
    assert_eq!(array(&run, "leadfield/current_density.npy").values, [-1., 1., 2., -2., 0., 0.]);
    run.outcome.says(&["do not sum to zero"]);

    store(&[1, 2, 3], &[1.; 6]);
    study.try_run(&UNTIL).refused(&["current_density.npy", "[1, 3, 2]"]);
    store(&[1, 3, 2], &[f32::NAN; 6]);
    study.try_run(&UNTIL).refused(&["current_density.npy", "finite"]);
    store(&[1, 3, 2], &[1.; 6]);
    study.try_run(&UNTIL).refused(&["the same field"]);
}

#[test]
fn a_target_moves_into_the_tissue_and_finds_its_normal_under_any_names() {
    let study = Study::sphere();
    study.edit("study.toml", r#""grey""#, r#""Rinde""#);
    study.edit("study.toml", r#""white""#, r#""Mark""#);
    study.edit("study.toml", "points = 40", "points = 40\ntissue = \"rinde\"");
    study.edit("study.toml", "[-16, 3, 26]", "[0, 0, 250]");
    let far = study.try_run(&[]).refused(&["motor", "214", "at most 10 mm"]);
    assert!(!far.stderr.contains("started"), "{}", far.stderr);

    study.edit("study.toml", "[0, 0, 250]", "[-26.4, 0, 35.2]");
    let run = study.run(&["--until", "optimize"]);
    let target = &run.json("optimize/results.json")["targets"][0];
    assert!((vector(&target["position_mm"]).norm() - 36.0).abs() < 1.0, "{target}");
    assert!(vector(&target["direction"]).dot(Vec3::new(0.6, 0.0, -0.8)) > 0.97, "{target}");
    run.outcome.says(&["motor", "moved"]);
}

#[test]
fn a_ball_a_mask_and_an_atlas_region_of_one_shape_are_one_target() {
    let study = Study::sphere();
    // Another grid than the head's: finer, permuted and flipped.
    let grid = Grid::new([50; 3], Affine([[0., 0., -0.5, -4.], [0.5, 0., 0., -9.], [0., 0.5, 0., 12.]])).unwrap();
    let inside = |offset| grid.centre(offset).distance([-16., 3., 24.].into()) < 10.0;
    let labels: Vec<_> = (0..grid.voxel_count()).map(|offset| inside(offset).into()).collect();
    write_nifti(File::create(study.path("mask.nii.gz")).unwrap(), &grid, Voxels::Labels(&labels), "").unwrap();
    study.write("names.tsv", "index\tname\n1\tHand\n2\tFoot\n");
    study.edit("study.toml", "[anatomy]", "[anatomy]\natlas = { volume = \"mask.nii.gz\", names = \"names.tsv\" }");
    let others = ["mask = \"mask.nii.gz\"", "region = \"hand\""]
        .map(|key| format!("\n[[target]]\nname = \"{}\"\n{key}\ndirection = \"normal\"\n", &key[..4]));
    study.edit("study.toml", "[-16, 3, 26]", "[-16, 3, 24]\nradius_mm = 10");
    study.write("study.toml", study.text("study.toml") + &others.concat());

    let results = study.run(&["--until", "optimize"]).json("optimize/results.json");
    let ball = &results["targets"][0];
    for other in [&results["targets"][1], &results["targets"][2]] {
        let gamma = |target: &Value| {
            let mut montages = results["montages"].as_array().unwrap().iter();
            montages.find(|one| one["target"] == target["name"] && one["case"] == "B").unwrap()["gamma"]
                .as_f64()
                .unwrap()
        };
        let volume = |target: &Value| target["volume_mm3"].as_f64().unwrap();
        assert!((volume(other) / volume(ball) - 1.0).abs() < 0.02 && (gamma(other) / gamma(ball) - 1.0).abs() < 0.02);
        assert!((vector(&other["position_mm"]) - vector(&ball["position_mm"])).norm() < 0.3);
    }
    study.edit("study.toml", "region = \"hand\"", "region = \"Foot\"");
    study.try_run(&[]).refused(&["Foot", "empty"]);
    study.edit("study.toml", "region = \"Foot\"", "region = \"Hnad\"");
    study.try_run(&[]).refused(&["nearest names are Hand"]);
}
