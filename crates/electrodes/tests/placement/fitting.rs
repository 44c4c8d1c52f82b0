//! Caps that were not made for this head, or that say something wrong of themselves.

use aldini_electrodes::{align, strays, twins};
use aldini_model::cap::{Cap, CapSite, Frame, LengthUnit};

use super::caps::{ball_sites, file, furthest, says};
use super::*;

/// From the anatomy's frame to that of the landmarks.
fn in_head_frame(point: [f64; 3]) -> [f64; 3] {
    let Fiducials { nasion: Some(nasion), lpa: Some(lpa), .. } = fiducials() else { unreachable!() };
    let origin = WorldPoint::new(nasion[0], lpa[1], lpa[2]);
    let (x, y) = (Vec3::new(1.0, 0.0, 0.0), (WorldPoint(nasion) - origin).direction().unwrap().vector());
    [x, y, x.cross(y)].map(|axis| axis.dot(WorldPoint(point) - origin))
}

fn stretched(factors: [f64; 3]) -> Cap {
    file(|point| [0, 1, 2].map(|axis| in_head_frame(point)[axis] * factors[axis]))
}

#[test]
fn a_net_for_a_head_of_another_shape_is_stretched_back() {
    for factors in [[1.0, 1.0, 1.25], [1.0, 1.0, 0.8], [0.09, 0.105, 0.115], [0.8, 0.7, 0.9]] {
        let aligned = align(&stretched(factors), &HEAD.scalp, Some(&landmarks())).unwrap();
        assert!(
            furthest(&aligned) < 1.0 && says(&aligned, "fitted to this head"),
            "{factors:?}: {}",
            furthest(&aligned)
        );
    }
    for factors in [[1.0, 1.0, 1.03], [1.0, 1.0, 1.6], [1.0, 1.0, -1.0]] {
        assert!(!says(&align(&stretched(factors), &HEAD.scalp, Some(&landmarks())).unwrap(), "fitted"), "{factors:?}");
    }
}

#[test]
fn a_turned_cap_is_not_stretched_into_place_but_doubted() {
    let mut cap = file(|point| {
        let [x, y, z] = in_head_frame(point);
        [y, -x, z]
    });
    (cap.frame, cap.fiducials) = (Frame::Head, Fiducials::default());
    let aligned = align(&cap, &HEAD.scalp, Some(&landmarks())).unwrap();
    assert!(!says(&aligned, "fitted") && says(&aligned, "turned by 90°"), "{aligned:?}");

    // Only a format that is often in such a frame is tried in it.
    cap.frame = Frame::Unstated;
    assert!(furthest(&align(&cap, &HEAD.scalp, Some(&landmarks())).unwrap()) > 50.0);
    cap.may_be_in_head_frame = true;
    assert!(furthest(&align(&cap, &HEAD.scalp, Some(&landmarks())).unwrap()) < 1e-5);
}

#[test]
fn a_cap_drawn_on_a_ball_of_any_radius_is_a_template() {
    let site = ball_sites();
    let on_ball = |name: &String| CapSite::new(name, (site(name).direction().unwrap().vector() * 85.0).0);
    let mut cap = Cap::new(System::TenTwenty.names().iter().map(on_ball).collect());
    assert!(furthest(&align(&cap, &HEAD.scalp, Some(&landmarks())).unwrap()) < 0.01);

    // Without standard names, its own fiducials say how far down it reaches and where its nose is.
    let turned = |[x, y, z]: [f64; 3]| [y / 85.0, -x / 85.0, z / 85.0];
    cap.sites =
        (1..).zip(cap.sites).map(|(number, site)| CapSite::new(format!("E{number}"), turned(site.position))).collect();
    cap.fiducials = Fiducials::new([Some([1., 0., 0.]), Some([0., 1., 0.]), Some([0., -1., 0.]), None]);
    let off = furthest(&align(&cap, &HEAD.scalp, Some(&landmarks())).unwrap());
    assert!(off < 0.5, "{off}");
}

#[test]
fn a_cap_in_another_space_is_aligned_or_refused() {
    for frame in [Frame::Mni, Frame::Foreign] {
        let mut cap = file(|[x, y, z]| [x, y + 4.0, z]);
        cap.frame = frame;
        assert!(furthest(&align(&cap, &HEAD.scalp, Some(&landmarks())).unwrap()) < 1e-5);
        assert!(align(&cap, &HEAD.scalp, None).unwrap_err().to_string().contains("the head has no fiducials"));
        cap.fiducials = Fiducials::default();
        let refusal = align(&cap, &HEAD.scalp, Some(&landmarks())).unwrap_err();
        assert!(refusal.to_string().contains("the cap has no fiducials"));
    }
}

#[test]
fn a_wrong_unit_is_named() {
    let units = [LengthUnit::Metre, LengthUnit::Centimetre, LengthUnit::Millimetre];
    for (right, said) in units.into_iter().flat_map(|right| units.map(|said| (right, said))) {
        let mut cap = file(|point| point.map(|mm| mm / right.in_mm()));
        cap.unit = Some(said);
        for head in [None, Some(&landmarks())] {
            match align(&cap, &HEAD.scalp, head) {
                Err(ElectrodeError::WrongUnit { stated, fitting, .. }) => {
                    assert_eq!((stated, fitting), (said, Some(right)));
                }
                other => assert!(right == said && other.is_ok(), "{right:?} as {said:?}: {other:?}"),
            }
        }
    }
}

#[test]
fn a_stray_is_found_with_or_without_fiducials() {
    for system in [System::TenTwenty, System::TenTen, System::TenFive] {
        let cap = standard_cap(system);
        for head in [None, Some(&landmarks())] {
            let mut sites: Vec<_> = cap.iter().map(|electrode| (&*electrode.name, electrode.position)).collect();
            assert_eq!(strays(&HEAD.scalp, head, &sites), []);
            let [p4, c4] = ["P4", "C4"].map(|name| sites.iter().position(|site| site.0 == name).unwrap());
            sites[p4].1 = sites[p4].1.lerp(sites[c4].1, 0.7);
            let found = strays(&HEAD.scalp, head, &sites);
            assert!(matches!(found[..], [(index, _)] if index == p4), "{system:?}: {found:?}");
            assert_near(found[0].1, sites[p4].1.distance(cap[p4].position), 8.0);
        }
    }
}

#[test]
fn an_old_name_is_a_twin_only_at_the_same_place() {
    let mut cap = file(|point| point);
    let t7 = cap.sites.iter().position(|site| site.name == "T7").unwrap();
    cap.sites.extend(["t3", "T4"].map(|name| CapSite::new(name, cap.sites[t7].position)));
    assert_eq!(twins(&cap), [[21, t7]]);
}

#[test]
fn a_pad_runs_towards_its_second_point() {
    for (up, towards) in [([0., 0., 1.], [1., 1., 0.]), ([-1., 0., 1.], [0., 9., 0.]), ([0.2, 1., 0.3], [-1., 0., 2.])]
    {
        let up = Vec3(up).direction().unwrap().vector();
        let mut pad = electrode("A", CENTRE + up * RADIUS, pad(20.0, 60.0, 17.0));
        pad.towards = Some(CENTRE + Vec3(towards) * RADIUS);
        let along = (Vec3(towards) - up * up.dot(Vec3(towards))).direction().unwrap().vector();
        let fit = BALL.place(&[pad.clone()]).unwrap().fits.remove(0);
        let reach =
            |axis: Vec3| fit.outline[0].iter().map(|&corner| (corner - pad.position).dot(axis)).fold(0.0, f64::max);
        assert_near(reach(along), 30.0, 1.0);
        assert_near(reach(along.cross(up)), 10.0, 0.5);
        pad.towards = Some(CENTRE);
        assert!(matches!(BALL.place(&[pad]), Err(ElectrodeError::Invalid { .. })));
    }
}

#[test]
fn the_heads_own_cap_stays_although_its_ears_are_marked_elsewhere() {
    let mut cap = file(|point| point);
    let Fiducials { lpa, rpa, .. } = &mut cap.fiducials;
    [lpa, rpa].into_iter().flatten().for_each(|ear| ear[2] -= 15.0);
    assert!(furthest(&align(&cap, &HEAD.scalp, Some(&landmarks())).unwrap()) > 3.0);
    cap.frame = Frame::Anatomy;
    assert!(furthest(&align(&cap, &HEAD.scalp, Some(&landmarks())).unwrap()) < 1e-5);
}
