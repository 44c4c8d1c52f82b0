//! A figure's size, its words and its colour bar.

use std::collections::BTreeSet;

use crate::colour::{INK, Scale};
use crate::marks::{Anchor, Bitmap, Mark, Point};
use crate::{axis, font};

const MM_PER_INCH: f64 = 25.4;

/// Text keeps its size in print, whatever the figure's width: 9, 8 and 7 points.
pub(crate) const TITLE: f64 = 9.0 * MM_PER_INCH / 72.0;
pub(crate) const LABEL: f64 = 8.0 * MM_PER_INCH / 72.0;
pub(crate) const SMALL: f64 = 7.0 * MM_PER_INCH / 72.0;
/// From one baseline to the next, as a multiple of the text's size.
pub(crate) const LEADING: f64 = 1.3;
pub(crate) const MARGIN: f64 = 1.5;
pub(crate) const THIN: f64 = 0.18;

const WIDTHS_MM: std::ops::RangeInclusive<f64> = 50.0..=1000.0;
const RESOLUTIONS_DPI: std::ops::RangeInclusive<u32> = 50..=1200;
/// It keeps the pictures under a gigabyte of memory.
const MOST_PIXELS_ACROSS: f64 = 9000.0;

const BAR_HEIGHT: f64 = 2.6;
const RULER_MM: f64 = 50.0;

/// A figure's width in print, and the resolution of its pixels.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Size {
    pub(crate) width_mm: f64,
    pub(crate) dpi: u32,
}

impl Size {
    pub fn new(width_mm: f64, dpi: u32) -> Result<Self, String> {
        let size = Self { width_mm, dpi };
        if !WIDTHS_MM.contains(&width_mm) {
            Err(format!("the width must be from {} to {} mm, not {width_mm}", WIDTHS_MM.start(), WIDTHS_MM.end()))
        } else if !RESOLUTIONS_DPI.contains(&dpi) {
            let (least, most) = RESOLUTIONS_DPI.into_inner();
            Err(format!("the resolution must be from {least} to {most} dpi, not {dpi}"))
        } else if width_mm / size.pixel_mm() > MOST_PIXELS_ACROSS {
            Err(format!("{width_mm} mm at {dpi} dpi is more than {MOST_PIXELS_ACROSS} pixels"))
        } else {
            Ok(size)
        }
    }

    pub(crate) fn pixel_mm(self) -> f64 {
        MM_PER_INCH / f64::from(self.dpi)
    }

    pub(crate) fn pixels(self, mm: f64) -> usize {
        (mm / self.pixel_mm()).round() as usize
    }
}

pub struct Figure {
    pub(crate) size: Size,
    pub(crate) marks: Vec<Mark>,
    /// Where the next part starts.
    pub(crate) bottom: f64,
    /// The mm on paper for each mm of the head, in the last pictures.
    pub(crate) zoom: Option<f64>,
    /// The least and the greatest value that has been given a colour since the last colour bar.
    coloured: [f64; 2],
}

impl Figure {
    pub fn new(size: Size) -> Self {
        Self { size, marks: Vec::new(), bottom: MARGIN, zoom: None, coloured: [f64::MAX, f64::MIN] }
    }

    /// A line or more of larger text.
    pub fn heading(&mut self, text: &str) {
        for line in font::wrap(&printable(text), TITLE, self.size.width_mm - 2.0 * MARGIN) {
            self.text(&line, [MARGIN, self.bottom + TITLE], TITLE, Anchor::Start);
            self.bottom += LEADING * TITLE;
        }
        self.bottom += 1.5;
    }

    /// The bar of the pictures above it. An end is pointed if they have values beyond it.
    pub fn colour_bar(&mut self, scale: &Scale, label: &str) {
        let (size, limits @ [low, high]) = (self.size, scale.limits());
        let shape = [size.pixels((0.7 * size.width_mm).min(60.0)), size.pixels(BAR_HEIGHT)];
        let corner = [(size.pixels(size.width_mm) - shape[0]) / 2, size.pixels(self.bottom + 1.0)];
        let [[left, top], [width, height]] = [corner, shape].map(|pair| pair.map(|at| at as f64 * size.pixel_mm()));
        let (right, bottom, middle) = (left + width, top + height, top + height / 2.0);
        let pixel = |index: usize| {
            let [red, green, blue] =
                scale.colour(low + (high - low) * ((index % shape[0]) as f64 + 0.5) / shape[0] as f64);
            [red, green, blue, 255]
        };
        self.marks.push(Mark::Bitmap(Bitmap { corner, shape, pixels: (0..shape[0] * shape[1]).map(pixel).collect() }));

        let [least, greatest] = std::mem::replace(&mut self.coloured, [f64::MAX, f64::MIN]);
        let tips = [(least < low, left, -height, low), (greatest > high, right, height, high)];
        let mut outline = Vec::new();
        for (is_passed, end, reach, limit) in tips {
            let tip = [if is_passed { end + reach } else { end }, middle];
            let corners = vec![[end, middle - reach / 2.0], tip, [end, middle + reach / 2.0]];
            outline.extend(corners.iter().copied());
            if is_passed {
                self.marks.push(Mark::Polygon { corners, colour: scale.colour(limit) });
            }
        }
        (0..outline.len()).for_each(|at| self.line([outline[at], outline[(at + 1) % outline.len()]]));
        self.ticks(limits, axis::step(high - low, width / 8.0), [left, right], bottom);
        self.bottom = bottom + 1.2 + SMALL * LEADING;
        self.centred(label, [MARGIN, size.width_mm - MARGIN]);

        if let Some(length) = self.zoom.map(|zoom| zoom * RULER_MM).filter(|length| length + 12.0 < left) {
            let start = MARGIN + 3.0;
            self.marks.push(Mark::Line { ends: [[start, bottom], [start + length, bottom]], width: 0.4, colour: INK });
            self.text(&format!("{RULER_MM} mm"), [start + length / 2.0, bottom + 1.0 + SMALL], SMALL, Anchor::Middle);
        }
    }

    /// What the PNG file cannot show, in words that follow its name.
    pub fn warning(&self) -> Option<String> {
        let texts =
            self.marks.iter().filter_map(|mark| if let Mark::Text { text, .. } = mark { Some(text) } else { None });
        let missing: BTreeSet<char> =
            texts.flat_map(|text| text.chars()).filter(|letter| font::glyph(*letter).0 == 0).collect();
        let letters = Some(String::from_iter(missing)).filter(|letters| !letters.is_empty())?;
        Some(format!("has boxes for {letters}, which its font lacks; the SVG file has the text itself"))
    }

    pub(crate) fn height_mm(&self) -> f64 {
        self.bottom + MARGIN
    }

    pub(crate) fn note_values(&mut self, values: impl IntoIterator<Item = f64>) {
        self.coloured = values.into_iter().fold(self.coloured, |[low, high], value| [low.min(value), high.max(value)]);
    }

    pub(crate) fn text(&mut self, text: &str, at: Point, size: f64, anchor: Anchor) {
        self.marks.push(Mark::Text { text: printable(text), at, size, anchor });
    }

    /// A line or more of text at the bottom, between two sides.
    pub(crate) fn centred(&mut self, text: &str, [left, right]: [f64; 2]) {
        for line in font::wrap(&printable(text), LABEL, right - left) {
            self.text(&line, [(left + right) / 2.0, self.bottom + LABEL], LABEL, Anchor::Middle);
            self.bottom += LEADING * LABEL;
        }
        self.bottom += 1.0;
    }

    pub(crate) fn line(&mut self, ends: [Point; 2]) {
        self.marks.push(Mark::Line { ends, width: THIN, colour: INK });
    }

    /// Ticks with their numbers, which hang from a level.
    pub(crate) fn ticks(&mut self, range @ [low, high]: [f64; 2], step: f64, [left, right]: [f64; 2], level: f64) {
        let ticks = axis::ticks(range, step);
        let widest = ticks.iter().map(|(_, text)| font::width(text, SMALL)).fold(0.0, f64::max);
        let every = ((widest + 1.0) / ((right - left) * step / (high - low))).ceil() as i64;
        for (value, text) in ticks {
            let x = left + (right - left) * (value - low) / (high - low);
            self.line([[x, level], [x, level + 0.8]]);
            if (value / step).round() as i64 % every.max(1) == 0 {
                self.text(&text, [x, level + 1.0 + SMALL], SMALL, Anchor::Middle);
            }
        }
    }
}

/// XML has no way to hold most control characters.
pub(crate) fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ")
}
