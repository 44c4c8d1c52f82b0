//! The interfaces of a label image as a net, with a knot in each mixed cell.

use aldini_model::vectorised;
use rayon::prelude::*;

use super::cells::Cells;
use super::plane::Split;

/// A cell that an interface runs through.
#[derive(Clone, Copy)]
pub(super) struct Knot {
    /// The voxel coordinates of its lowest corner.
    pub origin: [f32; 3],
    /// How its corners divide, if one plane can divide them.
    pub split: Option<Split>,
}

/// Knots are linked along an interface only, so that the two sides of a thin layer never mix.
pub(super) struct Net {
    pub knots: Vec<Knot>,
    /// The knot beyond each face of a knot's cell, or the knot itself where the interface does not go on.
    links: Vec<[u32; 6]>,
}

/// The corners on the lower face along each axis, as bits.
const LOWER_FACES: [u8; 3] = [0b0101_0101, 0b0011_0011, 0b0000_1111];

impl Net {
    pub fn new(cells: &Cells) -> Self {
        let (grid, paints) = (cells.grid(), cells.paints().values());
        let steps = [1, grid.offset([0, 1, 0]), grid.offset([0, 0, 1])];
        let is_thin = |voxel: usize| {
            let differs = |other: usize| paints.get(other).is_some_and(|&paint| paint != paints[voxel]);
            steps.into_iter().any(|step| differs(voxel.wrapping_sub(step)) && differs(voxel + step))
        };
        let mixed = cells.mixed();
        let knot = |&cell: &usize| Knot {
            origin: grid.voxel(cell).map(|index| index as f32),
            split: Split::of(cells.corners(cell), cells.corner_offsets(cell).map(is_thin)),
        };
        let knots: Vec<Knot> = mixed.par_iter().map(knot).collect();

        let link = |(index, &cell): (usize, &usize)| {
            let beyond = |face: usize| {
                let (lower, step) = (LOWER_FACES[face / 2], steps[face / 2]);
                let (corners, next) =
                    if face & 1 == 0 { (lower, cell.wrapping_sub(step)) } else { (!lower, cell + step) };
                let upper = knots[index].split?.upper & corners;
                (upper != 0 && upper != corners)
                    .then(|| cells.rank(next))?
                    .filter(|&other| knots[other].split.is_some())
            };
            std::array::from_fn(|face| beyond(face).unwrap_or(index) as u32)
        };
        let links = mixed.par_iter().enumerate().map(link).collect();
        Self { knots, links }
    }

    /// Replaces each value by the mean of its neighbours', `steps` times over.
    ///
    /// This keeps the sum over each interface, and is near a Gaussian blur of variance `steps` / 3 voxels².
    pub fn diffuse<const N: usize>(&self, mut values: Vec<[f32; N]>, steps: usize) -> Vec<[f32; N]> {
        assert_eq!(values.len(), self.links.len());
        let mut next = vec![[0.0; N]; values.len()];
        for _ in 0..steps {
            next.par_chunks_mut(4096).zip(self.links.par_chunks(4096)).for_each(|(means, links)| {
                let values = values.as_slice();
                vectorised(
                    #[inline(always)]
                    move || {
                        for (mean, links) in means.iter_mut().zip(links) {
                            #[allow(unsafe_code, reason = "the checks take a third of the time")]
                            // SAFETY: a link is a knot's number, and there is a value for each knot.
                            let at = |face: usize| unsafe { *values.get_unchecked(links[face] as usize) };
                            let (a, b, c, d, e, f) = (at(0), at(1), at(2), at(3), at(4), at(5));
                            for i in 0..N {
                                mean[i] = ((a[i] + b[i]) + (c[i] + d[i]) + (e[i] + f[i])) * (1.0 / 6.0);
                            }
                        }
                    },
                );
            });
            std::mem::swap(&mut values, &mut next);
        }
        values
    }
}
