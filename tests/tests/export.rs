//! `aldini export`. `cargo xtask conformance` opens its files with other tools.

use std::collections::BTreeMap;

use aldini_formats::npy;
use aldini_model::Vec3;
use aldini_tests::{Run, Study};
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

/// What is left of a binary Gmsh file, which is read as strictly as SimNIBS reads it.
struct Gmsh<'a>(&'a [u8]);

impl Gmsh<'_> {
    fn line(&mut self) -> String {
        let (line, rest) = self.0.split_at(self.0.iter().position(|&byte| byte == b'\n').unwrap());
        self.0 = &rest[1..];
        String::from_utf8_lossy(line).into_owned()
    }

    fn count_after(&mut self, heading: &str) -> usize {
        while self.line() != heading {}
        self.line().parse().unwrap()
    }

    fn take<const N: usize>(&mut self) -> [u8; N] {
        self.0.split_off(..N).unwrap().try_into().unwrap()
    }

    fn integers(&mut self, count: usize) -> Vec<usize> {
        (0..count).map(|_| u32::from_le_bytes(self.take()) as usize).collect()
    }
}

/// Each element's tag, and the values of each field by its name.
fn gmsh_fields(study: &Study) -> (Vec<usize>, BTreeMap<String, Vec<f64>>) {
    study.aldini(&["export", "study.toml", "gmsh", "--currents", "C3=1,C4=-1"]).succeeded();
    let bytes = std::fs::read(study.path("out/study/export/C3_C4.msh")).unwrap();
    let mut file = Gmsh(&bytes);
    let nodes = file.count_after("$Nodes");
    file.0 = &file.0[28 * nodes..];
    let (elements, mut tags, mut fields) = (file.count_after("$Elements"), Vec::new(), BTreeMap::new());
    while tags.len() < elements {
        let run = file.integers(3);
        tags.extend((0..run[1]).map(|_| file.integers(if run[0] == 2 { 6 } else { 7 })[1]));
    }
    while file.line() != "$EndElements" {}
    while !file.0.is_empty() {
        let [section, _, name, _, _, _, _, components, count, _] = std::array::from_fn(|_| file.line());
        assert_eq!(count.parse(), Ok(if section == "$NodeData" { nodes } else { elements }));
        let values: &mut Vec<f64> = fields.entry(name.trim_matches('"').to_owned()).or_default();
        for number in 1..=count.parse().unwrap() {
            assert_eq!(file.integers(1), [number]);
            values.extend((0..components.parse().unwrap()).map(|_: usize| f64::from_le_bytes(file.take())));
        }
        assert_eq!(file.line(), section.replace('$', "$End"));
    }
    (tags, fields)
}

#[test]
fn a_gmsh_file_with_fields_has_the_surfaces_of_simnibs() {
    let study = Study::sphere();
    // Compact bone has a higher tag than the scalp, and still owns the surface between them.
    study.edit("study.toml", "\"skull\"", "\"compact bone\"");
    let (tags, fields) = gmsh_fields(&study);
    assert_eq!(fields.keys().collect::<Vec<_>>(), ["E", "magnE", "magnJ", "v"]);
    let mut runs = tags.clone();
    runs.dedup();
    assert_eq!(runs[..4], [1001, 1002, 1007, 1005]);
    assert!(fields["magnE"].iter().all(|&strength| strength > 0.0));
}

#[test]
fn a_metal_carries_the_same_current_however_well_it_conducts() {
    let study = Study::sphere();
    let mean_in = |tag: usize, (tags, fields): &(Vec<usize>, BTreeMap<String, Vec<f64>>), name: &str| {
        let own: Vec<f64> = tags.iter().zip(&fields[name]).filter(|(own, _)| **own == tag).map(|(_, &v)| v).collect();
        own.iter().sum::<f64>() / own.len() as f64
    };
    study.edit("study.toml", "conductivity = 0.14", "conductivity = 1e3");
    let good = gmsh_fields(&study);
    study.edit("study.toml", "conductivity = 1e3", "conductivity = 1e9");
    let perfect = gmsh_fields(&study);
    for (tag, name, ratio) in [(2, "magnE", 1.0), (1, "magnJ", 1.0), (1, "magnE", 1e-6)] {
        let found = mean_in(tag, &perfect, name) / mean_in(tag, &good, name);
        assert!((found / ratio - 1.0).abs() < 0.01, "{name} in {tag}: {found}");
    }
}

#[test]
fn normals_stay_with_their_points_when_a_stored_lead_field_is_thinned() {
    let study = Study::sphere();
    let run = study.run(&["--until", "leadfield", "--out", "head"]);
    let inwards = |run: &Run| -> Vec<f64> {
        let points = npy::read::<f64>(&run.bytes("leadfield/points.npy")).unwrap().values;
        points.as_chunks().0.iter().flat_map(|&point| (-Vec3(point)).direction().unwrap().vector().0).collect()
    };
    study.write("study.toml", "format = 1\n[leadfield]\nstored = 'head/leadfield'\nstored_points = 7");
    assert!(!study.run(&["--until", "leadfield"]).out.join("leadfield/normals.npy").exists());

    study.write("head/leadfield/normals.npy", npy::to_bytes(&[40, 3], &inwards(&run)));
    let thinned = study.run(&["--until", "leadfield"]);
    let normals = npy::read::<f64>(&thinned.bytes("leadfield/normals.npy")).unwrap();
    assert_eq!((normals.shape, normals.values), (vec![7, 3], inwards(&thinned)));

    for (rows, word) in [(39, "[40, 3]"), (40, "zero")] {
        study.write("head/leadfield/normals.npy", npy::to_bytes(&[rows, 3], &vec![0.0_f64; 3 * rows]));
        study.try_run(&["--until", "leadfield"]).refused(&["normals.npy", word]);
    }
}

#[test]
fn a_normal_target_follows_the_normals_of_a_stored_lead_field() {
    let study = Study::sphere();
    study.run(&["--until", "leadfield", "--out", "head"]);
    let run = |direction: &str| {
        let target = format!("[[target]]\nname = 'motor'\nposition_mm = [-16, 3, 26]\ndirection = {direction}");
        let optimize = "[optimize]\nmethods = ['tls']\nchannels = [4]";
        study.write("study.toml", format!("format = 1\n[leadfield]\nstored = 'head/leadfield'\n{target}\n{optimize}"));
        study.try_run(&["--until", "optimize"])
    };
    let currents = |direction: &str| {
        let done = Run::read(study.path("out/study"), run(direction).succeeded());
        done.json("optimize/results.json")["montages"][0]["currents_ma"].clone()
    };
    run("'normal'").refused(&["no cortex"]);
    study.write("head/leadfield/normals.npy", npy::to_bytes(&[40, 3], &[0.0_f64, 0.0, -1.0].repeat(40)));
    assert_eq!(currents("'normal'"), currents("[0, 0, -1]"));
}
