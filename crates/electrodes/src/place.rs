//! Putting electrodes on the scalp, or saying why they do not fit.

use std::collections::BTreeSet;

use aldini_model::cap::Shape;
use aldini_model::{Direction, Layer, Millimetres, Ohms, PlacedElectrode, WorldPoint};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::chart::Chart;
use crate::contact::Contact;
use crate::error::list;
use crate::layers::{check_layers, curvature_per_mm};
use crate::outline::Outline;
use crate::position::check_position;
use crate::scalp::{Foot, Scalp};
use crate::{ElectrodeError, Remark, check_shape, median, sides};

/// An electrode with less of its outline on the scalp is refused.
const LEAST_COVERAGE: f64 = 0.75;

/// An electrode with less of its outline on the scalp, or of its contact on skin, gets a warning.
const GOOD_COVERAGE: f64 = 0.95;

/// An electrode whose outline shrank to less than this, to keep its area, gets a warning.
const EVEN_SCALE: f64 = 0.9;

/// An electrode whose nearest place is in a fold may go this much further, to a place with room for it.
const DETOUR_MM: f64 = 3.0;

/// The most places that are tried for it.
const MOST_TRIALS: usize = 100;

/// A step of which less than this share runs along the scalp gives a pad no sure direction.
const LEAST_SLANT: f64 = 0.1;

/// Positions closer than this are one place.
const SAME_PLACE_MM: f64 = 0.1;

/// An electrode that is to be put on a scalp.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Electrode {
    /// The user's name for it.
    pub name: String,
    /// A place near the scalp.
    pub position: WorldPoint,
    /// Its outline.
    pub shape: Shape,
    /// Z of the complete electrode model.
    pub impedance: Ohms,
    /// A point towards which a pad's height runs. It takes the place of the shape's rotation.
    pub towards: Option<WorldPoint>,
    /// Its gel, sponge and rubber, from the skin outwards. The impedance acts on the top face.
    pub layers: Vec<Layer>,
}

impl Electrode {
    /// An electrode near `position`.
    pub fn new(name: impl Into<String>, position: WorldPoint, shape: Shape, impedance: Ohms) -> Self {
        Self { name: name.into(), position, shape, impedance, towards: None, layers: Vec::new() }
    }

    /// The same electrode, with the rotation that makes a pad on this foot run towards its second point.
    fn turned(&self, scalp: &Scalp, foot: Foot) -> Result<Self, ElectrodeError> {
        let mut turned = self.clone();
        if let (Some(towards), Shape::Rectangle { rotation_deg, .. }) = (self.towards, &mut turned.shape) {
            let step = towards - self.position;
            let [across, along] = Chart::new(scalp, foot, Outline::of(self.shape).reach_mm()).shadow(step);
            let has_bearing = across.hypot(along) > LEAST_SLANT * step.norm();
            if !has_bearing {
                let fault = "the point that gives its pad's direction is straight above or below it".into();
                return Err(ElectrodeError::Invalid { name: self.name.clone(), fault });
            }
            *rotation_deg = (-across).atan2(along).to_degrees();
        }
        Ok(turned)
    }

    fn check(&self) -> Result<(), ElectrodeError> {
        let invalid = |fault| ElectrodeError::Invalid { name: self.name.clone(), fault };
        if !(self.impedance.0 > 0.0 && self.impedance.0.is_finite()) {
            return Err(invalid(format!("the impedance must be positive, not {}", self.impedance)));
        }
        check_shape(self.shape).and(check_layers(&self.layers)).map_err(invalid)
    }
}

/// How one electrode came to lie on the scalp.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fit {
    /// Where it was before projection.
    pub from: WorldPoint,
    /// How far it moved.
    pub moved_mm: f64,
    /// The scalp's outward normal under it.
    pub normal: Option<Direction>,
    /// Its shape.
    pub shape: Shape,
    /// Closed polygons on the scalp: its outer edge, and then a ring's inner one.
    pub outline: Vec<Vec<WorldPoint>>,
    /// Its layers, from the skin outwards.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub layers: Vec<Layer>,
}

/// Electrodes on a scalp, in the order in which they were given.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Placement {
    /// Their contacts.
    pub electrodes: Vec<PlacedElectrode>,
    /// How each got there.
    pub fits: Vec<Fit>,
    /// What the user should know.
    pub remarks: Vec<Remark>,
}

/// Refuses names that occur twice, in any letter case.
pub fn check_names<'a>(names: impl IntoIterator<Item = &'a str>) -> Result<(), ElectrodeError> {
    let (mut seen, mut told) = (BTreeSet::new(), BTreeSet::new());
    let repeats =
        names.into_iter().filter(|name| !seen.insert(name.to_lowercase()) && told.insert(name.to_lowercase()));
    refuse(repeats.map(String::from).collect(), ElectrodeError::RepeatedNames)
}

/// Moves each electrode to the nearest place on the scalp and cuts out its contact there.
///
/// A cap does not fit when an electrode is further than `limit` from the scalp, or most are further than half of it.
pub fn place(scalp: &Scalp, electrodes: &[Electrode], limit: Millimetres) -> Result<Placement, ElectrodeError> {
    check_names(electrodes.iter().map(|electrode| electrode.name.as_str()))?;
    electrodes.iter().try_for_each(Electrode::check)?;
    let sites: Vec<_> = electrodes.iter().map(|electrode| (electrode.name.as_str(), electrode.position)).collect();
    let mut remarks = Vec::from_iter(check_fit(scalp, &sites, limit)?);
    let mut feet =
        electrodes.par_iter().map(|electrode| scalp.project(electrode.position)).collect::<Result<Vec<_>, _>>()?;
    remarks.extend(check_feet(scalp, electrodes, &feet, limit)?);

    let turned = electrodes.iter().zip(&feet).map(|(electrode, &foot)| electrode.turned(scalp, foot));
    let electrodes = &turned.collect::<Result<Vec<_>, _>>()?[..];
    let touch = |(electrode, &foot): (&Electrode, &Foot)| Contact::new(scalp, foot, electrode.shape);
    let mut contacts: Vec<Contact> = electrodes.par_iter().zip(&feet).map(touch).collect();
    remarks.extend(leave_folds(scalp, electrodes, &mut feet, &mut contacts));
    remarks.extend(check_coverage(scalp, electrodes, &contacts)?);
    check_overlaps(electrodes, &contacts)?;

    let finish = |((electrode, foot), contact): ((&Electrode, &Foot), &Contact)| {
        let Electrode { ref name, position: from, shape, impedance, ref layers, .. } = *electrode;
        let (normal, outline) = (contact.chart.normal.direction(), contact.outline_on(scalp));
        let fit = Fit { from, moved_mm: from.distance(foot.point), normal, shape, outline, layers: layers.clone() };
        let mut placed = PlacedElectrode::new(name.clone(), foot.point, impedance, contact.triangles(scalp));
        if !layers.is_empty() {
            placed.layers.clone_from(layers);
            placed.curvature_per_mm =
                curvature_per_mm(scalp, foot.point, contact.chart.normal, Outline::of(shape).reach_mm());
        }
        (placed, fit)
    };
    let (electrodes, fits) = electrodes.par_iter().zip(&feet).zip(&contacts).map(finish).unzip();
    Ok(Placement { electrodes, fits, remarks })
}

fn refuse<T>(culprits: Vec<T>, error: fn(Vec<T>) -> ElectrodeError) -> Result<(), ElectrodeError> {
    if culprits.is_empty() { Ok(()) } else { Err(error(culprits)) }
}

/// Refuses a cap that is off as a whole, or mirrored or turned. A few stray sites pass: they may yet be left out.
pub fn check_fit(
    scalp: &Scalp,
    sites: &[(&str, WorldPoint)],
    limit: Millimetres,
) -> Result<Option<Remark>, ElectrodeError> {
    sites.iter().try_for_each(|(name, position)| check_position(name, position.0))?;
    let distances: Vec<(&str, f64)> =
        sites.iter().map(|&(name, position)| (name, scalp.distance_mm(position))).collect();
    // Sites below a cut tell nothing of the fit, unless most of the cap is there.
    let above = distances.iter().zip(sites).filter(|(_, site)| !scalp.is_beyond_cut(site.1));
    let mut judged: Vec<f64> = above.map(|(distance, _)| distance.1).collect();
    if 2 * judged.len() < sites.len() {
        judged = distances.iter().map(|distance| distance.1).collect();
    }
    let strays = judged.iter().filter(|&&mm| mm > limit.0).count();
    if judged.len() > 2 && (10 * strays > judged.len().max(10) || median(judged) > limit.0 / 2.0) {
        return Err(off_the_scalp(distances, limit));
    }
    sides::check(sites)
}

fn off_the_scalp(mut distances: Vec<(&str, f64)>, limit: Millimetres) -> ElectrodeError {
    distances.sort_by(|a, b| b.1.total_cmp(&a.1));
    let furthest = distances.iter().take(5).map(|&(name, mm)| (name.to_owned(), mm)).collect();
    ElectrodeError::OffTheScalp { median_mm: median(distances.iter().map(|&(_, mm)| mm)), limit_mm: limit.0, furthest }
}

fn check_feet(
    scalp: &Scalp,
    electrodes: &[Electrode],
    feet: &[Foot],
    limit: Millimetres,
) -> Result<Option<Remark>, ElectrodeError> {
    let (mut moves, mut on_cut, mut is_off) = (Vec::new(), Vec::new(), false);
    for (electrode, foot) in electrodes.iter().zip(feet) {
        let moved = electrode.position.distance(foot.point);
        moves.push((electrode.name.as_str(), moved));
        if scalp.is_cut(foot.face) || scalp.is_beyond_cut(electrode.position) {
            on_cut.push(electrode.name.clone());
        } else {
            is_off |= moved > limit.0;
        }
    }
    // A cap that is tipped over reaches far below the cut, and that is not what is wrong with it.
    let is_tipped = on_cut.len() > 3.max(electrodes.len() / 8) && moves.iter().any(|&(_, mm)| mm > 2.0 * limit.0);
    if is_off || is_tipped {
        return Err(off_the_scalp(moves, limit));
    }
    refuse(on_cut, ElectrodeError::OnTheCut)?;
    let far = moves.iter().filter(|&&(_, mm)| mm > limit.0 / 2.0);
    let far: Vec<String> = far.map(|(name, mm)| format!("{name} ({mm:.1} mm)")).collect();
    Ok((!far.is_empty()).then(|| Remark::Warning(format!("these electrodes moved far to the scalp: {}", list(&far)))))
}

/// Moves each electrode that would be refused for its contact to the next nearest place with room, if one is close.
fn leave_folds(scalp: &Scalp, electrodes: &[Electrode], feet: &mut [Foot], contacts: &mut [Contact]) -> Option<Remark> {
    let mut moved = Vec::new();
    for ((electrode, foot), contact) in electrodes.iter().zip(feet).zip(contacts) {
        if contact.coverage >= LEAST_COVERAGE {
            continue;
        }
        let reach_mm = electrode.position.distance(foot.point) + DETOUR_MM;
        let near =
            scalp.feet(electrode.position).take_while(|near| electrode.position.distance(near.point) <= reach_mm);
        let mut trials = near.take(MOST_TRIALS).map(|near| (near, Contact::new(scalp, near, electrode.shape)));
        if let Some(found) = trials.find(|(near, trial)| trial.coverage >= GOOD_COVERAGE && !scalp.is_cut(near.face)) {
            moved.push(format!("{} (by {:.1} mm)", electrode.name, foot.point.distance(found.0.point)));
            (*foot, *contact) = found;
        }
    }
    let remark = "these electrodes had no room at the nearest place on the scalp, and were moved aside";
    (!moved.is_empty()).then(|| Remark::Warning(format!("{remark}: {}", list(&moved))))
}

fn check_coverage(
    scalp: &Scalp,
    electrodes: &[Electrode],
    contacts: &[Contact],
) -> Result<Vec<Remark>, ElectrodeError> {
    let under = |least: f64, share: &dyn Fn(&Contact) -> f64| -> Vec<String> {
        let shares = electrodes.iter().zip(contacts).map(|(electrode, contact)| (&electrode.name, share(contact)));
        shares
            .filter(|&(_, share)| share < least)
            .map(|(name, share)| format!("{name} ({:.0}%)", 100.0 * share + 0.0))
            .collect()
    };
    refuse(under(LEAST_COVERAGE, &|contact| contact.coverage), ElectrodeError::PoorContact)?;
    let on_skin = |contact: &Contact| {
        contact.area_mm2(scalp, |face| scalp.faces()[face].tissue == scalp.skin()) / contact.area_mm2(scalp, |_| true)
    };
    let faults = [
        (
            "these electrodes follow an uneven scalp, such as an ear, and span less than their size",
            under(EVEN_SCALE, &|contact| contact.scale),
        ),
        ("only part of these electrodes touches the scalp", under(GOOD_COVERAGE, &|contact| contact.coverage)),
        ("only part of these electrodes lies on skin, and the rest on a deeper tissue", under(GOOD_COVERAGE, &on_skin)),
    ];
    let faults = faults.into_iter().filter(|(_, names)| !names.is_empty());
    Ok(faults.map(|(fault, names)| Remark::Warning(format!("{fault}: {}", list(&names)))).collect())
}

/// A disc may lie in the hole of a ring with the same centre, so one place alone is no fault.
fn check_overlaps(electrodes: &[Electrode], contacts: &[Contact]) -> Result<(), ElectrodeError> {
    let pairs = (0..contacts.len()).into_par_iter().flat_map_iter(|a| (a + 1..contacts.len()).map(move |b| [a, b]));
    let overlapping: Vec<[usize; 2]> = pairs.filter(|&[a, b]| contacts[a].reaches_into(&contacts[b])).collect();
    let named = |pair: &[usize; 2]| pair.map(|index| electrodes[index].name.clone());
    let same_place = |&&[a, b]: &&[usize; 2]| electrodes[a].position.distance(electrodes[b].position) < SAME_PLACE_MM;
    refuse(overlapping.iter().filter(same_place).map(named).collect(), ElectrodeError::SamePlace)?;
    refuse(overlapping.iter().map(named).collect(), ElectrodeError::Overlap)
}
