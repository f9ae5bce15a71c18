//! The noise of a step, cut down to a few faults at a time.

use std::sync::Arc;

use super::TINY;
use crate::engine::{Draw, Law, Model, Outcome, Role, markov::step::Step};

const HIGHEST_ORDER: usize = 5;
/// The most combinations of faults in one cycle, times the input patterns up to a limit, past which
/// diagrams take those in their stride.
const MOST_CASES: f64 = 2.5e6;
const MOST_PATTERNS: f64 = 128.0;

pub(super) struct Faults {
    /// The odds of each outcome of each noise draw against its quiet one, and where its bits are
    /// among those of all noise.
    draws: Vec<Vec<(f64, Vec<usize>)>>,
    /// The probability of a cycle without faults.
    pub calm: f64,
    /// The most faults at a time whose combinations can be listed.
    pub highest_order: usize,
}

impl Faults {
    pub fn of(model: &Model, step: &Step) -> Self {
        let (mut faults, mut calm, mut first) = (Vec::new(), 1.0, 0);
        let draws = step.draws.iter().map(|&(draw, _)| &model.draws[draw]);
        let inputs = draws.clone().filter(|draw| draw.role == Role::Stimulus);
        let patterns: f64 =
            inputs.map(|draw| draw.law.outcomes.len() as f64 + 1.0).product::<f64>().max(4.0);
        for Draw { law, .. } in draws.filter(|draw| draw.role == Role::Noise) {
            let quiet = law.quiet.value();
            let fault = |Outcome { weight, ones }: &Outcome| {
                (weight.value() / quiet, ones.iter().map(|one| first + one).collect())
            };
            faults.push(Vec::from_iter(law.outcomes.iter().map(fault)));
            (calm, first) = (calm * quiet, first + law.width);
        }
        let rarest = faults.iter().flatten().map(|&(odds, _)| odds).fold(1.0, f64::min);
        let counts = by_order(faults.iter().map(|draw| draw.len() as f64), HIGHEST_ORDER);
        let is_feasible = |&order: &usize| {
            counts[order] * patterns.min(MOST_PATTERNS) <= MOST_CASES
                && rarest.powi(order as i32 + 1) > TINY
        };
        let highest_order = (1..=HIGHEST_ORDER).take_while(is_feasible).count();
        Self { draws: faults, calm, highest_order }
    }

    /// About how many strike in a cycle.
    pub fn rate(&self) -> f64 {
        self.draws.iter().flatten().map(|(odds, _)| odds).sum()
    }

    /// The step with all its noise as one draw of at most `order` faults, and a last mark for more.
    pub fn limit(&self, full: &Model, step: &Step, order: usize) -> (Model, Step) {
        let (mut model, mut step) =
            (Model { period: full.period, ..Model::default() }, step.clone());
        let mut noise = Vec::new();
        for (draw, bits) in std::mem::take(&mut step.draws) {
            let draw = &full.draws[draw];
            if draw.role == Role::Noise {
                noise.extend(bits);
            } else {
                step.draws.push((model.draws.len(), bits));
                model.draw(&draw.law, draw.role);
            }
        }
        // Each combination with its odds, its bits, and the first draw that may join it.
        let mut latest = vec![(1.0, Vec::new(), 0)];
        let mut outcomes = Vec::new();
        for _ in 0..order {
            let mut longer = Vec::new();
            for (odds, ones, first) in &latest {
                for (draw, faults) in self.draws.iter().enumerate().skip(*first) {
                    let join = |(own, more): &(f64, Vec<usize>)| {
                        (odds * own, [&ones[..], more].concat(), draw + 1)
                    };
                    longer.extend(faults.iter().map(join));
                }
            }
            let outcome = |(odds, ones, _): &(f64, Vec<usize>, _)| Outcome {
                weight: (odds * self.calm).into(),
                ones: ones.clone(),
            };
            outcomes.extend(longer.iter().map(outcome));
            latest = longer;
        }
        let odds = self.draws.iter().map(|faults| faults.iter().map(|(odds, _)| odds).sum());
        let beyond = by_order(odds, order)[order + 1] * self.calm;
        outcomes.extend(
            (beyond > 0.0).then(|| Outcome { weight: beyond.into(), ones: vec![noise.len()] }),
        );
        let lost = step.logic.input();
        noise.push(lost);
        let law = Law { width: noise.len(), quiet: self.calm.into(), outcomes };
        step.draws.push((model.draws.len(), noise));
        model.draw(&Arc::new(law), Role::Noise);
        for bit in step.marks.iter_mut().chain([&mut step.alive, &mut step.doomed]) {
            *bit = step.logic.and(*bit, !lost);
        }
        step.marks.push(lost);
        (model, step)
    }
}

/// For each number up to `most`, the sum of all products of so many `terms`; then that of all longer.
fn by_order(terms: impl Iterator<Item = f64>, most: usize) -> Vec<f64> {
    let mut sums = vec![0.0; most + 2];
    sums[0] = 1.0;
    for term in terms {
        sums[most + 1] *= 1.0 + term;
        (0..=most).rev().for_each(|order| sums[order + 1] += sums[order] * term);
    }
    sums
}
