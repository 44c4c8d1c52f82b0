//! The table of montages that a run prints.

use std::collections::BTreeMap;
use std::fmt::Write;

use aldini_model::montage::{InterferenceFigures, Montage, Results, Status, Target};
use aldini_model::uncertainty::Uncertainty;

/// The currents of a recommended montage wrap at this many characters.
const WIDTH: usize = 100;

/// The montages as lines of text.
pub fn table(results: &Results) -> String {
    let mut text = String::new();
    // Writing to a string cannot fail.
    let _ = results.targets.iter().try_for_each(|target| section(&mut text, results, target));
    text.push_str(
        "Intensity is the field at the target along its direction, and Γ the same as a current density. Focality, Θ, is\n\
         that over the RMS field elsewhere. Case A is the most focal montage that reaches the threshold, and B the most\n\
         intense. \"of bound\" sets the focality (A) or the intensity (B) against the most that any montage could give.\n\
         \"by volume\" is the focality over the whole tissue rather than its sample points.\n\
         All figures are those of the currents to type in. > is recommended; ! has a warning in the report.\n",
    );
    if results.montages.iter().any(|montage| montage.circuits_ma.is_some()) {
        text.push_str(
            "For ti, the envelope of the two circuits' beat takes the place of the field, and the currents are amplitudes.\n\
             Its focality is over the RMS of the greatest envelope, and does not compare with that of other methods.\n",
        );
    }
    text
}

fn section(text: &mut String, results: &Results, target: &Target) -> std::fmt::Result {
    let (name, recommended) = (&target.name, results.recommended(&target.name));
    // A stored lead field has no conductivity, and so no figures in V/m.
    let per_density = recommended.and_then(|montage| Some(montage.field_v_m? / montage.figures.gamma));
    let per_density = per_density.filter(|ratio| ratio.is_finite() && !results.has_tensors);
    let intensity = |gamma: f64| in_both_units(per_density.map(|ratio| gamma * ratio), gamma);
    let heading = |Target { name, description, position_mm, position_mni, min_gamma, .. }: &Target| {
        let in_mni = position_mni
            .map(|mni| mni.map(|mm| shown(mm, 0)))
            .map(|[x, y, z]| format!(", MNI ({x:.0}, {y:.0}, {z:.0})"));
        format!(
            "{name}: {description}, at {position_mm}{}; threshold {}",
            in_mni.unwrap_or_default(),
            intensity(*min_gamma)
        )
    };
    if target.members.is_empty() {
        writeln!(text, "{}", heading(target))?;
    } else {
        writeln!(text, "{name}: {}; threshold {}", target.description, intensity(target.min_gamma))?;
        target.members.iter().try_for_each(|member| writeln!(text, "  {}", heading(member)))?;
    }
    writeln!(text, "                                   -- intensity ---  --- focality ----")?;
    writeln!(text, "    channels  case  method   used      V/m   Γ A/m²       Θ  by volume   angle  max mA  of bound")?;
    for montage in results.montages.iter().filter(|montage| montage.target == *name) {
        let mark = if recommended == Some(montage) { '>' } else { ' ' };
        writeln!(text, "  {mark} {}", row(&montage.as_typed()).trim_end())?;
    }
    for montage in results.montages.iter().filter(|montage| montage.target == *name) {
        let Montage { channels, case, method, proof: Some(proof), .. } = montage else { continue };
        writeln!(text, "    {method}, {channels} channels, {case}: {proof}")?;
    }
    let Some(montage) = recommended.map(Montage::as_typed) else { return writeln!(text) };

    let decimals = montage.rounded.as_ref().map_or(6, |rounded| rounded.decimals());
    let inflow_ma: f64 = montage.currents_ma.values().filter(|current| **current > 0.0).sum();
    writeln!(
        text,
        "  > {} mA in gives an intensity of {}",
        inflow_ma as f32,
        in_both_units(montage.field_v_m, montage.figures.gamma)
    )?;
    for (currents_ma, number) in montage.components_ma().iter().zip(1..) {
        let label = if montage.circuits_ma.is_some() { format!("    circuit {number}, mA:") } else { "    mA:".into() };
        list(text, label, currents_ma, decimals)?;
    }
    facts(&montage, intensity).iter().try_for_each(|fact| writeln!(text, "         {fact}"))?;
    writeln!(text, "         optimize/{}\n", montage.file)
}

/// Currents from the strongest anode to the strongest cathode, after a label.
fn list(text: &mut String, mut line: String, currents_ma: &BTreeMap<String, f64>, decimals: usize) -> std::fmt::Result {
    let mut currents: Vec<_> = currents_ma.iter().collect();
    currents.sort_by(|a, b| b.1.total_cmp(a.1));
    for (electrode, current) in currents {
        let entry = format!("  {} {:+.decimals$}", electrode.escape_debug(), shown(*current, decimals));
        if line.chars().count() + entry.chars().count() > WIDTH {
            writeln!(text, "{}", std::mem::replace(&mut line, " ".repeat(7)))?;
        }
        line.push_str(&entry);
    }
    writeln!(text, "{line}")
}

fn in_both_units(field_v_m: Option<f64>, gamma: f64) -> String {
    match field_v_m {
        Some(field) => format!("{:.3} V/m (Γ {:.4} A/m²)", shown(field, 3), shown(gamma, 4)),
        None => format!("Γ {:.4} A/m²", shown(gamma, 4)),
    }
}

/// What a montage does that its row has no column for.
fn facts(montage: &Montage, intensity: impl Fn(f64) -> String) -> Vec<String> {
    let direction = montage.direction.map(|direction| {
        let [x, y, z] = direction.vector().0.map(|part| shown(part, 2));
        format!("along ({x:.2}, {y:.2}, {z:.2})")
    });
    let members = montage.members.iter().map(|member| {
        format!(
            "at {}: {}, angle {:.1}°",
            member.name,
            member.field_v_m.map_or_else(|| intensity(member.gamma), |field| in_both_units(Some(field), member.gamma)),
            member.angle_deg
        )
    });
    let peaks = montage
        .avoided_peak_a_m2
        .iter()
        .map(|(name, peak)| format!("peak in {name}: {}", intensity(*peak).replace("Γ ", "")));
    let carriers = montage.interference.iter().flat_map(|own| carriers(own, |size| intensity(size).replace("Γ ", "")));
    let places = montage.placement.iter().flat_map(|placement| {
        let (gamma, theta) = (intensity(placement.gamma_on_cap), placement.theta_on_cap);
        let routes = placement.in_order().map(|(name, route)| format!("{name}: {}", route.to_string().escape_debug()));
        [format!("placed freely; the cap's own sites give {gamma} and Θ {theta:.2}. By tape:")]
            .into_iter()
            .chain(routes)
    });
    let error = montage.estimated_error.map(|of| {
        let field_v_m = montage.field_v_m.map(|field| (field / montage.figures.gamma).abs() * of.gamma);
        let size = in_both_units(field_v_m.filter(|field| field.is_finite()), of.gamma);
        format!("the mesh's error is about ±{size}, ±{:.2} in Θ and ±{:.1}°", of.theta, of.angle_deg)
    });
    let spread = montage.uncertainty.iter().flat_map(spread);
    error.into_iter().chain(direction).chain(members).chain(peaks).chain(carriers).chain(spread).chain(places).collect()
}

fn spread(Uncertainty { field_v_m, surrogate_error, true_solves, .. }: &Uncertainty) -> [String; 3] {
    let [mean, sd, p5, p95] = [field_v_m.mean, field_v_m.sd, field_v_m.p5, field_v_m.p95].map(|field| shown(field, 3));
    let mut shares: Vec<_> = field_v_m.sobol.iter().collect();
    shares.sort_by(|a, b| b.1.total_cmp(a.1));
    let shares = shares.into_iter().map(|(tissue, share)| format!("{} {:.0}%", tissue.escape_debug(), 100.0 * share));
    [
        format!("over the conductivities' ranges: {mean:.3} ± {sd:.3} V/m, and {p5:.3} to {p95:.3} from 5% to 95%"),
        format!("  its variance: {}", Vec::from_iter(shares).join(", ")),
        format!(
            "  the surrogate is within {:.2}% of {true_solves} true solves",
            (1e4 * surrogate_error).ceil() / 100.0
        ),
    ]
}

fn carriers(of: &InterferenceFigures, size: impl Fn(f64) -> String) -> [String; 3] {
    let carrier = |at: usize| {
        let (at_target, peak) = (size(of.carriers_a_m2[at]), size(of.carriers_peak_a_m2[at]));
        format!("carrier {}: {at_target} at the target, up to {peak} at a sample point", at + 1)
    };
    let (at_target, elsewhere) = (size(of.greatest_a_m2), size(of.elsewhere_a_m2));
    [format!("greatest envelope: {at_target} at the target, RMS {elsewhere} elsewhere"), carrier(0), carrier(1)]
}

/// A value that shows as zero at so many decimals has no sign.
fn shown(value: f64, decimals: usize) -> f64 {
    if value.abs() * 10f64.powi(decimals as i32) <= 0.5 { 0.0 } else { value }
}

fn row(montage: &Montage) -> String {
    let Montage { channels, case, method, figures, .. } = montage;
    let remark = match montage.status {
        Status::ThresholdNotReached => "! threshold not reached",
        Status::Ok if montage.warnings.is_empty() => "",
        _ => "!",
    };
    format!(
        "{channels:>8}  {case:<4}  {method:<7}  {:>4}  {:>7}  {:>7.4}  {:>6.2}  {:>9}  {:>5.1}°  {:>6.3}  {:>8}  {remark}",
        montage.currents_ma.len(),
        montage.field_v_m.map_or("-".into(), |field| format!("{:.3}", shown(field, 3))),
        shown(figures.gamma, 4),
        shown(figures.theta, 2),
        montage.theta_volume.map_or("-".into(), |theta| format!("{:.2}", shown(theta, 2))),
        figures.angle_deg,
        figures.max_current_ma,
        // Rounded down, so that only a montage at its bound shows 100.
        montage.share_of_bound.map_or(if montage.placement.is_some() { "free" } else { "-" }.into(), |share| format!(
            "{:.1}%",
            shown((1000.0 * share + 1e-3).floor() / 10.0, 1)
        )),
    )
}
