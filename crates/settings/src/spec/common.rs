//! The other heads that a study's montages must serve.

use std::path::{Component, Path};

use aldini_fault::{Fault, Result};
use aldini_model::montage::Method;
use aldini_model::target::{Orientation, Place};
use aldini_model::{SiemensPerMetre, Vec3};

use super::aims::AimsSpec;
use super::range::within;
use super::sampling::StoredSpec;
use super::search::SearchSpec;
use super::tissues::{self, TissueSpec};
use crate::file::Settings;
use crate::path::InputPath;
use crate::sections::common::Stored;

/// Each range doubles the heads to solve.
const MOST_RANGES: usize = 5;

/// The axes about which a cap slips, and what a right-handed turn about each and the opposite one do to it.
const SLIPS: [(Vec3, [&str; 2]); 3] = [
    (Vec3::new(-1.0, 0.0, 0.0), ["slipped forwards", "slipped back"]),
    (Vec3::new(0.0, -1.0, 0.0), ["slipped left", "slipped right"]),
    (Vec3::new(0.0, 0.0, 1.0), ["turned left", "turned right"]),
];

#[derive(Debug, Clone)]
pub struct CommonSpec {
    /// The name of the study's own head.
    pub name: String,
    /// The others by name. There is at least one.
    pub others: Vec<(String, OtherHead)>,
}

#[derive(Debug, Clone)]
pub enum OtherHead {
    Stored(StoredSpec),
    /// The results folder of another study.
    Study(InputPath),
    /// The study's own head, with these conductivities for the tissues at these positions.
    Conductivities(Vec<(usize, SiemensPerMetre)>),
    /// The study's own head, with each electrode moved by this vector × the scalp's outward normal, in mm.
    Slipped(Vec3),
}

impl OtherHead {
    /// Whether it is somebody else's.
    pub fn is_another_person(&self) -> bool {
        matches!(self, Self::Stored(_) | Self::Study(_))
    }
}

impl CommonSpec {
    /// Nothing, if the study has only its own head.
    pub(super) fn resolve(settings: &Settings, aims: &AimsSpec, search: &SearchSpec) -> Result<Option<Self>> {
        let section = settings.common.clone().unwrap_or_default();
        let stored = settings.leadfield.stored.as_ref().map_or(&[][..], Stored::paths);
        let mut names = short_names(stored.iter().chain(&section.studies))?.into_iter();
        let own_name = stored.first().and_then(|_| names.next());
        let more =
            stored.iter().skip(1).map(|path| StoredSpec::resolve(path, &settings.leadfield).map(OtherHead::Stored));
        let people = more.chain(section.studies.iter().cloned().map(OtherHead::Study).map(Ok));
        let mut others = names.zip(people).map(|(name, head)| Ok((name, head?))).collect::<Result<Vec<_>>>()?;

        let asked = [
            ("common.conductivity_ranges", section.conductivity_ranges),
            ("common.slip_mm", section.slip_mm.is_some()),
        ];
        let varied = asked.into_iter().find_map(|(key, is_asked)| is_asked.then_some(key));
        match varied {
            Some(key) if !stored.is_empty() => {
                let remedy =
                    "use a pipeline file that has the anatomy, or list the other lead fields in leadfield.stored";
                return Err(Fault::input(key, "a stored lead field has no head to solve again").remedy(remedy));
            }
            Some(key) if !others.is_empty() => {
                let remedy = "remove this key, or run each variant as a study and list them all in common.studies";
                return Err(
                    Fault::input(key, "it would vary only this head, and none of common.studies").remedy(remedy)
                );
            }
            _ => {}
        }
        if let (true, Some(anatomy)) = (section.conductivity_ranges, &settings.anatomy) {
            others.extend(corners(&tissues::resolve(anatomy, &settings.tissue)?)?);
        }
        within("common.slip_mm", section.slip_mm, 0.1..=30.0)?;
        others.extend(section.slip_mm.into_iter().flat_map(slips));
        if others.is_empty() {
            return Ok(None);
        }
        require_suitable(aims, search)?;
        let usual = if varied.is_some() { "as given" } else { "this head" };
        let name = section.name.or(own_name).unwrap_or_else(|| usual.to_owned());
        if name.trim().is_empty() || name.contains(char::is_control) || others.iter().any(|(other, _)| *other == name) {
            let cause = format!("the name {name:?} is blank, has a control character or is another head's");
            return Err(Fault::input("common.name", cause).remedy("give this head a name of its own"));
        }
        Ok(Some(Self { name, others }))
    }
}

fn require_suitable(aims: &AimsSpec, search: &SearchSpec) -> Result<()> {
    if let Some(target) = aims.targets.iter().find(|target| target.orientation == Orientation::Any) {
        return Err(Fault::input(target, "a montage for several heads needs a direction at its target")
            .remedy("give a vector or \"normal\""));
    }
    let can_share = |method: &&Method| matches!(method, Method::L1L1 | Method::L1L2 | Method::Tls | Method::Optimal);
    match search.methods.iter().flatten().find(|method| !can_share(method)) {
        Some(method) => Err(Fault::input("optimize.methods", format!("{method} cannot serve several heads at once"))
            .remedy("use \"optimal\", or optimise each head on its own")),
        None => Ok(()),
    }
}

/// The fewest last parts of each path that tell them all apart. A folder named `leadfield` goes by the one that holds it.
fn short_names<'a>(paths: impl Iterator<Item = &'a InputPath>) -> Result<Vec<String>> {
    let parts = |path: &Path| {
        let named = path.components().filter(|part| *part != Component::CurDir);
        let mut parts =
            Vec::from_iter(named.map(|part| part.as_os_str().to_string_lossy().replace(char::is_control, " ")));
        parts.truncate(parts.len() - usize::from(parts.len() > 1 && path.ends_with("leadfield")));
        parts
    };
    let all: Vec<Vec<String>> = paths.map(|path| parts(path.as_written())).collect();
    let names =
        |count: usize| Vec::from_iter(all.iter().map(|parts| parts[parts.len().saturating_sub(count)..].join("/")));
    let repeated = |names: &[String]| (0..names.len()).find(|&at| names[..at].contains(&names[at]));
    let longest = all.iter().map(Vec::len).max().unwrap_or(0).max(1);
    (1..=longest).map(names).find(|names| repeated(names).is_none()).ok_or_else(|| {
        let whole = names(longest);
        Fault::input(&whole[repeated(&whole).unwrap_or(0)], "this head is listed twice").remedy("list each head once")
    })
}

/// Every mix of the ends of the tissues' ranges.
fn corners(tissues: &[TissueSpec]) -> Result<Vec<(String, OtherHead)>> {
    let ranges = tissues.iter().enumerate().filter_map(|(at, _tissue)| Some((at, None::<[SiemensPerMetre; 2]>?)));
    let ranges: Vec<(usize, [SiemensPerMetre; 2])> = ranges.collect();
    if !(1..=MOST_RANGES).contains(&ranges.len()) {
        let cause = format!("{} tissues have a conductivity_range", ranges.len());
        let remedy = format!("give one to at least 1 and at most {MOST_RANGES}; each doubles the heads to solve");
        return Err(Fault::input("common.conductivity_ranges", cause).remedy(remedy));
    }
    let corner = |mix: usize| {
        let ends = Vec::from_iter(ranges.iter().enumerate().map(|(bit, &(at, ends))| (at, ends[(mix >> bit) & 1])));
        let words = Vec::from_iter(ends.iter().map(|&(at, end)| format!("{} {}", tissues[at].name, end.0)));
        (words.join(", ") + " S/m", OtherHead::Conductivities(ends))
    };
    Ok((0..1 << ranges.len()).map(corner).collect())
}

fn slips(mm: f64) -> impl Iterator<Item = (String, OtherHead)> {
    SLIPS.into_iter().flat_map(move |(axis, words)| {
        let slip = move |(words, by): (&str, f64)| (format!("cap {words} {mm} mm"), OtherHead::Slipped(axis * by));
        words.into_iter().zip([mm, -mm]).map(slip)
    })
}

impl AimsSpec {
    /// These aims in the head of another study, which has `own` aims. Regions and what is in MNI space are found in
    /// any head. A position, a mask or a vector holds only in one head's frame, so the other study must have its own.
    pub fn in_other_study(&self, own: Option<&Self>) -> Result<Self> {
        let lacks = |subject: String, what: &str| {
            Fault::input(
                subject,
                format!("{what} is in the first head's frame, and this study has no such of that name"),
            )
            .remedy("give it in MNI space or as a region, or give each study its own under the same name")
        };
        let is_local = |place: &Place| !matches!(place, Place::Mni(_) | Place::Regions(_));
        let mut aims = self.clone();
        for target in &mut aims.targets {
            let same = own.and_then(|own| own.targets.iter().find(|same| same.name == target.name));
            if is_local(&target.place) {
                target.place = same.ok_or_else(|| lacks(target.to_string(), "its place"))?.place.clone();
            }
            if matches!(target.orientation, Orientation::Along(_)) {
                let is_vector = |own: &Orientation| matches!(own, Orientation::Along(_) | Orientation::AlongMni(_));
                let vector = same.map(|same| same.orientation).filter(is_vector);
                target.orientation = vector.ok_or_else(|| lacks(target.to_string(), "its direction"))?;
            }
        }
        for avoid in aims.avoided.iter_mut().filter(|avoid| is_local(&avoid.place)) {
            let same = own.and_then(|own| own.avoided.iter().find(|same| same.name == avoid.name));
            avoid.place = same.ok_or_else(|| lacks(avoid.to_string(), "its place"))?.place.clone();
        }
        Ok(aims)
    }
}
