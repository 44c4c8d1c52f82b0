//! Small matrices. A 3 × 3 one is the linear part of an [`Affine`].

use std::array::from_fn;

use aldini_model::{Affine, Vec3};

/// The image of a vector, which a shift does not change.
#[inline]
pub(crate) fn turn(map: &Affine, vector: Vec3) -> Vec3 {
    map.column(0) * vector[0] + map.column(1) * vector[1] + map.column(2) * vector[2]
}

/// The rotation R of M = RS with S symmetric, as the limit of M ← (M + M⁻ᵀ)/2. `None` if M flattens or mirrors.
pub(crate) fn rotation(map: &Affine) -> Option<Affine> {
    let size = map.determinant().cbrt();
    if !size.is_normal() || size < 0.0 {
        return None;
    }
    let mut columns: [Vec3; 3] = from_fn(|axis| map.column(axis) / size);
    for _ in 0..60 {
        let [a, b, c] = columns;
        let determinant = a.dot(b.cross(c));
        columns =
            [(a, b.cross(c)), (b, c.cross(a)), (c, a.cross(b))].map(|(own, dual)| (own + dual / determinant) * 0.5);
        if (columns[0] - a).norm_squared() + (columns[1] - b).norm_squared() + (columns[2] - c).norm_squared() < 1e-16 {
            return Some(Affine::from_columns(columns, [0.0; 3]));
        }
    }
    None
}

/// The angle between the rotations of two maps; half a turn if either has none.
pub(crate) fn degrees_between(one: &Affine, other: &Affine) -> f64 {
    let Some((one, other)) = rotation(one).zip(rotation(other)) else { return 180.0 };
    let trace: f64 = (0..3).map(|axis| one.column(axis).dot(other.column(axis))).sum();
    (0.5 * (trace - 1.0)).clamp(-1.0, 1.0).acos().to_degrees()
}

/// The normal equations of a weighted least-squares fit with `N` unknowns.
pub(crate) struct LeastSquares<const N: usize> {
    /// The lower triangle of Σ w f fᵀ.
    gram: [[f64; N]; N],
    moments: [f64; N],
}

impl<const N: usize> LeastSquares<N> {
    pub fn new() -> Self {
        Self { gram: [[0.0; N]; N], moments: [0.0; N] }
    }

    #[inline]
    pub fn add(&mut self, features: &[f64; N], wanted: f64, weight: f64) {
        for row in 0..N {
            let weighted = weight * features[row];
            self.moments[row] += weighted * wanted;
            for (sum, feature) in self.gram[row][..=row].iter_mut().zip(features) {
                *sum += weighted * feature;
            }
        }
    }

    /// The best coefficients, by Cholesky's method, unless the features depend on each other.
    pub fn solve(mut self) -> Option<[f64; N]> {
        let (factor, mut x) = (&mut self.gram, self.moments);
        for row in 0..N {
            for column in 0..=row {
                let rest = factor[row][column] - (0..column).map(|k| factor[row][k] * factor[column][k]).sum::<f64>();
                factor[row][column] = if column < row {
                    rest / factor[column][column]
                } else {
                    (rest > 1e-12 * factor[row][row]).then(|| rest.sqrt())?
                };
            }
            x[row] = (x[row] - (0..row).map(|k| factor[row][k] * x[k]).sum::<f64>()) / factor[row][row];
        }
        for row in (0..N).rev() {
            x[row] = (x[row] - (row + 1..N).map(|k| factor[k][row] * x[k]).sum::<f64>()) / factor[row][row];
        }
        Some(x)
    }
}

/// The affine map that takes each pair's first position nearest to its second.
pub(crate) fn fit_affine(pairs: &[[[f64; 3]; 2]]) -> Option<Affine> {
    let row = |axis: usize| {
        let mut fit = LeastSquares::new();
        for [[x, y, z], to] in pairs {
            fit.add(&[*x, *y, *z, 1.0], to[axis], 1.0);
        }
        fit.solve()
    };
    Some(Affine([row(0)?, row(1)?, row(2)?]))
}

/// The sums behind a weighted correlation.
#[derive(Default)]
pub(crate) struct Correlation([f64; 6]);

impl Correlation {
    #[inline]
    pub fn add(&mut self, x: f64, y: f64, weight: f64) {
        for (sum, term) in self.0.iter_mut().zip([1.0, x, y, x * x, y * y, x * y]) {
            *sum += weight * term;
        }
    }

    pub fn weight(&self) -> f64 {
        self.0[0]
    }

    /// Pearson's coefficient; 0 if either side is constant.
    pub fn coefficient(&self) -> f64 {
        let [_, x, y, xx, yy, xy] = self.0.map(|sum| sum / self.0[0]);
        let spread = (xx - x * x) * (yy - y * y);
        if spread > 1e-12 * xx * yy { (xy - x * y) / spread.sqrt() } else { 0.0 }
    }
}
