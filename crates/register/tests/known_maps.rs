//! Heads made from the template by known maps, which registration must recover.

use aldini_model::{Affine, Bounds, Grid, Silent, Vec3, Volume, WorldPoint};
use aldini_register::{
    Detail, Doubt, Layer, MniMap, MniPoint, Options, RegisterError, Registration, Subject, align, find_fiducials,
    register,
};
use aldini_templates::{atlas, grey, parcels, t1, white};

/// The template's brain within shells of its own shape.
fn layer(mni: WorldPoint) -> Layer {
    let [white, grey] = [white(), grey()].map(|map| map.at(mni).copied().unwrap_or(0));
    let within = |scale: f64| t1().at(WorldPoint::new(0.0, -20.0, 5.0).lerp(mni, 1.0 / scale)) > Some(&0);
    match white.saturating_add(grey) {
        128.. if white > grey => Layer::White,
        128.. => Layer::Grey,
        _ if within(1.0) || within(1.03) => Layer::Csf,
        _ if within(1.12) => Layer::Skull,
        _ if within(1.22) => Layer::Scalp,
        _ => Layer::Outside,
    }
}

/// A map from MNI space that scales the axes, turns them about z and then about x, and shifts far.
fn pose([x, y, z]: [f64; 3], [yaw, pitch]: [f64; 2]) -> Affine {
    let ((a, b), (c, d)) = (yaw.to_radians().sin_cos(), pitch.to_radians().sin_cos());
    let turned = Affine([[b * x, -a * y, 0., 0.], [a * x, b * y, 0., 0.], [0., 0., z, 0.]]);
    Affine([[1., 0., 0., 120.], [0., d, -c, -45.], [0., c, d, 300.]]).after(&turned)
}

fn usual_pose() -> Affine {
    pose([0.9, 0.95, 0.86], [8.0, -14.0])
}

/// The head that `layer_at` describes in MNI space, in a pose.
fn head<'a>(pose: Affine, layer_at: impl Fn(WorldPoint) -> Layer + Sync + 'a) -> Subject<'a> {
    let centre = WorldPoint(pose.apply([0.0, -20.0, 5.0]));
    let bounds = Bounds { min: centre + Vec3([-110.0; 3]), max: centre + Vec3([110.0; 3]) };
    let back = pose.inverse().unwrap();
    Subject::from_layers(bounds, move |point| layer_at(WorldPoint(back.apply(point.0)))).unwrap()
}

fn find(subject: &Subject, detail: Detail) -> Result<Registration, RegisterError> {
    register(subject, &Options::default().with_detail(detail), &Silent)
}

/// The median and the greatest of a distance over the parcels' centres.
fn over_cortex(distance: impl Fn([f64; 3]) -> f64) -> [f64; 2] {
    let mut distances: Vec<f64> = parcels().iter().map(|parcel| distance(parcel.centre.0)).collect();
    distances.sort_by(f64::total_cmp);
    [distances[distances.len() / 2], distances[distances.len() - 1]]
}

fn errors_mm(map: &MniMap, right: &Affine) -> [f64; 2] {
    over_cortex(|mni| map.to_subject(MniPoint(mni)).distance(WorldPoint(right.apply(mni))))
}

/// An image of 240 mm around `centre`, stored with its axes permuted and one reversed.
fn image<T>(centre: [f64; 3], step: f64, value_at: impl Fn(WorldPoint) -> T) -> Volume<T> {
    let [x, y, z] = centre;
    let to_world = Affine([[0., 0., step, x - 120.], [-step, 0., 0., y + 120.], [0., step, 0., z - 120.]]);
    let grid = Grid::new([(240.0 / step) as usize + 1; 3], to_world).unwrap();
    let values = (0..grid.voxel_count()).map(|offset| value_at(grid.centre(offset)));
    Volume::new(grid, values.collect()).unwrap()
}

/// The two fields of an affine map.
fn fields(pose: Affine) -> [Volume<[f32; 3]>; 2] {
    let centre = [0.0, -20.0, 5.0];
    [(centre, pose), (pose.apply(centre), pose.inverse().unwrap())]
        .map(|(centre, map)| image(centre, 6.0, |point| map.apply(point.0).map(|mm| mm as f32)))
}

fn exact(pose: Affine) -> MniMap {
    let [there, back] = fields(pose);
    MniMap::from_fields(there, back).unwrap()
}

#[test]
fn a_head_is_found_upside_down_and_at_a_childs_size() {
    for (scales, turn, doubts) in [([0.9, 1.0, 0.85], [-90.0, 170.0], 1), ([0.62, 0.6, 0.58], [135.0, 90.0], 2)] {
        let right = pose(scales, turn);
        let found = find(&head(right, layer), Detail::Affine).unwrap();
        assert!(errors_mm(&found.map, &right)[1] < 1.0, "{:?}", errors_mm(&found.map, &right));
        assert!(found.quality.scales.iter().zip(scales).all(|(found, right)| (found - right).abs() < 0.012));
        assert!(matches!(
            found.doubts[..],
            [Doubt::Turned { .. }] | [Doubt::Turned { .. }, Doubt::UnusualShape { .. }]
        ));
        assert_eq!(found.doubts.len(), doubts);
    }
}

#[test]
fn a_known_warp_is_recovered_and_undone() {
    let bend = |at: WorldPoint| at + Vec3([1, 2, 0].map(|axis| 4.0 * (at[axis] / 17.0 + axis as f64).sin()));
    let subject = head(usual_pose(), |at| layer(bend(at)));
    let Registration { map, quality, doubts, .. } = find(&subject, Detail::Gyri).unwrap();
    let back = usual_pose().inverse().unwrap();
    let error_mm = |point: [f64; 3], mni| bend(WorldPoint(back.apply(point))).distance(WorldPoint(mni));
    assert!(over_cortex(|mni| error_mm(map.affine().apply(mni), mni))[0] > 3.5);
    let [median, worst] = over_cortex(|mni| error_mm(map.to_subject(MniPoint(mni)).0, mni));
    assert!(median < 0.6 && worst < 2.0, "{median} and {worst} mm");
    assert!(doubts.is_empty() && quality.fit > 0.9 && quality.volume_change[0] > 0.3, "{quality:?} {doubts:?}");

    // In the cortex, and out in the scalp, where no image pulled.
    for scale in [1.0, 1.3] {
        let there_and_back = |mni: [f64; 3]| {
            let mni = MniPoint(mni.map(|mm| mm * scale));
            let (point, up) = (map.to_subject(mni), Vec3::new(0.0, 0.0, 2.0));
            let turned = map.vector_to_subject(mni, up);
            assert!((turned.norm() - 2.0).abs() < 1e-9 && (map.vector_to_mni(point, turned) - up).norm() < 0.05);
            WorldPoint(map.to_mni(point).0).distance(WorldPoint(mni.0))
        };
        assert!(over_cortex(there_and_back)[0] < 0.05 && over_cortex(there_and_back)[1] < 0.5);
    }

    let stored = MniMap::from_fields(map.mni_to_subject().clone(), map.subject_to_mni().clone()).unwrap();
    assert_eq!(Registration::of(stored.clone(), &subject).unwrap().quality, quality);
    assert!(stored == map);
}

#[test]
fn the_map_is_the_same_at_any_number_of_threads() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| find(&head(usual_pose(), layer), Detail::Lobes).unwrap())
    });
    assert!(one == three);
}

#[test]
fn a_shaded_scan_and_soft_maps_are_found() {
    let right = pose([0.9, 0.95, 0.86], [100.0, 30.0]);
    let (back, centre) = (right.inverse().unwrap(), right.apply([10.0, -5.0, -10.0]));
    let mni = |point: WorldPoint| WorldPoint(back.apply(point.0));
    let scan = image(centre, 2.0, |point| {
        let tissue = match layer(mni(point)) {
            Layer::White => 900.0,
            Layer::Grey => 580.0,
            Layer::Csf => 180.0,
            Layer::Skull => 90.0,
            Layer::Scalp => 1000.0,
            _ => 20.0,
        };
        tissue * (mni(point)[0] / 500.0).exp() as f32
    });
    let found = find(&Subject::from_t1(&scan).unwrap(), Detail::Lobes).unwrap();
    assert!(errors_mm(&found.map, &right)[0] < 1.0, "{:?}", errors_mm(&found.map, &right));

    let [white, grey] =
        [white(), grey()].map(|map| image(centre, 2.0, |at| map.at(mni(at)).map_or(0.0, |&p| f32::from(p) / 255.0)));
    let found = align(&Subject::from_probabilities(&white, &grey).unwrap()).unwrap();
    assert!(errors_mm(&exact(found), &right)[1] < 0.5);
    assert!(matches!(Subject::from_probabilities(&scan, &grey), Err(RegisterError::NotProbabilities { .. })));
}

#[test]
fn a_cut_is_named_and_does_not_squeeze_the_map() {
    let cut = |at: WorldPoint| if at[2] + 0.5 * at[1] > 50.0 { Layer::Outside } else { layer(at) };
    let found = find(&head(usual_pose(), cut), Detail::Lobes).unwrap();
    assert!(errors_mm(&found.map, &usual_pose())[1] < 2.5, "{:?}", errors_mm(&found.map, &usual_pose()));
    let [Doubt::Incomplete { share, place, .. }] = found.doubts[..] else { panic!("{:?}", found.doubts) };
    assert!((0.04..0.15).contains(&share) && cut(WorldPoint(place.mni.0)) == Layer::Outside, "{share} {place}");
}

#[test]
fn simpler_heads_are_registered_with_a_warning() {
    let shells = |at| match layer(at) {
        Layer::White | Layer::Grey | Layer::Csf => Layer::Brain,
        other => other,
    };
    let found = find(&head(usual_pose(), shells), Detail::Gyri).unwrap();
    assert_eq!(found.doubts, [Doubt::OutlineOnly]);
    assert!(errors_mm(&found.map, &usual_pose())[0] < 2.0, "{:?}", errors_mm(&found.map, &usual_pose()));

    let cortex = atlas();
    let surfaces = |at: WorldPoint| match layer(at) {
        inner @ (Layer::White | Layer::Grey | Layer::Csf) if cortex.region_at(at).is_none() => match at.0 {
            [x, y, z] if z < -20.0 && y < -40.0 || z < -10.0 && x.abs() < 18.0 && y < -10.0 => Layer::Csf,
            _ if at.distance(WorldPoint::new(0.0, -18.0, 10.0)) < 42.0 => Layer::White,
            _ => inner,
        },
        other => other,
    };
    let found = find(&head(usual_pose(), surfaces), Detail::Lobes).unwrap();
    assert_eq!(found.doubts[..2], [Doubt::NoCerebellum, Doubt::NoDeepNuclei]);
    assert!(errors_mm(&found.map, &usual_pose())[0] < 1.0, "{:?}", errors_mm(&found.map, &usual_pose()));
}

#[test]
fn a_lesion_is_pointed_out() {
    let centre = WorldPoint::new(-38.0, -25.0, 40.0);
    let subject = head(usual_pose(), |at| if at.distance(centre) < 18.0 { Layer::Csf } else { layer(at) });
    let doubts = Registration::of(exact(usual_pose()), &subject).unwrap().doubts;
    let [Doubt::Mismatch { place, .. }] = doubts[..] else { panic!("{doubts:?}") };
    assert!(WorldPoint(place.mni.0).distance(centre) < 10.0 && place.name.starts_with("left "), "{place}");
}

#[test]
fn what_is_no_head_is_refused() {
    let ball = |at: WorldPoint| match at.distance(WorldPoint::new(0.0, -20.0, 5.0)) {
        ..65.0 => Layer::White,
        ..78.0 => Layer::Grey,
        ..92.0 => Layer::Scalp,
        _ => Layer::Outside,
    };
    assert!(matches!(find(&head(usual_pose(), ball), Detail::Gyri), Err(RegisterError::NoOrientation { .. })));
    assert!(matches!(find(&head(usual_pose(), |_| Layer::Scalp), Detail::Gyri), Err(RegisterError::NoBrain { .. })));
    let slab = head(usual_pose(), |at| if at[2].abs() < 12.0 { layer(at) } else { Layer::Unknown });
    assert!(matches!(Registration::of(exact(usual_pose()), &slab), Err(RegisterError::MostlyMissing { .. })));
    for value in [0.0, 7.0, f32::NAN] {
        let blank = image([0.0; 3], 8.0, |_| value);
        assert!(align(&Subject::from_t1(&blank).unwrap()).is_err(), "{value}");
    }
    for side in [0.2, 2e5, f64::NAN] {
        let bounds = Bounds { min: WorldPoint::ORIGIN, max: WorldPoint([side; 3]) };
        assert!(matches!(Subject::from_layers(bounds, layer), Err(RegisterError::BadBounds { .. })));
    }
}

#[test]
fn given_fields_map_points_vectors_and_atlases() {
    // The stretch leaves the rotation of the Jacobian a quarter turn about z.
    let right = pose([0.8, 1.0, 0.9], [90.0, 0.0]);
    let [there, mut back] = fields(right);
    back.values_mut()[..500].fill([0.0; 3]);
    back.values_mut()[900] = [f32::INFINITY; 3];
    let gaps = [3.0, 900.0].map(|offset| back.grid().centre(offset as usize));
    let map = MniMap::from_fields(there, back).unwrap();
    for point in gaps.into_iter().chain([[100.0, -20.0, 310.0], [900.0, 0.0, -400.0]].map(WorldPoint)) {
        let mni = map.to_mni(point);
        assert!(WorldPoint(right.apply(mni.0)).distance(point) < 0.01 && map.to_subject(mni).distance(point) < 0.01);
    }
    let turned = map.vector_to_subject(MniPoint([10.0, 20.0, 30.0]), Vec3::new(1.0, 2.0, 3.0));
    assert!((turned - Vec3::new(-2.0, 1.0, 3.0)).norm() < 1e-3);
    let own = map.atlas_to_subject(&atlas());
    assert!(
        parcels().iter().all(|parcel| own.region_at(WorldPoint(right.apply(parcel.centre.0))) == own.find(parcel.name))
    );
}

#[test]
fn wrong_fields_are_refused_or_doubted() {
    let [there, back] = fields(usual_pose());
    let other = pose([0.9, 0.95, 0.86], [8.0, 40.0]);
    let [_, others_back] = fields(other);
    let of = |there: &Volume<_>, back: &Volume<_>| MniMap::from_fields(there.clone(), back.clone());
    assert!(matches!(of(&there, &others_back), Err(RegisterError::NotInverses { .. })));
    assert!(matches!(of(&back, &there), Err(RegisterError::FieldMissesBrain { .. })));
    let mirrored = there.map(|&[x, y, z]| [-x, y, z]);
    assert!(matches!(of(&mirrored, &back), Err(RegisterError::BadShape { mirrored: true, .. })));
    let in_metres = there.map(|position| position.map(|mm| mm / 1000.0));
    assert!(matches!(of(&in_metres, &back), Err(RegisterError::BadShape { mirrored: false, .. })));

    let subject = head(usual_pose(), layer);
    assert!(matches!(Registration::of(exact(other), &subject), Err(RegisterError::NotAHead { .. })));

    let mut folded = there.clone();
    let voxel = folded.grid().offset(folded.grid().voxel_at(WorldPoint::new(42.0, 10.0, 17.0)).unwrap());
    folded.values_mut()[voxel][0] += 12.0;
    let doubts = Registration::of(of(&folded, &back).unwrap(), &subject).unwrap().doubts;
    let [Doubt::Folded { place, .. }, Doubt::PoorInverse { .. }] = doubts[..] else { panic!("{doubts:?}") };
    assert!(WorldPoint(place.mni.0).distance(WorldPoint::new(45.0, 10.0, 17.0)) < 6.0, "{place}");
}

#[test]
fn fiducials_are_put_on_the_scalp() {
    let right = pose([0.9; 3], [20.0, -30.0]);
    let (map, back) = (exact(right), right.inverse().unwrap());
    // A box, with a canal at the right ear.
    let find = |front: f64| {
        find_fiducials(&map, |point| {
            let [x, y, z] = back.apply(point.0);
            let canal = x > 60.0 && (y + 21.0).hypot(z + 48.0) < 2.5;
            x.abs() < 85.0 && (-112.0..front).contains(&y) && z.abs() < 100.0 && !canal
        })
    };
    let found = find(88.0).unwrap();
    let all = [found.fiducials.nasion, found.fiducials.lpa, found.fiducials.rpa, found.fiducials.inion];
    for (found, mni) in all.into_iter().zip([[0., 88., -43.], [-85., -21., -48.], [85., -21., -48.], [0., -112., -30.]])
    {
        assert!(WorldPoint(found.unwrap()).distance(WorldPoint(right.apply(mni))) < 0.3, "{mni:?}");
    }
    assert!(found.doubts.is_empty());
    assert!(matches!(find(63.0).unwrap().doubts[..], [Doubt::Fiducial { name: "nasion", .. }]));
    assert!(matches!(find(30.0), Err(RegisterError::NoFiducial { name: "nasion", .. })));
}
