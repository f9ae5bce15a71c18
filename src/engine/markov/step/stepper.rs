//! Taking steps by the cheapest method, on all cores.

use hashbrown::DefaultHashBuilder;
use indexmap::IndexSet;
use rayon::prelude::*;

use super::{
    Fates, State, Step, WORKERS,
    cases::{self, Cases},
    contraction::{self, Contraction},
    lanes, order,
    symbolic::{MOST_DRAWS, Symbolic, WORK_PER_SAMPLE},
};
use crate::{
    budget::Budget,
    diag::{Error, Result},
    engine::{
        Model,
        markov::weight::{Weight, dearest, gather},
    },
};

/// So few cases are simulated without a try at diagrams.
const FEW_CASES: f64 = 512.0;
/// So are those of one wide draw, such as exclusive faults at many sites, with few others for each
/// of its outcomes; and those of a draw with a great many outcomes.
const FEW_OTHER_CASES: f64 = 16.0;
const MANY_OUTCOMES: usize = 1 << 12;
/// Under a longer workload, diagrams are tried first: they visit only the gates of one cycle's vector.
const LONGEST_SIMULATED_PERIOD: u64 = 1024;
/// The largest table of cases.
const MOST_CASE_BYTES: f64 = 4e8;
/// What diagrams may take before they must pay their way: they start with an empty cache.
const HEAD_START: f64 = 2e7;
/// Less work than this is not worth handing to another thread.
const LEAST_SHARE: f64 = 5e4;
/// A worker takes no fewer states than this, since it must first fill its cache.
const LEAST_STATES: usize = 256;
/// The order of the draws is first questioned after so much work, on so many states.
const FIRST_PATIENCE: u64 = 1 << 28;
const SAMPLES: usize = 6;
/// So many states are simulated before their successors are merged.
const BLEND_BATCH: usize = 1 << 12;

pub(in crate::engine::markov) struct Stepper<'a, W> {
    model: &'a Model,
    /// The one step that [`Self::fates`] takes.
    step: Step,
    budget: &'a Budget,
    /// The operations for one state without diagrams, which they must beat.
    ration: f64,
    order: Vec<usize>,
    /// The work after which the order is next questioned.
    patience: u64,
    /// How many states the workers have been given.
    taken: usize,
    /// Empty if diagrams are not worth trying, or have not paid their way.
    workers: Vec<Symbolic<'a, W>>,
    fallback: Option<Fallback<W>>,
}

/// A method whose cost is known in advance.
enum Fallback<W> {
    Lanes(Cases<W>),
    Contraction(Contraction<W>),
}

/// The operations for one state by simulation and by contraction; infinite where one cannot be used.
fn costs(model: &Model, step: &Step) -> [f64; 2] {
    let fits = cases::bytes(model, step) <= MOST_CASE_BYTES;
    let lanes = fits.then(|| lanes::cost(step, cases::count(model, step)));
    [lanes, contraction::cost(model, step)].map(|cost| cost.unwrap_or(f64::INFINITY))
}

fn suits_lanes(model: &Model, step: &Step) -> bool {
    let outcomes = step.draws.iter().map(|&(draw, _)| model.draws[draw].law.outcomes.len() + 1);
    let (widest, cases) = (outcomes.max().unwrap_or(1), cases::count(model, step));
    let others = if widest > MANY_OUTCOMES { FEW_CASES } else { FEW_OTHER_CASES };
    cases <= FEW_CASES.max(others * widest as f64) && costs(model, step)[0].is_finite()
}

impl<'a, W: Weight> Stepper<'a, W> {
    /// Takes a step that has not been trimmed.
    pub fn new(model: &'a Model, mut step: Step, budget: &'a Budget) -> Result<Self> {
        step.drop_unread_draws();
        let order = order::first(model, &step);
        let is_narrow = suits_lanes(model, &step) && model.period <= LONGEST_SIMULATED_PERIOD;
        let (step, workers) = (step.trimmed(), Vec::new());
        let ration = costs(model, &step).into_iter().fold(f64::INFINITY, f64::min);
        let mut stepper = Self {
            model,
            step,
            budget,
            ration,
            order,
            workers,
            patience: FIRST_PATIENCE,
            taken: 0,
            fallback: None,
        };
        if !is_narrow && stepper.order.len() <= MOST_DRAWS {
            stepper.hire()?;
        }
        Ok(stepper)
    }

    fn hire(&mut self) -> Result<()> {
        let mut worker = Symbolic::new(self.model, &self.order, self.budget)?;
        // That leaves out the merging of lanes by their successors, which can take thrice as long.
        worker.ration = (2.0 * self.ration) as u64;
        worker.diagrams.allowance = (HEAD_START + self.ration) as u64;
        (self.workers, self.taken) = (vec![worker; WORKERS], 0);
        Ok(())
    }

    /// Each time that the work of the diagrams has doubled, looks for a better order of the draws.
    fn reorder(&mut self) -> Result<()> {
        let noted = Vec::from_iter(self.workers.iter().flat_map(|worker| &worker.samples));
        let work = noted.len() as u64 * WORK_PER_SAMPLE;
        if work < self.patience {
            return Ok(());
        }
        let samples = Vec::from_iter((0..SAMPLES).map(|at| *noted[at * noted.len() / SAMPLES]));
        self.workers.iter_mut().for_each(|worker| worker.samples.clear());
        self.patience = 2 * work;
        if let Some(order) =
            order::improve::<W>(self.model, &self.step, &self.order, &samples, work, self.budget)?
        {
            self.order = order;
            self.hire()?;
        }
        Ok(())
    }

    /// Fewer operations than a state is likely to take.
    pub fn least_cost(&self) -> f64 {
        let work: u64 = self.workers.iter().map(|worker| worker.diagrams.work).sum();
        match self.workers.is_empty() {
            true if matches!(self.fallback, Some(Fallback::Contraction(_))) => 0.0,
            // Many states may share one fate.
            true if self.step.now.iter().any(|now| now.is_constant()) => 0.0,
            true => self.ration.min(1e9) / 2.0,
            // The first states fill the caches, and take longer than later ones.
            false => 200.0 + work as f64 / (2 * self.taken + 4 * self.batch()) as f64,
        }
    }

    /// The most states that [`Self::fates`] should be given at once.
    pub fn batch(&self) -> usize {
        if self.workers.is_empty() { 1 << 14 } else { WORKERS * LEAST_STATES }
    }

    /// The fates of `states`, in parts.
    pub fn fates(&mut self, states: &[State]) -> Result<Vec<Fates<W>>> {
        // States that differ only in latches that the step does not read have one fate.
        let unread = self.step.now.iter().enumerate().filter(|(_, now)| now.is_constant());
        let unread: State = unread.map(|(bit, _)| 1 << bit).sum();
        if unread == 0 {
            return self.distinct_fates(states);
        }
        let mut kinds = IndexSet::<State, DefaultHashBuilder>::default();
        let picks = Vec::from_iter(states.iter().map(|state| kinds.insert_full(state & !unread).0));
        let parts = self.distinct_fates(&Vec::from_iter(kinds))?;
        let rows =
            parts.iter().flat_map(|part| part.rows().enumerate().map(move |row| (part, row)));
        let (rows, marks, budget) = (Vec::from_iter(rows), self.step.marks.len(), self.budget);
        let copy = |picks: &[usize]| {
            let mut fates = Fates::<W>::default();
            for (part, (at, row)) in picks.iter().map(|&pick| &rows[pick]) {
                fates.next.extend_from_slice(&part.next[row.clone()]);
                fates.weights.extend_from_slice(&part.weights[row.clone()]);
                fates.marks.extend_from_slice(&part.marks[at * marks..][..marks]);
                fates.ends.push(fates.next.len());
                fates.check_room(budget)?;
            }
            budget.spend(5 * (fates.next.len() + fates.marks.len()) as u64).map(|()| fates)
        };
        picks.par_chunks(LEAST_STATES).map(copy).collect()
    }

    fn distinct_fates(&mut self, states: &[State]) -> Result<Vec<Fates<W>>> {
        self.reorder()?;
        self.taken += states.len();
        let (model, step, budget) = (self.model, &self.step, self.budget);
        if let Some(first) =
            self.workers.first_mut().filter(|_| model.period > LONGEST_SIMULATED_PERIOD)
        {
            first.diagrams.allowance =
                first.diagrams.allowance.saturating_add(lanes::least_cost(step));
        }
        let size = states.len().div_ceil(WORKERS).max(LEAST_STATES);
        let parts = self.workers.par_iter_mut().zip(states.par_chunks(size));
        let parts = parts.map(|(worker, states)| worker.fates(step, states, budget)).collect();
        if let Some(parts) = unless_outrun(&mut self.workers, parts)? {
            return Ok(parts);
        }
        let fallback = match &mut self.fallback {
            Some(fallback) => fallback,
            none => none.insert(Fallback::new(model, step, budget)?),
        };
        fallback.fates(model, step, states, budget)
    }

    /// For each of `steps`, one row: the fate of a state drawn from `shares`. They read no other
    /// draws than the stepper's own step.
    pub fn blends(&mut self, steps: &[Step], shares: &[(State, W)]) -> Result<Vec<Fates<W>>> {
        let (model, budget) = (self.model, self.budget);
        self.taken += steps.len() * shares.len();
        let least = LEAST_STATES.div_ceil(shares.len());
        let parts = steps.par_chunks(steps.len().div_ceil(WORKERS).max(least));
        let blend = |(worker, steps): (&mut Symbolic<W>, &[Step])| {
            steps.iter().map(|step| worker.blend(step, shares)).collect::<Result<Vec<_>>>()
        };
        let parts = self.workers.par_iter_mut().zip(parts).map(blend).collect();
        match unless_outrun(&mut self.workers, parts)? {
            Some(parts) => Ok(parts.into_iter().flatten().collect()),
            None => {
                steps.par_iter().map(|step| Fallback::blend(model, step, shares, budget)).collect()
            }
        }
    }
}

/// The parts that the workers have made; `None` if there are no workers, or one has taken longer
/// than another method would, which dismisses them all.
fn unless_outrun<T, W>(
    workers: &mut Vec<Symbolic<W>>,
    parts: Vec<Result<T>>,
) -> Result<Option<Vec<T>>> {
    if workers.iter().any(|worker| worker.diagrams.work > worker.diagrams.allowance) {
        workers.clear();
    }
    (!workers.is_empty()).then(|| parts.into_iter().collect()).transpose()
}

impl<W: Weight> Fallback<W> {
    fn new(model: &Model, step: &Step, budget: &Budget) -> Result<Self> {
        match costs(model, step) {
            [lanes, contraction] if contraction < lanes => {
                Ok(Self::Contraction(Default::default()))
            }
            [lanes, _] if lanes.is_finite() => Cases::of(model, step, budget).map(Self::Lanes),
            _ => Err(Error::limit(format!(
                "a cycle has {} random draws; the limit is {MOST_DRAWS}",
                step.draws.len()
            ))),
        }
    }

    fn fates(
        &mut self,
        model: &Model,
        step: &Step,
        states: &[State],
        budget: &Budget,
    ) -> Result<Vec<Fates<W>>> {
        match self {
            Self::Contraction(rows) => Ok(vec![rows.fates(model, step, states, budget)?]),
            Self::Lanes(cases) => {
                let worthwhile =
                    (LEAST_SHARE / lanes::cost(step, cases.span as f64)).ceil() as usize;
                let size = worthwhile.max(states.len() / 64).next_power_of_two();
                let parts = states.par_chunks(size);
                parts.map(|states| lanes::fates(step, cases, states, budget)).collect()
            }
        }
    }

    fn blend(
        model: &Model,
        step: &Step,
        shares: &[(State, W)],
        budget: &Budget,
    ) -> Result<Fates<W>> {
        let mut method = Self::new(model, step, budget)?;
        let (mut next, mut marks) = (Vec::new(), vec![W::zero(); step.marks.len()]);
        for batch in shares.chunks(BLEND_BATCH) {
            let states: Vec<State> = batch.iter().map(|&(state, _)| state).collect();
            let mut shares = batch.iter().map(|(_, share)| share);
            for part in method.fates(model, step, &states, budget)? {
                let price = 20 + dearest(shares.clone().take(part.ends.len()));
                budget.spend(price * (part.next.len() + part.marks.len()) as u64)?;
                let rows = part.rows().zip(part.marks.chunks(marks.len()));
                for ((row, own), share) in rows.zip(shares.by_ref()) {
                    next.extend(row.map(|at| (part.next[at], part.weights[at].times(share))));
                    marks.iter_mut().zip(own).for_each(|(sum, mark)| *sum += mark.times(share));
                }
            }
            gather(&mut next);
        }
        let ends = vec![next.len()];
        let (next, weights) = next.into_iter().unzip();
        Ok(Fates { next, weights, ends, marks })
    }
}
