//! The stimulator's limits and steps, for the electrodes of one protocol.

use aldini_fault::{Fault, Notices, Result};
use aldini_model::Waveform;
use aldini_settings::spec::find_electrode;

use crate::chain::Chain;
use crate::currents::Currents;

/// A current that passes its limit by this share keeps it: 3 × 0.1 is not quite 0.3.
pub(super) const SLACK: f64 = 1e-9;

pub(super) struct Limits {
    /// Half of the dose.
    inflow_ma: f64,
    /// Each electrode's limit, with the key that sets it.
    channels: Vec<(f64, String)>,
    pub least_ma: f64,
    pub step_ma: f64,
}

/// Half the dose. With phases, no more than that enters the head at any moment.
pub(crate) fn inflow(milliamperes: &[f64]) -> f64 {
    milliamperes.iter().map(|ma| ma.abs()).sum::<f64>() / 2.0
}

impl Limits {
    pub fn of(chain: &Chain, currents: &Currents) -> Result<Self> {
        let stimulator = chain.spec.stimulator(&Notices::unheard())?;
        let cap = chain.inputs.without(Vec::new()).electrode_names()?;
        let find = |name: &str, key: &str| find_electrode(name, cap.iter().map(String::as_str), key);
        let mut own: Vec<Option<(f64, String)>> = vec![None; cap.len()];
        for (name, &limit) in &stimulator.limits_ma {
            let key = "optimize.limits_ma";
            if own[find(name, key)?].replace((limit, format!("{key}.{name}"))).is_some() {
                return Err(Fault::input(key, format!("`{name}` is given twice")).remedy("keep one"));
            }
        }
        for name in &stimulator.exclude {
            own[find(name, "optimize.exclude")?] = Some((0.0, "optimize.exclude".to_owned()));
        }
        let usual = || (stimulator.max_channel_ma, "optimize.max_channel_ma".to_owned());
        let channel = |name: &String| Ok(own[find(name, &currents.subject)?].clone().unwrap_or_else(usual));
        Ok(Self {
            inflow_ma: stimulator.dose_ma / 2.0,
            channels: currents.names.iter().map(channel).collect::<Result<_>>()?,
            least_ma: stimulator.min_channel_ma,
            step_ma: stimulator.step_ma,
        })
    }

    /// The greatest factor on some currents that keeps every limit, and the keys of the limits that it meets.
    pub fn headroom(&self, milliamperes: &[f64]) -> (f64, Vec<String>) {
        let channels = self.channels.iter().zip(milliamperes).map(|((most, key), ma)| (most / ma.abs(), key.as_str()));
        let all: Vec<_> =
            [(self.inflow_ma / inflow(milliamperes), "optimize.dose_ma")].into_iter().chain(channels).collect();
        let factor = all.iter().map(|(factor, _)| *factor).fold(f64::INFINITY, f64::min);
        let mut keys: Vec<String> = Vec::new();
        for (_, key) in all.into_iter().filter(|(own, _)| *own <= factor * (1.0 + SLACK)) {
            if !keys.iter().any(|known| known == key) {
                keys.push(key.to_owned());
            }
        }
        (factor, keys)
    }

    /// Refuses currents that cannot be scaled, since one of their electrodes may carry none.
    pub fn require_room(&self, currents: &Currents) -> Result<()> {
        let Some(((_, key), name)) =
            self.channels.iter().zip(&currents.names).find(|((most, _), _)| *most < self.step_ma)
        else {
            return Ok(());
        };
        Err(Fault::input(&currents.subject, format!("{key} allows no current at {name}"))
            .remedy("use another electrode, or lift that limit"))
    }

    /// Currents that the user fixed are simulated as they are.
    pub fn warn_of_excess(&self, currents: &Currents, notices: &Notices) {
        let ((factor, keys), inflow_ma) = (self.headroom(&currents.milliamperes), inflow(&currents.milliamperes));
        if factor * (1.0 + SLACK) < 1.0 {
            notices.warn(format!(
                "{} mA enter the head, and {} mA are the most that it may have by {}; it is simulated as given",
                inflow_ma as f32,
                (factor * inflow_ma) as f32,
                keys.join(" and ")
            ));
        }
    }

    /// What to type in for these currents through the electrodes of the `given` ones. None if a circuit's vanish.
    pub fn typed(&self, given: &Currents, milliamperes: &[f64]) -> Option<Vec<f64>> {
        let down_to_steps = |ma: f64| (ma / self.step_ma * (1.0 + SLACK)).floor() * self.step_ma / ma;
        match given.waveform {
            // Only a common factor keeps them balanced, so only the largest is sure to be in whole steps.
            Waveform::Phased => {
                let factor = down_to_steps(milliamperes.iter().copied().fold(0.0, f64::max));
                (factor > 0.0).then(|| milliamperes.iter().map(|ma| (ma * factor * 1e12).round() / 1e12).collect())
            }
            // Each is rounded down, so that together they keep the dose.
            Waveform::Interference => {
                let [first, second] = [0, 1].map(|own| {
                    let circuit =
                        Vec::from_iter(milliamperes.iter().zip(&given.shares).map(|(ma, shares)| ma * shares[own]));
                    let factor = down_to_steps(inflow(&circuit));
                    self.in_steps(&Vec::from_iter(circuit.iter().map(|ma| ma * factor)))
                });
                Some(first?.into_iter().zip(second?).map(|(first, second)| first + second).collect())
            }
            _ => self.in_steps(milliamperes),
        }
    }

    /// The nearest currents in whole steps that sum to zero and keep the limits, as the given ones do. None if they vanish.
    pub fn in_steps(&self, milliamperes: &[f64]) -> Option<Vec<f64>> {
        let steps = |ma: f64| (ma / self.step_ma * (1.0 + SLACK)).floor() as u64;
        let most: Vec<u64> = self.channels.iter().map(|(most, _)| steps(*most)).collect();
        let room =
            |sign: f64| milliamperes.iter().zip(&most).filter(|(ma, _)| sign * **ma > 0.0).map(|(_, most)| most).sum();
        let wanted = (inflow(milliamperes) / self.step_ma).round() as u64;
        let total = wanted.min(steps(self.inflow_ma)).min(room(1.0)).min(room(-1.0));
        let [anodes, cathodes] = [1.0, -1.0].map(|sign| {
            let weights: Vec<f64> = milliamperes.iter().map(|ma| (sign * ma).max(0.0)).collect();
            apportion(total, &weights, &most)
        });
        // Three steps of 0.1 should read 0.3.
        let current = |(up, down): (u64, u64)| ((up as f64 - down as f64) * self.step_ma * 1e12).round() / 1e12;
        (total > 0).then(|| anodes.into_iter().zip(cathodes).map(current).collect())
    }
}

/// Shares out `total` by the greatest remainders. Those with a weight have room for it.
fn apportion(total: u64, weights: &[f64], most: &[u64]) -> Vec<u64> {
    let quota = |at: usize| total as f64 * weights[at] / weights.iter().sum::<f64>();
    let mut counts: Vec<u64> = (0..weights.len()).map(|at| (quota(at) as u64).min(most[at])).collect();
    for _ in counts.iter().sum()..total {
        let remainder = |at: usize| quota(at) - counts[at] as f64;
        let open = (0..weights.len()).filter(|&at| weights[at] > 0.0 && counts[at] < most[at]);
        if let Some(at) = open.max_by(|&a, &b| remainder(a).total_cmp(&remainder(b))) {
            counts[at] += 1;
        }
    }
    counts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn currents_in_steps_balance_keep_every_limit_and_stay_near() {
        let pattern = [2.0 / 3.0, 2.0 / 3.0, 2.0 / 3.0, -0.35, -1.65];
        for (step_ma, most) in [(0.001, 2.0), (0.1, 0.65), (0.25, 0.9), (0.03, 1.0)] {
            let channels = [most, 2.0, most, 2.0, 1.55].map(|most| (most, String::new())).to_vec();
            let limits = Limits { inflow_ma: 1.8, channels, least_ma: 0.0, step_ma };
            for share in (5..=20).map(|twentieths| f64::from(twentieths) / 20.0) {
                let exact = pattern.map(|ma| ma * share * limits.headroom(&pattern).0);
                let typed = limits.in_steps(&exact).unwrap();
                assert!(
                    typed.iter().sum::<f64>().abs() < 1e-12 && limits.headroom(&typed).0 >= 1.0 - SLACK,
                    "{typed:?}"
                );
                for (typed, exact) in typed.iter().zip(exact) {
                    let steps = typed / step_ma;
                    assert!((steps - steps.round()).abs() < 1e-6 && (typed - exact).abs() < 1.5 * step_ma);
                }
            }
        }
    }
}
