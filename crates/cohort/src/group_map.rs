//! The mean and the deviation of a montage's field in MNI space, from one subject's image at a time.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use aldini_fault::{AtPath, Blame, Fault, Result};
use aldini_formats::export::{Voxels, write_nifti_in};
use aldini_formats::{Input, Space, image};
use aldini_model::{Grid, Volume};
use aldini_pipeline::dosimetry::MontageKind;
use aldini_store::{Extras, files};

use crate::request::{MAP_KINDS, is_group_map, map_file};
use crate::roll::Outcome;
use crate::series::Series;
use crate::slices::{self, Slices};

/// What the page shows of one series's maps.
pub(crate) struct GroupMap {
    /// The mean, the deviation and the count.
    pub files: [String; 3],
    pub slices: Option<Slices>,
}

/// Welford's running sums at each voxel, over the subjects that have brain there.
struct Moments {
    grid: Grid,
    counts: Vec<u32>,
    means: Vec<f64>,
    /// Σ (x − mean)².
    squares: Vec<f64>,
}

impl Moments {
    fn new(grid: Grid) -> Self {
        let voxels = grid.voxel_count();
        Self { grid, counts: vec![0; voxels], means: vec![0.0; voxels], squares: vec![0.0; voxels] }
    }

    fn add(&mut self, strengths: &[f32]) {
        for (voxel, &strength) in strengths.iter().enumerate().filter(|(_, strength)| **strength > 0.0) {
            self.counts[voxel] += 1;
            let step = f64::from(strength) - self.means[voxel];
            self.means[voxel] += step / f64::from(self.counts[voxel]);
            self.squares[voxel] += step * (f64::from(strength) - self.means[voxel]);
        }
    }

    /// The mean, the sample's standard deviation and the count. What too few subjects leave unknown is 0.
    fn images(&self) -> [Vec<f32>; 3] {
        let deviation = |(squares, &count): (&f64, &u32)| (squares / f64::from(count.max(2) - 1)).sqrt() as f32;
        [
            self.means.iter().map(|&mean| mean as f32).collect(),
            self.squares.iter().zip(&self.counts).map(deviation).collect(),
            self.counts.iter().map(|&count| count as f32).collect(),
        ]
    }
}

/// Writes the maps of each series that has images, and takes away those of series that are gone.
pub(crate) fn write(
    out: &Path,
    extras: &mut Extras,
    rows: &[Outcome],
    all: &[Series],
) -> Result<Vec<Option<GroupMap>>> {
    let names = fs::read_dir(out).at(out)?.flatten().filter_map(|found| found.file_name().into_string().ok());
    names
        .filter(|name| is_group_map(name) && extras.wrote(name))
        .collect::<Vec<_>>()
        .iter()
        .try_for_each(|name| extras.write_text(name, ""))?;

    let mut taken = BTreeSet::new();
    let map = |series: &Series| {
        let Some(moments) = sum_up(out, rows, series)? else { return Ok(None) };
        let ending = if series.kind == MontageKind::Protocol { "" } else { "_recommended" };
        let mut stem = files::folder_name(&series.name) + ending;
        // Names that differ only in their signs would share their files.
        while !taken.insert(stem.to_lowercase()) {
            stem.push('_');
        }
        let (files, images) = (MAP_KINDS.map(|kind| map_file(&stem, kind)), moments.images());
        let descriptions = [
            "Mean over subjects of the electric field's magnitude in V/m",
            "Standard deviation over subjects of the electric field's magnitude in V/m",
            "Number of subjects with grey or white matter in the voxel",
        ];
        for ((name, values), description) in files.iter().zip(&images).zip(descriptions) {
            let voxels = Voxels::Scalars(values);
            extras.write(name, |file| write_nifti_in(file, Space::Mni, &moments.grid, voxels, description))?;
        }
        let slices = slices::draw(&moments.grid, &images, series.images.len()).failed("drawing the group's map")?;
        Ok(Some(GroupMap { files, slices }))
    };
    all.iter().map(map).collect()
}

fn sum_up(out: &Path, rows: &[Outcome], series: &Series) -> Result<Option<Moments>> {
    let mut sums: Option<Moments> = None;
    for (row, file) in &series.images {
        let path = out.join(&rows[*row].subject).join(file);
        let bytes = fs::read(&path).at(&path)?;
        let strengths: Volume<f32> = image::read(&Input::new(file, &bytes)).failed(path.display())?.value;
        let sums = sums.get_or_insert_with(|| Moments::new(*strengths.grid()));
        if sums.grid != *strengths.grid() {
            return Err(Fault::failure(path.display(), "its grid is not that of the other subjects"));
        }
        sums.add(strengths.values());
    }
    Ok(sums)
}
