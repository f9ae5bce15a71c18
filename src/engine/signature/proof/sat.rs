//! Asks a SAT solver for a few faults that change a bit.

use super::{Quiet, Run};
use crate::{
    budget::Budget,
    diag::Result,
    engine::Role,
    logic::{Lit, Logic, Sat, Verdict},
};

/// The most nodes of unrolled logic that go to the solver.
const MOST_NODES: f64 = 2e5;
/// The solver gives up after this many conflicts times nodes, or at the latest so many conflicts.
const EFFORT: usize = 100_000_000;
const MOST_CONFLICTS: usize = 50_000;

pub(super) fn no_failure_exists(
    run: &Run,
    faults: u64,
    quiet: &Quiet,
    budget: &Budget,
) -> Result<bool> {
    let latches = &run.ports.latches;
    if (run.ports.gates + run.ports.count) as f64 * run.cycles as f64 > MOST_NODES {
        return Ok(false);
    }
    let mut logic = Logic::default();
    let reset: Vec<Lit> = latches.iter().map(|latch| Lit::constant(latch.reset)).collect();
    let (mut clean_state, mut noisy_state) = (reset.clone(), reset);
    let mut touched_state = vec![Lit::FALSE; latches.len()];
    let (mut facts, mut struck, mut failed) = (Vec::new(), Vec::new(), Lit::FALSE);
    for _ in 0..run.cycles {
        budget.poll()?;
        let mut clean = run.stimuli(&mut logic);
        let (mut noisy, mut touched) = (clean.clone(), vec![Lit::FALSE; clean.len()]);
        for draw in run.draws(Role::Noise) {
            for outcome in &draw.law.outcomes {
                let picked = logic.input();
                struck.push(picked);
                for node in outcome.ones.iter().map(|bit| draw.first + bit) {
                    noisy[node] = logic.or(noisy[node], picked);
                    touched[node] = noisy[node];
                }
            }
        }
        run.build(&mut logic, &clean_state, &mut clean);
        run.build(&mut logic, &noisy_state, &mut noisy);

        // A node that no fault reaches has its clean value. Saying so spares the solver from
        // proving copies of the same logic equal.
        for (latch, &lit) in latches.iter().zip(&touched_state) {
            touched[latch.now.node()] = lit;
        }
        for (index, node) in run.gates() {
            touched[index] = logic.any(node.operands().map(|operand| touched[operand.node()]));
            let differs = logic.xor(clean[index], noisy[index]);
            facts.push(logic.or(touched[index], !differs));
        }
        let next =
            |images: &[Lit]| latches.iter().map(|latch| latch.next.through(images)).collect();
        (clean_state, noisy_state) = (next(&clean), next(&noisy));
        touched_state = latches.iter().map(|latch| touched[latch.next.node()]).collect();
        let changed = |(bit, &quiet): (&Lit, &bool)| bit.through(&noisy).invert_if(quiet);
        failed = logic.any(run.bits.iter().zip(&quiet.values).map(changed));
    }
    facts.extend([failed, at_most(&mut logic, &struck, faults as usize)]);
    let mut sat = Sat::new(budget);
    facts.iter().for_each(|&fact| sat.require(&logic, &[fact]));
    let conflicts = MOST_CONFLICTS.min(EFFORT / logic.nodes().len());
    Ok(sat.solve(&logic, &[], conflicts)? == Verdict::Impossible)
}

/// Whether at most `most` of `terms` are 1, by a running count in unary.
fn at_most(logic: &mut Logic, terms: &[Lit], most: usize) -> Lit {
    let mut at_least = vec![Lit::FALSE; most + 2];
    at_least[0] = Lit::TRUE;
    for &term in terms {
        for count in (1..at_least.len()).rev() {
            let reached = logic.and(at_least[count - 1], term);
            at_least[count] = logic.or(at_least[count], reached);
        }
    }
    !at_least[most + 1]
}
