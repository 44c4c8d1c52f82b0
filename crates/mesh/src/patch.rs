//! A block of the draft that one thread changes on its own.

use std::cell::Cell;

use aldini_model::{Tetrahedron, WorldPoint};

use crate::balls::Balls;
use crate::draft::{Label, Witness, tetrahedron};
use crate::shape::{LANES, merit, shapes, weight};

/// An element that may be added.
pub(crate) type Element = ([u32; 4], Label);

/// Nodes are numbered from 0 in the order of their age, as in the draft.
#[derive(Default)]
pub(crate) struct Patch {
    pub cell_mm: f64,
    pub points: Vec<WorldPoint>,
    pub witnesses: Vec<Witness>,
    /// Whether every element around the node is in this patch, so that it may be changed.
    pub free: Vec<bool>,
    /// Whether the current step has yet to deal with the node.
    pub due: Vec<bool>,
    pub elements: Vec<[u32; 4]>,
    pub labels: Vec<Label>,
    /// For each element that it started with, whether that has been removed since.
    replaced: Vec<bool>,
    balls: Balls,
    vacant: Vec<u32>,
    /// Marks for listing neighbours, which are all down in between.
    listed: Vec<Cell<bool>>,
}

impl Patch {
    /// Takes up the nodes and elements that have been put in its lists.
    pub fn start(&mut self) {
        self.balls.fill(self.points.len(), &self.elements);
        self.replaced.clear();
        self.replaced.resize(self.elements.len(), false);
        self.vacant.clear();
        self.listed.resize(self.points.len(), Cell::new(false));
    }

    /// The slots of the elements that are new or have been removed, in ascending order.
    pub fn changed_slots(&self) -> impl Iterator<Item = usize> {
        let old = self.replaced.iter().enumerate().filter_map(|(slot, &replaced)| replaced.then_some(slot));
        old.chain(self.replaced.len()..self.elements.len())
    }

    pub fn add_node(&mut self, point: WorldPoint, witness: Witness, free: bool, due: bool) -> u32 {
        self.points.push(point);
        self.witnesses.push(witness);
        self.free.push(free);
        self.due.push(due);
        self.balls.add_node();
        self.listed.push(Cell::new(false));
        self.points.len() as u32 - 1
    }

    /// Takes back the newest node, which no element may use.
    pub fn remove_last_node(&mut self) {
        self.points.pop();
        self.witnesses.pop();
        self.free.pop();
        self.due.pop();
        self.balls.remove_last_node();
        self.listed.pop();
    }

    #[inline]
    pub fn add(&mut self, (nodes, label): Element) -> u32 {
        let element = self.vacant.pop().unwrap_or_else(|| {
            self.elements.push(nodes);
            self.labels.push(label);
            self.elements.len() as u32 - 1
        });
        self.elements[element as usize] = nodes;
        self.labels[element as usize] = label;
        self.balls.add(nodes, element);
        element
    }

    pub fn remove(&mut self, element: u32) {
        for node in self.elements[element as usize] {
            self.balls.remove(node, element);
        }
        self.labels[element as usize] = Label::REMOVED;
        self.vacant.push(element);
        if let Some(replaced) = self.replaced.get_mut(element as usize) {
            *replaced = true;
        }
    }

    /// Calls `visit` once for each free node that is due, oldest first, new ones included.
    pub fn visit_due(&mut self, mut visit: impl FnMut(&mut Self, u32)) {
        let mut node = 0;
        while node < self.points.len() {
            if self.free[node] && std::mem::take(&mut self.due[node]) {
                visit(self, node as u32);
            }
            node += 1;
        }
    }

    #[inline]
    pub fn point(&self, node: u32) -> WorldPoint {
        self.points[node as usize]
    }

    #[inline]
    pub fn element(&self, element: u32) -> Element {
        (self.elements[element as usize], self.labels[element as usize])
    }

    #[inline]
    pub fn tetrahedron(&self, nodes: [u32; 4]) -> Tetrahedron {
        tetrahedron(&self.points, nodes)
    }

    #[inline]
    pub fn merit(&self, (nodes, label): Element) -> f64 {
        merit(self.tetrahedron(nodes), label)
    }

    /// The merit of the worst of some elements.
    pub fn worst(&self, elements: &[u32]) -> f64 {
        let mut worst = f64::INFINITY;
        self.each_merit(elements, |_, merit| worst = if merit < worst { merit } else { worst });
        worst
    }

    /// Calls `visit` with each element and its merit, which are worked out several at a time.
    #[inline(always)]
    pub fn each_merit(&self, elements: &[u32], mut visit: impl FnMut(u32, f64)) {
        for some in elements.chunks(LANES) {
            let found = shapes(&self.points, some.iter().map(|&element| self.elements[element as usize]));
            for (&element, shape) in some.iter().zip(found) {
                visit(element, shape * weight(self.labels[element as usize]));
            }
        }
    }

    /// The elements around a node.
    #[inline]
    pub fn ball(&self, node: u32) -> &[u32] {
        self.balls.of(node)
    }

    /// The elements around an edge, in no order.
    #[inline]
    pub fn shell(&self, from: u32, to: u32) -> impl Iterator<Item = u32> + '_ {
        self.ball(from).iter().copied().filter(move |&element| has(self.elements[element as usize], to))
    }

    /// Lists the nodes that share an edge with this one.
    pub fn neighbours(&self, node: u32, found: &mut Vec<u32>) {
        const AT_ONCE: usize = 8;
        let (elements, listed) = (&self.elements[..], &self.listed[..]);
        found.clear();
        listed[node as usize].set(true);
        for some in self.ball(node).chunks(AT_ONCE) {
            // Whether a corner is new cannot be foreseen, so it is first only noted as a bit.
            let (mut corners, mut new) = ([[0; 4]; AT_ONCE], 0_u32);
            corners.iter_mut().zip(some).for_each(|(corners, &element)| *corners = elements[element as usize]);
            for (at, &nodes) in corners[..some.len()].iter().enumerate() {
                let [a, b, c, d] = nodes.map(|other| u32::from(!listed[other as usize].replace(true)));
                new |= (a | b << 1 | c << 2 | d << 3) << (4 * at);
            }
            while new != 0 {
                found.push(corners.as_flattened()[new.trailing_zeros() as usize]);
                new &= new - 1;
            }
        }
        found.iter().chain([&node]).for_each(|&listed| self.listed[listed as usize].set(false));
    }

    /// Moves a free node if that leaves no element around it under `floor` or, where one is under
    /// it already, under the worst there is now.
    pub fn try_move(&mut self, node: u32, to: WorldPoint, floor: f64) -> bool {
        let from = std::mem::replace(&mut self.points[node as usize], to);
        let after = self.worst(self.ball(node));
        if after < floor {
            self.points[node as usize] = from;
            if after < self.worst(self.ball(node)) {
                return false;
            }
            self.points[node as usize] = to;
        }
        true
    }
}

#[inline]
pub(crate) fn has(nodes: [u32; 4], node: u32) -> bool {
    (nodes[0] == node) | (nodes[1] == node) | (nodes[2] == node) | (nodes[3] == node)
}

/// The element with one node in place of another.
#[inline]
pub(crate) fn replaced(nodes: [u32; 4], old: u32, new: u32) -> [u32; 4] {
    nodes.map(|node| if node == old { new } else { node })
}

/// The face opposite a node, anticlockwise when seen from outside the element.
#[inline]
pub(crate) fn opposite(nodes: [u32; 4], node: u32) -> [u32; 3] {
    let corner = usize::from(nodes[1] == node) + 2 * usize::from(nodes[2] == node) + 3 * usize::from(nodes[3] == node);
    Tetrahedron::FACES[corner].map(|corner| nodes[corner])
}
