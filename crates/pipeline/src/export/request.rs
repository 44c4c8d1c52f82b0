//! What to export.

use std::str::FromStr;

use crate::currents::Currents;

/// What a study can be written as.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ExportFormat {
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
    /// The matrices A and B of the forward model as Matrix Market files. Only a request that names it writes it.
    Matrices,
    /// The tissues and fields as NIfTI images in MNI space. Only a request that names it writes it.
    Mni,
    /// The middle of the cortex and the fields on it, as GIFTI and FreeSurfer overlays. For a study without
    /// `leadfield.surface`, only a request that names it writes it.
    Cortex,
}

impl ExportFormat {
    /// Every format.
    pub const ALL: &[Self] = &[
        Self::Nifti,
        Self::Gmsh,
        Self::Vtu,
        Self::Simnibs,
        Self::Zeffiro,
        Self::Bids,
        Self::Matrices,
        Self::Mni,
        Self::Cortex,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Nifti => "nifti",
            Self::Gmsh => "gmsh",
            Self::Vtu => "vtu",
            Self::Simnibs => "simnibs",
            Self::Zeffiro => "zeffiro",
            Self::Bids => "bids",
            Self::Matrices => "matrices",
            Self::Mni => "mni",
            Self::Cortex => "cortex",
        }
    }

    pub(super) fn needs_mesh(self) -> bool {
        matches!(self, Self::Cortex | Self::Mni | Self::Nifti | Self::Gmsh | Self::Vtu)
    }
}

impl FromStr for ExportFormat {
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
    /// Each protocol, and the recommended montage of each target that is optimised for.
    #[default]
    Recommended,
    /// Protocols by name, optimised montages by the names of their CSV files, or a target's recommended one by the target's name.
    Named(Vec<String>),
    /// Any montage.
    Given(Currents),
    /// No field: the anatomy alone, which needs no solve.
    None,
}

/// What to export.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Export {
    /// The formats. With none, every format that the study has the data for.
    pub formats: Vec<ExportFormat>,
    /// Whose fields to write.
    pub montages: Montages,
}
