//! Error-propagation probability (Asadi and Tahoori 2005): each site's error is taken through its
//! cone in four-valued logic, as if the pins of every gate were independent.

use rayon::prelude::*;

use super::{
    Disturbance,
    gates::{Gates, either},
    transfer::{Pair, steady},
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{Effect, queue::Queue},
};

struct Walk<'a> {
    gates: &'a Gates,
    /// For one site, and for several, whose errors may yet cancel in a buffer.
    weights: [&'a [f64]; 2],
    queue: Queue,
    pairs: Vec<Pair>,
    touched: Vec<usize>,
    room: Vec<f64>,
}

/// The probability that each disturbance is seen, an error at a gate counting by its weight.
pub(super) fn seen(
    gates: &Gates,
    own: Vec<f64>,
    all: &[Disturbance],
    budget: &Budget,
) -> Result<Vec<f64>> {
    // What lies behind buffers and inverters is one output, however many of them there are.
    let mut weights = own.clone();
    for (index, gate) in gates.all.iter().enumerate().rev() {
        if let [pin] = gate.pins[..]
            && gates.passing(gate, 0, &mut Vec::new()) == 1.0
        {
            weights[pin as usize] = either(weights[pin as usize], weights[index]);
        }
    }
    let walk = || Walk {
        pairs: gates.all.iter().map(|gate| steady(gate.one)).collect(),
        queue: Queue::new(gates.all.len()),
        weights: [&weights, &own],
        touched: Vec::new(),
        room: Vec::new(),
        gates,
    };
    let each = all.par_iter().with_min_len(all.len() / 64 + 16);
    each.map_init(walk, |walk, hits| budget.poll().map(|()| walk.follow(hits))).collect()
}

impl Walk<'_> {
    fn follow(&mut self, hits: &Disturbance) -> f64 {
        let Self { gates, weights, queue, pairs, touched, room } = self;
        touched.drain(..).for_each(|gate| pairs[gate] = steady(gates.all[gate].one));
        queue.rewind(hits.iter().map(|hit| hit.0).min().unwrap_or(0));
        hits.iter().for_each(|hit| queue.push(hit.0));
        let (mut seen, is_lone) = (0.0, hits.len() == 1);
        let weights = weights[usize::from(!is_lone)];
        while let Some(index) = queue.pop() {
            let gate = &gates.all[index];
            let mut pair = match gate.pins.is_empty() {
                true => pairs[index],
                false => {
                    gates.transfers[gate.transfer].apply(|pin| pairs[gate.pins[pin] as usize], room)
                }
            };
            let hit = hits.iter().find(|hit| hit.0 == index);
            // Several sites have no one value for the two runs to differ in, so there the runs are
            // the clean one and the upset one.
            let [zero, rise, fall, one] = pair;
            pair = match hit.map(|hit| hit.1) {
                None => pair,
                Some(_) if is_lone => [0.0, 1.0, 0.0, 0.0],
                Some(Effect::Flip) => [rise, zero, one, fall],
                Some(Effect::Force(false)) => [zero + rise, 0.0, fall + one, 0.0],
                Some(Effect::Force(true)) => [0.0, zero + rise, 0.0, fall + one],
            };
            if weights[index] > 0.0 && (hit.is_some() || !is_lone || gate.pins.len() != 1) {
                seen = either(seen, weights[index] * (pair[1] + pair[2]).min(1.0));
                // An output hands on its signal probability, so that its error counts once (§2.5).
                let (right, counted) = (steady(gate.one), weights[index]);
                pair = [0, 1, 2, 3].map(|at| counted * right[at] + (1.0 - counted) * pair[at]);
            }
            if pair != pairs[index] {
                pairs[index] = pair;
                touched.push(index);
                gate.readers.iter().for_each(|&reader| queue.push(reader as usize));
            }
        }
        match hits[..] {
            [(site, effect)] => seen * super::changes(effect, gates.all[site].one),
            _ => seen,
        }
    }
}
