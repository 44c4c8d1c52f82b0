//! The cap, and the electrode that a user's name means.

use std::collections::BTreeMap;

use aldini_electrodes::standard::{System, newer_name};
use aldini_fault::{Fault, Result, nearest};
use aldini_model::cap::Shape;
use aldini_model::target::TargetSpec;
use aldini_model::{Layer, Ohms};
use serde_json::{Value, json};

use super::aims::AimsSpec;
use crate::path::InputPath;
use crate::sections::anatomy::SpaceName;
use crate::sections::electrodes::{CapUnit, ElectrodeSettings, FiducialSource, OwnSettings};

/// The fields that `[electrodes]` has too mean what they do there.
#[derive(Debug, Clone)]
pub struct CapSpec {
    pub file: Option<InputPath>,
    pub system: Option<System>,
    pub fiducials: Option<FiducialSource>,
    pub finds_fiducials: bool,
    pub space: Option<SpaceName>,
    pub unit: Option<CapUnit>,
    pub only: Option<Vec<String>>,
    pub omit: Vec<String>,
    pub max_distance_mm: Option<f64>,
    pub each: BTreeMap<String, OwnSettings>,
    /// Those of an electrode that has none of its own.
    pub shape: Shape,
    pub impedance: Option<Ohms>,
    pub layers: Vec<Layer>,
    /// The target that each of some electrodes is over, by the electrode's name.
    pub over: BTreeMap<String, TargetSpec>,
    /// The section without its paths.
    pub written: Value,
}

impl CapSpec {
    /// Why the cap needs the head's map to MNI space, if it does.
    pub fn mapped_for(&self) -> Option<&'static str> {
        let is_in_mni = self.space == Some(SpaceName::Mni) || self.each.values().any(|own| own.position_mni.is_some());
        is_in_mni
            .then_some("the electrodes")
            .or(self.finds_fiducials.then_some("the fiducials, since electrodes.fiducials is not given"))
    }

    /// The same cap, with the targets that its electrodes are over.
    pub(super) fn over_targets(mut self, aims: &Result<AimsSpec>) -> Result<Self> {
        for (electrode, name) in self.each.iter().filter_map(|(electrode, own)| Some((electrode, own.over.as_ref()?))) {
            let targets = &aims.as_ref().map_err(Fault::clone)?.targets;
            let target = targets.iter().find(|target| is_same_name(&target.name, name)).ok_or_else(|| {
                let near = nearest(name, targets.iter().map(|target| target.name.as_str()));
                Fault::input(format!("electrodes.each.{electrode}.over"), format!("there is no target `{name}`"))
                    .remedy(near.map_or("name one [[target]]".into(), |near| format!("did you mean `{near}`?")))
            })?;
            self.over.insert(electrode.clone(), target.clone());
        }
        Ok(self)
    }

    pub(super) fn resolve(section: Option<&ElectrodeSettings>) -> Result<Self> {
        let missing =
            || Fault::input("electrodes", "this section is missing").remedy("add it, with a `file` or a `cap`");
        let section = section.ok_or_else(missing)?.clone();
        let (shape, impedance) = (section.shape()?, section.impedance()?);
        check(&section)?;
        let points = section.fiducials.clone().filter(|source| matches!(source, FiducialSource::Points(_)));
        Ok(Self {
            layers: section.layers.as_ref().map_or(Ok(Vec::new()), |layers| layers.resolve("electrodes"))?,
            over: BTreeMap::new(),
            written: json!(ElectrodeSettings { file: None, fiducials: points, ..section.clone() }),
            finds_fiducials: section.fiducials.is_none() && section.find_fiducials.unwrap_or(section.cap.is_some()),
            space: section.space,
            file: section.file,
            system: section.cap.map(System::from),
            fiducials: section.fiducials,
            unit: section.unit,
            only: section.only,
            omit: section.omit.unwrap_or_default(),
            max_distance_mm: section.max_distance_mm,
            each: section.each.unwrap_or_default(),
            shape,
            impedance,
        })
    }
}

fn check(settings: &ElectrodeSettings) -> Result<()> {
    let refuse =
        |key: &str, cause: &str, remedy: &str| Err(Fault::input(format!("electrodes{key}"), cause).remedy(remedy));
    match settings {
        ElectrodeSettings { file: Some(_), cap: Some(_), .. } => {
            refuse(".cap", "there is a file too", "keep one of them")
        }
        ElectrodeSettings { file: None, cap: None, each: None, .. } => {
            refuse("", "no electrodes are given", "give a `file`, or a `cap`")
        }
        ElectrodeSettings { fiducials: Some(_), find_fiducials: Some(true), .. } => {
            refuse(".find_fiducials", "the fiducials are given too", "keep one of them")
        }
        ElectrodeSettings { cap: Some(_), fiducials: None, find_fiducials: Some(false), .. } => refuse(
            ".fiducials",
            "a computed cap needs the head's fiducials",
            "give { nasion = [x, y, z], inion = [...], lpa = [...], rpa = [...] } in mm, or let them be found",
        ),
        ElectrodeSettings { file: None, space: Some(_), .. } => {
            refuse(".space", "only a file has a space", "remove this key")
        }
        ElectrodeSettings { space: Some(SpaceName::Mni), unit: Some(CapUnit::Sphere), .. } => {
            refuse(".space", "a cap on a sphere is not in MNI space", "remove this key")
        }
        ElectrodeSettings { each: Some(each), .. }
            if each.values().filter(|own| own.shoulder == Some(true)).count() > 1 =>
        {
            refuse(".each", "two electrodes are on the shoulder, and the neck has one cut", "keep one of them")
        }
        ElectrodeSettings { file: None, unit: Some(_), .. } => {
            refuse(".unit", "only a file has a unit", "remove this key")
        }
        ElectrodeSettings { max_distance_mm: Some(mm), .. } if !(*mm > 0.0 && mm.is_finite()) => {
            refuse(".max_distance_mm", "this is not a positive distance", "give a length in mm")
        }
        _ => {
            let mut each = settings.each.iter().flatten();
            each.try_for_each(|(name, own)| own.check(&format!("electrodes.each.{name}")))
        }
    }
}

/// Whether two names differ in nothing but their letter case and the blanks around them.
pub fn is_same_name(one: &str, other: &str) -> bool {
    one.trim().to_lowercase() == other.trim().to_lowercase()
}

/// The position of a name in a list, in any letter case. T3 to T6 and T7, T8, P7 and P8 stand for each other where the
/// list has only one of a pair. `subject` is where the user wrote the name.
pub fn find_electrode<'a>(name: &str, names: impl Iterator<Item = &'a str> + Clone, subject: &str) -> Result<usize> {
    let site = newer_name(name.trim()).unwrap_or(name);
    let renamed = || names.clone().position(|known| is_same_name(newer_name(known).unwrap_or(known), site));
    names.clone().position(|known| is_same_name(known, name)).or_else(renamed).ok_or_else(|| {
        let first =
            || format!("the cap's first electrodes are {}", names.clone().take(6).collect::<Vec<_>>().join(", "));
        let remedy = nearest(name, names.clone()).map_or_else(first, |near| format!("did you mean `{near}`?"));
        Fault::input(subject, format!("there is no electrode `{name}`")).remedy(remedy)
    })
}
