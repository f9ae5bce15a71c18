//! What an engine supplies to have a contraction tree run: a way to hold and combine tables.

use super::network::Var;
use crate::{budget::Budget, diag::Result, num::Ring};

/// An engine that eliminates variables, in any ring.
pub(crate) trait Backend: Sync {
    /// Whether it needs the tree sliced to stay within memory.
    const SLICES: bool;

    type Tables<'a, R: Ring + 'a>: Tables<Value = R::Value>;

    /// `levels` gives each variable's place in an order in which they are summed out last first.
    fn tables<'a, R: Ring>(
        &self,
        ring: &'a R,
        levels: &'a [u32],
        budget: &'a Budget,
    ) -> Self::Tables<'a, R>;
}

/// Functions from binary variables to values. In a list of entries, the first variable of the
/// scope is the least significant bit of the index.
pub(crate) trait Tables {
    type Value: Clone;
    type Table;

    fn table(&mut self, scope: &[Var], entries: Vec<Self::Value>) -> Result<Self::Table>;

    /// The product, summed over the variables outside `scope`, which both tables have.
    fn contract(&mut self, a: &Self::Table, b: &Self::Table, scope: &[Var]) -> Result<Self::Table>;

    /// The sum of two tables that were made by the same steps from tables of the same scopes.
    fn add(&mut self, a: &Self::Table, b: &Self::Table) -> Result<Self::Table>;

    fn entries(&mut self, table: &Self::Table, scope: &[Var]) -> Vec<Self::Value>;

    /// Takes back a table that is no longer needed.
    fn release(&mut self, table: Self::Table) {
        drop(table);
    }
}
