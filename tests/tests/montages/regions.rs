//! Masks and atlas regions, against geometry and against the field on a fine grid of supplied points.

use std::f64::consts::PI;
use std::fs::File;

use aldini_formats::export::{Voxels, write_nifti};
use aldini_formats::npy;
use aldini_model::montage::{Case, Method, Montage, Results};
use aldini_model::{Affine, Grid, Vec3};
use aldini_tests::{ELECTRODES, Run, Study};

use crate::{assert_close, find, finish, set};

/// A block within the grey matter, by its lowest and highest corner.
const BLOCK: [[f64; 3]; 2] = [[-22., -4., 18.], [-16., 8., 24.]];
/// Another on top of the ball, to be avoided.
const TOP: [[f64; 3]; 2] = [[-4., -10., 26.], [12., 10., 30.]];

fn holds([low, high]: [[f64; 3]; 2], point: Vec3) -> bool {
    (0..3).all(|axis| low[axis] < point[axis] && point[axis] < high[axis])
}

/// The centres of the cubes of 0.5 mm that fill a block.
fn fill([low, high]: [[f64; 3]; 2]) -> Vec<Vec3> {
    let axis = move |axis: usize| {
        (0..).map(move |i| low[axis] + 0.25 + 0.5 * f64::from(i)).take_while(move |&at| at < high[axis])
    };
    axis(0).flat_map(|x| axis(1).flat_map(move |y| axis(2).map(move |z| Vec3::new(x, y, z)))).collect()
}

pub fn write_image(study: &Study, name: &str, shape: [usize; 3], affine: Affine, value: impl Fn(Vec3) -> f32) {
    let grid = Grid::new(shape, affine).unwrap();
    let at = |offset| value(Vec3(grid.centre(offset).0));
    let values: Vec<f32> = (0..grid.voxel_count()).map(at).collect();
    write_nifti(File::create(study.path(name)).unwrap(), &grid, Voxels::Scalars(&values), "").unwrap();
}

/// The block as a mask in two storage orders and as two atlas regions, and the fine grid as the sample points.
fn study() -> Study {
    let study = Study::sphere();
    let ras = Affine([[2., 0., 0., -39.], [0., 2., 0., -39.], [0., 0., 2., -39.]]);
    let turned = Affine([[0., 0., -1.5, -9.25], [0., -3., 0., 15.5], [1., 0., 0., 10.5]]);
    let share = |point| if holds(BLOCK, point) { 0.5 } else { 0.49 };
    write_image(&study, "ras.nii.gz", [40; 3], ras, share);
    write_image(&study, "turned.nii.gz", [20, 10, 14], turned, share);
    write_image(&study, "atlas.nii.gz", [40; 3], ras, |point| match point.0 {
        [_, y, _] if holds(BLOCK, point) => 1.0 + f32::from(y > 0.0),
        _ if holds(TOP, point) => 3.0,
        [x, y, z] if x > 0.0 && y < 0.0 && z < 0.0 => 4.0,
        _ => 0.0,
    });
    study.write("names.tsv", "index\tname\n1\tBack\n2\tFront\n3\tTop\n4\tOctant\n");
    let points: Vec<f64> = [BLOCK, TOP].into_iter().flat_map(fill).flat_map(|point| point.0).collect();
    study.write("points.npy", npy::to_bytes(&[points.len() / 3, 3], &points));
    study
}

fn run(study: &Study, targets: &str, optimize: &str) -> (Run, Results) {
    set(study, targets, &format!("channels = [4]\nmin_gamma = 0.02\n{optimize}"));
    study.edit("study.toml", "[anatomy]", "[anatomy]\natlas = { volume = 'atlas.nii.gz', names = 'names.tsv' }");
    study.edit("study.toml", "points = 40", "points = 'points.npy'");
    finish(study)
}

/// A montage's current density at each of the fine points in a block.
fn densities(run: &Run, montage: &Montage, block: [[f64; 3]; 2]) -> Vec<Vec3> {
    let [points, field] = ["points", "current_density"]
        .map(|name| npy::read::<f64>(&run.bytes(&format!("leadfield/{name}.npy"))).unwrap().values);
    let currents = ELECTRODES.map(|(name, _)| montage.currents_ma.get(name).unwrap_or(&0.0) / 1e3);
    let along = |row: &[f64; 9]| row.iter().zip(currents).map(|(entry, current)| entry * current).sum();
    let places = points.as_chunks().0.iter().zip(field.as_chunks().0.as_chunks::<3>().0);
    places.filter(|(point, _)| holds(block, Vec3(**point))).map(|(_, rows)| Vec3(rows.each_ref().map(along))).collect()
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

#[test]
fn masks_and_atlas_regions_get_the_field_of_their_shape() {
    let study = study();
    each_way_to_give_a_block_has_its_volume_centre_and_mean_field(&study);
    a_cap_holds_in_all_of_its_region(&study);
}

fn each_way_to_give_a_block_has_its_volume_centre_and_mean_field(study: &Study) {
    let targets = "
        [[target]]\nname = 'ras'\nmask = 'ras.nii.gz'\ndirection = [3, 0, -4]
        [[target]]\nname = 'turned'\nmask = 'turned.nii.gz'\ndirection = 'any'
        [[target]]\nname = 'atlas'\nregion = ['back', 'Front']\ndirection = 'normal'
        [[target]]\nname = 'octant'\nregion = 'Octant'\ndirection = [0, 0, 1]";
    let (run, results) = run(study, targets, "methods = ['optimal']");
    for target in &results.targets[..3] {
        assert_close(target.volume_mm3.unwrap(), 6.0 * 12.0 * 6.0, 0.02);
        assert!(target.position_mm.distance([-19., 2., 21.].into()) < 0.15, "{target:?}");
    }
    // Of an eighth of space, only the grey shell from 22 to 36 mm counts.
    assert_close(results.targets[3].volume_mm3.unwrap(), PI / 6.0 * (36f64.powi(3) - 22f64.powi(3)), 0.04);

    for montage in &results.montages[..6] {
        let inside = densities(&run, montage, BLOCK);
        let field = Vec3([0, 1, 2].map(|axis| mean(inside.iter().map(|density| density[axis]))));
        let inwards = |(density, point): (&Vec3, Vec3)| -density.dot(point) / point.norm();
        let (gamma, share) = match montage.target.as_str() {
            "ras" => (field.dot(Vec3::new(0.6, 0.0, -0.8)), 0.002),
            "turned" => (field.norm(), 0.002),
            // The normals of a coarse mesh are a few degrees from a sphere's.
            _ => (mean(inside.iter().zip(fill(BLOCK)).map(inwards)), 0.03),
        };
        assert_close(montage.figures.gamma, gamma, share);
        // The sample points in the target are no nuisance.
        let nuisance = mean(densities(&run, montage, TOP).into_iter().map(|density| density.norm_squared() / 3.0));
        assert_close(montage.figures.theta, montage.figures.gamma / nuisance.sqrt(), 1e-6);
    }
}

fn a_cap_holds_in_all_of_its_region(study: &Study) {
    let target = "[[target]]\nname = 'block'\nmask = 'ras.nii.gz'\ndirection = [3, 0, -4]";
    let avoid = |name| format!("[[optimize.avoid]]\nname = '{name}'\nregion = '{name}'\nmax_density_a_m2 = 0.05\n");
    let (run, results) = run(study, target, &format!("{}{}", avoid("Top"), avoid("Octant")));
    assert_eq!(results.montages.len(), 8);
    for montage in &results.montages {
        let found = densities(&run, montage, TOP).into_iter().map(Vec3::norm).fold(0.0, f64::max);
        let stated = montage.avoided_peak_a_m2["Top"];
        assert!(0.4 * stated < found && found <= stated, "{found} is not just under {stated}");
        assert!(montage.avoided_peak_a_m2.values().all(|&peak| peak <= 0.05 * (1.0 + 1e-9)), "{montage:?}");
    }
    let intense = find(&results, Method::Optimal, Case::B);
    assert_close(intense.avoided_peak_a_m2.values().copied().fold(0.0, f64::max), 0.05, 1e-4);
}
