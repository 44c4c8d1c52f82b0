//! What the searches for two circuits are given, and the rules that their montages obey.

use aldini_model::montage::Case;
use aldini_model::{AmperesPerSquareMetre, FieldMatrix, Vec3};

use super::places::Places;
use crate::dense::{norm_1, scaled};
use crate::error::{is_positive, require};
use crate::problem::ROUNDING;
use crate::{Aim, Limits, OptimizeError, RegionField};

/// The amplitude in A at each electrode, for each of two circuits.
pub type Circuits = [Vec<f64>; 2];

/// Two circuits, with what is proven of them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct InterferenceOptimum {
    /// The currents.
    pub circuits_a: Circuits,
    /// Their Θ in case A, or their Γ in A/m² in case B.
    pub merit: f64,
    /// No montage of as many channels has a greater merit; none if no such bound is known.
    pub bound: Option<f64>,
    /// The nodes that were spent.
    pub nodes: u64,
}

/// Temporal interference: targets, the places where the envelope is not wanted, and limits.
///
/// Γ is the mean over a target of the envelope along its aim, which for any direction is the greatest envelope. Θ is Γ
/// over the root mean square of the greatest envelope elsewhere. A ceiling limits the greatest envelope, and the dose
/// is that of both circuits. Several targets count as one, as in a [`Problem`](crate::Problem).
#[derive(Debug, Clone)]
pub struct Interference {
    /// The sum of the envelope over each is its Γ, scaled so that all share one threshold.
    pub(super) targets: Vec<Places>,
    /// The squares of the envelope over all these sum to the nuisance's mean square.
    pub(super) nuisance: Vec<Places>,
    /// In units of their ceilings.
    pub(super) ceilings: Vec<Places>,
    pub(super) limits: Limits,
    pub(super) min_gamma: f64,
}

fn entry(field: &FieldMatrix, place: usize, electrode: usize) -> Vec3 {
    Vec3(std::array::from_fn(|axis| field.rows_at(place)[axis * field.electrodes() + electrode]))
}

impl Interference {
    /// `targets` have their aims and thresholds. The nuisance is at the `sampled` places but for those `inside` them.
    pub fn new(
        targets: &[(RegionField, Aim, AmperesPerSquareMetre)],
        sampled: &FieldMatrix,
        inside: &[usize],
        limits: Limits,
    ) -> Result<Self, OptimizeError> {
        let electrodes = sampled.electrodes();
        let agree =
            limits.channel.len() == electrodes && targets.iter().all(|of| of.0.field.electrodes() == electrodes);
        require(agree, "the targets, the nuisance field and the limits must have the same electrodes")?;
        require(!targets.is_empty(), "there is no target")?;
        require(targets.iter().all(|target| is_positive(target.2.0)), "a threshold must be above zero")?;
        require(limits.usable().len() >= 4, "two circuits need four electrodes that may carry current")?;
        require(limits.max_angle_deg.is_none(), "an envelope has no angle to limit")?;

        let min_gamma = targets.iter().map(|target| target.2.0).sum::<f64>() / targets.len() as f64;
        let target = |&(region, aim, threshold): &(RegionField, Aim, AmperesPerSquareMetre)| {
            let count = region.field.places();
            let fits = !matches!(aim, Aim::Local(directions) if directions.len() != count);
            require(fits, "a region needs one direction for each place")?;
            Ok(Places::new(count, electrodes, |place, electrode| {
                let field = entry(region.field, place, electrode) * (region.weights[place] * min_gamma / threshold.0);
                // Fields along one line have no other direction for their greatest envelope.
                match aim {
                    Aim::Along(direction) => Vec3::new(field.dot(direction.vector()), 0.0, 0.0),
                    Aim::Local(directions) => Vec3::new(field.dot(directions[place].vector()), 0.0, 0.0),
                    Aim::Any | Aim::AnyInwards(_) => field,
                }
            }))
        };

        let mut is_outside = vec![true; sampled.places()];
        for &place in inside {
            *is_outside.get_mut(place).ok_or(OptimizeError::Invalid("there is no such sample point"))? = false;
        }
        let outside: Vec<usize> = (0..sampled.places()).filter(|&place| is_outside[place]).collect();
        require(!outside.is_empty(), "no sample point lies outside the target")?;
        let share = (outside.len() as f64).sqrt().recip();
        let nuisance = Places::new(outside.len(), electrodes, |at, j| entry(sampled, outside[at], j) * share);

        let ceilings = limits.ceilings.iter().map(|ceiling| {
            let of_one = |j: usize| ceiling.densities(&Vec::from_iter((0..electrodes).map(|i| f64::from(i == j))));
            let each: Vec<Vec<Vec3>> = (0..electrodes).map(of_one).collect();
            Places::new(each[0].len(), electrodes, |place, j| each[j][place] * ceiling.most.recip())
        });
        let (targets, ceilings) = (targets.iter().map(target).collect::<Result<_, _>>()?, ceilings.collect());
        Ok(Self { targets, nuisance: vec![nuisance], ceilings, limits, min_gamma })
    }

    /// Adds `weight` times the mean square of the greatest envelope in a region to that of the nuisance.
    pub fn avoiding(mut self, region: RegionField, weight: f64) -> Result<Self, OptimizeError> {
        require(region.field.electrodes() == self.electrodes(), "a region's electrodes must be the lead field's")?;
        require(is_positive(weight), "the weight of a region to avoid must be above zero")?;
        let at = |place, j| entry(region.field, place, j) * (weight * region.weights[place]).sqrt();
        self.nuisance.push(Places::new(region.field.places(), self.electrodes(), at));
        Ok(self)
    }

    pub(super) fn electrodes(&self) -> usize {
        self.limits.channel.len()
    }

    /// The least Γ that a case allows.
    pub(super) fn threshold(&self, case: Case) -> f64 {
        if case == Case::A { self.min_gamma } else { 0.0 }
    }

    /// Refuses circuits that are unbalanced, share an electrode, use too many channels or break a limit.
    pub fn check(&self, circuits_a: &Circuits, channels: usize) -> Result<(), OptimizeError> {
        let fits = circuits_a.iter().all(|circuit| circuit.len() == self.electrodes());
        require(fits, "there must be one current for each electrode")?;
        let active = || circuits_a.iter().flatten().filter(|current| **current != 0.0);
        let is_balanced = |circuit: &Vec<f64>| circuit.iter().sum::<f64>().abs() <= ROUNDING * norm_1(circuit);
        let is_shared = circuits_a[0].iter().zip(&circuits_a[1]).any(|(a, b)| *a != 0.0 && *b != 0.0);
        let load = self.mix(Case::B, circuits_a).load([1.0; 2]);
        let rules = [
            (active().all(|current| current.is_finite()), "a current is not a number"),
            (circuits_a.iter().all(|circuit| norm_1(circuit) > 0.0), "no current flows in a circuit"),
            (!is_shared, "its circuits share an electrode"),
            (active().count() <= channels, "it has too many channels"),
            (circuits_a.iter().all(is_balanced), "a circuit's currents do not sum to zero"),
            (load <= 1.0 + ROUNDING, "it exceeds the dose, a channel's limit or a ceiling"),
            (
                active().all(|current| current.abs() >= self.limits.least * (1.0 - ROUNDING)),
                "a channel is under the least current",
            ),
        ];
        rules.iter().find(|(holds, _)| !holds).map_or(Ok(()), |(_, fault)| Err(OptimizeError::Unsafe(fault)))
    }

    /// A circuit's sign does not change the envelope. This gives both the one that drives the target the wanted way.
    pub(super) fn oriented(&self, circuits_a: Circuits) -> Circuits {
        circuits_a.map(|circuit| {
            let sign = self.targets[0].field(&circuit).iter().sum::<f64>().signum();
            scaled(&circuit, sign).into_iter().map(|current| current + 0.0).collect()
        })
    }
}
