//! The elements of one tissue around some of its nodes.

use std::ops::Range;

use aldini_model::{TetMesh, TissueId};
use rayon::prelude::*;

/// The runs of elements that a thread takes at a time.
const RUNS_A_TASK: usize = 256;

pub(crate) struct Stars<'a> {
    pub mesh: &'a TetMesh,
    /// In ascending order.
    pub nodes: Vec<u32>,
    /// The place among those of each node of the mesh that is one of them.
    places: Vec<u32>,
    /// Where each has its elements.
    starts: Vec<usize>,
    elements: Vec<u32>,
}

impl<'a> Stars<'a> {
    /// `wanted` has an entry for each node of the mesh.
    pub fn new(mesh: &'a TetMesh, tissue: TissueId, wanted: &[bool]) -> Self {
        // Each wanted corner as (node, element). Whether one is cannot be foreseen, so only the count depends on it.
        let corners_in = |runs: &[Range<usize>]| {
            let mut found = Vec::new();
            for run in runs {
                let (elements, tissues) = (&mesh.elements()[run.clone()], &mesh.tissues()[run.clone()]);
                for ((element, nodes), &own) in (run.start as u32..).zip(elements).zip(tissues) {
                    if own == tissue && nodes.iter().fold(false, |any, &node| any | wanted[node as usize]) {
                        let mut count = found.len();
                        found.extend([(0, element); 4]);
                        for &node in nodes {
                            found[count].0 = node;
                            count += usize::from(wanted[node as usize]);
                        }
                        found.truncate(count);
                    }
                }
            }
            found.shrink_to_fit();
            found
        };
        let corners: Vec<Vec<(u32, u32)>> = mesh.runs_at(wanted).par_chunks(RUNS_A_TASK).map(corners_in).collect();

        let mut places = vec![0; mesh.nodes().len()];
        corners.iter().flatten().for_each(|&(node, _)| places[node as usize] += 1);
        let (mut nodes, mut starts, mut total) = (Vec::new(), Vec::new(), 0);
        for (node, place) in (0..).zip(&mut places).filter(|(_, count)| **count > 0) {
            total += std::mem::replace(place, nodes.len() as u32) as usize;
            nodes.push(node);
            starts.push(total);
        }
        starts.push(total);
        // Filling each star from its end leaves its start behind, and its elements in ascending order.
        let mut elements = vec![0; total];
        corners.iter().flatten().rev().for_each(|&(node, element)| {
            let start = &mut starts[places[node as usize] as usize];
            *start -= 1;
            elements[*start] = element;
        });
        Self { mesh, nodes, places, starts, elements }
    }

    /// Where one of the nodes is among them.
    #[inline]
    pub fn place_of(&self, node: u32) -> usize {
        self.places[node as usize] as usize
    }

    /// The elements around one of the nodes.
    #[inline]
    pub fn around(&self, node: u32) -> &[u32] {
        &self.elements[self.starts[self.place_of(node)]..self.starts[self.place_of(node) + 1]]
    }
}
