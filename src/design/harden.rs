//! Lowering the fault rates of the gates that matter most (Krishnaswamy et al. §6.1.2).

use std::sync::Arc;

use itertools::Itertools;

use super::{rates, require_plain_gates};
use crate::{
    analysis,
    circuit::{Cause, Circuit, Faults, Glitch, Kind, Wire},
    diag::{Error, Result},
    lower::{self, Options},
    num::Number,
};

/// Divides by `factor` the fault rates of that `share` of the struck gates and flip-flops which add
/// most to the [`ser`](crate::ser) under `options`. An event with several sites is as likely to
/// start at each. A circuit without faults first gets a `tsa` of 1e-9 on every gate.
pub fn harden(
    circuit: &Circuit,
    share: f64,
    factor: &Number,
    options: &Options,
) -> Result<Circuit> {
    require_plain_gates(circuit, "harden")?;
    if !(0.0..=1.0).contains(&share) || factor.value().is_nan() || factor.value() < 1.0 {
        return Err(Error::invalid("`share` must be between 0 and 1, and `factor` at least 1"));
    } else if !circuit.is_noisy() {
        options
            .budget
            .note("the circuit had no faults, so it now has a `tsa` of 1e-9 on each gate");
    }
    let (netlist, upsets) = (&circuit.netlist, rates::as_upsets(circuit)?);
    if upsets.faults.events.is_empty() {
        return Ok(upsets);
    }
    let mut blame = vec![0.0; netlist.wires().len()];
    for (wires, rate) in
        lower::event_rows(&upsets).keys().zip(analysis::rates_by_row(&upsets, options)?)
    {
        wires.iter().for_each(|wire| blame[wire.index()] += rate / wires.len() as f64);
    }
    let struck = upsets.faults.strikes.iter().map(|strike| strike.wire).unique();
    let mut worst: Vec<Wire> =
        struck.filter(|&wire| netlist.kind_of(wire) != Kind::Input).collect();
    worst.sort_by(|a, b| blame[b.index()].total_cmp(&blame[a.index()]));
    harden_sites(&rates::struck(circuit)?, first_share(&worst, share), factor)
}

/// That `share` of the `ranked` sites, to the nearest site. Any share above 0 takes one at least.
pub(crate) fn first_share(ranked: &[Wire], share: f64) -> &[Wire] {
    let count = ((share * ranked.len() as f64).round() as usize).max((share > 0.0).into());
    &ranked[..count.min(ranked.len())]
}

/// Divides the fault rates of these `sites` by `factor`.
pub(crate) fn harden_sites(circuit: &Circuit, sites: &[Wire], factor: &Number) -> Result<Circuit> {
    let (netlist, mut faults) = (&circuit.netlist, Faults::clone(&circuit.faults));
    let mut is_hard = vec![false; netlist.wires().len()];
    sites.iter().for_each(|wire| is_hard[wire.index()] = true);
    let (sizes, left) = (faults.event_sizes(), factor.reciprocal()?);
    let mut hardened = vec![0; sizes.len()];
    for strike in faults.strikes.iter_mut().filter(|strike| is_hard[strike.wire.index()]) {
        match &mut strike.cause {
            Cause::Event(event) => hardened[*event] += 1,
            Cause::Chance(p) => *p = p.times(&left)?,
            Cause::Glitch(glitch) => {
                *glitch =
                    Arc::new(Glitch { occur: glitch.occur.times(&left)?, ..Glitch::clone(glitch) })
            }
        }
    }
    for ((event, hard), size) in
        faults.events.iter_mut().zip(hardened).zip(sizes).filter(|own| own.0.1 > 0)
    {
        let kept = left.times(&hard.into())?.plus(&(size as i64 - hard).into())?;
        event.p = event.p.times(&kept.over(&(size as i64).into())?)?;
    }
    Ok(Circuit { netlist: Arc::clone(netlist), faults: Arc::new(faults) })
}
