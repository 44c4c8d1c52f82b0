//! Moving electrodes on the model. Each trial has its own best currents, within every limit.

use std::f64::consts::TAU;
use std::sync::Arc;

use aldini_electrodes::{Room, Seat};
use aldini_model::montage::{Case, Status};
use aldini_model::{Direction, Vec3, WorldPoint};
use aldini_optimize::Exact;

use super::bench::Limiter;
use super::model::{Column, Model};

/// The gaps and budgets of branch and bound: to choose among seats all over the scalp, and to try one move.
const CHOOSING: (f64, u64) = (3e-3, 3000);
const TRYING: (f64, u64) = (1e-4, 30);

/// A move must gain this share, and more channels that much.
const LEAST_GAIN: f64 = 1e-4;
const CLEAR_GAIN: f64 = 2e-3;

/// With so few electrodes the currents cannot make up for a move, so two may have to move at once.
const FEW: usize = 3;
/// The bearings tried for an electrode and the most sweeps over all for each length of step: for few, and for more.
const EFFORT: [(usize, usize); 2] = [(8, 12), (4, 3)];

/// A cap's site that has no room is tried this far to each side.
const DETOURS_MM: [f64; 3] = [0.0, 6.0, 12.0];

/// Electrodes with their best currents.
#[derive(Clone)]
pub(super) struct Layout {
    columns: Vec<Arc<Column>>,
    currents_a: Vec<f64>,
    /// Whether it reaches case A's threshold; then its Θ, and else its Γ.
    merit: (bool, f64),
    pub gamma: f64,
    /// That of its field, at a target that takes any.
    direction: Option<Direction>,
}

impl Layout {
    pub fn seats(&self) -> impl Iterator<Item = &Seat> {
        self.columns.iter().map(|column| &column.seat)
    }

    /// From the strongest anode to the strongest cathode.
    pub fn places(&self) -> Vec<WorldPoint> {
        let mut each: Vec<_> = self.currents_a.iter().zip(self.seats()).collect();
        each.sort_by(|a, b| b.0.total_cmp(a.0));
        each.into_iter().map(|(_, seat)| seat.centre()).collect()
    }

    /// Its Γ, if it reaches case A's threshold.
    pub fn focal_gamma(&self) -> Option<f64> {
        self.merit.0.then_some(self.gamma)
    }

    pub fn is_better_than(&self, other: &Self) -> bool {
        self.merit > (other.merit.0, other.merit.1 * (1.0 + LEAST_GAIN))
    }

    pub fn is_clearly_better_than(&self, other: &Self) -> bool {
        self.merit > (other.merit.0, other.merit.1 * (1.0 + CLEAR_GAIN))
    }

    /// Without its idle electrodes.
    fn active(self) -> Self {
        let (columns, currents_a) = self.columns.into_iter().zip(self.currents_a).filter(|of| of.1 != 0.0).unzip();
        Self { columns, currents_a, ..self }
    }
}

pub(super) struct Search<'a> {
    room: &'a Room<'a>,
    limiter: &'a Limiter,
    spread: &'a [Seat],
}

impl<'a> Search<'a> {
    pub fn new(room: &'a Room<'a>, limiter: &'a Limiter, spread: &'a [Seat]) -> Self {
        Self { room, limiter, spread }
    }

    /// The best choice among a layout's seats and those all over the scalp that are apart from them.
    pub fn exchange(&self, model: &Model, layout: Option<&Layout>) -> Option<Layout> {
        let mut columns = Vec::new();
        for seat in layout.into_iter().flat_map(Layout::seats).chain(self.spread) {
            self.add(model, &mut columns, seat.clone());
        }
        // The layout's own seats come first, and its currents may be a little off on a newer model.
        let own = layout.and_then(|layout| {
            best(model, columns.get(..layout.columns.len())?.to_vec(), layout.direction, &layout.currents_a, TRYING)
        });
        let known = own.as_ref().map_or(&[][..], |own| &own.currents_a);
        let chosen = best(model, columns, None, known, CHOOSING);
        let both = own.into_iter().chain(chosen);
        both.reduce(|own, chosen| if chosen.is_better_than(&own) { chosen } else { own }).map(Layout::active)
    }

    /// The layout at or beside some places, without those that have no room.
    pub fn starting_at(&self, model: &Model, places: &[WorldPoint]) -> Option<Layout> {
        let mut columns = Vec::new();
        for &place in places {
            let sides = [[1., 0., 0.], [0., 1., 0.], [0., 0., 1.]].into_iter().flat_map(|way| [Vec3(way), -Vec3(way)]);
            let steps = DETOURS_MM.into_iter().flat_map(|mm| sides.clone().map(move |side| side * mm));
            steps.filter_map(|step| self.room.seat(place + step)).any(|seat| self.add(model, &mut columns, seat));
        }
        best(model, columns, None, &[], CHOOSING).map(Layout::active)
    }

    /// Moves the electrodes by steps of each length for as long as that gains anything.
    pub fn refine(&self, model: &Model, mut layout: Layout, steps_mm: &[f64]) -> Layout {
        for &step_mm in steps_mm {
            let is_few = layout.columns.len() <= FEW;
            let (bearings, sweeps) = EFFORT[usize::from(!is_few)];
            for sweep in 0..sweeps {
                // Each sweep turns its bearings, to get along the edges of what is allowed.
                let steps = |seat: &Seat| -> Vec<Vec3> {
                    let turn = |index: usize| TAU * (index as f64 + 0.382 * sweep as f64) / bearings as f64;
                    (0..bearings).map(|index| seat.step(step_mm, turn(index))).collect()
                };
                let before = layout.clone();
                for index in 0..layout.columns.len() {
                    let mut moves = steps(&layout.columns[index].seat).into_iter();
                    let better =
                        moves.find_map(|step| improved(model, &layout, self.pushed(model, &layout, index, step)?));
                    layout = better.unwrap_or(layout);
                }
                if is_few && !layout.is_better_than(&before) {
                    layout = self.two_at_once(model, &layout, steps).unwrap_or(layout);
                }
                if !layout.is_better_than(&before) {
                    break;
                }
            }
        }
        layout.active()
    }

    /// A layout's electrodes after one takes a step, as do those in its way.
    fn pushed(&self, model: &Model, layout: &Layout, index: usize, step: Vec3) -> Option<Vec<Arc<Column>>> {
        let mut columns = layout.columns.clone();
        columns[index] = self.stepped(model, &columns[index], step)?;
        for other in (0..columns.len()).filter(|&other| other != index) {
            if !self.room.are_apart(&columns[index].seat, &columns[other].seat) {
                columns[other] = self.stepped(model, &columns[other], step)?;
            }
        }
        self.are_apart(&columns).then_some(columns)
    }

    /// The first gain from a step of one electrode with a whole or a half step of another.
    fn two_at_once(&self, model: &Model, layout: &Layout, steps: impl Fn(&Seat) -> Vec<Vec3>) -> Option<Layout> {
        let moved = |column: &Arc<Column>| -> Vec<Arc<Column>> {
            let steps = steps(&column.seat).into_iter().flat_map(|step| [step, step * 0.5]);
            steps.filter_map(|step| self.stepped(model, column, step)).collect()
        };
        let moved: Vec<_> = layout.columns.iter().map(moved).collect();
        (0..moved.len()).flat_map(|one| (0..one).map(move |other| (one, other))).find_map(|(one, other)| {
            moved[one].iter().flat_map(|own| moved[other].iter().map(move |theirs| (own, theirs))).find_map(|pair| {
                let mut columns = layout.columns.clone();
                (columns[one], columns[other]) = (pair.0.clone(), pair.1.clone());
                self.are_apart(&columns).then(|| improved(model, layout, columns))?
            })
        })
    }

    fn stepped(&self, model: &Model, column: &Column, step: Vec3) -> Option<Arc<Column>> {
        self.column(model, self.room.seat(column.seat.centre() + step)?)
    }

    fn column(&self, model: &Model, seat: Seat) -> Option<Arc<Column>> {
        let most_ma = self.limiter.most_ma(seat.centre());
        (most_ma > 0.0).then(|| Arc::new(model.column(seat, most_ma)))
    }

    /// Adds an electrode if it may carry current and is apart from the others, and tells whether it did.
    fn add(&self, model: &Model, columns: &mut Vec<Arc<Column>>, seat: Seat) -> bool {
        let is_apart = columns.iter().all(|other| self.room.are_apart(&seat, &other.seat));
        is_apart && self.column(model, seat).map(|column| columns.push(column)).is_some()
    }

    fn are_apart(&self, columns: &[Arc<Column>]) -> bool {
        (0..columns.len())
            .all(|one| columns[..one].iter().all(|other| self.room.are_apart(&columns[one].seat, &other.seat)))
    }
}

/// The layout of some moved electrodes, if it beats the one that they came from.
fn improved(model: &Model, from: &Layout, columns: Vec<Arc<Column>>) -> Option<Layout> {
    best(model, columns, from.direction, &from.currents_a, TRYING).filter(|moved| moved.is_better_than(from))
}

/// The best currents through some electrodes. `known` are currents to start from, at the first of them.
fn best(
    model: &Model,
    columns: Vec<Arc<Column>>,
    direction: Option<Direction>,
    known: &[f64],
    (gap, nodes): (f64, u64),
) -> Option<Layout> {
    if columns.len() < 2 {
        return None;
    }
    let (task, problem) = (model.task, model.problem(&Vec::from_iter(columns.iter().map(Arc::as_ref)), direction)?);
    let mut start = known.to_vec();
    start.resize(columns.len(), 0.0);
    let known = if known.is_empty() { Vec::new() } else { vec![start] };
    let optimum = Exact::new(gap, nodes).ok()?.solve(&problem, &[task.case], task.channels, &known).ok()?.pop()?;
    let (figures, currents_a) = (problem.figures(&optimum.currents_a), optimum.currents_a);
    let is_focal = task.case == Case::A && problem.status(task.case, figures.gamma) == Status::Ok;
    let direction = model.is_aimless().then(|| problem.foci()[0].density(&currents_a).direction()).flatten();
    Some(Layout {
        columns,
        currents_a,
        gamma: figures.gamma,
        merit: (is_focal, if is_focal { figures.theta } else { figures.gamma }),
        direction,
    })
}
