//! The vector on which a noisy circuit errs most often (Krishnaswamy et al., Table 4.3).

use indexmap::IndexMap;
use itertools::Itertools;

use super::{
    climb::Climber,
    cubes::Fate,
    detector::{Detector, Event},
    require_logic, spelt,
};
use crate::{
    analysis,
    circuit::Circuit,
    design::rates,
    diag::Result,
    engine::{Effect, Role, Task},
    logic::{Lit, Random},
    lower::{self, Options, Query},
    num::Number,
};

/// With at most so many inputs, every vector is tried.
const MOST_ENUMERATED: usize = 10;
const MOST_CLIMBS: usize = 64;
const CLIMBING_OPERATIONS: f64 = 2e9;
/// So many of the vectors that do best on single faults are compared on the true error.
const FINALISTS: usize = 6;
/// The neighbours of the best that are then tried, where faults often come together.
const NEIGHBOURS: usize = 96;

/// The result of [`most_sensitive`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MostSensitive {
    /// A bit string.
    pub vector: String,
    /// The probability of a wrong output on that vector.
    pub sensitivity: Number,
    /// The same on a random vector.
    pub average: Number,
    /// Whether every vector was tried. If not, a better one may exist.
    pub exhaustive: bool,
}

/// Searches for the input vector with the highest [`sensitivity`](crate::sensitivity).
pub fn most_sensitive(circuit: &Circuit, options: &Options) -> Result<MostSensitive> {
    options.allow_only("most_sensitive", &[&["outputs"][..], &Options::STEERING].concat())?;
    require_logic("most_sensitive", circuit)?;
    rates::note_assumed(circuit, &options.budget);
    let (circuit, width) = (&rates::struck(circuit)?, circuit.shape().0);
    let budget = options.budget.without_notes().without_progress();
    let quick = Options {
        seed: !options.seed,
        exact: false,
        operations: Some(2e7),
        budget,
        ..options.clone()
    };
    let error = |vector: &[bool]| {
        analysis::sensitivity(circuit, &spelt(vector), &quick).map(|own| own.value())
    };
    let (exhaustive, mut random) = (width <= MOST_ENUMERATED, Random::new(options.seed));
    let finalists = match exhaustive {
        true => (0..1 << width)
            .map(|row| ((0..width).rev().map(|bit| row >> bit & 1 == 1).collect(), f64::NAN))
            .collect(),
        false => best_on_single_faults(circuit, &mut random, &quick)?,
    };
    let (mut best, mut highest, mut first_order) = (Vec::new(), -1.0, 0.0);
    for (vector, single) in finalists {
        let own = error(&vector)?;
        if own > highest {
            (best, highest, first_order) = (vector, own, single);
        }
    }
    let is_nonlinear = (highest - first_order).abs() > 0.05 * highest;
    for at in (0..width).cycle().take(if is_nonlinear { NEIGHBOURS } else { 0 }) {
        let at = if width > NEIGHBOURS { random.below(width) } else { at };
        best[at] ^= true;
        let own = error(&best)?;
        best[at] ^= own <= highest;
        highest = highest.max(own);
    }
    let vector = spelt(&best);
    let (sensitivity, average) =
        (analysis::sensitivity(circuit, &vector, options)?, analysis::error(circuit, options)?);
    Ok(MostSensitive { vector, sensitivity, average, exhaustive })
}

/// Vectors, each with the summed probability of the faults that it shows alone.
fn best_on_single_faults(
    circuit: &Circuit,
    random: &mut Random,
    options: &Options,
) -> Result<Vec<(Vec<bool>, f64)>> {
    let problem = lower::reduce(circuit, Query::Error, options)?;
    let (model, bits) =
        (problem.model, if let Task::Any { bits, .. } = problem.task { bits } else { Vec::new() });
    let inputs = model.draws[..circuit.shape().0].iter().map(|draw| Lit::of(draw.first)).collect();
    let noise = model.draws.iter().filter(|draw| draw.role == Role::Noise);
    let events = noise.flat_map(|draw| {
        draw.law.outcomes.iter().map(|outcome| Event {
            p: outcome.weight.value(),
            hits: outcome
                .ones
                .iter()
                .map(|bit| (Lit::of(draw.first + bit), Effect::Force(true)))
                .collect(),
            site: "".into(),
        })
    });
    let detector = Detector::new(model.logic.clone(), inputs, bits, events.collect());
    let weights = detector.events.iter().map(|event| event.p).enumerate().collect_vec();
    let fates = vec![Fate::Undecided; weights.len()];
    let mut climber =
        Climber { bench: detector.bench(), fates: &fates, random, budget: &options.budget };
    let mut found = IndexMap::new();
    for _ in 0..MOST_CLIMBS {
        let vector = climber.climb(&weights, None, CLIMBING_OPERATIONS)?;
        let lane = climber.bench.apply_each(std::slice::from_ref(&vector));
        let shown =
            weights.iter().zip(climber.seen(&weights)?).filter(|(_, seen)| seen & lane != 0);
        found.insert(vector, shown.map(|(event, _)| event.1).sum::<f64>());
        if climber.bench.operations as f64 > CLIMBING_OPERATIONS {
            break;
        }
    }
    Ok(found.into_iter().k_largest_by(FINALISTS, |a, b| a.1.total_cmp(&b.1)).collect())
}
