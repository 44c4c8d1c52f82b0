//! The search of Galaz Prieto et al.: fit at every cell of a lattice of parameters, and keep the best.

mod deviation;
mod fit;
mod general;
mod interior;
mod simplex;
mod sweep;
#[cfg(test)]
mod tests;
mod tls;
mod working_set;

use aldini_model::AmperesPerSquareMetre;
use aldini_model::montage::{Case, Cell, Figures, Method, Status};
use rayon::prelude::*;

use self::fit::{Fitting, Norm};
use crate::dense::{Dense, gather, scatter, support};
use crate::error::{is_positive, require};
use crate::{OptimizeError, Problem};

/// The current density that the paper's fits aim at: 0.77 nAm/mm² over a cortex 4 mm thick.
pub const WANTED_DENSITY: AmperesPerSquareMetre = AmperesPerSquareMetre(0.1925);

const NO_LATTICE: &str = "the method has no lattice";

/// Two measures that differ by no more than this share are equal.
const TIE: f64 = 1e-9;

fn from_db(level: f64) -> f64 {
    10f64.powf(level / 20.0)
}

/// The levels of a lattice's two axes, each ascending.
#[derive(Debug, Clone, PartialEq)]
pub struct Grid {
    alpha_db: Vec<f64>,
    weight_db: Vec<f64>,
}

impl Grid {
    /// The paper's number of levels on each axis.
    pub const PAPER_LEVELS: usize = 36;

    /// The paper's ranges of α and of the nuisance weight for a method that has a lattice.
    pub fn paper_ranges_db(method: Method) -> Option<[[f64; 2]; 2]> {
        match method {
            Method::L1L1 => Some([[-160.0, 20.0]; 2]),
            Method::L1L2 => Some([[-140.0, 40.0]; 2]),
            Method::Tls => Some([[-240.0, -60.0], [-100.0, 80.0]]),
            _ => None,
        }
    }

    /// Evenly spaced levels of α and of the nuisance weight, with both ends of each range included.
    pub fn new(ranges_db: [[f64; 2]; 2], levels: usize) -> Result<Self, OptimizeError> {
        require((2..=200).contains(&levels), "an axis must have from 2 to 200 levels")?;
        let sound = |&[low, high]: &[f64; 2]| -300.0 <= low && low < high && high <= 100.0;
        require(ranges_db.iter().all(sound), "a range must ascend, and lie between -300 and 100 dB")?;
        let axis =
            |[low, high]: [f64; 2]| (0..levels).map(|i| low + (high - low) * i as f64 / (levels - 1) as f64).collect();
        Ok(Self { alpha_db: axis(ranges_db[0]), weight_db: axis(ranges_db[1]) })
    }

    /// The levels of α.
    pub fn alpha_db(&self) -> &[f64] {
        &self.alpha_db
    }

    /// The levels of the nuisance weight.
    pub fn weight_db(&self) -> &[f64] {
        &self.weight_db
    }

    fn cell(&self, index: usize) -> Cell {
        let columns = self.weight_db.len();
        Cell::new(self.alpha_db[index / columns], self.weight_db[index % columns])
    }
}

/// The raw solutions of one run: a row for each cell, by α and then by weight.
struct Cells {
    currents: Dense,
    worst_gap: f64,
    fallbacks: usize,
    unsolved: usize,
}

impl Cells {
    fn empty(grid: &Grid, electrodes: usize) -> Self {
        let currents = Dense::zeros(grid.alpha_db.len() * grid.weight_db.len(), electrodes);
        Self { currents, worst_gap: 0.0, fallbacks: 0, unsolved: 0 }
    }
}

/// The best montage of a search for one case and channel count.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Winner {
    /// What was asked.
    pub case: Case,
    /// The most channels allowed.
    pub channels: usize,
    /// The current of each electrode.
    pub currents_a: Vec<f64>,
    /// The run that found it: 1 or 2.
    pub run: u8,
    /// Its cell in that run.
    pub cell: Cell,
    /// How far each measure may change within half a cell.
    pub deviation: Option<Figures>,
    /// The cell that won the first run.
    pub first_run: Cell,
}

/// Everything that a search found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Searched {
    /// The first run's raw solutions in A, in the shape (α, weight, electrodes); zero in empty cells.
    pub cells_a: Vec<f64>,
    /// For each channel count, the measures of each cell of the first run.
    pub charts: Vec<Vec<Option<Figures>>>,
    /// The winners, by channel count and then by case. One is missing if no cell drives the target the wanted way.
    pub winners: Vec<Winner>,
    /// The largest relative duality gap of any cell.
    pub worst_gap: f64,
    /// How many cells Clarabel had to take over.
    pub fallbacks: usize,
    /// How many cells no solver could prove its answer for. They count as empty.
    pub unsolved: usize,
}

/// One of the paper's three methods on a lattice.
#[derive(Debug, Clone, PartialEq)]
pub struct Search {
    method: Method,
    grid: Grid,
    wanted: f64,
}

impl Search {
    /// A search whose fits aim at the density `wanted`.
    pub fn new(method: Method, grid: Grid, wanted: AmperesPerSquareMetre) -> Result<Self, OptimizeError> {
        require(Grid::paper_ranges_db(method).is_some(), NO_LATTICE)?;
        require(is_positive(wanted.0), "the wanted density must be above zero")?;
        Ok(Self { method, grid, wanted: wanted.0 })
    }

    /// The search as the paper sets it.
    pub fn paper(method: Method) -> Result<Self, OptimizeError> {
        let ranges = Grid::paper_ranges_db(method).ok_or(OptimizeError::Invalid(NO_LATTICE))?;
        Self::new(method, Grid::new(ranges, Grid::PAPER_LEVELS)?, WANTED_DENSITY)
    }

    /// Its lattice.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Runs the lattice on every electrode, then again on those of each winner.
    pub fn run(&self, whole: &Problem, cases: &[Case], channels: &[usize]) -> Result<Searched, OptimizeError> {
        let unsupported = |what| Err(OptimizeError::Unsupported { method: self.method, what });
        if whole.is_undirected() {
            return unsupported("a target with no direction");
        }
        if whole.limits.max_angle_deg.is_some() {
            return unsupported("a limit on the angle");
        }
        let first = self.solve(whole, whole.limits.usable())?;
        let charts: Vec<_> = channels.par_iter().map(|&channels| first.chart(channels)).collect();
        let mut leaders = Vec::new();
        for (&channels, chart) in channels.iter().zip(&charts) {
            leaders.extend(cases.iter().filter_map(|&case| first.leader(chart, case, channels)));
        }

        let mut sets: Vec<Vec<usize>> = leaders.iter().map(|leader| support(&leader.currents)).collect();
        sets.sort();
        sets.dedup();
        let seconds: Vec<_> = sets.into_par_iter().map(|set| self.solve(whole, set)).collect();
        let seconds = seconds.into_iter().collect::<Result<Vec<Run>, _>>()?;
        let decide = |leader: Leader| {
            let (case, channels, first_run) = (leader.case, leader.channels, self.grid.cell(leader.index));
            let second = seconds.iter().find(|run| run.electrodes == support(&leader.currents));
            let rival = second.and_then(|run| run.leader(&run.chart(channels), case, channels));
            let mut both: Vec<(u8, Leader)> = [1, 2].into_iter().zip([leader].into_iter().chain(rival)).collect();
            both.sort_by_key(|(_, leader)| leader.index);
            let best = select(whole, case, &both.iter().map(|(_, leader)| Some(leader.figures)).collect::<Vec<_>>());
            let (run, Leader { currents, index, deviation, .. }) = both.swap_remove(best.unwrap_or(0));
            Winner { case, channels, currents_a: currents, run, cell: self.grid.cell(index), deviation, first_run }
        };
        let runs = || seconds.iter().chain([&first]).map(|run| &run.cells);
        Ok(Searched {
            cells_a: first.cells.currents.rows().flat_map(|row| first.widened(row)).collect(),
            charts,
            winners: leaders.into_iter().map(decide).collect(),
            worst_gap: runs().map(|cells| cells.worst_gap).fold(0.0, f64::max),
            fallbacks: runs().map(|cells| cells.fallbacks).sum(),
            unsolved: runs().map(|cells| cells.unsolved).sum(),
        })
    }

    fn solve<'a>(&'a self, whole: &'a Problem, electrodes: Vec<usize>) -> Result<Run<'a>, OptimizeError> {
        let part = whole.restricted(&electrodes);
        let cells = match self.fit(&part)? {
            Some(fit) => sweep::cells(&fit, &self.grid),
            None => tls::cells(&part, &self.grid, self.wanted)?,
        };
        Ok(Run { whole, grid: &self.grid, electrodes, part, cells })
    }

    /// The fit of L1L1 or L1L2; none for TLS.
    fn fit<'a>(&self, problem: &'a Problem) -> Result<Option<Fitting<'a>>, OptimizeError> {
        let norm = match self.method {
            Method::L1L1 => Norm::One,
            Method::L1L2 => Norm::Two,
            _ => return Ok(None),
        };
        let unsupported = OptimizeError::Unsupported { method: self.method, what: "a nuisance field taken by volume" };
        Ok(Some(Fitting::new(problem, problem.nuisance.rows.as_ref().ok_or(unsupported)?, norm, self.wanted)))
    }
}

/// One pass over the lattice on some of the electrodes.
struct Run<'a> {
    whole: &'a Problem,
    grid: &'a Grid,
    electrodes: Vec<usize>,
    part: Problem,
    cells: Cells,
}

/// The winner of one run.
struct Leader {
    case: Case,
    channels: usize,
    index: usize,
    currents: Vec<f64>,
    figures: Figures,
    deviation: Option<Figures>,
}

impl Run<'_> {
    fn widened(&self, currents: &[f64]) -> Vec<f64> {
        scatter(currents, &self.electrodes, self.whole.electrodes())
    }

    fn chart(&self, channels: usize) -> Vec<Option<Figures>> {
        self.cells.currents.rows().map(|raw| Some(self.part.figures(&self.part.finish(raw, channels)?))).collect()
    }

    fn leader(&self, chart: &[Option<Figures>], case: Case, channels: usize) -> Option<Leader> {
        let index = select(&self.part, case, chart)?;
        let currents = self.widened(&self.part.finish(self.cells.currents.row(index), channels)?);
        let columns = self.grid.weight_db.len();
        let deviation = deviation::deviation(|i, j| {
            let column = (index % columns).checked_add_signed(j).filter(|&column| column < columns)?;
            *chart.get((index / columns).checked_add_signed(i)? * columns + column)?
        });
        let figures = self.part.figures(&gather(&currents, &self.electrodes));
        Some(Leader { case, channels, index, currents, figures, deviation })
    }
}

/// The first of the best candidates by a case's rule. One that drives the target backwards never wins.
fn select(problem: &Problem, case: Case, candidates: &[Option<Figures>]) -> Option<usize> {
    let reaches = |figures: &Figures| problem.status(Case::A, figures.gamma) == Status::Ok;
    let by_theta = case == Case::A && candidates.iter().flatten().any(reaches);
    let merit =
        |figures: &Figures| if by_theta { reaches(figures).then_some(figures.theta) } else { Some(figures.gamma) };
    let merits = || candidates.iter().map(|figures| figures.as_ref().and_then(merit));
    let best = merits().flatten().reduce(f64::max).filter(|&best| best > 0.0)?;
    merits().position(|merit| merit.is_some_and(|merit| merit >= best * (1.0 - TIE)))
}
