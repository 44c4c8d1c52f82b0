//! One storage order for every image, so that how a file stores a head changes no result.

use aldini_model::{Affine, Bounds, Grid, Millimetres, Vec3, Volume};
use rayon::prelude::*;

const PERMUTATIONS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/// A part of an image, stored as nearly right-anterior-superior as its axes allow, with a blank voxel all round.
pub(crate) struct Crop {
    grid: Grid,
    /// Where the source stores the frame's voxel (1, 1, 1).
    first: usize,
    strides: [isize; 3],
}

impl Crop {
    /// The frame around the occupied voxels of an image, or around all of them if none is.
    pub fn around<T>(image: &Volume<T>, occupied: impl Fn(&T) -> bool) -> Self {
        let source = image.grid();
        let [low, high] = extent(image, occupied).unwrap_or([[0; 3], source.shape().map(|side| side - 1)]);
        // With this margin, only tissue that the image's edge cuts lies next to the blank voxels.
        let low = low.map(|index| index.saturating_sub(1));
        let high = [0, 1, 2].map(|axis| (high[axis] + 1).min(source.shape()[axis] - 1));
        let columns = [0, 1, 2].map(|axis| source.voxel_to_world().column(axis));
        let signs = columns.map(leading_sign);
        // Adding zero turns −0 into 0.
        let forwards = [0, 1, 2].map(|axis| columns[axis] * signs[axis] + Vec3::ZERO);
        let order = nearest_order(forwards);

        let first = [0, 1, 2].map(|axis| if signs[axis] > 0.0 { low[axis] } else { high[axis] });
        let origin = source.to_world([0, 1, 2].map(|axis| first[axis] as f64 - signs[axis]));
        let [a, b, c] = order.map(|axis| forwards[axis]);
        // Rounding hides which corner the file measured from.
        let affine = Affine([0, 1, 2].map(|row| [a[row], b[row], c[row], (origin[row] * 1e4).round() / 1e4 + 0.0]));
        let strides = [1, source.shape()[0], source.shape()[0] * source.shape()[1]];
        Self {
            grid: Grid::new(order.map(|axis| high[axis] - low[axis] + 3), affine)
                .expect("reordering a grid's axes keeps it invertible"),
            first: source.offset(first),
            strides: order.map(|axis| strides[axis] as isize * signs[axis] as isize),
        }
    }

    /// The frame's part of an image on the grid that the frame was made for.
    pub fn cut<T: Copy + Default + Send + Sync>(&self, image: &Volume<T>) -> Volume<T> {
        let [nx, ny, nz] = self.grid.shape();
        let mut values = vec![T::default(); self.grid.voxel_count()];
        values.par_chunks_mut(nx * ny).skip(1).take(nz - 2).enumerate().for_each(|(k, slice)| {
            for (j, row) in (0..).zip(slice.chunks_mut(nx).skip(1).take(ny - 2)) {
                let start = self.first as isize + j * self.strides[1] + k as isize * self.strides[2];
                for (i, value) in (0..).zip(&mut row[1..nx - 1]) {
                    *value = image.values()[(start + i * self.strides[0]) as usize];
                }
            }
        });
        Volume::new(self.grid, values).expect("there is a value for each voxel")
    }
}

/// The first and last occupied voxel of each row that has one.
fn row_ends<T>(image: &Volume<T>, occupied: impl Fn(&T) -> bool) -> impl Iterator<Item = [[usize; 3]; 2]> {
    let [nx, ny, _] = image.grid().shape();
    image.values().chunks(nx).enumerate().filter_map(move |(index, row)| {
        let ends = [row.iter().position(&occupied)?, row.iter().rposition(&occupied)?];
        Some(ends.map(|i| [i, index % ny, index / ny]))
    })
}

/// The least and greatest indices of the occupied voxels.
fn extent<T>(image: &Volume<T>, occupied: impl Fn(&T) -> bool) -> Option<[[usize; 3]; 2]> {
    row_ends(image, occupied).reduce(|[low, high], [from, to]| {
        [[0, 1, 2].map(|axis| low[axis].min(from[axis])), [0, 1, 2].map(|axis| high[axis].max(to[axis]))]
    })
}

fn leading_sign(column: Vec3) -> f64 {
    column.0.into_iter().fold(0.0_f64, |best, entry| if entry.abs() > best.abs() { entry } else { best }).signum()
}

/// The order of the columns that lies nearest to the world's axes. Ties go by value, never by stored order.
fn nearest_order(columns: [Vec3; 3]) -> [usize; 3] {
    let rank = |order: [usize; 3]| {
        let alignment: f64 = (0..3).map(|axis| columns[order[axis]][axis].abs() / columns[order[axis]].norm()).sum();
        (alignment, order.map(|axis| columns[axis].0))
    };
    PERMUTATIONS.into_iter().fold(PERMUTATIONS[0], |best, order| if rank(order) > rank(best) { order } else { best })
}

/// The box around the cells that have a chosen voxel as a corner.
pub(crate) fn bounds(image: &Volume<u8>, chosen: impl Fn(u8) -> bool) -> Option<Bounds> {
    let grid = image.grid();
    let ends = row_ends(image, |&value| chosen(value)).flatten();
    let centres = Bounds::around(ends.map(|voxel| grid.to_world(voxel.map(|index| index as f64))))?;
    let reach = Vec3(grid.voxel_to_world().0.map(|[x, y, z, _]| x.abs() + y.abs() + z.abs()));
    Some(Bounds { min: centres.min + -reach, max: centres.max + reach })
}

/// The shortest side of a voxel.
pub(crate) fn voxel_size(grid: &Grid) -> Millimetres {
    Millimetres((0..3).map(|axis| grid.voxel_to_world().column(axis).norm()).fold(f64::INFINITY, f64::min))
}
