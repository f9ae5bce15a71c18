//! The heuristics that work from signal probabilities: `epp` and `acsem`.

mod acsem;
mod epp;
mod gates;
mod transfer;

use acsem::Passes;
use gates::{Gates, either};
use smallvec::{SmallVec, smallvec};

use super::{Effect, Offer, Problem, Task, Upset, Watch};
use crate::{
    budget::Budget,
    diag::{Error, Result},
    logic::Lit,
    num::Number,
};

/// Without a number of frames, latches are followed until they change by less than this share.
const SETTLED: f64 = 1e-6;
const MOST_FRAMES: u64 = 10_000;

/// Some gates, each with what happens to it.
type Disturbance = SmallVec<[(usize, Effect); 1]>;

/// Another way to find how often each of some bits is 1, for where the pins of gates are far from
/// independent.
pub(crate) struct Probe<'a> {
    pub find: &'a dyn Fn(Vec<Lit>) -> Result<Vec<f64>>,
    /// Whether to use it even where they are not.
    pub always: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Estimator {
    Epp,
    Acsem(Depth),
}

/// How many gates back from the outputs `acsem` looks.
#[derive(Clone, Copy)]
pub(crate) enum Depth {
    Gates(usize),
    /// So many that no longer path passes more than this share of errors.
    Tolerating(f64),
}

pub(crate) fn offer<'a>(
    problem: &'a Problem,
    estimator: Estimator,
    probe: Probe,
    budget: &Budget,
) -> Result<Offer<'a>> {
    let (gates, watch) = prepare(problem, probe, budget)?;
    let once: f64 = gates
        .all
        .iter()
        .filter(|gate| !gate.pins.is_empty())
        .map(|gate| gates.transfers[gate.transfer].cost())
        .sum();
    let mut sizes = vec![("gates", gates.all.len() as f64)];
    let (method, cost, depth) = match estimator {
        Estimator::Epp => (
            "take each error through its cone in four-valued logic",
            once * sizes[0].1.sqrt(),
            None,
        ),
        Estimator::Acsem(depth) => {
            let depth = depth.gates(&Passes::new(&gates), budget)?;
            sizes.push(("depth", depth as f64));
            ("multiply the masking of gates along paths", 4.0 * once, Some(depth))
        }
    };
    let run = move |budget: &Budget| {
        let passes = depth.map(|depth| (Passes::new(&gates), depth));
        let seen = |latches: &[f64], all: &[Disturbance]| match &passes {
            None => epp::seen(&gates, gates.weights(latches), all, budget),
            Some((passes, depth)) => {
                let flips = passes.seen(&gates.weights(latches), *depth, budget)?;
                let alone = |&(gate, effect): &(usize, Effect)| {
                    flips[gate] * changes(effect, gates.all[gate].one)
                };
                Ok(all.iter().map(|hits| hits.iter().map(alone).fold(0.0, either)).collect())
            }
        };
        let latches = later_frames(&gates, watch.frames, &seen)?;
        let values = answer(&problem.task, &gates, |all| seen(&latches, all))?;
        Ok(values.into_iter().map(Number::into_heuristic).collect::<Vec<_>>().into())
    };
    Ok(Offer { method: method.into(), cost: Some(cost), sizes, run: Box::new(run) })
}

/// The taps along the `count` paths that mask least, each with the share of errors that it passes.
pub(crate) fn least_masked(
    problem: &Problem,
    depth: Depth,
    count: usize,
    probe: Probe,
    budget: &Budget,
) -> Result<Vec<(Vec<Lit>, f64)>> {
    let (gates, _) = prepare(problem, probe, budget)?;
    let passes = Passes::new(&gates);
    let paths = passes.least_masked(depth.gates(&passes, budget)?, count, budget)?;
    let taps =
        |path: Vec<usize>| path.into_iter().map(|gate| Lit::of(gates.all[gate].node)).collect();
    Ok(paths.into_iter().map(|(path, passed)| (taps(path), passed)).collect())
}

impl Depth {
    fn gates(self, passes: &Passes, budget: &Budget) -> Result<usize> {
        match self {
            Self::Gates(depth) => Ok(depth),
            Self::Tolerating(share) => passes.depth_for(share, budget),
        }
    }
}

fn prepare<'a>(problem: &'a Problem, probe: Probe, budget: &Budget) -> Result<(Gates, &'a Watch)> {
    problem.task.check_untimed()?;
    let (Task::Testability { watch, .. } | Task::Upsets { watch, .. }) = &problem.task else {
        return Err(Error::unsupported(
            "it answers only `testability`, `ser` and `susceptibility`",
        ));
    };
    if problem.exact {
        return Err(Error::unsupported("a heuristic gives no exact result"));
    }
    let mut gates = Gates::new(&problem.model, &watch.outputs, budget)?;
    if probe.always || !gates.propagate(&problem.model) {
        let ones = (probe.find)(gates.all.iter().map(|gate| Lit::of(gate.node)).collect())?;
        gates.all.iter_mut().zip(ones).for_each(|(gate, one)| gate.one = one);
    }
    Ok((gates, watch))
}

/// The probability that an error which each latch takes at the end of the first frame is seen.
fn later_frames(
    gates: &Gates,
    frames: Option<u64>,
    seen: &impl Fn(&[f64], &[Disturbance]) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let flips: Vec<Disturbance> =
        gates.latches.iter().map(|latch| smallvec![(latch[1], Effect::Flip)]).collect();
    let mut latches = vec![f64::from(frames.is_some()); flips.len()];
    for _ in 1..frames.unwrap_or(MOST_FRAMES) {
        let earlier = seen(&latches, &flips)?;
        let has_settled = earlier.iter().zip(&latches).all(|(a, b)| (a - b).abs() <= SETTLED * a);
        latches = earlier;
        if has_settled {
            return Ok(latches);
        }
    }
    frames.map(|_| latches).ok_or_else(|| {
        Error::unsupported(format!(
            "its estimate has not settled after {MOST_FRAMES} frames; give `frames:`"
        ))
    })
}

fn answer(
    task: &Task,
    gates: &Gates,
    seen: impl Fn(&[Disturbance]) -> Result<Vec<f64>>,
) -> Result<Vec<Number>> {
    Ok(match task {
        Task::Upsets { rows, .. } => {
            let hits = |upset: &Upset| {
                upset.hits.iter().map(|&(tap, effect)| (gates.of(tap), effect)).collect()
            };
            let all: Vec<Disturbance> = rows.iter().flatten().map(hits).collect();
            Upset::weigh(rows, seen(&all)?.into_iter().map(Number::from))?
        }
        Task::Testability { taps, .. } => {
            let all: Vec<Disturbance> =
                taps.iter().map(|&tap| smallvec![(gates.of(tap), Effect::Flip)]).collect();
            let row = |(flip, seen): (&Disturbance, f64)| {
                let one = gates.all[flip[0].0].one;
                [one, (1.0 - one) * seen, one * seen, seen].map(Number::from)
            };
            all.iter().zip(seen(&all)?).flat_map(row).collect()
        }
        _ => Vec::new(),
    })
}

/// The probability that an effect changes a wire that is `one` so often.
fn changes(effect: Effect, one: f64) -> f64 {
    match effect {
        Effect::Flip => 1.0,
        Effect::Force(true) => 1.0 - one,
        Effect::Force(false) => one,
    }
}
