//! The one intermediate form: a network of gates and flip-flops, with the faults that it suffers.

mod builder;
mod compose;
mod decompose;
mod fault;
mod gate;
mod instance;
mod machine;
mod neighbours;
mod netlist;
mod ports;
mod sections;
mod sites;
mod strikes;
mod transform;
mod types;

use std::{fmt, sync::Arc};

pub(crate) use builder::{Builder, Net};
pub use fault::Fault;
pub(crate) use fault::SECONDS_PER_FIT;
pub(crate) use gate::{Behavior, Gate, Primitive, check_row};
pub(crate) use instance::{Datasheet, Instance, Sense, Surface, TimingArc};
pub(crate) use machine::{Encoding, Machine, Transition};
pub(crate) use netlist::{Cell, Flop, Kind, Name, Netlist, Origin, Output, Wire, bus_bit};
pub use ports::Port;
pub(crate) use sections::Section;
pub(crate) use sites::by_name_or_type;
pub use sites::{PerSite, Sites};
pub(crate) use strikes::{Cause, Event, Faults, Glitch, Strike};
pub(crate) use types::Types;

use crate::diag::count;

/// A gate, a wire, a netlist or a state machine: a network of probabilistic transfer matrices,
/// each with its ideal twin. Circuits are immutable, and cheap to clone.
#[derive(Clone)]
pub struct Circuit {
    pub(crate) netlist: Arc<Netlist>,
    pub(crate) faults: Arc<Faults>,
}

impl Circuit {
    /// The name of its definition or file; empty for a composition.
    pub fn name(&self) -> &str {
        &self.netlist.name
    }

    /// The numbers of inputs and of outputs.
    pub fn shape(&self) -> (usize, usize) {
        (self.netlist.inputs.len(), self.netlist.outputs.len())
    }

    /// Whether it has flip-flops.
    pub fn is_sequential(&self) -> bool {
        !self.netlist.flops.is_empty()
    }

    /// The names of the inputs, in order.
    pub fn inputs(&self) -> Vec<&str> {
        self.names(&Sites::Inputs)
    }

    /// The names of the outputs, in order.
    pub fn outputs(&self) -> Vec<&str> {
        self.netlist.outputs.iter().map(|output| &*output.name).collect()
    }

    /// The names of the gates' output wires, in the order declared.
    pub fn gates(&self) -> Vec<&str> {
        self.names(&Sites::Gates)
    }

    /// The names of the flip-flops, in the order declared.
    pub fn flops(&self) -> Vec<&str> {
        self.names(&Sites::Flops)
    }

    /// The names of the inputs, then the flip-flops, then the gates.
    pub fn nodes(&self) -> Vec<&str> {
        self.names(&Sites::Nodes)
    }

    fn names(&self, selector: &Sites) -> Vec<&str> {
        let wires = selector.resolve(&self.netlist).unwrap_or_default();
        wires.into_iter().map(|wire| &**self.netlist.name_of(wire)).collect()
    }
}

/// A one-line summary.
impl fmt::Display for Circuit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (inputs, outputs) = self.shape();
        let gates = self.netlist.wires_of(Kind::Gate).count();
        let mut parts =
            vec![count(inputs, "input"), count(outputs, "output"), count(gates, "gate")];
        let optional =
            [(self.netlist.flops.len(), "flip-flop"), (self.faults.strikes.len(), "fault")];
        parts.extend(optional.iter().filter(|part| part.0 > 0).map(|&(n, noun)| count(n, noun)));
        let title = format!("circuit {}", self.name());
        write!(f, "{}: {}", title.trim_end(), parts.join(", "))
    }
}

impl fmt::Debug for Circuit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
