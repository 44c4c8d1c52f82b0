//! Reading a T1-weighted scan as rough shares of white matter and brain.

use aldini_model::{Affine, Vec3};

use crate::distance::distances_mm;
use crate::image::{Image, Lattice, Quad};
use crate::subject::Sample;
use crate::template::{self, LATTICE};
use crate::{RegisterError, Subject};

/// No brain lies further outside the template's under an affine map.
const SCALP_MM: f32 = 10.0;
/// Dura, marrow and nerves that touch the brain are thinner than twice this.
const BRIDGE_MM: f32 = 3.0;
/// What is brighter than white matter by this share of its contrast with CSF is fat.
const FAT: f32 = 0.5;
/// The width of the Gaussian that smooths the gain.
const SHADING_MM: f64 = 12.0;

/// A scan's intensities from 0 for air to 1 for its bright tissues, with what is brighter cut off.
pub(crate) fn intensities(samples: &[Sample]) -> Result<Vec<Quad>, RegisterError> {
    let mut values: Vec<f32> =
        samples.iter().filter(|sample| sample.unknown == 0.0).map(|sample| sample.white).collect();
    values.sort_by(f32::total_cmp);
    let mean = (values.iter().map(|&value| f64::from(value)).sum::<f64>() / values.len() as f64) as f32;
    let above = &values[values.partition_point(|&value| value <= mean)..];
    let range = values.get(values.len() / 50).zip(above.get(above.len() * 9 / 10));
    let (&dark, &bright) =
        range.filter(|(dark, bright)| (*bright - *dark).is_normal()).ok_or(RegisterError::NoContrast)?;
    let scaled = |sample: &Sample| {
        let known = 1.0 - sample.unknown;
        let value = ((sample.white - dark * known) / (bright - dark)).min(known).max(0.0);
        Quad([value, value, known, 0.0])
    };
    Ok(samples.iter().map(scaled).collect())
}

/// The centres of the largest balls within the bright parts of a scan's [`intensities`], each with a guess of the
/// head's size relative to the template's. A neck or a shoulder may hold one too.
pub(crate) fn thickest_places(scan: &Image) -> Vec<([f64; 3], f64)> {
    let lattice = &scan.lattice;
    // Blurring closes the dark skull and ventricles.
    let bright = scan.values.iter().map(|value| Quad([f32::from(value.0[0] > 0.15), 0.0, 0.0, 0.0]));
    let solid = Image { lattice: *lattice, values: bright.collect() }.blurred(10.0);
    let mut depths = distances_mm(lattice, |node| solid.values[node].0[0] < 0.45);
    let mut places: Vec<(Vec3, f32)> = Vec::new();
    while let Some(node) = (0..depths.len()).max_by(|&a, &b| depths[a].total_cmp(&depths[b])) {
        if places.len() == 3 || places.first().is_some_and(|deepest| depths[node] <= 0.7 * deepest.1) {
            break;
        }
        let place = Vec3(lattice.position(lattice.node(node)));
        places.push((place, depths[node]));
        for (other, depth) in depths.iter_mut().enumerate() {
            if (Vec3(lattice.position(lattice.node(other))) - place).norm() < 30.0 {
                *depth = 0.0;
            }
        }
    }
    // The template's head holds a ball of about 85 mm; a cropped head holds a smaller one than its size allows.
    places.into_iter().map(|(place, depth)| (place.0, (f64::from(depth) / 85.0).clamp(0.7, 1.0))).collect()
}

/// What a scan's intensities mean, and where they mean brain rather than scalp.
pub(crate) struct Classes {
    /// The intensities of CSF, grey and white matter.
    means: [f32; 3],
    /// What is left of the bias, in MNI space: the first channel over the second.
    shading: Image,
    to_mni: Affine,
    /// For each node of the template's lattice.
    in_brain: Vec<bool>,
}

impl Classes {
    /// Learns them where `to_subject` puts the template's brain.
    pub fn learn(scan: &Subject, to_subject: &Affine) -> Result<Self, RegisterError> {
        let (shading, means @ [fluid, grey, white]) = shading_and_means(scan, to_subject)?;
        let brain_like = fluid.midpoint(grey)..white + FAT * (white - fluid);
        let could_be_brain = LATTICE.fill(|mni| {
            let fits =
                |sample: Sample| sample.unknown > 0.0 || brain_like.contains(&(sample.white / gain(&shading, mni)));
            template::outside_mm(mni) <= SCALP_MM && fits(scan.at(to_subject.apply(mni)))
        });
        // The brain is what hangs together with its middle once thin bridges are cut, grown back.
        let depths = distances_mm(&LATTICE, |node| !could_be_brain[node]);
        let seeds = template::brain_points().filter(|&mni| template::is_deep(mni)).map(|mni| LATTICE.nearest(mni));
        let mut in_brain = vec![false; depths.len()];
        for node in seeds.filter(|&node| depths[node] > BRIDGE_MM) {
            in_brain[node] = true;
        }
        grow(&mut in_brain, usize::MAX, |node| depths[node] > BRIDGE_MM);
        grow(&mut in_brain, 3, |node| could_be_brain[node]);
        grow(&mut in_brain, 1, |_| true);
        Ok(Self { means, shading, to_mni: to_subject.inverse().expect("a head's map is regular"), in_brain })
    }

    /// `[white, brain, known, 0]`.
    #[inline]
    pub fn channels(&self, position: [f64; 3], sample: &Sample) -> Quad {
        let ([fluid, grey, white], known) = (self.means, 1.0 - sample.unknown);
        let mni = self.to_mni.apply(position);
        if !self.in_brain[LATTICE.nearest(mni)] {
            return Quad([0.0, 0.0, known, 0.0]);
        }
        let value = sample.white / (known.max(1e-3) * gain(&self.shading, mni));
        let ramp = |low: f32, high: f32| ((value - low) / (high - low)).clamp(0.0, 1.0);
        Quad([ramp(grey, white), ramp(fluid, grey), 1.0, 0.0]) * known
    }
}

/// Adds to a set of the template's nodes their `allowed` neighbours, and theirs, for so many `steps`.
fn grow(set: &mut [bool], steps: usize, allowed: impl Fn(usize) -> bool) {
    let mut front: Vec<usize> = (0..set.len()).filter(|&node| set[node]).collect();
    for _ in 0..steps {
        if front.is_empty() {
            break;
        }
        // The lattice's faces are far from the brain, so no step wraps around one.
        for node in std::mem::take(&mut front) {
            for stride in [1, LATTICE.shape[0], LATTICE.plane_len()] {
                for next in [node + stride, node.wrapping_sub(stride)] {
                    if set.get(next) == Some(&false) && allowed(next) {
                        set[next] = true;
                        front.push(next);
                    }
                }
            }
        }
    }
}

#[inline]
fn gain(shading: &Image, mni: [f64; 3]) -> f32 {
    let Quad([found, expected, ..]) = shading.at(mni);
    if found > 0.0 && expected > 0.0 { found / expected } else { 1.0 }
}

/// A smooth gain and the classes' intensities. The gain is first that against the template's T1, and then that of
/// the brightest tissue nearby against the white matter's mean.
fn shading_and_means(scan: &Subject, to_subject: &Affine) -> Result<(Image, [f32; 3]), RegisterError> {
    let samples = template::brain_points().map(|mni| (mni, scan.at(to_subject.apply(mni))));
    let known: Vec<_> = samples.filter(|(_, at)| at.unknown == 0.0).map(|(mni, at)| (mni, at.white)).collect();
    let lattice = Lattice::covering(LATTICE.origin, LATTICE.position(LATTICE.shape), 4.0);
    let fit = |expected: &dyn Fn([f64; 3], f32) -> Option<f32>| {
        let mut sums = Image { lattice, values: vec![Quad::ZERO; lattice.len()] };
        for &(mni, value) in &known {
            sums.values[lattice.nearest(mni)] +=
                expected(mni, value).map_or(Quad::ZERO, |mean| Quad([value, mean, 0.0, 0.0]));
        }
        let shading = sums.blurred(SHADING_MM);
        let means = class_means(known.iter().map(|&(mni, value)| value / gain(&shading, mni)).collect())?;
        Ok((shading, means))
    };
    let mut found = fit(&|mni, _| Some(template::t1(mni)))?;
    for _ in 0..3 {
        let (shading, [_, grey, white]) = &found;
        found = fit(&|mni, value| (value > gain(shading, mni) * grey.midpoint(*white)).then_some(*white))?;
    }
    Ok(found)
}

/// The intensities of CSF, grey and white matter, by k-means.
fn class_means(mut values: Vec<f32>) -> Result<[f32; 3], RegisterError> {
    values.sort_by(f32::total_cmp);
    // Vessels and fat are brighter than any of the three.
    values.truncate(values.len() * 99 / 100);
    let mut splits = [values.len() / 8, values.len() * 5 / 8];
    let mut means = [0.0; 3];
    for _ in 0..20 {
        means = [&values[..splits[0]], &values[splits[0]..splits[1]], &values[splits[1]..]]
            .map(|class| (class.iter().map(|&value| f64::from(value)).sum::<f64>() / class.len() as f64) as f32);
        if !(means[0] < means[1] && means[1] < means[2]) {
            return Err(RegisterError::NoContrast);
        }
        splits = [0, 1].map(|class| values.partition_point(|&value| value < means[class].midpoint(means[class + 1])));
    }
    // Most of the darkest class is partly grey matter.
    Ok([values[splits[0] / 4], means[1], means[2]])
}
