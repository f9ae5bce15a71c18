//! Sparse matrices of transitions.

use sprs::CsMatI;

use super::weight::{Weight, dearest, gather};
use crate::{budget::Budget, diag::Result};

/// Rows are the states left and columns the states reached. A row may sum to less than 1.
pub(super) type Transitions<W> = CsMatI<W, u32, usize>;

/// A matrix in the making.
#[derive(Default)]
pub(super) struct Rows<W> {
    ends: Vec<usize>,
    columns: Vec<u32>,
    weights: Vec<W>,
    spare: Vec<(u32, W)>,
}

impl<W: Weight> Rows<W> {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    pub fn bytes_per_entry(&self) -> usize {
        size_of::<u32>() + self.weights.last().map_or(0, W::bytes)
    }

    /// Adds a row, whose entries may come in any order and more than once.
    pub fn push(&mut self, entries: impl IntoIterator<Item = (u32, W)>) {
        self.spare.extend(entries);
        gather(&mut self.spare);
        for (column, weight) in self.spare.drain(..) {
            self.columns.push(column);
            self.weights.push(weight);
        }
        self.ends.push(self.columns.len());
    }

    pub fn append(&mut self, mut later: Self) {
        self.ends.extend(later.ends.iter().map(|end| end + self.columns.len()));
        self.columns.append(&mut later.columns);
        self.weights.append(&mut later.weights);
    }

    /// The square matrix of this size. Any rows that are missing are empty.
    pub fn finish(mut self, size: usize) -> Transitions<W> {
        self.ends.resize(size, self.columns.len());
        self.ends.insert(0, 0);
        CsMatI::new((size, size), self.ends, self.columns, self.weights)
    }
}

/// The states that follow `state`, with their weights.
#[inline]
pub(super) fn row<W>(
    transitions: &Transitions<W>,
    state: usize,
) -> impl ExactSizeIterator<Item = (usize, &W)> + Clone {
    let range = transitions.indptr().outer_inds_sz(state);
    let columns = transitions.indices()[range.clone()].iter();
    columns.map(|&next| next as usize).zip(&transitions.data()[range])
}

/// The expected value, one cycle after `state`, of `values`.
#[inline]
pub(super) fn expect<W: Weight>(transitions: &Transitions<W>, state: usize, values: &[W]) -> W {
    W::sum(row(transitions, state).map(|(next, weight)| values[next].times(weight)))
}

/// Charges for one product of the matrix with `vector`.
pub(super) fn charge<W: Weight>(
    transitions: &Transitions<W>,
    vector: &[W],
    budget: &Budget,
) -> Result<()> {
    let products = (transitions.nnz() + 3 * vector.len() + 20) as u64;
    budget.spend(dearest(vector).saturating_mul(products))
}

/// The distribution over the states one cycle after `shares`.
pub(super) fn advance<W: Weight>(
    transitions: &Transitions<W>,
    shares: &[W],
    budget: &Budget,
) -> Result<Vec<W>> {
    charge(transitions, shares, budget)?;
    let mut later = vec![W::zero(); shares.len()];
    for (state, share) in shares.iter().enumerate().filter(|(_, share)| !share.is_zero()) {
        row(transitions, state).for_each(|(next, weight)| later[next] += share.times(weight));
    }
    Ok(later)
}
