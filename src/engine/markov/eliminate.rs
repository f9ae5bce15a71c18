//! Solving one component directly, by removing its states one at a time (Grassmann, Taksar and
//! Heyman 1985). A pivot is the sum of the ways out of a state, never 1 minus the way to stay.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::weight::Weight;
use crate::{budget::Budget, diag::Result};

/// Weights by state, in rising order of states.
pub(super) type Row<W> = Vec<(u32, W)>;

/// The states in the order removed.
pub(super) struct Elimination<W>(Vec<Pivot<W>>);

struct Pivot<W> {
    state: usize,
    /// The probability of leaving it for a state not yet removed, or for the outside.
    leaving: W,
    to: Row<W>,
    from: Row<W>,
}

impl<W: Weight> Elimination<W> {
    /// `rows` hold the transitions between distinct states, and `exits` those out of the component.
    pub fn new(mut rows: Vec<Row<W>>, mut exits: Vec<W>, budget: &Budget) -> Result<Self> {
        let mut sources = vec![Vec::new(); rows.len()];
        for (row, state) in rows.iter().zip(0..) {
            row.iter().for_each(|&(next, _)| sources[next as usize].push(state));
        }
        let mut entering: Vec<usize> = sources.iter().map(Vec::len).collect();
        let mut entries: usize = entering.iter().sum();
        // The state that adds the fewest entries goes first. A stale key is corrected when it is met.
        let mut queue: BinaryHeap<_> =
            (0..rows.len()).map(|s| Reverse((entering[s] * rows[s].len(), s))).collect();
        let mut removed = vec![false; rows.len()];
        let (mut pivots, mut merged) = (Vec::with_capacity(rows.len()), Vec::new());
        while let Some(Reverse((key, state))) = queue.pop() {
            let fill = entering[state] * rows[state].len();
            if removed[state] {
                continue;
            } else if fill > key {
                queue.push(Reverse((fill, state)));
                continue;
            }
            removed[state] = true;
            let to = std::mem::take(&mut rows[state]);
            let leaving =
                exits[state].clone() + W::sum(to.iter().map(|(_, weight)| weight.clone()));
            let (mut from, mut work) = (Row::new(), 0);
            for source in std::mem::take(&mut sources[state]) {
                let row = &mut rows[source as usize];
                let Ok(at) = row.binary_search_by_key(&(state as u32), |&(next, _)| next) else {
                    continue;
                };
                let weight = row.remove(at).1;
                let share = weight.clone() / &leaving;
                work += row.len() + to.len() + 20;
                add_scaled(row, &to, &share, source, &mut merged, |next| {
                    sources[next].push(source);
                    (entering[next], entries) = (entering[next] + 1, entries + 1);
                });
                let through = share * &exits[state];
                exits[source as usize] += through;
                from.push((source, weight));
            }
            for next in to.iter().map(|&(next, _)| next as usize) {
                entering[next] -= 1;
                queue.push(Reverse((entering[next] * rows[next].len(), next)));
            }
            budget.spend(W::COST * work as u64 + 50 * to.len() as u64)?;
            budget.fit((entries * 3 * size_of::<(u32, W)>()) as f64, "solving its chain")?;
            pivots.push(Pivot { state, leaving, to, from });
        }
        Ok(Self(pivots))
    }

    /// The expected total, from each state, of `gains` that are collected on every visit.
    pub fn totals(&self, gains: Vec<W>) -> Vec<W> {
        self.substitute(gains, |pivot| [&pivot.from, &pivot.to])
    }

    /// The expected visits to each state, for runs that arrive with these weights. If the component
    /// has no exit, there must be no arrivals, and the result is the visits per visit to one state.
    pub fn visits(&self, arrivals: Vec<W>) -> Vec<W> {
        self.substitute(arrivals, |pivot| [&pivot.to, &pivot.from])
    }

    fn substitute(&self, mut values: Vec<W>, sides: impl Fn(&Pivot<W>) -> [&Row<W>; 2]) -> Vec<W> {
        for pivot in self.0.iter().filter(|pivot| !pivot.leaving.is_zero()) {
            let share = values[pivot.state].clone() / &pivot.leaving;
            sides(pivot)[0]
                .iter()
                .for_each(|(other, weight)| values[*other as usize] += share.times(weight));
        }
        for pivot in self.0.iter().rev() {
            let others =
                sides(pivot)[1].iter().map(|(other, weight)| values[*other as usize].times(weight));
            let sum = W::sum(others) + values[pivot.state].clone();
            values[pivot.state] =
                if pivot.leaving.is_zero() { W::one() } else { sum / &pivot.leaving };
        }
        values
    }
}

/// Adds `scale` times `other` to the row of the state `own`, leaving out a loop on that state.
fn add_scaled<W: Weight>(
    row: &mut Row<W>,
    other: &Row<W>,
    scale: &W,
    own: u32,
    spare: &mut Row<W>,
    mut on_new: impl FnMut(usize),
) {
    let mut old = row.drain(..).peekable();
    for (state, weight) in other.iter().filter(|(state, _)| *state != own) {
        spare.extend(std::iter::from_fn(|| old.next_if(|(earlier, _)| earlier < state)));
        let present = old.next_if(|(same, _)| same == state).map(|(_, weight)| weight);
        if present.is_none() {
            on_new(*state as usize);
        }
        spare.push((*state, scale.times(weight) + present.unwrap_or_else(W::zero)));
    }
    spare.extend(old);
    row.append(spare);
}
