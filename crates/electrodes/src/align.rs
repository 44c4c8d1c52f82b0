//! From a file's unit and frame to the anatomy's.

use aldini_model::cap::{Cap, CapPoint, Frame, LengthUnit};
use aldini_model::{Triangle, Vec3, WorldPoint};

use crate::position::check_position;
use crate::unit::{self, UNITS};
use crate::{Aligned, ElectrodeError, Landmarks, Remark, Scalp, stretch, template};

/// A cap whose fiducials span a triangle this close in size to the head's was measured on it, and is not scaled.
const SAME_SIZE: f64 = 0.02;

/// No two people's heads differ in size by a greater factor.
const MOST_SCALING: f64 = 1.8;

/// A cap in the anatomy's frame stays where it is when its fiducials are this close to the head's.
const SAME_FIDUCIAL_MM: f64 = 10.0;

/// Or this close, if its median site is within the second of the scalp: programs put the ears' points differently.
const RELATED_FIDUCIAL_MM: f64 = 30.0;
const ON_SCALP_MM: f64 = 1.5;

/// A cap whose median site is further from the scalp does not fit as it is.
const LOOSE_MM: f64 = 7.5;

/// With fewer sites, or with distances that differ by a smaller factor, the fit does not tell one frame from another.
const ENOUGH_SITES: usize = 10;
const CLEARLY: f64 = 1.5;

/// Works out a cap's unit, aligns it when both it and the head have fiducials, and fits it to a head of another shape.
///
/// A cap in [`Frame::Mni`] is aligned like any foreign one. For a head in that space, give it [`Frame::Anatomy`].
pub fn align(cap: &Cap, scalp: &Scalp, head: Option<&Landmarks>) -> Result<Aligned, ElectrodeError> {
    cap.sites.iter().try_for_each(|site| check_position(&site.name, site.position))?;
    if cap.frame == Frame::UnitSphere || (unit::is_on_unit_sphere(cap) && cap.unit.is_none()) {
        return template::onto_scalp(cap, scalp, head);
    }
    let aligned = match (Landmarks::of(&cap.fiducials), head, cap.frame) {
        (Some(own), Some(head), _) if !is_home(cap, &own, scalp, head) => by_fiducials(cap, &own, scalp, head)?,
        (own, _, Frame::Mni | Frame::Foreign) => {
            return Err(ElectrodeError::OtherSpace {
                is_mni: cap.frame == Frame::Mni,
                cap_has_fiducials: own.is_some(),
            });
        }
        (_, Some(head), Frame::Head | Frame::Unstated)
            if head.inion.is_some() && template::is_drawn_for_a_ball(cap, scalp) =>
        {
            let mut directions = cap.clone();
            directions.frame = Frame::UnitSphere;
            let mut aligned = template::onto_scalp(&directions, scalp, Some(head))?;
            aligned.remarks.extend(template::untested_axes(cap, Some(head)));
            return Ok(aligned);
        }
        (_, Some(head), Frame::Head) => {
            let mut aligned = in_head_frame(cap, scalp, head, false);
            aligned.remarks.extend(doubt_axes(cap, scalp, |point| head.frame().apply(point)));
            aligned
        }
        (_, None, Frame::Head) => return Err(ElectrodeError::NeedsFiducials),
        _ => in_unstated_frame(cap, scalp, head),
    };
    if aligned.misfit_mm(scalp) > LOOSE_MM {
        unit::check_stated(cap, scalp)?;
    }
    Ok(aligned)
}

/// Whether a cap that has fiducials and claims the anatomy's frame is this head's own.
fn is_home(cap: &Cap, own: &Landmarks, scalp: &Scalp, head: &Landmarks) -> bool {
    let in_mm = |point: WorldPoint| WorldPoint(point.0.map(|x| x * cap.unit.map_or(1.0, LengthUnit::in_mm)));
    let apart = own.three().into_iter().zip(head.three()).map(|(a, b)| in_mm(a).distance(b)).fold(0.0, f64::max);
    let is_on_scalp = || {
        cap.sites.len() >= ENOUGH_SITES && in_best_unit(cap, scalp, false, |point| point).misfit_mm(scalp) < ON_SCALP_MM
    };
    cap.frame == Frame::Anatomy && (apart < SAME_FIDUCIAL_MM || (apart < RELATED_FIDUCIAL_MM && is_on_scalp()))
}

/// Takes a cap as being in the anatomy's frame, unless it fits only in a frame that its format often has.
fn in_unstated_frame(cap: &Cap, scalp: &Scalp, head: Option<&Landmarks>) -> Aligned {
    let mut given = in_best_unit(cap, scalp, false, |point| point);
    if let Some(head) = head.filter(|_| cap.frame == Frame::Unstated && cap.may_be_in_head_frame)
        && cap.sites.len() >= ENOUGH_SITES
        && given.misfit_mm(scalp) > LOOSE_MM
    {
        let others = [false, true].map(|is_nose_first| in_head_frame(cap, scalp, head, is_nose_first));
        let [one, other] = others.each_ref().map(|aligned| aligned.misfit_mm(scalp));
        if one.min(other) < LOOSE_MM && one.max(other) > CLEARLY * one.min(other) {
            let [right_first, nose_first] = others;
            return if one < other { right_first } else { nose_first };
        }
    }
    given.remarks.extend(doubt_axes(cap, scalp, |point| point));
    given
}

fn in_head_frame(cap: &Cap, scalp: &Scalp, head: &Landmarks, is_nose_first: bool) -> Aligned {
    let turned = |point| if is_nose_first { from_nose_first(point) } else { point };
    let mut aligned = in_best_unit(cap, scalp, true, |point| head.frame().apply(turned(point)));
    let axes = if is_nose_first { "the cap's axes, with x to the nose," } else { "the cap's axes" };
    aligned.remarks.push(Remark::Notice(format!("{axes} were laid through the head's fiducials")));
    stretch::to_head(aligned, None, scalp, head)
}

fn from_nose_first([nose, left, up]: CapPoint) -> CapPoint {
    [-left, nose, up]
}

/// On a round head a turned cap is near enough to the scalp, and names that are not standard do not give it away.
fn doubt_axes(cap: &Cap, scalp: &Scalp, to_world: impl Fn(CapPoint) -> CapPoint) -> Option<Remark> {
    let given = in_best_unit(cap, scalp, false, &to_world).misfit_mm(scalp);
    let turned = in_best_unit(cap, scalp, false, |point| to_world(from_nose_first(point))).misfit_mm(scalp);
    (cap.sites.len() >= ENOUGH_SITES && given > 2.0 * turned + 1.0).then(|| {
        Remark::Warning(format!(
            "the cap may be turned by 90°: its median distance from the scalp is {given:.1} mm, and would be \
             {turned:.1} mm if its x pointed to the nose"
        ))
    })
}

/// The cap in its stated unit, or else in the one that brings it nearest to the scalp.
fn in_best_unit(cap: &Cap, scalp: &Scalp, by_fiducials: bool, to_world: impl Fn(CapPoint) -> CapPoint) -> Aligned {
    let in_unit = |unit: LengthUnit| {
        let map = |point: CapPoint| WorldPoint(to_world(point.map(|length| length * unit.in_mm())));
        Aligned::through(cap, map, by_fiducials, unit::remark(cap, unit).into_iter().collect())
    };
    // In too small a unit a cap shrinks to a speck, which may well be nearer the scalp than a cap that is off.
    let extent = cap.sites.iter().map(|site| Vec3(site.position).norm()).fold(0.0, f64::max);
    let misfit = |unit: LengthUnit| (extent * unit.in_mm() < scalp.radii_mm()[0] / 3.0, in_unit(unit).misfit_mm(scalp));
    let best = || UNITS.map(|unit| (misfit(unit), unit)).into_iter().reduce(|a, b| if b.0 < a.0 { b } else { a });
    in_unit(cap.unit.or_else(|| Some(best()?.1)).unwrap_or(LengthUnit::Millimetre))
}

/// Turns and shifts the cap so that the two triangles of fiducials share their plane, centroid and line of the ears.
fn by_fiducials(cap: &Cap, own: &Landmarks, scalp: &Scalp, head: &Landmarks) -> Result<Aligned, ElectrodeError> {
    let growth = |unit: LengthUnit| head.size() / (own.size() * unit.in_mm());
    let likeliest = UNITS.into_iter().min_by(|&a, &b| growth(a).ln().abs().total_cmp(&growth(b).ln().abs()));
    let unit = cap.unit.or(likeliest).unwrap_or(LengthUnit::Millimetre);
    if growth(unit).ln().abs() > MOST_SCALING.ln() {
        unit::check_stated(cap, scalp)?;
        let hint = likeliest.filter(|&other| other != unit && growth(other).ln().abs() <= MOST_SCALING.ln());
        let hint = hint.map_or(String::new(), |_| ", so the unit that is stated for the cap's seems wrong".into());
        let (theirs, ours) = (own.size() * unit.in_mm(), head.size());
        return Err(ElectrodeError::BadFiducials(format!(
            "the cap's fiducials are {theirs:.1} mm apart on average, and the head's {ours:.1} mm{hint}"
        )));
    }
    let scale = if (growth(unit) - 1.0).abs() <= SAME_SIZE { 1.0 } else { growth(unit) };

    let (from, to) = (own.frame(), head.frame());
    let (pivot, goal) = (Triangle(own.three()).centroid(), Triangle(head.three()).centroid());
    let moved = |point: WorldPoint| {
        let step = (point - pivot) * (unit.in_mm() * scale);
        (0..3).fold(goal, |moved, axis| moved + to.column(axis) * from.column(axis).dot(step))
    };
    let residual = own.three().into_iter().zip(head.three()).map(|(a, b)| moved(a).distance(b)).fold(0.0, f64::max);
    let scaling = if scale == 1.0 { String::new() } else { format!(" and scaled by {scale:.3}") };
    let notice =
        format!("the cap was aligned by its fiducials{scaling}; they are within {residual:.1} mm of the head's");
    let remarks = unit::remark(cap, unit).into_iter().chain([Remark::Notice(notice)]).collect();
    let aligned = Aligned::through(cap, |point| moved(WorldPoint(point)), true, remarks);
    Ok(stretch::to_head(aligned, Some(own.three().map(moved)), scalp, head))
}
