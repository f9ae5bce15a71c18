//! Copying a finished circuit into one that is being built.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::{Builder, Driver, Net};
use crate::{
    circuit::{Cell, Circuit, Flop, Kind, Origin, Wire},
    diag::Result,
};

/// A copy of a circuit within a builder: one net for each of its wires.
pub(in crate::circuit) struct Part<'a> {
    pub circuit: &'a Circuit,
    /// The net of its first wire. The others follow it.
    first: u32,
    /// Whether a fault strikes each wire.
    struck: SmallVec<[bool; 8]>,
}

impl Part<'_> {
    pub fn net(&self, wire: Wire) -> Net {
        Net(self.first + wire.0)
    }

    pub fn outputs(&self) -> Vec<Net> {
        self.circuit.netlist.outputs.iter().map(|output| self.net(output.wire)).collect()
    }
}

impl Builder {
    /// Adds a new instance of `circuit`, with its own faults, and returns its outputs. Its wires
    /// are named `path/name`, unless they are given other names.
    pub fn instantiate(
        &mut self,
        circuit: &Circuit,
        path: &str,
        inputs: &[Net],
    ) -> Result<Vec<Net>> {
        let origin = Origin { path: path.into(), cell: None, area: None };
        self.instantiate_as(circuit, &origin, inputs)
    }

    /// As [`Self::instantiate`]. A library cell is one instance, whatever it is made of.
    pub fn instantiate_as(
        &mut self,
        circuit: &Circuit,
        origin: &Origin,
        inputs: &[Net],
    ) -> Result<Vec<Net>> {
        let (earlier, first_instance) = (self.origins.len(), self.instances.len());
        let part = self.attach(circuit, inputs)?;
        let (netlist, path) = (&circuit.netlist, &*origin.path);
        self.origins.truncate(earlier);
        if origin.cell.is_some() {
            self.instances.truncate(first_instance);
        }
        for instance in &mut self.instances[first_instance..] {
            instance.path = [path, &instance.path].join("/").into();
        }
        for (wire, inner) in netlist.wires().zip(netlist.origins()) {
            if matches!(netlist.kind_of(wire), Kind::Gate | Kind::Flop) {
                let nested = |inner: &Origin| Origin {
                    path: [path, &inner.path].join("/").into(),
                    ..inner.clone()
                };
                let inner = inner.filter(|_| origin.cell.is_none());
                self.origin(part.net(wire), inner.map_or_else(|| origin.clone(), nested));
            }
        }
        let own = netlist.wires().filter(|&wire| self.is_own(&part, wire));
        let own: Vec<_> = own.map(|wire| (netlist.name_of(wire), wire)).collect();
        for (name, wire) in own.into_iter().chain(netlist.aliases.iter().map(|(n, w)| (n, *w))) {
            self.name_inner([path, name].join("/"), part.net(wire));
        }
        Ok(part.outputs())
    }

    /// Makes room for copies of `circuits`, so that nothing large is moved as they are added.
    pub(in crate::circuit) fn reserve(&mut self, circuits: &[&Circuit]) {
        let total = |size: fn(&Circuit) -> usize| circuits.iter().map(|&c| size(c)).sum::<usize>();
        let nets = total(|c| c.netlist.wires().len());
        self.drivers.reserve(nets);
        self.wires.reserve(nets);
        self.claims.reserve(nets + total(|c| c.netlist.aliases.len() + c.shape().0 + c.shape().1));
        self.cells.reserve(total(|c| c.netlist.cells.len()));
        self.faults.strikes.reserve(total(|c| c.faults.strikes.len()));
    }

    /// Reserves nets for a copy of `circuit`. Nothing drives them yet.
    pub(in crate::circuit) fn part<'a>(&mut self, circuit: &'a Circuit) -> Part<'a> {
        let first = self.net_count() as u32;
        let mut struck: SmallVec<_> = smallvec![false; circuit.netlist.wires().len()];
        circuit.netlist.wires().for_each(|_| _ = self.net());
        circuit.faults.strikes.iter().for_each(|strike| struck[strike.wire.index()] = true);
        Part { circuit, first, struck }
    }

    /// Copies `circuit`, without its names, with its inputs fed from `inputs`.
    pub(in crate::circuit) fn attach<'a>(
        &mut self,
        circuit: &'a Circuit,
        inputs: &[Net],
    ) -> Result<Part<'a>> {
        self.check_count(circuit.name(), "input", circuit.shape().0, inputs.len())?;
        let part = self.part(circuit);
        for (&wire, &net) in circuit.netlist.inputs.iter().zip(inputs) {
            self.feed(net, &part, wire)?;
        }
        self.fill(&part)?;
        Ok(part)
    }

    /// Drives a wire of `part` from outside it. The part's faults on the wire stay inside.
    pub(in crate::circuit) fn feed(&mut self, from: Net, part: &Part, wire: Wire) -> Result<()> {
        match part.struck[wire.index()] {
            true => self.branch(Kind::Wiring, from, part.net(wire)),
            false => self.connect(from, part.net(wire)),
        }
    }

    /// Makes `wires` of `part` the next inputs, under their own names.
    pub(in crate::circuit) fn expose(
        &mut self,
        part: &Part,
        wires: impl IntoIterator<Item = Wire>,
    ) -> Result<()> {
        let netlist = &part.circuit.netlist;
        wires
            .into_iter()
            .try_for_each(|wire| self.input(netlist.name_of(wire).clone(), part.net(wire)))
    }

    /// Makes the outputs of `part` the next outputs.
    pub(in crate::circuit) fn expose_outputs(&mut self, part: &Part) {
        for output in &part.circuit.netlist.outputs {
            self.output(output.name.clone(), part.net(output.wire));
        }
    }

    /// Gives the nets of `part` the names that its wires have.
    pub(in crate::circuit) fn keep_names(&mut self, part: &Part) {
        let netlist = &part.circuit.netlist;
        for wire in netlist.wires() {
            self.name(netlist.name_of(wire).clone(), part.net(wire));
        }
        for (name, wire) in &netlist.aliases {
            self.name_inner(name.clone(), part.net(*wire));
        }
    }

    /// As [`Self::keep_names`], without the names that would be aliases.
    pub(in crate::circuit) fn keep_own_names(&mut self, part: &Part) {
        for wire in part.circuit.netlist.wires() {
            if self.is_own(part, wire) {
                self.name(part.circuit.netlist.name_of(wire).clone(), part.net(wire));
            }
        }
    }

    /// Copies the faults of `part`, and the driver of each of its wires that has none yet.
    pub(in crate::circuit) fn fill(&mut self, part: &Part) -> Result<()> {
        self.fill_with(part, |_, _| Ok(()))
    }

    /// As [`Self::fill`], but `intercept` may drive each wire in its turn instead.
    pub(in crate::circuit) fn fill_with(
        &mut self,
        part: &Part,
        mut intercept: impl FnMut(&mut Self, Wire) -> Result<()>,
    ) -> Result<()> {
        let netlist = &part.circuit.netlist;
        let mut copied: SmallVec<[bool; 16]> = smallvec![false; netlist.wires().len()];
        for wire in netlist.wires() {
            intercept(self, wire)?;
            if !self.is_driven(part.net(wire)) {
                self.drive(part.net(wire), Driver::Own(netlist.kind_of(wire)))?;
                copied[wire.index()] = true;
            }
        }
        let is_copied = |wire: &Wire| copied[wire.index()];
        let net = |&wire: &Wire| part.net(wire);
        for cell in netlist.cells.iter().filter(|cell| cell.outputs.iter().all(is_copied)) {
            self.cells.push(Cell {
                gate: Arc::clone(&cell.gate),
                inputs: cell.inputs.iter().map(net).collect(),
                outputs: cell.outputs.iter().map(net).collect(),
            });
        }
        for &Flop { value, next, reset } in netlist.flops.iter().filter(|f| is_copied(&f.value)) {
            self.flops.push(Flop { value: part.net(value), next: part.net(next), reset });
        }
        let origins = netlist.origins.iter().filter(|(wire, _)| is_copied(wire));
        self.origins.extend(origins.map(|(wire, origin)| (net(wire), origin.clone())));
        let whole = netlist.instances.iter().filter(|i| i.outputs.iter().all(|o| is_copied(&o.1)));
        self.instances.extend(whole.map(|instance| instance.moved(|wire| Some(net(&wire)))));
        self.asynchronous.extend(netlist.asynchronous.iter().map(net));
        self.falls |= netlist.falls;
        if !netlist.states.is_empty() {
            self.name_states(Arc::clone(&netlist.states));
        }
        self.faults.append(&part.circuit.faults, |wire| part.net(wire));
        Ok(())
    }

    /// Makes the gates of `part` the inside of another gate: no sites of their own.
    pub(in crate::circuit) fn hide(&mut self, part: &Part) {
        for wire in part.circuit.netlist.wires_of(Kind::Gate) {
            self.drivers[part.net(wire).index()] = Driver::Own(Kind::Inner);
        }
    }

    /// Whether a wire of `part` stays one, and is not just another name for what feeds it.
    fn is_own(&self, part: &Part, wire: Wire) -> bool {
        !matches!(self.drivers[part.net(wire).index()], Driver::Same(_))
    }
}
