//! The states that a machine can reach, and the matrix of its transitions.

use indexmap::IndexSet;
use rayon::prelude::*;
use sprs::CsMatI;

use super::{
    step::{Fate, State, Step},
    weight::Weight,
};
use crate::{budget::Budget, diag::Result};

pub(super) type States = IndexSet<State, hashbrown::DefaultHashBuilder>;
/// Rows are the states left and columns the states reached. A row may sum to less than 1.
pub(super) type Transitions<W> = CsMatI<W, u32, usize>;

/// So many states are stepped between two merges into the chain.
const BATCH: usize = 1 << 14;
/// With its place in the index, and in the solver's arrays.
const BYTES_PER_STATE: usize = 160;

pub(super) struct Chain<W> {
    pub states: States,
    pub transitions: Transitions<W>,
    /// For each mark of the step, its probability in each state.
    pub marks: Vec<Vec<W>>,
}

/// The fate of each state, on all cores.
pub(super) fn fates<W: Weight>(
    step: &Step,
    states: &[State],
    budget: &Budget,
) -> Result<Vec<Fate<W>>> {
    let parts =
        states.par_chunks(states.len().div_ceil(16).max(1)).map(|part| step.fates(part, budget));
    Ok(parts.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

impl<W: Weight> Chain<W> {
    /// Steps all that lie fewer than `depth` cycles from `states`. Any others get empty rows.
    pub fn explore(step: &Step, mut states: States, depth: u64, budget: &Budget) -> Result<Self> {
        let (mut starts, mut columns, mut weights) = (vec![0], Vec::new(), Vec::new());
        let mut marks = vec![Vec::new(); step.marks.len()];
        let (mut level, mut level_end) = (0, states.len());
        let mut row = Vec::new();
        while level < depth && starts.len() <= level_end {
            let done = starts.len() - 1;
            let batch: Vec<State> =
                states[done..level_end.min(done + BATCH)].iter().copied().collect();
            let edges = columns.len();
            for fate in fates::<W>(step, &batch, budget)? {
                row.extend(
                    fate.next
                        .into_iter()
                        .map(|(state, weight)| (states.insert_full(state).0 as u32, weight)),
                );
                row.sort_unstable_by_key(|&(column, _)| column);
                for (column, weight) in row.drain(..) {
                    columns.push(column);
                    weights.push(weight);
                }
                starts.push(columns.len());
                marks.iter_mut().zip(fate.marks).for_each(|(all, mark)| all.push(mark));
            }
            budget.spend(50 * (columns.len() - edges + batch.len()) as u64)?;
            let entry = size_of::<W>() * if size_of::<W>() > 8 { 3 } else { 1 };
            let bytes = states.len() * (BYTES_PER_STATE + marks.len() * entry)
                + 3 * columns.len() * (4 + entry);
            budget.fit(bytes as f64, "its chain")?;
            if starts.len() > level_end {
                (level, level_end) = (level + 1, states.len());
            }
        }
        starts.resize(states.len() + 1, columns.len());
        marks.iter_mut().for_each(|all| all.resize(states.len(), W::zero()));
        let transitions = CsMatI::new((states.len(), states.len()), starts, columns, weights);
        Ok(Self { states, transitions, marks })
    }

    /// The distribution over the states one cycle after `shares`.
    pub fn advance(&self, shares: &[W], budget: &Budget) -> Result<Vec<W>> {
        budget.spend(W::COST * (self.transitions.nnz() + shares.len() + 20) as u64)?;
        let mut later = vec![W::zero(); shares.len()];
        for (state, share) in shares.iter().enumerate().filter(|(_, share)| !share.is_zero()) {
            row(&self.transitions, state)
                .for_each(|(next, weight)| later[next] += share.times(weight));
        }
        Ok(later)
    }
}

/// The states that follow `state`, with their weights.
pub(super) fn row<W>(
    transitions: &Transitions<W>,
    state: usize,
) -> impl Iterator<Item = (usize, &W)> + Clone {
    let range = transitions.indptr().outer_inds_sz(state);
    transitions.indices()[range.clone()]
        .iter()
        .map(|&next| next as usize)
        .zip(&transitions.data()[range])
}

pub(super) fn dot<W: Weight>(a: &[W], b: &[W]) -> W {
    W::sum(a.iter().zip(b).map(|(a, b)| a.times(b)))
}
