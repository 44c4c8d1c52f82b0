//! What a montage of two components does at a goal: Γ is the mean over the target of its envelope or amplitude.

use aldini_fault::Result;
use aldini_fields::{Excitation, SpotField};
use aldini_model::montage::{Figures, InterferenceFigures, MemberFigures};
use aldini_model::target::Strength;
use aldini_model::{Direction, FieldMatrix, Vec3, VoltsPerMetre, Waveform};
use aldini_optimize::Aim;

use crate::gauge;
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
    pub field_v_m: Option<f64>,
    pub members: Vec<MemberFigures>,
    /// That along which the first member's mean fields amount to most.
    pub strongest: Option<Direction>,
    pub interference: Option<InterferenceFigures>,
}

/// The means over a target of the figure along its aim, and of the strength. `fields` gives those at each of its places.
pub(crate) fn means(member: &Member, waveform: Waveform, fields: impl Fn(usize) -> [Vec3; 2]) -> [f64; 2] {
    let (aim, mut sums) = (member.aim(), [0.0; 2]);
    for (place, weight) in member.field.weights.iter().enumerate() {
        let fields = fields(place);
        let strength = waveform.strength(fields);
        let along = |way: Direction| waveform.along(fields.map(|field| field.dot(way.vector())));
        let aimed = match aim {
            Aim::Along(direction) => along(direction),
            Aim::Local(normals) => along(normals[place]),
            _ => strength,
        };
        sums = [sums[0] + weight * aimed, sums[1] + weight * strength];
    }
    sums
}

impl<'a> Alternating<'a> {
    /// None for a direct current.
    pub fn of(currents: &'a Excitation) -> Option<Self> {
        (!currents.waveform.is_direct()).then(|| Self { waveform: currents.waveform, components_a: currents.both_a() })
    }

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

    pub fn strength_at(&self, member: &Member) -> f64 {
        self.mean(&member.field, |_, fields| self.waveform.strength(fields))
    }

    /// The angle's cosine is Γ over what the best direction at each place would get. `sigma` is the tissue's own.
    fn member(&self, member: &Member, sigma: Option<f64>) -> MemberFigures {
        let of = |field: &FieldMatrix| means(member, self.waveform, |place| self.at(field, place));
        let ([gamma, strength], mut own) = (of(&member.field.field), MemberFigures::default());
        own.name.clone_from(&member.spec.name);
        (own.gamma, own.angle_deg) = (gamma, (gamma / strength).min(1.0).acos().to_degrees());
        own.field_v_m = member.field.plain.as_ref().zip(sigma).map(|(plain, sigma)| of(plain)[0] / sigma);
        own
    }
}

impl<S> Brief<'_, S> {
    /// A group's Γ follows the rule for direct currents, and its other figures at the target are its first member's.
    pub fn amplitudes(&self, members: &[Member], currents: Alternating) -> Result<Amplitudes> {
        let (thresholds, threshold) = self.thresholds(members)?;
        let sigma = self.fields.density(Strength::Field(VoltsPerMetre(1.0))).ok().map(|density| density.0);
        let each: Vec<MemberFigures> = members.iter().map(|member| currents.member(member, sigma)).collect();
        let least = |figures: Vec<f64>| gauge::of_group(figures.into_iter().zip(thresholds.iter().copied()), threshold);
        let gamma = least(each.iter().map(|member| member.gamma).collect());
        let with_tensors = each.iter().map(|member| member.field_v_m).collect::<Option<_>>().map(least);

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
            field_v_m: self.field_v_m(gamma).or(with_tensors),
            members: if first.spec.group.is_some() { each } else { Vec::new() },
            strongest: currents.waveform.strongest(means).direction(),
            interference,
        })
    }
}
