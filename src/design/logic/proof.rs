//! Proving that a form can take the place of a node.
//!
//! A trial on the clean signatures says which nodes change, and at which the change dies out. If it
//! is proved to die at those on every input, no output can change. That keeps the proof small.

use std::collections::VecDeque;

use super::{form::Form, network::Network, signatures::Signatures};
use crate::{
    budget::Budget,
    diag::Result,
    logic::{Lit, Logic, Sat, Verdict},
};

/// The first attempt takes only so many of the nodes before the change, and the others as free.
const NEARBY: usize = 40;
const CONFLICTS: usize = 200;

pub(super) enum Proof {
    Holds,
    /// With these values of some sources, the change goes further than the trial showed.
    Fails(Vec<(usize, bool)>),
    Unknown,
}

/// `clean` has just tried `form` out, and no output changed. The work is added to `operations`.
pub(super) fn prove(
    network: &Network,
    clean: &Signatures,
    (target, form): (usize, &Form),
    operations: &mut u64,
    budget: &Budget,
) -> Result<Proof> {
    for most in [NEARBY, usize::MAX] {
        let (logic, old, differs) = miter(network, clean, (target, form), most);
        let mut sat = Sat::new(budget);
        let verdict = sat.solve(&logic, &[differs], CONFLICTS)?;
        *operations += 10_000 + sat.operations();
        match verdict {
            Verdict::Impossible => return Ok(Proof::Holds),
            Verdict::Possible if most == usize::MAX => {
                let value = |node: usize| Some((node, sat.value(old[node]?)?));
                return Ok(Proof::Fails((1..network.sources).filter_map(value).collect()));
            }
            _ => {}
        }
    }
    Ok(Proof::Unknown)
}

/// The old value of each node that takes part, and whether the change passes a node that masked it.
fn miter(
    network: &Network,
    clean: &Signatures,
    (target, form): (usize, &Form),
    most: usize,
) -> (Logic, Vec<Option<Lit>>, Lit) {
    let mut reached: Vec<usize> = [&clean.changed[..], &clean.masked].concat();
    reached.sort_unstable_by_key(|&node| network.after[node]);
    let mut pending: VecDeque<usize> =
        reached.iter().copied().chain(form.leaves.iter().map(|leaf| leaf.node())).collect();
    let (mut logic, mut old) = (Logic::default(), vec![None; network.nodes.len()]);
    let (mut inner, most) = (Vec::new(), most.saturating_add(reached.len()));
    old[0] = Some(Lit::FALSE);
    while let Some(node) = pending.pop_front() {
        if old[node].is_none() {
            let is_inner = node >= network.sources && inner.len() < most;
            old[node] = Some(if is_inner { Lit::FALSE } else { logic.input() });
            if is_inner {
                inner.push(node);
                pending.extend(network.nodes[node].pins.iter().map(|pin| pin.node()));
            }
        }
    }
    let value = |values: &[Option<Lit>], pin: Lit| {
        values[pin.node()].unwrap_or(Lit::FALSE).invert_if(pin.is_inverted())
    };
    inner.sort_unstable_by_key(|&node| network.after[node]);
    for node in inner {
        old[node] = Some(network.nodes[node].build(&mut logic, |pin| value(&old, pin)));
    }
    let mut lits: Vec<Lit> = form.leaves.iter().map(|&leaf| value(&old, leaf)).collect();
    for [a, b] in &form.steps {
        lits.push(logic.and(a.through(&lits), b.through(&lits)));
    }
    let (mut new, mut differs) = (old.clone(), Lit::FALSE);
    for node in reached {
        let own = match node == target {
            true => form.root.through(&lits),
            false => network.nodes[node].build(&mut logic, |pin| value(&new, pin)),
        };
        if clean.is_changed(node) {
            new[node] = Some(own);
        } else {
            let passes = logic.xor(own, value(&old, Lit::of(node)));
            differs = logic.or(differs, passes);
        }
    }
    (logic, old, differs)
}
