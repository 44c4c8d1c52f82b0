//! `[anatomy]` and `[[tissue]]`, from files to the summary and the mesh.

use std::fmt::Write;
use std::fs::{self, File};

use aldini_formats::export::{Voxels, write_nifti};
use aldini_model::{Affine, Grid, WorldPoint};
use aldini_tests::{PIPELINE, Run, SHELLS, Study};

const IMPORT: &[&str] = &["--until", "import"];
const MESH: &[&str] = &["--until", "mesh"];

/// The layered ball's study with another head.
fn with_head(head: &str) -> Study {
    let study = Study::sphere();
    study.write("study.toml", format!("format = 1\n{head}\n{}", &PIPELINE[PIPELINE.find("[mesh]").unwrap()..]));
    study
}

fn write_image(study: &Study, name: &str, affine: Affine, label: impl Fn(WorldPoint) -> usize) {
    let grid = Grid::new([56; 3], affine).unwrap();
    let at = |offset| label(grid.centre(offset)) as _;
    let labels: Vec<_> = (0..grid.voxel_count()).map(at).collect();
    write_nifti(File::create(study.path(name)).unwrap(), &grid, Voxels::Labels(&labels), "").unwrap();
}

const RAS: Affine = Affine([[2., 0., 0., -55.], [0., 2., 0., -55.], [0., 0., 2., -55.]]);

fn shell(point: WorldPoint) -> usize {
    SHELLS.iter().filter(|(_, outer)| point.distance(WorldPoint::ORIGIN) < *outer).count()
}

/// An octahedron as an OBJ file, with its first `faces` faces.
fn octahedron(radius: f64, faces: usize) -> String {
    let vertices = [radius, -radius].map(|r| format!("v {r} 0 0\nv 0 {r} 0\nv 0 0 {r}\n")).concat();
    let all = ["1 2 3", "2 4 3", "4 5 3", "5 1 3", "2 1 6", "4 2 6", "5 4 6", "1 5 6"];
    all[..faces].iter().fold(vertices, |text, face| text + "f " + face + "\n")
}

fn volume_mm3(run: &Run, name: &str) -> f64 {
    let summary = run.json("import/summary.json");
    let tissue = summary["tissues"].as_array().unwrap().iter().find(|tissue| tissue["name"] == name);
    tissue.unwrap()["volume_mm3"].as_f64().unwrap()
}

#[test]
fn one_head_in_another_storage_order_gives_the_same_mesh() {
    let study = Study::sphere();
    let lopsided =
        |point: WorldPoint| shell(WorldPoint::new(1.2 * point[0] + 0.1 * point[2], point[1] - 3.0, point[2]));
    let psr = Affine([[0., 0., 2., -55.], [-2., 0., 0., 55.], [0., 2., 0., -55.]]);
    let [first, second] = [RAS, psr].map(|affine| {
        write_image(&study, "head.nii.gz", affine, lopsided);
        let run = study.run(MESH);
        assert_eq!(run.ran(), ["import", "mesh"]);
        run.files()
    });
    assert_eq!(first, second);
}

#[test]
fn conductivities_are_checked_on_every_run_but_only_a_zero_remakes_the_mesh() {
    let study = Study::sphere();
    study.run(MESH);
    study.edit("study.toml", "0.14", "14.0");
    let run = study.run(MESH);
    assert!(run.ran().is_empty());
    run.outcome.says(&["tissue.white.conductivity", "14 S/m", "implausible"]);
    study.edit("study.toml", "14.0", "-1.0");
    study.try_run(MESH).refused(&["tissue.white.conductivity", "-1"]);
    study.edit("study.toml", "-1.0", "0.0");
    assert_eq!(study.run(MESH).ran(), ["import", "mesh"]);
}

#[test]
fn a_label_without_a_tissue_is_refused_with_the_file() {
    let study = Study::sphere();
    study.edit("study.toml", "labels = [4]", "labels = [5]");
    study.try_run(IMPORT).refused(&["head.nii.gz", "label 4", "ignore_labels"]);
    study.try_run(&["--set", "anatomy.ignore_labels=[4]"]).refused(&["\"white\"", "no voxel"]);
    study.edit("study.toml", "name = \"white\"", "name = \"Grey\"");
    study.try_run(IMPORT).refused(&["Grey", "twice"]);
}

#[test]
fn a_preset_is_changed_and_extended_by_name() {
    let study = with_head("[anatomy]\nvolume = 'head.nii.gz'\npreset = 'simnibs'");
    write_image(&study, "head.nii.gz", RAS, |point| [0, 5, 7, 2, 1][shell(point)]);
    let plain = study.run(IMPORT);
    assert!((volume_mm3(&plain, "white") / 44_602.0 - 1.0).abs() < 0.02);
    assert_eq!(volume_mm3(&plain, "eyes"), 0.0);

    let with = |entry: &str, until: &str| {
        study.write("other.toml", format!("{}\n[[tissue]]\n{entry}", study.text("study.toml")));
        study.aldini(&["run", "other.toml", "--until", until])
    };
    with("name = 'skull'\nconductivity = 0.02", "resistivity").succeeded().says(&["tissue.skull", "changes nothing"]);
    with("name = 'lesion'\nlabels = [1]\nconductivity = 0.8", "import").succeeded();
    assert!(study.text("out/other/import/summary.json").contains("lesion"));
    with("name = 'gray'\nlabels = [2]", "import").refused(&["tissue.gray.conductivity", "\"grey\""]);
}

#[test]
fn probability_maps_count_as_labels_in_their_order() {
    let study =
        with_head("[anatomy]\npreset = 'spm'\nprobabilities = ['c1.nii', 'c2.nii', 'c3.nii', 'c4.nii', 'c5.nii']");
    for (map, label) in (1..).zip([3, 4, 9, 2, 1]) {
        write_image(&study, &format!("c{map}.nii"), RAS, |point| usize::from(shell(point) == label));
    }
    let (maps, labels) = (study.run(IMPORT), Study::sphere());
    let labels = labels.run(IMPORT);
    SHELLS.iter().for_each(|(name, _)| assert_eq!(volume_mm3(&maps, name), volume_mm3(&labels, name)));
    study.edit("study.toml", ", 'c5.nii'", "");
    study.try_run(IMPORT).refused(&["anatomy.probabilities", "\"scalp\"", "4 maps"]);
}

#[test]
fn surfaces_take_the_place_of_a_presets_labels() {
    let study = with_head(
        "[anatomy]\nvolume = 'head.nii.gz'\npreset = 'paper'\n[[tissue]]\nname = 'grey'\nsurfaces = ['pial.obj']",
    );
    study.write("pial.obj", octahedron(30.0, 8));
    assert!((volume_mm3(&study.run(IMPORT), "grey") / 36_000.0 - 1.0).abs() < 0.01);
    study.write("pial.obj", octahedron(30.0, 7));
    study.run(IMPORT).outcome.says(&["tissue.grey.surfaces.0", "1 opening", "(10.0, -10.0, -10.0) mm"]);
    study.write("pial.obj", octahedron(30.0, 4));
    study.try_run(IMPORT).refused(&["pial.obj", "open over 1800 mm²"]);
}

#[test]
fn surfaces_under_each_others_names_are_refused() {
    let shell = |(name, radius): &(&str, f64)| {
        format!("[[tissue]]\nname = '{name}'\nconductivity = 0.1\nsurfaces = ['{radius}.obj']\n")
    };
    let shells = [("scalp", 50.0), ("skull", 43.0), ("white", 36.0), ("grey", 26.0)];
    let study = with_head(&shells.iter().map(shell).collect::<String>());
    shells.iter().for_each(|(_, radius)| study.write(format!("{radius}.obj"), octahedron(*radius, 8)));
    study.try_run(IMPORT).refused(&["\"grey\"", "lies inside \"white\"", "surfaces"]);
}

#[test]
fn holes_and_islands_are_reported_also_from_the_cache() {
    let study = Study::sphere();
    write_image(&study, "head.nii.gz", RAS, |point| match shell(point) {
        2 if point[0].hypot(point[1]) < 2.0 && point[2] > 0.0 => 1,
        0 if point.0 == [45.0; 3] => 1,
        label => label,
    });
    for _ in 0..2 {
        study.run(IMPORT).outcome.says(&["1 island", "(45.0, 45.0, 45.0) mm", "1 hole", "16 mm²", "close_skull_holes"]);
    }
    let closed = study.run(&["--until", "import", "--set", "anatomy.close_skull_holes=true"]);
    assert_eq!(closed.json("import/summary.json")["skull_holes"]["closed_with_mm3"], 32.0);
}

#[test]
fn the_atlas_is_checked_early_and_shapes_no_mesh() {
    let study = Study::sphere();
    study.edit("study.toml", "[[tissue]]", "atlas = { volume = 'atlas.nii', names = 'names.tsv' }\n[[tissue]]");
    write_image(&study, "atlas.nii", RAS, |point| 1 + usize::from(point[0] > 0.0));
    study.write("names.tsv", "index\tname\n7\tLeft\n8\tRight\n");
    study.try_run(IMPORT).refused(&["atlas.nii", "2 of its 2 labels"]);
    study.write("names.tsv", "index\tname\n1\tLeft\n2\tRight\n");
    study.run(MESH);
    study.write("names.tsv", "index\tname\n1\tWest\n2\tEast\n");
    assert!(study.run(MESH).ran().is_empty());
}

/// The centroid of the atlas region `name`.
fn centroid_of(study: &Study, name: &str) -> WorldPoint {
    let place = format!("region = '{name}'");
    study.write("region.toml", study.text("study.toml").replace("position_mm = [-16, 3, 26]", &place));
    study.aldini(&["run", "region.toml", "--until", "optimize", "--set", "optimize.lattice.levels=4"]).succeeded();
    let results: serde_json::Value = serde_json::from_str(&study.text("out/region/optimize/results.json")).unwrap();
    serde_json::from_value(results["targets"][0]["position_mm"].clone()).unwrap()
}

/// The header of two voxels of one byte, which meet at x = 0 and hold the whole head.
fn halves_header() -> [u8; 348] {
    let mut header = [0; 348];
    let mut put = |at: usize, bytes: &[u8]| header[at..][..bytes.len()].copy_from_slice(bytes);
    put(0, &348_i32.to_le_bytes());
    put(40, [3_i16, 2, 1, 1, 1, 1, 1, 1].map(i16::to_le_bytes).as_flattened());
    put(70, [2_i16, 8].map(i16::to_le_bytes).as_flattened());
    put(76, [1_f32, 80., 80., 80.].map(f32::to_le_bytes).as_flattened());
    put(254, &1_i16.to_le_bytes());
    put(280, [80_f32, 0., 0., -40., 0., 80., 0., 0., 0., 0., 80., 0.].map(f32::to_le_bytes).as_flattened());
    put(344, b"ni1");
    header
}

#[test]
fn a_mask_whose_two_transforms_disagree_gets_a_warning() {
    let (study, mut header) = (Study::sphere(), halves_header());
    // Coded, the qform puts the first voxel 40 mm from where the sform does.
    header[252] = 1;
    study.write("mask.hdr", header);
    study.write("mask.img", [1, 0]);
    study.edit("study.toml", "position_mm = [-16, 3, 26]", "mask = 'mask.hdr'");
    let run = study.run(&["--until", "optimize", "--set", "optimize.lattice.levels=4"]);
    assert!(run.json("optimize/results.json")["targets"][0]["position_mm"][0].as_f64().unwrap() < -14.0);
    run.outcome.says(&["the mask of target motor", "sform"]);
}

#[test]
fn an_atlas_in_a_header_and_an_image_file_follows_the_file_that_is_not_named() {
    let study = Study::sphere();
    study.edit("study.toml", "[anatomy]", "[anatomy]\natlas = { volume = 'atlas.hdr', names = 'names.tsv' }");
    study.write("names.tsv", "index\tname\n1\tone\n2\ttwo\n");
    study.write("atlas.hdr", halves_header());
    // Half of a shell has its centroid at 3 (R⁴ − r⁴) / 8 (R³ − r³).
    for (voxels, x) in [([1, 2], -15.05), ([2, 1], 15.05)] {
        study.write("atlas.img", voxels);
        let centroid = centroid_of(&study, "one");
        assert!(centroid.distance(WorldPoint::new(x, 0.0, 0.0)) < 1.0, "{centroid}");
    }
}

#[test]
fn an_annotation_names_the_tissue_around_its_vertices() {
    let study = Study::sphere();
    let atlas = "atlas = { surfaces = [{ surface = 'pial.obj', labels = 'lh.annot', prefix = 'lh.' }] }";
    study.edit("study.toml", "[anatomy]", &format!("[anatomy]\n{atlas}"));
    study.write("pial.obj", octahedron(29.0, 8));
    let words = |values: &[i32]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>();
    let entry = |name: &str, red| [words(&[name.len() as i32]), name.into(), words(&[red, 0, 0, 0])].concat();
    // Each vertex with its colour, and then a table of two colours.
    let vertices = words(&[6, 0, 9, 1, 9, 2, 7, 3, 9, 4, 9, 5, 9]);
    study.write("lh.annot", [vertices, words(&[1, 2, 0]), entry("rest", 9), entry("top", 7)].concat());
    let centroid = centroid_of(&study, "lh.top");
    assert!(centroid.distance(WorldPoint::new(0.0, 0.0, 29.0)) < 1.0, "{centroid}");
}

#[test]
fn a_ready_mesh_with_inverted_elements_gives_the_same_lead_field_as_a_sound_one() {
    let study = Study::sphere();
    let until = ["--until", "leadfield"];
    let own = study.run(&until);
    let nodes = aldini_formats::npy::read::<f64>(&own.bytes("mesh/nodes.npy")).unwrap().values;
    let corners = aldini_formats::npy::read::<u32>(&own.bytes("mesh/tetrahedra.npy")).unwrap().values;
    let tissues = aldini_formats::npy::read::<u8>(&own.bytes("mesh/tissue.npy")).unwrap().values;
    let right = own.bytes("leadfield/current_density.npy");

    let mut text = format!("{} 3 0 0\n", nodes.len() / 3);
    for (index, node) in nodes.chunks(3).enumerate() {
        writeln!(text, "{index} {} {} {}", node[0], node[1], node[2]).unwrap();
    }
    study.write("head.node", text);
    let mut text = format!("{} 4 1\n", tissues.len());
    for (index, (nodes, tissue)) in corners.chunks(4).zip(&tissues).enumerate() {
        let (c, d) = (nodes[2 + index % 2], nodes[3 - index % 2]);
        writeln!(text, "{index} {} {} {c} {d} {}", nodes[0], nodes[1], tissue + 1).unwrap();
    }
    study.write("head.ele", text);
    study.edit("study.toml", "volume = \"head.nii.gz\"", "mesh = \"head.node\"");
    let given = study.run(&until);
    assert!(given.bytes("leadfield/current_density.npy") == right);
    given.outcome.says(&[&format!("turned {} inverted", tissues.len() / 2)]);

    study.try_run(&["--set", "anatomy.close_skull_holes=true"]).refused(&["anatomy.mesh", "as it is"]);
    study.edit("study.toml", "labels = [4]", "labels = [5]");
    study.try_run(IMPORT).refused(&["head.node", "label 4", "elements"]);
    fs::remove_file(study.path("head.ele")).unwrap();
    study.try_run(IMPORT).refused(&["head.node", "head.ele"]);
}
