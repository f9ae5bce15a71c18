//! The shares of the upsets that have shown, are latent and are gone, frame by frame.

use std::array;

use super::{
    Block, Horizon,
    chase::{Chase, Hunt},
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{
        Answer, Model, Upset,
        signature::{
            crew::{Batch, Load},
            draws::floats,
            interval::{Share, coarseness_of_table},
            kernel::Word,
            observe::{Subject, events::Sum},
            rounds::{Experiment, Job, Rounds},
        },
    },
    logic::Lit,
    num::Number,
};

/// The operations to tally one frame of a word.
const FRAME_COST: f64 = 100.0;

struct Persistence<'a> {
    hunt: Hunt<'a>,
    horizon: Horizon,
    sum: Sum,
    /// The sum of the weights.
    whole: u64,
}

/// Answers `Task::Persistence`.
pub(crate) fn persistence(
    model: &Model,
    upsets: &[Upset],
    outputs: &[Lit],
    frames: u64,
    job: &Job,
) -> Result<Answer> {
    let rows = [upsets.to_vec()];
    let subject = Subject::Upsets(&rows);
    let hunt = Hunt::new(model, subject.ports(model, outputs, &[]), subject, outputs, job)?;
    hunt.course.noted(job);
    let sum = Sum::new(0, &floats(upsets.iter().map(|upset| &upset.rate)));
    let (horizon, whole) = (hunt.horizon_at(frames, job)?, sum.weights.iter().sum());
    job.measure(&Persistence { hunt, horizon, sum, whole })
}

impl Persistence<'_> {
    /// The weight that has shown, is latent and is gone, in each group of lanes.
    fn totals(&self, chase: &mut Chase) -> [Block; 3] {
        let totals =
            |chase: &Chase| self.hunt.observer.totals(&chase.masks, &chase.lanes, &self.sum);
        self.hunt.gather_shown(chase);
        let shown = totals(chase);
        self.hunt.gather_latent(chase, false);
        let latent = totals(chase);
        let gone = |word: usize, part: usize| {
            let all = self.whole * u64::from(chase.lanes.valid[word].0[part].count_ones());
            all - shown[word].0[part] - latent[word].0[part]
        };
        [shown, latent, array::from_fn(|word| Word(array::from_fn(|part| gone(word, part))))]
    }

    fn cells(&self) -> usize {
        3 * self.horizon.frames as usize
    }
}

impl Experiment for Persistence<'_> {
    type Worker = (Chase, Vec<Share>);

    const ROUNDS: Rounds = Rounds::COSTLY;

    fn load(&self) -> Load {
        let Horizon { frames, work, last, .. } = self.horizon;
        let load = self.hunt.load(work, 2.0 * last as f64);
        let bytes = load.bytes + (2 * self.cells() * size_of::<Share>()) as f64;
        Load { cost: load.cost + frames as f64 * FRAME_COST, bytes, ..load }
    }

    fn sample(&self, worker: &mut Self::Worker, batch: Batch, budget: &Budget) -> Result<()> {
        let (chase, tallies) = worker;
        self.hunt.start(chase, batch, budget)?;
        let mut shares = Vec::with_capacity(self.cells());
        for frame in 1..=self.horizon.frames {
            self.hunt.follow(chase, frame, budget)?;
            if chase.frame == frame {
                shares.extend(self.totals(chase).map(|totals| Share::of(&totals, batch.lanes)));
            } else {
                shares.extend_from_within(shares.len() - 3..);
            }
        }
        tallies.resize(self.cells(), Share::default());
        tallies.iter_mut().zip(shares).for_each(|(tally, share)| *tally = tally.merge(share));
        Ok(())
    }

    fn answer(&self, workers: &[Self::Worker], lanes: u64) -> Answer {
        // Each weight was rounded by less than 1.
        let slack = self.sum.weights.len() as f64 / self.whole as f64;
        let estimate = |cell: usize| {
            let parts = workers.iter().filter_map(|worker| worker.1.get(cell).copied());
            let share = parts.fold(Share::default(), Share::merge).estimate(self.whole, lanes);
            share
                .covering((share.low - slack).max(0.0))
                .covering((share.high + slack).min(1.0))
                .into()
        };
        (0..self.cells()).map(estimate).collect::<Vec<Number>>().into()
    }

    fn coarseness(&self, values: &[Number]) -> f64 {
        coarseness_of_table(values, 3)
    }
}
