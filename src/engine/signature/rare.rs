//! Rare faults: samples only those runs in which enough noise strikes to matter.
//!
//! The number of strikes in a run is a Poisson count (see `draws`), so the probability of at least
//! k of them is known, and runs with at least k can be drawn directly.

use super::{
    crew::Crew,
    draws::Draws,
    interval::proportion,
    kernel::LANES,
    machine::Lanes,
    ports::Ports,
    proof::{Quiet, Run},
    random::{Counts, Purpose, poisson_tail},
    rounds::{Job, MOST_WORK},
    signals::Census,
};
use crate::{
    diag::Result,
    engine::{Model, Moment, Role},
};

/// With more strikes than this in a run, plain sampling sees enough of them.
const MOST_HAZARD: f64 = 1.0;
/// The most strikes that are ever taken to be harmless.
const MOST_TOLERATED: u64 = 4;
const PILOT_LANES: u64 = 4096;
/// The operations spent looking for a failure that can be neither seen at once nor ruled out.
const SEARCH_WORK: f64 = MOST_WORK / 16.0;

/// Noise that seldom strikes.
#[derive(Clone, Copy)]
pub(super) struct Exposure {
    /// The mean number of strikes in a run.
    hazard: f64,
    cycles: u64,
}

/// The runs to sample: those with at least so many `strikes`.
pub(super) struct Condition {
    pub strikes: u64,
    pub counts: Counts,
    /// The probability of such a run; 0 if it is proved that no run matters.
    pub weight: f64,
    /// The value of each bit in the other runs.
    pub quiet: Vec<bool>,
    /// An upper limit on the probability that one of the other runs breaks that rule.
    pub doubt: f64,
}

/// Succeeds if less than one fault is expected in a run of a set length.
pub(super) fn exposure(model: &Model, ports: &Ports, at: Moment) -> Option<Exposure> {
    let cycles = match at {
        _ if ports.latches.is_empty() => 1,
        Moment::Cycle(cycle) => cycle.saturating_add(1),
        Moment::LongRun => return None,
    };
    let hazard = Draws::noise_hazard(model, ports) * cycles as f64;
    (hazard > 0.0 && hazard <= MOST_HAZARD).then_some(Exposure { hazard, cycles })
}

impl Exposure {
    pub fn hazard_per_cycle(self) -> f64 {
        self.hazard / self.cycles as f64
    }

    /// Raises the number of strikes for as long as that many do no harm, as in redundant logic.
    pub fn condition(self, quiet: Quiet, census: &Census, job: &Job) -> Result<Condition> {
        let Self { hazard, cycles } = self;
        let run = Run::new(census.machine.model, &census.machine.ports, census.bits, cycles);
        let most_strikes = (run.draws(Role::Noise).count() as u64).saturating_mul(cycles);
        let load = census.load(true);
        let (mut strikes, mut doubt) = (1, 0.0);
        while strikes <= MOST_TOLERATED {
            let stream = job.stream().part(Purpose::Pilot).fork(strikes);
            let counts = Counts::exactly(strikes);
            let mut crew: Crew<Lanes> = Crew::new(load, job.budget)?;
            let mut harm_within = |lanes: u64| -> Result<bool> {
                crew.sample(stream, crew.lanes..lanes, job.budget, drop, |lanes, batch| {
                    census.machine.start(lanes, batch);
                    census.machine.plan(lanes, &counts, cycles);
                    census.count(lanes, job.budget)
                })?;
                let ones = census.ones(&crew.workers, lanes);
                Ok(ones
                    .iter()
                    .zip(&quiet.values)
                    .any(|(&ones, &quiet)| ones != u64::from(quiet) * lanes))
            };
            if harm_within(PILOT_LANES)? {
                break;
            }
            // A proof for so many faults covers fewer too, so it fails once one has failed.
            if doubt > 0.0 || !run.tolerates(strikes, &quiet, job.budget)? {
                let lanes = (SEARCH_WORK / load.cost) as u64 * LANES as u64 + 2 * PILOT_LANES;
                if harm_within(lanes)? {
                    break;
                }
                doubt += poisson_tail(hazard, strikes).0 * proportion(0, lanes).high;
            } else if strikes >= most_strikes {
                return Ok(Condition { strikes, counts, weight: 0.0, quiet: quiet.values, doubt });
            }
            strikes += 1;
        }
        let weight = poisson_tail(hazard, strikes).1.max(f64::MIN_POSITIVE);
        let counts = Counts::poisson(hazard, strikes);
        Ok(Condition { strikes, counts, weight, quiet: quiet.values, doubt })
    }
}
