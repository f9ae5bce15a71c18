//! The equations of one component, and the choice between solving them directly and iterating.

use super::{
    components::Component,
    eliminate::Elimination,
    sweeps::{Shares, Totals},
};
use crate::{
    budget::Budget,
    diag::{Error, Result},
    engine::markov::{
        matrix::{Rows, Transitions, row},
        weight::Weight,
    },
};

/// Components up to this size are solved directly, without a try at iteration.
const SMALL: usize = 24;
/// The first turn of a method is worth so many passes over the transitions.
const FIRST_TURN: usize = 200;

/// States that all lead to each other.
pub(super) struct System<W> {
    /// Between distinct states. Whatever a row and its exit lack of 1 is the chance to stay.
    pub transitions: Transitions<W>,
    pub exits: Vec<W>,
}

/// How far a method has come with the operations granted to it.
pub(super) enum Progress<W> {
    Solved(Vec<W>),
    Unfinished,
    /// More operations would not help.
    Stuck,
}

impl<W: Weight> System<W> {
    pub fn of(transitions: &Transitions<W>, component: Component, exits: Vec<W>) -> Self {
        let mut rows = Rows::default();
        for state in component.states() {
            let others = row(transitions, state).filter(|&(next, _)| next != state);
            rows.push(others.filter_map(|(next, w)| Some((component.position(next)?, w.clone()))));
        }
        Self { transitions: rows.finish(exits.len()), exits }
    }

    pub fn len(&self) -> usize {
        self.exits.len()
    }

    /// The probability of not staying in `state`.
    pub fn leaving(&self, state: usize) -> W {
        let moves = row(&self.transitions, state).map(|(_, weight)| weight.clone());
        W::sum(moves) + self.exits[state].clone()
    }

    /// From each state, the expected total of `gains` until an exit.
    pub fn totals(&self, gains: &[W], budget: &Budget) -> Result<Vec<W>> {
        let mut sweeps = None;
        self.race(Some(gains), budget, |work| {
            sweeps.get_or_insert_with(|| Totals::new(self, gains)).run(work, budget)
        })
    }

    /// A multiple of the long-run shares of a system without exits.
    pub fn shares(&self, budget: &Budget) -> Result<Vec<W>> {
        let mut sweeps = None;
        self.race(None, budget, |work| {
            sweeps.get_or_insert_with(|| Shares::new(self)).run(work, budget)
        })
    }

    /// Neither method's cost is known beforehand, so they take turns that grow ever longer.
    fn race(
        &self,
        gains: Option<&[W]>,
        budget: &Budget,
        mut iterate: impl FnMut(u64) -> Result<Progress<W>>,
    ) -> Result<Vec<W>> {
        let mut turn = (FIRST_TURN * (self.transitions.nnz() + 4 * self.len())) as u64;
        let (mut iterating, mut eliminating) = (!W::EXACT && self.len() > SMALL, true);
        let mut elimination = None;
        while iterating || eliminating {
            // An iteration finds shares to fewer digits, so elimination has the first turn at them.
            if iterating && (gains.is_some() || elimination.is_some() || !eliminating) {
                match iterate(turn)? {
                    Progress::Solved(values) => return Ok(values),
                    Progress::Unfinished => {}
                    Progress::Stuck => iterating = false,
                }
            }
            if eliminating {
                let own = elimination.get_or_insert_with(|| Elimination::new(self, gains));
                match own.run(if iterating { turn } else { u64::MAX }, budget)? {
                    Progress::Solved(values) => return Ok(values),
                    Progress::Unfinished => {}
                    Progress::Stuck => (eliminating, elimination) = (false, None),
                }
            }
            turn = turn.saturating_mul(2);
        }
        Err(Error::limit(format!(
            "{} of its states are too densely linked to eliminate in the memory, {}",
            self.len(),
            if W::EXACT { "as fractions need" } else { "and mix too slowly to iterate on" }
        )))
    }
}
