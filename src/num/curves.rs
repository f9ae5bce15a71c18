//! Polynomials as curves: slopes, crossings and least-squares fits.

use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::{Method, Number, Polynomial, polynomial};
use crate::{
    budget::Budget,
    diag::{Error, Result, count},
};

/// A root is narrowed down to this many bits of its own size.
const ROOT_BITS: usize = 60;

impl Polynomial {
    /// The one symbol of the polynomial; `None` for a constant. Fails if it has several.
    pub fn only_symbol(&self) -> Result<Option<&Arc<str>>> {
        let mut symbols = self.terms().flat_map(|(monomial, _)| monomial).map(|(name, _)| name);
        let first = symbols.next();
        match first.zip(symbols.find(|&name| Some(name) != first)) {
            Some((a, b)) => Err(Error::invalid(format!(
                "this polynomial has more than one symbol: `{a}` and `{b}`"
            ))
            .hint("`substitute` values for all but one")),
            None => Ok(first),
        }
    }

    /// The coefficients of a polynomial in one symbol, the constant term first.
    pub fn coefficients(&self) -> Result<Vec<BigRational>> {
        self.only_symbol()?;
        let mut all = vec![BigRational::zero(); self.degree() as usize + 1];
        self.terms().for_each(|(monomial, value)| {
            all[polynomial::degree(monomial) as usize] = value.clone()
        });
        Ok(all)
    }

    /// The value of a polynomial in one symbol. It is not reduced, which would take longer than the rest.
    pub fn at(&self, x: &BigRational, budget: &Budget) -> Result<BigRational> {
        let (common, mut top, mut scale) = (self.denominator(), BigInt::zero(), BigInt::one());
        for coefficient in self.coefficients()?.iter().rev() {
            budget.poll()?;
            top = top * x.numer() + coefficient.numer() * (&common / coefficient.denom()) * &scale;
            scale *= x.denom();
        }
        Ok(BigRational::new_raw(top * x.denom(), common * scale))
    }

    pub fn derivative(&self, symbol: &str) -> Self {
        Self::from_terms(self.terms().filter_map(|(monomial, coefficient)| {
            let mut monomial = monomial.clone();
            let (_, power) = monomial.iter_mut().find(|(name, _)| **name == *symbol)?;
            let coefficient = coefficient * BigInt::from(*power);
            *power -= 1;
            monomial.retain(|&(_, power)| power > 0);
            Some((monomial, coefficient))
        }))
    }

    /// Without its terms above a total degree.
    pub fn truncated(&self, degree: u32) -> Self {
        let low = self.terms().filter(|(monomial, _)| polynomial::degree(monomial) <= degree);
        Self::from_terms(low.map(|(monomial, coefficient)| (monomial.clone(), coefficient.clone())))
    }

    /// The least root above `from` and not above `to`. None is missed: the coefficients in the
    /// Bernstein basis of an interval change sign if it holds one.
    pub fn first_root(
        &self,
        from: &BigRational,
        to: &BigRational,
        budget: &Budget,
    ) -> Result<Option<Number>> {
        let mut pending =
            vec![(from.clone(), to.clone(), bernstein(self.coefficients()?, from, to, budget)?)];
        while let Some((low, high, mut values)) = pending.pop() {
            let middle = (&low + &high) / BigInt::from(2);
            if !(values.iter().any(Signed::is_positive) && values.iter().any(Signed::is_negative)) {
                if values.last().is_some_and(Zero::is_zero) {
                    return Ok(Some(high.into()));
                }
                continue;
            } else if (&high - &low) * (BigInt::one() << ROOT_BITS) <= middle.abs()
                || Number::from(&high - &low).value() == 0.0
            {
                return Ok(Some(Number::from(middle).value().into()));
            }
            // De Casteljau's halving, scaled to stay in the integers.
            let mut left = Vec::new();
            for rest in (0..values.len()).rev() {
                budget.poll()?;
                left.push(&values[0] << rest);
                (0..rest).for_each(|at| values[at] = &values[at] + &values[at + 1]);
                values[rest] <<= rest;
            }
            pending.extend([(middle.clone(), high, values), (low, middle, left)]);
        }
        Ok(None)
    }
}

/// A positive multiple of the coefficients in the Bernstein basis of an interval.
fn bernstein(
    mut powers: Vec<BigRational>,
    from: &BigRational,
    to: &BigRational,
    budget: &Budget,
) -> Result<Vec<BigInt>> {
    let degree = powers.len() - 1;
    for done in (0..degree).filter(|_| !from.is_zero()) {
        budget.poll()?;
        (done..degree).rev().for_each(|at| powers[at] = &powers[at] + &powers[at + 1] * from);
    }
    let mut scale = BigRational::one();
    for (at, coefficient) in powers.iter_mut().enumerate() {
        *coefficient *= &scale;
        scale *= (to - from) * BigRational::new((at + 1).into(), (degree - at).max(1).into());
    }
    let common =
        powers.iter().fold(BigInt::one(), |common, coefficient| common.lcm(coefficient.denom()));
    let mut values: Vec<BigInt> =
        powers.iter().map(|coefficient| (coefficient * &common).to_integer()).collect();
    for done in 0..degree {
        budget.poll()?;
        (done..degree).rev().for_each(|at| values[at + 1] = &values[at + 1] + &values[at]);
    }
    Ok(values)
}

/// The coefficients of the polynomial that fits the points with the least squared error, the
/// constant term first. The normal equations are solved exactly, as floats would lose most digits.
pub(crate) fn least_squares(
    xs: &[Number],
    ys: &[Number],
    degree: usize,
    budget: &Budget,
) -> Result<Vec<Number>> {
    if xs.len() != ys.len() {
        return Err(Error::invalid(format!(
            "there are {}, but {}",
            count(xs.len(), "x value"),
            count(ys.len(), "y value")
        )));
    }
    let too_few = || {
        Error::invalid(format!(
            "a fit of degree {degree} needs more than {}",
            count(degree, "distinct x value")
        ))
    };
    if xs.len() <= degree {
        return Err(too_few());
    }
    let exact = |x: &Number| {
        x.to_rational()
            .or_else(|| BigRational::from_float(x.value()).filter(|_| x.method() == Method::Float))
    };
    let points: Vec<BigRational> = (xs.iter().map(exact).collect::<Option<_>>())
        .ok_or_else(|| Error::invalid("the x values of a fit must be finite, and not sampled"))?;
    let powers = |power: usize| points.iter().map(move |x| x.pow(power as i32));
    let moment = |power| budget.poll().map(|()| powers(power).sum());
    let moments: Vec<BigRational> = (0..=2 * degree).map(moment).collect::<Result<_>>()?;
    // Each row is that of the normal matrix, and then that of the points' powers.
    let mut rows: Vec<Vec<_>> = (0..=degree)
        .map(|row| moments[row..=row + degree].iter().cloned().chain(powers(row)).collect())
        .collect();
    for at in 0..=degree {
        let pivot =
            Some(rows[at][at].clone()).filter(|pivot| !pivot.is_zero()).ok_or_else(too_few)?;
        let unit: Vec<BigRational> = rows[at].iter().map(|entry| entry / &pivot).collect();
        for row in &mut rows {
            budget.poll()?;
            let share = row[at].clone();
            row.iter_mut().zip(&unit).for_each(|(entry, unit)| *entry -= &share * unit);
        }
        rows[at] = unit;
    }
    let inexact = xs.iter().chain(ys).any(|number| number.method() == Method::Float);
    let coefficient = |row: &Vec<BigRational>| {
        let term = |(weight, y): (&BigRational, &Number)| {
            exact(y).map_or_else(|| y.clone(), Number::from).times(&weight.clone().into())
        };
        let sum =
            Number::sum(&row[degree + 1..].iter().zip(ys).map(term).collect::<Result<Vec<_>>>()?)?;
        if inexact { sum.times(&1.0.into()) } else { Ok(sum) }
    };
    rows.iter().map(coefficient).collect()
}
