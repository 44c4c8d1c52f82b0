//! What no montage may exceed.

use aldini_model::{Amperes, AmperesPerSquareMetre, Vec3};
use faer::MatRef;

use crate::dense::{Dense, add_scaled, gather, norm_1};
use crate::error::{is_positive, require};
use crate::{OptimizeError, RegionField};

/// A bound on |J| at every place of a region.
#[derive(Debug, Clone)]
pub(crate) struct Ceiling {
    /// A row for each electrode, so that a few channels cost a few rows.
    by_electrode: Dense,
    pub most: f64,
}

impl Ceiling {
    /// Three for each place.
    pub fn rows(&self) -> usize {
        self.by_electrode.width()
    }

    /// The current density at each place.
    pub fn densities(&self, currents_a: &[f64]) -> Vec<Vec3> {
        self.by_electrode.combine(currents_a).as_chunks().0.iter().map(|&density| Vec3(density)).collect()
    }

    /// The place with the greatest current density, and that density.
    pub fn peak(&self, currents_a: &[f64]) -> (usize, Vec3) {
        self.peak_of(currents_a.iter().copied().enumerate())
    }

    /// The same for currents by electrode.
    pub fn peak_of(&self, currents_a: impl Iterator<Item = (usize, f64)>) -> (usize, Vec3) {
        let mut sum = vec![0.0; self.rows()];
        currents_a.for_each(|(j, current)| add_scaled(&mut sum, current, self.by_electrode.row(j)));
        let densities = sum.as_chunks().0.iter().map(|&density| Vec3(density)).enumerate();
        densities.max_by(|a, b| a.1.norm_squared().total_cmp(&b.1.norm_squared())).unwrap_or_default()
    }

    /// The current density at a place for each ampere through an electrode.
    pub fn density(&self, electrode: usize, place: usize) -> Vec3 {
        Vec3(self.by_electrode.row(electrode).as_chunks().0[place])
    }

    /// G, such that yᵀGy is the mean of |J|² over the places.
    pub fn mean_gram(&self) -> Dense {
        Dense::from_view(self.by_electrode.view().transpose()).gram().scaled(3.0 / self.rows() as f64)
    }

    /// The row that gives `along` · J at a place.
    pub fn row(&self, place: usize, along: Vec3) -> Vec<f64> {
        self.by_electrode.rows().map(|row| Vec3(row.as_chunks().0[place]).dot(along)).collect()
    }
}

/// The limits of a stimulator and of a study.
#[derive(Debug, Clone)]
pub struct Limits {
    /// μ, the limit on Σ|y|.
    pub(crate) dose: f64,
    /// γ of each electrode.
    pub(crate) channel: Vec<f64>,
    /// The least current of an active channel.
    pub(crate) least: f64,
    pub(crate) ceilings: Vec<Ceiling>,
    pub(crate) max_angle_deg: Option<f64>,
}

impl Limits {
    /// A dose, and the most that each electrode may carry. A limit of zero leaves an electrode out.
    pub fn new(dose: Amperes, channel: impl IntoIterator<Item = Amperes>) -> Result<Self, OptimizeError> {
        let channel: Vec<f64> = channel.into_iter().map(|limit| limit.0).collect();
        require(is_positive(dose.0), "the dose must be above zero")?;
        require(channel.iter().all(|&limit| limit >= 0.0), "a channel's limit must not be negative")?;
        // A balanced montage never puts more than half of the dose through one electrode.
        let channel = channel.iter().map(|limit| limit.min(dose.0 / 2.0)).collect();
        Ok(Self { dose: dose.0, channel, least: 0.0, ceilings: Vec::new(), max_angle_deg: None })
    }

    /// An active channel carries at least this current.
    pub fn with_least_current(self, least: Amperes) -> Result<Self, OptimizeError> {
        require(least.0 >= 0.0, "the least current must not be negative")?;
        Ok(Self { least: least.0, ..self })
    }

    /// The current density stays within `most` at every place of a region.
    pub fn with_ceiling(mut self, region: RegionField, most: AmperesPerSquareMetre) -> Result<Self, OptimizeError> {
        let field = region.field;
        require(field.electrodes() == self.channel.len(), "a region's electrodes must be the lead field's")?;
        require(is_positive(most.0), "a ceiling must be above zero")?;
        let rows = MatRef::from_row_major_slice(field.values(), 3 * field.places(), field.electrodes());
        self.ceilings.push(Ceiling { by_electrode: Dense::from_view(rows.transpose()), most: most.0 });
        Ok(self)
    }

    /// The earlier name of [`with_ceiling`](Self::with_ceiling).
    #[deprecated(note = "renamed to `with_ceiling`")]
    pub fn with_cap(self, region: RegionField, most: AmperesPerSquareMetre) -> Result<Self, OptimizeError> {
        self.with_ceiling(region, most)
    }

    /// The angle error at each target stays within this.
    pub fn with_max_angle_deg(self, degrees: f64) -> Result<Self, OptimizeError> {
        require(degrees > 0.0 && degrees < 90.0, "a limit on the angle must lie between 0° and 90°")?;
        Ok(Self { max_angle_deg: Some(degrees), ..self })
    }

    /// The electrodes that may carry current.
    pub(crate) fn usable(&self) -> Vec<usize> {
        (0..self.channel.len()).filter(|&j| self.channel[j] > 0.0 && self.channel[j] >= self.least).collect()
    }

    /// Whether an electrode's own limit says more than the dose does.
    pub(crate) fn is_bounded(&self, electrode: usize) -> bool {
        self.channel[electrode] < self.dose / 2.0
    }

    /// The tangent of the widest angle, lowered by the share `margin`.
    pub(crate) fn tangent(&self, margin: f64) -> Option<f64> {
        self.max_angle_deg.map(|degrees| degrees.to_radians().tan() * (1.0 - margin))
    }

    /// The largest share of the dose, a channel's limit or a ceiling that some currents use.
    pub(crate) fn load(&self, currents_a: &[f64]) -> f64 {
        let active = currents_a.iter().zip(&self.channel).filter(|(current, _)| **current != 0.0);
        let channels = active.map(|(current, limit)| current.abs() / limit);
        let ceilings = self.ceilings.iter().map(|ceiling| ceiling.peak(currents_a).1.norm() / ceiling.most);
        channels.chain(ceilings).fold(norm_1(currents_a) / self.dose, f64::max)
    }

    pub(crate) fn restricted(&self, kept: &[usize]) -> Self {
        let restrict = |ceiling: &Ceiling| {
            let rows = kept.iter().map(|&j| ceiling.by_electrode.row(j));
            Ceiling { by_electrode: Dense::from_rows(ceiling.by_electrode.width(), rows), most: ceiling.most }
        };
        Self { channel: gather(&self.channel, kept), ceilings: self.ceilings.iter().map(restrict).collect(), ..*self }
    }
}
