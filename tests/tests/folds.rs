//! How the field settles in a folded cortex, which no sphere shows.

use aldini_electrodes::{Electrode, Scalp, place};
use aldini_fem::{Options, resistivity};
use aldini_leadfield::{PotentialTable, Recovery, nearest, recovered_field};
use aldini_mesh::{MeshOptions, generate, outer_surface};
use aldini_model::cap::Shape;
use aldini_model::{
    Anatomy, Bounds, FieldMatrix, Millimetres, Ohms, SiemensPerMetre, Silent, TissueId, Vec3, WorldPoint,
};
use aldini_tests::sphere::{exponent, spiral};

const RADIUS_MM: f64 = 20.0;
const THICKNESS_MM: f64 = 3.0;
const FINEST_MM: f64 = 0.8;
const GREY: TissueId = TissueId(1);
/// White matter, grey matter and CSF.
const CONDUCTIVITIES: [f64; 3] = [0.14, 0.33, 1.79];

/// A ball of CSF around a brain whose gyri are 14 mm apart, and up to 8 mm above the sulci.
struct Folded;

/// The middle of the cortex along a unit vector.
fn middle_mm(ray: Vec3) -> f64 {
    let [x, y, z] = ray.0.map(|part| 5.0 * part);
    11.0 + 1.4 * (x.sin() + (y + 1.0).sin() + (z + 2.0).sin())
}

impl Anatomy for Folded {
    fn tissue_at(&self, point: WorldPoint) -> Option<TissueId> {
        let radius = point.distance(WorldPoint::ORIGIN).max(1e-9);
        let height = (radius - middle_mm(Vec3(point.0) / radius)) / THICKNESS_MM;
        (radius < RADIUS_MM).then(|| TissueId(u8::from(height > -0.5) + u8::from(height > 0.5)))
    }

    fn bounds(&self) -> Bounds {
        Bounds { min: WorldPoint([-RADIUS_MM; 3]), max: WorldPoint([RADIUS_MM; 3]) }
    }

    fn detail(&self) -> Millimetres {
        Millimetres(0.1)
    }
}

/// The field of four electrodes on the middle of the cortex: fitted, and averaged.
fn fields_at(resolution_mm: f64) -> [FieldMatrix; 2] {
    let mesh = generate(&Folded, &MeshOptions::new(Millimetres(resolution_mm)), &Silent).unwrap();
    let radius = Millimetres(5.0);
    let electrode = |(index, ray): (usize, Vec3)| {
        Electrode::new(format!("E{index}"), WorldPoint::ORIGIN + ray * RADIUS_MM, Shape::Disc { radius }, Ohms(2000.0))
    };
    let cap: Vec<_> = spiral(4, 0.4).enumerate().map(electrode).collect();
    let placed = place(&Scalp::new(&mesh, &outer_surface(&mesh)).unwrap(), &cap, radius).unwrap().electrodes;
    let r = resistivity(&mesh, &CONDUCTIVITIES.map(SiemensPerMetre), &placed, &Options::default(), &Silent).unwrap();
    let potentials = PotentialTable::new(mesh.nodes().len(), cap.len(), r.into_potentials()).unwrap();
    let points: Vec<_> = spiral(1000, 0.0).map(|ray| WorldPoint::ORIGIN + ray * middle_mm(ray)).collect();
    let sites: Vec<_> = nearest(&mesh, Some(GREY), &points, radius).into_iter().map(Option::unwrap).collect();
    [Recovery::Harmonic, Recovery::Average].map(|way| recovered_field(&mesh, &sites, &potentials, |_| way).unwrap())
}

fn difference(found: &FieldMatrix, right: &FieldMatrix) -> f64 {
    let change: f64 = found.values().iter().zip(right.values()).map(|(a, b)| (a - b).powi(2)).sum();
    (change / right.values().iter().map(|value| value * value).sum::<f64>()).sqrt()
}

#[test]
fn the_field_in_folds_converges_to_second_order_and_a_coarser_mesh_tells_its_error() {
    let [finest, _] = fields_at(FINEST_MM);
    let runs = [3.6, 2.4, 1.6].map(|resolution_mm| (resolution_mm, fields_at(resolution_mm)));
    let errors = runs.each_ref().map(|(resolution_mm, [fitted, _])| (*resolution_mm, difference(fitted, &finest)));
    let averaged = runs.each_ref().map(|(_, [_, averaged])| difference(averaged, &finest));
    assert!(exponent(&errors) > 1.6 && errors[2].1 < 0.012, "{errors:?}");
    assert!(errors.iter().zip(averaged).all(|(&(_, fitted), averaged)| fitted < 0.9 * averaged), "{averaged:?}");
    for finer in 1..runs.len() {
        let (estimate, (resolution_mm, found)) = (difference(&runs[finer - 1].1[0], &runs[finer].1[0]), errors[finer]);
        // The finest mesh has some of the same error, which the difference from it lacks.
        let error = found / (1.0 - (FINEST_MM / resolution_mm).powi(2));
        assert!((0.5..2.0).contains(&(estimate / error)), "{estimate} for {error}");
    }
}
