//! The field of one montage: at points, in elements, and summed up over tissues and regions.
//!
//! With two components, every strength is the greatest envelope or amplitude, and every normal part is that along the
//! normal, which has no sign.

use std::sync::{Arc, OnceLock};

use aldini_fault::{Blame, Result};
use aldini_leadfield::{Combined, PotentialTable, Potentials, Reading, Recovery, Share, Site, Statistics};
use aldini_model::atlas::Atlas;
use aldini_model::{Direction, FieldMatrix, TissueId, Vec3, Waveform, WorldPoint};
use rayon::prelude::*;

use crate::EVALUATING;
use crate::excitation::Excitation;
use crate::head::{MeshedHead, SolvedHead, once};
use crate::outline::{self, Outline};
use crate::rim::Rim;
use crate::spot::{Extent, Spot};

pub struct MontageField {
    pub head: Arc<MeshedHead>,
    pub waveform: Waveform,
    /// A column for each component.
    pub potential: PotentialTable,
    /// Those of the sampled tissue.
    readings: OnceLock<Readings>,
}

/// The field at each node of a tissue, in the nodes' order.
type Readings = Vec<(u32, Reading)>;

impl MontageField {
    /// There is a direct current for each of the head's electrodes.
    pub fn new(head: &SolvedHead, currents_a: &[f64]) -> Result<Self> {
        Self::of(head, &Excitation::direct(currents_a.to_vec()))
    }

    pub fn of(head: &SolvedHead, currents: &Excitation) -> Result<Self> {
        Self::combining(&head.meshed, &*head.potentials, currents)
    }

    fn combining(head: &Arc<MeshedHead>, potentials: &dyn Potentials, weights: &Excitation) -> Result<Self> {
        let combined = Combined::new(potentials, &weights.components_a);
        let potential =
            combined.and_then(|combined| PotentialTable::read(&combined)).failed("adding up the potential")?;
        Ok(Self { head: head.clone(), waveform: weights.waveform, potential, readings: OnceLock::new() })
    }

    /// The field of one component alone, such as a carrier.
    pub fn component(&self, own: usize) -> Result<Self> {
        let weights = (0..self.waveform.components()).map(|other| f64::from(other == own)).collect();
        Self::combining(&self.head, &self.potential, &Excitation::direct(weights))
    }

    /// The recovered E in V/m of both components, or of the only one twice.
    pub fn components_at_sites(&self, sites: &[Site]) -> Result<Vec<[Vec3; 2]>> {
        Ok(self.of_slopes(sites, &self.head.conduction.slopes(&self.head.mesh, sites, &self.potential)?))
    }

    /// As [`Self::at_sites`] for a whole image. A fit costs much, so other tissues than the sampled one are averaged.
    pub fn at_voxels(&self, sites: &[Site]) -> Result<Vec<Vec3>> {
        let head = &*self.head;
        let recovery =
            |tissue| if tissue == head.tissue { head.conduction.recovery(tissue) } else { Recovery::Average };
        let slopes =
            aldini_leadfield::recovered_field(&head.mesh, sites, &self.potential, recovery).failed(EVALUATING)?;
        Ok(self.of_slopes(sites, &slopes).into_iter().map(|fields| self.waveform.strongest(fields)).collect())
    }

    fn of_slopes(&self, sites: &[Site], slopes: &FieldMatrix) -> Vec<[Vec3; 2]> {
        let fields = |(at, site): (usize, &Site)| {
            columns_at(slopes, at, 0, self.waveform).map(|slope| self.in_element(site.element as usize, slope))
        };
        sites.iter().enumerate().map(fields).collect()
    }

    /// The recovered E in V/m. With two components, it is their strength along the direction that has it.
    pub fn at_sites(&self, sites: &[Site]) -> Result<Vec<Vec3>> {
        Ok(self.components_at_sites(sites)?.into_iter().map(|fields| self.waveform.strongest(fields)).collect())
    }

    /// The components at any points, of which those outside the head have none.
    pub fn components_at(&self, points: &[WorldPoint]) -> Result<Vec<Option<[Vec3; 2]>>> {
        let found = aldini_leadfield::locate(&self.head.mesh, None, points);
        let mut fields = self.components_at_sites(&Vec::from_iter(found.iter().copied().flatten()))?.into_iter();
        Ok(found.iter().map(|site| site.and_then(|_| fields.next())).collect())
    }

    /// As [`Self::at_sites`], at any points.
    pub fn at(&self, points: &[WorldPoint]) -> Result<Vec<Option<Vec3>>> {
        Ok(self.components_at(points)?.into_iter().map(|fields| Some(self.waveform.strongest(fields?))).collect())
    }

    /// Each element's own, constant E in V/m of one component, by its number.
    pub fn by_element(&self, component: usize) -> Result<impl Fn(usize) -> Vec3> {
        let slopes =
            aldini_leadfield::element_fields(&self.head.mesh, &self.potential, component).failed(EVALUATING)?;
        Ok(move |element: usize| self.in_element(element, Vec3(slopes[element].map(f64::from))))
    }

    fn in_element(&self, element: usize, slope: Vec3) -> Vec3 {
        self.head.conduction.field_of_slope(self.head.mesh.tissues()[element], slope)
    }

    /// None for a tissue that the mesh lacks.
    pub fn in_tissue(&self, tissue: TissueId) -> Result<Option<Statistics>> {
        let of = |readings: &Readings| Statistics::of(readings.iter().map(|&(_, reading)| reading).collect());
        Ok(if tissue == self.head.tissue { of(self.sampled()?) } else { of(&self.read(tissue)?) })
    }

    /// Each region of an atlas that has some of the sampled tissue, the strongest mean field first.
    pub fn in_regions(&self, atlas: &Atlas, rim: Option<&Rim>) -> Result<Vec<(String, Statistics)>> {
        let region_at = |point| atlas.region_at(Rim::place_of(rim, point)).map(|region| region as u32);
        let (shares, readings) =
            (aldini_leadfield::shares(&self.head.mesh, self.head.tissue, region_at), self.sampled()?);
        let region =
            |own: &[Share]| Some((atlas.regions()[own[0].region as usize].name.clone(), sum_up(own, readings)?));
        let mut found: Vec<_> = shares.par_chunk_by(|a, b| a.region == b.region).filter_map(region).collect();
        found.sort_by(|a, b| b.1.mean_v_per_m.total_cmp(&a.1.mean_v_per_m));
        Ok(found)
    }

    pub fn in_spot(&self, spot: &Spot) -> Result<Statistics> {
        if matches!(spot.extent, Extent::Point(_)) {
            return Err(spot.refuse("a point has no volume", "give a ball, or ask for the field at the point"));
        }
        let found = match Outline::of(&self.head, spot)? {
            Outline::Nodes(shares) => sum_up(&shares, self.sampled()?),
            Outline::Samples(sample) => {
                Statistics::of(self.at_samples(&sample.sites, sample.volume_mm3 / sample.sites.len() as f64)?)
            }
        };
        found.ok_or("it has no volume").failed(&spot.name)
    }

    /// The same for spots that may be points, each of which has its own field for every figure.
    pub fn in_spots(&self, spots: &[Spot]) -> Result<Vec<Statistics>> {
        let points = outline::sites_of_points(&self.head, spots)?;
        let sites: Vec<Site> = points.iter().copied().flatten().collect();
        let mut readings = if sites.is_empty() { Vec::new() } else { self.at_samples(&sites, 0.0)? }.into_iter();
        let figures = |(spot, point): (&Spot, Option<Site>)| match point.and_then(|_| readings.next()) {
            Some(reading) => outline::at_point(reading).ok_or("it has no field").failed(&spot.name),
            None => self.in_spot(spot),
        };
        spots.iter().zip(points).map(figures).collect()
    }

    fn at_samples(&self, sites: &[Site], each_mm3: f64) -> Result<Vec<Reading>> {
        let inwards = self.head.inwards()?;
        let read =
            |(site, fields): (&Site, [Vec3; 2])| reading(self.waveform, fields, each_mm3, inwards(site.position));
        Ok(sites.iter().zip(self.components_at_sites(sites)?).map(read).collect())
    }

    fn sampled(&self) -> Result<&Readings> {
        once(&self.readings, || self.read(self.head.tissue))
    }

    fn read(&self, tissue: TissueId) -> Result<Readings> {
        let head = &*self.head;
        let at_nodes = |own: &Self| {
            aldini_leadfield::nodal_fields(&head.mesh, tissue, &own.potential).failed("recovering the field")
        };
        let all: Vec<_> = match self.waveform {
            Waveform::Direct => vec![at_nodes(self)?],
            _ => (0..2).map(|own| at_nodes(&self.component(own)?)).collect::<Result<_>>()?,
        };
        let inwards = (tissue == head.tissue).then(|| head.inwards()).transpose()?;
        let readings = all[0].par_iter().zip(&all[all.len() - 1]).map(|(at, last)| {
            let fields = [at.field, last.field].map(|slope| head.conduction.field_of_slope(tissue, slope));
            let normal = inwards.as_ref().and_then(|inwards| inwards(head.mesh.nodes()[at.node as usize]));
            (at.node, reading(self.waveform, fields, at.volume_mm3, normal))
        });
        Ok(readings.collect())
    }
}

/// The vectors at a place of a waveform's components, whose columns start at `first`.
pub(crate) fn columns_at(field: &FieldMatrix, place: usize, first: usize, waveform: Waveform) -> [Vec3; 2] {
    let vector = |column: usize| Vec3([0, 1, 2].map(|axis| field.rows_at(place)[axis * field.electrodes() + column]));
    [first, first + waveform.components() - 1].map(vector)
}

pub(crate) fn reading(waveform: Waveform, fields: [Vec3; 2], volume_mm3: f64, inwards: Option<Direction>) -> Reading {
    let normal = inwards.map(|inwards| waveform.along(fields.map(|field| inwards.vector().dot(field))));
    Reading::new(volume_mm3, waveform.strength(fields), normal)
}

fn sum_up(shares: &[Share], readings: &Readings) -> Option<Statistics> {
    let at = |node: u32| readings[readings.partition_point(|&(other, _)| other < node)].1;
    Statistics::of(
        shares
            .iter()
            .map(|share| {
                let whole = at(share.node);
                Reading::new(share.volume_mm3, whole.strength, whole.normal)
            })
            .collect(),
    )
}
