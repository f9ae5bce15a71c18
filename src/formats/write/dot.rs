//! Circuits as Graphviz graphs, with a node for each wire's driver.

use crate::{
    budget::Budget,
    circuit::{Circuit, Kind, Types},
    diag::Result,
};

pub(super) fn write(circuit: &Circuit, budget: &Budget) -> Result<Vec<u8>> {
    let (netlist, types) = (&circuit.netlist, Types::of(&circuit.netlist));
    let mut is_struck = vec![false; netlist.wires().len()];
    circuit.faults.strikes.iter().for_each(|strike| is_struck[strike.wire.index()] = true);
    let mut lines =
        vec![format!("digraph \"{}\" {{", escaped(circuit.name())), "  rankdir=LR;".into()];
    for wire in netlist.wires() {
        budget.poll()?;
        let (id, name, cell) =
            (wire.index(), escaped(netlist.name_of(wire)), types.drivers[wire.index()]);
        let kind = types
            .name(wire)
            .or_else(|| cell.map(|cell| cell.gate.name.clone()))
            .unwrap_or_default();
        let label = format!("label=\"{name}\\n{}\"", escaped(&kind));
        let look = match netlist.kind_of(wire) {
            Kind::Input => format!("label=\"{name}\", shape=plaintext"),
            Kind::Flop => format!("{label}, shape=box"),
            Kind::Gate => label,
            _ => format!("{label}, style=dashed"),
        };
        let is_noisy = is_struck[id] || cell.is_some_and(|cell| cell.gate.is_noisy());
        lines.push(format!(
            "  n{id} [{look}{}];",
            if is_noisy { ", color=red, fontcolor=red" } else { "" }
        ));
        lines.extend(
            cell.into_iter()
                .flat_map(|cell| &cell.inputs)
                .map(|input| format!("  n{} -> n{id};", input.index())),
        );
    }
    lines.extend(netlist.flops.iter().map(|flop| {
        format!("  n{} -> n{} [constraint=false];", flop.next.index(), flop.value.index())
    }));
    for (id, output) in netlist.outputs.iter().enumerate() {
        lines.push(format!("  o{id} [label=\"{}\", shape=plaintext];", escaped(&output.name)));
        lines.push(format!("  n{} -> o{id};", output.wire.index()));
    }
    lines.push("}".into());
    Ok(super::file_of(lines))
}

fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
        .replace(char::is_control, " ")
}
