//! Mending badly shaped elements by collapsing, flipping, smoothing and inserting nodes.
//!
//! No operation lets two tissues touch that do not touch right there already, so none can open a hole.

mod collapse;
mod flip;
mod insert;
mod smooth;

use aldini_model::{Progress, Tetrahedron};

use self::smooth::Score;
use crate::draft::{Draft, Label};
use crate::patch::{Element, Patch, has};
use crate::shape::{LANES, shape_at, shapes_and_shortest};
use crate::sweep::{Reach, sweep};

/// How much fidelity may be given up for elements whose worst angle is under `angle_deg`.
#[derive(Clone, Copy)]
struct Effort {
    angle_deg: f64,
    /// The volume that one change of connections may pass between tissues, in cubic cells.
    transfer: f64,
    /// How freely a node moves across its interface, where along it is 1.
    give: f64,
    rounds: usize,
}

impl Effort {
    fn is_last_resort(self) -> bool {
        self.transfer.is_infinite()
    }
}

/// The worse an element still is, the more is allowed.
const EFFORTS: [Effort; 4] = [
    Effort { angle_deg: 17.0, transfer: 0.006, give: 0.0, rounds: 1 },
    Effort { angle_deg: 13.0, transfer: 0.02, give: 0.3, rounds: 2 },
    Effort { angle_deg: 11.0, transfer: 0.06, give: 1.0, rounds: 4 },
    Effort { angle_deg: 10.0, transfer: f64::INFINITY, give: 1.0, rounds: 12 },
];

/// Edges shorter than this, in cells, are collapsed where that costs little.
const SHORT_EDGE: f64 = 0.3;

pub(crate) fn shapes(draft: &mut Draft, progress: &dyn Progress) {
    sweep(draft, "mending elements", Reach::Rings(3), progress, |patch| {
        let was_due = patch.due.clone();
        let mut mender = Mender::new(patch);
        let suspects = mender.collapse_short_edges(&was_due);
        mender.mend_around(&was_due, suspects);
    });
}

struct Mender<'a> {
    patch: &'a mut Patch,
    effort: Effort,
    /// The elements that the change under trial would remove, and those that it would add.
    old: Vec<u32>,
    new: Vec<Element>,
    /// Elements that have been added or reshaped.
    touched: Vec<u32>,
    trials: usize,
}

impl<'a> Mender<'a> {
    fn new(patch: &'a mut Patch) -> Self {
        Self { patch, effort: EFFORTS[0], old: Vec::new(), new: Vec::new(), touched: Vec::new(), trials: 0 }
    }

    /// Returns the elements that may be worth mending: those that were, and the new ones.
    fn collapse_short_edges(&mut self, due: &[bool]) -> Vec<u32> {
        let (short, good) = (SHORT_EDGE * self.patch.cell_mm, shape_at(EFFORTS[0].angle_deg));
        let (mut may_be_short, mut suspects) = (Vec::with_capacity(self.patch.elements.len()), Vec::new());
        for (first, some) in (0..).step_by(LANES).zip(self.patch.elements.chunks(LANES)) {
            let [shapes, squares] = shapes_and_shortest(&self.patch.points, some.iter().copied());
            may_be_short.extend(squares[..some.len()].iter().map(|&square| square < 1.001 * short * short));
            suspects.extend((first..).zip(&shapes[..some.len()]).filter(|(_, shape)| **shape < good).map(|(at, _)| at));
        }
        let mut noted = 0;
        for element in 0..self.patch.elements.len() as u32 {
            self.touched[noted..].iter().for_each(|&new| may_be_short[new as usize] = true);
            noted = self.touched.len();
            if !may_be_short[element as usize] {
                continue;
            }
            let (nodes, label) = self.patch.element(element);
            let corners = self.patch.tetrahedron(nodes).0;
            let is_short = |[a, b]: [usize; 2]| (corners[a] - corners[b]).norm_squared() < short * short;
            if !Tetrahedron::EDGES.into_iter().fold(false, |any, edge| any | is_short(edge))
                || label == Label::REMOVED
                || !nodes.iter().any(|&node| self.patch.free[node as usize] && due[node as usize])
            {
                continue;
            }
            Tetrahedron::EDGES.into_iter().any(|edge| {
                let [a, b] = edge.map(|corner| nodes[corner]);
                (self.patch.point(a) - self.patch.point(b)).norm_squared() < short * short
                    && self.patch.shell(a, b).min() == Some(element)
                    && [[a.max(b), a.min(b)], [a.min(b), a.max(b)]].into_iter().any(|[from, to]| {
                        self.patch.free[from as usize] && due[from as usize] && self.collapse(from, to, good)
                    })
            });
        }
        suspects.append(&mut self.touched);
        suspects
    }

    /// Mends the elements at due nodes, and leaves due those that need another pass.
    fn mend_around(&mut self, due: &[bool], mut suspects: Vec<u32>) {
        let watched = shape_at(EFFORTS[0].angle_deg);
        suspects.sort_unstable();
        suspects.dedup();
        suspects.retain(|&element| {
            self.patch.element(element).0.iter().any(|&node| due[node as usize]) && self.is_under(element, watched)
        });
        for effort in EFFORTS {
            self.effort = effort;
            let wanted = shape_at(effort.angle_deg);
            for _ in 0..effort.rounds {
                let mut is_idle = true;
                for &element in &suspects {
                    if self.is_free(element) && self.is_under(element, wanted) {
                        self.mend(element);
                        is_idle = false;
                    }
                }
                if is_idle {
                    break;
                }
                suspects.append(&mut self.touched);
                suspects.sort_unstable();
                suspects.dedup();
                suspects.retain(|&element| self.is_under(element, watched));
            }
        }

        for node in 0..due.len() {
            self.patch.due[node] &= !self.patch.free[node];
        }
        let floor = shape_at(self.effort.angle_deg);
        for element in suspects {
            if self.is_under(element, floor) {
                for node in self.patch.element(element).0 {
                    self.patch.due[node as usize] = true;
                }
            }
        }
    }

    fn is_free(&self, element: u32) -> bool {
        self.patch.element(element).0.iter().all(|&node| self.patch.free[node as usize])
    }

    fn is_under(&self, element: u32, merit: f64) -> bool {
        let element = self.patch.element(element);
        element.1 != Label::REMOVED && self.patch.merit(element) < merit
    }

    fn mend(&mut self, element: u32) {
        let nodes = self.patch.element(element).0;
        let mut edges = Tetrahedron::EDGES.map(|edge| edge.map(|corner| nodes[corner]));
        let length = |&[a, b]: &[u32; 2]| (self.patch.point(a) - self.patch.point(b)).norm_squared();
        edges.sort_unstable_by(|a, b| length(a).total_cmp(&length(b)));
        let wanted = shape_at(self.effort.angle_deg);

        let reconnected = edges.iter().rev().any(|&[a, b]| self.remove_edge(a, b))
            || edges[..3].iter().any(|&edge| self.collapse_either_way(edge))
            || nodes.into_iter().any(|apex| self.remove_face(element, apex));
        if reconnected {
            return;
        }
        for node in nodes {
            if self.is_under(element, wanted) {
                self.smooth(node, Score::Worst);
            }
        }
        if self.effort.is_last_resort() && self.is_under(element, wanted) {
            self.break_deadlock(nodes, edges);
        }
    }

    /// Tries the dearer changes on an element that nothing else helps, and failing those makes room around it.
    fn break_deadlock(&mut self, nodes: [u32; 4], edges: [[u32; 2]; 6]) {
        if edges[3..].iter().any(|&edge| self.collapse_either_way(edge))
            || edges.iter().rev().any(|&[a, b]| self.split_edge(a, b))
        {
            return;
        }
        let (mut around, mut neighbours) = (Vec::new(), Vec::new());
        for node in nodes {
            self.patch.neighbours(node, &mut neighbours);
            around.extend(neighbours.iter().filter(|&&near| self.patch.free[near as usize] && !has(nodes, near)));
        }
        around.sort_unstable();
        around.dedup();
        // The bystanders keep to their interfaces.
        let give = std::mem::take(&mut self.effort.give);
        around.into_iter().for_each(|node| self.smooth(node, Score::Overall));
        self.effort.give = give;
        nodes.into_iter().for_each(|node| self.smooth(node, Score::Overall));
    }

    fn collapse_either_way(&mut self, [a, b]: [u32; 2]) -> bool {
        self.collapse(a.max(b), a.min(b), f64::INFINITY) || self.collapse(a.min(b), a.max(b), f64::INFINITY)
    }

    /// Replaces `old` by `new` unless that passes too much volume between tissues.
    fn commit(&mut self) -> bool {
        let first = self.patch.element(self.old[0]).1;
        if self.old.iter().any(|&element| self.patch.element(element).1 != first) {
            let mut gains: Vec<(Label, f64)> = Vec::with_capacity(4);
            let old = self.old.iter().map(|&element| (self.patch.element(element), -1.0));
            for ((nodes, label), sign) in old.chain(self.new.iter().map(|&element| (element, 1.0))) {
                let volume = sign * self.patch.tetrahedron(nodes).volume_mm3();
                match gains.iter_mut().find(|gain| gain.0 == label) {
                    Some(gain) => gain.1 += volume,
                    None => gains.push((label, volume)),
                }
            }
            let transfer = 0.5 * gains.iter().map(|gain| gain.1.abs()).sum::<f64>();
            if transfer > self.effort.transfer * self.patch.cell_mm.powi(3) {
                return false;
            }
        }
        for &element in &self.old {
            self.patch.remove(element);
        }
        for &element in &self.new {
            self.touched.push(self.patch.add(element));
        }
        true
    }
}

/// A change must beat the worst merit by this factor, so that mending cannot go round in circles.
const WORTHWHILE: f64 = 1.02;
