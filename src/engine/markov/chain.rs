//! The states that a machine can reach, and the transitions between them.

use rayon::prelude::*;

use super::{
    matrix::{Rows, Transitions},
    states::States,
    step::{DOOMED, Fates, State, Stepper},
    weight::Weight,
};
use crate::{
    budget::Budget,
    diag::{Error, Result},
};

/// Between two merges into the chain come about so many transitions at most.
const BATCH_TRANSITIONS: usize = 1 << 20;
/// With its place in the index, and in the solver's arrays.
const BYTES_PER_STATE: usize = 160;
/// What numbering a transition takes, and what a new state adds to that.
const OPERATIONS_PER_TRANSITION: usize = 25;
const OPERATIONS_PER_STATE: usize = 50;

pub(super) struct Chain<W> {
    pub states: Vec<State>,
    pub transitions: Transitions<W>,
    /// For each mark of the step, its probability in each state.
    pub marks: Vec<Vec<W>>,
    /// Whether every state has been stepped. Those that have not have empty rows and no marks.
    pub complete: bool,
}

/// A chain in the making. States are stepped in the order of their numbers.
pub(super) struct Explorer<'a, W> {
    states: States,
    rows: Rows<W>,
    marks: Vec<Vec<W>>,
    budget: &'a Budget,
}

impl<'a, W: Weight> Explorer<'a, W> {
    pub fn new(marks: usize, budget: &'a Budget) -> Self {
        let marks = vec![Vec::new(); marks];
        Self { states: States::default(), rows: Rows::default(), marks, budget }
    }

    /// Makes [`DOOMED`] a state of the chain. It must be the first.
    pub fn admit_doomed(&mut self) {
        self.states.number(&[&[DOOMED]]);
        self.rows.push([]);
        (self.marks.iter_mut().zip(0..)).for_each(|(all, at)| all.push(W::count((at == 0).into())));
    }

    pub fn known(&self) -> usize {
        self.states.all.len()
    }

    /// The number of each state, part by part. New ones wait to be stepped.
    pub fn number(&mut self, parts: &[&[State]]) -> Result<Vec<Vec<u32>>> {
        let (known, count) = (self.known(), parts.iter().map(|part| part.len()).sum::<usize>());
        if known + count > States::MOST {
            return Err(Error::limit(format!("its chain has over {} states", States::MOST)));
        }
        let numbers = self.states.number(parts);
        let work =
            OPERATIONS_PER_TRANSITION * count + OPERATIONS_PER_STATE * (self.known() - known);
        self.budget.spend(work as u64).map(|()| numbers)
    }

    /// Steps all that lie fewer than `depth` cycles from the states that are waiting.
    pub fn explore(&mut self, stepper: &mut Stepper<W>, depth: u64) -> Result<()> {
        for _ in 0..depth {
            if self.rows.len() == self.known() {
                break;
            }
            self.step_until(stepper, self.known())?;
        }
        Ok(())
    }

    /// Steps the waiting states whose numbers are below `end`.
    pub fn step_until(&mut self, stepper: &mut Stepper<W>, end: usize) -> Result<()> {
        while self.rows.len() < end {
            let done = self.rows.len();
            let degree = self.rows.entries() / done.max(1) + 1;
            // The first few states tell how many successors to expect.
            let batch = (BATCH_TRANSITIONS / degree).min(64 + 8 * done).clamp(1, stepper.batch());
            let parts = stepper.fates(&self.states.all[done..end.min(done + batch)])?;
            self.add(parts)?;
            self.look_ahead(stepper.least_cost())?;
        }
        Ok(())
    }

    fn add(&mut self, parts: Vec<Fates<W>>) -> Result<()> {
        let numbers = self.number(&Vec::from_iter(parts.iter().map(|part| &part.next[..])))?;
        let sort = |(part, numbers): (&Fates<W>, Vec<u32>)| {
            let mut rows = Rows::default();
            for row in part.rows() {
                rows.push(row.map(|at| (numbers[at], part.weights[at].clone())));
            }
            rows
        };
        let sorted: Vec<_> = parts.par_iter().zip(numbers).map(sort).collect();
        sorted.into_iter().for_each(|rows| self.rows.append(rows));
        let count = self.marks.len();
        for (mark, all) in self.marks.iter_mut().enumerate() {
            let own = parts.iter().flat_map(|part| part.marks.iter().skip(mark).step_by(count));
            all.extend(own.cloned());
        }
        Ok(())
    }

    /// Gives up as soon as the states that are waiting cannot be afforded, if they are anything
    /// like those that have been stepped.
    fn look_ahead(&self, least_cost: f64) -> Result<()> {
        let waiting = (self.known() - self.rows.len()) as f64;
        let degree = self.rows.entries() as f64 / self.rows.len() as f64;
        let entry = self.rows.bytes_per_entry() as f64;
        let state = BYTES_PER_STATE as f64 + self.marks.len() as f64 * entry;
        // A solver makes up to two copies of the transitions.
        let bytes = self.known() as f64 * state + 3.0 * self.rows.entries() as f64 * entry;
        self.budget.fit(bytes, "its chain")?;
        let each = 150.0 + least_cost + degree * OPERATIONS_PER_TRANSITION as f64 / 2.0;
        self.budget.afford(waiting * each)
    }

    pub fn finish(mut self) -> Chain<W> {
        let size = self.known();
        self.marks.iter_mut().for_each(|all| all.resize(size, W::zero()));
        Chain {
            complete: self.rows.len() == size,
            states: self.states.all,
            transitions: self.rows.finish(size),
            marks: self.marks,
        }
    }
}

impl<W: Weight> Chain<W> {
    /// For each state, the probability that a run ends in it, if the marks are all the ways to end.
    pub fn exits(&self) -> Vec<W> {
        let exit = |state: usize| W::sum(self.marks.iter().map(|mark| mark[state].clone()));
        (0..self.states.len()).map(exit).collect()
    }
}
