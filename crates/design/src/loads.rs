//! What a montage asks of its electrodes and of the stimulator.

use aldini_settings::spec::UsualLoads;

/// The warnings for these mean current densities in A/m², by electrode and of either sign, and for this voltage.
pub fn load_warnings<'a>(
    usual: UsualLoads,
    densities_a_m2: impl IntoIterator<Item = (&'a str, f64)>,
    voltage_v: Option<f64>,
) -> Vec<String> {
    let (usual_density, usual_volts, mut warnings) = (usual.density_a_m2, usual.voltage_v, Vec::new());
    let sizes = densities_a_m2.into_iter().map(|(name, density)| (name, density.abs()));
    let mut dense: Vec<_> = sizes.filter(|&(_, density)| density > usual_density).collect();
    dense.sort_by(|a, b| b.1.total_cmp(&a.1));
    if !dense.is_empty() {
        let each: Vec<String> = dense.iter().map(|(name, density)| format!("{name} ({density:.1})")).collect();
        warnings.push(format!("the current density is above {usual_density} A/m² under {}", each.join(", ")));
    }
    if let Some(volts) = voltage_v.filter(|&volts| volts > usual_volts) {
        warnings.push(format!("the stimulator must supply {volts:.1} V, above {usual_volts} V"));
    }
    warnings
}
