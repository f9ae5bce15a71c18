//! Decision diagrams over independent coins, whose leaves are truth values or words.
//!
//! They outlive the state that they were built for, since most wires are the same function of the
//! draws in many states.

use hashbrown::{DefaultHashBuilder, HashTable};
use indexmap::IndexSet;

use super::State;
use crate::{
    budget::Budget,
    diag::{Error, Result},
    engine::markov::{states::hash, weight::Weight},
};

/// Twice the index of a node, plus 1 for its complement.
pub(super) type Edge = u32;

/// Where the leaves are words, this is the lack of one.
pub(super) const FALSE: Edge = 0;
/// Where the leaves are words, this is the word 0.
pub(super) const TRUE: Edge = 1;

/// The level of a leaf, whose `high` is twice the index of its word.
const LEAF: u32 = u32::MAX;
const AND: u32 = 1;
const XOR: u32 = 2;
/// Plus the index of the word to set.
const PAINT: u32 = 3;

const LARGEST_CACHE: usize = 1 << 18;
/// An operation that the cache does not know takes a few lookups.
const OPERATIONS_PER_MISS: u64 = 30;
/// The budget is charged once in so many operations.
const BATCH: u64 = 1 << 16;

/// Its `low` edge is never a complement.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Node {
    level: u32,
    low: Edge,
    high: Edge,
}

fn mix(key: [u32; 3]) -> u64 {
    hash(State::from(key[0]) << 64 | State::from(key[1]) << 32 | State::from(key[2]))
}

#[derive(Clone)]
pub(super) struct Diagrams<'a, W> {
    /// For each level, the probabilities of 0 and of 1.
    coins: Vec<[W; 2]>,
    nodes: Vec<Node>,
    unique: HashTable<u32>,
    words: IndexSet<State, DefaultHashBuilder>,
    /// An operation and its operands, then its result. A newer entry evicts an older.
    cache: Vec<([u32; 3], Edge)>,
    /// For each edge, the probability that it is true; 0 while that is not known.
    chances: Vec<W>,
    /// For each edge, its position in the current walk plus 1, or else 0.
    places: Vec<u32>,
    budget: &'a Budget,
    /// The operations done, and those of them that the budget has been told of.
    pub work: u64,
    reported: u64,
    /// The `work` at which operations start to fail.
    pub allowance: u64,
}

impl<'a, W: Weight> Diagrams<'a, W> {
    pub fn new(budget: &'a Budget) -> Self {
        Self {
            coins: Vec::new(),
            nodes: vec![Node { level: LEAF, low: 0, high: 0 }],
            unique: HashTable::new(),
            words: IndexSet::from_iter([0]),
            cache: vec![Default::default(); 1 << 10],
            chances: Vec::new(),
            places: Vec::new(),
            budget,
            work: 0,
            reported: 0,
            allowance: u64::MAX,
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Adds a level below all others.
    pub fn add_coin(&mut self, sides: [W; 2]) -> u32 {
        self.coins.push(sides);
        self.coins.len() as u32 - 1
    }

    pub fn node(&mut self, level: u32, low: Edge, high: Edge) -> Edge {
        if low == high {
            return low;
        }
        let (sign, nodes) = (low & 1, &mut self.nodes);
        let node = Node { level, low: low ^ sign, high: high ^ sign };
        let hash = |node: Node| mix([node.level, node.low, node.high]);
        let entry = self.unique.entry(
            hash(node),
            |&at| nodes[at as usize] == node,
            |&at| hash(nodes[at as usize]),
        );
        let index = *entry.or_insert(nodes.len() as u32).get();
        if index as usize == nodes.len() {
            nodes.push(node);
        }
        index << 1 | sign
    }

    #[inline]
    pub fn and(&mut self, a: Edge, b: Edge) -> Result<Edge> {
        match (a.min(b), a.max(b)) {
            (FALSE, _) => Ok(FALSE),
            (a, b) if a == TRUE || a == b => Ok(b),
            (a, b) if a ^ b == 1 => Ok(FALSE),
            (a, b) => self.apply([AND, a, b], Self::and),
        }
    }

    #[inline]
    pub fn xor(&mut self, a: Edge, b: Edge) -> Result<Edge> {
        let plain = match (a.min(b) & !1, a.max(b) & !1) {
            (FALSE, b) => b,
            (a, b) if a == b => FALSE,
            (a, b) => self.apply([XOR, a, b], Self::xor)?,
        };
        Ok(plain ^ (a ^ b) & 1)
    }

    /// The diagram `words`, with `bits` set in its leaves wherever `condition` holds.
    pub fn paint(&mut self, words: Edge, condition: Edge, bits: State) -> Result<Edge> {
        let bits = self.words.insert_full(bits).0 as u32;
        self.paint_word(words, condition, bits)
    }

    fn paint_word(&mut self, words: Edge, condition: Edge, bits: u32) -> Result<Edge> {
        if words == FALSE || condition == FALSE {
            return Ok(words);
        }
        if let Some(word) = self.word(words).filter(|_| condition == TRUE) {
            let index = self.words.insert_full(word | self.words[bits as usize]).0;
            return Ok(self.node(LEAF, 0, 2 * index as u32));
        }
        self.apply([PAINT + bits, words, condition], |own, a, b| own.paint_word(a, b, bits))
    }

    fn word(&self, edge: Edge) -> Option<State> {
        let node = self.nodes[edge as usize / 2];
        (node.level == LEAF).then(|| self.words[node.high as usize / 2])
    }

    /// The diagram with the coin at `level`, which is not below its top, at 0 and at 1.
    #[inline(always)]
    fn branches(&self, edge: Edge, level: u32) -> [Edge; 2] {
        match self.nodes[edge as usize / 2] {
            node if node.level == level => [node.low ^ edge & 1, node.high ^ edge & 1],
            _ => [edge; 2],
        }
    }

    fn level(&self, edge: Edge) -> u32 {
        self.nodes[edge as usize / 2].level
    }

    fn apply(
        &mut self,
        key: [u32; 3],
        operation: impl Fn(&mut Self, Edge, Edge) -> Result<Edge>,
    ) -> Result<Edge> {
        let hash = mix(key) as usize;
        let (known, result) = self.cache[hash & (self.cache.len() - 1)];
        if known == key {
            return Ok(result);
        }
        self.charge(OPERATIONS_PER_MISS)?;
        let level = self.level(key[1]).min(self.level(key[2]));
        let (a, b) = (self.branches(key[1], level), self.branches(key[2], level));
        let (low, high) = (operation(self, a[0], b[0])?, operation(self, a[1], b[1])?);
        let result = self.node(level, low, high);
        let slot = hash & (self.cache.len() - 1);
        self.cache[slot] = (key, result);
        Ok(result)
    }

    #[inline(always)]
    pub fn charge(&mut self, operations: u64) -> Result<()> {
        self.work += operations;
        if self.work - self.reported < BATCH { Ok(()) } else { self.report() }
    }

    #[cold]
    fn report(&mut self) -> Result<()> {
        self.budget.spend(self.work - std::mem::replace(&mut self.reported, self.work))?;
        if self.work > self.allowance {
            return Err(Error::limit("the diagrams of a cycle grow too large"));
        }
        // Past its usual size, the cache must keep up with a single huge operation.
        let wanted = (2 * self.len()).min(LARGEST_CACHE).max(self.len() / 4);
        if self.cache.len() < wanted {
            self.cache = vec![Default::default(); 2 * wanted.next_power_of_two()];
        }
        let bytes = self.len() * (48 + 2 * size_of::<W>());
        self.budget.fit(8.0 * bytes as f64, "the diagrams of a cycle")
    }

    /// The probability that a function is true.
    pub fn chance(&mut self, edge: Edge) -> Result<W> {
        if edge <= TRUE {
            return Ok(W::count(edge));
        }
        self.chances.resize(2 * self.len(), W::zero());
        if self.chances[edge as usize].is_zero() {
            let level = self.level(edge);
            let [low, high] = self.branches(edge, level);
            let (low, high) = (self.chance(low)?, self.chance(high)?);
            let [tails, heads] = &self.coins[level as usize];
            let chance = low * tails + high * heads;
            self.charge(10 + 2 * chance.cost())?;
            self.chances[edge as usize] = chance;
        }
        Ok(self.chances[edge as usize].clone())
    }

    /// Lets the weight of each root run down to the leaves, and gives each word with what it gets.
    /// The order of the sums follows from the functions alone, not from the numbers of their nodes.
    pub fn spread(&mut self, roots: &[(Edge, W)], mut reach: impl FnMut(State, W)) -> Result<()> {
        self.places.resize(2 * self.len(), 0);
        let mut walk = Vec::with_capacity(64);
        for (root, weight) in roots.iter().filter(|(root, _)| *root != FALSE) {
            self.visit(*root, &mut walk);
            walk[self.places[*root as usize] as usize - 1].1 += weight.clone();
        }
        let mut work = 0;
        while let Some((edge, weight)) = walk.pop() {
            self.places[edge as usize] = 0;
            work += 12 + 2 * weight.cost();
            if let Some(word) = self.word(edge) {
                reach(word, weight);
                continue;
            }
            let level = self.level(edge);
            for (branch, side) in self.branches(edge, level).iter().zip(&self.coins[level as usize])
            {
                if *branch != FALSE {
                    walk[self.places[*branch as usize] as usize - 1].1 += weight.times(side);
                }
            }
        }
        self.charge(work)
    }

    /// Lists each edge below `edge` before those that lead to it.
    fn visit(&mut self, edge: Edge, walk: &mut Vec<(Edge, W)>) {
        if edge == FALSE || self.places[edge as usize] != 0 {
            return;
        }
        let level = self.level(edge);
        if level != LEAF {
            self.branches(edge, level).into_iter().for_each(|branch| self.visit(branch, walk));
        }
        walk.push((edge, W::zero()));
        self.places[edge as usize] = walk.len() as u32;
    }
}
