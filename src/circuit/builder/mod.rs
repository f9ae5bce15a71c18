//! Building a circuit piece by piece, in any order. Readers, scripts and transforms all use it.

mod finish;
mod import;
mod naming;
mod places;

use std::{ops::Range, sync::Arc};

use bitvec::vec::BitVec;
pub(super) use import::Part;
use naming::Claim;
use places::Places;

use super::{Cell, Faults, Flop, Gate, Instance, Kind, Name, Origin, Primitive};
use crate::{
    budget::Budget,
    diag::{Error, Result, Source, count},
};

/// The most wires in one circuit.
const MOST_WIRES: usize = 20_000_000;

/// A wire in the making. It may be read before anything drives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Net(u32);

impl Net {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug)]
enum Driver {
    None,
    /// It becomes a wire of its own.
    Own(Kind),
    /// It is another name for this net.
    Same(Net),
}

pub(crate) struct Builder {
    name: String,
    drivers: Vec<Driver>,
    places: Places,
    /// The nets with a driver of their own, in the order declared.
    wires: Vec<Net>,
    claims: Vec<Claim>,
    inputs: Vec<Net>,
    /// The claim that names each output.
    outputs: Vec<usize>,
    cells: Vec<Cell<Net>>,
    flops: Vec<Flop<Net>>,
    faults: Faults<Net>,
    origins: Vec<(Net, Origin)>,
    instances: Vec<Instance<Net>>,
    asynchronous: Vec<Net>,
    /// See [`Netlist::falls`](super::Netlist::falls).
    pub falls: bool,
    states: Arc<[(Name, BitVec)]>,
    copy: Option<Arc<Gate>>,
}

impl Builder {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            drivers: Vec::new(),
            places: Places::default(),
            wires: Vec::new(),
            claims: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            cells: Vec::new(),
            flops: Vec::new(),
            faults: Faults::default(),
            origins: Vec::new(),
            instances: Vec::new(),
            asynchronous: Vec::new(),
            falls: false,
            states: Arc::default(),
            copy: None,
        }
    }

    /// Fails if a circuit of so many wires would be too large to build.
    pub fn check_size(wires: f64) -> Result<()> {
        if wires <= MOST_WIRES as f64 {
            return Ok(());
        }
        Err(Error::limit(format!(
            "a circuit of {wires:.0} wires is past the limit of {MOST_WIRES}"
        )))
    }

    /// Likewise, or if it would not fit in memory.
    pub fn check_room(wires: f64, budget: &Budget) -> Result<()> {
        const SMALL: f64 = 4096.0;
        const BYTES_PER_WIRE: f64 = 400.0;
        if wires <= SMALL {
            return Ok(());
        }
        Self::check_size(wires)?;
        budget.poll()?;
        budget.fit(wires * BYTES_PER_WIRE, format_args!("a circuit of {wires:.0} wires"))
    }

    /// Says where in a source the calls that follow come from, so that errors can point there.
    pub fn at(&mut self, source: &Arc<Source>, range: Range<usize>) {
        self.places.go(source, range);
    }

    pub fn net(&mut self) -> Net {
        let net = Net(self.drivers.len() as u32);
        self.drivers.push(Driver::None);
        self.places.move_here(net);
        net
    }

    pub fn nets(&mut self, count: usize) -> Vec<Net> {
        (0..count).map(|_| self.net()).collect()
    }

    pub fn net_count(&self) -> usize {
        self.drivers.len()
    }

    pub fn is_driven(&self, net: Net) -> bool {
        !matches!(self.drivers[net.index()], Driver::None)
    }

    /// Makes `net` the next input.
    pub fn input(&mut self, name: impl Into<Name>, net: Net) -> Result<()> {
        self.name(name, net);
        self.inputs.push(net);
        self.drive(net, Driver::Own(Kind::Input))
    }

    /// Makes `net` the next output.
    pub fn output(&mut self, name: impl Into<Name>, net: Net) {
        self.outputs.push(self.claims.len());
        self.name(name, net);
    }

    /// Makes `to` the same wire as `from`.
    pub fn connect(&mut self, from: Net, to: Net) -> Result<()> {
        self.drive(to, Driver::Same(from))
    }

    /// Adds a gate, each of whose outputs is a fault site.
    pub fn gate(&mut self, gate: &Arc<Gate>, inputs: &[Net], outputs: &[Net]) -> Result<()> {
        self.cell(Kind::Gate, gate, inputs, outputs)
    }

    /// Adds a gate on new output nets, and returns them.
    pub fn apply(&mut self, gate: &Arc<Gate>, inputs: &[Net]) -> Result<Vec<Net>> {
        let outputs = self.nets(gate.function.width());
        self.gate(gate, inputs, &outputs)?;
        Ok(outputs)
    }

    /// Adds logic that is no fault site.
    pub fn wiring(&mut self, gate: &Arc<Gate>, inputs: &[Net], outputs: &[Net]) -> Result<()> {
        self.cell(Kind::Wiring, gate, inputs, outputs)
    }

    /// A new net that is always `value`.
    pub fn constant(&mut self, value: bool) -> Result<Net> {
        let net = self.net();
        self.wiring(&Gate::constant(value), &[], &[net])?;
        Ok(net)
    }

    /// Adds a flip-flop that drives `value`, starts at `reset`, and then follows `next`.
    pub fn flop(&mut self, value: Net, next: Net, reset: bool) -> Result<()> {
        self.flops.push(Flop { value, next, reset });
        self.drive(value, Driver::Own(Kind::Flop))
    }

    /// Gives the circuit its faults, in place of any that it has.
    pub fn suffer(&mut self, faults: Faults<Net>) {
        self.faults = faults;
    }

    /// Says which instance drives `net`.
    pub fn origin(&mut self, net: Net, origin: Origin) {
        self.origins.push((net, origin));
    }

    /// Says which nets are on the pins of a library cell.
    pub fn instance(&mut self, instance: Instance<Net>) {
        self.instances.push(instance);
    }

    /// Says that `net` sets or resets a flip-flop without waiting for the clock.
    pub fn asynchronous(&mut self, net: Net) {
        self.asynchronous.push(net);
    }

    /// Names the codes of the flip-flops. They are kept only if they cover all the flip-flops.
    pub fn name_states(&mut self, states: Arc<[(Name, BitVec)]>) {
        self.states = states;
    }

    /// Makes `to` a wire of its own that copies `from`, so that a fault on it spares `from`.
    pub(super) fn branch(&mut self, kind: Kind, from: Net, to: Net) -> Result<()> {
        let copy = self.copy.get_or_insert_with(|| Gate::primitive(Primitive::Buf, 1)).clone();
        self.cell(kind, &copy, &[from], &[to])
    }

    /// Adds a gate whose outputs are of this kind.
    pub fn cell(
        &mut self,
        kind: Kind,
        gate: &Arc<Gate>,
        inputs: &[Net],
        outputs: &[Net],
    ) -> Result<()> {
        self.check_count(&gate.name, "input", gate.function.arity(), inputs.len())?;
        self.check_count(&gate.name, "output", gate.function.width(), outputs.len())?;
        outputs.iter().try_for_each(|&net| self.drive(net, Driver::Own(kind)))?;
        let gate = Arc::clone(gate);
        self.cells.push(Cell { gate, inputs: inputs.into(), outputs: outputs.into() });
        Ok(())
    }

    fn check_count(&self, name: &str, port: &str, expected: usize, given: usize) -> Result<()> {
        if expected == given {
            return Ok(());
        }
        let what = if name.is_empty() { "the circuit".into() } else { format!("`{name}`") };
        let message = format!("{what} has {}, but is given {given}", count(expected, port));
        Err(self.places.mark(Error::invalid(message), None, ""))
    }

    fn drive(&mut self, net: Net, driver: Driver) -> Result<()> {
        if self.is_driven(net) {
            let error = Error::invalid(format!("{} is driven twice", self.describe(net)));
            let is_input = matches!(self.drivers[net.index()], Driver::Own(Kind::Input));
            let error = if is_input {
                error.hint("it is an input; in Verilog, a gate's output is its first pin")
            } else {
                error
            };
            let error = self.places.mark(error, None, "driven again here");
            return Err(self.places.mark(error, Some(net), "first driven here"));
        }
        if let Driver::Own(_) = driver {
            Self::check_size(self.wires.len() as f64 + 1.0)?;
            self.wires.push(net);
        }
        self.drivers[net.index()] = driver;
        // A reader may add its inputs last, far from where they are declared.
        if !matches!(driver, Driver::Own(Kind::Input)) {
            self.places.move_here(net);
        }
        Ok(())
    }
}
