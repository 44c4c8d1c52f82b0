//! Sampling, recovery, normals and integrals in a layered ball, against exact values.

use std::f64::consts::PI;
use std::io;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use aldini_leadfield::*;
use aldini_mesh::{MeshOptions, generate};
use aldini_model::*;

const CENTRE: WorldPoint = WorldPoint::new(40.0, -7.0, 11.0);
const CORE: TissueId = TissueId(2);
const CORTEX: TissueId = TissueId(0);
const FLUID: TissueId = TissueId(1);

const RECOVERIES: [Recovery; 3] = [Recovery::Average, Recovery::Harmonic, Recovery::Quadratic];

/// Each tissue's outer radius.
const SHELLS: [(f64, TissueId); 3] = [(20.0, CORE), (26.0, CORTEX), (30.0, FLUID)];

struct Ball;

impl Anatomy for Ball {
    fn tissue_at(&self, point: WorldPoint) -> Option<TissueId> {
        SHELLS.iter().find(|shell| point.distance(CENTRE) < shell.0).map(|shell| shell.1)
    }

    fn bounds(&self) -> Bounds {
        around(CENTRE, 31.0)
    }

    fn detail(&self) -> Millimetres {
        Millimetres(1.0)
    }
}

static MESH: LazyLock<TetMesh> =
    LazyLock::new(|| generate(&Ball, &MeshOptions::new(Millimetres(1.5)), &Silent).unwrap());

fn around(centre: WorldPoint, mm: f64) -> Bounds {
    Bounds { min: centre + Vec3([-mm; 3]), max: centre + Vec3([mm; 3]) }
}

/// Potentials in V from functions of the step from the centre in m.
fn table(columns: &[fn(Vec3) -> f64]) -> PotentialTable {
    let rows =
        MESH.nodes().iter().flat_map(|&node| columns.iter().map(move |volts| volts((node - CENTRE) / 1e3) as f32));
    PotentialTable::new(MESH.nodes().len(), columns.len(), rows.collect()).unwrap()
}

fn shell_volume() -> f64 {
    4.0 / 3.0 * PI * (26_f64.powi(3) - 20_f64.powi(3))
}

#[track_caller]
fn assert_near(found: f64, right: f64, tolerance: f64) {
    assert!((found - right).abs() <= tolerance, "{found} is not within {tolerance} of {right}");
}

#[test]
fn samples_are_seeded_and_uniform_by_volume() {
    // The core is graded, so that drawing elements alike would crowd its rim.
    let sites = sample(&MESH, CORE, 20_000, 7).unwrap();
    assert_eq!(sample(&MESH, CORE, 100, 7).unwrap(), sites[..100]);
    assert_ne!(sample(&MESH, CORE, 100, 8).unwrap(), sites[..100]);
    for radius in [5.0, 10.0, 15.0, 18.0] {
        let share = sites.iter().filter(|site| site.position.distance(CENTRE) < radius).count() as f64 / 2e4;
        assert_near(share, (radius / 20.0_f64).powi(3), 0.012);
    }
    // In a uniform tetrahedron, an eighth of the points are over halfway to a given corner.
    let weights = sites.iter().map(|site| MESH.tetrahedron(site.element as usize).barycentric(site.position));
    for corner in 0..4 {
        assert_near(weights.clone().filter(|weights| weights[corner] > 0.5).count() as f64 / 2e4, 0.125, 0.008);
    }
    assert!(matches!(sample(&MESH, TissueId(9), 1, 1), Err(FieldError::EmptyTissue)));
}

#[test]
fn a_point_is_found_in_its_element_or_moves_to_the_nearest_place() {
    let sites = sample(&MESH, CORTEX, 500, 1).unwrap();
    let points: Vec<WorldPoint> = sites.iter().map(|site| site.position).collect();
    assert_eq!(locate(&MESH, None, &points), sites.iter().copied().map(Some).collect::<Vec<_>>());
    assert!(locate(&MESH, Some(CORE), &points).iter().all(Option::is_none));
    assert!(locate(&MESH, None, MESH.nodes()).iter().all(Option::is_some));

    let at = |radius: f64| CENTRE + Vec3::new(0.6, 0.0, 0.8) * radius;
    let strays = [at(12.0), at(35.0), at(37.0), WorldPoint([f64::NAN; 3])];
    let found = nearest(&MESH, Some(CORTEX), &strays, Millimetres(10.0));
    assert_near(found[0].unwrap().position.distance(at(12.0)), 8.0, 0.1);
    assert_near(found[1].unwrap().position.distance(at(35.0)), 9.0, 0.1);
    assert_eq!(found[2..], [None, None]);
    let far = nearest(&MESH, Some(CORTEX), &[at(226.0)], Millimetres(f64::INFINITY));
    assert_near(far[0].unwrap().position.distance(at(226.0)), 200.0, 0.1);
}

#[test]
fn recovery_never_reaches_across_an_interface() {
    // A potential that is linear in the cortex and the core, and wild at the nodes that only the fluid has.
    let potentials = table(&[|step| if step.norm() < 0.0265 { 3.0 * step[1] } else { 100.0 }]);
    let own = |node: &u32| MESH.nodes()[*node as usize].distance(CENTRE) < 26.5;
    assert!(
        MESH.elements().iter().zip(MESH.tissues()).all(|(nodes, &tissue)| tissue == FLUID || nodes.iter().all(own))
    );
    let sites = [CORTEX, CORE].map(|tissue| sample(&MESH, tissue, 300, 2).unwrap()).concat();
    let conductivities = [0.5, 9.0, 0.25].map(SiemensPerMetre);
    for recovery in RECOVERIES {
        let density = recovered_density(&MESH, &conductivities, &sites, &potentials, |_| recovery).unwrap();
        for place in 0..sites.len() {
            let right = Vec3::new(0.0, if place < 300 { -1.5 } else { -0.75 }, 0.0);
            assert_near((density.density_at(place, &[1.0]) - right).norm(), 0.0, 1e-4);
        }
    }
}

/// The RMS error of each recovery at the cortex's nodes, most of which lie on an interface, over that of the average.
fn errors_at_nodes(volts: fn(Vec3) -> f64, slope: fn(Vec3) -> Vec3) -> [f64; 3] {
    let inner = sample(&MESH, CORTEX, 500, 3).unwrap().into_iter();
    let sites =
        Vec::from_iter(inner.map(|site| Site { position: MESH.tetrahedron(site.element as usize).0[0], ..site }));
    let errors = RECOVERIES.map(|recovery| {
        let found = recovered_field(&MESH, &sites, &table(&[volts]), |_| recovery).unwrap();
        let error =
            |(place, site): (usize, &Site)| found.density_at(place, &[1.0]) + slope((site.position - CENTRE) / 1e3);
        sites.iter().enumerate().map(|site| error(site).norm_squared()).sum::<f64>().sqrt()
    });
    errors.map(|error| error / errors[0])
}

#[test]
fn a_fit_follows_the_curvature_that_its_terms_allow() {
    let [_, harmonic, general] = errors_at_nodes(
        |Vec3([x, y, z])| 100.0 * (x * y + 2.0 * y * z - x * z + x * x - 3.0 * y * y + 2.0 * z * z),
        |Vec3([x, y, z])| Vec3::new(y - z + 2.0 * x, x + 2.0 * z - 6.0 * y, 2.0 * y - x + 4.0 * z) * 100.0,
    );
    assert!(harmonic < 0.15 && general < 0.3, "{harmonic}, {general}");
    // This solves the equation of a tissue that conducts ten times as well along x as along y.
    let [_, harmonic, general] = errors_at_nodes(
        |Vec3([x, y, _])| 10.0 * (x * x - 10.0 * y * y),
        |Vec3([x, y, _])| Vec3::new(20.0 * x, -200.0 * y, 0.0),
    );
    assert!(general < 0.7 && general < 0.6 * harmonic, "{harmonic}, {general}");
}

#[test]
fn a_place_has_one_field_whichever_element_holds_it_and_whatever_is_asked_with_it() {
    let potentials = table(&[|step| (300.0 * step[0]).sin() * (200.0 * step[2]).cos()]);
    let home = sample(&MESH, CORTEX, 1, 6).unwrap()[0].element as usize;
    let ([a, b, ..], [from, to, ..]) = (MESH.elements()[home], MESH.tetrahedron(home).0);
    let has_edge = |&element: &usize| {
        MESH.tissues()[element] == CORTEX && [a, b].iter().all(|node| MESH.elements()[element].contains(node))
    };
    let on_edge = |element| Site { element: element as u32, position: from.lerp(to, 0.07) };
    let same = Vec::from_iter((0..MESH.elements().len()).filter(has_edge).map(on_edge));
    let crowd = [same.clone(), sample(&MESH, CORTEX, 2000, 7).unwrap()].concat();
    for recovery in RECOVERIES {
        let [alone, all] =
            [&same, &crowd].map(|sites| recovered_field(&MESH, sites, &potentials, |_| recovery).unwrap());
        assert!(same.len() > 1 && all.values().starts_with(alone.values()));
        for place in 1..same.len() {
            assert_near((alone.density_at(place, &[1.0]) - alone.density_at(0, &[1.0])).norm(), 0.0, 1e-6);
        }
    }
}

#[test]
fn a_lone_element_gives_its_own_field_however_flat_it_is() {
    for height in [1.0, 0.01] {
        let corners = [[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [1., 1., height]].map(WorldPoint::from);
        let mesh = TetMesh::new(corners.to_vec(), vec![[0, 1, 2, 3]], vec![CORTEX]).unwrap();
        let volts = PotentialTable::new(4, 1, vec![0.0, -0.5, 0.25, 0.125]).unwrap();
        let own = Vec3(element_fields(&mesh, &volts, 0).unwrap()[0].map(f64::from));
        for recovery in RECOVERIES {
            let found = recovered_field(&mesh, &sample(&mesh, CORTEX, 1, 1).unwrap(), &volts, |_| recovery).unwrap();
            assert_near((found.density_at(0, &[1.0]) - own).norm() / own.norm(), 0.0, 1e-6);
        }
    }
}

#[test]
fn recovery_is_the_interpolated_mean_by_volume_and_beats_element_values() {
    let potentials = table(&[|step| 100.0 * step[0] * step[1]]);
    let own = element_fields(&MESH, &potentials, 0).unwrap();
    let own = |element: usize| Vec3(own[element].map(f64::from));
    let sites = sample(&MESH, CORTEX, 60, 3).unwrap();
    let recovered = electric_field(&MESH, &sites, &potentials).unwrap();
    let (mut recovered_error, mut own_error) = (0.0, 0.0);
    for (place, site) in sites.iter().enumerate() {
        let (element, step) = (site.element as usize, (site.position - CENTRE) / 1e3);
        let mut by_definition = Vec3::ZERO;
        for (node, weight) in MESH.elements()[element].iter().zip(MESH.tetrahedron(element).barycentric(site.position))
        {
            let around = (0..MESH.elements().len())
                .filter(|&e| MESH.tissues()[e] == CORTEX && MESH.elements()[e].contains(node));
            let parts = around.map(|e| (own(e), MESH.tetrahedron(e).volume_mm3()));
            let (sum, volume) =
                parts.fold((Vec3::ZERO, 0.0), |(sum, all), (field, part)| (sum + field * part, all + part));
            by_definition += sum * (weight / volume);
        }
        let (found, exact) = (recovered.density_at(place, &[1.0]), Vec3::new(step[1], step[0], 0.0) * -100.0);
        assert_near((found - by_definition).norm(), 0.0, 1e-5);
        recovered_error += (found - exact).norm();
        own_error += (own(element) - exact).norm();
    }
    assert!(recovered_error < 0.6 * own_error, "{recovered_error} against {own_error}");
}

struct Counted(PotentialTable, AtomicUsize);

impl Potentials for Counted {
    fn nodes(&self) -> usize {
        self.0.nodes()
    }

    fn columns(&self) -> usize {
        self.0.columns()
    }

    fn read_rows(&self, first: usize, rows: &mut [f32]) -> io::Result<()> {
        self.1.fetch_add(rows.len() / self.columns(), Relaxed);
        self.0.read_rows(first, rows)
    }
}

#[test]
fn a_montage_combines_its_electrodes_and_a_point_reads_few_rows() {
    let electrodes = Counted(table(&[|step| step[0], |step| step[1], |step| step[2]]), AtomicUsize::new(0));
    let montages = Combined::new(&electrodes, &[vec![2.0, 0.0, -2.0], vec![0.0, 1.0, 0.0]]).unwrap();
    let sites = sample(&MESH, CORTEX, 1, 4).unwrap();
    let field = electric_field(&MESH, &sites, &montages).unwrap();
    assert!(electrodes.1.load(Relaxed) < 200);
    for (found, right) in field.values().iter().zip([-2.0, 0.0, 0.0, -1.0, 2.0, 0.0]) {
        assert_near(*found, right, 1e-4);
    }
    assert_eq!(electric_field(&MESH, &sites, &PotentialTable::read(&montages).unwrap()).unwrap(), field);
    assert!(Combined::new(&electrodes, &[vec![1.0, -1.0]]).is_err());
    assert!(electric_field(&MESH, &sites, &PotentialTable::new(1, 1, vec![0.0]).unwrap()).is_err());
}

#[test]
fn the_gram_matrix_is_the_integral_at_any_thread_count() {
    let potentials = table(&[|step| step[0], |step| step[0] + 2.0 * step[2], |step| 50.0 * step[1] * step[1]]);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| gram(&MESH, CORTEX, &potentials, None).unwrap())
    };
    let whole = on(1);
    assert_eq!(whole, on(3));
    let rough = aldini_leadfield::rough_gram(&MESH, CORTEX, &potentials, None).unwrap();
    let largest = whole.values.iter().fold(0.0, |most, value| value.abs().max(most));
    assert!(rough.values.iter().zip(&whole.values).all(|(rough, exact)| (rough - exact).abs() < 1e-6 * largest));
    assert_near(whole.volume_mm3 / shell_volume(), 1.0, 0.005);
    let mean_y_squared = (26_f64.powi(5) - 20_f64.powi(5)) / (26_f64.powi(3) - 20_f64.powi(3)) / 5.0 * 1e-6;
    for (found, right) in whole.values.iter().zip([1., 1., 0., 1., 5., 0., 0., 0., 1e4 * mean_y_squared]) {
        assert_near(found / whole.volume_mm3, right, 0.01);
    }
    let half =
        gram(&MESH, CORTEX, &potentials, Some(&|point| (point - CENTRE).dot(Vec3::new(0.3, 0.5, 0.8)) > 0.0)).unwrap();
    assert_near(half.values[4] / whole.values[4], 0.5, 0.01);

    // Most of the shell's nodes lie on its interfaces, where a region that is the shell itself holds only some.
    let shell = |point: WorldPoint| (20.0..26.0).contains(&point.distance(CENTRE));
    let same = gram(&MESH, CORTEX, &potentials, Some(&shell)).unwrap();
    assert_near(same.volume_mm3 / whole.volume_mm3, 1.0, 0.002);
    assert_near(same.values[8] / whole.values[8], 1.0, 0.002);
}

#[test]
fn a_site_that_is_not_in_the_mesh_is_an_error() {
    let (good, potentials) = (sample(&MESH, CORTEX, 1, 4).unwrap()[0], table(&[|step| step[0]]));
    let elsewhere = [CENTRE, WorldPoint::new(f64::NAN, 0.0, 0.0)].map(|position| Site { position, ..good });
    for bad in elsewhere.into_iter().chain([Site { element: u32::MAX, ..good }]) {
        let density = current_density(&MESH, &[SiemensPerMetre(1.0); 3], &[good, bad], &potentials);
        for field in [electric_field(&MESH, &[good, bad], &potentials), density] {
            assert!(matches!(field, Err(FieldError::BadSite { index: 1, .. })), "{bad:?}");
        }
    }
}

#[test]
fn a_region_has_its_volume_and_centroid() {
    let upper = sample_region(&MESH, CORTEX, around(CENTRE, 40.0), |point| point[2] > CENTRE[2], |_| true, 2000);
    assert_eq!(upper.sites.len(), 2000);
    assert_near(upper.volume_mm3 / shell_volume(), 0.5, 0.005);
    let height = upper.sites.iter().map(|site| site.position[2] - CENTRE[2]).sum::<f64>() / 2000.0;
    assert_near(height, 0.375 * (26_f64.powi(4) - 20_f64.powi(4)) / (26_f64.powi(3) - 20_f64.powi(3)), 0.15);

    // A ball much smaller than an element.
    let middle = CENTRE + Vec3::new(23.0, 0.0, 0.0);
    let speck = sample_region(&MESH, CORTEX, around(middle, 0.2), |point| point.distance(middle) < 0.2, |_| true, 100);
    assert_near(speck.volume_mm3 / (4.0 / 3.0 * PI * 0.008), 1.0, 0.02);
}

#[test]
fn normals_point_at_the_enclosed_tissue_whatever_its_number() {
    for (tissue, enclosed) in [(CORTEX, vec![CORE]), (FLUID, vec![CORTEX]), (CORE, vec![])] {
        let normals = Normals::new(&MESH, tissue).unwrap();
        assert_eq!(normals.enclosed(), enclosed);
        for site in sample(&MESH, tissue, 300, 5).unwrap().iter().filter(|site| site.position.distance(CENTRE) > 15.0) {
            let (normal, inwards) = (normals.at(site.position).unwrap(), (CENTRE - site.position).direction().unwrap());
            assert!(
                normal.direction.vector().dot(inwards.vector()) > 8_f64.to_radians().cos() && normal.agreement > 0.5,
                "{normal:?}"
            );
        }
        assert_eq!(normals.at(CENTRE + Vec3([500.0; 3])), None);
    }
}

#[test]
fn statistics_are_weighted_by_volume() {
    // |E| grows with the radius r in the core, where the share of the volume within r is (r/20)³.
    let potentials = table(&[|step| 500.0 * step.norm_squared()]);
    let reading = |node: &NodalField| Reading::new(node.volume_mm3, node.field.norm(), Some(node.field[0]));
    let found = Statistics::of(nodal_fields(&MESH, CORE, &potentials).unwrap().iter().map(reading).collect()).unwrap();
    assert_near(found.mean_v_per_m, 15.0, 0.3);
    assert_near(found.rms_v_per_m, 20.0 * 0.6_f64.sqrt(), 0.3);
    assert_near(found.median_v_per_m, 20.0 * 0.5_f64.cbrt(), 0.8);
    assert_near(found.peak_v_per_m, 20.0, 0.8);
    assert_near(found.normal_mean_v_per_m.unwrap(), 0.0, 0.05);
    assert_near(found.normal_mean_abs_v_per_m.unwrap(), 7.5, 0.2);
    assert_near(found.focality_50_mm3 / found.volume_mm3, 0.875, 0.04);
    assert_near(found.focality_75_mm3 / found.volume_mm3, 0.578, 0.06);
    assert_eq!(Statistics::of(Vec::new()), None);
}

#[test]
fn thinning_keeps_each_point_with_its_rows() {
    let points = (0..50).map(|index| WorldPoint([f64::from(index); 3])).collect();
    let all =
        LeadField::new(points, FieldMatrix::new(50, 1, (0..150).map(|row| f64::from(row / 3)).collect()).unwrap())
            .unwrap();
    let some = thin_out(&all, 10, 1).unwrap();
    assert_eq!(some.points().iter().flat_map(|point| point.0).collect::<Vec<_>>(), some.field().values());
    assert!(some.points().len() == 10 && some != thin_out(&all, 10, 2).unwrap());
}
