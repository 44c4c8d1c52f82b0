//! Operations on masks.

use crate::lattice::Lattice;

impl Lattice {
    pub fn not(&self, mask: &[bool]) -> Vec<bool> {
        self.image(|at| !mask[at])
    }

    /// The voxels within `radius_mm` of a mask.
    pub fn dilate(&self, mask: &[bool], radius_mm: f32) -> Vec<bool> {
        self.around(|at| mask[at], radius_mm)
    }

    pub fn erode(&self, mask: &[bool], radius_mm: f32) -> Vec<bool> {
        self.not(&self.around(|at| !mask[at], radius_mm))
    }

    /// The part of a mask that a ball inside it can reach.
    pub fn open(&self, mask: &[bool], radius_mm: f32) -> Vec<bool> {
        self.dilate(&self.erode(mask, radius_mm), radius_mm)
    }

    /// All that a ball cannot reach when it comes from the lattice's corner and stays out of a mask.
    pub fn wrap(&self, mask: &[bool], radius_mm: f32) -> Vec<bool> {
        let near = self.dilate(mask, radius_mm);
        let mut outside = vec![false; self.len()];
        self.flood(&mut outside, vec![0], usize::MAX, |at| !near[at]);
        self.not(&self.dilate(&outside, radius_mm))
    }

    /// Extends a mask through faces by up to `steps` voxels that are `allowed`.
    pub fn grow(&self, mask: &mut [bool], steps: usize, allowed: impl Fn(usize) -> bool + Sync) {
        let front = self.select(|at| !mask[at] && allowed(at) && self.neighbours(at).iter().any(|&other| mask[other]));
        self.flood(mask, front, steps, allowed);
    }

    /// The parts of a mask that hang together through faces and hold at least `share` of the largest one's voxels.
    pub fn main_parts(&self, mask: &[bool], share: f32) -> Vec<bool> {
        let mut seen = vec![false; self.len()];
        let mut parts = Vec::new();
        for at in 0..self.len() {
            if mask[at] && !seen[at] {
                parts.push((at, self.flood(&mut seen, vec![at], usize::MAX, |at| mask[at])));
            }
        }
        let least = share * parts.iter().map(|part| part.1).max().unwrap_or(0) as f32;
        for (start, _) in parts.into_iter().filter(|part| (part.1 as f32) < least) {
            let mut pending = vec![start];
            while let Some(at) = pending.pop() {
                if std::mem::take(&mut seen[at]) {
                    pending.extend(self.neighbours(at));
                }
            }
        }
        seen
    }

    /// The distance in mm from a mask's surface, negative inside, and no more than the limits.
    pub fn signed_distance(&self, mask: &[bool], inward_mm: f32, outward_mm: f32) -> Vec<f32> {
        let (inside, outside) = (self.distance(&self.not(mask), inward_mm), self.distance(mask, outward_mm));
        self.image(|at| if mask[at] { 0.5 - inside[at] } else { outside[at] - 0.5 })
    }

    /// Marks `front` and what lies within `steps - 1` of it, and counts them.
    fn flood(
        &self,
        marked: &mut [bool],
        mut front: Vec<usize>,
        steps: usize,
        allowed: impl Fn(usize) -> bool,
    ) -> usize {
        front.iter().for_each(|&at| marked[at] = true);
        let (mut count, mut next) = (front.len(), Vec::new());
        for _ in 1..steps {
            for other in front.drain(..).flat_map(|at| self.neighbours(at)) {
                if !marked[other] && allowed(other) {
                    marked[other] = true;
                    next.push(other);
                }
            }
            if next.is_empty() {
                break;
            }
            count += next.len();
            std::mem::swap(&mut front, &mut next);
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use crate::lattice::tests::lattice;

    #[test]
    fn wrapping_fills_a_shell_whose_hole_is_smaller_than_the_ball() {
        let lattice = lattice([41; 3], [1.0; 3]);
        let from_centre = |at| lattice.place(at).map(|coordinate| coordinate - 20.0);
        let shell = lattice.image(|at| {
            let [x, y, z] = from_centre(at);
            (9.0..12.0).contains(&x.hypot(y).hypot(z)) && (z < 0.0 || x.hypot(y) > 3.0)
        });
        assert!(lattice.wrap(&shell, 5.0)[lattice.len() / 2]);
        assert!(!lattice.wrap(&shell, 1.5)[lattice.len() / 2]);
    }

    #[test]
    fn small_parts_are_dropped() {
        let lattice = lattice([20, 3, 3], [1.0; 3]);
        let on_axis = |row: &[u8; 20]| lattice.image(|at| at / 20 == 4 && row[at % 20] == b'#');
        assert_eq!(lattice.main_parts(&on_axis(b".##.########.####.#."), 0.5), on_axis(b"....########.####..."));
    }
}
