//! What a study's montages, taken together, fall short of.

use aldini_fault::Notices;
use aldini_model::montage::{Montage, Results, Status};
use aldini_optimize::OptimizeError;

use crate::goal::{Brief, Member};
use crate::{methods, obstacles};

/// Names the montages of a goal that were asked for and not found. `way_out` says what a channel count would need.
pub(crate) fn warn_of_gaps(
    brief: &Brief,
    members: &[Member],
    found: &[Montage],
    way_out: &dyn Fn(usize) -> String,
    notices: &Notices,
) {
    let (name, cause) = (members[0].spec.goal(), OptimizeError::NoMontage);
    for &channels in &brief.search.channels {
        let is_void = found.iter().all(|found| found.channels != channels);
        let remedy = if is_void { format!("; {}", way_out(channels)) } else { String::new() };
        for method in methods::chosen(brief.search, members) {
            for &case in &brief.search.cases {
                if !found.iter().any(|found| (found.method, found.case, found.channels) == (method, case, channels)) {
                    notices.warn(format_args!(
                        "target {name}, {method}, case {case}, {channels} channels: {cause}{remedy}"
                    ));
                }
            }
        }
    }
}

/// Speaks of the recommended montages. The others' warnings stand beside them in the results.
pub(crate) fn warn(brief: &Brief, results: &Results, notices: &Notices) {
    for target in &results.targets {
        let own = || results.montages.iter().filter(|montage| montage.target == target.name).map(Montage::as_typed);
        let Some(recommended) = results.recommended(&target.name) else { continue };
        let most = own().map(|montage| montage.figures.gamma).fold(0.0, f64::max);
        let is_out_of_reach =
            most < target.min_gamma && own().any(|montage| montage.status == Status::ThresholdNotReached);
        if is_out_of_reach {
            let short = own().filter(|montage| montage.status == Status::ThresholdNotReached);
            let strongest = short.max_by(|a, b| a.figures.gamma.total_cmp(&b.figures.gamma));
            let bound = target.gamma_bound.filter(|&bound| bound > 1.01 * most);
            let more =
                bound.map(|bound| format!(", and no method or channel count can pass {}", brief.intensity(bound)));
            notices.warn(format_args!(
                "target {}: no montage reaches the threshold of {}; the most is {}{}{}",
                target.name,
                brief.intensity(target.min_gamma),
                brief.intensity(most),
                more.unwrap_or_default(),
                strongest.map(|montage| obstacles::held_back(&montage)).unwrap_or_default()
            ));
        }
        let skipped = usize::from(is_out_of_reach && recommended.status == Status::ThresholdNotReached);
        for warning in recommended.warnings.iter().skip(skipped) {
            notices.warn(format_args!("target {}, recommended montage: {warning}", target.name));
        }
    }
}
