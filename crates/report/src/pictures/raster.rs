//! Rectangles of pixels, and the pixels that a polygon covers.

use serde::Serialize;

/// Square pixels by rows, from the corner with the least coordinates.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Raster {
    /// That corner.
    pub corner_mm: [f64; 2],
    /// The side of a pixel.
    pub pixel_mm: f64,
    /// The numbers of columns and of rows.
    pub shape: [usize; 2],
}

impl Raster {
    /// The fewest pixels that cover the rectangle between two corners.
    pub fn covering(min: [f64; 2], max: [f64; 2], pixel_mm: f64) -> Self {
        let shape = [0, 1].map(|axis| (((max[axis] - min[axis]) / pixel_mm).ceil() as usize).max(1));
        Self { corner_mm: min, pixel_mm, shape }
    }

    pub(crate) fn len(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    /// The middle of a pixel, by its number.
    pub fn centre_of(&self, pixel: usize) -> [f64; 2] {
        let along = |axis: usize, index: usize| self.corner_mm[axis] + (index as f64 + 0.5) * self.pixel_mm;
        [along(0, pixel % self.shape[0]), along(1, pixel / self.shape[0])]
    }

    /// The pixel that holds a point, or the nearest.
    pub(crate) fn pixel_at(&self, point: [f64; 2]) -> usize {
        let along =
            |axis: usize| (((point[axis] - self.corner_mm[axis]) / self.pixel_mm) as usize).min(self.shape[axis] - 1);
        along(0) + self.shape[0] * along(1)
    }

    /// Visits each pixel whose centre a triangle holds, with that centre's barycentric coordinates.
    #[inline]
    pub fn fill(&self, [a, b, c]: [[f64; 2]; 3], mut visit: impl FnMut(usize, [f64; 3])) {
        let area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
        let per_mm = self.pixel_mm.recip();
        // Most triangles hold no centre, so this is where the time goes.
        let span = |axis: usize| {
            let index = |mm: f64| (((mm - self.corner_mm[axis]) * per_mm + 0.5) as u32 as usize).min(self.shape[axis]);
            let (low, high) = if a[axis] < b[axis] { (a[axis], b[axis]) } else { (b[axis], a[axis]) };
            index(if c[axis] < low { c[axis] } else { low } - 1e-9)
                ..index(if c[axis] > high { c[axis] } else { high } + 1e-9)
        };
        for row in span(1) {
            let y = self.corner_mm[1] + (row as f64 + 0.5) * self.pixel_mm - a[1];
            for column in span(0) {
                let x = self.corner_mm[0] + (column as f64 + 0.5) * self.pixel_mm - a[0];
                let at_b = (x * (c[1] - a[1]) - y * (c[0] - a[0])) / area;
                let at_c = (y * (b[0] - a[0]) - x * (b[1] - a[1])) / area;
                if at_b >= -1e-9 && at_c >= -1e-9 && at_b + at_c <= 1.0 + 1e-9 {
                    visit(column + self.shape[0] * row, [1.0 - at_b - at_c, at_b, at_c]);
                }
            }
        }
    }
}
