//! Whole scans against their truth. Registration takes most of the time, so most tests are given the true map.

mod phantom;

use aldini_model::{Affine, Grid, Silent, Volume, WorldPoint};
use aldini_register::MniPoint;
use phantom::{PHANTOM, T1, T2, TO_MNI, skull_mm};

use crate::atlas::Atlas;
use crate::lattice::Lattice;
use crate::mixture::{correct, flatten};
use crate::scan::Scan;
use crate::screen::require_scalp_and_air;
use crate::segmentation::label;
use crate::{Doubt, Measures, Options, Priors, SegmentError, Tissue, segment};

fn with_true_map(t1: &Volume<f32>, priors: &Priors) -> (Volume<u8>, Measures, Vec<Doubt>) {
    let (scan, to_subject) = (Scan::new(t1).unwrap(), TO_MNI.inverse().unwrap());
    let atlas = Atlas::new(&scan.lattice, priors, |point| TO_MNI.apply(point.0));
    label(&scan, &atlas, &correct(&scan, &atlas).unwrap(), |mni| WorldPoint(to_subject.apply(mni.0)))
}

fn assert_near_the_truth(labels: &Volume<u8>) {
    let dice = PHANTOM.dice(labels);
    assert!(dice.iter().zip([0.94, 0.94, 0.8, 0.85, 0.9, 0.8]).all(|(&dice, least)| dice > least), "{dice:?}");
}

fn assert_closed_layers(labels: &Volume<u8>) {
    let (lattice, labels) = (Lattice::new(*labels.grid()), labels.values());
    // The top slice may be a cut.
    for (at, &label) in labels[..labels.len() - lattice.strides()[2]].iter().enumerate() {
        let allowed = |other: usize| match label {
            1 | 2 => (1..=3).contains(&labels[other]),
            3 => (1..=4).contains(&labels[other]),
            _ => true,
        };
        assert!(lattice.neighbours(at).into_iter().all(allowed), "{label} at {:?}", lattice.place(at));
    }
}

/// The same head, stored in another order and direction.
fn restored<T: Copy + Send + Sync>(image: &Volume<T>) -> Volume<T> {
    let [x, y, z] = image.grid().shape();
    let to_old = Affine([[0., 0., 1., 0.], [-1., 0., 0., y as f64 - 1.0], [0., 1., 0., 0.]]);
    let lattice = Lattice::new(Grid::new([y, z, x], image.grid().voxel_to_world().after(&to_old)).unwrap());
    Volume::new(lattice.grid, lattice.image(|at| *image.at(lattice.world(lattice.place(at))).unwrap())).unwrap()
}

#[test]
fn a_biased_noisy_tilted_scan_gives_its_labels_its_map_and_no_doubt() {
    let t1 = PHANTOM.scan(T1, |_, intensity| intensity);
    let found = segment(&t1, &Options::default(), &Silent).unwrap();
    assert_eq!(found.labels.grid(), t1.grid());
    assert_near_the_truth(&found.labels);
    assert_closed_layers(&found.labels);
    assert_eq!(found.doubts, []);

    let dlpfc = [-38.0, 44.0, 26.0];
    assert!(WorldPoint(TO_MNI.apply(found.map.to_subject(MniPoint(dlpfc)).0)).distance(WorldPoint(dlpfc)) < 2.0);
    let measures = &found.measures;
    // The phantom has no dura, of which the skull is given half a millimetre.
    assert!((measures.skull_thickness_mm - 7.5).abs() < 0.8, "{measures:?}");
    assert!((measures.scalp_thickness_mm - 6.0).abs() < 0.8, "{measures:?}");
    assert!((measures.white_to_grey - 1.4).abs() < 0.05, "{measures:?}");
    assert!((1.7..2.3).contains(&measures.bias_ratio), "{measures:?}");
}

#[test]
fn the_users_priors_give_the_same_bytes_at_any_thread_count_and_storage_order() {
    let (t1, priors) = (PHANTOM.scan(T1, |_, intensity| intensity), Priors::new(PHANTOM.tissue_maps()).unwrap());
    let on = |threads, t1: &Volume<f32>| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| with_true_map(t1, &priors))
    };
    let (one, other) = (on(1, &t1), on(3, &restored(&t1)));
    assert_near_the_truth(&one.0);
    assert!(restored(&one.0) == other.0);
    assert_eq!(one.1, other.1);
}

#[test]
fn a_lesion_a_hole_a_lost_face_and_a_cut_are_each_named_with_their_place() {
    let (lesion, hole) = ([-48.0, -20.0, 35.0], [58.0, -30.0, 62.0]);
    let whole = PHANTOM.scan(T1, |at, intensity| match (PHANTOM.labels[at], PHANTOM.mni[at]) {
        (_, [_, y, z]) if y - z > 78.0 && y > 30.0 && PHANTOM.height[at] > 0.0 => 0.0,
        (1 | 2, _) if PHANTOM.distance(at, lesion) < 15.0 => T1[2],
        (4 | 5, mni) if PHANTOM.distance(at, hole) < 25.0 && PHANTOM.height[at] < skull_mm(mni) + 2.0 => 0.85,
        _ => intensity,
    });
    let ([x, y, _], slices) = (whole.grid().shape(), 142);
    let grid = Grid::new([x, y, slices], *whole.grid().voxel_to_world()).unwrap();
    let t1 = Volume::new(grid, whole.values()[..grid.voxel_count()].to_vec()).unwrap();
    let (labels, _, doubts) = with_true_map(&t1, &Priors::built_in());

    let near =
        |place: &crate::Place, mni: [f32; 3], mm| WorldPoint(place.mni.0).distance(WorldPoint(mni.map(f64::from))) < mm;
    let has = |test: &dyn Fn(&Doubt) -> bool| assert!(doubts.iter().any(test), "{doubts:?}");
    has(&|doubt| matches!(doubt, Doubt::MissingBrain { place, .. } if near(place, lesion, 6.0)));
    has(&|doubt| matches!(doubt, Doubt::FaintSkull { place } if near(place, hole, 25.0)));
    has(&|doubt| matches!(doubt, Doubt::Uncovered { place, .. } if place.mni.0[1] > 40.0));
    has(&|doubt| matches!(doubt, Doubt::NoEye { place } if place.name == "left side of the face"));
    has(&|doubt| matches!(doubt, Doubt::Cut { tissue: Tissue::Skull, place, .. } if place.name == "top of the head"));
    assert_closed_layers(&labels);
}

#[test]
fn a_t2_is_refused_by_name() {
    let t2 = PHANTOM.scan(T2, |_, intensity| intensity);
    assert_eq!(segment(&t2, &Options::default(), &Silent).err(), Some(SegmentError::NotT1));
}

#[test]
fn a_scan_needs_scalp_and_dark_air() {
    let priors = Priors::built_in();
    let check = |t1: Volume<f32>| {
        let scan = Scan::new(&t1).unwrap();
        require_scalp_and_air(
            &scan,
            &flatten(&scan),
            &Atlas::new(&scan.lattice, &priors, |point| TO_MNI.apply(point.0)),
        )
    };
    let stripped = PHANTOM.scan(T1, |at, intensity| if PHANTOM.labels[at] > 3 { 0.0 } else { intensity });
    assert_eq!(check(stripped), Err(SegmentError::SkullStripped));
    let bright = PHANTOM.scan(T1, |at, intensity| if PHANTOM.labels[at] == 0 { 0.9 } else { intensity });
    assert_eq!(check(bright), Err(SegmentError::BrightBackground));
}

#[test]
fn what_is_no_scan_is_refused_at_once() {
    let refusal = |image: Volume<f32>| segment(&image, &Options::default(), &Silent).unwrap_err();
    let cube = |side: usize, mm: f64, value: fn(usize) -> f32| {
        let grid = Grid::new([side; 3], Affine([[mm, 0., 0., 0.], [0., mm, 0., 0.], [0., 0., mm, 0.]])).unwrap();
        Volume::new(grid, (0..grid.voxel_count()).map(value).collect()).unwrap()
    };
    let labels = Volume::new(PHANTOM.lattice.grid, PHANTOM.labels.iter().map(|&label| f32::from(label)).collect());
    assert_eq!(refusal(labels.unwrap()), SegmentError::LabelImage);
    assert_eq!(refusal(cube(50, 3.0, |_| 7.0)), SegmentError::Blank);
    assert_eq!(refusal(cube(50, 3.0, |_| f32::NAN)), SegmentError::Blank);
    assert!(matches!(refusal(cube(50, 0.001, |at| at as f32)), SegmentError::WrongSize { .. }));
    assert!(matches!(refusal(cube(30, 6.0, |at| at as f32)), SegmentError::TooCoarse { .. }));
}

#[test]
fn voxels_of_any_size_are_resampled_in_place() {
    // Interpolation and averaging both keep a linear function.
    let slope = |point: WorldPoint| (200.0 + point[0] + 0.5 * point[1] - 0.3 * point[2]) as f32;
    let oblique = Affine([[0., 0.48, 0.84, 5.], [-1.0, 0., 0., 40.], [0., -0.14, 2.88, -60.]]);
    let source = Lattice::new(Grid::new([80, 150, 26], oblique).unwrap());
    let t1 = Volume::new(source.grid, source.image(|at| slope(source.world(source.place(at))))).unwrap();
    let scan = Scan::new(&t1).unwrap();
    assert!(scan.lattice.spacing_mm.iter().all(|mm| (mm - 1.0).abs() < 1e-5));
    let inner = scan.lattice.erode(&scan.seen, 3.0);
    let voxels = scan.lattice.select(|at| inner[at] && scan.image[at] > 0.05);
    let pairs = voxels.iter().map(|&at| (scan.image[at], slope(scan.lattice.world(scan.lattice.place(at)))));
    assert!(crate::statistics::correlation(pairs) > 0.999_999);
}

#[test]
fn priors_of_another_number_order_or_space_are_refused() {
    let maps = PHANTOM.tissue_maps();
    let cause = |change: &dyn Fn(&mut Vec<Volume<f32>>)| {
        let mut maps = maps.clone();
        change(&mut maps);
        Priors::new(maps).err().map(|error| error.to_string()).unwrap_or_default()
    };
    assert!(cause(&|maps| maps.truncate(3)).contains("not six"));
    assert!(cause(&|maps| maps.swap(0, 1)).contains("grey and white"));
    assert!(cause(&|maps| maps.swap(3, 4)).contains("in that order"));
    let in_the_head = |map: &mut Volume<f32>| *map = Volume::new(PHANTOM.lattice.grid, map.values().to_vec()).unwrap();
    assert!(cause(&|maps| maps.iter_mut().for_each(in_the_head)).contains("grey and white"));
}
