//! Caps that give only directions.

use aldini_model::cap::{Cap, Frame};
use aldini_model::{Vec3, WorldPoint};

use crate::standard::{self, GridSite, spot_named};
use crate::warp::Warp;
use crate::{Aligned, ElectrodeError, Landmarks, Remark, Scalp, median, sides};

/// With this many standard names, a cap's own sites say how it sits.
const ENOUGH_NAMES: usize = 12;

/// A site that the best affine map leaves further from its name's place, as a share of the head's radius, is astray.
const STRAY: f64 = 0.45;

/// Follows each site's direction out to the scalp.
pub(crate) fn onto_scalp(cap: &Cap, scalp: &Scalp, head: Option<&Landmarks>) -> Result<Aligned, ElectrodeError> {
    const TAKEN: &str = "the cap's positions were taken as directions on a unit sphere";
    let (warp, remark) = match head.filter(|head| head.inion.is_some()) {
        Some(head) if is_idealised(cap) => {
            (fitted(cap, scalp, head)?, Remark::Notice(format!("{TAKEN}, fitted to the head's 10-05 sites")))
        }
        _ if is_idealised(cap) && !is_ball(scalp) => {
            let advice = "give the head's four fiducials, or its sites may be a centimetre or two out";
            (Warp::around(scalp.centre()), Remark::Warning(format!("{TAKEN}, along the anatomy's axes; {advice}")))
        }
        _ => {
            // Directions that follow one head were made from its coordinates, so they start at its frame's origin.
            let is_central = WorldPoint::ORIGIN.distance(scalp.centre()) < 0.4 * scalp.radii_mm()[0];
            let origin = if is_central && !is_ball(scalp) { WorldPoint::ORIGIN } else { scalp.centre() };
            (Warp::around(origin), Remark::Notice(format!("{TAKEN} around {origin}")))
        }
    };
    let origin = WorldPoint(warp.map.column(3).0);
    let exits = cap.sites.iter().map(|site| {
        let along = Vec3(site.position).direction().and_then(|unit| (warp.apply(unit.vector()) - origin).direction());
        let fault = "its direction from the head's centre does not meet the scalp".into();
        let exit = along.and_then(|along| scalp.exit(origin, along.vector()));
        exit.ok_or(ElectrodeError::Invalid { name: site.name.clone(), fault })
    });
    let sites = exits.map(|exit| Ok((exit?, None))).collect::<Result<Vec<_>, _>>()?;
    Ok(Aligned::new(sites.into_iter(), false, [remark].into_iter().chain(untested_axes(cap, head)).collect()))
}

/// A sphere fits the scalp however it is turned, so only the format, the names or the landmarks can vouch for its axes.
pub(crate) fn untested_axes(cap: &Cap, head: Option<&Landmarks>) -> Option<Remark> {
    let is_fitted = is_idealised(cap) && head.is_some_and(|head| head.inion.is_some());
    let is_shown = Landmarks::of(&cap.fiducials).is_some_and(|own| {
        let across = own.rpa - own.lpa;
        is_fitted || across[0] > 0.9 * across.norm()
    });
    (cap.frame == Frame::Unstated && !is_shown && !sides::can_tell(cap)).then(|| {
        Remark::Warning(
            "the cap's axes were taken as x to the right, y to the nose and z up, and nothing in the file can test \
             that; if its X points to the nose, as EEGLAB's does, the cap is turned by 90°: head its columns labels, \
             X, Y and Z, and give the file the ending .ced"
                .into(),
        )
    })
}

/// Whether a cap is a drawing on a sphere: its format says so, or it has a site at the very top.
fn is_idealised(cap: &Cap) -> bool {
    cap.frame == Frame::UnitSphere || cap.sites.iter().any(|site| site.position[0].hypot(site.position[1]) < 1e-3)
}

fn is_ball(scalp: &Scalp) -> bool {
    let [across, along] = scalp.radii_mm();
    (across / along - 1.0).abs() < 0.02
}

/// Whether a cap was drawn on a sphere of any radius, as no head is shaped.
pub(crate) fn is_drawn_for_a_ball(cap: &Cap, scalp: &Scalp) -> bool {
    let radii = || cap.sites.iter().map(|site| Vec3(site.position).norm());
    let radius = median(radii());
    cap.sites.len() >= ENOUGH_NAMES && !is_ball(scalp) && radii().all(|own| (own / radius - 1.0).abs() < 0.01)
}

/// Where an idealised cap has each site of the 10-05 system, for one whose own names are not standard. The system
/// reaches down to the cap's fiducials. Without them, the ring through T8 and Fpz is on the equator.
fn ideal_direction(cap: &Cap) -> impl Fn(GridSite) -> Vec3 {
    let up = Vec3::new(0.0, 0.0, 1.0);
    let from_top = |point: Vec3| point[0].hypot(point[1]).atan2(point[2]);
    let own = Landmarks::of(&cap.fiducials).and_then(|own| {
        let depth = own.three().iter().map(|point| from_top(Vec3(point.0))).sum::<f64>() / 3.0;
        Some((up.cross(own.rpa - own.lpa).direction()?.vector(), depth / std::f64::consts::FRAC_PI_2))
    });
    let (front, reach) = own.unwrap_or((Vec3::new(0.0, 1.0, 0.0), 1.25));
    move |spot| {
        let on_ball = spot.on_ball();
        let ((out, height), (x, y)) = ((reach * from_top(on_ball)).sin_cos(), on_ball[0].atan2(on_ball[1]).sin_cos());
        (front.cross(up) * x + front * y) * out + up * height
    }
}

/// The warp that takes the cap's standard sites to the same sites on this head.
fn fitted(cap: &Cap, scalp: &Scalp, head: &Landmarks) -> Result<Warp, ElectrodeError> {
    let sites = standard::measure(scalp, head)?;
    let pair = |name: &str, at| Some((Vec3(at).direction()?.vector(), Vec3(sites.at(spot_named(name)?)?.0)));
    let mut named: Vec<_> = cap.sites.iter().filter_map(|site| pair(&site.name, site.position)).collect();
    let count = named.len();
    if let Some(rough) = Warp::through(named.clone()).filter(|_| count >= ENOUGH_NAMES.max(cap.sites.len() * 3 / 4)) {
        // A site that is far from its name's place stays there, to be warned of, and does not drag its neighbours.
        named.retain(|&pair| rough.residual_mm(pair) < STRAY * scalp.radius_mm());
        if 5 * named.len() < 4 * count {
            let strays = count - named.len();
            return Err(ElectrodeError::Turned(format!(
                "{strays} of its {count} standard names contradict their places"
            )));
        }
        if let Some(warp) = Warp::through(named) {
            return Ok(warp);
        }
    }
    let ideal = ideal_direction(cap);
    let warp = Warp::through(GridSite::all().filter_map(|spot| Some((ideal(spot), Vec3(sites.at(spot)?.0)))).collect());
    warp.ok_or_else(|| ElectrodeError::BadFiducials("the head's fiducials give no usable 10-05 sites".into()))
}
