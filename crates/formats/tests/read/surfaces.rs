use aldini_formats::{FormatError, Input, Parsed, Space, image, labels, limits, surface};
use aldini_model::{Affine, Grid, Surface};

use crate::specimens::images::{OBLIQUE, mgh};
use crate::specimens::surfaces::*;
use crate::specimens::{gzip, utf16};
use crate::{assert_near, refused};

fn read(bytes: impl AsRef<[u8]>) -> Result<Parsed<Surface>, FormatError> {
    surface::read(&Input::new("skin", bytes.as_ref()), None)
}

fn coordinates(surface: &Surface) -> Vec<f64> {
    surface.vertices().iter().flat_map(|vertex| vertex.0).collect()
}

/// Asserts that a file gives exactly the tetrahedron, and returns its warnings.
#[track_caller]
fn check(bytes: impl AsRef<[u8]>) -> Vec<String> {
    let Parsed { value: surface, warnings, .. } = read(bytes).unwrap();
    assert_eq!(coordinates(&surface), VERTICES.map(|vertex| vertex.map(f64::from)).as_flattened());
    assert_eq!(surface.triangles(), TRIANGLES.map(|triangle| triangle.map(|corner| corner as u32)));
    warnings
}

/// Asserts that the tetrahedron was turned about z and shifted, as the oblique volume is.
#[track_caller]
fn check_moved(surface: Surface) {
    assert_near(&coordinates(&surface), &[5., -9., 27., -7., 7., 27., 13., -3., 27., 5., -9., 57.5], 1e-5);
}

#[test]
fn text_formats_however_they_are_saved() {
    for text in [ASC, TRI, OFF, OBJ, PLY, &text_stl("solid skin", 1), &gifti("ASCII", false, "")] {
        check(text);
        check(text.trim_end());
        check(text.replace('\n', "\r\n"));
        check(text.replace('\n', "\r"));
        check(format!("\u{feff}{text}"));
        check(utf16(text, false));
        check(gzip(text.as_bytes()));
    }
    check(OFF.replace("OFF\n# a comment\n", "COFF "));
    check("- 4\n0 0 0 0 0 1\n0 20 0 0 0 1\n10 0 0 0 0 1\n0 0 30.5 0 0 1\n- 4 4 4\n0 1 2\n0 2 3\n0 3 1\n2 1 3\n");
}

#[test]
fn binary_formats_in_every_layout() {
    for foreign in [false, true] {
        check(binary_ply(foreign));
        for encoding in ["ASCII", "Base64Binary", "GZipBase64Binary"] {
            assert!(check(gifti(encoding, foreign, "")).is_empty());
        }
    }
    check(
        gifti("ASCII", false, "")
            .replace("RowMajor", "ColumnMajor")
            .replace("0 1 2 0 2 3 0 3 1 2", "0 1 2\n0 2 3\n0 3 1\n2")
            .replace("0 0 0 0 20 0 10 0 0 0", "0 0 0\n0 20 0\n10 0 0\n0"),
    );
}

#[test]
fn stl_of_every_kind_is_one_welded_surface() {
    for comment in ["", "solid x", "solid", "OFF", "ply"] {
        check(binary_stl(comment));
    }
    check([binary_stl("solid padded"), vec![0; 4]].concat());
    check(text_stl("solid", 1));
    check(text_stl("  solid part", 4));
    check(text_stl("solid a", 1).to_uppercase());
    check(text_stl("solid a", 1).replace("normal 0 0 1", "normal nan -1.#IND nan"));
}

/// Why `stl_io` is not handed a file as it is.
#[test]
fn stl_io_misreads_ordinary_files() {
    let counts = |bytes: Vec<u8>| {
        stl_io::read_stl(&mut std::io::Cursor::new(bytes)).ok().map(|mesh| (mesh.vertices.len(), mesh.faces.len()))
    };
    assert_eq!(counts(binary_stl("solid x")), None);
    assert_eq!(counts(text_stl("solid", 1).into()), None);
    assert_eq!(counts(binary_stl("")), Some((7, 4)));
    assert_eq!(counts(text_stl("solid a", 2).into()), Some((4, 2)));
}

#[test]
fn polygons_become_triangles() {
    assert_eq!(
        read("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n").unwrap().value.triangles(),
        [[0, 1, 2], [0, 2, 3]]
    );
}

#[test]
fn freesurfer_geometry_is_applied_once() {
    let volume = image::read_grid(&Input::new("", &mgh(&OBLIQUE, 1))).unwrap().value;
    let other = Grid::new([9; 3], Affine::IDENTITY).unwrap();
    let with = |bytes: &[u8], reference| surface::read(&Input::new("", bytes), Some(reference)).unwrap();
    let (own, bare) = (freesurfer(&footer(0, &OBLIQUE)), freesurfer(&[]));
    check_moved(read(&own).unwrap().value);
    check_moved(with(&own, &other).value);
    let asks_for_the_volume =
        |warnings: Vec<String>| matches!(&warnings[..], [only] if only.contains("which volume it was made from"));
    for without_geometry in [&bare, ASC.as_bytes(), TRI.as_bytes()] {
        assert!(asks_for_the_volume(check(without_geometry)));
        let placed = with(without_geometry, &volume);
        assert!(placed.warnings.is_empty());
        check_moved(placed.value);
    }
    assert!(with(&bare, &other).warnings[0].contains("LIA"));
    let in_scanner_frame = freesurfer(&footer(1, &OBLIQUE));
    assert_eq!(with(&in_scanner_frame, &volume), read(OFF).unwrap());
    assert!(asks_for_the_volume(check(freesurfer(b"\0\0\0\x14valid = 0  # volume info invalid\n"))));
    refused(read(&own[..own.len() - 40]), &["damaged"]);
}

#[test]
fn gifti_is_moved_unless_it_names_its_space() {
    let system = |from, to| {
        format!(
            "<CoordinateSystemTransformMatrix><DataSpace>NIFTI_XFORM_{from}</DataSpace><TransformedSpace>NIFTI_XFORM_{to}\
             </TransformedSpace><MatrixData>.8 -.6 0 5 .6 .8 0 -9 0 0 1 27 0 0 0 1</MatrixData></CoordinateSystemTransformMatrix>"
        )
    };
    let by_metadata = read(gifti("ASCII", false, &volume_geometry())).unwrap();
    assert!(by_metadata.warnings[0].contains("surface frame"));
    check_moved(by_metadata.value);
    check_moved(read(gifti("ASCII", false, &(volume_geometry() + &system("UNKNOWN", "SCANNER_ANAT")))).unwrap().value);
    check(gifti("ASCII", false, &(volume_geometry() + &system("SCANNER_ANAT", "UNKNOWN"))));
    check(gifti("ASCII", false, &system("UNKNOWN", "TALAIRACH")));
}

#[test]
fn broken_surfaces_are_refused_with_their_fault() {
    let (stl, text) = (binary_stl("solid x"), text_stl("solid", 1));
    refused(read(&stl[..stl.len() - 9]), &["claims 4 triangles", "room for 3"]);
    refused(read(text.replace("endsolid", "")), &["ends too soon"]);
    refused(read(text.replace("3.05e1", "x")), &["triangle 2"]);
    refused(read(OFF.replace("3 2 1 3", "3 2 1 4")), &["node 4"]);
    refused(read(OBJ.replace("v 0 20 0", "v 0 2,5 0")), &["line 5", "2,5"]);
    refused(read(ASC.replace("30.5", "nan")), &["vertex 3", "finite"]);
    refused(read(ASC.replace("4 4", "4000000000 4")), &["limit"]);
    refused(read(PLY.replace("vertex 4", "vertex 40000000")), &["ends too soon", "vertices"]);
    refused(read("v 0 0 0\n"), &["no triangle"]);
    refused(read(GIFTI_LABELS), &["POINTSET"]);
    refused(read(gifti("ASCII", false, "").replace("'ASCII'", "'ExternalFileBinary'")), &["gifti_tool"]);
    refused(read(b"\xff\xff\xff\0\0\0\x04"), &["a value for each vertex"]);
    refused(read(""), &["known format"]);
}

#[test]
fn xml_cannot_exhaust_the_stack_or_memory() {
    for opening in ["<a>", "<a b='/>'>", "<a><!-- </a> -->"] {
        refused(read(format!("<GIFTI>{}", opening.repeat(100_000))), &["nests"]);
    }
    refused(read("<!DOCTYPE GIFTI [<!ENTITY a 'aaaa'>]><GIFTI>&a;</GIFTI>"), &["entities"]);
}

#[test]
fn a_gzip_bomb_is_refused() {
    const MEMBER: usize = 1 << 22;
    let bomb = gzip(&vec![0; MEMBER]).repeat(limits::UNPACKED_BYTES.most() as usize / MEMBER + 1);
    refused(read(bomb), &["unpacked", "limit"]);
}

#[test]
fn annotations_and_gifti_labels_agree() {
    let read = |bytes: &[u8]| labels::read(&Input::new("", bytes));
    for file in [annotation(true), annotation(false), gzip(GIFTI_LABELS.as_bytes())] {
        let found = read(&file).unwrap().value;
        assert_eq!(found.labels, [Some(1), Some(0), None, Some(1)]);
        assert_eq!(found.names, [(0, "cuneus".into()), (1, "insula".into())]);
    }
    refused(read(&annotation(true)[..36]), &["no colour table"]);
    refused(read(OFF.as_bytes()), &[".annot"]);
}

#[test]
fn a_file_headed_lps_is_turned_to_ras() {
    let headed = |said: &str| {
        let comment = format!("3D Slicer output. {said}");
        let ply = |bytes: &[u8]| [b"ply\ncomment ", said.as_bytes(), &bytes[3..]].concat();
        [
            binary_stl(&comment),
            gzip(&[binary_stl(&comment), vec![0; 4]].concat()),
            text_stl(&format!("solid {comment}"), 2).into(),
            format!("# {comment}\r\n{OBJ}").into(),
            OFF.replace("a comment", said).into(),
            ply(PLY.as_bytes()),
            ply(&binary_ply(false)),
        ]
    };
    for file in ["SPACE=LPS", "space=lps, in mm"].into_iter().flat_map(headed) {
        let Parsed { value: surface, warnings, .. } = read(file).unwrap();
        assert_eq!(coordinates(&surface), [0., 0., 0., 0., -20., 0., -10., 0., 0., 0., 0., 30.5]);
        assert_eq!(surface.triangles(), read(OFF).unwrap().value.triangles());
        assert!(warnings[0].contains("LPS"));
    }
    for file in ["SPACE=RAS", "COLORSPACE=RGB"].into_iter().flat_map(headed) {
        assert!(check(file).is_empty());
    }
    headed("SPACE=LAS").into_iter().for_each(|file| refused(read(file), &["LAS"]));
    refused(read(format!("# SPACE=LPS\n# SPACE=RAS\n{OBJ}")), &["both"]);
}

fn in_space(name: &str) -> String {
    format!("<CoordinateSystemTransformMatrix><DataSpace>{name}</DataSpace></CoordinateSystemTransformMatrix>")
}

#[test]
fn a_reference_moves_only_the_gifti_that_nothing_else_places() {
    let volume = image::read_grid(&Input::new("", &mgh(&OBLIQUE, 1))).unwrap().value;
    let with = |about: &str| surface::read(&Input::new("", gifti("ASCII", false, about).as_bytes()), Some(&volume));
    for about in [String::new(), in_space("NIFTI_XFORM_UNKNOWN"), volume_geometry()] {
        let placed = with(&about).unwrap();
        assert!(placed.warnings[0].contains("surface frame"));
        check_moved(placed.value);
    }
    assert_eq!(with(&in_space("NIFTI_XFORM_SCANNER_ANAT")).unwrap(), read(OFF).unwrap());
}

#[test]
fn gifti_declares_its_space_unless_workbench_wrote_talairach_by_habit() {
    let space = |about: &str| surface::read_space(&Input::new("", gifti("ASCII", false, about).as_bytes())).unwrap();
    let talairach = in_space("NIFTI_XFORM_TALAIRACH");
    let by_habit = format!("<MD><Name>ProgramProvenance</Name><Value>Connectome Workbench</Value></MD>{talairach}");
    assert_eq!(space(""), Space::Unknown);
    assert_eq!(space(&volume_geometry()), Space::Scanner);
    assert_eq!(space(&in_space("NIFTI_XFORM_MNI_152")), Space::Mni);
    assert_eq!(space(&talairach), Space::Talairach);
    assert_eq!(space(&by_habit), Space::Aligned);
    assert!(check(gifti("ASCII", false, &by_habit))[0].contains("Talairach"));
}
