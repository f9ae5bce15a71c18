//! The values of wires on random inputs, for the searches of `design`.

use super::{Engine, Options, Query, stimulus::Stimulus, twins};
use crate::{
    circuit::Circuit,
    diag::{Error, Result},
    engine::{Model, snapshots},
};

/// For each wire, so many `words` of its ideal values in the long run.
pub(crate) fn samples(circuit: &Circuit, words: usize, options: &Options) -> Result<Vec<Vec<u64>>> {
    let mut model = Model::default();
    // For this engine a workload is played in turn.
    let played = Options { engine: Engine::Markov, ..options.clone() };
    let Stimulus { inputs, .. } = Stimulus::new(&mut model, circuit, Query::Signals, &played)?;
    let values = twins::ideal(&mut model, &circuit.netlist, &inputs, |_| false)?;
    if model.draws.iter().flat_map(|draw| draw.law.weights()).any(|p| p.value().is_nan()) {
        return Err(Error::invalid("a search needs numbers, but a probability holds a symbol"));
    }
    snapshots(&model, &values, words, &options.sampling(), &options.budget)
}
