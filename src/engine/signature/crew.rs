//! Spreads batches of lanes over the threads.

use std::{
    ops::Range,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use rayon::prelude::*;

use super::{kernel::LANES, random::Stream};
use crate::{budget::Budget, diag::Result};

/// The operations in one turn of a worker: enough to hide the cost of handing it out.
const TURN: f64 = 5e4;

/// Lanes that are simulated together, as rows of `width` words.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Batch {
    pub stream: Stream,
    /// Where its lanes lie in the stream.
    pub first_word: u64,
    /// A power of two.
    pub width: usize,
    /// How many of its lanes are in use.
    pub lanes: usize,
}

/// What simulating one word takes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Load {
    pub cost: f64,
    pub bytes: f64,
    /// The width at which it runs fastest, a power of two.
    pub width: usize,
}

/// The buffers and tallies of each thread. Tallies are integers, so that their sum does not depend
/// on which worker took which batch.
pub(super) struct Crew<W> {
    pub workers: Vec<W>,
    /// The lanes of all finished batches.
    pub lanes: u64,
    load: Load,
    most_workers: usize,
}

impl Batch {
    pub fn first_lane(self) -> u64 {
        self.first_word * LANES as u64
    }
}

impl<W: Default + Send> Crew<W> {
    /// Takes narrower batches, and then fewer threads, until their buffers fit in memory.
    pub fn new(mut load: Load, budget: &Budget) -> Result<Self> {
        budget.fit(load.bytes, "simulation")?;
        let words = (budget.memory() as f64 / load.bytes) as usize;
        let most_workers = rayon::current_num_threads().min(words).max(1);
        load.width = load.width.min(1 << (words / most_workers).max(1).ilog2());
        Ok(Self { workers: Vec::new(), lanes: 0, load, most_workers })
    }

    /// Runs the `lanes` of a stream, which start at a whole word. `report` hears how many lanes are
    /// finished. `work` must leave its tallies alone if it fails.
    pub fn sample(
        &mut self,
        stream: Stream,
        lanes: Range<u64>,
        budget: &Budget,
        report: impl Fn(u64) + Sync,
        work: impl Fn(&mut W, Batch) -> Result<()> + Sync,
    ) -> Result<()> {
        let words = (lanes.end - lanes.start).div_ceil(LANES as u64);
        let share = words.div_ceil(self.most_workers as u64).next_power_of_two();
        let width = share.min(self.load.width as u64);
        let batch = |index: u64| {
            let first_word = lanes.start / LANES as u64 + index * width;
            let lanes = (lanes.end - first_word * LANES as u64).min(width * LANES as u64) as usize;
            Batch { stream, first_word, width: lanes.div_ceil(LANES).next_power_of_two(), lanes }
        };
        self.share(words.div_ceil(width), budget, report, |worker, index| {
            work(worker, batch(index)).map(|()| batch(index).lanes as u64)
        })
    }

    /// Calls `work` for each index below `batches`; it says how many lanes it ran.
    pub fn share(
        &mut self,
        batches: u64,
        budget: &Budget,
        report: impl Fn(u64) + Sync,
        work: impl Fn(&mut W, u64) -> Result<u64> + Sync,
    ) -> Result<()> {
        let turn = (TURN / (self.load.cost * self.load.width as f64)).clamp(1.0, 1024.0) as u64;
        let busy = batches.div_ceil(turn).min(self.most_workers as u64) as usize;
        self.workers.resize_with(busy.max(self.workers.len()), W::default);
        let (next, finished) = (AtomicU64::new(0), AtomicU64::new(self.lanes));
        let shift = |(rank, worker): (usize, &mut W)| loop {
            let first = next.fetch_add(turn, Relaxed);
            if first >= batches {
                return Ok(());
            }
            budget.poll()?;
            let mut lanes = 0;
            let outcome: Result<()> = (first..batches.min(first + turn))
                .try_for_each(|index| work(worker, index).map(|done| lanes += done));
            let total = finished.fetch_add(lanes, Relaxed) + lanes;
            outcome?;
            if rank == 0 {
                report(total);
            }
        };
        let outcome = self.workers[..busy].par_iter_mut().enumerate().try_for_each(shift);
        self.lanes = finished.into_inner();
        outcome
    }
}

/// The sum of the workers' counts, `length` of them. A worker that never ran has none.
pub(super) fn total<C: IntoIterator<Item = u64>>(
    length: usize,
    workers: impl Iterator<Item = C>,
) -> Vec<u64> {
    let mut sums = vec![0; length];
    for counts in workers {
        sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
    }
    sums
}
