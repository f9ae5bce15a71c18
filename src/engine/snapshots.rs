//! Samples of a model in its long run, for searches that need the values themselves.

use super::{Draw, Model, Sampling};
use crate::{
    budget::Budget,
    diag::Result,
    logic::{Lit, Logic, Node, Random},
};

const WARMUP: u64 = 64;

/// For each of `bits`, so many `words` of its values. Each lane is one run of the model.
pub(crate) fn snapshots(
    model: &Model,
    bits: &[Lit],
    words: usize,
    sampling: &Sampling,
    budget: &Budget,
) -> Result<Vec<Vec<u64>>> {
    budget.fit(8.0 * words as f64 * bits.len() as f64, "the signatures")?;
    let mut random = Random::new(sampling.seed);
    let mut rows = vec![Vec::with_capacity(words); bits.len()];
    let mut values = vec![0; model.logic.nodes().len()];
    let mut state: Vec<u64> = model.latches.iter().map(|l| Lit::constant(l.reset).mask()).collect();
    let warmup = if state.is_empty() { 0 } else { sampling.warmup.unwrap_or(WARMUP) };
    // A workload is sampled over its whole length.
    let stride = model.period.div_ceil(words as u64).max(1) | 1;
    let tables: Vec<Vec<f64>> = model.draws.iter().map(cumulative).collect();
    let played = model.recording.as_ref().map_or(Vec::new(), |table| table.computed(&model.logic));
    let logic = model.logic.cut(played.iter().map(|&(_, column)| column));
    let gates = gates_behind(&logic, model.latches.iter().map(|latch| &latch.next).chain(bits));
    for cycle in 0..warmup.saturating_add(stride * words as u64) {
        budget.poll()?;
        for (draw, table) in model.draws.iter().zip(&tables) {
            roll(draw, table, &mut values[draw.nodes()], &mut random);
        }
        model.latches.iter().zip(&state).for_each(|(latch, &word)| values[latch.now.node()] = word);
        if let Some(recording) = &model.recording {
            for &(place, column) in &played {
                let is_one = recording.row(place / 64, cycle % model.period) >> (place % 64) & 1;
                values[column.node()] = is_one.wrapping_neg() ^ column.mask();
            }
        }
        for &(index, gate) in &gates {
            values[index] = gate.evaluate(|operand| operand.word(&values));
        }
        state = model.latches.iter().map(|latch| latch.next.word(&values)).collect();
        if cycle >= warmup && (cycle - warmup) % stride == 0 {
            rows.iter_mut().zip(bits).for_each(|(row, bit)| row.push(bit.word(&values)));
        }
    }
    Ok(rows)
}

fn gates_behind<'a>(logic: &Logic, roots: impl Iterator<Item = &'a Lit>) -> Vec<(usize, Node)> {
    let needed = logic.cone(roots.copied());
    let nodes = logic.nodes().iter().copied().enumerate();
    nodes.filter(|&(index, node)| needed[index] && node != Node::Input).collect()
}

fn cumulative(draw: &Draw) -> Vec<f64> {
    let add = |sum: &mut f64, weight: f64| {
        *sum += weight;
        Some(*sum)
    };
    draw.law.outcomes.iter().map(|outcome| outcome.weight.value()).scan(0.0, add).collect()
}

fn roll(draw: &Draw, table: &[f64], words: &mut [u64], random: &mut Random) {
    if let ([p], [word]) = (table, &mut *words) {
        *word = random.biased(*p);
        return;
    }
    words.fill(0);
    for lane in 0..64 {
        let drawn = random.share();
        let outcome = draw.law.outcomes.get(table.partition_point(|&sum| sum < drawn));
        outcome.into_iter().flat_map(|own| &own.ones).for_each(|&bit| words[bit] |= 1 << lane);
    }
}
