//! Machines that forget their state.
//!
//! Rare faults decide the long run if their effect lasts, and no warm-up is long enough to tell.
//! But if any two states come together within some cycles under the same inputs, then only the
//! faults of those cycles matter, and the long run is the same as that many cycles from reset.

use super::{MOST_WORK, PILOT_WIDTH, latched_hazard, pilot};
use crate::{
    diag::Result,
    engine::{
        Draw, Latch, Model, Moment, Role,
        signature::{
            draws::Draws,
            kernel::LANES,
            machine::{Lanes, Machine, Timing},
            ports::Ports,
            random::{Purpose, below},
            rounds::Job,
        },
    },
};

/// With more strikes than this in a cycle, a warm-up meets enough of them.
const MOST_HAZARD: f64 = 1e-3;
const MOST_CYCLES: f64 = 16_384.0;

/// A cycle that stands for the long run, if faults are rare and the machine forgets; else `at`.
pub(crate) fn shorten(at: Moment, model: &Model, ports: &Ports, job: &Job) -> Result<Moment> {
    if at != Moment::LongRun || ports.latches.is_empty() || job.sampling.warmup.is_some() {
        return Ok(at);
    }
    let is_rare = |hazard: f64| hazard > 0.0 && hazard <= MOST_HAZARD;
    if !is_rare(Draws::noise_hazard(model, ports)) && !is_rare(latched_hazard(model, ports)) {
        return Ok(at);
    }
    Ok(memory(model, ports, job)?.map_or(at, Moment::Cycle))
}

/// The cycles in which the machine forgets, without noise, if it is seen to.
pub(crate) fn memory(model: &Model, ports: &Ports, job: &Job) -> Result<Option<u64>> {
    // Noise is planned, and none is in the plan.
    let machine = Machine::new(model, ports.clone(), true, job.simd);
    let [mut from_reset, mut scrambled] =
        [false, true].map(|all| scrambled(&machine, |_| all, job));
    let most = MOST_WORK / (2.0 * PILOT_WIDTH as f64 * machine.cycle_cost());
    let mut meet = |other: &mut Lanes| -> Result<Option<u64>> {
        let mut cycles = 0;
        while (cycles as f64) < most.min(MOST_CYCLES) {
            let more = Timing::after(cycles / 8 + 1);
            machine.advance(&mut from_reset, more, job.budget)?;
            machine.advance(other, more, job.budget)?;
            cycles += more.wait;
            if from_reset.held == other.held {
                return Ok(Some(cycles));
            }
        }
        Ok(None)
    };
    let Some(first) = meet(&mut scrambled)? else { return Ok(None) };
    upset(&mut scrambled, ports.latches.len() as u64, job);
    // Where no lane in thousands takes longer, about one in millions takes twice as long.
    Ok(meet(&mut scrambled)?.map(|second| 2 * first.max(second)))
}

/// Flips one latch in some lanes, two in others, four, and so on. A few flips may lead where hardly
/// any random state does, as when a one-hot machine loses its token.
fn upset(lanes: &mut Lanes, latches: u64, job: &Job) {
    let Some(most) = latches.checked_ilog2() else { return };
    let picks = job.stream().part(Purpose::Scramble).part(Purpose::Plan);
    for lane in 0..PILOT_WIDTH * LANES {
        let picks = picks.fork(lane as u64);
        for flip in 0..1 << (lane as u32 % (most + 1)) {
            let row = below(latches, picks.at(flip)).0 as usize * PILOT_WIDTH;
            lanes.held[row + lane / LANES].0[lane / 64 % 8] ^= 1 << (lane % 64);
        }
    }
}

/// Lanes that start from reset, but with random values in the latches that noise can reach.
pub(crate) fn damaged(machine: &Machine, job: &Job) -> Result<Lanes> {
    let Machine { model, ports, .. } = machine;
    let mut reached = vec![false; model.logic.nodes().len()];
    let noise = ports.draws(model).filter(|draw| draw.role == Role::Noise);
    noise.flat_map(Draw::nodes).for_each(|node| reached[node] = true);
    let mut grown = true;
    while std::mem::take(&mut grown) {
        job.budget.poll()?;
        for (index, node) in model.logic.nodes().iter().enumerate() {
            reached[index] |= node.operands().any(|operand| reached[operand.node()]);
        }
        for latch in &ports.latches {
            if reached[latch.next.node()] {
                grown |= !std::mem::replace(&mut reached[latch.now.node()], true);
            }
        }
    }
    Ok(scrambled(machine, |latch| reached[latch.now.node()], job))
}

fn scrambled(machine: &Machine, chosen: impl Fn(&Latch) -> bool, job: &Job) -> Lanes {
    let stream = job.stream().part(Purpose::Scramble);
    let mut lanes = pilot(machine, stream, 0, PILOT_WIDTH);
    for (index, word) in
        lanes.held[..machine.ports.latches.len() * PILOT_WIDTH].iter_mut().enumerate()
    {
        if chosen(&machine.ports.latches[index / PILOT_WIDTH]) {
            *word = stream.part(Purpose::Scramble).vector(index as u64);
        }
    }
    lanes
}
