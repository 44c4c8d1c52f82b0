//! The error against the exact sphere, by resolution.

use aldini_import::Head;
use aldini_mesh::{MeshOptions, generate};
use aldini_model::{Millimetres, Silent};
use aldini_tests::sphere::{FIVE_SHELLS, Sphere, exponent};
use anyhow::{Error, Result};

use crate::measure::{Table, count, percent};

pub fn from_surfaces(resolutions_mm: &[f64], seed: u32) -> Result<()> {
    let sphere = Sphere::new(&FIVE_SHELLS, seed);
    report("From surfaces", &sphere, &sphere.surfaces(Sphere::FINE_STEPS).map_err(Error::from_boxed)?, resolutions_mm)
}

pub fn from_labels(resolutions_mm: &[f64], seed: u32) -> Result<()> {
    let sphere = Sphere::new(&FIVE_SHELLS, seed);
    report("From 1 mm labels", &sphere, &sphere.labels().map_err(Error::from_boxed)?, resolutions_mm)
}

fn report(title: &str, sphere: &Sphere, head: &Head, resolutions_mm: &[f64]) -> Result<()> {
    let heads = ["resolution", "nodes", "inside", "averaged", "beside the faces", "averaged"];
    let (mut table, mut errors) = (Table::new(heads), Vec::new());
    for &resolution_mm in resolutions_mm {
        eprintln!("the sphere at {resolution_mm} mm");
        let mesh = generate(head, &MeshOptions::new(Millimetres(resolution_mm)), &Silent)?;
        let found = sphere.errors_on(&mesh).map_err(Error::from_boxed)?;
        let start = [format!("{resolution_mm} mm"), count(mesh.nodes().len())];
        table.row(Vec::from_iter(start.into_iter().chain(found.into_iter().flatten().map(percent))));
        errors.push((resolution_mm, found[0][0]));
    }
    println!("### {title}\n\n{table}");
    if errors.len() > 1 {
        println!("The error goes as the resolution to the power {:.1}.\n", exponent(&errors));
    }
    Ok(())
}
