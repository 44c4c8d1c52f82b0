//! One level's Gauss–Seidel sweeps and restriction, in the symbols of [`crate::multigrid`].
//!
//! Threads write one vector at once, which safe Rust cannot express. The schedule makes it sound: a block writes
//! only its own rows, and reads another block's only if the two are coupled, in which case they never run together.
//! A follower's row is summed once, when the sweep has finished with all of its columns.
#![allow(unsafe_code)]

use std::cmp::Ordering;
use std::ops::Range;

use super::follower::{Follower, steps};
use super::gather::{AHEAD, Gather, Shared, prefetch};
use super::packed::Packed;
use super::product::Product;
use crate::InstructionSet;
use crate::schedule::{Schedule, Way};
use crate::simd::{Lanes, total, widen, with_simd};
use crate::sparse::Rows;

#[derive(Debug)]
pub(crate) struct Level {
    schedule: Schedule,
    /// −D⁻¹L, with D⁻¹ as its factors.
    lower: Packed,
    /// G
    restriction: Follower,
    /// D⁻¹ [−U  Gᵀ] from its last row to its first, for a vector in which the coarse level's rows follow this level's.
    upper: Packed,
}

impl Level {
    /// The triangles have the entries for which `is_swept(row, column, value)`, and `extension` is Gᵀ.
    pub fn new(
        (a, diagonal, is_swept): (&Rows<f64>, &[f64], impl Fn(usize, usize, f64) -> bool + Sync + Copy),
        schedule: Schedule,
        extension: &Rows<f32>,
    ) -> Self {
        let (rows, coarse) = (a.len(), extension.width());
        let restriction = || {
            let g = extension.transposed();
            Follower::new(
                (&schedule, Way::Forward),
                [coarse, rows, g.entries()],
                |row| g.row(row).map(|(column, _)| column),
                |_| 0.0,
                |row, writer| writer.extend_where(g.row(row).map(|(column, value)| (true, column, value))),
            )
        };
        let triangle = |row: usize, side: Ordering| {
            let (own, inverse, schedule) = (schedule.turn(row), 1.0 / diagonal[row], &schedule);
            a.row(row).map(move |(column, value)| {
                let is_wanted = (schedule.turn(column).cmp(&own) == side) & is_swept(row, column, value);
                (is_wanted, column, (-value * inverse) as f32)
            })
        };
        let upper = || {
            let size = [rows, rows + coarse, a.entries() / 2 + extension.entries()];
            Packed::new(
                size,
                |place| (rows - 1 - place, 0.0),
                |row, writer| {
                    let inverse = 1.0 / diagonal[row];
                    let scaled = |(column, value)| (true, rows + column, (f64::from(value) * inverse) as f32);
                    writer.extend_where(extension.row(row).map(scaled));
                    writer.extend_where(triangle(row, Ordering::Greater));
                },
            )
        };
        let lower = || {
            Packed::new(
                [rows, rows, a.entries() / 2],
                |row| (row, (1.0 / diagonal[row]) as f32),
                |row, writer| writer.extend_where(triangle(row, Ordering::Less)),
            )
        };
        let (restriction, (upper, lower)) = rayon::join(restriction, || (upper(), lower()));
        Self { schedule, lower, restriction, upper }
    }

    pub fn rows(&self) -> usize {
        self.lower.len()
    }

    pub fn coarse_rows(&self) -> usize {
        self.restriction.matrix.len()
    }

    pub fn bytes(&self) -> usize {
        self.lower.bytes() + self.restriction.bytes() + self.upper.bytes()
    }

    /// z ← M⁻¹ r and coarse ← G z. Returns z · D z.
    pub fn forward<const W: usize>(
        &self,
        set: InstructionSet,
        r: &[[f32; W]],
        z: &mut [[f32; W]],
        coarse: &mut [[f32; W]],
    ) -> [f64; W] {
        let (z, coarse) = (Shared::new(z), Shared::new(coarse));
        let energies = self.schedule.sweep(Way::Forward, |block| {
            // SAFETY: by the schedule.
            with_simd!(set, W, |simd| unsafe {
                let (lower, mut energy) = (Gather::shared(&self.lower, z), [0.0; W]);
                for rows in steps(block) {
                    for row in rows.clone() {
                        let (_, inverse) = lower.head(row);
                        let swept = lower.sum(simd, row, simd.scale(r[row], inverse));
                        prefetch(r.as_ptr().wrapping_add(row + AHEAD));
                        prefetch(z.address(row + AHEAD));
                        *z.row(row) = swept;
                        energy = simd.plus(energy, simd.times(swept, simd.scale(swept, 1.0 / inverse)));
                    }
                    self.restrict(simd, self.restriction.ready_after(rows.start), z, coarse);
                }
                widen(energy)
            })
        });
        self.finish_restriction(set, z, coarse);
        total(energies)
    }

    /// r ← r − α z, then as [`Self::forward`]. Returns r · r and z · D z.
    pub fn update_and_forward<const W: usize>(
        &self,
        set: InstructionSet,
        alpha: [f32; W],
        r: &mut [[f32; W]],
        z: &mut [[f32; W]],
        coarse: &mut [[f32; W]],
    ) -> [[f64; W]; 2] {
        let (r, z, coarse) = (Shared::new(r), Shared::new(z), Shared::new(coarse));
        let sums = self.schedule.sweep(Way::Forward, |block| {
            // SAFETY: by the schedule.
            with_simd!(set, W, |simd| unsafe {
                let (lower, alpha) = (Gather::shared(&self.lower, z), alpha);
                let (mut square, mut energy) = ([0.0; W], [0.0; W]);
                for rows in steps(block) {
                    for (row, r) in rows.clone().zip(r.part(rows.clone())) {
                        let (_, inverse) = lower.head(row);
                        let residual = simd.minus(*r, simd.times(alpha, *z.row(row)));
                        *r = residual;
                        square = simd.plus(square, simd.times(residual, residual));
                        prefetch((&raw const *r).wrapping_add(AHEAD));
                        prefetch(z.address(row + AHEAD));
                        let swept = lower.sum(simd, row, simd.scale(residual, inverse));
                        *z.row(row) = swept;
                        energy = simd.plus(energy, simd.times(swept, simd.scale(swept, 1.0 / inverse)));
                    }
                    self.restrict(simd, self.restriction.ready_after(rows.start), z, coarse);
                }
                [square, energy]
            })
        });
        self.finish_restriction(set, z, coarse);
        [0, 1].map(|which| total(sums.iter().map(|sums| widen(sums[which]))))
    }

    /// # Safety
    /// These rows of the restriction must be ready, and no other call may have them.
    #[inline(always)]
    unsafe fn restrict<const W: usize>(
        &self,
        simd: impl Lanes,
        places: Range<usize>,
        z: Shared<[f32; W]>,
        coarse: Shared<[f32; W]>,
    ) {
        // SAFETY: as the caller promises.
        unsafe {
            let matrix = Gather::shared(&self.restriction.matrix, z);
            for place in places {
                prefetch(coarse.address(matrix.later_target(place)));
                let sum = matrix.sum(simd, place, [0.0; W]);
                *coarse.row(matrix.head(place).0) = sum;
            }
        }
    }

    fn finish_restriction<const W: usize>(&self, set: InstructionSet, z: Shared<[f32; W]>, coarse: Shared<[f32; W]>) {
        // SAFETY: the sweep is over.
        self.restriction.finish(|places| with_simd!(set, W, |simd| unsafe { self.restrict(simd, places, z, coarse) }));
    }

    /// z ← M⁻ᵀ (D z + Gᵀ e), where e follows this level's rows in `z`.
    pub fn backward<const W: usize>(&self, set: InstructionSet, z: &mut [[f32; W]]) {
        let z = Shared::new(z);
        self.schedule.sweep(Way::Backward, |rows| {
            // SAFETY: by the schedule.
            with_simd!(set, W, |simd| unsafe {
                let (upper, last) = (Gather::shared(&self.upper, z), self.rows() - 1);
                for place in last + 1 - rows.end..last + 1 - rows.start {
                    let (row, _) = upper.head(place);
                    prefetch(z.address(row.wrapping_sub(AHEAD)));
                    let swept = upper.sum(simd, place, *z.row(row));
                    *z.row(row) = swept;
                }
            });
        });
    }

    /// The backward sweep, and in the same pass x ← x + step p (or 0 with no step), then p ← z + β p, then z ← A p.
    /// Returns p · A p.
    pub fn backward_and_turn<const W: usize>(
        &self,
        (set, a): (InstructionSet, &Product),
        z: &mut [[f32; W]],
        (x, step): (&mut [[f64; W]], Option<[f64; W]>),
        (p, beta): (&mut [[f32; W]], [f32; W]),
    ) -> [f64; W] {
        let (z, x, p) = (Shared::new(z), Shared::new(x), Shared::new(p));
        let swept = self.schedule.sweep(Way::Backward, |block| {
            // SAFETY: by the schedule. A row of z is free for A p once all its neighbours are swept.
            with_simd!(set, W, |simd| unsafe {
                let (upper, step, beta) = (Gather::shared(&self.upper, z), step, beta);
                let (last, mut energy) = (self.rows() - 1, [0.0; W]);
                for rows in steps(block).rev() {
                    let own = x.part(rows.clone()).iter_mut().zip(p.part(rows.clone()));
                    for (row, (x, p)) in rows.clone().zip(own).rev() {
                        let swept = upper.sum(simd, last - row, *z.row(row));
                        *z.row(row) = swept;
                        prefetch((&raw const *x).wrapping_sub(AHEAD));
                        prefetch((&raw const *p).wrapping_sub(AHEAD));
                        prefetch(z.address(row.wrapping_sub(AHEAD)));
                        let old = *p;
                        match &step {
                            Some(step) => *x = simd.plus(*x, simd.times(*step, widen(old))),
                            None => *x = [0.0; W],
                        }
                        *p = simd.plus(swept, simd.times(beta, old));
                    }
                    energy = simd.plus(energy, a.multiply(simd, a.rows.ready_after(rows.start), p, z));
                }
                energy
            })
        });
        // SAFETY: the sweep is over.
        let rest = a.rows.finish(|places| with_simd!(set, W, |simd| unsafe { a.multiply(simd, places, p, z) }));
        total(swept.into_iter().chain(rest))
    }
}
