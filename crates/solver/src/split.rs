//! Splitting the aggregates that would hide an error from both the sweeps and the coarse level.
//!
//! An error v within one aggregate, with a mean of zero there, gets nothing from that aggregate's coarse unknown, and a
//! sweep takes out only about vᵀAv / vᵀDv of it. A few hundred such places among millions would set the pace of the
//! last iterations. The test is after Napov and Notay (SIAM J. Sci. Comput. 34, 2012), with the aggregate's
//! surroundings held at zero, because P is smoothed.

use rayon::prelude::*;

use crate::sparse::Rows;

/// The aggregate of a row that has none.
pub(crate) const UNASSIGNED: u32 = u32::MAX;
/// A larger aggregate is left as it is. The test's cost grows with the cube of the size.
const MOST_ROWS: usize = 64;
/// Added to the quotient of the constant, so that it passes.
const LIFT: f64 = 4.0;

/// Splits each aggregate in which that quotient can be below `least`. Returns the new number of aggregates.
/// `scales` is D^−½.
pub(crate) fn weak_aggregates(a: &Rows<f64>, scales: &[f64], of_row: &mut [u32], count: usize, least: f64) -> usize {
    let mut starts = vec![0; count + 1];
    let mut enter =
        |&own: &u32| starts.get_mut(own as usize).map_or(0, |size: &mut u32| std::mem::replace(size, *size + 1));
    let places: Vec<u32> = of_row.iter().map(&mut enter).collect();
    let mut total = 0;
    starts.iter_mut().for_each(|start| total += std::mem::replace(start, total));
    let mut members = vec![0; total as usize];
    for (row, (&own, place)) in (0..).zip(of_row.iter().zip(&places)).filter(|(_, (own, _))| **own != UNASSIGNED) {
        members[(starts[own as usize] + place) as usize] = row;
    }
    let rows_of = |own: usize| &members[starts[own] as usize..starts[own + 1] as usize];

    let parts_of = |local: &mut Local, own: usize| {
        let rows = Some(rows_of(own)).filter(|rows| rows.len() <= MOST_ROWS)?;
        local.roots.clear();
        local.roots.extend(rows.iter().map(|&row| scales[row as usize].recip()));
        for (entries, &row) in local.entries.iter_mut().zip(rows) {
            entries[..rows.len()].fill(0.0);
            for (column, value) in a.row(row as usize) {
                let place = if of_row[column] as usize == own { places[column] as usize } else { MOST_ROWS };
                entries[place] = value * scales[row as usize] * scales[column];
            }
        }
        local.parts(least).map(|parts| (own, parts))
    };
    let new = || Local { entries: vec![[0.0; MOST_ROWS + 1]; MOST_ROWS], roots: Vec::new(), factors: Vec::new() };
    let split: Vec<_> = (0..count).into_par_iter().with_min_len(1024).map_init(new, parts_of).flatten_iter().collect();

    // The parts take the place of the whole in the order, which keeps neighbours close.
    let mut firsts = vec![1; count];
    split.iter().for_each(|(own, parts)| firsts[*own] += parts.iter().max().unwrap_or(&0));
    let mut total = 0;
    firsts.iter_mut().for_each(|first| total += std::mem::replace(first, total));
    of_row.iter_mut().for_each(|own| *own = firsts.get(*own as usize).copied().unwrap_or(UNASSIGNED));
    for (own, parts) in split {
        rows_of(own).iter().zip(parts).for_each(|(&row, part)| of_row[row as usize] += part);
    }
    total as usize
}

/// One aggregate, in the rows and columns of D^−½ A D^−½.
struct Local {
    /// The last place of a row takes the entries that lead elsewhere.
    entries: Vec<[f64; MOST_ROWS + 1]>,
    /// D^½, which stands for the constant here.
    roots: Vec<f64>,
    factors: Vec<f64>,
}

impl Local {
    /// Each row's part, unless the whole passes. Rows are joined along their strongest couplings while they pass.
    fn parts(&mut self, least: f64) -> Option<Vec<u32>> {
        const ALL: [usize; MOST_ROWS] = {
            let (mut all, mut at) = ([0; MOST_ROWS], 0);
            while at < MOST_ROWS {
                (all[at], at) = (at, at + 1);
            }
            all
        };
        let all = &ALL[..self.roots.len()];
        if self.passes(all, least) {
            return None;
        }
        let pairs = all.iter().flat_map(|&i| (0..i).map(move |j| (i, j)));
        let mut couplings = Vec::from_iter(pairs.filter(|&(i, j)| self.entries[i][j] < 0.0));
        couplings.sort_by(|a, b| self.entries[a.0][a.1].total_cmp(&self.entries[b.0][b.1]));
        let (mut parts, mut joined, mut refused) = (all.to_vec(), Vec::new(), Vec::new());
        for (i, j) in couplings {
            let pair = [parts[i].min(parts[j]), parts[i].max(parts[j])];
            if pair[0] != pair[1] && !refused.contains(&pair) {
                joined.clear();
                joined.extend(all.iter().filter(|&&row| pair.contains(&parts[row])));
                match self.passes(&joined, least) {
                    true => joined.iter().for_each(|&row| parts[row] = pair[0]),
                    false => refused.push(pair),
                }
            }
        }
        Some(parts.iter().map(|&own| (0..own).filter(|&row| parts[row] == row).count() as u32).collect())
    }

    /// Whether A − least D is positive definite on some rows once their constant is lifted, by Cholesky's method.
    fn passes(&mut self, rows: &[usize], least: f64) -> bool {
        let lift = LIFT / rows.iter().map(|&row| self.roots[row].powi(2)).sum::<f64>();
        let size = rows.len();
        self.factors.clear();
        for &row in rows {
            let (entries, own) = (&self.entries[row], lift * self.roots[row]);
            self.factors.extend(rows.iter().map(|&column| entries[column] + own * self.roots[column]));
        }
        (0..size).all(|at| {
            let (own, below) = self.factors[at * size..].split_at_mut(size);
            let pivot = own[at] - least;
            for (row, values) in (at + 1..).zip(below.chunks_exact_mut(size)) {
                let share = own[row] / pivot;
                values[row..].iter_mut().zip(&own[row..]).for_each(|(value, own)| *value -= share * own);
            }
            pivot > 0.0
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The aggregates of a chain with these conductances that was all one. Each node is also earthed through `earth`.
    fn chain(links: &[f64], earth: f64) -> Vec<u32> {
        let size = links.len() + 1;
        let link = |at: usize| links.get(at).copied().unwrap_or(0.0);
        let diagonal = |row: usize| earth + link(row.wrapping_sub(1)) + link(row);
        let a = Rows::from_fn([size; 2], 3 * size, |row, writer| {
            writer.push(row, diagonal(row));
            (row.saturating_sub(1)..row).for_each(|before| writer.push(before, -link(before)));
            (row + 1..size.min(row + 2)).for_each(|after| writer.push(after, -link(row)));
        });
        let (scales, mut of_row) = (Vec::from_iter((0..size).map(|row| diagonal(row).powf(-0.5))), vec![0; size]);
        let count = weak_aggregates(&a, &scales, &mut of_row, 1, 0.6);
        assert_eq!(count as u32, of_row.iter().max().unwrap() + 1);
        of_row
    }

    #[test]
    fn tight_pairs_are_parted_unless_their_surroundings_hold_them() {
        assert_eq!(chain(&[10.0, 1.0, 10.0, 1.0, 10.0], 1.0), [0, 0, 1, 1, 2, 2]);
        assert_eq!(chain(&[10.0, 1.0, 10.0, 1.0, 10.0], 30.0), [0; 6]);
    }
}
