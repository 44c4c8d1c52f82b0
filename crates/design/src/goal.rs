//! From targets, limits and fields to the problems that the optimisers solve.

use aldini_fault::{Blame, Fault, Notices, Result};
use aldini_fields::{Fields, Inwards, Spot, SpotField};
use aldini_model::montage::{MemberFigures, Target};
use aldini_model::target::{Orientation, Strength, TargetSpec};
use aldini_model::{Amperes, AmperesPerSquareMetre, Direction, FieldMatrix, Vec3, VoltsPerMetre};
use aldini_optimize::{Aim, Focus, Limits, Nuisance, OptimizeError, Problem, RegionField};
use aldini_settings::spec::{AimsSpec, AvoidSpec, NuisanceOver, SearchSpec, find_electrode};

use crate::files;
use crate::gauge::{self, Gauge};
use crate::head::{Head, Posed};

/// The stimulator's limits at electrodes of these names.
pub fn limits(search: &SearchSpec, names: &[String]) -> Result<Limits> {
    let stimulator = &search.stimulator;
    let find = |name: &str, key: &str| find_electrode(name, names.iter().map(String::as_str), key);
    let mut own = vec![None; names.len()];
    for (name, &limit) in &stimulator.limits_ma {
        if own[find(name, "optimize.limits_ma")?].replace(limit).is_some() {
            return Err(Fault::input("optimize.limits_ma", format!("`{name}` is given twice")).remedy("keep one"));
        }
    }
    for name in &stimulator.exclude {
        own[find(name, "optimize.exclude")?] = Some(0.0);
    }
    let most_ma: Vec<f64> = own.iter().map(|own| own.unwrap_or(stimulator.max_channel_ma)).collect();
    if most_ma.iter().filter(|&&most| most > 0.0 && most >= stimulator.min_channel_ma).count() < 2 {
        let remedy = "loosen exclude, limits_ma or min_channel_ma";
        return Err(Fault::input("optimize", "fewer than two electrodes may carry current").remedy(remedy));
    }
    let usable = most_ma.iter().filter(|&&most| most > 0.0 && most >= stimulator.min_channel_ma).count();
    if search.has(aldini_model::montage::Method::Ti) && usable < aldini_settings::spec::PAIR_CHANNELS {
        let cause = format!("\"ti\" needs four electrodes that may carry current, and there are {usable}");
        return Err(Fault::input("optimize", cause).remedy("use a larger cap, or loosen exclude and limits_ma"));
    }
    let amperes = |milliamperes: f64| Amperes(milliamperes / 1e3);
    let limits = Limits::new(amperes(stimulator.dose_ma), most_ma.into_iter().map(amperes));
    let limits = limits.and_then(|limits| limits.with_least_current(amperes(stimulator.min_channel_ma)));
    search.max_angle_deg.into_iter().fold(limits, |limits, most| limits?.with_max_angle_deg(most)).blame("optimize")
}

/// For a problem that only measures currents.
pub(crate) fn no_limits(electrodes: usize) -> Result<Limits> {
    Limits::new(Amperes(1.0), vec![Amperes(1.0); electrodes]).failed("the limits")
}

/// A target with its field.
pub(crate) struct Member<'a> {
    pub spec: &'a TargetSpec,
    /// Its position among the study's targets.
    pub index: usize,
    pub field: SpotField,
    /// In the head's frame.
    orientation: Orientation,
    /// Its field in V/m, in a tissue with tensors.
    pub electric: Option<Gauge>,
}

/// The fields at every place of a study, and how to search among them. Measuring a given montage needs no search.
pub(crate) struct Brief<'a, S = &'a SearchSpec> {
    pub aims: &'a AimsSpec,
    pub search: S,
    pub fields: &'a Fields,
    pub avoided: Vec<(&'a AvoidSpec, SpotField)>,
    /// Each target on its own, or each group, in the order of the settings.
    pub goals: Vec<Vec<Member<'a>>>,
    /// If the montages serve several heads: all of them, with that of `fields` first.
    pub heads: &'a [Head],
}

/// One target or group, ready to be optimised.
pub(crate) struct Goal<'a> {
    pub name: &'a str,
    pub members: &'a [Member<'a>],
    pub problem: Problem,
    /// The plain nuisance field at the sample points, and over the volume.
    pub at_points: Nuisance,
    pub by_volume: Option<Nuisance>,
}

impl Goal<'_> {
    /// What some currents do at each member, in the head where it fares worst, if this is a group.
    pub fn member_figures(&self, currents_a: &[f64]) -> Vec<MemberFigures> {
        let figures = |(at, member): (usize, &Member)| {
            let in_heads = || self.problem.foci().iter().skip(at).step_by(self.members.len());
            let mut own = MemberFigures::default();
            own.name.clone_from(&member.spec.name);
            own.gamma = in_heads().map(|focus| focus.gamma(currents_a)).fold(f64::INFINITY, f64::min);
            own.angle_deg = in_heads().map(|focus| focus.angle_deg(currents_a)).fold(0.0, f64::max);
            own.field_v_m = member
                .electric
                .as_ref()
                .filter(|_| self.problem.foci().len() == self.members.len())
                .map(|gauge| gauge.read(currents_a));
            own
        };
        self.members.iter().enumerate().filter(|(_, member)| member.spec.group.is_some()).map(figures).collect()
    }
}

fn region(place: &SpotField) -> Result<RegionField<'_>, OptimizeError> {
    RegionField::new(&place.field, &place.weights)
}

impl<'a, S> Brief<'a, S> {
    /// There is a spot for each target and then for each region to avoid. `for_any` is what a target that takes any
    /// direction needs of the way into the cortex.
    pub fn new(
        aims: &'a AimsSpec,
        search: S,
        fields: &'a Fields,
        spots: &[Spot],
        for_any: Inwards,
        notices: &Notices,
    ) -> Result<Self> {
        let mut goals: Vec<Vec<Member>> = Vec::new();
        for (index, (spec, spot)) in aims.targets.iter().zip(spots).enumerate() {
            let inwards = match spec.orientation {
                Orientation::Normal => Inwards::Normal,
                Orientation::Any => for_any,
                _ => Inwards::Unneeded,
            };
            let threshold = spec.threshold.unwrap_or(aims.threshold);
            let field = fields.at(spot, inwards, notices)?.judged_against(Some(threshold), spot, notices);
            let orientation = match spec.orientation {
                Orientation::AlongMni(direction) => {
                    fields.direction_from_mni(field.position, direction).map(Orientation::Along)
                }
                own => Some(own),
            };
            let orientation = orientation.ok_or("there is no map from MNI space").failed(spec)?;
            let mut member = Member { spec, index, field, orientation, electric: None };
            member.electric =
                member.field.plain.as_ref().map(|plain| member.electric_gauge(fields, plain)).transpose()?;
            match goals.iter_mut().find(|goal| goal[0].spec.goal() == spec.goal()) {
                Some(goal) => goal.push(member),
                None => goals.push(vec![member]),
            }
        }
        let avoided = aims.avoided.iter().zip(&spots[aims.targets.len()..]);
        let avoided = avoided.map(|(avoid, spot)| {
            Ok((avoid, fields.at(spot, Inwards::Unneeded, notices)?.judged_against(avoid.ceiling, spot, notices)))
        });
        Ok(Self { aims, search, fields, avoided: avoided.collect::<Result<_>>()?, goals, heads: &[] })
    }

    /// The Gram matrix of the tissue outside each goal, when there is a mesh.
    pub fn volume_grams(&self) -> Result<Vec<Option<Vec<f64>>>> {
        let fields = self.goals.iter().map(|members| members.iter().map(|member| &member.field).collect::<Vec<_>>());
        fields.map(|left_out| self.fields.volume_gram(&left_out)).collect()
    }

    pub fn threshold(&self, target: &TargetSpec) -> Result<AmperesPerSquareMetre> {
        self.fields.density(target.threshold.unwrap_or(self.aims.threshold))
    }

    /// Each member's threshold in A/m², and their mean, which is the group's.
    pub fn thresholds(&self, members: &[Member]) -> Result<(Vec<f64>, f64)> {
        let each = members.iter().map(|member| Ok(self.threshold(member.spec)?.0)).collect::<Result<Vec<_>>>()?;
        let mean = each.iter().sum::<f64>() / each.len() as f64;
        Ok((each, mean))
    }

    pub fn goal(&self, members: &'a [Member<'a>], limits: Limits, volume_gram: Option<&[f64]>) -> Result<Goal<'a>> {
        let name = members[0].spec.goal();
        let Posed { problem, at_points, by_volume } = match self.heads {
            [] => self.posed(members, self.fields.lead_field().field(), limits, volume_gram)?,
            heads => Posed::for_all(heads, self.position(members), limits).map_err(|error| explain(name, error))?,
        };
        Ok(Goal { name, members, problem, at_points, by_volume })
    }

    /// Which of the goals has these members.
    pub fn position(&self, members: &[Member]) -> usize {
        self.goals.iter().take_while(|goal| goal[0].index != members[0].index).count()
    }

    /// A current density at a target as an electric field, if the tissue has one known conductivity in all heads.
    pub fn field_v_m(&self, gamma: f64) -> Option<f64> {
        let is_alike = self.heads.iter().all(|head| head.v_m_per_a_m2 == self.heads[0].v_m_per_a_m2);
        self.fields.field(AmperesPerSquareMetre(gamma)).filter(|_| is_alike).map(|field| field.0)
    }

    /// The same in words, led by the field where it is known.
    pub fn intensity(&self, gamma: f64) -> String {
        match self.field_v_m(gamma) {
            Some(field) => format!("{field:.3} V/m ({gamma:.4} A/m²)"),
            None => format!("{gamma:.4} A/m²"),
        }
    }

    /// A goal in this brief's own head, whose field at the sample points is `sampled`.
    pub fn posed(
        &self,
        members: &[Member],
        sampled: &FieldMatrix,
        limits: Limits,
        volume_gram: Option<&[f64]>,
    ) -> Result<Posed> {
        let thresholds = members.iter().map(|member| self.threshold(member.spec)).collect::<Result<Vec<_>>>()?;
        let build = || {
            let inside: Vec<usize> = members.iter().flat_map(|member| member.field.inside.clone()).collect();
            let at_points = Nuisance::sampled(sampled, &inside)?;
            let by_volume = volume_gram.map(|gram| at_points.by_volume(gram)).transpose()?;
            let chosen = by_volume.as_ref().filter(|_| self.aims.nuisance == NuisanceOver::Volume);
            let mut nuisance = chosen.unwrap_or(&at_points).clone();
            for (avoid, place) in &self.avoided {
                if let Some(weight) = avoid.weight {
                    nuisance = nuisance.avoiding(region(place)?, weight)?;
                }
            }
            let focus = |(member, threshold): (&Member, _)| Focus::new(region(&member.field)?, member.aim(), threshold);
            let problem =
                Problem::new(members.iter().zip(thresholds).map(focus).collect::<Result<_, _>>()?, nuisance, limits)?;
            Ok(Posed { problem, at_points, by_volume })
        };
        build().map_err(|error| explain(members[0].spec.goal(), error))
    }

    /// A goal's Γ as an electric field, where the conductivity is known.
    pub fn goal_v_m(&self, goal: &Goal, currents_a: &[f64]) -> Option<f64> {
        self.field_v_m(goal.problem.figures(currents_a).gamma).or_else(|| {
            self.heads.is_empty().then_some(())?;
            let own = |member: &Member| {
                Some((member.electric.as_ref()?.read(currents_a), self.threshold(member.spec).ok()?.0))
            };
            Some(gauge::of_group(goal.members.iter().map(own).collect::<Option<Vec<_>>>()?, goal.problem.min_gamma()))
        })
    }

    /// A goal's entry in the results. `strongest` is the direction to give for a target that takes any.
    pub fn record(&self, goal: &Goal, strongest: Option<Direction>) -> Result<Target> {
        let record = |member: &Member| {
            let direction = match member.aim() {
                Aim::Along(direction) | Aim::Local(&[direction]) => Some(direction),
                Aim::Local(normals) => {
                    let sum = normals.iter().fold(Vec3::ZERO, |sum, normal| sum + normal.vector());
                    sum.direction().or(normals.first().copied())
                }
                _ => strongest,
            };
            let direction = direction.ok_or_else(|| Fault::failure(member.spec, "no field reaches it"))?;
            let mut record = Target::new(member.spec.name.clone(), member.field.position, direction);
            record.description = format!("{}, {}", member.spec.place, member.spec.orientation);
            record.min_gamma = self.threshold(member.spec)?.0;
            record.position_mni = self.fields.in_mni(member.field.position);
            record.volume_mm3 = member.field.volume_mm3;
            record.file = files::target(&record.name);
            Ok(record)
        };
        let members = goal.members.iter().map(record).collect::<Result<Vec<_>>>()?;
        let mut first = members[0].clone();
        first.min_gamma = goal.problem.min_gamma();
        if goal.members[0].spec.group.is_some() {
            let names: Vec<&str> = members.iter().map(|member| member.name.as_str()).collect();
            (first.name, first.description) = (goal.name.to_owned(), format!("{} at once", names.join(" and ")));
            (first.volume_mm3, first.members) = (None, members);
        }
        if !self.heads.is_empty() {
            first.description += &format!(", in {} heads", self.heads.len());
        }
        Ok(first)
    }
}

impl Member<'_> {
    /// Its figure in V/m, from σE at its places.
    pub fn electric_gauge(&self, fields: &Fields, plain: &FieldMatrix) -> Result<Gauge> {
        let sigma = fields.density(Strength::Field(VoltsPerMetre(1.0)))?.0;
        Ok(Gauge::new(plain, &Vec::from_iter(self.field.weights.iter().map(|share| share / sigma)), self.aim()))
    }

    pub fn aim(&self) -> Aim<'_> {
        match (self.orientation, self.field.normals.as_deref()) {
            (Orientation::Along(direction), _) => Aim::Along(direction),
            (Orientation::Any, normals) => normals.map_or(Aim::Any, Aim::AnyInwards),
            (_, normals) => Aim::Local(normals.unwrap_or_default()),
        }
    }
}

/// Blames an optimiser's error on a target or group.
pub(crate) fn explain(goal: &str, error: OptimizeError) -> Fault {
    let subject = format!("target {goal}");
    match error {
        OptimizeError::NoMontage => {
            Fault::input(subject, error).remedy("allow more channels or electrodes, or loosen the limits")
        }
        OptimizeError::Invalid { .. } | OptimizeError::Unsupported { .. } => {
            Fault::input(subject, error).remedy("check the target against the lead field's points and electrodes")
        }
        _ => Fault::failure(subject, error),
    }
}
