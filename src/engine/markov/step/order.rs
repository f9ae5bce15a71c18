//! The order in which diagrams decide the draws, on which their size depends.

use rayon::prelude::*;

use super::{State, Step, symbolic::Symbolic};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{
        Model,
        markov::{states::hash, weight::Weight},
    },
    logic::Lit,
};

/// A draw with more outcomes is decided first, since it reaches all over the logic.
const MOST_LOCAL_OUTCOMES: usize = 8;
/// An order in which a state takes fewer operations than this is good enough.
const GOOD_ENOUGH: u64 = 60_000;
/// So many changes are tried at once, whatever the number of threads.
const CANDIDATES: usize = 4;

/// The draws of a step, as a depth-first walk from its results meets them.
pub(super) fn first(model: &Model, step: &Step) -> Vec<usize> {
    let nodes = step.logic.nodes();
    let (mut ranks, mut depths) = (vec![usize::MAX; nodes.len()], vec![0; nodes.len()]);
    for (index, node) in step.gates() {
        depths[index] = 1 + node.operands().map(|lit| depths[lit.node()]).max().unwrap_or(0);
    }
    let (mut pending, mut rank) = (Vec::from_iter(step.roots().map(Lit::node)), 0);
    while let Some(index) = pending.pop() {
        if ranks[index] == usize::MAX {
            (ranks[index], rank) = (rank, rank + 1);
            let known = pending.len();
            pending.extend(nodes[index].operands().map(Lit::node));
            pending[known..].sort_by_key(|&operand| depths[operand]);
        }
    }
    let mut draws = Vec::from_iter(&step.draws);
    draws.sort_by_cached_key(|(draw, bits)| {
        let is_local = model.draws[*draw].law.outcomes.len() <= MOST_LOCAL_OUTCOMES;
        (is_local, bits.iter().map(|bit| ranks[bit.node()]).min())
    });
    draws.into_iter().map(|&(draw, _)| draw).collect()
}

/// A better order for a step from `samples`, if moving one draw at a time finds one within about
/// so many operations of `effort`.
pub(super) fn improve<W: Weight>(
    model: &Model,
    step: &Step,
    order: &[usize],
    samples: &[State],
    mut effort: u64,
    budget: &Budget,
) -> Result<Option<Vec<usize>>> {
    let cost = |order: &[usize], most: u64| -> Result<u64> {
        let mut trial = Symbolic::<W>::new(model, order, budget)?;
        trial.diagrams.allowance = most;
        match trial.fates(step, samples, budget) {
            Err(error) if trial.diagrams.work <= most => Err(error),
            _ => Ok(trial.diagrams.work),
        }
    };
    let start = cost(order, u64::MAX)?;
    let mut best = (start, order.to_vec());
    let (mut round, mut last_gain) = (0, 0);
    let seed = State::from(start) << 64;
    while effort > 0
        && best.0 > GOOD_ENOUGH * samples.len() as u64
        && round < last_gain + order.len()
    {
        round += 1;
        let change = |candidate: usize| {
            let random =
                hash(hash(seed | (round * CANDIDATES + candidate) as State).into()) as usize;
            let mut order = best.1.clone();
            let draw = order.remove(random % order.len());
            order.insert((random >> 16) % (order.len() + 1), draw);
            Ok((cost(&order, best.0)?, order))
        };
        let changes = (0..CANDIDATES).into_par_iter().map(change).collect::<Result<Vec<_>>>()?;
        effort = effort.saturating_sub(best.0 * CANDIDATES as u64);
        if let Some(better) = changes.into_iter().min().filter(|change| change.0 < best.0) {
            last_gain = if better.0 < best.0 - best.0 / 50 { round } else { last_gain };
            best = better;
        }
    }
    Ok((best.0 < start - start / 8).then_some(best.1))
}
