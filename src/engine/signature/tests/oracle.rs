//! Answers by brute force: one pattern at a time, and distributions over all states.

use std::collections::BTreeMap;

use crate::{
    engine::{Effect, Model, Moment, Problem, Task, Watch},
    logic::{Lit, Node},
};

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
        Task::Influence { .. }
        | Task::Lifetime { .. }
        | Task::Latency { .. }
        | Task::Persistence { .. } => unreachable!("it is never sampled"),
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
        let rows: Vec<_> =
            (0..reset.len()).map(|state| self.step(&only(state), |_| true)).collect();
        (0..20_000).fold(reset, |states, _| {
            let arriving =
                |to: usize| rows.iter().zip(&states).map(|(row, p)| row[to] * p).sum::<f64>();
            (0..states.len()).map(|to| (states[to] + arriving(to)) / 2.0).collect()
        })
    }

    fn seen(&self, states: &[f64], hits: Hits, watch: &Watch) -> f64 {
        let mut pairs: BTreeMap<(State, State), f64> =
            states.iter().enumerate().map(|(state, &share)| ((state, state), share)).collect();
        let mut seen = 0.0;
        for frame in 0..watch.frames.unwrap_or(1) {
            for ((clean, upset), share) in std::mem::take(&mut pairs) {
                for (weight, pattern) in &self.patterns {
                    let clean = self.evaluate(clean, pattern, &[]);
                    let upset = self.evaluate(upset, pattern, if frame == 0 { hits } else { &[] });
                    let next = (self.next(&clean), self.next(&upset));
                    if watch.outputs.iter().any(|&lit| is_one(lit, &clean) != is_one(lit, &upset)) {
                        seen += share * weight;
                    } else if next.0 != next.1 {
                        *pairs.entry(next).or_default() += share * weight;
                    }
                }
            }
        }
        seen + pairs.values().sum::<f64>()
    }
}
