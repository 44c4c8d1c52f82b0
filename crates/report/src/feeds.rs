//! What each electrode of a montage is set to.

use aldini_model::{Feed, Waveform};

/// Each active electrode's number, and its setting in mA. `currents_a` has one component after the other.
pub(crate) fn feeds(waveform: Waveform, currents_a: &[f64]) -> Vec<(usize, Feed)> {
    let count = currents_a.len() / waveform.components();
    let feed = |at: usize| (at, waveform.feed([at, currents_a.len() - count + at].map(|at| 1000.0 * currents_a[at])));
    (0..count).map(feed).filter(|(_, feed)| feed.current != 0.0).collect()
}
