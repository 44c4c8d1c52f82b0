//! A figure as an SVG file: text and lines that can be edited, over pictures of pixels.

use std::io;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::colour::{Colour, INK};
use crate::figure::Figure;
use crate::marks::{Anchor, Bitmap, Mark};
use crate::{font, pixels};

/// Editors pass over the font in the file, and then take one of the same widths.
const FAMILIES: &str = "Arimo, Arial, 'Liberation Sans', Helvetica, sans-serif";

/// The file's unit is the point, in which editors give the size of text.
const POINTS_PER_MM: f64 = 72.0 / 25.4;

impl Figure {
    pub fn to_svg(&self) -> io::Result<String> {
        let (width_mm, height_mm) = (self.size.width_mm, self.height_mm());
        let ([width, height], ink, font) = ([width_mm, height_mm].map(points), hex(INK), STANDARD.encode(font::FILE));
        let mut svg = format!(
            r##"<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width_mm}mm" height="{height_mm:.3}mm" viewBox="0 0 {width} {height}" font-family="{FAMILIES}" fill="{ink}" stroke-linecap="square">
<style>@font-face {{ font-family: Arimo; src: url(data:font/ttf;base64,{font}); }}</style>
<rect width="{width}" height="{height}" fill="#ffffff"/>
"##
        );
        for mark in &self.marks {
            svg += &(element(mark, self.size.pixel_mm())? + "\n");
        }
        Ok(svg + "</svg>\n")
    }
}

fn element(mark: &Mark, pixel_mm: f64) -> io::Result<String> {
    Ok(match mark {
        Mark::Polygon { corners, colour } => {
            let corners: Vec<String> = corners.iter().map(|corner| corner.map(points).join(",")).collect();
            format!(r#"<polygon points="{}" fill="{}"/>"#, corners.join(" "), hex(*colour))
        }
        Mark::Line { ends, width, colour } => {
            let ([[x1, y1], [x2, y2]], width, colour) = (ends.map(|end| end.map(points)), points(*width), hex(*colour));
            format!(r#"<line x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}" stroke="{colour}" stroke-width="{width}"/>"#)
        }
        Mark::Dot { centre, radius, colour } => {
            let [x, y] = centre.map(points);
            format!(r#"<circle cx="{x}" cy="{y}" r="{}" fill="{}"/>"#, points(*radius), hex(*colour))
        }
        Mark::Ring { centre, radius, width, colour } => {
            let ([x, y], [radius, width], colour) = (centre.map(points), [*radius, *width].map(points), hex(*colour));
            format!(r#"<circle cx="{x}" cy="{y}" r="{radius}" fill="none" stroke="{colour}" stroke-width="{width}"/>"#)
        }
        Mark::Text { text, at, size, anchor } => {
            let anchor = match anchor {
                Anchor::Start => "start",
                Anchor::Middle => "middle",
                Anchor::End => "end",
            };
            let ([x, y], text) = (at.map(points), text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;"));
            format!(r#"<text x="{x}" y="{y}" font-size="{}" text-anchor="{anchor}">{text}</text>"#, points(*size))
        }
        Mark::Bitmap(Bitmap { corner, shape, pixels }) => {
            let png = STANDARD.encode(pixels::encode(*shape, png::ColorType::Rgba, pixels.as_flattened(), pixel_mm)?);
            let [[x, y], [width, height]] = [corner, shape].map(|pair| pair.map(|at| points(at as f64 * pixel_mm)));
            format!(
                r#"<image x="{x}" y="{y}" width="{width}" height="{height}" preserveAspectRatio="none" xlink:href="data:image/png;base64,{png}"/>"#
            )
        }
    })
}

fn points(mm: f64) -> String {
    format!("{:.2}", mm * POINTS_PER_MM)
}

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}
