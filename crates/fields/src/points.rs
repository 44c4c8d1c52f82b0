//! The sample points, drawn from a seed or supplied, and the lead field at them.

use std::path::PathBuf;
use std::sync::Arc;

use aldini_cortex::Cortex;
use aldini_fault::{Blame, Fault, Notices, Result};
use aldini_formats::electrodes::PlacedRow;
use aldini_leadfield::Site;
use aldini_model::{Direction, LeadField, Millimetres, PlacedElectrode, WorldPoint};

use crate::finder::TissueFinder;
use crate::head::{MeshedHead, SolvedHead};

/// How many dropped points are named.
const ROWS_NAMED: usize = 20;

/// A place on the cortex this far outside the meshed tissue takes the field of the nearest place inside.
pub(crate) const CORTEX_REACH: Millimetres = Millimetres(3.0);

/// A lead field and the electrodes of its columns.
pub struct SampledField {
    pub lead_field: Arc<LeadField>,
    pub electrodes: Vec<PlacedRow>,
    /// The direction into the cortex at each point, if the points lie on a surface.
    pub normals: Option<Vec<Direction>>,
}

pub enum SamplePoints {
    Drawn {
        count: usize,
        seed: u64,
    },
    Given {
        points: Vec<WorldPoint>,
        /// What refusals call them.
        file: PathBuf,
        /// A point this far outside the tissue takes the field of the nearest place inside.
        reach: Millimetres,
        drop_outside: bool,
    },
}

impl SamplePoints {
    pub fn count(&self) -> usize {
        match self {
            Self::Drawn { count, .. } => *count,
            Self::Given { points, .. } => points.len(),
        }
    }

    /// Refuses points that cannot be sampled. It needs no mesh.
    pub fn require_in(&self, finder: &TissueFinder) -> Result<()> {
        finder.require_tissue()?;
        let Self::Given { points, reach, .. } = self else { return Ok(()) };
        self.require_near(&finder.within(points, reach.0), finder)
    }

    /// The lead field of a head whose columns are these electrodes.
    pub fn sample(&self, head: &SolvedHead, electrodes: &[PlacedElectrode], notices: &Notices) -> Result<SampledField> {
        let (points, sites) = self.sites(&head.meshed, notices)?;
        let normals = head.meshed.cortex.as_ref().map(|cortex| normals_on(cortex, &points)).transpose()?;
        let lead_field = Arc::new(LeadField::new(points, head.current_density(&sites)?).failed("the lead field")?);
        Ok(SampledField { lead_field, electrodes: electrodes.iter().map(PlacedRow::from).collect(), normals })
    }

    /// The points, and the places whose fields they take.
    fn sites(&self, head: &MeshedHead, notices: &Notices) -> Result<(Vec<WorldPoint>, Vec<Site>)> {
        let (finder, tissue) = (head.finder(), &head.tissue_name);
        let (given, reach) = match self {
            Self::Given { points, reach, .. } => (points, *reach),
            &Self::Drawn { count, seed } => {
                if let Some(cortex) = &head.cortex {
                    return drawn_on(cortex, head, count, seed);
                }
                let sites =
                    aldini_leadfield::sample(&head.mesh, head.tissue, count, seed).map_err(|_| finder.no_tissue())?;
                return Ok((sites.iter().map(|site| site.position).collect(), sites));
            }
        };
        let found = aldini_leadfield::nearest(&head.mesh, Some(head.tissue), given, reach);
        self.require_near(&found.iter().map(Option::is_some).collect::<Vec<_>>(), &finder)?;

        let dropped: Vec<usize> = (0..given.len()).filter(|&row| found[row].is_none()).collect();
        if !dropped.is_empty() {
            let rows: Vec<String> = dropped.iter().take(ROWS_NAMED).map(usize::to_string).collect();
            notices.warn(format!(
                "{} of {} sample points lie outside the {tissue} and were dropped, so points.npy lacks the rows {}{} (from 0)",
                dropped.len(),
                given.len(),
                rows.join(", "),
                if dropped.len() > ROWS_NAMED { " and more" } else { "" },
            ));
        }
        let (points, sites): (Vec<WorldPoint>, Vec<Site>) =
            given.iter().zip(found).filter_map(|(&point, site)| Some((point, site?))).unzip();
        let moves =
            sites.iter().zip(&points).map(|(site, &point)| site.position.distance(point)).filter(|&mm| mm > 0.0);
        if let Some(furthest) = moves.clone().reduce(f64::max) {
            notices.note(format!(
                "{} of {} sample points lie up to {furthest:.2} mm outside the meshed {tissue}, and take the field of the \
                 nearest place inside it",
                moves.count(),
                points.len(),
            ));
        }
        Ok((points, sites))
    }

    fn require_near(&self, near: &[bool], finder: &TissueFinder) -> Result<()> {
        let (Self::Given { points, file, reach, drop_outside }, Some(row)) = (self, near.iter().position(|near| !near))
        else {
            return Ok(());
        };
        let outside = near.iter().filter(|near| !**near).count();
        // When most points miss the tissue, the rest hit it by chance: they are in another frame or unit.
        let may_drop = 2 * outside < points.len();
        if may_drop && *drop_outside {
            return Ok(());
        }
        let cause = format!(
            "{outside} of {} points lie more than the resolution, {reach}, outside the tissue {}; the first is row {row} \
             at {}, which is {:.1} mm from it",
            points.len(),
            finder.name,
            points[row],
            finder.distance_mm(points[row])?,
        );
        let drop = if may_drop { "; leadfield.drop_outside = true leaves these out" } else { "" };
        Err(Fault::input(file.display(), cause).remedy(format!(
            "give positions in mm in the anatomy's frame, or choose their tissue with leadfield.tissue{drop}"
        )))
    }
}

/// Points on the cortex, by area. They depend on the mesh only where it lacks the tissue: those are passed over.
fn drawn_on(cortex: &Cortex, head: &MeshedHead, count: usize, seed: u64) -> Result<(Vec<WorldPoint>, Vec<Site>)> {
    let drawn = cortex.draw(2 * count + 100, seed);
    let found = aldini_leadfield::nearest(&head.mesh, Some(head.tissue), &drawn, CORTEX_REACH);
    let near = drawn.into_iter().zip(found).filter_map(|(point, site)| Some((point, site?)));
    let (points, sites): (Vec<WorldPoint>, Vec<Site>) = near.take(count).unzip();
    if points.len() < count {
        let cause = format!("much of the surface is over {CORTEX_REACH} from the meshed {}", head.tissue_name);
        return Err(Fault::input("leadfield.surface", cause).remedy("use a finer mesh.resolution_mm"));
    }
    Ok((points, sites))
}

/// The normal at the nearest place on the cortex, for each point.
fn normals_on(cortex: &Cortex, points: &[WorldPoint]) -> Result<Vec<Direction>> {
    let normal = |&point: &WorldPoint| {
        let cause = || format!("the surface folds back on itself near {point}, and has no normal there");
        let refusal = || Fault::input("leadfield.surface", cause()).remedy("mend it, or give \"middle\"");
        cortex.foot_of(point).map(|foot| foot.normal).ok_or_else(refusal)
    };
    points.iter().map(normal).collect()
}
