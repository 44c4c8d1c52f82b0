//! Contacts against their shapes' exact areas and moments.

use std::f64::consts::PI;

use aldini_electrodes::Remark;
use aldini_model::PlacedElectrode;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// The means over a contact of the step from its centre along an axis, and of that step's square.
fn moments(mesh: &TetMesh, electrode: &PlacedElectrode, axis: Vec3) -> (f64, f64) {
    let (mut first, mut second) = (0.0, 0.0);
    for triangle in &electrode.contact {
        let steps = triangle.nodes.map(|node| (mesh.nodes()[node as usize] - electrode.centre).dot(axis));
        for (i, j) in (0..9).map(|entry| (entry / 3, entry % 3)) {
            first += triangle.mass_mm2[i][j] * steps[i];
            second += triangle.mass_mm2[i][j] * steps[i] * steps[j];
        }
    }
    (first / electrode.area_mm2(), second / electrode.area_mm2())
}

#[test]
fn on_a_flat_side_each_shape_has_its_exact_moments() {
    let block = Head::new(9.0, |step| step.0.iter().all(|mm| mm.abs() < 100.0));
    let (x, y) = (Vec3::new(1., 0., 0.), Vec3::new(0., 1., 0.));
    let shapes = [
        (Shape::Disc { radius: Millimetres(1.0) }, [0.25; 2]),
        (DISC, [6.25; 2]),
        (ring(3.0, 6.0), [(9.0 + 36.0) / 4.0; 2]),
        (pad(70.0, 50.0, 0.0), [4900.0 / 12.0, 2500.0 / 12.0]),
        (pad(70.0, 50.0, 90.0), [2500.0 / 12.0, 4900.0 / 12.0]),
    ];
    // A phantom's flat underside is no cut.
    for (height, (shape, squares)) in [102.0, -102.0].into_iter().flat_map(|height| shapes.map(|shape| (height, shape)))
    {
        let placed = block.place(&[electrode("A", CENTRE + Vec3::new(1.3, 2.1, height), shape)]).unwrap();
        assert_near(placed.fits[0].moved_mm, 2.0, 0.05);
        for (axis, square) in [x, y].into_iter().zip(squares) {
            let (first, second) = moments(&block.mesh, &placed.electrodes[0], axis);
            assert_near(first, 0.0, 1e-3);
            assert_near(second / square, 1.0, 1e-3);
        }
    }
}

#[test]
fn a_pad_keeps_its_sides_along_a_curved_scalp_and_turns_anticlockwise() {
    let top = CENTRE + Vec3::new(0.0, 0.0, RADIUS);
    let placed = BALL.place(&[electrode("A", top, pad(70.0, 50.0, 30.0))]).unwrap();
    let outline = &placed.fits[0].outline[0];
    let arc = |a: usize, b: usize| 2.0 * RADIUS * (outline[a].distance(outline[b]) / (2.0 * RADIUS)).asin();
    assert_near(arc(12, 28), 70.0, 0.7);
    assert_near(arc(4, 20), 50.0, 0.5);
    let width = outline[28] - outline[12];
    assert_near(width[1].atan2(width[0]).to_degrees(), 30.0, 0.5);
    outline.iter().for_each(|corner| assert_near(corner.distance(CENTRE), RADIUS, 0.2));
}

#[test]
fn a_disc_fits_in_the_hole_of_a_ring() {
    let top = CENTRE + Vec3::new(0.0, 0.0, RADIUS);
    assert!(BALL.place(&[electrode("disc", top, DISC), electrode("ring", top, ring(5.5, 20.0))]).is_ok());
    assert!(BALL.place(&[electrode("disc", top, DISC), electrode("ring", top, ring(4.5, 20.0))]).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn anywhere_on_a_ball_a_contact_has_its_true_area(
        height in -1.0..1.0_f64, turn in 0.0..2.0 * PI, size in 0.5..35.0_f64, lift in -5.0..5.0_f64, kind in 0..3_usize,
    ) {
        let across = (1.0 - height * height).sqrt();
        let outwards = Vec3::new(across * turn.cos(), across * turn.sin(), height);
        let (shape, area) = [
            (Shape::Disc { radius: Millimetres(size) }, PI * size * size),
            (ring(size / 2.0, size), 0.75 * PI * size * size),
            (pad(2.0 * size, 50.0, 57.0 * turn), 100.0 * size),
        ][kind];
        let placed = BALL.place(&[electrode("A", CENTRE + outwards * (RADIUS + lift), shape)]).unwrap();
        let electrode = &placed.electrodes[0];
        assert_near(electrode.area_mm2() / area, 1.0, 1e-6);
        assert_near(electrode.centre.distance(CENTRE + outwards * RADIUS), 0.0, 0.5);
        let sideways = outwards.cross(Vec3::new(0.6, 0.8, 0.0)).direction().unwrap().vector();
        assert_near(moments(&BALL.mesh, electrode, sideways).0, 0.0, 0.02 * size.max(10.0));
        assert_eq!(placed.remarks, []);
    }
}

#[test]
fn an_electrode_on_a_node_with_its_edge_through_others_has_its_true_area() {
    let face = outer_surface(&BALL.mesh)[7].nodes.map(|node| BALL.mesh.nodes()[node as usize]);
    let radius = face[0].distance(face[1]);
    let placed = BALL.place(&[electrode("A", face[0], Shape::Disc { radius: Millimetres(radius) })]).unwrap();
    assert_near(placed.electrodes[0].area_mm2() / (PI * radius * radius), 1.0, 1e-6);
}

#[test]
fn an_electrode_on_a_ribbed_scalp_gets_a_warning() {
    let ribbed = Head::new(2.5, |step| step.norm() < 35.0 + 3.0 * (step[0] / 2.5).sin());
    let placed = ribbed.place(&[electrode("A", CENTRE + Vec3::new(0.0, 0.0, 35.0), pad(30.0, 30.0, 0.0))]).unwrap();
    let is_told = |remark: &Remark| matches!(remark, Remark::Warning(text) if text.contains("uneven"));
    assert!(placed.remarks.iter().any(is_told), "{:?}", placed.remarks);
}

#[test]
fn an_electrode_leaves_a_place_without_room_for_open_skin_beside_it() {
    // A thin post stands on top, and its side is the nearest place.
    let head =
        Head::new(1.0, |step| step.norm() < 20.0 || step[0].hypot(step[1]) < 1.2 && (0.0..30.0).contains(&step[2]));
    let beside = |height_mm: f64| head.place(&[electrode("A", CENTRE + Vec3::new(4.0, 0.0, height_mm), DISC)]);
    let placed = beside(24.0).unwrap();
    assert!(placed.electrodes[0].centre.distance(CENTRE) < 22.0, "{}", placed.electrodes[0].centre);
    assert!(placed.electrodes[0].area_mm2() > 0.95 * 25.0 * std::f64::consts::PI);
    assert!(format!("{:?}", placed.remarks).contains("moved aside: A (by "), "{:?}", placed.remarks);
    assert!(matches!(beside(29.0), Err(ElectrodeError::PoorContact(_))));
}
