//! How a montage's currents run in time, and what their field then amounts to.

use serde::{Deserialize, Serialize};

use crate::Vec3;

/// A montage has one or two components, each a set of currents that sums to zero and has a field of its own. This is
/// the rule from those fields to one figure. Where there is one component, the second field is not read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Waveform {
    /// One component: direct current, or one frequency with every electrode in step.
    #[default]
    Direct,
    /// Two circuits at nearly the same frequency. What counts is the amplitude of their beat's envelope.
    Interference,
    /// One frequency with phases: the real and the imaginary part. The field runs round an ellipse.
    Phased,
}

/// What one electrode is set to.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Feed {
    /// Its current or amplitude, in the unit of the components. With a phase it has no sign.
    pub current: f64,
    /// 1 or 2, for interference.
    pub circuit: Option<usize>,
    /// From 0 to 360, with phases.
    pub phase_deg: Option<f64>,
}

impl Waveform {
    /// An electrode's setting, from its current in each component.
    pub fn feed(self, [first, second]: [f64; 2]) -> Feed {
        // 120° should not read 119.99999999999999.
        let degrees = ((second.atan2(first).to_degrees() * 1e9).round() / 1e9).rem_euclid(360.0) + 0.0;
        let (current, circuit, phase_deg) = match self {
            Self::Direct => (first, None, None),
            Self::Interference if second == 0.0 => (first, Some(1), None),
            Self::Interference => (second, Some(2), None),
            Self::Phased => (first.hypot(second), None, Some(degrees)),
        };
        Feed { current, circuit, phase_deg }
    }

    /// The number of components.
    pub fn components(self) -> usize {
        if self.is_direct() { 1 } else { 2 }
    }

    /// Whether there is one component, whose field has a sign.
    pub fn is_direct(&self) -> bool {
        *self == Self::Direct
    }

    /// The figure along a direction, from each component's part along it. Only a direct current's can be negative.
    pub fn along(self, [first, second]: [f64; 2]) -> f64 {
        match self {
            Self::Direct => first,
            Self::Interference => 2.0 * first.abs().min(second.abs()),
            Self::Phased => first.hypot(second),
        }
    }

    /// The greatest figure along any direction: the field's length, the greatest envelope or the major half-axis.
    pub fn strength(self, fields: [Vec3; 2]) -> f64 {
        self.strongest(fields).norm()
    }

    /// That strength as a vector along its direction. Only a direct current's has a meaningful sign.
    pub fn strongest(self, [first, second]: [Vec3; 2]) -> Vec3 {
        match self {
            Self::Direct => first,
            Self::Interference => {
                // Twice the point nearest to zero on the line between the fields, once they make an acute angle.
                let second = if first.dot(second) < 0.0 { second * -1.0 } else { second };
                let apart = first - second;
                let share = -second.dot(apart) / apart.norm_squared().max(f64::MIN_POSITIVE);
                (second + apart * share.clamp(0.0, 1.0)) * 2.0
            }
            Self::Phased => {
                let twice = (2.0 * first.dot(second)).atan2(first.norm_squared() - second.norm_squared());
                let (sin, cos) = (twice / 2.0).sin_cos();
                first * cos + second * sin
            }
        }
    }
}

#[test]
fn the_strength_is_the_most_that_any_direction_gets() {
    let first = Vec3::new(1.0, 0.0, 0.0);
    for waveform in [Waveform::Direct, Waveform::Interference, Waveform::Phased] {
        for [x, y] in [[0.0, 0.0], [1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.3, 0.1], [-0.6, 0.9], [2.0, -3.0]] {
            let fields = [first, Vec3::new(x, y, 0.0)];
            let along = |way: Vec3| waveform.along(fields.map(|field| field.dot(way)));
            let turns = (0..62_832).map(|turn| f64::from(turn) * 1e-4);
            let most = turns.map(|turn| along(Vec3::new(turn.cos(), turn.sin(), 0.0))).fold(0.0, f64::max);
            assert!((waveform.strength(fields) - most).abs() < 1e-3, "{waveform:?} {x} {y}");
            let way = waveform.strongest(fields).direction().map_or(first, |way| way.vector());
            assert!((along(way) - most).abs() < 1e-3, "{waveform:?} {x} {y}");
        }
    }
}
