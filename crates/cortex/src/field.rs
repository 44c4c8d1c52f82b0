//! One field on the cortex, and its figures by area.

use std::sync::Arc;

use aldini_leadfield::{Reading, Statistics};
use aldini_model::{Vec3, Waveform};
use serde::{Deserialize, Serialize};

use crate::error::{CortexError, require_count};
use crate::sheet::Cortex;

/// The places in a vertex's sizes.
const MAGNITUDE: usize = 0;
const NORMAL: usize = 1;
const TANGENTIAL: usize = 2;

/// The electric field in V/m at the vertices of a cortex. A vertex that is far from the grey matter has none, and its
/// magnitude and components are NaN.
///
/// For two circuits or with phases, each figure is the envelope or the amplitude: at its greatest, along the normal,
/// or at its greatest along the surface. None has a sign.
#[derive(Debug, Clone)]
pub struct CortexField {
    cortex: Arc<Cortex>,
    vectors: Vec<Option<Vec3>>,
    waveform: Waveform,
    /// Empty for a direct current.
    components: Vec<Option<[Vec3; 2]>>,
}

/// What a field amounts to on a part of the cortex. Every figure is weighted by area.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CortexFigures {
    /// The area that has a field.
    pub area_mm2: f64,
    /// The mean of |E|.
    pub mean_v_per_m: f64,
    /// The median of |E|.
    pub median_v_per_m: f64,
    /// The root mean square of |E|.
    pub rms_v_per_m: f64,
    /// The 99.9th percentile of |E|.
    pub peak_v_per_m: f64,
    /// The mean of the component towards the white matter.
    pub normal_mean_v_per_m: f64,
    /// The mean of that component's size.
    pub normal_mean_abs_v_per_m: f64,
    /// The 99.9th percentile of that size.
    pub normal_peak_v_per_m: f64,
    /// The mean of the size of the component along the surface.
    pub tangential_mean_v_per_m: f64,
    /// The 99.9th percentile of that size.
    pub tangential_peak_v_per_m: f64,
    /// The area where |E| is at least half of its peak.
    pub focality_50_mm2: f64,
    /// The area where |E| is at least three quarters of its peak.
    pub focality_75_mm2: f64,
}

impl CortexField {
    /// A field from an entry for each vertex.
    pub fn new(cortex: Arc<Cortex>, vectors: Vec<Option<Vec3>>) -> Result<Self, CortexError> {
        require_count(vectors.len(), cortex.vertices().len())?;
        Ok(Self { cortex, vectors, waveform: Waveform::Direct, components: Vec::new() })
    }

    /// A field from those of a waveform's components at each vertex.
    pub fn of_components(
        cortex: Arc<Cortex>,
        waveform: Waveform,
        components: Vec<Option<[Vec3; 2]>>,
    ) -> Result<Self, CortexError> {
        let plain = Self::new(cortex, components.iter().map(|&fields| Some(waveform.strongest(fields?))).collect())?;
        Ok(if waveform.is_direct() { plain } else { Self { waveform, components, ..plain } })
    }

    /// The cortex that it is on.
    pub fn cortex(&self) -> &Arc<Cortex> {
        &self.cortex
    }

    /// E at each vertex. With two components, it is their strength along the direction that has it.
    pub fn vectors(&self) -> &[Option<Vec3>] {
        &self.vectors
    }

    /// |E| at each vertex.
    pub fn magnitude(&self) -> Vec<f64> {
        self.each(MAGNITUDE)
    }

    /// E·n at each vertex. It is positive where current enters the cortex, as under an anode.
    pub fn normal(&self) -> Vec<f64> {
        self.each(NORMAL)
    }

    /// |E × n| at each vertex.
    pub fn tangential(&self) -> Vec<f64> {
        self.each(TANGENTIAL)
    }

    /// The magnitude, the normal part and the tangential one at a vertex.
    fn sizes(&self, vertex: usize) -> Option<[f64; 3]> {
        let (field, normal) = (self.vectors[vertex]?, self.cortex.normals()[vertex]);
        let fields = self.components.get(vertex).copied().flatten().unwrap_or([field; 2]);
        let inward = self.waveform.along(fields.map(|field| field.dot(normal)));
        Some([field.norm(), inward, self.waveform.strength(fields.map(|field| field.cross(normal)))])
    }

    fn each(&self, size: usize) -> Vec<f64> {
        (0..self.vectors.len()).map(|vertex| self.sizes(vertex).map_or(f64::NAN, |sizes| sizes[size])).collect()
    }

    /// The figures of the vertices that are chosen by their numbers, unless none of them has a field.
    pub fn figures(&self, is_chosen: impl Fn(usize) -> bool) -> Option<CortexFigures> {
        let chosen = (0..self.vectors.len()).filter(|&vertex| is_chosen(vertex));
        let chosen: Vec<(usize, [f64; 3])> = chosen.filter_map(|vertex| Some((vertex, self.sizes(vertex)?))).collect();
        // The weights of these statistics are areas.
        let of = |size: usize| {
            let reading = |&(vertex, sizes): &(usize, [f64; 3])| {
                Reading::new(self.cortex.areas_mm2()[vertex], sizes[size].abs(), Some(sizes[NORMAL]))
            };
            Statistics::of(chosen.iter().map(reading).collect())
        };
        let (whole, across, along) = (of(MAGNITUDE)?, of(NORMAL)?, of(TANGENTIAL)?);
        Some(CortexFigures {
            area_mm2: whole.volume_mm3,
            mean_v_per_m: whole.mean_v_per_m,
            median_v_per_m: whole.median_v_per_m,
            rms_v_per_m: whole.rms_v_per_m,
            peak_v_per_m: whole.peak_v_per_m,
            normal_mean_v_per_m: whole.normal_mean_v_per_m?,
            normal_mean_abs_v_per_m: across.mean_v_per_m,
            normal_peak_v_per_m: across.peak_v_per_m,
            tangential_mean_v_per_m: along.mean_v_per_m,
            tangential_peak_v_per_m: along.peak_v_per_m,
            focality_50_mm2: whole.focality_50_mm3,
            focality_75_mm2: whole.focality_75_mm3,
        })
    }
}
