//! The nodes of all diagrams: a unique table, an operation cache, and garbage collection.

use std::{
    cell::Cell,
    hash::{BuildHasher, Hasher},
    rc::Rc,
};

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::{
    budget::Budget,
    diag::{Error, Result},
    num::Ring,
};

/// A node's index, or with [`LEAF`] set, a value's.
pub(super) type Id = u32;
/// A node that survives garbage collection, which may renumber it.
pub(super) type Root = Rc<Cell<Id>>;

const LEAF: Id = 1 << 31;
pub(super) const ZERO: Id = LEAF;
pub(super) const ONE: Id = LEAF | 1;
/// The level of a leaf.
pub(super) const BOTTOM: u32 = u32::MAX;

const FIRST_COLLECTION: usize = 1 << 16;
const LARGEST_CACHE: usize = 1 << 22;
/// The budget is charged once in so many steps.
const BATCH: u32 = 1024;
/// A step is a few lookups that mostly miss the processor's cache.
const OPERATIONS_PER_STEP: u64 = 100;
/// With its share of the unique table and of the cache, and room for them to grow.
const BYTES_PER_NODE: f64 = 64.0;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Node {
    level: u32,
    low: Id,
    high: Id,
}

impl Node {
    fn hash(self) -> u64 {
        mix([self.level, self.low, self.high])
    }
}

fn mix([a, b, c]: [u32; 3]) -> u64 {
    let product = u128::from((u64::from(b) << 32 | u64::from(c)) ^ 0x243f_6a88_85a3_08d3)
        * u128::from(0x9e37_79b9_7f4a_7c15 ^ u64::from(a) << 8);
    (product >> 64) as u64 ^ product as u64
}

pub(super) struct Store<'a, R: Ring> {
    pub ring: &'a R,
    budget: &'a Budget,
    /// Each comes after its children.
    nodes: Vec<Node>,
    unique_nodes: HashTable<Id>,
    values: Vec<R::Value>,
    unique_values: HashTable<Id>,
    hasher: DefaultHashBuilder,
    /// An operation and its operands, then its result. A newer entry evicts an older.
    cache: Vec<([u32; 3], Id)>,
    roots: Vec<Root>,
    collect_at: usize,
    steps: u32,
    /// The number of the newest operation.
    pub operations: u32,
}

impl<'a, R: Ring> Store<'a, R> {
    pub fn new(ring: &'a R, budget: &'a Budget) -> Self {
        let mut store = Self {
            ring,
            budget,
            nodes: Vec::new(),
            unique_nodes: HashTable::new(),
            values: Vec::new(),
            unique_values: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            cache: vec![([0; 3], 0); 1 << 10],
            roots: Vec::new(),
            collect_at: FIRST_COLLECTION,
            steps: 0,
            operations: super::apply::FIRST_FREE_OPERATION,
        };
        store.leaf(ring.zero());
        store.leaf(ring.one());
        store
    }

    pub fn leaf(&mut self, value: R::Value) -> Id {
        let Self { ring, values, unique_values, hasher, .. } = self;
        let hash = |value: &R::Value| {
            let mut state = hasher.build_hasher();
            ring.hash(value, &mut state);
            state.finish()
        };
        let entry = unique_values.entry(
            hash(&value),
            |&at| values[at as usize] == value,
            |&at| hash(&values[at as usize]),
        );
        let index = *entry.or_insert(values.len() as Id).get();
        if index as usize == values.len() {
            values.push(value);
        }
        LEAF | index
    }

    pub fn value(&self, leaf: Id) -> &R::Value {
        &self.values[(leaf & !LEAF) as usize]
    }

    pub fn node(&mut self, level: u32, low: Id, high: Id) -> Id {
        if low == high {
            return low;
        }
        let (node, nodes) = (Node { level, low, high }, &mut self.nodes);
        let entry = self.unique_nodes.entry(
            node.hash(),
            |&at| nodes[at as usize] == node,
            |&at| nodes[at as usize].hash(),
        );
        let index = *entry.or_insert(nodes.len() as Id).get();
        if index as usize == nodes.len() {
            nodes.push(node);
        }
        index
    }

    pub fn level(&self, id: Id) -> u32 {
        self.nodes.get(id as usize).map_or(BOTTOM, |node| node.level)
    }

    /// The diagram with the variable at `level`, which is not below its top, at 0 and at 1.
    pub fn branches(&self, id: Id, level: u32) -> [Id; 2] {
        match self.nodes.get(id as usize) {
            Some(node) if node.level == level => [node.low, node.high],
            _ => [id; 2],
        }
    }

    /// The result of the operation `key`: remembered, or else computed.
    #[inline(always)]
    pub fn memoize(
        &mut self,
        key: [u32; 3],
        compute: impl FnOnce(&mut Self) -> Result<Id>,
    ) -> Result<Id> {
        let hash = mix(key) as usize;
        let (known, result) = self.cache[hash & (self.cache.len() - 1)];
        if known == key {
            return Ok(result);
        }
        self.step()?;
        let result = compute(self)?;
        let slot = hash & (self.cache.len() - 1);
        self.cache[slot] = (key, result);
        Ok(result)
    }

    #[inline(always)]
    pub fn step(&mut self) -> Result<()> {
        self.steps += 1;
        if self.steps < BATCH && R::CHEAP { Ok(()) } else { self.check_budget() }
    }

    #[cold]
    fn check_budget(&mut self) -> Result<()> {
        let weight = if R::CHEAP { 1 } else { 10 };
        self.budget
            .spend(u64::from(std::mem::take(&mut self.steps)) * OPERATIONS_PER_STEP * weight)?;
        let size = self.nodes.len() + self.values.len();
        self.budget.fit(size as f64 * BYTES_PER_NODE * weight as f64, "its diagrams")?;
        if size >= LEAF as usize / 2 {
            return Err(Error::limit("its diagrams have run out of nodes"));
        }
        if size > self.cache.len() && self.cache.len() < LARGEST_CACHE {
            self.cache.extend_from_within(..);
        }
        Ok(())
    }

    pub fn protect(&mut self, id: Id) -> Root {
        let root = Rc::new(Cell::new(id));
        self.roots.push(Rc::clone(&root));
        root
    }

    pub fn collect_garbage_if_due(&mut self) {
        if self.nodes.len() + self.values.len() + self.roots.len() >= self.collect_at {
            self.collect_garbage();
        }
    }

    /// Copies what the roots reach into fresh tables.
    pub fn collect_garbage(&mut self) {
        self.roots.retain(|root| Rc::strong_count(root) > 1);
        let (nodes, values) = (std::mem::take(&mut self.nodes), std::mem::take(&mut self.values));
        // Nodes and values share one numbering here, values first.
        let place = |id: Id| (id & !LEAF) as usize + if id & LEAF == 0 { values.len() } else { 0 };
        let mut live = vec![false; values.len() + nodes.len()];
        self.roots
            .iter()
            .map(|root| root.get())
            .chain([ZERO, ONE])
            .for_each(|id| live[place(id)] = true);
        for (index, node) in nodes.iter().enumerate().rev() {
            if live[values.len() + index] {
                (live[place(node.low)], live[place(node.high)]) = (true, true);
            }
        }
        self.unique_nodes.clear();
        self.unique_values.clear();
        let mut moved = Vec::with_capacity(live.len());
        for (value, &live) in values.iter().zip(&live) {
            moved.push(if live { self.leaf(value.clone()) } else { ZERO });
        }
        for (node, &live) in nodes.iter().zip(&live[values.len()..]) {
            moved.push(if live {
                self.node(node.level, moved[place(node.low)], moved[place(node.high)])
            } else {
                ZERO
            });
        }
        self.roots.iter().for_each(|root| root.set(moved[place(root.get())]));
        self.cache.fill(([0; 3], 0));
        let size = self.nodes.len() + self.values.len() + self.roots.len();
        self.collect_at = (3 * size).max(FIRST_COLLECTION).max(self.cache.len() / 2);
    }
}
