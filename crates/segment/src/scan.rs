//! A scan, checked and brought onto the working lattice.

use aldini_model::{Affine, Grid, Volume};

use crate::SegmentError;
use crate::lattice::{Lattice, trilinear};
use crate::statistics::quantile;

/// Voxel sizes that are kept, since interpolation blurs the skull's thin tables. Others become 1 mm.
const KEPT_MM: std::ops::RangeInclusive<f64> = 0.85..=1.15;
/// Thicker slices show neither skull nor cortex.
const COARSEST_MM: f64 = 4.0;
/// The room around the head, which must exceed the radius of every ball that is rolled over it.
const MARGIN_MM: f64 = 13.0;
/// What a scan must span along every axis, and may span at most.
const SPAN_MM: std::ops::RangeInclusive<f64> = 70.0..=600.0;
/// This keeps the memory under 4 GB.
const MOST_VOXELS: usize = 48_000_000;

/// A scan at about 1 mm, stored as nearly RAS as its axes allow, so that no result depends on the storage order.
pub(crate) struct Scan {
    pub lattice: Lattice,
    /// Intensities, with the darkest at 0 and bright tissue near 1.
    pub image: Vec<f32>,
    /// Where the scan reaches.
    pub seen: Vec<bool>,
    /// The grid on which results are given.
    pub result_grid: Grid,
    /// The longest side of the scan's own voxels.
    pub voxel_mm: f64,
}

/// How one axis of the lattice runs through the scan, in the scan's voxels.
#[derive(Clone, Copy)]
struct Axis {
    source: usize,
    start: f64,
    step: f64,
    count: usize,
}

impl Scan {
    pub fn new(t1: &Volume<f32>) -> Result<Self, SegmentError> {
        let (grid, shape) = (t1.grid(), t1.grid().shape());
        let sizes = grid.voxel_to_world().scales();
        let size_mm = [0, 1, 2].map(|axis| sizes[axis] * shape[axis] as f64);
        if !size_mm.iter().all(|span| SPAN_MM.contains(span)) {
            return Err(SegmentError::WrongSize { size_mm });
        }
        let voxel_mm = sizes.into_iter().fold(0.0, f64::max);
        if voxel_mm > COARSEST_MM {
            return Err(SegmentError::TooCoarse { voxel_mm });
        }
        let values = normalised(t1.values())?;
        if is_piecewise_constant(grid, &values, sizes) {
            return Err(SegmentError::LabelImage);
        }

        let (order, occupied) = (nearest_to_ras(grid.voxel_to_world()), occupied(grid, &values));
        let axes_over = |bounds: [[usize; 2]; 3], margin_mm: f64| {
            [0, 1, 2].map(|axis| {
                let (source, sign) = (order[axis], grid.voxel_to_world().column(order[axis])[axis].signum());
                let step = if KEPT_MM.contains(&sizes[source]) { 1.0 } else { 1.0 / sizes[source] };
                let [low, high] = bounds[source].map(|index| index as f64);
                let count = ((high - low + 1.0) / step + 1e-3).floor().max(1.0)
                    + 2.0 * (margin_mm / (step * sizes[source])).ceil();
                let start = (low + high - sign * step * (count - 1.0)) / 2.0;
                Axis { source, start, step: sign * step, count: count as usize }
            })
        };
        let axes = axes_over(occupied, MARGIN_MM);
        let lattice = Lattice::new(grid_of(grid, axes).ok_or(SegmentError::WrongSize { size_mm })?);
        if lattice.len() > MOST_VOXELS {
            return Err(SegmentError::WrongSize { size_mm });
        }

        let source_place = |at: usize| {
            let (voxel, mut place) = (lattice.grid.voxel(at), [0.0; 3]);
            for (index, axis) in voxel.into_iter().zip(axes) {
                place[axis.source] = (axis.start + axis.step * index as f64) as f32;
            }
            place
        };
        let seen = lattice.image(|at| {
            source_place(at).iter().zip(shape).all(|(&index, side)| index > -0.5 && index < side as f32 - 0.5)
        });
        let shifts = subsamples(axes);
        let image = lattice.image(|at| {
            if !seen[at] {
                return 0.0;
            }
            let place = source_place(at);
            let sample = |shift: &[f32; 3]| trilinear(shape, &values, [0, 1, 2].map(|axis| place[axis] + shift[axis]));
            shifts.iter().map(sample).sum::<f32>() / shifts.len() as f32
        });
        let result_grid = if sizes.iter().all(|size| KEPT_MM.contains(size)) { *grid } else { lattice.grid };
        Ok(Self { lattice, image, seen, result_grid, voxel_mm })
    }

    /// An image of the lattice on the grid of the results, whose voxels' centres are among the lattice's.
    pub fn result<T: Copy + Default + Send + Sync>(&self, image: &[T]) -> Volume<T> {
        let (from, to) = (self.lattice.grid, Lattice::new(self.result_grid));
        let value = |at| from.voxel_at(to.world(to.place(at))).map_or(T::default(), |voxel| image[from.offset(voxel)]);
        Volume::new(self.result_grid, to.image(value)).expect("there is one value for each voxel")
    }
}

/// The values on a common scale. Those that are not numbers count as background, and spikes are cut.
fn normalised(values: &[f32]) -> Result<Vec<f32>, SegmentError> {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let low = quantile(finite(), 0.01).ok_or(SegmentError::Blank)?;
    let high = quantile(finite().filter(|&value| value > low), 0.98).ok_or(SegmentError::Blank)?;
    let scale = |value: f32| (f64::from(value) - f64::from(low)) / (f64::from(high) - f64::from(low));
    Ok(values.iter().map(|&value| if value.is_finite() { scale(value).clamp(0.0, 4.0) as f32 } else { 0.0 }).collect())
}

/// In a label image most voxels equal the one a millimetre on. In a scan, even of 32 grey levels, a third do.
fn is_piecewise_constant(grid: &Grid, values: &[f32], sizes_mm: [f64; 3]) -> bool {
    let (mut same, mut pairs) = (0_usize, 0_usize);
    for (size, stride) in sizes_mm.into_iter().zip(Lattice::new(*grid).strides()) {
        let step = stride * (1.0 / size).round().max(1.0) as usize;
        for (first, second) in values.iter().zip(values.iter().skip(step)).filter(|pair| *pair.0 > 0.0 && *pair.1 > 0.0)
        {
            same += usize::from(first == second);
            pairs += 1;
        }
    }
    same as f64 > 0.62 * pairs as f64
}

/// For each axis of the world, the scan's axis that runs most nearly along it.
fn nearest_to_ras(voxel_to_world: &Affine) -> [usize; 3] {
    let columns = [0, 1, 2].map(|axis| voxel_to_world.column(axis));
    let alignment = |order: &[usize; 3]| (0..3).map(|axis| columns[order[axis]][axis].abs()).product::<f64>();
    [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]]
        .into_iter()
        .max_by(|one, other| alignment(one).total_cmp(&alignment(other)))
        .expect("there are six orders")
}

/// The first and last index along each axis at which there is signal.
fn occupied(grid: &Grid, values: &[f32]) -> [[usize; 2]; 3] {
    let mut bounds = [[usize::MAX, 0]; 3];
    for (at, _) in values.iter().enumerate().filter(|(_, value)| **value > 0.06) {
        for (bounds, index) in bounds.iter_mut().zip(grid.voxel(at)) {
            *bounds = [bounds[0].min(index), bounds[1].max(index)];
        }
    }
    bounds
}

fn grid_of(source: &Grid, axes: [Axis; 3]) -> Option<Grid> {
    let mut to_source = [[0.0; 4]; 3];
    for (index, axis) in axes.iter().enumerate() {
        to_source[axis.source][index] = axis.step;
        to_source[axis.source][3] = axis.start;
    }
    Grid::new(axes.map(|axis| axis.count), source.voxel_to_world().after(&Affine(to_source))).ok()
}

/// Where, in the scan's voxels from a lattice voxel's centre, to take the samples whose mean is its value.
fn subsamples(axes: [Axis; 3]) -> Vec<[f32; 3]> {
    axes.into_iter().fold(vec![[0.0; 3]], |shifts, axis| {
        let count = axis.step.abs().round().clamp(1.0, 4.0);
        let moved = |mut shift: [f32; 3], index: usize| {
            shift[axis.source] = (axis.step.abs() * ((index as f64 + 0.5) / count - 0.5)) as f32;
            shift
        };
        shifts.into_iter().flat_map(|shift| (0..count as usize).map(move |index| moved(shift, index))).collect()
    })
}
