//! The AND-inverter form of a circuit, and its area.

use std::sync::Arc;

use super::{
    heredity::{Areas, Heir},
    require_plain_gates,
};
use crate::{
    circuit::{Circuit, Gate, Net, Wire},
    diag::Result,
    logic::{Lit, Logic, Node},
};

/// The area of the gates and flip-flops: that of their library cells, or else 1 each.
pub fn area(circuit: &Circuit) -> f64 {
    Areas::of(circuit).of_wire.iter().fold(0.0, |sum, own| sum + own)
}

/// The same function in two-input ANDs, each made once, with inverters that are no sites. Inputs and
/// flip-flops keep their faults, and each AND gets those of the most struck gate.
pub fn aig(circuit: &Circuit) -> Result<Circuit> {
    require_plain_gates(circuit, "aig")?;
    let netlist = &circuit.netlist;
    let mut mixed = Logic::default();
    let sources: Vec<Lit> = netlist.sources().map(|_| mixed.input()).collect();
    let values = netlist.build(&mut mixed, &sources, |_, _, value| value);
    let (logic, images) = mixed.in_ands();
    let value = |wire: Wire| values[wire.index()].through(&images);
    let live = logic.cone(netlist.ends().map(value));

    let mut heir = Heir::new(circuit)?;
    heir.forget_areas();
    let mut nets = vec![heir.builder.constant(false)?];
    nets.extend(heir.inputs()?);
    nets.extend(heir.builder.nets(netlist.flops.len()));
    nets.resize(logic.nodes().len(), nets[0]);
    let ands: Vec<Arc<Gate>> =
        (0..4).map(|signs| Gate::and([signs & 1 == 1, signs > 1], false)).collect();
    for (index, node) in logic.nodes().iter().enumerate().filter(|node| live[node.0]) {
        if let &Node::And(a, b) = node {
            let gate = &ands[usize::from(a.is_inverted()) + 2 * usize::from(b.is_inverted())];
            nets[index] =
                heir.add_gate(gate, &[nets[a.node()], nets[b.node()]], &format!("n{index}"))?;
        }
    }
    let end = |lit: Lit| match lit.is_inverted() {
        true => heir.add_free_inverter(nets[lit.node()], &format!("not_n{}", lit.node())),
        false => Ok(nets[lit.node()]),
    };
    let ends: Vec<Net> = netlist.ends().map(value).map(end).collect::<Result<_>>()?;
    heir.close(&nets[1 + netlist.inputs.len()..], &ends)
}
