//! Files that declare a template's space, and GIFTI surfaces that declare none.

use std::fs::{self, File};

use aldini_formats::export::{Voxels, write_nifti_in};
use aldini_formats::{Input, Space, image};
use aldini_model::{Affine, Grid, WorldPoint};
use aldini_tests::{SHELLS, Study};

const IMPORT: &[&str] = &["--until", "import"];
const HEAD: Affine = Affine([[2., 0., 0., -55.], [0., 2., 0., -55.], [0., 0., 2., -55.]]);
const MIRRORED: Affine = Affine([[0., -2., 0., 55.], [2., 0., 0., -55.], [0., 0., 2., -55.]]);
const OTHER: Affine = Affine([[2., 0., 0., -54.], [0., 2., 0., -58.], [0., 0., 2., -52.]]);

/// Writes the layered ball.
fn write(study: &Study, name: &str, space: Space, affine: Affine) {
    let grid = Grid::new([56; 3], affine).unwrap();
    let radius = |offset| grid.centre(offset).distance(WorldPoint::ORIGIN);
    let label = |offset| SHELLS.iter().filter(|(_, outer)| radius(offset) < *outer).count() as u16;
    let labels: Vec<u16> = (0..grid.voxel_count()).map(label).collect();
    write_nifti_in(File::create(study.path(name)).unwrap(), space, &grid, Voxels::Labels(&labels), "").unwrap();
}

/// Imports the head afresh, with some settings.
fn import(study: &Study, settings: &[&str]) -> aldini_tests::Outcome {
    fs::remove_dir_all(study.path("out")).ok();
    let settings = settings.iter().flat_map(|setting| ["--set", setting]);
    study.try_run(&IMPORT.iter().copied().chain(settings).collect::<Vec<_>>())
}

#[test]
fn an_atlas_in_a_template_serves_only_a_head_in_it() {
    let study = Study::sphere();
    study.edit("study.toml", "[anatomy]", "[anatomy]\natlas = { volume = 'atlas.nii.gz', names = 'atlas.tsv' }");
    study.write("atlas.tsv", "index\tname\n1\ta\n2\tb\n3\tc\n4\td\n");
    for (space, name) in [(Space::Talairach, "Talairach"), (Space::OtherTemplate, "template"), (Space::Mni, "MNI")] {
        write(&study, "atlas.nii.gz", space, MIRRORED);
        import(&study, &[]).succeeded();
        write(&study, "atlas.nii.gz", space, OTHER);
        import(&study, &[]).refused(&["atlas.nii.gz", name, "anatomy.atlas.space"]);
    }
    import(&study, &["anatomy.atlas.space=subject"]).succeeded();
    import(&study, &["anatomy.space=mni"]).succeeded();
    import(&study, &["anatomy.atlas.space=mni"]).succeeded();

    write(&study, "head.nii.gz", Space::Mni, HEAD);
    import(&study, &[]).succeeded();
    import(&study, &["anatomy.atlas.space=mni"]).succeeded();
    import(&study, &["anatomy.space=subject"]).refused(&["atlas.nii.gz", "MNI"]);
    write(&study, "atlas.nii.gz", Space::Talairach, OTHER);
    import(&study, &[]).refused(&["declares Talairach", "is in MNI"]);
}

/// A study with a lesion: a tetrahedron in the white matter, as GIFTI.
fn with_lesion(space: &str) -> Study {
    let study = Study::sphere();
    let array = |intent: &str, about: &str, data: &str| {
        format!(
            "<DataArray Intent='NIFTI_INTENT_{intent}' Dimensionality='2' Dim0='4' Dim1='3' Encoding='ASCII'>{about}\
             <Data>{data}</Data></DataArray>"
        )
    };
    let system = format!("<DataSpace>NIFTI_XFORM_{space}</DataSpace>");
    let system = format!("<CoordinateSystemTransformMatrix>{system}</CoordinateSystemTransformMatrix>");
    let points = array("POINTSET", &system, "0 0 0 0 18 0 18 0 0 0 0 18");
    study.write("lesion.gii", format!("<GIFTI>{points}{}</GIFTI>", array("TRIANGLE", "", "0 1 2 0 2 3 0 3 1 2 1 3")));
    study.edit(
        "study.toml",
        "[mesh]",
        "[[tissue]]\nname = 'lesion'\nsurfaces = ['lesion.gii']\nconductivity = 1\n[mesh]",
    );
    study
}

#[test]
fn a_tissue_in_a_template_serves_only_a_head_in_it() {
    let study = with_lesion("MNI_152");
    import(&study, &[]).refused(&["lesion.gii", "MNI", "anatomy.space"]);
    import(&study, &["anatomy.space=subject"]).succeeded().says(&["declares MNI"]);
    write(&study, "head.nii.gz", Space::Mni, HEAD);
    assert!(!import(&study, &[]).succeeded().stderr.contains("MNI"));

    let study = Study::sphere();
    write(&study, "map.nii.gz", Space::Mni, OTHER);
    study.edit(
        "study.toml",
        "[mesh]",
        "[[tissue]]\nname = 'lesion'\nprobability = 'map.nii.gz'\nconductivity = 1\n[mesh]",
    );
    import(&study, &[]).refused(&["map.nii.gz", "MNI"]);
}

#[test]
fn only_a_named_reference_moves_a_gifti_surface_that_names_no_frame() {
    let study = with_lesion("UNKNOWN");
    // The ball as MGH, stored LIA, with its c_ras at (−1, 1, −1).
    let ball = image::read(&Input::new("", &fs::read(study.path("head.nii.gz")).unwrap())).unwrap().value;
    let geometry: [f32; 15] = [2., 2., 2., -1., 0., 0., 0., 0., -1., 0., 1., 0., -1., 1., -1.];
    let mut mgh = [1, 56, 56, 56, 1, 0, 0].map(i32::to_be_bytes).concat();
    mgh.extend([&[0, 1], geometry.map(f32::to_be_bytes).as_flattened()].concat());
    mgh.resize(284, 0);
    mgh.extend(ball.values().iter().map(|&label| label as u8));
    study.write("head.mgh", mgh);

    import(&study, &["anatomy.volume=head.mgh"]).succeeded().says(&["taken to be in the scanner's"]);
    import(&study, &["anatomy.surface_reference=head.mgh"]).succeeded().says(&["moved by the reference"]);
}

#[test]
fn exported_images_keep_the_space_of_the_head() {
    let study = Study::sphere();
    let cases = [
        (Space::Mni, None, Space::Mni),
        (Space::Aligned, None, Space::Aligned),
        (Space::Aligned, Some("anatomy.space=mni"), Space::Mni),
    ];
    for (declared, setting, right) in cases {
        write(&study, "head.nii.gz", declared, HEAD);
        let mut arguments = vec!["export", "study.toml", "nifti", "--no-fields"];
        arguments.extend(setting.into_iter().flat_map(|setting| ["--set", setting]));
        study.aldini(&arguments).succeeded();
        let bytes = fs::read(study.path("out/study/export/head_tissues.nii.gz")).unwrap();
        assert_eq!(image::read_space(&Input::new("", &bytes)).unwrap(), right);
    }
}

#[test]
fn a_mask_in_a_template_serves_only_a_head_in_it() {
    let study = Study::sphere();
    study.edit("study.toml", "position_mm = [-16, 3, 26]", "mask = 'mask.nii.gz'");
    let check = |flags: &[&str]| study.aldini(&[&["check", "study.toml"], flags].concat());
    write(&study, "mask.nii.gz", Space::Mni, OTHER);
    check(&[]).refused(&["mask.nii.gz", "MNI"]);
    check(&["--set", "anatomy.space=mni"]).succeeded();
    write(&study, "mask.nii.gz", Space::Mni, MIRRORED);
    check(&[]).succeeded();
}

#[test]
fn a_cached_import_does_not_outlive_the_setting_that_allowed_it() {
    let study = with_lesion("MNI_152");
    import(&study, &["anatomy.space=mni"]).succeeded();
    study.try_run(IMPORT).refused(&["lesion.gii", "MNI"]);
}

#[test]
fn a_bids_name_declares_a_space_as_a_header_does() {
    let study = Study::sphere();
    let [mask, head] = ["mask", "dseg"].map(|suffix| format!("sub-1_space-MNI152NLin2009cAsym_{suffix}.nii.gz"));
    study.edit("study.toml", "position_mm = [-16, 3, 26]", &format!("mask = '{mask}'"));
    write(&study, &mask, Space::Aligned, OTHER);
    write(&study, &head, Space::Aligned, HEAD);
    study.aldini(&["check", "study.toml"]).refused(&[&mask, "declares MNI"]);
    study.aldini(&["check", "study.toml", "--set", &format!("anatomy.volume={head}")]).succeeded();

    // The same bytes under another name are not taken from the cache.
    study.edit(
        "study.toml",
        "[mesh]",
        "[[tissue]]\nname = 'lesion'\nprobability = 'map.nii.gz'\nconductivity = 1\n[mesh]",
    );
    let speck = Grid::new([3; 3], Affine([[2., 0., 0., 0.], [0., 2., 0., 0.], [0., 0., 2., 0.]])).unwrap();
    write_nifti_in(
        File::create(study.path("map.nii.gz")).unwrap(),
        Space::Aligned,
        &speck,
        Voxels::Scalars(&[1.0; 27]),
        "",
    )
    .unwrap();
    study.run(IMPORT);
    fs::rename(study.path("map.nii.gz"), study.path("space-MNI305_map.nii.gz")).unwrap();
    study.edit("study.toml", "map.nii.gz", "space-MNI305_map.nii.gz");
    study.try_run(IMPORT).refused(&["declares MNI"]);
}

#[test]
fn a_mask_that_misses_the_sampled_tissue_may_be_widened() {
    let study = Study::sphere();
    study.edit("study.toml", "position_mm = [-16, 3, 26]", "mask = 'mask.nii.gz'");
    let (core, file) = (Grid::new([3; 3], Affine::IDENTITY).unwrap(), File::create(study.path("mask.nii.gz")).unwrap());
    write_nifti_in(file, Space::Aligned, &core, Voxels::Labels(&[1; 27]), "").unwrap();
    study.aldini(&["check", "study.toml"]).refused(&["is empty within", "widen the mask"]);
}
