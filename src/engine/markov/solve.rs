//! Absorption probabilities and long-run shares, component by component.

use hashbrown::HashMap;
use sprs::CsMatI;

use super::{
    chain::{Transitions, row},
    components::{Component, Components},
    eliminate::{Elimination, Row},
    step::gather,
    weight::Weight,
};
use crate::{
    budget::Budget,
    diag::{Error, Result},
    num::Number,
};

/// Components up to this size are solved directly, without a try at iteration.
const SMALL: usize = 200;
/// An iteration ends when its upper bounds are this close to its lower bounds, relatively.
const TOLERANCE: f64 = 1e-13;
/// An iteration that has not ended by then gives way to the direct method.
const MOST_SWEEPS: usize = 3000;

/// The transitions within a component, without loops; and the probability of leaving it.
fn restrict<W: Weight>(
    transitions: &Transitions<W>,
    component: Component,
    ending: impl Fn(usize) -> W,
) -> (Vec<Row<W>>, Vec<W>) {
    let split = |&state: &u32| {
        let (mut inside, mut exit) = (Row::new(), ending(state as usize));
        for (next, weight) in
            row(transitions, state as usize).filter(|&(next, _)| next != state as usize)
        {
            match component.position(next) {
                Some(at) => inside.push((at as u32, weight.clone())),
                None => exit += weight.clone(),
            }
        }
        inside.sort_unstable_by_key(|&(at, _)| at);
        (inside, exit)
    };
    component.states.iter().map(split).unzip()
}

/// From each state, the probability that a run ends by a hit. In each cycle a run goes on by
/// `transitions`, or ends by one of `hits` and `misses`.
pub(super) fn absorption<W: Weight>(
    transitions: &Transitions<W>,
    hits: &[W],
    misses: &[W],
    budget: &Budget,
) -> Result<Vec<W>> {
    budget.spend((W::COST + 20) * (transitions.nnz() + 10 * hits.len()) as u64)?;
    let mut values = vec![W::zero(); hits.len()];
    for component in Components::of(transitions).iter() {
        // The component's own values are still 0, so this counts only the ways out.
        let gain = |&state: &u32| {
            let onward =
                row(transitions, state as usize).map(|(next, weight)| values[next].times(weight));
            W::sum(onward) + hits[state as usize].clone()
        };
        let gains: Vec<W> = component.states.iter().map(gain).collect();
        if gains.iter().all(W::is_zero) {
            continue;
        }
        let (rows, exits) =
            restrict(transitions, component, |state| hits[state].clone() + misses[state].clone());
        let solved = match &gains[..] {
            [only] => vec![only.clone() / &exits[0]],
            _ => match iterate(&rows, &exits, &gains, budget)? {
                Some(solved) => solved,
                None => Elimination::new(rows, exits, budget)?.totals(gains),
            },
        };
        component
            .states
            .iter()
            .zip(solved)
            .for_each(|(&state, value)| values[state as usize] = value);
    }
    Ok(values)
}

/// Gauss–Seidel sweeps that raise a lower bound, and lower the probability of the runs that it has
/// not yet followed to their end. The two add up to an upper bound.
fn iterate<W: Weight>(
    rows: &[Row<W>],
    exits: &[W],
    gains: &[W],
    budget: &Budget,
) -> Result<Option<Vec<W>>> {
    if rows.len() <= SMALL || gains[0].as_float().is_none() {
        return Ok(None);
    }
    let float = |weight: &W| weight.as_float().unwrap_or(f64::NAN);
    let (mut edges, mut steps) = (Vec::new(), Vec::new());
    for ((row, exit), gain) in rows.iter().zip(exits).zip(gains) {
        let leaving = float(exit) + row.iter().map(|(_, weight)| float(weight)).sum::<f64>();
        edges.extend(row.iter().map(|(next, weight)| (*next, float(weight) / leaving)));
        steps.push((row.len(), float(gain) / leaving));
    }
    let mut bounds = vec![[0.0, 1.0]; rows.len()];
    for _ in 0..MOST_SWEEPS {
        budget.spend(2 * (edges.len() + steps.len()) as u64)?;
        let (mut edges, mut settled) = (edges.iter(), true);
        for (state, &(count, gain)) in steps.iter().enumerate() {
            let [low, open] =
                edges.by_ref().take(count).fold([gain, 0.0], |[low, open], &(next, weight)| {
                    let [next_low, next_open] = bounds[next as usize];
                    [low + weight * next_low, open + weight * next_open]
                });
            bounds[state] = [low, open];
            settled &= open <= TOLERANCE * low;
        }
        if settled {
            return Ok(Some(
                bounds.into_iter().map(|[low, _]| W::of(&Number::from(low))).collect(),
            ));
        }
    }
    Ok(None)
}

/// The long-run share of each state, for a run from state 0. It exists for periodic chains too.
pub(super) fn long_run<W: Weight>(transitions: &Transitions<W>, budget: &Budget) -> Result<Vec<W>> {
    // States with the same row have the same future, and many machines have few distinct rows.
    let (mut kinds, mut examples) = (Vec::new(), Vec::<usize>::new());
    let mut by_successors = HashMap::<&[u32], Vec<usize>>::new();
    for state in 0..transitions.rows() {
        let candidates = by_successors
            .entry(&transitions.indices()[transitions.indptr().outer_inds_sz(state)])
            .or_default();
        let mut recent = candidates.iter().rev().take(16);
        let same = recent
            .find(|&&kind| row(transitions, examples[kind]).eq(row(transitions, state)))
            .copied();
        kinds.push(same.unwrap_or_else(|| {
            candidates.push(examples.len());
            examples.push(state);
            examples.len() - 1
        }));
    }
    let (mut starts, mut columns, mut weights) = (vec![0], Vec::new(), Vec::new());
    for &state in &examples {
        let mut merged: Row<W> = row(transitions, state)
            .map(|(next, weight)| (kinds[next] as u32, weight.clone()))
            .collect();
        gather(&mut merged);
        columns.extend(merged.iter().map(|&(kind, _)| kind));
        weights.extend(merged.into_iter().map(|(_, weight)| weight));
        starts.push(columns.len());
    }
    let lumped = CsMatI::new((examples.len(), examples.len()), starts, columns, weights);
    let mut shares = vec![W::zero(); transitions.rows()];
    for (&state, share) in examples.iter().zip(settle(&lumped, budget)?) {
        row(transitions, state).for_each(|(next, weight)| shares[next] += share.times(weight));
    }
    match shares.iter().all(|share| share.as_float().is_none_or(f64::is_finite)) {
        true => Ok(shares),
        false => Err(Error::limit("the shares of its states span more than a float can hold")),
    }
}

fn settle<W: Weight>(transitions: &Transitions<W>, budget: &Budget) -> Result<Vec<W>> {
    let mut shares = vec![W::zero(); transitions.rows()];
    let mut arrivals = shares.clone();
    arrivals[0] = W::one();
    for component in Components::of(transitions).iter().rev() {
        let states = || component.states.iter().map(|&state| state as usize);
        let (rows, exits) = restrict(transitions, component, |_| W::zero());
        let closed = exits.iter().all(W::is_zero);
        let elimination = Elimination::new(rows, exits, budget)?;
        let arriving: Vec<W> = states().map(|state| arrivals[state].clone()).collect();
        if closed {
            let visits = elimination.visits(vec![W::zero(); arriving.len()]);
            let scale = W::sum(arriving) / &W::sum(visits.iter().cloned());
            states().zip(visits).for_each(|(state, visits)| shares[state] = visits * &scale);
        } else {
            for (state, visits) in states().zip(elimination.visits(arriving)) {
                row(transitions, state)
                    .for_each(|(next, weight)| arrivals[next] += visits.times(weight));
            }
        }
    }
    Ok(shares)
}
