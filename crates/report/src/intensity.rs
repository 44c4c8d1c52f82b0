//! The intensity at a target, in the unit that researchers use.

use aldini_model::montage::Results;

use crate::significant;

/// Writes a current density at a target as an electric field, if the conductivity is known.
#[derive(Debug, Clone, Copy)]
pub(crate) struct IntensityUnit {
    /// 1/σ of the sampled tissue.
    pub v_m_per_a_m2: Option<f64>,
}

impl IntensityUnit {
    pub fn of(results: &Results) -> Self {
        let mut ratios = results.montages.iter().filter_map(|montage| Some(montage.field_v_m? / montage.figures.gamma));
        Self { v_m_per_a_m2: ratios.find(|ratio| ratio.is_normal() && !results.has_tensors) }
    }

    /// The unit for one figure whose field is known, as it may be where no one factor serves all.
    pub fn or_of(self, field_v_m: Option<f64>, density_a_m2: f64) -> Self {
        let own = field_v_m.map(|field| field / density_a_m2).filter(|ratio| ratio.is_normal());
        Self { v_m_per_a_m2: self.v_m_per_a_m2.or(own) }
    }

    pub fn symbol(self) -> &'static str {
        if self.v_m_per_a_m2.is_some() { "V/m" } else { "A/m²" }
    }

    pub fn number(self, density_a_m2: f64) -> String {
        significant(density_a_m2 * self.v_m_per_a_m2.unwrap_or(1.0), 3)
    }

    /// Such as "0.333 V/m (0.110 A/m²)".
    pub fn both(self, density_a_m2: f64) -> String {
        let density = format!("{} A/m²", significant(density_a_m2, 3));
        if self.v_m_per_a_m2.is_some() { format!("{} V/m ({density})", self.number(density_a_m2)) } else { density }
    }
}
