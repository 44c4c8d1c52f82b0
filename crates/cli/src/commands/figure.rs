use std::path::PathBuf;
use std::sync::Arc;

use aldini_cohort::{Executor, Paper};
use aldini_model::WorldPoint;
use aldini_pipeline::figure::{Figures, Kind, Quantity, Through};
use aldini_pipeline::{Currents, Error, Result, Study};

use super::cohort::with_workers;
use crate::flags::SharedFlags;
use crate::log::Log;

/// Draw figures for a paper, as SVG and PNG
#[derive(clap::Args)]
pub struct Args {
    /// The pipeline file, or the results folder of a cohort
    #[arg(value_name = "STUDY")]
    study: PathBuf,

    /// cortex, slices, head (the montage on the scalp); of a cohort also spread and map (in MNI space) [default: all]
    #[arg(value_name = "KIND", value_delimiter = ',')]
    kinds: Vec<Kind>,

    /// What to draw: a protocol, a target, or a montage such as visual_l1l1_A_8; may repeat [default: every protocol,
    /// and each target's recommended montage]
    #[arg(long, value_name = "NAME")]
    montage: Vec<String>,

    /// Draw these currents in mA instead, as in C3=1,Fp2=-1; or a montage's CSV file
    ///
    /// Two interfering circuits are F7=1,F8=-1/P7=1,P8=-1, and phases in degrees are C3=1@0,C4=1@180.
    #[arg(long, value_name = "CURRENTS", allow_hyphen_values = true, conflicts_with = "montage")]
    currents: Option<String>,

    /// What the colours show of the field: magnitude, normal or tangential
    #[arg(long, value_name = "NAME", default_value = "magnitude")]
    quantity: Quantity,

    /// The colours' limits in V/m, as in 0,0.4 [default: up to the 99.9th percentile of the magnitude; in a cohort, to
    /// the greatest of the subjects']
    #[arg(long, value_name = "LOW,HIGH", allow_hyphen_values = true, value_parser = numbers::<2>)]
    limits: Option<[f64; 2]>,

    /// Some of left, right, front, back, top, bottom, left-medial and right-medial; or degrees to the right of the nose
    /// and upwards, as in -45:30 [default: left,top,right]
    #[arg(long, value_name = "VIEWS", value_delimiter = ',', allow_hyphen_values = true)]
    views: Vec<String>,

    /// Show the grey matter's outer surface, and not the one halfway through it
    #[arg(long)]
    outer_surface: bool,

    /// The columns of a cohort's dosimetry.tsv whose spread is drawn [default: the mean field, and currents that differ]
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    measure: Vec<String>,

    /// The point that the slices pass through, in mm [default: the target; with none, and in a group's map, the strongest field]
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = numbers::<3>)]
    through: Option<[f64; 3]>,

    /// The same in MNI space
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = numbers::<3>, conflicts_with = "through")]
    through_mni: Option<[f64; 3]>,

    /// The heading; "" leaves it out [default: the study's name and the montage's]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,

    /// The width in print; text stays at 7 to 9 points
    #[arg(long, value_name = "MM", default_value_t = Figures::default().width_mm)]
    width_mm: f64,

    /// The resolution of the PNG file, and of the pictures within the SVG file
    #[arg(long, value_name = "N", default_value_t = Figures::default().dpi)]
    dpi: u32,

    /// The study's results folder, as for `run`; the files go to figures/ in it
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    #[command(flatten)]
    shared: SharedFlags,
}

fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let each = text.split(',').map(|number| number.trim().replace('−', "-").parse().ok());
    let all = each.collect::<Option<Vec<f64>>>().and_then(|all| all.try_into().ok());
    all.ok_or_else(|| format!("give {N} numbers with commas between them"))
}

pub fn run(args: Args, log: &Arc<Log>) -> Result<()> {
    let mut request = Figures::default();
    (request.kinds, request.montages, request.views) = (args.kinds, args.montage, args.views);
    (request.quantity, request.limits_v_per_m, request.title) = (args.quantity, args.limits, args.title);
    (request.width_mm, request.dpi, request.outer_surface) = (args.width_mm, args.dpi, args.outer_surface);
    request.currents = args.currents.as_deref().map(Currents::read).transpose()?;
    let through = args.through.map(|point| Through::Point(WorldPoint(point))).or(args.through_mni.map(Through::Mni));
    request.through = through.unwrap_or_default();

    let mut options = args.shared.options(args.study.clone(), args.out);
    let files = if args.study.is_dir() {
        if options.out.replace(args.study.clone()).is_some() || !options.set.is_empty() {
            return Err(Error::input("--out and --set", "a cohort is drawn as it was run, into its own folder")
                .remedy("leave these out, or give them to `aldini cohort`"));
        }
        let paper = Paper { figures: request, measures: args.measure, only_protocols: false };
        aldini_cohort::draw(&with_workers(args.study, options, Executor::Local, log)?, &paper, log.clone())?
    } else if args.measure.is_empty() {
        Study::open(&options, log.clone())?.figure(&request)?
    } else {
        return Err(
            Error::input("--measure", "one study has no spread").remedy("give the folder that `aldini cohort` wrote")
        );
    };
    log.end_task();
    crate::print(files.iter().map(|path| format!("{}\n", path.display())).collect::<String>())
}
