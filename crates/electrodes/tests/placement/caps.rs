//! Units, alignment and the 10-05 system.

use aldini_electrodes::{Aligned, align};
use aldini_model::cap::{Cap, CapSite, Frame};

use super::*;

/// The 10-20 cap and the head's fiducials, as a file in another unit or frame would give them.
pub fn file(map: impl Fn([f64; 3]) -> [f64; 3]) -> Cap {
    let sites = standard_cap(System::TenTwenty).into_iter();
    let mut cap = Cap::new(sites.map(|electrode| CapSite::new(electrode.name, map(electrode.position.0))).collect());
    let Fiducials { nasion, lpa, rpa, .. } = fiducials();
    cap.fiducials = Fiducials::new([nasion.map(&map), lpa.map(&map), rpa.map(&map), None]);
    cap
}

pub fn furthest(aligned: &Aligned) -> f64 {
    let pairs = aligned.positions.iter().zip(standard_cap(System::TenTwenty));
    pairs.map(|(found, right)| found.distance(right.position)).fold(0.0, f64::max)
}

pub fn says(aligned: &Aligned, words: &str) -> bool {
    aligned.remarks.iter().any(|remark| remark.to_string().contains(words))
}

#[test]
fn an_unstated_unit_is_worked_out_and_told() {
    for (mm, symbol) in [(1.0, "in mm"), (10.0, "in cm"), (1000.0, "in m")] {
        let aligned = align(&file(|point| point.map(|x| x / mm)), &HEAD.scalp, None).unwrap();
        assert!(furthest(&aligned) < 1e-6 && says(&aligned, symbol), "{aligned:?}");
    }
    let directions = file(|point| Vec3(point).direction().unwrap().vector().0);
    let aligned = align(&directions, &HEAD.scalp, None).unwrap();
    assert!(furthest(&aligned) < 1e-5 && says(&aligned, "unit sphere"), "{aligned:?}");
}

#[test]
fn fiducials_on_both_sides_undo_any_turn_shift_unit_and_size() {
    for size in [1.0, 0.001, 0.085, 1.15] {
        let cap = file(|[x, y, z]| [40.0 - y, 0.6 * x + 0.8 * z, 0.6 * z - 0.8 * x - 9.0].map(|mm| mm * size));
        assert!(furthest(&align(&cap, &HEAD.scalp, Some(&landmarks())).unwrap()) < 1e-5);
    }
}

#[test]
fn a_cap_in_a_frame_of_landmarks_needs_the_heads() {
    let Fiducials { nasion: Some(nasion), lpa: Some(lpa), .. } = fiducials() else { unreachable!() };
    let origin = WorldPoint::new(nasion[0], lpa[1], lpa[2]);
    let (x, y) = (Vec3::new(1.0, 0.0, 0.0), (WorldPoint(nasion) - origin).direction().unwrap().vector());
    let mut cap = file(|point| [x, y, x.cross(y)].map(|axis| axis.dot(WorldPoint(point) - origin) / 1000.0));
    (cap.frame, cap.fiducials) = (Frame::Head, Fiducials::default());
    assert_eq!(align(&cap, &HEAD.scalp, None), Err(ElectrodeError::NeedsFiducials));
    assert!(furthest(&align(&cap, &HEAD.scalp, Some(&landmarks())).unwrap()) < 1e-5);
}

#[test]
fn swapped_missing_or_distant_fiducials_are_refused() {
    let Fiducials { nasion, lpa, rpa, inion, .. } = fiducials();
    for wrong in [
        [nasion, rpa, lpa, inion],
        [inion, lpa, rpa, nasion],
        [None, lpa, rpa, inion],
        [lpa, lpa, rpa, inion],
        [nasion, lpa, rpa, Some([0.0, -200.0, 0.0])],
        [nasion, lpa, rpa, nasion],
    ] {
        let wrong = Fiducials::new(wrong);
        assert!(matches!(Landmarks::on(&HEAD.scalp, &wrong), Err(ElectrodeError::BadFiducials(_))), "{wrong:?}");
    }
}

/// Directions of the system on a ball whose fiducials lie on its equator.
pub fn ball_sites() -> impl Fn(&str) -> Vec3 {
    let at = |x, y| Some((CENTRE + Vec3::new(x, y, 0.0) * RADIUS).0);
    let equator = Fiducials::new([at(0., 1.), at(-1., 0.), at(1., 0.), at(0., -1.)]);
    let sites = measure(&BALL.scalp, &Landmarks::on(&BALL.scalp, &equator).unwrap()).unwrap();
    move |name| (sites.position(name).unwrap() - CENTRE) / RADIUS
}

#[test]
fn on_a_ball_the_sites_are_at_their_exact_angles() {
    let site = ball_sites();
    // Degrees up from the equator, and to the right of the nose. Each 5% is 9°.
    let exact = [
        ("Cz", 90., 0.),
        ("Fz", 54., 0.),
        ("Fpz", 18., 0.),
        ("POOz", 27., 180.),
        ("C3", 54., -90.),
        ("C2h", 81., 90.),
        ("T8", 18., 90.),
        ("t3", 18., -90.),
        ("Fp1", 18., -18.),
        ("F7", 18., -54.),
        ("O2", 18., 162.),
        ("P9", 0., -126.),
        ("FTT10h", 9., 81.),
        ("OI1h", 9., -171.),
    ];
    for (name, up, round) in exact {
        let ((z, across), (x, y)) = (f64::to_radians(up).sin_cos(), f64::to_radians(round).sin_cos());
        assert!((site(name) - Vec3::new(across * x, across * y, z)).norm() * RADIUS < 0.3, "{name}: {:?}", site(name));
    }
    assert_near((site("F3") - site("F7")).norm() * RADIUS, (site("F3") - site("Fz")).norm() * RADIUS, 0.2);
}

#[test]
fn a_template_on_the_unit_sphere_is_fitted_to_the_heads_own_sites() {
    let site = ball_sites();
    let mut cap = Cap::new(System::TenTwenty.names().iter().map(|name| CapSite::new(name, site(name).0)).collect());
    cap.frame = Frame::UnitSphere;
    assert!(furthest(&align(&cap, &HEAD.scalp, Some(&landmarks())).unwrap()) < 0.01);
    assert!(says(&align(&cap, &HEAD.scalp, None).unwrap(), "give the head's four fiducials"));
}

#[test]
fn each_standard_cap_has_its_sites_and_room_for_its_discs() {
    assert_eq!(System::Every.names().len(), 345);
    for (system, count) in
        [(System::TenTwenty, 21), (System::TenTen, 72), (System::TenFive128, 128), (System::TenFive, 259)]
    {
        let placed = HEAD.place(&standard_cap(system)).unwrap();
        assert_eq!((placed.electrodes.len(), placed.remarks), (count, Vec::new()));
    }
}

#[test]
fn shuffled_rows_give_the_same_contacts_by_name() {
    let mut cap = standard_cap(System::TenTwenty);
    let mut first = HEAD.place(&cap).unwrap().electrodes;
    cap.rotate_left(5);
    first.rotate_left(5);
    assert_eq!(HEAD.place(&cap).unwrap().electrodes, first);
}
