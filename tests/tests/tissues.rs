//! Which tissue is which: numberings told by `aldini init`, and the same mistakes caught in files written by hand.

use std::fmt::Write;

use aldini_formats::export::{Voxels, write_nifti};
use aldini_model::{Affine, Grid, WorldPoint};
use aldini_tests::{Outcome, PIPELINE, Run, Study};

const IMPORT: &[&str] = &["--until", "import"];

/// The outer radii of scalp, skull, CSF, grey matter and white matter.
const RADII_MM: [f64; 5] = [50.0, 44.0, 38.0, 35.0, 28.0];
const PAPER: [u16; 5] = [1, 2, 3, 4, 5];
const ROAST: [u16; 5] = [5, 4, 3, 2, 1];
const CHARM: [u16; 5] = [5, 7, 3, 2, 1];

fn shells(labels: [u16; 5], point: WorldPoint) -> u16 {
    RADII_MM.iter().rposition(|&outer| point.distance(WorldPoint::ORIGIN) < outer).map_or(0, |shell| labels[shell])
}

fn is_near(point: WorldPoint, centre: [f64; 3], radius_mm: f64) -> bool {
    point.distance(centre.into()) < radius_mm
}

/// The shells on a neck, through which the white matter goes on in a canal of CSF with no bone around it.
fn with_cord(labels: [u16; 5], point: WorldPoint) -> u16 {
    match point[0].hypot(point[1]) {
        _ if point[2] > 0.0 => shells(labels, point),
        ..3.5 => labels[4],
        ..7.0 if !is_near(point, [0.0; 3], RADII_MM[3]) => labels[2],
        ..25.0 if shells(labels, point) == 0 => labels[0],
        _ => shells(labels, point),
    }
}

/// The shells with a mass of scalp in front, which holds two balls of the label `eyes`.
fn with_face(labels: [u16; 5], eyes: u16, point: WorldPoint) -> u16 {
    match shells(labels, point) {
        0 if [-12.0, 12.0].iter().any(|&x| is_near(point, [x, 40.0, -44.0], 7.0)) => eyes,
        0 if is_near(point, [0.0, 32.0, -40.0], 26.0) => labels[0],
        label => label,
    }
}

fn sliced(slice_mm: f64, label: impl Fn(WorldPoint) -> u16) -> Vec<u8> {
    let affine = Affine([[2., 0., 0., -55.], [0., 2., 0., -55.], [0., 0., slice_mm, -89.]]);
    let grid = Grid::new([56, 60, (144.0 / slice_mm) as usize], affine).unwrap();
    let at = |offset| label(grid.centre(offset));
    let mut bytes = Vec::new();
    write_nifti(&mut bytes, &grid, Voxels::Labels(&(0..grid.voxel_count()).map(at).collect::<Vec<_>>()), "").unwrap();
    bytes
}

fn image(label: impl Fn(WorldPoint) -> u16) -> Vec<u8> {
    sliced(2.0, label)
}

fn write_settings(study: &Study, anatomy: &str) {
    let rest = &PIPELINE[PIPELINE.find("[mesh]").unwrap()..];
    study.write("study.toml", format!("format = 1\n[anatomy]\n{anatomy}\n{rest}"));
}

/// A study of an image under a preset, written by hand.
fn by_hand(preset: &str, label: impl Fn(WorldPoint) -> u16) -> Study {
    let study = Study::sphere();
    study.write("head.nii.gz", image(label));
    write_settings(&study, &format!("volume = 'head.nii.gz'\npreset = '{preset}'"));
    study
}

fn init(study: &Study, path: &str) -> Outcome {
    study.aldini(&["init", path, "--out", "study.toml", "--force"])
}

fn volume_mm3(run: &Run, name: &str) -> f64 {
    let summary = run.json("import/summary.json");
    let tissue = summary["tissues"].as_array().unwrap().iter().find(|tissue| tissue["name"] == name);
    tissue.unwrap()["volume_mm3"].as_f64().unwrap()
}

/// Imports without a warning, and with the grey matter in its shell.
#[track_caller]
fn assert_right(study: &Study, grey: &str) {
    let run = study.run(IMPORT);
    let shell_mm3 = 4.0 / 3.0 * std::f64::consts::PI * (RADII_MM[3].powi(3) - RADII_MM[4].powi(3));
    assert!((volume_mm3(&run, grey) / shell_mm3 - 1.0).abs() < 0.03);
    assert!(!run.outcome.stderr.contains("warning"), "{}", run.outcome.stderr);
}

#[test]
fn a_spinal_cord_does_not_swap_grey_and_white() {
    let study = Study::empty();
    for (preset, labels) in [("roast", ROAST), ("spm", [5, 4, 3, 1, 2]), ("paper", PAPER), ("simnibs", CHARM)] {
        study.write("head.nii.gz", image(|point| with_cord(labels, point)));
        init(&study, "head.nii.gz").succeeded().prints(&[&format!("\"{preset}\" preset"), "mm thick", "inside label"]);
        assert_right(&study, "grey");
    }
}

#[test]
fn five_layers_in_any_numbering_are_told_by_their_nesting() {
    let study = Study::empty();
    for labels in [[3, 4, 1, 2, 5], [5, 4, 1, 2, 3], [10, 50, 20, 40, 30]] {
        study.write("head.nii.gz", image(|point| with_cord(labels, point)));
        init(&study, "head.nii.gz").succeeded().prints(&["No preset fits"]);
        assert_right(&study, "grey");
    }
}

#[test]
fn numbers_that_only_look_like_a_presets_are_refused_by_init_and_by_a_run() {
    let neonate = |point| match shells([1, 2, 2, 3, 4], point) {
        3 | 4 if is_near(point, [0.0, -14.0, -18.0], 12.0) => 6,
        3 | 4 if is_near(point, [0.0, 4.0, -20.0], 7.0) => 5,
        label => label,
    };
    let brainweb = |point| match shells([5, 7, 1, 2, 3], point) {
        5 if !is_near(point, [0.0; 3], 48.0) => 6,
        5 if is_near(point, [0.0; 3], 46.0) => 4,
        label => label,
    };
    let headreco = |point| if is_near(point, [0.0; 3], 9.0) { 8 } else { with_face(ROAST, 7, point) };
    let heads: [(&dyn Fn(WorldPoint) -> u16, _, _); 3] = [
        (&neonate, "paper", "lies in the brain"),
        (&brainweb, "simnibs", "lies inside"),
        (&headreco, "simnibs", "\"compact_bone\""),
    ];
    for (head, preset, finding) in heads {
        let study = by_hand(preset, head);
        study.try_run(IMPORT).refused(&["head.nii.gz", finding, "trust_tissues"]);
        init(&study, "head.nii.gz").refused(&["not sure", "label 3: ", &format!("not \"{preset}\""), "head.tsv"]);
    }
    let study = by_hand("simnibs", brainweb);
    study.write("head.tsv", "1 CSF\n2 Grey Matter\n3 White Matter\n4 Fat\n5 Muscle/Skin\n6 Skin\n7 Skull\n");
    init(&study, "head.nii.gz").succeeded().prints(&["head.tsv names the labels"]);
    assert_right(&study, "Grey Matter");
}

#[test]
fn label_6_is_eyes_or_air_by_its_shape() {
    let study = by_hand("roast", |point| with_face(ROAST, 6, point));
    study.run(IMPORT).outcome.says(&["\"air\"", "pair of eyes"]);
    init(&study, "head.nii.gz").succeeded().prints(&["\"simnibs\" preset"]);
    assert_right(&study, "grey");

    let study = by_hand("simnibs", |point| Some(shells(ROAST, point)).filter(|&label| label > 0).unwrap_or(6));
    study.try_run(IMPORT).refused(&["too large for eyes"]);
    study.write("m2m_a/final_tissues.nii.gz", std::fs::read(study.path("head.nii.gz")).unwrap());
    for path in ["m2m_a", "m2m_a/final_tissues.nii.gz"] {
        init(&study, path).succeeded().prints(&["\"roast\" preset"]);
    }
}

#[test]
fn every_command_refuses_swapped_grey_and_white_unless_told_to_trust() {
    let study = by_hand("spm", |point| with_cord(ROAST, point));
    for command in [&["run"][..], &["check"], &["simulate", "--currents", "C3=1,C4=-1"]] {
        study.aldini(&[command, &["study.toml"]].concat()).refused(&["\"grey\"", "lies inside \"white\""]);
    }
    let trusted = study.run(&["--until", "import", "--set", "anatomy.trust_tissues=true"]);
    trusted.outcome.says(&["warning", "lies inside \"white\""]);
    study.try_run(IMPORT).refused(&["lies inside"]);
}

#[test]
fn maps_in_fsls_order_are_refused_by_a_run_and_sorted_by_init() {
    let study = Study::sphere();
    for map in 1..=5 {
        study.write(format!("c{map}T1.nii"), image(|point| u16::from(shells([5, 4, 1, 2, 3], point) == map)));
    }
    write_settings(
        &study,
        "preset = 'spm'\nprobabilities = ['c1T1.nii', 'c2T1.nii', 'c3T1.nii', 'c4T1.nii', 'c5T1.nii']",
    );
    study.try_run(IMPORT).refused(&["anatomy.probabilities", "\"csf\"", "order"]);
    init(&study, "c1T1.nii").succeeded().prints(&["not in SPM's order", "c2T1.nii, c3T1.nii, c1T1.nii"]);
    assert_right(&study, "grey");
}

#[test]
fn a_name_in_the_folders_table_wins_over_the_preset() {
    let study = by_hand("simnibs", |point| if is_near(point, [9.0; 3], 5.0) { 9 } else { shells(CHARM, point) });
    let table =
        |name: &str| format!("1 White-Matter 9 9 9 255\n5 Scalp 9 9 9 255\n9 {name} 9 9 9 255\n11 Tumour 9 9 9 255\n");
    study.write("head_LUT.txt", table("Veins"));
    study.write("other.nii", "");
    study.write("other_LUT.txt", table("Lesion"));
    assert_right(&study, "grey");

    study.write("head_LUT.txt", table("Lesion"));
    study.try_run(IMPORT).refused(&["head_LUT.txt", "label 9 is named \"Lesion\"", "\"blood\""]);
    init(&study, "head.nii.gz").succeeded().prints(&["\"simnibs\" preset", "conductivity of \"Lesion\""]);
    study.try_run(IMPORT).refused(&["tissue.Lesion.conductivity"]);
    study.edit("study.toml", "# conductivity", "conductivity");
    assert_right(&study, "grey");
    assert_eq!(volume_mm3(&study.run(IMPORT), "blood"), 0.0);
}

#[test]
fn a_lesion_that_no_table_names_is_noticed_by_its_place() {
    let under =
        |label| by_hand("simnibs", |point| if is_near(point, [9.0; 3], 10.0) { label } else { shells(CHARM, point) });
    under(11).try_run(IMPORT).refused(&["\"cartilage\"", "lies in the brain"]);
    under(9).run(IMPORT).outcome.says(&["\"blood\"", "a mass in the brain"]);
}

#[test]
fn a_table_that_agrees_changes_no_key_and_an_atlass_table_is_not_the_heads() {
    let study = by_hand("paper", |point| shells(PAPER, point));
    study.run(IMPORT);
    study.write("labels.tsv", "index\tname\n1\tleft cortex\n2\tright cortex\n");
    study.write("tissues.csv", "1,Haut\n2,Bone\n3,Liquor\n4,GM\n5,WM\n");
    assert!(study.run(IMPORT).ran().is_empty());
    study.write("tissues.csv", "1,Skin\n2,CSF\n3,GM\n4,WM\n5,Brainstem\n");
    study.try_run(IMPORT).refused(&["tissues.csv", "label 2 is named \"CSF\"", "\"skull\""]);
}

#[test]
fn what_a_head_lacks_is_said_also_from_the_cache() {
    for (labels, lack) in [([5, 4, 4, 4, 4], "no brain"), ([5, 4, 3, 3, 3], "no brain"), ([5, 5, 3, 2, 1], "no skull")]
    {
        let study = by_hand("simnibs", |point| shells(labels, point));
        for _ in 0..2 {
            study.run(IMPORT).outcome.says(&["warning", lack]);
        }
    }
    let study = Study::sphere();
    study.edit("study.toml", "\"skull\"", "\"second\"");
    assert!(!study.run(IMPORT).outcome.stderr.contains("warning"));
    study.edit("study.toml", "0.01", "0.3");
    study.run(IMPORT).outcome.says(&["no skull"]);
}

#[test]
fn slices_thicker_than_a_layer_get_a_warning() {
    let study = by_hand("paper", |point| shells(PAPER, point));
    for slice_mm in [4.0, 6.0] {
        study.write("head.nii.gz", sliced(slice_mm, |point| shells(PAPER, point)));
        study.run(IMPORT).outcome.says(&[&format!("voxels of up to {slice_mm:.1} mm"), "\"csf\""]);
    }
}

/// A neck, and a bore through the top of the skull.
fn drilled(point: WorldPoint) -> u16 {
    match with_cord(PAPER, point) {
        2 if point[0].hypot(point[1]) < 6.0 && point[2] > 0.0 => 1,
        label => label,
    }
}

#[test]
fn holes_are_closed_under_any_name_of_the_csf_but_the_foramen_magnum_is_not() {
    for name in ["csf", "Cerebrospinal fluid", "cerebro-spinal", "subarachnoidSpace", "Liquor"] {
        let study = by_hand("paper", drilled);
        let csf = format!("close_skull_holes = true\n[[tissue]]\nname = '{name}'\nlabels = [3]\nconductivity = 1.79");
        study.edit("study.toml", "[mesh]", &format!("{csf}\n[mesh]"));
        let holes = &study.run(IMPORT).json("import/summary.json")["skull_holes"];
        // The bore is 32 voxels across, and one layer of them becomes skull.
        assert_eq!((holes["count"].as_u64(), holes["closed_with_mm3"].as_f64()), (Some(1), Some(256.0)), "{name}");
        assert!(holes["foramen_magnum"]["area_mm2"].as_f64().unwrap() > 2000.0);
    }
}

#[test]
fn a_ready_mesh_is_judged_like_an_image() {
    let study = by_hand("paper", drilled);
    let own = study.run(&["--until", "mesh", "--set", "mesh.resolution_mm=5"]);
    let nodes = aldini_formats::npy::read::<f64>(&own.bytes("mesh/nodes.npy")).unwrap().values;
    let corners = aldini_formats::npy::read::<u32>(&own.bytes("mesh/tetrahedra.npy")).unwrap().values;
    let tissues = aldini_formats::npy::read::<u8>(&own.bytes("mesh/tissue.npy")).unwrap().values;
    let mut text = format!("{} 3 0 0\n", nodes.len() / 3);
    for (index, node) in nodes.chunks(3).enumerate() {
        writeln!(text, "{index} {} {} {}", node[0], node[1], node[2]).unwrap();
    }
    study.write("ready.node", text);
    let mut text = format!("{} 4 1\n", tissues.len());
    for (index, (at, &tissue)) in corners.chunks(4).zip(&tissues).enumerate() {
        writeln!(text, "{index} {} {} {} {} {}", at[0], at[1], at[2], at[3], ROAST[usize::from(tissue)]).unwrap();
    }
    study.write("ready.ele", text);

    write_settings(&study, "mesh = 'ready.node'\npreset = 'spm'");
    study.try_run(IMPORT).refused(&["ready.node", "lies inside \"white\""]);
    init(&study, "ready.node").succeeded().prints(&["\"roast\" preset"]);
    let holes = &study.run(IMPORT).json("import/summary.json")["skull_holes"];
    assert!(holes["area_mm2"].as_f64().unwrap() < 200.0, "{holes}");
    assert!(holes["foramen_magnum"]["area_mm2"].as_f64().unwrap() > 1500.0, "{holes}");
}

/// CHARM's shells, with a ball of another label in the scalp.
fn with_speck(label: u16) -> Study {
    by_hand("simnibs", |point| if is_near(point, [0.0, 0.0, 47.0], 3.0) { label } else { shells(CHARM, point) })
}

#[test]
fn a_table_in_any_layout_is_used_and_one_that_gives_no_names_is_warned_of() {
    let itk_snap = "0 0 0 0 0 0 0 \"Clear Label\"\n5 255 0 0 1 1 1 \"Scalp\"\n8 255 0 0 1 1 1 \"Titanium plate\"\n";
    for (file, table) in
        [("head.label", itk_snap), ("head.txt", "8: Titanium plate\n"), ("head.txt", "Titanium plate = 8\n")]
    {
        let study = with_speck(8);
        study.write(file, table);
        init(&study, "head.nii.gz").succeeded().prints(&["names the labels", "conductivity of \"Titanium plate\""]);
    }
    let study = by_hand("paper", |point| shells(PAPER, point));
    for table in ["the eighth is a plate\n", "1 255 0 0\n2 0 255 0\n"] {
        study.write("head.txt", table);
        let said = init(&study, "head.nii.gz").succeeded().prints(&["Warning: head.txt gives no names"]);
        assert!(!said.stdout.contains("head.txt names the labels"));
    }
}

#[test]
fn a_name_with_an_unknown_word_gets_no_conductivity() {
    for (label, name) in [(12, "Skin staple"), (11, "White matter hyperintensity"), (4, "Bone cement")] {
        let study = with_speck(label);
        study.write(
            "head.tsv",
            format!("1\tWhite matter\n2\tGrey matter\n3\tCSF\n5\tScalp\n7\tCompact bone\n{label}\t{name}\n"),
        );
        if label == 4 {
            study.run(IMPORT).outcome.says(&["warning", "named \"Bone cement\", but is taken for \"skull\""]);
        }
        init(&study, "head.nii.gz").succeeded().prints(&[&format!("tells the conductivity of \"{name}\".")]);
    }
    let usual = "Eye_balls,Left-Inf-Lat-Vent,3rd-Ventricle,Left-Thalamus-Proper,ctx-lh-precentral,Skull Inner Table,\
        Muscle - Trapezius,Subcutaneous Adipose Tissue,Air Internal - Frontal Sinus,Muscle/Skin,Bone marrow,GM mask";
    for name in usual.split(',') {
        assert_eq!(aldini_model::TissueKind::unknown_words(name), [""; 0], "{name}");
    }
}

#[test]
fn a_wrong_nesting_names_the_tissue_that_lies_outside() {
    for (labels, words) in [([1, 3, 2, 4, 5], "lies inside \"csf\" ("), ([1, 2, 4, 3, 5], "lies inside \"grey\" (")] {
        by_hand("paper", |point| shells(labels, point)).try_run(IMPORT).refused(&[words]);
    }
}

/// The volume that closes the holes of a head, and its foramen's area, when its header turns it about x.
fn closed_when_pitched(label: impl Fn(WorldPoint) -> u16, degrees: f64) -> [f64; 2] {
    let upright =
        Grid::new([56, 72, 72], Affine([[2., 0., 0., -55.], [0., 2., 0., -71.], [0., 0., 2., -89.]])).unwrap();
    let at = |offset| label(upright.centre(offset));
    let labels: Vec<_> = (0..upright.voxel_count()).map(at).collect();
    let ((sin, cos), [x, y, z]) = (degrees.to_radians().sin_cos(), upright.voxel_to_world().0);
    let mixed = |a: f64, b: f64| std::array::from_fn(|column| a * y[column] + b * z[column]);
    let grid = Grid::new(upright.shape(), Affine([x, mixed(cos, -sin), mixed(sin, cos)])).unwrap();
    let study = Study::sphere();
    write_nifti(std::fs::File::create(study.path("head.nii.gz")).unwrap(), &grid, Voxels::Labels(&labels), "").unwrap();
    write_settings(&study, "volume = 'head.nii.gz'\npreset = 'paper'\nclose_skull_holes = true");
    let holes = &study.run(IMPORT).json("import/summary.json")["skull_holes"];
    [&holes["closed_with_mm3"], &holes["foramen_magnum"]["area_mm2"]].map(|figure| figure.as_f64().unwrap_or(0.0))
}

#[test]
fn the_foramen_magnum_stays_open_however_the_head_is_pitched() {
    // A long head with no spinal canal, and an opening in the base of its skull.
    let long = |rise_deg: f64| {
        let (sin, cos) = rise_deg.to_radians().sin_cos();
        move |WorldPoint([x, y, z])| match shells(PAPER, WorldPoint([x, (y * cos + z * sin) / 1.3, z * cos - y * sin]))
        {
            2 if x.hypot(y + 6.0) < 5.0 && z < 0.0 => 1,
            label => label,
        }
    };
    assert_eq!(closed_when_pitched(long(0.0), 0.0)[0], 0.0);
    for degrees in [0.0, -30.0, -12.0, 30.0, 45.0] {
        let [closed_mm3, foramen_mm2] = closed_when_pitched(drilled, degrees);
        assert!((closed_mm3 - 256.0).abs() < 0.1 && foramen_mm2 > 2000.0, "{degrees}: {closed_mm3}, {foramen_mm2}");
        let [closed_mm3, foramen_mm2] = closed_when_pitched(long(14.0), degrees);
        assert!(closed_mm3 == 0.0 && foramen_mm2 > 50.0, "{degrees}: {closed_mm3}, {foramen_mm2}");
    }
}
