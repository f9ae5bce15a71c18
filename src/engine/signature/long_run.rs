//! Chooses when a lane counts as a sample of the long run.
//!
//! Pilot lanes are clocked from reset in stages of doubling length. A stage has settled if no
//! watched bit has moved more often one way than the other between it and the last stage.

use rayon::prelude::*;

use super::{
    crew::Batch,
    draws::Draws,
    interval::Z,
    kernel::{LANES, Simd, Word},
    machine::{Lanes, Machine, Timing},
    random::Purpose,
    rounds::{Job, expected_samples},
};
use crate::{diag::Result, engine::Moment, logic::Lit};

const PILOT_BATCHES: usize = 2;
const PILOT_WIDTH: usize = 4;
const FIRST_SPAN: u64 = 8;
/// The span with a warm-up that the user gives.
const GIVEN_SPAN: u64 = 32;
/// The pilot goes on for so many operations even if nothing moves, to catch slow drift.
const LEAST_WORK: f64 = 4e6;
const MOST_WORK: f64 = 4e8;
/// A difference of so many standard deviations is drift.
const THRESHOLD: f64 = 4.5;
/// Below this half-width, drift too small for the pilot to see could matter.
const FINE: f64 = 0.003;

/// A typical timing for the long run, for predicting its cost.
pub(super) fn nominal(warmup: Option<u64>) -> Timing {
    warmup.map_or(settled(FIRST_SPAN), |wait| Timing { wait, span: GIVEN_SPAN })
}

/// When to look at a lane. For the long run, the latches and `watched` must have stopped drifting.
pub(super) fn timing(machine: &Machine, at: Moment, watched: &[Lit], job: &Job) -> Result<Timing> {
    match at {
        _ if machine.ports.latches.is_empty() => Ok(Timing::after(0)),
        Moment::Cycle(cycle) => Ok(Timing::after(cycle)),
        Moment::LongRun if job.sampling.warmup.is_some() => Ok(nominal(job.sampling.warmup)),
        Moment::LongRun => warm_up(machine, watched, job),
    }
}

/// Twice as late, and twice as spread, as the pilot's stage of this span.
fn settled(span: u64) -> Timing {
    Timing { wait: 4 * span, span: 2 * span }
}

fn warm_up(machine: &Machine, watched: &[Lit], job: &Job) -> Result<Timing> {
    let latches = machine.ports.latches.iter().map(|latch| latch.now);
    let probe = machine.program(&latches.chain(watched.iter().copied()).collect::<Vec<_>>(), &[]);
    let words = (PILOT_BATCHES * PILOT_WIDTH) as f64;
    let start = |index: usize| {
        let (stream, first_word) =
            (job.stream().part(Purpose::WarmUp), (index * PILOT_WIDTH) as u64);
        let batch = Batch { stream, first_word, width: PILOT_WIDTH, lanes: PILOT_WIDTH * LANES };
        let mut lanes = Lanes::default();
        machine.start(&mut lanes, batch);
        lanes
    };
    let mut pilots: Vec<Lanes> = (0..PILOT_BATCHES).map(start).collect();
    let mut stages: Vec<Vec<Vec<Word>>> = Vec::new();
    let (mut span, mut work) = (FIRST_SPAN, 0.0);
    loop {
        let stage = Timing { wait: 0, span };
        let load = machine.load(stage, &probe);
        let kept = (stages.len() + 1) * probe.outputs() * size_of::<Word>();
        job.budget.fit(words * (load.bytes + kept as f64), "the warm-up")?;
        let look = |lanes: &mut Lanes| {
            machine.advance(lanes, stage, job.budget)?;
            machine.run(&probe, lanes);
            Ok(lanes.outputs.clone())
        };
        let last: Vec<Vec<Word>> = pilots.par_iter_mut().map(look).collect::<Result<_>>()?;
        work += words * load.cost;
        let drifting = stages.iter().rposition(|earlier| drifts(earlier, &last, job.simd));
        let first_settled = drifting.map_or(0, |stage| stage + 1);
        let spent = stages.len() >= 2 && 2.0 * work > MOST_WORK;
        if first_settled < stages.len() && (work >= LEAST_WORK && stages.len() >= 2 || spent) {
            let fine = Z / 2.0 / expected_samples(job.sampling).sqrt() < FINE;
            let timing = settled(FIRST_SPAN << (first_settled + usize::from(fine)));
            note_rare_noise(machine, timing, job);
            return Ok(timing);
        }
        if spent {
            let timing = Timing { wait: 2 * span, span };
            job.budget.note(&format!(
                "the state still drifts after {} cycles from reset, so the result describes that \
                 time and may not be the long run; `warmup:` sets a longer wait",
                timing.wait + 3 * span / 2
            ));
            return Ok(timing);
        }
        stages.push(last);
        span *= 2;
    }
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

/// A fault that a lane seldom meets before it is looked at may still decide the long run.
fn note_rare_noise(machine: &Machine, timing: Timing, job: &Job) {
    let hazard = Draws::noise_hazard(machine.model, &machine.ports);
    if hazard > 0.0 && hazard * timing.cycles() < 1e-2 {
        job.budget.note(&format!(
            "faults strike once in {:.1e} cycles, far beyond the warm-up of {}: any lasting effect \
             that they have on the state is missing from the result",
            1.0 / hazard,
            timing.wait
        ));
    }
}
