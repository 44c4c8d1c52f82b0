//! Pictures of a head side by side, all to one scale.

use aldini_report::Raster;

use crate::colour::Colour;
use crate::figure::{Figure, LABEL, LEADING, MARGIN, SMALL};
use crate::marks::{Anchor, Bitmap, Mark, Point};

/// The room on each side of a picture, for its letter.
const FLANK: f64 = 3.6;
/// A row has at most so many pictures, and gives each at least this width.
const MOST_IN_A_ROW: usize = 5;
const LEAST_WIDTH: f64 = 26.0;
/// The height of a picture as a share of the figure's width, at most.
const MOST_HEIGHT: f64 = 0.5;
/// Under this resolution an edge would look jagged, and a pixel is the mean of several samples.
const SMOOTH_DPI: u32 = 500;

pub(crate) struct Panel {
    /// The least and the greatest coordinates of what it shows, in the head's mm.
    pub extent: [[f64; 2]; 2],
    pub caption: String,
    pub sides: [&'static str; 2],
}

/// A panel's place in the figure.
pub(crate) struct Frame {
    /// Its samples.
    pub raster: Raster,
    /// How many of them span a pixel.
    pub samples: usize,
    corner: [usize; 2],
    pixel_mm: f64,
}

pub(crate) fn extent(points: impl Iterator<Item = [f64; 2]>) -> [[f64; 2]; 2] {
    let boxes = points.map(|point| [point, point.map(|mm| mm + 1e-3)]);
    let union = |a: [[f64; 2]; 2], b: [[f64; 2]; 2]| {
        [[0, 1].map(|axis| a[0][axis].min(b[0][axis])), [0, 1].map(|axis| a[1][axis].max(b[1][axis]))]
    };
    boxes.reduce(union).unwrap_or([[0.0; 2], [1.0; 2]])
}

impl Panel {
    fn side(&self, axis: usize) -> f64 {
        self.extent[1][axis] - self.extent[0][axis]
    }
}

impl Figure {
    /// Makes room for the panels in rows, and writes their captions and letters.
    pub(crate) fn arrange(&mut self, panels: &[Panel]) -> Vec<Frame> {
        let (size, room) = (self.size, self.size.width_mm - 2.0 * MARGIN);
        let rows = panels.len().div_ceil(((room / LEAST_WIDTH) as usize).clamp(1, MOST_IN_A_ROW));
        let rows = || panels.chunks(panels.len().div_ceil(rows.max(1)).max(1));
        let width = |row: &[Panel]| row.iter().map(|panel| panel.side(0)).sum::<f64>();
        let height = |row: &[Panel]| row.iter().map(|panel| panel.side(1)).fold(0.0, f64::max);
        let fitting = |row| {
            f64::min((room - 2.0 * FLANK * <[Panel]>::len(row) as f64) / width(row), MOST_HEIGHT * room / height(row))
        };
        let zoom = rows().map(fitting).fold(f64::MAX, f64::min);
        let samples = SMOOTH_DPI.div_ceil(size.dpi).min(3) as usize;
        let mut frames = Vec::new();
        for row in rows() {
            let flank = (room - zoom * width(row)) / (2 * row.len()) as f64;
            let (mut left, middle) = (MARGIN + flank, self.bottom + zoom * height(row) / 2.0);
            self.bottom += zoom * height(row) + 1.0;
            for panel in row {
                let [across, tall] = [0, 1].map(|axis| zoom * panel.side(axis));
                let mut raster =
                    Raster::covering(panel.extent[0], panel.extent[1], size.pixel_mm() / zoom / samples as f64);
                raster.shape = raster.shape.map(|count| count.next_multiple_of(samples));
                let corner = [size.pixels(left), size.pixels(middle - tall / 2.0)];
                frames.push(Frame { raster, samples, corner, pixel_mm: size.pixel_mm() });
                let baseline = middle + 0.35 * LABEL;
                self.text(panel.sides[0], [left - 0.7, baseline], LABEL, Anchor::End);
                self.text(panel.sides[1], [left + across + 0.7, baseline], LABEL, Anchor::Start);
                self.text(&panel.caption, [left + across / 2.0, self.bottom + SMALL], SMALL, Anchor::Middle);
                left += across + 2.0 * flank;
            }
            self.bottom += LEADING * SMALL + 1.5;
        }
        self.zoom = Some(zoom);
        frames
    }
}

impl Frame {
    /// Where a point of the picture lies in the figure.
    pub fn on_paper(&self, point: [f64; 2]) -> Point {
        let [x, y] = [0, 1].map(|axis| (point[axis] - self.raster.corner_mm[axis]) / self.raster.pixel_mm);
        let samples = [x, self.raster.shape[1] as f64 - y];
        [0, 1].map(|axis| (self.corner[axis] as f64 + samples[axis] / self.samples as f64) * self.pixel_mm)
    }

    /// The picture, from the colour of each sample that has one.
    pub fn develop(&self, colours: &[Option<Colour>]) -> Mark {
        let (samples, shape) = (self.samples, self.raster.shape.map(|count| count / self.samples));
        let pixel = |index: usize| {
            let first = samples * (index % shape[0] + (shape[1] - 1 - index / shape[0]) * self.raster.shape[0]);
            let rows = (0..samples).flat_map(|row| &colours[first + row * self.raster.shape[0]..][..samples]);
            let (mut sums, mut count) = ([0; 3], 0);
            for colour in rows.flatten() {
                sums = [0, 1, 2].map(|part| sums[part] + usize::from(colour[part]));
                count += 1;
            }
            let [red, green, blue] = sums.map(|sum| (sum + count / 2).checked_div(count).unwrap_or(255) as u8);
            [red, green, blue, (255 * count / (samples * samples)) as u8]
        };
        Mark::Bitmap(Bitmap { corner: self.corner, shape, pixels: (0..shape[0] * shape[1]).map(pixel).collect() })
    }
}
