//! Probability maps as a function of position.

use aldini_model::{Grid, Volume, WorldPoint};
use rayon::prelude::*;

use super::cells::Cells;
use super::crop::Crop;
use crate::sources::{BARE, Paint, painted};
use crate::{ImportError, Named, Tissue};

/// Probabilities are kept as bytes, as SPM writes them.
const CERTAIN: u8 = u8::MAX;

/// The tissue of greatest interpolated probability. What the maps leave over is the probability of no tissue.
pub(crate) struct ProbabilityField {
    cells: Cells,
    /// The paint of each class, from bare upwards.
    classes: Vec<Paint>,
    /// For each voxel, the probability of each class.
    probabilities: Vec<u8>,
}

impl ProbabilityField {
    /// The tissues' maps, if they have any, on the grid of the widest.
    pub fn new(tissues: &[Tissue], warnings: &mut Vec<String>) -> Result<Option<Self>, ImportError> {
        let (mut classes, mut maps) = (vec![BARE], Vec::new());
        for (paint, tissue) in painted(tissues).filter(|(_, tissue)| !tissue.probabilities.is_empty()) {
            for map in &tissue.probabilities {
                let bytes = quantise(map, warnings)?;
                maps.push((classes.len(), Crop::around(&bytes, |_| true).cut(&bytes)));
            }
            classes.push(paint);
        }
        let field_of_view =
            |grid: &Grid| grid.shape().map(|side| side - 2).iter().product::<usize>() as f64 * grid.voxel_volume_mm3();
        let grids = maps.iter().map(|(_, map)| *map.grid());
        let Some(grid) = grids.max_by(|a, b| field_of_view(a).total_cmp(&field_of_view(b))) else { return Ok(None) };

        let mut probabilities = vec![0_u8; grid.voxel_count() * classes.len()];
        for (class, map) in maps {
            let map = if *map.grid() == grid { map } else { resample(&map, &grid) };
            probabilities.par_chunks_mut(classes.len()).zip(map.values()).for_each(|(voxel, &probability)| {
                voxel[class] = voxel[class].saturating_add(probability);
            });
        }
        let most_probable = |voxel: &mut [u8]| {
            voxel[0] = voxel.iter().fold(CERTAIN, |rest, &probability| rest.saturating_sub(probability));
            voxel.iter().zip(&classes).max().map_or(BARE, |(_, &paint)| paint)
        };
        let paints = probabilities.par_chunks_mut(classes.len()).map(most_probable).collect();
        let cells = Cells::new(Volume::new(grid, paints).expect("there is a paint for each voxel"));
        Ok(Some(Self { cells, classes, probabilities }))
    }

    /// The most probable tissue at each voxel centre.
    pub fn paints(&self) -> &Volume<Paint> {
        self.cells.paints()
    }

    /// Whether the maps are masks, which say no more than labels do.
    pub fn is_certain(&self) -> bool {
        self.probabilities.iter().all(|&probability| probability == 0 || probability == CERTAIN)
    }

    #[inline]
    pub fn paint_at(&self, point: WorldPoint) -> Paint {
        let Some(spot) = self.cells.locate(point) else { return BARE };
        if self.cells.rank(spot.cell).is_none() {
            return self.cells.paint(spot.cell);
        }
        let weights = spot.weights();
        let corners =
            self.cells.corner_offsets(spot.cell).map(|voxel| &self.probabilities[voxel * self.classes.len()..]);
        let mut best = (0.0, BARE);
        for (class, &paint) in self.classes.iter().enumerate() {
            let probability = corners.iter().zip(weights).map(|(voxel, weight)| f32::from(voxel[class]) * weight).sum();
            if probability >= best.0 {
                best = (probability, paint);
            }
        }
        best.1
    }
}

/// A map as bytes. NaN, which SPM writes outside its mask, counts as 0.
fn quantise(map: &Named<Volume<f32>>, warnings: &mut Vec<String>) -> Result<Volume<u8>, ImportError> {
    let values = map.content.values().iter();
    let (least, most) = values.fold((0.0_f32, 0.0_f32), |(least, most), &value| (least.min(value), most.max(value)));
    // Spline resampling overshoots a little at both ends.
    let scales = [(1.0, 0.0..=1.5), (100.0, 90.0..=101.0), (255.0, 230.0..=256.0)];
    let Some((scale, _)) = scales.into_iter().find(|(scale, peak)| peak.contains(&most) && least >= -0.5 * scale)
    else {
        return Err(ImportError::NotProbabilities { file: map.name.clone(), least, most });
    };
    if scale != 1.0 {
        warnings.push(format!("{}: its values reach {most}, so {scale} is taken to mean certain", map.name));
    }
    Ok(map.content.map(|value| (value / scale * f32::from(CERTAIN) + 0.5) as u8))
}

/// Trilinear interpolation on another grid, whose outermost voxels stay blank.
fn resample(map: &Volume<u8>, grid: &Grid) -> Volume<u8> {
    let cells = Cells::new(map.clone());
    let value = |offset| {
        let voxel = grid.voxel(offset);
        let is_inner = (0..3).all(|axis| (1..grid.shape()[axis] - 1).contains(&voxel[axis]));
        cells.locate(grid.to_world(voxel.map(|index| index as f64))).filter(|_| is_inner).map_or(0, |spot| {
            let corners = cells.corners(spot.cell).into_iter().zip(spot.weights());
            (corners.map(|(value, weight)| f32::from(value) * weight).sum::<f32>() + 0.5) as u8
        })
    };
    Volume::new(*grid, (0..grid.voxel_count()).into_par_iter().map(value).collect()).expect("one value a voxel")
}
