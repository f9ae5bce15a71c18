//! Solving a system directly, by removing its states one at a time (Grassmann, Taksar and Heyman
//! 1985). A pivot is the sum of the ways out of a state, never 1 minus the way to stay.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::{
    dense::Dense,
    system::{Progress, System},
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::markov::{matrix::row, weight::Weight},
};

/// The states that remain go into a full matrix once one in so many of its entries is taken.
const DENSE_FROM: usize = 5;
/// What a new entry takes, besides its arithmetic.
const OPERATIONS_PER_FILL: usize = 20;

/// Weights by state, in rising order of states.
type Row<W> = Vec<(u32, W)>;

pub(super) struct Elimination<W> {
    rows: Vec<Row<W>>,
    exits: Vec<W>,
    /// The gains whose totals are wanted; or `None` for the shares of a system without exits.
    gains: Option<Vec<W>>,
    /// For each state, all that have ever led to it, and how many still do.
    sources: Vec<Vec<u32>>,
    entering: Vec<usize>,
    /// The state that adds the fewest entries goes first. A stale key is corrected when it is met.
    queue: BinaryHeap<Reverse<(usize, usize)>>,
    removed: Vec<bool>,
    /// Each removed state with its value, as a sum over the states that outlasted it.
    pivots: Vec<(usize, Row<W>)>,
    /// The entries of the rows that remain, and all that have been made.
    entries: usize,
    made: usize,
    /// The operations granted and not yet used.
    credit: i128,
    spare: Row<W>,
}

impl<W: Weight> Elimination<W> {
    pub fn new(system: &System<W>, gains: Option<&[W]>) -> Self {
        let (size, entries) = (system.len(), system.transitions.nnz());
        let (mut rows, mut sources) = (Vec::<Row<W>>::new(), vec![Vec::new(); size]);
        for state in 0..size {
            let row = row(&system.transitions, state);
            row.clone().for_each(|(next, _)| sources[next].push(state as u32));
            rows.push(row.map(|(next, weight)| (next as u32, weight.clone())).collect());
        }
        let entering: Vec<usize> = sources.iter().map(Vec::len).collect();
        Self {
            queue: (0..size).map(|s| Reverse((entering[s] * rows[s].len(), s))).collect(),
            rows,
            exits: system.exits.clone(),
            gains: gains.map(<[W]>::to_vec),
            sources,
            entering,
            removed: vec![false; size],
            pivots: Vec::new(),
            entries,
            made: entries,
            credit: 0,
            spare: Vec::new(),
        }
    }

    pub fn run(&mut self, work: u64, budget: &Budget) -> Result<Progress<W>> {
        self.credit += i128::from(work);
        loop {
            let left = self.rows.len() - self.pivots.len();
            // Fractions that have been through some pivots have too many digits for a full matrix.
            let is_full =
                self.entries * DENSE_FROM >= left * left && (!W::EXACT || self.pivots.is_empty());
            if left == 1 || is_full {
                return self.finish(left, budget);
            } else if self.credit < 0 {
                return Ok(Progress::Unfinished);
            }
            let state = self.cheapest();
            let (work, bytes) = self.remove(state, budget)?;
            self.credit -= i128::from(work);
            if (self.made * 2 * (8 + bytes)) as u64 > budget.memory() {
                return Ok(Progress::Stuck);
            }
        }
    }

    fn fill(&self, state: usize) -> usize {
        self.entering[state] * self.rows[state].len()
    }

    fn cheapest(&mut self) -> usize {
        loop {
            let Reverse((key, state)) = self.queue.pop().expect("each state left is in the queue");
            match self.fill(state) {
                _ if self.removed[state] => {}
                fill if fill > key => self.queue.push(Reverse((fill, state))),
                _ => return state,
            }
        }
    }

    /// Returns the operations that it took, and the size of a weight.
    fn remove(&mut self, state: usize, budget: &Budget) -> Result<(u64, usize)> {
        self.removed[state] = true;
        let mut to = std::mem::take(&mut self.rows[state]);
        let leaving =
            W::sum(to.iter().map(|(_, weight)| weight.clone())) + self.exits[state].clone();
        to.iter_mut().for_each(|(_, weight)| *weight = std::mem::take(weight) / &leaving);
        let exit = self.exits[state].clone() / &leaving;
        let gain = self.gains.as_mut().map(|gains| {
            gains[state] = gains[state].clone() / &leaving;
            gains[state].clone()
        });
        let (mut from, mut total) = (Row::new(), (60 + 2 * leaving.cost()) * (to.len() as u64 + 2));
        budget.spend(total)?;
        for source in std::mem::take(&mut self.sources[state]) {
            let row = &mut self.rows[source as usize];
            let Ok(at) = row.binary_search_by_key(&(state as u32), |&(next, _)| next) else {
                continue;
            };
            let (weight, before) = (row.remove(at).1, row.len());
            add_scaled(row, &to, &weight, source, &mut self.spare, |next| {
                self.sources[next].push(source);
                self.entering[next] += 1;
            });
            let new = row.len() - before;
            (self.entries, self.made) = (self.entries + new - 1, self.made + new);
            let work = (80 + 3 * row.len() + OPERATIONS_PER_FILL * new) as u64
                + weight.cost().max(leaving.cost()) * (to.len() as u64 + 2);
            budget.spend(work)?;
            total += work;
            self.exits[source as usize] += weight.times(&exit);
            match self.gains.as_mut().zip(gain.as_ref()) {
                Some((gains, gain)) => gains[source as usize] += weight * gain,
                None => from.push((source, weight / &leaving)),
            }
        }
        self.entries -= to.len();
        for next in to.iter().map(|&(next, _)| next as usize) {
            self.entering[next] -= 1;
            self.queue.push(Reverse((self.fill(next), next)));
        }
        self.pivots.push((state, if gain.is_some() { to } else { from }));
        Ok((total, leaving.bytes()))
    }

    /// Solves the `left` states that remain as a full matrix, and the others from them.
    fn finish(&mut self, left: usize, budget: &Budget) -> Result<Progress<W>> {
        if (left * left * 2 * size_of::<W>()) as u64 > budget.memory() {
            return Ok(Progress::Stuck);
        } else if left > 1 && self.credit < Dense::<W>::cost(left).into() {
            return Ok(Progress::Unfinished);
        }
        let states: Vec<usize> =
            (0..self.rows.len()).filter(|&state| !self.removed[state]).collect();
        let spell_out = |&state: &usize| {
            let mut full = vec![W::zero(); left];
            for (next, weight) in std::mem::take(&mut self.rows[state]) {
                full[states.partition_point(|&own| own < next as usize)] = weight;
            }
            full
        };
        let pick = |all: &Vec<W>| states.iter().map(|&state| all[state].clone()).collect();
        let dense = Dense {
            rows: states.iter().map(spell_out).collect(),
            exits: pick(&self.exits),
            gains: self.gains.as_ref().map(pick),
        };
        let mut values = self.gains.take().unwrap_or_else(|| vec![W::zero(); self.rows.len()]);
        states.iter().zip(dense.solve(budget)?).for_each(|(&state, value)| values[state] = value);
        for (state, terms) in self.pivots.iter().rev() {
            let sum =
                W::sum(terms.iter().map(|(other, weight)| values[*other as usize].times(weight)));
            budget.spend(sum.cost() * terms.len() as u64)?;
            values[*state] += sum;
        }
        Ok(Progress::Solved(values))
    }
}

/// Adds `scale` times `other` to the row of the state `own`, leaving out a loop on that state.
fn add_scaled<W: Weight>(
    row: &mut Row<W>,
    other: &Row<W>,
    scale: &W,
    own: u32,
    spare: &mut Row<W>,
    mut on_new: impl FnMut(usize),
) {
    let mut old = row.drain(..).peekable();
    for (state, weight) in other.iter().filter(|(state, _)| *state != own) {
        spare.extend(std::iter::from_fn(|| old.next_if(|(earlier, _)| earlier < state)));
        let sum = match old.next_if(|(same, _)| same == state) {
            Some((_, present)) => present + scale.times(weight),
            None => {
                on_new(*state as usize);
                scale.times(weight)
            }
        };
        spare.push((*state, sum));
    }
    spare.extend(old);
    row.append(spare);
}
