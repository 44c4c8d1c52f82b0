//! How `cargo xtask templates` stores an image: its bare voxels, x fastest, as one zlib stream.

use std::io::Read;

use aldini_model::{Affine, Grid, Volume};
use flate2::read::ZlibDecoder;

pub(crate) fn unpack(packed: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    ZlibDecoder::new(packed).read_to_end(&mut bytes).expect("the compiled-in data are whole");
    bytes
}

/// An image of 1 mm voxels in RAS order, whose first voxel lies at `[x, y, z]`.
pub(crate) fn image<T>(shape: [usize; 3], [x, y, z]: [f64; 3], values: Vec<T>) -> Volume<T> {
    Grid::new(shape, Affine([[1., 0., 0., x], [0., 1., 0., y], [0., 0., 1., z]]))
        .and_then(|grid| Volume::new(grid, values))
        .expect("the compiled-in data fill their grid")
}
