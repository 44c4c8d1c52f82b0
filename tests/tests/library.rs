//! The library's questions, against the program's files.

use std::fs;
use std::sync::Arc;

use aldini_formats::npy;
use aldini_model::montage::Results;
use aldini_model::target::{Orientation, Place, Strength, TargetSpec};
use aldini_model::{Millimetres, VoltsPerMetre, WorldPoint};
use aldini_pipeline::{Currents, Options, Unobserved};
use aldini_tests::{HEAD_RADIUS_MM, Study};
use serde_json::Value;

const MOTOR: WorldPoint = WorldPoint::new(-16.0, 3.0, 26.0);

fn open(folder: &Study, set: &[&str]) -> aldini_pipeline::Study {
    let mut options = Options::new(folder.path("study.toml"));
    options.out = Some(folder.path("out/study"));
    options.set = set.iter().map(|assignment| assignment.to_string()).collect();
    aldini_pipeline::Study::open(&options, Arc::new(Unobserved)).unwrap()
}

fn with_atlas() -> Study {
    let folder = Study::sphere();
    folder.write("names.tsv", "index\tname\n1\tSkin\n2\tBone\n3\tRind\n4\tCore\n");
    folder.edit("study.toml", "[anatomy]", "[anatomy]\natlas = { volume = \"head.nii.gz\", names = \"names.tsv\" }");
    folder
}

#[test]
fn the_answers_are_those_that_the_program_writes() {
    let folder = with_atlas();
    let mut study = open(&folder, &[]);
    let results = study.optimize(&[TargetSpec::new("motor", Place::Point(MOTOR))]).unwrap();
    let (mesh, lead) = (study.mesh().unwrap(), study.lead_field().unwrap());
    let field = study.simulate(&Currents::new([("C3", 1.0), ("T8", -1.0)]).unwrap()).unwrap();
    assert!(!folder.path("out/study").exists());

    let run = folder.run(&["--until", "optimize", "--cache", "another"]);
    let values = |name| npy::read::<f64>(&run.bytes(name)).unwrap().values;
    assert_eq!(results, serde_json::from_slice::<Results>(&run.bytes("optimize/results.json")).unwrap());
    assert_eq!(mesh.nodes().iter().flat_map(|node| node.0).collect::<Vec<_>>(), values("mesh/nodes.npy"));
    assert_eq!(lead.field().values(), values("leadfield/current_density.npy"));
    assert_eq!(study.tissues(), ["scalp", "skull", "grey", "white"]);

    folder.aldini(&["simulate", "study.toml", "--currents", "C3=1,T8=-1"]).succeeded();
    let written: Value = serde_json::from_str(&folder.text("out/study/simulate/C3_T8/simulation.json")).unwrap();
    assert_eq!(written["tissues"][1]["rms_v_per_m"], field.in_tissue("Skull").unwrap().rms_v_per_m);
    assert_eq!(
        written["regions"][0]["mean_v_per_m"],
        field.in_place(&Place::Regions(vec!["rind".into()])).unwrap().mean_v_per_m
    );
}

#[test]
fn the_field_at_points_is_the_lead_field_times_the_currents_over_the_conductivity() {
    let folder = Study::sphere();
    let mut study = open(&folder, &["simulate.electrodes=all"]);
    let (lead, names) = (study.lead_field().unwrap(), study.electrodes().unwrap());
    let amperes: Vec<f64> = names
        .iter()
        .map(|name| [("Cz", 2e-3), ("Oz", -2e-3)].iter().find(|at| at.0 == name).map_or(0.0, |at| at.1))
        .collect();
    let points = [&[WorldPoint::new(0.0, 0.0, 90.0)], lead.points()].concat();
    let found = study.simulate(&Currents::read("cz=2,oz=-2").unwrap()).unwrap().field_at(&points).unwrap();
    assert_eq!(found[0], None);
    for (index, field) in found[1..].iter().enumerate() {
        let right = lead.field().density_at(index, &amperes) * (1.0 / 0.33);
        assert!((field.unwrap() - right).norm() < 1e-4 * right.norm(), "{field:?} is not {right:?}");
    }
}

#[test]
fn a_second_question_reads_nothing_again() {
    let folder = with_atlas();
    let mut study = open(&folder, &["simulate.electrodes=all"]);
    let ball = Place::Ball { centre: MOTOR, radius: Millimetres(8.0) };
    let ask = |study: &mut aldini_pipeline::Study, anode: &str, place: &Place| {
        let mut target = TargetSpec::new("t", ball.clone());
        (target.orientation, target.threshold) = (Orientation::Normal, Some(Strength::Field(VoltsPerMetre(0.2))));
        let montages = study.optimize(&[target]).unwrap();
        (
            montages,
            study.simulate(&Currents::new([(anode, 1.0), ("T8", -1.0)]).unwrap()).unwrap().in_place(place).unwrap(),
        )
    };
    let rind = Place::Regions(vec!["Rind".into()]);
    let expected = ask(&mut open(&folder, &["simulate.electrodes=all"]), "Fz", &rind);
    ask(&mut study, "C3", &rind);

    fs::remove_dir_all(folder.path("out")).unwrap();
    ["study.toml", "head.nii.gz", "cap.tsv", "names.tsv"]
        .iter()
        .for_each(|file| fs::remove_file(folder.path(file)).unwrap());
    assert_eq!(ask(&mut study, "Fz", &rind), expected);
    assert!(study.mesh().is_ok() && study.lead_field().is_ok());
}

#[test]
fn a_bad_question_is_bad_input_and_leaves_the_study_usable() {
    let folder = Study::sphere();
    let mut study = open(&folder, &[]);
    let far = Place::Point(WorldPoint::new(0.0, 0.0, 200.0));
    let field = study.simulate(&Currents::new([("C3", 1.0), ("C4", -1.0)]).unwrap()).unwrap();
    let refusals = [
        (Currents::new([("C3", 1.0), ("C4", f64::NAN)]).map(drop), "amount to"),
        (study.simulate(&Currents::new([("C3", 1.0), ("Nowhere", -1.0)]).unwrap()).map(drop), "Nowhere"),
        (study.optimize(&[]).map(drop), "nothing to optimise"),
        (study.optimize(&[TargetSpec::new("far", far.clone())]).map(drop), "from the tissue grey"),
        (study.optimize(&[TargetSpec::new("", Place::Point(MOTOR))]).map(drop), "is empty"),
        (field.in_place(&far).map(drop), "no volume"),
        (field.in_place(&Place::Ball { centre: MOTOR, radius: Millimetres(f64::NAN) }).map(drop), "radius"),
        (field.in_place(&Place::Regions(vec!["x".into()])).map(drop), "MNI template"),
        (field.in_place(&Place::Mask("none.nii".into())).map(drop), "no such file"),
        (field.in_tissue("gray").map(drop), "did you mean `grey`"),
    ];
    for (outcome, words) in refusals {
        let error = outcome.expect_err(words);
        assert!(error.is_bad_input() && error.to_string().contains(words), "{error}");
    }
    assert_eq!(field.field_at(&[WorldPoint::new(f64::NAN, 0.0, 0.0)]).unwrap(), [None]);
    study.run().unwrap();
    assert!(study.is_up_to_date().unwrap());
}

#[test]
fn the_exported_matrices_are_in_the_order_of_the_mesh_and_the_cap() {
    let folder = Study::sphere();
    folder.aldini(&["export", "study.toml", "matrices"]).succeeded();
    let entries = |name: &str| -> Vec<(usize, usize, f64)> {
        let text = folder.text(&format!("out/study/export/{name}.mtx"));
        let rows =
            text.lines().filter(|line| !line.starts_with('%')).skip(1).map(|line| line.split(' ').collect::<Vec<_>>());
        rows.map(|row| {
            (row[0].parse::<usize>().unwrap() - 1, row[1].parse::<usize>().unwrap() - 1, row[2].parse().unwrap())
        })
        .collect()
    };
    let mesh = open(&folder, &[]).mesh().unwrap();
    // 1 V everywhere drives no current, so A 1 = B 1; and each column of B sums to 1/Z, under its electrode.
    let (mut imbalance, mut admittances) = (vec![0.0; mesh.nodes().len()], [0.0; 9]);
    entries("A").iter().for_each(|&(row, _, value)| imbalance[row] += value);
    for (row, electrode, value) in entries("B") {
        imbalance[row] -= value;
        admittances[electrode] += value;
        let towards = aldini_model::Vec3(aldini_tests::ELECTRODES[electrode].1).direction().unwrap().vector();
        assert!(mesh.nodes()[row].distance(WorldPoint::ORIGIN + towards * aldini_tests::HEAD_RADIUS_MM) < 16.0);
    }
    assert!(imbalance.iter().all(|siemens| siemens.abs() < 1e-14));
    assert!(admittances.iter().all(|siemens| (siemens * 2000.0 - 1.0).abs() < 1e-9), "{admittances:?}");
}

#[test]
fn a_ball_that_is_smaller_than_an_element_has_its_own_volume_and_field() {
    let folder = Study::sphere();
    let field = open(&folder, &[]).simulate(&Currents::new([("C3", 1.0), ("T8", -1.0)]).unwrap()).unwrap();
    let found = field.in_place(&Place::Ball { centre: MOTOR, radius: Millimetres(1.0) }).unwrap();
    assert!((found.volume_mm3 / 4.189 - 1.0).abs() < 0.05, "{found:?}");
    assert!((found.mean_v_per_m / field.field_at(&[MOTOR]).unwrap()[0].unwrap().norm() - 1.0).abs() < 0.01);
}

#[test]
fn a_dense_cap_has_the_same_focality_over_the_volume_with_no_gram_matrix() {
    let folder = Study::sphere();
    let row = |at: u32| {
        let (height, turn) = (1.0 - (f64::from(at) + 0.5) / 140.0, 2.399_963 * f64::from(at));
        let out = HEAD_RADIUS_MM * (1.0 - height * height).sqrt();
        format!("E{at}\t{}\t{}\t{}\n", out * turn.cos(), out * turn.sin(), HEAD_RADIUS_MM * height)
    };
    folder.write("cap.tsv", format!("name\tx\ty\tz\n{}", (0..201).map(row).collect::<String>()));
    let strongest = |nuisance: &str| {
        let set = ["electrodes.radius_mm=2", "optimize.methods=['optimal']", "optimize.cases=['B']", nuisance];
        let ball = Place::Ball { centre: MOTOR, radius: Millimetres(6.0) };
        let found = open(&folder, &set).optimize(&[TargetSpec::new("motor", ball)]).unwrap().montages.remove(0);
        [found.theta_volume, found.rounded.unwrap().theta_volume].map(Option::unwrap)
    };
    for (own, right) in strongest("optimize.nuisance='points'").into_iter().zip(strongest("optimize.nuisance='volume'"))
    {
        assert!((own / right - 1.0).abs() < 1e-5, "{own} {right}");
    }
}
