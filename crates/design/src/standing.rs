//! What each head gives up for a common montage, and how such a montage does in a head that it was not made for.

use aldini_fault::{Blame, Result};
use aldini_model::heads::{HeadFigures, InHead};
use aldini_model::montage::{Case, Method, Montage, Status};
use aldini_optimize::{Exact, Limits, OptimizeError, Optimum};
use rayon::prelude::*;

use crate::ceilings::Watch;
use crate::goal::{Brief, explain};
use crate::head::{self, Head};

/// A montage that still breaks a ceiling after so many rounds is no yardstick.
const MOST_ROUNDS: usize = 12;

/// One goal's montages in each of a brief's heads.
pub(crate) struct Comparison<'a> {
    pub brief: &'a Brief<'a>,
    pub goal: usize,
    pub stimulator: &'a Limits,
    /// Whether the heads are different people's, so that leaving one out foretells how a new person would fare.
    pub leaves_out: bool,
}

/// The optima that a montage is held against in one head.
struct Yardsticks {
    own: Vec<Optimum>,
    of_the_others: Vec<Optimum>,
}

impl Comparison<'_> {
    /// Gives montages, sorted by channel count, their figures in each head.
    pub fn add_to(&self, montages: &mut [Montage]) -> Result<()> {
        let brief = self.brief;
        for same_count in montages.chunk_by_mut(|a, b| a.channels == b.channels) {
            let each = (0..brief.heads.len()).into_par_iter().map(|at| self.yardsticks(at, same_count));
            let yardsticks = each.collect::<Vec<_>>().into_iter().collect::<Result<Vec<_>>>()?;
            for montage in same_count {
                let in_heads = |currents: Vec<f64>| {
                    let each = brief.heads.iter().zip(&yardsticks);
                    each.map(|(head, own)| self.figures(head, own, montage, &currents)).collect::<Result<Vec<_>>>()
                };
                let exact = in_heads(brief.amperes(&montage.currents_ma))?;
                let typed = montage.rounded.as_ref().map(|rounded| in_heads(brief.amperes(&rounded.currents_ma)));
                montage.heads = exact;
                if let Some((rounded, typed)) = montage.rounded.as_mut().zip(typed) {
                    rounded.heads = typed?;
                }
            }
        }
        Ok(())
    }

    fn yardsticks(&self, at: usize, montages: &[Montage]) -> Result<Yardsticks> {
        let (brief, channels) = (self.brief, montages[0].channels);
        let cases = Vec::from_iter(
            [Case::A, Case::B].into_iter().filter(|&case| montages.iter().any(|montage| judged_as(montage) == case)),
        );
        let known: Vec<_> = montages.iter().map(|montage| brief.amperes(&montage.currents_ma)).collect();
        let mut others = Vec::from_iter(brief.heads);
        let own = self.best(&[others.remove(at)], &cases, channels, &known)?;
        if !self.leaves_out || montages.iter().all(|montage| montage.method != Method::Optimal) {
            return Ok(Yardsticks { own, of_the_others: Vec::new() });
        }
        // The common montages have seen the head that is left out, so this search must not start from them.
        Ok(Yardsticks { own, of_the_others: self.best(&others, &brief.search.cases, channels, &[])? })
    }

    /// The optima for some heads that keep their ceilings at every place, if there are any.
    fn best(&self, heads: &[&Head], cases: &[Case], channels: usize, known: &[Vec<f64>]) -> Result<Vec<Optimum>> {
        let (name, mut watch) = (self.brief.goals[self.goal][0].spec.goal(), Watch::of_heads(heads));
        let mut search = |exact: &Exact| {
            for _ in 0..MOST_ROUNDS {
                let problem = head::for_all(heads, self.goal, watch.limits(self.stimulator)?);
                let optima = match problem.and_then(|problem| exact.solve(&problem, cases, channels, known)) {
                    Err(OptimizeError::NoMontage) => break,
                    optima => optima.map_err(|error| explain(name, error))?,
                };
                let currents: Vec<_> = optima.iter().map(|optimum| optimum.currents_a.clone()).collect();
                if !watch.inspect(&currents)?.iter().any(|exposure| exposure.breaks_a_ceiling) {
                    return Ok(optima);
                }
            }
            Ok(Vec::new())
        };
        if Watch::of_heads(heads).is_partial() {
            // Short searches find most of the places at which the ceilings bind.
            search(&Exact::new(1e-2, 1).failed("the ceilings")?)?;
        }
        search(&self.brief.search.exact.with_overtime(1))
    }

    fn figures(&self, head: &Head, against: &Yardsticks, montage: &Montage, currents: &[f64]) -> Result<HeadFigures> {
        let of_case = |optima: &[Optimum], case: Case| {
            let optimum = optima.iter().find(|optimum| optimum.case == case);
            optimum.map(|optimum| self.in_head(head, &optimum.currents_a)).transpose()
        };
        let case = judged_as(montage);
        let own_best = of_case(&against.own, case)?;
        let measure = |figures: InHead| if case == Case::A { figures.theta } else { figures.gamma };
        let shared = |mut figures: InHead| {
            figures.share_of_own_best = own_best.map(|best| measure(figures) / measure(best));
            figures
        };
        let common = shared(self.in_head(head, currents)?);
        let mut figures = HeadFigures::new(head.name.clone(), head.goals[self.goal].1, common);
        figures.own_best = own_best;
        if montage.method == Method::Optimal {
            figures.left_out = of_case(&against.of_the_others, montage.case)?.map(shared);
        }
        Ok(figures)
    }

    fn in_head(&self, head: &Head, currents: &[f64]) -> Result<InHead> {
        let (problem, mut own) = (&head.goals[self.goal].0.problem, InHead::default());
        let figures = problem.figures(currents);
        (own.gamma, own.theta, own.angle_deg) = (figures.gamma, figures.theta, figures.angle_deg);
        let with_tensors = || head.electric[self.goal].as_ref().map(|gauge| gauge.read(currents));
        own.field_v_m = head.v_m_per_a_m2.map(|ratio| ratio * figures.gamma).or_else(with_tensors);
        own.reaches_threshold = problem.status(Case::A, figures.gamma) == Status::Ok;
        own.share_of_ceiling = head.shares_of_ceilings(currents)?.into_iter().flatten().reduce(f64::max);
        Ok(own)
    }
}

/// A montage that misses case A's threshold is the most intense one.
fn judged_as(montage: &Montage) -> Case {
    if montage.status == Status::Ok { montage.case } else { Case::B }
}
