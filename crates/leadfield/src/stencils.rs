//! Fields as weighted sums of the potentials at nodes: E = Σ w uₘ.

use std::io;

use aldini_model::{Vec3, vectorised};

use crate::Potentials;
use crate::potentials::gather;

/// The sums for some places that lie near each other, so that they share most of their rows.
pub(crate) struct Stencils {
    /// (m, w), with w in 1/m.
    pub terms: Vec<(u32, Vec3)>,
    ends: Vec<usize>,
    /// Where each node of the mesh last was in some list. A place counts only if the list has the node there.
    pub slots: Vec<u32>,
}

/// The columns whose three sums stay in registers.
const LANES: usize = 16;

impl Stencils {
    pub fn new(nodes: usize) -> Self {
        Self { terms: Vec::new(), ends: Vec::new(), slots: vec![0; nodes] }
    }

    /// The terms so far make up one place's sum.
    pub fn close(&mut self) {
        self.ends.push(self.terms.len());
    }

    /// V/m, in the shape (places, 3, columns). It leaves no sums.
    pub fn apply(&mut self, potentials: &dyn Potentials) -> io::Result<Vec<f64>> {
        let (rows, width) = (gather(potentials, &self.number_nodes())?, potentials.columns());
        let mut fields = vec![0.0; self.ends.len() * 3 * width];
        vectorised(
            #[inline(always)]
            || {
                let mut start = 0;
                for (field, &end) in fields.chunks_exact_mut(3 * width).zip(&self.ends) {
                    let terms = &self.terms[start..end];
                    let first = add_up::<LANES>(terms, &rows, field, 0);
                    let first = add_up::<4>(terms, &rows, field, first);
                    add_up::<1>(terms, &rows, field, first);
                    start = end;
                }
            },
        );
        self.terms.clear();
        self.ends.clear();
        Ok(fields)
    }

    /// Gives the nodes in ascending order, and puts each term's position among them in place of its node.
    fn number_nodes(&mut self) -> Vec<u32> {
        let (mut nodes, mut count) = (vec![0; self.terms.len() + 1], 0);
        for &(node, _) in &self.terms {
            // Whether a node is new cannot be foreseen, so only the count depends on it.
            let slot = &mut self.slots[node as usize];
            nodes[count] = node;
            let last = (*slot as usize).min(count);
            let own = std::hint::select_unpredictable(nodes[last] == node, last, count);
            *slot = own as u32;
            count += usize::from(own == count);
        }
        nodes.truncate(count);
        nodes.sort_unstable();
        (0..).zip(&nodes).for_each(|(slot, &node)| self.slots[node as usize] = slot);
        self.terms.iter_mut().for_each(|term| term.0 = self.slots[term.0 as usize]);
        nodes
    }
}

/// Fills in one place's columns from `first` on, `N` at a time, and gives the first that is left.
#[inline(always)]
fn add_up<const N: usize>(terms: &[(u32, Vec3)], rows: &[f32], field: &mut [f64], mut first: usize) -> usize {
    let width = field.len() / 3;
    while first + N <= width {
        let mut sums = [[0.0; N]; 3];
        for &(slot, weight) in terms {
            let volts = &rows[slot as usize * width + first..][..N];
            for axis in 0..3 {
                for lane in 0..N {
                    sums[axis][lane] += weight[axis] * f64::from(volts[lane]);
                }
            }
        }
        (0..3).for_each(|axis| field[axis * width + first..][..N].copy_from_slice(&sums[axis]));
        first += N;
    }
    first
}
