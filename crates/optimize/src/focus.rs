//! A target, as rows of the lead field.

use aldini_model::{AmperesPerSquareMetre, Direction, FieldMatrix, Vec3};

use crate::OptimizeError;
use crate::dense::{Dense, add_scaled, dot, gather, scaled};
use crate::error::{is_positive, require};

/// The lead field at the places that stand for a point or a volume.
#[derive(Debug, Clone, Copy)]
pub struct RegionField<'a> {
    pub(crate) field: &'a FieldMatrix,
    pub(crate) weights: &'a [f64],
}

impl<'a> RegionField<'a> {
    /// A region whose places have these shares of its volume.
    pub fn new(field: &'a FieldMatrix, weights: &'a [f64]) -> Result<Self, OptimizeError> {
        require(weights.len() == field.places(), "a region needs one weight for each place")?;
        let whole = (weights.iter().sum::<f64>() - 1.0).abs() < 1e-6;
        require(whole && weights.iter().all(|&weight| weight >= 0.0), "a region's weights must be shares of one")?;
        Ok(Self { field, weights })
    }

    fn places(&self) -> impl Iterator<Item = (&'a [f64], f64)> {
        let field = self.field;
        self.weights.iter().enumerate().map(move |(place, &weight)| (field.rows_at(place), weight))
    }

    /// The row that gives the mean field along a direction for each place.
    fn row_along(&self, directions: &[Direction]) -> Vec<f64> {
        let mut row = vec![0.0; self.field.electrodes()];
        for ((rows, weight), direction) in self.places().zip(directions) {
            for (axis, part) in rows.chunks_exact(row.len()).zip(direction.vector().0) {
                add_scaled(&mut row, weight * part, axis);
            }
        }
        row
    }

    /// The rows R for which ‖Ry‖² is the mean of |J|².
    pub(crate) fn weighted_rows(&self) -> Dense {
        let values = self.places().flat_map(|(rows, weight)| scaled(rows, weight.sqrt()));
        Dense::new(self.field.electrodes(), values.collect())
    }
}

/// Which way the current should flow at a target.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Aim<'a> {
    /// One direction everywhere.
    Along(Direction),
    /// A direction for each place, such as the normals of the cortex.
    Local(&'a [Direction]),
    /// Whichever single direction serves best.
    Any,
    /// The same, given the way into the cortex at each place. Of a montage and its reverse, which are equally good,
    /// the one whose mean field along these is positive is taken.
    AnyInwards(&'a [Direction]),
}

/// How Γ follows from the currents.
#[derive(Debug, Clone)]
pub(crate) enum Projection {
    /// Γ = row · y, the mean field along `direction`.
    Along { row: Vec<f64>, direction: Direction },
    /// Γ = row · y, and the mean of |J|² is yᵀ `square` y.
    Local { row: Vec<f64>, square: Dense },
    /// Γ is the length of the mean field, and `inwards` · y is the mean field into the cortex.
    Any { inwards: Option<Vec<f64>> },
}

fn measure(row: &[f64], currents_a: &[f64]) -> f64 {
    assert_eq!(currents_a.len(), row.len(), "there must be one current for each electrode");
    dot(row, currents_a)
}

/// One target and its threshold.
#[derive(Debug, Clone)]
pub struct Focus {
    /// The three rows of the mean field.
    pub(crate) mean: Dense,
    pub(crate) projection: Projection,
    pub(crate) min_gamma: f64,
}

impl Focus {
    /// A target at which case A asks for a mean current density of `min_gamma` along the aim.
    pub fn new(region: RegionField, aim: Aim, min_gamma: AmperesPerSquareMetre) -> Result<Self, OptimizeError> {
        require(is_positive(min_gamma.0), "a threshold must be above zero")?;
        let width = region.field.electrodes();
        let mut mean = vec![0.0; 3 * width];
        region.places().for_each(|(rows, weight)| add_scaled(&mut mean, weight, rows));
        let mean = Dense::new(width, mean);
        let along = |direction: Direction| Projection::Along { row: mean.combine(&direction.vector().0), direction };
        let projection = match aim {
            Aim::Along(direction) => along(direction),
            Aim::Local(directions) | Aim::AnyInwards(directions) if directions.len() != region.field.places() => {
                return Err(OptimizeError::Invalid("a region needs one direction for each place"));
            }
            Aim::Local(&[direction]) => along(direction),
            Aim::Local(directions) => {
                Projection::Local { row: region.row_along(directions), square: region.weighted_rows().gram() }
            }
            Aim::Any => Projection::Any { inwards: None },
            Aim::AnyInwards(directions) => Projection::Any { inwards: Some(region.row_along(directions)) },
        };
        Ok(Self { mean, projection, min_gamma: min_gamma.0 })
    }

    /// The lead field of the mean current density, in the shape (3, electrodes).
    pub fn mean_field(&self) -> &[f64] {
        self.mean.values()
    }

    /// The mean current density in A/m².
    pub fn density(&self, currents_a: &[f64]) -> Vec3 {
        Vec3(std::array::from_fn(|axis| measure(self.mean.row(axis), currents_a)))
    }

    /// Γ in A/m².
    pub fn gamma(&self, currents_a: &[f64]) -> f64 {
        self.row().map_or_else(|| self.density(currents_a).norm(), |row| measure(row, currents_a))
    }

    /// The angle between the mean field and the aim. With local directions, its cosine is Γ over the
    /// root mean square of |J|.
    pub fn angle_deg(&self, currents_a: &[f64]) -> f64 {
        let gamma = self.gamma(currents_a);
        let across = match &self.projection {
            Projection::Along { direction, .. } => self.density(currents_a).cross(direction.vector()).norm(),
            Projection::Local { square, .. } => (square.quadratic(currents_a) - gamma * gamma).max(0.0).sqrt(),
            Projection::Any { .. } => 0.0,
        };
        across.atan2(gamma).to_degrees()
    }

    /// The currents, or their reverse if that is as good and flows into the cortex.
    pub(crate) fn anodal(&self, currents_a: &[f64]) -> Vec<f64> {
        match &self.projection {
            Projection::Any { inwards: Some(row) } if measure(row, currents_a) < 0.0 => scaled(currents_a, -1.0),
            _ => currents_a.to_vec(),
        }
    }

    /// L₁, unless any direction will do.
    pub(crate) fn row(&self) -> Option<&[f64]> {
        match &self.projection {
            Projection::Along { row, .. } | Projection::Local { row, .. } => Some(row),
            Projection::Any { .. } => None,
        }
    }

    pub(crate) fn restricted(&self, kept: &[usize]) -> Self {
        let projection = match &self.projection {
            Projection::Along { row, direction } => Projection::Along { row: gather(row, kept), direction: *direction },
            Projection::Local { row, square } => {
                Projection::Local { row: gather(row, kept), square: square.principal(kept) }
            }
            Projection::Any { inwards } => Projection::Any { inwards: inwards.as_ref().map(|row| gather(row, kept)) },
        };
        Self { mean: self.mean.columns(kept), projection, min_gamma: self.min_gamma }
    }
}
