//! Sequential circuits as Markov chains over their reachable states, in floats or rationals.
//!
//! A `step` gives the successors of states, a `chain` collects them, and `solve` does the algebra.
//! `machine` and `product` put each task in those terms.

mod chain;
mod explicit;
mod machine;
mod matrix;
mod product;
mod rare;
mod solve;
mod states;
mod step;
mod weight;
mod wide;

use bitvec::vec::BitVec;
pub(crate) use explicit::explicit;
use machine::{Machine, latches_behind};
use num_rational::BigRational;
use product::{Hits, Product, Scope};
use step::{State, Step};
use weight::Weight;
use wide::Wide;

use super::{Answer, Effect, Latch, Model, Offer, Problem, Task, Upset, Watch};
use crate::{
    diag::{Error, Result},
    logic::Lit,
    num::Number,
};

/// Every pattern of a joint distribution is a mark of its own.
const WIDEST_JOINT: usize = 12;

pub(crate) fn offer(problem: &Problem) -> Result<Offer<'_>> {
    let Problem { model, task, exact, .. } = problem;
    let (latches, copies) = latches_of(problem)?;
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
            if *exact {
                answer::<BigRational>(&machine, task)
            } else {
                answer::<Wide>(&machine, task)
            }
        }),
    })
}

/// The latches that matter to a problem, and how many copies of them a state holds. Fails if the
/// problem is not one for this engine.
fn latches_of(Problem { model, task, .. }: &Problem) -> Result<(Vec<Latch>, usize)> {
    task.check_untimed()?;
    let behind = |bits: &[&[Lit]]| latches_behind(model, bits.concat());
    let (latches, copies) = match task {
        Task::Each { bits, .. }
        | Task::Any { bits, .. }
        | Task::Joint { bits, .. }
        | Task::Lifetime { bits } => (behind(&[bits]), 1),
        Task::Influence { .. } => return Err(Task::no_derivatives()),
        Task::States => (model.latches.clone(), 1),
        Task::Testability { taps, watch: Watch { outputs, frames: None } } => {
            (behind(&[outputs, taps]), 2)
        }
        Task::Upsets { watch: Watch { outputs, frames: None }, .. }
        | Task::Latency { outputs, .. } => (behind(&[outputs]), 2),
        Task::Testability { .. }
        | Task::Upsets { .. }
        | Task::Persistence { .. }
        | Task::Pulses(_) => (model.latches.clone(), 2),
    };
    check_model(model, copies * latches.len())?;
    match task {
        Task::Joint { bits, .. } if bits.len() > WIDEST_JOINT => {
            Err(Error::limit(format!("a joint distribution has at most {WIDEST_JOINT} outputs")))
        }
        _ => Ok((latches, copies)),
    }
}

/// Fails unless the model can be run with states of so many `bits`.
fn check_model(model: &Model, bits: usize) -> Result<()> {
    let mut weights = model.draws.iter().flat_map(|draw| draw.law.weights());
    if model.latches.is_empty() {
        Err(Error::unsupported("it is for circuits with flip-flops"))
    } else if weights.any(|weight| weight.as_polynomial().is_some()) {
        Err(Error::unsupported("it takes no symbols among the probabilities"))
    } else if bits > State::BITS as usize {
        let limit = State::BITS;
        Err(Error::limit(format!("its states would have {bits} bits; the limit is {limit}")))
    } else {
        Ok(())
    }
}

fn answer<W: Weight>(machine: &Machine, task: &Task) -> Result<Answer> {
    let mut step = machine.step();
    let values: Vec<W> = match task {
        Task::Each { bits, at } => machine.averages(&Step { marks: bits.clone(), ..step }, *at)?,
        Task::Joint { bits, at, .. } => {
            step.marks = bits.iter().fold(vec![Lit::TRUE], |patterns, &bit| {
                let split = |pattern| [!bit, bit].map(|bit| step.logic.and(pattern, bit));
                patterns.into_iter().flat_map(split).collect()
            });
            machine.averages(&step, *at)?
        }
        Task::Any { bits, cycles } => machine.survival(bits, *cycles)?.into(),
        Task::Lifetime { bits } => return Ok(vec![duration(machine.lifetime::<W>(bits)?)?].into()),
        Task::Influence { .. } => return Err(Task::no_derivatives()),
        Task::States => {
            let row = |(state, share)| (bits_of(state, machine.latches.len()), probability(share));
            let (states, values) = machine.steady::<W>(&step)?.0.into_iter().map(row).unzip();
            return Ok(Answer { values, states });
        }
        Task::Testability { taps, watch } => {
            let (steady, ones) = machine.steady::<W>(&Step { marks: taps.clone(), ..step })?;
            let forces =
                taps.iter().flat_map(|&tap| [true, false].map(|to| (tap, Effect::Force(to))));
            let forces = Vec::from_iter(forces);
            let upsets = Vec::from_iter(forces.chunks(1));
            let seen =
                Product::new(machine, &steady, &upsets, &scope(&watch.outputs, watch.frames))?
                    .seen()?;
            let row = |(p1, seen): (W, &[W])| {
                [p1, seen[0].clone(), seen[1].clone(), W::sum(seen.iter().cloned())]
            };
            ones.into_iter().zip(seen.chunks(2)).flat_map(row).collect()
        }
        Task::Upsets { rows, watch } => {
            let scope = scope(&watch.outputs, watch.frames);
            let seen = follow::<W>(machine, rows.iter().flatten(), &scope)?.seen()?;
            return Ok(Upset::weigh(rows, seen.into_iter().map(probability))?.into());
        }
        Task::Latency { upsets, outputs } => {
            let mut values = Vec::new();
            for (seen, cycles) in
                follow::<W>(machine, upsets, &scope(outputs, None))?.latencies()?
            {
                values.extend([probability(seen), duration(cycles)?]);
            }
            return Ok(values.into());
        }
        Task::Persistence { upsets, outputs, frames } => {
            let product = follow(machine, upsets, &scope(outputs, Some(*frames)))?;
            product.persistence(product.mixed(upsets.iter().map(|upset| &upset.rate)), *frames)?
        }
        Task::Pulses(_) => return task.check_untimed().map(|()| Answer::default()),
    };
    Ok(Vec::from_iter(values.into_iter().map(probability)).into())
}

fn scope(outputs: &[Lit], frames: Option<u64>) -> Scope<'_> {
    Scope { outputs, later: frames.map(|frames| frames.saturating_sub(1)), merged: true }
}

/// The product machine of upsets that strike in the long run.
fn follow<'a, 'u, W: Weight>(
    machine: &Machine<'a>,
    upsets: impl IntoIterator<Item = &'u Upset>,
    scope: &Scope,
) -> Result<Product<'a, W>> {
    let hits: Vec<Hits> = upsets.into_iter().map(|upset| &upset.hits[..]).collect();
    Product::new(machine, &machine.steady(&machine.step())?.0, &hits, scope)
}

fn bits_of(state: State, width: usize) -> BitVec {
    (0..width).map(|bit| state >> bit & 1 == 1).collect()
}

/// Rounding may have pushed a float past 1.
fn probability<W: Weight>(weight: W) -> Number {
    if W::EXACT { weight.into() } else { weight.float().min(1.0).into() }
}

/// A number of cycles; `None` is for ever.
fn duration<W: Weight>(cycles: Option<W>) -> Result<Number> {
    match cycles {
        None => Ok(f64::INFINITY.into()),
        Some(cycles) if W::EXACT || cycles.float().is_finite() => Ok(cycles.into()),
        Some(_) => {
            Err(Error::limit("the time is finite, but too long for a float: try `exact: true`"))
        }
    }
}
