//! The structure of a circuit: wires, cells and flip-flops.

use std::sync::{Arc, OnceLock};

use bitvec::vec::BitVec;
use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{Behavior, Gate};
use crate::{
    diag::{Error, Result},
    logic::{Function, Lit, Logic},
};

pub(crate) type Name = Arc<str>;

/// A wire of a netlist. Wires are numbered in the order in which their drivers were declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Wire(pub(super) u32);

impl Wire {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What drives a wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Input,
    Gate,
    Flop,
    /// A cell that is no fault site: a constant, a copy, or the inside of a flip-flop.
    Wiring,
    /// A gate inside a mix. It is no fault site, but weak pulses may die in it.
    Inner,
    /// What a flip-flop held, in an unrolled circuit: wiring that makes a weak pulse a real value.
    Held,
}

impl Kind {
    pub fn is_node(self) -> bool {
        matches!(self, Self::Input | Self::Gate | Self::Flop)
    }
}

/// One use of a gate. `W` is a wire, or a net while the circuit is being built.
#[derive(Clone, Debug)]
pub(crate) struct Cell<W = Wire> {
    pub gate: Arc<Gate>,
    pub inputs: SmallVec<[W; 4]>,
    pub outputs: SmallVec<[W; 2]>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Flop<W = Wire> {
    pub value: W,
    pub next: W,
    pub reset: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Output {
    pub name: Name,
    pub wire: Wire,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Netlist {
    pub name: String,
    pub inputs: Vec<Wire>,
    pub outputs: Vec<Output>,
    /// In topological order.
    pub cells: Vec<Cell>,
    pub flops: Vec<Flop>,
    /// For a state machine, the name that goes with each code of the flip-flops.
    pub states: Arc<[(Name, BitVec)]>,
    pub(super) kinds: Vec<Kind>,
    /// The own name of each wire. No name or alias is used for two wires.
    pub(super) names: Vec<Name>,
    pub(super) aliases: Vec<(Name, Wire)>,
    pub(super) by_name: OnceLock<HashMap<Name, Wire>>,
}

impl Netlist {
    pub fn wires(&self) -> impl ExactSizeIterator<Item = Wire> + use<> {
        (0..self.kinds.len() as u32).map(Wire)
    }

    pub fn wires_of(&self, kind: Kind) -> impl Iterator<Item = Wire> {
        self.wires().filter(move |&wire| self.kind_of(wire) == kind)
    }

    pub fn kind_of(&self, wire: Wire) -> Kind {
        self.kinds[wire.index()]
    }

    pub fn name_of(&self, wire: Wire) -> &Name {
        &self.names[wire.index()]
    }

    /// The wire of this name, or the wires of the bus of this name.
    pub fn find(&self, name: &str) -> Result<SmallVec<[Wire; 1]>> {
        let by_name = self.by_name.get_or_init(|| {
            self.names.iter().cloned().zip(self.wires()).chain(self.aliases.clone()).collect()
        });
        let wires: SmallVec<_> = match by_name.get(name) {
            Some(&wire) => [wire].into(),
            None => (0..).map_while(|i| by_name.get(&*format!("{name}[{i}]")).copied()).collect(),
        };
        if wires.is_empty() {
            let error = Error::invalid(format!("the circuit has no wire `{name}`"));
            return Err(error.suggest(name, by_name.keys().map(|known| &**known)));
        }
        Ok(wires)
    }

    /// What the ideal circuit computes, if that depends on its inputs alone.
    pub fn function(&self) -> Option<Function> {
        let random = |cell: &Cell| matches!(cell.gate.behavior, Behavior::Random(_));
        if !self.flops.is_empty() || self.cells.iter().any(random) {
            return None;
        }
        Some(Function::new(self.inputs.len(), |logic: &mut Logic, pins| {
            let mut values = vec![Lit::FALSE; self.kinds.len()];
            self.inputs.iter().zip(pins).for_each(|(wire, &pin)| values[wire.index()] = pin);
            for cell in &self.cells {
                let pins: Vec<Lit> = cell.inputs.iter().map(|wire| values[wire.index()]).collect();
                for (wire, value) in cell.outputs.iter().zip(cell.gate.function.apply(logic, &pins))
                {
                    values[wire.index()] = value;
                }
            }
            self.outputs.iter().map(|output| values[output.wire.index()]).collect()
        }))
    }
}
