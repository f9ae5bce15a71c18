//! The small core that every circuit is reduced to: Boolean logic over independent random draws.

use std::sync::Arc;

use super::Recording;
use crate::{
    diag::Result,
    logic::{Lit, Logic},
    num::Number,
};

/// A clocked Boolean network. Each input node is one bit of a draw, the value of a latch, or one
/// of the `given` bits of a joint task.
#[derive(Clone, Debug, Default)]
pub(crate) struct Model {
    pub logic: Logic,
    pub draws: Vec<Draw>,
    pub latches: Vec<Latch>,
    /// Pairs of a noisy node (a latch included) and the earlier, ideal value that it mostly equals. They do not change
    /// the meaning of the model, but an engine may do better by tracking their difference.
    pub twins: Vec<(Lit, Lit)>,
    /// If above 1, some latches count round in so many cycles, and the long run gives each the same weight.
    pub period: u64,
    /// What the inputs are as those latches count.
    pub recording: Option<Recording>,
}

/// Some random bits, drawn afresh each cycle and independently of every other draw.
#[derive(Clone, Debug)]
pub(crate) struct Draw {
    /// The input node of its first bit; the others follow it.
    pub first: usize,
    pub law: Arc<Law>,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// An input, or any other chance that alone cannot make the twins differ.
    Stimulus,
    /// A fault, which has struck whenever one of its bits is 1.
    Noise,
}

/// The joint distribution of the bits of a draw. Its weights sum to 1.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Law {
    pub width: usize,
    /// The probability that every bit is 0.
    pub quiet: Number,
    /// The other patterns that can occur, each listed once.
    pub outcomes: Vec<Outcome>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Outcome {
    pub weight: Number,
    /// The bits that are 1, in rising order.
    pub ones: Vec<usize>,
}

/// One bit of state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Latch {
    /// The input node that holds it.
    pub now: Lit,
    pub next: Lit,
    pub reset: bool,
}

impl Model {
    /// Adds a draw, and returns its bits.
    pub fn draw(&mut self, law: &Arc<Law>, role: Role) -> Vec<Lit> {
        let first = self.logic.nodes().len();
        self.draws.push(Draw { first, law: Arc::clone(law), role });
        (0..law.width).map(|_| self.logic.input()).collect()
    }
}

impl Draw {
    pub fn nodes(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.law.width
    }
}

impl Law {
    /// One bit that is 1 with probability `p`.
    pub fn coin(p: &Number) -> Result<Self> {
        Ok(Self::one_of(p.complement()?, [p.clone()]))
    }

    /// One bit for each weight, of which at most one is 1.
    pub fn one_of(quiet: Number, weights: impl IntoIterator<Item = Number>) -> Self {
        let outcome = |(bit, weight)| Outcome { weight, ones: vec![bit] };
        let mut outcomes: Vec<Outcome> = weights.into_iter().enumerate().map(outcome).collect();
        let width = outcomes.len();
        outcomes.retain(|outcome| !outcome.weight.is_zero());
        Self { width, quiet, outcomes }
    }

    /// From the weights of all `2^width` patterns, bit 0 being the most significant.
    pub fn from_table(weights: &[Number]) -> Self {
        let width = weights.len().ilog2() as usize;
        let outcome = |(pattern, weight): (usize, &Number)| Outcome {
            weight: weight.clone(),
            ones: (0..width).filter(|bit| pattern >> (width - 1 - bit) & 1 == 1).collect(),
        };
        let possible = weights.iter().enumerate().skip(1).filter(|(_, weight)| !weight.is_zero());
        Self { width, quiet: weights[0].clone(), outcomes: possible.map(outcome).collect() }
    }

    pub fn weights(&self) -> impl Iterator<Item = &Number> {
        std::iter::once(&self.quiet).chain(self.outcomes.iter().map(|outcome| &outcome.weight))
    }
}
