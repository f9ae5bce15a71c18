//! The numbers that a chain is solved in.

use std::ops::{AddAssign, Div, Mul};

use num_rational::BigRational;
use num_traits::{One, Zero};

use crate::num::Number;

/// A probability, or an expected count. Nothing is ever subtracted, so floats keep their digits.
pub(super) trait Weight:
    Clone
    + PartialEq
    + Zero
    + One
    + AddAssign
    + Send
    + Sync
    + Into<Number>
    + for<'a> Mul<&'a Self, Output = Self>
    + for<'a> Div<&'a Self, Output = Self>
{
    /// The operations that one multiplication takes.
    const COST: u64;

    fn of(number: &Number) -> Self;

    /// The value, if it is a float, on which an iteration can converge.
    fn as_float(&self) -> Option<f64>;

    fn times(&self, other: &Self) -> Self {
        self.clone() * other
    }

    fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        terms.into_iter().fold(Self::zero(), |sum, term| sum + term)
    }
}

impl Weight for f64 {
    const COST: u64 = 2;

    fn of(number: &Number) -> Self {
        number.value()
    }

    fn as_float(&self) -> Option<f64> {
        Some(*self)
    }
}

impl Weight for BigRational {
    const COST: u64 = 2000;

    fn of(number: &Number) -> Self {
        number.to_rational().unwrap_or_default()
    }

    fn as_float(&self) -> Option<f64> {
        None
    }
}
