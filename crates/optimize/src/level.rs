//! Moving currents into the range that each channel allows, however narrow it is.

use crate::Problem;
use crate::dense::{gather, norm_1, norm_max, scaled, scatter};
use crate::problem::{NEGLIGIBLE, ROUNDING};

impl Problem {
    /// A montage with the signs of `raw`, on as much of it as can be balanced with every channel between the least
    /// current and its own limit. Currents that keep the limits but for rounding error move by no more than that.
    pub(crate) fn level(&self, raw: &[f64], mut channels: usize) -> Option<Vec<f64>> {
        let (limits, largest) = (&self.limits, (raw.len() == self.electrodes()).then(|| norm_max(raw))?);
        let [anodes, cathodes] = [1.0, -1.0].map(|sign| {
            let mut side = limits.usable();
            side.retain(|&j| sign * raw[j] > NEGLIGIBLE * largest);
            side.sort_by(|&a, &b| raw[b].abs().total_cmp(&raw[a].abs()));
            side
        });
        loop {
            let sides = self.strongest_that_balance(raw, [&anodes, &cathodes], channels)?;
            let kept = sides.concat();
            let currents = scatter(&gather(raw, &kept), &kept, raw.len());
            let mut currents = scaled(&currents, 1.0 / limits.load(&currents));
            let (least, most) = self.totals(sides);
            let total = (norm_1(&currents) / 2.0).max(least).min(most);
            sides.iter().for_each(|side| self.spread(total, side, &mut currents));
            let currents = scaled(&currents, 1.0 / limits.load(&currents));
            if kept.iter().all(|&j| self.is_enough(currents[j])) {
                return Some(currents);
            }
            // A ceiling forbids so much current.
            channels = kept.len() - 1;
        }
    }

    /// The least and the most current that can flow from some anodes to some cathodes.
    fn totals(&self, sides: [&[usize]; 2]) -> (f64, f64) {
        let limits = &self.limits;
        let [inflow, outflow] = sides.map(|side| side.iter().map(|&j| limits.channel[j]).sum::<f64>());
        (sides[0].len().max(sides[1].len()) as f64 * limits.least, inflow.min(outflow).min(limits.dose / 2.0))
    }

    /// The first anodes and the first cathodes that hold most of `raw` and can carry the same current.
    fn strongest_that_balance<'a>(
        &self,
        raw: &[f64],
        sides: [&'a [usize]; 2],
        channels: usize,
    ) -> Option<[&'a [usize]; 2]> {
        let [anodes, cathodes] = sides;
        let balances = |&sides: &[&[usize]; 2]| {
            let (least, most) = self.totals(sides);
            least <= most * (1.0 + ROUNDING / 10.0)
        };
        let with_most_cathodes = |count: usize| {
            let others = 1..=cathodes.len().min(channels - count);
            others.rev().map(|others| [&anodes[..count], &cathodes[..others]]).find(balances)
        };
        let held = |sides: &[&[usize]; 2]| sides.iter().copied().flatten().map(|&j| raw[j].abs()).sum::<f64>();
        (1..=anodes.len().min(channels)).filter_map(with_most_cathodes).max_by(|a, b| held(a).total_cmp(&held(b)))
    }

    /// Brings one side's channels into their ranges, and shares what `total` then lacks by the room that each has.
    fn spread(&self, total: f64, side: &[usize], currents: &mut [f64]) {
        let (least, most) = (self.limits.least, gather(&self.limits.channel, side));
        let sizes: Vec<f64> =
            side.iter().zip(&most).map(|(&j, &most)| currents[j].abs().max(least).min(most)).collect();
        let missing = total - norm_1(&sizes);
        let rooms: Vec<f64> =
            sizes.iter().zip(most).map(|(size, most)| if missing > 0.0 { most - size } else { least - size }).collect();
        let share = (missing.abs() / norm_1(&rooms).max(f64::MIN_POSITIVE)).min(1.0);
        for ((&j, size), room) in side.iter().zip(sizes).zip(rooms) {
            currents[j] = (size + share * room).copysign(currents[j]);
        }
    }
}
