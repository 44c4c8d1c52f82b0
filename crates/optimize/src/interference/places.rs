//! The lead field at some places, and the envelope of two fields there.
//!
//! Half the greatest envelope of u and v is g = min |λu ± (1 − λ)v| over λ in [0, 1], with the sign of u·v. It grows
//! with either field and is homogeneous in both together, so a place's weight can be folded into its field.

use aldini_model::Vec3;
use pulp::Arch;

use crate::dense::{Dense, dot};

const LANES: usize = 8;
/// A field holds x at so many places, then y, then z, and so on. Zeros fill the last block.
const BLOCK: usize = 3 * LANES;
/// A sum is held against its limit after so many blocks.
const BLOCKS_AT_ONCE: usize = 4;

type Lanes = [f64; LANES];

#[derive(Debug, Clone)]
pub(super) struct Places {
    by_electrode: Dense,
    pub count: usize,
}

/// Where a place's x is in a field.
fn offset(place: usize) -> usize {
    place / LANES * BLOCK + place % LANES
}

pub(super) fn vector(field: &[f64], place: usize) -> Vec3 {
    Vec3(std::array::from_fn(|axis| field[offset(place) + axis * LANES]))
}

fn set(field: &mut [f64], place: usize, value: Vec3) {
    (0..3).for_each(|axis| field[offset(place) + axis * LANES] = value[axis]);
}

impl Places {
    /// `at(place, electrode)` is the lead field.
    pub fn new(count: usize, electrodes: usize, at: impl Fn(usize, usize) -> Vec3) -> Self {
        let mut by_electrode = Dense::zeros(electrodes, count.div_ceil(LANES).max(1) * BLOCK);
        for (electrode, row) in by_electrode.rows_mut().enumerate() {
            (0..count).for_each(|place| set(row, place, at(place, electrode)));
        }
        Self { by_electrode, count }
    }

    pub fn of_electrode(&self, electrode: usize) -> &[f64] {
        self.by_electrode.row(electrode)
    }

    pub fn field(&self, currents_a: &[f64]) -> Vec<f64> {
        self.by_electrode.combine(currents_a)
    }

    /// The field of this current from one electrode to another.
    pub fn of_pair(&self, [from, to]: [usize; 2], current_a: f64) -> Vec<f64> {
        self.of_electrode(from).iter().zip(self.of_electrode(to)).map(|(from, to)| current_a * (from - to)).collect()
    }

    /// Joins g² of a field and a pair's, lane by lane, until the total of the lanes passes `limit`. Gives that total and
    /// the number of places that it took.
    #[inline(always)]
    pub fn scan(
        &self,
        first: &[f64],
        ([from, to], current_a): ([usize; 2], f64),
        limit: f64,
        join: impl Fn(f64, f64) -> f64,
    ) -> (f64, usize) {
        let [first, from, to] =
            [first, self.of_electrode(from), self.of_electrode(to)].map(|field| field.as_chunks::<BLOCK>().0);
        let mut lanes = [0.0; LANES];
        for (block, ((first, from), to)) in first.iter().zip(from).zip(to).enumerate() {
            let mut second = [0.0; BLOCK];
            for at in 0..BLOCK {
                second[at] = current_a * (from[at] - to[at]);
            }
            let [uu, vv, uv] = products(first, &second);
            for lane in 0..LANES {
                lanes[lane] = join(lanes[lane], half_envelope_squared(uu[lane], vv[lane], uv[lane]));
            }
            if block % BLOCKS_AT_ONCE == BLOCKS_AT_ONCE - 1 && total(&lanes, &join) > limit {
                return (total(&lanes, &join), (block + 1) * LANES);
            }
        }
        (total(&lanes, &join), self.count)
    }
}

/// Kept apart so that the compiler gives the loops that call it whole vectors.
#[inline(never)]
fn total(lanes: &Lanes, join: &impl Fn(f64, f64) -> f64) -> f64 {
    let half: [f64; 4] = std::array::from_fn(|lane| join(lanes[lane], lanes[lane + 4]));
    join(join(half[0], half[2]), join(half[1], half[3]))
}

#[inline(always)]
pub(super) fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(super) fn sum(a: f64, b: f64) -> f64 {
    a + b
}

/// u·u, v·v and |u·v|.
#[inline(always)]
fn products(u: &[f64; BLOCK], v: &[f64; BLOCK]) -> [Lanes; 3] {
    let mut products = [[0.0; LANES]; 3];
    for x in 0..LANES {
        let (y, z) = (x + LANES, x + 2 * LANES);
        products[0][x] = u[x] * u[x] + u[y] * u[y] + u[z] * u[z];
        products[1][x] = v[x] * v[x] + v[y] * v[y] + v[z] * v[z];
        products[2][x] = (u[x] * v[x] + u[y] * v[y] + u[z] * v[z]).abs();
    }
    products
}

/// λ
#[inline(always)]
fn first_share(uu: f64, vv: f64, uv: f64) -> f64 {
    let share = greater((vv - uv) / greater(uu + vv - 2.0 * uv, 1e-200), 0.0);
    if share < 1.0 { share } else { 1.0 }
}

/// g², as a sum in which nothing cancels.
#[inline(always)]
fn half_envelope_squared(uu: f64, vv: f64, uv: f64) -> f64 {
    let first = first_share(uu, vv, uv);
    let second = 1.0 - first;
    first * (first * uu + 2.0 * second * uv) + second * second * vv
}

/// λ and ±(1 − λ).
pub(super) fn shares([u, v]: [Vec3; 2]) -> [f64; 2] {
    let first = first_share(u.norm_squared(), v.norm_squared(), u.dot(v).abs());
    [first, (1.0 - first).copysign(u.dot(v))]
}

/// A field with each place's vector times a factor.
pub(super) fn weighted(field: &[f64], factors: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; field.len()];
    factors.iter().enumerate().for_each(|(place, &factor)| set(&mut product, place, vector(field, place) * factor));
    product
}

/// Two fields, as far as their envelope at any two gains depends on them.
pub(super) struct Beat(Vec<[Lanes; 3]>);

impl Beat {
    pub fn new(first: &[f64], second: &[f64]) -> Self {
        let blocks = first.as_chunks().0.iter().zip(second.as_chunks().0);
        let mut all = vec![[[0.0; LANES]; 3]; blocks.len()];
        Arch::new().dispatch(
            #[inline(always)]
            || {
                for (own, (first, second)) in all.iter_mut().zip(blocks) {
                    *own = products(first, second);
                }
            },
        );
        Self(all)
    }

    /// The sum of the envelope over the places.
    pub fn sum(&self, gains: [f64; 2]) -> f64 {
        2.0 * self.fold(gains, f64::sqrt, sum)
    }

    pub fn sum_of_squares(&self, gains: [f64; 2]) -> f64 {
        4.0 * self.fold(gains, |square| square, sum)
    }

    pub fn peak(&self, gains: [f64; 2]) -> f64 {
        2.0 * self.fold(gains, |square| square, greater).sqrt()
    }

    fn fold(&self, [a, b]: [f64; 2], term: impl Fn(f64) -> f64, join: impl Fn(f64, f64) -> f64) -> f64 {
        Arch::new().dispatch(
            #[inline(always)]
            || {
                let mut lanes = [0.0; LANES];
                for [uu, vv, uv] in &self.0 {
                    for lane in 0..LANES {
                        let square = half_envelope_squared(a * a * uu[lane], b * b * vv[lane], a * b * uv[lane]);
                        lanes[lane] = join(lanes[lane], term(square));
                    }
                }
                total(&lanes, &join)
            },
        )
    }
}

/// How a sum of envelopes changes with the current of each circuit at each electrode.
pub(super) struct Slope<'a> {
    places: &'a Places,
    /// The slope by each circuit's field, from this entry of a field on.
    start: usize,
    by_field: [Vec<f64>; 2],
}

impl<'a> Slope<'a> {
    /// That of Σ weight(envelope) × envelope over some places, with the weights held fixed.
    pub fn new(
        places: &'a Places,
        range: std::ops::Range<usize>,
        fields: impl Fn(usize) -> [Vec3; 2],
        weight: impl Fn(f64) -> f64,
    ) -> Self {
        let first = range.start / LANES * LANES;
        let mut by_field = [(); 2].map(|()| vec![0.0; (range.end - first).div_ceil(LANES) * BLOCK]);
        for place in range {
            let [u, v] = fields(place);
            let shares = shares([u, v]);
            let nearest = u * shares[0] + v * shares[1];
            let along = nearest * (2.0 * weight(2.0 * nearest.norm()) / nearest.norm().max(1e-200));
            by_field.iter_mut().zip(shares).for_each(|(slope, share)| set(slope, place - first, along * share));
        }
        Self { places, start: offset(first), by_field }
    }

    pub fn at(&self, circuit: usize, electrode: usize) -> f64 {
        let slope = &self.by_field[circuit];
        dot(slope, &self.places.of_electrode(electrode)[self.start..][..slope.len()])
    }
}
