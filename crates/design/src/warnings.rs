//! What a study's montages, taken together, fall short of.

use aldini_fault::Notices;
use aldini_fields::Fields;
use aldini_model::montage::{Montage, Results, Status};
use aldini_optimize::OptimizeError;

use crate::goal::{Brief, intensity};
use crate::methods;

/// Names the montages that were asked for and not found.
pub(crate) fn warn_of_gaps(brief: &Brief, results: &Results, notices: &Notices) {
    for (members, target) in brief.goals.iter().zip(&results.targets) {
        for method in methods::chosen(brief.search, members) {
            let own = || results.montages.iter().filter(|found| found.target == target.name && found.method == method);
            for &channels in &brief.search.channels {
                for &case in &brief.search.cases {
                    if !own().any(|found| (found.case, found.channels) == (case, channels)) {
                        let (name, cause) = (&target.name, OptimizeError::NoMontage);
                        notices
                            .warn(format_args!("target {name}, {method}, case {case}, {channels} channels: {cause}"));
                    }
                }
            }
        }
    }
}

/// Speaks of the recommended montages. The others' warnings stand beside them in the results.
pub(crate) fn warn(fields: &Fields, results: &Results, notices: &Notices) {
    for target in &results.targets {
        let own = || results.montages.iter().filter(|montage| montage.target == target.name).map(Montage::as_typed);
        let Some(recommended) = results.recommended(&target.name) else { continue };
        let most = own().map(|montage| montage.figures.gamma).fold(0.0, f64::max);
        let is_out_of_reach =
            most < target.min_gamma && own().any(|montage| montage.status == Status::ThresholdNotReached);
        if is_out_of_reach {
            let bound = target.gamma_bound.filter(|&bound| bound > 1.01 * most);
            let more =
                bound.map(|bound| format!(", and no method or channel count can pass {}", intensity(fields, bound)));
            notices.warn(format_args!(
                "target {}: no montage reaches the threshold of {}; the most is {}{}",
                target.name,
                intensity(fields, target.min_gamma),
                intensity(fields, most),
                more.unwrap_or_default()
            ));
        }
        let skipped = usize::from(is_out_of_reach && recommended.status == Status::ThresholdNotReached);
        for warning in recommended.warnings.iter().skip(skipped) {
            notices.warn(format_args!("target {}, recommended montage: {warning}", target.name));
        }
    }
}
