use aldini_formats::mesh::{self, TaggedMesh};
use aldini_formats::{FormatError, Input, Parsed};
use aldini_model::WorldPoint;

use crate::refused;
use crate::specimens::meshes::*;
use crate::specimens::{gzip, packed};

type Outcome = Result<Parsed<TaggedMesh>, FormatError>;

fn read(bytes: impl AsRef<[u8]>) -> Outcome {
    mesh::read(&Input::new("head.msh", bytes.as_ref()))
}

fn read_pair(one: &str, other: &str) -> Outcome {
    mesh::read(&Input::new("", one.as_bytes()).with_companion(Some(other.as_bytes())))
}

/// Asserts the two tetrahedra with these tags, and returns the warnings.
#[track_caller]
fn check(outcome: Outcome, tags: [i32; 2]) -> Vec<String> {
    let Parsed { value: mesh, warnings, .. } = outcome.unwrap();
    assert_eq!(mesh.nodes, NODES.map(WorldPoint));
    assert_eq!((&mesh.elements[..], &mesh.tags[..]), (&[[0, 1, 2, 3], [1, 2, 3, 4]][..], &tags[..]));
    warnings
}

#[test]
fn every_format_gives_the_same_mesh() {
    for text in [GMSH_2, GMSH_4] {
        check(read(text), [5, 7]);
        check(read(text.replace('\n', "\r\n")), [5, 7]);
        check(read(gzip(text.as_bytes())), [5, 7]);
    }
    for big_endian in [false, true] {
        check(read(binary_gmsh_2(big_endian)), [5, 7]);
        check(read(binary_gmsh_4(big_endian)), [5, 7]);
    }
    check(read_pair(NODE, ELE), [5, 7]);
    check(read_pair(&ELE.replace('\n', "\r\n"), NODE), [5, 7]);
    assert_eq!(read(GMSH_2).unwrap().value.names, [(5, "grey #1".into())]);
}

#[test]
fn elementary_tags_serve_only_when_there_are_no_physical_ones() {
    check(read(GMSH_2.replace("4 2 5 1", "4 2 0 1").replace("4 3 7 2", "4 3 0 2")), [1, 2]);
    check(read(GMSH_2.replace("4 3 7 2", "4 3 0 5")), [5, 0]);
    check(read(GMSH_4.replace("1 5 1 -1", "0 0").replace("1 7 0", "0 0")), [1, 2]);
    check(read(GMSH_4.replace("1 7 0", "0 0")), [5, 0]);
}

#[test]
fn what_is_simplified_gets_a_warning() {
    assert!(check(read(GMSH_4.replace("1 7 0", "2 7 9 0")), [5, 7])[0].contains("several physical groups"));
    let curved = GMSH_2.replace("4 2 5 1 10 2 3 4", "11 2 5 1 10 2 3 4 13 13 13 13 13 13");
    assert!(check(read(curved), [5, 7])[0].contains("corners"));
    assert!(check(read_pair(NODE, "2 4 0\n0 0 1 2 3\n1 1 2 3 4\n"), [1, 1])[0].contains("no region"));
}

#[test]
fn broken_meshes_are_refused_with_their_fault() {
    refused(read(GMSH_2.replace("3 4 13\n", "3 4 12\n")), &["line 24", "node 12"]);
    refused(read(GMSH_2.replace("\n13 1 1", "\n10 1 1")), &["two nodes", "10"]);
    refused(read(GMSH_2.replace("$Elements\n3", "$Elements\n2")), &["$Elements", "counts"]);
    refused(read(GMSH_2.replace("\n3 4 3 7", "\n3 5 3 7")), &["type 5", "hexahedra"]);
    refused(read(GMSH_2.replace("$Nodes\n5", "$Nodes\n5000000000")), &["limit"]);
    refused(read(GMSH_4.replace("4.1", "4")), &["format 4", "2.2 or 4.1"]);
    refused(read(&binary_gmsh_4(false)[..500]), &["ends too soon"]);
    refused(read(&GMSH_2[..GMSH_2.find("$Elements").unwrap()]), &["no tetrahedra"]);
    refused(read_pair(NODE, &ELE.replace("7.0", "7.5")), &[".ele file", "line 3", "7.5"]);
    refused(read_pair(NODE, NODE), &["TetGen"]);
    refused(read(NODE), &[".ele"]);
}

#[test]
fn parametric_nodes_are_nodes() {
    let parameters = |dimension: usize| &[0.25_f64, 0.5][..dimension % 3];
    let nodes = || [10, 2, 3, 4, 13].into_iter().zip(NODES).zip([0, 1, 2, 3, 2]);
    let text = nodes().map(|((number, [x, y, z]), dimension)| {
        let place: String = parameters(dimension).iter().map(|value| format!(" {value}")).collect();
        format!("{number} {x} {y} {z} {dimension} 1{place}\n").into_bytes()
    });
    let binary = nodes().map(|((number, node), dimension)| {
        let entity = packed(&[dimension as i32, 1], false);
        [packed(&[number], false), packed(&node, false), entity, packed(parameters(dimension), false)].concat()
    });
    for (file, nodes) in [(GMSH_2.into(), text.collect::<Vec<_>>()), (binary_gmsh_2(false), binary.collect())] {
        let find = |word: &[u8]| file.windows(word.len()).position(|window| window == word).unwrap();
        let (before, after) = (&file[..find(b"$Nodes")], &file[find(b"$Elements")..]);
        check(
            read([before, b"$ParametricNodes\n5\n", &nodes.concat(), b"$EndParametricNodes\n", after].concat()),
            [5, 7],
        );
    }
    check(read(GMSH_4.replace("Nodes", "ParametricNodes")), [5, 7]);
}
