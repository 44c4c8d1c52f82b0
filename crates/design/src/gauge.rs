//! The mean of a field along a target's aim, for fields that the optimisers do not see.

use aldini_model::{FieldMatrix, Vec3};
use aldini_optimize::Aim;

/// One row whose product with some weights of the columns is the figure, or three whose products have it as length.
#[derive(Debug, Clone)]
pub(crate) struct Gauge(Vec<Vec<f64>>);

impl Gauge {
    /// `shares` are the places' shares of the target.
    pub fn new(field: &FieldMatrix, shares: &[f64], aim: Aim) -> Self {
        let along = |direction: &dyn Fn(usize) -> Vec3| {
            let mut row = vec![0.0; field.electrodes()];
            for (place, share) in shares.iter().enumerate() {
                for (values, part) in field.rows_at(place).chunks(field.electrodes()).zip(direction(place).0) {
                    row.iter_mut().zip(values).for_each(|(sum, value)| *sum += share * part * value);
                }
            }
            row
        };
        let axis = |axis: usize| Vec3(std::array::from_fn(|other| f64::from(other == axis)));
        Self(match aim {
            Aim::Along(direction) => vec![along(&|_| direction.vector())],
            Aim::Local(directions) => vec![along(&|place| directions[place].vector())],
            _ => (0..3).map(|index| along(&|_| axis(index))).collect(),
        })
    }

    /// The same for columns in another order.
    pub fn reordered(&self, order: &[usize]) -> Self {
        Self(self.0.iter().map(|row| order.iter().map(|&column| row[column]).collect()).collect())
    }

    pub fn read(&self, weights: &[f64]) -> f64 {
        match &self.0[..] {
            [row] => dot(row, weights),
            rows => rows.iter().map(|row| dot(row, weights).powi(2)).sum::<f64>().sqrt(),
        }
    }
}

pub(crate) fn dot(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(a, b)| a * b).sum()
}

/// A group's figure from its members' figures and thresholds: the least, with each scaled to the group's threshold.
pub(crate) fn of_group(members: impl IntoIterator<Item = (f64, f64)>, threshold: f64) -> f64 {
    members.into_iter().map(|(figure, own)| figure * (threshold / own)).fold(f64::INFINITY, f64::min)
}
