//! Outlines on slices through a head, by which a segmentation or a map to MNI space is judged by eye.

use aldini_model::{Affine, WorldPoint};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rayon::prelude::*;
use serde_json::{Value, json};

/// The colours of the classes from 1.
const COLOURS: [[u8; 3]; 6] =
    [[255, 221, 0], [255, 64, 64], [40, 170, 255], [60, 230, 120], [255, 150, 220], [255, 150, 30]];
/// The palette's other entries are greys.
const GREYS: usize = 64;
const PIXEL_MM: f64 = 0.7;
const HEIGHT_MM: f64 = 238.0;

/// A slice of MNI space: its upper left corner, the axes to the right and upwards, and its width.
struct Panel([f64; 3], usize, usize, f64);

/// Beside the midline, through the ears, through the ventricles, and through the eyes.
const PANELS: [Panel; 4] = [
    Panel([-8.0, -130.0, 112.0], 1, 2, 238.0),
    Panel([-105.0, -18.0, 112.0], 0, 2, 210.0),
    Panel([-98.0, 104.0, 20.0], 0, 1, 196.0),
    Panel([-98.0, 104.0, -34.0], 0, 1, 196.0),
];

/// A picture from [`outlines`], with what a page says about it.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Overlay {
    /// Its heading.
    pub title: String,
    /// The picture.
    pub png: Vec<u8>,
    /// The names of the classes from 1.
    pub legend: Vec<String>,
    /// How to read it.
    pub caption: String,
    /// Figures, each with its name.
    pub facts: Vec<(String, String)>,
}

impl Overlay {
    /// A picture under a heading.
    pub fn new(title: impl Into<String>, png: Vec<u8>) -> Self {
        Self { title: title.into(), png, ..Self::default() }
    }

    pub(crate) fn to_value(&self) -> Value {
        let key =
            |(name, [red, green, blue]): (&String, [u8; 3])| json!([name, format!("#{red:02x}{green:02x}{blue:02x}")]);
        let legend: Value = self.legend.iter().zip(COLOURS).map(key).collect();
        json!({ "title": self.title, "png": STANDARD.encode(&self.png), "legend": legend, "caption": self.caption, "facts": self.facts })
    }
}

/// Four upright slices as a PNG file. `to_head` takes MNI space to the head, and `look` gives a point's brightness
/// from 0 to 1 and its class from 1 to 6, or 0 for none. An edge has the colour of the lower class beside it.
pub fn outlines(to_head: &Affine, look: impl Fn(WorldPoint) -> (f32, u8) + Sync) -> std::io::Result<Vec<u8>> {
    let pixels = |mm: f64| (mm / PIXEL_MM) as usize;
    let row = |down: usize| {
        let points = PANELS.iter().flat_map(|&Panel(corner, right, up, width_mm)| {
            (0..pixels(width_mm)).map(move |across| {
                let mut mni = corner;
                (mni[right], mni[up]) = (mni[right] + across as f64 * PIXEL_MM, mni[up] - down as f64 * PIXEL_MM);
                mni
            })
        });
        points.map(|mni| look(WorldPoint(to_head.apply(mni)))).collect::<Vec<_>>()
    };
    let rows: Vec<_> = (0..=pixels(HEIGHT_MM)).into_par_iter().map(row).collect();
    let (width, height) = (rows[0].len() - 1, rows.len() - 1);
    let index = |(across, down): (usize, usize)| {
        let (brightness, own) = rows[down][across];
        let classes = [own, rows[down][across + 1].1, rows[down + 1][across].1];
        let edge = classes.into_iter().filter(|&class| class > 0).min().filter(|_| classes != [own; 3]);
        edge.map_or((brightness.clamp(0.0, 1.0) * (GREYS - 1) as f32) as u8, |class| {
            GREYS as u8 + (class - 1) % COLOURS.len() as u8
        })
    };
    let indices: Vec<u8> = (0..width * height).map(|pixel| index((pixel % width, pixel / width))).collect();

    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_compression(png::Compression::Balanced);
    encoder.set_filter(png::Filter::NoFilter);
    encoder.set_palette(
        (0..GREYS).map(|grey| [(grey * 255 / (GREYS - 1)) as u8; 3]).chain(COLOURS).flatten().collect::<Vec<_>>(),
    );
    encoder.write_header().and_then(|mut writer| writer.write_image_data(&indices))?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ball_on_the_left_is_outlined_on_the_left_of_the_slices_that_cut_it() {
        let ball = |point: WorldPoint| (0.0, u8::from(point.distance(WorldPoint::new(-50.0, 0.0, 20.0)) < 10.0));
        let bytes = outlines(&Affine::IDENTITY, ball).unwrap();
        let mut reader = png::Decoder::new(std::io::Cursor::new(&bytes)).read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut pixels).unwrap().width as usize;
        let lit: Vec<usize> = (0..pixels.len()).filter(|&pixel| pixels[pixel] != 0).collect();
        assert!(lit.len() > 80);
        for pixel in lit {
            let [x, y] = [(pixel % width) as f64 * PIXEL_MM - 448.0 - 98.0, 104.0 - (pixel / width) as f64 * PIXEL_MM];
            assert!(((x + 50.0).hypot(y) - 10.0).abs() < 2.0 && usize::from(pixels[pixel]) == GREYS, "{x} {y}");
        }
    }
}
