//! What a montage of two components does at a goal: Γ is the mean over the target of its envelope or amplitude.

use aldini_fault::Result;
use aldini_fields::SpotField;
use aldini_model::montage::{Figures, InterferenceFigures, MemberFigures};
use aldini_model::{Direction, FieldMatrix, Vec3, Waveform};
use aldini_optimize::Aim;

use crate::goal::{Brief, Member};

/// The currents in A of both components, and how they run in time.
#[derive(Clone, Copy)]
pub(crate) struct Alternating<'a> {
    pub waveform: Waveform,
    pub components_a: [&'a [f64]; 2],
}

pub(crate) struct Amplitudes {
    pub figures: Figures,
    /// Θ with no region weighted.
    pub theta_points: f64,
    pub members: Vec<MemberFigures>,
    /// That along which the first member's mean fields amount to most.
    pub strongest: Option<Direction>,
    pub interference: Option<InterferenceFigures>,
}

impl Alternating<'_> {
    pub fn at(&self, field: &FieldMatrix, place: usize) -> [Vec3; 2] {
        self.components_a.map(|currents| field.density_at(place, currents))
    }

    fn mean(&self, spot: &SpotField, of: impl Fn(usize, [Vec3; 2]) -> f64) -> f64 {
        spot.weights.iter().enumerate().map(|(place, weight)| weight * of(place, self.at(&spot.field, place))).sum()
    }

    /// A place's term in the nuisance. With phases it is the components' mean square, so that currents in step have
    /// the Θ of direct ones.
    fn square(&self, fields: [Vec3; 2]) -> f64 {
        match self.waveform {
            Waveform::Interference => self.waveform.strength(fields).powi(2),
            _ => (fields[0].norm_squared() + fields[1].norm_squared()) / 3.0,
        }
    }

    fn strength_at(&self, member: &Member) -> f64 {
        self.mean(&member.field, |_, fields| self.waveform.strength(fields))
    }

    /// The angle's cosine is Γ over what the best direction at each place would get.
    fn member(&self, member: &Member) -> MemberFigures {
        let along =
            |fields: [Vec3; 2], way: Direction| self.waveform.along(fields.map(|field| field.dot(way.vector())));
        let mut own = MemberFigures::default();
        own.name.clone_from(&member.spec.name);
        own.gamma = self.mean(&member.field, |place, fields| match member.aim() {
            Aim::Along(direction) => along(fields, direction),
            Aim::Local(normals) => along(fields, normals[place]),
            _ => self.waveform.strength(fields),
        });
        own.angle_deg = (own.gamma / self.strength_at(member)).min(1.0).acos().to_degrees();
        own
    }
}

impl<S> Brief<'_, S> {
    /// A group's Γ follows the rule for direct currents, and its other figures at the target are its first member's.
    pub fn amplitudes(&self, members: &[Member], currents: Alternating) -> Result<Amplitudes> {
        let thresholds = members.iter().map(|member| Ok(self.threshold(member.spec)?.0)).collect::<Result<Vec<_>>>()?;
        let each: Vec<MemberFigures> = members.iter().map(|member| currents.member(member)).collect();
        let threshold = thresholds.iter().sum::<f64>() / thresholds.len() as f64;
        let gamma = each.iter().zip(&thresholds).map(|(at, own)| at.gamma * (threshold / own)).fold(f64::MAX, f64::min);

        let sampled = self.fields.lead_field().field();
        let all: Vec<[Vec3; 2]> = (0..sampled.places()).map(|place| currents.at(sampled, place)).collect();
        let mut is_outside = vec![true; all.len()];
        members.iter().flat_map(|member| &member.field.inside).for_each(|&place| is_outside[place] = false);
        let outside: Vec<[Vec3; 2]> = all.iter().zip(is_outside).filter(|(_, is)| *is).map(|(at, _)| *at).collect();
        let elsewhere = |of: &dyn Fn([Vec3; 2]) -> f64| {
            (outside.iter().map(|&at| of(at)).sum::<f64>() / outside.len() as f64).max(f64::MIN_POSITIVE)
        };
        let plain = elsewhere(&|fields| currents.square(fields));
        let avoided = self
            .avoided
            .iter()
            .filter_map(|(avoid, spot)| Some(avoid.weight? * currents.mean(spot, |_, fields| currents.square(fields))));
        let theta = gamma / (plain + avoided.sum::<f64>()).sqrt();

        let (first, [real, imaginary]) = (&members[0], currents.components_a);
        let interference = (currents.waveform == Waveform::Interference).then(|| {
            let mut own = InterferenceFigures::default();
            (own.greatest_a_m2, own.elsewhere_a_m2) = (currents.strength_at(first), plain.sqrt());
            own.carriers_a_m2 = [0, 1].map(|circuit| currents.mean(&first.field, |_, at| at[circuit].norm()));
            own.carriers_elsewhere_a_m2 = [0, 1].map(|circuit| elsewhere(&|at| at[circuit].norm_squared()).sqrt());
            own.carriers_peak_a_m2 = [0, 1].map(|circuit| all.iter().map(|at| at[circuit].norm()).fold(0.0, f64::max));
            own
        });
        let means = [0, 1].map(|part| Vec3([0, 1, 2].map(|axis| currents.mean(&first.field, |_, at| at[part][axis]))));
        let largest_a = real.iter().zip(imaginary).map(|(a, b)| a.hypot(*b)).fold(0.0, f64::max);
        let angle_deg = each.iter().map(|member| member.angle_deg).fold(0.0, f64::max);
        Ok(Amplitudes {
            figures: [gamma, theta, angle_deg, largest_a * 1e3].into(),
            theta_points: gamma / plain.sqrt(),
            members: if first.spec.group.is_some() { each } else { Vec::new() },
            strongest: currents.waveform.strongest(means).direction(),
            interference,
        })
    }
}
