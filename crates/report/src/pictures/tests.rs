//! A hollow block in a box, with a field that is known everywhere.

use std::convert::Infallible;

use aldini_model::{BoundaryFace, FieldMatrix, TetMesh, Tetrahedron, TissueId, WorldPoint};

use super::cortex::Cortex;
use super::section::Section;
use super::volume::{VoxelGrid, VoxelPicture};
use super::*;

const CELLS: u32 = 12;
const CELL_MM: f64 = 10.0;
const MIDDLE: WorldPoint = WorldPoint::new(60.0, 60.0, 60.0);

/// Cubes of six tetrahedra each. Tissue 1 is a hollow block from 20 to 100 mm, with walls of 20 mm.
fn blocks() -> TetMesh {
    let side = CELLS + 1;
    let place = |node: u32| [node % side, node / side % side, node / side / side];
    let nodes = (0..side.pow(3)).map(|node| WorldPoint(place(node).map(|index| f64::from(index) * CELL_MM))).collect();
    let (mut elements, mut tissues) = (Vec::new(), Vec::new());
    for corner in (0..side.pow(3)).filter(|&node| !place(node).contains(&CELLS)) {
        let depth = place(corner).map(|index| index.min(CELLS - 1 - index)).into_iter().min().unwrap();
        let [x, y, z] = [1, side, side * side];
        for [a, b, c] in [[x, x + y, x + y + z], [y, y + z, x + y + z], [z, x + z, x + y + z]].into_iter().chain([
            [x + z, x, x + y + z],
            [x + y, y, x + y + z],
            [y + z, z, x + y + z],
        ]) {
            elements.push([0, a, b, c].map(|step| corner + step));
            tissues.push(TissueId(u8::from((2..4).contains(&depth))));
        }
    }
    TetMesh::new(nodes, elements, tissues).unwrap()
}

fn walls(mesh: &TetMesh) -> Vec<BoundaryFace> {
    let mut open = std::collections::BTreeMap::new();
    for (element, corners) in (0..).zip(mesh.elements()).filter(|&(at, _)| mesh.tissues()[at as usize].0 == 1) {
        for nodes in Tetrahedron::FACES.map(|face| face.map(|corner| corners[corner])) {
            let mut key = nodes;
            key.sort_unstable();
            if open.remove(&key).is_none() {
                open.insert(key, BoundaryFace { nodes, element });
            }
        }
    }
    open.into_values().collect()
}

/// E points up, and is the height in mm times the current in A.
fn upward_field(probes: &[FieldPoint], currents: &[Vec<f64>]) -> Result<FieldMatrix, Infallible> {
    let rows = probes.iter().flat_map(|probe| [0.0, 0.0, probe.position[2]]);
    let values = rows.flat_map(|per_ampere| currents.iter().map(move |amperes| per_ampere * amperes[0])).collect();
    Ok(FieldMatrix::new(probes.len(), currents.len(), values).unwrap())
}

#[test]
fn each_pixel_of_a_section_gets_an_element_that_holds_it() {
    let mesh = blocks();
    let bounds = mesh.bounds().unwrap();
    // The first point lies on planes of nodes, where every cut is degenerate.
    for section in [MIDDLE, WorldPoint::new(33.3, 47.1, 88.8)].iter().flat_map(|&at| Section::through(&mesh, at)) {
        let raster = section.plane.raster(bounds, 4.0);
        for (pixel, owner) in section.paint(&raster).into_iter().enumerate() {
            let weights =
                mesh.tetrahedron(owner.unwrap() as usize).barycentric(section.plane.lift(raster.centre_of(pixel)));
            assert!(weights.iter().all(|&weight| weight > -1e-6));
        }
    }
}

#[test]
fn the_interfaces_of_a_section_are_as_long_as_the_squares_that_it_cuts() {
    let mesh = blocks();
    for section in Section::through(&mesh, WorldPoint::new(53.0, 57.0, 66.0)) {
        let interfaces = section.sides().into_iter().filter(|side| side.1);
        let length: f64 = interfaces.map(|([a, b], _)| (a[0] - b[0]).hypot(a[1] - b[1])).sum();
        assert!((length - 4.0 * (120.0 + 80.0 + 40.0)).abs() < 1e-9);
    }
}

#[test]
fn each_voxel_has_the_tissue_at_its_centre_and_each_probe_an_element_that_holds_it() {
    let (mesh, brain) = (blocks(), [TissueId(1)]);
    let bounds = mesh.bounds().unwrap();
    // Centres 5 mm apart lie on faces, edges and nodes.
    for (voxel_mm, most_probes, stride) in [(3.7, 1e5, 1), (3.7, 2000.0, 2), (5.0, 1e5, 1)] {
        let grid = VoxelGrid::within(bounds, voxel_mm);
        let (volume, probes) = VoxelPicture::new(&mesh, &brain, grid, most_probes);
        assert_eq!(volume.stride, stride);
        let mut sampled = Vec::new();
        for (voxel, tissue) in (0..).zip(volume.tissues.unpack_bytes()) {
            let indices = grid.indices(voxel);
            let out_mm = (grid.centre_of(indices) - MIDDLE).0.into_iter().fold(0.0, |most, mm| mm.abs().max(most));
            let on_a_wall = [20.0, 40.0].iter().any(|wall| (out_mm - wall).abs() < 1e-6);
            assert!(tissue == 1 + u8::from((20.0..40.0).contains(&out_mm)) || (on_a_wall && tissue != 0));
            if tissue == 2 && indices.iter().all(|index| index.is_multiple_of(stride)) {
                sampled.push(grid.centre_of(indices));
            }
        }
        assert!(sampled.len() > 500 && probes.iter().map(|probe| probe.position).eq(sampled));
        for FieldPoint { element, position } in probes {
            assert_eq!(mesh.tissues()[element as usize], brain[0]);
            assert!(mesh.tetrahedron(element as usize).barycentric(position).iter().all(|&weight| weight > -1e-6));
        }
    }
}

#[test]
fn the_cortex_keeps_its_outside_and_loses_its_hidden_inside() {
    let mesh = blocks();
    let cortex = Cortex::new(&mesh, &walls(&mesh), 1e5);
    assert_eq!(cortex.vertices.len(), 9_usize.pow(3) - 7_usize.pow(3));
    assert!(cortex.vertices.iter().all(|vertex| vertex.outward.dot(vertex.probe.position - MIDDLE) > 39.0));
    assert!(Cortex::new(&mesh, &walls(&mesh), 200.0).vertices.len() < 200);
}

#[test]
fn pictures_hold_the_field_of_their_own_montage_and_equal_montages_share_them() {
    let mesh = blocks();
    let montages = [(0, vec![1e-3]), (1, vec![3e-3]), (0, vec![1e-3]), (0, vec![-2e-3])];
    let centres = [MIDDLE, WorldPoint::new(30.0, 30.0, 30.0)];
    let (cortex, cortex_faces, brain) = (TissueId(1), &walls(&mesh), [TissueId(1)]);
    let scene = Scene::new(&mesh, cortex, cortex_faces, &brain, &centres, &montages);
    let pictures = FieldPictures::new(&scene, upward_field).unwrap();
    assert_eq!(pictures.picture_of, [0, 1, 0, 2]);

    let vertices = Cortex::new(&mesh, cortex_faces, 1e5).vertices;
    let VoxelPicture { grid, stride, tissues } = &pictures.volume;
    let in_brain = (0..).zip(tissues.unpack_bytes()).filter(|&(_, tissue)| tissue == 2).map(|(at, _)| grid.indices(at));
    let sampled = in_brain.filter(|indices| indices.iter().all(|index| index.is_multiple_of(*stride)));
    let heights_mm: Vec<f64> = sampled.map(|indices| grid.centre_of(indices)[2]).collect();
    for (pictures, amperes) in pictures.montages.iter().zip([1e-3, 3e-3, -2e-3_f64]) {
        let (strengths, angles) = (pictures.on_cortex.bytes.unpack_bytes(), pictures.angles.unpack_bytes());
        for (index, vertex) in vertices.iter().enumerate() {
            let shown = pictures.on_cortex.max_v_per_m * (f64::from(strengths[index]) / 255.0).powi(2);
            assert!((shown / (vertex.probe.position[2] * amperes.abs()) - 1.0).abs() < 0.01);
            let cosine = (f64::from(angles[index]) / 0.7).to_radians().cos();
            assert!((cosine + vertex.outward[2] * amperes.signum()).abs() < 0.013);
        }
        assert!((pictures.in_slices.max_v_per_m / (100.0 * amperes.abs()) - 1.0).abs() < 0.01);
        let in_volume = pictures.in_volume.bytes.unpack_bytes();
        assert_eq!(in_volume.len(), heights_mm.len());
        for (byte, height_mm) in in_volume.into_iter().zip(&heights_mm) {
            let shown = pictures.in_volume.max_v_per_m * (f64::from(byte) / 255.0).powi(2);
            assert!((shown / (height_mm * amperes.abs()) - 1.0).abs() < 0.01);
        }
    }
}

#[test]
fn pictures_that_are_too_large_get_coarser_until_they_fit_and_keep_their_field() {
    let (mesh, cortex) = (blocks(), TissueId(1));
    let (cortex_faces, montages) = (&walls(&mesh), &[(0, vec![1e-3]), (0, vec![2e-3])]);
    let brain = [cortex];
    let scene = Scene::new(&mesh, cortex, cortex_faces, &brain, &[MIDDLE], montages);
    let budget = FieldPictures::new(&scene, upward_field).unwrap().len() / 2;
    let coarse = FieldPictures::within(budget, &scene, upward_field).unwrap();
    assert!((budget / 2..=budget).contains(&coarse.len()), "{} of {budget}", coarse.len());
    assert_eq!(coarse.picture_of, [0, 1]);
    for (pictures, at_top) in coarse.montages.iter().zip([0.1, 0.2]) {
        assert!((pictures.in_slices.max_v_per_m / at_top - 1.0).abs() < 0.1);
        assert!((pictures.on_cortex.max_v_per_m / at_top - 1.0).abs() < 0.1);
    }
    // The search ends even when nothing fits.
    assert!(FieldPictures::within(1, &scene, upward_field).unwrap().len() < coarse.len());
}
