//! From a place to rows of the lead field.

mod inwards;

use std::sync::Arc;

use aldini_leadfield::Site;
use aldini_model::{Bounds, Direction, FieldMatrix, Vec3, WorldPoint};

use super::place::{REACH, Region};
use super::{Head, Place, Probe, Shape, Source};
use crate::Result;
use crate::error::Blame;
use crate::event::Notices;
use crate::stages::leadfield::Sampled;
use crate::study::Study;

/// How many points stand for a region.
const REGION_POINTS: usize = 2000;

/// The field at one place.
#[derive(Clone)]
pub(crate) struct TargetField {
    /// A point as it is used, or a region's centroid.
    pub position: WorldPoint,
    /// The current density at a point, or at points that are spread evenly through a region.
    pub field: FieldMatrix,
    /// Each point's share of the place. They sum to 1.
    pub weights: Vec<f64>,
    /// The direction into the cortex at each point, if it or the polarity was asked for.
    pub normals: Option<Vec<Direction>>,
    /// The lead field's sample points that belong to the place, and so are no nuisance.
    pub inside: Vec<usize>,
    /// A region's volume within the tissue, when there is a mesh.
    pub volume_mm3: Option<f64>,
    pub(super) region: Option<Region>,
    /// Where its points lie in the mesh, when there is one.
    pub(super) sites: Vec<Site>,
}

impl TargetField {
    fn new(points: &[WorldPoint], field: FieldMatrix, inside: Vec<usize>, region: Option<Region>) -> Self {
        let share = 1.0 / points.len() as f64;
        let position = points[0] + points.iter().fold(Vec3::ZERO, |sum, &point| sum + (point - points[0])) * share;
        let weights = vec![share; points.len()];
        Self { position, weights, field, normals: None, inside, volume_mm3: None, region, sites: Vec::new() }
    }
}

fn inside(region: Option<&Region>, samples: &[WorldPoint]) -> Vec<usize> {
    (0..samples.len()).filter(|&index| region.is_some_and(|region| region.holds_in_tissue(samples[index]))).collect()
}

pub(super) fn in_head(
    study: &Study,
    head: &Head,
    samples: &[WorldPoint],
    places: &[Place],
    notices: &Notices,
) -> Result<Vec<TargetField>> {
    let probe = Probe::in_mesh(study, head.mesh.clone())?;
    let tissue = &study.settings().leadfield.tissue;
    let resolve = |place: &Place| {
        let mut region = place.region(study, Some(&probe))?;
        if let (Some(region), Shape::Region(_) | Shape::Mask(_)) = (&mut region, &place.shape) {
            region.source = Some(Arc::new(Source::of(study, head.tissue)?));
        }
        region.iter().for_each(|region| region.warn(place, notices));
        let (sites, volume_mm3): (Vec<Site>, _) = match (&place.shape, &region) {
            (&Shape::Point(point), _) => {
                let site = aldini_leadfield::nearest(&head.mesh, Some(head.tissue), &[point], REACH)[0];
                if let Some(Site { position, .. }) = site.filter(|site| site.position != point) {
                    let moved = position.distance(point);
                    notices.note(format!(
                        "{} lies outside the tissue {tissue}, and moved {moved:.1} mm to {position}",
                        place.name
                    ));
                }
                (site.into_iter().collect(), None)
            }
            (_, Some(region)) => {
                let near = |point| region.source.is_some() || region.holds(point);
                let holds = |point| region.holds_in_tissue(point);
                let sample =
                    aldini_leadfield::sample_region(&head.mesh, head.tissue, region.bounds, near, holds, REGION_POINTS);
                (sample.sites, Some(sample.volume_mm3))
            }
            (_, None) => (Vec::new(), None),
        };
        if sites.is_empty() {
            return Err(place.misses(study, &probe)?);
        }
        let points: Vec<WorldPoint> = sites.iter().map(|site| site.position).collect();
        let normals = if place.needs_normal {
            Some(inwards::normals(place, &*head.normals(study)?, &points, tissue, notices)?)
        } else if place.needs_polarity {
            let middle = inwards::middle(head.mesh.nodes().iter().copied());
            Some(inwards::for_polarity(place, &*head.normals(study)?, &points, middle, notices))
        } else {
            None
        };
        let target = TargetField::new(&points, head.current_density(&sites)?, inside(region.as_ref(), samples), region);
        Ok(TargetField { normals, volume_mm3, sites, ..target })
    };
    places.iter().map(resolve).collect()
}

/// With no mesh, a point moves to the nearest sample point, and a region is the sample points in it.
pub(super) fn in_stored(
    study: &Study,
    Sampled { lead_field, normals, electrodes }: &Sampled,
    place: &Place,
    notices: &Notices,
) -> Result<TargetField> {
    if place.needs_normal && normals.is_none() {
        let remedy = "give the direction as a vector, or use a lead field on a surface";
        return Err(place.refuse("this stored lead field has no cortex to take a normal from", remedy));
    }
    let samples = lead_field.points();
    let region = place.region(study, None)?;
    region.iter().for_each(|region| region.warn(place, notices));
    let centre = match place.shape {
        Shape::Point(point) => point,
        _ => region.as_ref().map_or(WorldPoint::ORIGIN, |region| region.bounds.min.lerp(region.bounds.max, 0.5)),
    };
    let distances = samples.iter().map(|sample| sample.distance(centre)).enumerate();
    let (nearest, distance) = distances.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::INFINITY));
    let mut chosen = inside(region.as_ref(), samples);

    if region.is_none() {
        // The tissue reaches about one spacing of the points beyond them.
        let size = Bounds::around(samples.iter().copied()).map_or(Vec3::ZERO, Bounds::size);
        let reach = REACH.0 + (size[0] * size[1] * size[2] / samples.len() as f64).cbrt();
        if distance > reach {
            let cause =
                format!("{centre} is {distance:.1} mm from the nearest sample point, and may be at most {reach:.1} mm");
            return Err(place.refuse(cause, "give it in mm in the lead field's frame"));
        }
        if distance >= 0.05 {
            notices.note(format!(
                "{} moved {distance:.1} mm to the nearest sample point, {}",
                place.name, samples[nearest]
            ));
        }
        chosen.push(nearest);
    }
    if chosen.is_empty() {
        let cause =
            format!("it is empty: it holds no sample point, and the nearest is {distance:.1} mm from its middle");
        return Err(place.refuse(cause, "make it larger, or use a lead field with more points"));
    }
    let rows = chosen.iter().flat_map(|&index| lead_field.field().rows_at(index)).copied().collect();
    let field = FieldMatrix::new(chosen.len(), lead_field.field().electrodes(), rows).failed(&place.name)?;
    let points: Vec<WorldPoint> = chosen.iter().map(|&index| samples[index]).collect();
    let normals = match normals {
        _ if !place.needs_normal && !place.needs_polarity => None,
        Some(normals) => Some(chosen.iter().map(|&index| normals[index]).collect()),
        None => {
            // The electrodes outline the head even where the sample points cover only a part of the brain.
            let middle =
                inwards::middle(samples.iter().copied().chain(electrodes.iter().map(|electrode| electrode.centre)));
            Some(inwards::towards(middle, place, &points, "a stored lead field has no cortex", notices))
        }
    };
    Ok(TargetField { normals, ..TargetField::new(&points, field, chosen, region) })
}
