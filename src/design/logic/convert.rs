//! From a circuit to a network that can be changed, and back.

use std::sync::Arc;

use hashbrown::HashMap;

use super::network::{Network, Node, Op, Site};
use crate::{
    circuit::{Cell, Circuit, Gate, Kind, Net, Primitive, Wire},
    design::{
        heredity::{Areas, Heir},
        rates::Rates,
    },
    diag::Result,
    engine::Effect,
    logic::{self, Lit},
};

/// Whether its sites are the ANDs of an AND-inverter graph, and all else is inverters.
fn is_aig(circuit: &Circuit) -> bool {
    let netlist = &circuit.netlist;
    let is_part = |cell: &Cell| {
        let function = &cell.gate.function;
        match (&cell.outputs[..], function.steps()) {
            (&[wire], [logic::Node::And(..)]) => {
                netlist.kind_of(wire) == Kind::Gate
                    && *cell.gate.name == *"AND"
                    && !function.outputs()[0].is_inverted()
            }
            (&[wire], []) => netlist.kind_of(wire) == Kind::Wiring,
            _ => false,
        }
    };
    netlist.cells.iter().all(is_part)
        && netlist.instances.is_empty()
        && circuit.faults.strikes.iter().all(|strike| netlist.kind_of(strike.wire).is_node())
}

impl Network {
    pub fn of(circuit: &Circuit) -> Result<Self> {
        let (netlist, rates, areas) = (&circuit.netlist, Rates::of(circuit)?, Areas::of(circuit));
        // What only the inside of a cell reads has no pin that a wire could go to.
        let mut is_open: Vec<bool> = netlist
            .wires()
            .map(|w| matches!(netlist.kind_of(w), Kind::Gate | Kind::Input))
            .collect();
        let is_gate = |wire: &Wire| netlist.kind_of(*wire) == Kind::Gate;
        let gates = netlist.cells.iter().filter(|cell| cell.outputs.iter().any(is_gate));
        gates.flat_map(|cell| &cell.inputs).for_each(|wire| is_open[wire.index()] = true);
        let site = |wire: Wire| {
            let ((effect, rate), at) = (rates.fault(wire), wire.index());
            Site {
                wire: Some(wire),
                effect,
                rate,
                area: areas.of_wire[at],
                is_gate: is_gate(&wire),
                is_open: is_open[at],
            }
        };
        let rate = rates.worst(circuit, Kind::Gate).map_or(0.0, |wire| rates.flips(wire));
        let added = Site {
            wire: None,
            effect: Effect::Flip,
            rate,
            area: areas.added[0].max(1e-9),
            is_gate: true,
            is_open: true,
        };
        let mut network = Self::new(netlist.sources().map(site), added, is_aig(circuit));
        let mut values = vec![Lit::FALSE; netlist.wires().len()];
        netlist.sources().zip(1..).for_each(|(wire, node)| values[wire.index()] = Lit::of(node));
        let mut functions = HashMap::new();
        for cell in &netlist.cells {
            let (function, reads) =
                (&cell.gate.function, cell.inputs.iter().map(|wire| values[wire.index()]));
            let reads: Vec<Lit> = [Lit::FALSE].into_iter().chain(reads).collect();
            for (output, &wire) in cell.outputs.iter().enumerate() {
                let (op, pins) = match function.steps() {
                    [] if network.is_hashed => {
                        values[wire.index()] = function.outputs()[0].through(&reads);
                        continue;
                    }
                    [and] if network.is_hashed => {
                        (Op::And, and.operands().map(|pin| pin.through(&reads)).collect())
                    }
                    _ => {
                        let own = functions.entry((Arc::as_ptr(&cell.gate), output));
                        (
                            Op::Cell(
                                own.or_insert_with(|| Arc::new(function.only(output))).clone(),
                            ),
                            reads[1..].into(),
                        )
                    }
                };
                values[wire.index()] = Lit::of(network.nodes.len());
                network.nodes.push(Node { op, pins, site: site(wire) });
            }
        }
        network.outputs = netlist.ends().map(|wire| values[wire.index()]).collect();
        network.tidy();
        Ok(network)
    }

    pub fn into_circuit(self, original: &Circuit) -> Result<Circuit> {
        let (netlist, mut heir) = (&original.netlist, Heir::new(original)?);
        let inputs = heir.inputs()?;
        let state = heir.builder.nets(netlist.flops.len());
        let mut nets = Nets { heir, of_lit: HashMap::new(), is_hashed: self.is_hashed };
        nets.of_lit.extend((1..).map(Lit::of).zip([&inputs[..], &state].concat()));
        let (drivers, mut ands) = (netlist.drivers(), HashMap::new());
        for (&index, number) in self.order.iter().zip(1..) {
            let (node, net) = (&self.nodes[index], nets.heir.builder.net());
            let mut own = Lit::of(index);
            if let (Op::Cell(function), Some(wire)) = (&node.op, node.site.wire) {
                let pins =
                    node.pins.iter().map(|&pin| nets.get(pin)).collect::<Result<Vec<_>>>()?;
                let Some(Cell { gate, outputs, .. }) = drivers[wire.index()] else { continue };
                let gate = if outputs.len() == 1 {
                    gate.clone()
                } else {
                    Gate::ideal(&gate.name, (**function).clone())
                };
                nets.heir.builder.cell(netlist.kind_of(wire), &gate, &pins, &[net])?;
            } else {
                own = own.invert_if(!self.is_hashed && self.is_read_inverted(index));
                let [(a, first), (b, second)] =
                    [nets.either(node.pins[0])?, nets.either(node.pins[1])?];
                let gate = ands.entry([first, second, own.is_inverted()]).or_insert_with(|| {
                    let gate = Gate::and([first, second], own.is_inverted());
                    if self.is_hashed {
                        gate
                    } else {
                        Gate::recognized("AND", gate.function.clone())
                    }
                });
                nets.heir.builder.gate(gate, &[a, b], &[net])?;
            }
            match node.site.wire {
                Some(wire) => nets.heir.keep(net, wire),
                None => nets.heir.add(net, Kind::Gate, &format!("added{number}")),
            }
            nets.of_lit.insert(own, net);
        }
        let ends = self.outputs.iter().map(|&end| nets.get(end)).collect::<Result<Vec<_>>>()?;
        nets.heir.close(&state, &ends)
    }
}

struct Nets<'a> {
    heir: Heir<'a>,
    of_lit: HashMap<Lit, Net>,
    is_hashed: bool,
}

impl Nets<'_> {
    /// A net for the node of `lit`, and whether it has to be inverted.
    fn either(&mut self, lit: Lit) -> Result<(Net, bool)> {
        match self.of_lit.get(&!lit).filter(|_| !self.of_lit.contains_key(&lit)) {
            Some(&net) => Ok((net, true)),
            None => Ok((self.get(lit)?, false)),
        }
    }

    /// Outside an AND-inverter graph, an inverter is a gate like any other.
    fn get(&mut self, lit: Lit) -> Result<Net> {
        let name = || format!("inverse{}", lit.node());
        let net = match (self.of_lit.get(&lit), self.of_lit.get(&!lit)) {
            (Some(&net), _) => return Ok(net),
            _ if lit.is_constant() => self.heir.builder.constant(lit == Lit::TRUE)?,
            (_, Some(&inverse)) if self.is_hashed => {
                self.heir.add_free_inverter(inverse, &name())?
            }
            (_, Some(&inverse)) => {
                self.heir.add_gate(&Gate::primitive(Primitive::Not, 1), &[inverse], &name())?
            }
            _ => unreachable!("nodes are built in topological order"),
        };
        self.of_lit.insert(lit, net);
        Ok(net)
    }
}
