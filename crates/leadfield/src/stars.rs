//! The elements of one tissue around some of its nodes.

use aldini_model::{TetMesh, TissueId};
use rayon::prelude::*;

use crate::ELEMENT_CHUNK;

pub(crate) struct Stars<'a> {
    pub mesh: &'a TetMesh,
    /// In ascending order.
    pub nodes: Vec<u32>,
    /// Where each node of the mesh has its elements.
    starts: Vec<usize>,
    elements: Vec<u32>,
}

impl<'a> Stars<'a> {
    pub fn new(mesh: &'a TetMesh, tissue: TissueId, wanted: impl Fn(u32) -> bool + Sync) -> Self {
        let touches = |&element: &u32| {
            mesh.tissues()[element as usize] == tissue && mesh.elements()[element as usize].into_iter().any(&wanted)
        };
        let all = (0..mesh.elements().len() as u32).into_par_iter().with_min_len(ELEMENT_CHUNK);
        let touched: Vec<u32> = all.filter(touches).collect();
        let corners = |element: u32| mesh.elements()[element as usize].into_iter().filter(|&node| wanted(node));

        let mut starts = vec![0; mesh.nodes().len() + 1];
        touched.iter().flat_map(|&element| corners(element)).for_each(|node| starts[node as usize] += 1);
        let nodes = (0..).zip(&starts).filter(|(_, count)| **count > 0).map(|(node, _)| node).collect();
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        // Filling each star from its end leaves its start behind, and its elements in ascending order.
        let mut elements = vec![0; total];
        for &element in touched.iter().rev() {
            for node in corners(element) {
                starts[node as usize] -= 1;
                elements[starts[node as usize]] = element;
            }
        }
        Self { mesh, nodes, starts, elements }
    }

    pub fn around(&self, node: u32) -> &[u32] {
        &self.elements[self.starts[node as usize]..self.starts[node as usize + 1]]
    }
}
