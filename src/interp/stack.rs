//! Room for recursion, on whichever thread the interpreter runs.

use super::Interpreter;
use crate::diag::{Error, Result};

/// The most expressions and blocks under evaluation at once. A call takes about three.
const DEEPEST: usize = 50_000;

/// Runs `work` with enough stack for a query, on a new segment if this one is running out.
pub(super) fn with_room<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 8 << 20, work)
}

impl Interpreter {
    /// Runs one more level of the script's nesting or recursion.
    pub(super) fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= DEEPEST {
            return Err(Error::limit("the recursion is too deep")
                .hint("check that it has a case that ends it, or use a `for` loop"));
        }
        self.depth += 1;
        let result = with_room(|| work(self));
        self.depth -= 1;
        result
    }
}
