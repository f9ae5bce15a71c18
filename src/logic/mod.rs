//! Boolean networks of AND, XOR and multiplexer nodes, with inversion on the edges.
//!
//! They hold the function of a gate, and the whole of a lowered query.

mod function;
mod lit;
mod random;
mod sat;

use std::hash::BuildHasher;

pub(crate) use function::Function;
use hashbrown::{DefaultHashBuilder, HashTable};
pub(crate) use lit::Lit;
pub(crate) use random::Random;
pub(crate) use sat::{Sat, Verdict};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// Always node 0.
    False,
    /// A value from outside: a pin, a random bit or a latch.
    Input,
    /// A copy that is never merged with another node, so that it can be upset alone.
    Tap(Lit),
    And(Lit, Lit),
    Xor(Lit, Lit),
    /// `if .0 { .1 } else { .2 }`.
    Mux(Lit, Lit, Lit),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Lit> + Clone {
        let (all, used) = match self {
            Self::False | Self::Input => ([Lit::FALSE; 3], 0),
            Self::Tap(a) => ([a; 3], 1),
            Self::And(a, b) | Self::Xor(a, b) => ([a, b, b], 2),
            Self::Mux(select, a, b) => ([select, a, b], 3),
        };
        all.into_iter().take(used)
    }

    /// The node's value on a word of patterns at once. An input has none of its own, and gives 0.
    pub fn evaluate<W: num_traits::PrimInt>(self, operand: impl Fn(Lit) -> W) -> W {
        match self {
            Self::False | Self::Input => W::zero(),
            Self::Tap(a) => operand(a),
            Self::And(a, b) => operand(a) & operand(b),
            Self::Xor(a, b) => operand(a) ^ operand(b),
            Self::Mux(select, a, b) => operand(select) & operand(a) | !operand(select) & operand(b),
        }
    }
}

/// Nodes in topological order. Constants are folded, and equal nodes are made once.
#[derive(Clone, Debug)]
pub(crate) struct Logic {
    nodes: Vec<Node>,
    /// For each node, the first few whose latest operand it is; 0 for none. Unlike a place in a hash
    /// table, that of a recent node is in the cache.
    readers: Vec<[u32; 2]>,
    /// All other operations.
    unique: HashTable<u32>,
    hasher: DefaultHashBuilder,
}

impl Default for Logic {
    fn default() -> Self {
        Self {
            nodes: vec![Node::False],
            readers: vec![[0; 2]],
            unique: HashTable::new(),
            hasher: Default::default(),
        }
    }
}

impl Logic {
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn input(&mut self) -> Lit {
        self.push(Node::Input)
    }

    pub fn tap(&mut self, of: Lit) -> Lit {
        self.push(Node::Tap(of))
    }

    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        a.trivial_and(b).unwrap_or_else(|| self.intern(Node::And(a.min(b), a.max(b))))
    }

    pub fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    pub fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        let plain = match (a.min(b).plain(), a.max(b).plain()) {
            (Lit::FALSE, b) => b,
            (a, b) if a == b => Lit::FALSE,
            (a, b) => self.intern(Node::Xor(a, b)),
        };
        plain.invert_if(a.is_inverted() != b.is_inverted())
    }

    /// `if select { high } else { low }`.
    pub fn mux(&mut self, select: Lit, high: Lit, low: Lit) -> Lit {
        let (high, low) = if select.is_inverted() { (low, high) } else { (high, low) };
        let select = select.plain();
        match (high, low) {
            _ if select == Lit::FALSE || high == low => low,
            _ if high == !low => self.xor(select, low),
            _ if high == Lit::TRUE || high == select => self.or(select, low),
            _ if high == Lit::FALSE || high == !select => self.and(!select, low),
            _ if low == Lit::TRUE || low == !select => self.or(!select, high),
            _ if low == Lit::FALSE || low == select => self.and(select, high),
            _ => {
                let inverted = low.is_inverted();
                let node = Node::Mux(select, high.invert_if(inverted), low.plain());
                self.intern(node).invert_if(inverted)
            }
        }
    }

    pub fn all(&mut self, terms: impl IntoIterator<Item = Lit>) -> Lit {
        terms.into_iter().fold(Lit::TRUE, |product, term| self.and(product, term))
    }

    pub fn any(&mut self, terms: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(terms.into_iter().map(|term| !term))
    }

    pub fn parity(&mut self, terms: impl IntoIterator<Item = Lit>) -> Lit {
        terms.into_iter().fold(Lit::FALSE, |sum, term| self.xor(sum, term))
    }

    /// The one of `2^index.len()` choices that `index` picks, its first bit the most significant.
    pub fn select(&mut self, index: &[Lit], mut choices: Vec<Lit>) -> Lit {
        for &bit in index.iter().rev() {
            choices = choices.chunks(2).map(|pair| self.mux(bit, pair[1], pair[0])).collect();
        }
        choices[0]
    }

    /// Builds the operation of `node` on other operands. A tap is dropped; an input is new.
    pub fn copy(&mut self, node: Node, operand: impl Fn(Lit) -> Lit) -> Lit {
        match node {
            Node::False => Lit::FALSE,
            Node::Input => self.input(),
            Node::Tap(a) => operand(a),
            Node::And(a, b) => self.and(operand(a), operand(b)),
            Node::Xor(a, b) => self.xor(operand(a), operand(b)),
            Node::Mux(select, a, b) => self.mux(operand(select), operand(a), operand(b)),
        }
    }

    /// The same network in ANDs alone, and the image of each node. Inputs that come first stay in place.
    pub fn in_ands(&self) -> (Self, Vec<Lit>) {
        let (mut ands, mut images) = (Self::default(), Vec::with_capacity(self.nodes.len()));
        for &node in &self.nodes {
            let mut choose = |choice: [Lit; 3]| {
                let [select, high, low] = choice.map(|operand| operand.through(&images));
                let (high, low) = (ands.and(select, high), ands.and(!select, low));
                ands.or(high, low)
            };
            let image = match node {
                Node::Xor(a, b) => choose([a, !b, b]),
                Node::Mux(select, high, low) => choose([select, high, low]),
                _ => ands.copy(node, |operand| operand.through(&images)),
            };
            images.push(image);
        }
        (ands, images)
    }

    /// Fills in the word of each node, from those of the inputs.
    pub fn simulate(&self, words: &mut [u64]) {
        for (index, node) in self.nodes.iter().enumerate().filter(|node| *node.1 != Node::Input) {
            words[index] = node.evaluate(|operand| operand.word(words));
        }
    }

    /// A copy in which these nodes are inputs. Nothing is to be added to it.
    pub fn cut(&self, at: impl IntoIterator<Item = Lit>) -> Self {
        let mut cut = self.clone();
        at.into_iter().for_each(|lit| cut.nodes[lit.node()] = Node::Input);
        cut
    }

    /// For each node, whether one of `roots` depends on it.
    pub fn cone(&self, roots: impl IntoIterator<Item = Lit>) -> Vec<bool> {
        let mut needed = vec![false; self.nodes.len()];
        roots.into_iter().for_each(|root| needed[root.node()] = true);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if needed[index] {
                node.operands().for_each(|operand| needed[operand.node()] = true);
            }
        }
        needed
    }

    fn push(&mut self, node: Node) -> Lit {
        self.nodes.push(node);
        self.readers.push([0; 2]);
        Lit::of(self.nodes.len() - 1)
    }

    fn intern(&mut self, node: Node) -> Lit {
        let Self { nodes, readers, unique, hasher } = self;
        let latest = node.operands().map(Lit::node).max().unwrap_or(0);
        for reader in &mut readers[latest] {
            if *reader == 0 {
                *reader = nodes.len() as u32;
                return self.push(node);
            } else if nodes[*reader as usize] == node {
                return Lit::of(*reader as usize);
            }
        }
        let entry = unique.entry(
            hasher.hash_one(node),
            |&index| nodes[index as usize] == node,
            |&index| hasher.hash_one(nodes[index as usize]),
        );
        let index = *entry.or_insert(nodes.len() as u32).get() as usize;
        if index == nodes.len() { self.push(node) } else { Lit::of(index) }
    }
}

/// Bits as a string of `0` and `1`.
pub(crate) fn bit_string(bits: impl IntoIterator<Item = bool>) -> String {
    bits.into_iter().map(|bit| if bit { '1' } else { '0' }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folding_keeps_every_function() {
        let mut logic = Logic::default();
        let pins = [logic.input(), logic.input(), logic.input()];
        let lits: Vec<Lit> = pins.iter().chain([&Lit::FALSE]).flat_map(|&x| [x, !x]).collect();
        let table = |logic: &Logic, lit: Lit| {
            let mut words = vec![0, 0xaa, 0xcc, 0xf0];
            for node in &logic.nodes()[4..] {
                words.push(node.evaluate(|operand| operand.word(&words)));
            }
            lit.word(&words)
        };
        for &a in &lits {
            for &b in &lits {
                for &c in &lits {
                    let made = [logic.and(a, b), logic.xor(a, b), logic.mux(a, b, c)];
                    let [x, y, z] = [a, b, c].map(|lit| table(&logic, lit));
                    assert_eq!(made.map(|lit| table(&logic, lit)), [x & y, x ^ y, x & y | !x & z]);
                }
            }
        }
    }
}
