//! A measure's spread between subjects.

use crate::colour::{CATHODE, FAINT, INK};
use crate::figure::{Figure, LABEL, LEADING, MARGIN, SMALL, printable};
use crate::marks::{Anchor, Mark};
use crate::{axis, font};

const ROW_HEIGHT: f64 = 7.0;
const BOX_HEIGHT: f64 = 4.6;
/// The most of the width that the rows' names may take.
const NAMES_SHARE: f64 = 0.3;

impl Figure {
    /// A row for each name on one axis: a dot for each value, a line at their median and a box between the quartiles.
    pub fn spread(&mut self, rows: &[(String, Vec<f64>)], label: &str) {
        let finite = |values: &[f64]| values.iter().copied().filter(|value| value.abs() < 1e15).collect::<Vec<_>>();
        let (least, greatest) = (rows.iter().flat_map(|row| finite(&row.1)))
            .fold((0.0_f64, 0.0_f64), |(least, greatest), value| (least.min(value), greatest.max(value)));
        let greatest = if greatest - least < 1e-12 { least + 1.0 } else { greatest };
        let names_width = NAMES_SHARE * self.size.width_mm;
        let (left, right) = (MARGIN + names_width + 2.0, self.size.width_mm - MARGIN - 13.0);
        let step = axis::step(greatest - least, ((right - left) / 12.0).max(3.0));
        let range @ [low, high] = [(least / step).floor() * step, (greatest / step).ceil() * step];
        let x = |value: f64| left + (right - left) * (value - low) / (high - low);

        let (top, behind) = (self.bottom, self.marks.len());
        for (name, values) in rows {
            let lines = font::wrap(&printable(name), LABEL, names_width);
            let height = ROW_HEIGHT.max(LEADING * LABEL * lines.len() as f64 + 1.0);
            let middle = self.bottom + height / 2.0;
            for (index, line) in lines.iter().enumerate() {
                let below = LEADING * LABEL * (index as f64 - (lines.len() - 1) as f64 / 2.0);
                self.text(line, [left - 2.0, middle + below + 0.35 * LABEL], LABEL, Anchor::End);
            }
            let mut values = finite(values);
            values.sort_by(f64::total_cmp);
            self.text(&format!("n = {}", values.len()), [right + 2.0, middle + 0.35 * SMALL], SMALL, Anchor::Start);
            self.strip(&values.into_iter().map(x).collect::<Vec<_>>(), middle);
            self.bottom += height;
        }
        let grid = axis::ticks(range, step).into_iter().map(|(value, _)| Mark::Line {
            ends: [[x(value), top], [x(value), self.bottom]],
            width: 0.1,
            colour: FAINT,
        });
        self.marks.splice(behind..behind, grid.collect::<Vec<_>>());
        self.line([[left, self.bottom], [right, self.bottom]]);
        self.ticks(range, step, [left, right], self.bottom);
        self.bottom += 1.2 + LEADING * SMALL;
        let reach = ((left + right) / 2.0).min(self.size.width_mm - (left + right) / 2.0) - MARGIN;
        self.centred(label, [-reach, reach].map(|side| (left + right) / 2.0 + side));
        self.bottom += 2.0;
    }

    /// The places are in ascending order.
    fn strip(&mut self, places: &[f64], middle: f64) {
        let Some(last) = places.len().checked_sub(1) else { return };
        // Between the two nearest ranks, as R and NumPy do by default.
        let quantile = |share: f64| {
            let rank = share * last as f64;
            let (below, above) = (places[rank as usize], places[rank.ceil() as usize]);
            below + (above - below) * rank.fract()
        };
        let [top, bottom] = [middle - BOX_HEIGHT / 2.0, middle + BOX_HEIGHT / 2.0];
        self.marks.push(Mark::rectangle([quantile(0.25), top], [quantile(0.75), bottom], FAINT));
        let radius = (2.5 / (places.len() as f64).sqrt()).clamp(0.22, 0.6);
        for (rank, &x) in places.iter().enumerate() {
            // Steps of the golden ratio keep neighbours apart, and need no seed.
            let offset = (0.5 + rank as f64 * 0.618_033_988_749_895).fract() - 0.5;
            let centre = [x, middle + offset * (BOX_HEIGHT - 2.0 * radius)];
            self.marks.push(Mark::Dot { centre, radius, colour: CATHODE });
        }
        let median = quantile(0.5);
        self.marks.push(Mark::Line { ends: [[median, top], [median, bottom]], width: 0.35, colour: INK });
    }
}
