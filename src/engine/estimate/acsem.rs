//! Masking along paths, back from the outputs to a limited depth (Kriebel et al. 2015).

use std::{cmp::Reverse, collections::BinaryHeap};

use hashbrown::HashMap;

use super::gates::{Gate, Gates, either};
use crate::{budget::Budget, diag::Result};

/// For each pin of each gate, the probability that it passes an error.
pub(super) struct Passes<'a> {
    gates: &'a Gates,
    of_pin: Vec<Vec<f64>>,
}

impl<'a> Passes<'a> {
    pub fn new(gates: &'a Gates) -> Self {
        let mut room = Vec::new();
        let of_gate = |gate: &Gate| {
            (0..gate.pins.len()).map(|pin| gates.passing(gate, pin, &mut room)).collect()
        };
        Self { gates, of_pin: gates.all.iter().map(of_gate).collect() }
    }

    /// The pins of a gate, each with its probability.
    fn pins(&self, gate: usize) -> impl Iterator<Item = (usize, f64)> {
        let pins = self.gates.all[gate].pins.iter().map(|&pin| pin as usize);
        // A source is only the value that reaches a site from outside.
        pins.zip(self.of_pin[gate].iter().copied()).filter(|&(pin, _)| self.gates.is_site(pin))
    }

    fn ends(&self) -> Vec<usize> {
        let weights = self.gates.weights(&vec![1.0; self.gates.latches.len()]);
        (0..weights.len()).filter(|&gate| weights[gate] > 0.0).collect()
    }

    /// The fewest gates such that no path of so many passes more than the `tolerated` share of errors.
    pub fn depth_for(&self, tolerated: f64, budget: &Budget) -> Result<usize> {
        let mut frontier: HashMap<usize, f64> =
            self.ends().into_iter().map(|end| (end, 1.0)).collect();
        let mut depth = 0;
        while !frontier.is_empty() {
            budget.poll()?;
            for (gate, after) in std::mem::take(&mut frontier) {
                for (pin, passes) in self.pins(gate).filter(|pin| pin.1 * after > tolerated) {
                    let best = frontier.entry(pin).or_default();
                    *best = best.max(passes * after);
                }
            }
            depth += 1;
        }
        Ok(depth)
    }

    /// The probability that a flip of each gate is seen by some path of at most `depth` gates, as
    /// if its readers passed it on independently.
    pub fn seen(&self, weights: &[f64], depth: usize, budget: &Budget) -> Result<Vec<f64>> {
        let mut seen = weights.to_vec();
        let mut changed = self.ends();
        for _ in (0..depth).take_while(|_| budget.poll().is_ok()) {
            let mut stale: Vec<usize> =
                changed.iter().flat_map(|&gate| self.pins(gate)).map(|pin| pin.0).collect();
            stale.sort_unstable();
            stale.dedup();
            let renewed = |&gate: &usize| {
                let readers = self.gates.all[gate].readers.iter().map(|&reader| reader as usize);
                let through = |reader: usize| {
                    let own = self.pins(reader).filter(|pin| pin.0 == gate);
                    own.map(|pin| pin.1).sum::<f64>() * seen[reader]
                };
                (gate, readers.map(through).fold(weights[gate], either))
            };
            let news: Vec<_> =
                stale.iter().map(renewed).filter(|&(gate, new)| new != seen[gate]).collect();
            changed = news.iter().map(|new| new.0).collect();
            news.into_iter().for_each(|(gate, new)| seen[gate] = new);
            if changed.is_empty() {
                break;
            }
        }
        budget.poll().map(|()| seen)
    }

    /// The `count` paths to an end that pass most errors, each with that share. A path has `depth`
    /// gates, or fewer if it starts at an input or a latch.
    pub fn least_masked(
        &self,
        depth: usize,
        count: usize,
        budget: &Budget,
    ) -> Result<Vec<(Vec<usize>, f64)>> {
        // For each number of gates still to go: the most that a path up to each gate can pass.
        let mut best = vec![vec![1.0; self.gates.all.len()]];
        while best.len() <= depth {
            budget.poll()?;
            budget.fit((8 * best.len() * best[0].len()) as f64, "the paths")?;
            let before = &best[best.len() - 1];
            let most =
                |gate| self.pins(gate).map(|(pin, passes)| passes * before[pin]).reduce(f64::max);
            let layer: Vec<f64> = (0..before.len()).map(|gate| most(gate).unwrap_or(1.0)).collect();
            if layer == *before && best.len() > 1 {
                break;
            }
            best.push(layer);
        }
        let bound = |gate: usize, gone: usize| best[(depth - gone).min(best.len() - 1)][gate];
        // Each step is a gate, the step after it, the gates up to the end, and what those pass.
        let mut steps: Vec<(usize, Option<usize>, usize, f64)> = Vec::new();
        let mut waiting = BinaryHeap::new();
        let offer = |steps: &mut Vec<_>, step: (usize, Option<usize>, usize, f64)| {
            steps.push(step);
            // Positive floats are ordered as their bits are.
            ((step.3 * bound(step.0, step.2)).to_bits(), Reverse(steps.len() - 1))
        };
        waiting.extend(
            self.ends()
                .into_iter()
                .filter(|&end| self.gates.is_site(end))
                .map(|end| offer(&mut steps, (end, None, 0, 1.0))),
        );
        let mut paths = Vec::new();
        while let Some((_, Reverse(mut at))) = waiting.pop().filter(|_| paths.len() < count) {
            budget.poll()?;
            budget.fit((100 * steps.len()) as f64, "the paths")?;
            // The best way on is taken at once, so that each turn ends one path however many tie.
            while let (gate, _, gone, passed) = steps[at]
                && gone < depth
            {
                let mut ways: Vec<_> = self
                    .pins(gate)
                    .map(|(pin, passes)| {
                        offer(&mut steps, (pin, Some(at), gone + 1, passed * passes))
                    })
                    .collect();
                ways.sort_unstable();
                let Some(way) = ways.pop() else { break };
                waiting.extend(ways);
                at = way.1.0;
            }
            let gates =
                std::iter::successors(Some(at), |&step| steps[step].1).map(|step| steps[step].0);
            paths.push((gates.collect(), steps[at].3));
        }
        Ok(paths)
    }
}
