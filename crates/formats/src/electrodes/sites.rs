//! Gathers a file's points, and tells landmarks from electrodes.

use aldini_model::Vec3;
use aldini_model::cap::{Cap, CapPoint, CapSite, Fiducials, LengthUnit};

use crate::error::{Result, invalid, listed, quoted};
use crate::table::key;
use crate::{Parsed, limits};

/// How far from their mean the touches of one landmark may be, as a share of the distance between the ears.
const MOST_SLIP: f64 = 0.07;

pub(super) struct Sites {
    pub(super) cap: Cap,
    pub(super) warnings: Vec<String>,
    /// Whether the format's own axes have been turned to ours.
    pub(super) is_turned: bool,
    without_position: Vec<String>,
    /// The nasion, the left and the right ear and the inion, as often as a digitiser touched each.
    touches: Vec<Fiducials>,
}

impl Sites {
    pub(super) fn new(warnings: Vec<String>) -> Self {
        Self { cap: Cap::default(), warnings, is_turned: false, without_position: Vec::new(), touches: Vec::new() }
    }

    /// Adds a point whose name alone tells what it is.
    pub(super) fn add(&mut self, site: CapSite) -> Result<()> {
        match key(&site.name).as_str() {
            // BESA and EGI list points of the head's shape among the electrodes, and Neuroscan the head's middle.
            "headshape" | "centroid" => Ok(()),
            "total" | "sum" | "mean" | "average" => {
                self.warnings.push(format!("the row {} was taken for a summary, and left out", quoted(&site.name)));
                Ok(())
            }
            "nz" | "iz" => self.add_electrode(site),
            _ if landmark(&mut Fiducials::default(), &site.name).is_some() => {
                self.add_landmark(&site.name, site.position)
            }
            _ => self.add_electrode(site),
        }
    }

    pub(super) fn add_electrode(&mut self, site: CapSite) -> Result<()> {
        limits::SITES.check(self.cap.sites.len() as u64 + 1)?;
        self.cap.sites.push(site);
        Ok(())
    }

    pub(super) fn add_landmark(&mut self, name: &str, position: CapPoint) -> Result<()> {
        match landmark(&mut self.cap.fiducials, name) {
            Some(Some(earlier)) if *earlier != position => {
                return Err(invalid(
                    format!("the landmark {} is given at two places", quoted(name)),
                    "keep one of them",
                ));
            }
            Some(slot) => *slot = Some(position),
            None => self
                .warnings
                .push(format!("the landmark {} is not the nasion, inion, LPA or RPA, and was left out", quoted(name))),
        }
        Ok(())
    }

    /// Adds one of a digitiser's readings of a landmark.
    pub(super) fn add_touch(&mut self, name: &str, position: CapPoint) {
        let mut touch = Fiducials::default();
        if let Some(slot) = landmark(&mut touch, name) {
            *slot = Some(position);
        }
        self.touches.push(touch);
    }

    /// Puts each landmark at the mean of its readings, if they agree.
    pub(super) fn average_touches(&mut self) -> Result<()> {
        let mut slips = Vec::new();
        for name in ["nasion", "lpa", "rpa", "inion"] {
            let points: Vec<_> = self.touches.iter_mut().filter_map(|touch| landmark(touch, name)?.map(Vec3)).collect();
            if !points.is_empty() {
                let mean = points.iter().fold(Vec3::ZERO, |sum, &point| sum + point) / points.len() as f64;
                slips.extend(points.iter().map(|&point| (name, (point - mean).norm())));
                self.add_landmark(name, mean.0)?;
            }
        }
        let Fiducials { lpa, rpa, .. } = self.cap.fiducials;
        let width = lpa.zip(rpa).map_or(f64::INFINITY, |(left, right)| (Vec3(left) - Vec3(right)).norm());
        match slips.into_iter().find(|&(_, slip)| slip > MOST_SLIP * width) {
            Some((name, _)) => {
                Err(invalid(format!("the readings of the {name} are far apart"), "remove the one that is wrong"))
            }
            None => Ok(()),
        }
    }

    pub(super) fn turn_from_nose_first(&mut self) {
        move_points(&mut self.cap, from_nose_first);
        self.is_turned = true;
    }

    pub(super) fn leave_out(&mut self, name: &str) {
        self.without_position.push(name.to_owned());
    }

    pub(super) fn finish(mut self) -> Parsed<Cap> {
        // Nz and Iz are sites of the 10-10 system too. Beside LPA and RPA, Nz is the missing third landmark.
        let Cap { sites, fiducials, .. } = &mut self.cap;
        if fiducials.lpa.is_some() && fiducials.rpa.is_some() && fiducials.nasion.is_none() {
            let nasion = sites.iter().position(|site| key(&site.name) == "nz");
            fiducials.nasion = nasion.map(|index| sites.remove(index).position);
        }
        // Beside a nasion, Left and Right are Neuroscan's names for the ears.
        let find = |sites: &[CapSite], name| sites.iter().position(|site| key(&site.name) == name);
        if let (Some(_), None, None, Some(left), Some(right)) =
            (fiducials.nasion, fiducials.lpa, fiducials.rpa, find(sites, "left"), find(sites, "right"))
        {
            (fiducials.lpa, fiducials.rpa) = (Some(sites[left].position), Some(sites[right].position));
            sites.remove(left.max(right));
            sites.remove(left.min(right));
        }
        if !self.without_position.is_empty() {
            self.warnings.push(format!("left out for want of a position: {}", listed(&self.without_position)));
        }
        Parsed { value: self.cap, warnings: self.warnings }
    }
}

/// The landmark that a name stands for.
pub(super) fn landmark<'a>(fiducials: &'a mut Fiducials, name: &str) -> Option<&'a mut Option<CapPoint>> {
    match key(name).replace('_', "").as_str() {
        "nasion" | "nas" | "nz" | "fidnz" | "nasionfiducial" | "spmnas" => Some(&mut fiducials.nasion),
        "lpa" | "fidt9" | "leftear" | "leftfiducial" | "lhj" | "spmlpa" => Some(&mut fiducials.lpa),
        "rpa" | "fidt10" | "rightear" | "rightfiducial" | "rhj" | "spmrpa" => Some(&mut fiducials.rpa),
        "inion" | "ini" | "iz" => Some(&mut fiducials.inion),
        _ => None,
    }
}

pub(super) fn length_unit(symbol: &str) -> Option<LengthUnit> {
    let units = [LengthUnit::Metre, LengthUnit::Centimetre, LengthUnit::Millimetre];
    units.into_iter().find(|unit| symbol.eq_ignore_ascii_case(unit.symbol()))
}

/// Turns axes that point to the nose, the left and up into ones that point to the right, the nose and up.
pub(super) fn from_nose_first([nose, left, up]: CapPoint) -> CapPoint {
    [0.0 - left, nose, up]
}

/// Three numbers that stand apart by blanks.
pub(super) fn point<'a>(words: impl IntoIterator<Item = &'a str>) -> Option<CapPoint> {
    let numbers =
        words.into_iter().map(|word| word.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite()));
    numbers.collect::<Option<Vec<_>>>()?.try_into().ok()
}

/// Applies one map to the sites and the landmarks.
pub(super) fn move_points(cap: &mut Cap, map: impl Fn(CapPoint) -> CapPoint) {
    let Fiducials { nasion, lpa, rpa, inion, .. } = &mut cap.fiducials;
    for point in cap
        .sites
        .iter_mut()
        .flat_map(|site| [Some(&mut site.position), site.towards.as_mut()])
        .flatten()
        .chain([nasion, lpa, rpa, inion].into_iter().flatten())
    {
        *point = map(*point);
    }
}
