//! Sampled testability and upset rates, over a few frames.

use super::{
    Masks, Observer, Subject,
    ledger::{Ledger, Tally},
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{
        Answer, Model, Moment,
        signature::{
            crew::{Batch, Load},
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
    ledger: Ledger<'a>,
    timing: Timing,
}

#[derive(Default)]
struct Worker {
    lanes: Lanes,
    masks: Masks,
    tally: Tally,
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
    let mut answer =
        job.measure(&Survey { machine, observer, ledger: Ledger::new(subject), timing })?;
    if approximate {
        let rests_on_masks =
            |index: usize| matches!(subject, Subject::Upsets(_)) || !index.is_multiple_of(4);
        for (_, value) in answer.values.iter_mut().enumerate().filter(|(i, _)| rests_on_masks(*i)) {
            *value = std::mem::replace(value, Number::ZERO).into_heuristic();
        }
    }
    Ok(answer)
}

impl Experiment for Survey<'_> {
    type Worker = Worker;

    fn load(&self) -> Load {
        self.observer.load(&self.machine, self.ledger.subject, self.timing)
    }

    fn sample(&self, worker: &mut Worker, batch: Batch, budget: &Budget) -> Result<()> {
        let Worker { lanes, masks, tally } = worker;
        self.machine.start(lanes, batch);
        self.machine.advance(lanes, self.timing, budget)?;
        self.observer.observe(&self.machine, lanes, masks, budget)?;
        self.ledger.add(&self.observer, masks, lanes, tally);
        Ok(())
    }

    fn retire(worker: &mut Worker) {
        worker.masks = Masks::default();
    }

    fn answer(&self, workers: &[Worker], lanes: u64) -> Answer {
        let tallies: Vec<&Tally> = workers.iter().map(|worker| &worker.tally).collect();
        self.ledger.values(&tallies, lanes).into()
    }

    fn coarseness(&self, values: &[Number]) -> f64 {
        self.ledger.coarseness(values)
    }
}
