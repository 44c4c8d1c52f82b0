//! The head that electrodes are moved on, and the cap that they leave.

use std::sync::Arc;

use aldini_electrodes::{Electrode, ElectrodeError, Landmarks, Placement, Scalp};
use aldini_fault::{Blame, Result};
use aldini_fem::{LinearSystem, Options};
use aldini_fields::{MeshedHead, SampledField, SolvedHead};
use aldini_model::cap::Shape;
use aldini_model::montage::Montage;
use aldini_model::placement::Route;
use aldini_model::{Millimetres, Ohms, PlacedElectrode, WorldPoint};
use aldini_settings::spec::{StimulatorSpec, find_electrode};

pub(super) const PLACING: &str = "placing electrodes freely";

/// Contacts that fix the head's potential, and let a few ten-thousandths of a current through.
const EARTH: Ohms = Ohms(1e5);

/// Places are on the scalp already.
const ON_SCALP: Millimetres = Millimetres(1.0);

/// Three sites tell a place from its mirror image if the third is this far off the line of the others, for its distance.
const LEAST_SINE: f64 = 0.4;

/// The lead field at the study's sample points, of a head with these electrodes.
type Sample<'a> = dyn Fn(&SolvedHead, &[PlacedElectrode]) -> Result<SampledField> + Sync + 'a;

pub struct Bench<'a> {
    pub head: Arc<MeshedHead>,
    pub scalp: &'a Scalp,
    pub landmarks: Option<Landmarks>,
    /// The cap's electrodes that are on the scalp.
    pub sites: Vec<CapSite>,
    /// What every freely placed electrode is like.
    pub electrode: Electrode,
    pub options: Options,
    pub sample: &'a Sample<'a>,
}

pub struct CapSite {
    pub name: String,
    pub centre: WorldPoint,
}

impl Bench<'_> {
    /// Where a montage's electrodes are on the cap, the strongest current first.
    pub(super) fn places_of(&self, montage: &Montage) -> Vec<WorldPoint> {
        let active =
            self.sites.iter().filter_map(|site| Some((montage.currents_ma.get(&site.name)?.abs(), site.centre)));
        let mut active: Vec<_> = active.collect();
        active.sort_by(|a, b| b.0.total_cmp(&a.0));
        active.into_iter().map(|(_, centre)| centre).collect()
    }

    pub(super) fn place(&self, names: &[String], places: &[WorldPoint]) -> Result<Placement, ElectrodeError> {
        let electrode = |(name, &place): (&String, &WorldPoint)| {
            let mut electrode = self.electrode.clone();
            (electrode.name, electrode.position) = (name.clone(), place);
            electrode
        };
        aldini_electrodes::place(self.scalp, &Vec::from_iter(names.iter().zip(places).map(electrode)), ON_SCALP)
    }

    pub(super) fn assemble(&self, electrodes: &[PlacedElectrode]) -> Result<LinearSystem> {
        LinearSystem::assemble(&self.head.mesh, self.head.conduction.solved(), electrodes).failed(PLACING)
    }

    /// The head with nothing on it that would shunt a current.
    pub(super) fn earthed(&self, places: [WorldPoint; 2]) -> Result<LinearSystem> {
        let earth = |index: usize| {
            Electrode::new(format!("earth {index}"), places[index], Shape::Disc { radius: Millimetres(2.0) }, EARTH)
        };
        self.assemble(&aldini_electrodes::place(self.scalp, &[0, 1].map(earth), ON_SCALP).failed(PLACING)?.electrodes)
    }

    /// The way to a place from the two nearest sites, and from the nearest one that is not in line with them.
    pub(super) fn route(&self, place: WorldPoint) -> Route {
        let mut sites: Vec<&CapSite> = self.sites.iter().collect();
        sites.sort_by(|a, b| a.centre.distance(place).total_cmp(&b.centre.distance(place)));
        if let [first, second, ref others @ ..] = sites[..] {
            let is_off_line = |third: &&&CapSite| {
                let (line, step) = (second.centre - first.centre, third.centre - first.centre);
                line.cross(step).norm() > LEAST_SINE * line.norm() * step.norm()
            };
            sites = [first, second].into_iter().chain(others.iter().find(is_off_line).copied()).collect();
        }
        let (mut route, tenths) = (Route::default(), |mm: f64| (10.0 * mm).round() / 10.0 + 0.0);
        route.tape_mm =
            sites.iter().map(|site| (site.name.clone(), tenths(self.scalp.tape_mm(site.centre, place)))).collect();
        let offset_mm = sites.first().and_then(|site| self.scalp.offset_mm(site.centre, place));
        route.offset_mm = offset_mm.unwrap_or_default().map(tenths);
        route
    }
}

/// The most current at any place: `max_channel_ma`, or less if the nearest site of the cap is limited or excluded.
pub(super) struct Limiter(Vec<(WorldPoint, f64)>);

impl Limiter {
    pub fn new(stimulator: &StimulatorSpec, sites: &[CapSite]) -> Self {
        let mut limits: Vec<_> = sites.iter().map(|site| (site.centre, stimulator.max_channel_ma)).collect();
        let excluded = stimulator.exclude.iter().map(|name| (name, &0.0));
        for (name, &limit_ma) in stimulator.limits_ma.iter().chain(excluded) {
            // The names were checked against the whole cap, so one that is missing here is on the neck.
            if let Ok(index) = find_electrode(name, sites.iter().map(|site| site.name.as_str()), "") {
                limits[index].1 = limit_ma.min(stimulator.max_channel_ma);
            }
        }
        Self(limits)
    }

    pub fn most_ma(&self, place: WorldPoint) -> f64 {
        let nearest = self.0.iter().min_by(|a, b| a.0.distance(place).total_cmp(&b.0.distance(place)));
        nearest.map_or(0.0, |&(_, limit_ma)| limit_ma)
    }
}
