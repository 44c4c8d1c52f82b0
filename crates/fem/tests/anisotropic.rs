//! Assembly with tensors, against the energy of a uniform field.

mod common;

use aldini_fem::LinearSystem;
use aldini_model::{SiemensPerMetre, TissueId, Vec3};
use aldini_solver::Matrix;
use common::{brick, electrode};

#[test]
fn a_uniform_field_has_the_energy_of_its_tensor() {
    let mesh = brick([9, 4, 5], 3, 0.2);
    let electrodes = [0.0, 9.0].map(|end| electrode(&mesh, 1e15, |at| at[0] == end));
    let tensor = [[2.0, 0.3, -0.5], [0.3, 1.0, 0.2], [-0.5, 0.2, 0.7]].map(Vec3);
    let in_middle = |element: usize| (mesh.tissues()[element] == TissueId(1)).then_some(tensor);
    let sigma = [0.3, 0.1, 1.5].map(SiemensPerMetre);
    let system = LinearSystem::assemble_anisotropic(&mesh, &sigma, &in_middle, &electrodes).unwrap();

    let slope = Vec3([0.4, -1.0, 2.0]);
    let mut volts = vec![0.0; mesh.nodes().len()];
    mesh.nodes().iter().zip(system.rows()).for_each(|(node, &row)| volts[row as usize] = slope.dot(Vec3(node.0)));
    let energy = |matrix: &Matrix| {
        matrix.iter().map(|(value, (row, column))| value * volts[row as usize] * volts[column as usize]).sum::<f64>()
    };
    // Each tissue has 60 mm³.
    let [plain, turned] = [slope, Vec3(tensor.map(|row| row.dot(slope)))].map(|flow| 60e-3 * slope.dot(flow));
    assert!((energy(system.matrix()) - (1.8 * plain + 0.1 * turned)).abs() < 1e-9);
    assert!((energy(&system.tissue_matrix(&mesh, TissueId(1), &in_middle)) - turned).abs() < 1e-9);
    assert!((energy(&system.tissue_matrix(&mesh, TissueId(2), &in_middle)) - plain).abs() < 1e-9);
}
