//! The search for two interfering pairs, beside the plain search that tries every choice.

use aldini_model::montage::Case;
use aldini_model::{Amperes, AmperesPerSquareMetre, Direction, FieldMatrix, Vec3, Waveform, WorldPoint};
use aldini_optimize::{Aim, Exact, Interference, Limits, RegionField};
use anyhow::{Context, Result, ensure};

use super::on_threads;
use crate::measure::{Subject, Table, count, load, timed};

const DOSE_A: f64 = 4e-3;
/// The target is the sample point nearest to the left hippocampus.
const DEEP: WorldPoint = WorldPoint([-26.0, -20.0, -14.0]);
/// The thresholds, as shares of the greatest Γ.
const SHARES: [f64; 3] = [0.8, 0.3, 0.01];
/// The plain search tries about so many of its choices, evenly spread, and its time is scaled up from those.
const TRIED: usize = 100_000;

pub fn run(resolution_mm: f64) -> Result<()> {
    let subject = Subject::new(None)?;
    let folder = subject.run(resolution_mm, "leadfield", &[])?.out.join("leadfield");
    let (values, points): (Vec<f64>, Vec<f64>) = (load(&folder, "current_density")?, load(&folder, "points")?);
    let (points, electrodes) = (points.as_chunks::<3>().0, values.len() / points.len());
    let field = FieldMatrix::new(points.len(), electrodes, values)?;
    let distance = |&at: &usize| WorldPoint(points[at]).distance(DEEP);
    let place = (0..points.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).context("there is no point")?;
    let forwards = Vec3::new(0.0, 1.0, 0.0).direction().context("there is no direction")?;

    let target = FieldMatrix::new(1, electrodes, field.rows_at(place).to_vec())?;
    let search = |case: Case, threshold: f64| {
        let targets = [(RegionField::new(&target, &[1.0])?, Aim::Along(forwards), AmperesPerSquareMetre(threshold))];
        let limits = Limits::new(Amperes(DOSE_A), vec![Amperes(DOSE_A); electrodes])?;
        let problem = Interference::new(&targets, &field, &[place], limits)?;
        problem.best_pairs(case, Exact::GAP, Exact::NODES)?.context("no two pairs were found")
    };
    let most = search(Case::B, 1.0)?.merit;
    let mut table = Table::new(["threshold", "choices that reach it", "Θ", "gap", "Aldini", "plain search", "ratio"]);
    for share in SHARES {
        let (found, ours) = timed(|| on_threads(1, || search(Case::A, share * most)));
        let (found, plain) = (found?, Plain::search(&field, place, forwards, share * most));
        ensure!(plain.theta <= found.merit * (1.0 + 1e-9), "the plain search found a better Θ, {}", plain.theta);
        table.row([
            format!("{:.0}%", 100.0 * share),
            count(plain.choices),
            format!("{:.3}", found.merit),
            format!("{:.0e}", found.bound.context("there is no bound")? / found.merit - 1.0),
            format!("{ours:.2} s"),
            format!("{:.1} s", plain.seconds),
            count((plain.seconds / ours) as usize),
        ]);
    }
    println!(
        "### Two interfering pairs\n\nsubject01 at {resolution_mm} mm with {electrodes} electrodes and {} points, case A, \
         on one thread. A threshold is a share of the greatest Γ. The plain search takes Θ of each choice that reaches \
         it; its time is scaled up from {} of them.\n\n{table}",
        points.len(),
        count(TRIED)
    );
    Ok(())
}

struct Plain {
    choices: usize,
    /// The best of those that were tried.
    theta: f64,
    seconds: f64,
}

impl Plain {
    /// It is given each pair's field ready, and skips the choices that miss the threshold.
    fn search(field: &FieldMatrix, place: usize, direction: Direction, threshold: f64) -> Self {
        let width = field.electrodes();
        let at = |place: usize, [from, to]: [usize; 2]| {
            Vec3(
                [0, 1, 2]
                    .map(|axis| field.rows_at(place)[axis * width + from] - field.rows_at(place)[axis * width + to]),
            )
        };
        let pairs: Vec<[usize; 2]> = (0..width).flat_map(|to| (0..to).map(move |from| [from, to])).collect();
        let reaches: Vec<f64> = pairs.iter().map(|&pair| at(place, pair).dot(direction.vector()).abs()).collect();
        let balanced = |(&pair, reach): (&[usize; 2], &f64)| -> Vec<Vec3> {
            (0..field.places()).filter(|&other| other != place).map(|other| at(other, pair) * reach.recip()).collect()
        };
        let fields: Vec<Vec<Vec3>> = pairs.iter().zip(&reaches).map(balanced).collect();
        let all = || {
            let is_choice = |&[a, b]: &[usize; 2]| {
                let gamma = DOSE_A * reaches[a] * reaches[b] / (reaches[a] + reaches[b]);
                gamma >= threshold && !pairs[b].iter().any(|own| pairs[a].contains(own))
            };
            (0..pairs.len()).flat_map(|a| (0..a).map(move |b| [a, b])).filter(is_choice)
        };
        let choices = all().count();
        let tried: Vec<[usize; 2]> = all().step_by(choices / TRIED + 1).collect();
        let theta = |&[a, b]: &[usize; 2]| {
            let each = fields[a].iter().zip(&fields[b]).map(|(&u, &v)| Waveform::Interference.strongest([u, v]));
            2.0 / (each.map(Vec3::norm_squared).sum::<f64>() / fields[a].len() as f64).sqrt()
        };
        let (theta, seconds) = timed(|| tried.iter().map(theta).fold(0.0, f64::max));
        Self { choices, theta, seconds: seconds * choices as f64 / tried.len() as f64 }
    }
}
