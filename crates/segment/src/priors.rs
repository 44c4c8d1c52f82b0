//! Tissue probabilities in MNI space.

use aldini_model::{Volume, WorldPoint};

use crate::SegmentError;
use crate::lattice::trilinear;
use crate::statistics::correlation;

/// The least correlation of a user's map of white or grey matter with the template's.
const LEAST_LIKENESS: f64 = 0.6;

/// Maps of the tissues' probabilities in MNI space, in place of the built-in ones.
#[derive(Debug, Clone, PartialEq)]
pub struct Priors {
    pub(crate) white: Volume<f32>,
    pub(crate) grey: Volume<f32>,
    /// CSF, bone, soft tissue and air.
    pub(crate) outer: Option<[Volume<f32>; 4]>,
}

impl Priors {
    /// Priors from six maps on one grid, in the order of SPM's `TPM.nii`: grey matter, white matter, CSF, bone, soft
    /// tissue and air. They may be on any common scale. Maps in another order or space are refused.
    pub fn new(maps: Vec<Volume<f32>>) -> Result<Self, SegmentError> {
        let bad = |cause| SegmentError::BadPriors { cause };
        let mut maps: [Volume<f32>; 6] = maps.try_into().map_err(|_| bad("are not six maps"))?;
        let grid = *maps[0].grid();
        if maps.iter().any(|map| *map.grid() != grid) {
            return Err(bad("lie on different grids"));
        }
        if maps.iter().flat_map(Volume::values).any(|value| value.is_infinite() || *value < -0.01) {
            return Err(bad("hold values that are no probabilities"));
        }
        for at in 0..grid.voxel_count() {
            // `max` also makes 0 of NaN.
            let values = maps.each_ref().map(|map| f64::from(map.values()[at].max(0.0)));
            let total: f64 = values.iter().sum();
            for (map, value) in maps.iter_mut().zip(values) {
                map.values_mut()[at] = if total > 0.0 { (value / total) as f32 } else { 0.0 };
            }
        }

        let [grey, white, outer @ ..] = maps;
        if likeness(&grey, aldini_templates::grey()).min(likeness(&white, aldini_templates::white())) < LEAST_LIKENESS {
            return Err(bad("do not start with grey and white matter in MNI space"));
        }
        if !lie_in_order(&outer) {
            return Err(bad("do not have CSF, bone, soft tissue and air in that order above the brain"));
        }
        Ok(Self { white, grey, outer: Some(outer) })
    }

    pub(crate) fn built_in() -> Self {
        let scaled = |map: &Volume<u8>| map.map(|&value| f32::from(value) / 255.0);
        Self { white: scaled(aldini_templates::white()), grey: scaled(aldini_templates::grey()), outer: None }
    }
}

fn likeness(map: &Volume<f32>, template: &Volume<u8>) -> f64 {
    let grid = template.grid();
    correlation(template.values().iter().enumerate().step_by(97).map(|(at, &value)| {
        let mni = grid.centre(at).0.map(|mm| mm as f32);
        (probability(map, mni).unwrap_or(0.0), f32::from(value))
    }))
}

/// Whether the maps' centres of mass follow one another on the way out through the top of the head.
fn lie_in_order(maps: &[Volume<f32>; 4]) -> bool {
    let centres = maps.each_ref().map(|map| {
        let line = (50..130).filter_map(|z| Some((z as f32, probability(map, [35.0, -20.0, z as f32])?)));
        line.clone().map(|(z, mass)| z * mass).sum::<f32>() / line.map(|(_, mass)| mass).sum::<f32>()
    });
    centres.is_sorted()
}

/// A map's value at a position in MNI space, if it reaches there.
#[inline]
pub(crate) fn probability(map: &Volume<f32>, mni: [f32; 3]) -> Option<f32> {
    let (shape, place) = (map.grid().shape(), map.grid().to_voxel(WorldPoint(mni.map(f64::from))));
    let inside = (0..3).all(|axis| place[axis] > -0.5 && place[axis] < shape[axis] as f64 - 0.5);
    inside.then(|| trilinear(shape, map.values(), place.map(|index| index as f32)))
}
