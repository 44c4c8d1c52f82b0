//! Conductivities that are known only within a range.

use aldini_fault::{Fault, Notices, Result};
use aldini_model::{SiemensPerMetre, TissueId};
use serde::Serialize;

use super::tissues::TissueSpec;
use crate::file::Settings;
use crate::sections::uncertainty::{Distribution, SpreadMontages};

/// Ranges lie within those of tissues. The field around a metal does not depend on its conductivity.
const LIMITS: [f64; 2] = [1e-6, 100.0];

/// The tissues that have a range. Each is an independent random conductivity.
#[derive(Debug, Clone, Serialize)]
pub struct UncertaintySpec {
    /// Whether the file has `[uncertainty]`, and so asks for the spread of the targets' fields.
    pub is_asked: bool,
    pub distribution: Distribution,
    pub montages: SpreadMontages,
    /// In the order of the tissues.
    pub ranges: Vec<ConductivityRange>,
}

#[derive(Debug, Clone, Serialize)]
pub struct ConductivityRange {
    pub tissue: TissueId,
    pub name: String,
    pub least: SiemensPerMetre,
    pub most: SiemensPerMetre,
}

impl ConductivityRange {
    /// The conductivity under which lies a share of the distribution.
    pub fn quantile(&self, distribution: Distribution, share: f64) -> SiemensPerMetre {
        let place = match distribution {
            Distribution::Uniform => share,
            Distribution::Beta => {
                let below = |x: f64| x * x * x * (10.0 - 15.0 * x + 6.0 * x * x);
                (2..=40).fold(0.5, |x, halving| x + 0.5_f64.powi(halving).copysign(share - below(x)))
            }
        };
        SiemensPerMetre(self.least.0 + place * (self.most.0 - self.least.0))
    }
}

impl UncertaintySpec {
    pub(super) fn resolve(settings: &Settings, tissues: &[TissueSpec], notices: &Notices) -> Result<Self> {
        let mut ranges = Vec::new();
        for (spec, tissue) in tissues.iter().zip((0..=u8::MAX).map(TissueId)) {
            let entry = settings.tissue.iter().find(|entry| entry.name.to_lowercase() == spec.name.to_lowercase());
            let Some([least, most]) = entry.and_then(|entry| entry.conductivity_range) else { continue };
            let (key, name) = (format!("tissue.{}.conductivity_range", spec.name), spec.name.clone());
            if !spec.source.conducts {
                return Err(Fault::input(key, "an insulator is left out of the mesh")
                    .remedy("remove the range, or give the tissue a conductivity within it"));
            }
            if !(LIMITS[0] <= least && least < most && most <= LIMITS[1]) {
                return Err(Fault::input(key, format!("[{least}, {most}] is no range of a tissue's conductivity"))
                    .remedy(format!("give the least and then the most in S/m, from {} to {}", LIMITS[0], LIMITS[1])));
            }
            if !(least..=most).contains(&spec.conductivity.0) {
                notices.warn(format!(
                    "{key}: {least} to {most} S/m leaves out the tissue's own {}, with which every other figure is found",
                    spec.conductivity
                ));
            }
            ranges.push(ConductivityRange { tissue, name, least: SiemensPerMetre(least), most: SiemensPerMetre(most) });
        }
        let is_asked = settings.uncertainty.is_some();
        if is_asked && ranges.is_empty() {
            return Err(Fault::input("uncertainty", "no tissue has a range")
                .remedy("give a [[tissue]] a conductivity_range such as [0.1, 0.4], or remove this section"));
        }
        if !is_asked && !ranges.is_empty() {
            notices.note(
                "tissue.conductivity_range: add an [uncertainty] section to get the spread of the targets' fields",
            );
        }
        let section = settings.uncertainty.unwrap_or_default();
        Ok(Self { is_asked, distribution: section.distribution, montages: section.montages, ranges })
    }
}
