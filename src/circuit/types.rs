//! The type of each site, such as `NAND` or `DFF`.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Gate, Kind, Netlist, Wire};

/// Gates that go by their name alone, or with their number of inputs after it.
const FAMILIES: [&str; 10] =
    ["BUF", "NOT", "AND", "NAND", "OR", "NOR", "XOR", "XNOR", "MAJ", "MUX"];

pub(super) struct Types {
    /// The names of each type, the most specific first.
    names: Vec<Vec<String>>,
    of_wire: Vec<u32>,
}

impl Types {
    pub fn of(netlist: &Netlist) -> Self {
        let mut names = vec![vec![], vec!["INPUT".into()], vec!["DFF".into()]];
        let fixed = |wire| match netlist.kind_of(wire) {
            Kind::Input => 1,
            Kind::Flop => 2,
            _ => 0,
        };
        let mut of_wire: Vec<u32> = netlist.wires().map(fixed).collect();
        let mut numbers = HashMap::new();
        for cell in &netlist.cells {
            for wire in cell.outputs.iter().filter(|&&wire| netlist.kind_of(wire) == Kind::Gate) {
                of_wire[wire.index()] =
                    *numbers.entry(Arc::as_ptr(&cell.gate)).or_insert_with(|| {
                        names.push(names_of(&cell.gate));
                        names.len() as u32 - 1
                    });
            }
        }
        Self { names, of_wire }
    }

    /// The names of a wire's type, the most specific first. Wiring has none.
    pub fn names(&self, wire: Wire) -> &[String] {
        &self.names[self.of_wire[wire.index()] as usize]
    }

    /// Whether this is a type of the circuit, or a common one that a table of rates may hold too.
    pub fn knows(&self, name: &str) -> bool {
        family(name).is_some() || self.names.iter().flatten().any(|known| known == name)
    }
}

fn names_of(gate: &Gate) -> Vec<String> {
    match family(&gate.name) {
        Some(family) => vec![format!("{family}{}", gate.ports), family.into()],
        None => vec![gate.name.to_string()],
    }
}

fn family(name: &str) -> Option<&str> {
    Some(name.trim_end_matches(|last: char| last.is_ascii_digit()))
        .filter(|stem| FAMILIES.contains(stem))
}
