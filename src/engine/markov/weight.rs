//! The numbers that a chain is solved in.

use std::ops::{AddAssign, Div, Mul};

use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};

use crate::num::Number;

/// A probability, or an expected count. Nothing is ever subtracted, so floats keep their digits.
pub(super) trait Weight:
    Clone
    + Default
    + PartialEq
    + PartialOrd
    + Zero
    + One
    + AddAssign
    + Send
    + Sync
    + Into<Number>
    + for<'a> Mul<&'a Self, Output = Self>
    + for<'a> Div<&'a Self, Output = Self>
{
    const EXACT: bool;

    fn of(number: &Number) -> Self;

    fn count(count: u32) -> Self;

    fn from_float(float: f64) -> Self;

    /// The nearest float, which may be 0 or infinite where the weight is not.
    fn float(&self) -> f64;

    /// The value of an exact weight.
    fn fraction(&self) -> Option<&BigRational>;

    /// The operations that it takes to multiply by it and add.
    fn cost(&self) -> u64;

    fn bytes(&self) -> usize;

    fn times(&self, other: &Self) -> Self {
        self.clone() * other
    }

    fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        terms.into_iter().fold(Self::zero(), |sum, term| sum + term)
    }

    fn dot(a: &[Self], b: &[Self]) -> Self {
        Self::sum(a.iter().zip(b).map(|(a, b)| a.times(b)))
    }
}

/// The [`Weight::cost`] of the costliest of `weights`.
pub(super) fn dearest<'a, W: Weight + 'a>(weights: impl IntoIterator<Item = &'a W>) -> u64 {
    let exact = W::EXACT.then(|| weights.into_iter().map(W::cost).max());
    exact.flatten().unwrap_or_else(|| W::one().cost())
}

/// Sorts by key, and adds up the weights of equal keys.
pub(super) fn gather<K: Ord + Copy, W: Weight>(entries: &mut Vec<(K, W)>) {
    entries.sort_by_key(|&(key, _)| key);
    entries.dedup_by(|later, earlier| {
        let same = later.0 == earlier.0;
        if same {
            earlier.1 += std::mem::take(&mut later.1);
        }
        same
    });
}

impl Weight for BigRational {
    const EXACT: bool = true;

    fn of(number: &Number) -> Self {
        number.to_rational().unwrap_or_default()
    }

    fn count(count: u32) -> Self {
        Self::from_integer(count.into())
    }

    fn from_float(float: f64) -> Self {
        Self::from_float(float).unwrap_or_default()
    }

    fn float(&self) -> f64 {
        self.to_f64().unwrap_or(f64::NAN)
    }

    fn fraction(&self) -> Option<&BigRational> {
        Some(self)
    }

    /// Reducing to lowest terms takes quadratic time.
    fn cost(&self) -> u64 {
        let bits = self.numer().bits().max(self.denom().bits());
        500 + 40 * bits + bits * bits / 40
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + 32 + ((self.numer().bits() + self.denom().bits()) / 8) as usize
    }
}
