//! Symmetric 3 × 3 tensors.

use std::array::from_fn;

use aldini_model::Vec3;

/// xx, xy, xz, yy, yz and zz.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tensor(pub [f64; 6]);

/// The row and column of each component.
const PLACES: [[usize; 2]; 6] = [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]];

/// Jacobi's method converges quadratically, and needs about four.
const MOST_SWEEPS: usize = 12;

impl Tensor {
    pub const IDENTITY: Self = Self([1.0, 0.0, 0.0, 1.0, 0.0, 1.0]);

    /// Σ λ v vᵀ.
    pub fn from_axes(axes: [(f64, Vec3); 3]) -> Self {
        Self(PLACES.map(|[i, j]| axes.iter().map(|(value, axis)| value * axis[i] * axis[j]).sum()))
    }

    #[inline]
    pub fn rows(self) -> [Vec3; 3] {
        let [xx, xy, xz, yy, yz, zz] = self.0;
        [Vec3([xx, xy, xz]), Vec3([xy, yy, yz]), Vec3([xz, yz, zz])]
    }

    #[inline]
    pub fn apply(self, vector: Vec3) -> Vec3 {
        Vec3(self.rows().map(|row| row.dot(vector)))
    }

    #[inline]
    pub fn scaled(self, factor: f64) -> Self {
        Self(self.0.map(|part| part * factor))
    }

    #[inline]
    pub fn trace(self) -> f64 {
        self.0[0] + self.0[3] + self.0[5]
    }

    #[inline]
    pub fn determinant(self) -> f64 {
        let [x, y, z] = self.rows();
        x.dot(y.cross(z))
    }

    pub fn inverse(self) -> Self {
        let [x, y, z] = self.rows();
        let adjugate = [y.cross(z), z.cross(x), x.cross(y)];
        Self(PLACES.map(|[i, j]| adjugate[i][j])).scaled(1.0 / self.determinant())
    }

    /// Whether every eigenvalue is above a value, by Sylvester's criterion.
    #[inline]
    pub(crate) fn exceeds(self, least: f64) -> bool {
        let rest = Self(from_fn(|part| self.0[part] - least * Self::IDENTITY.0[part]));
        rest.0[0] > 0.0 && rest.0[0] * rest.0[3] > rest.0[1] * rest.0[1] && rest.determinant() > 0.0
    }

    /// M D Mᵀ, where M has these columns.
    pub(crate) fn turned(self, columns: [Vec3; 3]) -> Self {
        let rows: [Vec3; 3] = from_fn(|axis| Vec3(columns.map(|column| column[axis])));
        Self(PLACES.map(|[i, j]| rows[i].dot(self.apply(rows[j]))))
    }

    /// The eigenvalues with their unit axes, the largest first.
    pub fn axes(self) -> [(f64, Vec3); 3] {
        let (mut matrix, mut axes) = (self.rows().map(|row| row.0), Self::IDENTITY.rows());
        let size = self.0.iter().fold(0.0, |most, part| part.abs().max(most));
        for _ in 0..MOST_SWEEPS {
            let mut is_diagonal = true;
            for [p, q, other] in [[0, 1, 2], [0, 2, 1], [1, 2, 0]] {
                let off = matrix[p][q];
                if off.abs() <= 1e-14 * size {
                    continue;
                }
                is_diagonal = false;
                let cotangent = (matrix[q][q] - matrix[p][p]) / (2.0 * off);
                let tangent = cotangent.signum() / (cotangent.abs() + (cotangent * cotangent + 1.0).sqrt());
                let cosine = 1.0 / (tangent * tangent + 1.0).sqrt();
                let (sine, [with_p, with_q]) = (tangent * cosine, [matrix[other][p], matrix[other][q]]);
                (matrix[p][p], matrix[q][q]) = (matrix[p][p] - tangent * off, matrix[q][q] + tangent * off);
                (matrix[p][q], matrix[q][p]) = (0.0, 0.0);
                (matrix[other][p], matrix[other][q]) =
                    (cosine * with_p - sine * with_q, sine * with_p + cosine * with_q);
                (matrix[p][other], matrix[q][other]) = (matrix[other][p], matrix[other][q]);
                (axes[p], axes[q]) = (axes[p] * cosine - axes[q] * sine, axes[p] * sine + axes[q] * cosine);
            }
            if is_diagonal {
                break;
            }
        }
        let mut found: [(f64, Vec3); 3] = from_fn(|axis| (matrix[axis][axis], axes[axis]));
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        found
    }

    /// The main axis, and (λ₁ − λ₂)/λ₁, which is near 1 in a tight bundle of fibres and 0 where no axis leads.
    pub fn fibre(self) -> (Vec3, f64) {
        let [(first, axis), (second, _), _] = self.axes();
        (axis, (first - second) / first)
    }

    /// The fractional anisotropy, from 0 to 1.
    pub fn fractional_anisotropy(self) -> f64 {
        let square: f64 = self.rows().iter().map(|row| row.norm_squared()).sum();
        (1.5 - self.trace().powi(2) / (2.0 * square)).max(0.0).sqrt()
    }
}
