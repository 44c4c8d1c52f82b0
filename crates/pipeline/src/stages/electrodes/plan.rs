//! Which electrodes the settings and their files ask for, and putting them on a scalp.

use aldini_electrodes::standard::{self, System};
use aldini_electrodes::{Electrode, ElectrodeError, Landmarks, Placement, Remark, Scalp};
use aldini_formats::electrodes::Format;
use aldini_model::cap::{Cap, Fiducials, Frame, LengthUnit, Shape};
use aldini_model::{Millimetres, Ohms, WorldPoint};

use crate::event::Notices;
use crate::input::InputPath;
use crate::recipe::Recipe;
use crate::settings::electrodes::{CapUnit, ElectrodeSettings, FiducialSource, impedance};
use crate::settings::nearest;
use crate::stages::import::files;
use crate::study::Study;
use crate::{Error, Result};

/// How far an electrode may be from the scalp: as it is given, and when fiducials brought it from another head.
const MAX_DISTANCE_MM: f64 = 15.0;
const MAX_ALIGNED_DISTANCE_MM: f64 = 25.0;

/// R has a column for each electrode, and no real cap has half as many.
const MOST_ELECTRODES: usize = 1024;

/// A cap that is ready to be put on any mesh of its head.
pub(crate) struct Plan {
    /// The file or key to blame.
    subject: String,
    cap: Option<Cap>,
    fiducials: Option<Fiducials>,
    max_distance_mm: Option<f64>,
    electrodes: Vec<Planned>,
}

struct Planned {
    name: String,
    source: Source,
    shape: Shape,
    impedance: Ohms,
}

#[derive(Clone, Copy)]
enum Source {
    /// This site of the file.
    File(usize),
    /// The 10-05 site of its name.
    Standard,
    Given(WorldPoint),
}

fn settings(study: &Study) -> Result<&ElectrodeSettings> {
    let missing = || Error::input("electrodes", "this section is missing").remedy("add it, with a `file` or a `cap`");
    study.settings().electrodes.as_ref().ok_or_else(missing)
}

/// Checks the section, and puts it and its files in a recipe.
pub(super) fn declare(study: &Study, recipe: &mut Recipe) -> Result<()> {
    let settings = settings(study)?;
    check(settings)?;
    let fiducials = settings.fiducials.as_ref().and_then(|source| match source {
        FiducialSource::File(path) => Some(path),
        FiducialSource::Points(_) => None,
    });
    let points = settings.fiducials.clone().filter(|_| fiducials.is_none());
    recipe.setting("electrodes", &ElectrodeSettings { file: None, fiducials: points, ..settings.clone() })?;
    for (key, path) in [("file", settings.file.as_ref()), ("fiducials", fiducials)] {
        let Some(path) = path else { continue };
        recipe.setting(&format!("electrodes.{key}.format"), Format::of(&path.to_string()).name())?;
        files::declare(study, recipe, &format!("electrodes.{key}"), path)?;
    }
    Ok(())
}

fn check(settings: &ElectrodeSettings) -> Result<()> {
    let refuse =
        |key: &str, cause: &str, remedy: &str| Err(Error::input(format!("electrodes{key}"), cause).remedy(remedy));
    settings.shape()?;
    settings.impedance()?;
    match settings {
        ElectrodeSettings { file: Some(_), cap: Some(_), .. } => {
            refuse(".cap", "there is a file too", "keep one of them")
        }
        ElectrodeSettings { file: None, cap: None, each: None, .. } => {
            refuse("", "no electrodes are given", "give a `file`, or a `cap` and `fiducials`")
        }
        ElectrodeSettings { cap: Some(_), fiducials: None, .. } => refuse(
            ".fiducials",
            "a computed cap needs the head's fiducials",
            "give { nasion = [x, y, z], inion = [...], lpa = [...], rpa = [...] } in mm, or a file of them",
        ),
        ElectrodeSettings { file: None, unit: Some(_), .. } => {
            refuse(".unit", "only a file has a unit", "remove this key")
        }
        ElectrodeSettings { max_distance_mm: Some(mm), .. } if !(*mm > 0.0 && mm.is_finite()) => {
            refuse(".max_distance_mm", "this is not a positive distance", "give a length in mm")
        }
        _ => Ok(()),
    }
}

fn read_cap(study: &Study, path: &InputPath, key: &str, notices: &Notices) -> Result<Cap> {
    let parsed = files::parse(study, path, aldini_formats::electrodes::read)?;
    parsed.warnings.iter().for_each(|warning| notices.warn(format!("electrodes.{key}: {warning}")));
    Ok(parsed.value)
}

fn read_fiducials(study: &Study, source: &FiducialSource, notices: &Notices) -> Result<Fiducials> {
    let cap = match source {
        FiducialSource::Points(points) => return Ok((*points).into()),
        FiducialSource::File(path) => read_cap(study, path, "fiducials", notices)?,
    };
    let in_mm = |point: Option<[f64; 3]>| point.map(|point| point.map(|x| x * cap.unit.map_or(1.0, LengthUnit::in_mm)));
    let [nasion, lpa, rpa, inion] =
        [cap.fiducials.nasion, cap.fiducials.lpa, cap.fiducials.rpa, cap.fiducials.inion].map(in_mm);
    // In a table of electrodes, the site Iz stands for the inion.
    let iz = cap.sites.iter().find(|site| site.name.eq_ignore_ascii_case("Iz")).map(|site| site.position);
    Ok(Fiducials::new([nasion, lpa, rpa, inion.or(in_mm(iz))]))
}

/// The position of a name in a list, in any letter case. `subject` is where the user wrote it.
pub(crate) fn find_name<'a>(name: &str, names: impl Iterator<Item = &'a str> + Clone, subject: &str) -> Result<usize> {
    let folded = name.trim().to_lowercase();
    names.clone().position(|known| known.to_lowercase() == folded).ok_or_else(|| {
        let first =
            || format!("the cap's first electrodes are {}", names.clone().take(6).collect::<Vec<_>>().join(", "));
        let remedy = nearest(name, names.clone()).map_or_else(first, |near| format!("did you mean `{near}`?"));
        Error::input(subject, format!("there is no electrode `{name}`")).remedy(remedy)
    })
}

impl Plan {
    pub fn read(study: &Study, notices: &Notices) -> Result<Self> {
        let settings = settings(study)?;
        check(settings)?;
        let mut plan = Self {
            subject: settings
                .file
                .as_ref()
                .map_or("electrodes".into(), |path| study.locate(path).display().to_string()),
            cap: settings.file.as_ref().map(|path| read_cap(study, path, "file", notices)).transpose()?,
            fiducials: settings.fiducials.as_ref().map(|source| read_fiducials(study, source, notices)).transpose()?,
            max_distance_mm: settings.max_distance_mm,
            electrodes: Vec::new(),
        };
        if let (Some(cap), Some(unit)) = (&mut plan.cap, settings.unit) {
            match unit {
                CapUnit::M => cap.unit = Some(LengthUnit::Metre),
                CapUnit::Cm => cap.unit = Some(LengthUnit::Centimetre),
                CapUnit::Mm => cap.unit = Some(LengthUnit::Millimetre),
                CapUnit::Sphere => cap.frame = Frame::UnitSphere,
            }
        }
        plan.list(settings)?;
        plan.apply_own(settings)?;
        if let Some(only) = &settings.only {
            plan.choose(only, true, "electrodes.only")?;
        }
        plan.choose(settings.omit.as_deref().unwrap_or_default(), false, "electrodes.omit")?;
        if !(2..=MOST_ELECTRODES).contains(&plan.electrodes.len()) {
            let cause = format!("the number of electrodes is {}", plan.electrodes.len());
            return Err(Error::input(&plan.subject, cause).remedy(format!("give from 2 to {MOST_ELECTRODES}")));
        }
        Ok(plan)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.electrodes.iter().map(|electrode| electrode.name.as_str())
    }

    /// Keeps the named electrodes, or all the others, in the cap's order.
    pub fn choose(&mut self, names: &[String], keep: bool, subject: &str) -> Result<()> {
        let named = names.iter().map(|name| find_name(name, self.names(), subject)).collect::<Result<Vec<_>>>()?;
        let mut indices = 0..;
        self.electrodes.retain(|_| indices.next().is_some_and(|index| named.contains(&index) == keep));
        Ok(())
    }

    /// Lists the sites of the file or the standard cap.
    fn list(&mut self, settings: &ElectrodeSettings) -> Result<()> {
        let (shape, ohms) = (settings.shape()?, settings.impedance()?);
        for (index, site) in self.cap.iter().flat_map(|cap| &cap.sites).enumerate() {
            let own = site.impedance.map(|own| impedance(own.0, &format!("{}: electrode {}", self.subject, site.name)));
            let (shape, impedance) = (site.shape.unwrap_or(shape), own.transpose()?.unwrap_or(ohms));
            self.electrodes.push(Planned { name: site.name.clone(), source: Source::File(index), shape, impedance });
        }
        let system = settings.cap.map(|cap| if settings.only.is_some() { System::Every } else { cap.into() });
        let names = system.into_iter().flat_map(System::names);
        self.electrodes.extend(names.map(|name| Planned { name, source: Source::Standard, shape, impedance: ohms }));
        aldini_electrodes::check_names(self.names()).map_err(|error| self.refusal(error))
    }

    fn apply_own(&mut self, settings: &ElectrodeSettings) -> Result<()> {
        let each = || settings.each.iter().flatten();
        let repeats = aldini_electrodes::check_names(each().map(|(name, _)| name.as_str()));
        repeats.map_err(|error| Error::input("electrodes.each", &error).remedy(error.remedy()))?;
        for (name, own) in each() {
            let section = format!("electrodes.each.{name}");
            let given = own.position_mm.map(|position| Source::Given(position.into()));
            let index = match (find_name(name, self.names(), &section), given) {
                (Err(_), Some(source)) if !name.trim().is_empty() => {
                    let (shape, impedance) = (settings.shape()?, settings.impedance()?);
                    self.electrodes.push(Planned { name: name.trim().into(), source, shape, impedance });
                    self.electrodes.len() - 1
                }
                (found, _) => found?,
            };
            let electrode = &mut self.electrodes[index];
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
        let limit = if by_fiducials { MAX_ALIGNED_DISTANCE_MM } else { MAX_DISTANCE_MM };
        let limit = Millimetres(self.max_distance_mm.unwrap_or(limit));
        let (positions, remarks) = aligned.map(|aligned| (aligned.positions, aligned.remarks)).unwrap_or_default();

        // A few electrodes of a misplaced cap may happen to lie near the scalp, so the whole file is judged.
        let names = self.cap.iter().flat_map(|cap| &cap.sites).map(|site| site.name.as_str());
        aldini_electrodes::check_fit(scalp, &names.zip(positions.iter().copied()).collect::<Vec<_>>(), limit)?;

        let is_computed = self.electrodes.iter().any(|electrode| matches!(electrode.source, Source::Standard));
        let sites = head.filter(|_| is_computed).map(|head| standard::measure(scalp, &head)).transpose()?;
        let electrode = |planned: &Planned| {
            let position = match planned.source {
                Source::File(index) => positions[index],
                Source::Standard => sites.as_ref()?.position(&planned.name)?,
                Source::Given(position) => position,
            };
            Some(Electrode::new(&planned.name, position, planned.shape, planned.impedance))
        };
        let electrodes: Option<Vec<_>> = self.electrodes.iter().map(electrode).collect();
        Ok((aldini_electrodes::place(scalp, &electrodes.ok_or(ElectrodeError::NeedsFiducials)?, limit)?, remarks))
    }

    fn refusal(&self, error: ElectrodeError) -> Error {
        let (subject, keys) = match error {
            ElectrodeError::BadFiducials(_) => ("electrodes.fiducials", ""),
            ElectrodeError::NeedsFiducials | ElectrodeError::Turned(_) => (&*self.subject, " (electrodes.fiducials)"),
            ElectrodeError::OffTheScalp { .. } => {
                (&*self.subject, " (electrodes.fiducials); electrodes.unit, omit and max_distance_mm may also help")
            }
            ElectrodeError::OnTheCut(_) | ElectrodeError::SamePlace(_) => (&*self.subject, " (electrodes.omit)"),
            ElectrodeError::PoorContact(_) | ElectrodeError::Overlap(_) => {
                (&*self.subject, " (electrodes.radius_mm, omit or only)")
            }
            _ => (&*self.subject, ""),
        };
        Error::input(subject, &error).remedy(format!("{}{keys}", error.remedy()))
    }
}
