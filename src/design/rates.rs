//! The faults of a circuit as single upsets, which is what a search can weigh.

use super::{guiding, judging};
use crate::{
    analysis,
    budget::Budget,
    circuit::{Cause, Circuit, Fault, Kind, Sites, Wire},
    diag::{Error, Result},
    engine::Effect,
    lower::Options,
    num::Number,
};

/// The rate of each gate where no faults are declared.
const USUAL_RATE: &str = "1e-9";
/// What a query on a circuit with flip-flops may spend before it samples. The usual allowance goes
/// on a Markov chain that fills a gigabyte, where a sample would have done.
const OPERATIONS_ON_A_CHAIN: f64 = 2e7;

/// The circuit with its faults, or with none an equal `tsa` on every gate.
pub(super) fn struck(circuit: &Circuit) -> Result<Circuit> {
    if circuit.has_symbols() {
        return Err(Error::invalid("a search needs numbers, but a probability holds a symbol"));
    } else if circuit.is_noisy() {
        return Ok(circuit.clone());
    }
    circuit.with(&Fault::tsa(Sites::Gates, USUAL_RATE.parse::<Number>()?, None))
}

/// Says so if [`struck`] has to make the faults up, for a result that is a rate.
pub(super) fn note_assumed(circuit: &Circuit, budget: &Budget) {
    if !circuit.is_noisy() {
        budget.note(&format!(
            "the circuit has no faults, so each gate is taken to have a `tsa` of {USUAL_RATE}"
        ));
    }
}

/// As [`struck`], with every fault an event. That is right to the first order of their rates.
pub(super) fn as_upsets(circuit: &Circuit) -> Result<Circuit> {
    struck(circuit)?.with_faults_as_events()
}

/// How often each wire is struck. An event with several sites is shared among them.
pub(super) struct Rates {
    /// While the wire is 0, and while it is 1.
    by_value: Vec<[f64; 2]>,
}

impl Rates {
    pub fn of(circuit: &Circuit) -> Result<Self> {
        let Circuit { netlist, faults } = as_upsets(circuit)?;
        let (sizes, mut by_value) = (faults.event_sizes(), vec![[0.0; 2]; netlist.wires().len()]);
        for strike in &faults.strikes {
            let Cause::Event(event) = strike.cause else { continue };
            for value in [false, true].into_iter().filter(|&value| strike.stuck != Some(value)) {
                by_value[strike.wire.index()][usize::from(value)] +=
                    faults.events[event].p.value() / sizes[event] as f64;
            }
        }
        Ok(Self { by_value })
    }

    /// The one fault that comes closest to those of a wire, and its rate.
    pub fn fault(&self, wire: Wire) -> (Effect, f64) {
        match self.by_value[wire.index()] {
            [rate, 0.0] => (Effect::Force(true), rate),
            [0.0, rate] => (Effect::Force(false), rate),
            _ => (Effect::Flip, self.flips(wire)),
        }
    }

    /// The rate at which a wire is inverted, if it is 1 half the time.
    pub fn flips(&self, wire: Wire) -> f64 {
        self.by_value[wire.index()].iter().sum::<f64>() / 2.0
    }

    /// The wire of a kind that is struck most often. Added ones get its faults, so that no gain comes
    /// from merely making a gate anew.
    pub fn worst(&self, circuit: &Circuit, kind: Kind) -> Option<Wire> {
        let struck = circuit.netlist.wires_of(kind).filter(|&wire| self.flips(wire) > 0.0);
        struck.max_by(|&a, &b| self.flips(a).total_cmp(&self.flips(b)))
    }
}

fn sparing(circuit: &Circuit, options: Options) -> Options {
    Options { operations: circuit.is_sequential().then_some(OPERATIONS_ON_A_CHAIN), ..options }
}

/// For each wire that is a node, roughly how often a flip of it is seen.
pub(super) fn observability(circuit: &Circuit, options: &Options) -> Result<Vec<f64>> {
    let rough = Options { precision: Some(0.03), ..sparing(circuit, guiding(options)) };
    let table = analysis::testability(circuit, &rough)?;
    let mut seen = vec![1.0; circuit.netlist.wires().len()];
    let nodes = Sites::Nodes.resolve(&circuit.netlist)?.into_iter();
    for (wire, obs) in nodes.zip(table.numbers("obs").unwrap_or_default()) {
        seen[wire.index()] = obs.value();
    }
    Ok(seen)
}

/// The soft-error rate of a `changed` form of a circuit, on vectors that no search has seen.
pub(crate) fn rate_after(
    original: &Circuit,
    changed: &Circuit,
    options: &Options,
) -> Result<Number> {
    let has_lost_all = original.is_noisy() && !changed.is_noisy();
    let upsets = as_upsets(changed)?;
    match has_lost_all || upsets.faults.events.is_empty() {
        true => Ok(Number::ZERO),
        false => Ok(analysis::ser(&upsets, &sparing(changed, judging(options)))?.total),
    }
}

/// Of the original and its `changed` forms, the one with the lowest soft-error rate on fresh vectors.
pub(super) fn best_of(
    original: &Circuit,
    changed: Vec<Circuit>,
    options: &Options,
) -> Result<Circuit> {
    let rate = |circuit: &Circuit| rate_after(original, circuit, options).map(|rate| rate.value());
    let mut best = (rate(original)?, None);
    for circuit in changed {
        let own = rate(&circuit)?;
        best = if own < best.0 { (own, Some(circuit)) } else { best };
    }
    Ok(best.1.unwrap_or_else(|| unchanged(original, options)))
}

pub(super) fn unchanged(circuit: &Circuit, options: &Options) -> Circuit {
    options
        .budget
        .note("no change within the limits was found to help, so the circuit is as it was");
    circuit.clone()
}
