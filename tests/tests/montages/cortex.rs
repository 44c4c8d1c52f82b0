//! The way into the cortex, on a ball whose grey matter is a sheet above and a mass below.

use aldini_model::{Affine, Vec3};
use aldini_tests::Study;

use crate::regions::write_image;
use crate::{finish, set};

fn target(name: &str, position: [i32; 3], rest: &str) -> String {
    format!("[[target]]\nname = '{name}'\nposition_mm = {position:?}\n{rest}\n")
}

#[test]
fn polarity_is_anodal_and_a_normal_that_means_little_is_named() {
    let study = Study::sphere();
    let affine = Affine([[2., 0., 0., -53.], [0., 2., 0., -53.], [0., 0., 2., -53.]]);
    write_image(&study, "head.nii.gz", [54; 3], affine, |point| {
        let inside = [50.0, 43.0, 36.0].into_iter().filter(|&radius| point.norm() < radius).count();
        inside as f32 + f32::from(point.norm() < 32.0 && point[2] > -18.0)
    });
    let run = |targets: &[String]| {
        set(&study, &targets.concat(), "methods = ['optimal']\nchannels = [4]\nmin_gamma = 0.001");
        study.edit("study.toml", "resolution_mm = 7.0", "resolution_mm = 4.0");
        finish(&study)
    };

    let places = [[-24, 0, 24], [24, 0, 24], [0, 24, 24], [0, -24, 24], [0, 0, 34], [0, 10, -32]];
    let any = places.iter().enumerate().map(|(at, &place)| {
        target(&format!("t{at}"), place, ["direction = 'any'", "direction = 'any'\nradius_mm = 6"][at % 2])
    });
    let (done, results) = run(&any.collect::<Vec<_>>());
    for target in &results.targets[..5] {
        let inwards = -Vec3(target.position_mm.0) / 34.0;
        let focal = results.recommended(&target.name).unwrap();
        assert!(focal.as_typed().direction.unwrap().vector().dot(inwards) > 0.0, "{focal:?}");
    }
    let outcome = done.outcome.says(&["target t5 takes the polarity", "no clear normal"]);
    assert_eq!(outcome.stderr.matches("takes the polarity").count(), 1);

    let (done, results) = run(&[
        target("sheet", [0, 0, 34], ""),
        target("patch", [0, 0, 34], "radius_mm = 10"),
        target("mass", [0, 0, -33], ""),
        target("lobe", [0, 0, -33], "radius_mm = 8"),
        target("ring", [0, 0, 0], "radius_mm = 35"),
    ]);
    let outcome = done.outcome.says(&["normal of target mass is uncertain", "normal of target lobe is uncertain"]);
    assert_eq!(outcome.stderr.matches("is uncertain").count(), 2);
    // What enters a closed shell leaves it again.
    let cancels =
        |name| results.recommended(name).unwrap().warnings.iter().any(|warning| warning.contains("Γ is only"));
    assert_eq!(["sheet", "patch", "ring"].map(cancels), [false, false, true]);
}
