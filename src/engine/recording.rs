//! The table behind the logic that plays a workload.

use std::sync::Arc;

use crate::logic::{Lit, Logic};

/// Says that some nodes are the row of a table that a counter points at. Their gates grow with the
/// table, so an engine does well to look them up. It does not change the meaning of a model.
#[derive(Clone, Debug)]
pub(crate) struct Recording {
    /// Latches, the least significant first. Past the last row, they point at that one.
    pub counter: Vec<Lit>,
    pub columns: Vec<Lit>,
    /// For each 64 columns, their bits in each row.
    pub groups: Arc<[Vec<u64>]>,
}

impl Recording {
    /// The same table in a copy of the logic.
    pub fn through(&self, images: &[Lit]) -> Self {
        let all = |lits: &[Lit]| lits.iter().map(|lit| lit.through(images)).collect();
        Self { counter: all(&self.counter), columns: all(&self.columns), ..self.clone() }
    }

    /// The columns that take gates to compute, each node once, with their places in a row.
    pub fn computed(&self, logic: &Logic) -> Vec<(usize, Lit)> {
        let mut seen = hashbrown::HashSet::new();
        let is_gate = |column: &Lit| logic.nodes()[column.node()].operands().next().is_some();
        let columns = self.columns.iter().copied().enumerate();
        columns.filter(|(_, column)| is_gate(column) && seen.insert(column.node())).collect()
    }

    /// The 64 columns of a `group`, when the counter stands at `count`.
    #[inline]
    pub fn row(&self, group: usize, count: u64) -> u64 {
        let rows = &self.groups[group];
        rows[(count as usize).min(rows.len() - 1)]
    }
}
