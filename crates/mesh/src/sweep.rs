//! Applying a local change to the whole draft, in parallel and with one result at any thread count.
//!
//! Space is cut into fixed blocks. Each becomes a [`Patch`], whose border nodes stay as they are.
//! The blocks then shift, and the next pass takes up only the nodes that are still due.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use aldini_model::{Bounds, Progress, WorldPoint};
use rayon::prelude::*;

use crate::draft::{Draft, Label, Witness};
use crate::patch::{Element, Patch};
use crate::region::Region;

/// Large enough that few nodes lie on a border, and small enough for the processor's cache.
const BLOCK_CELLS: f64 = 24.0;
/// Four shifts free every node of the finest cells. The others are for what stays due.
const MAX_PASSES: usize = 12;
const NO_BLOCK: u32 = u32::MAX;
/// The slot of an element that has none yet.
const NEW: u32 = u32::MAX;

/// The elements that a change may need around a due node.
pub(crate) enum Reach {
    /// Those at the node, and then no old node may become due. With a list, only those nodes start as due.
    Ball(Option<Vec<bool>>),
    /// Those within so many edges.
    Rings(usize),
}

/// Runs `change` on patches until no node is due.
pub(crate) fn sweep(
    draft: &mut Draft,
    task: &str,
    reach: Reach,
    progress: &dyn Progress,
    change: impl Fn(&mut Patch) + Sync,
) {
    let (rings, listed) = match reach {
        Reach::Ball(listed) => (1, listed),
        Reach::Rings(rings) => (rings, None),
    };
    let starts_with_all = listed.is_none();
    let mut due = listed.unwrap_or_else(|| draft.pinned.iter().map(|pinned| !pinned).collect());
    progress.begin(task, count(&due));
    let Some(bounds) = Bounds::around(draft.points.iter().copied()) else { return };
    let mut region = Region::whole(draft);
    for pass in 0..MAX_PASSES {
        if count(&due) == 0 {
            break;
        }
        if pass > 0 || !starts_with_all {
            region = if rings == 1 { region } else { Region::whole(draft) }.around(draft, &due, rings);
        }
        let blocks = Blocks::of(draft, bounds, &region, pass);
        let mut order: Vec<usize> = (0..blocks.nodes.len()).filter(|&block| blocks.has_work(&due, block)).collect();
        order.sort_by_key(|&block| std::cmp::Reverse(blocks.nodes[block].len()));
        let mut changed: Vec<(usize, Changed)> = (order.into_iter().par_bridge())
            .map_init(Patch::default, |patch, block| {
                let mut slots = Vec::with_capacity(blocks.elements[block].iter().map(|run| run.len()).sum());
                blocks.elements[block].iter().for_each(|run| slots.extend(run.clone()));
                blocks.fill(patch, draft, &due, block, &slots);
                let before = count(&patch.due);
                change(patch);
                progress.advance(before.saturating_sub(count(&patch.due)));
                (block, Changed::of(patch, draft, &blocks.nodes[block], &slots))
            })
            .collect();
        changed.sort_by_key(|&(block, _)| block);
        for (block, changed) in changed {
            changed.merge(draft, &mut due, &blocks.nodes[block]);
        }
    }
}

fn count(flags: &[bool]) -> u64 {
    flags.iter().filter(|&&flag| flag).count() as u64
}

/// The nodes of each block, and the runs of elements that have all their nodes in it.
struct Blocks {
    nodes: Vec<Vec<u32>>,
    elements: Vec<Vec<Range<u32>>>,
    /// Each node's number within its block.
    local: Vec<u32>,
    /// The nodes with an element that is in no block.
    border: Vec<AtomicBool>,
}

impl Blocks {
    fn of(draft: &Draft, bounds: Bounds, region: &Region, pass: usize) -> Self {
        let side = BLOCK_CELLS * draft.cell_mm;
        let shift = [0.0, 0.5, 0.25, 0.75][pass % 4] + (pass / 4) as f64 / 12.0;
        let counts = bounds.size().0.map(|length| (length / side) as u32 + 3);
        let block_at = |point: WorldPoint| {
            let [x, y, z] = (point - bounds.min).0.map(|length| (length / side + shift) as u32);
            x + counts[0] * (y + counts[1] * z)
        };
        let of_node: Vec<u32> = (draft.points.par_iter().zip(&region.nodes))
            .map(|(point, &is_there)| if is_there { block_at(*point) } else { NO_BLOCK })
            .collect();
        let border = Vec::from_iter(region.inner.iter().map(|&is_inner| AtomicBool::new(!is_inner)));
        let blocks = counts.iter().product::<u32>() as usize;
        let runs_in = |part: &Vec<Range<u32>>| {
            let (of_node, border) = (&of_node[..], &border[..]);
            let mut runs = Vec::new();
            for run in part {
                let mut open = (NO_BLOCK, 0);
                for (element, nodes, label) in draft.run(run) {
                    let of = |corner: usize| of_node[nodes[corner] as usize];
                    let (a, b, c, d) = (of(0), of(1), of(2), of(3));
                    let (is_split, is_there) = ((a ^ b) | (a ^ c) | (a ^ d) != 0, label != Label::REMOVED);
                    if is_split & is_there {
                        nodes.iter().for_each(|&node| border[node as usize].store(true, Relaxed));
                    }
                    let block = if is_split | !is_there { NO_BLOCK } else { a };
                    if block != open.0 {
                        runs.extend((open.0 != NO_BLOCK).then_some((open.0, open.1..element)));
                        open = (block, element);
                    }
                }
                runs.extend((open.0 != NO_BLOCK).then_some((open.0, open.1..run.end)));
            }
            runs
        };
        let group_elements = || {
            let mut elements = vec![Vec::new(); blocks];
            for (block, run) in region.parts.par_iter().map(runs_in).collect::<Vec<_>>().into_iter().flatten() {
                elements[block as usize].push(run);
            }
            elements
        };
        let group_nodes = || {
            let (mut nodes, mut local) = (vec![Vec::new(); blocks], vec![0; of_node.len()]);
            for (node, &block) in (0..).zip(&of_node).filter(|(_, block)| **block != NO_BLOCK) {
                local[node as usize] = nodes[block as usize].len() as u32;
                nodes[block as usize].push(node);
            }
            (nodes, local)
        };
        let ((nodes, local), elements) = rayon::join(group_nodes, group_elements);
        Self { nodes, elements, local, border }
    }

    fn has_work(&self, due: &[bool], block: usize) -> bool {
        !self.elements[block].is_empty() && self.nodes[block].iter().any(|&node| due[node as usize])
    }

    /// `slots` are the block's elements.
    fn fill(&self, patch: &mut Patch, draft: &Draft, due: &[bool], block: usize, slots: &[u32]) {
        fn gather<T>(list: &mut Vec<T>, at: &[u32], value: impl Fn(usize) -> T) {
            list.clear();
            list.extend(at.iter().map(|&at| value(at as usize)));
        }
        let (nodes, local) = (&self.nodes[block], &self.local[..]);
        patch.cell_mm = draft.cell_mm;
        gather(&mut patch.points, nodes, |node| draft.points[node]);
        gather(&mut patch.witnesses, nodes, |node| draft.witnesses[node]);
        gather(&mut patch.free, nodes, |node| !draft.pinned[node] & !self.border[node].load(Relaxed));
        gather(&mut patch.due, nodes, |node| due[node]);
        gather(&mut patch.elements, slots, |slot| draft.elements[slot].map(|node| local[node as usize]));
        gather(&mut patch.labels, slots, |slot| draft.labels[slot]);
        patch.start();
    }
}

/// What is kept of a patch until it is merged. New nodes and elements come after the old ones.
struct Changed {
    /// The nodes that are new or have moved, by their numbers in the patch.
    points: Vec<(u32, WorldPoint)>,
    witnesses: Vec<(u32, Witness)>,
    due: Vec<bool>,
    /// Each with its slot in the draft, or [`NEW`].
    elements: Vec<(u32, Element)>,
}

impl Changed {
    fn of(patch: &Patch, draft: &Draft, nodes: &[u32], slots: &[u32]) -> Self {
        fn differing<T: Copy + PartialEq>(own: &[T], all: &[T], nodes: &[u32]) -> Vec<(u32, T)> {
            let differs =
                |&(at, value): &(u32, T)| nodes.get(at as usize).is_none_or(|&node| all[node as usize] != value);
            (0..).zip(own.iter().copied()).filter(differs).collect()
        }
        let element = |at: usize| (slots.get(at).copied().unwrap_or(NEW), patch.element(at as u32));
        Self {
            points: differing(&patch.points, &draft.points, nodes),
            witnesses: differing(&patch.witnesses, &draft.witnesses, nodes),
            due: patch.due.clone(),
            elements: patch.changed_slots().map(element).collect(),
        }
    }

    /// Writes over the nodes and elements that the patch was made from, and appends the new ones.
    fn merge(self, draft: &mut Draft, due: &mut Vec<bool>, nodes: &[u32]) {
        let global: Vec<u32> = nodes.iter().copied().chain(draft.points.len() as u32..).take(self.due.len()).collect();
        let of = |node: u32| global[node as usize];
        self.points.into_iter().for_each(|(node, point)| put(&mut draft.points, of(node), point));
        self.witnesses.into_iter().for_each(|(node, witness)| put(&mut draft.witnesses, of(node), witness));
        global.iter().zip(self.due).for_each(|(&node, is_due)| put(due, node, is_due));
        draft.pinned.resize(draft.points.len(), false);
        for (slot, (corners, label)) in self.elements {
            put(&mut draft.elements, slot, corners.map(of));
            put(&mut draft.labels, slot, label);
        }
    }
}

/// A slot beyond the end stands for the next one.
#[inline]
fn put<T>(all: &mut Vec<T>, slot: u32, value: T) {
    match all.get_mut(slot as usize) {
        Some(old) => *old = value,
        None => all.push(value),
    }
}
