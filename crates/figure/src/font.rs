//! The one font: Arimo, which has Arial's widths, cut down to Latin, Greek and Cyrillic letters.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

pub(crate) const FILE: &[u8] = include_bytes!("../data/arimo.ttf");

/// Where the font comes from, with the licence that every copy of the program must carry.
pub const FONT_NOTICE: &str = concat!(
    "Arimo 1.33, the font of the figures\n",
    "From Debian's fonts-croscore 20201225-1; cut down to Latin, Greek and Cyrillic, without hints.\n\n",
    include_str!("../licenses/arimo.txt")
);

pub(crate) static FACE: LazyLock<Face> = LazyLock::new(|| Face::parse(FILE, 0).expect("the tests parse this font"));

/// A letter that the font lacks is an empty box.
pub(crate) fn glyph(letter: char) -> GlyphId {
    FACE.glyph_index(letter).unwrap_or_default()
}

/// As a share of the font's size.
pub(crate) fn advance(letter: char) -> f64 {
    f64::from(FACE.glyph_hor_advance(glyph(letter)).unwrap_or(0)) / f64::from(FACE.units_per_em())
}

pub(crate) fn width(text: &str, size: f64) -> f64 {
    size * text.chars().map(advance).sum::<f64>()
}

/// Breaks a text into lines at its spaces, and within a word that is longer than a line.
pub(crate) fn wrap(text: &str, size: f64, most_width: f64) -> Vec<String> {
    let (mut lines, mut line) = (Vec::new(), String::new());
    for letter in text.chars() {
        line.push(letter);
        if letter != ' ' && width(&line, size) > most_width {
            let rest = line.split_off(line.rfind(' ').map_or(line.len() - letter.len_utf8(), |space| space + 1));
            lines.push(std::mem::replace(&mut line, rest).trim_end().to_owned());
        }
    }
    lines.push(line);
    lines
}
