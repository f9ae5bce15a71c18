//! Changing the logic so that it masks more (Krishnaswamy et al. §6.1.1 and 6.1.3).
//!
//! A search replaces one node at a time by a small [`form::Form`] over other nodes. Clean
//! signatures propose the forms, signatures with faults in them choose, and SAT proves the choice.

mod convert;
mod cuts;
mod divisors;
mod form;
mod network;
mod proof;
mod scoring;
mod search;
mod signatures;
mod windows;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use self::{network::Network, search::Search};
use super::{SETTING, area, area_limit, rates, require_plain_gates};
use crate::{circuit::Circuit, diag::Result, lower::Options};

/// The work of a search, unless `operations` says.
const USUAL_OPERATIONS: f64 = 1.2e10;
const MOST_RUNS: usize = 6;

/// What a search may do.
#[derive(Clone, Copy)]
struct Moves {
    /// Rebuild a cone of at most four inputs.
    cuts: bool,
    /// Put a gate after a node, by which another node backs it up.
    guards: bool,
    /// Rebuild any node from others, and not only those that were added.
    rewires: bool,
    /// Change a node's value where no output depends on it.
    dont_cares: bool,
}

/// Adds AND and OR gates by which one node backs up another, for at most that `share` more area.
/// With `dont_cares`, the two need agree only where an output depends on them.
pub fn sider(
    circuit: &Circuit,
    share: f64,
    dont_cares: bool,
    options: &Options,
) -> Result<Circuit> {
    improve(
        "sider",
        circuit,
        share,
        Moves { cuts: false, guards: true, rewires: false, dont_cares },
        options,
    )
}

/// Rebuilds cones of up to four inputs so that the soft-error rate falls, with no more area.
pub fn rewrite(circuit: &Circuit, options: &Options) -> Result<Circuit> {
    let moves = Moves { cuts: true, guards: false, rewires: false, dont_cares: false };
    improve("rewrite", circuit, 0.0, moves, options)
}

/// Combines [`sider`] and [`rewrite`] with rewiring, for at most that `share` more area.
pub fn optimize(circuit: &Circuit, share: f64, options: &Options) -> Result<Circuit> {
    let moves = Moves { cuts: true, guards: true, rewires: true, dont_cares: true };
    improve("optimize", circuit, share, moves, options)
}

fn improve(
    name: &str,
    circuit: &Circuit,
    share: f64,
    moves: Moves,
    options: &Options,
) -> Result<Circuit> {
    options.allow_only(name, &[&SETTING[..], &["operations"]].concat())?;
    require_plain_gates(circuit, name)?;
    let (limit, whole) = (area_limit(circuit, share)?, Network::of(circuit)?);
    if whole.added.rate == 0.0 || whole.order.is_empty() {
        return Ok(rates::unchanged(circuit, options));
    }
    let flops: f64 = whole.nodes[..whole.sources].iter().map(|source| source.site.area).sum();
    let (windows, growth) =
        (windows::split(&whole, circuit, options)?, (limit - flops) / whole.area.max(1e-9));
    // Many windows are searched side by side, so together they may take more.
    let count = windows.len() as f64;
    let operations = options.operations.unwrap_or(USUAL_OPERATIONS) * count.sqrt().min(3.0) / count;
    let (mut results, mut spent) = (Vec::new(), 0.0);
    // A small network settles early, and is then searched afresh.
    while results.is_empty()
        || results.len() < MOST_RUNS && spent + spent / results.len() as f64 <= operations
    {
        let (finished, run) = (AtomicUsize::new(0), results.len() * windows.len());
        let searched = windows.par_iter().enumerate().map(|(index, window)| {
            let budget = if count == 1.0 {
                options.budget.clone()
            } else {
                options.budget.without_progress()
            };
            let seed = options.seed ^ ((run + index) as u64) << 32;
            let found = Search::new(window, moves, window.network.area * growth, seed, &budget)
                .run(name, operations)?;
            options.budget.progress(name, (1 + finished.fetch_add(1, Relaxed)) as f64 / count);
            Ok(found)
        });
        let (networks, work): (Vec<Network>, Vec<f64>) = searched.collect::<Result<_>>()?;
        results.push(windows::join(&whole, &windows, &networks).into_circuit(circuit)?);
        spent += work.into_iter().fold(1.0, f64::max);
    }
    results.retain(|result| area(result) <= limit);
    rates::best_of(circuit, results, options)
}
