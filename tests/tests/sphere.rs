//! The forward model against the exact series of a layered sphere, and the series against what else is known.

use std::f64::consts::PI;

use aldini_mesh::{MeshOptions, generate};
use aldini_model::{Direction, Millimetres, Silent, Vec3};
use aldini_tests::sphere::{FIVE_SHELLS, Series, Shell, Sphere, exponent, spiral};

/// Half the size of a head, with all its contrasts.
const SHELLS: [Shell; 5] = [
    Shell { name: "white", radius_mm: 22.0, conductivity: 0.14 },
    Shell { name: "grey", radius_mm: 30.0, conductivity: 0.33 },
    Shell { name: "csf", radius_mm: 34.0, conductivity: 1.79 },
    Shell { name: "skull", radius_mm: 40.0, conductivity: 0.0064 },
    Shell { name: "scalp", radius_mm: 46.0, conductivity: 0.43 },
];

fn error_at(sphere: &Sphere, head: &aldini_import::Head, resolution_mm: f64) -> f64 {
    sphere.error_on(&generate(head, &MeshOptions::new(Millimetres(resolution_mm)), &Silent).unwrap()).unwrap()
}

fn up() -> Direction {
    Vec3([0.0, 0.0, 1.0]).direction().unwrap()
}

#[test]
fn the_field_from_surfaces_converges_faster_than_linearly() {
    let sphere = Sphere::new(&SHELLS, 1);
    let head = sphere.surfaces(32).unwrap();
    let errors = [5.0, 3.5, 2.5].map(|resolution_mm| (resolution_mm, error_at(&sphere, &head, resolution_mm)));
    assert!(errors[2].1 < 0.015 && exponent(&errors) > 1.2, "{errors:?}");
}

#[test]
fn beside_an_interface_the_fit_has_under_half_the_error_of_the_average() {
    let sphere = Sphere::new(&SHELLS, 3);
    let mesh = generate(&sphere.surfaces(32).unwrap(), &MeshOptions::new(Millimetres(3.5)), &Silent).unwrap();
    let [_, [fitted, averaged]] = sphere.errors_on(&mesh).unwrap();
    assert!(fitted < 0.015 && fitted < 0.5 * averaged, "{fitted} against {averaged}");
}

#[test]
fn the_field_from_labels_is_close_to_exact() {
    let sphere = Sphere::new(&SHELLS, 2);
    let error = error_at(&sphere, &sphere.labels().unwrap(), 3.0);
    assert!(error < 0.03, "{error}");
}

#[test]
fn equal_shells_give_the_closed_form_of_a_point_source() {
    let (radius, series) = (92.0, Series::new(&FIVE_SHELLS.map(|shell| Shell { conductivity: 0.3, ..shell }), 0.02));
    // 4πσu for a source on the surface of a uniform sphere.
    let potential = |at: Vec3| {
        let distance = (at - up().vector() * radius).norm();
        2.0 / distance - (radius - at[2] + distance).ln() / radius
    };
    for (ray, r) in spiral(20, 1.0).zip((5..).step_by(4)) {
        let at = ray * f64::from(r);
        let step = |axis: usize| Vec3([0, 1, 2].map(|other| 1e-4 * f64::from(other == axis)));
        let slope = Vec3([0, 1, 2].map(|axis| (potential(at + step(axis)) - potential(at - step(axis))) / 2e-4));
        let exact = slope * (-1e6 / (4.0 * PI));
        assert!((series.current_density(at, up()) - exact).norm() < 1e-5 * exact.norm(), "at {r} mm");
    }
}

#[test]
fn the_series_keeps_normal_current_and_tangential_field_across_interfaces() {
    let series = Series::new(&FIVE_SHELLS, 5.0);
    for (pair, ray) in FIVE_SHELLS.windows(2).zip(spiral(4, 1.0)) {
        let [inner, outer] = [-1e-9, 1e-9].map(|gap| series.current_density(ray * (pair[0].radius_mm + gap), up()));
        assert!((inner.dot(ray) / outer.dot(ray) - 1.0).abs() < 1e-5);
        let [inner, outer] = [inner.cross(ray) / pair[0].conductivity, outer.cross(ray) / pair[1].conductivity];
        assert!((inner - outer).norm() < 1e-5 * inner.norm());
    }
}
