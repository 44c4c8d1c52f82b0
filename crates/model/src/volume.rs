use crate::error::require_length;
use crate::{Affine, ModelError, WorldPoint};

/// Where an image's voxels lie. Whole voxel coordinates are the voxels' centres.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    shape: [usize; 3],
    voxel_to_world: Affine,
    world_to_voxel: Affine,
}

impl Grid {
    /// A grid with at least one voxel and an invertible map from voxel coordinates to world mm.
    pub fn new(shape: [usize; 3], voxel_to_world: Affine) -> Result<Self, ModelError> {
        let voxels = shape.iter().try_fold(1_usize, |count, &side| count.checked_mul(side));
        if voxels.is_none_or(|count| count == 0) {
            return Err(ModelError::BadShape(shape));
        }
        let world_to_voxel = voxel_to_world.inverse().ok_or(ModelError::SingularTransform)?;
        Ok(Self { shape, voxel_to_world, world_to_voxel })
    }

    /// The number of voxels along each axis.
    #[inline]
    pub fn shape(&self) -> [usize; 3] {
        self.shape
    }

    /// The number of voxels in all.
    pub fn voxel_count(&self) -> usize {
        self.shape.iter().product()
    }

    /// The map from voxel coordinates to world mm.
    pub fn voxel_to_world(&self) -> &Affine {
        &self.voxel_to_world
    }

    /// The volume of one voxel.
    pub fn voxel_volume_mm3(&self) -> f64 {
        self.voxel_to_world.determinant().abs()
    }

    /// The position of some voxel coordinates.
    #[inline]
    pub fn to_world(&self, voxel: [f64; 3]) -> WorldPoint {
        WorldPoint(self.voxel_to_world.apply(voxel))
    }

    /// The voxel coordinates of a position.
    #[inline]
    pub fn to_voxel(&self, point: WorldPoint) -> [f64; 3] {
        self.world_to_voxel.apply(point.0)
    }

    /// A voxel's place in storage, where the first axis runs fastest.
    #[inline]
    pub fn offset(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.shape[0] * (j + self.shape[1] * k)
    }

    /// The voxel at a place in storage.
    #[inline]
    pub fn voxel(&self, offset: usize) -> [usize; 3] {
        let row = offset / self.shape[0];
        [offset % self.shape[0], row % self.shape[1], row / self.shape[1]]
    }

    /// The position of the voxel at a place in storage.
    #[doc(hidden)]
    #[inline]
    pub fn centre(&self, offset: usize) -> WorldPoint {
        self.to_world(self.voxel(offset).map(|index| index as f64))
    }

    /// The voxel that holds a position, if the grid reaches there.
    #[inline]
    pub fn voxel_at(&self, point: WorldPoint) -> Option<[usize; 3]> {
        let shifted = self.to_voxel(point).map(|coordinate| coordinate + 0.5);
        let inside = (0..3).all(|axis| shifted[axis] >= 0.0 && shifted[axis] < self.shape[axis] as f64);
        inside.then(|| shifted.map(|coordinate| coordinate as usize))
    }
}

/// An image: one value for each voxel of a grid.
#[derive(Debug, Clone, PartialEq)]
pub struct Volume<T> {
    grid: Grid,
    values: Vec<T>,
}

impl<T> Volume<T> {
    /// An image from its values, with the first axis running fastest.
    pub fn new(grid: Grid, values: Vec<T>) -> Result<Self, ModelError> {
        require_length("voxel values", grid.voxel_count(), values.len())?;
        Ok(Self { grid, values })
    }

    /// Where the voxels lie.
    #[inline]
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The values, with the first axis running fastest.
    #[inline]
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// The values, to change in place.
    #[inline]
    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// The value of the voxel that holds a position.
    #[inline]
    pub fn at(&self, point: WorldPoint) -> Option<&T> {
        self.grid.voxel_at(point).map(|voxel| &self.values[self.grid.offset(voxel)])
    }

    /// An image on the same grid with each value converted.
    pub fn map<U>(&self, convert: impl FnMut(&T) -> U) -> Volume<U> {
        Volume { grid: self.grid, values: self.values.iter().map(convert).collect() }
    }
}
