//! The delay from each pin of a gate to its output.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Annotator, Response};
use crate::{
    circuit::{Cell, Gate, Kind, Sense, TimingArc, Types, Wire},
    diag::{Error, Result},
    formats::{ByEdge, lengthen},
    timing::{CellDelay, Passage, units::Unit},
};

/// A gate with more inputs is taken to pass either edge as either.
const WIDEST_SENSED: usize = 8;

impl Annotator<'_> {
    /// A unit's delays lie on the pins by which it is entered.
    pub fn cell(&mut self, cell: &Cell) -> Result<CellDelay> {
        let owner = cell.outputs.iter().find_map(|&wire| self.units.owner(wire));
        let (mut pins, mut transition) = (SmallVec::new(), [None; 2]);
        let mut inertia = None;
        for (position, &wire) in cell.inputs.iter().enumerate() {
            let entry = owner.and_then(|(index, output)| {
                Some((index, self.units.all[index].pins_on(wire).next()?, output))
            });
            let Some((index, pin, output)) = entry else {
                lengthen(&mut transition, self.transitions[wire.index()].map(Some));
                let has_one = owner.is_some_and(|own| self.units.all[own.0].outputs.len() == 1);
                pins.push(if has_one { Passage::ONWARD } else { Passage::INSTANT });
                continue;
            };
            let response = match output.filter(|_| !self.units.all[index].is_sequential) {
                Some(output) => self.response(cell, position, index, output)?,
                // Setup and hold go by the edge at the pin.
                None => Response {
                    delays: [[Some(0.0), None], [None, Some(0.0)]],
                    transition: [None; 2],
                },
            };
            lengthen(&mut transition, response.transition);
            let own = self.passage(response.delays, [0.0; 2])?.mean();
            inertia = Some(own.min(inertia.unwrap_or(own)));
            pins.push(self.passage(response.delays, self.wires.to_pin(index, pin))?);
        }
        for wire in &cell.outputs {
            let own = &mut self.transitions[wire.index()];
            *own = [0, 1].map(|edge| own[edge].max(transition[edge].unwrap_or(0.0)));
        }
        Ok(CellDelay { pins, inertia: inertia.unwrap_or(0).max(0) })
    }

    fn passage(&self, delays: [ByEdge; 2], lead: [f64; 2]) -> Result<Passage> {
        let mut ticks = [[Passage::NEVER; 2]; 2];
        for (from, to) in itertools::iproduct!(0..2, 0..2) {
            if let Some(delay) = delays[from][to] {
                ticks[from][to] = self.clock.ticks(lead[from] + delay, "the delay of a gate")?;
            }
        }
        Ok(Passage(ticks))
    }

    /// How an output of a unit follows the wire at one `position` among the inputs of its `cell`.
    fn response(
        &mut self,
        cell: &Cell,
        position: usize,
        unit: usize,
        output: usize,
    ) -> Result<Response> {
        let (unit, wire) = (&self.units.all[unit], cell.inputs[position]);
        let (to, end) = unit.outputs[output];
        let starts =
            |from: &str| unit.pins_on(wire).any(|pin| ["", from].contains(&unit.inputs[pin].0));
        let stated = self.annotated(unit, starts, to);
        let stated = stated.or(self.given[end.index()].map(|delay| [Some(delay); 2]));
        if let Some(delays) = stated {
            let is_direct = cell.outputs[..] == [end];
            let sense = if is_direct { self.sense(&cell.gate, position) } else { Sense::Either };
            let from = |from| [0, 1].map(|to| delays[to].filter(|_| sense.joins(from, to)));
            return Ok(Response { delays: [from(0), from(1)], transition: [None; 2] });
        }
        let is_own = |arc: &TimingArc| *arc.to == *to && starts(&arc.from);
        let response = self.tabulated(unit, is_own, self.transitions[wire.index()], end)?;
        match response.delays.as_flattened().iter().any(Option::is_some) {
            true => Ok(response),
            false if self.netlist.kind_of(end) != Kind::Gate => {
                Ok(Response { delays: [[Some(0.0); 2]; 2], ..response })
            }
            false => Err(self.no_delay(unit, end)),
        }
    }

    fn no_delay(&self, unit: &Unit, wire: Wire) -> Error {
        let kind = Types::of(self.netlist).name(wire).unwrap_or_default();
        let error =
            Error::invalid(format!("nothing gives the delay of `{}`, of type `{kind}`", unit.path));
        match &self.timing.sdf {
            Some(sdf) => error.hint(format!(
                "is `{}` for this netlist? `delay:` stands in for what it lacks",
                sdf.file()
            )),
            None => error
                .hint("give `timing` a `delay:`, one number or a record by type, or an `sdf:` file")
                .hint("or load the netlist with a `library:` that has timing tables"),
        }
    }

    fn sense(&mut self, gate: &Arc<Gate>, pin: usize) -> Sense {
        let (function, arity) = (&gate.function, gate.function.arity());
        if arity > WIDEST_SENSED {
            return Sense::Either;
        }
        *self.senses.entry((Arc::as_ptr(gate), pin)).or_insert_with(|| {
            let bit = 1 << (arity - 1 - pin);
            let steps = || {
                (0..1 << arity).map(|row| function.row(row | bit).cmp(&function.row(row & !bit)))
            };
            match (steps().any(|step| step.is_gt()), steps().any(|step| step.is_lt())) {
                (true, false) => Sense::Same,
                (false, true) => Sense::Opposite,
                _ => Sense::Either,
            }
        })
    }
}
