//! Electrode files. They are read as they are: scaling, aligning and checking the sites come later.

mod angles;
mod bids;
mod brainsight;
mod brainvision;
mod columns;
mod content;
mod eeglab;
mod elc;
mod hpts;
mod neuroscan;
mod placed;
mod polhemus;
mod rows;
mod simnibs;
mod sites;
mod space;
mod zeffiro;

use aldini_model::cap::Cap;

pub use bids::inherited_sidecars;
pub use placed::{PlacedRow, read_placed, write_placed};
pub use space::{named_space, named_template};

use crate::error::{Result, invalid};
use crate::input::strip_suffix;
use crate::{Input, Parsed, text};
use sites::Sites;

/// What an electrode file's ending says of it. The content comes first, but bare columns of numbers may look alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// CSV, TSV or space-separated text, which takes in BIDS, SimNIBS's CSV and `.sfp`.
    Table,
    /// ASA's `.elc`.
    Elc,
    /// MNE's `.hpts`.
    Hpts,
    /// EEGLAB's polar `.locs`, `.loc` or `.eloc`.
    Locs,
    /// EEGLAB's `.ced`.
    Ced,
    /// BrainVision CapTrak's `.bvct`.
    Bvct,
    /// Zeffiro's `.dat`.
    Zeffiro,
    /// BESA's `.elp` of angles.
    Elp,
    /// Polhemus's `.pos`.
    Pos,
    /// EEGLAB's spherical `.sph`.
    Sph,
}

impl Format {
    /// The format of a file with this name. An unknown ending means a table.
    pub fn of(file_name: &str) -> Self {
        let endings = [
            (".elc", Self::Elc),
            (".hpts", Self::Hpts),
            (".locs", Self::Locs),
            (".loc", Self::Locs),
            (".eloc", Self::Locs),
            (".ced", Self::Ced),
            (".bvct", Self::Bvct),
            (".dat", Self::Zeffiro),
            (".elp", Self::Elp),
            (".pos", Self::Pos),
            (".sph", Self::Sph),
        ];
        endings
            .into_iter()
            .find(|(ending, _)| strip_suffix(file_name, ending).is_some())
            .map_or(Self::Table, |(_, format)| format)
    }

    /// A short name that never changes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Table => "table",
            Self::Elc => "elc",
            Self::Hpts => "hpts",
            Self::Locs => "locs",
            Self::Ced => "ced",
            Self::Bvct => "bvct",
            Self::Zeffiro => "zeffiro",
            Self::Elp => "elp",
            Self::Pos => "pos",
            Self::Sph => "sph",
        }
    }
}

/// Reads the sites and landmarks of an electrode file. A BIDS table takes its `coordsystem.json` as the companion.
pub fn read(input: &Input) -> Result<Parsed<Cap>> {
    let Parsed { value: text, warnings } = text::decode(input.bytes)?;
    let mut sites = Sites::new(warnings);
    content::read(&text, Format::of(input.name), &mut sites)?;
    if let Some(axes) = space::Axes::commented(&text)?.filter(|_| !sites.is_turned) {
        sites::move_points(&mut sites.cap, |point| axes.to_ras(point));
        sites.warnings.push(format!("its header gives the axes as {}, so the positions were turned to RAS", axes.0));
        sites.is_turned = true;
    }
    let is_turned = sites.is_turned;
    let mut cap = sites.finish();
    cap.value.frame = space::commented(&text).and_then(space::template).unwrap_or(cap.value.frame);
    bids::apply(input, is_turned, &mut cap)?;
    if cap.value.sites.is_empty() && cap.value.fiducials == Default::default() {
        return Err(invalid("the file holds no electrode with a position", rows::LAYOUT));
    }
    Ok(cap)
}
