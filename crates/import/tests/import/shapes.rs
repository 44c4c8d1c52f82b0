//! What the tests share.

use std::f64::consts::PI;

use aldini_import::{Checked, Named, Sources, Tissue};
use aldini_model::{Affine, Anatomy, Grid, Surface, Vec3, Volume, WorldPoint};
use proptest::test_runner::{Config, RngSeed};

pub const SHELLS: [(&str, f64); 3] = [("scalp", 14.0), ("skull", 11.0), ("brain", 8.0)];

pub fn radius(point: WorldPoint) -> f64 {
    point.distance(WorldPoint::ORIGIN)
}

/// The label of [`SHELLS`] at a point, from 1.
pub fn shells(point: WorldPoint) -> f32 {
    SHELLS.iter().filter(|(_, outer)| radius(point) < *outer).count() as f32
}

/// Voxels of 1 mm around the origin, which is no voxel's centre.
pub fn grid(side: usize) -> Grid {
    let first = 0.25 - (side / 2) as f64;
    Grid::new([side; 3], Affine([[1., 0., 0., first], [0., 1., 0., first], [0., 0., 1., first]])).unwrap()
}

pub fn centres(grid: Grid) -> impl Iterator<Item = WorldPoint> {
    (0..grid.voxel_count()).map(move |offset| grid.centre(offset))
}

pub fn image(grid: Grid, value: impl FnMut(WorldPoint) -> f32) -> Named<Volume<f32>> {
    Named::new("head.nii", Volume::new(grid, centres(grid).map(value).collect()).unwrap())
}

/// The tissues of [`SHELLS`] in a label image.
pub fn labelled(grid: Grid, label: impl FnMut(WorldPoint) -> f32) -> Sources {
    let tissues = SHELLS.iter().zip(1..).map(|((name, _), label)| Tissue::new(*name).with_labels([label]));
    Sources::new(tissues.collect()).with_label_image(image(grid, label))
}

#[track_caller]
pub fn accept(sources: Sources) -> Checked {
    sources.check().unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
pub fn refuse(sources: Sources, words: &[&str]) {
    assert_has(&sources.check().err().expect("the sources should be refused").to_string(), words);
}

#[track_caller]
pub fn assert_has(text: &str, words: &[&str]) {
    assert!(words.iter().all(|word| text.contains(word)), "{words:?} should be in: {text}");
}

/// The label that an anatomy gives a point, from 1.
pub fn label(anatomy: &impl Anatomy, point: impl Into<WorldPoint>) -> u8 {
    anatomy.tissue_at(point.into()).map_or(0, |tissue| tissue.0 + 1)
}

/// Points that fill a cube around the origin evenly, and lie on no lattice.
pub fn scattered(count: u32, reach_mm: f64) -> impl Iterator<Item = WorldPoint> {
    let steps = [1, 2, 3].map(|power| 1.220_744_084_605_759_5_f64.powi(-power));
    (1..=count)
        .map(move |index| WorldPoint(steps.map(|step| (2.0 * (step * f64::from(index)).fract() - 1.0) * reach_mm)))
}

/// The mean and RMS of how far the border of the chosen labels lies from a radius.
pub fn radial_error(anatomy: &impl Anatomy, radius_mm: f64, inside: impl Fn(u8) -> bool) -> (f64, f64) {
    let error = |towards: WorldPoint| {
        let (mut low, mut high) = (radius_mm - 1.0, radius_mm + 1.0);
        for _ in 0..12 {
            let middle = (low + high) / 2.0;
            let point = WorldPoint::ORIGIN.lerp(towards, middle / radius(towards));
            *(if inside(label(anatomy, point)) { &mut low } else { &mut high }) = middle;
        }
        low - radius_mm
    };
    let errors: Vec<f64> = scattered(6000, 1.0).filter(|&point| radius(point) < 1.0).map(error).collect();
    let mean = |power| errors.iter().map(|error| error.powi(power)).sum::<f64>() / errors.len() as f64;
    (mean(1), mean(2).sqrt())
}

pub type Triangles = Vec<[WorldPoint; 3]>;

/// A box, wound outwards.
pub fn cuboid(min: [f64; 3], max: [f64; 3]) -> Triangles {
    let corner =
        |bits: usize| WorldPoint([0, 1, 2].map(|axis| if bits >> axis & 1 == 0 { min[axis] } else { max[axis] }));
    let faces = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    faces.into_iter().flat_map(|[a, b, c, d]| [[a, b, c].map(corner), [a, c, d].map(corner)]).collect()
}

/// A ball, wound outwards, whose triangles lie within 0.5% of its radius. They run from the top down.
pub fn ball(centre: [f64; 3], radius_mm: f64) -> Triangles {
    let at = |[ring, step]: [u32; 2]| {
        let (down, round) = (f64::from(ring) * PI / 24.0, f64::from(step % 48) * PI / 24.0);
        WorldPoint(centre) + Vec3::new(down.sin() * round.cos(), down.sin() * round.sin(), down.cos()) * radius_mm
    };
    let quad = |i, j| [[[i, j], [i + 1, j], [i + 1, j + 1]].map(at), [[i, j], [i + 1, j + 1], [i, j + 1]].map(at)];
    (0..24).flat_map(|ring| (0..48).flat_map(move |step| quad(ring, step))).collect()
}

/// Triangles that share no vertex, as in an STL file.
pub fn soup(triangles: &Triangles) -> Surface {
    let corners = (0..triangles.len() as u32).map(|triangle| [0, 1, 2].map(|corner| 3 * triangle + corner));
    Surface::new(triangles.as_flattened().to_vec(), corners.collect()).unwrap()
}

pub fn solid(name: &str, triangles: &Triangles) -> Tissue {
    Tissue::new(name).with_surface(Named::new(format!("{name}.stl"), soup(triangles)))
}

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
