//! A gate in four-valued logic: any function, exactly, for pins that are independent.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use indexmap::IndexSet;

use crate::{
    diag::{Error, Result},
    logic::{Function, Lit, Node},
};

/// The chance of each pair of values in two runs: 00, 01, 10 and 11. If the runs have 0 and 1 at an
/// upset site, those are 0, a, ā and 1 of Asadi and Tahoori.
pub(super) type Pair = [f64; 4];

const WIDEST: usize = 1024;
const MOST_STATES: usize = 200_000;

/// A wire that is the same in both runs.
pub(super) fn steady(one: f64) -> Pair {
    [1.0 - one, 0.0, 0.0, one]
}

/// The function's decision diagram, walked by both runs at once. States 0 to 3 are the outcomes.
pub(super) struct Transfer {
    start: u32,
    /// In the order walked: a state, the pin that it reads, and the next state for each pair.
    steps: Vec<(u32, u32, [u32; 4])>,
}

impl Transfer {
    pub fn new(function: &Function) -> Result<Self> {
        if function.arity() > WIDEST {
            return Err(Error::limit(format!("it takes gates of at most {WIDEST} inputs")));
        }
        let mut diagram = Diagram::default();
        let root = diagram.build(function)?;
        let mut states: IndexSet<[u32; 2]> = [[0, 0], [0, 1], [1, 0], [1, 1]].into();
        let start = states.insert_full([root; 2]).0 as u32;
        let (mut by_level, mut next) = (BTreeMap::<u32, Vec<_>>::new(), 4);
        while let Some(&nodes) = states.get_index(next) {
            let level = diagram.level(nodes[0]).max(diagram.level(nodes[1]));
            let [first, second] = nodes.map(|node| diagram.halves(node, level));
            let after = [0, 1, 2, 3]
                .map(|pair| states.insert_full([first[pair / 2], second[pair % 2]]).0 as u32);
            by_level.entry(level).or_default().push((next as u32, level - 1, after));
            next += 1;
            check(states.len())?;
        }
        Ok(Self { start, steps: by_level.into_values().rev().flatten().collect() })
    }

    pub fn cost(&self) -> f64 {
        10.0 + 5.0 * self.steps.len() as f64
    }

    /// `chances` is room to work in.
    pub fn apply(&self, pin: impl Fn(usize) -> Pair, chances: &mut Vec<f64>) -> Pair {
        chances.clear();
        chances.resize(4 + self.steps.len(), 0.0);
        chances[self.start as usize] = 1.0;
        for &(state, read, after) in &self.steps {
            let chance = chances[state as usize];
            for (next, share) in after.into_iter().zip(pin(read as usize)) {
                chances[next as usize] += chance * share;
            }
        }
        [chances[0], chances[1], chances[2], chances[3]]
    }
}

fn check(states: usize) -> Result<()> {
    match states <= MOST_STATES {
        true => Ok(()),
        false => {
            Err(Error::limit("the function of one gate is too intricate; `decompose` the circuit"))
        }
    }
}

/// A reduced binary decision diagram. Nodes 0 and 1 are the constants, and later pins are higher.
#[derive(Default)]
struct Diagram {
    /// The level, and the nodes for 0 and for 1.
    nodes: IndexSet<(u32, [u32; 2])>,
    known: HashMap<[u32; 3], u32>,
}

impl Diagram {
    fn build(&mut self, function: &Function) -> Result<u32> {
        let pins = (1..=function.arity() as u32).map(|level| self.node(level, [0, 1]));
        let mut images: Vec<u32> = [0].into_iter().chain(pins).collect();
        for &step in function.steps() {
            let operands = step.operands().map(|lit| self.image(lit, &images));
            images.push(match (step, &operands.collect::<Result<Vec<_>>>()?[..]) {
                (Node::And(..), &[a, b]) => self.choose([a, b, 0])?,
                (Node::Xor(..), &[a, b]) => {
                    self.choose([b, 0, 1]).and_then(|not_b| self.choose([a, not_b, b]))?
                }
                (_, &[select, high, low]) => self.choose([select, high, low])?,
                _ => unreachable!("the steps of a function are operations"),
            });
        }
        self.image(function.outputs()[0], &images)
    }

    fn image(&mut self, lit: Lit, images: &[u32]) -> Result<u32> {
        if lit.is_inverted() {
            self.choose([images[lit.node()], 0, 1])
        } else {
            Ok(images[lit.node()])
        }
    }

    fn node(&mut self, level: u32, halves: [u32; 2]) -> u32 {
        if halves[0] == halves[1] {
            halves[0]
        } else {
            2 + self.nodes.insert_full((level, halves)).0 as u32
        }
    }

    fn level(&self, node: u32) -> u32 {
        node.checked_sub(2).map_or(0, |index| self.nodes[index as usize].0)
    }

    fn halves(&self, node: u32, level: u32) -> [u32; 2] {
        if self.level(node) == level { self.nodes[node as usize - 2].1 } else { [node; 2] }
    }

    /// If the first, then the second, else the third. It recurses once for each pin at most.
    fn choose(&mut self, operands: [u32; 3]) -> Result<u32> {
        match operands {
            [0, _, node] | [1, node, _] | [node, 1, 0] => return Ok(node),
            _ if self.known.contains_key(&operands) => return Ok(self.known[&operands]),
            _ => check(self.known.len())?,
        }
        let level = operands.map(|node| self.level(node)).into_iter().max().unwrap_or(0);
        let halves = operands.map(|node| self.halves(node, level));
        let low = self.choose(halves.map(|halves| halves[0]))?;
        let high = self.choose(halves.map(|halves| halves[1]))?;
        let node = self.node(level, [low, high]);
        self.known.insert(operands, node);
        Ok(node)
    }
}
