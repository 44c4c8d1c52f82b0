//! Smoothed aggregation (Vaněk, Mandel and Brezina, Computing 56, 1996): the map P from a coarser level.

use rayon::prelude::*;

use crate::sparse::{RowSum, Rows, thinned};
use crate::split::{self, UNASSIGNED};

/// How a level is coarsened.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Coarsening {
    /// θ: a coupling is strong if −aᵢⱼ ≥ θ √(aᵢᵢ aⱼⱼ), so aggregates do not reach across a jump in conductivity.
    pub strength: f64,
    /// It must also be this share of its row's strongest. The two ends of a short edge, which a sweep cannot move
    /// together, then get a small aggregate of their own.
    pub rivalry: f64,
    /// An aggregate is [split] if an error within it can have less than this share of the energy that D gives it.
    pub firmness: f64,
    /// ω, about 4/3 over the spectral radius of D⁻¹A. Obtuse elements raise that radius, so here D also has twice
    /// each row's positive couplings.
    pub damping: f64,
    /// A row of P drops the weights below this share of its largest.
    pub cut: f64,
}

/// P = (I − ω D⁻¹A) P₀, thinned, where P₀ is 1 on each aggregate.
pub(crate) fn prolongation(a: &Rows<f64>, diagonal: &[f64], how: Coarsening) -> Rows<'static, f64> {
    let scales: Vec<f64> = diagonal.par_iter().map(|value| 1.0 / value.sqrt()).collect();
    let (mut aggregate_of, count) = aggregate(a, &scales, how);
    let count = split::weak_aggregates(a, &scales, &mut aggregate_of, count, how.firmness);
    // Rows that have no aggregate go to one more column, which is left out.
    let scratch = || RowSum::new(count + 1);
    let column_of = |row: usize| count.min(aggregate_of[row] as usize);
    Rows::build([a.len(), count], a.entries() / 2, scratch, |sum, rows, writer| {
        for row in rows {
            let positive: f64 = a.row(row).map(|(_, value)| value.max(0.0)).sum();
            let step = -how.damping / (2.0 * positive - diagonal[row]);
            sum.add([(column_of(row), 1.0)]);
            sum.add(a.row(row).map(|(other, value)| (column_of(other), step * value)));
            let weights = sum.entries().map(|(column, weight)| (column, if column < count { weight } else { 0.0 }));
            writer.extend_where(thinned(weights, how.cut));
            writer.end_row();
            sum.clear();
        }
    })
}

/// Groups strongly coupled rows, at least two to an aggregate. Returns each row's aggregate, and their number.
/// `scales` is D^−½.
fn aggregate(a: &Rows<f64>, scales: &[f64], how: Coarsening) -> (Vec<u32>, usize) {
    let least = |row: usize| {
        let strongest = a.row(row).map(|(column, value)| -value * scales[column]).fold(0.0, f64::max);
        (how.strength / scales[row]).max(how.rivalry * strongest)
    };
    let least: Vec<f64> = (0..a.len()).into_par_iter().map(least).collect();
    let strong = |row: usize| {
        let least = least[row];
        a.row(row).filter(move |&(column, value)| -value * scales[column] >= least).map(|(column, _)| column)
    };
    let mut seeded = vec![UNASSIGNED; a.len()];
    let mut count = 0;
    for row in 0..a.len() {
        let free = |row: usize| seeded[row] == UNASSIGNED;
        if free(row) && strong(row).all(free) && strong(row).next().is_some() {
            strong(row).chain([row]).for_each(|member| seeded[member] = count);
            count += 1;
        }
    }

    // Each row that is left joins the aggregate that pulls at it hardest.
    let mut aggregate_of = seeded.clone();
    let mut pull = RowSum::new(count as usize);
    for row in (0..a.len()).filter(|&row| seeded[row] == UNASSIGNED) {
        for (column, value) in a.row(row).filter(|&(column, _)| seeded[column] != UNASSIGNED) {
            pull.add([(seeded[column] as usize, -value)]);
        }
        if let Some((hardest, _)) = pull.entries().max_by(|a, b| a.1.total_cmp(&b.1)) {
            aggregate_of[row] = hardest as u32;
        }
        pull.clear();
    }

    // Rows with no aggregate in reach follow their closest neighbour, or start an aggregate with it.
    for row in 0..a.len() {
        if aggregate_of[row] == UNASSIGNED
            && let Some((closest, _)) =
                a.row(row).filter(|&(column, value)| column != row && value < 0.0).min_by(|a, b| a.1.total_cmp(&b.1))
        {
            if aggregate_of[closest] == UNASSIGNED {
                aggregate_of[closest] = count;
                count += 1;
            }
            aggregate_of[row] = aggregate_of[closest];
        }
    }
    (aggregate_of, count as usize)
}
