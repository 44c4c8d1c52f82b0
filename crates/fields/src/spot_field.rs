//! From a spot to rows of the lead field.

use aldini_fault::{Blame, Notices, Result};
use aldini_leadfield::{Potentials, Site};
use aldini_model::target::Strength;
use aldini_model::{Bounds, Direction, FieldMatrix, Vec3, WorldPoint};

use crate::head::{MeshedHead, SolvedHead};
use crate::inwards;
use crate::points::SampledField;
use crate::spot::{Extent, REACH, Spot, Zone};

/// How many points stand for a region.
const REGION_POINTS: usize = 2000;

/// What is wanted of the direction into the cortex at a spot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Inwards {
    Unneeded,
    /// Only to tell a montage from its reverse, for which a rough one will do.
    Polarity,
    Normal,
}

/// The field of each electrode at one spot.
#[derive(Clone)]
pub struct SpotField {
    /// A point as it is used, or a region's centroid.
    pub position: WorldPoint,
    /// The current density at a point, or at points that are spread evenly through a region.
    pub field: FieldMatrix,
    /// In a tissue with tensors, σE at the same points, with the tissue's own σ.
    pub plain: Option<FieldMatrix>,
    /// Whether `field` is that too, because the spot's threshold or ceiling is in V/m.
    pub(crate) is_plain: bool,
    /// Each point's share of the spot. They sum to 1.
    pub weights: Vec<f64>,
    /// The direction into the cortex at each point, if it was asked for.
    pub normals: Option<Vec<Direction>>,
    /// The lead field's sample points that belong to the spot, and so are no nuisance.
    pub inside: Vec<usize>,
    /// A region's volume within the tissue, when there is a mesh.
    pub volume_mm3: Option<f64>,
    pub(crate) zone: Option<Zone>,
    /// Where its points lie in the mesh, when there is one.
    pub(crate) sites: Vec<Site>,
}

fn inside(zone: Option<&Zone>, samples: &[WorldPoint]) -> Vec<usize> {
    (0..samples.len()).filter(|&index| zone.is_some_and(|zone| zone.holds_in_tissue(samples[index]))).collect()
}

pub(crate) fn sample(head: &MeshedHead, zone: &Zone) -> aldini_leadfield::RegionSample {
    let (near, within) = (|point| zone.has_rim() || zone.holds(point), |point| zone.holds_in_tissue(point));
    aldini_leadfield::sample_region(&head.mesh, head.tissue, zone.bounds, near, within, REGION_POINTS)
}

impl SpotField {
    fn new(points: &[WorldPoint], field: FieldMatrix, inside: Vec<usize>, zone: Option<Zone>) -> Self {
        let share = 1.0 / points.len() as f64;
        let position = points[0] + points.iter().fold(Vec3::ZERO, |sum, &point| sum + (point - points[0])) * share;
        let weights = vec![share; points.len()];
        Self {
            position,
            weights,
            field,
            plain: None,
            is_plain: false,
            normals: None,
            inside,
            volume_mm3: None,
            zone,
            sites: Vec::new(),
        }
    }

    pub(crate) fn in_head(
        solved: &SolvedHead,
        samples: &[WorldPoint],
        spot: &Spot,
        wanted: Inwards,
        notices: &Notices,
    ) -> Result<Self> {
        let (head, finder) = (&*solved.meshed, solved.meshed.finder());
        let zone = spot.zone(Some(&finder))?;
        let (sites, volume_mm3): (Vec<Site>, _) = match (&spot.extent, &zone) {
            (&Extent::Point(point), _) => {
                let site = aldini_leadfield::nearest(&head.mesh, Some(head.tissue), &[point], REACH)[0];
                if let Some(Site { position, .. }) = site.filter(|site| site.position.distance(point) >= 0.05) {
                    let (name, tissue, moved) = (&spot.name, finder.name, position.distance(point));
                    notices.note(format!(
                        "{name} lies outside the tissue {tissue}, and moved {moved:.1} mm to {position}"
                    ));
                }
                (site.into_iter().collect(), None)
            }
            (_, Some(zone)) => {
                let sample = sample(head, zone);
                (sample.sites, Some(sample.volume_mm3))
            }
            (_, None) => (Vec::new(), None),
        };
        if sites.is_empty() {
            return Err(spot.misses(&finder)?);
        }
        let points: Vec<WorldPoint> = sites.iter().map(|site| site.position).collect();
        let normals = match wanted {
            Inwards::Unneeded => None,
            Inwards::Normal => {
                let normals = inwards::normals(spot, head.normals()?, &points, finder.name, notices)?;
                Some(inwards::from_surface(head, spot, &points, normals, notices))
            }
            Inwards::Polarity => {
                let middle = head.mesh.bounds().map_or(WorldPoint::ORIGIN, Bounds::middle);
                Some(inwards::for_polarity(spot, head.normals()?, &points, middle, notices))
            }
        };
        let found = Self::new(&points, solved.current_density(&sites)?, inside(zone.as_ref(), samples), zone);
        let plain =
            head.has_tensors().then(|| head.conduction.without_tensors(&head.mesh, &sites, found.field.clone()));
        Ok(Self { normals, volume_mm3, plain: plain.transpose()?, sites, ..found })
    }

    /// Where J does not follow E, a limit in V/m can be kept only by judging the spot by σE in place of J.
    pub fn judged_against(mut self, limit: Option<Strength>, spot: &Spot, notices: &Notices) -> Self {
        if let (Some(plain), Some(Strength::Field(_))) = (&self.plain, limit) {
            (self.field, self.is_plain) = (plain.clone(), true);
            notices.note(format!(
                "{} has its limit in V/m and lies in a tissue with tensors, so its figures in A/m² are the electric \
                 field times the tissue's conductivity, rather than the current density",
                spot.name
            ));
        }
        self
    }

    /// What `field` would hold for other potentials in the same head, and σE.
    pub fn of_potentials(&self, head: &MeshedHead, potentials: &dyn Potentials) -> Result<[FieldMatrix; 2]> {
        let density = head.conduction.current_density(&head.mesh, &self.sites, potentials)?;
        let plain = head.conduction.without_tensors(&head.mesh, &self.sites, density.clone())?;
        Ok([if self.is_plain { plain.clone() } else { density }, plain])
    }

    /// With no mesh, a point moves to the nearest sample point, and a region is the sample points in it.
    pub(crate) fn in_stored(stored: &SampledField, spot: &Spot, wanted: Inwards, notices: &Notices) -> Result<Self> {
        if wanted == Inwards::Normal && stored.normals.is_none() {
            let remedy = "give the direction as a vector, or use a lead field on a surface";
            return Err(spot.refuse("this stored lead field has no cortex to take a normal from", remedy));
        }
        let (samples, all, zone) = (stored.lead_field.points(), stored.lead_field.field(), spot.zone(None)?);
        let chosen = choose(samples, spot, zone.as_ref(), notices)?;
        let rows = chosen.iter().flat_map(|&index| all.rows_at(index)).copied().collect();
        let field = FieldMatrix::new(chosen.len(), all.electrodes(), rows).failed(&spot.name)?;
        let points: Vec<WorldPoint> = chosen.iter().map(|&index| samples[index]).collect();
        let normals = match (wanted, &stored.normals) {
            (Inwards::Unneeded, _) => None,
            (_, Some(normals)) => Some(chosen.iter().map(|&index| normals[index]).collect()),
            (_, None) => {
                // The electrodes outline the head even where the sample points cover only a part of the brain.
                let electrodes = stored.electrodes.iter().map(|electrode| electrode.centre);
                let middle = Bounds::middle_of(samples.iter().copied().chain(electrodes));
                Some(inwards::towards(middle, spot, &points, "a stored lead field has no cortex", notices))
            }
        };
        Ok(Self { normals, ..Self::new(&points, field, chosen, zone) })
    }
}

/// The sample points that stand for a spot.
fn choose(samples: &[WorldPoint], spot: &Spot, zone: Option<&Zone>, notices: &Notices) -> Result<Vec<usize>> {
    let centre = match spot.extent {
        Extent::Point(point) => point,
        _ => zone.map_or(WorldPoint::ORIGIN, Zone::middle),
    };
    let distances = samples.iter().map(|sample| sample.distance(centre)).enumerate();
    let (nearest, distance) = distances.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::INFINITY));
    if zone.is_some() {
        let cause =
            format!("it is empty: it holds no sample point, and the nearest is {distance:.1} mm from its middle");
        let chosen = Some(inside(zone, samples)).filter(|chosen| !chosen.is_empty());
        return chosen.ok_or_else(|| spot.refuse(cause, "make it larger, or use a lead field with more points"));
    }
    // The tissue reaches about one spacing of the points beyond them.
    let size = Bounds::around(samples.iter().copied()).map_or(Vec3::ZERO, Bounds::size);
    let reach = REACH.0 + (size[0] * size[1] * size[2] / samples.len() as f64).cbrt();
    if distance > reach {
        let cause =
            format!("{centre} is {distance:.1} mm from the nearest sample point, and may be at most {reach:.1} mm");
        return Err(spot.refuse(cause, "give it in mm in the lead field's frame"));
    }
    if distance >= 0.05 {
        notices.note(format!("{} moved {distance:.1} mm to the nearest sample point, {}", spot.name, samples[nearest]));
    }
    Ok(vec![nearest])
}
