//! What smoothing a label image gains, and what it must keep.

use aldini_model::{Affine, Anatomy, Grid, Millimetres, Vec3, WorldPoint};
use proptest::prelude::*;

use crate::shapes::*;

#[test]
fn both_sides_of_a_thin_shell_lie_within_a_twentieth_of_a_voxel() {
    let radii = [36.0, 33.5, 32.0];
    let thin = |point| radii.iter().filter(|&&outer| radius(point) < outer).count() as f32;
    let head = accept(labelled(grid(76), thin)).into_head();
    for (outer, radius_mm) in (1..).zip(radii) {
        let (mean, rms) = radial_error(&head, radius_mm, |label| label >= outer);
        assert!(mean.abs() < 0.015 && rms < 0.05, "at {radius_mm} mm: {mean}, {rms}");
    }
}

#[test]
fn a_thin_folded_layer_keeps_its_volume_and_opens_no_hole() {
    let height = |point: WorldPoint| {
        radius(point) - 13.0 - 1.5 * (0.7 * point[0]).sin() * (0.6 * point[1] + 0.5 * point[2]).cos()
    };
    let folded = |point| [5.0, 2.2, 0.0].iter().filter(|&&top| height(point) < top).count() as f32;
    let checked = accept(labelled(grid(44), folded));
    assert_eq!(checked.summary().skull_holes.count, 0);
    let voxels_mm3 = checked.summary().tissues[1].volume_mm3;
    let head = checked.into_head();

    let inside = scattered(1_000_000, 17.0).filter(|&point| label(&head, point) == 2).count();
    let ratio = inside as f64 / 1e6 * 34.0_f64.powi(3) / voxels_mm3;
    assert!((ratio - 1.0).abs() < 0.01, "{ratio}");
    for towards in scattered(3000, 1.0) {
        let along =
            |step: u32| WorldPoint::ORIGIN + Vec3(towards.0) * ((10.0 + 0.05 * f64::from(step)) / radius(towards));
        let labels: Vec<u8> = (0..140).map(|step| label(&head, along(step))).collect();
        assert!(labels.windows(2).all(|pair| pair[0].abs_diff(pair[1]) <= 1), "towards {towards}: {labels:?}");
    }
}

#[test]
fn a_ball_that_is_called_uniform_has_one_tissue() {
    let sheared = Affine([[1.5, 0.4, 0., -24.], [-0.25, 0.9, 0.125, -11.], [0., 0., 2., -19.]]);
    let head = accept(labelled(Grid::new([27, 35, 20], sheared).unwrap(), shells)).into_head();
    let uniform: Vec<_> = scattered(20_000, 16.0).filter(|&at| head.is_uniform_in(at, Millimetres(0.5))).collect();
    assert!(uniform.len() > 5000, "{}", uniform.len());
    let steps: Vec<Vec3> = scattered(40, 1.0).map(|towards| Vec3(towards.0) * (0.5 / radius(towards))).collect();
    for centre in uniform {
        assert!(steps.iter().all(|&step| label(&head, centre + step) == label(&head, centre)), "{centre}");
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn every_voxel_centre_keeps_its_tissue(noise in prop::collection::vec(0.0..1.0_f64, 1000), share in 0.0..1.0_f64) {
        let voxels = grid(10);
        let noisy = |point: WorldPoint| {
            let draw = noise[voxels.offset(voxels.voxel_at(point).unwrap())];
            let layer = if draw < share { 3.0 * draw / share } else { (radius(point) / 1.5) % 3.0 };
            1.0 + layer.floor() as f32
        };
        let head = accept(labelled(voxels, noisy)).into_head();
        for centre in centres(voxels) {
            for nudge in [Vec3([0.005; 3]), Vec3([-0.005; 3])] {
                prop_assert_eq!(f32::from(label(&head, centre + nudge)), noisy(centre));
            }
        }
    }
}
