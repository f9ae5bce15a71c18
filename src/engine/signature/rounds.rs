//! Samples in rounds until the answer is precise enough.

use super::{
    crew::{Batch, Crew, Load},
    interval::Z,
    kernel::{LANES, Simd},
    random::Stream,
};
use crate::{
    budget::Budget,
    diag::{ErrorKind, Result},
    engine::{Answer, Sampling},
    num::{Estimate, Number},
};

/// The cap on work, in operations: several seconds of one core.
pub(super) const MOST_WORK: f64 = 1e10;
/// A precision that would take so many times the cap is out of reach.
const OUT_OF_REACH: f64 = 2.0;
/// Sampling then stops at this share of the cap.
const EARLY_SHARE: u64 = 8;
const TASK: &str = "sampling";

/// The settings of one run.
#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    pub sampling: &'a Sampling,
    pub budget: &'a Budget,
    pub simd: Simd,
}

/// The sizes of an experiment's rounds, in samples.
pub(super) struct Rounds {
    /// The first has so many, and the others a multiple.
    pub step: u64,
    /// The cap always allows so many.
    pub assured: u64,
}

/// Something to measure on independent lanes.
pub(super) trait Experiment: Sync {
    /// The buffers and tallies of a thread.
    type Worker: Default + Send;

    const ROUNDS: Rounds = Rounds { step: 2048, assured: 16_384 };

    /// Its cap on work.
    const MOST_WORK: f64 = MOST_WORK;

    fn load(&self) -> Load;

    /// Adds a batch to the worker's tallies, or fails and adds nothing.
    fn sample(&self, worker: &mut Self::Worker, batch: Batch, budget: &Budget) -> Result<()>;

    /// Frees a worker's large buffers after the last round, to make room for the answer.
    fn retire(_: &mut Self::Worker) {}

    fn answer(&self, workers: &[Self::Worker], lanes: u64) -> Answer;

    /// The precision that these values have, in the sense of [`Sampling::precision`].
    fn coarseness(&self, values: &[Number]) -> f64;

    fn lanes_per_sample(&self) -> u64 {
        1
    }

    /// A limit on adaptive sampling, besides that on work.
    fn most_samples(&self) -> u64 {
        1 << 34
    }
}

impl Rounds {
    /// For experiments in which a batch may take seconds.
    pub const COSTLY: Self = Self { step: 4096, assured: 4096 };
}

impl Job<'_> {
    pub fn stream(&self) -> Stream {
        Stream::new(self.sampling.seed)
    }

    /// The number of samples of each round depends only on the tallies before it, and so on the seed.
    pub fn measure<E: Experiment>(&self, experiment: &E) -> Result<Answer> {
        let Self { sampling, budget, .. } = *self;
        let (load, per_sample) = (experiment.load(), experiment.lanes_per_sample());
        let affordable = (E::MOST_WORK / load.cost / per_sample as f64) as u64 * LANES as u64;
        let Rounds { step, assured } = E::ROUNDS;
        let cap = affordable.max(assured).min(experiment.most_samples()) / step * step;
        let early_cap = (cap / EARLY_SHARE).max(assured).next_multiple_of(step);
        let mut crew = Crew::new(load, budget)?;
        let mut goal = sampling.samples.unwrap_or(step);
        let mut expected = expected_samples(sampling).min(cap as f64);
        let outcome = loop {
            let all = expected.max(goal as f64) * per_sample as f64;
            let report = |lanes: u64| budget.progress(TASK, (lanes as f64 / all).min(0.99));
            let lanes = crew.lanes..goal.saturating_mul(per_sample);
            let work = |worker: &mut _, batch| experiment.sample(worker, batch, budget);
            if let Err(error) = crew.sample(self.stream(), lanes, budget, report, work) {
                let stopped = matches!(error.kind(), ErrorKind::Timeout | ErrorKind::Interrupted);
                if !stopped || crew.lanes < per_sample {
                    break Err(error);
                }
                let samples = crew.lanes / per_sample;
                budget
                    .note(&format!("{}: the estimate rests on {samples} samples", error.message()));
                break Ok(cut_short(experiment.answer(&crew.workers, crew.lanes)));
            }
            if sampling.samples.is_some() {
                crew.workers.iter_mut().for_each(E::retire);
                break Ok(experiment.answer(&crew.workers, crew.lanes));
            }
            let answer = experiment.answer(&crew.workers, crew.lanes);
            let reached = experiment.coarseness(&answer.values);
            if reached <= sampling.precision {
                break Ok(answer);
            }
            let needed = goal as f64 * (reached / sampling.precision).powi(2);
            let cap = if needed > OUT_OF_REACH * cap as f64 { early_cap } else { cap };
            if goal >= cap {
                budget.note(&shortfall(goal, needed, reached, sampling.precision));
                break Ok(cut_short(answer));
            }
            expected = needed.min(cap as f64);
            let next = (1.02 * expected).clamp(1.05 * goal as f64, 8.0 * goal as f64);
            goal = (next as u64).next_multiple_of(step).min(cap);
        };
        budget.progress(TASK, 1.0);
        outcome
    }
}

/// The samples asked for, or those that a probability of one half would need.
pub(super) fn expected_samples(sampling: &Sampling) -> f64 {
    sampling.samples.map_or((Z / sampling.precision).powi(2), |samples| samples as f64)
}

pub(super) fn cut_short(mut answer: Answer) -> Answer {
    for value in &mut answer.values {
        if let Some(estimate) = value.as_estimate() {
            *value = Estimate { cut_short: true, ..estimate }.into();
        }
    }
    answer
}

fn shortfall(samples: u64, needed: f64, reached: f64, wanted: f64) -> String {
    let state = match reached.is_finite() {
        true => {
            format!("at a precision of {reached:.2e}, as {wanted} would take about {needed:.1e}")
        }
        false => "without seeing the event, so the interval is only a bound".into(),
    };
    format!("sampling gave up after {samples} samples {state}; `samples:` takes more")
}
