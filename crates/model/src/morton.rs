//! An order of points in which neighbours in space are mostly neighbours in memory.

use crate::{Bounds, WorldPoint};

/// A Z-shaped curve through the cube around some bounds, with 2 to the power of `BITS` cells a side.
#[derive(Debug, Clone, Copy)]
pub struct MortonCurve<const BITS: u32> {
    origin: WorldPoint,
    cells_per_mm: f64,
}

impl<const BITS: u32> MortonCurve<BITS> {
    /// The curve that starts at the lowest corner of the bounds. `BITS` is at most 21.
    pub fn through(bounds: Bounds) -> Self {
        const { assert!(BITS <= 21) };
        let side_mm = bounds.longest_side_mm();
        Self { origin: bounds.min, cells_per_mm: f64::from((1 << BITS) - 1) / side_mm }
    }

    /// How many cells the curve passes before that of a point within the bounds: a number of 3 × `BITS` bits.
    #[inline]
    pub fn key(&self, point: WorldPoint) -> u64 {
        let [x, y, z] = (point - self.origin).0.map(|mm| spread((mm * self.cells_per_mm) as u64));
        x | y << 1 | z << 2
    }
}

/// Puts two zeros before each of the lowest 21 bits, by halving the runs of bits five times.
#[inline]
fn spread(bits: u64) -> u64 {
    let bits = (bits | bits << 32) & 0x001f_0000_0000_ffff;
    let bits = (bits | bits << 16) & 0x001f_0000_ff00_00ff;
    let bits = (bits | bits << 8) & 0x100f_00f0_0f00_f00f;
    let bits = (bits | bits << 4) & 0x10c3_0c30_c30c_30c3;
    (bits | bits << 2) & 0x1249_2492_4924_9249
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_interleaves_the_bits_of_the_cell() {
        for cell in (0..1 << 16).chain((16..21).map(|bit| 1 << bit)) {
            assert_eq!(spread(cell), (0..21).map(|bit| (cell >> bit & 1) << (3 * bit)).sum::<u64>());
        }
        let bounds = Bounds { min: WorldPoint([-1.0; 3]), max: WorldPoint([5.0, 3.0, 1.0]) };
        assert_eq!(MortonCurve::<2>::through(bounds).key(bounds.max), 0b011_101);
    }
}
