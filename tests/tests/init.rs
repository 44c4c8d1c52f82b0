//! `aldini init`, on small heads laid out as other tools leave them.

use std::f64::consts::PI;

use aldini_formats::export::{Voxels, write_nifti};
use aldini_model::{Affine, Grid, WorldPoint};
use aldini_tests::{Outcome, Study, electrode_table};

/// Scalp, skull, CSF, grey matter and white matter.
const RADII_MM: [f64; 5] = [50.0, 44.0, 38.0, 33.0, 22.0];

/// The voxels' distances from the centre, in FreeSurfer's storage order.
fn radii() -> (Grid, Vec<f64>) {
    let grid = Grid::new([36; 3], Affine([[-3., 0., 0., 54.], [0., 0., 3., -54.], [0., -3., 0., 54.]])).unwrap();
    let radius = |offset| grid.centre(offset).distance(WorldPoint::ORIGIN);
    (grid, (0..grid.voxel_count()).map(radius).collect())
}

/// An image with one value in each shell.
fn image(values: [f32; 5]) -> Vec<u8> {
    let (grid, radii) = radii();
    let value = |&radius: &f64| RADII_MM.iter().rposition(|&outer| radius < outer).map_or(0.0, |shell| values[shell]);
    let mut bytes = Vec::new();
    write_nifti(&mut bytes, &grid, Voxels::Scalars(&radii.iter().map(value).collect::<Vec<_>>()), "").unwrap();
    bytes
}

/// A ball in FreeSurfer's ASCII format. Readers go by content, so it may have any surface's ending.
fn ball(radius_mm: f64) -> String {
    const RINGS: usize = 11;
    const AROUND: usize = 24;
    let ring = |ring: usize| {
        let (out, up) = (PI * (ring + 1) as f64 / (RINGS + 1) as f64).sin_cos();
        (0..AROUND)
            .map(move |step| (2.0 * PI * step as f64 / AROUND as f64).sin_cos())
            .map(move |(y, x)| [out * x, out * y, up])
    };
    let vertices: Vec<_> = (0..RINGS).flat_map(ring).chain([[0., 0., 1.], [0., 0., -1.]]).collect();
    let mut triangles = Vec::new();
    for step in 0..AROUND {
        let edge = |ring: usize| [ring * AROUND + step, ring * AROUND + (step + 1) % AROUND];
        let ([a, b], [y, z]) = (edge(0), edge(RINGS - 1));
        triangles.extend([[RINGS * AROUND, a, b], [RINGS * AROUND + 1, z, y]]);
        triangles.extend(
            (1..RINGS).map(|ring| (edge(ring - 1), edge(ring))).flat_map(|([a, b], [c, d])| [[a, c, d], [a, d, b]]),
        );
    }
    let points = vertices.iter().map(|vertex| vertex.map(|unit| format!("{} ", unit * radius_mm)).concat() + "0\n");
    let faces = triangles.iter().map(|[a, b, c]| format!("{a} {b} {c} 0\n"));
    format!("#!ascii\n{} {}\n", vertices.len(), triangles.len()) + &points.chain(faces).collect::<String>()
}

/// Writes `study.toml` for a path.
fn init(study: &Study, path: &str) -> Outcome {
    study.aldini(&["init", path, "--out", "study.toml", "--force"])
}

/// Asserts that `study.toml` imports, with these tissues in this order.
#[track_caller]
fn assert_imports(study: &Study, tissues: &[&str]) {
    let summary = study.run(&["--until", "import"]).json("import/summary.json");
    let filled =
        summary["tissues"].as_array().unwrap().iter().filter(|tissue| tissue["volume_mm3"].as_f64() > Some(0.0));
    assert_eq!(filled.map(|tissue| tissue["name"].as_str().unwrap()).collect::<Vec<_>>(), tissues);
}

const FIVE: [&str; 5] = ["scalp", "skull", "csf", "grey", "white"];

#[test]
fn the_example_needs_no_data_and_replaces_nothing() {
    let study = Study::empty();
    study.aldini(&["init", "--example", "sphere"]).succeeded().prints(&["aldini run sphere.toml"]);
    study.aldini(&["check", "sphere.toml"]).succeeded();
    study.write("sphere.toml", "mine");
    study.aldini(&["init", "--example", "sphere"]).refused(&["sphere.toml", "--force"]);
    assert_eq!(study.text("sphere.toml"), "mine");
}

#[test]
fn a_folder_of_shells_goes_to_a_montage_unedited() {
    let (study, folder) = (Study::empty(), "Müller's \"head\" v1.2");
    for (name, radius_mm) in
        [("inner_skull.stl", 38.0), ("outer_skin.stl", 50.0), ("outer_skin.tri", 50.0), ("outer_skull.stl", 44.0)]
    {
        study.write(format!("{folder}/{name}"), ball(radius_mm));
    }
    init(&study, folder).succeeded().prints(&["\"brain\" fills inner_skull.stl", "outer_skin.tri repeats", "no cap"]);
    let run = study.run(&[
        "--until",
        "optimize",
        "--set",
        "mesh.resolution_mm=8",
        "--set",
        "optimize.methods=['tls']",
        "--set",
        "leadfield.points=100",
    ]);
    assert_eq!(run.json("optimize/results.json")["montages"][0]["status"], "ok");
    assert_imports(&study, &["scalp", "skull", "brain"]);
}

#[test]
fn a_label_images_numbering_is_told_from_its_layers() {
    let study = Study::empty();
    for (preset, labels) in
        [("paper", [1., 2., 3., 4., 5.]), ("roast", [5., 4., 3., 2., 1.]), ("spm", [5., 4., 3., 1., 2.])]
    {
        study.write("head.nii.gz", image(labels));
        init(&study, "head.nii.gz").succeeded().prints(&[&format!("\"{preset}\" preset")]);
        assert_imports(&study, &FIVE);
    }
}

#[test]
fn no_conductivity_is_made_up() {
    let study = Study::empty();
    study.write("head.nii.gz", image([20., 30., 30., 10., 10.]));
    init(&study, "head.nii.gz").succeeded().prints(&["\"label 20\", \"label 30\", \"label 10\"", "Fill in"]);
    study.try_run(&[]).refused(&["label 20", "conductivity"]);
    study.write("shells/outer_skin.obj", ball(50.0));
    study.write("shells/lump.obj", ball(20.0));
    init(&study, "shells").succeeded().prints(&["lump.obj tells no tissue", "named like the skull"]);
    study.try_run(&[]).refused(&["lump", "conductivity"]);
    study.write("cortex/lh.pial", ball(30.0));
    init(&study, "cortex").succeeded().prints(&["named like the scalp", "Fill in"]);
    study.try_run(&[]).refused(&["electrodes"]);
}

#[test]
fn a_simnibs_subject_brings_its_cap() {
    let study = Study::empty();
    study.write("data/m2m_s1/final_tissues.nii.gz", image([5., 7., 3., 2., 1.]));
    study.write("data/m2m_s1/eeg_positions/cap.csv", electrode_table());
    ["lh", "rh"].iter().for_each(|side| study.write(format!("data/m2m_s1/surfaces/{side}.central.gii"), ball(27.0)));
    study.aldini(&["init", "data/m2m_s1"]).succeeded().prints(&["s1.toml", "The cap is cap.csv"]);
    study.aldini(&["init", "data/m2m_s1", "--out", "studies/a.toml"]).succeeded();
    assert!(study.text("studies/a.toml").contains("volume = \"../data/m2m_s1/final_tissues.nii.gz\""));
    study.aldini(&["check", "studies/a.toml"]).succeeded();
    study.edit("studies/a.toml", "# surface = ", "surface = ");
    study.aldini(&["check", "studies/a.toml"]).succeeded().says(&["surface.1: 100% of the surface"]);
}

#[test]
fn spm_maps_are_taken_in_their_order() {
    let study = Study::empty();
    let write = |class, shell| {
        study.write(format!("maps/c{class}T1.nii"), image(std::array::from_fn(|at| f32::from(at == shell))))
    };
    [(1, 3), (2, 4), (3, 2), (5, 0)].into_iter().for_each(|(class, shell)| write(class, shell));
    init(&study, "maps").succeeded().prints(&["no c4T1.nii for the skull", "Fill in"]);
    write(4, 1);
    init(&study, "maps/c2T1.nii").succeeded().prints(&["grey, white, csf, skull, scalp."]);
    assert_imports(&study, &FIVE);
    ["c1", "c2"].into_iter().for_each(|class| study.write(format!("maps/{class}other.nii"), ""));
    init(&study, "maps").refused(&["several", "c1T1.nii, c1other.nii"]);
}

#[test]
fn a_freesurfer_subject_needs_its_shells() {
    let study = Study::empty();
    study.write("bert/mri/aseg.mgz", image([0., 0., 0., 3., 2.]));
    init(&study, "bert").succeeded().prints(&["no outer_skin surface", "watershed", "Fill in"]);
    for (shell, radius_mm) in ["outer_skin", "outer_skull", "inner_skull"].into_iter().zip(RADII_MM) {
        study.write(format!("bert/bem/watershed/bert_{shell}_surface"), ball(radius_mm));
    }
    init(&study, "bert").succeeded().prints(&["cortex comes from aseg.mgz"]);
    assert_imports(&study, &FIVE);
    for (name, radius_mm) in [("lh.pial", 33.0), ("rh.pial", 32.0), ("lh.white", 22.0), ("rh.white", 21.0)] {
        study.write(format!("bert/surf/{name}"), ball(radius_mm));
    }
    init(&study, "bert").succeeded();
    assert!(study.text("study.toml").contains("bert/surf/rh.pial"));
    assert!(study.text("study.toml").contains("# surface = [{ white = \"bert/surf/lh.white\", pial = "));
    assert_imports(&study, &FIVE);
}

#[test]
fn a_zeffiro_script_may_lack_a_compartment() {
    let study = Study::empty();
    let line = |(name, file, activity)| {
        format!("type,segmentation,name,{name},filename,./data/p/{file},sigma,0.3,activity,{activity}\n")
    };
    let compartments = [
        ("Skin", "skin.asc", 0),
        ("Grey matter", "lh.pial.asc", 1),
        ("Thalamus", "thalamus.asc", 2),
        ("Ventricle", "v.asc", 0),
    ];
    study.write("p/import.zef", compartments.map(line).concat() + "type,sensors,filename,./data/p/cap.dat\n");
    [("skin", 50.0), ("thalamus", 30.0), ("v", 10.0)]
        .into_iter()
        .for_each(|(name, radius_mm)| study.write(format!("p/{name}.asc"), ball(radius_mm)));
    study.write("p/cap.dat", "0 0 50\n50 0 0\n0 50 0\n");
    init(&study, "p").succeeded().prints(&["\"Grey matter\" is left out", "lh.pial.asc", "sampled in \"Thalamus\""]);
    assert!(study.text("study.toml").contains("file = \"p/cap.dat\""));
    assert_imports(&study, &["Skin", "Thalamus", "Ventricle"]);
}

#[test]
fn what_is_no_head_is_refused_and_nothing_is_written() {
    let study = Study::empty();
    study.write("t1.nii.gz", image([310.5, 80.25, 120., 400., 520.]));
    study.write("cut.nii.gz", &image([1., 2., 3., 4., 5.])[..400]);
    study.write("empty/notes.txt", "");
    init(&study, "t1.nii.gz").refused(&["t1.nii.gz", "310.5", "segment"]);
    init(&study, "cut.nii.gz").refused(&["cut.nii.gz", "cut short"]);
    init(&study, "empty").refused(&["no head", "m2m_"]);
    init(&study, "empty/notes.txt").refused(&["notes.txt", "--example sphere"]);
    init(&study, "absent").refused(&["absent"]);
    assert!(!study.path("study.toml").exists());
}

#[test]
fn a_surface_whose_name_says_more_than_its_tissue_is_warned_of() {
    let study = Study::empty();
    for (name, radius_mm) in [("skin", 50.0), ("skull", 44.0), ("bone_cement", 41.0), ("brain", 36.0)] {
        study.write(format!("shells/ada_{name}.stl"), ball(radius_mm));
    }
    let said = init(&study, "shells").prints(&["ada_bone_cement.stl was taken for \"skull\"", "says \"cement\""]);
    assert_eq!(said.stdout.matches("Warning").count(), 1);
}
