//! The sample points: drawn from a seed, or supplied.

use std::sync::Arc;

use aldini_formats::npy;
use aldini_leadfield::Site;
use aldini_model::{Millimetres, TetMesh, WorldPoint};

use crate::error::Blame;
use crate::event::Notices;
use crate::fields::{self, Probe};
use crate::input::InputPath;
use crate::recipe::Recipe;
use crate::settings::leadfield::Points;
use crate::stages::resistivity::conductivities;
use crate::study::Study;
use crate::{Error, Result};

/// With 128 electrodes, a lead field of 3 GB.
pub(super) const MOST_POINTS: usize = 1_000_000;

/// How many dropped points are named.
const ROWS_NAMED: usize = 20;

pub(super) fn declare(study: &Study, recipe: &mut Recipe) -> Result<()> {
    let settings = &study.settings().leadfield;
    if settings.stored_points.is_some() {
        return Err(
            Error::input("leadfield.stored_points", "there is no stored lead field").remedy("use leadfield.points")
        );
    }
    let tissue = fields::sampled_tissue(study)?;
    recipe.setting("leadfield.tissue", &(tissue, conductivities(study)?[tissue.index()]))?;
    recipe.setting("leadfield.points", &settings.points)?;
    match settings.points {
        Points::Count(count) => {
            check_count(count, "leadfield.points").and(recipe.setting("leadfield.seed", &settings.seed))
        }
        Points::File(_) => {
            recipe.setting("leadfield.drop_outside", &settings.drop_outside)?;
            recipe.setting("mesh.resolution_mm", &study.settings().mesh.resolution_mm)
        }
    }
}

pub(super) fn check_count(count: usize, subject: impl std::fmt::Display) -> Result<()> {
    if (1..=MOST_POINTS).contains(&count) {
        return Ok(());
    }
    Err(Error::input(subject, format!("the number of points is {count}"))
        .remedy(format!("give from 1 to {MOST_POINTS}")))
}

pub(super) fn count(study: &Study) -> Result<usize> {
    match &study.settings().leadfield.points {
        Points::Count(count) => Ok(*count),
        Points::File(path) => Ok(read(study, path)?.len()),
    }
}

/// An .npy file of finite positions.
pub(super) fn read(study: &Study, path: &InputPath) -> Result<Vec<WorldPoint>> {
    let file = study.locate(path);
    let array = npy::read::<f64>(&study.read(path)?).blame(file.display())?;
    let &[count, 3] = &array.shape[..] else {
        let cause = format!("the array has the shape {:?}", array.shape);
        return Err(Error::input(file.display(), cause).remedy("save positions in mm with the shape (n, 3)"));
    };
    check_count(count, file.display())?;
    let points = super::positions(&array.values);
    match points.iter().position(|point| !point.is_finite()) {
        Some(row) => Err(Error::input(file.display(), format!("row {row} is not finite")).remedy("remove that row")),
        None => Ok(points),
    }
}

/// Refuses points that cannot be sampled, before there is a mesh.
pub(crate) fn preflight(study: &Study) -> Result<()> {
    check_count(count(study)?, "leadfield.points")?;
    let probe = Probe::of(study)?;
    probe.require_tissue()?;
    let Points::File(path) = &study.settings().leadfield.points else { return Ok(()) };
    let points = read(study, path)?;
    require_near(study, path, &points, &probe.within(&points, study.settings().mesh.resolution_mm), &probe)
}

/// The sample points, and the places whose fields they take.
pub(super) fn sites(study: &Study, mesh: &Arc<TetMesh>, notices: &Notices) -> Result<(Vec<WorldPoint>, Vec<Site>)> {
    let (settings, tissue) = (&study.settings().leadfield, fields::sampled_tissue(study)?);
    let probe = Probe::in_mesh(study, mesh.clone())?;
    let path = match &settings.points {
        Points::File(path) => path,
        Points::Count(count) => {
            let sites = aldini_leadfield::sample(mesh, tissue, *count, settings.seed).map_err(|_| probe.no_tissue())?;
            return Ok((sites.iter().map(|site| site.position).collect(), sites));
        }
    };
    let mut points = read(study, path)?;
    let sites =
        aldini_leadfield::nearest(mesh, Some(tissue), &points, Millimetres(study.settings().mesh.resolution_mm));
    require_near(study, path, &points, &sites.iter().map(Option::is_some).collect::<Vec<_>>(), &probe)?;

    let dropped: Vec<usize> = (0..points.len()).filter(|&row| sites[row].is_none()).collect();
    if !dropped.is_empty() {
        let rows: Vec<String> = dropped.iter().take(ROWS_NAMED).map(usize::to_string).collect();
        notices.warn(format!(
            "{} of {} sample points lie outside the {} and were dropped, so points.npy lacks the rows {}{} (from 0)",
            dropped.len(),
            points.len(),
            settings.tissue,
            rows.join(", "),
            if dropped.len() > ROWS_NAMED { " and more" } else { "" },
        ));
        points = points.into_iter().zip(&sites).filter_map(|(point, site)| site.map(|_| point)).collect();
    }
    let sites: Vec<Site> = sites.into_iter().flatten().collect();
    let moves: Vec<f64> =
        sites.iter().zip(&points).map(|(site, &point)| site.position.distance(point)).filter(|&mm| mm > 0.0).collect();
    if let Some(furthest) = moves.iter().copied().reduce(f64::max) {
        notices.note(format!(
            "{} of {} sample points lie up to {furthest:.2} mm outside the meshed {}, and take the field of the nearest \
             place inside it",
            moves.len(),
            points.len(),
            settings.tissue,
        ));
    }
    Ok((points, sites))
}

fn require_near(study: &Study, path: &InputPath, points: &[WorldPoint], near: &[bool], probe: &Probe) -> Result<()> {
    let Some(row) = near.iter().position(|near| !near) else { return Ok(()) };
    let outside = near.iter().filter(|near| !**near).count();
    // When most points miss the tissue, the rest hit it by chance: they are in another frame or unit.
    let may_drop = 2 * outside < points.len();
    if may_drop && study.settings().leadfield.drop_outside == Some(true) {
        return Ok(());
    }
    let cause = format!(
        "{} of {} points lie more than the resolution, {} mm, outside the tissue {}; the first is row {row} at {}, \
         which is {:.1} mm from it",
        outside,
        points.len(),
        study.settings().mesh.resolution_mm,
        study.settings().leadfield.tissue,
        points[row],
        probe.distance_mm(points[row])?,
    );
    let drop = if may_drop { "; leadfield.drop_outside = true leaves these out" } else { "" };
    Err(Error::input(study.locate(path).display(), cause).remedy(format!(
        "give positions in mm in the anatomy's frame, or choose their tissue with leadfield.tissue{drop}"
    )))
}
