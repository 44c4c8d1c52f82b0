//! From currents to a checked and described montage.

use std::collections::BTreeMap;

use aldini_model::Amperes;
use aldini_model::montage::{Case, Figures, MemberFigures, Method, Montage, Rounded, Status};
use aldini_optimize::Nuisance;

use super::files;
use super::goal::{Goal, Scene};
use crate::Result;
use crate::error::Blame;
use crate::settings::optimize::{Aim, AimWord};

/// The currents that go into the stimulator.
pub(super) fn typed_ma(montage: &Montage) -> &BTreeMap<String, f64> {
    montage.rounded.as_ref().map_or(&montage.currents_ma, |rounded| &rounded.currents_ma)
}

impl Scene<'_> {
    /// Fails unless the currents are balanced and keep every limit.
    pub fn montage(
        &self,
        goal: &Goal,
        method: Method,
        case: Case,
        channels: usize,
        currents: &[f64],
    ) -> Result<Montage> {
        let problem = &goal.problem;
        problem.check(currents, channels).failed(format!("target {}, {method}, case {case}", goal.name))?;
        let mut montage = Montage::default();
        (montage.target, montage.method, montage.case, montage.channels) = (goal.name.into(), method, case, channels);
        montage.file = files::montage(&montage);
        montage.currents_ma = self.by_name(currents.iter().map(|current| current * 1e3));
        montage.figures = problem.figures(currents);
        let gamma = montage.figures.gamma;
        montage.status = problem.status(case, gamma);
        let theta = |nuisance: &Nuisance| gamma / nuisance.rms(currents);
        (montage.theta_points, montage.theta_volume) = (theta(&goal.at_points), goal.by_volume.as_ref().map(theta));
        montage.field_v_m = self.fields.conductivity().map(|sigma| gamma / sigma.0);

        for (member, focus) in goal.members.iter().zip(problem.foci()) {
            if member.settings.direction == Aim::Word(AimWord::Any) {
                montage.direction = focus.density(currents).direction();
            }
            if member.settings.group.is_some() {
                let mut own = MemberFigures::default();
                own.name.clone_from(&member.settings.name);
                (own.gamma, own.angle_deg) = (focus.gamma(currents), focus.angle_deg(currents));
                montage.members.push(own);
            }
        }
        montage.rounded = self.rounded(goal, currents);
        let typed = self.amperes(typed_ma(&montage));
        self.add_electrode_loads(&mut montage, &typed);
        montage.warnings = self.warnings(goal, &montage);
        Ok(montage)
    }

    /// The current at every electrode.
    pub fn amperes(&self, currents_ma: &BTreeMap<String, f64>) -> Vec<f64> {
        let at = |name: &String| currents_ma.get(name).map_or(0.0, |milliamperes| milliamperes / 1e3);
        self.fields.electrodes().iter().map(|electrode| at(&electrode.name)).collect()
    }

    /// The values that are not zero, by electrode.
    fn by_name(&self, values: impl Iterator<Item = f64>) -> BTreeMap<String, f64> {
        let named = self.fields.electrodes().iter().zip(values).filter(|(_, value)| *value != 0.0);
        named.map(|(electrode, value)| (electrode.name.clone(), value)).collect()
    }

    fn rounded(&self, goal: &Goal, currents: &[f64]) -> Option<Rounded> {
        let step_ma = self.optimize.step_ma;
        let steps = goal.problem.round(currents, Amperes(step_ma / 1e3))?;
        let amperes: Vec<f64> = steps.iter().map(|&count| count as f64 * step_ma / 1e3).collect();
        let mut rounded = Rounded::default();
        (rounded.step_ma, rounded.figures) = (step_ma, goal.problem.figures(&amperes));
        // Three steps of 0.1 should read 0.3, not 0.30000000000000004.
        let places = 10f64.powi(rounded.decimals() as i32);
        rounded.currents_ma =
            self.by_name(steps.iter().map(|&count| (count as f64 * step_ma * places).round() / places));
        Some(rounded)
    }

    fn add_electrode_loads(&self, montage: &mut Montage, currents: &[f64]) {
        let areas = self.fields.electrodes().iter().map(|electrode| electrode.area_mm2.filter(|&area| area > 0.0));
        let densities = areas.zip(currents).map(|(area, current)| area.map_or(0.0, |area| current.abs() * 1e6 / area));
        montage.electrode_density_a_m2 = self.by_name(densities);
        montage.voltage_v = self.fields.electrode_voltages().map(|resistances| {
            let rows = resistances.chunks_exact(currents.len()).zip(currents).filter(|(_, current)| **current != 0.0);
            let volts =
                rows.map(|(row, _)| row.iter().zip(currents).map(|(ohms, current)| ohms * current).sum::<f64>());
            let (low, high) = volts.fold((f64::MAX, f64::MIN), |(low, high), volts| (low.min(volts), high.max(volts)));
            high - low
        });
    }

    fn warnings(&self, goal: &Goal, montage: &Montage) -> Vec<String> {
        let (optimize, threshold, mut warnings) = (self.optimize, goal.problem.min_gamma(), Vec::new());
        if montage.status == Status::ThresholdNotReached {
            let gamma = montage.figures.gamma;
            warnings
                .push(format!("the threshold of {threshold:.4} A/m² is not reached: this method's most is {gamma:.4}"));
        }
        let is_reached = |figures: &Figures| goal.problem.status(montage.case, figures.gamma) == Status::Ok;
        match &montage.rounded {
            None => warnings.push(format!(
                "no currents in steps of {} mA were found that keep every limit, so the file's are not rounded",
                optimize.step_ma
            )),
            Some(rounded) if is_reached(&montage.figures) && !is_reached(&rounded.figures) => {
                let gamma = rounded.figures.gamma;
                warnings.push(format!("rounding lowers Γ to {gamma:.5} A/m², under the threshold of {threshold:.5}"));
            }
            Some(_) => {}
        }
        let densest = montage.electrode_density_a_m2.iter().max_by(|a, b| a.1.total_cmp(b.1));
        if let Some((name, density)) = densest.filter(|(_, density)| **density > optimize.warn_density_a_m2) {
            let usual = optimize.warn_density_a_m2;
            warnings.push(format!("the current density under {name} is {density:.1} A/m², above {usual} A/m²"));
        }
        if let Some(volts) = montage.voltage_v.filter(|&volts| volts > optimize.warn_voltage_v) {
            warnings.push(format!("the stimulator must supply {volts:.1} V, above {} V", optimize.warn_voltage_v));
        }
        warnings
    }
}
