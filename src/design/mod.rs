//! What to change: tests that find faults, and transforms that make them matter less.

mod aig;
mod closure;
mod equivalence;
mod harden;
mod heredity;
mod impact;
mod logic;
mod rates;
mod relocate;
mod retime;
mod sweep;
mod testing;
mod tmr;

pub use aig::{aig, area};
pub use equivalence::counterexample;
pub use harden::harden;
pub(crate) use harden::{first_share, harden_sites};
pub use impact::impact;
pub use logic::{optimize, rewrite, sider};
pub(crate) use rates::rate_after;
pub use relocate::relocate;
pub use retime::{Retiming, retime, unshare};
pub use testing::{
    MostSensitive, TestGoal, TestMethod, coverage, diagnose, most_sensitive, tests, undetectable,
};
pub use tmr::partial_tmr;

use crate::{
    circuit::{Behavior, Circuit},
    diag::{Error, Result},
    lower::Options,
};

/// The options that say what a circuit is run on and judged by.
const SETTING: [&str; 4] = ["inputs", "outputs", "frames", "warmup"];

/// The options for a query that guides a search.
fn guiding(options: &Options) -> Options {
    let Options { inputs, outputs, frames, warmup, seed, .. } = options.clone();
    let budget = options.budget.without_notes();
    Options { inputs, outputs, frames, warmup, seed, budget, ..Options::default() }
}

/// The options for a query that judges a result, on vectors that the search has not seen.
fn judging(options: &Options) -> Options {
    Options { seed: !options.seed, ..guiding(options) }
}

/// Fails on a gate whose own matrix is noisy or random, since no other gate could take its place.
fn require_plain_gates(circuit: &Circuit, what: &str) -> Result<()> {
    let cells = &circuit.netlist.cells;
    let odd = cells.iter().find(|cell| !matches!(cell.gate.behavior, Behavior::Ideal));
    let Some(&wire) = odd.and_then(|cell| cell.outputs.first()) else { return Ok(()) };
    let name = circuit.netlist.name_of(wire);
    Err(Error::invalid(format!("`{what}` needs ideal gates, but that of `{name}` is noisy or random"))
        .hint("declare the noise as faults, as in `faulty(ideal(c), p)` or `ideal(c) with tsa(gates, p: p)`"))
}

/// The most area that a result may have, given the share by which it may grow.
fn area_limit(circuit: &Circuit, share: f64) -> Result<f64> {
    match share >= 0.0 {
        true => Ok(area(circuit) * (1.0 + share) + 1e-9),
        false => {
            Err(Error::invalid("`area` is the share by which the circuit may grow: at least 0"))
        }
    }
}
