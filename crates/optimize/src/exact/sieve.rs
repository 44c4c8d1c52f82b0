//! Ruling out nearly every pair that could complete a montage, at a few multiplications each.
//!
//! Within the ellipsoid xᵀEx ≤ 1, balanced currents on a set S reach at most √(aᵀE⁻¹a) along a row a, with both taken
//! on S. One more electrode adds r²/d to that square, where r and d are what a Cholesky step leaves of its entry of a
//! and of its diagonal. Any mean of the targets' rows must reach 1, and each set is given the mean that it serves worst.

use pulp::Arch;

use super::subset::SLACK;
use crate::dense::{Dense, add_scaled};

/// The most targets that the sieve looks at.
pub(super) const MOST_TARGETS: usize = 4;
const LANES: usize = 8;

type Block = [f64; LANES];
type Weights = [f64; MOST_TARGETS];

/// A matrix whose rows are padded with zeros to whole blocks.
pub(super) fn padded<R: AsRef<[f64]>>(width: usize, rows: impl IntoIterator<Item = R>) -> Dense {
    let width = width.next_multiple_of(LANES);
    let pad = |row: R| Vec::from_iter(row.as_ref().iter().copied().chain(std::iter::repeat(0.0)).take(width));
    Dense::from_rows(width, rows.into_iter().map(pad))
}

/// One Gauss–Seidel pass towards the weights z ≥ 0 with the greatest 2Σz − zᵀMz.
#[inline(always)]
fn reweigh(weights: &mut Weights, squares: &[Weights; MOST_TARGETS], targets: usize) {
    let inverses: Weights = std::array::from_fn(|at| 1.0 / squares[at][at].max(1e-12));
    for at in 0..targets.min(MOST_TARGETS) {
        let reached: f64 = squares[at].iter().zip(&*weights).map(|(square, weight)| square * weight).sum();
        weights[at] = (weights[at] + (1.0 - reached) * inverses[at]).max(0.0);
    }
}

/// What some electrodes leave of the others.
struct Remainder {
    /// The columns of the Cholesky factor, for currents that return through the first electrode.
    columns: Dense,
    diagonal: Vec<f64>,
    targets: Dense,
    /// M = A E⁻¹ Aᵀ on those electrodes.
    squares: [Weights; MOST_TARGETS],
}

impl Remainder {
    fn new(ellipsoid: &Dense, targets: &Dense, first: usize, others: &[usize]) -> Self {
        let (width, back) = (ellipsoid.width(), ellipsoid.row(first));
        let mut diagonal = vec![f64::INFINITY; width];
        ellipsoid.rows().enumerate().for_each(|(j, row)| diagonal[j] = row[j] - 2.0 * back[j] + back[first]);
        let shifted = targets.rows().flat_map(|row| row.iter().map(move |entry| entry - row[first]));
        let (mut targets, mut columns) = (Dense::new(width, shifted.collect()), Dense::zeros(0, width));
        let mut squares = [[0.0; MOST_TARGETS]; MOST_TARGETS];
        for &i in others {
            let (shift, scale) = (back[first] - back[i], 1.0 / diagonal[i].sqrt());
            let mut column = Vec::from_iter(ellipsoid.row(i).iter().zip(back).map(|(own, back)| own - back + shift));
            columns.rows().for_each(|earlier| add_scaled(&mut column, -earlier[i], earlier));
            column.iter_mut().for_each(|entry| *entry *= scale);
            diagonal.iter_mut().zip(&column).for_each(|(left, entry)| *left -= entry * entry);
            let mut parts = [0.0; MOST_TARGETS];
            for (part, row) in parts.iter_mut().zip(targets.rows_mut()) {
                *part = row[i] * scale;
                add_scaled(row, -*part, &column);
            }
            squares = std::array::from_fn(|a| std::array::from_fn(|b| squares[a][b] + parts[a] * parts[b]));
            columns.push(&column);
        }
        Self { columns, diagonal, targets, squares }
    }
}

/// The pairs of open electrodes that may complete the `taken` ones, of which there is at least one. The matrices are
/// [`padded`], and there are at most [`MOST_TARGETS`].
pub(super) fn pairs(
    ellipsoid: &Dense,
    targets: &Dense,
    taken: &[usize],
    open: &[usize],
    work: &mut u64,
) -> Vec<[usize; 2]> {
    let Remainder { columns, mut diagonal, targets, squares } =
        Remainder::new(ellipsoid, targets, taken[0], &taken[1..]);
    let (count, back, mut is_open) = (targets.height(), ellipsoid.row(taken[0]), vec![false; diagonal.len()]);
    open.iter().for_each(|&j| is_open[j] = true);
    diagonal.iter_mut().zip(&is_open).filter(|(_, is_open)| !**is_open).for_each(|(left, _)| *left = f64::INFINITY);
    let mut shared = [0.0; MOST_TARGETS];
    (0..8).for_each(|_| reweigh(&mut shared, &squares, count));
    *work += (open.len() * (60 + diagonal.len() * (taken.len() + count + 6) / 16) + 100 * taken.len()) as u64;

    fn blocks(row: &[f64]) -> &[Block] {
        row.as_chunks().0
    }
    #[inline(always)]
    fn add(sums: &mut [Block], factor: f64, terms: &[Block]) {
        for (sum, term) in sums.iter_mut().zip(terms) {
            *sum = std::array::from_fn(|lane| sum[lane] + factor * term[lane]);
        }
    }
    let (mut passed, whole) = (Vec::new(), diagonal.len() / LANES);
    let (mut couplings, mut gains) = (vec![[0.0; LANES]; whole], vec![[0.0; LANES]; whole]);
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for &i in open {
                let (start, inverse) = ((i + 1) / LANES, 1.0 / diagonal[i]);
                let own: Weights = std::array::from_fn(|at| if at < count { targets.row(at)[i] } else { 0.0 });
                let squares =
                    std::array::from_fn(|a| std::array::from_fn(|b| squares[a][b] + own[a] * own[b] * inverse));
                let mut weights = shared;
                if count > 1 {
                    reweigh(&mut weights, &squares, count);
                }
                let mean = |of: &Weights| {
                    (of[0] * weights[0] + of[1] * weights[1]) + (of[2] * weights[2] + of[3] * weights[3])
                };
                let lacking = mean(&[1.0; MOST_TARGETS]).powi(2) * (1.0 - SLACK) - mean(&squares.each_ref().map(mean));

                let (couplings, gains, shift) =
                    (&mut couplings[start..], &mut gains[start..], back[taken[0]] - back[i]);
                let rows = blocks(ellipsoid.row(i))[start..].iter().zip(&blocks(back)[start..]);
                for ((coupling, gain), (own, back)) in couplings.iter_mut().zip(&mut *gains).zip(rows) {
                    (*coupling, *gain) = (std::array::from_fn(|lane| own[lane] - back[lane] + shift), [0.0; LANES]);
                }
                for at in 0..taken.len() - 1 {
                    add(couplings, -columns.row(at)[i], &blocks(columns.row(at))[start..]);
                }
                for (at, &weight) in weights.iter().enumerate().take(count) {
                    add(gains, weight, &blocks(targets.row(at))[start..]);
                }
                let slope = mean(&own) * inverse;
                for (block, ((coupling, gain), left)) in
                    couplings.iter().zip(&*gains).zip(&blocks(&diagonal)[start..]).enumerate()
                {
                    let fails: [bool; LANES] = std::array::from_fn(|lane| {
                        let (r, d) = (
                            gain[lane] - slope * coupling[lane],
                            left[lane] - coupling[lane] * coupling[lane] * inverse,
                        );
                        r * r < lacking * d
                    });
                    if fails != [true; LANES] {
                        let each = (0..LANES).filter(|&lane| !fails[lane]).map(|lane| (start + block) * LANES + lane);
                        passed.extend(each.filter(|&j| j > i && is_open[j]).map(|j| [i, j]));
                    }
                }
            }
        },
    );
    passed
}
