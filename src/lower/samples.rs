//! The values of wires on random inputs, for the searches of `design`.

use super::{Engine, Options, Query, stimulus::Stimulus, twins};
use crate::{
    circuit::Circuit,
    diag::{Error, Result},
    engine::{Model, signature, snapshots},
    logic::Lit,
};

/// For each wire, so many `words` of its ideal values, in 64 runs from cycle to cycle. That is cheap
/// and will do to guide a search, but it may not stand for the long run.
pub(crate) fn samples(circuit: &Circuit, words: usize, options: &Options) -> Result<Vec<Vec<u64>>> {
    let (model, values) = ideal(circuit, options)?;
    snapshots(&model, &values, words, &options.sampling(), &options.budget)
}

/// For each input and flip-flop, so many `words` of independent samples of the ideal long run.
pub(crate) fn sources(circuit: &Circuit, words: usize, options: &Options) -> Result<Vec<Vec<u64>>> {
    let (model, values) = ideal(circuit, options)?;
    let sources = Vec::from_iter(circuit.netlist.sources().map(|wire| values[wire.index()]));
    signature::runs(&model, &sources, words, &options.sampling(), &options.budget)
}

fn ideal(circuit: &Circuit, options: &Options) -> Result<(Model, Vec<Lit>)> {
    let mut model = Model::default();
    // For this engine a workload is played in turn.
    let played = Options { engine: Engine::Markov, ..options.clone() };
    let Stimulus { inputs, .. } = Stimulus::new(&mut model, circuit, Query::Signals, &played)?;
    let values = twins::ideal(&mut model, &circuit.netlist, &inputs, |_| false)?;
    if model.draws.iter().flat_map(|draw| draw.law.weights()).any(|p| p.value().is_nan()) {
        return Err(Error::invalid("a search needs numbers, but a probability holds a symbol"));
    }
    Ok((model, values))
}
