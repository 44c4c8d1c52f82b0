//! The ICBM 152 nonlinear symmetric 2009a template.

use std::sync::LazyLock;

use aldini_model::Volume;
use aldini_model::cap::Fiducials;

use crate::packed::{image, unpack};

const SHAPE: [usize; 3] = [197, 233, 189];
const FIRST_VOXEL_MM: [f64; 3] = [-98.0, -134.0, -72.0];

/// The nasion, the pre-auricular points and the inion on the template's scalp, in mm.
///
/// They are symmetric, and within 1 mm of those that SimNIBS uses, so that caps agree between the two programs.
pub const FIDUCIALS: Fiducials = Fiducials::new([
    Some([0.0, 83.0, -43.0]),
    Some([-80.0, -21.0, -48.0]),
    Some([80.0, -21.0, -48.0]),
    Some([0.0, -116.0, -30.0]),
]);

/// The probability of white matter, from 0 to 255, on 197 × 233 × 189 voxels of 1 mm.
pub fn white() -> &'static Volume<u8> {
    static WHITE: LazyLock<Volume<u8>> = LazyLock::new(|| mirrored(include_bytes!("../data/white.zlib")));
    &WHITE
}

/// The probability of grey matter, from 0 to 255, on the grid of [`white`].
pub fn grey() -> &'static Volume<u8> {
    static GREY: LazyLock<Volume<u8>> = LazyLock::new(|| mirrored(include_bytes!("../data/grey.zlib")));
    &GREY
}

/// The mean T1 image of the brain with its ventricles and sulci, on the grid of [`white`]. It is 0 outside them.
pub fn t1() -> &'static Volume<u8> {
    static T1: LazyLock<Volume<u8>> = LazyLock::new(|| mirrored(include_bytes!("../data/t1.zlib")));
    &T1
}

/// The template is symmetric, so only the midline and the right half are stored.
fn mirrored(packed: &[u8]) -> Volume<u8> {
    let mut values = Vec::with_capacity(SHAPE.iter().product());
    for right in unpack(packed).as_chunks::<{ SHAPE[0].div_ceil(2) }>().0 {
        values.extend(right[1..].iter().rev());
        values.extend(right);
    }
    image(SHAPE, FIRST_VOXEL_MM, values)
}

#[cfg(test)]
mod tests {
    use aldini_model::WorldPoint;

    use super::*;

    #[test]
    fn the_maps_hold_the_anatomy_of_mni_space() {
        let millilitres = |map: &Volume<u8>| map.values().iter().map(|&value| f64::from(value)).sum::<f64>() / 255e3;
        assert_eq!([white(), grey()].map(|map| millilitres(map).round()), [670.0, 1008.0]);
        for side in [-1.0, 1.0] {
            let at = |[x, y, z]: [f64; 3]| {
                [white(), grey(), t1()].map(|map| map.at(WorldPoint::new(side * x, y, z)).unwrap() / 128)
            };
            assert_eq!(at([26.0, -10.0, 35.0]), [1, 0, 1], "centrum semiovale");
            assert_eq!(at([13.0, 14.0, 8.0]), [0, 1, 1], "caudate nucleus");
            assert_eq!(at([6.0, 8.0, 15.0]), [0, 0, 0], "lateral ventricle");
        }
    }
}
