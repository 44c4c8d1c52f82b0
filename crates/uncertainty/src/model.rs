//! The terms of K(σ), and its true solutions.

use aldini_fem::{Anisotropy, LinearSystem};
use aldini_model::{SiemensPerMetre, TetMesh, TissueId};
use aldini_solver::{Column, InstructionSet, Matrix, Solver, SolverError, assemble};

use crate::{LANES, Vectors};

/// The relative residual of a true solve: the share of the current that goes astray.
pub(crate) const TOLERANCE: f64 = 1e-6;

/// A tissue whose conductivity varies.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Varied {
    pub tissue: TissueId,
    /// σ̄, with which the system was assembled.
    pub assembled: SiemensPerMetre,
    pub least: SiemensPerMetre,
    pub most: SiemensPerMetre,
}

/// A head with its electrodes. Its rows are those of the system, and then one for each electrode.
#[derive(Debug)]
pub struct Model {
    /// K(σ̄); At for each varied tissue; and that of the watched tissue, unless it is one of those.
    pub(crate) terms: Vec<Matrix>,
    pub(crate) varied: Vec<Varied>,
    pub(crate) watched_term: usize,
    row_of_node: Vec<u32>,
    first_electrode: usize,
}

impl Model {
    /// `system` was assembled from the mesh with this anisotropy. The field is wanted in the `watched` tissue.
    pub fn new(
        system: &LinearSystem,
        mesh: &TetMesh,
        anisotropy: Anisotropy,
        varied: Vec<Varied>,
        watched: TissueId,
    ) -> Self {
        let (a, b) = (system.matrix(), system.right_hand_sides());
        let (first_electrode, size) = (a.rows(), a.rows() + b.len());
        let mut contacts: Vec<(usize, usize, f64)> = Vec::new();
        for (own, column) in (first_electrode..).zip(b) {
            contacts.extend(
                column.iter().flat_map(|(row, &value)| [(row, own, -value), (own, row, -value), (own, own, value)]),
            );
        }
        contacts.sort_by_key(|&(row, ..)| row);
        let whole = assemble(size, |rows, entries| {
            let from = contacts.partition_point(|&(row, ..)| row < rows.start);
            let own = contacts[from..].iter().take_while(|(row, ..)| rows.contains(row));
            own.for_each(|&(row, column, value)| entries.add(row, column, value));
            rows.for_each(|row| entries_of(a, row).for_each(|(column, value)| entries.add(row, column, value)));
        });

        let mut tissues: Vec<TissueId> = varied.iter().map(|varied| varied.tissue).collect();
        let watched_term = 1 + tissues.iter().position(|&tissue| tissue == watched).unwrap_or(tissues.len());
        tissues.extend((watched_term > varied.len()).then_some(watched));
        let terms =
            [whole].into_iter().chain(tissues.into_iter().map(|tissue| system.tissue_matrix(mesh, tissue, anisotropy)));
        let row_of_node = system.rows()[..mesh.nodes().len()].to_vec();
        Self { terms: terms.collect(), varied, watched_term, row_of_node, first_electrode }
    }

    /// The true potentials of some montages, a column each, for a conductivity in S/m of each varied tissue.
    pub fn solve(&self, conductivities: &[f64], montages_a: &[&[f64]]) -> Result<Vectors<'_>, SolverError> {
        let (matrix, mut found) = (self.earthed(conductivities), self.no_vectors());
        let mut solver = Solver::new(&matrix, InstructionSet::best())?;
        for batch in montages_a.chunks(LANES) {
            let loads = batch.iter().map(|currents_a| Column::new(self.rows(), self.load(currents_a)));
            found.push(&solver.solve(&loads.collect::<Result<Vec<_>, _>>()?, TOLERANCE)?, self.rows());
        }
        Ok(found)
    }

    pub(crate) fn rows(&self) -> usize {
        self.terms[0].rows()
    }

    pub(crate) fn no_vectors(&self) -> Vectors<'_> {
        Vectors { row_of_node: &self.row_of_node, blocks: Vec::new() }
    }

    /// The rows at which currents enter, and those currents.
    pub(crate) fn load(&self, currents_a: &[f64]) -> Vec<(usize, f64)> {
        (self.first_electrode..).zip(currents_a.iter().copied()).filter(|(_, current)| *current != 0.0).collect()
    }

    /// K(σ), made regular by a path to earth from the first electrode. A load that sums to zero sends nothing down it.
    pub(crate) fn earthed(&self, conductivities: &[f64]) -> Matrix {
        let (factors, earthed) = (factors(&self.varied, conductivities), self.first_electrode);
        let own = entries_of(&self.terms[0], earthed).find(|&(column, _)| column == earthed);
        assemble(self.rows(), |rows, entries| {
            for row in rows {
                for (term, factor) in self.terms.iter().zip(&factors) {
                    entries_of(term, row).for_each(|(column, value)| entries.add(row, column, factor * value));
                }
            }
            own.iter().for_each(|&(_, admittance)| entries.add(earthed, earthed, admittance));
        })
    }
}

/// The factor of each term in K(σ). A tissue that is only watched has none.
pub(crate) fn factors(varied: &[Varied], conductivities: &[f64]) -> Vec<f64> {
    [1.0]
        .into_iter()
        .chain(varied.iter().zip(conductivities).map(|(varied, sigma)| sigma - varied.assembled.0))
        .collect()
}

/// A row of a term. The tissues' terms end before the electrodes' rows.
#[inline]
pub(crate) fn entries_of(term: &Matrix, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
    let span = if row < term.rows() { term.indptr().outer_inds_sz(row) } else { 0..0 };
    term.indices()[span.clone()].iter().map(|&column| column as usize).zip(term.data()[span].iter().copied())
}
