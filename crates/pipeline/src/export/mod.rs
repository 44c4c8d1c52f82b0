//! Writing a study in the formats of other tools.

mod images;
mod meshes;
mod montages;
mod tables;

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use crate::results::{Basis, EXPORTS, Extras, Scope};
use crate::study::Study;
use crate::{Error, Observer, Options, Result, StageName};

/// What a study can be written as.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Format {
    /// The tissues and fields as NIfTI images.
    Nifti,
    /// The mesh and fields as Gmsh 2.2, with SimNIBS's tags.
    Gmsh,
    /// The mesh and fields for ParaView.
    Vtu,
    /// The lead field as SimNIBS's HDF5.
    Simnibs,
    /// The lead field as a MATLAB file in Zeffiro's layout.
    Zeffiro,
    /// The electrodes as BIDS TSV.
    Bids,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[Self::Nifti, Self::Gmsh, Self::Vtu, Self::Simnibs, Self::Zeffiro, Self::Bids];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Nifti => "nifti",
            Self::Gmsh => "gmsh",
            Self::Vtu => "vtu",
            Self::Simnibs => "simnibs",
            Self::Zeffiro => "zeffiro",
            Self::Bids => "bids",
        }
    }

    fn needs_mesh(self) -> bool {
        matches!(self, Self::Nifti | Self::Gmsh | Self::Vtu)
    }
}

impl FromStr for Format {
    type Err = String;
    fn from_str(name: &str) -> Result<Self, String> {
        let names = || Self::ALL.iter().map(|format| format.name()).collect::<Vec<_>>().join(", ");
        let found = Self::ALL.iter().copied().find(|format| format.name().eq_ignore_ascii_case(name));
        found.ok_or_else(|| format!("the formats are {}", names()))
    }
}

/// Whose fields go into images and meshes.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub enum Montages {
    /// The recommended montage of each target, if the study has targets.
    #[default]
    Recommended,
    /// Optimised montages by the names of their CSV files, or a target's recommended one by the target's name.
    Named(Vec<String>),
    /// Any montage, as `C3=1,Fp2=-1` in mA or as the path of a CSV file.
    Given(String),
    /// No field: the anatomy alone, which needs no solve.
    None,
}

/// What to export.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Request {
    /// The formats. With none, every format that the study has the data for.
    pub formats: Vec<Format>,
    /// Whose fields to write.
    pub montages: Montages,
}

/// Runs the stages that the formats need, and writes the files to `export/` in the results folder. It lists them.
pub fn export(options: &Options, request: &Request, observer: Arc<dyn Observer>) -> Result<Vec<PathBuf>> {
    Study::open(options, observer, |study| {
        let possible = |format: &Format| study.has_head() || !format.needs_mesh();
        if let Some(format) = request.formats.iter().find(|format| !possible(format)) {
            return Err(Error::input(format.name(), "this format needs a mesh, and a stored lead field has none")
                .remedy("use a pipeline file that has the anatomy"));
        }
        let wanted =
            |format: &Format| possible(format) && (request.formats.is_empty() || request.formats.contains(format));
        let formats: Vec<Format> = Format::ALL.iter().copied().filter(wanted).collect();
        let extras = Extras::check(options.results_folder().join(EXPORTS), study.input_files(), study.notices(None))?;
        let mut folder = Folder { extras, written: Vec::new() };

        let with_mesh = formats.iter().any(|format| format.needs_mesh());
        let montages = if with_mesh { montages::choose(study, &request.montages)? } else { Vec::new() };
        for format in formats {
            match format {
                Format::Nifti => images::write(study, &montages, &mut folder),
                Format::Gmsh | Format::Vtu => meshes::write(study, format, &montages, &mut folder),
                Format::Simnibs | Format::Zeffiro => {
                    study.advance(StageName::Leadfield)?;
                    tables::write_lead_field(study, format, &mut folder)
                }
                Format::Bids => tables::write_electrodes(study, &mut folder),
            }?;
            let last = match (format, &request.montages) {
                (Format::Bids, _) if study.has_head() => StageName::Electrodes,
                _ if !format.needs_mesh() => StageName::Leadfield,
                (_, Montages::Given(_) | Montages::None) => StageName::Resistivity,
                _ if montages.is_empty() => StageName::Resistivity,
                _ => StageName::Optimize,
            };
            folder.extras.follow_from(Basis::of(study, Scope::Until(last)));
        }
        if with_mesh {
            tables::write_tissues(study, &mut folder)?;
            folder.extras.follow_from(Basis::of(study, Scope::Until(StageName::Resistivity)));
        }
        folder.extras.commit(Some(study))?;
        Ok(folder.written)
    })
}

/// Where the files go.
struct Folder {
    extras: Extras,
    written: Vec<PathBuf>,
}

impl Folder {
    fn write(&mut self, name: &str, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
        self.written.push(self.extras.write(name, write)?);
        Ok(())
    }
}

/// The SimNIBS tag of each of the study's tissues.
fn tags(study: &Study) -> Result<Vec<u16>> {
    Ok(aldini_formats::export::simnibs_tags(study.settings().tissues()?.iter().map(|tissue| tissue.name.as_str())))
}
