//! What `each` says of single electrodes: their own places and makes, and the rings around them.

use std::collections::BTreeMap;

use aldini_electrodes::standard::System;
use aldini_fault::{Fault, Notices, Result};
use aldini_model::WorldPoint;
use aldini_register::{MniMap, MniPoint};
use aldini_settings::spec::{CapSpec, OwnSettings, find_electrode, impedance, is_same_name};

use super::planned::{Make, Planned, Position};

/// The entries of `each`, with all that their places need.
pub(super) struct Entries<'a> {
    pub spec: &'a CapSpec,
    pub map: Option<&'a MniMap>,
    /// The middle of each target that an electrode is over, by the electrode's name.
    pub middles: &'a BTreeMap<String, WorldPoint>,
    pub notices: &'a Notices,
}

fn names(electrodes: &[Planned]) -> impl Iterator<Item = &str> + Clone {
    electrodes.iter().map(|electrode| electrode.name.as_str())
}

fn section(name: &str) -> String {
    format!("electrodes.each.{name}")
}

impl Entries<'_> {
    /// Changes the cap's electrodes, and adds to them.
    pub fn apply(&self, electrodes: &mut Vec<Planned>) -> Result<()> {
        let each = || self.spec.each.iter();
        let repeats = aldini_electrodes::check_names(each().map(|(name, _)| name.as_str()));
        repeats.map_err(|error| Fault::input("electrodes.each", &error).remedy(error.remedy()))?;
        // A ring's electrodes start as copies of its centre, so their own entries come last.
        let ringed: Vec<String> = each().flat_map(|(name, own)| own.ring_around(name)).map(|(name, _)| name).collect();
        let (of_rings, others): (Vec<_>, Vec<_>) =
            each().partition(|(name, _)| ringed.iter().any(|known| is_same_name(known, name)));

        let (listed, mut changed) = (electrodes.len(), Vec::new());
        for (name, own) in others {
            let index = self.change(electrodes, listed, name, own)?;
            if changed.contains(&index) {
                let cause = format!("{} has an entry under its other name too", electrodes[index].name);
                return Err(Fault::input(section(name), cause).remedy("keep one of them"));
            }
            changed.push(index);
            let centre = electrodes[index].clone();
            for (member, offset_mm) in own.ring_around(name) {
                if names(electrodes).any(|known| is_same_name(known, &member)) {
                    let cause = format!("its ring would have an electrode {member}, and the cap has one already");
                    return Err(Fault::input(section(name), cause).remedy("give the centre another name"));
                }
                let source = Position::Offset(Box::new(Position::Like(centre.name.clone())), offset_mm);
                electrodes.push(Planned { is_added: true, ..Planned::new(member, source, centre.make.clone()) });
            }
        }
        for (name, own) in of_rings {
            if own.ring.is_some() {
                let cause = "an electrode of a ring cannot be the centre of another";
                return Err(Fault::input(section(name), cause).remedy("remove `ring` here"));
            }
            let index = self.change(electrodes, electrodes.len(), name, own)?;
            electrodes[index].is_added = true;
        }

        let sources = electrodes.iter().map(|of| self.resolve(electrodes, &of.source, &of.name, 0));
        let sources = sources.collect::<Result<Vec<_>>>()?;
        electrodes.iter_mut().zip(sources).for_each(|(electrode, source)| electrode.source = source);
        Ok(())
    }

    /// Applies an entry to the one of the first `listed` electrodes that it names, or to a new one.
    fn change(&self, electrodes: &mut Vec<Planned>, listed: usize, name: &str, own: &OwnSettings) -> Result<usize> {
        let (section, given) = (section(name), self.position(name, own));
        let index = match (find_electrode(name, names(electrodes).take(listed), &section), &given) {
            (Err(_), Some(source)) if !name.trim().is_empty() => {
                electrodes.push(Planned::new(name.trim(), source.clone(), Make::of(self.spec)));
                electrodes.len() - 1
            }
            (found, _) => found?,
        };
        let electrode = &mut electrodes[index];
        if !is_same_name(name, &electrode.name) {
            self.notices.note(format!("{section} was applied to {}, which is the same site", electrode.name));
        }
        // With `only`, all of the 10-05 system is listed, and not just the cap that was asked for.
        let asked = self.spec.system.map(System::names);
        let is_beyond_cap = index >= listed || asked.is_some_and(|asked| !asked.contains(&electrode.name));
        electrode.is_added = given.is_some() && is_beyond_cap;
        electrode.is_turned = own.rotation_deg.is_some();
        let is_own_site = |given: &Position| matches!(given, Position::Like(site) if is_same_name(site, name));
        if let Some(given) = given.filter(|given| index >= listed || !is_own_site(given)) {
            electrode.source = given;
        }
        if let Some(offset_mm) = own.offset_mm {
            electrode.source = Position::Offset(Box::new(electrode.source.clone()), offset_mm);
        }
        electrode.make.shape = own.reshape(electrode.make.shape, &section)?;
        if let Some(ohms) = own.impedance_ohm {
            electrode.make.impedance = Some(impedance(ohms, &format!("{section}.impedance_ohm"))?);
        }
        if let Some(layers) = &own.layers {
            electrode.make.layers = layers.resolve(&section)?;
        }
        Ok(index)
    }

    /// The place that an entry gives, before its offset.
    fn position(&self, name: &str, own: &OwnSettings) -> Option<Position> {
        let mapped = own.position_mni.map(|mni| self.map.map_or(mni.into(), |map| map.to_subject(MniPoint(mni))));
        let over = own.over.clone().zip(self.middles.get(name)).map(|(target, &middle)| Position::Over(target, middle));
        let neck = (own.shoulder == Some(true)).then_some(Position::Neck);
        let given = own.position_mm.map(WorldPoint::from).or(mapped).map(Position::Given);
        given.or(over).or(neck).or(own.from.clone().map(Position::Like))
    }

    /// A position of the electrode `name`, with no other electrode's name in it.
    fn resolve(&self, electrodes: &[Planned], source: &Position, name: &str, depth: usize) -> Result<Position> {
        let site = match source {
            Position::Like(site) => site,
            Position::Offset(start, offset_mm) => {
                return Ok(Position::Offset(Box::new(self.resolve(electrodes, start, name, depth)?), *offset_mm));
            }
            _ => return Ok(source.clone()),
        };
        let key = format!("{}.from", section(name));
        let refuse = |cause: String, remedy: &str| Err(Fault::input(&key, cause).remedy(remedy));
        if depth > 2 * self.spec.each.len() {
            return refuse("electrodes take their places from each other in a circle".into(), "start one from a site");
        }
        let standard = System::Every.names();
        let standard = find_electrode(site, standard.iter().map(String::as_str), &key).map(|index| &standard[index]);
        let found = find_electrode(site, names(electrodes), &key).map(|index| &electrodes[index]);
        // An electrode that is added under a site's name may start from that site.
        let is_itself = found.as_ref().is_ok_and(|found| found.source.start() == source);
        match (found, standard) {
            (Ok(found), _) if found.source == Position::Neck => {
                refuse(format!("{} is not on the scalp", found.name), "start from a site of the cap")
            }
            (Ok(found), standard) if !is_itself || standard.is_err() => {
                self.resolve(electrodes, &found.source, name, depth + 1)
            }
            (_, Ok(standard)) if self.spec.fiducials.is_some() || self.spec.finds_fiducials => {
                Ok(Position::Standard(standard.clone()))
            }
            (_, Ok(_)) => refuse(
                format!("the cap has no {site}, and without fiducials it cannot be measured out"),
                "give electrodes.fiducials, or set electrodes.find_fiducials = true",
            ),
            (found, Err(unknown)) => Err(found.err().unwrap_or(unknown)),
        }
    }
}
