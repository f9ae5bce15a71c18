//! Answers by brute force: one pattern at a time, and distributions over all states.

use std::collections::BTreeMap;

use crate::{
    engine::{Effect, Model, Moment, Problem, Task, Upset, Watch},
    logic::{Lit, Node},
};

/// Long enough for the small models of these tests.
const FOR_EVER: u64 = 2000;

/// Latch `i` is bit `i`.
type State = usize;
type Hits<'a> = &'a [(Lit, Effect)];

pub(super) struct Oracle<'a> {
    model: &'a Model,
    /// The probability of each pattern of the draws, and the value that it gives each node.
    patterns: Vec<(f64, Vec<u64>)>,
}

fn is_one(lit: Lit, values: &[u64]) -> bool {
    lit.word(values) & 1 == 1
}

pub(super) fn solve(Problem { model, task, .. }: &Problem) -> Vec<f64> {
    let oracle = Oracle::new(model, &[]);
    match task {
        Task::Each { bits, at } => {
            let states = oracle.states(*at);
            bits.iter().map(|&bit| oracle.chance(&states, |values| is_one(bit, values))).collect()
        }
        Task::Any { bits, cycles } => {
            let mut states = oracle.states(Moment::Cycle(0));
            let clean = |values: &[u64]| !bits.iter().any(|&bit| is_one(bit, values));
            let mut ever = 0.0;
            for _ in 0..*cycles {
                ever += oracle.chance(&states, |values| !clean(values));
                states = oracle.step(&states, clean);
            }
            vec![states.iter().sum(), ever]
        }
        Task::Joint { given, bits, at } => (0..1 << given.len())
            .flat_map(|row: usize| {
                let ones = given.iter().rev().enumerate().filter(|(bit, _)| row >> bit & 1 == 1);
                let oracle = Oracle::new(model, &ones.map(|(_, &lit)| lit).collect::<Vec<_>>());
                let states = oracle.states(*at);
                let spell = |values: &[u64]| {
                    bits.iter().fold(0, |sum, &bit| 2 * sum + usize::from(is_one(bit, values)))
                };
                (0..1 << bits.len())
                    .map(move |column| oracle.chance(&states, |v| spell(v) == column))
            })
            .collect(),
        Task::Pulses(_) | Task::Influence { .. } | Task::Lifetime { .. } => {
            unreachable!("closed forms test it")
        }
        Task::Latency { upsets, outputs } => {
            let states = oracle.states(Moment::LongRun);
            let measures = |upset: &Upset| {
                let history = oracle.history(&states, &upset.hits, outputs, FOR_EVER);
                let seen = history[history.len() - 1][0];
                [seen, 1.0 + history.iter().map(|[shown, _]| 1.0 - shown / seen).sum::<f64>()]
            };
            upsets.iter().flat_map(measures).collect()
        }
        Task::Persistence { upsets, outputs, frames } => {
            let (states, mut cells) =
                (oracle.states(Moment::LongRun), vec![[0.0; 3]; *frames as usize]);
            for Upset { rate, hits, .. } in upsets {
                for (row, [shown, latent]) in
                    cells.iter_mut().zip(oracle.history(&states, hits, outputs, *frames))
                {
                    let shares = [shown, latent, 1.0 - shown - latent];
                    row.iter_mut()
                        .zip(shares)
                        .for_each(|(cell, share)| *cell += rate.value() * share);
                }
            }
            cells.into_iter().flatten().map(|cell: f64| cell.max(0.0)).collect()
        }
        Task::States => oracle.states(Moment::LongRun),
        Task::Testability { taps, watch } => {
            let states = oracle.states(Moment::LongRun);
            let measures = |&tap: &Lit| {
                let seen = |effect| oracle.seen(&states, &[(tap, effect)], watch);
                let p1 = oracle.chance(&states, |values| is_one(tap, values));
                [p1, seen(Effect::Force(true)), seen(Effect::Force(false)), seen(Effect::Flip)]
            };
            taps.iter().flat_map(measures).collect()
        }
        Task::Upsets { rows, watch } => {
            let states = oracle.states(Moment::LongRun);
            let mut sums: Vec<f64> = (rows.iter())
                .map(|row| {
                    row.iter().map(|u| u.rate.value() * oracle.seen(&states, &u.hits, watch)).sum()
                })
                .collect();
            sums.push(sums.iter().sum());
            sums
        }
    }
}

impl<'a> Oracle<'a> {
    fn new(model: &'a Model, ones: &[Lit]) -> Self {
        let mut start = vec![0; model.logic.nodes().len()];
        ones.iter().for_each(|lit| start[lit.node()] = !0);
        let mut patterns = vec![(1.0, start)];
        for draw in &model.draws {
            for (weight, values) in std::mem::take(&mut patterns) {
                for outcome in &draw.law.outcomes {
                    let mut values = values.clone();
                    outcome.ones.iter().for_each(|bit| values[draw.first + bit] = !0);
                    patterns.push((weight * outcome.weight.value(), values));
                }
                patterns.push((weight * draw.law.quiet.value(), values));
            }
        }
        Self { model, patterns }
    }

    fn evaluate(&self, state: State, pattern: &[u64], hits: Hits) -> Vec<u64> {
        let mut values = pattern.to_vec();
        for (bit, latch) in self.model.latches.iter().enumerate() {
            values[latch.now.node()] = (state as u64 >> bit & 1).wrapping_neg();
        }
        for (index, &node) in self.model.logic.nodes().iter().enumerate() {
            if node != Node::Input {
                values[index] = node.evaluate(|operand| operand.word(&values));
            }
            match hits.iter().find(|(tap, _)| tap.node() == index) {
                Some((_, Effect::Flip)) => values[index] ^= !0,
                Some(&(_, Effect::Force(value))) => values[index] = u64::from(value).wrapping_neg(),
                None => {}
            }
        }
        values
    }

    fn next(&self, values: &[u64]) -> State {
        let latches = self.model.latches.iter().enumerate();
        latches.map(|(bit, latch)| usize::from(is_one(latch.next, values)) << bit).sum()
    }

    fn cases(&self, states: &[f64]) -> impl Iterator<Item = (f64, Vec<u64>)> {
        states.iter().enumerate().flat_map(move |(state, share)| {
            self.patterns
                .iter()
                .map(move |(p, pattern)| (share * p, self.evaluate(state, pattern, &[])))
        })
    }

    fn chance(&self, states: &[f64], event: impl Fn(&[u64]) -> bool) -> f64 {
        self.cases(states).filter(|(_, values)| event(values)).map(|(weight, _)| weight).sum()
    }

    fn step(&self, states: &[f64], survives: impl Fn(&[u64]) -> bool) -> Vec<f64> {
        let mut next = vec![0.0; states.len()];
        for (weight, values) in self.cases(states).filter(|(_, values)| survives(values)) {
            next[self.next(&values)] += weight;
        }
        next
    }

    fn states(&self, at: Moment) -> Vec<f64> {
        let latches = self.model.latches.iter().enumerate();
        let only = |state: State| {
            (0..1 << self.model.latches.len()).map(|i| f64::from(i == state)).collect::<Vec<_>>()
        };
        let reset = only(latches.map(|(bit, latch)| usize::from(latch.reset) << bit).sum());
        if let Moment::Cycle(cycles) = at {
            return (0..cycles).fold(reset, |states, _| self.step(&states, |_| true));
        }
        // A chain that idles half of the time has the same long run, and no period.
        let row = |state: State| {
            let moved = self.step(&only(state), |_| true);
            moved.iter().zip(only(state)).map(|(moved, idle)| (moved + idle) / 2.0).collect()
        };
        let rows: Vec<Vec<f64>> = (0..reset.len()).map(row).collect();
        let after = |rows: &[Vec<f64>], states: &[f64]| -> Vec<f64> {
            let arriving = |to: usize| rows.iter().zip(states).map(|(row, p)| row[to] * p).sum();
            (0..states.len()).map(arriving).collect()
        };
        let square = |rows: Vec<Vec<f64>>, _| rows.iter().map(|row| after(&rows, row)).collect();
        after(&(0..15).fold(rows, square), &reset)
    }

    fn seen(&self, states: &[f64], hits: Hits, Watch { outputs, frames }: &Watch) -> f64 {
        let history = self.history(states, hits, outputs, frames.unwrap_or(FOR_EVER));
        let [shown, latent] = history[history.len() - 1];
        if frames.is_some() { shown + latent } else { shown }
    }

    /// After each frame, the probability that the upset has shown, and that it is latent.
    fn history(&self, states: &[f64], hits: Hits, outputs: &[Lit], frames: u64) -> Vec<[f64; 2]> {
        // The chance of showing, and of each pair of different states that may come next.
        let moves = |pair: usize, hits: Hits| {
            let (mut shows, mut pairs) = (0.0, BTreeMap::<usize, f64>::new());
            for (weight, pattern) in &self.patterns {
                let clean = self.evaluate(pair / states.len(), pattern, &[]);
                let upset = self.evaluate(pair % states.len(), pattern, hits);
                let next = (self.next(&clean), self.next(&upset));
                if outputs.iter().any(|&lit| is_one(lit, &clean) != is_one(lit, &upset)) {
                    shows += weight;
                } else if next.0 != next.1 {
                    *pairs.entry(next.0 * states.len() + next.1).or_default() += weight;
                }
            }
            (shows, Vec::from_iter(pairs))
        };
        let mut shares = vec![0.0; states.len().pow(2)];
        shares.iter_mut().step_by(states.len() + 1).zip(states).for_each(|(to, &from)| *to = from);
        // Equal states occur in the first frame alone, so a pair's moves never change.
        let (mut known, mut shown) = (vec![None; shares.len()], 0.0);
        let frame = |frame: u64| {
            let before = std::mem::replace(&mut shares, vec![0.0; known.len()]);
            for (pair, share) in before.into_iter().enumerate().filter(|pair| pair.1 > 1e-30) {
                let hits = if frame == 0 { hits } else { &[] };
                let (shows, pairs) = known[pair].get_or_insert_with(|| moves(pair, hits));
                shown += share * *shows;
                pairs.iter().for_each(|&(next, weight)| shares[next] += share * weight);
            }
            [shown, shares.iter().sum()]
        };
        (0..frames).map(frame).collect()
    }
}
