//! Gathers a file's points, and tells landmarks from electrodes.

use aldini_model::cap::{Cap, CapPoint, Fiducials, LengthUnit, Site};

use crate::error::{Result, invalid, listed, quoted};
use crate::table::key;
use crate::{Parsed, limits};

pub(super) struct Sites {
    pub(super) cap: Cap,
    pub(super) warnings: Vec<String>,
    without_position: Vec<String>,
}

impl Sites {
    pub(super) fn new(warnings: Vec<String>) -> Self {
        Self { cap: Cap::default(), warnings, without_position: Vec::new() }
    }

    /// Adds a point whose name alone tells what it is.
    pub(super) fn add(&mut self, site: Site) -> Result<()> {
        match key(&site.name).as_str() {
            // BESA and EGI list points of the head's shape among the electrodes.
            "headshape" => Ok(()),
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

    pub(super) fn add_electrode(&mut self, site: Site) -> Result<()> {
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
        if !self.without_position.is_empty() {
            self.warnings.push(format!("left out for want of a position: {}", listed(&self.without_position)));
        }
        Parsed { value: self.cap, warnings: self.warnings }
    }
}

/// The landmark that a name stands for.
pub(super) fn landmark<'a>(fiducials: &'a mut Fiducials, name: &str) -> Option<&'a mut Option<CapPoint>> {
    match key(name).as_str() {
        "nasion" | "nas" | "nz" | "fidnz" => Some(&mut fiducials.nasion),
        "lpa" | "fidt9" | "left_ear" | "leftear" => Some(&mut fiducials.lpa),
        "rpa" | "fidt10" | "right_ear" | "rightear" => Some(&mut fiducials.rpa),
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
    for point in
        cap.sites.iter_mut().map(|site| &mut site.position).chain([nasion, lpa, rpa, inion].into_iter().flatten())
    {
        *point = map(*point);
    }
}
