//! How often upsets are seen, when they are followed for many frames or for ever.

use super::{
    Horizon,
    chase::{Chase, Hunt},
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{
        Answer, Model, Watch,
        signature::{
            crew::{Batch, Load},
            long_run::Course,
            observe::{Subject, ledger::Tally},
            ports::Ports,
            rounds::{Experiment, Job, Rounds, cut_short},
        },
    },
    logic::Lit,
    num::{Estimate, Number},
};

/// What has become of the upsets by the horizon, in the order of the task's values.
pub(crate) struct Fates {
    pub shown: Vec<Number>,
    /// Shown or latent.
    pub unsettled: Vec<Number>,
    pub horizon: Horizon,
    pub course: Course,
}

/// Its values are those of [`Fates::shown`], and then of [`Fates::unsettled`].
pub(super) struct Rates<'a> {
    pub hunt: &'a Hunt<'a>,
    pub horizon: Horizon,
    /// Whether the precision bears on the second half of the values, not on the first.
    pub latent_is_seen: bool,
}

#[derive(Default)]
pub(super) struct Worker {
    pub chase: Chase,
    tallies: [Tally; 2],
}

/// Answers `Task::Testability` or `Task::Upsets`.
pub(crate) fn rates(model: &Model, subject: Subject, watch: &Watch, job: &Job) -> Result<Answer> {
    let Watch { outputs, frames } = watch;
    let Some(frames) = *frames else {
        let hunt = Hunt::for_ever(model, subject, outputs, job)?;
        hunt.course.noted(job);
        return Ok(hunt.fates(hunt.horizon(job)?, false, job)?.bounds(&hunt, job));
    };
    let hunt = Hunt::new(model, subject.ports(model, outputs, &[]), subject, outputs, job)?;
    hunt.course.noted(job);
    Ok(hunt.fates(hunt.horizon_at(frames, job)?, true, job)?.unsettled.into())
}

impl<'a> Hunt<'a> {
    pub(super) fn for_ever(
        model: &'a Model,
        subject: Subject<'a>,
        outputs: &[Lit],
        job: &Job,
    ) -> Result<Self> {
        let roots = outputs.iter().copied().chain(subject.sites()).chain(subject.conditions());
        let ports = Ports::new(model, roots, &[]);
        Ok(Self { acquits: true, ..Self::new(model, ports, subject, outputs, job)? })
    }

    fn fates(&self, horizon: Horizon, latent_is_seen: bool, job: &Job) -> Result<Fates> {
        let values = job.measure(&Rates { hunt: self, horizon, latent_is_seen })?.values;
        Ok(Fates::from_halves(values, horizon, self.course))
    }
}

impl Fates {
    /// With `acquit`, an error that is proved never to show is not latent. Makes no note of drift.
    pub fn sample(
        model: &Model,
        subject: Subject,
        outputs: &[Lit],
        acquit: bool,
        job: &Job,
    ) -> Result<Self> {
        let hunt = Hunt { acquits: acquit, ..Hunt::for_ever(model, subject, outputs, job)? };
        hunt.fates(hunt.horizon(job)?, false, job)
    }

    pub(super) fn from_halves(mut shown: Vec<Number>, horizon: Horizon, course: Course) -> Self {
        Self { unsettled: shown.split_off(shown.len() / 2), shown, horizon, course }
    }

    /// The values that have shown, with intervals that reach up as if all latent errors will.
    pub(super) fn bounds(&self, hunt: &Hunt, job: &Job) -> Answer {
        let bound = |(shown, unsettled): (&Number, &Number)| match shown.as_estimate() {
            Some(shown) => Estimate::covering(shown, unsettled.high()).into(),
            None => shown.clone(),
        };
        let values: Vec<Number> = self.shown.iter().zip(&self.unsettled).map(bound).collect();
        let reached = hunt.ledger.coarseness(&self.shown).max(job.sampling.precision);
        let sum = |values: &[Number]| values.iter().map(Number::value).sum::<f64>();
        let (shown, unsettled) = (sum(&self.shown), sum(&self.unsettled));
        if shown == unsettled || shown > 0.0 && hunt.ledger.coarseness(&values) <= 1.1 * reached {
            return values.into();
        }
        job.budget.note(&format!(
            "some errors are still latent after {} cycles: the values leave them out, and the upper \
             limits count them as seen; `frames:` gives an upper bound over more cycles",
            self.horizon.frames
        ));
        if job.sampling.samples.is_some() { values.into() } else { cut_short(values.into()) }
    }
}

impl Experiment for Rates<'_> {
    type Worker = Worker;

    const ROUNDS: Rounds = Rounds::COSTLY;

    fn load(&self) -> Load {
        self.hunt.load(self.horizon.work, 4.0)
    }

    fn sample(&self, worker: &mut Worker, batch: Batch, budget: &Budget) -> Result<()> {
        let (hunt, Worker { chase, tallies: [shown, unsettled] }) = (self.hunt, worker);
        hunt.start(chase, batch, budget)?;
        hunt.follow(chase, self.horizon.frames, budget)?;
        hunt.gather_shown(chase);
        hunt.ledger.add(&hunt.observer, &chase.masks, &chase.lanes, shown);
        hunt.gather_latent(chase, true);
        hunt.ledger.add(&hunt.observer, &chase.masks, &chase.lanes, unsettled);
        Ok(())
    }

    fn answer(&self, workers: &[Worker], lanes: u64) -> Answer {
        self.values(workers.iter(), lanes).into()
    }

    fn coarseness(&self, values: &[Number]) -> f64 {
        let (shown, unsettled) = values.split_at(values.len() / 2);
        // If nothing has shown, more samples cannot narrow what the latent errors leave open.
        let blind = shown.iter().all(|value| value.value() == 0.0);
        self.hunt.ledger.coarseness(if self.latent_is_seen || blind { unsettled } else { shown })
    }
}

impl Rates<'_> {
    pub fn values<'a>(
        &self,
        workers: impl Iterator<Item = &'a Worker> + Clone,
        lanes: u64,
    ) -> Vec<Number> {
        let half = |half: usize| {
            let tallies: Vec<_> = workers.clone().map(|worker| &worker.tallies[half]).collect();
            self.hunt.ledger.values(&tallies, lanes)
        };
        (0..2).flat_map(half).collect()
    }
}
