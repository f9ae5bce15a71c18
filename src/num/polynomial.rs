//! Polynomials in named unknowns, with rational coefficients.

use std::{collections::BTreeMap, sync::Arc};

use itertools::Itertools;
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Zero};

/// A product of powers of unknowns, sorted by name. No power is 0.
pub(crate) type Monomial = Vec<(Arc<str>, u32)>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Polynomial {
    /// No coefficient is 0.
    terms: BTreeMap<Monomial, BigRational>,
}

impl Polynomial {
    pub fn constant(value: BigRational) -> Self {
        Self::from_terms([(Monomial::new(), value)])
    }

    pub fn unknown(name: &str) -> Self {
        Self::from_terms([(vec![(name.into(), 1)], BigRational::one())])
    }

    /// The sum of the terms, which may repeat a monomial.
    pub fn from_terms(terms: impl IntoIterator<Item = (Monomial, BigRational)>) -> Self {
        let mut sum = BTreeMap::<Monomial, BigRational>::new();
        for (monomial, coefficient) in terms {
            *sum.entry(monomial).or_insert_with(BigRational::zero) += coefficient;
        }
        sum.retain(|_, coefficient| !coefficient.is_zero());
        Self { terms: sum }
    }

    pub fn terms(&self) -> impl ExactSizeIterator<Item = (&Monomial, &BigRational)> + Clone {
        self.terms.iter()
    }

    /// The value, if no unknown is left.
    pub fn as_constant(&self) -> Option<BigRational> {
        let constant = || self.terms.values().sum();
        self.terms.keys().all(Vec::is_empty).then(constant)
    }

    /// The highest total degree of a term.
    pub fn degree(&self) -> u32 {
        self.terms.keys().map(|monomial| degree(monomial)).max().unwrap_or(0)
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self::from_terms(self.terms().chain(other.terms()).map(|(m, c)| (m.clone(), c.clone())))
    }

    pub fn times(&self, other: &Self) -> Self {
        // In whole numbers, since each step with fractions would take a gcd.
        let ((left, below_left), (right, below_right)) = (self.cleared(), other.cleared());
        let mut sums = BTreeMap::<Monomial, BigInt>::new();
        for ((first, a), (second, b)) in left.iter().cartesian_product(&right) {
            *sums.entry(product(first, second)).or_default() += a * b;
        }
        let denominator = below_left * below_right;
        let over = |sum| match denominator.is_one() {
            true => BigRational::from_integer(sum),
            false => BigRational::new(sum, denominator.clone()),
        };
        let terms = sums.into_iter().filter(|(_, sum)| !sum.is_zero());
        Self { terms: terms.map(|(monomial, sum)| (monomial, over(sum))).collect() }
    }

    /// The least common denominator of the coefficients.
    pub fn denominator(&self) -> BigInt {
        let below = self.terms.values().map(BigRational::denom).dedup();
        below.fold(BigInt::one(), |all, own| all.lcm(own))
    }

    /// The terms with whole coefficients, and what to divide them by.
    fn cleared(&self) -> (Vec<(&Monomial, BigInt)>, BigInt) {
        let denominator = self.denominator();
        let whole = |c: &BigRational| c.numer() * (&denominator / c.denom());
        (self.terms().map(|(monomial, c)| (monomial, whole(c))).collect(), denominator)
    }
}

pub(super) fn degree(monomial: &[(Arc<str>, u32)]) -> u32 {
    monomial.iter().map(|(_, power)| power).sum()
}

fn product(left: &Monomial, right: &Monomial) -> Monomial {
    let powers = left.iter().merge(right).cloned();
    powers.coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1 + b.1)) } else { Err((a, b)) }).collect()
}
