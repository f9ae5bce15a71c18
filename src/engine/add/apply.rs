//! Operations on diagrams. Each recurses on variables, of which a table has few.

use super::store::{BOTTOM, Id, ONE, Store, ZERO};
use crate::{diag::Result, num::Ring};

const ADD: u32 = 1;
const MULTIPLY: u32 = 2;
/// Each sum of products is an operation of its own, as its variables are.
pub(super) const FIRST_FREE_OPERATION: u32 = 3;

/// The levels to sum over, in rising order.
pub(super) struct Summed(Vec<u32>);

impl Summed {
    pub fn new(mut levels: Vec<u32>) -> Self {
        levels.sort_unstable();
        Self(levels)
    }
}

impl<R: Ring> Store<'_, R> {
    /// The diagram of a list of entries, given the level and stride of each variable, top first.
    pub fn build(&mut self, strides: &[(u32, usize)], entries: &[R::Value]) -> Result<Id> {
        let Some((&(level, stride), below)) = strides.split_first() else {
            self.step()?;
            return Ok(self.leaf(entries[0].clone()));
        };
        let (low, high) = (self.build(below, entries)?, self.build(below, &entries[stride..])?);
        Ok(self.node(level, low, high))
    }

    /// The inverse of [`Self::build`], into entries that are 0.
    pub fn expand(&self, id: Id, strides: &[(u32, usize)], entries: &mut [R::Value]) {
        match strides.split_first() {
            _ if id == ZERO => {}
            None => entries[0] = self.value(id).clone(),
            Some((&(level, stride), below)) => {
                let [low, high] = self.branches(id, level);
                self.expand(low, below, entries);
                self.expand(high, below, &mut entries[stride..]);
            }
        }
    }

    pub fn add(&mut self, a: Id, b: Id) -> Result<Id> {
        match (a, b) {
            (ZERO, other) | (other, ZERO) => Ok(other),
            _ => self.pointwise(ADD, a, b, R::add, Self::add),
        }
    }

    fn multiply(&mut self, a: Id, b: Id) -> Result<Id> {
        match (a, b) {
            (ZERO, _) | (_, ZERO) => Ok(ZERO),
            (ONE, other) | (other, ONE) => Ok(other),
            _ => self.pointwise(MULTIPLY, a, b, R::multiply, Self::multiply),
        }
    }

    #[inline(always)]
    fn pointwise(
        &mut self,
        operation: u32,
        a: Id,
        b: Id,
        on_values: impl Fn(&R, &R::Value, &R::Value) -> R::Value,
        on_branches: impl Fn(&mut Self, Id, Id) -> Result<Id>,
    ) -> Result<Id> {
        let level = self.level(a).min(self.level(b));
        if level == BOTTOM {
            self.step()?;
            return Ok(self.leaf(on_values(self.ring, self.value(a), self.value(b))));
        }
        self.memoize([operation, a.min(b), a.max(b)], |store| {
            let ([a0, a1], [b0, b1]) = (store.branches(a, level), store.branches(b, level));
            let (low, high) = (on_branches(store, a0, b0)?, on_branches(store, a1, b1)?);
            Ok(store.node(level, low, high))
        })
    }

    /// The product, summed over some variables, without the product itself ever being built.
    pub fn sum_of_products(&mut self, a: Id, b: Id, summed: &Summed) -> Result<Id> {
        self.operations += 1;
        self.sum_below(a, b, &summed.0)
    }

    fn sum_below(&mut self, a: Id, b: Id, summed: &[u32]) -> Result<Id> {
        let Some((&next, later)) = summed.split_first().filter(|_| a != ZERO && b != ZERO) else {
            return self.multiply(a, b);
        };
        let level = self.level(a).min(self.level(b));
        if next < level {
            let half = self.sum_below(a, b, later)?;
            return self.add(half, half);
        }
        self.memoize([self.operations, a.min(b), a.max(b)], |store| {
            let ([a0, a1], [b0, b1]) = (store.branches(a, level), store.branches(b, level));
            let rest = if next == level { later } else { summed };
            let (low, high) = (store.sum_below(a0, b0, rest)?, store.sum_below(a1, b1, rest)?);
            if next == level { store.add(low, high) } else { Ok(store.node(level, low, high)) }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{budget::Budget, num::Floats};

    const STRIDES: [(u32, usize); 2] = [(0, 1), (1, 2)];

    /// Every table of two variables with the values 0, 1 and 2.
    fn all_tables() -> Vec<Vec<f64>> {
        (0..81).map(|code| (0..4).map(|at| f64::from(code / 3u32.pow(at) % 3)).collect()).collect()
    }

    #[test]
    fn operations_agree_with_tables_across_garbage_collections() {
        let budget = Budget::default();
        let mut store = Store::new(&Floats, &budget);
        for x in all_tables() {
            let a = store.build(&STRIDES, &x).unwrap();
            let a = store.protect(a);
            for y in all_tables() {
                store.collect_garbage();
                let b = store.build(&STRIDES, &y).unwrap();
                let sums: Vec<f64> = x.iter().zip(&y).map(|(x, y)| x + y).collect();
                assert_eq!(store.add(a.get(), b).unwrap(), store.build(&STRIDES, &sums).unwrap());
                for mask in 0..4 {
                    let summed =
                        Summed::new((0..2).filter(|level| mask >> level & 1 == 1).collect());
                    let result = store.sum_of_products(a.get(), b, &summed).unwrap();
                    let mut entries = vec![0.0; 4];
                    store.expand(result, &STRIDES, &mut entries);
                    let sum = |at: usize| {
                        (0..4).filter(|k| (k ^ at) & !mask == 0).map(|k| x[k] * y[k]).sum()
                    };
                    assert_eq!(entries, (0..4).map(sum).collect::<Vec<f64>>());
                }
            }
        }
    }

    #[test]
    fn running_out_of_memory_is_an_error() {
        let budget = Budget::default().with_memory(10_000);
        let strides: Vec<_> = (0..12).map(|level| (level, 1 << level)).collect();
        let entries: Vec<f64> = (0..4096).map(f64::from).collect();
        assert!(Store::new(&Floats, &budget).build(&strides, &entries).is_err());
    }
}
