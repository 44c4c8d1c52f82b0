//! The part of the draft that a pass has to look at.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;

use crate::draft::{Draft, Label};

/// The slots that a thread scans at a time.
const PART: usize = 1 << 14;

pub(crate) struct Region {
    /// Its elements, as ascending runs of slots, in parts for threads to take.
    pub parts: Vec<Vec<Range<u32>>>,
    /// For each node, whether it has an element here,
    pub nodes: Vec<bool>,
    /// and whether it is known to have them all.
    pub inner: Vec<bool>,
    /// The slots that the draft had.
    slots: usize,
}

impl Region {
    pub fn whole(draft: &Draft) -> Self {
        let (slots, nodes) = (draft.elements.len(), vec![true; draft.points.len()]);
        Self { parts: parts(0..slots).collect(), inner: nodes.clone(), nodes, slots }
    }

    /// The elements within some edges of the chosen nodes. They must all be in this region, or newer than it.
    pub fn around(mut self, draft: &Draft, chosen: &[bool], rings: usize) -> Self {
        self.parts.extend(parts(self.slots..draft.elements.len()));
        let mut near =
            Self { parts: Vec::new(), nodes: chosen.to_vec(), inner: Vec::new(), slots: draft.elements.len() };
        for ring in 1..=rings {
            let reached = Vec::from_iter(near.nodes.iter().map(|_| AtomicBool::new(false)));
            let touching = |part: &Vec<Range<u32>>| {
                let (chosen, reached, mut runs) = (&near.nodes[..], &reached[..], Vec::<Range<u32>>::new());
                for run in part {
                    for (element, nodes @ [a, b, c, d], label) in draft.run(run) {
                        let touches = chosen[a as usize] | chosen[b as usize] | chosen[c as usize] | chosen[d as usize];
                        if touches && label != Label::REMOVED {
                            nodes.iter().for_each(|&node| reached[node as usize].store(true, Relaxed));
                            match runs.last_mut() {
                                _ if ring < rings => {}
                                Some(last) if last.end == element => last.end += 1,
                                _ => runs.push(element..element + 1),
                            }
                        }
                    }
                }
                runs
            };
            near.parts = self.parts.par_iter().map(touching).collect();
            near.inner = std::mem::replace(&mut near.nodes, reached.into_iter().map(AtomicBool::into_inner).collect());
        }
        near
    }
}

fn parts(slots: Range<usize>) -> impl Iterator<Item = Vec<Range<u32>>> {
    slots.clone().step_by(PART).map(move |first| vec![first as u32..slots.end.min(first + PART) as u32; 1])
}
