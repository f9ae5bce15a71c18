//! The queries that take one upset at a time, in the long run of the ideal circuit.

use indexmap::IndexMap;

use super::Reducer;
use crate::{
    circuit::{Cause, Circuit, Wire},
    diag::{Error, Result},
    engine::{Effect, Task, Upset, Watch},
    logic::Lit,
    lower::{Frames, Latching, Masking, Stage, twins},
    num::Number,
};

/// The most rows of a `persistence` table.
const MOST_FRAMES: u64 = 100_000;

/// The rows of a `ser` table: the events, grouped by the wires that they hit.
pub(crate) fn event_rows(circuit: &Circuit) -> IndexMap<Vec<Wire>, Vec<(usize, Vec<Effect>)>> {
    let mut events = vec![(Vec::new(), Vec::new()); circuit.faults.events.len()];
    for strike in &circuit.faults.strikes {
        if let Cause::Event(event) = strike.cause {
            events[event].0.push(strike.wire);
            events[event].1.push(strike.stuck.map_or(Effect::Flip, Effect::Force));
        }
    }
    let mut rows = IndexMap::<_, Vec<_>>::new();
    for (event, (wires, effects)) in events.into_iter().enumerate() {
        rows.entry(wires).or_default().push((event, effects));
    }
    rows
}

impl Reducer<'_> {
    pub(super) fn testability(&mut self) -> Result<Task> {
        let wires: Vec<Wire> = self.watched()?.collect();
        let (taps, watch) = self.tapped(&wires, Frames::USUAL)?;
        Ok(Task::Testability { taps: wires.iter().map(|wire| taps[wire.index()]).collect(), watch })
    }

    pub(super) fn susceptibility(&mut self) -> Result<Task> {
        if self.options.sites.is_none() {
            self.require_flops()?;
        }
        let (upsets, watch) = self.flips(Frames::Unlimited)?;
        Ok(Task::Upsets { rows: upsets.into_iter().map(|upset| vec![upset]).collect(), watch })
    }

    pub(super) fn ser(&mut self, masking: Option<(&Masking, Stage)>) -> Result<Task> {
        let (mut rows, values, watch) = self.events()?;
        if rows.is_empty() {
            return Err(Error::invalid(
                "`ser` needs `tsa` or `tmcsa` faults, and the circuit has none",
            )
            .hint("attach some, as in `ser(c with tsa(gates, p: 1e-9))`"));
        }
        let Some((masking, stage)) = masking else { return Ok(Task::Upsets { rows, watch }) };
        if stage != Stage::Logic && masking.latching == Latching::Pulses {
            let exposure = masking.expose(&rows, (&self.model, &values), watch, self.options)?;
            return Ok(Task::Pulses(Box::new(exposure)));
        } else if stage != Stage::Logic {
            rows = masking.weigh(
                stage,
                rows,
                (&mut self.model.logic, &values),
                &self.options.budget,
            )?;
        }
        let rows =
            if stage == masking.last { rows } else { vec![rows.into_iter().flatten().collect()] };
        Ok(Task::Upsets { rows, watch })
    }

    pub(super) fn latency(&mut self) -> Result<Task> {
        self.require_flops()?;
        let (upsets, Watch { outputs, .. }) = self.flips(Frames::Unlimited)?;
        Ok(Task::Latency { upsets, outputs })
    }

    pub(super) fn persistence(&mut self) -> Result<Task> {
        self.require_flops()?;
        let declared = self.options.sites.is_none() && !self.circuit.faults.events.is_empty();
        let (mut upsets, Watch { outputs, frames }) = match declared {
            true => self.events().map(|(rows, _, watch)| (rows.concat(), watch))?,
            false => self.flips(Frames::USUAL)?,
        };
        let Some(frames) = frames.filter(|&frames| frames <= MOST_FRAMES) else {
            let message = format!("`persistence` has a row per frame; the limit is {MOST_FRAMES}");
            return Err(Error::limit(message).hint("`susceptibility` follows an upset for ever"));
        };
        let total = Number::sum(upsets.iter().map(|upset| &upset.rate))?;
        if total.as_polynomial().is_some() {
            return Err(Error::unsupported("`persistence` takes no symbols among the rates"));
        } else if total.is_zero() {
            return Err(Error::invalid("no upset can happen, so none persists"));
        }
        for upset in &mut upsets {
            upset.rate = upset.rate.over(&total)?;
        }
        Ok(Task::Persistence { upsets, outputs, frames })
    }

    /// A flip of each site, at a rate of 1.
    fn flips(&mut self, usual: Frames) -> Result<(Vec<Upset>, Watch)> {
        let wires: Vec<Wire> = self.watched()?.collect();
        let (taps, watch) = self.tapped(&wires, usual)?;
        let flip = |wire: &Wire| Upset::new(Number::ONE, vec![(taps[wire.index()], Effect::Flip)]);
        Ok((wires.iter().map(flip).collect(), watch))
    }

    /// The ideal twin, with a tap on every node and on `wires`.
    fn tapped(&mut self, wires: &[Wire], usual: Frames) -> Result<(Vec<Lit>, Watch)> {
        let netlist = &self.circuit.netlist;
        let mut tapped: Vec<bool> = netlist.wires().map(|w| netlist.kind_of(w).is_node()).collect();
        wires.iter().for_each(|wire| tapped[wire.index()] = true);
        let is_tapped = |wire: Wire| tapped[wire.index()];
        let shown =
            |values: &[Lit]| Vec::from_iter(self.outputs.iter().map(|wire| values[wire.index()]));
        let Some((state, later)) = &self.moment else {
            let values = twins::ideal(&mut self.model, netlist, &self.inputs, is_tapped)?;
            let frames =
                if self.circuit.is_sequential() { self.options.frames_or(usual) } else { Some(1) };
            let outputs = shown(&values);
            return Ok((values, Watch { outputs, frames }));
        };
        let held = |values: &[Lit]| {
            Vec::from_iter(netlist.flops.iter().map(|flop| values[flop.next.index()]))
        };
        let first = twins::ideal_frame(&mut self.model, netlist, [&self.inputs, state], is_tapped)?;
        let (mut outputs, mut state) = (shown(&first), held(&first));
        for inputs in later {
            self.options.budget.poll()?;
            let values = twins::ideal_frame(&mut self.model, netlist, [inputs, &state], |_| false)?;
            outputs.extend(shown(&values));
            state = held(&values);
        }
        Ok((first, Watch { outputs: [outputs, state].concat(), frames: Some(1) }))
    }

    /// The circuit's events, as [`event_rows`] groups them, and the value of each wire.
    fn events(&mut self) -> Result<(Vec<Vec<Upset>>, Vec<Lit>, Watch)> {
        let Circuit { netlist, faults } = self.circuit;
        let noisy_gate = netlist.cells.iter().find(|cell| cell.gate.is_noisy());
        let other_fault =
            faults.strikes.iter().find(|strike| !matches!(strike.cause, Cause::Event(_)));
        let noisy =
            noisy_gate.and_then(|cell| cell.outputs.first()).or(other_fault.map(|s| &s.wire));
        if let Some(&wire) = noisy {
            let name = netlist.name_of(wire);
            return Err(Error::unsupported(format!(
                "`{}` takes only `tsa` and `tmcsa` faults, but `{name}` has other noise, such as a `tmsa`",
                self.query
            ))
            .hint("ask for `error` or `error_rate`, or start from `ideal(c) with tsa(gates, p: 1e-9)`"));
        }
        let struck: Vec<Wire> = faults.strikes.iter().map(|strike| strike.wire).collect();
        let (taps, watch) = self.tapped(&struck, Frames::USUAL)?;
        let row = |(wires, events): (Vec<Wire>, Vec<(usize, Vec<Effect>)>)| {
            let upset = |(event, effects): (usize, Vec<Effect>)| {
                let hits = wires.iter().map(|wire| taps[wire.index()]).zip(effects);
                Upset::new(faults.events[event].p.clone(), hits.collect())
            };
            events.into_iter().map(upset).collect()
        };
        Ok((event_rows(self.circuit).into_iter().map(row).collect(), taps, watch))
    }
}
