//! One cycle of a machine: from a state to the distribution of what follows.
//!
//! Few cases are simulated one and all (`cases`, `lanes`). Where they are many, each wire becomes
//! a decision diagram over the draws (`diagrams`, `symbolic`), or else the draws are summed out by
//! the dense engine (`contraction`). The [`Stepper`] chooses.

mod cases;
mod contraction;
mod diagrams;
mod lanes;
mod order;
mod spread;
mod stepper;
mod symbolic;
mod wires;

pub(super) use cases::outcomes;
pub(super) use stepper::Stepper;

use super::weight::Weight;
use crate::{
    budget::Budget,
    diag::Result,
    engine::Model,
    logic::{Lit, Logic, Node},
};

/// Latch `k` is bit `k`.
pub(super) type State = u128;

/// Stands for every state that is sure to raise the first mark and end the run: the pre-failure
/// states of Yoshimura et al. 2012, §4.2.
pub(super) const DOOMED: State = State::MAX;

/// So many parts of a batch are stepped at once, each with diagrams of its own. Their number is
/// fixed, so that the count of operations, and with it the choice of engine, is the same on any
/// number of threads.
const WORKERS: usize = 8;

/// The logic of one cycle.
#[derive(Clone, Debug)]
pub(super) struct Step {
    pub logic: Logic,
    /// The input that holds each latch.
    pub now: Vec<Lit>,
    /// The position in the model of each draw, and its bits. A bit that nothing reads is constant.
    pub draws: Vec<(usize, Vec<Lit>)>,
    pub next: Vec<Lit>,
    /// Whether the run goes on to `next`.
    pub alive: Lit,
    /// Whether the run goes on to [`DOOMED`] instead.
    pub doomed: Lit,
    /// Bits whose probabilities are wanted.
    pub marks: Vec<Lit>,
    /// Whether the two halves of `next` can trade places without changing the future.
    pub mirrored: bool,
}

impl Step {
    /// A cycle of `model` that always goes on, with no latches and no marks yet.
    pub fn blank(model: &Model) -> Self {
        let bits = model.draws.iter().map(|draw| draw.nodes().map(Lit::of).collect());
        Self {
            logic: model.logic.clone(),
            now: Vec::new(),
            draws: bits.enumerate().collect(),
            next: Vec::new(),
            alive: Lit::TRUE,
            doomed: Lit::FALSE,
            marks: Vec::new(),
            mirrored: false,
        }
    }

    /// The same step, without the nodes and draws that do not matter.
    pub fn trimmed(&self) -> Self {
        self.copied(Logic::default(), []).copied(Logic::default(), [])
    }

    /// Forgets the draws that no wire leads from. Unlike trimming, it leaves the taps in place, and
    /// so keeps a draw that only an upset can make matter.
    fn drop_unread_draws(&mut self) {
        let read = self.logic.cone(self.roots());
        self.draws.retain(|(_, bits)| bits.iter().any(|bit| read[bit.node()]));
    }

    /// The same step built in `logic`, with some inputs replaced by literals of that.
    pub fn copied(&self, mut logic: Logic, replaced: impl IntoIterator<Item = (Lit, Lit)>) -> Self {
        let mut needed = self.logic.cone(self.roots());
        let mut images = vec![Lit::FALSE; needed.len()];
        for (input, image) in replaced.into_iter().filter(|(input, _)| !input.is_constant()) {
            (images[input.node()], needed[input.node()]) = (image, false);
        }
        for (index, &node) in self.logic.nodes().iter().enumerate() {
            if needed[index] {
                images[index] = logic.copy(node, |operand| operand.through(&images));
            }
        }
        let all = |lits: &[Lit]| Vec::from_iter(lits.iter().map(|lit| lit.through(&images)));
        let draws = self.draws.iter().map(|(draw, bits)| (*draw, all(bits)));
        Self {
            logic,
            now: all(&self.now),
            draws: draws.filter(|(_, bits)| bits.iter().any(|bit| !bit.is_constant())).collect(),
            next: all(&self.next),
            alive: self.alive.through(&images),
            doomed: self.doomed.through(&images),
            marks: all(&self.marks),
            mirrored: self.mirrored,
        }
    }

    /// The bits whose probabilities [`Fates::end_row`] takes.
    fn tallied(&self) -> impl Iterator<Item = Lit> {
        self.marks.iter().copied().chain([self.doomed])
    }

    fn roots(&self) -> impl Iterator<Item = Lit> {
        self.tallied().chain([self.alive]).chain(self.next.iter().copied())
    }

    pub fn gates(&self) -> impl Iterator<Item = (usize, Node)> {
        let nodes = self.logic.nodes().iter().copied().enumerate();
        nodes.filter(|(_, node)| !matches!(node, Node::False | Node::Input))
    }
}

/// What follows each of some states, in a row of its own.
#[derive(Clone, Default)]
pub(super) struct Fates<W> {
    /// The successors, row after row. One may come twice in a row.
    pub next: Vec<State>,
    /// The probability of each successor, which is never 0.
    pub weights: Vec<W>,
    /// Where each row ends.
    pub ends: Vec<usize>,
    /// The probabilities of the marks, row after row.
    pub marks: Vec<W>,
}

impl<W: Weight> Fates<W> {
    pub fn rows(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| start..end)
    }

    #[inline]
    fn reach(&mut self, step: &Step, mut state: State, weight: W) {
        if step.mirrored {
            let half = step.next.len() / 2;
            state = state.min(state >> half | (state & ((1 << half) - 1)) << half);
        }
        self.next.push(state);
        self.weights.push(weight);
    }

    /// Ends the row, given the probability of each bit of [`Step::tallied`].
    #[inline]
    fn end_row(&mut self, tallies: impl IntoIterator<Item = W>) {
        self.marks.extend(tallies);
        if let Some(doomed) = self.marks.pop().filter(|doomed| !doomed.is_zero()) {
            self.next.push(DOOMED);
            self.weights.push(doomed);
        }
        self.ends.push(self.next.len());
    }

    /// Fails unless there is room for as much from each worker.
    fn check_room(&self, budget: &Budget) -> Result<()> {
        let entry = self.weights.last().map_or(0, W::bytes) + size_of::<State>();
        let bytes = self.next.capacity() * entry + self.marks.capacity() * size_of::<W>();
        budget.fit((WORKERS * bytes) as f64, "its chain")
    }
}
