//! Gives each pin of a circuit its delay, and each flip-flop and output its window.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::{
    CellDelay, Clock, Delays, End, Passage, Ticks, Timing,
    units::{Unit, Units},
    wires::Wires,
};
use crate::{
    budget::Budget,
    circuit::{
        Cell, Flop, Gate, Kind, Netlist, PerSite, Sense, Sites, TimingArc, Types, Wire,
        by_name_or_type,
    },
    diag::{Error, Result},
    formats::{Annotation, ByEdge, lengthen},
    num::Number,
};

/// A gate with more inputs is taken to pass either edge as either.
const WIDEST_SENSED: usize = 8;

/// The delay of a gate and the transition time of its output, by the edge of its input.
#[derive(Default)]
struct Response {
    delays: [ByEdge; 2],
    transition: ByEdge,
}

struct Annotator<'a> {
    netlist: &'a Netlist,
    timing: &'a Timing,
    clock: &'a Clock,
    units: &'a Units<'a>,
    wires: Wires<'a>,
    /// What the option `delay` says of each wire.
    given: Vec<Option<f64>>,
    /// The longest transition time on each wire, for each edge.
    transitions: Vec<[f64; 2]>,
    asynchronous: HashSet<Wire>,
    senses: HashMap<(*const Gate, usize), Sense>,
}

impl Delays {
    /// `outputs` are the positions of those that count.
    pub fn new(
        netlist: &Netlist,
        timing: &Timing,
        clock: Clock,
        outputs: &[usize],
        budget: &Budget,
    ) -> Result<Self> {
        timing.check()?;
        if timing.sdf.is_some() || timing.placement.is_some() {
            clock.allow_floats("the delays come from a file")?;
        }
        let units = Units::of(netlist);
        let mut annotator = Annotator {
            wires: Wires::new(netlist, timing, &units, budget)?,
            given: given(netlist, timing, &clock)?,
            transitions: vec![[0.0; 2]; netlist.wires().len()],
            asynchronous: netlist.asynchronous.iter().copied().collect(),
            senses: HashMap::new(),
            units: &units,
            clock: &clock,
            netlist,
            timing,
        };
        let launches = netlist.flops.iter().map(|flop| annotator.launch(flop));
        let launches = launches.collect::<Result<_>>()?;
        let cells =
            netlist.cells.iter().map(|cell| budget.poll().and_then(|()| annotator.cell(cell)));
        let cells = cells.collect::<Result<_>>()?;
        let ends = annotator.ends(outputs)?;
        Ok(Self { clock, cells, launches, ends })
    }
}

fn given(netlist: &Netlist, timing: &Timing, clock: &Clock) -> Result<Vec<Option<f64>>> {
    let mut sites = Sites::Gates.resolve(netlist)?;
    let delays = match &timing.delay {
        None => Vec::new(),
        Some(PerSite::Named(delays)) => {
            sites.extend(Sites::Flops.resolve(netlist)?);
            by_name_or_type(delays, "delay", &sites, netlist)?
        }
        Some(all) => {
            all.resolve("delay", &sites, netlist, |_| Ok(()))?.into_iter().map(Some).collect()
        }
    };
    let mut given = vec![None; netlist.wires().len()];
    let mut last: Option<(&Number, f64)> = None;
    for (wire, delay) in sites.into_iter().zip(delays).filter_map(|(w, delay)| Some((w, delay?))) {
        // Rationals are slow to convert, and neighbours mostly have the same one.
        if last.is_none_or(|last| !std::ptr::eq(last.0, delay)) {
            last = Some((delay, clock.given(delay, "a `delay`")?));
        }
        given[wire.index()] = last.map(|last| last.1);
    }
    match given.iter().flatten().any(|&delay| delay < 0.0) {
        true => Err(Error::invalid("a `delay` must be at least 0")),
        false => Ok(given),
    }
}

impl<'a> Annotator<'a> {
    fn annotation(&self, unit: &Unit) -> Option<&'a Annotation> {
        self.timing.sdf.as_ref()?.of_instance(unit.path, unit.cell)
    }

    /// The longest of the SDF file's paths that lead from a pin that `starts` to the pin `to`.
    fn annotated(&self, unit: &Unit, starts: impl Fn(&str) -> bool, to: &str) -> Option<ByEdge> {
        let mut longest = [None; 2];
        for ([from, end], times) in &self.annotation(unit)?.paths {
            if (from.is_empty() || starts(from)) && (end.is_empty() || to.is_empty() || end == to) {
                lengthen(&mut longest, *times);
            }
        }
        let [rise, fall] = longest;
        rise.or(fall).map(|_| [rise.or(fall), fall.or(rise)])
    }

    /// What the library's arcs that are `wanted` say, from an input with these `transitions`.
    fn tabulated(
        &self,
        unit: &Unit,
        wanted: impl Fn(&TimingArc) -> bool,
        transitions: [f64; 2],
        output: Wire,
    ) -> Result<Response> {
        let mut response = Response::default();
        for arc in unit.sheet()?.into_iter().flat_map(|sheet| &sheet.arcs).filter(|a| wanted(a)) {
            self.clock.allow_floats("the delays come from a library")?;
            let sense = if arc.is_clocked { Sense::Either } else { arc.sense };
            for (from, delays) in response.delays.iter_mut().enumerate() {
                let [delay, transition] = [&arc.delays, &arc.transitions].map(|tables| {
                    [0, 1].map(|to| {
                        let table = tables[to].as_ref().filter(|_| sense.joins(from, to))?;
                        Some(table.at(transitions[from], self.wires.loads[output.index()][to]))
                    })
                });
                lengthen(delays, delay);
                lengthen(&mut response.transition, transition);
            }
        }
        Ok(response)
    }

    fn launch(&mut self, flop: &Flop) -> Result<[Ticks; 2]> {
        let Some((index, _)) = self.units.owner(flop.value) else { return Ok([0; 2]) };
        let (unit, mut longest) = (&self.units.all[index], [None; 2]);
        let resets = |pin: &str| {
            unit.inputs.iter().any(|own| own.0 == pin && self.asynchronous.contains(&own.1))
        };
        for &(name, wire) in &unit.outputs {
            let stated = self.annotated(unit, |from| !resets(from), name);
            let stated = stated.or(self.given[flop.value.index()].map(|delay| [Some(delay); 2]));
            let is_own = |arc: &TimingArc| arc.is_clocked && *arc.to == *name;
            let response = match self.tabulated(unit, is_own, [0.0; 2], wire) {
                Err(_) if stated.is_some() || self.timing.delay.is_some() => Response::default(),
                response => response?,
            };
            self.transitions[wire.index()] = response.transition.map(Option::unwrap_or_default);
            lengthen(&mut longest, stated.unwrap_or(response.delays[0]));
        }
        self.pair(longest.map(Option::unwrap_or_default), "the delay of a flip-flop")
    }

    fn pair(&self, [rise, fall]: [f64; 2], what: &str) -> Result<[Ticks; 2]> {
        Ok([self.clock.ticks(rise, what)?, self.clock.ticks(fall, what)?])
    }

    /// A unit's delays lie on the pins by which it is entered.
    fn cell(&mut self, cell: &Cell) -> Result<CellDelay> {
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

    fn ends(&self, outputs: &[usize]) -> Result<Vec<End>> {
        let mut ends = Vec::new();
        for flop in &self.netlist.flops {
            let (index, _) = self.units.owner(flop.value).unwrap_or_default();
            let unit = &self.units.all[index];
            let lead = unit.pins_on(flop.next).next().map(|pin| self.wires.to_pin(index, pin));
            let checks = self.checks(unit)?;
            ends.push(self.end(flop.next, lead.unwrap_or_default(), checks, unit.path)?);
        }
        // An output latches like the average flip-flop.
        let mean = |time: fn(&End) -> [Ticks; 2]| {
            let total = |edge: usize| ends.iter().map(|end| time(end)[edge] as f64).sum::<f64>();
            let seconds = |edge| total(edge) / ends.len() as f64 / self.clock.rate();
            [0, 1].map(|edge| (!ends.is_empty()).then(|| seconds(edge)))
        };
        let usual = [mean(|end| end.setup), mean(|end| end.hold)];
        for port in outputs.iter().map(|&at| &self.netlist.outputs[at]) {
            let lead = self.wires.to_port(&port.name, port.wire);
            ends.push(self.end(port.wire, lead, usual, &port.name)?);
        }
        Ok(ends)
    }

    /// The setup and the hold time of a flip-flop: the longest of its data pins.
    fn checks(&self, unit: &Unit) -> Result<[ByEdge; 2]> {
        let mut longest = [[None; 2]; 2];
        if self.timing.setup.is_some() && self.timing.hold.is_some() {
            return Ok(longest);
        }
        if let Some(own) = self.annotation(unit).filter(|own| !own.setups.is_empty()) {
            // A pin with a hold time alone is asynchronous.
            let is_data = |pin: &String| own.setups.iter().any(|setup| setup.0 == *pin);
            for (longest, checks) in longest.iter_mut().zip([&own.setups, &own.holds]) {
                checks.iter().filter(|c| is_data(&c.0)).for_each(|c| lengthen(longest, c.1));
            }
        } else if let Some(sheet) = unit.sheet()? {
            self.clock.allow_floats("the setup and hold times come from a library")?;
            for (longest, checks) in longest.iter_mut().zip([&sheet.setups, &sheet.holds]) {
                for ((pin, tables), own) in itertools::iproduct!(checks, &unit.inputs) {
                    let data = self.transitions[own.1.index()];
                    let time = |edge: usize| Some(tables[edge].as_ref()?.at(0.0, data[edge]));
                    lengthen(longest, [0, 1].map(|edge| time(edge).filter(|_| **pin == *own.0)));
                }
            }
        }
        Ok(longest)
    }

    fn end(
        &self,
        wire: Wire,
        lead: [f64; 2],
        [setup, hold]: [ByEdge; 2],
        name: &str,
    ) -> Result<End> {
        let time = |what: &str, given: &Option<Number>, [rise, fall]: ByEdge| {
            let what = format!("`{what}`");
            let given = given.as_ref().map(|time| self.clock.given(time, &what)).transpose()?;
            let times = given.or(rise).or(fall).zip(given.or(fall).or(rise)).ok_or_else(|| {
                Error::invalid(format!("nothing gives the {what} time of `{name}`"))
                    .hint("give both, as in `timing(setup: 20 * ps, hold: 10 * ps)`; outputs have them too")
            })?;
            self.pair(times.into(), &what)
        };
        Ok(End {
            wire,
            lead: self.clock.ticks((lead[0] + lead[1]) / 2.0, "the delay of a wire")?,
            setup: time("setup", &self.timing.setup, setup)?,
            hold: time("hold", &self.timing.hold, hold)?,
        })
    }
}
