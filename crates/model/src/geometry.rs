use std::fmt;
use std::ops::{Add, AddAssign, Div, Index, Mul, Neg, Sub};

use serde::{Deserialize, Serialize};

/// A vector along the world's axes. The difference of two [`WorldPoint`]s is one in mm.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Vec3(pub [f64; 3]);

impl Vec3 {
    /// The zero vector.
    pub const ZERO: Self = Self([0.0; 3]);

    /// The vector with these components.
    #[inline]
    pub const fn new(x: f64, y: f64, z: f64) -> Self {
        Self([x, y, z])
    }

    /// The scalar product.
    #[inline]
    pub fn dot(self, other: Self) -> f64 {
        self[0] * other[0] + self[1] * other[1] + self[2] * other[2]
    }

    /// The vector product.
    #[inline]
    pub fn cross(self, other: Self) -> Self {
        Self::new(
            self[1] * other[2] - self[2] * other[1],
            self[2] * other[0] - self[0] * other[2],
            self[0] * other[1] - self[1] * other[0],
        )
    }

    /// The square of the length.
    #[inline]
    pub fn norm_squared(self) -> f64 {
        self.dot(self)
    }

    /// The length.
    #[inline]
    pub fn norm(self) -> f64 {
        self.norm_squared().sqrt()
    }

    /// Where this vector points, unless it is zero or not finite.
    #[inline]
    pub fn direction(self) -> Option<Direction> {
        // Scaling first keeps the squares of very long and very short vectors in range.
        let scaled = self / self[0].abs().max(self[1].abs()).max(self[2].abs());
        let norm = scaled.norm();
        norm.is_finite().then(|| Direction(scaled / norm))
    }
}

impl Index<usize> for Vec3 {
    type Output = f64;
    #[inline]
    fn index(&self, axis: usize) -> &f64 {
        &self.0[axis]
    }
}

impl Add for Vec3 {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(self[0] + other[0], self[1] + other[1], self[2] + other[2])
    }
}

impl AddAssign for Vec3 {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Vec3 {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::new(self[0] - other[0], self[1] - other[1], self[2] - other[2])
    }
}

impl Neg for Vec3 {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Mul<f64> for Vec3 {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self::new(self[0] * factor, self[1] * factor, self[2] * factor)
    }
}

impl Div<f64> for Vec3 {
    type Output = Self;
    #[inline]
    fn div(self, divisor: f64) -> Self {
        Self::new(self[0] / divisor, self[1] / divisor, self[2] / divisor)
    }
}

/// A vector of length one.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec3", into = "Vec3")]
pub struct Direction(Vec3);

impl Direction {
    /// The unit vector.
    #[inline]
    pub fn vector(self) -> Vec3 {
        self.0
    }
}

impl TryFrom<Vec3> for Direction {
    type Error = &'static str;
    fn try_from(vector: Vec3) -> Result<Self, Self::Error> {
        // A stored direction must come back with the same bits.
        if (vector.norm_squared() - 1.0).abs() < 1e-14 {
            return Ok(Self(vector));
        }
        vector.direction().ok_or("a direction must be finite and not zero")
    }
}

impl From<Direction> for Vec3 {
    fn from(direction: Direction) -> Self {
        direction.0
    }
}

/// A position in mm in the anatomy's world frame: x to the right, y to the front, z upwards.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct WorldPoint(pub [f64; 3]);

impl WorldPoint {
    /// The origin of the world frame.
    pub const ORIGIN: Self = Self([0.0; 3]);

    /// The point with these coordinates in mm.
    #[inline]
    pub const fn new(x: f64, y: f64, z: f64) -> Self {
        Self([x, y, z])
    }

    /// The distance to another point, in mm.
    #[inline]
    pub fn distance(self, other: Self) -> f64 {
        (self - other).norm()
    }

    /// The point at this fraction of the way to another.
    #[inline]
    pub fn lerp(self, other: Self, fraction: f64) -> Self {
        self + (other - self) * fraction
    }

    /// Whether every coordinate is a finite number.
    #[inline]
    pub fn is_finite(self) -> bool {
        self.0.iter().all(|coordinate| coordinate.is_finite())
    }
}

impl From<[f64; 3]> for WorldPoint {
    #[inline]
    fn from(mm: [f64; 3]) -> Self {
        Self(mm)
    }
}

impl Index<usize> for WorldPoint {
    type Output = f64;
    #[inline]
    fn index(&self, axis: usize) -> &f64 {
        &self.0[axis]
    }
}

impl Sub for WorldPoint {
    type Output = Vec3;
    #[inline]
    fn sub(self, other: Self) -> Vec3 {
        Vec3(self.0) - Vec3(other.0)
    }
}

impl Add<Vec3> for WorldPoint {
    type Output = Self;
    #[inline]
    fn add(self, step_mm: Vec3) -> Self {
        Self((Vec3(self.0) + step_mm).0)
    }
}

impl fmt::Display for WorldPoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y, z] = self.0.map(|mm| if mm.abs() < 0.05 { 0.0 } else { mm });
        write!(f, "({x:.1}, {y:.1}, {z:.1}) mm")
    }
}

/// A box along the world's axes.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Bounds {
    /// The corner with the least coordinates.
    pub min: WorldPoint,
    /// The corner with the greatest coordinates.
    pub max: WorldPoint,
}

impl Bounds {
    /// The smallest box around some points, if there are any.
    pub fn around(points: impl IntoIterator<Item = WorldPoint>) -> Option<Self> {
        points.into_iter().map(|point| Self { min: point, max: point }).reduce(Self::union)
    }

    /// The smallest box around both.
    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self {
            min: WorldPoint(std::array::from_fn(|axis| self.min[axis].min(other.min[axis]))),
            max: WorldPoint(std::array::from_fn(|axis| self.max[axis].max(other.max[axis]))),
        }
    }

    /// The lengths of the sides, in mm.
    #[inline]
    pub fn size(self) -> Vec3 {
        self.max - self.min
    }

    /// The greatest of those lengths.
    #[doc(hidden)]
    pub fn longest_side_mm(self) -> f64 {
        self.size().0.into_iter().fold(0.0, f64::max)
    }

    /// The point halfway between the corners.
    #[doc(hidden)]
    pub fn middle(self) -> WorldPoint {
        self.min.lerp(self.max, 0.5)
    }

    /// The middle of the box around some points, or the origin if there are none.
    #[doc(hidden)]
    pub fn middle_of(points: impl IntoIterator<Item = WorldPoint>) -> WorldPoint {
        Self::around(points).map_or(WorldPoint::ORIGIN, Self::middle)
    }

    /// The longest side in mm, if it is one that only a head in metres or micrometres would have.
    pub fn size_in_a_wrong_unit(self) -> Option<f64> {
        let longest = self.longest_side_mm();
        (!(0.5..=3000.0).contains(&longest)).then_some(longest)
    }

    /// Whether a point lies inside or on the box.
    #[inline]
    pub fn contains(self, point: WorldPoint) -> bool {
        (0..3).all(|axis| self.min[axis] <= point[axis] && point[axis] <= self.max[axis])
    }
}

/// An affine map, as the first three rows of its 4 × 4 matrix.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Affine(pub [[f64; 4]; 3]);

impl Affine {
    /// The map that changes nothing.
    pub const IDENTITY: Self = Self([[1., 0., 0., 0.], [0., 1., 0., 0.], [0., 0., 1., 0.]]);

    /// The map that takes the axes to these columns, and then shifts.
    #[doc(hidden)]
    #[inline]
    pub fn from_columns([a, b, c]: [Vec3; 3], shift: [f64; 3]) -> Self {
        Self(std::array::from_fn(|row| [a[row], b[row], c[row], shift[row]]))
    }

    /// The image of a position.
    #[inline]
    pub fn apply(&self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        let along = |row: &[f64; 4]| row[0] * x + row[1] * y + row[2] * z + row[3];
        [along(&self.0[0]), along(&self.0[1]), along(&self.0[2])]
    }

    /// A column of the matrix: the image of an axis for 0 to 2, and the translation for 3.
    #[inline]
    pub fn column(&self, index: usize) -> Vec3 {
        Vec3(self.0.map(|row| row[index]))
    }

    /// By how much it stretches each axis.
    #[doc(hidden)]
    pub fn scales(&self) -> [f64; 3] {
        std::array::from_fn(|axis| self.column(axis).norm())
    }

    /// The factor by which volumes grow; negative for a mirror image.
    pub fn determinant(&self) -> f64 {
        self.column(0).dot(self.column(1).cross(self.column(2)))
    }

    /// The map that applies `first` and then this one.
    pub fn after(&self, first: &Self) -> Self {
        Self(self.0.map(|[x, y, z, shift]| {
            let mut row = [0, 1, 2, 3].map(|index| Vec3::new(x, y, z).dot(first.column(index)));
            row[3] += shift;
            row
        }))
    }

    /// The inverse map, unless this one is singular or not finite.
    pub fn inverse(&self) -> Option<Self> {
        let [a, b, c, shift] = [0, 1, 2, 3].map(|index| self.column(index));
        let determinant = self.determinant();
        let inverse = Self([b.cross(c), c.cross(a), a.cross(b)].map(|normal| {
            let row = normal / determinant;
            [row[0], row[1], row[2], -row.dot(shift)]
        }));
        let regular = determinant.abs() > 1e-9 * a.norm() * b.norm() * c.norm();
        (regular && inverse.0.as_flattened().iter().all(|entry| entry.is_finite())).then_some(inverse)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_map_after_its_inverse_changes_nothing() {
        let sheared = Affine([[0., -2., 0.3, 10.], [1., 0., 0., -4.], [0.1, 0., 3., 7.]]);
        let both = sheared.after(&sheared.inverse().unwrap());
        for (found, right) in both.0.as_flattened().iter().zip(Affine::IDENTITY.0.as_flattened()) {
            assert!((found - right).abs() < 1e-12);
        }
        assert_eq!(Affine([[1., 0., 0., 0.], [2., 0., 0., 0.], [0., 0., 1., 0.]]).inverse(), None);
    }

    #[test]
    fn only_finite_vectors_with_a_length_have_a_direction() {
        for length in [1e-300, 1.0, 1e300] {
            assert_eq!(Vec3::new(0., -length, 0.).direction().unwrap().vector(), Vec3::new(0., -1., 0.));
        }
        for x in [0.0, f64::NAN, f64::INFINITY] {
            assert_eq!(Vec3::new(x, 0., 0.).direction(), None);
        }
    }
}
