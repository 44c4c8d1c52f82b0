//! The figures of many montages in a few spots, without their fields anywhere else.

use std::ops::Range;

use aldini_fault::{Blame, Result};
use aldini_leadfield::{Combined, Potentials, Share, Site, Statistics};
use aldini_model::{Direction, FieldMatrix, Waveform};
use rayon::prelude::*;

use crate::EVALUATING;
use crate::excitation::Excitation;
use crate::head::{MeshedHead, SolvedHead};
use crate::montage::{columns_at, reading};
use crate::outline::{self, Outline};
use crate::spot::Spot;

/// How many field vectors are held at once.
const VECTORS_AT_ONCE: usize = 1 << 21;

/// Some spots of a head, as the sites at which they are read.
pub struct Gauge<'a> {
    head: &'a SolvedHead,
    sites: Vec<Site>,
    /// The sites from here on are nodes, which have the mean field of their elements, as in a tissue's figures.
    first_node: usize,
    /// Each site's volume, and its direction into the cortex.
    cells: Vec<(f64, Option<Direction>)>,
    /// Each spot's sites, and whether it is a point.
    spots: Vec<(Range<usize>, bool)>,
}

impl<'a> Gauge<'a> {
    pub fn new(head: &'a SolvedHead, spots: &[Spot]) -> Result<Self> {
        let meshed = &*head.meshed;
        // The sites that are no nodes, and those that are.
        let (mut lists, mut parts) = ([Vec::new(), Vec::new()], Vec::new());
        for (spot, point) in spots.iter().zip(outline::sites_of_points(meshed, spots)?) {
            let (list, own) = match point.is_none().then(|| Outline::of(meshed, spot)).transpose()? {
                None => (0, Vec::from_iter(point.map(|site| (site, 0.0)))),
                Some(Outline::Samples(sample)) => {
                    let each_mm3 = sample.volume_mm3 / sample.sites.len() as f64;
                    (0, sample.sites.into_iter().map(|site| (site, each_mm3)).collect())
                }
                Some(Outline::Nodes(shares)) => (1, at_nodes(meshed, &shares)),
            };
            parts.push((list, lists[list].len(), own.len(), point.is_some()));
            lists[list].extend(own);
        }
        let (first_node, weighted) = (lists[0].len(), lists.concat());
        let range = |(list, at, count, is_point): (usize, usize, usize, bool)| {
            let first = list * first_node + at;
            (first..first + count, is_point)
        };
        let ranges = parts.into_iter().map(range).collect();
        let inwards = meshed.inwards()?;
        let cell = |(site, volume_mm3): &(Site, f64)| (*volume_mm3, inwards(site.position));
        let cells = weighted.par_iter().map(cell).collect();
        Ok(Self { head, sites: weighted.into_iter().map(|(site, _)| site).collect(), first_node, cells, spots: ranges })
    }

    /// For each montage, its figures in each spot.
    pub fn read(&self, montages: &[Excitation]) -> Result<Vec<Vec<Statistics>>> {
        let mut all = Vec::new();
        let widest = montages.iter().map(|montage| montage.components_a.len()).max().unwrap_or(1);
        for batch in montages.chunks((VECTORS_AT_ONCE / widest / self.sites.len().max(1)).max(1)) {
            let columns = Vec::from_iter(batch.iter().flat_map(|montage| montage.components_a.clone()));
            let potentials = Combined::new(&*self.head.potentials, &columns).failed(EVALUATING)?;
            let slopes = self.slopes(&potentials)?;
            let first = |at: usize| batch[..at].iter().map(|montage| montage.components_a.len()).sum();
            let figures =
                (0..batch.len()).into_par_iter().map(|at| self.sum_up(&slopes, first(at), batch[at].waveform));
            all.extend(figures.collect::<Option<Vec<_>>>().ok_or("a place has no volume").failed(EVALUATING)?);
        }
        Ok(all)
    }

    fn slopes(&self, potentials: &dyn Potentials) -> Result<FieldMatrix> {
        let (MeshedHead { mesh, conduction, .. }, (others, nodes)) =
            (&*self.head.meshed, self.sites.split_at(self.first_node));
        let at_others = conduction.slopes(mesh, others, potentials)?;
        let at_nodes = aldini_leadfield::electric_field(mesh, nodes, potentials).failed(EVALUATING)?;
        let values = [at_others.values(), at_nodes.values()].concat();
        FieldMatrix::new(self.sites.len(), potentials.columns(), values).failed(EVALUATING)
    }

    fn sum_up(&self, slopes: &FieldMatrix, column: usize, waveform: Waveform) -> Option<Vec<Statistics>> {
        let MeshedHead { conduction, tissue, .. } = &*self.head.meshed;
        let reading = |site: usize| {
            let fields =
                columns_at(slopes, site, column, waveform).map(|slope| conduction.field_of_slope(*tissue, slope));
            reading(waveform, fields, self.cells[site].0, self.cells[site].1)
        };
        let figures = |(sites, is_point): &(Range<usize>, bool)| match is_point {
            true => outline::at_point(reading(sites.start)),
            false => Statistics::of(sites.clone().map(reading).collect()),
        };
        self.spots.iter().map(figures).collect()
    }
}

/// Each node as a corner of one of the sampled tissue's elements, with its volume.
fn at_nodes(head: &MeshedHead, shares: &[Share]) -> Vec<(Site, f64)> {
    let mesh = &head.mesh;
    let mut element_of = vec![0; mesh.nodes().len()];
    for ((element, corners), tissue) in (0..).zip(mesh.elements()).zip(mesh.tissues()) {
        if *tissue == head.tissue {
            corners.iter().for_each(|&node| element_of[node as usize] = element);
        }
    }
    let site = |node: usize| Site { element: element_of[node], position: mesh.nodes()[node] };
    shares.iter().map(|share| (site(share.node as usize), share.volume_mm3)).collect()
}
