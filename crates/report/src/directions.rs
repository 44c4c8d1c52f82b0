//! Slices through a head, with the main axes of its conductivity in the colours of diffusion imaging.

use aldini_model::{Bounds, Vec3, WorldPoint};

/// How many pixels the longest side of the head takes.
const SIDE_PIXELS: f64 = 340.0;
/// A fractional anisotropy of this much has the full brightness.
const BRIGHTEST: f64 = 0.8;

/// What a pixel of [`DirectionSlices`] shows.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Grain {
    /// A grey from 0 for black to 1 for white.
    Plain(f64),
    /// A main axis, whose length is the fractional anisotropy.
    Axis(Vec3),
}

/// A sagittal, a coronal and an axial slice, side by side.
#[derive(Debug, Clone, PartialEq)]
pub struct DirectionSlices {
    width: usize,
    points: Vec<WorldPoint>,
}

impl DirectionSlices {
    /// The slices of a box through a point. The first faces right, and in the others the left is on the left.
    pub fn new(bounds: Bounds, through: WorldPoint) -> Self {
        let (size, middle) = (bounds.size(), bounds.middle());
        let pixel_mm = size.0.into_iter().fold(f64::MIN_POSITIVE, f64::max) / SIDE_PIXELS;
        let pixels = |mm: f64| (mm / pixel_mm) as usize + 8;
        let height = pixels(size[1].max(size[2]));
        let row = |down: usize| {
            [[1, 2], [0, 2], [0, 1]].into_iter().flat_map(move |[right, up]| {
                let width = pixels(size[right]);
                (0..width).map(move |across| {
                    let mut point = through;
                    point.0[right] = middle[right] + (across as f64 - width as f64 / 2.0) * pixel_mm;
                    point.0[up] = middle[up] - (down as f64 - height as f64 / 2.0) * pixel_mm;
                    point
                })
            })
        };
        Self { width: row(0).count(), points: (0..height).flat_map(row).collect() }
    }

    /// The pixels' places.
    pub fn points(&self) -> &[WorldPoint] {
        &self.points
    }

    /// The picture, from what lies at each of those: red is left to right, green back to front and blue up and down.
    pub fn to_png(&self, grains: &[Grain]) -> std::io::Result<Vec<u8>> {
        let colour = |grain: &Grain| match *grain {
            Grain::Plain(grey) => [(255.0 * grey) as u8; 3],
            Grain::Axis(axis) => axis.0.map(|part| (255.0 * part.abs() / axis.norm().max(BRIGHTEST)) as u8),
        };
        let (pixels, mut bytes) = (Vec::from_iter(grains.iter().flat_map(colour)), Vec::new());
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, (self.points.len() / self.width) as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Balanced);
        encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels))?;
        Ok(bytes)
    }
}
