//! A combinational circuit cut into small ones.

use std::sync::Arc;

use indexmap::IndexSet;
use itertools::Itertools;

use super::{Cause, Cell, Circuit, Faults, Kind, Netlist, Output, Strike, Wire};

/// Some cells, with their faults and those of the inputs that they read.
pub(crate) struct Section {
    pub circuit: Circuit,
    /// The wire of the whole circuit at each of its ports.
    pub inputs: Vec<Wire>,
    pub outputs: Vec<Wire>,
}

impl Circuit {
    /// Sections of at most `size` gates that compute `roots`, each reading only inputs and earlier
    /// sections. They follow the cones of the roots, so that paths mostly meet again within one.
    pub(crate) fn sections(&self, roots: &[Wire], size: usize) -> Vec<Section> {
        let netlist = &self.netlist;
        let mut groups = vec![Vec::new()];
        let mut gates = 0;
        for cell in cone_by_cone(netlist, roots) {
            if gates == size {
                groups.push(Vec::new());
                gates = 0;
            }
            gates += usize::from(netlist.kind_of(cell.outputs[0]) == Kind::Gate);
            groups.last_mut().into_iter().for_each(|group| group.push(cell));
        }
        // The last section that needs each wire; past them all for a root.
        let mut needed = vec![0; netlist.wires().len()];
        for (index, group) in groups.iter().enumerate() {
            group.iter().flat_map(|cell| &cell.inputs).for_each(|pin| needed[pin.index()] = index);
        }
        roots.iter().for_each(|root| needed[root.index()] = groups.len());
        let strikes = self.faults.strikes.iter().into_group_map_by(|strike| strike.wire);
        let section = |(index, cells): (usize, &Vec<&Cell>)| {
            let own: IndexSet<Wire> = cells.iter().flat_map(|cell| cell.outputs.clone()).collect();
            let passed = roots.iter().copied();
            let passed = passed.filter(|&root| index == 0 && netlist.kind_of(root) == Kind::Input);
            let outputs = own.iter().copied().filter(|wire| needed[wire.index()] > index);
            let read = cells.iter().flat_map(|cell| cell.inputs.clone()).chain(passed.clone());
            let inputs: Vec<Wire> = read.filter(|wire| !own.contains(wire)).unique().collect();
            let struck = inputs.iter().filter(|&&wire| netlist.kind_of(wire) == Kind::Input);
            let struck = struck.chain(&own).filter_map(|wire| strikes.get(wire)).flatten();
            let outputs: Vec<Wire> = outputs.chain(passed).unique().collect();
            let circuit = self.cut_out(cells, [&inputs, &outputs], struck.copied());
            Section { circuit, inputs, outputs }
        };
        groups.iter().enumerate().map(section).collect()
    }

    fn cut_out<'a>(
        &self,
        cells: &[&Cell],
        [inputs, outputs]: [&[Wire]; 2],
        strikes: impl Iterator<Item = &'a Strike>,
    ) -> Self {
        let whole = &self.netlist;
        let driven = cells.iter().flat_map(|cell| &cell.outputs);
        let wires: IndexSet<Wire> = inputs.iter().chain(driven).copied().collect();
        let local = |wire: &Wire| Wire(wires.get_index_of(wire).unwrap_or_default() as u32);
        let kind = |(at, &wire): (usize, &Wire)| {
            if at < inputs.len() { Kind::Input } else { whole.kind_of(wire) }
        };
        let cell = |cell: &&Cell| Cell {
            gate: Arc::clone(&cell.gate),
            inputs: cell.inputs.iter().map(local).collect(),
            outputs: cell.outputs.iter().map(local).collect(),
        };
        let output = |wire: &Wire| Output { name: whole.name_of(*wire).clone(), wire: local(wire) };
        let netlist = Netlist {
            inputs: inputs.iter().map(local).collect(),
            outputs: outputs.iter().map(output).collect(),
            cells: cells.iter().map(cell).collect(),
            kinds: wires.iter().enumerate().map(kind).collect(),
            names: wires.iter().map(|&wire| whole.name_of(wire).clone()).collect(),
            ..Netlist::default()
        };
        let mut events = IndexSet::new();
        let strike = |strike: &Strike| Strike {
            wire: local(&strike.wire),
            cause: match &strike.cause {
                Cause::Event(event) => Cause::Event(events.insert_full(*event).0),
                other => other.clone(),
            },
            stuck: strike.stuck,
        };
        let strikes = strikes.map(strike).collect();
        let events = events.into_iter().map(|event| self.faults.events[event].clone()).collect();
        let faults = Faults { strikes, events, frequencies: Vec::new() };
        Self { netlist: Arc::new(netlist), faults: Arc::new(faults) }
    }
}

/// The cells behind `roots`, each straight after those that it needs.
fn cone_by_cone<'a>(netlist: &'a Netlist, roots: &[Wire]) -> Vec<&'a Cell> {
    let mut waiting = netlist.drivers();
    let mut take = |wire: &Wire| {
        let cell = waiting[wire.index()]?;
        cell.outputs.iter().for_each(|output| waiting[output.index()] = None);
        Some((cell, cell.inputs.iter()))
    };
    let (mut order, mut path) = (Vec::new(), Vec::new());
    for root in roots {
        path.extend(take(root));
        while let Some((cell, pins)) = path.last_mut() {
            match pins.next() {
                Some(pin) => path.extend(take(pin)),
                None => {
                    order.push(*cell);
                    path.pop();
                }
            }
        }
    }
    order
}
