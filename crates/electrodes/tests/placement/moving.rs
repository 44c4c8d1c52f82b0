//! Offsets, tapes, the neck and the room for free electrodes, against the geometry of a ball and of an ellipsoid.

use aldini_electrodes::{Remark, Room, place_on_neck};
use aldini_model::{Layer, SiemensPerMetre};

use super::*;

fn on_ball(x: f64, y: f64, z: f64) -> WorldPoint {
    CENTRE + Vec3::new(x, y, z).direction().unwrap().vector() * RADIUS
}

#[test]
fn an_offset_follows_a_great_circle_and_a_tape_measures_it_back() {
    let (scalp, angle) = (&BALL.scalp, 50.0 / RADIUS);
    let (sin, cos) = angle.sin_cos();
    for (from, offset_mm, to) in [
        (on_ball(0., 0., 1.), [50.0, 0.0], on_ball(sin, 0., cos)),
        (on_ball(0., 0., 1.), [-30.0, -40.0], on_ball(-0.6 * sin, -0.8 * sin, cos)),
        // On the left side, the way to the right leads up; on the forehead, the way to the front leads down.
        (on_ball(-1., 0., 0.), [50.0, 0.0], on_ball(-cos, 0., sin)),
        (on_ball(0., 1., 0.), [0.0, 50.0], on_ball(0., cos, -sin)),
    ] {
        assert_near(scalp.walk("A", from, offset_mm).unwrap().distance(to), 0.0, 0.3);
        assert_near(scalp.tape_mm(from, to), 50.0, 0.2);
        let back = scalp.offset_mm(from, to).unwrap();
        assert_near((back[0] - offset_mm[0]).hypot(back[1] - offset_mm[1]), 0.0, 0.4);
    }
    let below = HEAD.scalp.walk("A", on_head(-1., 0., 0.), [-100.0, 0.0]);
    assert_eq!(below, Err(ElectrodeError::OnTheCut(vec!["A".into()])));
}

#[test]
fn the_place_over_a_point_is_on_its_radius() {
    for depth_mm in [5.0, 20.0, 35.0] {
        let above = on_ball(-1., 0.4, 0.7);
        assert_near(BALL.scalp.over(above.lerp(CENTRE, depth_mm / RADIUS)).unwrap().distance(above), 0.0, 0.7);
    }
}

#[test]
fn layers_take_the_curvature_of_the_scalp_whatever_their_size() {
    for shape in [Shape::Disc { radius: Millimetres(1.0) }, pad(50.0, 70.0, 0.0)] {
        let mut gel = electrode("A", on_ball(1., 2., 3.), shape);
        gel.layers = vec![Layer::new(Millimetres(4.0), SiemensPerMetre(1.0))];
        assert_near(BALL.place(&[gel]).unwrap().electrodes[0].curvature_per_mm * RADIUS, 1.0, 0.05);
    }
}

#[test]
fn a_return_on_the_shoulder_covers_the_cut_of_a_neck_and_needs_one() {
    let is_neck = |step: Vec3| step[0].hypot(step[1]) < 40.0 && (-110.0..0.0).contains(&step[2]);
    let necked = Head::new(4.0, |step| step.norm() < 70.0 || is_neck(step));
    let (electrode, _, remarks) = place_on_neck(&necked.scalp, "S").unwrap();
    assert_near(electrode.area_mm2() / (1600.0 * std::f64::consts::PI), 1.0, 0.06);
    assert_near(electrode.centre.distance(CENTRE + Vec3::new(0.0, 0.0, -110.0)), 0.0, 0.5);
    assert!(matches!(remarks[..], [Remark::Notice(_)]), "{remarks:?}");

    assert!(matches!(place_on_neck(&HEAD.scalp, "S").unwrap().2[..], [_, Remark::Warning(_)]));
    let halved = Head::new(6.0, |step| step.norm() < RADIUS && step[2] > -20.0);
    for head in [&*BALL, &halved] {
        assert!(matches!(place_on_neck(&head.scalp, "S"), Err(ElectrodeError::NoNeck { .. })));
    }
}

#[test]
fn free_electrodes_keep_off_the_face_the_ears_and_the_cut() {
    let room = Room::new(&HEAD.scalp, Some(&landmarks()), &[], DISC, Millimetres(10.0));
    let Fiducials { nasion, lpa, rpa, .. } = fiducials();
    let seats = room.spread(0.15);
    assert!(seats.len() > 100, "{}", seats.len());
    for seat in &seats {
        assert!(seat.centre()[2] > CENTRE[2] - 65.0 + 5.0);
        for (fiducial, least_mm) in [(nasion, 25.0), (lpa, 15.0), (rpa, 15.0)] {
            assert!(seat.centre().distance(WorldPoint(fiducial.unwrap())) > least_mm, "{}", seat.centre());
        }
        assert_near(seat.shares().iter().map(|(_, share)| share).sum(), 1.0, 1e-9);
    }
    for site in standard_cap(System::TenTwenty).iter().filter(|site| !site.name.starts_with('T')) {
        assert!(room.seat(site.position).is_some(), "{}", site.name);
    }

    // Without fiducials, only a cap vouches for what lies below the crown.
    let (front, back) = (on_head(0., 1., -0.2), on_head(0., -1., -0.2));
    let covered = Room::new(
        &HEAD.scalp,
        None,
        &[on_head(-0.5, -1., -0.2), back, on_head(0.5, -1., -0.2)],
        DISC,
        Millimetres(10.0),
    );
    assert!(covered.seat(back).is_some() && covered.seat(front).is_none());
}

#[test]
fn pads_are_apart_by_their_own_sides() {
    let room = Room::new(&BALL.scalp, None, &[], pad(20.0, 60.0, 0.0), Millimetres(10.0));
    let seat = |offset_mm| room.seat(BALL.scalp.walk("A", on_ball(0., 0., 1.), offset_mm).unwrap()).unwrap();
    let apart =
        [[29.0, 0.0], [32.0, 0.0], [0.0, 68.0], [0.0, 74.0]].map(|at| room.are_apart(&seat([0.0; 2]), &seat(at)));
    assert_eq!(apart, [false, true, false, true]);
}
