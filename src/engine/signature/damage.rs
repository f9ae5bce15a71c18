//! Several faults together may do lasting harm where one does none, and too seldom for a warm-up to
//! show it. So a long-run result is only a bound if runs that start damaged behave differently.

use super::{interval::proportion, long_run, machine::Lanes, rounds::Job, signals::Census};
use crate::{
    diag::Result,
    engine::Role,
    num::{Estimate, Number},
};

/// So many half-widths of an interval are about four standard deviations, and five among many bits.
const MARGIN: f64 = 2.0;
const MARGIN_AMONG_MANY: f64 = 2.5;

/// Opens the interval of each bit's value on the side that damage moves it to.
pub(super) fn allow_for(values: &mut [Number], census: &Census, job: &Job) -> Result<()> {
    let Some(lanes) = damaged(census, job)? else { return Ok(()) };
    let margin = if values.len() > 2 { MARGIN_AMONG_MANY } else { MARGIN };
    let mut is_moved = false;
    for (value, damaged) in values.iter_mut().zip(shares(lanes, census, job)?) {
        if let Some(own) = value.as_estimate()
            && let Some(limit) = moved(own, damaged, margin)
        {
            (*value, is_moved) = (bound(own.covering(limit)), true);
        }
    }
    if is_moved {
        note(job);
    }
    Ok(())
}

/// Opens all `values` on both sides, if damage moves any of the bits that they are about.
pub(super) fn allow_for_any(values: &mut [Number], census: &Census, job: &Job) -> Result<()> {
    let Some(lanes) = damaged(census, job)? else { return Ok(()) };
    let mut sound = Lanes::default();
    census.machine.start(&mut sound, lanes.batch);
    let mut pairs = shares(sound, census, job)?.into_iter().zip(shares(lanes, census, job)?);
    if pairs.any(|(own, damaged)| moved(own, damaged, MARGIN_AMONG_MANY).is_some()) {
        values.iter_mut().for_each(|value| *value = bound(value.interval().between(0.0, 1.0)));
        note(job);
    }
    Ok(())
}

/// `None` without latches or faults, or if the user has set the time to look.
fn damaged(Census { machine, .. }: &Census, job: &Job) -> Result<Option<Lanes>> {
    let is_noisy = machine.ports.draws(machine.model).any(|draw| draw.role == Role::Noise);
    let matters = is_noisy && !machine.ports.latches.is_empty() && job.sampling.warmup.is_none();
    matters.then(|| long_run::damaged(machine, job)).transpose()
}

fn shares(mut lanes: Lanes, census: &Census, job: &Job) -> Result<Vec<Estimate>> {
    census.count(&mut lanes, job.budget)?;
    let runs = lanes.batch.lanes as u64;
    Ok(census.ones(&[lanes], runs).into_iter().map(|ones| proportion(ones, runs)).collect())
}

/// The end of the range that `damaged` lies towards, if it is far from `own`.
fn moved(own: Estimate, damaged: Estimate, margin: f64) -> Option<f64> {
    let Estimate { value, low, high, .. } = damaged;
    let rises = value - margin * (value - low) > own.high;
    let falls = value + margin * (high - value) < own.low;
    (rises || falls).then_some(f64::from(rises))
}

fn bound(estimate: Estimate) -> Number {
    Estimate { cut_short: true, ..estimate }.into_bound().into()
}

fn note(job: &Job) {
    job.budget.note(
        "runs that start from a damaged state behave differently, and faults may lead to such a \
         state after the warm-up, so the result is only a bound; `warmup:` sets a time to look",
    );
}
