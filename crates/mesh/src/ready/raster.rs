//! A mesh as an image, for measurements that are made on voxels.

use aldini_model::{Affine, Bounds, Grid, TetMesh, Volume};

/// Voxels along the longest side, which are about 1.5 mm in a head.
const STEPS: f64 = 160.0;

/// The boxes of a sound mesh's elements hold each voxel about six times. A tangled one is not followed further.
const MOST_VISITS_A_VOXEL: usize = 200;

/// Each voxel holds 1 for the first tissue, 2 for the second and so on, or 0. A mesh with no extent gives nothing.
pub fn rasterise(mesh: &TetMesh) -> Option<Volume<u8>> {
    let bounds = Bounds::around(mesh.elements().as_flattened().iter().map(|&node| mesh.nodes()[node as usize]))?;
    let step = bounds.size().0.into_iter().fold(0.0, f64::max) / STEPS;
    // An odd offset keeps the centres off the faces of a regular mesh.
    let [x, y, z] = [0, 1, 2].map(|axis| bounds.min[axis] + [0.4873, 0.4619, 0.5237][axis] * step);
    let shape = bounds.size().0.map(|side| (side / step) as usize + 1);
    let grid = Grid::new(shape, Affine([[step, 0., 0., x], [0., step, 0., y], [0., 0., step, z]])).ok()?;
    let mut values = vec![0; grid.voxel_count()];
    let mut visits_left = MOST_VISITS_A_VOXEL * values.len();
    for (element, tissue) in mesh.tissues().iter().enumerate() {
        let tetrahedron = mesh.tetrahedron(element);
        let around = Bounds::around(tetrahedron.0)?;
        let (low, high) = (grid.to_voxel(around.min), grid.to_voxel(around.max));
        let [is, js, ks] =
            [0, 1, 2].map(|axis| low[axis].ceil() as usize..shape[axis].min((high[axis] + 1.0) as usize));
        let Some(left) = visits_left.checked_sub(is.len() * js.len() * ks.len()) else { break };
        visits_left = left;
        let gradients = tetrahedron.gradients_per_mm();
        for (j, k) in ks.flat_map(|k| js.clone().map(move |j| (j, k))) {
            for i in is.clone() {
                let centre = grid.to_world([i, j, k].map(|index| index as f64));
                // A corner's weight is 0 at the next corner.
                if (0..4).all(|corner| gradients[corner].dot(centre - tetrahedron.0[(corner + 1) % 4]) >= -1e-9) {
                    values[grid.offset([i, j, k])] = tissue.0.saturating_add(1);
                }
            }
        }
    }
    Volume::new(grid, values).ok()
}
