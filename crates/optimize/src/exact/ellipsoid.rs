//! An ellipsoid xᵀEx ≤ 1 around every montage that keeps the limits and beats the best so far.
//!
//! Three forms are each at most 1 there: the nuisance field's mean square over the most that it may be, the mean square
//! in the regions with a ceiling over that ceiling's, and Σ xⱼ²/γⱼ. So is any mean of them. The last is the perspective
//! of a channel's limit: |xⱼ| ≤ γⱼ gives xⱼ²/γⱼ ≤ |xⱼ|, and those sum to the dose that the channels can carry.

use super::sieve::padded;
use crate::Problem;
use crate::dense::Dense;

/// The shares of the last two forms that are tried.
const SHARES: [f64; 6] = [0.0, 0.05, 0.2, 0.5, 0.8, 0.95];
/// E is at most this much wider in one direction than in another, squared.
const MOST_CONDITION: f64 = 1e10;

pub(super) struct Ellipsoids<'a> {
    hessian: &'a Dense,
    ceilings: Option<Dense>,
    channels: Vec<f64>,
    /// The shares of the ceilings' form and of the channels', with the sets that each mix has let through in trials.
    mixes: Vec<([f64; 2], usize)>,
}

impl<'a> Ellipsoids<'a> {
    /// Currents are in units of `dose`.
    pub fn new(problem: &Problem, hessian: &'a Dense, dose: f64) -> Self {
        let limits = &problem.limits;
        let share = 1.0 / limits.ceilings.len() as f64;
        let forms =
            limits.ceilings.iter().map(|ceiling| ceiling.mean_gram().scaled(share * (dose / ceiling.most).powi(2)));
        let ceilings = forms.reduce(|mut sum, form| {
            sum.add(1.0, &form);
            sum
        });
        let of_ceilings = &SHARES[..if ceilings.is_some() { SHARES.len() } else { 1 }];
        let mixes = of_ceilings.iter().flat_map(|&ceilings| SHARES.map(|channels| [ceilings, channels]));
        let mixes = mixes.filter(|[ceilings, channels]| ceilings + channels <= 1.0).map(|mix| (mix, 0)).collect();
        Self { hessian, ceilings, channels: limits.channel.iter().map(|most| dose / most).collect(), mixes }
    }

    /// The best mix so far, for montages with xᵀHx ≤ `most_square`. It is [`padded`].
    pub fn tightest(&self, most_square: f64) -> Dense {
        self.mixed(self.mixes.iter().min_by_key(|(_, passed)| *passed).map_or([0.0; 2], |(mix, _)| *mix), most_square)
    }

    /// Tries every mix on a test that counts the sets which it lets through.
    pub fn compare(&mut self, most_square: f64, mut passed: impl FnMut(&Dense) -> usize) {
        for at in 0..self.mixes.len() {
            self.mixes[at].1 += passed(&self.mixed(self.mixes[at].0, most_square));
        }
    }

    fn mixed(&self, [of_ceilings, of_channels]: [f64; 2], most_square: f64) -> Dense {
        let of_nuisance = (1.0 - of_ceilings - of_channels).max(0.0);
        let mut matrix = self.hessian.scaled(of_nuisance / most_square);
        self.ceilings.iter().for_each(|ceilings| matrix.add(of_ceilings, ceilings));
        let largest = matrix.rows().enumerate().map(|(j, row)| row[j] / self.channels[j]).fold(0.0, f64::max);
        let of_channels = of_channels.max(largest / MOST_CONDITION);
        matrix.rows_mut().enumerate().for_each(|(j, row)| row[j] += of_channels * self.channels[j]);
        padded(matrix.width(), matrix.scaled(1.0 / (of_nuisance + of_ceilings + of_channels)).rows())
    }
}
