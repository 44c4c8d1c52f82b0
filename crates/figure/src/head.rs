//! A montage on the scalp.

use aldini_model::{Direction, Surface, Vec3, WorldPoint};
use aldini_report::fixed;
use rayon::prelude::*;

use crate::colour::{ANODE, CATHODE, Colour, dimmed};
use crate::figure::{Figure, LABEL, LEADING, MARGIN, SMALL, printable};
use crate::font;
use crate::marks::{Anchor, Mark, Point};
use crate::panels::{self, Frame};
use crate::solid::{Hit, Solid};
use crate::view::{Camera, View};

const SKIN: Colour = [240, 234, 228];
const IDLE: Colour = [170; 3];
/// Those of a second circuit, from Okabe and Ito's colours.
const SECOND: [Colour; 2] = [[230, 159, 0], [0, 158, 115]];

/// The cosine between an electrode's normal and the way to the reader, above which it shows well, and is named.
const FACING: f64 = 0.55;
const NAMED: f64 = 0.42;
/// The width of an electrode's darker edge, and how far the scalp under it may lie beyond its outline's heights.
const RIM_MM: f64 = 0.7;
const SLACK_MM: f64 = 3.0;

/// An electrode.
#[derive(Debug, Clone)]
pub struct Patch {
    pub name: String,
    pub centre: WorldPoint,
    /// Out of the scalp.
    pub normal: Direction,
    /// Closed polygons on the scalp: its edge, and that of any hole.
    pub outline: Vec<Vec<WorldPoint>>,
    pub current_ma: f64,
    /// In temporal interference, whether it is of the second circuit.
    pub is_second: Option<bool>,
    /// With phases, its own. Its colour is then that of its current's sign at the phase 0.
    pub phase_deg: Option<f64>,
}

impl Patch {
    fn colour(&self) -> Colour {
        let pair = if self.is_second == Some(true) { SECOND } else { [ANODE, CATHODE] };
        let is_cathode = self.phase_deg.map_or(self.current_ma < 0.0, |degrees| (90.0..270.0).contains(&degrees));
        if self.current_ma == 0.0 { IDLE } else { pair[usize::from(is_cathode)] }
    }

    fn facing(&self, view: &View) -> f64 {
        self.normal.vector().dot(view.camera().towards)
    }
}

/// A patch as it looks from straight above.
struct Stencil {
    centre: WorldPoint,
    axes: Camera,
    sides: Vec<[[f64; 2]; 2]>,
    reach_mm: f64,
    lowest_mm: f64,
    colour: Colour,
}

impl Stencil {
    fn of(patch: &Patch) -> Self {
        let towards = patch.normal.vector();
        let across = towards.cross(if towards[2].abs() < 0.9 { Vec3::new(0., 0., 1.) } else { Vec3::new(1., 0., 0.) });
        let right = across / across.norm();
        let axes = Camera { right, up: towards.cross(right), towards };
        let sides = patch.outline.iter().flat_map(|corners| corners.iter().zip(corners.iter().cycle().skip(1)));
        let offsets = || patch.outline.iter().flatten().map(|corner| *corner - patch.centre);
        Self {
            centre: patch.centre,
            axes,
            sides: sides.map(|(from, to)| [axes.flatten(*from), axes.flatten(*to)]).collect(),
            reach_mm: offsets().map(Vec3::norm).fold(0.0, f64::max) + SLACK_MM,
            lowest_mm: offsets().map(|offset| offset.dot(towards)).fold(0.0, f64::min) - SLACK_MM,
            colour: patch.colour(),
        }
    }

    fn colour_at(&self, place: WorldPoint) -> Option<Colour> {
        let offset = place - self.centre;
        if offset.norm_squared() > self.reach_mm.powi(2) || offset.dot(self.axes.towards) < self.lowest_mm {
            return None;
        }
        let ([x, y], mut is_inside, mut is_rim) = (self.axes.flatten(place), false, false);
        for &[[x0, y0], [x1, y1]] in &self.sides {
            let (along, from) = (Vec3::new(x1 - x0, y1 - y0, 0.0), Vec3::new(x - x0, y - y0, 0.0));
            is_inside ^= (y0 > y) != (y1 > y) && from[0] < along[0] * from[1] / along[1];
            let nearest = along * (from.dot(along) / along.norm_squared()).clamp(0.0, 1.0);
            is_rim |= (from - nearest).norm_squared() < RIM_MM * RIM_MM;
        }
        is_inside.then(|| dimmed(self.colour, if is_rim { 0.6 } else { 1.0 }))
    }
}

impl Figure {
    /// The scalp with its electrodes, and a key to their currents. With no views given, each active one shows in some.
    pub fn head(&mut self, scalp: &Surface, patches: &[Patch], views: &[View]) {
        let mut active: Vec<&Patch> = patches.iter().filter(|patch| patch.current_ma != 0.0).collect();
        active.sort_by(|a, b| a.is_second.cmp(&b.is_second).then(b.current_ma.total_cmp(&a.current_ma)));
        let views = if views.is_empty() { showing(&active) } else { views.to_vec() };
        let (solid, stencils) = (Solid::new(scalp), patches.iter().map(Stencil::of).collect::<Vec<_>>());
        let frames = self.arrange(&views.iter().map(|view| solid.panel(*view, |_| true)).collect::<Vec<_>>());
        let paint = |hit: &Hit| stencils.iter().find_map(|stencil| stencil.colour_at(hit.position)).unwrap_or(SKIN);
        let pictures = views.par_iter().zip(&frames);
        self.marks.par_extend(
            pictures.map(|(view, frame)| frame.develop(&solid.draw(view.camera(), &frame.raster, |_| true, paint))),
        );
        for (view, frame) in views.iter().zip(&frames) {
            let shown: Vec<&Patch> = active.iter().copied().filter(|patch| patch.facing(view) >= NAMED).collect();
            self.name_electrodes(&shown, view.camera(), frame);
        }
        self.key(&active);
    }

    /// Each name takes the place around its electrode where it covers least of the others and their names.
    fn name_electrodes(&mut self, patches: &[&Patch], camera: Camera, frame: &Frame) {
        let cover = |patch: &&Patch| {
            let corners = patch.outline.iter().flatten().chain([&patch.centre]);
            panels::extent(corners.map(|corner| frame.on_paper(camera.flatten(*corner))))
        };
        let mut taken: Vec<[Point; 2]> = patches.iter().map(cover).collect();
        for (index, patch) in patches.iter().enumerate() {
            let (name, [low, high]) = (printable(&patch.name), taken[index]);
            let half = [font::width(&name, SMALL) / 2.0 + 0.3, 0.5 * SMALL];
            let centre = frame.on_paper(camera.flatten(patch.centre));
            let is_large = (0..2).all(|axis| high[axis] - low[axis] > 3.0 * half[axis]) && patch.outline.len() == 1;
            let place = |way: [f64; 2]| {
                let middle = [0, 1].map(|axis| match way[axis] {
                    0.0 => centre[axis],
                    1.0 => high[axis] + half[axis],
                    _ => low[axis] - half[axis],
                });
                [-1.0, 1.0].map(|side| [0, 1].map(|axis| middle[axis] + side * half[axis]))
            };
            let covered = |own: &[Point; 2]| {
                let shared = |other: &[Point; 2], axis: usize| {
                    (own[1][axis].min(other[1][axis]) - own[0][axis].max(other[0][axis]) - 1e-6).max(0.0)
                };
                taken.iter().map(|other| shared(other, 0) * shared(other, 1)).sum::<f64>()
            };
            let ways = [[0., -1.], [0., 1.], [1., 0.], [-1., 0.], [1., -1.], [-1., -1.], [1., 1.], [-1., 1.]];
            let beside = ways.map(place).into_iter().min_by(|a, b| covered(a).total_cmp(&covered(b)));
            let label = beside.filter(|_| !is_large).unwrap_or(place([0.0; 2]));
            if is_large {
                self.marks.push(Mark::rectangle(label[0], label[1], [255; 3]));
            }
            self.text(&name, [label[0][0] + half[0], label[1][1] - 0.15 * SMALL], SMALL, Anchor::Middle);
            taken.push(label);
        }
    }

    fn key(&mut self, active: &[&Patch]) {
        let decimals = (0..3).find(|&decimals| {
            active.iter().all(|patch| {
                format!("{:.decimals$}", patch.current_ma).parse() == Ok((patch.current_ma * 1e3).round() / 1e3)
            })
        });
        let entry = |patch: &&Patch| {
            let sign = if patch.current_ma > 0.0 { "+" } else { "" };
            let circuit = patch.is_second.map_or(String::new(), |second| format!(", circuit {}", 1 + u8::from(second)));
            let timing = patch.phase_deg.map_or(circuit, |degrees| format!(" at {}°", fixed(degrees, 0)));
            printable(&format!("{} {sign}{} mA{timing}", patch.name, fixed(patch.current_ma, decimals.unwrap_or(3))))
        };
        let (entries, room) = (active.iter().map(entry).collect::<Vec<_>>(), self.size.width_mm - 2.0 * MARGIN);
        let cell = entries.iter().map(|entry| font::width(entry, LABEL) + 8.0).fold(1.0, f64::max).min(room);
        let rows = entries.len().div_ceil(((room / cell) as usize).max(1));
        let columns = entries.len().div_ceil(rows.max(1));
        for (index, (patch, entry)) in active.iter().zip(&entries).enumerate() {
            let left = MARGIN + (room - cell * columns as f64) / 2.0 + cell * (index / rows) as f64 + 2.0;
            let baseline = self.bottom + LABEL + LEADING * LABEL * (index % rows) as f64;
            self.marks.push(Mark::Dot {
                centre: [left + 1.1, baseline - 0.35 * LABEL],
                radius: 1.1,
                colour: patch.colour(),
            });
            self.text(entry, [left + 3.2, baseline], LABEL, Anchor::Start);
        }
        self.bottom += LEADING * LABEL * rows as f64 + 1.0;
    }
}

/// Both sides and the top, and any other view that an electrode needs.
fn showing(active: &[&Patch]) -> Vec<View> {
    let usual = [View::LEFT, View::TOP, View::RIGHT];
    let hidden = || active.iter().filter(|patch| usual.iter().all(|view| patch.facing(view) < FACING));
    let more = [View::FRONT, View::BACK, View::BOTTOM];
    let needed = more.into_iter().filter(|view| hidden().any(|patch| patch.facing(view) >= FACING));
    usual.into_iter().chain(needed).collect()
}
