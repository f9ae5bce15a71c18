//! The probability that each of some bits is 1, or that any is.

use super::{
    average::average,
    check_length,
    crew::{Batch, Load, total},
    damage,
    interval::{coarseness, proportion},
    kernel::{Counter, Program},
    long_run::{self, Course},
    machine::{Lanes, Machine, Timing},
    ports::Ports,
    proof::Run,
    rare::{self, Condition},
    rounds::{Experiment, Job, MOST_WORK, cut_short},
    strikes::Strikes,
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{Answer, Latch, Model, Moment, Role},
    logic::Lit,
    num::{Estimate, Number},
};

/// The operations that planning the strikes of one word takes.
pub(super) const PLAN_COST: f64 = 8000.0;
/// A run that takes more operations than this for one word is not simulated, if faults are rare.
pub(super) const LONG_RUN: f64 = MOST_WORK / 64.0;

/// Counts the ones of some bits at one time.
pub(super) struct Census<'a> {
    pub machine: Machine<'a>,
    pub bits: &'a [Lit],
    pub timing: Timing,
    probe: Program,
}

#[derive(Clone, Copy)]
enum Form {
    Column,
    /// Two bits, the first the inverse of the second, in so many independent trials: the
    /// probability that the second is never 1, and that it ever is.
    Trials(u64),
}

struct Signals<'a> {
    census: &'a Census<'a>,
    condition: Option<&'a Condition>,
    form: Form,
}

pub(super) fn each(model: &Model, bits: &[Lit], at: Moment, job: &Job) -> Result<Answer> {
    let &[bit] = bits else { return measure(model, bits, at, Form::Column, job) };
    let mut answer = measure(model, &[!bit, bit], at, Form::Trials(1), job)?;
    answer.values.remove(0);
    Ok(answer)
}

pub(super) fn any(model: &Model, bits: &[Lit], cycles: u64, job: &Job) -> Result<Answer> {
    let mut model = model.clone();
    let now = model.logic.any(bits.iter().copied().filter(|_| cycles > 0));
    let ports = Ports::new(&model, [now], &[]);
    if cycles <= 1 || ports.latches.is_empty() {
        return measure(&model, &[!now, now], Moment::Cycle(0), Form::Trials(cycles.max(1)), job);
    }
    let per_word = ports.nodes() * cycles as f64;
    if per_word > LONG_RUN
        && let Some(strikes) = Strikes::recognise(&model, &ports, now, job.budget)?
    {
        return strikes.any(cycles, job);
    }
    check_length(per_word)?;
    let before = model.logic.input();
    let ever = model.logic.or(before, now);
    model.latches.push(Latch { now: before, next: ever, reset: false });
    measure(&model, &[!ever, ever], Moment::Cycle(cycles - 1), Form::Trials(1), job)
}

fn measure(model: &Model, bits: &[Lit], at: Moment, form: Form, job: &Job) -> Result<Answer> {
    let ports = Ports::new(model, bits.iter().copied(), &[]);
    let averaged = at == Moment::LongRun && !ports.latches.is_empty();
    let at = long_run::shorten(at, model, &ports, job)?;
    let exposure = rare::exposure(model, &ports, at);
    let is_column = matches!(form, Form::Column);
    let wanted = exposure.is_some() || is_column || averaged;
    let mut quiet = match wanted && ports.draws(model).any(|draw| draw.role == Role::Noise) {
        true => {
            let cycles = if let Moment::Cycle(cycle) = at { cycle } else { u64::MAX };
            Run::new(model, &ports, bits, cycles.saturating_add(1)).quiet(job.budget)?
        }
        false => None,
    };
    // A column that only faults can change is measured by its changes, and precise on their scale.
    let mut inverted = vec![false; bits.len()];
    if let Some(quiet) = quiet.as_mut().filter(|_| is_column) {
        std::mem::swap(&mut quiet.values, &mut inverted);
    }
    let bits: Vec<Lit> = bits.iter().zip(&inverted).map(|(bit, &it)| bit.invert_if(it)).collect();

    let machine = Machine::new(model, ports, exposure.is_some() && quiet.is_some(), job.simd);
    let course = Course::to(at, &machine, &bits, job)?.noted(job);
    if course.unmet_hazard.is_some()
        && let Some(quiet) = &quiet
    {
        let bound = |index: usize| -> Number {
            let value = f64::from(quiet.values[index] != inverted[index]);
            let unknown = Estimate { samples: 1, cut_short: true, ..Estimate::known(value) };
            let unknown = unknown.between(0.0, 1.0).into_bound();
            if bits[index].is_constant() { value.into() } else { unknown.into() }
        };
        return Ok((0..bits.len()).map(bound).collect::<Vec<_>>().into());
    }
    let census = Census::new(machine, &bits, course.timing);
    let is_error = !is_column && quiet.as_ref().is_some_and(|quiet| !quiet.values[1]);
    let condition = exposure.zip(quiet).map(|(rare, quiet)| rare.condition(quiet, &census, job));
    let condition = condition.transpose()?;
    let redundant = condition.as_ref().is_some_and(|it| it.strikes > 1 || it.weight == 0.0);
    if averaged && is_error && !redundant && !bits[1].is_constant() {
        let hazard = exposure.map(rare::Exposure::hazard_per_cycle);
        let share = average(&census.machine, bits[1], course.timing, hazard, job)?;
        let mut values = vec![Number::ONE.minus(&share)?, share];
        if at == Moment::LongRun {
            damage::allow_for(&mut values, &census, job)?;
        }
        return Ok(values.into());
    }
    let mut answer = Signals { census: &census, condition: condition.as_ref(), form }.run(job)?;
    // Where the state drifts, a note has said that this is not the long run.
    if at == Moment::LongRun && !course.drifts {
        damage::allow_for(&mut answer.values, &census, job)?;
    }
    for (value, _) in answer.values.iter_mut().zip(inverted).filter(|pair| pair.1) {
        *value = Number::ONE.minus(value)?;
    }
    Ok(answer)
}

impl<'a> Census<'a> {
    pub fn new(machine: Machine<'a>, bits: &'a [Lit], timing: Timing) -> Self {
        Self { probe: machine.program(&[], bits), machine, bits, timing }
    }

    pub fn load(&self, planned: bool) -> Load {
        let load = self.machine.load(self.timing, &self.probe);
        Load { cost: load.cost + if planned { PLAN_COST } else { 0.0 }, ..load }
    }

    /// Takes lanes that have been started to their time, and counts them.
    pub fn count(&self, lanes: &mut Lanes, budget: &Budget) -> Result<()> {
        self.machine.advance(lanes, self.timing, budget)?;
        self.machine.run(&self.probe, lanes);
        Ok(())
    }

    /// How often each bit was 1.
    pub fn ones(&self, workers: &[Lanes], lanes: u64) -> Vec<u64> {
        let counters = workers.iter().map(|worker| worker.counters.iter().map(Counter::total));
        self.probe.ones(&total(self.probe.counters(), counters), lanes)
    }
}

impl Signals<'_> {
    fn run(&self, job: &Job) -> Result<Answer> {
        if (0..self.census.bits.len()).all(|index| self.known(index).is_some()) {
            return Ok(self.answer(&[], 0));
        }
        let answer = job.measure(self)?;
        Ok(match self.condition {
            Some(condition) if condition.doubt > 0.0 => self.with_doubt(answer, condition, job),
            _ => answer,
        })
    }

    /// The value of a bit that needs no sampling.
    fn known(&self, index: usize) -> Option<bool> {
        let bit = self.census.bits[index];
        match self.condition {
            Some(condition) if condition.weight == 0.0 => Some(condition.quiet[index]),
            _ => bit.is_constant().then_some(bit == Lit::TRUE),
        }
    }

    /// Widens the intervals by the probability that the condition leaves out without proof.
    fn with_doubt(&self, mut answer: Answer, condition: &Condition, job: &Job) -> Answer {
        let trials = if let Form::Trials(trials) = self.form { trials as f64 } else { 1.0 };
        let doubt = condition.doubt * trials;
        for (value, &quiet) in answer.values.iter_mut().zip(&condition.quiet) {
            if let Some(estimate) = value.as_estimate() {
                let limit = if quiet { estimate.low - doubt } else { estimate.high + doubt };
                *value = estimate.covering(limit.clamp(0.0, 1.0)).into();
            }
        }
        if self.coarseness(&answer.values) <= job.sampling.precision {
            return answer;
        }
        job.budget.note(&format!(
            "no failure was seen with fewer than {} faults, but none was proved impossible either; \
             the interval allows for them",
            condition.strikes
        ));
        if job.sampling.samples.is_some() { answer } else { cut_short(answer) }
    }
}

impl Experiment for Signals<'_> {
    type Worker = Lanes;

    fn load(&self) -> Load {
        self.census.load(self.condition.is_some())
    }

    fn sample(&self, lanes: &mut Lanes, batch: Batch, budget: &Budget) -> Result<()> {
        let Census { machine, timing, .. } = self.census;
        machine.start(lanes, batch);
        if let Some(condition) = self.condition {
            machine.plan(lanes, &condition.counts, timing.wait + 1);
        }
        self.census.count(lanes, budget)
    }

    fn answer(&self, workers: &[Lanes], lanes: u64) -> Answer {
        let estimate = |(index, ones)| match (self.known(index), self.condition) {
            (Some(value), _) => Estimate::known(f64::from(value)),
            (None, None) => proportion(ones, lanes),
            (None, Some(Condition { weight, quiet, .. })) => {
                let outside = if quiet[index] { 1.0 - weight } else { 0.0 };
                proportion(ones, lanes).map(|share| (outside + weight * share).min(1.0))
            }
        };
        let ones = self.census.ones(workers, lanes);
        let mut estimates: Vec<Estimate> = ones.into_iter().enumerate().map(estimate).collect();
        if let Form::Trials(trials @ 2..) = self.form {
            let log_never = match estimates[1].value < 0.5 {
                true => estimates[1].map(|once| trials as f64 * (-once).ln_1p()),
                false => estimates[0].map(|never| trials as f64 * never.ln()),
            };
            estimates = vec![log_never.map(f64::exp), log_never.map(|log| 0.0 - log.exp_m1())];
        }
        let number = |estimate: Estimate| match estimate.samples {
            0 => estimate.value.into(),
            // A probability just short of 1 has been rounded up to it.
            _ => estimate.covering(estimate.low.min(1f64.next_down())).into(),
        };
        estimates.into_iter().map(number).collect::<Vec<Number>>().into()
    }

    fn coarseness(&self, values: &[Number]) -> f64 {
        match self.form {
            Form::Column => coarseness(values),
            Form::Trials(_) => values.iter().map(|value| coarseness([value])).fold(0.0, f64::max),
        }
    }
}
