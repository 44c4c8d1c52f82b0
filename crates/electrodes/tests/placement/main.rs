//! Caps on heads whose geometry is known exactly.

mod caps;
mod contacts;
mod fitting;
mod moving;
mod refusals;

use std::sync::LazyLock;

use aldini_electrodes::standard::{Sites, System, measure};
use aldini_electrodes::{Electrode, ElectrodeError, Landmarks, Placement, Scalp, place};
use aldini_mesh::{MeshOptions, generate, outer_surface};
use aldini_model::cap::{Fiducials, Shape};
use aldini_model::{Anatomy, Bounds, Millimetres, Ohms, Silent, TetMesh, TissueId, Vec3, WorldPoint};

const RADIUS: f64 = 90.0;
const DISC: Shape = Shape::Disc { radius: Millimetres(5.0) };

/// Every test head is centred here, so that nothing may rely on the origin.
const CENTRE: WorldPoint = WorldPoint::new(3.0, -17.0, 6.0);

struct Head {
    mesh: TetMesh,
    scalp: Scalp,
}

impl Head {
    /// `holds` is asked about steps from the centre.
    fn new(resolution_mm: f64, holds: impl Fn(Vec3) -> bool + Sync) -> Self {
        let mesh = generate(&Solid(holds), &MeshOptions::new(Millimetres(resolution_mm)), &Silent).unwrap();
        Self { scalp: Scalp::new(&mesh, &outer_surface(&mesh)).unwrap(), mesh }
    }

    fn place(&self, electrodes: &[Electrode]) -> Result<Placement, ElectrodeError> {
        place(&self.scalp, electrodes, Millimetres(15.0))
    }
}

struct Solid<F>(F);

impl<F: Fn(Vec3) -> bool + Sync> Anatomy for Solid<F> {
    fn tissue_at(&self, point: WorldPoint) -> Option<TissueId> {
        self.0(point - CENTRE).then_some(TissueId(0))
    }

    fn bounds(&self) -> Bounds {
        Bounds { min: CENTRE + Vec3([-125.0; 3]), max: CENTRE + Vec3([125.0; 3]) }
    }

    fn detail(&self) -> Millimetres {
        Millimetres(1.0)
    }
}

static BALL: LazyLock<Head> = LazyLock::new(|| Head::new(4.0, |step| step.norm() < RADIUS));

/// An ellipsoid of a head's size, cut 65 mm below its centre. It has an enclosed pocket under the top, a sinus that
/// runs from the cut up to just behind the forehead, and an island above it.
static HEAD: LazyLock<Head> = LazyLock::new(|| {
    Head::new(3.0, |step| {
        let pocket = (step - Vec3::new(0.0, 0.0, 75.0)).norm() < 10.0;
        let sinus = step[0].hypot(step[1] - 60.0) < 9.0 && step[2] < 52.0;
        let island = (step - Vec3::new(0.0, 0.0, 110.0)).norm() < 6.0;
        island || (ellipsoid_radius(step) < 1.0 && step[2] > -65.0 && !pocket && !sinus)
    })
});

/// 1 on the ellipsoid.
fn ellipsoid_radius(step: Vec3) -> f64 {
    Vec3::new(step[0] / 78.0, step[1] / 102.0, step[2] / 95.0).norm()
}

fn on_head(x: f64, y: f64, z: f64) -> WorldPoint {
    CENTRE + Vec3::new(x, y, z) / ellipsoid_radius(Vec3::new(x, y, z))
}

fn fiducials() -> Fiducials {
    let [nasion, inion, lpa, rpa] =
        [(0., 1., -0.3), (0., -1., -0.2), (-1., 0., -0.45), (1., 0., -0.45)].map(|(x, y, z)| Some(on_head(x, y, z).0));
    Fiducials::new([nasion, lpa, rpa, inion])
}

fn landmarks() -> Landmarks {
    Landmarks::on(&HEAD.scalp, &fiducials()).unwrap()
}

fn standard_cap(system: System) -> Vec<Electrode> {
    static SITES: LazyLock<Sites> = LazyLock::new(|| measure(&HEAD.scalp, &landmarks()).unwrap());
    system.names().iter().map(|name| electrode(name, SITES.position(name).unwrap(), DISC)).collect()
}

fn electrode(name: &str, position: WorldPoint, shape: Shape) -> Electrode {
    Electrode::new(name, position, shape, Ohms(2000.0))
}

fn ring(inner: f64, outer: f64) -> Shape {
    Shape::Ring { inner_radius: Millimetres(inner), outer_radius: Millimetres(outer) }
}

fn pad(width: f64, height: f64, rotation_deg: f64) -> Shape {
    Shape::Rectangle { width: Millimetres(width), height: Millimetres(height), rotation_deg }
}

#[track_caller]
fn assert_near(found: f64, right: f64, tolerance: f64) {
    assert!((found - right).abs() <= tolerance, "{found} is not within {tolerance} of {right}");
}
