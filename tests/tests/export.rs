//! `aldini export`. `cargo xtask conformance` opens its files with other tools.

use aldini_tests::Study;
use serde_json::Value;

fn exported(study: &Study, arguments: &[&str]) -> Vec<String> {
    study.aldini(&[&["export", "study.toml", "--out", "to"], arguments].concat()).succeeded();
    let names =
        aldini_tests::tree(&study.path("to/export")).into_keys().filter(|name| !name.starts_with('.')).collect();
    std::fs::remove_dir_all(study.path("to")).unwrap();
    names
}

#[test]
fn each_choice_of_montages_gives_its_files() {
    let study = Study::sphere();
    assert_eq!(exported(&study, &["gmsh,vtu", "--no-fields"]), ["head.msh", "head.vtu", "head_tissues.tsv"]);
    assert_eq!(exported(&study, &["gmsh", "--currents", "C3=1,C4=-1"]), ["C3_C4.msh", "head_tissues.tsv"]);
    assert_eq!(exported(&study, &["vtu"]), ["head_tissues.tsv", "motor_tls_A_4.vtu"]);
    assert_eq!(
        exported(&study, &["nifti", "--montage", "motor_tls_B_4"]),
        ["head_tissues.nii.gz", "head_tissues.tsv"]
            .map(String::from)
            .into_iter()
            .chain(["E", "magnE", "magnJ"].map(|field| format!("motor_tls_B_4_{field}.nii.gz")))
            .collect::<Vec<_>>()
    );
    study.aldini(&["export", "study.toml", "vtu", "--montage", "moter"]).refused(&["--montage", "moter", "`motor`"]);
    study.aldini(&["export", "study.toml", "obj"]).refused(&["nifti, gmsh"]);
}

#[test]
fn an_exported_lead_field_gives_the_same_montage_again() {
    let study = Study::sphere();
    study.aldini(&["export", "study.toml", "simnibs", "zeffiro", "--out", "head"]).succeeded();
    study.aldini(&["run", "study.toml", "--until", "leadfield", "--out", "head"]).succeeded();
    let montage = |stored: &str| -> Value {
        let target = "[[target]]\nname = 'motor'\nposition_mm = [-16, 3, 26]\ndirection = [1, 0, -1]";
        let optimize = "[optimize]\nmethods = ['tls']\nchannels = [4]";
        study.write("study.toml", format!("format = 1\n[leadfield]\nstored = 'head/{stored}'\n{target}\n{optimize}"));
        study.run(&[]).json("optimize/results.json")["montages"][0].clone()
    };
    let right = montage("leadfield");
    for found in ["export/leadfield.hdf5", "export/leadfield.mat"].map(montage) {
        assert_eq!(found["rounded"]["currents_ma"], right["rounded"]["currents_ma"]);
        assert!((found["gamma"].as_f64().unwrap() / right["gamma"].as_f64().unwrap() - 1.0).abs() < 1e-9);
    }
    study.aldini(&["export", "study.toml", "nifti"]).refused(&["nifti", "needs a mesh"]);
    assert_eq!(exported(&study, &["--all"]).len(), 4);
}
