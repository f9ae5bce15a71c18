//! From the masks of batches to estimates of testability and of upset rates.

use std::ops::Range;

use rayon::prelude::*;

use super::{Masks, Observer, Subject, events::Sum};
use crate::{
    engine::{
        Upset,
        signature::{
            crew::total,
            draws::floats,
            interval::{Spread, coarseness, coarseness_of_table, proportion},
            machine::Lanes,
        },
    },
    num::Number,
};

pub(super) struct Ledger<'a> {
    pub subject: Subject<'a>,
    /// The rate of each upset.
    rates: Vec<f64>,
    /// The rows of several upsets, and then the total if it has several. Upsets share their
    /// vectors, so the interval of a sum needs its own spread.
    sums: Vec<Sum>,
}

/// What one thread has counted.
#[derive(Default)]
pub(super) struct Tally {
    counts: Vec<u64>,
    spreads: Vec<Spread>,
}

impl<'a> Ledger<'a> {
    pub fn new(subject: Subject<'a>) -> Self {
        let (mut rates, mut sums) = (Vec::new(), Vec::new());
        if let Subject::Upsets(rows) = subject {
            rates = floats(rows.iter().flatten().map(|upset| &upset.rate));
            let several = spans(rows).filter(|span| span.len() > 1);
            sums.extend(several.map(|span| Sum::new(span.start, &rates[span])));
        }
        Self { subject, rates, sums }
    }

    pub fn add(&self, observer: &Observer, masks: &Masks, lanes: &Lanes, tally: &mut Tally) {
        tally.counts.resize(self.subject.events(), 0);
        observer.count(masks, &lanes.valid, &mut tally.counts);
        tally.spreads.resize(self.sums.len(), Spread::default());
        for (sum, spread) in self.sums.iter().zip(&mut tally.spreads) {
            spread.add(&observer.totals(masks, lanes, sum), lanes.batch.lanes);
        }
    }

    /// The share of all upsets, by their rates, that the masks of one batch cover.
    pub fn share(&self, observer: &Observer, masks: &Masks, lanes: &Lanes) -> f64 {
        let mut counts = vec![0; self.subject.events()];
        observer.count(masks, &lanes.valid, &mut counts);
        let rate = |event: usize| self.rates.get(event).copied().unwrap_or((event % 4 / 3) as f64);
        let covered: f64 =
            counts.iter().enumerate().map(|(e, &count)| rate(e) * count as f64).sum();
        let all: f64 = (0..counts.len()).map(rate).sum();
        covered / all.max(f64::MIN_POSITIVE) / lanes.batch.lanes as f64
    }

    /// The answer to `Task::Testability` or `Task::Upsets`.
    pub fn values(&self, tallies: &[&Tally], lanes: u64) -> Vec<Number> {
        let counts = tallies.iter().map(|tally| tally.counts.iter().copied());
        let counts = total(self.subject.events(), counts);
        let Subject::Upsets(rows) = self.subject else {
            let counts = counts.par_iter().with_min_len(1 << 14);
            return counts.map(|&count| proportion(count, lanes).into()).collect();
        };
        let mut spreads = (0..self.sums.len()).map(|index| {
            let parts = tallies.iter().filter_map(|tally| tally.spreads.get(index).copied());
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
        spans(rows).map(sum).collect()
    }

    pub fn coarseness(&self, values: &[Number]) -> f64 {
        match self.subject {
            Subject::Taps(_) => coarseness_of_table(values, 4),
            Subject::Upsets(rows) => {
                let (rows, total) = values.split_at(rows.len());
                coarseness(rows).max(coarseness(total))
            }
        }
    }
}

/// The events of each row, and then all of them.
fn spans(rows: &[Vec<Upset>]) -> impl Iterator<Item = Range<usize>> {
    let each = rows.iter().scan(0, |end, row| {
        *end += row.len();
        Some(*end - row.len()..*end)
    });
    each.chain(std::iter::once(0..rows.iter().map(Vec::len).sum()))
}
