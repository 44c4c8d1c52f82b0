use std::path::PathBuf;
use std::sync::Arc;

use aldini_pipeline::export::{Export, ExportFormat, Montages};
use aldini_pipeline::{Currents, Result, Study};

use crate::flags::StudyFlags;
use crate::log::Log;

/// Write a study in the formats of other tools
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    study: StudyFlags,

    /// nifti (tissues and fields), mni (the same in MNI space), gmsh or vtu (the mesh with fields), simnibs or zeffiro (the lead field), bids (the
    /// electrodes), cortex (the middle surface with fields, as GIFTI and FreeSurfer overlays), matrices (A and B of the forward model)
    #[arg(value_name = "FORMAT", value_delimiter = ',', required_unless_present = "all")]
    formats: Vec<ExportFormat>,

    /// Write every format but mni and matrices, and cortex only if leadfield.surface is set; at 1 mm that is some gigabytes
    #[arg(long, conflicts_with = "formats")]
    all: bool,

    /// Whose field to write: a protocol, a target, or a montage such as visual_l1l1_A_8; may repeat [default: each
    /// protocol, and each target's recommended montage]
    #[arg(long, value_name = "NAME")]
    montage: Vec<String>,

    /// Write the field of these currents in mA instead, as in C3=1,Fp2=-1; or of a montage's CSV file
    ///
    /// Two interfering circuits are F7=1,F8=-1/P7=1,P8=-1, and phases in degrees are C3=1@0,C4=1@180.
    #[arg(long, value_name = "CURRENTS", allow_hyphen_values = true, conflicts_with = "montage")]
    currents: Option<String>,

    /// Write the anatomy with no field, which needs no solve
    #[arg(long, conflicts_with_all = ["montage", "currents"])]
    no_fields: bool,

    /// The study's results folder, as for `run`; the files go to export/ in it
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(args: Args, log: &Arc<Log>) -> Result<()> {
    let options = args.study.options(args.out);
    let mut request = Export::default();
    request.formats = args.formats;
    if args.no_fields {
        request.montages = Montages::None;
    } else if let Some(currents) = args.currents {
        request.montages = Montages::Given(Currents::read(&currents)?);
    } else if !args.montage.is_empty() {
        request.montages = Montages::Named(args.montage);
    }
    let files = Study::open(&options, log.clone())?.export(&request)?;
    log.end_task();
    crate::print(files.iter().map(|path| format!("{}\n", path.display())).collect::<String>())
}
