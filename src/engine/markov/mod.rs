//! Sequential circuits as Markov chains over their reachable states, in floats or rationals.

mod chain;
mod components;
mod eliminate;
mod lanes;
mod product;
mod solve;
mod step;
mod weight;

use chain::{Chain, dot};
use num_rational::BigRational;
use step::{State, Step};
use weight::Weight;

use super::{Answer, Effect, Latch, Model, Moment, Offer, Problem, Role, Task, Upset};
use crate::{
    budget::Budget,
    diag::{Error, Result},
    logic::{Lit, Logic},
    num::Number,
};

/// Every combination of faults is a case of its own.
const MOST_NOISE_DRAWS: usize = 24;
/// Every pattern of a joint distribution is a mark of its own.
const WIDEST_JOINT: usize = 12;

pub(crate) fn offer(problem: &Problem) -> Result<Offer<'_>> {
    let Problem { model, task, exact, .. } = problem;
    let (latches, copies) = match task {
        Task::Each { bits, .. } | Task::Any { bits, .. } | Task::Joint { bits, .. } => {
            (latches_behind(model, bits), 1)
        }
        Task::Influence { .. } => return Err(Task::no_derivatives()),
        Task::Lifetime { .. } | Task::Latency { .. } | Task::Persistence { .. } => {
            return Err(Error::unsupported("it does not answer this query"));
        }
        Task::States => (model.latches.clone(), 1),
        Task::Testability { .. } | Task::Upsets { .. } => (model.latches.clone(), 2),
    };
    let noise = model.draws.iter().filter(|draw| draw.role == Role::Noise).count();
    if model.latches.is_empty() {
        return Err(Error::unsupported("it is for circuits with flip-flops"));
    } else if model
        .draws
        .iter()
        .flat_map(|draw| draw.law.weights())
        .any(|weight| weight.as_polynomial().is_some())
    {
        return Err(Error::unsupported("it takes no symbols among the probabilities"));
    } else if copies * latches.len() > State::BITS as usize {
        let bits = copies * latches.len();
        return Err(Error::limit(format!(
            "its states would have {bits} bits; the limit is {}",
            State::BITS
        )));
    } else if noise > MOST_NOISE_DRAWS {
        return Err(Error::limit(format!(
            "{noise} faults strike independently; the limit is {MOST_NOISE_DRAWS}"
        )));
    } else if matches!(task, Task::Joint { bits, .. } if bits.len() > WIDEST_JOINT) {
        return Err(Error::limit(format!(
            "a joint distribution has at most {WIDEST_JOINT} outputs"
        )));
    }
    Ok(Offer {
        method: format!(
            "solve the Markov chain of the {}",
            if copies == 2 { "product machine" } else { "reachable states" }
        ),
        cost: None,
        sizes: vec![
            ("state_bits", (copies * latches.len()) as f64),
            ("draws", model.draws.len() as f64),
        ],
        run: Box::new(move |budget| {
            let machine = Machine { model, latches, budget };
            if *exact { machine.answer::<BigRational>(task) } else { machine.answer::<f64>(task) }
        }),
    })
}

/// The latches that `bits` depend on, in this cycle or a later one.
fn latches_behind(model: &Model, bits: &[Lit]) -> Vec<Latch> {
    let mut found = Vec::<Latch>::new();
    loop {
        let cone =
            model.logic.cone(bits.iter().copied().chain(found.iter().map(|latch| latch.next)));
        let known = found.len();
        found = model.latches.iter().copied().filter(|latch| cone[latch.now.node()]).collect();
        if found.len() == known || found.len() > State::BITS as usize {
            return found;
        }
    }
}

struct Machine<'a> {
    model: &'a Model,
    latches: Vec<Latch>,
    budget: &'a Budget,
}

impl Machine<'_> {
    fn answer<W: Weight>(&self, task: &Task) -> Result<Answer> {
        let mut logic = self.model.logic.clone();
        let values: Vec<W> = match task {
            Task::Each { bits, at } => self.averages(logic, bits.clone(), *at)?,
            Task::Joint { bits, at, .. } => {
                let patterns = bits.iter().fold(vec![Lit::TRUE], |patterns, &bit| {
                    patterns
                        .into_iter()
                        .flat_map(|pattern| [logic.and(pattern, !bit), logic.and(pattern, bit)])
                        .collect()
                });
                self.averages(logic, patterns, *at)?
            }
            Task::Any { bits, cycles } => {
                let some = logic.any(bits.iter().copied());
                let chain = self.chain::<W>(logic, vec![some], !some, *cycles)?;
                let (mut shares, mut failed) = (reset_shares(&chain), W::zero());
                for _ in 0..*cycles {
                    failed += dot(&shares, &chain.marks[0]);
                    shares = chain.advance(&shares, self.budget)?;
                }
                vec![W::sum(shares), failed]
            }
            Task::Influence { .. } => return Err(Task::no_derivatives()),
            Task::Lifetime { .. } | Task::Latency { .. } | Task::Persistence { .. } => {
                return Err(Error::unsupported("it does not answer this query"));
            }
            Task::States => {
                let (states, shares): (Vec<State>, Vec<W>) =
                    self.steady(Vec::new())?.0.into_iter().unzip();
                let bits = |state: State| {
                    (0..self.latches.len()).map(|bit| state >> bit & 1 == 1).collect()
                };
                return Ok(Answer {
                    values: shares.into_iter().map(probability).collect(),
                    states: states.into_iter().map(bits).collect(),
                });
            }
            Task::Testability { taps, watch } => {
                let (steady, ones) = self.steady::<W>(taps.clone())?;
                let forces: Vec<_> = taps
                    .iter()
                    .flat_map(|&tap| [true, false].map(|to| (tap, Effect::Force(to))))
                    .collect();
                let seen =
                    product::seen(self.model, &steady, forces.chunks(1), watch, self.budget)?;
                let row = |(p1, seen): (W, &[W])| {
                    [p1, seen[0].clone(), seen[1].clone(), W::sum(seen.iter().cloned())]
                };
                ones.into_iter().zip(seen.chunks(2)).flat_map(row).collect()
            }
            Task::Upsets { rows, watch } => {
                let upsets = rows.iter().flatten().map(|upset| &upset.hits[..]);
                let seen = product::seen::<W>(
                    self.model,
                    &self.steady(Vec::new())?.0,
                    upsets,
                    watch,
                    self.budget,
                )?;
                return Ok(Upset::weigh(rows, seen.into_iter().map(probability))?.into());
            }
        };
        Ok(Vec::from_iter(values.into_iter().map(probability)).into())
    }

    /// The chain of the states within `depth` cycles of reset, which is state 0.
    fn chain<W: Weight>(
        &self,
        logic: Logic,
        marks: Vec<Lit>,
        alive: Lit,
        depth: u64,
    ) -> Result<Chain<W>> {
        let (now, next) = self.latches.iter().map(|latch| (latch.now, latch.next)).unzip();
        let reset =
            self.latches.iter().rev().fold(0, |state, latch| state << 1 | State::from(latch.reset));
        let step = Step::new(self.model, logic, [now, next, marks], alive);
        Chain::explore(&step, [reset].into_iter().collect(), depth, self.budget)
    }

    /// The probability that each of `marks` is 1.
    fn averages<W: Weight>(&self, logic: Logic, marks: Vec<Lit>, at: Moment) -> Result<Vec<W>> {
        let depth = if let Moment::Cycle(cycle) = at { cycle.saturating_add(1) } else { u64::MAX };
        let chain = self.chain(logic, marks, Lit::TRUE, depth)?;
        let shares = match at {
            Moment::LongRun => solve::long_run(&chain.transitions, self.budget)?,
            Moment::Cycle(cycle) => (0..cycle)
                .try_fold(reset_shares(&chain), |shares, _| chain.advance(&shares, self.budget))?,
        };
        Ok(chain.marks.iter().map(|mark| dot(&shares, mark)).collect())
    }

    /// The states that recur with their long-run shares, and the long-run probability of `marks`.
    fn steady<W: Weight>(&self, marks: Vec<Lit>) -> Result<(Shares<W>, Vec<W>)> {
        let chain = self.chain::<W>(self.model.logic.clone(), marks, Lit::TRUE, u64::MAX)?;
        let shares = solve::long_run(&chain.transitions, self.budget)?;
        let averages = chain.marks.iter().map(|mark| dot(&shares, mark)).collect();
        Ok((
            chain.states.into_iter().zip(shares).filter(|(_, share)| !share.is_zero()).collect(),
            averages,
        ))
    }
}

type Shares<W> = Vec<(State, W)>;

fn reset_shares<W: Weight>(chain: &Chain<W>) -> Vec<W> {
    (0..chain.states.len()).map(|state| if state == 0 { W::one() } else { W::zero() }).collect()
}

/// Rounding may have pushed a float past 1.
fn probability<W: Weight>(weight: W) -> Number {
    weight.as_float().map_or_else(|| weight.into(), |float| float.min(1.0).into())
}
