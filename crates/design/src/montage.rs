//! From currents to a checked and described montage.

use std::collections::BTreeMap;

use aldini_fault::{Blame, Result};
use aldini_model::Amperes;
use aldini_model::montage::{Case, Method, Montage, Rounded, Status};
use aldini_model::target::Orientation;
use aldini_optimize::Nuisance;

use crate::files;
use crate::gauge::dot;
use crate::goal::{Brief, Goal, Member};
use crate::loads::load_warnings;

/// Rounding that loses more than this share of what a case asks for gets a warning.
const USUAL_ROUNDING_LOSS: f64 = 0.05;
/// A wider gap gets a warning, unless it was asked for.
const USUAL_GAP: f64 = 0.01;
/// At a wider angle, less than a sixth of the field in a target is along its normals.
const WIDEST_USEFUL_ANGLE_DEG: f64 = 80.0;

/// The currents that go into the stimulator.
pub(crate) fn typed_ma(montage: &Montage) -> &BTreeMap<String, f64> {
    montage.rounded.as_ref().map_or(&montage.currents_ma, |rounded| &rounded.currents_ma)
}

impl Brief<'_> {
    /// Fails unless the currents are balanced and keep every limit.
    pub fn montage(
        &self,
        goal: &Goal,
        method: Method,
        case: Case,
        channels: usize,
        currents: &[f64],
    ) -> Result<Montage> {
        goal.problem.check(currents, channels).failed(format!("target {}, {method}, case {case}", goal.name))?;
        let mut montage = self.measured(goal, case, currents);
        (montage.target, montage.method, montage.case, montage.channels) = (goal.name.into(), method, case, channels);
        montage.file = files::montage(&montage);
        montage.currents_ma = self.by_name(currents.iter().map(|current| current * 1e3));
        montage.rounded = self.rounded(goal, case, currents);
        let typed = self.amperes(typed_ma(&montage));
        self.add_electrode_loads(&mut montage, &typed);
        montage.warnings = self.warnings(goal, &montage, normal_warnings(goal, &typed));
        Ok(montage)
    }

    /// A montage that holds only what some currents do at a goal.
    fn measured(&self, goal: &Goal, case: Case, currents: &[f64]) -> Montage {
        let (problem, mut montage) = (&goal.problem, Montage::default());
        montage.figures = problem.figures(currents);
        let gamma = montage.figures.gamma;
        montage.status = problem.status(case, gamma);
        let theta = |nuisance: &Nuisance| gamma / nuisance.rms(currents);
        (montage.theta_points, montage.theta_volume) = (theta(&goal.at_points), goal.by_volume.as_ref().map(theta));
        montage.field_v_m = self.goal_v_m(goal, currents);
        montage.members = goal.member_figures(currents);
        if goal.members[0].spec.orientation == Orientation::Any {
            montage.direction = problem.foci()[0].density(currents).direction();
        }
        montage
    }

    /// Θ over the volume, for a goal that was posed without it: by the electrodes' Gram matrix, or else from the
    /// montages' own fields.
    pub fn add_volume_thetas(&self, members: &[Member], montages: &mut [Montage], by_gram: bool) -> Result<()> {
        let (mut currents, mut thetas) = (Vec::new(), Vec::new());
        for montage in montages.iter_mut().filter(|montage| montage.waveform().is_direct()) {
            currents.push(self.amperes(&montage.currents_ma));
            thetas.push((montage.figures.gamma, &mut montage.theta_volume));
            if let Some(rounded) = &mut montage.rounded {
                currents.push(self.amperes(&rounded.currents_ma));
                thetas.push((rounded.figures.gamma, &mut rounded.theta_volume));
            }
        }
        let left_out = Vec::from_iter(members.iter().map(|member| &member.field));
        if !currents.is_empty()
            && let Some(squares) = self.fields.volume_squares(&currents, &left_out, by_gram)?
        {
            for ((gamma, theta), square) in thetas.into_iter().zip(squares) {
                *theta = Some(gamma / (square / 3.0).max(f64::MIN_POSITIVE).sqrt());
            }
        }
        Ok(())
    }

    /// The current at every electrode.
    pub fn amperes(&self, currents_ma: &BTreeMap<String, f64>) -> Vec<f64> {
        let at = |name: &String| currents_ma.get(name).map_or(0.0, |milliamperes| milliamperes / 1e3);
        self.fields.electrodes().iter().map(|electrode| at(&electrode.name)).collect()
    }

    /// The values that are not zero, by electrode.
    pub fn by_name(&self, values: impl Iterator<Item = f64>) -> BTreeMap<String, f64> {
        let named = self.fields.electrodes().iter().zip(values).filter(|(_, value)| *value != 0.0);
        named.map(|(electrode, value)| (electrode.name.clone(), value)).collect()
    }

    fn rounded(&self, goal: &Goal, case: Case, currents: &[f64]) -> Option<Rounded> {
        let step_ma = self.search.stimulator.step_ma;
        let steps = goal.problem.round_for(case, currents, Amperes(step_ma / 1e3))?;
        let amperes: Vec<f64> = steps.iter().map(|&count| count as f64 * step_ma / 1e3).collect();
        let (typed, mut rounded) = (self.measured(goal, case, &amperes), Rounded::default());
        (rounded.step_ma, rounded.figures, rounded.status) = (step_ma, typed.figures, Some(typed.status));
        (rounded.theta_points, rounded.theta_volume) = (Some(typed.theta_points), typed.theta_volume);
        (rounded.field_v_m, rounded.direction, rounded.members) = (typed.field_v_m, typed.direction, typed.members);
        // Three steps of 0.1 should read 0.3, not 0.30000000000000004.
        let places = 10f64.powi(rounded.decimals() as i32);
        rounded.currents_ma =
            self.by_name(steps.iter().map(|&count| (count as f64 * step_ma * places).round() / places));
        Some(rounded)
    }

    /// Of several heads, the one that asks most counts.
    pub fn add_electrode_loads(&self, montage: &mut Montage, currents: &[f64]) {
        let areas = self.fields.electrodes().iter().enumerate().map(|(at, electrode)| {
            let all = self.heads.iter().filter_map(|head| head.areas_mm2[at]).chain(electrode.area_mm2);
            all.filter(|&area| area > 0.0).reduce(f64::min)
        });
        let densities = areas.zip(currents).map(|(area, current)| area.map_or(0.0, |area| current.abs() * 1e6 / area));
        montage.electrode_density_a_m2 = self.by_name(densities);
        let all = self.heads.iter().filter_map(|head| head.voltages.as_ref()).chain(self.fields.voltages.as_deref());
        let voltages = all.map(|resistances| {
            let rows = resistances.chunks_exact(currents.len()).zip(currents).filter(|(_, current)| **current != 0.0);
            let volts = rows.map(|(row, _)| dot(row, currents));
            let (low, high) = volts.fold((f64::MAX, f64::MIN), |(low, high), volts| (low.min(volts), high.max(volts)));
            high - low
        });
        montage.voltage_v = voltages.reduce(f64::max);
    }

    /// `own` are those that only the montage's method has. That of a threshold which it cannot reach comes first.
    pub fn warnings(&self, goal: &Goal, montage: &Montage, own: impl IntoIterator<Item = String>) -> Vec<String> {
        let (typed, threshold, mut warnings) = (montage.as_typed(), goal.problem.min_gamma(), Vec::new());
        if montage.status != Status::Ok && typed.status != Status::Ok {
            let [threshold, most] = [threshold, typed.figures.gamma].map(|gamma| self.intensity(gamma));
            warnings.push(format!("the threshold of {threshold} is not reached: this method's most is {most}"));
        }
        warnings.extend(rounding_warning(montage, &typed, self.search.stimulator.step_ma, threshold));
        warnings.extend(own);
        let densities = montage.electrode_density_a_m2.iter().map(|(name, &density)| (name.as_str(), density));
        warnings.extend(load_warnings(self.aims.usual, densities, montage.voltage_v));
        warnings
    }

    /// Whether a search ended so far from its proof that the user should know.
    pub fn is_wide(&self, gap: f64) -> bool {
        gap > USUAL_GAP.max(1.001 * self.search.gap)
    }
}

fn rounding_warning(exact: &Montage, typed: &Montage, step_ma: f64, threshold: f64) -> Option<String> {
    let (before, after) = (exact.figures, typed.figures);
    let is_much = |before: f64, after: f64| after < (1.0 - USUAL_ROUNDING_LOSS) * before;
    let is_focal = exact.case == Case::A && exact.status == Status::Ok;
    let cost = if exact.rounded.is_none() {
        return Some(format!(
            "no currents in steps of {step_ma} mA were found that keep every limit, so the file's are not rounded"
        ));
    } else if is_focal && typed.status != Status::Ok {
        format!("Γ to {:.5} A/m², under the threshold of {threshold:.5}", after.gamma)
    } else if is_focal && is_much(before.theta, after.theta) {
        format!("Θ from {:.2} to {:.2}", before.theta, after.theta)
    } else if !is_focal && is_much(before.gamma, after.gamma) {
        format!("Γ from {:.4} to {:.4} A/m²", before.gamma, after.gamma)
    } else {
        return None;
    };
    Some(format!("rounding to steps of {step_ma} mA lowers {cost}; a finer optimize.step_ma would lose less"))
}

/// Names the targets whose field hardly follows their normals, so that Γ says little of what they get.
fn normal_warnings(goal: &Goal, currents: &[f64]) -> Vec<String> {
    let members = goal.members.iter().zip(goal.problem.foci());
    let normal = members.filter(|(member, _)| member.spec.orientation == Orientation::Normal);
    let angles = normal.map(|(member, focus)| (&member.spec.name, focus.angle_deg(currents)));
    let warning = |(name, angle): (&String, f64)| {
        format!(
            "Γ is only {:.0}% of the field's strength in {name}: the rest runs along the cortex, or enters one bank \
             and leaves another; choose a smaller target, or direction = \"any\" or a vector",
            100.0 * angle.min(90.0).to_radians().cos()
        )
    };
    angles.filter(|&(_, angle)| angle > WIDEST_USEFUL_ANGLE_DEG).map(warning).collect()
}
