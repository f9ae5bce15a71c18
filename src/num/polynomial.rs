//! Polynomials in named unknowns, with rational coefficients.

use std::{collections::BTreeMap, sync::Arc};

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
        Self::from_terms(self.terms().flat_map(|(left, a)| {
            other.terms().map(move |(right, b)| (product(left, right), a * b))
        }))
    }
}

pub(super) fn degree(monomial: &[(Arc<str>, u32)]) -> u32 {
    monomial.iter().map(|(_, power)| power).sum()
}

fn product(left: &Monomial, right: &Monomial) -> Monomial {
    let mut powers = BTreeMap::<Arc<str>, u32>::new();
    for (name, power) in left.iter().chain(right) {
        *powers.entry(Arc::clone(name)).or_default() += power;
    }
    powers.into_iter().collect()
}
