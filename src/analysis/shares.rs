//! How much of a circuit's error each site causes on its own.

use std::sync::Arc;

use hashbrown::HashMap;

use super::Ser;
use crate::{
    circuit::{Cause, Circuit, Event, Fault, Faults, Gate, Netlist, Sites, Wire},
    diag::{Error, Result},
    lower::{self, Frames, Options},
    num::Number,
};

/// Noisy gates and glitches take a query each.
const MOST_QUERIES: usize = 1000;

pub(crate) struct Shares {
    /// `None` where nothing strikes.
    pub by_wire: Vec<Option<Number>>,
    /// What they are shares of, to follow "share of the error".
    pub basis: String,
}

impl Shares {
    /// Without faults or noise, every gate and flip-flop is taken to flip equally often.
    pub fn of(circuit: &Circuit, options: &Options) -> Result<Self> {
        let has_glitches =
            circuit.faults.strikes.iter().any(|strike| matches!(strike.cause, Cause::Glitch(_)));
        if circuit.has_symbols() {
            return Err(Error::invalid("a circuit with symbols has no shares to colour it by")
                .hint("give its faults numbers, or draw `ideal(c)`"));
        } else if options.frames.is_some() && !circuit.is_sequential() {
            return Err(Error::invalid("`frames` means nothing for a circuit without flip-flops"));
        } else if has_glitches || circuit.netlist.cells.iter().any(|cell| cell.gate.is_noisy()) {
            return Self::one_by_one(circuit, options);
        }
        let flips = |sites| Fault::tsa(sites, Number::ONE, None);
        let (struck, basis) = match circuit.is_noisy() {
            true => (circuit.with_faults_as_events()?, "with each fault taken alone"),
            false => (
                circuit.with(&(flips(Sites::Gates) + flips(Sites::Flops)))?,
                "if all sites flip equally often",
            ),
        };
        if struck.faults.strikes.is_empty() {
            return Ok(Self {
                by_wire: vec![None; circuit.netlist.wires().len()],
                basis: basis.into(),
            });
        }
        Self::of_rate(&struck, &super::ser(&struck, options)?, basis)
    }

    /// From the `rate` of `circuit`. An event that hits several wires is split evenly among them.
    pub fn of_rate(circuit: &Circuit, rate: &Ser, basis: &str) -> Result<Self> {
        let netlist = &circuit.netlist;
        let columns = rate.sites.text("site").into_iter().zip(rate.sites.numbers("share"));
        let by_name: HashMap<&str, _> = columns
            .flat_map(|(names, shares)| names.iter().map(|name| &**name).zip(shares))
            .collect();
        let mut by_wire = vec![None; netlist.wires().len()];
        for wires in lower::event_rows(circuit).keys() {
            let names: Vec<_> = wires.iter().map(|&wire| &**netlist.name_of(wire)).collect();
            if let Some(share) = by_name.get(&*names.join("+")) {
                spread(&mut by_wire, wires, share)?;
            }
        }
        let horizon = rate.frames.map(|frames| format!(", followed for {frames} cycles"));
        Ok(Self { by_wire, basis: format!("{basis}{}", horizon.unwrap_or_default()) })
    }

    /// From the `error` of the circuit with one noisy gate, or the faults of one wire, at a time.
    fn one_by_one(circuit: &Circuit, options: &Options) -> Result<Self> {
        let (netlist, ideal) = (&circuit.netlist, circuit.ideal());
        let endless = || Error::invalid("with noisy gates or glitches, `frames` must be finite");
        let frames = options.frames_or(Frames::USUAL).ok_or_else(endless)?;
        let cycles = circuit.is_sequential().then_some(frames);
        let noisy = netlist.cells.iter().enumerate().filter(|(_, cell)| cell.gate.is_noisy());
        let sources = fault_sources(&circuit.faults);
        let queries = noisy.clone().count() + sources.len();
        if queries > MOST_QUERIES {
            return Err(Error::limit(format!(
                "shares are found for up to {MOST_QUERIES} noisy gates and glitches, not {queries}"
            ))
            .hint("faults from `faulty`, `tmsa` or `tsa` have no such limit; or draw `ideal(c)`"));
        }
        let of_gates = noisy.map(|(at, cell)| {
            (
                cell.outputs.to_vec(),
                Circuit { netlist: with_gate(&ideal.netlist, at, &cell.gate), ..ideal.clone() },
            )
        });
        let of_faults = sources.into_iter().map(|faults| {
            (
                faults.strikes.iter().map(|strike| strike.wire).collect(),
                Circuit { faults: faults.into(), ..ideal.clone() },
            )
        });
        let each = Options {
            cycles,
            frames: None,
            budget: options.budget.without_progress(),
            ..options.clone()
        };
        let mut errors = Vec::new();
        for (wires, alone) in of_gates.chain(of_faults) {
            errors.push((wires, super::error(&alone, &each)?));
            options.budget.progress("shares", errors.len() as f64 / queries as f64);
        }
        let total = Number::sum(errors.iter().map(|pair| &pair.1))?;
        let mut by_wire = vec![None; netlist.wires().len()];
        for (wires, error) in &errors {
            spread(
                &mut by_wire,
                wires,
                &if total.value() > 0.0 { error.over(&total)? } else { Number::ZERO },
            )?;
        }
        let horizon =
            cycles.map(|cycles| format!(", over the first {cycles} cycles")).unwrap_or_default();
        Ok(Self { by_wire, basis: format!("with each fault and noisy gate taken alone{horizon}") })
    }
}

fn spread(by_wire: &mut [Option<Number>], wires: &[Wire], share: &Number) -> Result<()> {
    for wire in wires {
        let part = share.over(&(wires.len() as i64).into())?;
        let own = &mut by_wire[wire.index()];
        *own = Some(own.as_ref().map_or(Ok(part.clone()), |before| before.plus(&part))?);
    }
    Ok(())
}

/// Each event and each independent fault, on its own.
fn fault_sources(faults: &Faults) -> Vec<Faults> {
    let of_event = |event: &Event| Faults {
        events: vec![Event { group: 0, ..event.clone() }],
        ..Faults::default()
    };
    let mut sources: Vec<_> = faults.events.iter().map(of_event).collect();
    for mut strike in faults.strikes.iter().cloned() {
        match &mut strike.cause {
            Cause::Event(event) => sources[std::mem::take(event)].strikes.push(strike),
            _ => sources.push(Faults { strikes: vec![strike], ..Faults::default() }),
        }
    }
    sources
}

fn with_gate(netlist: &Netlist, cell: usize, gate: &Arc<Gate>) -> Arc<Netlist> {
    let mut netlist = netlist.clone();
    netlist.cells[cell].gate = Arc::clone(gate);
    netlist.into()
}
