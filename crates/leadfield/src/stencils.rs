//! Fields as weighted sums of the potentials at nodes: E = Σ w uₘ.

use std::io;

use aldini_model::Vec3;

use crate::Potentials;
use crate::potentials::gather;

/// The sums for some places that lie near each other, so that they share most of their rows.
#[derive(Default)]
pub(crate) struct Stencils {
    /// (m, w), with w in 1/m.
    pub terms: Vec<(u32, Vec3)>,
    ends: Vec<usize>,
}

impl Stencils {
    /// The terms so far make up one place's sum.
    pub fn close(&mut self) {
        self.ends.push(self.terms.len());
    }

    /// V/m, in the shape (places, 3, columns).
    pub fn apply(&self, potentials: &dyn Potentials) -> io::Result<Vec<f64>> {
        let (needed, slots) = self.distinct_nodes();
        let (rows, width) = (gather(potentials, &needed)?, potentials.columns());
        let mut fields = vec![0.0; self.ends.len() * 3 * width];
        let mut start = 0;
        for (field, &end) in fields.chunks_exact_mut(3 * width).zip(&self.ends) {
            let (x, rest) = field.split_at_mut(width);
            let (y, z) = rest.split_at_mut(width);
            for (&(_, weight), &slot) in self.terms[start..end].iter().zip(&slots[start..end]) {
                let row = &rows[slot as usize * width..][..width];
                for (((x, y), z), &volts) in x.iter_mut().zip(&mut *y).zip(&mut *z).zip(row) {
                    let volts = f64::from(volts);
                    *x += weight[0] * volts;
                    *y += weight[1] * volts;
                    *z += weight[2] * volts;
                }
            }
            start = end;
        }
        Ok(fields)
    }

    /// The nodes in ascending order, and each term's position among them.
    fn distinct_nodes(&self) -> (Vec<u32>, Vec<u32>) {
        let mut keyed: Vec<u64> =
            (0..).zip(&self.terms).map(|(term, &(node, _))| u64::from(node) << 32 | term).collect();
        keyed.sort_unstable_by_key(|key| (key >> 32) as u32);
        let (mut nodes, mut slots) = (Vec::new(), vec![0; keyed.len()]);
        for same in keyed.chunk_by(|a, b| a >> 32 == b >> 32) {
            same.iter().for_each(|&key| slots[key as u32 as usize] = nodes.len() as u32);
            nodes.push((same[0] >> 32) as u32);
        }
        (nodes, slots)
    }
}
