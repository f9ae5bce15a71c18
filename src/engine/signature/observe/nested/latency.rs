//! How long upsets take to show.

use super::{
    blend,
    chase::{Chase, Hunt},
    rates::{self, Fates, Rates},
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{
        Answer, Model, Upset,
        signature::{
            crew::{Batch, Load},
            interval::Times,
            observe::Subject,
            rounds::{Experiment, Job, Rounds},
        },
    },
    logic::Lit,
    num::{Estimate, Number},
};

/// Its values are the mean time of each upset, and then those of the rates.
struct Latency<'a> {
    rates: Rates<'a>,
    upsets: usize,
}

/// Answers `Task::Latency`.
pub(crate) fn latency(
    model: &Model,
    upsets: &[Upset],
    outputs: &[Lit],
    job: &Job,
) -> Result<Answer> {
    let row = |upset: &Upset| vec![Upset::new(Number::ONE, upset.hits.clone())];
    let rows: Vec<Vec<Upset>> = upsets.iter().map(row).collect();
    let hunt = Hunt { timed: true, ..Hunt::for_ever(model, Subject::Upsets(&rows), outputs, job)? };
    hunt.course.noted(job);
    let horizon = hunt.horizon(job)?;
    let rates = Rates { hunt: &hunt, horizon, latent_is_seen: false };
    let mut times = job.measure(&Latency { rates, upsets: rows.len() })?.values;
    let fates = Fates::from_halves(times.split_off(rows.len()), horizon, hunt.course);
    let pair = |(upset, (seen, time)): (usize, (Number, Number))| {
        // A latent error may show at any time, however late.
        let latent = fates.shown[upset].value() < fates.unsettled[upset].value();
        let time = time.interval();
        [seen, if latent { time.covering(f64::INFINITY) } else { time }.into()]
    };
    let pairs = fates.bounds(&hunt, job).values.into_iter().zip(times);
    Ok(pairs.enumerate().flat_map(pair).collect::<Vec<_>>().into())
}

impl Latency<'_> {
    /// The sums of the times and of their squares, from those of their binary digits.
    fn add(&self, chase: &mut Chase, times: &mut [Times]) {
        let (hunt, Chase { lanes, masks, showings, .. }) = (self.rates.hunt, chase);
        let mut counts = |rows: &[_]| {
            let mut counts = vec![0; self.upsets];
            hunt.gather(masks, lanes, rows);
            hunt.observer.count(masks, &lanes.valid, &mut counts);
            counts
        };
        times.iter_mut().zip(counts(&showings.lanes)).for_each(|(time, count)| time.count += count);
        for (high, rows) in showings.digits.iter().enumerate() {
            for (low, others) in showings.digits[..=high].iter().enumerate() {
                let both = rows.iter().zip(others).map(|(a, b)| blend(a, b, |a, b| a & b));
                let counts = counts(&both.collect::<Vec<_>>());
                for (time, count) in times.iter_mut().zip(counts).filter(|pair| pair.1 > 0) {
                    time.squares += u128::from(count) << (high + low + usize::from(low < high));
                    time.sum += if low == high { u128::from(count) << high } else { 0 };
                    time.longest |= 1 << high;
                }
            }
        }
    }
}

impl Experiment for Latency<'_> {
    type Worker = (rates::Worker, Vec<Times>);

    const ROUNDS: Rounds = Rounds::COSTLY;

    fn load(&self) -> Load {
        let digits = f64::from(self.rates.horizon.frames.ilog2());
        self.rates.hunt.load(self.rates.horizon.work, 4.0 + digits * digits / 2.0)
    }

    fn sample(&self, worker: &mut Self::Worker, batch: Batch, budget: &Budget) -> Result<()> {
        let (worker, times) = worker;
        self.rates.sample(worker, batch, budget)?;
        times.resize(self.upsets, Times::default());
        self.add(&mut worker.chase, times);
        Ok(())
    }

    fn answer(&self, workers: &[Self::Worker], lanes: u64) -> Answer {
        let mean = |upset: usize| {
            let parts = workers.iter().filter_map(|worker| worker.1.get(upset).copied());
            Estimate { samples: lanes, ..parts.fold(Times::default(), Times::merge).mean() }.into()
        };
        let rates = self.rates.values(workers.iter().map(|worker| &worker.0), lanes);
        (0..self.upsets).map(mean).chain(rates).collect::<Vec<Number>>().into()
    }

    fn coarseness(&self, values: &[Number]) -> f64 {
        self.rates.coarseness(&values[self.upsets..])
    }
}
