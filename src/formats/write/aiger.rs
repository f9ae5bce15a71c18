//! Circuits as AND-inverter graphs. Nothing is merged, so a graph that was read keeps its nodes.

use crate::{
    budget::Budget,
    circuit::{Circuit, Kind},
    diag::Result,
    logic::{Lit, Node},
};

pub(super) fn binary(circuit: &Circuit, budget: &Budget) -> Result<Vec<u8>> {
    write(circuit, true, budget)
}

pub(super) fn ascii(circuit: &Circuit, budget: &Budget) -> Result<Vec<u8>> {
    write(circuit, false, budget)
}

/// The literal of each wire, and the ANDs: each its own literal, and its operands in falling order.
fn graph(circuit: &Circuit, budget: &Budget) -> Result<(Vec<usize>, Vec<[usize; 3]>)> {
    let netlist = &circuit.netlist;
    let (mut literals, mut ands) = (vec![0; netlist.wires().len()], Vec::new());
    netlist.sources().zip(1..).for_each(|(wire, variable)| literals[wire.index()] = 2 * variable);
    let first = 1 + netlist.inputs.len() + netlist.flops.len();
    let mut and = |a: usize, b: usize| {
        let own = 2 * (first + ands.len());
        ands.push([own, a.max(b), a.min(b)]);
        own
    };
    let mut keeps_sites = true;
    for cell in &netlist.cells {
        budget.poll()?;
        let steps = cell.gate.function.steps();
        let is_site = cell.outputs.iter().any(|&wire| netlist.kind_of(wire) == Kind::Gate);
        keeps_sites &= if is_site { matches!(steps, [Node::And(..)]) } else { steps.is_empty() };
        let mut nodes: Vec<usize> =
            [0].into_iter().chain(cell.inputs.iter().map(|wire| literals[wire.index()])).collect();
        let literal =
            |nodes: &[usize], lit: Lit| nodes[lit.node()] ^ usize::from(lit.is_inverted());
        for step in steps {
            let operands: Vec<usize> =
                step.operands().map(|operand| literal(&nodes, operand)).collect();
            let mut choose = |select: usize, high: usize, low: usize| {
                let sides = [and(select, high), and(select ^ 1, low)];
                and(sides[0] ^ 1, sides[1] ^ 1) ^ 1
            };
            nodes.push(match (step, &operands[..]) {
                (Node::Xor(..), &[a, b]) => choose(a, b ^ 1, b),
                (_, &[select, high, low]) => choose(select, high, low),
                _ => and(operands[0], operands[1]),
            });
        }
        for (wire, &output) in cell.outputs.iter().zip(cell.gate.function.outputs()) {
            literals[wire.index()] = literal(&nodes, output);
        }
    }
    if !keeps_sites {
        budget.note(
            "the sites of an AIGER file are its AND nodes, which are not the gates of this circuit",
        );
    }
    Ok((literals, ands))
}

fn write(circuit: &Circuit, is_binary: bool, budget: &Budget) -> Result<Vec<u8>> {
    let (netlist, (literals, ands)) = (&circuit.netlist, graph(circuit, budget)?);
    let [inputs, latches, outputs] =
        [netlist.inputs.len(), netlist.flops.len(), netlist.outputs.len()];
    let (magic, variables) = (if is_binary { "aig" } else { "aag" }, inputs + latches + ands.len());
    let mut lines =
        vec![format!("{magic} {variables} {inputs} {latches} {outputs} {}", ands.len())];
    lines.extend(
        netlist.inputs.iter().filter(|_| !is_binary).map(|wire| literals[wire.index()].to_string()),
    );
    for flop in &netlist.flops {
        let own =
            if is_binary { String::new() } else { format!("{} ", literals[flop.value.index()]) };
        lines.push(format!(
            "{own}{}{}",
            literals[flop.next.index()],
            if flop.reset { " 1" } else { "" }
        ));
    }
    lines.extend(netlist.outputs.iter().map(|output| literals[output.wire.index()].to_string()));
    lines.extend(
        ands.iter()
            .filter(|_| !is_binary)
            .map(|[own, left, right]| format!("{own} {left} {right}")),
    );
    let mut bytes = super::file_of(lines);
    for mut distance in
        ands.iter().filter(|_| is_binary).flat_map(|[own, left, right]| [own - left, left - right])
    {
        while distance >= 0x80 {
            bytes.push(distance as u8 | 0x80);
            distance >>= 7;
        }
        bytes.push(distance as u8);
    }
    for (letter, names) in
        [('i', circuit.inputs()), ('l', circuit.flops()), ('o', circuit.outputs())]
    {
        // ABC refuses two outputs of one name.
        let mut seen = hashbrown::HashSet::new();
        for (position, name) in names.into_iter().enumerate() {
            let name =
                if seen.insert(name) { name.into() } else { format!("{name}_{letter}{position}") };
            bytes.extend(
                format!("{letter}{position} {}\n", name.replace(char::is_control, "_")).bytes(),
            );
        }
    }
    Ok(bytes)
}
