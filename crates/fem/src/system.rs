//! Assembly of A, B and C.

use std::ops::Range;

use aldini_model::{Components, PlacedElectrode, SiemensPerMetre, TetMesh, Tetrahedron, TissueId, Vec3};
use aldini_solver::{ASSEMBLY_ROWS, Column, Entries, Matrix, assemble};
use rayon::prelude::*;
use sprs::{CsMatI, TriMatI};

use crate::FemError;
use crate::layers::{self, Stacks};
use crate::metal::{LEAST_OF_A_METAL, solved_conductivities};
use crate::order::spatial_order;

const METRES_PER_MM: f64 = 1e-3;

/// For an element by its number, the rows of the symmetric, positive definite K for which its conductivity is σ K.
/// An isotropic element has none.
pub type Anisotropy<'a> = &'a (dyn Fn(usize) -> Option<[Vec3; 3]> + Sync);

/// The matrices of the model, in siemens. Their rows are the mesh's nodes in an order of their own.
#[derive(Debug)]
pub struct LinearSystem {
    a: Matrix,
    b: Vec<Column>,
    pub(crate) c: Vec<f64>,
    pub(crate) names: Vec<String>,
    pub(crate) row_of_node: Vec<u32>,
    pub(crate) has_metal: bool,
}

impl LinearSystem {
    /// Assembles the model, with a conductivity for each tissue by its number.
    pub fn assemble(
        mesh: &TetMesh,
        conductivities: &[SiemensPerMetre],
        electrodes: &[PlacedElectrode],
    ) -> Result<Self, FemError> {
        Self::assemble_anisotropic(mesh, conductivities, &|_| None, electrodes)
    }

    /// The same, where some elements conduct better in some directions.
    pub fn assemble_anisotropic(
        mesh: &TetMesh,
        conductivities: &[SiemensPerMetre],
        anisotropy: Anisotropy,
        electrodes: &[PlacedElectrode],
    ) -> Result<Self, FemError> {
        check_inputs(mesh, conductivities, electrodes)?;
        let conductivities = solved_conductivities(conductivities);
        let has_metal = mesh.tissues().iter().any(|tissue| conductivities[tissue.index()].0 > LEAST_OF_A_METAL.0);
        let stacks = Stacks::on(mesh, electrodes);
        let nodes = stacks.after(mesh.nodes());
        let node_of_row = spatial_order(&nodes);
        let size = node_of_row.len();
        let mut row_of_node = vec![0; size];
        (0..).zip(&node_of_row).for_each(|(row, &node)| row_of_node[node as usize] = row);
        let row = |node: u32| row_of_node[node as usize] as usize;

        // 1/(Z|e|) ∫e ψi ψj, whose rows sum to B.
        let mut contacts = vec![Vec::new(); size.div_ceil(ASSEMBLY_ROWS)];
        let mut b = Vec::new();
        for &(i, j, value) in &stacks.terms {
            contacts[row(i) / ASSEMBLY_ROWS].push((row(i), row(j), value));
        }
        for (electrode, top) in electrodes.iter().zip(&stacks.tops) {
            let admittance = 1.0 / (electrode.impedance.0 * electrode.area_mm2());
            let mut column = Vec::new();
            for triangle in top {
                let (rows, mass) = (triangle.nodes.map(row), triangle.mass_mm2);
                for (i, j) in (0..3).flat_map(|i| (0..3).map(move |j| (i, j))) {
                    let value = admittance * 0.5 * (mass[i][j] + mass[j][i]);
                    contacts[rows[i] / ASSEMBLY_ROWS].push((rows[i], rows[j], value));
                    column.push((rows[i], value));
                }
            }
            b.push(Column::new(size, column)?);
        }

        let near = elements_by_part(mesh, &row_of_node, |_| true);
        let a = assemble(size, |rows, entries| {
            let part = rows.start / ASSEMBLY_ROWS;
            let elements = near.iter().flat_map(|share| &share[part]).map(|&element| element as usize);
            let stiffness = elements.map(|element| {
                let conductivity = conductivities[mesh.tissues()[element].index()];
                (
                    mesh.elements()[element].map(row),
                    couplings(mesh.tetrahedron(element), conductivity, anisotropy(element)),
                )
            });
            add_elements(rows, entries, stiffness);
            contacts[part].iter().for_each(|&(i, j, value)| entries.add(i, j, value));
        });

        let place = |row: usize| nodes[node_of_row[row] as usize];
        let not_finite = || a.outer_iterator().position(|row| !row.data().iter().all(|value| value.is_finite()));
        let (not_finite, unreached) = rayon::join(not_finite, || first_unreached(&a));
        if let Some(row) = not_finite {
            return Err(FemError::FlatElement(place(row)));
        }
        if let Some(row) = unreached {
            return Err(FemError::Disconnected(place(0), place(row)));
        }
        let c = electrodes.iter().map(|electrode| 1.0 / electrode.impedance.0).collect();
        let names = electrodes.iter().map(|electrode| electrode.name.clone()).collect();
        Ok(Self { a, b, c, names, row_of_node, has_metal })
    }

    /// A.
    pub fn matrix(&self) -> &Matrix {
        &self.a
    }

    /// The columns of B.
    pub fn right_hand_sides(&self) -> &[Column] {
        &self.b
    }

    /// The row of each of the mesh's nodes.
    pub fn rows(&self) -> &[u32] {
        &self.row_of_node
    }

    /// What A gains for each S/m of one tissue of the mesh from which it was assembled.
    pub fn tissue_matrix(&self, mesh: &TetMesh, tissue: TissueId, anisotropy: Anisotropy) -> Matrix {
        let row = |node: u32| self.row_of_node[node as usize] as usize;
        let near = elements_by_part(mesh, &self.row_of_node, |element| mesh.tissues()[element] == tissue);
        assemble(self.a.rows(), |rows, entries| {
            let part = rows.start / ASSEMBLY_ROWS;
            let elements = near.iter().filter_map(|share| share.get(part)).flatten().map(|&element| element as usize);
            let stiffness = elements.map(|element| {
                let couplings = couplings(mesh.tetrahedron(element), SiemensPerMetre(1.0), anisotropy(element));
                (mesh.elements()[element].map(row), couplings)
            });
            add_elements(rows, entries, stiffness);
        })
    }

    /// A and B as `sprs` matrices, with a row for each node in the mesh's own order. A has a column for each too.
    /// The nodes of the electrodes' layers follow the mesh's.
    pub fn in_mesh_order(&self) -> [CsMatI<f64, u32, usize>; 2] {
        let nodes = self.row_of_node.len();
        let mut node_of_row = vec![0; nodes];
        self.row_of_node.iter().zip(0..).for_each(|(&row, node)| node_of_row[row as usize] = node);
        let (mut a, mut b) = (TriMatI::new((nodes, nodes)), TriMatI::new((nodes, self.b.len())));
        for (&value, (row, column)) in self.a.iter() {
            a.add_triplet(node_of_row[row as usize], node_of_row[column as usize], value);
        }
        for (electrode, column) in self.b.iter().enumerate() {
            column.iter().for_each(|(row, &value)| b.add_triplet(node_of_row[row], electrode, value));
        }
        [a.to_csr(), b.to_csr()]
    }

    /// The right-hand side whose solution is a column of A⁻¹B less a constant. A constant 1 V is the solution for the
    /// sum of B's columns, so this changes no residual.
    pub(crate) fn lowered(&self, electrode: usize, by_v: f64) -> Result<Column, FemError> {
        let terms = self.b.iter().enumerate().flat_map(|(other, b)| {
            let volts = f64::from(other == electrode) - by_v;
            b.iter().map(move |(row, value)| (row, volts * value))
        });
        Ok(Column::new(self.row_of_node.len(), terms)?)
    }
}

/// Adds to some rows the terms of elements, each given by its corners' rows and its [`couplings`].
#[inline]
fn add_elements(rows: Range<usize>, entries: &mut Entries, elements: impl Iterator<Item = ([usize; 4], [f64; 6])>) {
    let mut diagonal = [0.0; ASSEMBLY_ROWS];
    for ([a, b, c, d], [ab, ac, ad, bc, bd, cd]) in elements {
        let mut add = |own: usize, others: [usize; 3], values: [f64; 3]| {
            if rows.contains(&own) {
                entries.add_all(own, others, values);
                diagonal[own - rows.start] -= values[0] + values[1] + values[2];
            }
        };
        add(a, [b, c, d], [ab, ac, ad]);
        add(b, [a, c, d], [ab, bc, bd]);
        add(c, [a, b, d], [ac, bc, cd]);
        add(d, [a, b, c], [ad, bd, cd]);
    }
    rows.zip(diagonal).filter(|(_, value)| *value != 0.0).for_each(|(own, value)| entries.add(own, own, value));
}

/// For each thread's share of the elements, and each part of [`ASSEMBLY_ROWS`] rows, the elements with a corner there.
fn elements_by_part(mesh: &TetMesh, row_of_node: &[u32], wanted: impl Fn(usize) -> bool + Sync) -> Vec<Vec<Vec<u32>>> {
    let size = mesh.elements().len().div_ceil(rayon::current_num_threads()).max(1);
    let list = |(share, elements): (usize, &[[u32; 4]])| {
        let mut parts = vec![Vec::new(); row_of_node.len().div_ceil(ASSEMBLY_ROWS)];
        for (element, corners) in
            ((share * size) as u32..).zip(elements).filter(|(element, _)| wanted(*element as usize))
        {
            let of_corner = corners.map(|node| row_of_node[node as usize] as usize / ASSEMBLY_ROWS);
            for (corner, &part) in of_corner.iter().enumerate() {
                if !of_corner[..corner].contains(&part) {
                    parts[part].push(element);
                }
            }
        }
        parts
    };
    mesh.elements().par_chunks(size).enumerate().map(list).collect()
}

/// ∫ σ K∇ψi·∇ψj over one element, for each of its edges. The gradients sum to zero, which gives the terms with i = j.
#[inline]
fn couplings(element: Tetrahedron, conductivity: SiemensPerMetre, tensor: Option<[Vec3; 3]>) -> [f64; 6] {
    let weight = conductivity.0 * element.volume_mm3().abs() * METRES_PER_MM;
    let [a, b, c, d] = element.gradients_per_mm();
    let [ka, kb, kc] = tensor.map_or([a, b, c], |rows| [a, b, c].map(|slope| Vec3(rows.map(|row| row.dot(slope)))));
    [ka.dot(b), ka.dot(c), ka.dot(d), kb.dot(c), kb.dot(d), kc.dot(d)].map(|product| weight * product)
}

fn check_inputs(
    mesh: &TetMesh,
    conductivities: &[SiemensPerMetre],
    electrodes: &[PlacedElectrode],
) -> Result<(), FemError> {
    let positive = |value: f64| value.is_normal() && value > 0.0;
    if electrodes.len() < 2 {
        return Err(FemError::TooFewElectrodes(electrodes.len()));
    }
    let conducts = |tissue: usize| conductivities.get(tissue).is_some_and(|sigma| positive(sigma.0));
    if let Some(tissue) = mesh.tissues().iter().find(|tissue| !conducts(tissue.index())) {
        return Err(FemError::BadConductivity(tissue.index()));
    }
    for electrode in electrodes {
        let mut nodes = electrode.contact.iter().flat_map(|triangle| triangle.nodes);
        let on_mesh = nodes.all(|node| (node as usize) < mesh.nodes().len());
        if !(on_mesh
            && layers::are_sound(electrode)
            && positive(electrode.impedance.0)
            && positive(electrode.area_mm2()))
        {
            return Err(FemError::BadElectrode(electrode.name.clone()));
        }
    }
    Ok(())
}

/// The first row that no path of entries joins to row 0.
fn first_unreached(a: &Matrix) -> Option<usize> {
    // This reads the matrix in order, unlike a search.
    let mut pieces = Components::new(a.rows());
    for (row, entries) in (0..).zip(a.outer_iterator()) {
        let mut root = row;
        for &column in entries.indices().iter().take_while(|&&column| column < row) {
            root = pieces.join(root, column);
        }
    }
    (1..a.rows()).find(|&row| pieces.root(row as u32) != 0)
}
