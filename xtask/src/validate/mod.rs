//! `cargo xtask validate`: the tables of `docs/method/accuracy.md`.

mod peer;
mod settling;
mod sphere;

use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;

use crate::measure::{Subject, hardware};

#[derive(clap::Args)]
pub struct Args {
    /// What to measure [default: everything]
    parts: Vec<Part>,
    /// Resolutions in mm, from coarse to fine [default: each part's own]
    #[arg(long, value_delimiter = ',')]
    resolutions: Option<Vec<f64>>,
    /// Moves the sphere and its electrodes
    #[arg(long, default_value_t = 1)]
    seed: u16,
    /// A cache to use and keep, such as out/.aldini-cache [default: a temporary one]
    #[arg(long)]
    cache: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// A five-shell sphere given as surfaces, against the exact series
    Surfaces,
    /// The same sphere given as a label image
    Labels,
    /// How subject01's field and Γ settle as the mesh is refined
    Settling,
    /// subject01 on one mesh, against scikit-fem
    Peer,
}

pub fn run(args: Args) -> Result<()> {
    println!("{}\n", hardware());
    let resolutions = |default: &'static [f64]| args.resolutions.as_deref().unwrap_or(default);
    let subject = || Subject::new(args.cache.as_deref());
    for part in if args.parts.is_empty() { Part::value_variants() } else { &args.parts } {
        match part {
            Part::Surfaces => sphere::from_surfaces(resolutions(&[4.0, 3.0, 2.0, 1.5, 1.0]), args.seed.into())?,
            Part::Labels => sphere::from_labels(resolutions(&[4.0, 3.0, 2.0, 1.5, 1.0]), args.seed.into())?,
            Part::Settling => settling::run(&subject()?, resolutions(&[3.0, 2.0, 1.5, 1.0]))?,
            Part::Peer => peer::run(&subject()?, resolutions(&[4.0])[0])?,
        }
    }
    Ok(())
}
