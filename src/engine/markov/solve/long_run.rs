//! The share of all time that a run spends in each state.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use super::{
    OPERATIONS_PER_EDGE,
    components::{Component, Components},
    system::System,
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::markov::{
        matrix::{Rows, Transitions, advance, row},
        weight::{Weight, dearest},
    },
};

/// The long-run share of each state, for a run from state 0, which leads to all others. It exists
/// for periodic chains too.
pub(in crate::engine::markov) fn long_run<W: Weight>(
    transitions: &Transitions<W>,
    budget: &Budget,
) -> Result<Vec<W>> {
    budget
        .spend((2 * OPERATIONS_PER_EDGE * (transitions.nnz() + 5 * transitions.rows())) as u64)?;
    let (kinds, examples) = kinds(transitions);
    if examples.len() == kinds.len() {
        return settle(transitions, budget);
    }
    let mut lumped = Rows::default();
    for &state in &examples {
        lumped.push(row(transitions, state).map(|(next, weight)| (kinds[next], weight.clone())));
    }
    let mut shares = vec![W::zero(); kinds.len()];
    for (share, &state) in
        settle(&lumped.finish(examples.len()), budget)?.into_iter().zip(&examples)
    {
        shares[state] = share;
    }
    advance(transitions, &shares, budget)
}

/// States with the same row have the same future, and many machines have few distinct rows. Gives
/// the kind of each state, and the first state of each kind.
fn kinds<W: Weight>(transitions: &Transitions<W>) -> (Vec<u32>, Vec<usize>) {
    let (mut examples, mut known) = (Vec::new(), HashTable::<(u64, u32)>::new());
    let hasher = DefaultHashBuilder::default();
    let kind = |state: usize| {
        let own = row(transitions, state);
        let add = |hash: u64, (next, weight): (usize, &W)| {
            hasher.hash_one((hash, next, weight.float().to_bits()))
        };
        let hash = own.clone().fold(0, add);
        let is_same = |&(other, kind): &(u64, u32)| {
            other == hash && row(transitions, examples[kind as usize]).eq(own.clone())
        };
        let entry = known.entry(hash, is_same, |&(hash, _)| hash);
        let kind = entry.or_insert((hash, examples.len() as u32)).get().1;
        if kind as usize == examples.len() {
            examples.push(state);
        }
        kind
    };
    ((0..transitions.rows()).map(kind).collect(), examples)
}

fn settle<W: Weight>(transitions: &Transitions<W>, budget: &Budget) -> Result<Vec<W>> {
    let components = Components::of(transitions);
    let is_closed = |component: &Component| {
        let mut successors = component.states().flat_map(|state| row(transitions, state));
        successors.all(|(next, _)| component.position(next).is_some())
    };
    // With one closed class, it does not matter how a run gets there.
    let is_certain = components.iter().filter(is_closed).count() == 1;
    let mut shares = vec![W::zero(); transitions.rows()];
    let mut arrivals = shares.clone();
    arrivals[0] = W::one();
    for component in components.iter().rev() {
        let arriving = Vec::from_iter(component.states().map(|state| arrivals[state].clone()));
        if is_closed(&component) {
            let exits = vec![W::zero(); arriving.len()];
            let own = System::of(transitions, component, exits).shares(budget)?;
            budget.spend(3 * dearest(&own) * own.len() as u64)?;
            let reached = if is_certain { W::one() } else { W::sum(arriving) };
            let scale = reached / &W::sum(own.iter().cloned());
            component.states().zip(own).for_each(|(state, own)| shares[state] = own * &scale);
        } else if !is_certain {
            let visits = visits(transitions, component, arriving, budget)?;
            for (state, visits) in component.states().zip(visits) {
                let row = row(transitions, state);
                budget.spend(visits.cost() * row.len() as u64)?;
                row.for_each(|(next, weight)| arrivals[next] += visits.times(weight));
            }
        }
    }
    Ok(shares)
}

/// The expected visits to each state of a component that runs enter by `arriving`. They are the
/// long-run shares of a chain in which each run that leaves makes way for a new one.
fn visits<W: Weight>(
    transitions: &Transitions<W>,
    component: Component,
    arriving: Vec<W>,
    budget: &Budget,
) -> Result<Vec<W>> {
    let (mut rows, outside) = (Rows::default(), arriving.len());
    for state in component.states() {
        let place = |next| component.position(next).unwrap_or(outside as u32);
        let others = row(transitions, state).filter(|&(next, _)| next != state);
        rows.push(others.map(|(next, weight)| (place(next), weight.clone())));
    }
    rows.push((0..).zip(arriving).filter(|(_, weight)| !weight.is_zero()));
    let exits = vec![W::zero(); outside + 1];
    let shares = System { transitions: rows.finish(outside + 1), exits }.shares(budget)?;
    Ok(shares[..outside].iter().map(|share| share.clone() / &shares[outside]).collect())
}
