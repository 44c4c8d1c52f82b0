//! The surface that is as far from the white matter as from the grey matter's outer side.
//!
//! The head is sampled on a lattice of its own, so the surface is the same for every mesh of one anatomy.

mod contour;
mod depth;
mod net;

use aldini_model::{Surface, WorldPoint};

use self::depth::Depth;
use self::net::Net;
use crate::error::CortexError;
use crate::ribbon::Ribbon;

/// The lattice's step for an adult's head, and for any whose voxels are coarser.
const USUAL_STEP_MM: f64 = 1.0;

/// The steps along the grey matter's longest side: in a small head that has the detail, and at most.
const STEPS: f64 = 150.0;
const MOST_STEPS: f64 = 220.0;

/// An extracted middle surface.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Middle {
    /// Its triangles run anticlockwise when seen from the pial side. It is open where the white matter is bare.
    /// The coordinates are those of 32-bit numbers, as a file holds them.
    pub surface: Surface,
    /// The grey matter's median thickness on it.
    pub thickness_mm: f64,
    /// The area that was left out: separate small pieces, as in deep nuclei, and thin linings deep in the brain.
    pub left_out_mm2: f64,
    /// The share of the grey matter's volume that no path through grey matter joins to white matter.
    pub unattached_share: f64,
}

impl Ribbon<'_> {
    /// The middle surface. Where two banks of a sulcus touch, each has its own.
    pub fn middle(&self) -> Result<Middle, CortexError> {
        if self.white().is_empty() {
            return Err(CortexError::NoWhite);
        }
        let side_mm = self.bounds.longest_side_mm();
        let step_mm = self.source.detail_mm().max(side_mm / STEPS).min(USUAL_STEP_MM).max(side_mm / MOST_STEPS);
        let depth = Depth::of(self, &self.source.sample(self.bounds, step_mm)?);
        let (edges, triangles) = contour::of(&depth.grid, |offset| depth.is_inner(offset));
        let mut net = Net::new(edges.iter().map(|&edge| depth.knot(edge)).collect(), triangles);
        net.smooth();
        net.drop_bare();
        let whole = net.area();
        net.drop_linings();
        net.drop_small_pieces();
        let left_out = whole - net.area();
        let thickness = net.median_thickness().ok_or(CortexError::NoSheet)?;
        let (places, triangles) = net.into_parts();
        let rounded = |place| WorldPoint(depth.grid.to_world(place).0.map(|mm| f64::from(mm as f32)));
        Ok(Middle {
            surface: Surface::new(places.into_iter().map(rounded).collect(), triangles)?,
            thickness_mm: thickness * step_mm,
            left_out_mm2: left_out * step_mm * step_mm,
            unattached_share: depth.unattached_share(),
        })
    }
}
