//! What each electrode of a montage is set to.

use aldini_model::Waveform;

/// The setting of one active electrode.
pub(crate) struct Feed {
    pub electrode: usize,
    /// With a phase, this is the amplitude and has no sign.
    pub current_ma: f64,
    /// 1 or 2, for interference.
    pub circuit: Option<usize>,
    pub phase_deg: Option<f64>,
}

/// `currents_a` has every electrode's current for one component after the other.
pub(crate) fn feeds(waveform: Waveform, currents_a: &[f64]) -> Vec<Feed> {
    let count = currents_a.len() / waveform.components();
    let feed = |electrode: usize| {
        let [first, last] = [electrode, currents_a.len() - count + electrode].map(|at| 1000.0 * currents_a[at]);
        let (current_ma, circuit, phase_deg) = match waveform {
            Waveform::Interference if first == 0.0 => (last, Some(2), None),
            Waveform::Interference => (first, Some(1), None),
            Waveform::Phased => (first.hypot(last), None, Some(last.atan2(first).to_degrees().rem_euclid(360.0))),
            _ => (first, None, None),
        };
        Feed { electrode, current_ma, circuit, phase_deg }
    };
    (0..count).map(feed).filter(|feed| feed.current_ma != 0.0).collect()
}
