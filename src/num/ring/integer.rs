//! Polynomials with integer coefficients. With a common denominator kept aside they stand for
//! rationals too, and no step needs a greatest common divisor.

use std::hash::{Hash, Hasher};

use num_bigint::BigInt;
use num_traits::{One, Zero};
use smallvec::SmallVec;

use super::Ring;

/// Each numbered unknown with its power, which is not 0, in rising order of unknowns.
pub(crate) type Powers = SmallVec<[(u32, u32); 2]>;

/// Terms in rising order of their powers. No coefficient is 0.
pub(crate) type IntegerPolynomial = Vec<(Powers, BigInt)>;

/// The polynomials, without their terms above a total degree.
pub(crate) struct IntegerPolynomials {
    pub highest_degree: u32,
}

impl Ring for IntegerPolynomials {
    type Value = IntegerPolynomial;
    type Sum = hashbrown::HashMap<Powers, BigInt>;

    const CHEAP: bool = false;

    fn zero(&self) -> Self::Value {
        Vec::new()
    }

    fn one(&self) -> Self::Value {
        vec![(Powers::new(), BigInt::one())]
    }

    fn add(&self, a: &Self::Value, b: &Self::Value) -> Self::Value {
        let mut sum: Self::Sum = a.iter().cloned().collect();
        b.iter().for_each(|(powers, coefficient)| {
            *sum.entry(powers.clone()).or_default() += coefficient
        });
        self.total(sum)
    }

    fn hash(&self, value: &Self::Value, state: &mut impl Hasher) {
        value.hash(state);
    }

    fn empty_sum(&self) -> Self::Sum {
        Self::Sum::new()
    }

    fn add_product(&self, sum: &mut Self::Sum, a: &Self::Value, b: &Self::Value) {
        let degree = |powers: &Powers| powers.iter().map(|&(_, power)| power).sum::<u32>();
        for (left, x) in a {
            let Some(room) = self.highest_degree.checked_sub(degree(left)) else { continue };
            for (right, y) in b.iter().filter(|(right, _)| degree(right) <= room) {
                *sum.entry(product(left, right)).or_default() += x * y;
            }
        }
    }

    fn total(&self, sum: Self::Sum) -> Self::Value {
        let mut terms: Self::Value =
            sum.into_iter().filter(|(_, coefficient)| !coefficient.is_zero()).collect();
        terms.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        terms
    }
}

fn product(left: &Powers, right: &Powers) -> Powers {
    let mut powers = left.clone();
    for &(unknown, power) in right {
        match powers.binary_search_by_key(&unknown, |&(unknown, _)| unknown) {
            Ok(at) => powers[at].1 += power,
            Err(at) => powers.insert(at, (unknown, power)),
        }
    }
    powers
}
