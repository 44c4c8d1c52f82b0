//! From settings and fields to the problems that the optimisers solve.

use aldini_model::montage::{MemberFigures, Target};
use aldini_model::{Amperes, AmperesPerSquareMetre, Direction, Vec3};
use aldini_optimize::{Aim as FocusAim, Focus, Limits, Nuisance, OptimizeError, Problem, Region};

use super::files;
use crate::error::Blame;
use crate::event::Notices;
use crate::fields::{Fields, Place, Shape, TargetField};
use crate::settings::optimize::{Aim, AimWord, AvoidSettings, NuisanceOver, OptimizeSettings, TargetSettings};
use crate::stages::electrodes::find_name;
use crate::study::Study;
use crate::{Error, Result};

/// The targets and then the regions to avoid.
pub(crate) fn places(study: &Study) -> Result<Vec<Place>> {
    super::checks::places(study)?;
    let settings = study.settings();
    let targets = settings.target.iter().map(|target| target.place(target.direction == Aim::Word(AimWord::Normal)));
    targets.chain(settings.optimize.avoid.iter().map(|avoid| avoid.place(false))).collect()
}

/// The stimulator's limits at electrodes of these names.
pub(super) fn stimulator(optimize: &OptimizeSettings, names: &[&str]) -> Result<Limits> {
    let find = |name: &str, key: &str| find_name(name, names.iter().copied(), key);
    let mut own = vec![None; names.len()];
    for (name, &limit) in &optimize.limits_ma {
        if own[find(name, "optimize.limits_ma")?].replace(limit).is_some() {
            return Err(Error::input("optimize.limits_ma", format!("`{name}` is given twice")).remedy("keep one"));
        }
    }
    for name in &optimize.exclude {
        own[find(name, "optimize.exclude")?] = Some(0.0);
    }
    let most_ma: Vec<f64> = own.iter().map(|own| own.unwrap_or(optimize.max_channel_ma)).collect();
    if most_ma.iter().filter(|&&most| most > 0.0 && most >= optimize.min_channel_ma).count() < 2 {
        let remedy = "loosen exclude, limits_ma or min_channel_ma";
        return Err(Error::input("optimize", "fewer than two electrodes may carry current").remedy(remedy));
    }
    let amperes = |milliamperes: f64| Amperes(milliamperes / 1e3);
    let limits = Limits::new(amperes(optimize.dose_ma), most_ma.into_iter().map(amperes));
    let limits = limits.and_then(|limits| limits.with_least_current(amperes(optimize.min_channel_ma)));
    optimize.max_angle_deg.into_iter().fold(limits, |limits, most| limits?.with_max_angle_deg(most)).blame("optimize")
}

/// A target's settings with its field.
pub(super) struct Member<'a> {
    pub settings: &'a TargetSettings,
    pub field: TargetField,
    shape: Shape,
}

/// The fields at every place of a study.
pub(super) struct Scene<'a> {
    pub optimize: &'a OptimizeSettings,
    pub fields: &'a Fields<'a>,
    pub avoided: Vec<(&'a AvoidSettings, TargetField)>,
    /// Each target on its own, or each group, in the order of the settings.
    pub goals: Vec<Vec<Member<'a>>>,
}

/// One target or group, ready to be optimised.
pub(super) struct Goal<'a> {
    pub name: &'a str,
    pub members: &'a [Member<'a>],
    pub problem: Problem,
    /// The plain nuisance field at the sample points, and over the volume.
    pub at_points: Nuisance,
    pub by_volume: Option<Nuisance>,
}

impl Goal<'_> {
    /// What some currents do at each member, if this is a group.
    pub fn member_figures(&self, currents_a: &[f64]) -> Vec<MemberFigures> {
        let figures = |(member, focus): (&Member, &Focus)| {
            let mut own = MemberFigures::default();
            own.name.clone_from(&member.settings.name);
            (own.gamma, own.angle_deg) = (focus.gamma(currents_a), focus.angle_deg(currents_a));
            own
        };
        let members = self.members.iter().zip(self.problem.foci());
        members.filter(|(member, _)| member.settings.group.is_some()).map(figures).collect()
    }
}

fn region(place: &TargetField) -> Result<Region<'_>, OptimizeError> {
    Region::new(&place.field, &place.weights)
}

impl<'a> Scene<'a> {
    /// The scene in which to find currents. A target that takes any direction also gets the way into the cortex.
    pub fn for_optimising(study: &'a Study, fields: &'a Fields<'a>, notices: &Notices) -> Result<Self> {
        let mut places = places(study)?;
        for (place, target) in places.iter_mut().zip(&study.settings().target) {
            place.needs_polarity = target.direction == Aim::Word(AimWord::Any);
        }
        Self::new(study, fields, places, notices)
    }

    pub fn new(study: &'a Study, fields: &'a Fields<'a>, places: Vec<Place>, notices: &Notices) -> Result<Self> {
        let settings = study.settings();
        let mut resolved = fields.resolve(&places, notices)?;
        let avoided = settings.optimize.avoid.iter().zip(resolved.split_off(settings.target.len())).collect();
        let mut goals: Vec<Vec<Member>> = Vec::new();
        for ((settings, field), place) in settings.target.iter().zip(resolved).zip(places) {
            let member = Member { settings, field, shape: place.shape };
            match goals.iter_mut().find(|goal| goal[0].settings.goal() == settings.goal()) {
                Some(goal) => goal.push(member),
                None => goals.push(vec![member]),
            }
        }
        Ok(Self { optimize: &settings.optimize, fields, avoided, goals })
    }

    /// The Gram matrix of the tissue outside each goal, when there is a mesh.
    pub fn volume_grams(&self) -> Result<Vec<Option<Vec<f64>>>> {
        let fields = self.goals.iter().map(|members| members.iter().map(|member| &member.field).collect::<Vec<_>>());
        fields.map(|left_out| self.fields.volume_gram(&left_out)).collect()
    }

    /// A strength in A/m², from either of the two ways to give it.
    pub fn density(&self, density: Option<f64>, field_v_m: Option<f64>) -> Option<AmperesPerSquareMetre> {
        let converted = field_v_m.zip(self.fields.conductivity()).map(|(field, sigma)| field * sigma.0);
        converted.or(density).map(AmperesPerSquareMetre)
    }

    fn threshold(&self, target: &TargetSettings) -> AmperesPerSquareMetre {
        let common = self.density(None, self.optimize.min_field_v_m);
        let own = self.density(target.min_gamma, target.min_field_v_m);
        own.or(common).unwrap_or(AmperesPerSquareMetre(self.optimize.min_gamma))
    }

    pub fn goal(&self, members: &'a [Member<'a>], limits: Limits, volume_gram: Option<&[f64]>) -> Result<Goal<'a>> {
        let name = members[0].settings.goal();
        let build = || {
            let inside: Vec<usize> = members.iter().flat_map(|member| member.field.inside.clone()).collect();
            let at_points = Nuisance::sampled(self.fields.lead_field().field(), &inside)?;
            let by_volume = volume_gram.map(|gram| at_points.by_volume(gram)).transpose()?;
            let chosen = by_volume.as_ref().filter(|_| self.optimize.nuisance == NuisanceOver::Volume);
            let mut nuisance = chosen.unwrap_or(&at_points).clone();
            for (avoid, place) in &self.avoided {
                if let Some(weight) = avoid.weight {
                    nuisance = nuisance.avoiding(region(place)?, weight)?;
                }
            }
            let focus =
                |member: &Member| Focus::new(region(&member.field)?, member.aim(), self.threshold(member.settings));
            let problem = Problem::new(members.iter().map(focus).collect::<Result<_, _>>()?, nuisance, limits)?;
            Ok(Goal { name, members, problem, at_points, by_volume })
        };
        build().map_err(|error| super::explain(name, error))
    }

    /// A goal's entry in the results. `strongest` is the direction to give for a target that takes any.
    pub fn record(&self, goal: &Goal, strongest: Option<Direction>) -> Result<Target> {
        let record = |member: &Member| {
            let direction = match member.aim() {
                FocusAim::Along(direction) | FocusAim::Local(&[direction]) => Some(direction),
                FocusAim::Local(normals) => {
                    let sum = normals.iter().fold(Vec3::ZERO, |sum, normal| sum + normal.vector());
                    sum.direction().or(normals.first().copied())
                }
                _ => strongest,
            };
            let direction =
                direction.ok_or_else(|| Error::failure(member.settings.subject(), "no field reaches it"))?;
            let mut record = Target::new(member.settings.name.clone(), member.field.position, direction);
            record.description = member.description();
            record.min_gamma = self.threshold(member.settings).0;
            record.volume_mm3 = member.field.volume_mm3;
            record.file = files::target(&record.name);
            Ok(record)
        };
        let members = goal.members.iter().map(record).collect::<Result<Vec<_>>>()?;
        let mut first = members[0].clone();
        if goal.members[0].settings.group.is_some() {
            let names: Vec<&str> = members.iter().map(|member| member.name.as_str()).collect();
            (first.name, first.description) = (goal.name.to_owned(), format!("{} at once", names.join(" and ")));
            (first.min_gamma, first.volume_mm3, first.members) = (goal.problem.min_gamma(), None, members);
        }
        Ok(first)
    }
}

impl Member<'_> {
    fn aim(&self) -> FocusAim<'_> {
        match self.settings.direction {
            Aim::Vector(vector) => Vec3(vector).direction().map_or(FocusAim::Local(&[]), FocusAim::Along),
            Aim::Word(AimWord::Normal) => FocusAim::Local(self.field.normals.as_deref().unwrap_or_default()),
            Aim::Word(AimWord::Any) => self.field.normals.as_deref().map_or(FocusAim::Any, FocusAim::AnyInwards),
        }
    }

    fn description(&self) -> String {
        let shape = match &self.shape {
            Shape::Point(_) => "a point".to_owned(),
            Shape::Ball { radius, .. } => format!("a ball of radius {radius}"),
            Shape::Region(names) => format!("the region {}", names.join(" + ")),
            Shape::Mask(_) => "a mask".to_owned(),
        };
        let aim = match self.settings.direction {
            Aim::Vector(_) => "in a given direction",
            Aim::Word(AimWord::Normal) => "normal to the cortex",
            Aim::Word(AimWord::Any) => "in any direction",
        };
        format!("{shape}, {aim}")
    }
}
