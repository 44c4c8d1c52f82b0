//! Smooth maps that take some points to their places.

use aldini_model::{Affine, Vec3, WorldPoint};

/// An affine map from the unit sphere, corrected to take some anchors exactly to their places.
pub(crate) struct Warp {
    pub map: Affine,
    /// Directions, and their places.
    anchors: Vec<(Vec3, Vec3)>,
}

impl Warp {
    pub fn around(origin: WorldPoint) -> Self {
        let mut map = Affine::IDENTITY;
        map.0.iter_mut().zip(origin.0).for_each(|(row, shift)| row[3] = shift);
        Self { map, anchors: Vec::new() }
    }

    /// `None` if the directions lie in one plane.
    pub fn through(anchors: Vec<(Vec3, Vec3)>) -> Option<Self> {
        Some(Self { map: least_squares(&anchors)?, anchors })
    }

    /// How far the affine part alone leaves a direction from its place.
    pub fn residual_mm(&self, (direction, place): (Vec3, Vec3)) -> f64 {
        (place - Vec3(self.map.apply(direction.0))).norm()
    }

    /// The anchors' residuals are weighted by the inverse fourth power of their distance.
    pub fn apply(&self, direction: Vec3) -> WorldPoint {
        let (mut correction, mut weights) = (Vec3::ZERO, f64::MIN_POSITIVE);
        for &(anchor, place) in &self.anchors {
            let weight = 1.0 / ((anchor - direction).norm_squared().powi(2) + 1e-12);
            correction += (place - Vec3(self.map.apply(anchor.0))) * weight;
            weights += weight;
        }
        WorldPoint(self.map.apply(direction.0)) + correction / weights
    }
}

fn least_squares(pairs: &[(Vec3, Vec3)]) -> Option<Affine> {
    let count = pairs.len() as f64;
    let (from, to) =
        pairs.iter().fold((Vec3::ZERO, Vec3::ZERO), |sum, pair| (sum.0 + pair.0 / count, sum.1 + pair.1 / count));
    let (mut square, mut mixed) = ([Vec3::ZERO; 3], [Vec3::ZERO; 3]);
    for (&(a, b), axis) in pairs.iter().flat_map(|pair| [0, 1, 2].map(|axis| (pair, axis))) {
        square[axis] += (a - from) * (a - from)[axis];
        mixed[axis] += (b - to) * (a - from)[axis];
    }
    let linear = Affine::from_columns(mixed, [0.0; 3]).after(&Affine::from_columns(square, [0.0; 3]).inverse()?);
    Some(Affine::from_columns([0, 1, 2].map(|axis| linear.column(axis)), (to - Vec3(linear.apply(from.0))).0))
}
