//! The logic of a step, evaluated to diagrams in one state after another.

use super::{
    State, Step,
    diagrams::{Diagrams, Edge, FALSE, TRUE},
};
use crate::{
    diag::Result,
    engine::markov::weight::Weight,
    logic::{Lit, Node},
};

const UNKNOWN: Edge = Edge::MAX;

#[derive(Clone)]
pub(super) struct Wires(Vec<Wire>);

/// A node of the logic, with the last value that it took.
#[derive(Clone)]
struct Wire {
    node: Node,
    /// The latches that it reads, and what they held when it took its value.
    support: State,
    seen: State,
    value: Edge,
}

impl Wires {
    /// `functions` holds the bits of each draw of the model.
    pub fn new(step: &Step, functions: &[Vec<Edge>]) -> Self {
        let unknown = |&node: &Node| Wire { node, support: 0, seen: 0, value: UNKNOWN };
        let mut wires: Vec<Wire> = step.logic.nodes().iter().map(unknown).collect();
        for (bit, now) in step.now.iter().enumerate() {
            wires[now.node()].support = 1 << bit;
        }
        for (draw, bits) in &step.draws {
            bits.iter()
                .zip(&functions[*draw])
                .for_each(|(bit, &own)| wires[bit.node()].value = own);
        }
        (wires[0].support, wires[0].value) = (0, FALSE);
        for (index, node) in step.gates() {
            wires[index].support =
                node.operands().fold(0, |all, lit| all | wires[lit.node()].support);
        }
        Self(wires)
    }

    /// Evaluates only the wires that matter to `root` and whose latches have changed.
    pub fn value<W: Weight>(
        &mut self,
        diagrams: &mut Diagrams<W>,
        state: State,
        root: Lit,
    ) -> Result<Edge> {
        let wires = &mut self.0[..];
        let known = |wires: &[Wire], lit: Lit| {
            let wire = &wires[lit.node()];
            let holds = wire.value != UNKNOWN && (wire.seen ^ state) & wire.support == 0;
            if holds { Ok(wire.value ^ Edge::from(lit.is_inverted())) } else { Err(lit.node()) }
        };
        let mut path = smallvec::SmallVec::<[usize; 64]>::new();
        let (mut index, mut visits) = match known(wires, root) {
            Ok(value) => return Ok(value),
            Err(index) => (index, 0),
        };
        loop {
            visits += 1;
            let value = match wires[index].node {
                Node::False | Node::Input => Ok(Edge::from(state & wires[index].support != 0)),
                Node::Tap(a) => known(wires, a),
                Node::And(a, b) => match (known(wires, a), known(wires, b)) {
                    (Ok(FALSE), _) | (_, Ok(FALSE)) => Ok(FALSE),
                    (Ok(a), Ok(b)) => Ok(diagrams.and(a, b)?),
                    (Err(missing), _) | (_, Err(missing)) => Err(missing),
                },
                Node::Xor(a, b) => match (known(wires, a), known(wires, b)) {
                    (Ok(a), Ok(b)) => Ok(diagrams.xor(a, b)?),
                    (Err(missing), _) | (_, Err(missing)) => Err(missing),
                },
                Node::Mux(s, a, b) => match (known(wires, s), known(wires, a), known(wires, b)) {
                    (Ok(TRUE), chosen, _) | (Ok(FALSE), _, chosen) => chosen,
                    (Ok(select), Ok(a), Ok(b)) => {
                        let (a, b) = (diagrams.and(select, a)?, diagrams.and(select ^ 1, b)?);
                        Ok(diagrams.xor(a, b)?)
                    }
                    (Err(missing), ..) | (_, Err(missing), _) | (.., Err(missing)) => Err(missing),
                },
            };
            match value {
                Err(missing) => path.push(std::mem::replace(&mut index, missing)),
                Ok(value) => {
                    (wires[index].value, wires[index].seen) = (value, state);
                    let Some(reader) = path.pop() else {
                        diagrams.charge(8 * visits)?;
                        return Ok(value ^ Edge::from(root.is_inverted()));
                    };
                    index = reader;
                }
            }
        }
    }
}
