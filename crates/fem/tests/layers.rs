//! An electrode's layers against exact resistances, and against the same layers as a part of the mesh.

mod common;

use aldini_fem::{FemError, LinearSystem, LoadSolver, Options, resistivity};
use aldini_model::{Layer, Millimetres, PlacedElectrode, SiemensPerMetre, Silent, TetMesh, TissueId, WorldPoint};
use common::{brick, electrode};

const SCALP: f64 = 0.33;

fn layered(mut electrode: PlacedElectrode, layers: &[(f64, f64)]) -> PlacedElectrode {
    electrode.layers = layers.iter().map(|&(mm, sigma)| Layer::new(Millimetres(mm), SiemensPerMetre(sigma))).collect();
    electrode
}

/// The resistance between two electrodes.
fn ohms(mesh: &TetMesh, sigma: [f64; 3], electrodes: &[PlacedElectrode; 2]) -> Result<f64, FemError> {
    let r = resistivity(mesh, &sigma.map(SiemensPerMetre), electrodes, &Options::default(), &Silent)?;
    assert_eq!(r.potentials().len(), 2 * mesh.nodes().len());
    let u = r.electrode_voltages();
    Ok(u[0] - u[1] - u[2] + u[3])
}

#[test]
fn layers_over_the_end_of_a_bar_add_their_own_resistance() {
    let mesh = brick([8, 10, 10], 8, 0.2);
    let ends = |layers: &[(f64, f64)], curvature_per_mm: f64| {
        let mut near = layered(electrode(&mesh, 0.01, |at| at[0] == 0.0), layers);
        near.curvature_per_mm = curvature_per_mm;
        ohms(&mesh, [SCALP; 3], &[near, electrode(&mesh, 0.01, |at| at[0] == 8.0)])
    };
    let bare = 0.02 + 80.0 / SCALP;
    for layers in
        [&[(4.0, 1.0)][..], &[(3.5, 1.0), (1.0, 29.4), (3.5, 1.0)], &[(0.05, 1e-5), (0.05, 100.0), (20.0, 0.3)]]
    {
        let exact = bare + layers.iter().map(|(mm, sigma)| 10.0 * mm / sigma).sum::<f64>();
        assert!((ends(layers, 0.0).unwrap() / exact - 1.0).abs() < 1e-5, "{layers:?}");
    }
    // A part of a spherical shell from 20 to 30 mm has the resistance r₀² (1/r₀ − 1/r₁) / σA.
    let shell = 10.0 * 400.0 * (1.0 / 20.0 - 1.0 / 30.0);
    assert!((ends(&[(10.0, 1.0)], 1.0 / 20.0).unwrap() - bare - shell).abs() < 1e-3);
    assert!(matches!(ends(&[(4.0, 0.0)], 0.0), Err(FemError::BadElectrode(_))));
}

#[test]
fn layers_conduct_sideways_as_they_do_when_they_are_meshed() {
    // The first two cells along z become two pads, or are left out. A high impedance feeds each evenly from the top.
    let whole = brick([26, 12, 5], 26, 0.0);
    let under = |at: WorldPoint| [at[0] <= 12.0, at[0] >= 14.0];
    let part = |with_pads: bool| {
        let middle = |element: usize| whole.tetrahedron(element).centroid();
        let is_kept =
            |&element: &usize| middle(element)[2] > 2.0 || (with_pads && under(middle(element)).contains(&true));
        let kept: Vec<usize> = (0..whole.elements().len()).filter(is_kept).collect();
        let mut used: Vec<u32> = kept.iter().flat_map(|&element| whole.elements()[element]).collect();
        used.sort_unstable();
        used.dedup();
        let corners =
            |&element: &usize| whole.elements()[element].map(|node| used.binary_search(&node).unwrap() as u32);
        let tissue = |&element: &usize| TissueId([2, 1, 0][(middle(element)[2] as usize).min(2)]);
        let nodes = used.iter().map(|&node| whole.nodes()[node as usize]).collect();
        TetMesh::new(nodes, kept.iter().map(corners).collect(), kept.iter().map(tissue).collect()).unwrap()
    };
    let between = |mesh: &TetMesh, z: f64, layers: &[(f64, f64)]| {
        let pads = [0, 1].map(|side| layered(electrode(mesh, 1e4, |at| at[2] == z && under(at)[side]), layers));
        ohms(mesh, [SCALP, 0.5, 5.0], &pads).unwrap() - 2e4
    };
    let meshed = between(&part(true), 0.0, &[]);
    let (stacked, bare) = (between(&part(false), 2.0, &[(1.0, 0.5), (1.0, 5.0)]), between(&part(false), 2.0, &[]));
    // The mesh has one element across a layer where the stack has two slabs, and so conducts a little better.
    assert!((stacked / meshed - 1.015).abs() < 0.015, "{stacked} Ω, and {meshed} Ω when meshed");
    assert!(bare > 1.5 * meshed, "{bare} Ω");
}

#[test]
fn a_load_gives_what_it_measures_for_a_current_into_any_node() {
    let mesh = brick([18, 6, 6], 4, 0.2);
    let earth = [0.0, 18.0].map(|x| electrode(&mesh, 1e5, |at| at[0] == x));
    let system = LinearSystem::assemble(&mesh, &[0.33, 0.0064, 1.79].map(SiemensPerMetre), &earth).unwrap();
    let loads = [vec![(40, 1.0), (700, -1.0)], vec![(333, 1.0), (512, -1.0)]];
    let volts = LoadSolver::new(&system, &Options::default()).unwrap().solve(&loads, mesh.nodes().len(), 1e-9).unwrap();
    let (there, back) = (volts[2 * 333] - volts[2 * 512], volts[2 * 40 + 1] - volts[2 * 700 + 1]);
    assert!(there.abs() > 1.0 && (there / back - 1.0).abs() < 1e-4, "{there} and {back}");
}
