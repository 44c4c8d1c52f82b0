//! Tensors and ranges of conductivity, through the whole program.

use std::fs;
use std::sync::Arc;

use aldini_formats::{Input, image, npy};
use aldini_model::{Vec3, WorldPoint};
use aldini_pipeline::{Currents, Options, Unobserved};
use aldini_tests::Study;
use serde_json::Value;

/// A tensor of determinant 1, with the eigenvalue 4 along (1, 1, 0) and ½ across.
const K: [Vec3; 3] = [Vec3([2.25, 1.75, 0.0]), Vec3([1.75, 2.25, 0.0]), Vec3([0.0, 0.0, 0.5])];
const SIGMA: f64 = 0.33;
const MOTOR: WorldPoint = WorldPoint::new(-16.0, 3.0, 26.0);

/// K in FSL's order for a right-handed image, and in MRtrix's and ITK's.
const FSL: [f32; 6] = [2.25, -1.75, 0.0, 2.25, 0.0, 0.5];
const MRTRIX: [f32; 6] = [2.25, 2.25, 0.5, 1.75, 0.0, 0.0];
const ITK: [f32; 6] = [2.25, 1.75, 2.25, 0.0, 0.0, 0.5];

/// A NIfTI image of 8³ voxels of 16 mm around (x, 0, 0), with one tensor throughout.
fn tensors(parts: [f32; 6], x: f32, intent: i16, description: &str) -> Vec<u8> {
    let mut bytes = vec![0; 352];
    let mut put = |at: usize, field: &[u8]| bytes[at..at + field.len()].copy_from_slice(field);
    put(0, &348_i32.to_le_bytes());
    put(40, [5_i16, 8, 8, 8, 1, 6, 1, 1].map(i16::to_le_bytes).as_flattened());
    put(68, [intent, 16, 32].map(i16::to_le_bytes).as_flattened());
    put(108, &352_f32.to_le_bytes());
    put(148, description.as_bytes());
    put(254, &1_i16.to_le_bytes());
    put(280, [16., 0., 0., x - 56., 0., 16., 0., -56., 0., 0., 16., -56.].map(f32::to_le_bytes).as_flattened());
    put(344, b"n+1\0");
    bytes.extend(parts.iter().flat_map(|part| (8e-4 * part).to_le_bytes().repeat(512)));
    bytes
}

/// The layered ball with tensors in its sampled tissue, and a target along x.
fn anisotropic() -> Study {
    let study = Study::sphere();
    study.write("dti.nii", tensors(FSL, 0.0, 0, ""));
    study.edit("study.toml", "labels = [3]", "labels = [3]\ntensors = \"dti.nii\"");
    study.edit("study.toml", "direction = \"normal\"", "direction = [1, 0, 0]");
    study
}

fn open(folder: &Study, set: &[String]) -> aldini_pipeline::Study {
    let mut options = Options::new(folder.path("study.toml"));
    (options.out, options.cache, options.set) =
        (Some(folder.path("out/study")), Some(folder.path("cache")), set.to_vec());
    aldini_pipeline::Study::open(&options, Arc::new(Unobserved)).unwrap()
}

fn simulate(study: &Study, flags: &[&str]) -> Value {
    study.aldini(&[&["simulate", "study.toml", "--currents", "C3=1,T8=-1"], flags].concat()).succeeded();
    serde_json::from_str(&study.text("out/study/simulate/C3_T8/simulation.json")).unwrap()
}

fn density(field: Vec3) -> Vec3 {
    Vec3(K.map(|row| SIGMA * row.dot(field)))
}

#[track_caller]
fn assert_near(found: &Value, right: f64, share: f64) {
    assert!((found.as_f64().unwrap() - right).abs() <= share * right.abs(), "{found} against {right}");
}

#[test]
fn the_current_density_is_the_tensor_times_the_field_everywhere() {
    let folder = anisotropic();
    let set = ["simulate.electrodes=all".to_owned(), "leadfield.points=4000".to_owned()];
    let mut study = open(&folder, &set);
    let (lead, names) = (study.lead_field().unwrap(), study.electrodes().unwrap());
    let simulation = study.simulate(&Currents::new([("C3", 1.0), ("T8", -1.0)]).unwrap()).unwrap();
    let currents_a =
        Vec::from_iter(names.iter().map(|name| 1e-3 * (f64::from(name == "C3") - f64::from(name == "T8"))));
    let mut square = 0.0;
    for (place, field) in simulation.field_at(lead.points()).unwrap().into_iter().enumerate() {
        let found = lead.field().density_at(place, &currents_a);
        assert!((found - density(field.unwrap())).norm() < 1e-3 * found.norm());
        square += found.norm_squared() / (3.0 * 4000.0);
    }

    let field = simulation.field_at(&[MOTOR]).unwrap()[0].unwrap();
    let target = &simulate(&folder, &["--electrodes", "all", "--set", "optimize.nuisance=volume"])["targets"][0];
    assert_near(&target["field_v_m"], field[0], 1e-3);
    assert_near(&target["gamma"], density(field)[0], 1e-3);
    assert_near(&target["theta"], density(field)[0] / square.sqrt(), 0.05);

    folder.aldini(&["export", "study.toml", "nifti", "--currents", "C3=1,T8=-1"]).succeeded();
    let read = |name: &str| {
        let bytes = fs::read(folder.path(format!("out/study/export/C3_T8_{name}.nii.gz"))).unwrap();
        let frames = image::read_frames(&Input::new("image.nii.gz", &bytes)).unwrap().value;
        Vec::from_iter(frames.iter().map(|frame| f64::from(*frame.at(MOTOR).unwrap())))
    };
    assert_near(&read("magnJ")[0].into(), density(Vec3(read("E").try_into().unwrap())).norm(), 1e-5);
    assert!(folder.text("out/study/export/head_tissues.tsv").contains("grey\t0.33\tvolume_normalized"));
}

#[test]
fn limits_in_volts_per_metre_hold_for_the_field_itself() {
    let folder = anisotropic();
    let limits = "methods = [\"optimal\"]\nmin_field_v_m = 0.3\navoid = [{ name = \"back\", position_mm = [0, -28, 8], max_field_v_m = 0.1 }]";
    folder.edit("study.toml", "methods = [\"tls\"]", limits);
    let run = folder.run(&[]);
    let montage = &run.json("optimize/results.json")["montages"][0]["rounded"];
    let currents =
        montage["currents_ma"].as_object().unwrap().iter().map(|(name, ma)| (name.as_str(), ma.as_f64().unwrap()));
    let simulation =
        open(&folder, &["simulate.electrodes=all".into()]).simulate(&Currents::new(currents).unwrap()).unwrap();
    let fields = simulation.field_at(&[MOTOR, WorldPoint::new(0.0, -28.0, 8.0)]).unwrap();
    assert_near(&montage["field_v_m"], fields[0].unwrap()[0], 1e-3);
    assert!(fields[0].unwrap()[0] > 0.2995 && fields[1].unwrap().norm() < 0.1002, "{fields:?}");
    assert!(String::from_utf8(run.bytes("report/index.html")).unwrap().contains("main directions"));
    run.outcome.says(&["target motor has its limit in V/m", "0 of its"]);
}

#[test]
fn an_order_is_named_declared_or_refused() {
    let study = anisotropic();
    let lead_field = |flags: &[&str]| {
        let run = study.run(&[&["--until", "leadfield"], flags].concat());
        assert!(run.ran().contains(&"resistivity"));
        npy::read::<f64>(&run.bytes("leadfield/current_density.npy")).unwrap().values
    };
    let right = lead_field(&[]);
    for (parts, intent, description, flags) in [
        (ITK, 1005, "", &[][..]),
        (MRTRIX, 0, "MRtrix version: 3.0.4", &[]),
        (FSL, 0, "MRtrix version: 3.0.4", &[]),
        (MRTRIX, 0, "", &["--set", "tissue.grey.tensor_order=mrtrix"]),
    ] {
        study.write("dti.nii", tensors(parts, 0.0, intent, description));
        assert_eq!(lead_field(flags), right);
    }
    study.aldini(&["check", "study.toml"]).refused(&["dti.nii", "tissue.grey.tensor_order = \"mrtrix\""]);
    study.write("dti.nii", tensors(FSL, 300.0, 0, ""));
    study.try_run(&[]).refused(&["dti.nii", "0.0% of the tissue grey", "register"]);
    study.write("dti.nii", tensors(FSL, 64.0, 0, ""));
    study.aldini(&["check", "study.toml"]).succeeded().says(&["warning", "the rest is isotropic"]);
    for (set, words) in [
        ("tissue.white.anisotropy=mean", "has no tensors"),
        ("tissue.grey.conductivity=3", "at most 2 S/m"),
        ("tissue.grey.tensors=head.nii.gz", "six components"),
    ] {
        study.try_run(&["--set", set]).refused(&[words]);
    }
}

/// With the conductivities of skull and grey matter within ranges.
fn uncertain(study: Study) -> Study {
    study.edit("study.toml", "labels = [2]", "labels = [2]\nconductivity_range = [0.004, 0.03]");
    study.edit("study.toml", "labels = [3]", "labels = [3]\nconductivity_range = [0.15, 0.45]");
    study.edit("study.toml", "[mesh]", "[uncertainty]\n\n[mesh]");
    study
}

#[test]
fn the_spread_is_that_of_true_solves_at_gauss_s_points() {
    // Gauss's three points on [0, 1] for the uniform distribution, and for Beta(3, 3).
    for (distribution, offset, outer) in
        [("uniform", 0.15_f64.sqrt(), 5.0 / 18.0), ("beta", (1.0_f64 / 12.0).sqrt(), 3.0 / 14.0)]
    {
        let folder = uncertain(anisotropic());
        let rule = [(0.5 - offset, outer), (0.5, 1.0 - 2.0 * outer), (0.5 + offset, outer)];
        let currents = Currents::new([("C3", 1.0), ("Oz", 0.5), ("T8", -1.5)]).unwrap();
        let truth = rule.map(|(skull, _)| {
            rule.map(|(grey, _)| {
                let (skull, grey) = (0.004 + 0.026 * skull, 0.15 + 0.3 * grey);
                let set = [format!("tissue.skull.conductivity={skull}"), format!("tissue.grey.conductivity={grey}")];
                let field = open(&folder, &set).simulate(&currents).unwrap().field_at(&[MOTOR]).unwrap()[0].unwrap();
                density(field)[0] * grey / SIGMA
            })
        });
        let mean_of = |value: &dyn Fn(usize) -> f64| (0..3).map(|index| rule[index].1 * value(index)).sum::<f64>();
        let mean = mean_of(&|skull| mean_of(&|grey| truth[skull][grey]));
        let variance = mean_of(&|skull| mean_of(&|grey| (truth[skull][grey] - mean).powi(2)));
        let of_skull = mean_of(&|skull| (mean_of(&|grey| truth[skull][grey]) - mean).powi(2));

        let mut study = open(&folder, &[format!("uncertainty.distribution={distribution}")]);
        let found = &study.simulate(&currents).unwrap().uncertainty().unwrap()["motor"];
        assert_near(&found.gamma.mean.into(), mean, 0.003);
        assert_near(&found.gamma.sd.into(), variance.sqrt(), 0.02);
        assert!((found.gamma.sobol["skull"] - of_skull / variance).abs() < 0.01);
        assert!(found.surrogate_error > 0.0 && found.surrogate_error < 0.005, "{}", found.surrogate_error);
    }
}

#[test]
fn the_percentiles_of_one_range_are_the_figures_at_its_own() {
    let study = Study::sphere();
    study.edit("study.toml", "direction = \"normal\"", "direction = \"any\"\nradius_mm = 8");
    let at =
        |sigma: f64| simulate(&study, &["--set", &format!("tissue.skull.conductivity={sigma}")])["targets"][0].clone();
    let (low, high) = (at(0.003), at(0.021));
    let asked =
        ["--set", "tissue.skull.conductivity_range=[0.002, 0.022]", "--set", "uncertainty.distribution=uniform"];
    let found = simulate(&study, &asked)["targets"][0]["uncertainty"].clone();
    for (percentile, truth) in [("p5", low), ("p95", high)] {
        assert_near(&found[percentile], truth["gamma"].as_f64().unwrap(), 0.003);
        assert_near(&found["field_v_m"][percentile], truth["field_v_m"].as_f64().unwrap(), 0.003);
    }
    assert_near(&found["sobol"]["skull"], 1.0, 0.005);
    assert!(study.text("out/study/simulate/C3_T8/uncertainty.tsv").contains("motor\tmean_v_per_m\t"));
    assert!(study.text("out/study/simulate/C3_T8/index.html").contains("share of the variance"));
    assert!(simulate(&study, &[])["targets"][0].get("uncertainty").is_none());
    assert!(!study.path("out/study/simulate/C3_T8/uncertainty.tsv").exists());
}

#[test]
fn an_optimised_montage_has_the_spread_of_its_typed_currents() {
    let study = uncertain(Study::sphere());
    let second = "group = \"both\"\n\n[[target]]\nname = \"right\"\nposition_mm = [16, 3, 26]\ndirection = \"normal\"\ngroup = \"both\"\n\n[optimize]";
    study.edit("study.toml", "[optimize]", second);
    let run = study.run(&["--set", "uncertainty.montages=all", "--threads", "3"]);
    let results = run.json("optimize/results.json");
    let again = study.run(&[
        "--set",
        "uncertainty.montages=all",
        "--threads",
        "1",
        "--until",
        "optimize",
        "--cache",
        "other",
        "--out",
        "other-out",
    ]);
    assert_eq!(again.json("optimize/results.json"), results);
    for montage in results["montages"].as_array().unwrap() {
        let file = format!("out/study/optimize/{}", montage["file"].as_str().unwrap());
        study
            .aldini(&["simulate", "study.toml", "--currents", &file, "--electrodes", "all", "--name", "again"])
            .succeeded();
        let simulated: Value = serde_json::from_str(&study.text("out/study/simulate/again/simulation.json")).unwrap();
        for key in ["/mean", "/p5", "/members/right/sd", "/members/motor/mean_v_per_m/p95"] {
            let right = simulated["targets"][0]["uncertainty"].pointer(key).unwrap().as_f64().unwrap();
            assert_near(montage["uncertainty"].pointer(key).unwrap(), right, 1e-6);
        }
    }
    run.outcome.prints(&["over the conductivities' ranges", "true solves"]);
    study.aldini(&["export", "study.toml", "vtu"]).succeeded().prints(&["_uncertainty.tsv"]);
    assert_eq!(study.run(&["--set", "tissue.skull.conductivity_range=[0.005, 0.02]"]).ran(), ["optimize", "report"]);
}

#[test]
fn a_bad_range_is_refused() {
    let study = Study::sphere();
    for (set, words) in [
        ("tissue.skull.conductivity_range=[0.02, 0.002]", "the least and then the most"),
        ("tissue.skull.conductivity_range=[0, 0.02]", "is no range"),
        ("tissue.skull.conductivity_range=[0.02]", "tissue"),
        ("uncertainty.distribution=beta", "no tissue has a range"),
        ("uncertainty.distribution=normal", "uniform"),
    ] {
        study.try_run(&["--set", set]).refused(&[words]);
    }
    let outside = study.aldini(&["check", "study.toml", "--set", "tissue.skull.conductivity_range=[0.02, 0.03]"]);
    outside.succeeded().says(&["leaves out the tissue's own", "add an [uncertainty] section"]);
}

#[test]
fn a_protocol_s_spread_is_that_of_true_solves_with_layers_and_tensors() {
    let study = anisotropic();
    let layers =
        "radius_mm = 9\nlayers = [{ thickness_mm = 3, conductivity = 1 }, { thickness_mm = 1, conductivity = 29.4 }]";
    study.edit("study.toml", "file = \"cap.tsv\"", &format!("file = \"cap.tsv\"\n{layers}"));
    let truth = simulate(&study, &["--set", "tissue.scalp.conductivity=0.22"])["targets"][0].clone();
    study.edit("study.toml", "labels = [1]", "labels = [1]\nconductivity_range = [0.2, 0.6]");
    let protocol = "[uncertainty]\n\n[[protocol]]\nname = \"pair\"\ncurrents_ma = { C3 = 1, T8 = -1 }\n\n[mesh]";
    study.edit("study.toml", "[mesh]", protocol);
    let found = &study.run(&[]).json("protocols/pair/simulation.json")["targets"][0]["uncertainty"];
    // The less the scalp shunts, the stronger the field.
    assert_near(&found["mean_v_per_m"]["p95"], truth["mean_v_per_m"].as_f64().unwrap(), 0.003);
    assert_near(&found["p95"], truth["gamma"].as_f64().unwrap(), 0.003);
}

#[test]
fn freely_placed_electrodes_are_solved_with_the_tensors() {
    let study = anisotropic();
    study.edit(
        "study.toml",
        "methods = [\"tls\"]\nchannels = [4]",
        "methods = [\"optimal\"]\nchannels = [2]\ncases = [\"B\"]",
    );
    let results = study.run(&["--until", "optimize", "--set", "optimize.placement=free"]).json("optimize/results.json");
    let montage = &results["montages"][0];
    let row = |(name, at): (&String, &Value)| format!("{name}\t{}\t{}\t{}\n", at[0], at[1], at[2]);
    let rows = montage["positions_mm"].as_object().unwrap().iter().map(row);
    study.write("cap.tsv", rows.fold("name\tx\ty\tz\n".to_owned(), |table, row| table + &row));
    let currents = montage["currents_ma"].as_object().unwrap().iter();
    let currents = Currents::new(currents.map(|(name, ma)| (name.as_str(), ma.as_f64().unwrap()))).unwrap();
    let field = open(&study, &[]).simulate(&currents).unwrap().field_at(&[MOTOR]).unwrap()[0].unwrap();
    assert_near(&montage["gamma"], density(field)[0], 0.003);
}
