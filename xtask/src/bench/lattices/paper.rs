//! The tables of `docs/method/paper.md`: subject01 beside Table 1 of Galaz Prieto et al.

use std::path::PathBuf;

use aldini_model::montage::{Case, Method};
use aldini_model::{Vec3, WorldPoint};
use aldini_optimize::{Exact, Problem, Search};
use anyhow::{Context, Result};

use super::{QUICK, Study};
use crate::measure::{Subject, Table, load};

const CHANNELS: [usize; 2] = [8, 20];
/// The authors' code takes its measures over a ball of this radius.
const RADIUS_MM: f64 = 15.0;

/// The paper's Θ in case A and Γ in case B: by target, by channel count, and for L1L1, L1L2 and TLS.
const PAPER: [[[(f64, f64); 3]; 2]; 3] = [
    [[(4.7, 0.131), (3.8, 0.131), (4.0, 0.124)], [(4.1, 0.131), (3.8, 0.131), (2.3, 0.110)]],
    [[(9.1, 0.167), (7.6, 0.163), (7.8, 0.145)], [(8.2, 0.165), (7.5, 0.151), (6.8, 0.133)]],
    [[(7.5, 0.151), (5.4, 0.151), (7.2, 0.134)], [(7.3, 0.149), (4.5, 0.149), (6.5, 0.127)]],
];

pub fn run(resolution_mm: f64) -> Result<()> {
    let subject = Subject::new(std::env::var_os("ALDINI_CACHE").map(PathBuf::from).as_deref())?;
    let out = subject.run(resolution_mm, "optimize", &[QUICK.to_owned()])?.out;
    let study = Study::read(&out)?;
    let points: Vec<WorldPoint> =
        load(&out.join("leadfield"), "points")?.as_chunks().0.iter().copied().map(WorldPoint).collect();

    let heads = |methods: usize| ["target", "channels", "L1L1", "L1L2", "TLS", "optimal"].into_iter().take(2 + methods);
    let [mut focal, mut intense, mut angles, mut rescored] = [4; 4].map(|methods| Table::new(heads(methods)));
    let mut reselected = Table::new(heads(3));
    for (index, (target, paper)) in study.results.targets.iter().zip(PAPER).enumerate() {
        let near = points.iter().map(|point| point.distance(target.position_mm) <= RADIUS_MM).collect();
        let regional = Regional { study: &study, index, near };
        let problem = study.problem(index)?;
        let found = Method::ALL.iter().map(|&method| winners(&problem, method)).collect::<Result<Vec<_>>>()?;
        for (at, (channels, paper)) in CHANNELS.into_iter().zip(paper).enumerate() {
            let mut rows = [(); 5].map(|()| vec![target.name.clone(), channels.to_string()]);
            for (column, (&method, winners)) in Method::ALL.iter().zip(&found).enumerate() {
                let pair = winners.as_chunks::<2>().0.get(at).context("a method found no montage")?;
                let [a, b] = pair.each_ref().map(|currents| problem.figures(currents));
                let is_reached = a.gamma >= target.min_gamma;
                let (theta, gamma) = paper
                    .get(column)
                    .map(|(theta, gamma)| (format!(" ({theta:.1})"), format!(" ({gamma:.3})")))
                    .unzip();
                rows[0].push(marked(a.theta, is_reached) + &theta.unwrap_or_default());
                rows[1].push(format!("{:.3}{}", b.gamma, gamma.unwrap_or_default()));
                rows[2].push(format!("{:.0}°, {:.2} mA", a.angle_deg, a.max_current_ma));
                rows[3].push(marked(regional.measures(&pair[0]).1, is_reached));
                if method != Method::Optimal {
                    let (gamma, theta) = regional.search(method, channels)?;
                    rows[4].push(format!("{} at {gamma:.3}", marked(theta, gamma >= target.min_gamma)));
                }
            }
            let tables = [&mut focal, &mut intense, &mut angles, &mut rescored, &mut reselected];
            tables.into_iter().zip(rows).for_each(|(table, row)| table.row(row));
        }
    }
    println!("subject01 at {resolution_mm} mm. The paper's values are in brackets; * is short of the threshold.\n");
    println!(
        "### Θ in case A\n\n{focal}\n### Γ in case B, A/m²\n\n{intense}\n### Angle and largest current in case A\n\n{angles}"
    );
    println!(
        "### Regional Θ of the same montages\n\n{rescored}\n### Regional Θ and Γ when they choose the winner\n\n{reselected}"
    );
    Ok(())
}

/// A method's currents, by channel count and then by case.
fn winners(problem: &Problem, method: Method) -> Result<Vec<Vec<f64>>> {
    let (cases, mut all) = ([Case::A, Case::B], Vec::new());
    if method == Method::Optimal {
        for channels in CHANNELS {
            all.extend(Exact::default().solve(problem, &cases, channels, &[])?.into_iter().map(|best| best.currents_a));
        }
    } else {
        all.extend(
            Search::paper(method)?.run(problem, &cases, &CHANNELS)?.winners.into_iter().map(|best| best.currents_a),
        );
    }
    Ok(all)
}

fn marked(theta: f64, is_reached: bool) -> String {
    format!("{theta:.1}{}", if is_reached { "" } else { "*" })
}

/// The authors' measures at one target.
struct Regional<'a> {
    study: &'a Study,
    index: usize,
    /// Whether each sample point is in the ball.
    near: Vec<bool>,
}

impl Regional<'_> {
    /// Γ averaged over the target and the sample points in the ball, and that over the mean of |J| outside.
    fn measures(&self, currents: &[f64]) -> (f64, f64) {
        let study = self.study;
        let active: Vec<usize> = (0..currents.len()).filter(|&j| currents[j] != 0.0).collect();
        let density = |rows: &[f64]| {
            Vec3([0, 1, 2].map(|axis| active.iter().map(|&j| rows[axis * currents.len() + j] * currents[j]).sum()))
        };
        let densities = |inside: bool| {
            let places = (0..self.near.len()).filter(move |&place| self.near[place] == inside);
            places.map(|place| density(study.field.rows_at(place)))
        };
        let mean = |values: Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
        let wanted = study.results.targets[self.index].direction.vector();
        let within = densities(true).chain([density(study.targets[self.index].values())]);
        let gamma = mean(within.map(|density| density.dot(wanted)).collect());
        (gamma, gamma / mean(densities(false).map(Vec3::norm).collect()))
    }

    /// The measures of case A's winner over both runs, when these measures choose it.
    fn search(&self, method: Method, channels: usize) -> Result<(f64, f64)> {
        let threshold = self.study.results.targets[self.index].min_gamma;
        let rank = |(gamma, theta): (f64, f64)| if gamma >= threshold { (true, theta) } else { (false, gamma) };
        let (mut best, mut measures) = (vec![1.0; self.study.field.electrodes()], (f64::MIN, 0.0));
        for _run in 0..2 {
            let problem = self.study.problem_on(self.index, |electrode| best[electrode] != 0.0)?;
            let cells = Search::paper(method)?.run(&problem, &[], &[])?.cells_a;
            for currents in cells.chunks(problem.electrodes()).filter_map(|raw| problem.finish(raw, channels)) {
                let own = self.measures(&currents);
                if rank(own) > rank(measures) {
                    (best, measures) = (currents, own);
                }
            }
        }
        Ok(measures)
    }
}
