//! A step by variable elimination, for a machine with few latches and much noise.
//!
//! One sum on dense tables serves all the states that differ only in their last few latches.

use std::{rc::Rc, sync::Arc};

use hashbrown::HashMap;
use indexmap::IndexSet;

use super::{Fates, State, Step, cases::outcomes};
use crate::{
    budget::Budget,
    diag::{Error, Result},
    engine::{
        Law, Model, Moment, Problem, Task, dense,
        elimination::Program,
        markov::weight::{Weight, gather},
    },
    logic::Lit,
    num::Number,
};

/// The most results of a step, and the most that latches left open may add up to with them.
const WIDEST: usize = 20;
const WIDEST_DRAW: usize = 12;
/// The most operations of one sum.
const CEILING: f64 = 1e11;
/// A float below this may have lost terms to underflow.
const TINY: f64 = 1e-280;
/// Every case of so many fair coins has a weight above [`TINY`].
const MOST_COINS: f64 = 900.0;

/// The distinct bits that a step gives.
fn results(step: &Step) -> IndexSet<Lit> {
    step.roots().filter(|bit| !bit.is_constant()).map(Lit::plain).collect()
}

/// A guess at the operations that one state takes. `None` if the step has too many results, or a
/// draw that sets many bits in concert.
pub(super) fn cost(model: &Model, step: &Step) -> Option<f64> {
    let is_simple = |law: &Law| {
        law.width <= WIDEST_DRAW || law.outcomes.iter().all(|outcome| outcome.ones.len() == 1)
    };
    let width = results(step).len();
    (width <= WIDEST && step.draws.iter().all(|&(draw, _)| is_simple(&model.draws[draw].law)))
        .then(|| 100.0 * (1 << width) as f64 + 2e3 * step.logic.nodes().len() as f64)
}

/// The successors of a state, and the probability of each bit of [`Step::tallied`].
type Row<W> = (Vec<(State, W)>, Vec<W>);

/// The rows of one step that have been found, but not yet asked for.
#[derive(Default)]
pub(super) struct Contraction<W>(HashMap<State, Row<W>>);

impl<W: Weight> Contraction<W> {
    pub fn fates(
        &mut self,
        model: &Model,
        step: &Step,
        states: &[State],
        budget: &Budget,
    ) -> Result<Fates<W>> {
        let mut fates = Fates::default();
        for state in states {
            if !self.0.contains_key(state) {
                self.0.extend(rows(model, step, *state, budget)?);
                let entries: usize = self.0.values().map(|(next, _)| next.len()).sum();
                budget.fit((2 * entries * size_of::<(State, W)>()) as f64, "its chain")?;
            }
            let (next, tallies) = self.0.remove(state).unwrap_or_default();
            next.into_iter().for_each(|(next, weight)| fates.reach(step, next, weight));
            fates.end_row(tallies);
        }
        Ok(fates)
    }
}

/// The rows of `state` and of its neighbours.
fn rows<W: Weight>(
    model: &Model,
    step: &Step,
    state: State,
    budget: &Budget,
) -> Result<Vec<(State, Row<W>)>> {
    let open = WIDEST.saturating_sub(results(step).len()).min(step.now.len().div_ceil(2));
    let fixed = step.now.len() - open;
    let (mut own, mut replaced) = (Model::default(), Vec::new());
    for (draw, bits) in &step.draws {
        let draw = &model.draws[*draw];
        replaced.extend(bits.iter().copied().zip(own.draw(&draw.law, draw.role)));
    }
    let mut given: Vec<Lit> = (0..open).map(|_| own.logic.input()).collect();
    let latches = (0..fixed).map(|bit| Lit::constant(state >> bit & 1 == 1)).chain(given.clone());
    replaced.extend(step.now.iter().copied().zip(latches));
    let step = step.copied(own.logic, replaced);
    own.logic = step.logic.clone();
    let results = results(&step);
    given.reverse();
    let bits = results.iter().rev().copied().collect();
    let task = Task::Joint { given, bits, at: Moment::LongRun };
    let table = table(Problem { model: own, task, exact: W::EXACT }, budget)?;

    let place = |bit: Lit| (results.get_index_of(&bit.plain()), bit.is_inverted());
    let holds = |(at, inverted): (Option<usize>, bool), pattern: usize| {
        at.is_some_and(|at| pattern >> at & 1 == 1) != inverted
    };
    let (alive, tallied) = (place(step.alive), Vec::from_iter(step.tallied().map(place)));
    let next = Vec::from_iter(step.next.iter().rev().map(|&bit| place(bit)));
    let row = |(weights, last): (&[Number], State)| {
        let (mut onward, mut tallies) = (Vec::new(), vec![W::zero(); tallied.len()]);
        for (pattern, weight) in weights.iter().enumerate().filter(|(_, weight)| !weight.is_zero())
        {
            let weight = W::of(weight);
            budget.spend(50 + weight.cost() * tallied.len() as u64)?;
            let raised = tallies.iter_mut().zip(&tallied).filter(|(_, bit)| holds(**bit, pattern));
            raised.for_each(|(sum, _)| *sum += weight.clone());
            if holds(alive, pattern) {
                let push = |state: State, &bit| state << 1 | State::from(holds(bit, pattern));
                onward.push((next.iter().fold(0, push), weight));
            }
        }
        gather(&mut onward);
        Ok((
            state & !(State::MAX.unbounded_shl(fixed as u32)) | last.unbounded_shl(fixed as u32),
            (onward, tallies),
        ))
    };
    table.chunks(1 << results.len()).zip(0..).map(row).collect()
}

/// The answer to `problem`, in which no entry has underflowed.
fn table(mut problem: Problem, budget: &Budget) -> Result<Vec<Number>> {
    let table = solve(&problem, budget)?;
    let laws = || problem.model.draws.iter().map(|draw| &*draw.law);
    let least = |law| outcomes(law).map(|(weight, _)| weight.value()).fold(1.0, f64::min);
    if problem.exact || laws().map(least).product::<f64>() > TINY {
        return Ok(table);
    }
    // With all outcomes equally likely, an entry is 0 only if it is impossible.
    let coins: f64 = laws().map(|law| (outcomes(law).count() as f64).log2()).sum();
    for draw in &mut problem.model.draws {
        let mut law = Law::clone(&draw.law);
        let share = Number::from(1.0 / outcomes(&law).count() as f64);
        let weights = law.outcomes.iter_mut().map(|outcome| &mut outcome.weight);
        let possible = weights.chain([&mut law.quiet]).filter(|weight| !weight.is_zero());
        possible.for_each(|weight| *weight = share.clone());
        draw.law = Arc::new(law);
    }
    let is_lost = |(real, even): (&Number, Number)| real.value() < TINY && !even.is_zero();
    if coins > MOST_COINS || table.iter().zip(solve(&problem, budget)?).any(is_lost) {
        return Err(Error::limit("some of its transitions may be too rare for a float to hold"));
    }
    Ok(table)
}

fn solve(problem: &Problem, budget: &Budget) -> Result<Vec<Number>> {
    let program = Rc::new(Program::plan(problem, None, CEILING, budget)?);
    let offer = dense::offer(&program, budget)?;
    let cost = offer.cost.unwrap_or(CEILING);
    if cost > CEILING {
        return Err(Error::limit(format!("one cycle would take {cost:.1e} operations")));
    }
    budget.spend(cost as u64 + 20_000 * problem.model.logic.nodes().len() as u64)?;
    let values = (offer.run)(&budget.without_progress())?.values;
    budget.spend(30 * values.len() as u64).map(|()| values)
}
