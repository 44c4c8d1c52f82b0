//! From a scan and from places in MNI space. The truth is subject01, moved by a known affine map.

use std::fs;

use aldini_model::{Affine, Grid, Volume, WorldPoint};
use aldini_tests::scan::{TO_SCANNER, moved, t1_of, write_image};
use aldini_tests::{Run, Study};
use serde_json::Value;

const DLPFC: [f64; 3] = [-38.0, 44.0, 26.0];
const HAND: [f64; 3] = [38.0, -22.0, 58.0];
/// subject01's folds are its own, so the template's places lie some millimetres from the same coordinates in it.
const OWN_FOLDS_MM: f64 = 12.0;

fn point(value: &Value) -> WorldPoint {
    WorldPoint(serde_json::from_value(value.clone()).unwrap())
}

#[track_caller]
fn assert_near(found: WorldPoint, mni: [f64; 3], most_mm: f64) {
    let right = WorldPoint(TO_SCANNER.apply(mni));
    assert!(found.distance(right) < most_mm, "{found} is not near {right}");
}

fn image(run: &Run, name: &str) -> Volume<f32> {
    aldini_formats::image::read(&aldini_formats::Input::new(name, &run.bytes(name))).unwrap().value
}

/// A ball in MNI space, on a grid of 3 mm.
fn ball(centre: [f64; 3], radius_mm: f64) -> Volume<f32> {
    let grid = Grid::new([61, 73, 61], Affine([[3., 0., 0., -90.], [0., 3., 0., -126.], [0., 0., 3., -72.]])).unwrap();
    let distance = |voxel| grid.centre(voxel).distance(WorldPoint(centre));
    Volume::new(grid, (0..grid.voxel_count()).map(|voxel| f32::from(distance(voxel) < radius_mm)).collect()).unwrap()
}

fn electrode(run: &Run, name: &str) -> WorldPoint {
    let table = String::from_utf8(run.bytes("electrodes/electrodes.tsv")).unwrap();
    let row: Vec<&str> =
        table.lines().find(|line| line.starts_with(&format!("{name}\t"))).unwrap().split('\t').collect();
    WorldPoint([1, 2, 3].map(|column| row[column].parse().unwrap()))
}

#[test]
fn a_bids_folder_gives_labels_that_can_be_edited_and_given_back() {
    let (study, truth) = (Study::empty(), moved("tissues.nii.gz"));
    write_image(&study.path("bids/sub-01/anat/sub-01_T1w.nii.gz"), &t1_of(&truth));
    study.write("bids/sub-02/anat/sub-02_T2w.nii.gz", "");
    study.aldini(&["init", "bids", "--out", "study.toml"]).succeeded().prints(&["aldini cohort"]);
    study.aldini(&["check", "study.toml"]).succeeded().prints(&["segment", "register"]);
    let coarse = ["--set=mesh.resolution_mm=6", "--set=electrodes.cap=10-20", "--set=optimize.channels=[4]"];
    let run = study.run(&coarse);
    assert_eq!(run.ran()[..4], ["segment", "import", "register", "mesh"]);
    assert_eq!(study.run(&coarse).ran(), [""; 0]);

    let labels = image(&run, "segment/tissues.nii.gz");
    // White matter, grey matter and scalp, in SimNIBS's numbers and in subject01's.
    for (own, true_label, least) in [(1.0, 5.0, 0.9), (2.0, 4.0, 0.88), (5.0, 1.0, 0.8)] {
        let pairs = || labels.values().iter().zip(truth.values()).map(|(&a, &b)| (a == own, b == true_label));
        let both = pairs().filter(|&(a, b)| a && b).count();
        let dice = 2.0 * both as f64 / pairs().map(|(a, b)| usize::from(a) + usize::from(b)).sum::<usize>() as f64;
        assert!(dice > least, "label {own}: {dice}");
    }
    let target = &run.json("optimize/results.json")["targets"][0];
    assert_near(point(&target["position_mm"]), DLPFC, OWN_FOLDS_MM);
    let page = String::from_utf8(run.bytes("report/index.html")).unwrap();
    assert!(page.contains("The tissues on the scan") && page.contains("The MNI template on the head"));

    let cohort =
        ["cohort", "bids", "--pipeline=study.toml", "--out=all", "--cache=out/.aldini-cache", "--until=register"];
    study.aldini(&cohort).succeeded().says(&["sub-02 has no T1"]);
    assert_eq!(study.text("all/index.html").matches("overlay.png\" alt").count(), 2);

    let lesion = truth.map(|_| 0.0);
    let centre = WorldPoint(TO_SCANNER.apply([-30.0, -20.0, 35.0]));
    let within = |voxel| lesion.grid().centre(voxel).distance(centre) < 10.0;
    let voxels = (0..lesion.values().len()).map(|voxel| f32::from(within(voxel))).collect();
    write_image(&study.path("lesion.nii.gz"), &Volume::new(*lesion.grid(), voxels).unwrap());
    let tissue = "\n[[tissue]]\nname = 'lesion'\nprobability = 'lesion.nii.gz'\nconductivity = 1.0\n";
    study.write("study.toml", study.text("study.toml") + tissue);
    let painted = study.run(&["--until", "import", "--out", "out/painted"]);
    assert_eq!(painted.ran(), ["import"]);
    let tissues = painted.json("import/summary.json")["tissues"].clone();
    let volume = &tissues.as_array().unwrap().iter().find(|tissue| tissue["name"] == "lesion").unwrap()["volume_mm3"];
    assert!((volume.as_f64().unwrap() / 4189.0 - 1.0).abs() < 0.03, "{volume}");

    fs::copy(run.out.join("segment/tissues.nii.gz"), study.path("edited.nii.gz")).unwrap();
    study.write("study.toml", format!("format = 1\n[anatomy]\nvolume = 'edited.nii.gz'\npreset = 'simnibs'\n{tissue}"));
    assert_eq!(
        study.run(&["--until", "import", "--out", "out/edited"]).json("import/summary.json")["tissues"],
        tissues
    );
}

const IN_MNI: &str = r#"format = 1
[anatomy]
volume = "head.nii.gz"
preset = "paper"
close_skull_holes = true
[mesh]
resolution_mm = 6
[electrodes]
cap = "10-20"
each.extra.position_mni = [60, 40, 40]
[[target]]
name = "point"
position_mni = [-38, 44, 26]
direction_mni = [0, 1, 0]
[[target]]
name = "mask"
mask_mni = "hand.nii.gz"
direction = "any"
[[target]]
name = "parcel"
region = "LH_VisCent_Striate_1"
direction = "any"
[optimize]
methods = ["optimal"]
cases = ["B"]
channels = [2]
"#;

#[test]
fn places_in_mni_space_land_on_the_same_anatomy() {
    let study = Study::empty();
    write_image(&study.path("head.nii.gz"), &moved("tissues.nii.gz"));
    write_image(&study.path("hand.nii.gz"), &ball(HAND, 9.0));
    study.write("study.toml", IN_MNI);
    study.try_run(&["--set=target.2.region=LH_VisCent_Stria_1"]).refused(&["LH_VisCent_Striate_1", "aldini regions"]);
    for position in ["[128, 170, 98]", "[-0.038, 0.044, 0.026]"] {
        study.try_run(&[&format!("--set=target.point.position_mni={position}")]).refused(&["MNI coordinates in mm"]);
    }
    study.try_run(&["--set=target.mask.mask_mni=head.nii.gz"]).refused(&["the head's own voxels"]);
    study.try_run(&["--set=anatomy.space=mni"]).refused(&["anatomy.space", "does not lie on the MNI template"]);
    let run = study.run(&["--until", "optimize"]);

    let targets = &run.json("optimize/results.json")["targets"];
    assert_near(point(&targets[0]["position_mm"]), DLPFC, OWN_FOLDS_MM);
    assert_near(point(&targets[1]["position_mm"]), HAND, OWN_FOLDS_MM);
    assert_near(point(&targets[2]["position_mm"]), [-8.0, -98.0, -8.0], 2.0 * OWN_FOLDS_MM);
    assert!(point(&targets[1]["position_mni"]).distance(WorldPoint(HAND)) < 4.0, "{}", targets[1]);
    assert!(point(&targets[0]["direction"]).distance(WorldPoint([0.0, 0.96, 0.28])) < 0.2, "{}", targets[0]);
    // The cap of data/subject01 has these two sites here.
    assert_near(electrode(&run, "Cz"), [0.4, -9.2, 100.2], 15.0);
    assert_near(electrode(&run, "C3"), [-65.4, -11.6, 64.4], 15.0);
    assert_near(electrode(&run, "extra"), [60.0, 40.0, 40.0], 15.0);

    study.aldini(&["export", "study.toml", "mni", "--no-fields", "--out", "out/study"]).succeeded();
    let tissues = image(&run, "export/head_tissues_mni.nii.gz");
    // The corona radiata on both sides, and a place outside every head.
    let at = |mni| tissues.at(WorldPoint(mni)).copied();
    assert_eq!(
        [[-26.0, -15.0, 32.0], [26.0, -15.0, 32.0], [90.0, 90.0, 100.0]].map(at),
        [Some(1.0), Some(1.0), Some(0.0)]
    );

    let given = study.run(&["--until=register", "--out", "out/given", "--set=anatomy.warps=out/study/register"]);
    assert_eq!(given.bytes("register/mni_to_subject.nii.gz"), run.bytes("register/mni_to_subject.nii.gz"));
    let alone = study.run(&["--until=register", "--out", "alone", "--cache=other", "--threads=1"]);
    assert_eq!(alone.bytes("register/subject_to_mni.nii.gz"), run.bytes("register/subject_to_mni.nii.gz"));
}

#[test]
fn a_cohort_is_warned_of_one_position_in_the_frames_of_several_scans() {
    let study = Study::empty();
    study.write("all.tsv", "subject\na\nb\n");
    let warns = |key: &str| {
        study.write(
            "study.toml",
            format!("format = 1\nanatomy.t1 = '{{subject}}.nii'\n[[target]]\nname = 't'\n{key} = [-38, 44, 26]"),
        );
        study.aldini(&["cohort", "all.tsv", "--pipeline=study.toml", "--out=all"]).stderr.contains("each of 2 scans")
    };
    assert!(warns("position_mm") && !warns("position_mni"));
}

#[test]
fn what_is_no_head_is_not_mapped_and_no_scan_not_segmented() {
    let study = Study::sphere();
    study.edit("study.toml", "position_mm", "position_mni");
    study.try_run(&[]).refused(&["MNI space", "motor"]);
    study.write("study.toml", "format = 1\n[anatomy]\nt1 = 'head.nii.gz'\n");
    study.try_run(&["--until=segment"]).refused(&["head.nii.gz", "label"]);
    study.aldini(&["regions", "left", "DLPFC"]).succeeded().prints(&["LH_ContA_PFCl_1"]);
    study.aldini(&["regions", "spleen"]).refused(&["no region"]);
}
