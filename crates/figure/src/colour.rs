//! Colours, and the scales that give a value one.

use std::sync::LazyLock;

use crate::axis;

/// sRGB.
pub(crate) type Colour = [u8; 3];

pub(crate) const INK: Colour = [26, 26, 26];
pub(crate) const FAINT: Colour = [222, 222, 222];
pub(crate) const NO_VALUE: Colour = [190, 190, 190];
pub(crate) const ANODE: Colour = [200, 55, 45];
pub(crate) const CATHODE: Colour = [33, 102, 172];

/// In Oklab. The ends are equally light and equally far from the middle, so neither sign looks the stronger.
const NEGATIVE: [f64; 3] = [0.45, -0.035, -0.156];
const ZERO: [f64; 3] = [0.95, 0.0, 0.0];
const POSITIVE: [f64; 3] = [0.45, 0.145, 0.068];

static VIRIDIS: LazyLock<[Colour; 256]> =
    LazyLock::new(|| std::array::from_fn(|index| colorous::VIRIDIS.eval_rational(index, 256).into_array()));

static SIGNED: LazyLock<[Colour; 256]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        let (end, share) = (if index < 128 { NEGATIVE } else { POSITIVE }, (index as f64 / 127.5 - 1.0).abs());
        from_oklab([0, 1, 2].map(|part| ZERO[part] + share * (end[part] - ZERO[part])))
    })
});

/// The values between two limits as colours, in steps that look equal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scale {
    limits: [f64; 2],
    is_signed: bool,
}

impl Scale {
    /// A signed scale runs from blue to red, and is grey at zero whatever its limits. Any other is viridis.
    pub fn new(limits @ [low, high]: [f64; 2], is_signed: bool) -> Result<Self, String> {
        if !limits.iter().all(|limit| limit.abs() <= 1e12) {
            return Err("a limit is not a number of a sensible size".into());
        }
        if high <= low {
            return Err(format!("the upper limit, {high}, is not above the lower one, {low}"));
        }
        if high - low < (1e-4 * high.abs().max(low.abs())).max(1e-12) {
            return Err("the limits are too close together".into());
        }
        Ok(Self { limits, is_signed })
    }

    /// From zero, or as far below it, to a round number that covers a peak.
    pub fn up_to(peak: f64, is_signed: bool) -> Self {
        let high = if (1e-12..=1e12).contains(&peak) { axis::round_up(peak) } else { 1.0 };
        Self { limits: [if is_signed { -high } else { 0.0 }, high], is_signed }
    }

    pub fn limits(&self) -> [f64; 2] {
        self.limits
    }

    /// A value beyond a limit has that limit's colour.
    pub fn colour(&self, value: f64) -> [u8; 3] {
        let [low, high] = self.limits;
        let value = value.clamp(low, high);
        if self.is_signed {
            SIGNED[(127.5 * (1.0 + value / high.max(-low))).round() as usize]
        } else {
            VIRIDIS[(255.0 * (value - low) / (high - low)).round() as usize]
        }
    }
}

/// By Ottosson's definition of Oklab.
fn from_oklab([lightness, a, b]: [f64; 3]) -> Colour {
    let cones =
        [[0.396_337_777_4, 0.215_803_757_3], [-0.105_561_345_8, -0.063_854_172_8], [-0.089_484_177_5, -1.291_485_548]];
    let [l, m, s] = cones.map(|[of_a, of_b]| (lightness + of_a * a + of_b * b).powi(3));
    let primaries = [
        [4.076_741_662_1, -3.307_711_591_3, 0.230_969_929_2],
        [-1.268_438_004_6, 2.609_757_401_1, -0.341_319_396_5],
        [-0.004_196_086_3, -0.703_418_614_7, 1.707_614_701],
    ];
    primaries.map(|[of_l, of_m, of_s]| {
        let linear = of_l * l + of_m * m + of_s * s;
        let coded = if linear <= 0.003_130_8 { 12.92 * linear } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 };
        (255.0 * coded).round() as u8
    })
}

pub(crate) fn dimmed(colour: Colour, factor: f64) -> Colour {
    colour.map(|part| (f64::from(part) * factor + 0.5) as u8)
}
