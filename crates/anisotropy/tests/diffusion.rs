//! Tensors in each tool's convention, their faults, and the three mappings.

use std::sync::Arc;

use aldini_anisotropy::{
    Anisotropy, Convention, MappedTissue, Mapping, Tensor, TensorError, TensorImage, corpus_callosum,
};
use aldini_model::{Affine, Bounds, Grid, SiemensPerMetre, TetMesh, TissueId, Vec3, Volume, WorldPoint};

const BOX: Bounds = Bounds { min: WorldPoint([-60.0; 3]), max: WorldPoint([60.0; 3]) };

/// 3 mm voxels around the origin, turned about (1, 2, 2), of either handedness.
fn oblique(hand: f64) -> Grid {
    let rows = [[2.0, -1.0, 2.0], [2.0, 2.0, -1.0], [-1.0, 2.0, 2.0]].map(|[i, j, k]: [f64; 3]| [hand * i, j, k]);
    Grid::new([24; 3], Affine(rows.map(|[i, j, k]| [i, j, k, -11.4 * (i + j + k)]))).unwrap()
}

fn upright() -> Grid {
    Grid::new([40; 3], Affine([[-3., 0., 0., 58.5], [0., 3., 0., -58.5], [0., 0., 3., -58.5]])).unwrap()
}

fn fibre(direction: Vec3, along: f64, across: f64) -> Tensor {
    let excess = (along - across, direction / direction.norm());
    let stretch = Tensor::from_axes([excess, (0.0, Vec3::ZERO), (0.0, Vec3::ZERO)]);
    Tensor(std::array::from_fn(|part| across * Tensor::IDENTITY.0[part] + stretch.0[part]))
}

fn radial(point: WorldPoint) -> Tensor {
    fibre(Vec3(point.0), 1.5e-3, 4e-4)
}

/// The six volumes of the components along some axes, each given by its row and column.
fn store(grid: Grid, axes: [Vec3; 3], order: [[usize; 2]; 6], at: impl Fn(WorldPoint) -> Tensor) -> Vec<Volume<f32>> {
    let centres = (0..grid.voxel_count()).map(|voxel| grid.centre(voxel));
    let tensors: Vec<Tensor> = centres.map(at).collect();
    let volume = |[i, j]: [usize; 2]| tensors.iter().map(|tensor| axes[i].dot(tensor.apply(axes[j])) as f32).collect();
    order.map(|part| Volume::new(grid, volume(part)).unwrap()).into()
}

const UPPER: [[usize; 2]; 6] = [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]];
const LOWER: [[usize; 2]; 6] = [[0, 0], [1, 0], [1, 1], [2, 0], [2, 1], [2, 2]];
const DIAGONAL_FIRST: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]];

fn voxel_axes(grid: &Grid) -> [Vec3; 3] {
    [0, 1, 2].map(|axis| grid.voxel_to_world().column(axis) / 3.0)
}

fn image(at: impl Fn(WorldPoint) -> Tensor) -> TensorImage {
    TensorImage::new(&store(upright(), voxel_axes(&upright()), UPPER, at), Convention::Fsl, false).unwrap()
}

#[track_caller]
fn assert_near(found: Tensor, right: Tensor, share: f64) {
    let worst = found.0.iter().zip(right.0).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    assert!(worst <= share * right.trace(), "{found:?} against {right:?}");
}

#[test]
fn a_tensor_is_the_sum_of_its_axes_and_the_inverse_of_its_inverse() {
    for seed in 1..200 {
        let tensor = Tensor([1, 2, 3, 4, 5, 6].map(|part| f64::from(seed * part * part).sin()));
        let axes = tensor.axes();
        assert!(axes[0].0 >= axes[1].0 && axes[1].0 >= axes[2].0);
        for (value, axis) in axes {
            assert!((tensor.apply(axis) - axis * value).norm() < 1e-12 && (axis.norm() - 1.0).abs() < 1e-12);
            assert!((tensor.inverse().apply(axis) * value - axis).norm() < 1e-8);
        }
    }
    assert!((fibre(Vec3([1., 2., 3.]), 1.0, 0.0).fractional_anisotropy() - 1.0).abs() < 1e-12);
}

#[test]
fn every_convention_handedness_and_unit_gives_the_same_tensors() {
    for (hand, unit) in [(1.0, 1.0), (-1.0, 1e-6), (1.0, 1e3)] {
        let grid = oblique(hand);
        let [i, j, k] = voxel_axes(&grid);
        for (convention, axes, order) in [
            (Convention::Fsl, [i * -hand, j, k], UPPER),
            (Convention::Itk, [i, j, k], LOWER),
            (Convention::Mrtrix, Tensor::IDENTITY.rows(), DIAGONAL_FIRST),
        ] {
            let volumes = store(grid, axes, order, |point| radial(point).scaled(unit));
            let read = TensorImage::new(&volumes, convention, false).unwrap();
            assert_eq!(read.doubt, None);
            for point in [[20., 3., -11.], [-7., 22., 9.]].map(WorldPoint) {
                assert_near(read.at(point).unwrap(), radial(point), 0.005);
            }
            for other in Convention::ALL.into_iter().filter(|other| *other != convention) {
                let refusal = TensorImage::new(&volumes, other, true).unwrap_err();
                assert!(matches!(refusal, TensorError::Order { better, .. } if better == convention), "{refusal}");
            }
        }
    }
}

#[test]
fn a_wrong_frame_is_refused_unless_it_is_trusted() {
    let grid = oblique(-1.0);
    let [i, j, k] = voxel_axes(&grid);
    let read = |axes, is_trusted| TensorImage::new(&store(grid, axes, UPPER, radial), Convention::Fsl, is_trusted);
    for (axes, words) in [([i, -j, k], "second axis reversed"), (Tensor::IDENTITY.rows(), "the world's axes")] {
        assert!(read(axes, false).unwrap_err().to_string().contains(words));
        assert!(read(axes, true).unwrap().doubt.unwrap().contains(words));
    }
    assert!(read([j, i, k], false).unwrap().doubt.unwrap().contains("exchanged"));
    // Sheets change most along their largest axes, and say nothing of the frame.
    assert_eq!(image(|point| fibre(Vec3(point.0), 2e-4, 1e-3)).doubt, None);
}

#[test]
fn what_holds_no_tensors_is_refused() {
    let read = |volumes: &[Volume<f32>]| TensorImage::new(volumes, Convention::Fsl, false).unwrap_err();
    let filled = |value: f32| vec![Volume::new(upright(), vec![value; 64_000]).unwrap(); 6];
    assert_eq!(read(&filled(1.0)[..3]), TensorError::Volumes(3));
    assert_eq!([read(&filled(0.0)), read(&filled(f32::NAN))], [TensorError::Empty, TensorError::Empty]);
    assert_eq!(read(&filled(700.0)), TensorError::NotTensors(0.0));
}

#[test]
fn bad_tensors_are_mended_and_counted() {
    let [x, y, z] = Tensor::IDENTITY.rows();
    let voxel = |along: f64| WorldPoint([along, 1.5, 1.5]);
    let read = image(|point| match point[0] {
        ..-30.0 => Tensor([0.0; 6]),
        _ if point == voxel(1.5) => Tensor::from_axes([(2e-3, y), (5e-4, x), (-3e-4, z)]),
        _ if point == voxel(10.5) => Tensor([f64::NAN; 6]),
        _ if point == voxel(19.5) => Tensor::IDENTITY.scaled(-1e-3),
        _ => fibre(x, 1e-3, 5e-4),
    });
    assert_near(read.at(voxel(1.5)).unwrap(), Tensor::from_axes([(2e-3, y), (5e-4, x), (2e-4, z)]), 1e-6);
    assert_eq!([10.5, 19.5, -31.0].map(|along| read.at(voxel(along))), [None; 3]);
    // Beside a voxel with none, a tensor keeps its size.
    assert_near(read.at(voxel(-29.9)).unwrap(), fibre(x, 1e-3, 5e-4), 1e-6);
    let census = read.census(BOX, |point| point[0] < 15.0);
    assert_eq!((census.voxels, census.mended), (15 * 40 * 40, 2));
    assert!((census.covered.unwrap() - 0.6).abs() < 1e-3);
}

#[test]
fn the_three_mappings_follow_their_formulas() {
    // Two tissues of one element each, with geometric means of 0.0008 and 0.0004 mm²/s.
    let axis = Vec3([1.0, 2.0, 2.0]);
    let read = Arc::new(image(|point| match point[0] {
        ..0.0 => fibre(axis, 3.2e-3, 4e-4),
        ..40.0 => fibre(axis, 4e-4, 4e-4),
        _ => fibre(axis, 4e-2, 4e-3),
    }));
    let corners = |x: f64| [[x, 0., 0.], [x + 1., 0., 0.], [x, 1., 0.], [x, 0., 1.]].map(WorldPoint);
    let nodes = [corners(-20.0), corners(20.0)].concat();
    let mesh = TetMesh::new(nodes, vec![[0, 1, 2, 3], [4, 5, 6, 7]], vec![TissueId(0), TissueId(1)]).unwrap();
    let sigma = [0.3, 0.1];
    let conductivity = |mapping, tissue: u8, x: f64| {
        let mapped = |id: u8| MappedTissue {
            tissue: TissueId(id),
            conductivity: SiemensPerMetre(sigma[usize::from(id)]),
            image: read.clone(),
            mapping,
        };
        let found = Anisotropy::new(&mesh, vec![mapped(0), mapped(1)]).at(TissueId(tissue), WorldPoint([x, 0., 0.]));
        found.unwrap().scaled(sigma[usize::from(tissue)])
    };
    let scale = (0.3 * 8e-4 + 0.1 * 4e-4) / (8e-4 * 8e-4 + 4e-4 * 4e-4);
    assert_near(conductivity(Mapping::VolumeNormalized, 0, -20.0), fibre(axis, 1.2, 0.15), 1e-6);
    assert_near(conductivity(Mapping::Direct, 0, -20.0), fibre(axis, 3.2e-3, 4e-4).scaled(scale), 1e-6);
    assert_near(conductivity(Mapping::Direct, 1, 20.0), Tensor::IDENTITY.scaled(4e-4 * scale), 1e-6);
    assert_near(conductivity(Mapping::Mean, 0, -20.0), Tensor::IDENTITY.scaled(8e-4 * scale), 1e-6);
    assert_near(conductivity(Mapping::Direct, 1, 50.0), fibre(axis, 2.0, 4e-3 * scale), 1e-6);
}

#[test]
fn the_corpus_callosum_is_found_between_two_hemispheres_in_a_turned_head() {
    let (sine, cosine) = 0.2_f64.sin_cos();
    let (right, front) = (Vec3([cosine, sine, 0.0]), Vec3([-sine, cosine, 0.0]));
    let in_ball = |point: WorldPoint| Vec3(point.0).norm() < 55.0;
    let aside = |point: WorldPoint| Vec3(point.0).dot(right).abs();
    let is_white = |point: WorldPoint| in_ball(point) && (aside(point) > 5.0 || (5.0..13.0).contains(&point[2]));
    let with = |bridge: Vec3| image(|point| fibre(if aside(point) < 9.0 { bridge } else { front }, 1.5e-3, 4e-4));
    assert!(corpus_callosum(&with(right), BOX, is_white).unwrap().across > 0.95);
    assert!(!corpus_callosum(&with(front), BOX, is_white).unwrap().runs_across());
    assert_eq!(corpus_callosum(&with(front), BOX, in_ball), None);
}
