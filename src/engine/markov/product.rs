//! The product machine (Yoshimura et al. 2012, §3): a clean and a disturbed copy on the same
//! inputs, which run until their outputs differ or their states agree.
//!
//! The cycle of each upset is a step of its own. All later cycles are one chain for all upsets, in
//! which it does not matter which copy is which.

use hashbrown::HashMap;

use super::{
    chain::{Chain, Explorer},
    machine::Machine,
    matrix::{advance, charge, expect},
    solve,
    step::{State, Step, Stepper},
    weight::{Weight, gather},
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::Effect,
    logic::{Lit, Node},
    num::Number,
};

/// The marks of a step: that the error shows, and that it dies unseen.
pub(super) const SHOWS: usize = 0;
pub(super) const DIES: usize = 1;

/// The first steps of so many upsets are held at once.
const BATCH: usize = 64;

pub(super) type Hits<'a> = &'a [(Lit, Effect)];

/// What a product machine is built for.
pub(super) struct Scope<'a> {
    pub outputs: &'a [Lit],
    /// The cycles to follow after that of the upset, if not all.
    pub later: Option<u64>,
    /// Whether pairs with the same future may be merged: mirror images, and all that are doomed.
    pub merged: bool,
}

pub(super) struct Product<'a, W> {
    pub chain: Chain<W>,
    pub firsts: Vec<First<W>>,
    later: Option<u64>,
    budget: &'a Budget,
}

/// The cycle of an upset.
pub(super) struct First<W> {
    pub marks: Vec<W>,
    /// The pairs of states that it leads to.
    pub onward: Vec<(u32, W)>,
}

impl<'a, W: Weight> Product<'a, W> {
    /// For upsets that strike in a state drawn from `steady`.
    pub fn new(
        machine: &Machine<'a>,
        steady: &[(State, W)],
        upsets: &[Hits],
        scope: &Scope,
    ) -> Result<Self> {
        let Machine { model, budget, .. } = *machine;
        let foreseen = if scope.merged { machine.foreseeable(scope.outputs) } else { Vec::new() };
        let step = |hits| -> Result<Step> {
            budget.spend(150 * model.logic.nodes().len() as u64)?;
            Ok(pair_step(machine, hits, scope, &foreseen))
        };
        let mut explorer = Explorer::new(2, budget);
        if !foreseen.is_empty() {
            explorer.admit_doomed();
        }
        let mut stepper = Stepper::new(model, step(None)?, budget)?;
        let (mut firsts, mut held) = (Vec::new(), 0);
        for (batch, done) in upsets.chunks(BATCH).zip((0..).step_by(BATCH)) {
            let left = (upsets.len() - done) * steady.len();
            budget.afford(left as f64 * stepper.least_cost())?;
            let steps = batch
                .iter()
                .map(|&hits| Ok(step(Some(hits))?.trimmed()))
                .collect::<Result<Vec<_>>>()?;
            let fates = stepper.blends(&steps, steady)?;
            let numbers =
                explorer.number(&Vec::from_iter(fates.iter().map(|fate| &fate.next[..])))?;
            for (fate, numbers) in fates.into_iter().zip(numbers) {
                held +=
                    numbers.len() * (size_of::<u32>() + fate.weights.last().map_or(0, W::bytes));
                let onward = numbers.into_iter().zip(fate.weights).collect();
                firsts.push(First { marks: fate.marks, onward });
            }
            budget.fit(2.0 * held as f64, "its chain")?;
        }
        explorer.explore(&mut stepper, scope.later.unwrap_or(u64::MAX))?;
        Ok(Self { chain: explorer.finish(), firsts, later: scope.later, budget })
    }

    /// For each upset, the probability that it shows, or is still held after the last cycle.
    pub fn seen(&self) -> Result<Vec<W>> {
        let values = match self.later {
            None => self.totals(&self.chain.marks[SHOWS])?,
            Some(cycles) => self.within(cycles)?,
        };
        let seen = |first: &First<W>| Ok(first.marks[SHOWS].clone() + self.expect(first, &values)?);
        self.firsts.iter().map(seen).collect()
    }

    /// For each upset, the probability that it ever shows, and if that is not 0, the expected cycle
    /// in which it does.
    pub fn latencies(&self) -> Result<Vec<(W, Option<W>)>> {
        let chances = self.totals(&self.chain.marks[SHOWS])?;
        // A cycle counts towards the wait with the probability that the wait ends by showing.
        let waits = self.totals(&chances)?;
        let latency = |first: &First<W>| {
            let seen = first.marks[SHOWS].clone() + self.expect(first, &chances)?;
            let wait = self.expect(first, &waits)?;
            Ok((seen.clone(), (!seen.is_zero()).then(|| wait / &seen + W::one())))
        };
        self.firsts.iter().map(latency).collect()
    }

    /// The cycle of an upset that is drawn by `rates`.
    pub fn mixed<'n>(&self, rates: impl Iterator<Item = &'n Number>) -> First<W> {
        let mut mixed = First { marks: vec![W::zero(); 2], onward: Vec::new() };
        for (first, rate) in self.firsts.iter().zip(rates.map(W::of)).filter(|(_, r)| !r.is_zero())
        {
            mixed.marks.iter_mut().zip(&first.marks).for_each(|(sum, own)| *sum += rate.times(own));
            mixed.onward.extend(first.onward.iter().map(|(pair, own)| (*pair, rate.times(own))));
        }
        gather(&mut mixed.onward);
        mixed
    }

    /// After each cycle, the probability that the upset has shown, is latent, and is gone.
    pub fn persistence(
        &self,
        First { mut marks, onward }: First<W>,
        frames: u64,
    ) -> Result<Vec<W>> {
        let bytes = 3 * (size_of::<W>() + 2 * size_of::<Number>());
        self.budget.fit(frames as f64 * bytes as f64, "its table")?;
        let mut shares = vec![W::zero(); self.chain.states.len()];
        onward.into_iter().for_each(|(pair, weight)| shares[pair as usize] = weight);
        let mut values = Vec::new();
        for frame in 0..frames {
            if frame > 0 {
                let sums = marks.iter_mut().zip(&self.chain.marks);
                sums.for_each(|(sum, mark)| *sum += W::dot(&shares, mark));
                shares = advance(&self.chain.transitions, &shares, self.budget)?;
            }
            values.extend([marks[SHOWS].clone(), W::sum(shares.clone()), marks[DIES].clone()]);
        }
        Ok(values)
    }

    fn expect(&self, first: &First<W>, values: &[W]) -> Result<W> {
        let terms = first.onward.iter().map(|(pair, weight)| values[*pair as usize].times(weight));
        let sum = W::sum(terms);
        self.budget.spend(2 * sum.cost() * first.onward.len() as u64).map(|()| sum)
    }

    /// The totals of `gains`, which are 0 wherever a run goes on for ever.
    fn totals(&self, gains: &[W]) -> Result<Vec<W>> {
        let totals =
            solve::totals(&self.chain.transitions, &self.chain.exits(), gains, self.budget)?;
        Ok(totals.expect("an error that never ends never shows"))
    }

    /// From each pair, the probability that the outputs differ within `cycles`, or the states after.
    fn within(&self, cycles: u64) -> Result<Vec<W>> {
        let Chain { transitions, marks, states, .. } = &self.chain;
        let mut values = vec![W::one(); states.len()];
        for _ in 0..cycles {
            charge(transitions, &values, self.budget)?;
            let back =
                |(pair, shows): (usize, &W)| expect(transitions, pair, &values) + shows.clone();
            let earlier: Vec<W> = marks[SHOWS].iter().enumerate().map(back).collect();
            // Every further cycle would repeat this one, digit for digit.
            if earlier == values {
                break;
            }
            values = earlier;
        }
        Ok(values)
    }
}

/// One cycle of both copies. With `hits` they start in one state, and the second suffers them;
/// without, each has its own state. The state alone decides the outputs that are `foreseen`.
fn pair_step(machine: &Machine, hits: Option<Hits>, scope: &Scope, foreseen: &[Lit]) -> Step {
    let mut step = machine.step();
    let logic = &mut step.logic;
    let mut images: Vec<Lit> = (0..logic.nodes().len()).map(Lit::of).collect();
    for latch in machine.latches.iter().filter(|_| hits.is_none()) {
        images[latch.now.node()] = logic.input();
        step.now.push(images[latch.now.node()]);
    }
    let effects: HashMap<usize, Effect> =
        hits.into_iter().flatten().map(|&(tap, effect)| (tap.node(), effect)).collect();
    let nodes = machine.model.logic.nodes().iter().enumerate();
    for (index, &node) in nodes.filter(|(_, node)| **node != Node::Input) {
        let value = logic.copy(node, |operand| operand.through(&images));
        images[index] = match effects.get(&index) {
            None => value,
            Some(Effect::Flip) => !value,
            Some(&Effect::Force(forced)) => Lit::constant(forced),
        };
    }
    let twins =
        |bits: &[Lit]| [bits.to_vec(), bits.iter().map(|bit| bit.through(&images)).collect()];
    let next = twins(&step.next);
    let ahead = next.each_ref().map(|state| machine.ahead(logic, foreseen, state));
    let [shows, lingers, will_show] = [&twins(scope.outputs), &next, &ahead].map(|[a, b]| {
        let differences: Vec<Lit> = a.iter().zip(b).map(|(&a, &b)| logic.xor(a, b)).collect();
        logic.any(differences)
    });
    step.doomed = logic.and(!shows, will_show);
    step.alive = logic.all([!shows, !will_show, lingers]);
    step.marks = vec![shows, logic.and(!shows, !lingers)];
    Step { next: next.concat(), mirrored: scope.merged, ..step }
}
