//! A model as gates again: each is the logic between a tap and the taps before it.

use hashbrown::HashMap;
use indexmap::IndexSet;
use smallvec::SmallVec;

use super::transfer::{Transfer, steady};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{Law, Model},
    logic::{Function, Lit, Node},
};

/// In topological order. Some are sources: values from outside, which no upset reaches.
pub(super) struct Gates {
    pub all: Vec<Gate>,
    pub transfers: Vec<Transfer>,
    /// The gates that are outputs.
    pub outputs: Vec<usize>,
    /// For each latch that is a site, the gate that feeds it and its own.
    pub latches: Vec<[usize; 2]>,
    by_node: HashMap<usize, usize>,
}

#[derive(Default)]
pub(super) struct Gate {
    pub node: usize,
    pub transfer: usize,
    pub pins: SmallVec<[u32; 4]>,
    pub readers: SmallVec<[u32; 4]>,
    /// The probability that it is 1.
    pub one: f64,
    is_source: bool,
}

impl Gates {
    pub fn new(model: &Model, outputs: &[Lit], budget: &Budget) -> Result<Self> {
        /// With its share of the gates, and of the tables that the heuristics keep for each.
        const BYTES_PER_NODE: f64 = 100.0;
        let nodes = model.logic.nodes();
        budget.fit(BYTES_PER_NODE * nodes.len() as f64, "its gates")?;
        let (mut is_tapped, mut is_end) = (vec![false; nodes.len()], vec![false; nodes.len()]);
        let mut taps = HashMap::new();
        for (index, node) in nodes.iter().enumerate() {
            if let Node::Tap(of) = node {
                taps.insert(of.node(), index);
                is_end[index] = true;
            }
            is_tapped[index] = is_end[index] || node.operands().any(|lit| is_tapped[lit.node()]);
        }
        let latches =
            model.latches.iter().filter_map(|l| Some([l.next.node(), *taps.get(&l.now.node())?]));
        let (latches, outputs): (Vec<_>, Vec<_>) =
            (latches.collect(), outputs.iter().map(|o| o.node()).collect());
        latches.iter().map(|latch| &latch[0]).chain(&outputs).for_each(|&node| is_end[node] = true);

        let (all, transfers, by_node) = Default::default();
        let mut gates = Self { all, transfers, by_node, outputs, latches };
        let mut functions = IndexSet::new();
        let is_pin =
            |node: usize| node > 0 && (!is_tapped[node] || matches!(nodes[node], Node::Tap(_)));
        for node in (0..nodes.len()).filter(|&node| is_end[node]) {
            budget.poll()?;
            let root = match nodes[node] {
                Node::Tap(of) => of,
                _ if is_tapped[node] => Lit::of(node),
                _ => {
                    gates.source(node);
                    continue;
                }
            };
            let (function, pins) = Function::of_cone_from(&model.logic, root, is_pin);
            let pins: SmallVec<_> =
                pins.iter().map(|pin| gates.source(pin.node()) as u32).collect();
            let (transfer, is_new) = functions.insert_full(function);
            if is_new {
                gates.transfers.push(Transfer::new(&functions[transfer])?);
            }
            let index = gates.source(node);
            pins.iter().for_each(|&pin: &u32| gates.all[pin as usize].readers.push(index as u32));
            gates.all[index] =
                Gate { node, transfer, pins, one: f64::from(root == Lit::TRUE), ..Gate::default() };
        }
        for node in gates.outputs.iter_mut().chain(gates.latches.as_flattened_mut()) {
            *node = gates.by_node[node];
        }
        Ok(gates)
    }

    /// The gate of a node, which is made as a source if there is none.
    fn source(&mut self, node: usize) -> usize {
        *self.by_node.entry(node).or_insert_with(|| {
            self.all.push(Gate { node, is_source: true, ..Gate::default() });
            self.all.len() - 1
        })
    }

    pub fn is_site(&self, gate: usize) -> bool {
        !self.all[gate].is_source
    }

    pub fn of(&self, tap: Lit) -> usize {
        self.by_node[&tap.node()]
    }

    /// Works out how often each gate is 1 as if all its pins were independent. It returns false
    /// unless the sources are: then only the whole model can tell.
    pub fn propagate(&mut self, model: &Model) -> bool {
        if !model.latches.is_empty() || model.draws.iter().any(|draw| draw.law.width > 1) {
            return false;
        }
        let chance = |law: &Law| law.outcomes.iter().map(|o| o.weight.value()).sum();
        let coins: HashMap<usize, f64> =
            model.draws.iter().map(|d| (d.first, chance(&d.law))).collect();
        let mut room = Vec::new();
        for index in 0..self.all.len() {
            let Gate { node, transfer, ref pins, one, .. } = self.all[index];
            self.all[index].one = match model.logic.nodes()[node] {
                _ if !pins.is_empty() => {
                    let pin = |at: usize| steady(self.all[pins[at] as usize].one);
                    self.transfers[transfer].apply(pin, &mut room)[3].min(1.0)
                }
                Node::False | Node::Tap(_) => one,
                _ if coins.contains_key(&node) => coins[&node],
                _ => return false,
            };
        }
        true
    }

    /// The probability that a flip of one pin alone changes a gate.
    pub fn passing(&self, gate: &Gate, pin: usize, room: &mut Vec<f64>) -> f64 {
        let pair = |at: usize| match at == pin {
            true => [0.0, 1.0, 0.0, 0.0],
            false => steady(self.all[gate.pins[at] as usize].one),
        };
        let [_, same, inverse, _] = self.transfers[gate.transfer].apply(pair, room);
        (same + inverse).min(1.0)
    }

    /// How likely an error at each gate is to be seen there, given that for each latch.
    pub fn weights(&self, latches: &[f64]) -> Vec<f64> {
        let mut weights = vec![0.0; self.all.len()];
        for (&[next, _], &seen) in self.latches.iter().zip(latches) {
            weights[next] = either(weights[next], seen);
        }
        self.outputs.iter().for_each(|&output| weights[output] = 1.0);
        weights
    }
}

/// The probability of one or both of two independent events. It keeps the digits of small ones.
pub(super) fn either(a: f64, b: f64) -> f64 {
    a + (1.0 - a) * b
}
