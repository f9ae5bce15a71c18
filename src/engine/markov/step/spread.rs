//! The joint distribution of some functions, by splitting them all on one coin after another.
//!
//! Branches that leave the same functions are merged, so each such list is split only once.

use hashbrown::HashTable;

use super::{
    State,
    diagrams::{Diagrams, Edge, FALSE, LEAF, TRUE},
};
use crate::{
    diag::Result,
    engine::markov::{states::hash, weight::Weight},
};

/// Where weight goes if its condition fails.
const NOWHERE: u32 = u32::MAX;

/// A list of functions that some branches leave. The first is the condition for going on.
#[derive(Clone)]
struct Stop<W> {
    /// The first coin that they read, and the stop after each of its sides.
    level: u32,
    onward: [u32; 2],
    weight: W,
}

#[derive(Clone, Default)]
pub(super) struct Spreader<W> {
    /// Each comes after those that it leads to.
    stops: Vec<Stop<W>>,
    /// The functions of the stops, end to end.
    functions: Vec<Edge>,
    /// The stops, with the upper halves of their hashes.
    places: HashTable<(u32, u32)>,
    /// The lists that are being split, each followed by its two branches.
    path: Vec<Edge>,
}

impl<W: Weight> Spreader<W> {
    pub fn len(&self) -> usize {
        self.stops.len()
    }

    /// Adds a list of functions with its weight. All until the next [`Self::spread`] are as long.
    pub fn add(&mut self, diagrams: &mut Diagrams<W>, functions: &[Edge], weight: W) -> Result<()> {
        self.path.clear();
        self.path.extend(functions);
        let root = self.visit(diagrams, 0, functions.len())?;
        if let Some(stop) = self.stops.get_mut(root as usize) {
            stop.weight += weight;
        }
        Ok(())
    }

    /// Gives each outcome in which the first function of a list holds, with its weight. Each further
    /// function that holds sets its own `bits` in the outcome.
    pub fn spread(
        &mut self,
        diagrams: &mut Diagrams<W>,
        bits: &[State],
        mut reach: impl FnMut(State, W),
    ) -> Result<()> {
        // Clearing takes as long as the table is large.
        match self.places.capacity() > 64 + 8 * self.len() {
            true => self.places = HashTable::with_capacity(2 * self.len()),
            false => self.places.clear(),
        }
        while let Some(Stop { level, onward, weight }) = self.stops.pop() {
            diagrams.charge(6 + 2 * weight.cost())?;
            if level == LEAF {
                let values = &self.functions[self.len() * (bits.len() + 1) + 1..];
                let set = bits.iter().zip(values).filter(|(_, value)| **value == TRUE);
                reach(set.fold(0, |state, (bits, _)| state | bits), weight);
                continue;
            }
            for (next, side) in onward.into_iter().zip(&diagrams.coins[level as usize]) {
                if next != NOWHERE {
                    self.stops[next as usize].weight += weight.times(side);
                }
            }
        }
        self.functions.clear();
        Ok(())
    }

    /// The stop of the `width` functions from `start` on the path.
    fn visit(&mut self, diagrams: &mut Diagrams<W>, start: usize, width: usize) -> Result<u32> {
        let own = &self.path[start..start + width];
        if own[0] == FALSE {
            return Ok(NOWHERE);
        }
        let key = fingerprint(own);
        let is_same = |&(other, stop): &(u32, u32)| {
            other == key && self.functions[stop as usize * width..][..width] == *own
        };
        if let Some(&(_, stop)) = self.places.find(widen(key), is_same) {
            return Ok(stop);
        }
        diagrams.charge(50 + 5 * width as u64)?;
        diagrams.check_room(self.len() * (48 + 8 * width))?;
        let level = own.iter().map(|&function| diagrams.level(function)).min().unwrap_or(LEAF);
        let mut onward = [NOWHERE; 2];
        if level != LEAF {
            let end = self.path.len();
            self.path.resize(end + 2 * width, FALSE);
            let (earlier, branches) = self.path.split_at_mut(end);
            let (lows, highs) = branches.split_at_mut(width);
            for ((low, high), &function) in lows.iter_mut().zip(highs).zip(&earlier[start..]) {
                [*low, *high] = diagrams.branches(function, level);
            }
            onward = [self.visit(diagrams, end, width)?, self.visit(diagrams, end + width, width)?];
            self.path.truncate(end);
        }
        let stop = self.len() as u32;
        self.stops.push(Stop { level, onward, weight: W::zero() });
        self.functions.extend_from_slice(&self.path[start..start + width]);
        self.places.insert_unique(widen(key), (key, stop), |&(key, _)| widen(key));
        Ok(stop)
    }
}

fn fingerprint(functions: &[Edge]) -> u32 {
    let add = |sum: u64, pair: &[Edge]| {
        let word = u64::from(pair[0]) << 32 | u64::from(pair[pair.len() - 1]);
        (sum.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    (hash(functions.chunks(2).fold(0, add).into()) >> 32) as u32
}

fn widen(key: u32) -> u64 {
    u64::from(key) << 32 | u64::from(key)
}
