//! Which electrodes the settings and their files ask for, and putting them on a scalp.

use aldini_electrodes::standard::{self, System};
use aldini_electrodes::{Electrode, ElectrodeError, Landmarks, Placement, Remark, Scalp};
use aldini_fault::{Fault, Notices, Result};
use aldini_model::cap::{Cap, Fiducials, Frame, Shape};
use aldini_model::{Millimetres, Ohms, WorldPoint};
use aldini_register::{MniMap, MniPoint};
use aldini_settings::spec::{CapSpec, SpaceName, find_electrode, impedance, is_same_name};

use super::{mni, slip, source};
use crate::head::HeadInput;

/// How far an electrode may be from the scalp: as it is given, and when fiducials brought it from another head.
const MAX_DISTANCE_MM: f64 = 15.0;
const MAX_ALIGNED_DISTANCE_MM: f64 = 25.0;

/// R has a column for each electrode, and no real cap has half as many.
const MOST_ELECTRODES: usize = 1024;

/// A cap that is ready to be put on any mesh of its head.
#[derive(Clone)]
pub struct Plan {
    /// The file or key to blame.
    subject: String,
    /// The same for the unit, if another file or key states it.
    unit_subject: Option<String>,
    cap: Option<Cap>,
    fiducials: Option<Fiducials>,
    max_distance_mm: Option<f64>,
    /// Whether positions come from the template's scalp.
    is_mapped: bool,
    electrodes: Vec<Planned>,
    pub(super) slip: Option<aldini_model::Vec3>,
}

#[derive(Clone)]
struct Planned {
    name: String,
    source: Position,
    shape: Shape,
    impedance: Ohms,
    /// Whether `each` brought it, and not the file or the standard cap.
    is_added: bool,
    /// Whether `each` turns it, which overrides a direction in the file.
    is_turned: bool,
}

impl Planned {
    fn new(name: impl Into<String>, source: Position, shape: Shape, impedance: Ohms) -> Self {
        Self { name: name.into(), source, shape, impedance, is_added: false, is_turned: false }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Position {
    /// This site of the file.
    File(usize),
    /// The 10-05 site of its name.
    Standard,
    Given(WorldPoint),
}

fn stays(kept: &str, omitted: &str) -> String {
    format!(
        "electrodes.omit: {kept} is the file's other name for {omitted}, and stays; omit both to leave the site bare"
    )
}

impl Plan {
    pub(super) fn read(spec: &CapSpec, head: &HeadInput, notices: &Notices) -> Result<Self> {
        let (file, fiducials) = (spec.file.as_ref(), spec.fiducials.as_ref());
        let sidecar = file.map(|path| source::sidecar(head, path)).transpose()?.flatten();
        let mut plan = Self {
            subject: file.map_or("electrodes".into(), |path| head.files.locate(path).display().to_string()),
            unit_subject: spec.unit.map(|_| "electrodes.unit".into()).or(sidecar),
            cap: file.map(|path| source::read_cap(head, path, spec.unit, notices)).transpose()?,
            fiducials: fiducials.map(|given| source::read_fiducials(head, given, notices)).transpose()?,
            max_distance_mm: spec.max_distance_mm,
            is_mapped: false,
            electrodes: Vec::new(),
            slip: None,
        };
        let map = spec.mapped_for().map(|_| head.map()).transpose()?.flatten();
        plan.cap = match (plan.cap.take(), spec.space) {
            (Some(cap), Some(SpaceName::Mni)) => Some(mni::to_head(cap, map.as_ref(), &plan.subject, notices)?),
            (Some(mut cap), Some(SpaceName::Subject)) => {
                cap.frame = Frame::Anatomy;
                Some(cap)
            }
            (cap, _) => cap,
        };
        if let (true, Some(map)) = (spec.finds_fiducials, &map) {
            plan.fiducials = Some(mni::fiducials(head, map, notices)?);
        }
        plan.is_mapped = spec.space == Some(SpaceName::Mni) || spec.each.values().any(|own| own.position_mni.is_some());
        plan.list(spec)?;
        plan.apply_own(spec, map.as_ref(), notices)?;
        plan.select(spec, notices)?;
        if !(2..=MOST_ELECTRODES).contains(&plan.electrodes.len()) {
            let cause = format!("the number of electrodes is {}", plan.electrodes.len());
            return Err(Fault::input(&plan.subject, cause).remedy(format!("give from 2 to {MOST_ELECTRODES}")));
        }
        Ok(plan)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.electrodes.iter().map(|electrode| electrode.name.as_str())
    }

    /// Keeps the named electrodes, or all the others, in the cap's order. Both names of one site are refused.
    pub fn choose(&mut self, names: &[String], keep: bool, subject: &str) -> Result<()> {
        let named = self.find_all(names, subject)?;
        for (later, index) in named.iter().enumerate() {
            let is_other_name =
                |&earlier: &usize| named[earlier] == *index && !is_same_name(&names[earlier], &names[later]);
            if let Some(earlier) = (0..later).find(is_other_name) {
                let cause = format!("`{}` and `{}` are one electrode", names[earlier], names[later]);
                return Err(Fault::input(subject, cause).remedy("name it once"));
            }
        }
        self.retain(|index, _| named.contains(&index) == keep);
        Ok(())
    }

    fn find_all(&self, names: &[String], subject: &str) -> Result<Vec<usize>> {
        names.iter().map(|name| find_electrode(name, self.names(), subject)).collect()
    }

    fn retain(&mut self, keeps: impl Fn(usize, &Planned) -> bool) {
        let mut indices = 0..;
        self.electrodes.retain(|electrode| indices.next().is_some_and(|index| keeps(index, electrode)));
    }

    /// Applies `only` and `omit`, and leaves one electrode at a site that the file lists under both its names.
    fn select(&mut self, spec: &CapSpec, notices: &Notices) -> Result<()> {
        if let Some(only) = &spec.only {
            let named = self.find_all(only, "electrodes.only")?;
            let has_cap = spec.file.is_some() || spec.system.is_some();
            self.retain(|index, electrode| named.contains(&index) || (has_cap && electrode.is_added));
        }
        let omit = &spec.omit;
        let omitted = self.find_all(omit, "electrodes.omit")?;
        self.retain(|index, _| !omitted.contains(&index));

        let Some(cap) = &self.cap else { return Ok(()) };
        let mut merged = Vec::new();
        for sites in aldini_electrodes::twins(cap) {
            let [old, new] = sites.map(|site| cap.sites[site].name.as_str());
            let is_omitted = |name| omit.iter().any(|own| is_same_name(own, name));
            let has_own = |name| spec.each.iter().any(|(own, _)| is_same_name(own, name));
            match sites.map(|site| self.electrodes.iter().position(|planned| planned.source == Position::File(site))) {
                [Some(_), Some(_)] if has_own(old) && has_own(new) => {}
                [Some(first), Some(second)] => {
                    let (index, kept) = if has_own(old) { (second, old) } else { (first, new) };
                    self.electrodes.remove(index);
                    merged.push(format!("{old} and {new} as {kept}"));
                }
                [Some(_), None] if is_omitted(new) => notices.warn(stays(old, new)),
                [None, Some(_)] if is_omitted(old) => notices.note(stays(new, old)),
                _ => {}
            }
        }
        if !merged.is_empty() {
            notices.note(format!("sites that the file lists under both names were kept once: {}", merged.join(", ")));
        }
        Ok(())
    }

    /// Lists the sites of the file or the standard cap.
    fn list(&mut self, spec: &CapSpec) -> Result<()> {
        let (shape, ohms) = (spec.shape, spec.impedance);
        for (index, site) in self.cap.iter().flat_map(|cap| &cap.sites).enumerate() {
            let own = site.impedance.map(|own| impedance(own.0, &format!("{}: electrode {}", self.subject, site.name)));
            let (shape, impedance) = (site.shape.unwrap_or(shape), own.transpose()?.unwrap_or(ohms));
            self.electrodes.push(Planned::new(&site.name, Position::File(index), shape, impedance));
        }
        let system = spec.system.map(|cap| if spec.only.is_some() { System::Every } else { cap });
        let names = system.into_iter().flat_map(System::names);
        self.electrodes.extend(names.map(|name| Planned::new(name, Position::Standard, shape, ohms)));
        aldini_electrodes::check_names(self.names()).map_err(|error| self.refusal(error))
    }

    fn apply_own(&mut self, spec: &CapSpec, map: Option<&MniMap>, notices: &Notices) -> Result<()> {
        let each = || spec.each.iter();
        let repeats = aldini_electrodes::check_names(each().map(|(name, _)| name.as_str()));
        repeats.map_err(|error| Fault::input("electrodes.each", &error).remedy(error.remedy()))?;
        // With `only`, all of the 10-05 system is listed, and not just the cap that was asked for.
        let asked = spec.system.map(System::names);
        let (listed, mut changed) = (self.electrodes.len(), Vec::new());
        for (name, own) in each() {
            let section = format!("electrodes.each.{name}");
            let mapped = own.position_mni.map(|mni| map.map_or(mni.into(), |map| map.to_subject(MniPoint(mni))));
            let given = own.position_mm.map(WorldPoint::from).or(mapped).map(Position::Given);
            let index = match (find_electrode(name, self.names().take(listed), &section), given) {
                (Err(_), Some(source)) if !name.trim().is_empty() => {
                    let (shape, impedance) = (spec.shape, spec.impedance);
                    self.electrodes.push(Planned::new(name.trim(), source, shape, impedance));
                    self.electrodes.len() - 1
                }
                (found, _) => found?,
            };
            let electrode = &mut self.electrodes[index];
            if changed.contains(&index) {
                let cause = format!("{} has an entry under its other name too", electrode.name);
                return Err(Fault::input(section, cause).remedy("keep one of them"));
            }
            changed.push(index);
            if !is_same_name(name, &electrode.name) {
                notices.note(format!("{section} was applied to {}, which is the same site", electrode.name));
            }
            let is_beyond_cap = index >= listed || asked.as_ref().is_some_and(|asked| !asked.contains(&electrode.name));
            electrode.is_added = given.is_some() && is_beyond_cap;
            electrode.is_turned = own.rotation_deg.is_some();
            electrode.source = given.unwrap_or(electrode.source);
            electrode.shape = own.reshape(electrode.shape, &section)?;
            if let Some(ohms) = own.impedance_ohm {
                electrode.impedance = impedance(ohms, &format!("{section}.impedance_ohm"))?;
            }
        }
        Ok(())
    }

    pub fn place(&self, scalp: &Scalp, notices: &Notices) -> Result<Placement> {
        let (placement, remarks) = self.try_on(scalp).map_err(|error| self.refusal(error))?;
        for remark in remarks.iter().chain(&placement.remarks) {
            match remark {
                Remark::Notice(text) => notices.note(text),
                doubt => notices.warn(doubt),
            }
        }
        Ok(placement)
    }

    fn try_on(&self, scalp: &Scalp) -> Result<(Placement, Vec<Remark>), ElectrodeError> {
        let head = self.fiducials.as_ref().map(|fiducials| Landmarks::on(scalp, fiducials)).transpose()?;
        let aligned = self.cap.as_ref().map(|cap| aldini_electrodes::align(cap, scalp, head.as_ref())).transpose()?;
        let by_fiducials = aligned.as_ref().is_some_and(|aligned| aligned.by_fiducials);
        let limit = if by_fiducials || self.is_mapped { MAX_ALIGNED_DISTANCE_MM } else { MAX_DISTANCE_MM };
        let limit = Millimetres(self.max_distance_mm.unwrap_or(limit));
        let (positions, towards, mut remarks) =
            aligned.map(|aligned| (aligned.positions, aligned.towards, aligned.remarks)).unwrap_or_default();

        // A few electrodes of a misplaced cap may happen to lie near the scalp, so the whole file is judged.
        let names = self.cap.iter().flat_map(|cap| &cap.sites).map(|site| site.name.as_str());
        let listed: Vec<_> = names.zip(positions.iter().copied()).collect();
        aldini_electrodes::check_fit(scalp, &listed, limit)?;
        remarks.extend(self.stray_remark(scalp, head.as_ref(), &listed));

        let is_computed = self.electrodes.iter().any(|electrode| matches!(electrode.source, Position::Standard));
        let sites = head.filter(|_| is_computed).map(|head| standard::measure(scalp, &head)).transpose()?;
        let electrode = |planned: &Planned| {
            let position = match planned.source {
                Position::File(index) => positions[index],
                Position::Standard => sites.as_ref()?.position(&planned.name)?,
                Position::Given(position) => position,
            };
            let mut electrode = Electrode::new(&planned.name, position, planned.shape, planned.impedance);
            if let (Position::File(index), false) = (planned.source, planned.is_turned) {
                electrode.towards = towards[index];
            }
            Some(electrode)
        };
        let electrodes: Option<Vec<_>> = self.electrodes.iter().map(electrode).collect();
        Ok((slip::place(scalp, electrodes.ok_or(ElectrodeError::NeedsFiducials)?, limit, self.slip)?, remarks))
    }

    /// A warning for the file's electrodes that are in use and far from where their names belong.
    fn stray_remark(&self, scalp: &Scalp, head: Option<&Landmarks>, listed: &[(&str, WorldPoint)]) -> Option<Remark> {
        let is_used = |site| self.electrodes.iter().any(|planned| planned.source == Position::File(site));
        let strays = aldini_electrodes::strays(scalp, head, listed).into_iter().filter(|&(site, _)| is_used(site));
        let strays: Vec<_> = strays.map(|(site, mm)| format!("{} ({mm:.0} mm)", listed[site].0)).collect();
        let fault = "these electrodes are far from the sites that their names mean, and were left there";
        (!strays.is_empty()).then(|| Remark::Warning(format!("{fault}: {}", strays.join(", "))))
    }

    fn refusal(&self, error: ElectrodeError) -> Fault {
        let (subject, keys) = match error {
            ElectrodeError::BadFiducials(_) => ("electrodes.fiducials", ""),
            ElectrodeError::NeedsFiducials | ElectrodeError::Turned(_) => {
                (&*self.subject, " (electrodes.fiducials, or find_fiducials = true)")
            }
            ElectrodeError::WrongUnit { .. } => (
                self.unit_subject.as_deref().unwrap_or(&self.subject),
                "; electrodes.unit overrides what a file states",
            ),
            ElectrodeError::OtherSpace { is_mni: true, .. } => (
                &*self.subject,
                " (electrodes.fiducials), or set electrodes.space = \"mni\" to have it mapped to the head",
            ),
            ElectrodeError::OtherSpace { .. } => (&*self.subject, " (electrodes.fiducials)"),
            ElectrodeError::OffTheScalp { .. } => {
                (&*self.subject, " (electrodes.fiducials); electrodes.unit, omit and max_distance_mm may also help")
            }
            ElectrodeError::OnTheCut(_) | ElectrodeError::SamePlace(_) => (&*self.subject, " (electrodes.omit)"),
            ElectrodeError::PoorContact(_) | ElectrodeError::Overlap(_) => {
                (&*self.subject, " (electrodes.radius_mm, omit or only)")
            }
            _ => (&*self.subject, ""),
        };
        Fault::input(subject, &error).remedy(format!("{}{keys}", error.remedy()))
    }
}
