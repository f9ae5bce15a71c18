//! Chains in PRISM's explicit format: a file each for transitions, states, labels and rewards.

use std::io::{self, Write};

use hashbrown::HashSet;

use super::{ExplicitChain, chain::Writer};

pub(super) const FILES: &[(&str, Writer)] =
    &[("tra", transitions), ("sta", states), ("lab", labels), ("srew", rewards)];

fn transitions(chain: &ExplicitChain, out: &mut dyn Write) -> io::Result<()> {
    let entries: usize = chain.states.iter().map(|state| state.row.len()).sum();
    writeln!(out, "{} {entries}", chain.states.len())?;
    for (index, state) in chain.states.iter().enumerate() {
        for (next, weight) in &state.row {
            writeln!(out, "{index} {next} {:?}", weight.value())?;
        }
    }
    Ok(())
}

/// No two states may have the same values, so the variable `added` counts those without bits.
fn states(chain: &ExplicitChain, out: &mut dyn Write) -> io::Result<()> {
    let mut taken = HashSet::new();
    write!(out, "(added")?;
    for name in &chain.variables {
        let mut name = name.replace(|symbol: char| !symbol.is_ascii_alphanumeric(), "_");
        while !taken.insert(name.clone()) {
            name.push('_');
        }
        write!(out, ",{name}")?;
    }
    writeln!(out, ")")?;
    let mut added = 0;
    for (index, state) in chain.states.iter().enumerate() {
        added += usize::from(state.bits.is_none());
        write!(out, "{index}:({added}")?;
        for at in 0..chain.variables.len() {
            write!(out, ",{}", state.bits.as_ref().is_some_and(|bits| bits[at]))?;
        }
        writeln!(out, ")")?;
    }
    Ok(())
}

fn labels(chain: &ExplicitChain, out: &mut dyn Write) -> io::Result<()> {
    const FIRST_OWN: usize = 2;
    write!(out, "0=\"init\" 1=\"deadlock\"")?;
    let own = chain.states.iter().filter_map(|state| state.label.as_ref());
    own.zip(FIRST_OWN..).try_for_each(|(label, number)| write!(out, " {number}=\"{label}\""))?;
    writeln!(out)?;
    let mut numbers = FIRST_OWN..;
    for (index, state) in chain.states.iter().enumerate() {
        let own = state.label.as_ref().and_then(|_| numbers.next());
        let all = state.is_initial.then_some(0).into_iter().chain(own);
        let all: String = all.map(|number| format!(" {number}")).collect();
        if !all.is_empty() {
            writeln!(out, "{index}:{all}")?;
        }
    }
    Ok(())
}

/// Each state earns 1, so that a reward counts cycles.
fn rewards(chain: &ExplicitChain, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{0} {0}", chain.states.len())?;
    (0..chain.states.len()).try_for_each(|index| writeln!(out, "{index} 1"))
}
