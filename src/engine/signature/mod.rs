//! Bit-parallel simulation (Krishnaswamy et al. §5.1 and 5.2): on random patterns, with 95%
//! intervals, or on all patterns where they are few.

mod crew;
mod draws;
mod enumerate;
mod interval;
mod kernel;
mod long_run;
mod machine;
mod observe;
mod patterns;
mod ports;
mod proof;
mod random;
mod rare;
mod rounds;
mod signals;
mod space;
#[cfg(test)]
mod tests;

use self::{
    kernel::{LANES, Simd},
    observe::Subject,
    ports::Ports,
    rounds::{Job, expected_samples},
};
use super::{Answer, Moment, Offer, Problem, Sampling, Task, Watch};
use crate::{
    budget::Budget,
    diag::{Error, Result},
};

/// The most operations that one word of samples may take: some minutes.
const MOST_PER_WORD: f64 = 1e11;

/// A plan to answer by sampling.
pub(crate) fn offer<'a>(
    problem: &'a Problem,
    sampling: &Sampling,
    budget: &Budget,
) -> Result<Offer<'a>> {
    offer_on(Simd::chosen()?, problem, sampling, budget)
}

/// A plan to answer without sampling, by simulating every pattern of the random bits.
pub(crate) fn enumeration_offer<'a>(problem: &'a Problem, budget: &Budget) -> Result<Offer<'a>> {
    enumerate::offer(problem, budget, Simd::chosen()?)
}

fn offer_on<'a>(
    simd: Simd,
    problem: &'a Problem,
    sampling: &Sampling,
    budget: &Budget,
) -> Result<Offer<'a>> {
    if problem.exact {
        return Err(Error::unsupported("sampling gives no exact result"));
    }
    let ports = cone(problem);
    let nodes = (ports.gates + ports.count + 1) as f64;
    let reach = |at: Moment| match at {
        _ if ports.latches.is_empty() => nodes,
        Moment::Cycle(cycle) => nodes * (cycle as f64 + 1.0),
        Moment::LongRun => nodes * long_run::nominal(sampling.warmup).cycles(),
    };
    let observing = |subject: Subject, watch: &Watch| -> Result<f64> {
        let frames = frames(problem, watch)? as f64;
        Ok(reach(Moment::LongRun) + subject.cost(ports.gates, frames, sampling.approximate_masks))
    };
    let per_word = match &problem.task {
        Task::Each { at, .. } => reach(*at),
        Task::Any { cycles, .. } => reach(Moment::Cycle(cycles.saturating_sub(1))),
        Task::Joint { given, bits, at } => {
            patterns::check_table(given.len() + bits.len(), budget)?;
            (reach(*at) + 2.0 * LANES as f64) * (given.len() as f64).exp2()
        }
        Task::Influence { .. } => return Err(Task::no_derivatives()),
        Task::Lifetime { .. } | Task::Latency { .. } | Task::Persistence { .. } => {
            return Err(Error::unsupported("it does not answer this query"));
        }
        Task::States => reach(Moment::LongRun) + 30.0 * LANES as f64,
        Task::Testability { taps, watch } => observing(Subject::Taps(taps), watch)?,
        Task::Upsets { rows, watch } => observing(Subject::Upsets(rows), watch)?,
    };
    if per_word > MOST_PER_WORD {
        let message = format!("simulating {LANES} samples would take {per_word:.1e} operations");
        return Err(Error::limit(message).hint("ask about fewer cycles, frames or inputs"));
    }
    let (samples, sampling) = (expected_samples(sampling), sampling.clone());
    Ok(Offer {
        method: format!("simulate random vectors, {LANES} at a time with {}", simd.name()),
        cost: Some(per_word * (samples / LANES as f64).ceil()),
        sizes: vec![
            ("gates", ports.gates as f64),
            ("random bits", (ports.count - ports.held()) as f64),
            ("samples", samples.ceil()),
        ],
        run: Box::new(move |budget| sample(problem, &Job { sampling: &sampling, budget, simd })),
    })
}

fn sample(problem: &Problem, job: &Job) -> Result<Answer> {
    let model = &problem.model;
    let observe = |subject, watch: &Watch| {
        observe::sample(model, subject, &watch.outputs, frames(problem, watch)?, job)
    };
    match &problem.task {
        Task::Each { bits, at } => signals::each(model, bits, *at, job),
        Task::Any { bits, cycles } => signals::any(model, bits, *cycles, job),
        Task::Joint { given, bits, at } => patterns::joint(model, given, bits, *at, job),
        Task::Influence { .. } => Err(Task::no_derivatives()),
        Task::Lifetime { .. } | Task::Latency { .. } | Task::Persistence { .. } => {
            Err(Error::unsupported("it does not answer this query"))
        }
        Task::States => patterns::states(model, job),
        Task::Testability { taps, watch } => observe(Subject::Taps(taps), watch),
        Task::Upsets { rows, watch } => observe(Subject::Upsets(rows), watch),
    }
}

/// The part of the model that the task depends on.
fn cone(Problem { model, task, .. }: &Problem) -> Ports {
    match task {
        Task::Each { bits, .. }
        | Task::Any { bits, .. }
        | Task::Influence { bits, .. }
        | Task::Lifetime { bits } => Ports::new(model, bits.iter().copied(), &[]),
        Task::Joint { given, bits, .. } => Ports::new(model, bits.iter().copied(), given),
        Task::Latency { upsets, outputs } | Task::Persistence { upsets, outputs, .. } => {
            Subject::Upsets(std::slice::from_ref(upsets)).ports(model, outputs, &[])
        }
        Task::States => Ports::new(model, model.latches.iter().map(|latch| latch.now), &[]),
        Task::Testability { taps, watch } => Subject::Taps(taps).ports(model, &watch.outputs, &[]),
        Task::Upsets { rows, watch } => Subject::Upsets(rows).ports(model, &watch.outputs, &[]),
    }
}

/// The frames to simulate. Without latches, nothing outlasts the first.
fn frames(problem: &Problem, watch: &Watch) -> Result<usize> {
    match watch.frames {
        _ if problem.model.latches.is_empty() => Ok(1),
        Some(0) => Err(Error::invalid("`frames` must be at least 1")),
        Some(frames) => Ok(frames as usize),
        None => Err(Error::unsupported("simulation follows an upset for a fixed number of frames")
            .hint("give `frames:` for an upper bound")),
    }
}
