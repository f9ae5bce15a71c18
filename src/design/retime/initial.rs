//! The values at reset that make a retimed circuit behave as the original does.
//!
//! Each register holds what its stem was at some time. From reset on, simulation tells that. Before
//! reset, SAT looks for a past that the gates agree with and that leads to the original's state.

use hashbrown::HashMap;

use super::{
    convex::Constraint,
    graph::{Graph, HOST},
};
use crate::{
    budget::Budget,
    circuit::Wire,
    diag::Result,
    logic::{Lit, Logic, Sat, Verdict},
};

const CONFLICTS: usize = 100_000;

/// For each stem, the values of the registers after it, the nearest first.
pub(super) type State = Vec<Vec<bool>>;

/// The state, or else constraints that take back some of the moves that rule one out.
pub(super) fn state(
    graph: &Graph,
    lags: &[i64],
    budget: &Budget,
) -> Result<std::result::Result<State, Vec<Constraint>>> {
    let (netlist, mut logic) = (&graph.circuit.netlist, Logic::default());
    let mut past: HashMap<(Wire, i64), Lit> = HashMap::new();
    for (wire, stem) in netlist.wires().zip(&graph.stems) {
        past.extend(
            stem.history.iter().zip(1..).map(|(own, depth)| ((wire, -depth), Lit::constant(own.1))),
        );
    }
    let mut agreements = Vec::new();
    for (cell, &vertex) in netlist.cells.iter().zip(&graph.vertex_of_cell) {
        for time in -lags[vertex]..0 {
            let mut at = |logic: &mut Logic, wire: Wire| {
                let (root, delay) = graph.roots[wire.index()];
                *past.entry((root, time - delay)).or_insert_with(|| logic.input())
            };
            let pins: Vec<Lit> = cell.inputs.iter().map(|&wire| at(&mut logic, wire)).collect();
            for (&wire, value) in
                cell.outputs.iter().zip(cell.gate.function.apply(&mut logic, &pins))
            {
                let own = at(&mut logic, wire);
                agreements.push((!logic.xor(own, value), (vertex, HOST, -time - 1)));
            }
        }
    }
    let (mut sat, mut barred) = (Sat::new(budget), Vec::new());
    loop {
        let assumed: Vec<Lit> = agreements.iter().map(|own| own.0).collect();
        match sat.solve(&logic, &assumed, CONFLICTS)? {
            Verdict::Possible => break,
            verdict => {
                // The move that goes furthest back is the one that the others can do without.
                let is_blamed =
                    |&at: &usize| verdict == Verdict::Unknown || sat.blames(agreements[at].0);
                let Some(at) = (0..agreements.len())
                    .filter(is_blamed)
                    .max_by_key(|&at| (agreements[at].1.2, !at))
                else {
                    break;
                };
                barred.push(agreements.remove(at).1);
            }
        }
    }
    if !barred.is_empty() {
        return Ok(Err(barred));
    }
    let mut held: Vec<Lit> = netlist.flops.iter().map(|flop| Lit::constant(flop.reset)).collect();
    let mut future = Vec::new();
    // No legal retiming lets an input reach a value that is needed here.
    for _ in 0..lags[..graph.vertices].iter().map(|lag| -lag).max().unwrap_or(0) {
        let values = netlist.build(
            &mut logic,
            &[vec![Lit::FALSE; netlist.inputs.len()], held].concat(),
            |_, _, own| own,
        );
        held = netlist.flops.iter().map(|flop| values[flop.next.index()]).collect();
        future.push(values);
    }
    let value = |wire: Wire, time: i64| match usize::try_from(time) {
        Ok(time) => future[time][wire.index()] == Lit::TRUE,
        Err(_) => past
            .get(&(wire, time))
            .is_some_and(|&lit| lit == Lit::TRUE || sat.value(lit) == Some(true)),
    };
    let stems = netlist.wires().zip(&graph.stems);
    Ok(Ok(stems
        .map(|(wire, stem)| {
            (1..=stem.deepest(lags)).map(|depth| value(wire, -lags[stem.vertex] - depth)).collect()
        })
        .collect()))
}
