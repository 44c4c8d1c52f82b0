//! Cutting each edge where it crosses an interface.
//!
//! A node examines its edges to older nodes, so each edge is examined once, and the edges that a
//! cut makes are examined from the new node. This goes on until the ends of every edge share a
//! tissue, except where three tissues truly meet. An element whose edges all do so has a tissue
//! that is common to its corners, and so no layer that separates two others can be lost.

use aldini_model::Progress;

use crate::contacts::Contacts;
use crate::draft::{Draft, Label, Sides, Witness};
use crate::patch::{Patch, replaced};
use crate::probe::{Crossing, Probe};
use crate::sweep::{Reach, sweep};

/// The least distance between cuts on an edge, in cells. Thinner layers are widened to it.
const SPACING: f64 = 0.14;
/// A sheet with one tissue on both sides is passed over where it is thinner than this, in cells.
const THINNEST_SHEET: f64 = 0.15;
/// An edge from an interface node may dip into the other side for this long, in cells.
const LONGEST_DIP: f64 = 0.3;
/// The volume around each piece of a cut edge, in cubic cells, under which only a layer that keeps
/// tissues apart is still cut. Speckled labels would otherwise be followed into every voxel.
const LEAST_ROOM: f64 = 0.015;
/// Later generations cut only what they must.
const LAST_CHOOSY_GENERATION: u8 = 1;
/// More layers than this within one cell cannot be kept apart.
const LAST_GENERATION: u8 = 8;

pub(crate) fn crossing_edges(draft: &mut Draft, probe: &Probe, progress: &dyn Progress) {
    sweep(draft, "cutting elements along interfaces", Reach::Ball(None), progress, |patch| {
        let (mut neighbours, mut crossings, mut shell) = (Vec::new(), Vec::new(), Vec::new());
        let mut contacts = Contacts::of(&patch.witnesses, patch.cell_mm);
        patch.visit_due(|patch, node| {
            let here = patch.witnesses[node as usize];
            let choosy = here.generation <= LAST_CHOOSY_GENERATION;
            patch.neighbours(node, &mut neighbours);
            for &older in neighbours.iter().filter(|&&neighbour| neighbour < node) {
                let there = patch.witnesses[older as usize];
                let shares = here.sides.shared(there.sides).is_some();
                let seen_at_neighbour = |a, b| {
                    neighbours.iter().map(|&near| patch.witnesses[near as usize].sides).any(|at| at.has(a) && at.has(b))
                };
                if !choosy && (shares || here.generation > LAST_GENERATION || all_pairs(here, there, seen_at_neighbour))
                {
                    continue;
                }
                find_crossings(probe, here, there, &mut crossings);
                if crossings.is_empty() {
                    continue;
                }
                pass_over_trifles(&mut crossings, here, there, if choosy { probe.cell_mm } else { f64::INFINITY });
                if crossings.is_empty()
                    || is_crowded(patch, node, older, crossings.len())
                        && (shares || all_pairs(here, there, |a, b| contacts.is_near(here.at, a, b)))
                {
                    continue;
                }
                cut(patch, node, older, &crossings, &mut shell);
                contacts.extend(&patch.witnesses[patch.witnesses.len() - crossings.len()..]);
            }
        });
    });
}

/// Whether each side of one node touches each side of the other.
fn all_pairs(here: Witness, there: Witness, touch: impl Fn(Label, Label) -> bool) -> bool {
    here.sides.0.into_iter().all(|a| there.sides.0.into_iter().all(|b| touch(a, b)))
}

/// Whether cutting an edge would leave crumbs of elements.
fn is_crowded(patch: &Patch, from: u32, to: u32, cuts: usize) -> bool {
    let volumes = patch.shell(from, to).map(|element| patch.tetrahedron(patch.element(element).0).volume_mm3());
    volumes.sum::<f64>() < (cuts + 1) as f64 * LEAST_ROOM * patch.cell_mm.powi(3)
}

fn find_crossings(probe: &Probe, here: Witness, there: Witness, crossings: &mut Vec<Crossing>) {
    crossings.clear();
    let ends = [here.at, there.at];
    // Without SSE4, `ceil` is a call.
    let length = here.at.distance(there.at) / probe.step_mm;
    let steps = (length as u32 + u32::from(f64::from(length as u32) < length)).max(2);
    let along_interface = here.sides.shared(there.sides).is_some_and(Sides::is_interface);
    let sample = |step: u32| {
        let fraction = f64::from(step) / f64::from(steps);
        (fraction, probe.label(here.at.lerp(there.at, fraction)))
    };
    if along_interface && (1..steps).all(|step| here.sides.has(sample(step).1)) {
        return;
    }
    let mut last = sample(1);
    if !here.sides.has(last.1) {
        probe.crossings(ends, (0.0, here.sides.0[0]), last, crossings);
    }
    for step in 2..steps {
        let next = sample(step);
        probe.crossings(ends, last, next, crossings);
        last = next;
    }
    if !there.sides.has(last.1) {
        probe.crossings(ends, last, (1.0, there.sides.0[0]), crossings);
    }
}

/// Drops crossings that are too small at this scale to deserve nodes, and separate nothing.
fn pass_over_trifles(crossings: &mut Vec<Crossing>, here: Witness, there: Witness, scale_mm: f64) {
    let scale = scale_mm / here.at.distance(there.at);
    let is_own = |crossing: &Crossing, end: Witness| crossing.sides.0.iter().all(|&side| end.sides.has(side));
    let mut index = 0;
    while let Some([enter, leave]) = crossings.get(index..index + 2) {
        if enter.sides.0[0] == leave.sides.0[1] && leave.fraction - enter.fraction < THINNEST_SHEET * scale {
            crossings.drain(index..index + 2);
            index = index.saturating_sub(1);
        } else {
            index += 1;
        }
    }
    let dip = LONGEST_DIP * scale;
    while crossings.first().is_some_and(|first| is_own(first, here) && first.fraction < dip) {
        crossings.remove(0);
    }
    while crossings.pop_if(|last| is_own(last, there) && 1.0 - last.fraction < dip).is_some() {}
}

fn cut(patch: &mut Patch, from: u32, to: u32, crossings: &[Crossing], shell: &mut Vec<u32>) {
    let (start, end) = (patch.point(from), patch.point(to));
    let (here, there) = (patch.witnesses[from as usize], patch.witnesses[to as usize]);
    let spacing = (SPACING * patch.cell_mm / start.distance(end)).min(1.0 / (crossings.len() + 1) as f64);
    let mut last = from;
    for (crossing, fraction) in crossings.iter().zip(spaced(crossings, spacing)) {
        let at = here.at.lerp(there.at, crossing.fraction);
        let witness = Witness { at, sides: crossing.sides, generation: here.generation + 1 };
        let middle = patch.add_node(start.lerp(end, fraction), witness, true, true);
        shell.clear();
        shell.extend(patch.shell(last, to));
        for &element in shell.iter() {
            let (nodes, label) = patch.element(element);
            patch.remove(element);
            patch.add((replaced(nodes, to, middle), label));
            patch.add((replaced(nodes, last, middle), label));
        }
        last = middle;
    }
}

/// The crossings' fractions, at least `spacing` from each other and from the ends. The mean of
/// pushing them forwards and backwards widens a thin layer equally on both sides.
fn spaced(crossings: &[Crossing], spacing: f64) -> impl Iterator<Item = f64> + '_ {
    (0..crossings.len()).map(move |index| {
        let pushed_by = |other: usize| crossings[other].fraction + spacing * (index as f64 - other as f64);
        let forwards = (0..=index).map(pushed_by).fold(f64::MIN, f64::max);
        let backwards = (index..crossings.len()).map(pushed_by).fold(f64::MAX, f64::min);
        let (first, last) = (spacing * (index + 1) as f64, 1.0 - spacing * (crossings.len() - index) as f64);
        (0.5 * (forwards + backwards)).max(first).min(last)
    })
}
