//! Binary decision diagrams over independent coins.
//!
//! They outlive the state that they were built for, since most wires are the same function of the
//! draws in many states.

use std::hint::select_unpredictable;

use hashbrown::HashTable;

use super::{State, WORKERS};
use crate::{
    budget::Budget,
    diag::{Error, Result},
    engine::markov::{states::hash, weight::Weight},
};

/// Twice the index of a node, plus 1 for its complement.
pub(super) type Edge = u32;

pub(super) const FALSE: Edge = 0;
pub(super) const TRUE: Edge = 1;
/// The level of those two.
pub(super) const LEAF: u32 = u32::MAX;

const AND: u32 = 1;
const XOR: u32 = 2;

const LARGEST_CACHE: usize = 1 << 18;
/// An operation that the cache does not know takes a few lookups.
const OPERATIONS_PER_MISS: u64 = 45;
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
    pub coins: Vec<[W; 2]>,
    nodes: Vec<Node>,
    unique: HashTable<u32>,
    /// An operation and its operands, then its result. A newer entry evicts an older.
    cache: Vec<([u32; 3], Edge)>,
    /// For each edge, the probability that it is true; 0 while that is not known.
    chances: Vec<W>,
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
            cache: vec![Default::default(); 1 << 10],
            chances: Vec::new(),
            budget,
            work: 0,
            reported: 0,
            allowance: u64::MAX,
        }
    }

    /// Goes back to an `earlier` self, but for the count of its work.
    pub fn revert(&mut self, earlier: &Self) {
        let Self { work, reported, allowance, .. } = *self;
        *self = Self { work, reported, allowance, ..earlier.clone() };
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

    /// The diagram with the coin at `level`, which is not below its top, at 0 and at 1.
    #[inline(always)]
    pub fn branches(&self, edge: Edge, level: u32) -> [Edge; 2] {
        let node = self.nodes[edge as usize / 2];
        let own = |branch: Edge| select_unpredictable(node.level == level, branch ^ edge & 1, edge);
        [own(node.low), own(node.high)]
    }

    pub fn level(&self, edge: Edge) -> u32 {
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
        self.check_room(0)
    }

    /// Fails unless the diagrams of all workers fit in memory, with so many `more` bytes each.
    #[inline]
    pub fn check_room(&self, more: usize) -> Result<()> {
        let bytes = WORKERS * (self.len() * (48 + 2 * size_of::<W>()) + more);
        self.budget.fit(bytes as f64, "the diagrams of a cycle")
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
}
