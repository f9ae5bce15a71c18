//! The Markov chain behind a query, as files for a model checker.

use std::path::{Path, PathBuf};

use crate::{
    circuit::Circuit,
    diag::{Error, Result},
    engine::markov,
    formats::ChainFormat,
    lower::{self, Options, Query},
};

/// A chain that takes more operations than this to build is refused, unless the user allows it.
const AFFORDABLE: f64 = 2e11;

/// Writes the chain behind [`Query::Steady`], [`Query::Mttf`] or [`Query::Susceptibility`], and
/// returns the paths of its files. Without a `query`, it is that of `mttf` if the circuit has faults
/// or noisy gates, and else that of `steady`.
///
/// A `path` that ends in `.tra` gets PRISM's explicit format, with `.sta`, `.lab` and `.srew` files
/// beside it. One that ends in `.drn` gets Storm's, which holds fractions if [`Options::exact`] is set.
pub fn save_chain(
    circuit: &Circuit,
    path: impl AsRef<Path>,
    query: Option<Query>,
    options: &Options,
) -> Result<Vec<PathBuf>> {
    options.allow_only(
        "save_chain",
        &["inputs", "outputs", "alarm", "sites", "exact", "operations"],
    )?;
    let format = ChainFormat::of(path.as_ref())?;
    let query = query.unwrap_or(if circuit.is_noisy() { Query::Mttf } else { Query::Steady });
    if !circuit.is_sequential() {
        return Err(Error::invalid("a circuit without flip-flops has no chain to write"));
    } else if !matches!(query, Query::Steady | Query::Mttf | Query::Susceptibility) {
        return Err(Error::invalid(format!("there is no chain to write for `{query}`"))
            .hint("there is one for `steady`, `mttf` and `susceptibility`"));
    }
    let problem = lower::reduce(circuit, query, options)?;
    let budget = options.budget.with_allowance(options.operations.unwrap_or(AFFORDABLE));
    let mut chain = markov::explicit(&problem, &budget).map_err(|cause| {
        Error::new(cause.kind(), format!("the chain cannot be built: {}", cause.message()))
    })?;
    // A source of inputs may have state too, which comes before the circuit's own.
    let flops = circuit.flops();
    let named = |prefix: &str| Vec::from_iter(flops.iter().map(|flop| format!("{prefix}_{flop}")));
    let sources = |prefix: &str, twins: usize| {
        let count = problem.model.latches.len() - twins * flops.len();
        Vec::from_iter((0..count).map(|at| format!("{prefix}_{at}")))
    };
    chain.variables = match query {
        Query::Steady => [sources("source", 1), named("ideal")].concat(),
        Query::Mttf => [sources("source", 2), named("ideal"), named("actual")].concat(),
        _ => [sources("source", 1), named("ideal"), sources("copy", 1), named("actual")].concat(),
    };
    format.write(&chain, path.as_ref(), &options.budget)
}
