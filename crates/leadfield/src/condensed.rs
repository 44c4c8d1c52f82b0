//! Potentials in a fraction of their size, with the precision that they came in.
//!
//! Among a few hundred neighbouring nodes, the potentials of all electrodes are sums of a few dozen smooth shapes. So a
//! piece of consecutive rows is kept as Σₖ wₖ vₖᵀ, where each vₖ is a row, and wₖ has 16 bits for each node. Terms are
//! taken from what the earlier ones leave, the rounding of their weights included, until that is no more than the
//! rounding of single precision. Every sum has a fixed order, so the bytes do not depend on the processor.

use std::io;
use std::ops::Range;

use aldini_model::vectorised;

use crate::Potentials;
use crate::potentials::Mix;

/// The rows of every piece but the last.
pub const PIECE_ROWS: usize = 256;
/// Rows or columns that are worked on side by side.
const LANES: usize = 32;
/// The fewest that fill a register.
const FEW: usize = 8;
/// A weight of one.
const ONE: f32 = (1 << 14) as f32;
/// The last bit of single precision, once a column's greatest value in the piece is scaled to between 1 and 2.
const LAST_BIT: f32 = f32::EPSILON;

/// The terms of some consecutive rows.
pub struct Piece {
    /// vₖ, in the shape (terms, columns). A linear map of these is that map of the potentials' rows.
    pub shapes: Vec<f32>,
    weights: Vec<[i16; PIECE_ROWS]>,
}

impl Piece {
    /// Up to [`PIECE_ROWS`] rows of finite values. Each column is given as a list, and the step between its rows there.
    /// No row's error has a root mean square above the last bit of its columns' greatest values.
    pub fn of(rows: usize, lists: &[(&[f32], usize)]) -> Self {
        let columns = lists.len();
        // What the terms so far leave, in the shape (tiles, columns, lanes).
        // Registers that straddle two cache lines would load at half the rate.
        let mut room = vec![0.0_f32; PIECE_ROWS * columns + LANES];
        let start = room.as_ptr().addr().wrapping_neg() / size_of::<f32>() % LANES;
        let left = room[start..][..PIECE_ROWS * columns].as_chunks_mut::<LANES>().0;
        for (tile, first) in left.chunks_exact_mut(columns).zip((0..).step_by(LANES)) {
            for (values, &(list, step)) in tile.iter_mut().zip(lists) {
                // Rows beyond the last repeat the first.
                *values = [list[0]; LANES];
                let own = list.get(first * step..).unwrap_or_default().iter().step_by(step);
                values[..rows.saturating_sub(first).min(LANES)]
                    .iter_mut()
                    .zip(own)
                    .for_each(|(value, own)| *value = *own);
            }
        }
        // The first term is the first row, whose subtraction loses nothing.
        let first = Vec::from_iter(lists.iter().map(|(list, _)| list[0]));
        let mut piece = Self { shapes: first, weights: vec![[ONE as i16; PIECE_ROWS]] };
        vectorised(
            #[inline(always)]
            || {
                let mut units = Vec::with_capacity(columns);
                for (at, &own) in piece.shapes.iter().enumerate() {
                    let mut greatest = [f32::MIN_POSITIVE.to_bits(); LANES];
                    for values in left[at..].iter().step_by(columns) {
                        for lane in 0..LANES {
                            greatest[lane] = greatest[lane].max(values[lane].abs().to_bits());
                        }
                    }
                    let unit =
                        f32::from_bits(greatest.iter().fold(0, |most, &own| own.max(most)) & f32::INFINITY.to_bits());
                    for values in left[at..].iter_mut().step_by(columns) {
                        for value in values {
                            *value = (*value - own) * unit.recip();
                        }
                    }
                    units.push(unit);
                }
                piece.add_terms(left, &units);
            },
        );
        piece
    }

    /// Each term is the row with the most left, which it clears. So there are no more terms than rows.
    #[inline(always)]
    fn add_terms(&mut self, left: &mut [[f32; LANES]], units: &[f32]) {
        let columns = units.len();
        let enough = LAST_BIT * LAST_BIT * columns as f32;
        let (mut shape, mut squares) = (vec![0.0; columns], [[0.0; LANES]; PIECE_ROWS / LANES]);
        for (tile, squares) in left.chunks_exact_mut(columns).zip(&mut squares) {
            *squares = subtract(tile, [0.0; LANES], &shape);
        }
        while self.weights.len() <= PIECE_ROWS {
            let most = squares.as_flattened().iter().fold(0, |most, square| most.max(square.to_bits()));
            let row = squares.as_flattened().iter().position(|square| square.to_bits() == most).unwrap_or(0);
            let square = f32::from_bits(most);
            if square <= enough {
                break;
            }
            shape.iter_mut().zip(&left[row / LANES * columns..]).for_each(|(value, tile)| *value = tile[row % LANES]);
            let weights = self.weights.push_mut([0; PIECE_ROWS]).as_chunks_mut::<LANES>().0;
            for ((tile, squares), weights) in left.chunks_exact_mut(columns).zip(&mut squares).zip(weights) {
                if squares.iter().fold(true, |all, &square| all & (square <= enough)) {
                    continue;
                }
                let mut shares = [0.0; LANES];
                for (values, &along) in tile.iter().zip(&shape) {
                    for lane in 0..LANES {
                        shares[lane] += values[lane] * along;
                    }
                }
                for (share, weight) in shares.iter_mut().zip(weights) {
                    // Adding 1.5 × 2²³ rounds to a whole number, and leaves that in the low bits.
                    *weight = (*share * (ONE / square) + 12_582_912.0).to_bits() as i16;
                    *share = f32::from(*weight) / ONE;
                }
                *squares = subtract(tile, shares, &shape);
            }
            self.shapes.extend(shape.iter().zip(units).map(|(value, unit)| value * unit));
        }
    }

    /// Its bytes, as [`Condensed`] reads them.
    pub fn bytes(&self) -> [&[u8]; 2] {
        [bytemuck::cast_slice(&self.shapes), bytemuck::cast_slice(self.weights.as_flattened())]
    }
}

/// Takes a share of a shape from each row of a tile, and gives the squares of the rows that are left.
#[inline(always)]
fn subtract(tile: &mut [[f32; LANES]], shares: [f32; LANES], shape: &[f32]) -> [f32; LANES] {
    let mut squares = [0.0; LANES];
    for (values, &along) in tile.iter_mut().zip(shape) {
        for lane in 0..LANES {
            values[lane] -= shares[lane] * along;
            squares[lane] += values[lane] * values[lane];
        }
    }
    squares
}

/// How some pieces lie one after another.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct Index {
    nodes: usize,
    columns: usize,
    /// The terms before each piece, and then all of them.
    terms_before: Vec<usize>,
}

impl Index {
    /// With no pieces yet.
    pub fn new(nodes: usize, columns: usize) -> Self {
        Self { nodes, columns, terms_before: vec![0] }
    }

    /// Notes the next piece.
    pub fn push(&mut self, piece: &Piece) {
        self.terms_before.push(self.terms_before[self.terms_before.len() - 1] + piece.weights.len());
    }

    /// The bytes of one term.
    pub fn term_bytes(columns: usize) -> usize {
        size_of::<f32>() * columns + size_of::<[i16; PIECE_ROWS]>()
    }
}

/// Potentials from pieces, whose bytes `read` fills in from an offset.
pub struct Condensed<R> {
    /// Where the pieces are.
    pub index: Index,
    /// Their bytes.
    pub read: R,
}

impl<R: Fn(u64, &mut [u8]) -> io::Result<()> + Sync> Condensed<R> {
    /// Calls `visit` with the shapes and weights of each piece that has some of the nodes, and their places in the list.
    fn each_piece(
        &self,
        nodes: &[u32],
        mut visit: impl FnMut(&[f32], &[[i16; PIECE_ROWS]], Range<usize>),
    ) -> io::Result<()> {
        let (mut words, mut done, columns) = (Vec::<f32>::new(), 0, self.index.columns);
        if nodes.last().is_some_and(|&node| node as usize >= self.index.nodes) {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        for own in nodes.chunk_by(|a, b| *a as usize / PIECE_ROWS == *b as usize / PIECE_ROWS) {
            let Some(&[start, end, ..]) = self.index.terms_before.get(own[0] as usize / PIECE_ROWS..) else {
                return Err(io::ErrorKind::UnexpectedEof.into());
            };
            let length = (end - start) * Index::term_bytes(columns) / size_of::<f32>();
            words.resize(words.len().max(length), 0.0);
            (self.read)((start * Index::term_bytes(columns)) as u64, bytemuck::cast_slice_mut(&mut words[..length]))?;
            let (shapes, weights) = words[..length].split_at((end - start) * columns);
            visit(shapes, bytemuck::cast_slice(weights).as_chunks().0, done..done + own.len());
            done += own.len();
        }
        Ok(())
    }
}

impl<R: Fn(u64, &mut [u8]) -> io::Result<()> + Sync> Potentials for Condensed<R> {
    fn nodes(&self) -> usize {
        self.index.nodes
    }

    fn columns(&self) -> usize {
        self.index.columns
    }

    fn read_rows(&self, first: usize, rows: &mut [f32]) -> io::Result<()> {
        self.read_at(&Vec::from_iter((first as u32..).take(rows.len() / self.columns())), rows)
    }

    fn read_at(&self, nodes: &[u32], rows: &mut [f32]) -> io::Result<()> {
        let columns = self.columns();
        self.each_piece(nodes, |shapes, weights, own| {
            add_up(shapes, weights, &nodes[own.clone()], &mut rows[own.start * columns..own.end * columns]);
        })
    }

    fn mix_at(&self, nodes: &[u32], mixes: &[Mix], rows: &mut [f32]) -> io::Result<()> {
        // More than a few mixes are worked on side by side, with zeros to fill the lanes.
        let width = if mixes.len() < FEW { mixes.len() } else { mixes.len().next_multiple_of(FEW) };
        let (mut mixed, mut padded, mut columns) = (Vec::new(), Vec::new(), Vec::new());
        self.each_piece(nodes, |shapes, weights, own| {
            mixed.clear();
            mixed.resize(weights.len() * width, 0.0);
            for (shapes, mixed) in shapes.chunks(FEW * self.columns()).zip(mixed.chunks_mut(FEW * width)) {
                mix_shapes(shapes, self.columns(), mixes, mixed, &mut columns);
            }
            padded.resize(own.len() * width, 0.0);
            add_up(&mixed, weights, &nodes[own.clone()], &mut padded);
            for (row, padded) in
                rows[own.start * mixes.len()..].chunks_exact_mut(mixes.len()).zip(padded.chunks_exact(width))
            {
                row.iter_mut().zip(padded).for_each(|(value, own)| *value = *own);
            }
        })
    }
}

/// Starts each row of `mixed` with the mixes of a shape. Up to [`FEW`] shapes go side by side in `columns`.
fn mix_shapes(shapes: &[f32], count: usize, mixes: &[Mix], mixed: &mut [f32], columns: &mut Vec<[f32; FEW]>) {
    let (width, shapes) = (mixed.len() / (shapes.len() / count), shapes.chunks_exact(count));
    if mixes.len() < FEW {
        return shapes.zip(mixed.chunks_exact_mut(width)).for_each(|(shape, row)| {
            row.iter_mut().zip(mixes).for_each(|(value, mix)| *value = mix.of(shape));
        });
    }
    columns.resize(count, [0.0; FEW]);
    for (lane, shape) in shapes.enumerate() {
        columns.iter_mut().zip(shape).for_each(|(column, &value)| column[lane] = value);
    }
    vectorised(
        #[inline(always)]
        || {
            for (at, mix) in mixes.iter().enumerate() {
                let mut sums = [0.0; FEW];
                for &(column, amps) in &mix.0 {
                    for lane in 0..FEW {
                        sums[lane] += f64::from(columns[column][lane]) * amps;
                    }
                }
                mixed[at..].iter_mut().step_by(width).zip(sums).for_each(|(value, sum)| *value = sum as f32);
            }
        },
    );
}

/// The rows of some nodes of one piece. The smallest terms come first, so that only the last sums round.
fn add_up(shapes: &[f32], weights: &[[i16; PIECE_ROWS]], nodes: &[u32], rows: &mut [f32]) {
    let columns = shapes.len() / weights.len();
    let terms = shapes.chunks_exact(columns).zip(weights).rev();
    vectorised(
        #[inline(always)]
        || {
            let (mut own, mut first) = ([0.0; PIECE_ROWS + 1], 0);
            for (&node, row) in nodes.iter().zip(rows.chunks_exact_mut(columns)).filter(|_| columns >= FEW) {
                own.iter_mut()
                    .zip(weights)
                    .for_each(|(own, weights)| *own = f32::from(weights[node as usize % PIECE_ROWS]));
                let own = &own[..weights.len()];
                first = add_strips::<{ 2 * LANES }>(shapes, own, row, 0);
                first = add_strips::<LANES>(shapes, own, row, first);
                first = add_strips::<{ 2 * FEW }>(shapes, own, row, first);
                first = add_strips::<FEW>(shapes, own, row, first);
            }
            // Too few columns to fill the lanes are taken with the nodes side by side.
            for column in first..columns {
                for (tile, own) in tiles(nodes) {
                    let mut sums = [0.0; LANES];
                    for (shape, weights) in terms.clone() {
                        let weights = &weights.as_chunks::<LANES>().0[tile];
                        for lane in 0..LANES {
                            sums[lane] += f32::from(weights[lane]) * shape[column];
                        }
                    }
                    own.for_each(|at| rows[at * columns + column] = sums[nodes[at] as usize % LANES] / ONE);
                }
            }
        },
    );
}

/// Fills in a row from the column `first` on, `N` at a time, and gives the first that is left.
#[inline(always)]
fn add_strips<const N: usize>(shapes: &[f32], weights: &[f32], row: &mut [f32], mut first: usize) -> usize {
    while first + N <= row.len() {
        let mut sums = [0.0; N];
        for (term, &weight) in weights.iter().enumerate().rev() {
            let shape = &shapes[term * row.len() + first..][..N];
            for lane in 0..N {
                sums[lane] += weight * shape[lane];
            }
        }
        for lane in 0..N {
            row[first + lane] = sums[lane] / ONE;
        }
        first += N;
    }
    first
}

/// Each tile of a piece that has some of the nodes, and their places in the list.
#[inline(always)]
fn tiles(nodes: &[u32]) -> impl Iterator<Item = (usize, Range<usize>)> {
    nodes.chunk_by(|a, b| *a as usize / LANES == *b as usize / LANES).scan(0, |done, own| {
        *done += own.len();
        Some((own[0] as usize % PIECE_ROWS / LANES, *done - own.len()..*done))
    })
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::Combined;

    const NODES: usize = 2 * PIECE_ROWS + 37;

    /// Checks every way of reading against the values, and gives the bytes that they take.
    fn check(columns: usize, value: impl FnMut(usize) -> f32) -> usize {
        let values: Vec<f32> = (0..NODES * columns).map(value).collect();
        let (mut index, mut bytes) = (Index::new(NODES, columns), Vec::new());
        for rows in values.chunks(PIECE_ROWS * columns) {
            let piece = Piece::of(rows.len() / columns, &Vec::from_iter((0..columns).map(|at| (&rows[at..], columns))));
            index.push(&piece);
            bytes.extend(piece.bytes().concat());
        }
        let read = |offset: u64, part: &mut [u8]| {
            part.copy_from_slice(&bytes[offset as usize..][..part.len()]);
            Ok(())
        };
        let stored = Condensed { index, read };
        let greatest = |column: usize| values[column..].iter().step_by(columns).fold(0.0, |most, v| v.abs().max(most));
        let greatest: Vec<f32> = (0..columns).map(greatest).collect();
        let mut found = vec![f32::NAN; values.len()];
        stored.read_rows(0, &mut found).unwrap();
        for (found, right) in found.chunks(columns).zip(values.chunks(columns)) {
            let error = |at: usize| (found[at] - right[at]) / greatest[at].max(f32::MIN_POSITIVE);
            let rms = ((0..columns).map(|at| error(at).powi(2)).sum::<f32>() / columns as f32).sqrt();
            assert!(rms < 8.0 * f32::EPSILON, "{rms} with {columns} columns");
        }
        assert!(stored.read_rows(NODES, &mut found[..columns]).is_err());

        // Few mixes and many take different ways, which must give the same bits.
        let currents = |own: usize| Vec::from_iter((0..columns).map(|at| ((at + own) % 3) as f64 - 1.0));
        let nodes = [0, 31, 32, 255, 300, NODES as u32 - 1];
        let mixed = |count: usize| {
            let mut rows = vec![f32::NAN; nodes.len() * count];
            Combined::new(&stored, &Vec::from_iter((0..count).map(currents)))
                .unwrap()
                .read_at(&nodes, &mut rows)
                .unwrap();
            rows
        };
        for ((few, many), node) in mixed(3).chunks(3).zip(mixed(11).chunks(11)).zip(nodes) {
            assert_eq!(few, &many[..3]);
            for (own, &found) in many.iter().enumerate() {
                let right: f64 =
                    values[node as usize * columns..].iter().zip(currents(own)).map(|(&v, y)| f64::from(v) * y).sum();
                assert!((f64::from(found) - right).abs() <= 1e-6 * f64::from(greatest.iter().sum::<f32>()));
            }
        }
        bytes.len()
    }

    #[test]
    fn the_potentials_of_distant_sources_take_a_third_of_their_size() {
        let potential = |at: usize| {
            let (node, source) = (at / 128, (at % 128) as f64);
            let place = [node % 8, node / 8 % 8, node / 64].map(|mm| mm as f64);
            let from = [(2.4 * source).cos(), (2.4 * source).sin(), source / 128.0].map(|part| 80.0 * part);
            (0..3).map(|axis| (place[axis] - from[axis]).powi(2)).sum::<f64>().sqrt().recip() as f32
        };
        assert!(3 * check(128, potential) < NODES * 128 * size_of::<f32>());
    }

    #[test]
    fn noise_of_any_scale_and_zeros_are_kept_too() {
        let mut stream = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for columns in [1, 2, 9, 45] {
            let scale = |at: usize| [1.0, 1e-9, 0.0, 1e9][at % columns % 4];
            check(columns, |at| scale(at) * (stream.next_u32() as i32 as f32 / i32::MAX as f32));
        }
    }
}
