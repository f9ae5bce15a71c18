//! The things that have delays: instances of library cells, and the other gates and flip-flops.
//!
//! One may be several cells of the netlist, as a flip-flop with an enable is.

use smallvec::SmallVec;

use crate::{
    circuit::{Datasheet, Kind, Name, Netlist, Types, Wire},
    diag::Result,
};

pub(super) struct Unit<'a> {
    /// That of its instance, or else the name of its wire.
    pub path: &'a str,
    pub cell: Option<&'a str>,
    /// The pins have no names unless it is a library cell.
    pub inputs: Vec<(&'a str, Wire)>,
    pub outputs: Vec<(&'a str, Wire)>,
    pub datasheet: Option<&'a Result<Datasheet>>,
    pub is_sequential: bool,
}

pub(super) struct Units<'a> {
    pub all: Vec<Unit<'a>>,
    /// For each wire within or out of a unit: that unit, and the output that the wire leads to.
    /// Wires that lead only to a flip-flop have none.
    owners: Vec<Option<(u32, Option<u32>)>>,
}

impl<'a> Units<'a> {
    pub fn of(netlist: &'a Netlist) -> Self {
        let types = Types::of(netlist);
        let mut units = Self { all: Vec::new(), owners: vec![None; netlist.wires().len()] };
        let pin = |(name, wire): &'a (Name, Wire)| (&**name, *wire);
        for instance in &netlist.instances {
            let origin = instance.outputs.iter().find_map(|pin| types.origins[pin.1.index()]);
            units.add(Unit {
                path: &instance.path,
                cell: origin.and_then(|origin| origin.cell.as_deref()),
                inputs: instance.inputs.iter().map(pin).collect(),
                outputs: instance.outputs.iter().map(pin).collect(),
                datasheet: instance.datasheet.as_deref(),
                is_sequential: false,
            });
        }
        let mut nexts = vec![None; netlist.wires().len()];
        netlist.flops.iter().for_each(|flop| nexts[flop.value.index()] = Some(flop.next));
        (0..units.all.len()).for_each(|unit| units.claim(unit, netlist, &types, &nexts));
        let flops =
            netlist.flops.iter().map(|flop| [&flop.next, &flop.value].map(std::slice::from_ref));
        let gates =
            netlist.cells.iter().map(|cell| [&cell.inputs[..cell.gate.ports], &cell.outputs]);
        for [inputs, outputs] in flops.chain(gates) {
            let is_free = |wire: &&Wire| units.owners[wire.index()].is_none();
            let Some(&wire) =
                outputs.iter().filter(is_free).find(|&&w| netlist.kind_of(w).is_node())
            else {
                continue;
            };
            let origin = types.origins[wire.index()];
            units.add(Unit {
                path: origin
                    .map(|o| &o.path)
                    .filter(|p| !p.is_empty())
                    .unwrap_or(netlist.name_of(wire)),
                cell: origin.and_then(|origin| origin.cell.as_deref()),
                inputs: inputs.iter().map(|&wire| ("", wire)).collect(),
                outputs: outputs.iter().map(|&wire| ("", wire)).collect(),
                datasheet: None,
                is_sequential: false,
            });
            units.claim(units.all.len() - 1, netlist, &types, &nexts);
        }
        units
    }

    fn add(&mut self, unit: Unit<'a>) {
        for (&(_, wire), output) in unit.outputs.iter().zip(0..) {
            self.owners[wire.index()] = Some((self.all.len() as u32, Some(output)));
        }
        self.all.push(unit);
    }

    /// Takes all that lies between the pins of a unit.
    fn claim(&mut self, index: usize, netlist: &Netlist, types: &Types, nexts: &[Option<Wire>]) {
        let unit = &mut self.all[index];
        let outputs = unit.outputs.iter().zip(0..).map(|(pin, output)| (pin.1, Some(output)));
        let mut pending: SmallVec<[_; 4]> = outputs.collect();
        while let Some((wire, output)) = pending.pop() {
            let next = &nexts[wire.index()];
            unit.is_sequential |= next.is_some();
            let read = types.drivers[wire.index()].map_or(next.as_slice(), |cell| &cell.inputs);
            for &inner in read.iter().filter(|&&inner| unit.inputs.iter().all(|pin| pin.1 != inner))
            {
                // The logic of a clock gate leads out of the unit by no pin.
                let is_inside = match netlist.kind_of(inner) {
                    Kind::Flop => {
                        types.origins[inner.index()].is_some_and(|o| *o.path == *unit.path)
                    }
                    kind => !kind.is_node(),
                };
                if is_inside && self.owners[inner.index()].is_none() {
                    let output = output.filter(|_| next.is_none());
                    self.owners[inner.index()] = Some((index as u32, output));
                    pending.push((inner, output));
                }
            }
        }
    }

    /// The unit that a wire is within or comes out of, and the output that it leads to.
    pub fn owner(&self, wire: Wire) -> Option<(usize, Option<usize>)> {
        self.owners[wire.index()]
            .map(|(unit, output)| (unit as usize, output.map(|at| at as usize)))
    }
}

impl Unit<'_> {
    /// The positions of its input pins that `wire` is on.
    pub fn pins_on(&self, wire: Wire) -> impl Iterator<Item = usize> {
        (0..self.inputs.len()).filter(move |&pin| self.inputs[pin].1 == wire)
    }

    pub fn sheet(&self) -> Result<Option<&Datasheet>> {
        self.datasheet.map(|sheet| sheet.as_ref().map_err(Clone::clone)).transpose()
    }
}
