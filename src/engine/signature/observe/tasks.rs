//! Sampled testability and upset rates.

use std::ops::Range;

use rayon::prelude::*;

use super::{Masks, Observer, Subject, events::Sum};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{
        Answer, Model, Moment, Upset,
        signature::{
            crew::{Batch, Load, total},
            draws::floats,
            interval::{Spread, coarseness, proportion},
            long_run,
            machine::{Lanes, Machine, Timing},
            rounds::{Experiment, Job},
        },
    },
    logic::Lit,
    num::Number,
};

struct Survey<'a> {
    machine: Machine<'a>,
    observer: Observer,
    subject: Subject<'a>,
    timing: Timing,
    /// The rate of each upset.
    rates: Vec<f64>,
    /// The rows of several upsets, and then the total if it has several. Upsets share their
    /// vectors, so the interval of a sum needs its own spread.
    sums: Vec<Sum>,
}

#[derive(Default)]
struct Worker {
    lanes: Lanes,
    masks: Masks,
    counts: Vec<u64>,
    spreads: Vec<Spread>,
}

/// Answers `Task::Testability` or `Task::Upsets`.
pub(crate) fn sample(
    model: &Model,
    subject: Subject,
    outputs: &[Lit],
    frames: usize,
    job: &Job,
) -> Result<Answer> {
    let approximate = job.sampling.approximate_masks;
    let machine = Machine::new(model, subject.ports(model, outputs, &[]), false, job.simd);
    let observer = Observer::new(&machine, subject, outputs, frames, approximate);
    let timing = long_run::timing(&machine, Moment::LongRun, outputs, job)?;
    let (mut rates, mut sums) = (Vec::new(), Vec::new());
    if let Subject::Upsets(rows) = subject {
        rates = floats(rows.iter().flatten().map(|upset| &upset.rate));
        sums.extend(spans(rows).filter(|span| span.len() > 1).map(|span| {
            let (first, most) = (span.start, rates[span.clone()].iter().sum::<f64>());
            let weight = |rate: &f64| (rate / most * Spread::UNIT).ceil() as u64;
            Sum { first, weights: rates[span].iter().map(weight).collect() }
        }));
    }
    let mut answer = job.measure(&Survey { machine, observer, subject, timing, rates, sums })?;
    if approximate {
        let rests_on_masks =
            |index: usize| matches!(subject, Subject::Upsets(_)) || !index.is_multiple_of(4);
        for (_, value) in answer.values.iter_mut().enumerate().filter(|(i, _)| rests_on_masks(*i)) {
            *value = std::mem::replace(value, Number::ZERO).into_heuristic();
        }
    }
    Ok(answer)
}

/// The events of each row, and then all of them.
fn spans(rows: &[Vec<Upset>]) -> impl Iterator<Item = Range<usize>> {
    let each = rows.iter().scan(0, |end, row| {
        *end += row.len();
        Some(*end - row.len()..*end)
    });
    each.chain(std::iter::once(0..rows.iter().map(Vec::len).sum()))
}

impl Experiment for Survey<'_> {
    type Worker = Worker;

    fn load(&self) -> Load {
        self.observer.load(&self.machine, self.subject, self.timing)
    }

    fn sample(&self, worker: &mut Worker, batch: Batch, budget: &Budget) -> Result<()> {
        let Worker { lanes, masks, counts, spreads } = worker;
        self.machine.start(lanes, batch);
        self.machine.advance(lanes, self.timing, budget)?;
        self.observer.observe(&self.machine, lanes, masks, budget)?;
        counts.resize(self.subject.events(), 0);
        self.observer.count(masks, &lanes.valid, counts);
        spreads.resize(self.sums.len(), Spread::default());
        for (sum, spread) in self.sums.iter().zip(spreads) {
            self.observer.spread(masks, lanes, sum, spread);
        }
        Ok(())
    }

    fn retire(worker: &mut Worker) {
        worker.masks = Masks::default();
    }

    fn answer(&self, workers: &[Worker], lanes: u64) -> Answer {
        let counts = workers.iter().map(|worker| worker.counts.iter().copied());
        let counts = total(self.subject.events(), counts);
        let Subject::Upsets(rows) = self.subject else {
            let shares = counts
                .par_iter()
                .with_min_len(1 << 14)
                .map(|&count| proportion(count, lanes).into());
            return shares.collect::<Vec<Number>>().into();
        };
        let mut spreads = (0..self.sums.len()).map(|index| {
            let parts = workers.iter().filter_map(|worker| worker.spreads.get(index).copied());
            parts.fold(Spread::default(), Spread::merge)
        });
        let sum = |span: Range<usize>| -> Number {
            let (rates, counts) = (&self.rates[span.clone()], &counts[span]);
            let spread = if rates.len() > 1 { spreads.next() } else { None };
            let most: f64 = rates.iter().sum();
            if most == 0.0 {
                return 0.0.into();
            }
            let share = match spread {
                Some(spread) => {
                    let seen = rates.iter().zip(counts).map(|(rate, &count)| rate * count as f64);
                    spread.estimate((seen.sum::<f64>() / lanes as f64 / most).min(1.0), lanes)
                }
                None => proportion(counts[0], lanes),
            };
            share.map(|share| share * most).into()
        };
        spans(rows).map(sum).collect::<Vec<Number>>().into()
    }

    fn coarseness(&self, values: &[Number]) -> f64 {
        match self.subject {
            // A column of zeros, as under fixed inputs, has no scale to be precise on.
            Subject::Taps(_) => (0..4)
                .map(|column| coarseness(values.iter().skip(column).step_by(4)))
                .filter(|column| column.is_finite())
                .reduce(f64::max)
                .unwrap_or(f64::INFINITY),
            Subject::Upsets(rows) => {
                let (rows, total) = values.split_at(rows.len());
                coarseness(rows).max(coarseness(total))
            }
        }
    }
}
