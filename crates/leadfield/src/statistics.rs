//! Volume-weighted figures of one field in one region.

use serde::{Deserialize, Serialize};

/// The field in a small volume.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The volume.
    pub volume_mm3: f64,
    /// |E| in V/m.
    pub strength: f64,
    /// The component of E into the cortex, in V/m, where there is a normal.
    pub normal: Option<f64>,
}

impl Reading {
    /// A volume with its |E| and its component into the cortex, both in V/m.
    pub fn new(volume_mm3: f64, strength: f64, normal: Option<f64>) -> Self {
        Self { volume_mm3, strength, normal }
    }
}

/// What a field amounts to in a tissue or region. Every figure is weighted by volume.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The region's volume.
    pub volume_mm3: f64,
    /// The mean of |E|.
    pub mean_v_per_m: f64,
    /// The median of |E|.
    pub median_v_per_m: f64,
    /// The root mean square of |E|.
    pub rms_v_per_m: f64,
    /// The 99.9th percentile of |E|: the peak, without the few elements that a mesh gets most wrong.
    pub peak_v_per_m: f64,
    /// The mean of the component into the cortex.
    pub normal_mean_v_per_m: Option<f64>,
    /// The mean of that component's size.
    pub normal_mean_abs_v_per_m: Option<f64>,
    /// The volume where |E| is at least half of the peak.
    pub focality_50_mm3: f64,
    /// The volume where |E| is at least three quarters of the peak.
    pub focality_75_mm3: f64,
    /// The 5th percentile of |E|. This and those below are NaN when read from a file that lacks them.
    #[serde(default = "unknown")]
    pub p5_v_per_m: f64,
    /// The 25th percentile of |E|.
    #[serde(default = "unknown")]
    pub p25_v_per_m: f64,
    /// The 75th percentile of |E|.
    #[serde(default = "unknown")]
    pub p75_v_per_m: f64,
    /// The 95th percentile of |E|.
    #[serde(default = "unknown")]
    pub p95_v_per_m: f64,
    /// The 99th percentile of |E|.
    #[serde(default = "unknown")]
    pub p99_v_per_m: f64,
}

fn unknown() -> f64 {
    f64::NAN
}

impl Statistics {
    /// The figures of some readings, unless they have no volume.
    pub fn of(mut readings: Vec<Reading>) -> Option<Self> {
        readings.sort_by(|a, b| a.strength.total_cmp(&b.strength));
        let mean = |value: fn(&Reading) -> Option<f64>| {
            let known = readings.iter().filter_map(|reading| Some((value(reading)?, reading.volume_mm3)));
            let (sum, volume) = known.fold((0.0, 0.0), |(sum, all), (value, part)| (sum + value * part, all + part));
            (volume > 0.0).then(|| sum / volume)
        };
        let volume_from = |strength: f64| -> f64 {
            readings.iter().filter(|reading| reading.strength >= strength).map(|reading| reading.volume_mm3).sum()
        };
        let volume_mm3 = volume_from(0.0);
        let quantile = |share: f64| {
            let mut below = 0.0;
            let reached = readings.iter().find(|reading| {
                below += reading.volume_mm3;
                below >= share * volume_mm3
            });
            reached.map(|reading| reading.strength)
        };
        let peak = quantile(0.999)?;
        Some(Self {
            volume_mm3,
            mean_v_per_m: mean(|reading| Some(reading.strength))?,
            median_v_per_m: quantile(0.5)?,
            rms_v_per_m: mean(|reading| Some(reading.strength * reading.strength))?.sqrt(),
            peak_v_per_m: peak,
            normal_mean_v_per_m: mean(|reading| reading.normal),
            normal_mean_abs_v_per_m: mean(|reading| reading.normal.map(f64::abs)),
            focality_50_mm3: volume_from(0.5 * peak),
            focality_75_mm3: volume_from(0.75 * peak),
            p5_v_per_m: quantile(0.05)?,
            p25_v_per_m: quantile(0.25)?,
            p75_v_per_m: quantile(0.75)?,
            p95_v_per_m: quantile(0.95)?,
            p99_v_per_m: quantile(0.99)?,
        })
    }
}
