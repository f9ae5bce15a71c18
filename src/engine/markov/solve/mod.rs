//! Expected totals and long-run shares, one strongly connected component at a time (Yoshimura et
//! al. 2012, §4.1), and the state of a chain after a given number of cycles.

mod components;
mod dense;
mod eliminate;
mod fractions;
mod long_run;
mod sweeps;
mod system;
pub(super) mod transient;

use components::Components;
pub(super) use long_run::long_run;
use system::System;

use super::{
    matrix::{Transitions, expect, row},
    weight::Weight,
};
use crate::{budget::Budget, diag::Result};

/// What finding the components takes, for each state and each transition.
const OPERATIONS_PER_EDGE: usize = 15;

/// From each state, the expected total of the `gains` that are collected on every visit. In each
/// cycle a run goes on by `transitions`, or ends by `exits`. `None` if some total is infinite.
pub(super) fn totals<W: Weight>(
    transitions: &Transitions<W>,
    exits: &[W],
    gains: &[W],
    budget: &Budget,
) -> Result<Option<Vec<W>>> {
    budget.spend((OPERATIONS_PER_EDGE * (transitions.nnz() + 3 * gains.len())) as u64)?;
    let mut values = vec![W::zero(); gains.len()];
    let (mut own_gains, mut work) = (Vec::new(), 0);
    for component in Components::of(transitions).iter() {
        own_gains.clear();
        for state in component.states() {
            // The component's own values are still 0, so this counts only the ways out.
            let gain = expect(transitions, state, &values) + gains[state].clone();
            work += gain.cost() * (2 + row(transitions, state).len() as u64);
            if work > 1 << 16 {
                budget.spend(std::mem::take(&mut work))?;
            }
            own_gains.push(gain);
        }
        if own_gains.iter().all(W::is_zero) {
            continue;
        }
        let exit = |state: usize| {
            let out =
                row(transitions, state).filter(|&(next, _)| component.position(next).is_none());
            W::sum(out.map(|(_, weight)| weight.clone())) + exits[state].clone()
        };
        if component.states().all(|state| exit(state).is_zero()) {
            return Ok(None);
        } else if let [gain] = &own_gains[..] {
            component.states().for_each(|state| values[state] = gain.clone() / &exit(state));
            continue;
        }
        let exits: Vec<W> = component.states().map(exit).collect();
        // If every way out gains 1, so does every run.
        let solved = match own_gains == exits {
            true => vec![W::one(); exits.len()],
            false => System::of(transitions, component, exits).totals(&own_gains, budget)?,
        };
        component.states().zip(solved).for_each(|(state, value)| values[state] = value);
    }
    Ok(Some(values))
}
