//! Giving each element its tissue, without letting tissues touch where the anatomy keeps them apart.

use aldini_model::{Progress, Tetrahedron};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::contacts::Contacts;
use crate::draft::{Draft, Label, Sides, tetrahedron};
use crate::probe::Probe;

pub(crate) fn elements(draft: &mut Draft, probe: &Probe, progress: &dyn Progress) {
    progress.begin("labelling elements", 2);
    let Draft { points, witnesses, elements, labels, .. } = draft;
    let sides: Vec<Sides> = witnesses.iter().map(|witness| witness.sides).collect();
    let junctions = (labels.par_iter_mut().zip(&*elements).enumerate())
        .filter(|(_, (label, _))| **label != Label::REMOVED)
        .filter_map(|(element, (label, &nodes))| {
            let [a, b, c, d] = nodes.map(|node| sides[node as usize]);
            let votes = || votes(probe, tetrahedron(points, nodes));
            match [b, c, d].into_iter().try_fold(a, Sides::shared) {
                None => return Some((element, votes())),
                Some(Sides([first, second])) if first == second => *label = first,
                Some(Sides([first, second])) => {
                    let votes = votes();
                    *label = if tally(votes, first) >= tally(votes, second) { first } else { second };
                }
            }
            None
        });
    let (contacts, junctions): (_, Vec<(usize, [Label; 5])>) =
        rayon::join(|| Contacts::of(witnesses, draft.cell_mm), || junctions.collect());
    progress.advance(1);

    // No tissue is common to these elements' corners, so the one chosen is new to some of them.
    let mut guests: FxHashMap<u32, Vec<Label>> = FxHashMap::default();
    for (element, votes) in junctions {
        let nodes = draft.elements[element];
        let present =
            |node: u32| sides[node as usize].0.into_iter().chain(guests.get(&node).into_iter().flatten().copied());
        let is_new_at = |node: u32, label: Label| present(node).all(|other| other != label);
        let false_contacts = |label: Label| -> usize {
            let at = |node: u32| {
                present(node).filter(|&other| !contacts.is_near(draft.points[node as usize], label, other)).count()
            };
            nodes.into_iter().filter(|&node| is_new_at(node, label)).map(at).sum()
        };
        let mut candidates: Vec<Label> = nodes.into_iter().flat_map(|node| sides[node as usize].0).collect();
        candidates.sort_unstable_by_key(|&label| (std::cmp::Reverse(tally(votes, label)), label));
        candidates.dedup();
        let harmless = candidates.iter().find(|&&label| false_contacts(label) == 0);
        let chosen = harmless.or_else(|| candidates.iter().min_by_key(|&&label| false_contacts(label)));
        let label = chosen.copied().unwrap_or(votes[0]);
        for node in nodes.map(|node| is_new_at(node, label).then_some(node)).into_iter().flatten() {
            guests.entry(node).or_default().push(label);
        }
        draft.labels[element] = label;
    }
    progress.advance(1);
}

/// The anatomy at an element's centroid and halfway from there to each corner.
fn votes(probe: &Probe, tetrahedron: Tetrahedron) -> [Label; 5] {
    let centroid = tetrahedron.centroid();
    let [a, b, c, d] = tetrahedron.0.map(|corner| probe.label(centroid.lerp(corner, 0.5)));
    [probe.label(centroid), a, b, c, d]
}

fn tally(votes: [Label; 5], label: Label) -> usize {
    votes.into_iter().filter(|&vote| vote == label).count()
}
