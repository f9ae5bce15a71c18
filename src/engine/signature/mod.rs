//! Bit-parallel simulation (Krishnaswamy et al. §5.1 and 5.2): on random patterns, with 95%
//! intervals, or on all patterns where they are few.

mod average;
mod crew;
mod damage;
mod draws;
mod enumerate;
mod interval;
mod kernel;
mod lifetime;
mod long_run;
mod machine;
mod observe;
mod patterns;
mod player;
mod ports;
mod proof;
mod pulses;
mod random;
mod rare;
mod rounds;
mod signals;
mod space;
mod strikes;
#[cfg(test)]
mod tests;

use std::slice::from_ref;

use self::{
    draws::Draws,
    kernel::{LANES, Simd},
    observe::{Subject, nested},
    ports::Ports,
    rounds::{Job, expected_samples},
};
pub(crate) use self::{interval::bounded_mean, patterns::runs};
use super::{Answer, Moment, Offer, Problem, Sampling, Task, Watch};
use crate::{
    budget::Budget,
    diag::{Error, Result},
};

/// The most operations that one word of samples may take: some minutes.
const MOST_PER_WORD: f64 = 1e11;
/// Masks over more frames than this take too much memory, so upsets are followed one frame at a time.
const MOST_MASKED_FRAMES: u64 = 32;
/// The cycles that stand for a time that only sampling can tell, in predicting its cost.
const NOMINAL_CYCLES: u64 = 32;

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
    let nodes = ports.nodes();
    let reach = |at: Moment| match at {
        _ if ports.latches.is_empty() => nodes,
        Moment::Cycle(cycle) => nodes * (cycle as f64 + 1.0),
        Moment::LongRun => nodes * long_run::nominal(&problem.model, sampling.warmup).cycles(),
    };
    let observing = |subject: Subject, frames: Option<u64>| {
        let frames = frames.unwrap_or(NOMINAL_CYCLES) as f64;
        let approximate = sampling.approximate_masks;
        let masked = if approximate { frames } else { frames.min(MOST_MASKED_FRAMES as f64) };
        let masks = subject.cost(ports.gates, masked, approximate);
        reach(Moment::LongRun) + nodes * (frames - masked) + masks
    };
    let watching = |subject, watch| -> Result<f64> {
        Ok(observing(subject, frames(problem, watch, sampling)?))
    };
    let per_word = match &problem.task {
        Task::Each { at, .. } => reach(*at),
        Task::Any { cycles, .. } => match reach(Moment::Cycle(cycles.saturating_sub(1))) {
            run if run <= signals::LONG_RUN => run,
            run if Draws::noise_hazard(&problem.model, &ports) > strikes::MOST_HAZARD => run,
            _ => signals::LONG_RUN,
        },
        Task::Lifetime { .. } => reach(Moment::Cycle(NOMINAL_CYCLES)),
        Task::Joint { given, bits, at } => {
            patterns::check_table(given.len() + bits.len(), budget)?;
            (reach(*at) + 2.0 * LANES as f64) * (given.len() as f64).exp2()
        }
        Task::Influence { .. } => return Err(Task::no_derivatives()),
        Task::States => reach(Moment::LongRun) + 30.0 * LANES as f64,
        Task::Testability { taps, watch } => watching(Subject::Taps(taps), watch)?,
        Task::Upsets { rows, watch } => watching(Subject::Upsets(rows), watch)?,
        Task::Pulses(exposure) => reach(Moment::LongRun) + pulses::cost(exposure),
        Task::Latency { upsets, .. } => observing(Subject::Upsets(from_ref(upsets)), None),
        Task::Persistence { upsets, frames, .. } => {
            observing(Subject::Upsets(from_ref(upsets)), Some(*frames))
        }
    };
    check_length(per_word)?;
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

fn check_length(per_word: f64) -> Result<()> {
    if per_word > MOST_PER_WORD {
        let message = format!("simulating {LANES} samples would take {per_word:.1e} operations");
        return Err(Error::limit(message).hint("ask about fewer cycles, frames or inputs"));
    }
    Ok(())
}

fn sample(problem: &Problem, job: &Job) -> Result<Answer> {
    let model = &problem.model;
    let observe = |subject, watch: &Watch| match frames(problem, watch, job.sampling)? {
        Some(frames) if frames <= MOST_MASKED_FRAMES || job.sampling.approximate_masks => {
            observe::sample(model, subject, &watch.outputs, frames as usize, job)
        }
        _ => nested::rates(model, subject, watch, job),
    };
    match &problem.task {
        Task::Each { bits, at } => signals::each(model, bits, *at, job),
        Task::Any { bits, cycles } => signals::any(model, bits, *cycles, job),
        Task::Joint { given, bits, at } => patterns::joint(model, given, bits, *at, job),
        Task::Influence { .. } => Err(Task::no_derivatives()),
        Task::Lifetime { bits } => lifetime::lifetime(model, bits, job),
        Task::Latency { upsets, outputs } => nested::latency(model, upsets, outputs, job),
        Task::Persistence { upsets, outputs, frames } => {
            nested::persistence(model, upsets, outputs, *frames, job)
        }
        Task::Pulses(exposure) => pulses::sample(model, exposure, job),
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
            Subject::Upsets(from_ref(upsets)).ports(model, outputs, &[])
        }
        Task::Pulses(exposure) => pulses::ports(model, exposure),
        Task::States => Ports::new(model, model.latches.iter().map(|latch| latch.now), &[]),
        Task::Testability { taps, watch } => Subject::Taps(taps).ports(model, &watch.outputs, &[]),
        Task::Upsets { rows, watch } => Subject::Upsets(rows).ports(model, &watch.outputs, &[]),
    }
}

/// The frames to simulate. Without latches, nothing outlasts the first.
fn frames(problem: &Problem, watch: &Watch, sampling: &Sampling) -> Result<Option<u64>> {
    match watch.frames {
        _ if problem.model.latches.is_empty() => Ok(Some(1)),
        Some(0) => Err(Error::invalid("`frames` must be at least 1")),
        None if sampling.approximate_masks => {
            Err(Error::unsupported("approximate masks need a fixed number of frames")
                .hint("give `frames:`, or leave `odc:` out"))
        }
        frames => Ok(frames),
    }
}
