//! Static timing analysis: the path that leaves the least time to spare.

use super::{Delays, Ticks};
use crate::{
    budget::Budget,
    circuit::{Behavior, Cell, Netlist, Wire},
    logic::{Lit, Logic},
};

pub(crate) struct Route {
    /// From an input or a flip-flop on, with the time at which each settles.
    pub wires: Vec<(Wire, Ticks)>,
    /// Until it reaches its end, and with the setup time there.
    pub delay: Ticks,
    pub needs: Ticks,
}

/// When an edge comes at the latest, and the wire and the edge that cause it then.
type Arrival = Option<(Ticks, Option<(Wire, usize)>)>;

impl Delays {
    /// Rising and falling edges are followed apart. Without a path to an end, there are no wires.
    pub fn critical(&self, netlist: &Netlist) -> Route {
        let mut arrivals: Vec<[Arrival; 2]> = vec![[None; 2]; netlist.wires().len()];
        netlist.inputs.iter().for_each(|wire| arrivals[wire.index()] = [Some((0, None)); 2]);
        for (flop, launch) in netlist.flops.iter().zip(&self.launches) {
            arrivals[flop.value.index()] = launch.map(|time| Some((time, None)));
        }
        let mut constants = vec![None; netlist.wires().len()];
        for (cell, delay) in netlist.cells.iter().zip(&self.cells) {
            let blocked = follow_constants(cell, &mut constants);
            let pins = cell.inputs.iter().zip(&delay.pins).filter(|pin| !blocked.contains(pin.0));
            let latest = [0, 1].map(|to| {
                let causes = itertools::iproduct!(pins.clone(), 0..2);
                let times = causes.filter_map(|((&wire, passage), from)| {
                    let time = arrivals[wire.index()][from]?.0 + passage.between(from, to)?;
                    Some((time, Some((wire, from))))
                });
                times.max_by_key(|arrival| arrival.0)
            });
            cell.outputs.iter().for_each(|wire| arrivals[wire.index()] = latest);
        }
        let endings = itertools::iproduct!(&self.ends, 0..2).filter_map(|(end, edge)| {
            let delay = arrivals[end.wire.index()][edge]?.0 + end.lead;
            Some((delay + end.setup[edge], delay, (end.wire, edge)))
        });
        let last = endings.max_by_key(|ending| ending.0);
        let (mut wires, mut cause) = (Vec::new(), last.map(|last| last.2));
        while let Some((wire, edge)) = cause {
            let time;
            (time, cause) = arrivals[wire.index()][edge].unwrap_or_default();
            wires.push((wire, time));
        }
        wires.reverse();
        let (needs, delay) = last.map_or((0, 0), |last| (last.0, last.1));
        Route { wires, delay, needs }
    }

    /// The critical path, with a note if the clock is too fast for it.
    pub fn checked(&self, netlist: &Netlist, budget: &Budget) -> Route {
        let (route, clock) = (self.critical(netlist), &self.clock);
        if let Some((first, last)) = route.wires.first().zip(route.wires.last())
            && route.needs > clock.period
        {
            budget.note(&format!(
                "the critical path, from `{}` to `{}`, exceeds the period: it takes {} with the \
                 setup time, against {}",
                netlist.name_of(first.0),
                netlist.name_of(last.0),
                clock.spell(route.needs),
                clock.spell(clock.period)
            ));
        }
        route
    }
}

/// Marks the outputs of `cell` that are constant, and gives the inputs that constants cut off.
fn follow_constants(cell: &Cell, constants: &mut [Option<bool>]) -> Vec<Wire> {
    let is_free = |wire: &Wire| constants[wire.index()].is_none();
    let is_constant = cell.inputs.is_empty() && !matches!(cell.gate.behavior, Behavior::Random(_));
    if !is_constant && cell.inputs.iter().all(is_free) {
        return Vec::new();
    }
    let mut logic = Logic::default();
    let pin = |wire: &Wire| constants[wire.index()].map_or_else(|| logic.input(), Lit::constant);
    let pins: Vec<Lit> = cell.inputs.iter().map(pin).collect();
    let outputs = cell.gate.function.apply(&mut logic, &pins);
    for (wire, &lit) in cell.outputs.iter().zip(&outputs) {
        constants[wire.index()] = lit.is_constant().then_some(lit == Lit::TRUE);
    }
    let read = logic.cone(outputs);
    cell.inputs.iter().zip(pins).filter(|(_, pin)| !read[pin.node()]).map(|pin| *pin.0).collect()
}
