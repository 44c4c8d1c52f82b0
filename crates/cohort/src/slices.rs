//! The group's maps as pictures: three slices through the strongest mean field, on the template.

use aldini_model::{Grid, WorldPoint};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::Serialize;

/// From a weak field to a strong one, rising in lightness.
const COLOURS: [[u8; 3]; 6] =
    [[20, 12, 70], [92, 24, 120], [166, 44, 104], [226, 88, 54], [250, 166, 28], [252, 250, 170]];
/// The colours end at this quantile.
const TOP: f64 = 0.999;
/// The strongest place is that of the greatest sum within this many voxels along each axis.
const PATCH: usize = 3;
/// Each slice's axes to the right and upwards, and the box in mm that they show.
const PANELS: [[usize; 2]; 3] = [[1, 2], [0, 2], [0, 1]];
pub(crate) const BOX_MM: [[i32; 2]; 3] = [[-80, 80], [-114, 80], [-74, 90]];

#[derive(Serialize)]
pub(crate) struct Slices {
    through_mm: [i32; 3],
    /// As CSS.
    colours: String,
    pictures: Vec<Picture>,
}

#[derive(Serialize)]
struct Picture {
    title: &'static str,
    /// In base 64.
    png: String,
    top: String,
}

/// A group's mean, deviation and count, in the voxels that at least half of its subjects have.
pub(crate) struct Covered<'a> {
    pub grid: &'a Grid,
    pub images: &'a [Vec<f32>; 3],
    pub subjects: usize,
}

impl<'a> Covered<'a> {
    pub fn new(grid: &'a Grid, images: &'a [Vec<f32>; 3], subjects: usize) -> Self {
        Self { grid, images, subjects }
    }

    pub fn has(&self, voxel: usize) -> bool {
        self.images[2][voxel] as usize >= self.subjects.div_ceil(2).max(self.subjects.min(2))
    }

    fn ranked(&self, values: &[f32]) -> Vec<usize> {
        let mut voxels: Vec<usize> = (0..values.len()).filter(|&voxel| self.has(voxel)).collect();
        voxels.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        voxels
    }

    /// Where the colours of one of the images end.
    pub fn top(&self, values: &[f32]) -> f32 {
        let ranked = self.ranked(values);
        ranked.get((TOP * ranked.len() as f64) as usize).map_or(0.0, |&voxel| values[voxel])
    }

    /// The place of the strongest mean field.
    pub fn strongest(&self) -> Option<WorldPoint> {
        let (grid, means) = (self.grid, &self.images[0]);
        let by_mean = self.ranked(means);
        let strong = by_mean[by_mean.len() * 99 / 100..].iter().map(|&voxel| (patch_sum(grid, means, voxel), voxel));
        let (_, strongest) = strong.max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(grid.centre(strongest))
    }
}

/// `images` are the mean, the deviation and the count.
pub(crate) fn draw(grid: &Grid, images: &[Vec<f32>; 3], subjects: usize) -> Result<Option<Slices>, png::EncodingError> {
    let ([means, deviations, _], covered) = (images, Covered::new(grid, images, subjects));
    let is_shown = |voxel: &usize| covered.has(*voxel);
    let Some(through) = covered.strongest() else { return Ok(None) };

    let picture = |(title, values): (&'static str, &Vec<f32>)| {
        let top = covered.top(values);
        let look = |point: WorldPoint| match grid.voxel_at(point).map(|voxel| grid.offset(voxel)).filter(is_shown) {
            Some(voxel) => colour(values[voxel] / top.max(f32::MIN_POSITIVE)),
            None => [aldini_templates::t1().at(point).filter(|grey| **grey > 0).map_or(255, |grey| 160 + grey / 4); 3],
        };
        Ok(Picture {
            title,
            png: STANDARD.encode(panels(through, look)?),
            top: aldini_report::significant(top.into(), 3),
        })
    };
    let shown = [("Mean", means), ("Standard deviation", deviations)].into_iter().take(subjects);
    Ok(Some(Slices {
        through_mm: through.0.map(|mm| mm.round() as i32),
        colours: COLOURS.map(|[red, green, blue]| format!("#{red:02x}{green:02x}{blue:02x}")).join(", "),
        pictures: shown.map(picture).collect::<Result<_, png::EncodingError>>()?,
    }))
}

fn patch_sum(grid: &Grid, values: &[f32], voxel: usize) -> f32 {
    let (centre, shape) = (grid.voxel(voxel), grid.shape());
    let near = |axis: usize| centre[axis].saturating_sub(PATCH)..(centre[axis] + PATCH + 1).min(shape[axis]);
    near(2).flat_map(|k| near(1).flat_map(move |j| near(0).map(move |i| values[grid.offset([i, j, k])]))).sum()
}

fn colour(share: f32) -> [u8; 3] {
    let place = share.clamp(0.0, 1.0) * (COLOURS.len() - 1) as f32;
    let low = (place as usize).min(COLOURS.len() - 2);
    let [from, to] = [COLOURS[low], COLOURS[low + 1]].map(|colour| colour.map(f32::from));
    [0, 1, 2].map(|part| (from[part] + (to[part] - from[part]) * (place - low as f32)).round() as u8)
}

/// A sagittal, a coronal and an axial slice side by side as a PNG file, with a pixel for each mm.
fn panels(through: WorldPoint, look: impl Fn(WorldPoint) -> [u8; 3]) -> Result<Vec<u8>, png::EncodingError> {
    let length = |axis: usize| BOX_MM[axis][1] - BOX_MM[axis][0];
    let (width, height) = (PANELS.iter().map(|[right, _]| length(*right)).sum::<i32>(), length(1));
    let mut pixels = Vec::new();
    for down in 0..height {
        for [right, up] in PANELS {
            for across in BOX_MM[right][0]..BOX_MM[right][1] {
                let mut point = through;
                // A pixel's centre on a voxel's face would belong to either side.
                point.0[right] = f64::from(across) + 0.25;
                point.0[up] = f64::from(BOX_MM[up][1] + (height - length(up)) / 2 - down) + 0.25;
                pixels.extend(look(point));
            }
        }
    }
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels))?;
    Ok(bytes)
}
