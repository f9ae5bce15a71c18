//! The type of each site, such as `NAND`, `DFF` or a library's cell.

use std::{cell::OnceCell, sync::Arc};

use hashbrown::HashSet;
use smallvec::{SmallVec, smallvec};

use super::{Cell, Kind, Name, Netlist, Origin, Wire};

/// Gates that go by their name alone, or with their number of inputs after it.
const FAMILIES: [&str; 10] =
    ["BUF", "NOT", "AND", "NAND", "OR", "NOR", "XOR", "XNOR", "MAJ", "MUX"];

pub(crate) struct Types<'a> {
    netlist: &'a Netlist,
    pub drivers: Vec<Option<&'a Cell>>,
    pub origins: Vec<Option<&'a Origin>>,
    present: OnceCell<HashSet<Name>>,
}

impl<'a> Types<'a> {
    pub fn of(netlist: &'a Netlist) -> Self {
        Self {
            netlist,
            drivers: netlist.drivers(),
            origins: netlist.origins(),
            present: OnceCell::new(),
        }
    }

    /// The names of a wire's type, the most specific first. Wiring has none.
    pub fn names(&self, wire: Wire) -> SmallVec<[Name; 3]> {
        let mut names: SmallVec<_> = match (self.netlist.kind_of(wire), self.drivers[wire.index()])
        {
            (Kind::Input, _) => return smallvec!["INPUT".into()],
            (Kind::Flop, _) => smallvec!["DFF".into()],
            (Kind::Gate, Some(Cell { gate, .. })) => match family(&gate.name) {
                Some(family) => smallvec![format!("{family}{}", gate.ports).into(), family.into()],
                None => smallvec![Arc::clone(&gate.name)],
            },
            _ => return SmallVec::new(),
        };
        names.insert_many(0, self.cell(wire).cloned());
        names
    }

    /// The name that a wire's type goes by: that of its library cell, or else the most general.
    pub fn name(&self, wire: Wire) -> Option<Name> {
        self.cell(wire).cloned().or_else(|| self.names(wire).pop())
    }

    /// Whether this is a type of the circuit, or a common one that a table of rates may hold too.
    pub fn knows(&self, name: &str) -> bool {
        let present = || self.netlist.wires().flat_map(|wire| self.names(wire)).collect();
        family(name).is_some()
            || ["DFF", "INPUT"].contains(&name)
            || self.present.get_or_init(present).contains(name)
    }

    fn cell(&self, wire: Wire) -> Option<&Name> {
        self.origins[wire.index()]?.cell.as_ref()
    }
}

fn family(name: &str) -> Option<&str> {
    Some(name.trim_end_matches(|last: char| last.is_ascii_digit()))
        .filter(|stem| FAMILIES.contains(stem))
}
