//! Conducting tissue that shares no voxel face with the rest of the head.

use std::cmp::Reverse;
use std::ops::Range;

use aldini_model::{Components, Volume};

use super::{Mend, neighbourhood};
use crate::sources::{Paint, Palette};
use crate::summary::Islands;

/// Marks all pieces but the largest for dropping. Without a conducting voxel there is no answer.
pub(super) fn find(paints: &Volume<Paint>, palette: &Palette, mends: &mut Volume<Mend>) -> Option<Islands> {
    let grid = paints.grid();
    let mut runs = Vec::<Range<usize>>::new();
    let mut start = 0;
    for run in paints.values().chunk_by(|&a, &b| palette.conducts(a) == palette.conducts(b)) {
        if palette.conducts(run[0]) {
            runs.push(start..start + run.len());
        }
        start += run.len();
    }
    let steps = [grid.offset([0, 1, 0]), grid.offset([0, 0, 1])];
    let touching = (0..).zip(&runs).flat_map(|(index, run)| {
        steps
            .into_iter()
            .flat_map(|step| overlapping(&runs, run.start + step..run.end + step))
            .map(move |other| [index, other as u32])
    });
    let piece_of = Components::roots(runs.len(), touching);

    let mut voxels = vec![0; runs.len()];
    runs.iter().zip(&piece_of).for_each(|(run, &piece)| voxels[piece as usize] += run.len());
    let mut pieces: Vec<usize> = (0..runs.len()).filter(|&piece| voxels[piece] > 0).collect();
    pieces.sort_by_key(|&piece| Reverse(voxels[piece]));
    let (&head, islands) = pieces.split_first()?;

    let detached = runs.iter().zip(&piece_of).filter(|&(_, &piece)| piece as usize != head);
    for voxel in detached.flat_map(|(run, _)| run.clone()) {
        // Between the samples an island reaches into the empty voxels around it.
        for near in neighbourhood(grid, voxel).filter(|&near| near == voxel || !palette.conducts(paints.values()[near]))
        {
            mends.values_mut()[near] = Mend::Drop;
        }
    }
    let island = |&piece: &usize| {
        (voxels[piece] as f64 * grid.voxel_volume_mm3(), grid.centre(runs[piece].start + runs[piece].len() / 2))
    };
    Some(Islands::of(islands.iter().map(island).collect()))
}

/// The positions of the sorted runs that overlap a range.
fn overlapping(runs: &[Range<usize>], range: Range<usize>) -> Range<usize> {
    runs.partition_point(|run| run.end <= range.start)..runs.partition_point(|run| run.start < range.end)
}
