//! The arithmetic that the engines' inner loops are generic over.

mod integer;
mod modular;

use std::hash::{Hash, Hasher};

pub(crate) use integer::{IntegerPolynomial, IntegerPolynomials, Powers};
pub(crate) use modular::{Modular, Reconstruction};

/// A commutative ring. The ring is a value, because it may hold a modulus or a highest degree.
pub(crate) trait Ring: Sync {
    type Value: Clone + PartialEq + Send + Sync;
    /// A sum of products, which need not be reduced until it is complete. Where values are cheap,
    /// it holds [`LONGEST_SUM`] at most.
    type Sum: Clone;

    /// Whether values are plain numbers that cost about a nanosecond to multiply.
    const CHEAP: bool;

    fn zero(&self) -> Self::Value;
    fn one(&self) -> Self::Value;
    fn add(&self, a: &Self::Value, b: &Self::Value) -> Self::Value;
    fn hash(&self, value: &Self::Value, state: &mut impl Hasher);

    fn empty_sum(&self) -> Self::Sum;
    fn add_product(&self, sum: &mut Self::Sum, a: &Self::Value, b: &Self::Value);
    fn total(&self, sum: Self::Sum) -> Self::Value;

    fn multiply(&self, a: &Self::Value, b: &Self::Value) -> Self::Value {
        let mut sum = self.empty_sum();
        self.add_product(&mut sum, a, b);
        self.total(sum)
    }
}

pub(crate) const LONGEST_SUM: usize = 256;

pub(crate) struct Floats;

impl Ring for Floats {
    type Value = f64;
    type Sum = f64;

    const CHEAP: bool = true;

    #[inline(always)]
    fn zero(&self) -> f64 {
        0.0
    }

    fn one(&self) -> f64 {
        1.0
    }

    #[inline(always)]
    fn add(&self, a: &f64, b: &f64) -> f64 {
        a + b
    }

    fn hash(&self, value: &f64, state: &mut impl Hasher) {
        value.to_bits().hash(state);
    }

    #[inline(always)]
    fn empty_sum(&self) -> f64 {
        0.0
    }

    /// Not fused, so that every instruction set gives the same digits.
    #[inline(always)]
    fn add_product(&self, sum: &mut f64, a: &f64, b: &f64) {
        *sum += a * b;
    }

    #[inline(always)]
    fn total(&self, sum: f64) -> f64 {
        sum
    }
}
