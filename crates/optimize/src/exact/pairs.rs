//! The plain pairs of electrodes, which no montage may be worse than.

use aldini_model::Vec3;

use crate::Problem;

/// A pair at the most current that its two channels allow.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub anode: usize,
    pub cathode: usize,
    /// Γ, which a ceiling may yet lower.
    pub gamma: f64,
    pub theta: f64,
}

/// Every pair that drives the targets the wanted way.
pub(super) fn every_pair(problem: &Problem) -> impl Iterator<Item = Pair> {
    let (rows, count) = (problem.target_rows(), problem.electrodes());
    let (gram, mean, most) = (&problem.nuisance.gram, &problem.foci[0].mean, &problem.limits.channel);
    (0..count * count).map(move |pair| (pair / count, pair % count)).filter_map(move |(anode, cathode)| {
        let across = |row: &[f64]| row[anode] - row[cathode];
        let undirected = || Vec3([0, 1, 2].map(|axis| across(mean.row(axis)))).norm();
        let gamma = rows.rows().map(across).reduce(f64::min).unwrap_or_else(undirected);
        let square = (across(gram.row(anode)) - across(gram.row(cathode))).max(f64::MIN_POSITIVE);
        let pair = Pair { anode, cathode, gamma: gamma * most[anode].min(most[cathode]), theta: gamma / square.sqrt() };
        (gamma > 0.0).then_some(pair)
    })
}
