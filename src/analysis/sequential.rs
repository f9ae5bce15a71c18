//! Where a machine spends its time, and what an upset of its state leads to.

use std::collections::BTreeMap;

use super::{Column, Table, answer, columns, per_wire};
use crate::{
    circuit::Circuit,
    diag::Result,
    logic::bit_string,
    lower::{self, Options, Query},
    num::Number,
};

/// The table `state, probability`: the long-run share of each state of the ideal circuit, from
/// reset. A state is the name that its machine gives it, or else the bits of the flip-flops.
pub fn steady(circuit: &Circuit, options: &Options) -> Result<Table> {
    let netlist = &circuit.netlist;
    let found = answer(circuit, Query::Steady, options)?;
    if circuit.is_noisy() {
        options.budget.note("`steady` leaves the faults out; `signals(c, wires: flops)` sees them");
    }
    // A source of inputs may have state too, which comes before the circuit's own.
    let mut shares = BTreeMap::new();
    for (state, share) in found.states.iter().zip(&found.values) {
        let total =
            shares.entry(&state[state.len() - netlist.flops.len()..]).or_insert(Number::ZERO);
        *total = total.plus(share)?;
    }
    let mut rows = Vec::new();
    for (name, code) in netlist.states.iter() {
        rows.extend(shares.remove(&code[..]).map(|share| (name.clone(), share)));
    }
    for (code, share) in shares {
        rows.push((bit_string(code.iter().by_vals()).into(), share));
    }
    let (states, shares) = rows.into_iter().unzip();
    Ok(Table::new(vec![("state", Column::Text(states)), ("probability", Column::Numbers(shares))]))
}

/// The table `flop, susceptibility`: the probability that one flip of each flip-flop of the ideal
/// circuit, in the long run, ever reaches an output (Yoshimura et al. 2012).
pub fn susceptibility(circuit: &Circuit, options: &Options) -> Result<Table> {
    per_wire(circuit, Query::Susceptibility, options, ["flop", "susceptibility"])
}

/// The table `site, susceptibility, cycles`, a row for each flip-flop or each of
/// [`Options::sites`]: the probability that a flip ever shows, and if it does, the expected cycle
/// in which it first does, its own being cycle 1. That is infinite for a flip that never shows.
pub fn latency(circuit: &Circuit, options: &Options) -> Result<Table> {
    let [seen, cycles] = columns(answer(circuit, Query::Latency, options)?.values);
    let sites = lower::watched_wires(circuit, Query::Latency, options)?;
    let sites = Column::Text(sites.into_iter().map(|(name, _)| name).collect());
    Ok(Table::new(vec![("site", sites), ("susceptibility", seen), ("cycles", cycles)]))
}

/// The table `frame, shown, latent, gone`: the probability that by the end of each frame an upset
/// has reached an output, is held in flip-flops unseen, or has died unseen. The upset is one of the
/// circuit's `tsa` and `tmcsa` events, drawn by their rates; with none, or with
/// [`Options::sites`], it is a flip of a flip-flop or site, each as likely as the others.
pub fn persistence(circuit: &Circuit, options: &Options) -> Result<Table> {
    let cells = answer(circuit, Query::Persistence, options)?.values;
    let frames = Column::Numbers((1..=cells.len() as i64 / 3).map(Number::from).collect());
    let [shown, latent, gone] = columns(cells);
    Ok(Table::new(vec![("frame", frames), ("shown", shown), ("latent", latent), ("gone", gone)]))
}
