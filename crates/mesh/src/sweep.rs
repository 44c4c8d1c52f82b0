//! Applying a local change to the whole draft, in parallel and with one result at any thread count.
//!
//! Space is cut into fixed blocks. Each becomes a [`Patch`], whose border nodes stay as they are.
//! The blocks then shift, and the next pass takes up only the nodes that are still due.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use aldini_model::{Bounds, Progress, WorldPoint};
use rayon::prelude::*;

use crate::draft::{Draft, Label, Witness};
use crate::patch::{Element, Patch};

/// Large enough that few nodes lie on a border, and small enough for the processor's cache.
const BLOCK_CELLS: f64 = 24.0;
/// Four shifts free every node of the finest cells. The others are for what stays due.
const MAX_PASSES: usize = 12;
const NO_BLOCK: u32 = u32::MAX;

/// Runs `change` on patches until no node is due. Patches reach `rings` edges beyond due nodes.
pub(crate) fn sweep(
    draft: &mut Draft,
    task: &str,
    rings: usize,
    progress: &dyn Progress,
    change: impl Fn(&mut Patch) + Sync,
) {
    let mut due: Vec<bool> = draft.pinned.iter().map(|pinned| !pinned).collect();
    progress.begin(task, count(&due));
    let Some(bounds) = Bounds::around(draft.points.iter().copied()) else { return };
    for pass in 0..MAX_PASSES {
        if count(&due) == 0 {
            break;
        }
        let active = if pass == 0 { vec![true; due.len()] } else { widened(draft, &due, rings) };
        let blocks = Blocks::of(draft, bounds, &active, pass);
        let mut order: Vec<usize> =
            (0..blocks.nodes.len()).filter(|&block| !blocks.elements[block].is_empty()).collect();
        order.sort_by_key(|&block| std::cmp::Reverse(blocks.elements[block].len()));
        let mut changed: Vec<(usize, Changed)> = (order.into_iter().par_bridge())
            .map_init(Patch::default, |patch, block| {
                blocks.fill(patch, draft, &due, block);
                let before = count(&patch.due);
                change(patch);
                progress.advance(before.saturating_sub(count(&patch.due)));
                (block, Changed::of(patch, &blocks, block, draft))
            })
            .collect();
        changed.sort_by_key(|&(block, _)| block);
        for (block, changed) in changed {
            changed.merge(draft, &mut due, &blocks.nodes[block], &blocks.elements[block]);
        }
    }
}

fn count(flags: &[bool]) -> u64 {
    flags.iter().filter(|&&flag| flag).count() as u64
}

fn lowered(flags: usize) -> Vec<AtomicBool> {
    (0..flags).map(|_| AtomicBool::new(false)).collect()
}

/// The chosen nodes and those within some edges of them.
fn widened(draft: &Draft, chosen: &[bool], rings: usize) -> Vec<bool> {
    let mut chosen = chosen.to_vec();
    for _ in 0..rings {
        let near = lowered(chosen.len());
        draft.elements.par_iter().zip(&draft.labels).for_each(|(nodes, &label)| {
            let [a, b, c, d] = *nodes;
            let touches = chosen[a as usize] | chosen[b as usize] | chosen[c as usize] | chosen[d as usize];
            if touches && label != Label::REMOVED {
                nodes.iter().for_each(|&node| near[node as usize].store(true, Relaxed));
            }
        });
        chosen = near.into_iter().map(AtomicBool::into_inner).collect();
    }
    chosen
}

/// The nodes of each block, and the elements that have all their nodes in it.
struct Blocks {
    nodes: Vec<Vec<u32>>,
    elements: Vec<Vec<u32>>,
    /// Each node's number within its block.
    local: Vec<u32>,
    /// Nodes of elements that are in no block.
    border: Vec<AtomicBool>,
}

impl Blocks {
    fn of(draft: &Draft, bounds: Bounds, active: &[bool], pass: usize) -> Self {
        let side = BLOCK_CELLS * draft.cell_mm;
        let shift = [0.0, 0.5, 0.25, 0.75][pass % 4] + (pass / 4) as f64 / 12.0;
        let counts = bounds.size().0.map(|length| (length / side) as u32 + 3);
        let block_at = |point: WorldPoint| {
            let [x, y, z] = (point - bounds.min).0.map(|length| (length / side + shift) as u32);
            x + counts[0] * (y + counts[1] * z)
        };
        let of_node: Vec<u32> = (draft.points.par_iter().zip(active))
            .map(|(&point, &active)| if active { block_at(point) } else { NO_BLOCK })
            .collect();
        let border = lowered(of_node.len());
        let of_element: Vec<u32> = (draft.elements.par_iter().zip(&draft.labels))
            .map(|(nodes, &label)| {
                let of = |corner: usize| of_node[nodes[corner] as usize];
                let (a, b, c, d) = (of(0), of(1), of(2), of(3));
                if label == Label::REMOVED {
                    NO_BLOCK
                } else if a == b && a == c && a == d {
                    a
                } else {
                    nodes.iter().for_each(|&node| border[node as usize].store(true, Relaxed));
                    NO_BLOCK
                }
            })
            .collect();

        let blocks = counts.iter().product::<u32>() as usize;
        let (nodes, elements) = rayon::join(|| grouped(&of_node, blocks), || grouped(&of_element, blocks));
        let mut local = of_node;
        for (number, &node) in nodes.iter().flat_map(|nodes| (0..).zip(nodes)) {
            local[node as usize] = number;
        }
        Self { nodes, elements, local, border }
    }

    fn fill(&self, patch: &mut Patch, draft: &Draft, due: &[bool], block: usize) {
        patch.clear();
        patch.cell_mm = draft.cell_mm;
        for node in self.nodes[block].iter().map(|&node| node as usize) {
            let free = !draft.pinned[node] && !self.border[node].load(Relaxed);
            patch.add_node(draft.points[node], draft.witnesses[node], free, due[node]);
        }
        for &element in &self.elements[block] {
            patch.add(self.element(draft, element));
        }
    }

    /// An element of the draft, with its block's numbers for its nodes.
    #[inline(always)]
    fn element(&self, draft: &Draft, element: u32) -> Element {
        let ([a, b, c, d], local) = (draft.elements[element as usize], |node: u32| self.local[node as usize]);
        ([local(a), local(b), local(c), local(d)], draft.labels[element as usize])
    }
}

fn grouped(block_of: &[u32], blocks: usize) -> Vec<Vec<u32>> {
    let (mut groups, mut first) = (vec![Vec::new(); blocks], 0);
    for run in block_of.chunk_by(|a, b| a == b) {
        let end = first + run.len() as u32;
        if run[0] != NO_BLOCK {
            groups[run[0] as usize].extend(first..end);
        }
        first = end;
    }
    groups
}

/// What is kept of a patch until it is merged.
struct Changed {
    points: Vec<WorldPoint>,
    witnesses: Vec<Witness>,
    due: Vec<bool>,
    /// Those that are new or differ from the draft's, by their numbers in the patch.
    elements: Vec<(u32, Element)>,
}

impl Changed {
    fn of(patch: &Patch, blocks: &Blocks, block: usize, draft: &Draft) -> Self {
        let before = |element: u32| blocks.elements[block].get(element as usize).map(|&at| blocks.element(draft, at));
        let all =
            (0..if patch.is_reconnected { patch.elements.len() as u32 } else { 0 }).map(|at| (at, patch.element(at)));
        Self {
            points: patch.points.clone(),
            witnesses: patch.witnesses.clone(),
            due: patch.due.clone(),
            elements: all.filter(|&(element, now)| before(element) != Some(now)).collect(),
        }
    }

    /// Writes over the nodes and elements that the patch was made from, and appends the new ones.
    fn merge(self, draft: &mut Draft, due: &mut Vec<bool>, nodes: &[u32], elements: &[u32]) {
        let global: Vec<u32> =
            nodes.iter().copied().chain(draft.points.len() as u32..).take(self.points.len()).collect();
        write_back(&mut draft.points, nodes, self.points.into_iter());
        write_back(&mut draft.witnesses, nodes, self.witnesses.into_iter());
        write_back(due, nodes, self.due.into_iter());
        draft.pinned.resize(draft.points.len(), false);
        for (element, ([a, b, c, d], label)) in self.elements {
            let corners = [global[a as usize], global[b as usize], global[c as usize], global[d as usize]];
            if let Some(&slot) = elements.get(element as usize) {
                (draft.elements[slot as usize], draft.labels[slot as usize]) = (corners, label);
            } else {
                draft.elements.push(corners);
                draft.labels.push(label);
            }
        }
    }
}

fn write_back<T>(all: &mut Vec<T>, slots: &[u32], mut values: impl Iterator<Item = T>) {
    for (&slot, value) in slots.iter().zip(&mut values) {
        all[slot as usize] = value;
    }
    all.extend(values);
}
