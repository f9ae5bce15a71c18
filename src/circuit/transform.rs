//! One circuit from another: its ideal twin, other ports, other gates, no flip-flops.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::{Behavior, Builder, Circuit, Gate, Kind, Netlist, Port, Sites, builder::Part};
use crate::{
    diag::{Error, Result, count},
    num::Number,
};

impl Circuit {
    /// The same circuit with no faults and no noise.
    pub fn ideal(&self) -> Self {
        let mut netlist = Arc::clone(&self.netlist);
        if netlist.cells.iter().any(|cell| cell.gate.is_noisy()) {
            let mut ideals = HashMap::new();
            for cell in Arc::make_mut(&mut netlist).cells.iter_mut().filter(|c| c.gate.is_noisy()) {
                let ideal =
                    || Arc::new(Gate { behavior: Behavior::Ideal, ..Gate::clone(&cell.gate) });
                cell.gate = ideals.entry(Arc::as_ptr(&cell.gate)).or_insert_with(ideal).clone();
            }
        }
        Self { netlist, faults: Arc::default() }
    }

    /// Only these outputs, in this order. The language calls it `abstract`.
    pub fn keep(&self, outputs: &[Port]) -> Result<Self> {
        Ok(self.with_outputs(self.find_outputs(outputs)?))
    }

    /// Without these outputs: they are summed away. The gates behind them remain.
    pub fn eliminate(&self, outputs: &[Port]) -> Result<Self> {
        let mut kept = vec![true; self.shape().1];
        self.find_outputs(outputs)?.into_iter().for_each(|position| kept[position] = false);
        Ok(self.with_outputs((0..kept.len()).filter(|&position| kept[position])))
    }

    /// Without these inputs: each is drawn at random instead, 1 with the probability given, in one
    /// draw for both twins.
    pub fn average(&self, inputs: &[(Port, Number)]) -> Result<Self> {
        let names = self.inputs();
        self.rebuild(|builder, part| {
            let mut kept: Vec<_> = self.netlist.inputs.iter().copied().map(Some).collect();
            for (port, p) in inputs {
                p.check_probability("the probability of an input")?;
                let random = Gate {
                    behavior: Behavior::Random(p.clone()),
                    ..(*Gate::constant(false)).clone()
                };
                let random = Arc::new(random);
                for position in port.find(&names, "input")? {
                    let twice = || Error::invalid(format!("`{}` is listed twice", names[position]));
                    let wire = kept[position].take().ok_or_else(twice)?;
                    builder.wiring(&random, &[], &[part.net(wire)])?;
                }
            }
            builder.expose(part, kept.into_iter().flatten())?;
            builder.fill(part)
        })
    }

    /// Joins two inputs: `second` is dropped, and reads `first` instead.
    pub fn tie(&self, first: &Port, second: &Port) -> Result<Self> {
        let names = self.inputs();
        let (first, second) = (first.find(&names, "input")?, second.find(&names, "input")?);
        if first.len() != second.len() || first.iter().any(|position| second.contains(position)) {
            return Err(Error::invalid(
                "`tie` needs two different inputs, or two buses of one width",
            ));
        }
        let inputs = &self.netlist.inputs;
        self.rebuild(|builder, part| {
            for position in (0..inputs.len()).filter(|position| !second.contains(position)) {
                let shared = builder.net();
                builder.input(names[position], shared)?;
                builder.feed(shared, part, inputs[position])?;
                if let Some(pair) = first.iter().position(|&tied| tied == position) {
                    builder.feed(shared, part, inputs[second[pair]])?;
                }
            }
            builder.fill(part)
        })
    }

    /// Puts an instance of `gate` in the place of each gate at `sites`. Faults on its outputs stay.
    pub fn replace(&self, sites: &Sites, gate: &Self) -> Result<Self> {
        let netlist = &self.netlist;
        let mut chosen = vec![false; netlist.wires().len()];
        for wire in sites.resolve(netlist)? {
            if netlist.kind_of(wire) != Kind::Gate {
                let message = format!("`{}` is not the output of a gate", netlist.name_of(wire));
                return Err(Error::invalid(message));
            }
            chosen[wire.index()] = true;
        }
        let cells =
            netlist.cells.iter().filter(|cell| cell.outputs.iter().any(|w| chosen[w.index()]));
        let cells: HashMap<_, _> = cells.map(|cell| (cell.outputs[0], cell)).collect();
        // A fault on an output must not reach what else reads that wire in the replacement.
        let mut readers = vec![0; gate.netlist.wires().len()];
        let pins = gate.netlist.cells.iter().flat_map(|cell| cell.inputs.iter().copied());
        let read = pins.chain(gate.netlist.ends()).chain(gate.netlist.inputs.iter().copied());
        read.for_each(|wire| readers[wire.index()] += 1);
        self.rebuild(|builder, part| {
            builder.expose(part, netlist.inputs.iter().copied())?;
            builder.fill_with(part, |builder, wire| {
                let Some(cell) = cells.get(&wire) else { return Ok(()) };
                let name = netlist.name_of(wire);
                let pins: Vec<_> =
                    cell.inputs[..cell.gate.ports].iter().map(|&pin| part.net(pin)).collect();
                if (pins.len(), cell.outputs.len()) != gate.shape() {
                    let (inputs, outputs) =
                        (count(pins.len(), "input"), count(cell.outputs.len(), "output"));
                    return Err(Error::invalid(format!(
                        "the gate at `{name}` has {inputs} and {outputs}"
                    ))
                    .hint(format!("its replacement is a {gate}")));
                }
                let nets = builder.instantiate(gate, name, &pins)?;
                for ((net, &old), new) in
                    nets.into_iter().zip(&cell.outputs).zip(&gate.netlist.outputs)
                {
                    match readers[new.wire.index()] {
                        1 => builder.connect(net, part.net(old))?,
                        _ => builder.feed(net, part, old)?,
                    }
                }
                Ok(())
            })
        })
    }

    /// Cuts each flip-flop into an input and an output, appended to the ports in order.
    pub fn scan(&self) -> Self {
        let mut netlist = Netlist::clone(&self.netlist);
        for flop in std::mem::take(&mut netlist.flops) {
            netlist.kinds[flop.value.index()] = Kind::Input;
            netlist.inputs.push(flop.value);
            let name = netlist.name_of(flop.next).clone();
            netlist.outputs.push(super::Output { name, wire: flop.next });
        }
        netlist.states = Arc::default();
        Self { netlist: Arc::new(netlist), faults: Arc::clone(&self.faults) }
    }

    /// Opens the loop before each flip-flop: the value that it was to take is an output, and the
    /// value that it takes is an input. Both are appended to the ports in order.
    pub fn open_loop(&self) -> Result<Self> {
        let netlist = &self.netlist;
        let mut builder = Builder::new(self.name());
        let part = builder.part(self);
        builder.expose(&part, netlist.inputs.iter().copied())?;
        builder.expose_outputs(&part);
        for flop in &netlist.flops {
            let (name, taken) = (netlist.name_of(flop.value), builder.net());
            builder.input(format!("{name}/d"), taken)?;
            builder.output(format!("{name}/next"), part.net(flop.next));
            builder.flop(part.net(flop.value), taken, flop.reset)?;
        }
        builder.fill(&part)?;
        builder.keep_names(&part);
        builder.finish()
    }

    /// The same circuit under another name, with other names for its inputs and its outputs.
    pub fn rename(&self, name: &str, inputs: &[&str], outputs: &[&str]) -> Result<Self> {
        let (netlist, shape) = (&self.netlist, self.shape());
        for (names, ports, noun) in [(inputs, shape.0, "input"), (outputs, shape.1, "output")] {
            if names.len() != ports {
                let (ports, names) = (count(ports, noun), count(names.len(), "name"));
                return Err(Error::invalid(format!("the circuit has {ports}, but gets {names}")));
            }
        }
        let mut builder = Builder::new(name);
        let part = builder.part(self);
        let mut is_port = vec![false; netlist.wires().len()];
        for (&wire, &name) in netlist.inputs.iter().zip(inputs) {
            is_port[wire.index()] = true;
            builder.input(name, part.net(wire))?;
        }
        for (output, &name) in netlist.outputs.iter().zip(outputs) {
            is_port[output.wire.index()] |= *netlist.name_of(output.wire) == output.name;
            builder.output(name, part.net(output.wire));
        }
        builder.fill(&part)?;
        for wire in netlist.wires().filter(|wire| !is_port[wire.index()]) {
            builder.name(netlist.name_of(wire).clone(), part.net(wire));
        }
        let old: HashSet<&str> = self.outputs().into_iter().collect();
        for (name, wire) in netlist.aliases.iter().filter(|(name, _)| !old.contains(&**name)) {
            builder.name_inner(name.clone(), part.net(*wire));
        }
        builder.finish()
    }

    /// The same circuit with no gate that is a fault site. Its own noise and faults stay.
    pub fn wiring(&self) -> Self {
        let mut netlist = Netlist::clone(&self.netlist);
        self.netlist
            .wires_of(Kind::Gate)
            .for_each(|wire| netlist.kinds[wire.index()] = Kind::Wiring);
        Self { netlist: Arc::new(netlist), faults: Arc::clone(&self.faults) }
    }

    /// The first `cycles` cycles from reset, as one combinational circuit. Wire `x` of cycle `k`
    /// is called `x@k`, and the ports are in the order of the cycles. Each cycle has its own events.
    pub fn unroll(&self, cycles: usize) -> Result<Self> {
        let netlist = &self.netlist;
        Builder::check_size(cycles as f64 * netlist.wires().len().max(1) as f64)?;
        let mut builder = Builder::new(self.name());
        let resets = netlist.flops.iter().map(|flop| builder.constant(flop.reset));
        let mut state = resets.collect::<Result<Vec<_>>>()?;
        for cycle in 0..cycles {
            let part = builder.part(self);
            let timed = |name: &str| format!("{name}@{cycle}");
            for &wire in &netlist.inputs {
                builder.input(timed(netlist.name_of(wire)), part.net(wire))?;
            }
            for (flop, held) in netlist.flops.iter().zip(&mut state) {
                builder.branch(Kind::Held, *held, part.net(flop.value))?;
                *held = part.net(flop.next);
            }
            builder.fill(&part)?;
            netlist
                .wires()
                .for_each(|wire| builder.name(timed(netlist.name_of(wire)), part.net(wire)));
            for output in &netlist.outputs {
                builder.output(timed(&output.name), part.net(output.wire));
            }
        }
        let mut unrolled = builder.finish()?;
        let own = &self.faults.events;
        let groups = own.iter().map(|event| event.group + 1).max().unwrap_or(1);
        for (index, event) in Arc::make_mut(&mut unrolled.faults).events.iter_mut().enumerate() {
            event.group += 1 + index / own.len() * groups;
        }
        Ok(unrolled)
    }

    /// The circuit as one library cell, whose sites are its flip-flops, or else its outputs.
    pub(crate) fn as_cell(&self) -> Self {
        let mut netlist = Netlist::clone(&self.netlist);
        for wire in self.netlist.wires_of(Kind::Gate) {
            if self.is_sequential() || netlist.outputs.iter().all(|output| output.wire != wire) {
                netlist.kinds[wire.index()] = Kind::Inner;
            }
        }
        Self { netlist: Arc::new(netlist), faults: Arc::clone(&self.faults) }
    }

    /// Whether it has noisy gates or faults.
    pub(crate) fn is_noisy(&self) -> bool {
        !self.faults.strikes.is_empty()
            || self.netlist.cells.iter().any(|cell| cell.gate.is_noisy())
    }

    /// Whether one of its probabilities holds a symbol.
    pub(crate) fn has_symbols(&self) -> bool {
        let of_gates = self.netlist.cells.iter().flat_map(|cell| match &cell.gate.behavior {
            Behavior::Ideal => &[],
            Behavior::Noisy(matrix) => matrix.entries(),
            Behavior::Mix(weights) => &weights[..],
            Behavior::Random(p) => std::slice::from_ref(p),
        });
        of_gates.chain(self.faults.probabilities()).any(|p| p.as_polynomial().is_some())
    }

    fn with_outputs(&self, positions: impl IntoIterator<Item = usize>) -> Self {
        let outputs = positions.into_iter().map(|at| self.netlist.outputs[at].clone()).collect();
        let netlist = Netlist { outputs, ..Netlist::clone(&self.netlist) };
        Self { netlist: Arc::new(netlist), faults: Arc::clone(&self.faults) }
    }

    /// A circuit with the same outputs and names, whose inputs and drivers `edit` supplies.
    pub(super) fn rebuild(
        &self,
        edit: impl FnOnce(&mut Builder, &Part) -> Result<()>,
    ) -> Result<Self> {
        let mut builder = Builder::new(self.name());
        let part = builder.part(self);
        edit(&mut builder, &part)?;
        builder.expose_outputs(&part);
        builder.keep_names(&part);
        builder.finish()
    }
}
