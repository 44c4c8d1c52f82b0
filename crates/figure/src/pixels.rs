//! A figure as a PNG file.

use std::f64::consts::TAU;
use std::io;

use ab_glyph_rasterizer::{Rasterizer, point};
use ttf_parser::OutlineBuilder;

use crate::colour::{Colour, INK};
use crate::figure::Figure;
use crate::font;
use crate::marks::{Bitmap, Mark, Point};

/// The sides of the polygon that stands for a circle, and the pieces of a letter's curve.
const CIRCLE_SIDES: usize = 32;
const CURVE_PIECES: usize = 8;

struct Paper {
    shape: [usize; 2],
    pixel_mm: f64,
    pixels: Vec<Colour>,
}

impl Figure {
    /// On white, with its resolution in the file.
    pub fn to_png(&self) -> io::Result<Vec<u8>> {
        let shape = [self.size.width_mm, self.height_mm()].map(|mm| self.size.pixels(mm));
        let mut paper = Paper { shape, pixel_mm: self.size.pixel_mm(), pixels: vec![[255; 3]; shape[0] * shape[1]] };
        self.marks.iter().for_each(|mark| paper.draw(mark));
        encode(shape, png::ColorType::Rgb, paper.pixels.as_flattened(), paper.pixel_mm)
    }
}

pub(crate) fn encode(shape: [usize; 2], parts: png::ColorType, pixels: &[u8], pixel_mm: f64) -> io::Result<Vec<u8>> {
    let (mut bytes, per_metre) = (Vec::new(), (1000.0 / pixel_mm).round() as u32);
    let mut encoder = png::Encoder::new(&mut bytes, shape[0] as u32, shape[1] as u32);
    encoder.set_color(parts);
    encoder.set_compression(png::Compression::Balanced);
    encoder.set_filter(png::Filter::Paeth);
    encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
    encoder.set_pixel_dims(Some(png::PixelDimensions { xppu: per_metre, yppu: per_metre, unit: png::Unit::Meter }));
    encoder.write_header().and_then(|mut writer| writer.write_image_data(pixels))?;
    Ok(bytes)
}

impl Paper {
    fn draw(&mut self, mark: &Mark) {
        match mark {
            Mark::Polygon { corners, colour } => self.fill(std::slice::from_ref(corners), *colour),
            &Mark::Line { ends: [from, to], width, colour } => {
                let length = (to[0] - from[0]).hypot(to[1] - from[1]).max(1e-9);
                let [x, y] = [0, 1].map(|axis| (to[axis] - from[axis]) / length * width / 2.0);
                let end = |[u, v]: Point, along: f64, side: f64| [u + along * x - side * y, v + along * y + side * x];
                let corners = vec![end(from, -1.0, -1.0), end(to, 1.0, -1.0), end(to, 1.0, 1.0), end(from, -1.0, 1.0)];
                self.fill(&[corners], colour);
            }
            &Mark::Dot { centre, radius, colour } => self.fill(&[circle(centre, radius).collect()], colour),
            &Mark::Ring { centre, radius, width, colour } => {
                let [outer, inner] = [0.5, -0.5].map(|side| circle(centre, radius + side * width));
                self.fill(&[outer.collect(), inner.rev().collect()], colour);
            }
            Mark::Text { text, at, size, anchor } => {
                let origin = [at[0] - anchor.share() * font::width(text, *size), at[1]];
                let mut pen = Pen { origin, unit: size / f64::from(font::FACE.units_per_em()), loops: Vec::new() };
                for letter in text.chars() {
                    font::FACE.outline_glyph(font::glyph(letter), &mut pen);
                    self.fill(&std::mem::take(&mut pen.loops), INK);
                    pen.origin[0] += size * font::advance(letter);
                }
            }
            Mark::Bitmap(Bitmap { corner, shape, pixels }) => {
                for (index, &[red, green, blue, opacity]) in pixels.iter().enumerate() {
                    let at = [corner[0] + index % shape[0], corner[1] + index / shape[0]];
                    self.blend(at, [red, green, blue], f32::from(opacity) / 255.0);
                }
            }
        }
    }

    /// Fills closed polygons, of which one that runs the other way is a hole.
    fn fill(&mut self, loops: &[Vec<Point>], colour: Colour) {
        let pixel_mm = self.pixel_mm;
        let along = |axis: usize| loops.iter().flatten().map(move |corner| corner[axis] / pixel_mm);
        let [Some(left), Some(top)] = [0, 1].map(|axis| along(axis).reduce(f64::min)) else { return };
        let corner = [left.floor() - 1.0, top.floor() - 1.0];
        let [width, height] = [0, 1].map(|axis| (along(axis).fold(f64::MIN, f64::max) - corner[axis]) as usize + 2);
        let local = |[x, y]: Point| point((x / pixel_mm - corner[0]) as f32, (y / pixel_mm - corner[1]) as f32);
        let mut cover = Rasterizer::new(width, height);
        for corners in loops {
            let sides = corners.iter().zip(corners.iter().cycle().skip(1));
            sides.for_each(|(from, to)| cover.draw_line(local(*from), local(*to)));
        }
        cover.for_each_pixel_2d(|x, y, share| {
            let at = [corner[0] + f64::from(x), corner[1] + f64::from(y)];
            if at[0] >= 0.0 && at[1] >= 0.0 {
                self.blend(at.map(|index| index as usize), colour, share.min(1.0));
            }
        });
    }

    fn blend(&mut self, [x, y]: [usize; 2], colour: Colour, opacity: f32) {
        if x < self.shape[0] && y < self.shape[1] {
            for (under, over) in self.pixels[x + y * self.shape[0]].iter_mut().zip(colour) {
                *under = (f32::from(*under) + opacity * (f32::from(over) - f32::from(*under)) + 0.5) as u8;
            }
        }
    }
}

fn circle([x, y]: Point, radius: f64) -> impl DoubleEndedIterator<Item = Point> {
    let turns = (0..CIRCLE_SIDES).map(|side| (TAU * side as f64 / CIRCLE_SIDES as f64).sin_cos());
    turns.map(move |(sin, cos)| [x + radius * cos, y + radius * sin])
}

/// Collects a letter's outline as polygons.
struct Pen {
    origin: Point,
    unit: f64,
    loops: Vec<Vec<Point>>,
}

impl Pen {
    fn place(&self, [x, y]: [f32; 2]) -> Point {
        [self.origin[0] + f64::from(x) * self.unit, self.origin[1] - f64::from(y) * self.unit]
    }

    /// A Bézier curve from the last corner, by de Casteljau's rule.
    fn curve(&mut self, controls: &[[f32; 2]]) {
        let start = self.loops.last().and_then(|corners| corners.last()).copied();
        let all: Vec<Point> = start.into_iter().chain(controls.iter().map(|control| self.place(*control))).collect();
        let at = |piece: usize| {
            let (share, mut points) = (piece as f64 / CURVE_PIECES as f64, all.clone());
            while points.len() > 1 {
                let between =
                    |pair: &[Point]| [0, 1].map(|axis| pair[0][axis] + share * (pair[1][axis] - pair[0][axis]));
                points = points.windows(2).map(between).collect();
            }
            points[0]
        };
        if let Some(corners) = self.loops.last_mut() {
            corners.extend((1..=CURVE_PIECES).map(at));
        }
    }
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.loops.push(vec![self.place([x, y])]);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.curve(&[[x, y]]);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.curve(&[[x1, y1], [x, y]]);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.curve(&[[x1, y1], [x2, y2], [x, y]]);
    }

    fn close(&mut self) {}
}
