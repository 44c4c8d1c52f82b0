//! The mesher against shapes whose volumes and contacts are known.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::PI;

use aldini_mesh::{MeshError, MeshOptions, Quality, estimate_size, generate, outer_surface, tissue_boundary};
use aldini_model::{Anatomy, Bounds, Millimetres, Silent, TetMesh, Tetrahedron, TissueId, Triangle, Vec3, WorldPoint};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// An anatomy given as a formula within a cube.
struct Formula<F> {
    half_side_mm: f64,
    tissue: F,
}

impl<F: Fn(WorldPoint) -> Option<u8> + Sync> Anatomy for Formula<F> {
    fn tissue_at(&self, point: WorldPoint) -> Option<TissueId> {
        self.bounds().contains(point).then(|| (self.tissue)(point))?.map(TissueId)
    }

    fn bounds(&self) -> Bounds {
        Bounds { min: WorldPoint([-self.half_side_mm; 3]), max: WorldPoint([self.half_side_mm; 3]) }
    }

    fn detail(&self) -> Millimetres {
        Millimetres(1.0)
    }
}

/// Concentric shells, numbered from the inside.
fn shells(centre: WorldPoint, radii_mm: Vec<f64>) -> impl Anatomy {
    let half_side_mm = radii_mm[radii_mm.len() - 1] + 2.0;
    let tissue = move |point: WorldPoint| radii_mm.iter().position(|&r| point.distance(centre) < r).map(|at| at as u8);
    Formula { half_side_mm, tissue }
}

fn mesh_of(anatomy: &dyn Anatomy, resolution_mm: f64) -> Result<TetMesh, MeshError> {
    generate(anatomy, &MeshOptions::new(Millimetres(resolution_mm)), &Silent)
}

/// Meshes an anatomy, and asserts all that every mesh must satisfy.
fn check(anatomy: &dyn Anatomy, resolution_mm: f64) -> (TetMesh, Quality) {
    let mesh = mesh_of(anatomy, resolution_mm).unwrap();
    let mut faces = BTreeSet::new();
    for (element, nodes) in mesh.elements().iter().enumerate() {
        assert!(mesh.tetrahedron(element).volume_mm3() > 0.0);
        for face in Tetrahedron::FACES {
            let mut face = face.map(|corner| nodes[corner]);
            let lowest = (0..3).min_by_key(|&corner| face[corner]).unwrap();
            face.rotate_left(lowest);
            assert!(faces.insert(face), "two elements lie on the same side of {face:?}");
        }
    }
    let used: BTreeSet<u32> = mesh.elements().as_flattened().iter().copied().collect();
    assert_eq!(used.len(), mesh.nodes().len());
    let quality = Quality::of(&mesh);
    assert!(quality.min_dihedral_deg >= 8.0 && quality.max_dihedral_deg <= 172.0, "{quality:?}");
    assert!(quality.median_interface_edge_mm.is_none_or(|edge| edge <= 1.4 * resolution_mm), "{quality:?}");
    (mesh, quality)
}

/// The nodes that two tissues share.
fn contacts(mesh: &TetMesh, a: u8, b: u8) -> Vec<WorldPoint> {
    let nodes_of = |wanted: u8| -> BTreeSet<u32> {
        let elements = mesh.elements().iter().zip(mesh.tissues());
        elements.filter(|(_, tissue)| tissue.0 == wanted).flat_map(|(nodes, _)| *nodes).collect()
    };
    nodes_of(a).intersection(&nodes_of(b)).map(|&node| mesh.nodes()[node as usize]).collect()
}

fn ball_mm3(radius_mm: f64) -> f64 {
    4.0 / 3.0 * PI * radius_mm.powi(3)
}

#[test]
fn shells_keep_their_volumes_and_have_no_inner_cracks() {
    let (mesh, quality) = check(&shells(WorldPoint::new(0.3, -0.7, 1.1), vec![20.0, 24.0, 26.0, 30.0]), 2.0);
    let exact = [(0.0, 20.0), (20.0, 24.0), (24.0, 26.0), (26.0, 30.0)].map(|(r, s)| ball_mm3(s) - ball_mm3(r));
    for (found, exact) in quality.tissue_volumes_mm3.iter().zip(exact) {
        assert!((found / exact - 1.0).abs() < 0.002, "{found} for {exact}");
    }
    // Open faces beyond the sphere's own area would be cracks.
    let area_mm2: f64 = (tissue_boundary(&mesh, |_| true).iter())
        .map(|face| Triangle(face.nodes.map(|node| mesh.nodes()[node as usize])).area_vector_mm2().norm())
        .sum();
    assert!((area_mm2 / (4.0 * PI * 900.0) - 1.0).abs() < 0.002, "{area_mm2}");
}

#[test]
fn elements_grow_away_from_interfaces() {
    let (mesh, _) = check(&shells(WorldPoint::ORIGIN, vec![30.0]), 1.0);
    let mut by_depth: BTreeMap<u32, Vec<f64>> = BTreeMap::new();
    for element in (0..mesh.elements().len()).map(|element| mesh.tetrahedron(element)) {
        let depth_mm = 30.0 - element.centroid().distance(WorldPoint::ORIGIN);
        by_depth.entry(depth_mm as u32).or_default().push(element.volume_mm3());
    }
    let mean = |depth_mm: u32| by_depth[&depth_mm].iter().sum::<f64>() / by_depth[&depth_mm].len() as f64;
    assert!(mean(6) > 4.0 * mean(0) && mean(22) > 30.0 * mean(0), "{} {} {}", mean(0), mean(6), mean(22));
}

#[test]
fn a_layer_with_room_for_one_coarse_cell_stays_fine() {
    // Cells are 1.5 mm wide, and an element of the finest lattice fills a twelfth of one.
    let (mesh, _) = check(&shells(WorldPoint::ORIGIN, vec![20.0, 26.0]), 1.0);
    let in_layer = (0..mesh.elements().len()).filter(|&element| mesh.tissues()[element] == TissueId(1));
    let largest_mm3 = in_layer.map(|element| mesh.tetrahedron(element).volume_mm3()).fold(0.0, f64::max);
    assert!(largest_mm3 < 2.5 * 1.5_f64.powi(3) / 12.0, "{largest_mm3}");
}

#[test]
fn inner_nodes_lie_at_the_centroid_of_their_elements() {
    let (mesh, _) = check(&shells(WorldPoint::ORIGIN, vec![12.0, 17.0]), 1.0);
    let mut moments = vec![(Vec3::ZERO, 0.0); mesh.nodes().len()];
    for (element, nodes) in mesh.elements().iter().enumerate() {
        let (centroid, volume_mm3) = (mesh.tetrahedron(element).centroid(), mesh.tetrahedron(element).volume_mm3());
        for node in nodes.map(|node| node as usize) {
            moments[node].0 += (centroid - mesh.nodes()[node]) * volume_mm3;
            moments[node].1 += volume_mm3;
        }
    }
    let inner =
        mesh.nodes().iter().zip(moments).filter(|(node, _)| (12.3..16.7).contains(&node.distance(WorldPoint::ORIGIN)));
    let gaps_mm: Vec<f64> = inner.map(|(_, (moment, volume_mm3))| moment.norm() / volume_mm3).collect();
    let mean_mm = gaps_mm.iter().sum::<f64>() / gaps_mm.len() as f64;
    assert!(mean_mm < 0.025, "{mean_mm}");
}

#[test]
fn a_hole_in_the_anatomy_is_the_only_hole_in_the_mesh() {
    let is_in_hole = |point: WorldPoint, radius_mm: f64| point[2] > 0.0 && point[0].hypot(point[1]) < radius_mm;
    let tissue = |point: WorldPoint| match point.distance(WorldPoint::ORIGIN) {
        ..16.0 => Some(0),
        ..17.0 if !is_in_hole(point, 4.0) => Some(1),
        ..22.0 => Some(2),
        _ => None,
    };
    let (mesh, _) = check(&Formula { half_side_mm: 23.0, tissue }, 2.0);
    let touching = contacts(&mesh, 0, 2);
    assert!(!touching.is_empty() && touching.iter().all(|&node| is_in_hole(node, 4.0 + 2.0)), "{touching:?}");
}

#[test]
fn speckled_labels_give_a_sound_mesh_of_bounded_size() {
    let tissue = |point: WorldPoint| {
        let scramble =
            |hash: u64, mm: f64| (hash ^ (mm + 20.0) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29);
        Some((point.0.into_iter().fold(1, scramble) % 9) as u8)
    };
    let (_, quality) = check(&Formula { half_side_mm: 10.0, tissue }, 4.0);
    assert!(quality.nodes < 8000, "{} nodes for 8000 voxels in 64 cells", quality.nodes);
}

#[test]
fn the_outer_surface_leaves_out_air_pockets() {
    let tissue = |point: WorldPoint| (6.0..14.0).contains(&point.distance(WorldPoint::ORIGIN)).then_some(0);
    let (mesh, _) = check(&Formula { half_side_mm: 15.0, tissue }, 2.0);
    let is_outer = |nodes: [u32; 3]| mesh.nodes()[nodes[0] as usize].distance(WorldPoint::ORIGIN) > 10.0;
    let (outer, inner): (Vec<_>, Vec<_>) =
        tissue_boundary(&mesh, |_| true).into_iter().partition(|face| is_outer(face.nodes));
    assert!(!inner.is_empty());
    assert_eq!(outer_surface(&mesh), outer);
}

#[test]
fn crumbs_are_dropped_and_large_detached_parts_refused() {
    let two_balls = |radius_mm: f64| Formula {
        half_side_mm: 30.0,
        tissue: move |point: WorldPoint| {
            (point.distance(WorldPoint::new(-14.0, 0.0, 0.0)) < 15.0
                || point.distance(WorldPoint::new(18.0, 0.0, 0.0)) < radius_mm)
                .then_some(0)
        },
    };
    let (mesh, _) = check(&two_balls(2.5), 2.0);
    assert!(mesh.nodes().iter().all(|node| node[0] < 2.0));
    let Err(MeshError::Detached { volume_mm3, place, .. }) = mesh_of(&two_balls(10.0), 2.0) else { panic!() };
    assert!((volume_mm3 / ball_mm3(10.0) - 1.0).abs() < 0.01 && place[0] > 7.0);
}

#[test]
fn impossible_requests_are_errors() {
    let ball = shells(WorldPoint::ORIGIN, vec![10.0]);
    for resolution_mm in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(mesh_of(&ball, resolution_mm), Err(MeshError::BadResolution(_))));
    }
    for resolution_mm in [1e-3, 1e-300] {
        assert!(matches!(mesh_of(&ball, resolution_mm), Err(MeshError::TooFine(_))));
    }
    for resolution_mm in [1e3, 1e300, f64::MAX] {
        assert!(matches!(mesh_of(&ball, resolution_mm), Err(MeshError::Empty(_))), "{resolution_mm}");
    }
    assert!(matches!(mesh_of(&Formula { half_side_mm: 5.0, tissue: |_| None }, 1.0), Err(MeshError::Empty(_))));
}

#[test]
fn the_mesh_is_the_same_at_any_thread_count_and_near_its_estimate() {
    let anatomy = shells(WorldPoint::new(0.2, 0.1, 0.4), vec![19.0, 20.0, 23.0]);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| mesh_of(&anatomy, 1.0).unwrap())
    });
    assert!(one == three);
    let expected = estimate_size(&anatomy, &MeshOptions::new(Millimetres(1.0)));
    let ratio = expected.nodes as f64 / one.nodes().len() as f64;
    assert!((0.75..1.4).contains(&ratio), "{ratio}");
}

fn vectors(reach: f64) -> impl Strategy<Value = Vec3> {
    prop::array::uniform3(-reach..reach).prop_map(Vec3)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 12, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn layers_much_thinner_than_the_resolution_stay_closed(
        shift in vectors(1.0),
        thicknesses_mm in prop::collection::vec(0.3..2.0, 3),
        resolution_mm in 2.0..5.0,
    ) {
        let mut radii_mm = vec![14.0];
        for thickness_mm in thicknesses_mm.into_iter().chain([4.0]) {
            radii_mm.push(radii_mm[radii_mm.len() - 1] + thickness_mm);
        }
        let (mesh, _) = check(&shells(WorldPoint::ORIGIN + shift, radii_mm), resolution_mm);
        for inner in 0..3 {
            for outer in inner + 2..5 {
                prop_assert_eq!(contacts(&mesh, inner, outer), []);
            }
        }
    }

    #[test]
    fn overlapping_blobs_with_sharp_junctions_keep_their_volumes(
        blobs in prop::collection::vec((vectors(8.0), 3.0..8.0, 1_u8..5), 3..12),
        resolution_mm in 1.0..2.0,
    ) {
        let tissue = |point: WorldPoint| {
            let holding = blobs.iter().find(|(centre, radius_mm, _)| point.distance(WorldPoint(centre.0)) < *radius_mm);
            Some(holding.map_or(0, |blob| blob.2))
        };
        let (_, quality) = check(&Formula { half_side_mm: 12.0, tissue }, resolution_mm);
        let mut counted_mm3 = [0.0; 5];
        for index in 0..60 * 60 * 60 {
            let point = [index % 60, index / 60 % 60, index / 3600].map(|step| 0.4 * f64::from(step) - 11.8);
            counted_mm3[usize::from(tissue(WorldPoint(point)).unwrap())] += 0.064;
        }
        for (found, counted) in quality.tissue_volumes_mm3.iter().zip(counted_mm3) {
            prop_assert!((found - counted).abs() < 0.02 * counted + 8.0, "{found} for {counted}");
        }
    }
}
