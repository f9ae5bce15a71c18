//! From nets to a checked circuit: every wire driven, no loop, cells in topological order.

use std::sync::Arc;

use super::{Builder, Driver, Net, naming::Root};
use crate::{
    circuit::{Cell, Circuit, Flop, Gate, Netlist, Wire},
    diag::{Error, Result},
};

impl Builder {
    pub fn finish(mut self) -> Result<Circuit> {
        let roots = self.roots()?;
        let read = self.cells.iter().flat_map(|cell| cell.inputs.iter().copied());
        if let Some(net) = read.chain(self.ends()).find(|net| roots[net.index()].is_none()) {
            return Err(self.undriven(net));
        }
        let wire = |net: Net| roots[net.index()].map_or(Wire(0), |(wire, _)| wire);
        let order = self.cell_order(wire)?;
        let kind = |net: &Net| match self.drivers[net.index()] {
            Driver::Own(kind) => Some(kind),
            _ => None,
        };
        let cell = |Cell { gate, inputs, outputs }: Cell<Net>| Cell {
            gate,
            inputs: inputs.into_iter().map(wire).collect(),
            outputs: outputs.into_iter().map(wire).collect(),
        };
        let mut cells: Vec<Cell> = std::mem::take(&mut self.cells).into_iter().map(cell).collect();
        arrange(&mut cells, order);
        let flop =
            |&Flop { value, next, reset }| Flop { value: wire(value), next: wire(next), reset };
        let mut netlist = Netlist {
            name: self.name.clone(),
            inputs: self.inputs.iter().copied().map(wire).collect(),
            cells,
            flops: self.flops.iter().map(flop).collect(),
            kinds: self.wires.iter().filter_map(kind).collect(),
            asynchronous: self
                .asynchronous
                .iter()
                .filter_map(|net| Some(roots[net.index()]?.0))
                .collect(),
            origins: (std::mem::take(&mut self.origins).into_iter())
                .filter_map(|(net, origin)| Some((roots[net.index()]?.0, origin)))
                .collect(),
            instances: (self.instances.iter())
                .map(|instance| instance.moved(|net| Some(roots[net.index()]?.0)))
                .collect(),
            falls: self.falls,
            ..Netlist::default()
        };
        if self.states.iter().all(|(_, code)| code.len() == self.flops.len()) {
            netlist.states = Arc::clone(&self.states);
        }
        self.settle_names(&roots, &mut netlist);
        let faults = self.faults.moved(wire);
        Ok(Circuit { netlist: Arc::new(netlist), faults: Arc::new(faults) })
    }

    /// Ties to 0 each undriven net that is read but reaches no output or flip-flop, as some
    /// netlists leave behind, and returns their names.
    pub fn ground_dead_nets(&mut self) -> Result<Vec<String>> {
        if !self.drivers.iter().any(|driver| matches!(driver, Driver::None)) {
            return Ok(Vec::new());
        }
        let read = self.cells.iter().flat_map(|cell| &cell.inputs);
        let loose: Vec<Net> =
            read.map(|&net| self.source(net)).filter(|&n| !self.is_driven(n)).collect();
        if loose.is_empty() {
            return Ok(Vec::new());
        }
        let cell_of = self.cell_of(self.drivers.len(), Net::index);
        let mut live = vec![false; self.drivers.len()];
        let mut pending: Vec<Net> = self.ends().collect();
        while let Some(net) = pending.pop().map(|net| self.source(net)) {
            if !std::mem::replace(&mut live[net.index()], true)
                && let Some(cell) = cell_of[net.index()]
            {
                pending.extend(&self.cells[cell as usize].inputs);
            }
        }
        let mut names = Vec::new();
        for net in loose {
            if !live[net.index()] && !self.is_driven(net) {
                names.push(self.describe(net));
                self.wiring(&Gate::constant(false), &[], &[net])?;
            }
        }
        Ok(names)
    }

    /// The nets whose values leave the logic: outputs, and the inputs of flip-flops.
    fn ends(&self) -> impl Iterator<Item = Net> {
        let outputs = self.outputs.iter().map(|&claim| self.claims[claim].net);
        outputs.chain(self.flops.iter().map(|flop| flop.next))
    }

    fn same_as(&self, net: Net) -> Option<Net> {
        match self.drivers[net.index()] {
            Driver::Same(other) => Some(other),
            _ => None,
        }
    }

    /// The net at the far end of the connections from `net`, or one on their loop.
    fn source(&self, net: Net) -> Net {
        let chain = std::iter::successors(Some(net), |&net| self.same_as(net));
        chain.take(self.drivers.len() + 1).last().unwrap_or(net)
    }

    fn roots(&self) -> Result<Vec<Root>> {
        let mut roots = vec![None; self.drivers.len()];
        for (net, wire) in self.wires.iter().zip(0..) {
            roots[net.index()] = Some((Wire(wire), 0));
        }
        let mut seen = vec![false; self.drivers.len()];
        let mut path = Vec::new();
        for mut net in (0..self.drivers.len() as u32).map(Net) {
            while let Some(other) = self.same_as(net).filter(|_| !seen[net.index()]) {
                seen[net.index()] = true;
                path.push(net);
                net = other;
            }
            if let Some(start) = path.iter().position(|&earlier| earlier == net) {
                return Err(self.feedback(&path[start..]));
            }
            while let Some(alias) = path.pop() {
                roots[alias.index()] = roots[net.index()].map(|(wire, steps)| (wire, steps + 1));
                net = alias;
            }
        }
        Ok(roots)
    }

    fn cell_of(&self, slots: usize, slot: impl Fn(Net) -> usize) -> Vec<Option<u32>> {
        let mut cell_of = vec![None; slots];
        for (cell, index) in self.cells.iter().zip(0..) {
            cell.outputs.iter().for_each(|&net| cell_of[slot(net)] = Some(index));
        }
        cell_of
    }

    /// A depth-first order, which leaves cells that were declared in order as they are.
    fn cell_order(&self, wire: impl Fn(Net) -> Wire) -> Result<Vec<usize>> {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            New,
            Open,
            Done,
        }
        let cell_of = self.cell_of(self.wires.len(), |net| wire(net).index());
        let mut visits = vec![Visit::New; self.cells.len()];
        let mut order = Vec::with_capacity(self.cells.len());
        // Each open cell, with how many of its inputs have been entered.
        let mut path: Vec<(usize, usize)> = Vec::new();
        for start in 0..self.cells.len() {
            if visits[start] == Visit::New {
                path.push((start, 0));
            }
            while let Some((cell, entered)) = path.last_mut() {
                visits[*cell] = Visit::Open;
                let Some(&net) = self.cells[*cell].inputs.get(*entered) else {
                    visits[*cell] = Visit::Done;
                    order.push(*cell);
                    path.pop();
                    continue;
                };
                *entered += 1;
                let Some(driver) = cell_of[wire(net).index()].map(|cell| cell as usize) else {
                    continue;
                };
                match visits[driver] {
                    Visit::New => path.push((driver, 0)),
                    Visit::Done => {}
                    Visit::Open => {
                        let cycle = path.iter().skip_while(|&&(cell, _)| cell != driver);
                        let nets =
                            cycle.map(|&(cell, entered)| self.cells[cell].inputs[entered - 1]);
                        return Err(self.feedback(&nets.collect::<Vec<_>>()));
                    }
                }
            }
        }
        Ok(order)
    }

    fn feedback(&self, cycle: &[Net]) -> Error {
        const SHOWN: usize = 6;
        let mut names: Vec<_> = cycle.iter().take(SHOWN).map(|&net| self.describe(net)).collect();
        if cycle.len() > SHOWN {
            names.push(format!("{} more", cycle.len() - SHOWN));
        }
        let message = format!("a combinational loop runs through {}", names.join(", "));
        let error = Error::invalid(message).hint("feedback must pass through a flip-flop");
        self.places.mark(error, Some(cycle[0]), "this depends on itself")
    }

    fn undriven(&self, net: Net) -> Error {
        let net = self.source(net);
        let error = Error::invalid(format!("nothing drives {}", self.describe(net)));
        let error = self.places.mark(error, Some(net), "it is named here");
        let driven = self.claims.iter().filter(|claim| self.is_driven(claim.net));
        match self.name_of(net) {
            Some(name) => error.suggest(name, driven.map(|claim| &*claim.name)),
            None => error,
        }
    }
}

/// Puts item `order[k]` in place `k`, without a second copy of the items.
fn arrange<T>(items: &mut [T], mut order: Vec<usize>) {
    for start in 0..items.len() {
        let mut place = start;
        while order[place] != start {
            items.swap(place, order[place]);
            place = std::mem::replace(&mut order[place], place);
        }
        order[place] = place;
    }
}
