//! The options of `epp` and `acsem`, and the signal probabilities that they start from.

use super::{Engine, Options, Plan, Query, reduce, watched_wires};
use crate::{
    circuit::{Circuit, Wire},
    diag::Result,
    engine::{
        Moment, Offer, Problem, Task,
        estimate::{self, Depth, Estimator, Probe},
    },
    logic::Lit,
    num::Number,
};

/// The share of errors that `acsem` may lose on a path, unless `precision` says.
const TOLERATED: f64 = 0.001;
/// Signal probabilities that take more operations than this are sampled, so many times.
const CHEAP: f64 = 2e7;
const SAMPLES: u64 = 8192;
/// Waiting for a proven steady state would take far longer than the heuristic itself.
const WARMUP: u64 = 128;

pub(super) fn epp<'a>(problem: &'a Problem, options: &Options) -> Result<Offer<'a>> {
    offer(problem, Estimator::Epp, options)
}

pub(super) fn acsem<'a>(problem: &'a Problem, options: &Options) -> Result<Offer<'a>> {
    offer(problem, Estimator::Acsem(depth(options)), options)
}

fn offer<'a>(problem: &'a Problem, estimator: Estimator, options: &Options) -> Result<Offer<'a>> {
    let probe =
        Probe { find: &|bits| probe(problem, bits, options), always: options.samples.is_some() };
    let offer = estimate::offer(problem, estimator, probe, &options.budget)?;
    if let Some((most, cost)) = options.operations.zip(offer.cost) {
        options.budget.with_allowance(most).afford(cost)?;
    }
    Ok(offer)
}

/// The wires along the `count` paths that mask least, each with the share of errors that it passes.
pub(crate) fn least_masked(
    circuit: &Circuit,
    count: usize,
    options: &Options,
) -> Result<Vec<(Vec<Wire>, f64)>> {
    let options = &Options { engine: Engine::Acsem, ..options.clone() };
    let problem = reduce(circuit, Query::Testability, options)?;
    let Task::Testability { taps, .. } = &problem.task else { return Ok(Vec::new()) };
    let wires =
        watched_wires(circuit, Query::Testability, options)?.into_iter().map(|(_, wire)| wire);
    let wires: hashbrown::HashMap<Lit, Wire> = taps.iter().copied().zip(wires).collect();
    let probe =
        Probe { find: &|bits| probe(&problem, bits, options), always: options.samples.is_some() };
    let paths = estimate::least_masked(&problem, depth(options), count, probe, &options.budget)?;
    let named = |taps: Vec<Lit>| taps.iter().filter_map(|tap| wires.get(tap).copied()).collect();
    Ok(paths.into_iter().map(|(taps, passed)| (named(taps), passed)).collect())
}

fn depth(options: &Options) -> Depth {
    options.depth.map_or(Depth::Tolerating(options.precision.unwrap_or(TOLERATED)), Depth::Gates)
}

fn probe(problem: &Problem, bits: Vec<Lit>, options: &Options) -> Result<Vec<f64>> {
    let task = Task::Each { bits, at: Moment::LongRun };
    let problem = Problem { model: problem.model.clone(), task, exact: false };
    let Options { seed, warmup, samples, precision, operations, budget, .. } = options.clone();
    let usual = Options { seed, warmup, samples, budget, ..Options::default() };
    let plan = if precision == Some(0.0) {
        Plan::choose(&problem, &Options { precision, operations, ..usual })?
    } else {
        let usual = Options { engine: Engine::Signature, ..usual };
        let few = Options { operations: Some(CHEAP), precision: Some(0.0), ..usual.clone() };
        let is_free_running = !problem.model.latches.is_empty() && problem.model.period <= 1;
        let warmup = warmup.or(is_free_running.then_some(WARMUP));
        let sampled = Options { samples: samples.or(Some(SAMPLES)), warmup, ..usual };
        Plan::choose(&problem, &few).or_else(|_| Plan::choose(&problem, &sampled))?
    };
    Ok(plan.run(&options.budget)?.values.iter().map(Number::value).collect())
}
