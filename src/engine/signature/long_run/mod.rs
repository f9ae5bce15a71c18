//! Chooses when a lane counts as a sample of the long run.
//!
//! Pilot lanes are clocked from reset in stages of doubling length, and each stage is tested twice.
//! Have the runs mixed, by their PSRF? And has any watched bit moved more often one way than the
//! other since an earlier stage? Neither test is enough alone. Runs that end in different closed
//! classes never mix, although together they are steady; and runs of a wide counter agree with one
//! another while they all drift.

mod forgetting;
mod psrf;

use std::slice::from_ref;

pub(super) use forgetting::{damaged, memory, shorten};
use rayon::prelude::*;

use super::{
    crew::Batch,
    draws::Draws,
    interval::Z,
    kernel::{LANES, Program, Simd, Word},
    machine::{Lanes, Machine, Timing},
    ports::Ports,
    random::{Purpose, Stream},
    rounds::{Job, expected_samples},
};
use crate::{
    diag::Result,
    engine::{Model, Moment},
    logic::Lit,
};

const PILOT_BATCHES: usize = 2;
const PILOT_WIDTH: usize = 4;
const FIRST_SPAN: u64 = 8;
/// The span with a warm-up that the user gives.
const GIVEN_SPAN: u64 = 32;
/// Runs that have neither mixed nor drifted by this span are taken to be in different classes.
const PATIENT_SPAN: u64 = 1024;
/// The pilot goes on for so many operations even if nothing moves, to catch slow drift.
const LEAST_WORK: f64 = 4e6;
const MOST_WORK: f64 = 4e8;
/// The most passes through a workload after which its runs may repeat.
const MOST_PASSES: u64 = 64;
/// A difference of so many standard deviations is drift.
const THRESHOLD: f64 = 4.5;
/// Below this half-width, drift too small for the pilot to see could matter.
const FINE: f64 = 0.003;
/// The strikes of noise that a pilot lane must meet for their lasting effect to show.
const LEAST_STRIKES: f64 = 8.0;

/// When to look at a lane, and how well that stands for the moment asked about.
#[derive(Clone, Copy)]
pub(super) struct Course {
    pub timing: Timing,
    pub drifts: bool,
    /// Whether each run goes everywhere that the others do.
    pub mixed: bool,
    /// The strikes in a cycle of the noise that reaches latches, if the pilot has met too few.
    pub unmet_hazard: Option<f64>,
}

/// A typical timing for the long run, for predicting its cost.
pub(super) fn nominal(model: &Model, warmup: Option<u64>) -> Timing {
    let timing = warmup.map_or(settled(FIRST_SPAN), |wait| Timing::spread(wait, GIVEN_SPAN));
    Timing { period: model.period, ..timing }
}

/// The timing of a [`Course`], whose doubts become notes.
pub(super) fn timing(machine: &Machine, at: Moment, watched: &[Lit], job: &Job) -> Result<Timing> {
    Ok(Course::to(at, machine, watched, job)?.noted(job).timing)
}

impl Course {
    /// For the long run, the latches and `watched` must have stopped drifting.
    pub fn to(at: Moment, machine: &Machine, watched: &[Lit], job: &Job) -> Result<Self> {
        let timing = match at {
            _ if machine.ports.latches.is_empty() => Timing::after(0),
            Moment::Cycle(cycle) => Timing::after(cycle),
            Moment::LongRun if job.sampling.warmup.is_some() => {
                nominal(machine.model, job.sampling.warmup)
            }
            Moment::LongRun => return warm_up(machine, watched, job),
        };
        Ok(Self { timing, drifts: false, mixed: true, unmet_hazard: None })
    }

    pub fn noted(self, job: &Job) -> Self {
        let Timing { wait, span, delays, period } = self.timing;
        if self.drifts {
            job.budget.note(&format!(
                "the state still drifts after {} cycles from reset, so the result describes that \
                 time and may not be the long run; `warmup:` sets a longer wait",
                wait + (delays * span + 3 * period) / 2
            ));
        }
        if let Some(hazard) = self.unmet_hazard {
            job.budget.note(&format!(
                "faults strike once in {:.1e} cycles, far beyond the warm-up of {wait}: sampling \
                 misses any lasting effect that they have on the state",
                1.0 / hazard
            ));
        }
        self
    }
}

/// Over twice as late, and twice as spread, as the pilot's stage of this span. The pilot's three
/// delays would leave a periodic machine up to 2% off; five leave 0.1%.
fn settled(span: u64) -> Timing {
    Timing { delays: 5, ..Timing::spread(2 * span, 2 * span) }
}

/// The strikes in a cycle of the noise that can reach a latch.
fn latched_hazard(model: &Model, ports: &Ports) -> f64 {
    Draws::noise_hazard(model, &Ports::new(model, ports.next(), &[]))
}

/// A full batch at reset.
fn pilot(machine: &Machine, stream: Stream, index: usize, width: usize) -> Lanes {
    let batch = Batch { stream, first_word: (index * width) as u64, width, lanes: width * LANES };
    let mut lanes = Lanes::default();
    machine.start(&mut lanes, batch);
    lanes
}

fn warm_up(machine: &Machine, watched: &[Lit], job: &Job) -> Result<Course> {
    let latches = machine.ports.latches.iter().map(|latch| latch.now);
    let probe = machine.program(&latches.chain(watched.iter().copied()).collect::<Vec<_>>(), &[]);
    let words = (PILOT_BATCHES * PILOT_WIDTH) as f64;
    let start = |index| pilot(machine, job.stream().part(Purpose::WarmUp), index, PILOT_WIDTH);
    let mut pilots: Vec<Lanes> = (0..PILOT_BATCHES).map(start).collect();
    let repeat = repeat(machine, job)?;
    let period = repeat.unwrap_or(machine.model.period);
    let lead_in = Timing { period, ..Timing::after(0) };
    pilots.par_iter_mut().try_for_each(|lanes| machine.advance(lanes, lead_in, job.budget))?;
    let hazard = latched_hazard(machine.model, &machine.ports);
    // A lane runs in half of the cycles, and the pilot may stop at half of its cap.
    let strikes_in_reach = hazard * MOST_WORK / (4.0 * words * machine.cycle_cost());
    let mut stages: Vec<Vec<Vec<Word>>> = Vec::new();
    let (mut span, mut work, mut strikes, mut mixing_span) = (FIRST_SPAN, 0.0, 0.0, FIRST_SPAN);
    loop {
        let stage = Timing::spread(0, span);
        let load = machine.load(stage, &probe);
        let kept = (stages.len() + 3) * probe.outputs() * size_of::<Word>();
        job.budget.fit(words * (load.bytes + kept as f64), "the warm-up")?;
        let look = |lanes: &mut Lanes| {
            machine.advance(lanes, stage, job.budget)?;
            machine.run(&probe, lanes);
            Ok(lanes.outputs.clone())
        };
        let last: Vec<Vec<Word>> = pilots.par_iter_mut().map(look).collect::<Result<_>>()?;
        work += words * load.cost;
        strikes += hazard * stage.cycles() / 2.0;
        if !has_mixed(machine, &probe, &pilots[0], span, job)? {
            mixing_span = 2 * span;
        }
        let mixed = mixing_span <= span;
        let drifting = stages.iter().rposition(|earlier| drifts(earlier, &last, job.simd));
        let first_settled = drifting.map_or(0, |stage| stage + 1);
        let steady = first_settled < stages.len();
        let convinced = steady
            && work >= LEAST_WORK
            && (mixed || span >= PATIENT_SPAN)
            && (strikes >= LEAST_STRIKES || strikes_in_reach < LEAST_STRIKES);
        if stages.len() >= 2 && (convinced || 2.0 * work > MOST_WORK) {
            let fine = Z / 2.0 / expected_samples(job.sampling).sqrt() < FINE;
            let least = if mixed { mixing_span / 4 } else { 0 };
            let timing = match steady {
                true => settled((FIRST_SPAN << first_settled).max(least) << usize::from(fine)),
                false => Timing::spread(2 * span, span),
            };
            let unmet_hazard = (hazard > 0.0 && strikes < LEAST_STRIKES / 2.0).then_some(hazard);
            return Ok(Course {
                timing: Timing { period, ..timing },
                // Delays that reach over several passes need no repeat.
                drifts: !steady || repeat.is_none() && timing.span < 2 * period,
                mixed,
                unmet_hazard,
            });
        }
        stages.push(last);
        span *= 2;
    }
}

/// The cycles in some whole passes through a workload, if twice as many leave the same state. A clock
/// divider, for one, may start the second pass in another phase than the first.
fn repeat(machine: &Machine, job: &Job) -> Result<Option<u64>> {
    let period = machine.model.period;
    if period <= 1 {
        return Ok(Some(period));
    }
    let pass_cost = 3.0 * PILOT_WIDTH as f64 * period as f64 * machine.cycle_cost();
    let stream = job.stream().part(Purpose::WarmUp);
    let [mut slow, mut fast] = [0, 0].map(|_| pilot(machine, stream, PILOT_BATCHES, PILOT_WIDTH));
    for passes in 1..=((MOST_WORK / pass_cost) as u64).clamp(2, MOST_PASSES) {
        machine.advance(&mut slow, Timing::after(period), job.budget)?;
        machine.advance(&mut fast, Timing::after(2 * period), job.budget)?;
        if !drifts(from_ref(&slow.held), from_ref(&fast.held), job.simd) {
            return Ok(Some(passes * period));
        }
    }
    Ok(None)
}

/// Runs a copy of the first word of `pilot` through a stage. The looks come after random delays, so
/// that they do not keep in step with a period.
fn has_mixed(
    machine: &Machine,
    probe: &Program,
    pilot: &Lanes,
    span: u64,
    job: &Job,
) -> Result<bool> {
    let mut lanes = self::pilot(machine, job.stream().part(Purpose::Mixing).fork(span), 0, 1);
    lanes.held = pilot.held.iter().copied().step_by(PILOT_WIDTH).collect();
    let gap = Timing::spread(1, (span / psrf::LOOKS as u64).max(2));
    let mut traces = vec![psrf::Trace::default(); probe.outputs()];
    for look in 0..psrf::LOOKS {
        machine.advance(&mut lanes, gap, job.budget)?;
        machine.run(probe, &mut lanes);
        traces.iter_mut().zip(&lanes.outputs).for_each(|(trace, &word)| trace[look] = word);
    }
    Ok(psrf::has_mixed(&traces, job.simd))
}

/// McNemar's test on each bit: in a steady state, as many lanes rise as fall.
fn drifts(before: &[Vec<Word>], after: &[Vec<Word>], simd: Simd) -> bool {
    (0..before[0].len()).step_by(PILOT_WIDTH).any(|start| {
        let row = start..start + PILOT_WIDTH;
        let both = |a: &[Vec<Word>], b: &[Vec<Word>]| -> f64 {
            let count =
                |(a, b): (&Vec<_>, &Vec<_>)| simd.count_both(&a[row.clone()], &b[row.clone()]);
            a.iter().zip(b).map(count).sum::<u64>() as f64
        };
        let stayed = both(before, after);
        let (fell, rose) = (both(before, before) - stayed, both(after, after) - stayed);
        (rose - fell).abs() > THRESHOLD * (rose + fell).sqrt()
    })
}
