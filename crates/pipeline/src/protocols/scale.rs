//! The current that gives a head a wanted field. The field is proportional to it.

use aldini_fault::{Blame, Fault, Notices, Result};
use aldini_fields::MontageField;
use aldini_settings::spec::{Average, WantedField};

use super::limits::{Limits, SLACK, inflow};
use crate::chain::Chain;
use crate::currents::Currents;
use crate::dosimetry::places::Places;
use crate::simulate::Scaling;

/// Rounding that changes a current by more than this share gets a warning.
const USUAL_ROUNDING: f64 = 0.05;

/// The currents to type in, which keep every limit. `field` is that of the `given` ones.
pub(super) fn to(
    wanted: &WantedField,
    chain: &Chain,
    field: &MontageField,
    given: &Currents,
    limits: &Limits,
    notices: &Notices,
) -> Result<(Vec<f64>, Scaling)> {
    let (WantedField { place, average, v_per_m }, given_ma) = (wanted, &given.milliamperes);
    let refuse = |cause: String| Fault::input(format!("{}: scale_to", given.subject), cause);
    let places = Places::read(&chain.spec, &chain.inputs, &Notices::unheard())?;
    let spot = places.spot(place).ok_or("there is no such place").failed(place)?;
    let figures = field.in_spots(std::slice::from_ref(spot))?[0];
    let own = match average {
        Average::Mean => figures.mean_v_per_m,
        Average::Median => figures.median_v_per_m,
        Average::NormalMean => figures.normal_mean_v_per_m.ok_or_else(|| {
            refuse(format!("the cortex has no normal in {place}")).remedy("scale to mean_v_per_m instead")
        })?,
    };
    let needed = v_per_m / own;
    if !(needed > 0.0 && needed.is_finite()) {
        let cause =
            format!("the {average} in {place} is {own:.4} V/m, and no more or less current makes it {v_per_m} V/m");
        return Err(
            refuse(cause).remedy("the polarity is never reversed for you: change a sign, or scale to mean_v_per_m")
        );
    }

    let (headroom, keys) = limits.headroom(given_ma);
    let (factor, needed_current_ma) = (needed.min(headroom), needed * inflow(given_ma));
    let exact: Vec<f64> = given_ma.iter().map(|ma| ma * factor).collect();
    let step_ma = limits.step_ma;
    let typed = limits.typed(given, &exact).ok_or_else(|| {
        refuse(format!(
            "{v_per_m} V/m takes {needed_current_ma:.1e} mA, which rounds to nothing in steps of {step_ma} mA"
        ))
        .remedy("give the field in V/m, or a finer optimize.step_ma")
    })?;
    if limits.headroom(&typed).0 * (1.0 + SLACK) < 1.0 {
        return Err(Fault::failure(&given.subject, "the scaled currents break a limit"));
    }

    let limited_by = (needed > headroom * (1.0 + SLACK)).then_some(keys);
    if let Some(keys) = &limited_by {
        notices.warn(format!(
            "a {average} of {v_per_m} V/m in {place} takes {needed_current_ma:.3} mA, which is forbidden by {}; it is held \
             at {} mA, which gives {:.3} V/m",
            keys.join(" and "),
            inflow(&typed) as f32,
            own * inflow(&typed) / inflow(given_ma)
        ));
    }
    for ((name, typed), exact) in given.names.iter().zip(&typed).zip(exact) {
        if (typed / exact - 1.0).abs() > USUAL_ROUNDING {
            notices
                .warn(format!("steps of {step_ma} mA (optimize.step_ma) turn {exact:.3} mA at {name} into {typed} mA"));
        } else if typed.abs() * (1.0 + SLACK) < limits.least_ma {
            notices.warn(format!("{typed} mA at {name} is less than optimize.min_channel_ma, {} mA", limits.least_ma));
        }
    }
    let scaling = Scaling {
        target: place.clone(),
        measure: average.key(),
        wanted_v_per_m: *v_per_m,
        needed_current_ma,
        limited_by,
    };
    Ok((typed, scaling))
}
