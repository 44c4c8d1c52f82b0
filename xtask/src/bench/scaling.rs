//! The `aldini` program's time and memory.

use std::fs;

use aldini_model::WorldPoint;
use aldini_tests::sphere::exponent;
use anyhow::{Context, Result};

use crate::measure::{Results, Subject, Table, count};

/// Resolutions as multiples of the finest, which span more than a tenfold range of nodes.
const COARSENINGS: [f64; 5] = [4.0, 3.0, 2.0, 1.5, 1.0];
const ELECTRODES: [usize; 4] = [32, 64, 128, 256];

pub fn run(finest_mm: f64) -> Result<()> {
    let subject = Subject::new(None)?;
    let mut table = Table::new(["resolution", "nodes", "mesh", "its peak", "resistivity", "its peak"]);
    let mut costs = Vec::new();
    for resolution_mm in COARSENINGS.map(|factor| rounded(factor * finest_mm)) {
        let meshed = subject.run(resolution_mm, "mesh", &[])?;
        let (nodes, mesh, solve) = (meshed.nodes()?, cost(&meshed, "mesh")?, solve(&subject, resolution_mm, &[])?);
        table.row([[format!("{resolution_mm} mm"), count(nodes)], cells(mesh), cells(solve)].concat());
        costs.push((nodes, vec![mesh[0], mesh[1], solve[0], solve[1]]));
    }
    table.row(["exponent".to_owned(), String::new()].into_iter().chain(exponents(&costs)));
    println!("### By nodes\n\n{table}");

    let resolution_mm = rounded(COARSENINGS[2] * finest_mm);
    let sites = spread_over_scalp(&subject.run(resolution_mm, "electrodes", &[])?)?;
    let (mut table, mut costs) = (Table::new(["electrodes", "resistivity", "its peak"]), Vec::new());
    for electrodes in ELECTRODES {
        let solve = solve(&subject, resolution_mm, &cap_at(&subject, &sites[..electrodes])?)?;
        table.row([electrodes.to_string()].into_iter().chain(cells(solve)));
        costs.push((electrodes, solve.to_vec()));
    }
    table.row(["exponent".to_owned()].into_iter().chain(exponents(&costs)));
    println!("### By electrodes\n\nsubject01 at {resolution_mm} mm.\n\n{table}");
    Ok(())
}

/// The overrides that put an electrode at each site.
pub(super) fn cap_at(subject: &Subject, sites: &[WorldPoint]) -> Result<Vec<String>> {
    let row = |(index, WorldPoint([x, y, z])): (usize, &WorldPoint)| format!("E{index}\t{x}\t{y}\t{z}\n");
    let cap = subject.folder().join("cap.tsv");
    fs::write(&cap, "name\tx\ty\tz\n".to_owned() + &sites.iter().enumerate().map(row).collect::<String>())?;
    Ok(vec![Subject::path_override("electrodes.file", &cap), "electrodes.radius_mm=4.0".to_owned()])
}

fn rounded(resolution_mm: f64) -> f64 {
    (resolution_mm * 100.0).round() / 100.0
}

/// The cost of the resistivity stage, in a process of its own.
fn solve(subject: &Subject, resolution_mm: f64, overrides: &[String]) -> Result<[f64; 2]> {
    subject.run(resolution_mm, "electrodes", overrides)?;
    cost(&subject.run(resolution_mm, "resistivity", overrides)?, "resistivity")
}

/// Seconds and bytes.
fn cost(results: &Results, stage: &str) -> Result<[f64; 2]> {
    Ok([results.seconds_of(stage)?, results.peak_bytes])
}

fn cells([seconds, bytes]: [f64; 2]) -> [String; 2] {
    [format!("{seconds:.1} s"), format!("{:.2} GB", bytes / 1e9)]
}

/// The power of the size with which each cost grows.
fn exponents(costs: &[(usize, Vec<f64>)]) -> impl Iterator<Item = String> {
    (0..costs[0].1.len()).map(|which| {
        let points: Vec<_> = costs.iter().map(|(size, cost)| (*size as f64, cost[which])).collect();
        format!("{:.2}", exponent(&points))
    })
}

/// The study's sites and the midpoints between near ones, each as far as can be from those before it.
pub(super) fn spread_over_scalp(results: &Results) -> Result<Vec<WorldPoint>> {
    let cap: Vec<WorldPoint> = results.sites()?.into_iter().map(|(_, site)| site).collect();
    let pairs = (0..cap.len()).flat_map(|i| (i..cap.len()).map(move |j| (i, j))).map(|(i, j)| (cap[i], cap[j]));
    let near = pairs.filter(|(a, b)| a.distance(*b) < 40.0);
    let mut gaps: Vec<_> = near.map(|(a, b)| (a.lerp(b, 0.5), f64::INFINITY)).collect();
    let next = |_| {
        let &(site, _) = gaps.iter().max_by(|a, b| a.1.total_cmp(&b.1)).context("the cap is empty")?;
        gaps.iter_mut().for_each(|(place, gap)| *gap = gap.min(place.distance(site)));
        Ok(site)
    };
    (0..ELECTRODES[ELECTRODES.len() - 1]).map(next).collect()
}
