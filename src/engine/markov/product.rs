//! The product machine (Yoshimura et al. 2012, §3): a clean and a disturbed copy on the same
//! inputs, which run until their outputs differ or their states agree.

use hashbrown::HashMap;

use super::{
    chain::{Chain, States, fates, row},
    solve::absorption,
    step::{State, Step, gather},
    weight::Weight,
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{Effect, Model, Watch},
    logic::{Lit, Node},
};

/// So many states are stepped at once, which bounds the successors that are held.
const BATCH: usize = 1 << 12;

/// For each upset, the probability that it is seen when it strikes in a state drawn from `steady`.
pub(super) fn seen<'a, W: Weight>(
    model: &Model,
    steady: &[(State, W)],
    upsets: impl Iterator<Item = &'a [(Lit, Effect)]>,
    watch: &Watch,
    budget: &Budget,
) -> Result<Vec<W>> {
    // The cycle of each upset is a step of its own; all later cycles are one chain for all upsets.
    let mut pairs = States::default();
    let mut firsts = Vec::new();
    let mut held = 0;
    for hits in upsets {
        budget.spend(100 * model.logic.nodes().len() as u64)?;
        let step = pair_step(model, Some(hits), &watch.outputs);
        let (mut at_once, mut onward) = (W::zero(), Vec::new());
        for batch in steady.chunks(BATCH) {
            let states: Vec<State> = batch.iter().map(|&(state, _)| state).collect();
            for (fate, (_, share)) in fates::<W>(&step, &states, budget)?.into_iter().zip(batch) {
                at_once += share.times(&fate.marks[0]);
                onward.extend(
                    fate.next
                        .into_iter()
                        .map(|(pair, weight)| (pairs.insert_full(pair).0, weight * share)),
                );
            }
            gather(&mut onward);
            budget
                .fit(((held + onward.len()) * 2 * size_of::<(usize, W)>()) as f64, "its chain")?;
        }
        onward.shrink_to_fit();
        held += onward.len();
        firsts.push((at_once, onward));
    }
    let later = watch.frames.map(|frames| frames - 1);
    let chain = Chain::explore(
        &pair_step(model, None, &watch.outputs),
        pairs,
        later.unwrap_or(u64::MAX),
        budget,
    )?;
    let values = match later {
        None => absorption(&chain.transitions, &chain.marks[0], &chain.marks[1], budget)?,
        Some(cycles) => within(&chain, cycles, budget)?,
    };
    let total = |(at_once, onward): (W, Vec<(usize, W)>)| {
        at_once + W::sum(onward.into_iter().map(|(pair, weight)| weight * &values[pair]))
    };
    Ok(firsts.into_iter().map(total).collect())
}

/// From each pair, the probability that the outputs differ within `cycles`, or the states after them.
fn within<W: Weight>(chain: &Chain<W>, cycles: u64, budget: &Budget) -> Result<Vec<W>> {
    let mut values = vec![W::one(); chain.states.len()];
    for _ in 0..cycles {
        budget.spend(W::COST * (chain.transitions.nnz() + values.len() + 20) as u64)?;
        let earlier = |(pair, hit): (usize, &W)| {
            W::sum(row(&chain.transitions, pair).map(|(next, weight)| values[next].times(weight)))
                + hit.clone()
        };
        values = chain.marks[0].iter().enumerate().map(earlier).collect();
    }
    Ok(values)
}

/// One cycle of both copies. With `hits` they start in one state, and the second suffers them;
/// without, each has its own state. The marks are that the error shows, and that it dies.
fn pair_step<'a>(model: &'a Model, hits: Option<&[(Lit, Effect)]>, outputs: &[Lit]) -> Step<'a> {
    let mut logic = model.logic.clone();
    let mut images: Vec<Lit> = (0..logic.nodes().len()).map(Lit::of).collect();
    let mut now: Vec<Lit> = model.latches.iter().map(|latch| latch.now).collect();
    for latch in model.latches.iter().filter(|_| hits.is_none()) {
        images[latch.now.node()] = logic.input();
        now.push(images[latch.now.node()]);
    }
    let effects: HashMap<usize, Effect> =
        hits.into_iter().flatten().map(|&(tap, effect)| (tap.node(), effect)).collect();
    for (index, &node) in
        model.logic.nodes().iter().enumerate().filter(|(_, node)| **node != Node::Input)
    {
        let value = logic.copy(node, |operand| operand.through(&images));
        images[index] = match effects.get(&index) {
            None => value,
            Some(Effect::Flip) => !value,
            Some(&Effect::Force(forced)) => Lit::constant(forced),
        };
    }
    let clean: Vec<Lit> = model.latches.iter().map(|latch| latch.next).collect();
    let [shows, lingers] = [outputs, &clean].map(|bits| {
        let differences: Vec<Lit> =
            bits.iter().map(|&bit| logic.xor(bit, bit.through(&images))).collect();
        logic.any(differences)
    });
    let (alive, dies) = (logic.and(!shows, lingers), logic.and(!shows, !lingers));
    let next = clean.iter().copied().chain(clean.iter().map(|bit| bit.through(&images))).collect();
    Step::new(model, logic, [now, next, vec![shows, dies]], alive)
}
