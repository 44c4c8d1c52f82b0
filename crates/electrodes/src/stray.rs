//! Single electrodes that are far from the site that their name means.

use aldini_model::{Vec3, WorldPoint};

use crate::standard::{self, GridSite, spot_named};
use crate::warp::Warp;
use crate::{Landmarks, Scalp};

/// Other systems share a few names with 10-05.
const LEAST_STANDARD_SHARE: f64 = 0.6;

/// With fewer standard names, a cap's own sites do not say where another should be.
const ENOUGH_NAMES: usize = 12;

/// How far a site may be from where its neighbours put it, and from where it is measured out on the head, as shares
/// of the head's radius. Neighbours in the 10-10 system are 0.4 apart.
const FROM_NEIGHBOURS: f64 = 0.3;
const FROM_MEASURED: f64 = 0.4;

/// Caps differ this much more below the ring through Fpz, T7 and Oz.
const LOW_SITES: f64 = 1.5;

#[derive(Clone, Copy)]
struct Named {
    index: usize,
    spot: GridSite,
    /// Its direction on a ball, and its place.
    anchor: (Vec3, Vec3),
}

impl Named {
    fn allowance(&self) -> f64 {
        if self.spot.is_low() { LOW_SITES } else { 1.0 }
    }
}

/// The indices of the sites that are far from where their 10-05 names belong, with the distances in mm.
///
/// That place follows from the cap's other sites, and from the head's fiducials if all four are known.
pub fn strays(scalp: &Scalp, head: Option<&Landmarks>, sites: &[(&str, WorldPoint)]) -> Vec<(usize, f64)> {
    let named = sites.iter().enumerate().filter_map(|(index, (name, position))| {
        spot_named(name).map(|spot| Named { index, spot, anchor: (spot.on_ball(), Vec3(position.0)) })
    });
    let mut named: Vec<_> = named.collect();
    if (named.len() as f64) < LEAST_STANDARD_SHARE * sites.len() as f64 {
        return Vec::new();
    }
    let mut found = Vec::new();
    if let Some(measured) = head.and_then(|head| standard::measure(scalp, head).ok()) {
        named.retain(|site| {
            let mm = measured.at(site.spot).map_or(0.0, |place| place.distance(sites[site.index].1));
            let is_stray = mm > FROM_MEASURED * site.allowance() * scalp.radius_mm();
            found.extend(is_stray.then_some((site.index, mm)));
            !is_stray
        });
    }
    // A stray misleads its neighbours, so the worst is taken out before the others are judged.
    for _ in 0..ENOUGH_NAMES {
        let offsets = (0..named.len()).filter_map(|one| Some((one, offset_mm(&named, one)?)));
        let excess = |&(one, mm): &(usize, f64)| mm / named[one].allowance();
        let worst = offsets.max_by(|a, b| excess(a).total_cmp(&excess(b)));
        let Some((one, mm)) = worst.filter(|worst| excess(worst) > FROM_NEIGHBOURS * scalp.radius_mm()) else { break };
        found.push((named.remove(one).index, mm));
    }
    found.sort_by_key(|&(index, _)| index);
    found
}

/// How far one site is from where the others put it, if they are enough and lie all round the head.
fn offset_mm(named: &[Named], one: usize) -> Option<f64> {
    let others: Vec<_> = named.iter().filter(|site| site.index != named[one].index).map(|site| site.anchor).collect();
    let span = |axis: usize| {
        let along = || others.iter().map(|(direction, _)| direction[axis]);
        along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
    };
    if named.len() < ENOUGH_NAMES || span(0) < 1.0 || span(1) < 1.0 || span(2) < 0.4 {
        return None;
    }
    let (direction, place) = named[one].anchor;
    Some(Warp::through(others)?.apply(direction).distance(WorldPoint(place.0)))
}
