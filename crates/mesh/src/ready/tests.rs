use super::*;

/// The nodes, elements and tissues of a mesh that is being spoilt.
#[derive(Default)]
struct Parts(Vec<WorldPoint>, Vec<[u32; 4]>, Vec<TissueId>);

impl Parts {
    /// Adds a cube of `cells`³ small cubes with nodes of its own. Half of its elements are inverted.
    fn with_cube(mut self, corner: [f64; 3], side_mm: f64, cells: u32, tissue: u8) -> Self {
        let (first, n) = (self.0.len() as u32, cells + 1);
        let indices = |node: u32| [node % n, node / n % n, node / n / n];
        let place = |node| WorldPoint(corner) + Vec3(indices(node).map(f64::from)) * (side_mm / f64::from(cells));
        self.0.extend((0..n * n * n).map(place));
        for lowest in (0..n * n * n).filter(|&node| indices(node).iter().all(|&index| index < cells)) {
            for [a, b] in [[1, n], [n, 1], [1, n * n], [n * n, 1], [n, n * n], [n * n, n]] {
                self.1.push([0, a, a + b, 1 + n + n * n].map(|step| first + lowest + step));
                self.2.push(TissueId(tissue));
            }
        }
        self
    }

    fn prepare(self) -> Result<ReadyMesh, ReadyMeshError> {
        prepare(assemble(self.0, self.1, self.2), |tissue| tissue != AIR)
    }
}

const AIR: TissueId = TissueId(9);

fn cube() -> Parts {
    Parts::default().with_cube([0.0; 3], 12.0, 3, 0)
}

#[test]
fn inverted_elements_are_turned_and_a_sound_mesh_is_left_as_it_is() {
    let turned = cube().prepare().unwrap();
    assert_eq!((turned.reoriented, turned.mesh.nodes()), (81, cube().0.as_slice()));
    assert!((0..162).all(|element| (turned.mesh.tetrahedron(element).volume_mm3() - 64.0 / 6.0).abs() < 1e-12));
    let again = prepare(turned.mesh.clone(), |_| true).unwrap();
    assert_eq!(again, ReadyMesh { reoriented: 0, ..turned });
}

#[test]
fn an_unwelded_interface_is_welded_if_its_nodes_match_and_refused_if_not() {
    let welded = cube().with_cube([12.0001, 0.0, 0.0], 12.0, 3, 1).prepare().unwrap();
    assert_eq!((welded.welded, welded.mesh.nodes().len()), (16, 112));
    let [patches, _] = contacts(&welded.mesh, |a, b| (a.0, b.0) == (1, 0), |_| false);
    assert!(matches!(patches[..], [(area, place)] if (area - 144.0).abs() < 1e-9 && place[0] == 12.0), "{patches:?}");

    let mismatched = cube().with_cube([12.0, 0.0, 0.0], 12.0, 2, 1).prepare();
    assert!(matches!(mismatched, Err(ReadyMeshError::Crack(place)) if place[0] == 12.0), "{mismatched:?}");
}

#[test]
fn flat_tangled_and_repeated_elements_are_refused_with_their_place() {
    let inner_node_at = |place: [f64; 3]| {
        let mut parts = cube();
        parts.0[21] = WorldPoint(place);
        parts.prepare().unwrap_err()
    };
    let is_near = |place: WorldPoint| place.distance(WorldPoint([4.0; 3])) < 6.0;
    assert!(matches!(inner_node_at([5.0, 4.5, 0.0]), ReadyMeshError::Flat { place, .. } if is_near(place)));
    assert!(matches!(inner_node_at([9.1, 4.3, 4.7]), ReadyMeshError::Overlap(place) if is_near(place)));

    let mut repeated = cube();
    repeated.1.push(repeated.1[0]);
    repeated.2.push(TissueId(0));
    assert!(matches!(repeated.prepare(), Err(ReadyMeshError::Overlap(place)) if is_near(place)));
}

#[test]
fn insulators_and_small_islands_are_dropped_but_a_large_piece_is_refused() {
    let ready = cube().with_cube([20.0; 3], 1.0, 1, 0).with_cube([12.0, 0.0, 0.0], 12.0, 3, AIR.0).prepare().unwrap();
    assert_eq!(ready.mesh, cube().prepare().unwrap().mesh);
    assert!(matches!(ready.islands[..], [(volume, place)] if (volume - 1.0).abs() < 1e-9 && place[0] > 20.0));
    assert!(matches!(cube().with_cube([20.0; 3], 6.0, 1, 0).prepare(), Err(ReadyMeshError::Detached { .. })));
    assert_eq!(Parts::default().with_cube([0.0; 3], 9.0, 1, AIR.0).prepare(), Err(ReadyMeshError::Empty));
    assert_eq!(Parts::default().with_cube([0.0; 3], 0.2, 1, 0).prepare(), Err(ReadyMeshError::NotInMillimetres(0.2)));
}
