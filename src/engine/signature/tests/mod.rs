//! Checks against brute force and closed forms.

mod agreement;
mod coverage;
mod failures;
mod limits;
mod models;
mod nested;
mod oracle;
mod proofs;
mod rare;
mod sequential;

use std::sync::{Arc, Mutex};

use super::{kernel::Simd, offer_on};
use crate::{
    budget::{Budget, Observer},
    engine::{Answer, Model, Problem, Sampling, Task},
    num::Number,
};

#[derive(Default)]
struct Notes(Mutex<Vec<String>>);

impl Observer for Notes {
    fn note(&self, message: &str) {
        self.0.lock().unwrap().push(message.into());
    }
}

fn problem(model: Model, task: Task) -> Problem {
    Problem { model, task, exact: false }
}

fn adaptive(precision: f64, seed: u64) -> Sampling {
    Sampling { precision, samples: None, seed, warmup: None, approximate_masks: false }
}

fn fixed(samples: u64, seed: u64) -> Sampling {
    Sampling { samples: Some(samples), ..adaptive(0.01, seed) }
}

/// The answer, and the notes that came with it.
fn sample_on(simd: Simd, problem: &Problem, sampling: &Sampling) -> (Answer, Vec<String>) {
    let notes = Arc::new(Notes::default());
    let budget = Budget::default().with_observer(notes.clone());
    let answer = (offer_on(simd, problem, sampling, &budget).unwrap().run)(&budget).unwrap();
    (answer, notes.0.lock().unwrap().clone())
}

fn sample_noting(problem: &Problem, sampling: &Sampling) -> (Answer, Vec<String>) {
    sample_on(Simd::chosen().unwrap(), problem, sampling)
}

fn sample(problem: &Problem, sampling: &Sampling) -> Vec<Number> {
    sample_noting(problem, sampling).0.values
}

/// Fails if the truth lies outside an interval of about five standard deviations.
#[track_caller]
fn assert_near(found: &Number, truth: f64, context: impl std::fmt::Debug) {
    let (value, rounding) = (found.value(), 1e-9 * truth);
    let (low, high) = (value - 2.6 * (value - found.low()), value + 2.6 * (found.high() - value));
    assert!(low - rounding <= truth && truth <= high + rounding, "{found} ≠ {truth}: {context:?}");
}

fn relative_half_width(number: &Number) -> f64 {
    (number.high() - number.low()) / 2.0 / number.value()
}

fn is_cut_short(number: &Number) -> bool {
    number.as_estimate().is_some_and(|estimate| estimate.cut_short)
}
