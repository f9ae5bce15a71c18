//! The expected time to the first failure.

use super::{
    crew::{Batch, Load},
    interval::{Times, coarseness},
    kernel::{LANES, Program, Word},
    machine::{Lanes, Machine, Timing},
    ports::Ports,
    random::Purpose,
    rounds::{Experiment, Job, MOST_WORK, Rounds, cut_short},
    signals,
    strikes::Strikes,
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{Answer, Model},
    logic::Lit,
    num::Number,
};

const PILOT_WORK: f64 = MOST_WORK / 16.0;
/// Runs are followed at least so long, whatever that costs.
const LEAST_CYCLES: u64 = 64;
/// With more pilot runs than this still working at its end, failures come too late to wait for.
const MOST_SURVIVORS: u64 = 8;
/// How many times as long as the pilot other runs may then last.
const MARGIN: u64 = 4;
/// The last of the pilot's runs lasts about so many times the mean.
const LONGEST: f64 = 6.0;
/// The operations in each cycle to look for failures.
const LOOK_COST: f64 = 10.0;

/// Its values are the mean time to a failure or to the horizon, and the runs that got there.
struct Runs<'a> {
    machine: Machine<'a>,
    /// Stores the next state, and then whether the cycle fails.
    program: Program,
    horizon: u64,
    /// The cycles that a batch is expected to take.
    cycles: u64,
}

/// Answers `Task::Lifetime`.
pub(super) fn lifetime(model: &Model, bits: &[Lit], job: &Job) -> Result<Answer> {
    let mut model = model.clone();
    let fails = model.logic.any(bits.iter().copied());
    let ports = Ports::new(&model, [fails], &[]);
    if ports.latches.is_empty() {
        let error = signals::any(&model, &[fails], 1, job)?.values.swap_remove(1);
        let inverse = error.as_estimate().map(|error| error.map(f64::recip).into());
        return Ok(vec![inverse.unwrap_or(error.value().recip().into())].into());
    }
    let strikes = Strikes::recognise(&model, &ports, fails, job.budget)?;
    if strikes.as_ref().is_some_and(|strikes| strikes.hazard == 0.0) {
        return Ok(vec![f64::INFINITY.into()].into());
    }
    let machine = Machine::new(&model, ports, false, job.simd);
    let program = machine.program(&[machine.ports.next(), vec![fails]].concat(), &[]);
    let horizon = ((PILOT_WORK / (machine.cycle_cost() + LOOK_COST)) as u64).max(LEAST_CYCLES);
    if let Some(strikes) = strikes.as_ref().filter(|it| it.hazard * (horizon as f64) < LONGEST) {
        return strikes.lifetime(job);
    }

    let runs = Runs { machine, program, horizon, cycles: horizon };
    let mut pilot = Default::default();
    let stream = job.stream().part(Purpose::Pilot);
    runs.sample(&mut pilot, Batch { stream, first_word: 0, width: 1, lanes: LANES }, job.budget)?;
    let (_, Times { longest, .. }, survivors) = pilot;
    let runs = match strikes {
        _ if survivors <= MOST_SURVIVORS => {
            let horizon = (MARGIN * horizon).min(LEAST_CYCLES * longest);
            Runs { horizon, cycles: longest + longest / 4, ..runs }
        }
        Some(strikes) => return strikes.lifetime(job),
        None => runs,
    };
    let values = job.measure(&runs)?.values;
    let (mean, survivors) = (values[0].interval(), values[1].value());
    if survivors == 0.0 {
        return Ok(vec![mean.into()].into());
    }
    job.budget.note(&format!(
        "{survivors} of {} runs had not failed after {} cycles, so the result is only a lower bound",
        mean.samples, runs.horizon
    ));
    Ok(cut_short(vec![mean.covering(f64::INFINITY).into()].into()))
}

impl Experiment for Runs<'_> {
    type Worker = (Lanes, Times, u64);

    const ROUNDS: Rounds = Rounds { step: 2048, assured: 2048 };

    fn load(&self) -> Load {
        let load = self.machine.load(Timing::after(0), &self.program);
        Load {
            cost: self.cycles as f64 * (load.cost + LOOK_COST),
            width: load.width.min(4),
            ..load
        }
    }

    fn sample(&self, worker: &mut Self::Worker, batch: Batch, budget: &Budget) -> Result<()> {
        let (lanes, all_times, survivors) = worker;
        self.machine.start(lanes, batch);
        let (mut working, mut times, held) =
            (lanes.valid.clone(), Times::default(), lanes.held.len());
        for cycle in 1..=self.horizon {
            if cycle % 16 == 0 {
                budget.poll()?;
            }
            self.machine.run(&self.program, lanes);
            let fails = &lanes.outputs[held..];
            times.add(cycle, self.machine.simd.count_both(&working, fails));
            if times.count == batch.lanes as u64 {
                break;
            }
            let spare = |(lanes, &fails): (&mut Word, &Word)| *lanes = *lanes ^ (*lanes & fails);
            working.iter_mut().zip(fails).for_each(spare);
            lanes.latch();
        }
        let left = batch.lanes as u64 - times.count;
        times.add(self.horizon, left);
        (*all_times, *survivors) = (all_times.merge(times), *survivors + left);
        Ok(())
    }

    fn answer(&self, workers: &[Self::Worker], _: u64) -> Answer {
        let times = workers.iter().map(|worker| worker.1).fold(Times::default(), Times::merge);
        let survivors: u64 = workers.iter().map(|worker| worker.2).sum();
        vec![times.mean().into(), (survivors as f64).into()].into()
    }

    fn coarseness(&self, values: &[Number]) -> f64 {
        // A mere bound gains little from more samples.
        if values[1].value() > 0.0 { 0.0 } else { coarseness(&values[..1]) }
    }
}
