//! The long-run share of the cycles in which a fault makes one bit 1.
//!
//! Such a bit is seldom 1, so each run is watched for as long as it took to warm up. Its cycles
//! depend on one another, but the runs do not, and the interval rests on their spread.

use super::{
    crew::{Batch, Load},
    interval::{Share, Spread, coarseness},
    kernel::{Program, Word},
    machine::{Lanes, Machine, Timing},
    random::{Counts, poisson_tail},
    rounds::{Experiment, Job},
    signals::PLAN_COST,
};
use crate::{budget::Budget, diag::Result, engine::Answer, logic::Lit, num::Number};

/// The operations in each cycle to count the bit.
const COUNT_COST: f64 = 10.0;
const MOST_LOOKS: u64 = 1 << 20;

struct Average<'a> {
    machine: &'a Machine<'a>,
    /// Stores the next state, and then the bit.
    program: Program,
    timing: Timing,
    /// A power of two.
    looks: u64,
    /// If only runs with some strike are sampled: their numbers of strikes, and their probability.
    struck: Option<(Counts, f64)>,
}

/// If the machine's noise is planned, `hazard` is its strikes in a cycle, and the bit is 0 without.
pub(super) fn average(
    machine: &Machine,
    bit: Lit,
    timing: Timing,
    hazard: Option<f64>,
    job: &Job,
) -> Result<Number> {
    let program = machine.program(&[machine.ports.next(), vec![bit]].concat(), &[]);
    let looks = (timing.cycles() as u64).min(MOST_LOOKS).next_power_of_two();
    let strikes = hazard.map(|hazard| hazard * (timing.wait + looks) as f64);
    let struck = strikes.map(|mean| (Counts::poisson(mean, 1), poisson_tail(mean, 1).1));
    Ok(job.measure(&Average { machine, program, timing, looks, struck })?.values.swap_remove(0))
}

impl Experiment for Average<'_> {
    type Worker = (Lanes, Share);

    fn load(&self) -> Load {
        let load = self.machine.load(self.timing, &self.program);
        let looking = self.looks as f64 * (self.machine.cost(&self.program) + COUNT_COST);
        let planning = if self.struck.is_some() { PLAN_COST } else { 0.0 };
        Load { cost: load.cost + looking + planning, ..load }
    }

    fn sample(&self, worker: &mut Self::Worker, batch: Batch, budget: &Budget) -> Result<()> {
        let (lanes, share) = worker;
        self.machine.start(lanes, batch);
        if let Some((counts, _)) = &self.struck {
            self.machine.plan(lanes, counts, self.timing.wait + self.looks);
        }
        self.machine.advance(lanes, self.timing, budget)?;
        let (mut totals, held) = (vec![Word::ZERO; batch.width], lanes.held.len());
        let unit = Spread::UNIT as u64 / self.looks;
        for look in 0..self.looks {
            if look % 16 == 0 {
                budget.poll()?;
            }
            self.machine.run(&self.program, lanes);
            for (total, bits) in totals.iter_mut().zip(&lanes.outputs[held..]) {
                let parts = total.0.iter_mut().zip(bits.0);
                parts.for_each(|(total, bits)| *total += unit * u64::from(bits.count_ones()));
            }
            lanes.latch();
        }
        *share = share.merge(Share::of(&totals, batch.lanes));
        Ok(())
    }

    fn answer(&self, workers: &[Self::Worker], lanes: u64) -> Answer {
        let share = workers.iter().map(|worker| worker.1).fold(Share::default(), Share::merge);
        let weight = self.struck.as_ref().map_or(1.0, |struck| struck.1);
        vec![share.estimate(Spread::UNIT as u64, lanes).map(|share| weight * share).into()].into()
    }

    fn coarseness(&self, values: &[Number]) -> f64 {
        let complement = Number::from(values[0].interval().map(|share| 1.0 - share));
        coarseness(values).max(coarseness([&complement]))
    }
}
