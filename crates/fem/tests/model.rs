//! The model against exact solutions and its own identities.

mod common;

use aldini_fem::{FemError, Options, Resistivity, TOLERANCE, resistivity, solved_conductivities};
use aldini_model::{Ohms, PlacedElectrode, SiemensPerMetre, Silent, TetMesh, TissueId, Vec3, WorldPoint};
use aldini_solver::InstructionSet;
use common::{brick, electrode};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Scalp, skull and cerebrospinal fluid.
const SIGMA: [SiemensPerMetre; 3] = [SiemensPerMetre(0.33), SiemensPerMetre(0.0064), SiemensPerMetre(1.79)];

fn solve(mesh: &TetMesh, electrodes: &[PlacedElectrode]) -> Result<Resistivity, FemError> {
    resistivity(mesh, &SIGMA, electrodes, &Options::default(), &Silent)
}

fn peak_bytes(nodes: usize, electrodes: usize) -> u64 {
    Options::default().peak_bytes(nodes, electrodes)
}

fn ends(mesh: &TetMesh, length: f64, ohms: [f64; 2]) -> [PlacedElectrode; 2] {
    [electrode(mesh, ohms[0], |at| at[0] == 0.0), electrode(mesh, ohms[1], |at| at[0] == length)]
}

/// Electrodes of two cells by two on the face z = 0, in rows of six.
fn patches(mesh: &TetMesh, ohms: &[f64]) -> Vec<PlacedElectrode> {
    let patch = |(index, &ohms): (usize, &f64)| {
        let centre = [index % 6, index / 6].map(|step| 3.0 * step as f64 + 1.0);
        electrode(mesh, ohms, |at| at[2] == 0.0 && (0..2).all(|axis| (at[axis] - centre[axis]).abs() < 1.5))
    };
    ohms.iter().enumerate().map(patch).collect()
}

/// The potential at each node when 1 A enters through one electrode and leaves through another.
fn pair_potentials(r: &Resistivity, from: usize, to: usize) -> Vec<f64> {
    r.potentials().chunks(r.responses().len()).map(|row| f64::from(row[from]) - f64::from(row[to])).collect()
}

#[test]
fn a_layered_bar_has_its_known_resistance_and_potential_at_any_impedance() {
    let mesh = brick([24, 10, 10], 8, 0.2);
    let ohms_up_to = |x: f64| (0..3).map(|k| (x - 8.0 * k as f64).clamp(0.0, 8.0) * 10.0 / SIGMA[k].0).sum::<f64>();
    for ohms in [[2e3, 2e3], [1e-3, 1e-3], [1e6, 1e6], [50.0, 1e5]] {
        let r = solve(&mesh, &ends(&mesh, 24.0, ohms)).unwrap();
        let u = r.electrode_voltages();
        let (found, exact) = (u[0] - u[1] - u[2] + u[3], ohms[0] + ohms_up_to(24.0) + ohms[1]);
        assert!((found / exact - 1.0).abs() < 1e-6, "{ohms:?}: {found} Ω, not {exact}");

        let potentials = pair_potentials(&r, 0, 1);
        for (node, potential) in mesh.nodes().iter().zip(&potentials) {
            let error = potentials[0] - potential - ohms_up_to(node[0]);
            assert!(error.abs() < 1e-6 * ohms_up_to(24.0), "{ohms:?}: {error} V at {node}");
        }
        assert!(r.responses().iter().all(|response| response.residual <= TOLERANCE));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 8, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn transfer_resistances_are_reciprocal(decades in prop::array::uniform6(0.0..5.0), jitter in 0.0..0.25) {
        let mesh = brick([18, 6, 6], 4, jitter);
        let electrodes = patches(&mesh, &decades.map(|decades: f64| 10_f64.powf(decades)));
        let r = solve(&mesh, &electrodes).unwrap();
        // An electrode that carries no current is at the mean potential under it.
        let measure = |[from, to]: [usize; 2], [plus, minus]: [usize; 2]| {
            let potentials = pair_potentials(&r, from, to);
            let mean = |electrode: &PlacedElectrode| {
                let terms = electrode.contact.iter().flat_map(|triangle| triangle.nodes.iter().zip(triangle.mass_mm2));
                terms.map(|(&node, mass)| potentials[node as usize] * mass.iter().sum::<f64>()).sum::<f64>() / electrode.area_mm2()
            };
            mean(&electrodes[plus]) - mean(&electrodes[minus])
        };
        let (there, back) = (measure([0, 4], [1, 5]), measure([1, 5], [0, 4]));
        let u = |i: usize, j: usize| r.electrode_voltages()[6 * i + j];
        prop_assert!(there > 1e3);
        prop_assert!((there / back - 1.0).abs() < 1e-5, "{there} and {back}");
        prop_assert!(((u(1, 0) - u(1, 4) - u(5, 0) + u(5, 4)) / there - 1.0).abs() < 1e-5);
    }

    #[test]
    fn the_whole_current_crosses_every_section(decades in prop::array::uniform6(0.0..5.0), jitter in 0.0..0.25) {
        let mesh = brick([18, 6, 6], 4, jitter);
        let r = solve(&mesh, &patches(&mesh, &decades.map(|decades: f64| 10_f64.powf(decades)))).unwrap();
        let potentials = pair_potentials(&r, 0, 5);
        // Between electrodes, the flux through the layer of cells that starts at x is −∫ σ ∇u·∇χ, with χ = 1 beyond it.
        for x in [2.0, 5.0, 8.0, 11.0, 14.0] {
            let mut current = 0.0;
            for (element, corners) in mesh.elements().iter().enumerate() {
                let shape = mesh.tetrahedron(element);
                let slope = |value: &dyn Fn(usize) -> f64| {
                    (0..4).fold(Vec3([0.0; 3]), |sum, at| sum + shape.gradients_per_mm()[at] * value(corners[at] as usize))
                };
                let beyond = slope(&|node| f64::from(mesh.nodes()[node][0] > x + 0.5));
                let sigma = SIGMA[mesh.tissues()[element].index()].0;
                current -= 1e-3 * sigma * shape.volume_mm3().abs() * slope(&|node| potentials[node]).dot(beyond);
            }
            prop_assert!((current - 1.0).abs() < 1e-3, "{current} A at x = {x}");
        }
        for row in r.potentials().chunks(6) {
            prop_assert!(row.iter().sum::<f32>().abs() <= 1e-5 * row.iter().map(|value| value.abs()).sum::<f32>());
        }
    }
}

#[test]
fn threads_memory_and_instruction_set_change_no_bit() {
    let mesh = brick([18, 21, 12], 4, 0.2);
    let electrodes = patches(&mesh, &(1..=37).map(|index| 300.0 * f64::from(index)).collect::<Vec<_>>());
    let bits = |threads: usize, memory_bytes: Option<u64>, instruction_set: InstructionSet| {
        let mut options = Options::default().with_memory_bytes(memory_bytes);
        options.instruction_set = instruction_set;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let r = pool.install(|| resistivity(&mesh, &SIGMA, &electrodes, &options, &Silent)).unwrap();
        let potentials: Vec<u32> = r.potentials().iter().map(|value| value.to_bits()).collect();
        (potentials, r.electrode_voltages().to_vec(), r.responses().to_vec())
    };
    let (nodes, best) = (mesh.nodes().len(), InstructionSet::best());
    let expected = bits(1, None, best);
    for (threads, limit) in [(2, 0), (3, peak_bytes(nodes, 8)), (5, peak_bytes(nodes, 16))] {
        assert!(bits(threads, Some(limit), best) == expected, "{threads} threads within {limit} bytes");
    }
    for set in InstructionSet::available() {
        assert!(bits(2, None, set) == expected, "{}", set.name());
    }
}

#[test]
fn the_order_of_the_nodes_does_not_matter() {
    let mesh = brick([18, 6, 6], 4, 0.2);
    let count = mesh.nodes().len();
    let moved = |node: usize| node * 389 % count;
    let mut nodes = mesh.nodes().to_vec();
    (0..count).for_each(|node| nodes[moved(node)] = mesh.nodes()[node]);
    let elements = mesh.elements().iter().map(|corners| corners.map(|node| moved(node as usize) as u32)).collect();
    let shuffled = TetMesh::new(nodes, elements, mesh.tissues().to_vec()).unwrap();

    let [plain, other] =
        [&mesh, &shuffled].map(|mesh| pair_potentials(&solve(mesh, &patches(mesh, &[2e3; 6])).unwrap(), 0, 5));
    for node in 0..count {
        assert!((plain[node] - plain[0] - other[moved(node)] + other[0]).abs() < 1e-6 * plain[0].abs());
    }
}

#[test]
fn a_broken_model_is_refused() {
    let mesh = brick([3, 2, 2], 1, 0.0);
    let electrodes = ends(&mesh, 3.0, [2e3; 2]);
    assert_eq!(solve(&mesh, &electrodes[..1]).unwrap_err(), FemError::TooFewElectrodes(1));
    for ohms in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let mut bad = electrodes.clone();
        bad[1].impedance = Ohms(ohms);
        assert_eq!(solve(&mesh, &bad).unwrap_err(), FemError::BadElectrode(bad[1].name.clone()));
    }
    for sigma in [&SIGMA[..2], &[SIGMA[0], SIGMA[1], SiemensPerMetre(0.0)]] {
        let refusal = resistivity(&mesh, sigma, &electrodes, &Options::default(), &Silent).unwrap_err();
        assert_eq!(refusal, FemError::BadConductivity(2));
    }

    let with = |extra_nodes: &[[f64; 3]], element: [u32; 4]| {
        let (mut nodes, mut elements, mut tissues) = mesh.clone().into_parts();
        nodes.extend(extra_nodes.iter().copied().map(WorldPoint));
        elements.push(element);
        tissues.push(TissueId(0));
        solve(&TetMesh::new(nodes, elements, tissues).unwrap(), &electrodes).unwrap_err()
    };
    assert!(matches!(with(&[], [0, 1, 4, 5]), FemError::FlatElement(_)));
    let island = [[9., 0., 0.], [10., 0., 0.], [9., 1., 0.], [9., 0., 1.]];
    assert!(matches!(with(&island, [36, 37, 38, 39]), FemError::Disconnected(_, far) if far[0] >= 9.0));
}

#[test]
fn an_impedance_beyond_double_precision_is_an_error_and_not_a_result() {
    let mesh = brick([12, 6, 6], 4, 0.2);
    for ohms in [1e-300, 1e-14, 1e18, 1e300] {
        assert!(solve(&mesh, &ends(&mesh, 12.0, [ohms; 2])).is_err(), "{ohms}");
    }
}

/// A plate of metal across a bar, between two layers of tissue.
#[test]
fn a_metal_plate_is_a_perfect_conductor_that_carries_the_whole_current() {
    let mesh = brick([24, 10, 10], 8, 0.2);
    for (metal, ohms) in [(1e4, 2e3), (7.4e5, 50.0), (6e7, 1e5), (1e9, 2e3), (1e9, 1e6)] {
        let sigma = [0.33, metal, 1.79].map(SiemensPerMetre);
        let r = resistivity(&mesh, &sigma, &ends(&mesh, 24.0, [ohms; 2]), &Options::default(), &Silent).unwrap();
        assert!(r.responses().iter().all(|response| response.residual <= TOLERANCE));
        let (u, tissues_ohms) = (r.electrode_voltages(), 80.0 / 0.33 + 80.0 / 1.79);
        let found = u[0] - u[1] - u[2] + u[3] - 2.0 * ohms;
        assert!((found / tissues_ohms - 1.0).abs() < 1e-4, "{metal} S/m and {ohms} Ω: {found} Ω");

        // 1 A over 100 mm², in each element of each layer.
        let (potentials, solved) = (pair_potentials(&r, 0, 1), solved_conductivities(&sigma));
        for (element, corners) in mesh.elements().iter().enumerate() {
            let slopes = mesh.tetrahedron(element).gradients_per_mm().into_iter().zip(corners);
            let gradient = slopes.fold(Vec3::ZERO, |sum, (slope, &node)| sum + slope * potentials[node as usize]);
            let density = gradient * (-1e3 * solved[mesh.tissues()[element].index()].0);
            assert!((density - Vec3([1e4, 0., 0.])).norm() < 500.0, "{metal} S/m and {ohms} Ω: {density:?}");
        }
    }
}

#[test]
fn metal_in_bone_takes_no_more_iterations_at_any_impedance() {
    let brick = brick([24, 24, 24], 24, 0.25);
    let tissue = |element: usize| {
        let [x, y, z] = brick.tetrahedron(element).centroid().0;
        let height = x - 12.0 + 0.3 * y - 0.2 * z;
        TissueId(u8::from(height.abs() < 4.0) + u8::from(height.abs() < 1.5 && (y - 12.0).hypot(z - 12.0) < 9.0))
    };
    let tissues = (0..brick.elements().len()).map(tissue).collect();
    let mesh = TetMesh::new(brick.nodes().to_vec(), brick.elements().to_vec(), tissues).unwrap();
    let iterations = |plate: f64, ohms: f64| {
        let (sigma, ends) = ([0.33, 0.008, plate].map(SiemensPerMetre), ends(&mesh, 24.0, [ohms; 2]));
        resistivity(&mesh, &sigma, &ends, &Options::default(), &Silent).unwrap().responses()[0].iterations
    };
    let (plain, with_metal) = (iterations(0.008, 2e3), [2e3, 5e4, 1e6].map(|ohms| iterations(2e6, ohms)));
    assert!(with_metal.iter().all(|&count| count <= plain + 4), "{plain} and {with_metal:?}");
}

#[test]
fn only_a_metal_among_tissues_has_a_ceiling() {
    let solved = |given: [f64; 3]| solved_conductivities(&given.map(SiemensPerMetre));
    assert_eq!(solved([0.0, 0.33, 1e9]), [0.0, 0.33, 1e4].map(SiemensPerMetre));
    assert_eq!(solved([0.0, 1e6, 6e7]), [0.0, 1e6, 6e7].map(SiemensPerMetre));
}
