//! One machine, run from reset: its averages, and how long it lasts.

use super::{
    chain::{Chain, Explorer},
    rare::Rare,
    solve::{self, transient},
    step::{State, Step, Stepper},
    weight::Weight,
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{Latch, Model, Moment},
    logic::{Lit, Logic, Node},
};

/// States with their probabilities.
pub(super) type Shares<W> = Vec<(State, W)>;

/// A model, with those of its latches that matter.
pub(super) struct Machine<'a> {
    pub model: &'a Model,
    pub latches: Vec<Latch>,
    pub budget: &'a Budget,
}

/// The latches that `bits` depend on, in this cycle or a later one.
pub(super) fn latches_behind(model: &Model, bits: impl IntoIterator<Item = Lit>) -> Vec<Latch> {
    let nodes = model.logic.nodes();
    let (mut needed, mut nexts) = (vec![false; nodes.len()], vec![None; nodes.len()]);
    model.latches.iter().for_each(|latch| nexts[latch.now.node()] = Some(latch.next));
    let mut pending = Vec::from_iter(bits);
    while let Some(index) = pending.pop().map(Lit::node) {
        if !std::mem::replace(&mut needed[index], true) {
            pending.extend(nodes[index].operands().chain(nexts[index]));
        }
    }
    model.latches.iter().copied().filter(|latch| needed[latch.now.node()]).collect()
}

impl Machine<'_> {
    pub fn reset(&self) -> State {
        self.latches.iter().rev().fold(0, |state, latch| state << 1 | State::from(latch.reset))
    }

    /// A cycle that always goes on, with no marks yet.
    pub fn step(&self) -> Step {
        let (now, next) = self.latches.iter().map(|latch| (latch.now, latch.next)).unzip();
        Step { now, next, ..Step::blank(self.model) }
    }

    /// A cycle whose one mark, that some of `bits` is 1, ends the run. With `foresight`, a state
    /// that is sure to raise it is not told apart from others.
    pub fn mortal_step(&self, bits: &[Lit], foresight: bool) -> Step {
        let mut step = self.step();
        let fails = step.logic.any(bits.iter().copied());
        let foreseen = if foresight { self.foreseeable(bits) } else { Vec::new() };
        let ahead = self.ahead(&mut step.logic, &foreseen, &step.next);
        let will_fail = step.logic.any(ahead);
        step.alive = step.logic.and(!fails, !will_fail);
        step.doomed = step.logic.and(!fails, will_fail);
        step.marks = vec![fails];
        step
    }

    /// Those of `bits` that the state alone decides.
    pub fn foreseeable(&self, bits: &[Lit]) -> Vec<Lit> {
        let nodes = self.model.logic.nodes();
        let mut is_random = vec![false; nodes.len()];
        self.model.draws.iter().for_each(|draw| is_random[draw.nodes()].fill(true));
        for (index, node) in nodes.iter().enumerate() {
            is_random[index] |= node.operands().any(|operand| is_random[operand.node()]);
        }
        bits.iter().copied().filter(|bit| !is_random[bit.node()]).collect()
    }

    /// The values that foreseeable `bits` take in the `state`, built in a copy of the model's logic.
    pub fn ahead(&self, logic: &mut Logic, bits: &[Lit], state: &[Lit]) -> Vec<Lit> {
        let needed = self.model.logic.cone(bits.iter().copied());
        let mut images = vec![Lit::FALSE; needed.len()];
        self.latches.iter().zip(state).for_each(|(latch, &bit)| images[latch.now.node()] = bit);
        for (index, &node) in self.model.logic.nodes().iter().enumerate() {
            if needed[index] && node != Node::Input {
                images[index] = logic.copy(node, |operand| operand.through(&images));
            }
        }
        bits.iter().map(|bit| bit.through(&images)).collect()
    }

    /// A chain that holds nothing but reset yet, and the number of that.
    pub fn explorer<W: Weight>(&self, step: &Step) -> Result<(Explorer<'_, W>, usize)> {
        let mut explorer = Explorer::new(step.marks.len(), self.budget);
        if step.doomed != Lit::FALSE {
            explorer.admit_doomed();
        }
        let start = explorer.number(&[&[self.reset()]])?[0][0];
        Ok((explorer, start as usize))
    }

    /// The chain of the states within `depth` cycles of reset, and the number of reset. That is 0
    /// if no state is doomed.
    pub fn chain<W: Weight>(&self, step: &Step, depth: u64) -> Result<(Chain<W>, usize)> {
        let (mut explorer, start) = self.explorer(step)?;
        explorer.explore(&mut Stepper::new(self.model, step.clone(), self.budget)?, depth)?;
        Ok((explorer.finish(), start))
    }

    /// The probability of each mark of a step that always goes on.
    pub fn averages<W: Weight>(&self, step: &Step, at: Moment) -> Result<Vec<W>> {
        if let Some(averages) = self.if_rare::<W, _>(step, |rare| rare.averages(at))? {
            return Ok(averages);
        }
        match at {
            Moment::LongRun => Ok(self.steady(step)?.1),
            Moment::Cycle(cycle) => {
                let (chain, _) = self.chain(step, cycle.saturating_add(1))?;
                transient::marks_after(&chain, cycle, self.budget)
            }
        }
    }

    /// The states that recur, in rising order, with their long-run shares; and the long-run
    /// probability of each mark of a step that always goes on.
    pub fn steady<W: Weight>(&self, step: &Step) -> Result<(Shares<W>, Vec<W>)> {
        let (chain, _) = self.chain::<W>(step, u64::MAX)?;
        let shares = solve::long_run(&chain.transitions, self.budget)?;
        let average = |mark: &Vec<W>| {
            let average = W::dot(&shares, mark);
            self.budget.spend(average.cost() * mark.len() as u64).map(|()| average)
        };
        let averages = chain.marks.iter().map(average).collect::<Result<_>>()?;
        let shares = chain.states.into_iter().zip(shares);
        let mut shares: Shares<W> = shares.filter(|(_, share)| !share.is_zero()).collect();
        shares.sort_unstable_by_key(|&(state, _)| state);
        Ok((shares, averages))
    }

    /// A step that ends with the first of `bits`, and has foresight if there is a state to spare.
    fn failing_step(&self, bits: &[Lit]) -> Step {
        self.mortal_step(bits, self.latches.len() < State::BITS as usize)
    }

    /// What `ask` finds in the part of the chain that a few faults reach, if that settles it.
    fn if_rare<W: Weight, T>(
        &self,
        step: &Step,
        ask: impl FnOnce(Rare) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        Rare::new::<W>(self, step)?.map_or(Ok(None), ask)
    }

    /// The probability that no bit is 1 in so many `cycles`, and that some bit is.
    pub fn survival<W: Weight>(&self, bits: &[Lit], cycles: u64) -> Result<[W; 2]> {
        let step = self.failing_step(bits);
        if let Some(both) = self.if_rare::<W, _>(&step, |rare| rare.survival(cycles))? {
            return Ok(both);
        }
        let (Chain { transitions, marks, complete, .. }, start) = self.chain(&step, cycles)?;
        transient::survival(&transitions, complete, &marks[0], start, cycles, self.budget)
    }

    /// The expected cycles up to the first in which some bit is 1. `None` if that may never come.
    pub fn lifetime<W: Weight>(&self, bits: &[Lit]) -> Result<Option<W>> {
        let step = self.failing_step(bits);
        if let Some(cycles) = self.if_rare::<W, _>(&step, |rare| rare.lifetime(bits))? {
            return Ok(Some(cycles));
        }
        let (chain, start) = self.chain(&step, u64::MAX)?;
        let cycles = vec![W::one(); chain.states.len()];
        let totals = solve::totals(&chain.transitions, &chain.marks[0], &cycles, self.budget)?;
        Ok(totals.map(|mut totals| totals.swap_remove(start)))
    }
}
