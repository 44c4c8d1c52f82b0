//! Surfaces of heads whose middle is known exactly.

use std::collections::HashSet;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use aldini_cortex::{Cortex, CortexError, CortexField, Middle, Piece, Registration, Ribbon, Source, halfway};
use aldini_model::{Anatomy, Bounds, Millimetres, Surface, TetMesh, TissueId, Vec3, WorldPoint};

const FLUID: TissueId = TissueId(0);
const GREY: TissueId = TissueId(1);
const WHITE: TissueId = TissueId(2);

const CENTRE: WorldPoint = WorldPoint::new(3.3, -7.1, 12.6);

/// The tissues in a ball of 40 mm, by the offset from its centre.
struct Shape<F>(F);

impl<F: Fn(Vec3) -> TissueId + Sync> Anatomy for Shape<F> {
    fn tissue_at(&self, point: WorldPoint) -> Option<TissueId> {
        (point.distance(CENTRE) < 40.0).then(|| self.0(point - CENTRE))
    }

    fn bounds(&self) -> Bounds {
        Bounds { min: CENTRE + Vec3([-40.0; 3]), max: CENTRE + Vec3([40.0; 3]) }
    }

    fn detail(&self) -> Millimetres {
        Millimetres(1.0)
    }
}

/// Grey matter from 27 to 33 mm.
fn shells(at: Vec3) -> TissueId {
    [FLUID, GREY, WHITE][[33.0, 27.0].into_iter().filter(|&radius| at.norm() < radius).count()]
}

fn middle(shape: impl Fn(Vec3) -> TissueId + Sync) -> Result<Middle, CortexError> {
    Ribbon::new(Source::Anatomy(&Shape(shape), None), GREY, &[WHITE])?.middle()
}

fn cortex(surface: Surface) -> Cortex {
    Cortex::new(vec![Piece::new("middle", surface)]).unwrap()
}

/// A globe with `rings` bands of latitude, wound outwards. Its triangles are crowded at the poles.
fn globe(centre: WorldPoint, radius: f64, rings: u32) -> Surface {
    let around = 2 * rings;
    let at = |ring: u32, step: u32| {
        let (down, turn) = (PI * f64::from(ring) / f64::from(rings), TAU * f64::from(step) / f64::from(around));
        centre + Vec3::new(down.sin() * turn.cos(), down.sin() * turn.sin(), down.cos()) * radius
    };
    let bands = (1..rings).flat_map(|ring| (0..around).map(move |step| at(ring, step)));
    let vertices = [at(0, 0), at(rings, 0)].into_iter().chain(bands).collect();
    let number = |ring, step| if ring % rings == 0 { ring / rings } else { 2 + (ring - 1) * around + step % around };
    let quad = |(ring, step)| {
        let [a, b, c, d] = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(down, on)| number(ring + down, step + on));
        [[a, b, c], [a, c, d]].into_iter().filter(|[a, b, c]| a != b && b != c && c != a)
    };
    let triangles = (0..rings).flat_map(|ring| (0..around).map(move |step| (ring, step))).flat_map(quad).collect();
    Surface::new(vertices, triangles).unwrap()
}

#[test]
fn a_shell_has_a_closed_middle_whose_normals_point_inwards() {
    let found = middle(shells).unwrap();
    assert!((found.thickness_mm - 6.0).abs() < 0.15, "{}", found.thickness_mm);
    let cortex = cortex(found.surface);
    for (&vertex, normal) in cortex.vertices().iter().zip(cortex.normals()) {
        assert!((vertex.distance(CENTRE) - 30.0).abs() < 0.1, "{vertex}");
        assert!(normal.dot(CENTRE - vertex) / vertex.distance(CENTRE) > 5_f64.to_radians().cos(), "{vertex}");
    }
    assert!((cortex.area_mm2() / (4.0 * PI * 900.0) - 1.0).abs() < 0.005);
    let sides: HashSet<_> = cortex.triangles().iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
    assert_eq!(sides.len(), 3 * cortex.triangles().len());
    assert!(sides.iter().all(|&[from, to]| sides.contains(&[to, from])));
}

#[test]
fn each_bank_of_a_closed_sulcus_has_its_own_middle() {
    // A slanting slot of grey matter, 6 mm wide, cuts into the white matter down to the centre.
    let (across, up) = (Vec3::new(0.6, 0.64, 0.48), Vec3::new(0.0, -0.6, 0.8));
    let is_slot = |at: Vec3| at.norm() < 33.0 && at.dot(across).abs() < 3.0 && at.dot(up) > 0.0;
    let cortex = cortex(middle(|at| if is_slot(at) { GREY } else { shells(at) }).unwrap().surface);
    let mut areas_mm2 = [0.0; 2];
    for (vertex, &place) in cortex.vertices().iter().enumerate() {
        let at = place - CENTRE;
        if at.norm() < 20.0 && at.dot(up) > 6.0 {
            let side = at.dot(across);
            assert!((side.abs() - 1.5).abs() < 0.2, "{side}");
            assert!(cortex.normals()[vertex].dot(across) * side.signum() > 0.98);
            areas_mm2[usize::from(side > 0.0)] += cortex.areas_mm2()[vertex];
        }
    }
    // The part of a disc of 20 mm that is over 6 mm from a diameter.
    let segment = 400.0 * 0.3_f64.acos() - 6.0 * 364_f64.sqrt();
    assert!(areas_mm2.iter().all(|area| (area / segment - 1.0).abs() < 0.05), "{areas_mm2:?}");
}

#[test]
fn nuclei_loose_grey_matter_and_bare_white_matter_have_no_surface() {
    let found = middle(|at| match shells(at) {
        WHITE if at.norm() < 5.0 => GREY,
        GREY if at[2] < -15.0 => FLUID,
        FLUID if (at - Vec3::new(0.0, 0.0, -34.0)).norm() < 5.0 => GREY,
        tissue => tissue,
    });
    let Middle { surface, left_out_mm2, unattached_share, .. } = found.unwrap();
    assert!(surface.vertices().iter().all(|&at| at.distance(CENTRE) > 26.5 && (at - CENTRE)[2] > -16.0));
    // The nucleus has a middle of its own, at 2 to 3.5 mm from its centre.
    assert!((50.0..150.0).contains(&left_out_mm2), "{left_out_mm2}");
    // About 375 mm³ of the loose ball lie beyond 33 mm, and there are 52 cm³ in all.
    assert!((0.006..0.008).contains(&unattached_share), "{unattached_share}");
}

#[test]
fn white_matter_is_known_by_its_place_when_it_has_no_name() {
    let (head, solid) = (Shape(shells), |at: Vec3| if at.norm() < 30.0 { GREY } else { FLUID });
    assert_eq!(Ribbon::new(Source::Anatomy(&head, None), GREY, &[]).unwrap().white(), [WHITE]);
    assert_eq!(middle(solid).unwrap_err(), CortexError::NoWhite);
    assert_eq!(middle(|_| FLUID).unwrap_err(), CortexError::NoGrey);
}

#[test]
fn a_ready_mesh_has_its_middle_inside_its_elements() {
    // A thin column of three cubes: white, grey from 4 to 8 mm, and fluid.
    let node = |index: u32| WorldPoint([index & 1, index >> 1 & 1, index >> 2].map(|step| 4.0 * f64::from(step)));
    let paths = [[1, 3], [1, 5], [2, 3], [2, 6], [4, 5], [4, 6]];
    let elements = (0..3).flat_map(|cube| paths.map(|[b, c]| [0, b, c, 7].map(|corner| corner + 4 * cube)));
    let tissues = [WHITE, GREY, FLUID].into_iter().flat_map(|tissue| [tissue; 6]).collect();
    let mesh = TetMesh::new((0..16).map(node).collect(), elements.collect(), tissues).unwrap();
    let cortex = cortex(Ribbon::new(Source::Mesh(&mesh), GREY, &[WHITE]).unwrap().middle().unwrap().surface);
    // Halfway between the white matter and the column's side is a paraboloid, whose top is at the grey cube's centre.
    let foot = cortex.foot_of(WorldPoint::new(2.0, 3.0, 5.0)).unwrap();
    let top = cortex.vertices().iter().map(|vertex| vertex[2]).fold(0.0, f64::max);
    assert!(foot.distance.0 < 0.01 && (top - 6.0).abs() < 0.05, "{foot:?} {top}");
    assert!(foot.normal.vector().dot(Vec3::new(0.0, -1.0, -1.0)) > 1.41);
}

#[test]
fn points_are_drawn_by_area_and_more_start_with_the_same() {
    let cortex = cortex(globe(CENTRE, 30.0, 40));
    let points = cortex.draw(2000, 7);
    assert_eq!(points[..100], cortex.draw(100, 7));
    assert_ne!(points[..100], cortex.draw(100, 8));
    // On a sphere, slabs of equal height have equal areas.
    let mut counts = [0_i32; 5];
    points.iter().for_each(|&point| counts[(((point - CENTRE)[2] + 30.0) / 12.0) as usize] += 1);
    assert!(counts.iter().all(|count| (count - 400).abs() < 20), "{counts:?}");
    assert!(points.iter().all(|&point| cortex.foot_of(point).unwrap().distance.0 < 1e-9));
}

#[test]
fn a_uniform_field_has_the_figures_of_a_sphere() {
    let cortex = Arc::new(cortex(globe(CENTRE, 30.0, 60)));
    let mut vectors = vec![Some(Vec3::new(0.0, 0.0, -2.0)); cortex.vertices().len()];
    vectors[1] = None;
    let field = CortexField::new(cortex.clone(), vectors).unwrap();
    assert!(field.magnitude()[1].is_nan() && (field.normal()[0] - 2.0).abs() < 1e-9 && field.tangential()[0] < 1e-9);
    let whole = field.figures(|_| true).unwrap();
    let upper = field.figures(|vertex| cortex.vertices()[vertex][2] > CENTRE[2] + 0.1).unwrap();
    assert!(whole.normal_mean_v_per_m.abs() < 1e-3 && (upper.normal_mean_v_per_m - 1.0).abs() < 0.03);
    assert!((whole.normal_mean_abs_v_per_m - 1.0).abs() < 2e-3);
    assert!((whole.tangential_mean_v_per_m - PI / 2.0).abs() < 2e-3);
    assert_eq!(field.figures(|vertex| vertex == 1), None);
}

#[test]
fn given_surfaces_are_measured_against_the_head_and_wound_outwards() {
    let head = Shape(shells);
    let ribbon = Ribbon::new(Source::Anatomy(&head, None), GREY, &[WHITE]).unwrap();
    let closed = halfway(&globe(CENTRE, 27.0, 30), &globe(CENTRE, 33.0, 30)).unwrap();
    assert!(matches!(halfway(&closed, &globe(CENTRE, 33.0, 31)), Err(CortexError::Unmatched(_))));
    // After a shift of twice the half thickness, half of a sphere is still inside.
    let shares = ribbon.shares_of(&closed, &[Vec3::ZERO, Vec3::new(6.0, 0.0, 0.0)]);
    assert!(shares[0] == 1.0 && (shares[1] - 0.5).abs() < 0.02, "{shares:?}");

    let with = |triangles: Vec<[u32; 3]>| Surface::new(closed.vertices().to_vec(), triangles).unwrap();
    for count in [closed.triangles().len(), 500] {
        let outwards = with(closed.triangles()[..count].to_vec());
        let inwards = with(outwards.triangles().iter().map(|&[a, b, c]| [a, c, b]).collect());
        assert_eq!(ribbon.wound_outwards(&outwards).unwrap(), outwards);
        assert_eq!(ribbon.wound_outwards(&inwards).unwrap(), outwards);
    }
    let mut mixed = closed.triangles().to_vec();
    mixed[200].reverse();
    assert!(matches!(ribbon.wound_outwards(&with(mixed)), Err(CortexError::MixedWinding(_))));
}

#[test]
fn values_reach_fsaverage_in_its_order_of_vertices() {
    let sphere = globe(CENTRE, 100.0, 100);
    let registration = Registration::new(&sphere).unwrap();
    let along = |axis: usize| Vec::from_iter(sphere.vertices().iter().map(|&vertex| (vertex - CENTRE)[axis] / 100.0));
    let found = [0, 1, 2].map(|axis| registration.resample(&along(axis)).unwrap());
    assert_eq!(found[0].len(), 163_842);
    // Vertices of FreeSurfer's seventh icosahedron.
    let known = [
        (1, [0.2764, -0.8507, 0.4472]),
        (6, [-0.2764, -0.8507, -0.4472]),
        (12, [-0.4253, 0.3090, 0.8507]),
        (641, [0.2240, 0.0, -0.9746]),
        (100_000, [-0.6654, 0.0613, 0.7440]),
        (163_841, [0.0140, 0.0, -0.9999]),
    ];
    for (vertex, place) in known {
        assert!((0..3).all(|axis| (found[axis][vertex] - place[axis]).abs() < 5e-4), "{vertex}");
    }
    let egg = sphere.vertices().iter().map(|&WorldPoint([x, y, z])| WorldPoint::new(x, y, 1.2 * z)).collect();
    let egg = Surface::new(egg, sphere.triangles().to_vec()).unwrap();
    assert_eq!(Registration::new(&egg).unwrap_err(), CortexError::NoSphere);
}
