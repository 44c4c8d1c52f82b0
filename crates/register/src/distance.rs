//! Euclidean distances on a lattice.

use rayon::prelude::*;

use crate::image::Lattice;

/// Each node's distance in mm to the nearest marked one; infinite if none is marked.
pub(crate) fn distances_mm(lattice: &Lattice, marked: impl Fn(usize) -> bool) -> Vec<f32> {
    let mut squares: Vec<f32> = (0..lattice.len()).map(|node| if marked(node) { 0.0 } else { f32::INFINITY }).collect();
    // Each pass works along the slowest axis and makes it the fastest, so three restore the order.
    for count in lattice.shape.into_iter().rev() {
        let stride = squares.len() / count;
        let mut turned = vec![0.0; squares.len()];
        turned.par_chunks_mut(count).enumerate().for_each_init(Vec::new, |hull, (line, least)| {
            lower_envelope(|index| squares[line + index * stride], hull, least);
        });
        squares = turned;
    }
    squares.into_iter().map(|square| square.sqrt() * lattice.step_mm as f32).collect()
}

/// `least[i] = min over j of height(j) + (i − j)²`. `hull` holds each parabola's place, height and start.
fn lower_envelope(height: impl Fn(usize) -> f32, hull: &mut Vec<[f32; 3]>, least: &mut [f32]) {
    hull.clear();
    for (place, height) in (0..least.len()).map(|j| (j as f32, height(j))).filter(|(_, height)| height.is_finite()) {
        let mut start = f32::NEG_INFINITY;
        while let Some(&[other, its_height, its_start]) = hull.last() {
            start = 0.5 * ((height - its_height) / (place - other) + place + other);
            if start > its_start {
                break;
            }
            hull.pop();
        }
        hull.push([place, height, start]);
    }
    let mut lowest = 0;
    for (i, least) in least.iter_mut().enumerate() {
        while hull.get(lowest + 1).is_some_and(|next| next[2] < i as f32) {
            lowest += 1;
        }
        *least = hull.get(lowest).map_or(f32::INFINITY, |[place, height, _]| height + (i as f32 - place).powi(2));
    }
}

#[cfg(test)]
mod tests {
    use aldini_model::WorldPoint;

    use super::*;

    #[test]
    fn distances_are_those_of_a_full_search() {
        let lattice = Lattice::covering([0.0; 3], [12.0, 16.0, 22.0], 2.0);
        let marked = |node: usize| node * node % 97 == 3;
        let point = |node| WorldPoint(lattice.position(lattice.node(node)));
        for (node, found) in distances_mm(&lattice, marked).into_iter().enumerate() {
            let all = (0..lattice.len()).filter(|&other| marked(other)).map(|other| point(node).distance(point(other)));
            assert!((f64::from(found) - all.fold(f64::INFINITY, f64::min)).abs() < 1e-5);
        }
        assert!(distances_mm(&lattice, |_| false).iter().all(|distance| distance.is_infinite()));
    }
}
