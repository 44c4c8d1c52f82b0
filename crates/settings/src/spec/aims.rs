//! The targets, the regions to avoid, and all else that a montage is measured by.

use std::collections::BTreeSet;
use std::fmt;

use aldini_fault::{Fault, Result};
use aldini_model::target::{Orientation, Place, Strength, TargetSpec};
use aldini_model::{AmperesPerSquareMetre, Millimetres, Vec3, VoltsPerMetre, WorldPoint};

use super::head::HeadSpec;
use super::range::{SIZES, within};
use crate::file::Settings;
use crate::sections::optimize::NuisanceOver;
use crate::sections::target::{AvoidSettings, DirectionSetting, DirectionWord, Names, PlaceKeys, TargetSettings};

/// A name of this many bytes still fits a file name when every byte is escaped.
const LONGEST_NAME: usize = 70;
/// No part of a head is this far from its frame's origin.
const FURTHEST_MM: f64 = 1e6;

/// The keys that give a strength as a current density and as an electric field.
type StrengthKeys = [&'static str; 2];
const THRESHOLD: StrengthKeys = ["min_gamma", "min_field_v_m"];
const CEILING: StrengthKeys = ["max_density_a_m2", "max_field_v_m"];

#[derive(Debug, Clone)]
pub struct AimsSpec {
    pub targets: Vec<TargetSpec>,
    pub avoided: Vec<AvoidSpec>,
    /// For a target that has none of its own.
    pub threshold: Strength,
    pub nuisance: NuisanceOver,
    pub usual: UsualLoads,
}

/// A region to keep the field out of, by a weight, a ceiling or both.
#[derive(Debug, Clone)]
pub struct AvoidSpec {
    pub name: String,
    pub place: Place,
    pub weight: Option<f64>,
    pub ceiling: Option<Strength>,
}

/// A montage that asks more than this of an electrode or of the stimulator gets a warning.
#[derive(Debug, Clone, Copy)]
pub struct UsualLoads {
    pub density_a_m2: f64,
    pub voltage_v: f64,
}

impl fmt::Display for AvoidSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&subject("avoided region", &self.name))
    }
}

pub(super) fn subject(noun: &str, name: &str) -> String {
    format!("{noun} {}", name.escape_debug())
}

/// The targets of a file, still to be checked as any others are.
pub(super) fn targets(sections: &[TargetSettings]) -> Result<Vec<TargetSpec>> {
    let target = |section: &TargetSettings| {
        let subject = subject("target", &section.name);
        let mut target = TargetSpec::new(&section.name, place(section.place_keys(), &subject)?);
        let refuse = |cause| Fault::input(&subject, cause).remedy("give a vector, \"normal\" or \"any\"");
        let unit = |vector| Vec3(vector).direction().ok_or_else(|| refuse("its direction is zero or not finite"));
        target.orientation = match (section.direction, section.direction_mni) {
            (DirectionSetting::Word(DirectionWord::Normal), None) => Orientation::Normal,
            (DirectionSetting::Word(DirectionWord::Normal), Some(vector)) => Orientation::AlongMni(unit(vector)?),
            (_, Some(_)) => return Err(refuse("it has both direction and direction_mni")),
            (DirectionSetting::Word(DirectionWord::Any), _) => Orientation::Any,
            (DirectionSetting::Vector(vector), _) => Orientation::Along(unit(vector)?),
        };
        target.threshold = strength(&subject, THRESHOLD, section.min_gamma, section.min_field_v_m)?;
        target.group.clone_from(&section.group);
        Ok(target)
    };
    sections.iter().map(target).collect()
}

fn avoided(section: &AvoidSettings) -> Result<AvoidSpec> {
    let subject = subject("avoided region", &section.name);
    let ceiling = strength(&subject, CEILING, section.max_density_a_m2, section.max_field_v_m)?;
    within(format!("{subject}: weight"), section.weight, SIZES)?;
    if section.weight.is_none() && ceiling.is_none() {
        let remedy = "give it a weight, or a ceiling as max_density_a_m2 or max_field_v_m";
        return Err(Fault::input(subject, "nothing says how to avoid it").remedy(remedy));
    }
    Ok(AvoidSpec {
        name: section.name.clone(),
        place: place(section.place_keys(), &subject)?,
        weight: section.weight,
        ceiling,
    })
}

pub(super) fn place(keys: PlaceKeys, subject: &str) -> Result<Place> {
    let is_mni = keys.position_mni.is_some() || keys.mask_mni.is_some();
    let is_doubled = (keys.position_mm.is_some() || keys.mask.is_some()) && is_mni;
    let position = keys.position_mm.or(keys.position_mni).map(WorldPoint::from);
    let place = match (position, keys.radius_mm, keys.region, keys.mask.or(keys.mask_mni)) {
        _ if is_doubled => None,
        (Some(point), None, None, None) => Some(Place::Point(point)),
        (Some(centre), Some(radius), None, None) => Some(Place::Ball { centre, radius: Millimetres(radius) }),
        (None, None, Some(Names::One(name)), None) => Some(Place::Regions(vec![name])),
        (None, None, Some(Names::Several(names)), None) => Some(Place::Regions(names)),
        (None, None, None, Some(mask)) => Some(Place::Mask(mask.as_written().to_owned())),
        _ => None,
    };
    place.map(|place| if is_mni { Place::Mni(Box::new(place)) } else { place }).ok_or_else(|| {
        Fault::input(subject, "it needs exactly one shape")
            .remedy("give position_mm or position_mni (with radius_mm for a ball), region, mask or mask_mni")
    })
}

fn strength(subject: &str, keys: StrengthKeys, density: Option<f64>, field: Option<f64>) -> Result<Option<Strength>> {
    if density.is_some() && field.is_some() {
        return Err(
            Fault::input(format!("{subject}: {}", keys[1]), format!("{} is given too", keys[0])).remedy("keep one")
        );
    }
    let field = field.map(|field| Strength::Field(VoltsPerMetre(field)));
    Ok(field.or(density.map(|density| Strength::Density(AmperesPerSquareMetre(density)))))
}

impl AimsSpec {
    pub(super) fn resolve(targets: Vec<TargetSpec>, settings: &Settings) -> Result<Self> {
        let (optimize, has_head) = (&settings.optimize, settings.leadfield.stored.is_none());
        let avoided = optimize.avoid.iter().map(avoided).collect::<Result<Vec<_>>>()?;
        let groups: BTreeSet<&str> = targets.iter().filter_map(|target| target.group.as_deref()).collect();
        check_names("target", targets.iter().map(|target| target.name.as_str()).chain(groups))?;
        check_names("optimize.avoid", avoided.iter().map(|avoid| avoid.name.as_str()))?;

        let density = Strength::Density(AmperesPerSquareMetre(optimize.min_gamma));
        let threshold = optimize.min_field_v_m.map_or(density, |field| Strength::Field(VoltsPerMetre(field)));
        [density, threshold]
            .into_iter()
            .try_for_each(|each| check_strength("optimize.", THRESHOLD, Some(each), has_head))?;
        within("optimize.warn_density_a_m2", optimize.warn_density_a_m2, SIZES)?;
        within("optimize.warn_voltage_v", optimize.warn_voltage_v, SIZES)?;
        for target in &targets {
            check_strength(&format!("{target}: "), THRESHOLD, target.threshold, has_head)?;
            check_place(&target.place, target, has_head)?;
            if !has_head && matches!(target.orientation, Orientation::AlongMni(_)) {
                let cause = "a stored lead field has no head to map to MNI space";
                return Err(Fault::input(target, cause).remedy("give its direction in the lead field's frame"));
            }
            if target.orientation == Orientation::Any && target.group.is_some() {
                let remedy = "give a vector or \"normal\"";
                return Err(Fault::input(target, "a member of a group needs a direction").remedy(remedy));
            }
        }
        for avoid in &avoided {
            check_strength(&format!("{avoid}: "), CEILING, avoid.ceiling, has_head)?;
            check_place(&avoid.place, avoid, has_head)?;
        }
        if optimize.nuisance == NuisanceOver::Volume && !has_head {
            return Err(Fault::input("optimize.nuisance", "a stored lead field has no volume").remedy("use \"points\""));
        }
        let usual = UsualLoads { density_a_m2: optimize.warn_density_a_m2, voltage_v: optimize.warn_voltage_v };
        Ok(Self { targets, avoided, threshold, nuisance: optimize.nuisance, usual })
    }

    /// The first target or region to avoid that needs the head's map to MNI space.
    pub fn first_in_mni(&self, head: &HeadSpec) -> Option<String> {
        let is_turned = |target: &&TargetSpec| matches!(target.orientation, Orientation::AlongMni(_));
        let target = self.targets.iter().find(|target| head.needs_map_for(&target.place) || is_turned(target));
        let avoided = || self.avoided.iter().find(|avoid| head.needs_map_for(&avoid.place));
        target.map(ToString::to_string).or_else(|| avoided().map(ToString::to_string))
    }

    /// The targets' places and then those to avoid.
    pub fn places(&self) -> impl Iterator<Item = &Place> {
        self.targets.iter().map(|target| &target.place).chain(self.avoided.iter().map(|avoid| &avoid.place))
    }
}

fn centre_of(place: &Place) -> Option<WorldPoint> {
    if let Place::Point(centre) | Place::Ball { centre, .. } = place { Some(*centre) } else { None }
}

/// Whether it is within the box around the template's scalp, and not in metres.
fn is_in_template(point: WorldPoint) -> bool {
    let [x, y, z] = point.0;
    let from_origin = point.distance(WorldPoint::ORIGIN);
    x.abs() <= 100.0
        && (-135.0..=110.0).contains(&y)
        && (-150.0..=115.0).contains(&z)
        && (from_origin == 0.0 || from_origin > 0.2)
}

/// Refuses a place that no head can have, or that needs a head.
pub fn check_place(place: &Place, subject: impl fmt::Display, has_head: bool) -> Result<()> {
    let is_position = |point: &WorldPoint| point.0.iter().all(|mm| mm.abs() < FURTHEST_MM);
    let (cause, remedy) = match place {
        Place::Mni(_) if !has_head => {
            ("a stored lead field has no head to map to MNI space", "give it in the lead field's frame")
        }
        Place::Mni(inner) if matches!(**inner, Place::Regions(_) | Place::Mni(_)) => {
            ("only a point, a ball or a mask can be given in MNI space", "give the regions as they are")
        }
        Place::Mni(inner) if centre_of(inner).is_some_and(|centre| !is_in_template(centre)) => (
            "its position lies outside the head of MNI space, or is within 0.2 mm of the origin",
            "give MNI coordinates in mm, not a voxel's indices or metres",
        ),
        Place::Mni(inner) => return check_place(inner, subject, has_head),
        Place::Point(centre) | Place::Ball { centre, .. } if !is_position(centre) => {
            ("its position is not one in a head", "give three finite numbers in mm")
        }
        Place::Ball { radius, .. } if !(0.01..=1000.0).contains(&radius.0) => {
            ("its radius is not from 0.01 to 1000 mm", "give a radius in mm, or none for a point")
        }
        Place::Regions(names) if names.is_empty() => ("it names no region", "name a region of the atlas"),
        Place::Regions(_) if !has_head => ("a stored lead field has no atlas", "give a ball or a mask"),
        _ => return Ok(()),
    };
    Err(Fault::input(subject, cause).remedy(remedy))
}

fn check_strength(prefix: &str, [density, field]: StrengthKeys, given: Option<Strength>, has_head: bool) -> Result<()> {
    match given {
        None => Ok(()),
        Some(Strength::Density(value)) => within(format!("{prefix}{density}"), value.0, SIZES),
        Some(Strength::Field(value)) if has_head => within(format!("{prefix}{field}"), value.0, SIZES),
        Some(Strength::Field(_)) => {
            Err(Fault::input(format!("{prefix}{field}"), "a stored lead field has no conductivity")
                .remedy(format!("give {density} instead: the field times the tissue's conductivity in S/m")))
        }
    }
}

pub(super) fn check_names<'a>(key: &str, names: impl Iterator<Item = &'a str>) -> Result<()> {
    let mut seen = BTreeSet::new();
    for name in names {
        let refuse = |cause: &str, remedy| Err(Fault::input(key, format!("the name {name:?} {cause}")).remedy(remedy));
        if name.trim().is_empty() || name.len() > LONGEST_NAME || name.contains(char::is_control) {
            let remedy = format!("give one line of at most {LONGEST_NAME} bytes");
            return refuse("is empty, too long or has a control character", remedy);
        }
        if !seen.insert(name.to_lowercase()) {
            return refuse("is used twice", "give each a name that differs by more than letter case".into());
        }
    }
    Ok(())
}
