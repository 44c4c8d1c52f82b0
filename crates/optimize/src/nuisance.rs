//! The field that is not wanted.

use aldini_model::FieldMatrix;
use faer::Side;

use crate::dense::{Dense, norm_max};
use crate::error::{is_positive, require};
use crate::{OptimizeError, RegionField};

/// L₂, and the two scales of the whole sampled lead field.
#[derive(Debug, Clone)]
pub struct Nuisance {
    /// L₂ itself, unless the nuisance is an integral over the volume.
    pub(crate) rows: Option<Dense>,
    /// L₂ᵀL₂ / M, so that the mean square of the nuisance field is yᵀGy.
    pub(crate) gram: Dense,
    /// M, the number of sampled rows.
    pub(crate) count: usize,
    /// The largest absolute column sum.
    pub(crate) zeta: f64,
    /// The largest singular value.
    pub(crate) sigma: f64,
}

impl Nuisance {
    /// The field at the sample points, but for those `inside` the target.
    pub fn sampled(field: &FieldMatrix, inside: &[usize]) -> Result<Self, OptimizeError> {
        let width = field.electrodes();
        let mut is_inside = vec![false; field.places()];
        for &place in inside {
            *is_inside.get_mut(place).ok_or(OptimizeError::Invalid("there is no such sample point"))? = true;
        }
        let part = |wanted: bool| {
            let places = (0..field.places()).filter(|&place| is_inside[place] == wanted);
            Dense::from_rows(width, places.flat_map(|place| field.rows_at(place).chunks_exact(width)))
        };
        let rows = part(false);
        require(rows.height() > 0, "no sample point lies outside the target")?;
        let (gram, mut whole) = (rows.gram(), part(true).gram());
        require(is_positive(norm_max(gram.values())), "the lead field outside the target is zero or out of range")?;
        whole.add(1.0, &gram);

        let mut sums = vec![0.0; width];
        for row in field.values().chunks_exact(width) {
            sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += entry.abs());
        }
        let eigenvalues = whole.view().self_adjoint_eigenvalues(Side::Lower);
        let eigenvalues = eigenvalues.map_err(|_| OptimizeError::Unsolved("the lead field's norm".into()))?;
        let count = rows.height();
        let (zeta, sigma) = (norm_max(&sums), norm_max(&eigenvalues).sqrt());
        Ok(Self { rows: Some(rows), gram: gram.scaled(1.0 / count as f64), count, zeta, sigma })
    }

    /// The field of a whole volume instead, over which the mean of |J|² is yᵀ `gram` y.
    pub fn by_volume(&self, gram: &[f64]) -> Result<Self, OptimizeError> {
        let width = self.gram.width();
        require(gram.len() == width * width, "a Gram matrix needs a row and a column for each electrode")?;
        let sound = gram.iter().all(|entry| entry.is_finite()) && norm_max(gram) > 0.0;
        require(sound, "a Gram matrix must be finite and not zero")?;
        Ok(Self { rows: None, gram: Dense::new(width, gram.to_vec()).scaled(1.0 / 3.0), ..*self })
    }

    /// The field in several heads at once, whose mean square is the mean of theirs.
    pub fn pooled(heads: &[&Self]) -> Result<Self, OptimizeError> {
        let width = heads.first().ok_or(OptimizeError::Invalid("there is no head"))?.gram.width();
        require(heads.iter().all(|head| head.gram.width() == width), "the heads must have the same electrodes")?;
        let (share, count) = (1.0 / heads.len() as f64, heads.iter().map(|head| head.count).sum());
        let (rows, gram) = (Some(Dense::zeros(0, width)), Dense::zeros(width, width));
        let mut pooled = Self { rows, gram, count, zeta: 0.0, sigma: 0.0 };
        for head in heads {
            // A head with few sample points counts as much as one with many.
            let factor = (share * count as f64 / head.count as f64).sqrt();
            pooled.rows = pooled.rows.zip(head.rows.as_ref()).map(|(mut all, own)| {
                own.scaled(factor).rows().for_each(|row| all.push(row));
                all
            });
            pooled.gram.add(share, &head.gram);
            // A lattice's fit is then the sum of the heads' own.
            (pooled.zeta, pooled.sigma) = (pooled.zeta + factor * head.zeta, pooled.sigma.hypot(factor * head.sigma));
        }
        Ok(pooled)
    }

    /// Adds `weight` times a region's mean square to the mean square of the nuisance field.
    pub fn avoiding(mut self, region: RegionField, weight: f64) -> Result<Self, OptimizeError> {
        require(region.field.electrodes() == self.gram.width(), "a region's electrodes must be the lead field's")?;
        require(is_positive(weight), "the weight of a region to avoid must be above zero")?;
        let added = region.weighted_rows().scaled((weight * self.count as f64 / 3.0).sqrt());
        self.gram.add(1.0 / self.count as f64, &added.gram());
        if let Some(rows) = &mut self.rows {
            added.rows().for_each(|row| rows.push(row));
        }
        Ok(self)
    }

    /// The root mean square of the field's components in A/m²: the denominator of Θ.
    pub fn rms(&self, currents_a: &[f64]) -> f64 {
        assert_eq!(currents_a.len(), self.gram.width(), "there must be one current for each electrode");
        // With fewer rows than electrodes the field can vanish. Rounding error then bounds Θ.
        let diagonal = currents_a.iter().enumerate().map(|(j, current)| self.gram.row(j)[j] * current * current);
        self.gram.quadratic(currents_a).max(f64::EPSILON * diagonal.sum::<f64>()).max(f64::MIN_POSITIVE).sqrt()
    }

    pub(crate) fn restricted(&self, kept: &[usize]) -> Self {
        Self { rows: self.rows.as_ref().map(|rows| rows.columns(kept)), gram: self.gram.principal(kept), ..*self }
    }
}
