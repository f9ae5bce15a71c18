//! Building a changed circuit, whose wires take their faults and areas from those of the original.

use std::sync::Arc;

use hashbrown::HashMap;
use itertools::Itertools;

use super::rates::Rates;
use crate::{
    circuit::{
        Builder, Cause, Circuit, Event, Faults, Gate, Kind, Name, Net, Origin, Primitive, Strike,
        Wire,
    },
    diag::Result,
};

pub(super) struct Heir<'a> {
    pub builder: Builder,
    original: &'a Circuit,
    origins: Vec<Option<&'a Origin>>,
    /// The gate and the flip-flop that added ones take after.
    worst: [Option<Wire>; 2],
    areas: Areas,
    /// Each net with the wire whose faults it gets, and whether it is that very wire.
    lines: Vec<(Net, Wire, bool)>,
    /// Given last, so that the ports keep theirs: those of the original's wires, and then new ones.
    names: [Vec<(Name, Net)>; 2],
}

/// The area of each wire's driver, and of a gate and a flip-flop that are added.
pub(super) struct Areas {
    pub of_wire: Vec<f64>,
    pub added: [f64; 2],
    is_known: bool,
}

impl Areas {
    /// Without a library, a gate or a flip-flop counts 1.
    pub fn of(circuit: &Circuit) -> Self {
        let (netlist, origins) = (&circuit.netlist, circuit.netlist.origins());
        let given = |wire: Wire| origins[wire.index()]?.area;
        let median = |kind| {
            let all =
                netlist.wires_of(kind).filter_map(given).sorted_by(f64::total_cmp).collect_vec();
            all.get(all.len() / 2).copied()
        };
        let [gate, flop] = [Kind::Gate, Kind::Flop].map(median);
        let added = [gate.or(flop), flop.or(gate)].map(|area| area.unwrap_or(1.0));
        let area = |wire| match netlist.kind_of(wire) {
            Kind::Gate => given(wire).unwrap_or(added[0]),
            Kind::Flop => given(wire).unwrap_or(added[1]),
            _ => 0.0,
        };
        Self {
            of_wire: netlist.wires().map(area).collect(),
            added,
            is_known: gate.or(flop).is_some(),
        }
    }
}

impl<'a> Heir<'a> {
    pub fn new(original: &'a Circuit) -> Result<Self> {
        let rates = Rates::of(original)?;
        let mut builder = Builder::new(original.name());
        builder.falls = original.netlist.falls;
        Ok(Self {
            builder,
            original,
            origins: original.netlist.origins(),
            worst: [Kind::Gate, Kind::Flop].map(|kind| rates.worst(original, kind)),
            areas: Areas::of(original),
            lines: Vec::new(),
            names: Default::default(),
        })
    }

    /// Makes the inputs of the original those of the result, and gives their nets.
    pub fn inputs(&mut self) -> Result<Vec<Net>> {
        let netlist = &self.original.netlist;
        let nets = self.builder.nets(netlist.inputs.len());
        for (&net, &wire) in nets.iter().zip(&netlist.inputs) {
            self.builder.input(netlist.name_of(wire).clone(), net)?;
            self.lines.push((net, wire, true));
        }
        Ok(nets)
    }

    /// `net` is `wire`, with its name and its faults.
    pub fn keep(&mut self, net: Net, wire: Wire) {
        self.names[0].push((self.original.netlist.name_of(wire).clone(), net));
        self.origins[wire.index()]
            .into_iter()
            .for_each(|own| self.builder.origin(net, own.clone()));
        self.lines.push((net, wire, true));
    }

    /// `net` is another of what `wire` is, with faults of its own.
    pub fn copy(&mut self, net: Net, wire: Wire, suffix: &str) {
        let name = self.original.netlist.name_of(wire);
        self.names[1].push((format!("{name}/{suffix}").into(), net));
        if let Some(origin) = self.origins[wire.index()] {
            let path = format!("{}/{suffix}", origin.path).into();
            self.builder.origin(net, Origin { path, ..origin.clone() });
        }
        self.lines.push((net, wire, false));
    }

    /// `net` is an added gate or flip-flop.
    pub fn add(&mut self, net: Net, kind: Kind, name: &str) {
        let at = usize::from(kind == Kind::Flop);
        self.names[1].push((name.into(), net));
        if self.areas.is_known {
            let area = Some(self.areas.added[at]);
            self.builder.origin(net, Origin { path: "".into(), cell: None, area });
        }
        self.lines.extend(self.worst[at].map(|wire| (net, wire, false)));
    }

    pub fn add_gate(&mut self, gate: &Arc<Gate>, pins: &[Net], name: &str) -> Result<Net> {
        let net = self.builder.apply(gate, pins)?[0];
        self.add(net, Kind::Gate, name);
        Ok(net)
    }

    /// An inverter that is no site, as those of an AND-inverter graph are.
    pub fn add_free_inverter(&mut self, of: Net, name: &str) -> Result<Net> {
        let net = self.builder.net();
        self.builder.name_inner(name, net);
        self.builder.wiring(&Gate::primitive(Primitive::Not, 1), &[of], &[net])?;
        Ok(net)
    }

    /// For a result whose gates are not those of the library.
    pub fn forget_areas(&mut self) {
        self.origins.fill(None);
        self.areas.is_known = false;
    }

    /// Finishes a result with the flip-flops of the original, given the nets that are to hold
    /// their `state`, and those of the [`Netlist::ends`](crate::circuit::Netlist::ends).
    pub fn close(mut self, state: &[Net], ends: &[Net]) -> Result<Circuit> {
        let (netlist, mut ends) = (&self.original.netlist, ends.iter().copied());
        for (output, net) in netlist.outputs.iter().zip(&mut ends) {
            self.builder.output(output.name.clone(), net);
        }
        for ((flop, &held), next) in netlist.flops.iter().zip(state).zip(&mut ends) {
            self.builder.flop(held, next, flop.reset)?;
            self.keep(held, flop.value);
        }
        ends.for_each(|net| self.builder.asynchronous(net));
        self.builder.name_states(Arc::clone(&netlist.states));
        self.finish()
    }

    /// A copy of an event with several sites strikes one, at that one's share of the rate.
    pub fn finish(mut self) -> Result<Circuit> {
        let old = &self.original.faults;
        let (sizes, by_wire) =
            (old.event_sizes(), old.strikes.iter().into_group_map_by(|s| s.wire));
        let mut faults = Faults { frequencies: old.frequencies.clone(), ..Faults::default() };
        let mut kept = HashMap::new();
        for &(net, wire, is_same) in &self.lines {
            for strike in by_wire.get(&wire).into_iter().flatten() {
                let mut cause = strike.cause.clone();
                if let Cause::Event(event) = &mut cause {
                    let (Event { p, group }, fresh) = (&old.events[*event], faults.events.len());
                    let share = if is_same { 1 } else { sizes[*event] as i64 };
                    *event = if is_same { *kept.entry(*event).or_insert(fresh) } else { fresh };
                    if *event == fresh {
                        faults.events.push(Event { p: p.over(&share.into())?, group: *group });
                    }
                }
                faults.strikes.push(Strike { wire: net, cause, stuck: strike.stuck });
            }
        }
        let [kept, new] = self.names;
        kept.into_iter().for_each(|(name, net)| self.builder.name(name, net));
        new.into_iter().for_each(|(name, net)| self.builder.name_inner(name, net));
        self.builder.suffer(faults);
        self.builder.finish()
    }
}
