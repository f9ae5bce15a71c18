//! The structure of a circuit: wires, cells and flip-flops.

use std::{
    collections::BTreeMap,
    sync::{Arc, OnceLock},
};

use bitvec::vec::BitVec;
use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{Behavior, Gate, Instance};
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
    pub fn name(self) -> &'static str {
        ["input", "gate", "flop", "wiring", "inner", "held"][self as usize]
    }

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

/// The instance that a gate or flip-flop belongs to.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    /// The names of the instances around it and of its own, joined by `/`.
    pub path: Name,
    /// The type of library cell.
    pub cell: Option<Name>,
    /// Its share of the cell's area.
    pub area: Option<f64>,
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
    /// The wires that set or reset flip-flops without waiting for the clock.
    pub asynchronous: Vec<Wire>,
    /// Whether its file clocks it on the falling edge.
    pub falls: bool,
    pub instances: Vec<Instance>,
    pub(super) origins: Vec<(Wire, Origin)>,
    pub(super) kinds: Vec<Kind>,
    /// The own name of each wire. No name or alias is used for two wires.
    pub(super) names: Vec<Name>,
    pub aliases: Vec<(Name, Wire)>,
    pub(super) by_name: OnceLock<HashMap<Name, Wire>>,
}

/// The bus and the index of a name such as `a[3]`.
pub(crate) fn bus_bit(name: &str) -> Option<(&str, i64)> {
    let (bus, index) = name.strip_suffix(']')?.rsplit_once('[')?;
    Some((bus, index.parse().ok()?))
}

impl Netlist {
    pub fn wires(&self) -> impl ExactSizeIterator<Item = Wire> + Clone + use<> {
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

    /// The same wires under the same names, with other cells to drive them.
    pub fn with_cells(&self, cells: Vec<Cell>) -> Self {
        Self {
            name: self.name.clone(),
            inputs: self.inputs.clone(),
            outputs: self.outputs.clone(),
            cells,
            flops: self.flops.clone(),
            kinds: self.kinds.clone(),
            names: self.names.clone(),
            aliases: self.aliases.clone(),
            ..Self::default()
        }
    }

    /// For each wire, the instance that drives it.
    pub fn origins(&self) -> Vec<Option<&Origin>> {
        let mut origins = vec![None; self.kinds.len()];
        self.origins.iter().for_each(|(wire, origin)| origins[wire.index()] = Some(origin));
        origins
    }

    /// The inputs that reach an asynchronous set or reset.
    pub fn reset_inputs(&self) -> Vec<Wire> {
        let mut resets = vec![false; self.kinds.len()];
        self.asynchronous.iter().for_each(|wire| resets[wire.index()] = true);
        for cell in self.cells.iter().rev().take_while(|_| !self.asynchronous.is_empty()) {
            if cell.outputs.iter().any(|wire| resets[wire.index()]) {
                cell.inputs.iter().for_each(|wire| resets[wire.index()] = true);
            }
        }
        self.inputs.iter().copied().filter(|wire| resets[wire.index()]).collect()
    }

    /// For each wire, the cell that drives it.
    pub fn drivers(&self) -> Vec<Option<&Cell>> {
        let mut drivers = vec![None; self.kinds.len()];
        for cell in &self.cells {
            cell.outputs.iter().for_each(|wire| drivers[wire.index()] = Some(cell));
        }
        drivers
    }

    /// The wire of this name, or the wires of the bus of this name from the lowest index up.
    pub fn find(&self, name: &str) -> Result<SmallVec<[Wire; 1]>> {
        let by_name = self.by_name();
        let wires: SmallVec<_> = match by_name.get(name) {
            Some(&wire) => [wire].into(),
            None => {
                let bit = |(known, &wire): (&Name, &Wire)| {
                    Some((bus_bit(known).filter(|&(bus, _)| bus == name)?.1, wire))
                };
                let bits: BTreeMap<i64, Wire> = by_name.iter().filter_map(bit).collect();
                bits.into_values().collect()
            }
        };
        if wires.is_empty() {
            let error = Error::invalid(format!("the circuit has no wire `{name}`"));
            return Err(error.suggest(name, by_name.keys().map(|known| &**known)));
        }
        Ok(wires)
    }

    /// The wire of this name.
    pub fn find_exactly(&self, name: &str) -> Option<Wire> {
        self.by_name().get(name).copied()
    }

    fn by_name(&self) -> &HashMap<Name, Wire> {
        self.by_name.get_or_init(|| {
            self.names.iter().cloned().zip(self.wires()).chain(self.aliases.clone()).collect()
        })
    }

    /// What the ideal circuit computes, if that depends on its inputs alone.
    pub fn function(&self) -> Option<Function> {
        let random = |cell: &Cell| matches!(cell.gate.behavior, Behavior::Random(_));
        if !self.flops.is_empty() || self.cells.iter().any(random) {
            return None;
        }
        Some(Function::new(self.inputs.len(), |logic: &mut Logic, pins| {
            let values = self.build(logic, pins, |_, _, value| value);
            self.outputs.iter().map(|output| values[output.wire.index()]).collect()
        }))
    }

    /// The inputs, and then the flip-flops.
    pub fn sources(&self) -> impl Iterator<Item = Wire> {
        self.inputs.iter().copied().chain(self.flops.iter().map(|flop| flop.value))
    }

    /// The wires that leave the logic: outputs, inputs of flip-flops, and asynchronous controls.
    pub fn ends(&self) -> impl Iterator<Item = Wire> {
        let outputs = self.outputs.iter().map(|output| output.wire);
        outputs
            .chain(self.flops.iter().map(|flop| flop.next))
            .chain(self.asynchronous.iter().copied())
    }

    /// The ideal value of each wire in one cycle, given those of the [`Self::sources`]. Each value
    /// passes through `tap`. A random cell gives 0.
    pub fn build(
        &self,
        logic: &mut Logic,
        sources: &[Lit],
        mut tap: impl FnMut(&mut Logic, Wire, Lit) -> Lit,
    ) -> Vec<Lit> {
        let (mut values, mut nodes) = (vec![Lit::FALSE; self.kinds.len()], Vec::new());
        for (wire, &value) in self.sources().zip(sources) {
            values[wire.index()] = tap(logic, wire, value);
        }
        for cell in &self.cells {
            nodes.clear();
            nodes.extend(cell.inputs.iter().map(|wire| values[wire.index()]));
            cell.gate.function.build(logic, &mut nodes);
            for (&wire, output) in cell.outputs.iter().zip(cell.gate.function.outputs()) {
                values[wire.index()] = tap(logic, wire, output.through(&nodes));
            }
        }
        values
    }
}
