//! R in the cache, in V for each A: [`Condensed`], and read a few pieces at a time.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use aldini_fault::{AtPath, Result};
use aldini_fem::{Batch, Schur};
use aldini_leadfield::{Condensed, Index, PIECE_ROWS, Piece, Potentials};
use rayon::prelude::*;

use super::batches::{Batches, Part, Source};
use crate::done::Done;
use crate::stage::{Job, Size};
use crate::stage_name::StageName;

pub(super) const PIECES: &str = "potentials.bin";
pub(super) const INDEX: &str = "potentials.json";

/// A piece has a few terms more than there are electrodes, up to about this many on subject01 at 1 mm.
const USUAL_TERMS: f64 = 40.0;

pub(super) fn expected_bytes(size: &Size) -> u64 {
    // On a coarser mesh a piece is wider, and under a denser cap it has more electrodes near it.
    let growth = (2.6e6 / size.nodes.max(1) as f64).powf(0.2) * (size.electrodes as f64 / 128.0).powf(0.3);
    let terms = (USUAL_TERMS * growth).min(size.electrodes as f64 + 4.0).min(PIECE_ROWS as f64);
    size.nodes
        .div_ceil(PIECE_ROWS as u64)
        .saturating_mul(terms as u64 * Index::term_bytes(size.electrodes as usize) as u64)
}

/// Streams the batches of A⁻¹B into R. S⁺ need only multiply each piece's few shapes.
pub(super) fn write(job: &Job, (batches, last): (&Batches, Option<&Batch>), schur: &Schur) -> Result<()> {
    let mut sources = Vec::from_iter(batches.sources()?.into_iter().chain(last.map(Source::Solver)));
    let (count, path) = (last.map_or(batches.responses().len(), |last| last.electrodes().end), job.path(PIECES)?);
    let (mut file, mut index) = (File::create(&path).at(&path)?, Index::new(batches.nodes(), count));
    let mut write = |pieces: &[Piece]| {
        pieces.iter().for_each(|piece| index.push(piece));
        file.write_all(&Vec::from_iter(pieces.iter().flat_map(Piece::bytes)).concat()).at(&path)
    };
    job.progress().begin("writing potentials", batches.parts(count).len() as u64);
    // One part is written and another is read while the one between them is condensed.
    let [mut read, mut reading] = [(); 2].map(|()| vec![Part::default(); sources.len()]);
    let (mut ready, mut rows) = (Vec::new(), 0);
    for next in batches.parts(count).chain(std::iter::once(0..0)) {
        let files = || {
            write(&ready)?;
            sources.iter_mut().zip(&mut reading).try_for_each(|(source, part)| source.read(next.clone(), part))
        };
        let (moved, condensed) = rayon::join(files, || pieces(&read, rows, schur));
        moved?;
        job.progress().advance(u64::from(rows > 0));
        (ready, rows, read, reading) = (condensed, next.len(), reading, read);
    }
    write(&ready)?;
    job.write_json(INDEX, &index)
}

fn pieces(sources: &[Part], rows: usize, schur: &Schur) -> Vec<Piece> {
    let columns = Vec::from_iter(sources.iter().flat_map(|source| (0..source.width).map(move |lane| (source, lane))));
    let piece = |first: usize| {
        let column = |at: usize| {
            let (source, lane) = columns[at];
            (&source.values[first * source.width + lane..], source.width)
        };
        let mut piece = Piece::of(PIECE_ROWS.min(rows - first), &Vec::from_iter((0..columns.len()).map(column)));
        schur.apply(&mut piece.shapes);
        piece
    };
    (0..rows).into_par_iter().step_by(PIECE_ROWS).with_max_len(1).map(piece).collect()
}

pub(super) fn open(done: &Done) -> Result<impl Potentials + Send + use<>> {
    let path = done.path(StageName::Resistivity, PIECES)?;
    // Open handles, so that each thread can seek in one of its own.
    let handles = Mutex::new(vec![File::open(&path).at(&path)?]);
    let read = move |offset: u64, bytes: &mut [u8]| -> io::Result<()> {
        let idle = || handles.lock().unwrap_or_else(PoisonError::into_inner);
        let handle = idle().pop();
        let mut file = handle.map_or_else(|| File::open(&path), Ok)?;
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(bytes)?;
        idle().push(file);
        Ok(())
    };
    Ok(Condensed { index: done.read_json(StageName::Resistivity, INDEX)?, read })
}
