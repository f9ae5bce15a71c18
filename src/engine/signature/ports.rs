//! The part of a model that a question depends on, and the numbering of its inputs.

use hashbrown::HashMap;

use super::player;
use crate::{
    engine::{Draw, Latch, Model},
    logic::{Lit, Logic, Node},
};

const NONE: u32 = u32::MAX;

/// The inputs of a cone, over any number of cycles. First come the *held* ports, whose values are
/// kept between cycles: latches, then given inputs. The others are drawn afresh each cycle.
#[derive(Clone)]
pub(super) struct Ports {
    pub latches: Vec<Latch>,
    pub given: Vec<Lit>,
    pub count: usize,
    /// The AND, XOR and multiplexer nodes in the cone.
    pub gates: usize,
    /// The columns of a workload that are better looked up than computed, with their places in a row.
    pub played: Vec<(usize, Lit)>,
    /// How many operations that spares in a cycle.
    spared: usize,
    /// The indices of the draws that have a drawn port.
    draws: Vec<usize>,
    numbers: Vec<u32>,
}

impl Ports {
    pub fn new(model: &Model, roots: impl IntoIterator<Item = Lit>, given: &[Lit]) -> Self {
        let nodes = model.logic.nodes();
        let roots = Vec::from_iter(roots);
        let needed = cone(model, roots.iter().copied());
        let latches: Vec<Latch> =
            model.latches.iter().copied().filter(|latch| needed[latch.now.node()]).collect();
        let mut numbers = vec![NONE; nodes.len()];
        let mut count = 0;
        for held in latches.iter().map(|latch| &latch.now).chain(given) {
            numbers[held.node()] = count;
            count += 1;
        }
        let mut draws = Vec::new();
        for (index, draw) in model.draws.iter().enumerate() {
            let before = count;
            for node in draw.nodes() {
                if needed[node] && numbers[node] == NONE {
                    numbers[node] = count;
                    count += 1;
                }
            }
            draws.extend((count > before).then_some(index));
        }
        let (given, count, gates) = (given.to_vec(), count as usize, gates(&model.logic, &needed));
        let roots = roots.into_iter().chain(latches.iter().map(|latch| latch.next));
        let (played, spared) = worth_playing(model, &needed, roots).unwrap_or_default();
        Self { latches, given, count, gates, played, spared, draws, numbers }
    }

    /// The same ports, and then these nodes as further ones.
    pub fn followed_by(&self, more: impl Iterator<Item = Lit>) -> Self {
        let mut ports = self.clone();
        for lit in more {
            ports.numbers[lit.node()] = ports.count as u32;
            ports.count += 1;
        }
        ports
    }

    pub fn held(&self) -> usize {
        self.latches.len() + self.given.len()
    }

    /// About the operations for one cycle of one word.
    pub fn nodes(&self) -> f64 {
        (self.gates - self.spared + self.count + 1) as f64
    }

    /// The port of an input node, if it is in the cone.
    pub fn of(&self, node: usize) -> Option<usize> {
        Some(self.numbers[node]).filter(|&port| port != NONE).map(|port| port as usize)
    }

    pub fn draws<'a>(&self, model: &'a Model) -> impl Iterator<Item = &'a Draw> {
        self.draws.iter().map(|&index| &model.draws[index])
    }

    /// What each held port takes in the next cycle.
    pub fn next(&self) -> Vec<Lit> {
        self.latches.iter().map(|latch| latch.next).chain(self.given.iter().copied()).collect()
    }
}

fn gates(logic: &Logic, needed: &[bool]) -> usize {
    let is_gate = |node: &Node| matches!(node, Node::And(..) | Node::Xor(..) | Node::Mux(..));
    logic.nodes().iter().zip(needed).filter(|&(node, &needed)| needed && is_gate(node)).count()
}

/// The columns of the workload that `roots` read, if looking them up spares operations, and how many.
fn worth_playing(
    model: &Model,
    needed: &[bool],
    roots: impl Iterator<Item = Lit>,
) -> Option<(Vec<(usize, Lit)>, usize)> {
    let mut columns = model.recording.as_ref()?.computed(&model.logic);
    columns.retain(|(_, column)| needed[column.node()]);
    let cut = model.logic.cut(columns.iter().map(|&(_, column)| column));
    let left = gates(&cut, &cut.cone(roots)) + player::cost(&columns);
    gates(&model.logic, needed).checked_sub(left).map(|spared| (columns, spared))
}

fn cone(model: &Model, roots: impl IntoIterator<Item = Lit>) -> Vec<bool> {
    let mut needed = model.logic.cone(roots);
    let next: HashMap<usize, Lit> =
        model.latches.iter().map(|latch| (latch.now.node(), latch.next)).collect();
    let reached = model.latches.iter().filter(|latch| needed[latch.now.node()]);
    let mut pending: Vec<Lit> = reached.map(|latch| latch.next).collect();
    while let Some(lit) = pending.pop() {
        if !std::mem::replace(&mut needed[lit.node()], true) {
            match model.logic.nodes()[lit.node()] {
                Node::Input => pending.extend(next.get(&lit.node())),
                node => pending.extend(node.operands()),
            }
        }
    }
    needed
}
