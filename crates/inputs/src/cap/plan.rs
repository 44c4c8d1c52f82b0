//! Which electrodes the settings and their files ask for, and putting them on a scalp.

use std::collections::BTreeMap;

use aldini_electrodes::standard::{self, System};
use aldini_electrodes::{Electrode, ElectrodeError, Landmarks, Placement, Remark, Scalp};
use aldini_fault::{Fault, Notices, Result};
use aldini_model::cap::{Cap, Fiducials, Frame};
use aldini_model::{Millimetres, WorldPoint};
use aldini_settings::spec::{CapSpec, SpaceName, find_electrode, impedance, is_same_name};

use super::locate::Locator;
use super::own::Entries;
use super::planned::{Make, Planned, Position, impedance_remarks};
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

fn stays(kept: &str, omitted: &str) -> String {
    format!(
        "electrodes.omit: {kept} is the file's other name for {omitted}, and stays; omit both to leave the site bare"
    )
}

impl Plan {
    /// `middles` are those of the targets that electrodes are over, by the electrodes' names.
    pub(super) fn read(
        spec: &CapSpec,
        head: &HeadInput,
        middles: &BTreeMap<String, WorldPoint>,
        notices: &Notices,
    ) -> Result<Self> {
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
        Entries { spec, map: map.as_ref(), middles, notices }.apply(&mut plan.electrodes)?;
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
        let usual = Make::of(spec);
        for (index, site) in self.cap.iter().flat_map(|cap| &cap.sites).enumerate() {
            let own = site.impedance.map(|own| impedance(own.0, &format!("{}: electrode {}", self.subject, site.name)));
            let (shape, impedance) = (site.shape.unwrap_or(usual.shape), own.transpose()?.or(usual.impedance));
            self.electrodes.push(Planned::new(
                &site.name,
                Position::File(index),
                Make { shape, impedance, ..usual.clone() },
            ));
        }
        let system = spec.system.map(|cap| if spec.only.is_some() { System::Every } else { cap });
        let names = system.into_iter().flat_map(System::names);
        self.electrodes.extend(names.map(|name| Planned::new(name.clone(), Position::Standard(name), usual.clone())));
        aldini_electrodes::check_names(self.names()).map_err(|error| self.refusal(error))
    }

    /// Puts electrodes where free placement left them. A new name adds one of the cap's commonest make.
    pub(super) fn seat(&mut self, places: &[(String, WorldPoint)]) {
        let make = self.commonest_make().clone();
        for (name, place) in places {
            match find_electrode(name, self.names(), "") {
                Ok(index) => self.electrodes[index].source = Position::Free(*place),
                Err(_) => self.electrodes.push(Planned::new(name, Position::Free(*place), make.clone())),
            }
        }
    }

    /// Of equals, the first. At most one electrode is on the neck, so there is one on the scalp.
    fn commonest_make(&self) -> &Make {
        let count = |make: &&Make| self.on_scalp().filter(|other| other.make == **make).count();
        let makes = self.on_scalp().map(|planned| &planned.make);
        makes.rev().max_by_key(count).unwrap_or(&self.electrodes[0].make)
    }

    fn on_scalp(&self) -> impl DoubleEndedIterator<Item = &Planned> {
        self.electrodes.iter().filter(|planned| planned.source != Position::Neck)
    }

    /// An electrode of the cap's commonest make, with no name or place yet.
    pub fn usual_electrode(&self) -> Electrode {
        self.commonest_make().electrode("", WorldPoint::ORIGIN)
    }

    /// Whether an electrode is on the scalp, and whether it is of the commonest make too, for each of them.
    pub fn likeness(&self) -> Vec<[bool; 2]> {
        let usual = self.commonest_make();
        let each = self.electrodes.iter().map(|planned| (planned.source != Position::Neck, planned.make == *usual));
        each.map(|(is_on_scalp, is_usual)| [is_on_scalp, is_on_scalp && is_usual]).collect()
    }

    /// The head's fiducials, if they are given or were found.
    pub fn landmarks(&self, scalp: &Scalp) -> Result<Option<Landmarks>> {
        let landmarks = self.fiducials.as_ref().map(|fiducials| Landmarks::on(scalp, fiducials));
        landmarks.transpose().map_err(|error| self.refusal(error))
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

        let is_computed = self.on_scalp().any(|planned| matches!(planned.source.start(), Position::Standard(_)));
        let sites = head.filter(|_| is_computed).map(|head| standard::measure(scalp, &head)).transpose()?;
        let locator = Locator { scalp, file: &positions, sites: sites.as_ref(), limit };
        let mut electrodes = Vec::new();
        for planned in self.on_scalp() {
            let position = locator.find(&planned.name, &planned.source, &mut remarks)?;
            let mut electrode = planned.make.electrode(&planned.name, position);
            if let (&Position::File(index), false) = (planned.source.start(), planned.is_turned) {
                // A pad that was moved keeps its bearing.
                let moved = position - positions[index];
                electrode.towards = towards[index].map(|towards| towards + moved);
            }
            electrodes.push(electrode);
        }
        remarks.extend(impedance_remarks(self.on_scalp()));
        let mut placement = slip::place(scalp, electrodes, limit, self.slip)?;
        if let Some(index) = self.electrodes.iter().position(|planned| planned.source == Position::Neck) {
            let (electrode, fit, assumed) = aldini_electrodes::place_on_neck(scalp, &self.electrodes[index].name)?;
            placement.electrodes.insert(index, electrode);
            placement.fits.insert(index, fit);
            remarks.extend(assumed);
        }
        Ok((placement, remarks))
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
            ElectrodeError::NoNeck { .. } => ("electrodes.each", ""),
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
