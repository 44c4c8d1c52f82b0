//! Values in planes through a head, with the head's left on the left.

use aldini_model::WorldPoint;
use aldini_report::{Raster, fixed};
use rayon::prelude::*;

use crate::colour::{Colour, INK, Scale, dimmed};
use crate::figure::Figure;
use crate::marks::Mark;
use crate::panels::{self, Frame, Panel};

/// The world's axes along a plane across each.
const AXES: [[usize; 2]; 3] = [[1, 2], [0, 2], [0, 1]];

/// The width on paper of the line between two tissues, and what it leaves of their colour.
const BORDER_MM: f64 = 0.08;
const BORDER: f64 = 0.6;

/// What a place looks like: its value if it has one, and otherwise a grey from 0 for black.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Look<T> {
    Value(T),
    Grey(u8),
}

/// Where a plane cuts an element. A triangle repeats a corner.
#[derive(Debug, Clone, Copy)]
pub struct Facet {
    pub corners: [WorldPoint; 4],
    /// A line parts facets of different tissues.
    pub tissue: u8,
    pub look: Look<[f64; 4]>,
}

/// A plane across one of the world's axes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Slice {
    pub axis: usize,
    pub level_mm: f64,
}

/// A tissue with its colour.
type Sample = Option<(u8, Colour)>;

impl Slice {
    fn flatten(&self, point: WorldPoint) -> [f64; 2] {
        AXES[self.axis].map(|axis| point[axis])
    }

    fn panel(&self, points: impl Iterator<Item = WorldPoint>) -> Panel {
        let level = fixed(self.level_mm, 1);
        Panel {
            extent: panels::extent(points.map(|point| self.flatten(point))),
            caption: format!("{} = {} mm", ["x", "y", "z"][self.axis], level.strip_suffix(".0").unwrap_or(&level)),
            sides: if self.axis == 0 { ["P", "A"] } else { ["L", "R"] },
        }
    }
}

impl Figure {
    /// Slices of a mesh, with a ring around the marked place in those that pass through it.
    pub fn slices(&mut self, slices: &[(Slice, Vec<Facet>)], marked: Option<WorldPoint>, scale: &Scale) {
        let panel = |(slice, facets): &(Slice, Vec<Facet>)| slice.panel(facets.iter().flat_map(|facet| facet.corners));
        let mut panels: Vec<Panel> = slices.iter().map(panel).collect();
        // Upright slices span the same heights, so that a level runs straight across them.
        let upright = || slices.iter().zip(&panels).filter(|((slice, _), _)| slice.axis != 2);
        let [low, high] = panels::extent(upright().flat_map(|(_, panel)| panel.extent));
        for (_, panel) in slices.iter().zip(&mut panels).filter(|((slice, _), _)| slice.axis != 2) {
            (panel.extent[0][1], panel.extent[1][1]) = (low[1], high[1]);
        }
        let frames = self.arrange(&panels);
        let pixel_mm = self.size.pixel_mm();
        self.marks.par_extend(slices.par_iter().zip(&frames).map(|((slice, facets), frame)| {
            let border = (BORDER_MM / pixel_mm * frame.samples as f64).round().max(1.0) as usize;
            frame.develop(&with_borders(&paint(slice, facets, &frame.raster, scale), frame.raster.shape[0], border))
        }));
        for ((slice, facets), frame) in slices.iter().zip(&frames) {
            let values = facets
                .iter()
                .filter_map(|facet| if let Look::Value(values) = facet.look { Some(values) } else { None });
            self.note_values(values.flatten());
            if let Some(place) = marked.filter(|place| (place[slice.axis] - slice.level_mm).abs() < 1.0) {
                self.ring(frame, slice.flatten(place));
            }
        }
    }

    /// Slices of an image, within the box between two corners. `look` gives nothing for a place that stays empty.
    pub fn image_slices(
        &mut self,
        slices: &[Slice],
        corners: [WorldPoint; 2],
        look: &(dyn Fn(WorldPoint) -> Option<Look<f64>> + Sync),
        scale: &Scale,
    ) {
        let frames = self.arrange(&slices.iter().map(|slice| slice.panel(corners.into_iter())).collect::<Vec<_>>());
        for (slice, frame) in slices.iter().zip(&frames) {
            let at = |sample: usize| {
                let (mut place, [across, up]) = ([slice.level_mm; 3], AXES[slice.axis]);
                [place[across], place[up]] = frame.raster.centre_of(sample);
                look(WorldPoint(place))
            };
            let samples = 0..frame.raster.shape[0] * frame.raster.shape[1];
            let value = |sample| if let Some(Look::Value(value)) = at(sample) { Some(value) } else { None };
            self.note_values(samples.clone().step_by(7).filter_map(value));
            let colour = |look| match look {
                Look::Value(value) => scale.colour(value),
                Look::Grey(grey) => [grey; 3],
            };
            self.marks
                .push(frame.develop(&samples.into_par_iter().map(|sample| at(sample).map(colour)).collect::<Vec<_>>()));
        }
    }

    /// White within black, so that it shows on any colour.
    fn ring(&mut self, frame: &Frame, place: [f64; 2]) {
        let centre = frame.on_paper(place);
        for (width, colour) in [(0.5, INK), (0.25, [255; 3])] {
            self.marks.push(Mark::Ring { centre, radius: 1.5, width, colour });
        }
    }
}

fn paint(slice: &Slice, facets: &[Facet], raster: &Raster, scale: &Scale) -> Vec<Sample> {
    let mut samples = vec![None; raster.shape[0] * raster.shape[1]];
    for facet in facets {
        for half in [[0, 1, 2], [0, 2, 3]] {
            raster.fill(half.map(|corner| slice.flatten(facet.corners[corner])), |sample, weights| {
                let colour = match facet.look {
                    Look::Value(values) => scale.colour((0..3).map(|at| weights[at] * values[half[at]]).sum()),
                    Look::Grey(grey) => [grey; 3],
                };
                samples[sample] = Some((facet.tissue, colour));
            });
        }
    }
    samples
}

/// Darkens each sample that has a tissue of a lower number, or none, within some samples of it.
fn with_borders(samples: &[Sample], width: usize, reach: usize) -> Vec<Option<Colour>> {
    let tissue = |index: Option<usize>| Some((*samples.get(index?)?)?.0);
    let colour = |(index, sample): (usize, &Sample)| {
        let (own, colour) = (*sample)?;
        let beside = [reach, reach * width].into_iter().flat_map(|step| [index.checked_sub(step), Some(index + step)]);
        Some(if beside.map(tissue).any(|other| other < Some(own)) { dimmed(colour, BORDER) } else { colour })
    };
    samples.iter().enumerate().map(colour).collect()
}
